"""A route as a list of points, and the flight along it. Between the points the aircraft follows the geodesic, which is
the shortest way on the ellipsoid.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sites.errors import SiteError
from sites.geodesy import NAUTICAL_MILE_M, Floats, earth_fixed_m, ellipsoid, local_frame
from sites.receivers import LAT, LON, Block, Column, Receivers

MAX_POINTS = 200_000
TERMINAL_M = 30 * NAUTICAL_MILE_M  # from either end
_HEIGHTS_M = -1000.0, 30_000.0
_NEARLY_ANTIPODAL_M = 19_900e3


class Fix(NamedTuple):
    lat_deg: float
    lon_deg: float
    height_m: float | None = None
    time: datetime | None = None  # with its offset


def distance_m(one: Fix, other: Fix) -> float:
    """Along the geodesic."""
    return float(ellipsoid().inv(one.lon_deg, one.lat_deg, other.lon_deg, other.lat_deg)[2])


class Route:
    """At least two fixes. Either all have a time, or none.

    `unanchored` says why the times do not tell when the flight began, as when they have no date.
    """

    def __init__(self, fixes: Sequence[Fix], unanchored: str = "") -> None:
        self.unanchored = unanchored
        if not 2 <= len(fixes) <= MAX_POINTS:
            raise SiteError(f"a route needs from 2 to {MAX_POINTS:,} points, not {len(fixes):,}")
        for number, fix in enumerate(fixes, 1):
            if not (-90 <= fix.lat_deg <= 90 and -180 <= fix.lon_deg <= 360):
                raise SiteError(
                    f"point {number}: {fix.lat_deg:g},{fix.lon_deg:g} is no latitude and longitude"
                )
            if not _HEIGHTS_M[0] <= (fix.height_m or 0.0) <= _HEIGHTS_M[1]:
                raise SiteError(
                    f"point {number}: no aircraft flies at a height of {fix.height_m:g} m"
                )
            if (fix.time is None) != (fixes[0].time is None):
                raise SiteError(
                    f"only one of points 1 and {number} has a time; give all a time, or none"
                )
        self.lat_deg, self.lon_deg, self.height_m = np.array([fix[:3] for fix in fixes], float).T
        ends = self.lon_deg[:-1], self.lat_deg[:-1], self.lon_deg[1:], self.lat_deg[1:]
        self._courses_deg, _, legs_m = ellipsoid().inv(*ends)
        if legs_m.max() > _NEARLY_ANTIPODAL_M:
            raise SiteError(
                f"leg {legs_m.argmax() + 1} joins opposite ends of the Earth; add a point between"
            )
        self.along_m: Floats = np.r_[0.0, np.cumsum(legs_m)]
        self.start = fixes[0].time
        self.elapsed_s: Floats | None = None
        if self.start is not None:
            self.elapsed_s = np.array(
                [(fix.time - self.start).total_seconds() for fix in fixes if fix.time]
            )
            if (is_back := np.diff(self.elapsed_s) < 0).any():
                raise SiteError(
                    f"point {is_back.argmax() + 2} is earlier than the one before; sort them by time"
                )

    def flown(
        self, name: str, elapsed_s: Floats, times_s: Floats, height_m: float | None
    ) -> "Flight":
        """At `times_s` from the start, when the fixes are passed at `elapsed_s`. A missing height is 0."""
        along_m = np.interp(times_s, elapsed_s, self.along_m)
        leg = np.minimum(
            np.searchsorted(self.along_m, along_m, "right") - 1, len(self._courses_deg) - 1
        )
        lon_deg, lat_deg, _ = ellipsoid().fwd(
            self.lon_deg[leg],
            self.lat_deg[leg],
            self._courses_deg[leg],
            along_m - self.along_m[leg],
        )
        is_known = ~np.isnan(self.height_m)
        ones = np.ones(len(times_s))
        heights_m = ones * (height_m or 0.0)
        if height_m is None and is_known.any():
            heights_m = np.interp(times_s, elapsed_s[is_known], self.height_m[is_known])
        from_ends_m = [
            ellipsoid().inv(lon_deg, lat_deg, ones * self.lon_deg[end], ones * self.lat_deg[end])[2]
            for end in (0, -1)
        ]
        return Flight(
            name, lat_deg, lon_deg, heights_m, along_m, np.minimum(*from_ends_m) <= TERMINAL_M
        )


@dataclass(frozen=True)
class Flight(Receivers):
    """One place, which differs by epoch. Its horizon is clear and level."""

    title: str
    lat_deg: Floats
    lon_deg: Floats
    height_m: Floats
    along_m: Floats
    is_terminal: NDArray[np.bool_]

    @property
    def shape(self) -> dict[str, int]:
        return {}

    @property
    def name(self) -> str:
        return self.title

    def cut(self, most: int) -> Iterator[slice]:
        yield slice(0, 1)

    def block(self, places: slice) -> Block:
        frames = local_frame(self.lat_deg, self.lon_deg)
        positions_m = (
            earth_fixed_m(self.lat_deg, self.lon_deg, 0.0) + self.height_m[:, None] * frames[:, 2]
        )
        return Block(positions_m, frames, is_terminal=self.is_terminal)

    def outline_deg(self) -> tuple[Floats, Floats]:
        return self.lat_deg, self.lon_deg

    def coordinates(self) -> dict[str, Column]:
        height = {"long_name": "height above the WGS 84 ellipsoid", "units": "m"}
        distance = {"long_name": "distance along the route", "units": "nautical_mile"}
        return {
            "lat": (("time",), self.lat_deg, LAT),
            "lon": (("time",), self.lon_deg, LON),
            "altitude": (("time",), self.height_m, height),
            "distance": (("time",), self.along_m / NAUTICAL_MILE_M, distance),
        }

    def variables(self) -> dict[str, Column]:
        return {}
