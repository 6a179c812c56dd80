"""Trimble's planning almanac: blocks of thirteen rows, with a column of ten characters for each satellite."""

from dataclasses import replace
from math import radians

from almanacs.errors import AlmanacError
from almanacs.fields import Line, number, numbered_lines, whole_number
from almanacs.formats.almanac_records import Record, almanac
from almanacs.kepler import Elements
from almanacs.satellites import OrbitSet, listing
from almanacs.systems import is_geosynchronous, system_at_radius
from almanacs.timescales import WEEK_S
from almanacs.weeks import EraHints

_ROWS = 13
_WIDTH = 10
_INCLINATION_DEG = 54.0  # from which every system's is an offset
_SERIES = (  # the system, its first and last identifier, and the first one's satellite number
    ("G", 1, 37, 1),
    ("R", 38, 64, 1),
    ("J", 111, 119, 1),
    ("S", 120, 158, 20),
    ("E", 201, 263, 1),
    ("C", 264, 300, 1),
    ("C", 366, 391, 38),
)


def read(text: str, hints: EraHints) -> OrbitSet:
    """Each system that its numbers and orbits show."""
    lines = numbered_lines(text)
    if len(lines) % _ROWS:
        raise AlmanacError(
            f"line {lines[-1][0]}: the last block is incomplete; the file is cut short"
        )
    records = []
    unknown = []
    for at in range(0, len(lines), _ROWS):
        for column in _columns(lines[at : at + _ROWS]):
            if record := _record(column, f"the block at line {lines[at][0]}"):
                records.append(record)
            else:
                unknown.append(column[0].strip())
    warnings = (
        [f"not read, as these numbers fit no known system: {listing(unknown)}"] if unknown else []
    )
    orbit_set = almanac("Trimble almanac", records, hints, warnings)
    # These files give health 0 even to satellites that are out of service, so 0 says nothing.
    satellites = [
        replace(satellite, health=None)
        if satellite.healthy_at(satellite.epochs_s).all()
        else satellite
        for satellite in orbit_set.satellites
    ]
    return replace(orbit_set, satellites=satellites)


def _columns(block: list[Line]) -> list[tuple[str, ...]]:
    count = len(block[0][1].split())
    rows = []
    for index, line in block:
        if len(line) == count * _WIDTH:
            rows.append([line[at : at + _WIDTH] for at in range(0, len(line), _WIDTH)])
        else:
            raise AlmanacError(
                f"line {index}: expected {count} columns of {_WIDTH}; the file is respaced or cut short"
            )
    return list(zip(*rows, strict=True))


def _record(column: tuple[str, ...], where: str) -> Record | None:
    identity, health, week = (whole_number(column[row], where, 9999) for row in (0, 1, 12))
    values = [number(cell, where) for cell in column[2:10]]
    e, sqrt_a, node_deg, perigee_deg, m0_deg, toa_s, offset_deg, rate_mdeg_s = values
    if not 0 < sqrt_a < 1e4:
        raise AlmanacError(
            f"{where}: square root of A {sqrt_a:g} is impossible; the file is corrupt"
        )
    for letter, first, last, first_number in _SERIES:
        is_its_orbit = system_at_radius(sqrt_a**2, e) == letter or (
            letter in "JSC" and is_geosynchronous(sqrt_a**2)
        )
        if first <= identity <= last and is_its_orbit:
            angles = map(
                radians,
                (_INCLINATION_DEG + offset_deg, node_deg, rate_mdeg_s / 1000, perigee_deg, m0_deg),
            )
            elements = Elements(week * WEEK_S + toa_s, toa_s, sqrt_a, e, *angles)
            return Record(
                f"{letter}{identity - first + first_number:02d}",
                elements,
                health,
                week < 1024,
                where,
            )
    return None
