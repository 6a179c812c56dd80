"""The GLONASS information centre's almanacs, .agl for GLONASS and .agp for GPS: three lines a satellite."""

from datetime import datetime
from math import atan2, cos, pi, radians, sin, sqrt

from almanacs.errors import AlmanacError
from almanacs.fields import Line, number, numbered_lines, whole_number
from almanacs.formats.almanac_records import Record, almanac
from almanacs.kepler import Elements
from almanacs.satellites import OrbitSet
from almanacs.state_vectors import EARTH_RADIUS_M, J2
from almanacs.systems import SYSTEMS
from almanacs.timescales import WEEK_S, gps_from_utc
from almanacs.weeks import EraHints

_MOSCOW_S = 3 * 3600.0  # GLONASS time less UTC
# from which the almanac gives offsets
_PERIOD_S = 43_200.0
_INCLINATION_RAD = radians(63)


def read(text: str) -> OrbitSet:
    """Either kind."""
    lines = numbered_lines(text)
    if len(lines) % 3:
        raise AlmanacError(
            f"line {lines[-1][0]}: the last record is incomplete; the file is cut short"
        )
    is_gps = "." in "".join(lines[1][1].split()[7:8]) and "." not in "".join(
        lines[1][1].split()[6:7]
    )
    reader = _gps if is_gps else _glonass
    records = [reader(lines[at + 1], lines[at + 2]) for at in range(0, len(lines), 3)]
    return almanac("GPS .agp almanac" if is_gps else "GLONASS .agl almanac", records, EraHints())


def _fields(line: Line, count: int) -> tuple[list[str], str]:
    words = line[1].split()
    where = f"line {line[0]}"
    if len(words) != count or words[-1][-4:-3].upper() != "E":
        raise AlmanacError(f"{where}: expected {count} numbers; the file is corrupt or cut short")
    return words, where


def _gps(heading: Line, orbit: Line) -> Record:
    words, where = _fields(heading, 11)
    prn, health, week, toa_s = (whole_number(word, where, 604_800) for word in words[:4])
    values, orbit_where = _fields(orbit, 6)
    node, inclination, perigee, e, sqrt_a, m0 = (number(word, orbit_where) for word in values)
    if not (1 <= prn <= 63 and week < 9999):
        raise AlmanacError(f"{where}: PRN {prn} of week {week} is impossible; the file is corrupt")
    angles = (
        pi * semicircles
        for semicircles in (inclination, node, number(words[10], where), perigee, m0)
    )
    return Record(
        f"G{prn:02d}",
        Elements(week * WEEK_S + toa_s, toa_s, sqrt_a, e, *angles),
        health,
        False,
        where,
    )


def _glonass(heading: Line, orbit: Line) -> Record:
    """The first ascending node of a day, as Keplerian elements with the J2 drift. [GLONASS ICD] A.3.2.2."""
    words, where = _fields(heading, 10)
    slot = whole_number(words[0], where, 63)
    is_usable = whole_number(words[2], where, 1)
    try:
        day = datetime(*(whole_number(word, where, 2199) for word in words[5:2:-1]))  # type: ignore[arg-type]
    except ValueError:
        raise AlmanacError(f"{where}: its date is unreadable; the file is corrupt") from None
    values, orbit_where = _fields(orbit, 6)
    node, offset, perigee, e, period_offset_s, _ = (number(word, orbit_where) for word in values)
    node_s = number(words[6], where)
    if not (
        0 <= e < 0.1 and abs(period_offset_s) < 4000 and abs(offset) < 0.1 and 0 <= node_s < 86_400
    ):
        raise AlmanacError(f"{orbit_where}: this is not a GLONASS orbit; the file is corrupt")
    inclination = _INCLINATION_RAD + pi * offset
    omega = pi * perigee
    nodal_motion = 2 * pi / (_PERIOD_S + period_offset_s)
    mu = SYSTEMS["R"].mu_m3_s2
    oblateness = 1.5 * J2 * (EARTH_RADIUS_M / (mu / nodal_motion**2) ** (1 / 3)) ** 2
    motion = nodal_motion / (1 + oblateness * (4 * cos(inclination) ** 2 - 1))
    anomaly = atan2(sqrt(1 - e * e) * sin(-omega), e + cos(omega))  # the eccentric one, at the node
    elements = Elements(
        epoch_s=gps_from_utc(day) + node_s - _MOSCOW_S,
        second_of_week=0.0,  # the node's longitude is that at the epoch
        sqrt_a=(mu / motion**2) ** (1 / 6),
        e=e,
        i0=inclination,
        omega0=pi * node,
        omega_dot=-oblateness * motion * cos(inclination),
        omega=omega,
        m0=anomaly - e * sin(anomaly),
        delta_n=nodal_motion - motion,
    )
    return Record(f"R{slot:02d}", elements, 1 - is_usable, False, where)
