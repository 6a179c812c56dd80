"""The range error that a single-frequency receiver without augmentation assumes, now that there is no SA."""

import numpy as np

from reliability.arrays import Floats
from reliability.models.base import (
    airborne_variance_m2,
    elevation_deg,
    obliquity_squared,
    troposphere_variance_m2,
)
from reliability.sight import Sight

URA_M = 2.4


def sa_aware_variance_m2(sight: Sight) -> Floats:
    """By entry. The ionosphere's part is the floor that the pierce point's geomagnetic latitude sets."""
    sky = sight.sky
    frames = sight.frames[sight.row if sight.is_moving else sight.row // len(sight.times_s)]
    lat = np.arctan2(frames[:, 2, 2], frames[:, 1, 2])
    lon = np.arctan2(-frames[:, 0, 0], frames[:, 0, 1])
    elevation = elevation_deg(sky.up)
    azimuth = np.arctan2(sky.east, sky.north)
    # The pierce point, as in [IS-GPS-200] 20.3.3.5.2.5.
    away = np.pi * (0.0137 / (elevation / 180 + 0.11) - 0.022)
    lat = np.clip(lat + away * np.cos(azimuth), -0.416 * np.pi, 0.416 * np.pi)
    lon = lon + away * np.sin(azimuth) / np.cos(lat)
    magnetic_deg = np.abs(np.degrees(lat) + 0.064 * 180 * np.cos(lon - 1.617 * np.pi))
    vertical_m = np.select([magnetic_deg <= 20, magnetic_deg <= 55], [9.0, 4.5], 6.0)
    others_m2 = URA_M**2 + airborne_variance_m2(elevation, "A") + troposphere_variance_m2(sky.up)
    return np.asarray(vertical_m**2 * obliquity_squared(sky.up) + others_m2)
