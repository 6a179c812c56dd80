"""SEM almanacs of GPS. Angles are in semicircles, and the inclination is an offset from 0.30."""

from math import pi

from almanacs.errors import AlmanacError
from almanacs.fields import Line, number, numbered_lines, whole_number
from almanacs.formats.almanac_records import Record, almanac
from almanacs.kepler import Elements, check_elements
from almanacs.satellites import OrbitSet
from almanacs.systems import system_at_radius
from almanacs.timescales import WEEK_S
from almanacs.weeks import EraHints

_LINES = 8
_WORST_ACCURACY_INDEX = 10  # 256 m; the next is 512 m


def read(text: str, hints: EraHints) -> OrbitSet:
    """A SEM almanac, with its week settled by the hints."""
    (first, title), (second, date), *body = numbered_lines(text)
    count = whole_number(title.split()[0], f"line {first}")
    week, toa_s = (whole_number(word, f"line {second}") for word in date.split())
    if len(body) % _LINES:
        raise AlmanacError(
            f"the SEM header announces {count} satellites of {_LINES} lines each, but {len(body)} lines follow; "
            "the file is corrupt or cut short"
        )
    records = [_record(body[at : at + _LINES], week, toa_s) for at in range(0, len(body), _LINES)]
    warnings = []
    if len(records) != count:
        warnings.append(
            f"the header announces {count} satellites, but the file holds {len(records)}"
        )
    return almanac("SEM almanac", records, hints, warnings)


def _three_numbers(index: int, line: str) -> list[float]:
    if len(line.split()) != 3:
        raise AlmanacError(f"line {index}: expected three numbers; the file is corrupt")
    return [number(word, f"line {index}") for word in line.split()]


def _record(lines: list[Line], week: int, toa_s: int) -> Record:
    where = f"the record at line {lines[0][0]}"
    prn, _, accuracy_index, health, _ = (
        whole_number(line, f"line {index}", 255) for index, line in lines[:3] + lines[6:]
    )
    (e, offset, rate), (sqrt_a, node, perigee), (m0, _, _) = (
        _three_numbers(*line) for line in lines[3:6]
    )
    angles = (pi * semicircles for semicircles in (0.3 + offset, node, rate, perigee, m0))
    elements = Elements(week * WEEK_S + toa_s, toa_s, sqrt_a, e, *angles)
    check_elements(elements, where)
    if not 1 <= prn <= 63 or system_at_radius(sqrt_a**2, e) != "G":
        raise AlmanacError(
            f"{where}: PRN {prn} with square root of A {sqrt_a:g} is not a GPS satellite"
        )
    if accuracy_index > _WORST_ACCURACY_INDEX:
        health = health or 1
    return Record(f"G{prn:02d}", elements, health, week < 1024, where)
