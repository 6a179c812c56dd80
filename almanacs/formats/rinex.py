"""RINEX 2, 3 and 4 navigation files."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from math import hypot

import numpy as np

from almanacs.errors import AlmanacError
from almanacs.fields import Line, number, numbered_lines
from almanacs.formats.almanac_records import is_healthy
from almanacs.kepler import Elements, KeplerOrbit, check_elements
from almanacs.satellites import Constellation, Orbit, Satellite, listing
from almanacs.state_vectors import StateVectorOrbit
from almanacs.systems import SYSTEMS, is_beidou_geostationary
from almanacs.timescales import DAY_S, GPS_MINUS_BEIDOU_S, WEEK_S, calendar_seconds, gps_from_utc
from almanacs.weeks import nearest_era

_VERSION_2_SYSTEMS = {"N": "G", "G": "R", "H": "S"}
_MESSAGES = {"LNAV", "INAV", "FNAV", "D1", "D2", "FDMA", "SBAS"}
_FIELD = 19


@dataclass
class _Record:
    lines: list[Line]
    indent: int
    name: str
    message: str = ""

    @property
    def where(self) -> str:
        return f"the {self.name} record at line {self.lines[0][0]}"

    def values(self, rows: int) -> list[float]:
        """The four fields of each of the first rows after the heading line."""
        values = []
        for index, line in self.lines[1 : rows + 1]:
            if line[: self.indent].strip() or (len(line) - self.indent) % _FIELD:
                raise AlmanacError(f"line {index}: the fields are out of their columns or cut short")
            fields = (line[at : at + _FIELD] for at in range(self.indent, self.indent + 4 * _FIELD, _FIELD))
            values += [number(field, f"line {index}") if field.strip() else np.nan for field in fields]
        return values

    def moment(self) -> datetime:
        try:
            year, *rest = (
                int(float(word)) for word in self.lines[0][1][self.indent - 1 : self.indent + _FIELD].split()
            )
            month, day, hour, minute, second = rest
            return datetime(year + (0 if year > 99 else 1900 if year >= 80 else 2000), month, day, hour, minute, second)
        except (ValueError, OverflowError):
            raise AlmanacError(f"{self.where}: its date is unreadable; the file is corrupt or cut short") from None


def read(text: str) -> Constellation:
    lines = numbered_lines(text)
    version, kind = number(lines[0][1][:9], f"line {lines[0][0]}"), lines[0][1][20:21]
    if kind not in _VERSION_2_SYSTEMS or not 2 <= version < 5:
        raise AlmanacError(
            f"this is RINEX {version:g} {lines[0][1][20:40].strip()}, not version 2 to 4 navigation data"
        )
    end = next((at for at, (_, line) in enumerate(lines) if "END OF HEADER" in line), None)
    if end is None:
        raise AlmanacError("there is no END OF HEADER; the file is cut short")
    rows: dict[str, list[tuple[list[float], bool]]] = defaultdict(list)
    skipped: dict[str, list[str]] = defaultdict(list)
    for record in _records(lines[end + 1 :], version, _VERSION_2_SYSTEMS[kind]):
        if record.message and record.message not in _MESSAGES:
            skipped[record.message].append(record.name)
        elif row := (_state_vector if record.name[0] in "RS" else _ephemeris)(record):
            rows[record.name].append(row)
        else:
            skipped["empty or impossible"].append(record.name)
    satellites = [_satellite(name, entries) for name, entries in rows.items()]
    return Constellation(
        f"RINEX {version:g} navigation file", satellites, _epoch_s(satellites), _warnings(skipped, rows)
    )


def _warnings(skipped: dict[str, list[str]], read: dict[str, list[tuple[list[float], bool]]]) -> list[str]:
    if not skipped:
        return []
    kinds = [
        f"{count} {SYSTEMS[letter].name} {kind}"
        for kind, names in skipped.items()
        for letter, count in Counter(name[0] for name in names).items()
    ]
    lost = [name for names in skipped.values() for name in names if name not in read]
    outcome = f"left without an orbit: {listing(lost)}" if lost else "other records cover their satellites"
    return [f"orbit records not read: {', '.join(kinds)}; {outcome}"]


def _records(lines: list[Line], version: float, only_system: str) -> Iterator[_Record]:
    """In version 4, the clock, ionosphere and Earth-orientation records hold no orbit and are passed over."""
    indent = 3 if version < 3 else 4
    starts = [at for at, (_, line) in enumerate(lines) if (line[0] == ">" if version >= 4 else line[:2].strip())]
    if lines and starts[:1] != [0]:
        raise AlmanacError(f"line {lines[0][0]}: expected the start of a record")
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False):
        (index, heading), message = lines[start], ""
        if version >= 4:
            if heading[2:5] in ("STO", "EOP", "ION"):
                continue
            start, heading, message = start + 1, heading[6:], heading[10:14].strip() or "unnamed"
        name = (only_system + heading[:2] if version < 3 else heading[:3]).replace(" ", "0")
        if not re.fullmatch(r"[GERCJIS]\d\d", name) or start == stop:
            raise AlmanacError(
                f"line {index}: {heading[:20]!r} does not start a record; the file is corrupt or cut short"
            )
        yield _Record(lines[start:stop], indent, name, message)


def _require_lines(record: _Record, *counts: int) -> None:
    if len(record.lines) not in counts:
        raise AlmanacError(
            f"{record.where} has {len(record.lines)} lines, not {counts[0]}; the file is corrupt or cut short"
        )


def _ephemeris(record: _Record) -> tuple[list[float], bool] | None:
    _require_lines(record, 8)
    values = record.values(6)
    _, crs, delta_n, m0, cuc, e, cus, sqrt_a, toe_s, cic, omega0, cis, i0, crc, omega, omega_dot, i_dot = values[:17]
    if np.isnan([toe_s, values[21]]).any():
        raise AlmanacError(f"{record.where} lacks its time or health; the file is corrupt")
    healthy = is_healthy(record.name, int(values[21]))
    # The date settles the week, since writers differ on whether the week field rolls over.
    epoch_s = nearest_era(toe_s, calendar_seconds(record.moment()), WEEK_S)
    epoch_s += GPS_MINUS_BEIDOU_S if record.name[0] == "C" else 0.0
    corrections = delta_n, i_dot, cuc, cus, crc, crs, cic, cis
    elements = Elements(epoch_s, toe_s, sqrt_a, e, i0, omega0, omega_dot, omega, m0, *corrections)
    try:
        check_elements(elements, record.where)
    except AlmanacError:
        if healthy:
            raise
        return None
    return list(elements), healthy


def _state_vector(record: _Record) -> tuple[list[float], bool] | None:
    _require_lines(record, 4, 5)
    values = record.values(3)
    state = [1e3 * values[4 * axis + order] for order in range(3) for axis in range(3)]
    if np.isnan([*state, values[3]]).any():
        raise AlmanacError(f"{record.where} lacks a field; the file is corrupt or cut short")
    radius_m, healthy = hypot(*state[:3]), values[3] == 0
    if abs(radius_m / SYSTEMS[record.name[0]].radius_m - 1) > 0.1 or hypot(*state[3:6]) > 5e3:
        if healthy and record.name[0] == "R":
            raise AlmanacError(f"{record.where}: its position or velocity is impossible; the file is corrupt")
        return None
    epoch_s = gps_from_utc(record.moment()) if record.name[0] == "R" else calendar_seconds(record.moment())
    return [epoch_s, *state], healthy


def _satellite(name: str, entries: list[tuple[list[float], bool]]) -> Satellite:
    """Of records with one epoch the last is kept, and it is healthy only if all of them are."""
    by_epoch = {row[0]: row for row, _ in entries}
    unhealthy = {row[0] for row, healthy in entries if not healthy}
    records = np.array(sorted(by_epoch.values()))
    tilted = name[0] == "C" and is_beidou_geostationary(int(name[1:]))
    orbit: Orbit = StateVectorOrbit(records) if name[0] in "RS" else KeplerOrbit(records, SYSTEMS[name[0]], tilted)
    return Satellite(name, orbit, records[:, 0], np.array([epoch not in unhealthy for epoch in records[:, 0]]))


def _epoch_s(satellites: list[Satellite]) -> float:
    """The midnight that starts a daily file; for any other, the hour that starts most of its records."""
    epochs_s = np.concatenate([satellite.epochs_s for satellite in satellites] or [np.zeros(1)])
    early_s, middle_s, late_s = np.percentile(epochs_s, [10, 50, 90])
    if late_s - early_s > DAY_S / 2:
        return float((middle_s if late_s - early_s < 1.5 * DAY_S else early_s) // DAY_S * DAY_S)
    return float(early_s // 3600 * 3600)
