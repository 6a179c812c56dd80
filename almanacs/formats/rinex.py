"""Read RINEX 2, 3 and 4 navigation files, in which a receiver logs the ephemerides that it heard.

A file has many records for each satellite. Receivers also log false ones, which `almanacs.records` screens out.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from math import hypot, radians

import numpy as np

from almanacs.errors import AlmanacError
from almanacs.fields import Line, number, numbered_lines
from almanacs.formats.almanac_records import is_healthy
from almanacs.kepler import Elements, check_elements
from almanacs.records import Ephemeris, screen
from almanacs.satellites import WORST_ACCURACY_M, OrbitSet, Satellite, listing
from almanacs.systems import SYSTEMS, is_beidou_geostationary, is_geosynchronous, system_at_radius
from almanacs.timescales import DAY_S, GPS_MINUS_BEIDOU_S, WEEK_S, calendar_seconds, gps_from_utc
from almanacs.weeks import nearest_era

# The system that each file type of version 2 holds.
_SYSTEM_OF_TYPE = {
    "N": "G",
    "G": "R",
    "H": "S",
    "E": "E",
    "L": "E",
    "J": "J",
    "C": "C",
}
_MESSAGES = {"", "LNAV", "INAV", "FNAV", "D1", "D2", "FDMA", "SBAS"}
# For each kind of record: its lines, and the field of its health.
_BEIDOU_CNAV = {
    "CNV1": (10, 29),
    "CNV2": (10, 29),
    "CNV3": (9, 25),
}
_FIELD = 19
_WHOLE_FIELD = re.compile(r"-?\d?\.\d{12}[DEde][-+]\d\d")
_GALILEO_NO_ACCURACY = 255  # the index itself, which some writers leave in place of -1
_GLONASS_512_M = 14  # as an accuracy index
_LEAST_INCLINATION_RAD = radians(40)  # of a medium or a BeiDou inclined orbit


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
                fields = line.split()  # some writers use wider columns
                if len(fields) != 4 or not all(map(_WHOLE_FIELD.fullmatch, fields)):
                    raise AlmanacError(
                        f"line {index}: the fields are out of their columns or cut short"
                    )
            else:
                fields = [
                    line[at : at + _FIELD]
                    for at in range(self.indent, self.indent + 4 * _FIELD, _FIELD)
                ]
            values += [
                number(field, f"line {index}") if field.strip() else np.nan for field in fields
            ]
        return values

    def moment(self) -> datetime:
        try:
            year, *rest = (
                int(float(word))
                for word in self.lines[0][1][self.indent - 1 : self.indent + _FIELD].split()
            )
            month, day, hour, minute, second = rest
            return datetime(
                year + (0 if year > 99 else 1900 if year >= 80 else 2000),
                month,
                day,
                hour,
                minute,
                second,
            )
        except (ValueError, OverflowError):
            raise AlmanacError(
                f"{self.where}: its date is unreadable; the file is corrupt or cut short"
            ) from None


def read(text: str) -> OrbitSet:
    """One file, or several joined end to end."""
    lines = numbered_lines(text)
    starts = [
        at
        for at, (_, line) in enumerate(lines)
        if "RINEX VERSION" in line and "COMMENT" not in line
    ] or [0]
    records = [
        record
        for start, stop in pairwise([*starts, len(lines)])
        for record in _one_file(lines[start:stop])
    ]
    has_legacy = {record.name for record in records if record.message in _MESSAGES}
    ephemerides = []
    inaccurate = []
    skipped: dict[str, list[str]] = defaultdict(list)
    for record in records:
        is_cnav = (
            record.name[0] == "C"
            and record.message in _BEIDOU_CNAV
            and record.name not in has_legacy
        )
        if record.message not in _MESSAGES and not is_cnav:
            skipped[record.message].append(record.name)
            continue
        ephemeris, is_accurate = (
            _state_vector(record) if record.name[0] in "RS" else _ephemeris(record)
        )
        if ephemeris.healthy and not is_accurate:
            inaccurate.append(record.name)
            ephemeris = replace(ephemeris, healthy=False)
        ephemerides.append(ephemeris)
    screened = screen(ephemerides)
    warnings = _unread(skipped, screened.satellites)
    warnings += [
        f"records left out ({reason}): {listing(names)}"
        for reason, names in screened.left_out.items()
    ]
    if inaccurate:
        warnings.append(
            f"taken as unhealthy while their broadcast accuracy is absent or worse than {WORST_ACCURACY_M:g} m, "
            f"since they do not range: {listing(inaccurate)}"
        )
    name = f"RINEX {_version(lines[0]):g} navigation file"
    return OrbitSet(name, screened.satellites, _epoch_s(screened.satellites), warnings)


def _version(heading: Line) -> float:
    return number(heading[1][:9], f"line {heading[0]}")


def _one_file(lines: list[Line]) -> Iterator[_Record]:
    version = _version(lines[0])
    heading = lines[0][1]
    if heading[20:21] not in _SYSTEM_OF_TYPE or not 2 <= version < 5:
        raise AlmanacError(
            f"this is RINEX {version:g} {heading[20:40].strip()}, not version 2 to 4 navigation data"
        )
    end = next((at for at, (_, line) in enumerate(lines) if "END OF HEADER" in line), None)
    if end is None:
        raise AlmanacError("there is no END OF HEADER; the file is cut short")
    system = _SYSTEM_OF_TYPE[heading[20]]
    if system == "G" and re.match(r"[EJC](:| |$)", heading[40:42]):
        system = heading[40]
    return _records(lines[end + 1 :], version, system)


def _unread(skipped: dict[str, list[str]], satellites: list[Satellite]) -> list[str]:
    if not skipped:
        return []
    kinds = [
        f"{count} {SYSTEMS[letter].name} {kind}"
        for kind, names in skipped.items()
        for letter, count in Counter(name[0] for name in names).items()
    ]
    known = {satellite.name for satellite in satellites}
    lost = [name for names in skipped.values() for name in names if name not in known]
    outcome = (
        f"left without an orbit: {listing(lost)}"
        if lost
        else "other records cover their satellites"
    )
    return [f"orbit records not read: {', '.join(kinds)}; {outcome}"]


def _records(lines: list[Line], version: float, only_system: str) -> Iterator[_Record]:
    """In version 4, the clock, ionosphere and Earth-orientation records hold no orbit and are passed over."""
    starts = [
        at
        for at, (_, line) in enumerate(lines)
        if (line[0] == ">" if version >= 4 else line[:2].strip())
    ]
    if lines and starts[:1] != [0]:
        raise AlmanacError(f"line {lines[0][0]}: expected the start of a record")
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False):
        index, heading = lines[start]
        message = ""
        if version >= 4:
            if heading[2:5] in ("STO", "EOP", "ION"):
                continue
            start, heading, message = start + 1, heading[6:], heading[10:14].strip() or "unnamed"
        has_letter = version >= 3 or heading[:1].isalpha()
        name = (heading[:3] if has_letter else only_system + heading[:2]).replace(" ", "0")
        if not re.fullmatch(r"[GERCJIS]\d\d", name) or start == stop:
            raise AlmanacError(
                f"line {index}: {heading[:20]!r} does not start a record; the file is corrupt or cut short"
            )
        yield _Record(lines[start:stop], 4 if has_letter else 3, name, message)


def _require_lines(record: _Record, *counts: int) -> None:
    if len(record.lines) not in counts:
        raise AlmanacError(
            f"{record.where} has {len(record.lines)} lines, not {counts[0]}; the file is corrupt or cut short"
        )


def _ephemeris(record: _Record) -> tuple[Ephemeris, bool]:
    """Also whether its accuracy allows ranging."""
    lines, health_at = _BEIDOU_CNAV.get(record.message, (8, 21))
    _require_lines(record, lines)
    values = record.values(lines - 2)
    (
        _,
        crs,
        delta_n,
        m0,
        cuc,
        e,
        cus,
        sqrt_a,
        toe_s,
        cic,
        omega0,
        cis,
        i0,
        crc,
        omega,
        omega_dot,
        i_dot,
    ) = values[:17]
    if np.isnan([toe_s, values[health_at]]).any():
        raise AlmanacError(f"{record.where} lacks its time or health; the file is corrupt")
    # The date settles the week, since writers differ on whether the week field rolls over.
    clock_epoch_s = calendar_seconds(record.moment())
    epoch_s = nearest_era(toe_s, clock_epoch_s, WEEK_S)
    is_misdated = abs(epoch_s - clock_epoch_s) > 60
    if record.name[0] == "C":
        epoch_s += GPS_MINUS_BEIDOU_S
    corrections = delta_n, i_dot, cuc, cus, crc, crs, cic, cis
    elements = Elements(epoch_s, toe_s, sqrt_a, e, i0, omega0, omega_dot, omega, m0, *corrections)
    row = list(elements) if _is_possible(record.name, elements) else []
    ephemeris = Ephemeris(
        record.name, epoch_s, row, is_healthy(record.name, int(values[health_at])), is_misdated
    )
    if record.message in _BEIDOU_CNAV:  # its accuracy indices have no published scale
        return ephemeris, True
    if record.name[0] == "E" and values[20] == _GALILEO_NO_ACCURACY:
        return ephemeris, False
    return ephemeris, not (values[20] < 0 or values[20] > WORST_ACCURACY_M)


def _is_possible(name: str, elements: Elements) -> bool:
    """For this system. Angles written in semicircles show in the inclination."""
    try:
        check_elements(elements, name)
    except AlmanacError:
        return False
    radius_m = elements.sqrt_a**2
    is_inclined = elements.i0 > _LEAST_INCLINATION_RAD
    if not is_geosynchronous(radius_m):
        return is_inclined and system_at_radius(radius_m, elements.e) == name[0]
    if name[0] == "C":
        return is_inclined or is_beidou_geostationary(int(name[1:]))
    return name[0] in "JI"


def _state_vector(record: _Record) -> tuple[Ephemeris, bool]:
    """Also whether its accuracy allows ranging."""
    _require_lines(record, 4, 5)
    values = record.values(4)
    state = [1e3 * values[4 * axis + order] for order in range(3) for axis in range(3)]
    if np.isnan([*state, values[3]]).any():
        raise AlmanacError(f"{record.where} lacks a field; the file is corrupt or cut short")
    if record.name[0] == "R":
        epoch_s = gps_from_utc(record.moment())
        is_accurate = values[14:15] != [_GLONASS_512_M]
    else:
        epoch_s = calendar_seconds(record.moment())
        is_accurate = 0 <= values[7] <= WORST_ACCURACY_M
    is_on_orbit = abs(hypot(*state[:3]) / SYSTEMS[record.name[0]].radius_m - 1) <= 0.02
    is_possible = is_on_orbit and hypot(*state[3:6]) <= 5e3 and hypot(*state[6:]) <= 1
    is_misdated = record.name[0] == "R" and record.moment().second != 0
    row = [epoch_s, *state] if is_possible else []
    return Ephemeris(record.name, epoch_s, row, values[3] == 0, is_misdated), is_accurate


def _epoch_s(satellites: list[Satellite]) -> float:
    """The midnight that starts a daily file; for any other, the hour that starts most of its records."""
    epochs_s = np.concatenate([satellite.epochs_s for satellite in satellites] or [np.zeros(1)])
    early_s, middle_s, late_s = np.percentile(epochs_s, [10, 50, 90])
    if late_s - early_s > DAY_S / 2:
        return float((middle_s if late_s - early_s < 1.5 * DAY_S else early_s) // DAY_S * DAY_S)
    return float(early_s // 3600 * 3600)
