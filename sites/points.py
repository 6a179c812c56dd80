"""A receiver's place, with its horizon and pseudolites, and points on its approach."""

from dataclasses import dataclass, replace
from math import cos, isfinite, radians, sin, tan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sites.errors import SiteError
from sites.geodesy import (
    NAUTICAL_MILE_M,
    Floats,
    azimuth_elevation_deg,
    earth_fixed_m,
    geodetic,
    local_frame,
)

MAX_SITES = 10_000
MAX_PSEUDOLITES = 6
LOWEST_HORIZON_DEG = -10
PSEUDOLITE_SIGMA_M = 0.52
_PSEUDOLITE_RANGE_M = (1.0, 200e3)


def check_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside its range, ends included."""
    if not (isfinite(value) and low <= value <= high):
        raise SiteError(f"{name} {value:g} is outside {low:g} to {high:g}")


def check_position(lat_deg: float, lon_deg: float) -> None:
    """Refuse coordinates that are out of range, or look swapped."""
    if 90 < abs(lat_deg) <= 360 and abs(lon_deg) <= 90:
        raise SiteError(
            f"latitude {lat_deg:g} is outside -90 to 90; are latitude and longitude swapped?"
        )
    check_range("latitude", lat_deg, -90, 90)
    check_range("longitude", lon_deg, -180, 360)


def check_count(sites: int) -> None:
    """Refuse more sites than the limit."""
    if sites > MAX_SITES:
        raise SiteError(
            f"{sites} sites are more than the limit of {MAX_SITES}; split the list or use a grid"
        )


@dataclass(frozen=True)
class Horizon:
    """Obstruction elevation by true azimuth, linear between the points and around north."""

    points_deg: tuple[tuple[float, float], ...]
    other: "Horizon | None" = None  # the higher of the two applies

    def __post_init__(self) -> None:
        elevations: dict[float, float] = {}
        for azimuth_deg, elevation_deg in self.points_deg:
            check_range("horizon azimuth", azimuth_deg, 0, 360)
            check_range("horizon elevation", elevation_deg, LOWEST_HORIZON_DEG, 90)
            if elevations.setdefault(azimuth_deg % 360, elevation_deg) != elevation_deg:
                raise SiteError(
                    f"the horizon has two elevations at azimuth {azimuth_deg:g}; move one a little"
                )
        if not elevations:
            raise SiteError("the horizon has no points")

    def clears(self, east: Floats, north: Floats, up: Floats) -> NDArray[np.bool_]:
        """Whether each of these local directions passes above it."""
        azimuth_deg, elevation_deg = azimuth_elevation_deg(east, north, up)
        return np.asarray(elevation_deg >= self.elevation_deg(azimuth_deg))

    def elevation_deg(self, azimuth_deg: Floats) -> Floats:
        azimuths, elevations = np.array(self.points_deg).T
        own_deg = np.interp(azimuth_deg, azimuths, elevations, period=360)
        return np.asarray(
            own_deg
            if self.other is None
            else np.maximum(own_deg, self.other.elevation_deg(azimuth_deg))
        )


@dataclass(frozen=True)
class Pseudolite:
    position_m: tuple[float, float, float]  # Earth-fixed
    sigma_m: float = PSEUDOLITE_SIGMA_M
    mtbf_h: float | None = None  # None: as the satellites
    mttr_h: float | None = None

    @classmethod
    def at(cls, position_m: Floats) -> "Pseudolite":
        x, y, z = position_m.tolist()
        return cls((x, y, z))


class GlidePath(NamedTuple):
    """A surveyed one."""

    angle_deg: float
    crossing_m: float  # above the threshold
    approach: str  # the procedure's name, like R22LZ


class FromStation(NamedTuple):
    """How an aircraft lies to the reference point of a GBAS station."""

    distance_m: float
    height_m: float
    # For each approach that it serves: the course, the glide angle, and the decision point's distance and height.
    approaches: tuple[tuple[float, float, float, float], ...]


@dataclass(frozen=True)
class Site:
    name: str
    lat_deg: float
    lon_deg: float
    height_m: float = 0.0
    course_deg: float | None = None  # true landing course
    horizon: Horizon | None = None
    pseudolites: tuple[Pseudolite, ...] = ()
    approach_m: float | None = None  # on the glide path: the distance before the threshold
    above_threshold_m: float | None = None
    threshold: "Site | None" = None  # of a point on the glide path
    airport: str = ""  # its name
    sea_level_m: float | None = None  # its height above the sea, if that is what a table gave
    path: GlidePath | None = None
    station: FromStation | None = None

    def __post_init__(self) -> None:
        check_position(self.lat_deg, self.lon_deg)
        check_range("height", self.height_m, -1000, 30_000)
        check_range("course", self.course_deg or 0.0, 0, 360)
        if len(self.pseudolites) > MAX_PSEUDOLITES:
            raise SiteError(
                f"{len(self.pseudolites)} pseudolites are more than the limit of {MAX_PSEUDOLITES}"
            )
        for pseudolite in self.pseudolites:
            distance_m = float(np.linalg.norm(pseudolite.position_m - self.position_m))
            check_range(
                "a pseudolite's distance from the receiver in metres",
                distance_m,
                *_PSEUDOLITE_RANGE_M,
            )

    @property
    def position_m(self) -> Floats:
        return earth_fixed_m(self.lat_deg, self.lon_deg, self.height_m)

    @property
    def frame(self) -> Floats:
        return local_frame(self.lat_deg, self.lon_deg)

    def offset_m(self, along_m: float, right_m: float, up_m: float) -> Floats:
        """The Earth-fixed point at an offset along the landing course, in the site's level plane."""
        if self.course_deg is None:
            raise SiteError(
                "there is no landing course to measure from; give LAT,LON,HEIGHT,COURSE or a runway like RJSS/27"
            )
        course = radians(self.course_deg)
        east_m = along_m * sin(course) + right_m * cos(course)
        north_m = along_m * cos(course) - right_m * sin(course)
        return np.asarray(self.position_m + np.array([east_m, north_m, up_m]) @ self.frame)

    def pseudolite_directions(self) -> Floats:
        """East, north and up unit vectors, one row for each."""
        positions_m = np.reshape(
            [pseudolite.position_m for pseudolite in self.pseudolites], (-1, 3)
        )
        local_m = (positions_m - self.position_m) @ self.frame.T
        return np.asarray(local_m / np.linalg.norm(local_m, axis=1, keepdims=True))


def on_approach(threshold: Site, distance_nm: float, glide_deg: float, crossing_m: float) -> Site:
    """The point on the straight glide path; a surveyed path has its own angle and crossing height.

    Pseudolites keep their places on the ground.
    """
    if threshold.path:
        glide_deg, crossing_m, _ = threshold.path
    distance_m = distance_nm * NAUTICAL_MILE_M
    above_m = crossing_m + distance_m * tan(radians(glide_deg))
    lat_deg, lon_deg, height_m = geodetic(threshold.offset_m(-distance_m, 0.0, above_m))
    return replace(
        threshold,
        name=f"{threshold.name} {distance_nm:g} NM",
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        height_m=height_m,
        approach_m=distance_m,
        above_threshold_m=above_m,
        threshold=threshold,
    )
