"""An --orbits value to the constellation that it names."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from almanacs.nominal import BUILT_IN
from almanacs.reading import read_orbits
from almanacs.satellites import Constellation
from almanacs.timescales import DAY_S, format_utc, gps_calendar, gps_from_utc
from almanacs.weeks import ERA_S, EraHints, named_time_s
from gnss.errors import InputError, blaming
from gnss.inputs import cache
from gnss.inputs.record import Record
from gnss.inputs.settings import split_suffix

STALE_DAYS = 7


@dataclass(frozen=True)
class OrbitSource:
    name: str
    spec: str  # names the same orbits on any later day
    constellation: Constellation


def open_source(spec: str, start_s: float | None, record: Record) -> OrbitSource:
    if spec in BUILT_IN:
        record.assume(
            f"{spec} is the nominal constellation: a design with 24 slots, numbered in order, not the real sky."
        )
        return OrbitSource(spec, spec, BUILT_IN[spec]())
    file, suffix = split_suffix(spec)
    with blaming(file):
        path, year = _path(file), int(suffix[1:]) if suffix.startswith("@") else None
        if year is not None and not 1980 <= year < 2200:
            raise InputError(f"@{year} is outside 1980, when GPS time began, to 2199")
        constellation = read_orbits(record.read(path), EraHints(year, start_s, path.name))
    if path != Path(file):
        warn_if_old(file, constellation.epoch_s, record)
    for warning in constellation.warnings:
        record.warn(f"{path.name}: {warning}")
    rule, epoch = constellation.era_rule, gps_calendar(constellation.epoch_s)
    named_s = named_time_s(constellation.epoch_s, path.name)
    if rule and named_s and year is None and abs(named_s - constellation.epoch_s) > ERA_S / 2:
        named = gps_calendar(named_s)
        record.warn(
            f"{path.name}: its name says {named.year}, but its week is taken as in {epoch.year}, nearest the start; "
            f"add @{named.year} if the name is right"
        )
    record.assume(
        f"{path.name}: {constellation.format}, {len(constellation.satellites)} satellites, "
        f"epoch {format_utc(constellation.epoch_s)}{f' (its week rolls over; this is {rule})' if rule else ''}."
    )
    pinned = f"{path}@{epoch.year}" if rule else str(path)
    return OrbitSource(path.name, pinned, constellation)


def warn_if_old(name: str, epoch_s: float, record: Record) -> None:
    """Of a download that is meant to be current."""
    if (days := (gps_from_utc(datetime.now(UTC)) - epoch_s) / DAY_S) > STALE_DAYS:
        record.warn(f"{name} is not current: its epoch, {format_utc(epoch_s)}, is {days:,.0f} days old")


def _path(file: str) -> Path:
    if found := re.fullmatch(r"latest(?:-([a-z-]+))?", file):
        name = found[1] or "gps"
        if path := cache.newest(name):
            return path
        if not Path(file).exists():
            raise InputError(f"nothing has been downloaded yet; run gnss fetch {name}")
    return Path(file)
