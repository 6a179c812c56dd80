"""Which real GPS satellites send the L5 signal, without which a dual-frequency receiver cannot use them.

Blocks IIF and III send it; the older ones do not. An almanac names only the PRN, so the block follows from the date.
The dates are from the IGS satellite metadata up to October 2024, and from NANUs, element sets and almanacs since.
"""

from datetime import datetime

from almanacs.kepler import KeplerOrbit
from almanacs.satellites import Satellite
from almanacs.timescales import calendar_seconds

KNOWN_UNTIL = "2026-08-17"
_FIRST_IIF = 36_585  # its NORAD number; every later GPS satellite sends L5 too
_SINCE = {  # by PRN: when it passed to a satellite with L5
    25: "2010-05-28", 1: "2011-07-16", 24: "2012-10-04", 27: "2013-05-15", 30: "2014-02-21", 6: "2014-05-17",
    9: "2014-08-02", 3: "2014-10-29", 26: "2015-03-25", 8: "2015-07-15", 10: "2015-10-31", 32: "2016-02-05",
    4: "2019-01-09", 18: "2020-03-13", 23: "2020-07-14", 14: "2020-11-05", 11: "2021-06-17", 28: "2023-01-31",
    21: "2025-06-25", 20: "2026-01-01", 13: KNOWN_UNTIL,
}  # fmt: skip


def sends_l5(satellite: Satellite) -> bool:
    """For a real GPS satellite, at the date of its orbit."""
    if satellite.has_l5 is not None:
        return satellite.has_l5
    if satellite.catalog is not None:
        return satellite.catalog >= _FIRST_IIF
    since = _SINCE.get(int(satellite.name[1:]))
    return since is not None and bool(
        satellite.epochs_s[-1] >= calendar_seconds(datetime.fromisoformat(since))
    )


def without_l5(satellites: list[Satellite]) -> list[str]:
    """The names of the real GPS satellites that send no L5. Every satellite of a design is taken to send it."""
    gps = [
        satellite for satellite in satellites if satellite.system == "G" and not satellite.nominal
    ]
    return (
        [] if _is_design(gps) else [satellite.name for satellite in gps if not sends_l5(satellite)]
    )


def _is_design(satellites: list[Satellite]) -> bool:
    """Designs are also handed round as almanacs. In a real one no two orbits have the same size and shape."""
    shapes = {
        satellite.orbit.size_and_shape
        for satellite in satellites
        if isinstance(satellite.orbit, KeplerOrbit)
    }
    return 0 < 2 * len(shapes) <= len(satellites)
