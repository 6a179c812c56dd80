"""Open one source of orbits, as the `orbits` setting names it: a file, a built-in constellation, or the last download.

It also notes what was read, and records the source in a form that will name the same orbits on any later day.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from almanacs import nominal, real_skies
from almanacs.reading import read_orbits
from almanacs.satellites import OrbitSet
from almanacs.timescales import DAY_S, format_utc, gps_calendar, gps_from_utc
from almanacs.weeks import ERA_S, EraHints, named_time_s
from gnss.errors import InputError, blaming
from gnss.inputs import cache
from gnss.inputs.file_specs import FileSpec
from gnss.inputs.notes import Notes

STALE_DAYS = 7


@dataclass(frozen=True)
class OrbitSource:
    name: str
    spec: FileSpec  # names the same orbits on any later day
    orbit_set: OrbitSet


def open_source(spec: str, start_s: float | None, notes: Notes) -> OrbitSource:
    """A file, a download or a built-in name. `start_s`, in GPS time, helps to settle a rolled-over week."""
    if spec in real_skies.SOURCES:
        orbit_set = real_skies.real_sky(spec)
        notes.assume(
            f"{spec} is the real GPS of {format_utc(orbit_set.epoch_s)[:10]}, rounded from {real_skies.SOURCES[spec]}."
        )
        return OrbitSource(spec, FileSpec(spec), orbit_set)
    if spec in nominal.BUILT_IN:
        notes.assume(
            f"{spec} is the nominal constellation: a design with 24 slots, numbered in order, not the real sky.",
            is_weighty=True,
        )
        return OrbitSource(spec, FileSpec(spec), nominal.BUILT_IN[spec]())
    parsed = FileSpec.parse(spec)
    file = parsed.file
    year = parsed.year
    with blaming(file, "orbits"):
        path = _path(file)
        if year is not None and not 1980 <= year < 2200:
            raise InputError(f"@{year} is outside 1980, when GPS time began, to 2199")
        orbit_set = read_orbits(notes.read(path), EraHints(year, start_s, path.name))
    if path != Path(file):
        warn_if_old(file, orbit_set.epoch_s, notes)
    for warning in orbit_set.warnings:
        notes.warn(f"{path.name}: {warning}")
    rule = orbit_set.era_rule
    epoch = gps_calendar(orbit_set.epoch_s)
    named_s = named_time_s(orbit_set.epoch_s, path.name)
    if rule and named_s and year is None and abs(named_s - orbit_set.epoch_s) > ERA_S / 2:
        named = gps_calendar(named_s)
        notes.warn(
            f"{path.name}: its name says {named.year}, but its week is taken as in {epoch.year}, nearest the start; "
            f"add @{named.year} if the name is right"
        )
    notes.assume(
        f"{path.name}: {orbit_set.format}, {len(orbit_set.satellites)} satellites, "
        f"epoch {format_utc(orbit_set.epoch_s)}{f' (its week rolls over; this is {rule})' if rule else ''}."
    )
    pinned = FileSpec(str(path), f"@{epoch.year}" if rule else "")
    return OrbitSource(path.name, pinned, orbit_set)


def warn_if_old(name: str, epoch_s: float, notes: Notes) -> None:
    """Of a download that is meant to be current."""
    if (days := (gps_from_utc(datetime.now(UTC)) - epoch_s) / DAY_S) > STALE_DAYS:
        notes.warn(
            f"{name} is not current: its epoch, {format_utc(epoch_s)}, is {days:,.0f} days old"
        )


def _path(file: str) -> Path:
    if found := re.fullmatch(r"latest(?:-([a-z-]+))?", file):
        name = found[1] or "gps"
        if path := cache.newest(name):
            return path
        if not Path(file).exists():
            raise InputError(f"nothing has been downloaded yet; run gnss fetch {name}")
    return Path(file)
