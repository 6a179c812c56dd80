"""Which of several almanacs is better. A difference that lies within the bounds of the two sums is no difference."""

import numpy as np
import xarray as xr

from outputs.readings.service.margins import minutes_a_day
from outputs.rows import area_weights

_ROUNDING = 1e-12  # of an availability; no sum of a day's epochs is finer
_MOST_TOLD = 4


def without_noise(result: xr.Dataset) -> xr.Dataset:
    """With each change that the sums cannot resolve set to 0."""
    if "availability_change" not in result or "almanac" not in result.dims:
        return result
    cleaned = {}
    for name, bound in (
        ("availability_change", "truncation_bound"),
        ("continuity_risk_change", "continuity_bound"),
    ):
        unresolved = np.maximum(result[bound], result[bound].isel(almanac=0, drop=True)) + _ROUNDING
        cleaned[name] = result[name].where(~(abs(result[name]) <= unresolved), 0.0)
    return result.assign(cleaned)


def in_words(result: xr.Dataset) -> list[str]:
    """A sentence on each almanac beside the first, by availability."""
    if result.sizes.get("almanac", 0) < 2 or "availability_change" not in result:
        return []
    first, *others = result["almanac"].values.tolist()
    changes = without_noise(result)["availability_change"]
    if "lat" in result.dims:
        changes = changes.weighted(xr.DataArray(area_weights(result), dims=("lat", "lon"))).mean(
            ("lat", "lon")
        )
    sentences = [
        _beside(first, name, changes.isel(almanac=at).values)
        for at, name in enumerate(others[:_MOST_TOLD], 1)
    ]
    if len(others) > _MOST_TOLD:
        sentences.append("The table has the other almanacs.")
    return sentences


def _beside(first: str, name: str, changes: np.ndarray) -> str:
    better = int((changes > 0).sum())
    worse = int((changes < 0).sum())
    if not better and not worse:
        return f"There is no difference in availability between {name} and {first}, within the bounds of the sums."
    if better and worse:
        return f"{name} is better than {first} in {better} cases, and worse in {worse}."
    minutes = minutes_a_day(float(np.abs(changes).max())).replace("<", "less than ")
    most = "up to " if changes.size > 1 and not minutes.startswith("less") else ""
    if better:
        return f"{name} is better than {first}: it is available for {most}{minutes} minutes a day more."
    return f"{name} is worse than {first}: it is available for {most}{minutes} minutes a day less."
