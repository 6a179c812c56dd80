"""Coordinates on the WGS 84 ellipsoid: latitude, longitude and height to Earth-fixed metres and back, and the east,
north and up of a place.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

FOOT_M = 0.3048
NAUTICAL_MILE_M = 1852.0
LOW_LATITUDE_DEG = 25  # geomagnetic; the crests of the equatorial anomaly lie within it
_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY2 = _FLATTENING * (2 - _FLATTENING)


def local_frame(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    """Rows east, north and up, in Earth-fixed axes."""
    lat = np.radians(lat_deg)
    lon = np.radians(lon_deg)
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], axis=-1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], axis=-1)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return np.stack([east, north, up], axis=-2)


def earth_fixed_m(lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: float) -> Floats:
    """x, y and z along the last axis, from a height above the ellipsoid."""
    up = local_frame(lat_deg, lon_deg)[..., 2, :]
    normal_m = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY2 * up[..., 2:] ** 2)
    return np.asarray((normal_m * np.array([1, 1, 1 - _ECCENTRICITY2]) + height_m) * up)


def azimuth_elevation_deg(east: Floats, north: Floats, up: Floats) -> tuple[Floats, Floats]:
    """Of local vectors; azimuth is clockwise from north."""
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(
        np.arctan2(up, np.hypot(east, north))
    )


@cache
def _to_geodetic() -> Any:
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4978", "EPSG:4979")


def geodetic(position_m: Floats) -> tuple[float, float, float]:
    """Latitude and longitude in degrees, and height in metres."""
    lat_deg, lon_deg, height_m = _to_geodetic().transform(*position_m)
    return lat_deg, lon_deg, height_m


@cache
def ellipsoid() -> Any:
    """pyproj's geodesics on WGS 84, which take longitude first."""
    from pyproj import Geod

    return Geod(ellps="WGS84")


def geomagnetic_latitude_deg(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    """By the dipole of the GPS ionospheric model. [IS-GPS-200] 20.3.3.5.2.5."""
    return np.asarray(np.add(lat_deg, 0.064 * 180 * np.cos(np.radians(lon_deg) - 1.617 * np.pi)))


def narrowest_span_deg(lon_deg: ArrayLike) -> tuple[float, float]:
    """The west and east ends of the shortest arc that holds these longitudes. East may run on past 180."""
    ordered = np.unique((np.asarray(lon_deg, float) + 180) % 360 - 180)
    widest = int(np.diff(ordered, prepend=ordered[-1] - 360).argmax())
    return float(ordered[widest]), float(ordered[widest - 1] + (360 if widest else 0))
