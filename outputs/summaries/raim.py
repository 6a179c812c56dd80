"""A RAIM prediction: the windows without it."""

from collections.abc import Iterator

import xarray as xr

from outputs.intervals import count_raim_windows, raim_windows
from outputs.rows import Row, columns, flat_rows, plain
from outputs.tables import Table, tabulate


def rows(result: xr.Dataset) -> Iterator[Row]:
    return iter(raim_windows(result))


def verdict(result: xr.Dataset) -> str:
    count, least_s = count_raim_windows(result), result.attrs["least_outage_s"]
    first, last = (plain(time) for time in result["time"].values[[0, -1]])
    length = f" of {least_s / 60:g} min or more, or cut by the period," if least_s else ""
    return (
        f"{count or 'No'} window{'' if count == 1 else 's'} without RAIM{length} "
        f"from {first} to {last}. This is a planning aid, not an approved prediction service."
    )


def tables(result: xr.Dataset) -> list[Table]:
    keys = ["site", "requirement", "hal", "mode", "mask", "availability"]
    found = [tabulate(result.attrs["title"], flat_rows(columns(result, ["availability", "hal"])), keys)]
    note = "Times are UTC. fd is fault detection; fde is detection and exclusion. A cut-off window may be longer."
    windows = raim_windows(result)
    return found + [tabulate("Windows without RAIM", windows, note=note)] * bool(windows)
