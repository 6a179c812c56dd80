"""Availability by sampling: pick an epoch, fail satellites at random, and solve for the accuracy.

Only the look angles and failure rates come from the result. The error model and the algebra are written out here,
so that they check the product's.
"""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import gnss

Floats = NDArray[np.float64]


@cache
def _first_site(path: str) -> xr.Dataset:
    return gnss.open_result(path).isel(site=0)


def _variance_m2(elevation_rad: Floats) -> Floats:
    """The sbas-1999 model."""
    obliquity_squared = 1 / (1 - (6378.137 * np.cos(elevation_rad) / (6378.137 + 350)) ** 2)
    low = 0.22**2 / np.tan(elevation_rad) ** 2 + 0.15**2 / np.sin(elevation_rad) ** 2
    return 0.5**2 + 0.5**2 * obliquity_squared + 0.22**2 + low


def sample_service(parameters: dict[str, Any], rng: Any) -> dict[str, Floats]:
    site = _first_site(parameters["result"])
    epochs = (parameters["time_of_day"] * site.sizes["time"]).astype(int)
    azimuth, elevation = (
        np.radians(site[name].values[epochs]) for name in ("azimuth", "elevation")
    )
    is_working = rng.random(azimuth.shape) < (site["mtbf"] / (site["mtbf"] + site["mttr"])).values
    is_used = is_working & (elevation >= np.radians(site["mask"].item()))

    level = np.cos(elevation)
    rows = np.stack(
        [level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation), np.ones_like(level)],
        -1,
    )
    rows = np.where(is_used[..., None], rows / np.sqrt(_variance_m2(elevation))[..., None], 0.0)
    is_solvable = is_used.sum(1) >= 4
    variances = np.full((len(epochs), 4), np.inf)
    variances[is_solvable] = np.linalg.inv(rows[is_solvable].mT @ rows[is_solvable]).diagonal(
        axis1=1, axis2=2
    )
    return {
        "vertical_m": 2 * np.sqrt(variances[:, 2]),
        "horizontal_m": 2 * np.sqrt(variances[:, 0] + variances[:, 1]),
    }
