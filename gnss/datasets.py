"""Helpers that build a result. Every result is an xarray Dataset, laid out in one way so that it can be stored as CF
netCDF: a setting with several values is a dimension, and one with a single value is a scalar coordinate.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from almanacs.timescales import Floats, utc_from_gps
from outputs.netcdf import write_netcdf

Target = str | Path | None
MAX_RESULT_BYTES = 4_000_000_000


def variable(
    dims: str | Sequence[str], values: Any, long_name: str, units: str | None = "1"
) -> xr.Variable:
    """Labels have no units."""
    return xr.Variable(
        dims, np.asarray(values), {"long_name": long_name} | ({"units": units} if units else {})
    )


def labels(dim: str, values: Iterable[str], long_name: str) -> xr.Variable:
    """A coordinate of names."""
    return variable(dim, np.array(list(values), object), long_name, None)


def ordered(values: tuple[float, ...]) -> tuple[float, ...]:
    """A netCDF coordinate must rise or fall throughout."""
    return values if list(values) == sorted(values, reverse=True) else tuple(sorted(values))


def time_coordinate(times_s: Floats) -> xr.Variable:
    """In UTC, from GPS seconds."""
    return xr.Variable(
        "time",
        utc_from_gps(times_s),
        {"standard_name": "time", "long_name": "time, UTC", "axis": "T"},
    )


def assemble(
    variables: Mapping[str, xr.Variable],
    coordinates: Mapping[str, xr.Variable],
    settings: Iterable[str],
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """Each of the `settings` that has one value becomes a scalar coordinate."""
    single = {dim: 0 for dim in settings if coordinates[dim].size == 1}
    data, coords = (
        {name: array.isel(single, missing_dims="ignore") for name, array in group.items()}
        for group in (variables, coordinates)
    )
    return xr.Dataset(data, coords, dict(attributes))


class Additions(NamedTuple):
    """For a result that exists already."""

    variables: dict[str, xr.Variable]
    coordinates: dict[str, xr.Variable]


def extended(result: xr.Dataset, *additions: Additions) -> xr.Dataset:
    """With all of these at once, since xarray checks the whole dataset at every change."""
    variables = {name: array for own in additions for name, array in own.variables.items()}
    coordinates = {name: array for own in additions for name, array in own.coordinates.items()}
    return result.assign(variables | coordinates).set_coords(list(coordinates))


def deliver(result: xr.Dataset, output: Target, report: Target) -> xr.Dataset:
    """Write the files that were asked for, and return the result."""
    if output is not None:
        write_netcdf(result, Path(output))
    if report is not None:
        from outputs.report import write_report

        write_report([result], Path(report))
    return result
