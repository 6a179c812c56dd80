"""A RAIM prediction: the windows without it, or its availability over a grid."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from outputs.intervals import raim_gaps, raim_windows
from outputs.rows import Row, area_weights, cases, columns, flat_rows, plain
from outputs.tables import Table, tabulate

_CASE = ("requirement", "mode", "mask")
_CAVEAT = "This is a planning aid, not an approved prediction service."


def _lists_windows(result: xr.Dataset) -> bool:
    return "time" in result.dims and "site" in result.dims


def rows(result: xr.Dataset) -> Iterator[Row]:
    """The windows at sites; otherwise the availability of each place and case."""
    if _lists_windows(result):
        return iter(raim_windows(result))
    return flat_rows(columns(result, ["availability", "hal"]))


def outcome(result: xr.Dataset) -> str:
    """Met if there is no gap to list."""
    is_whole = (
        not raim_gaps(result) if _lists_windows(result) else (result["availability"] == 1).all()
    )
    if is_whole:
        return "met"
    return "partly met" if (result["availability"] == 1).any() else "not met"


def verdict(result: xr.Dataset) -> str:
    """In a sentence or two."""
    if not _lists_windows(result):
        whole = result["availability"].values == 1
        return f"RAIM is available throughout the period in {whole.sum():,} of {whole.size:,} cases. {_CAVEAT}"
    count, least_s = len(raim_gaps(result)), result.attrs["least_outage_s"]
    first, last = (plain(time) for time in result["time"].values[[0, -1]])
    length = f" of {least_s / 60:g} min or more, or cut by the period," if least_s else ""
    windows = "1 gap" if count == 1 else f"{count or 'No'} gaps"
    return f"{windows} in RAIM{length} from {first} to {last}. {_CAVEAT}"


def tables(result: xr.Dataset) -> list[Table]:
    """The availability, and then any windows."""
    if "site" not in result.dims:
        return [_grid_table(result)]
    keys = ["site", "requirement", "hal", "mode", "mask", "availability"]
    found = [tabulate("Availability", flat_rows(columns(result, ["availability", "hal"])), keys)]
    if _lists_windows(result) and (gaps := raim_gaps(result)):
        for gap in gaps:
            gap["minutes_without"] = ", ".join(
                f"{case} {minutes:g}" for case, minutes in gap.pop("lost").items()
            )
        note = "Times are UTC. fd is fault detection; fde is detection and exclusion. A cut-off gap may be longer."
        found.append(tabulate("Gaps in RAIM", gaps, note=note))
    return found


def _grid_table(result: xr.Dataset) -> Table:
    summaries = []
    for at, _ in cases(result, [dim for dim in _CASE if dim in result.dims]):
        case = result[["availability", "hal"]].isel(at)
        availability = case["availability"].values
        row, column = np.unravel_index(availability.argmin(), availability.shape)
        summaries.append(
            {key: plain(case[key].values) for key in ("requirement", "hal", "mode", "mask")}
            | {
                "cells_without_a_gap": f"{(availability == 1).sum()} of {availability.size}",
                "mean_availability": float(np.average(availability, weights=area_weights(result))),
                "worst_availability": float(availability.min()),
                "lat": float(result["lat"].values[row]),
                "lon": float(result["lon"].values[column]),
            }
        )
    return tabulate(
        "Availability",
        summaries,
        note="Means are weighted by area; lat and lon are the worst cell's.",
    )
