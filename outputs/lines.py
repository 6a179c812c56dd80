"""A route's result as lines: a feature for each case and stretch with, or without, the service."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs.rows import columns

Line = list[list[float]]  # longitude and latitude


def split_at_date_line(lon_deg: NDArray[Any], lat_deg: NDArray[Any]) -> list[Line]:
    """Parts that each stay within -180 to 180."""
    points = np.c_[lon_deg, lat_deg].tolist()
    parts = [points[:1]]
    for (lon, lat), after in pairwise(points):
        if abs(after[0] - lon) > 180:
            edge = float(np.copysign(180, lon))
            crossing = lat + (after[1] - lat) * (edge - lon) / ((after[0] + 2 * edge - lon) or 1)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append(after)
    return [part if len(part) > 1 else part * 2 for part in parts]


def stretches(result: xr.Dataset) -> tuple[list[list[Line]], dict[str, NDArray[Any]]]:
    """The parts of each feature, and the table of them all."""
    table = columns(result, ["available"])
    shapes = []
    rows = []
    for case in np.ndindex(table["available"].shape[:-1]):
        own = {key: values[case] for key, values in table.items()}
        edges = [0, *(np.flatnonzero(np.diff(own["available"])) + 1), len(own["time"])]
        for first, stop in pairwise(edges):
            shapes.append(
                split_at_date_line(own["lon"][first : stop + 1], own["lat"][first : stop + 1])
            )
            row = {key: own[key][first] for key in ("requirement", "mode", "mask", "available")}
            minutes = (stop - first) * result.attrs["interval_s"] / 60
            rows.append(row | {"start": own["time"][first], "duration_min": minutes})
    kinds = {key: object if isinstance(value, str) else None for key, value in rows[0].items()}
    return shapes, {key: np.array([row[key] for row in rows], kind) for key, kind in kinds.items()}
