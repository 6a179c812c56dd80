"""Flatten a result into rows, one for each place and case, as tables, JSON and GIS layers need it.

A *case* is one combination of the settings that a study sweeps, such as a model and a mask.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import isfinite, prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr

Row = dict[str, Any]
CASE = ("requirement", "mode", "model", "mask", "pseudolites", "vertical_limit", "almanac")
_ORDER = ("site", "lat", "lon", "operation", *CASE)
_CHUNK = 10_000


def plain(value: Any) -> Any:
    """As JSON has it: None for undefined, and times as ISO 8601 in UTC."""
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind == "M":
        text = str(np.datetime_as_string(np.asarray(value), "ms"))
        return f"{text.removesuffix('.000')}Z"
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not isfinite(value) else value


def _in_order(names: Sequence[Any]) -> list[str]:
    return sorted(
        dict.fromkeys(names), key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER)
    )


def columns(result: "xr.Dataset", names: Sequence[str]) -> dict[str, NDArray[Any]]:
    """The variables and their coordinates, broadcast to one shape without copying."""
    sizes = {
        dim: result.sizes[dim]
        for dim in _in_order([dim for name in names for dim in result.variables[name].dims])
    }
    keys = _in_order(
        [name for name, array in result.coords.variables.items() if set(array.dims) <= sizes.keys()]
    )
    variables: dict[str, Any] = {name: result.variables[name] for name in (*keys, *names)}
    return {
        name: np.atleast_1d(variable.set_dims(sizes).values) for name, variable in variables.items()
    }


def flat_rows(table: dict[str, NDArray[Any]]) -> Iterator[Row]:
    """A row for each element of arrays of one shape."""
    for first in range(0, prod(next(iter(table.values())).shape), _CHUNK):
        chunks = [_plain_list(values.flat[first : first + _CHUNK]) for values in table.values()]
        yield from (dict(zip(table, row, strict=True)) for row in zip(*chunks, strict=True))


def _plain_list(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "M" or (values.dtype.kind == "f" and not np.isfinite(values).all()):
        return [plain(value) for value in values]
    return list(values.tolist())


def case_label(case: dict[str, Any]) -> str:
    """As in "sbas-1999, mask 5°, vertical limit 4 m"."""
    patterns = {
        "mask": "mask {:g}°", "vertical_limit": "vertical limit {:g} m", "pseudolites": "{} pseudolites",
        "rnav_nm": "RNAV {:g}",
        "separation_nm": "{:g} NM", "delay_min": "delay {:g} min", "mu_nm": "mu {:g} NM", "py0": "Py(0) {:g}",
        "rnp_nm": "RNP {:g}", "period_min": "period {:g} min", "spacing_nm": "{:g} NM",
    }  # fmt: skip
    label = ", ".join(patterns.get(dim, "{}").format(plain(value)) for dim, value in case.items())
    return label.replace("1 pseudolites", "1 pseudolite")


def cases(
    result: "xr.Dataset | xr.DataArray", dims: Sequence[str]
) -> Iterator[tuple[dict[str, int], dict[str, Any]]]:
    """The indices and the values of each combination along `dims`."""
    values = {dim: result[dim].values for dim in dims}
    for indices in np.ndindex(*(len(axis) for axis in values.values())):
        at = dict(zip(dims, indices, strict=True))
        yield at, {dim: plain(values[dim][index]) for dim, index in at.items()}


def some_cases(
    data: "xr.Dataset | xr.DataArray", dims: Sequence[str], most: int
) -> tuple[list[tuple[dict[str, int], str]], str]:
    """The indices and labels of the first cases, and a sentence for a caption if there are more."""
    dims = [dim for dim in dims if dim in data.dims]
    chosen = [(at, case_label(case)) for at, case in islice(cases(data, dims), most)]
    count = prod(data.sizes[dim] for dim in dims)
    return chosen, f" Only the first {most} of {count} cases are drawn." if count > most else ""


def is_route(result: "xr.Dataset") -> bool:
    """Whether its place differs by time."""
    return "lat" in result.coords and result["lat"].dims == ("time",)


def place_keys(result: "xr.Dataset") -> tuple[str, ...]:
    """The coordinates that say which place a row is."""
    return ("site",) if "site" in result.coords else ("lat", "lon")


def area_weights(grid: "xr.Dataset") -> NDArray[np.float64]:
    """Proportional to each cell's area, by latitude and longitude."""
    return np.outer(np.cos(np.radians(grid["lat"].values)), np.ones(grid.sizes["lon"]))
