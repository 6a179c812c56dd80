"""A RAIM or ARAIM prediction: the windows without it, or its availability over a grid."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from outputs.intervals import raim_gaps, raim_windows
from outputs.rows import Row, area_weights, cases, columns, flat_rows, plain
from outputs.tables import Table, format_availability, tabulate

_CASE = ("requirement", "mode", "mask")
_LPV_LIMITS = {  # the level, and its limit
    "HPL": ("hpl", "hal"),
    "VPL": ("vpl", "val"),
    "EMT": ("emt", "emt_limit"),
    "accuracy sigma": ("sigma_acc", "sigma_acc_limit"),
}
CAVEAT = "This is a planning aid, not an approved prediction service."


def _lists_windows(result: xr.Dataset) -> bool:
    return "time" in result.dims and "site" in result.dims


def _values(result: xr.Dataset) -> list[str]:
    return [
        name
        for name in ("availability", "all_in_view_availability", "truncation_bound")
        if name in result
    ]


def rows(result: xr.Dataset) -> Iterator[Row]:
    """The windows at sites; otherwise the availability of each place and case."""
    if _lists_windows(result):
        return iter(raim_windows(result))
    return flat_rows(columns(result, [*_values(result), "hal"]))


def _without_failures(result: xr.Dataset) -> xr.DataArray:
    return result[
        "all_in_view_availability" if "all_in_view_availability" in result else "availability"
    ]


def outcome(result: xr.Dataset) -> str:
    """Met if there is no gap to list."""
    is_whole = (
        not raim_gaps(result) if _lists_windows(result) else (_without_failures(result) == 1).all()
    )
    if is_whole:
        return "met"
    return "partly met" if (_without_failures(result) == 1).any() else "not met"


def exceeded_limits(result: xr.Dataset) -> str:
    """A sentence on which of LPV-200's limits fail, most often first, with a space after it; or none."""
    if "emt" not in result or "emt_limit" not in result:
        return ""
    lpv = result.sel(requirement="lpv200") if "requirement" in result.dims else result
    found = [
        (int((lpv[level] > lpv[limit]).sum()), name, float(lpv[limit].max()))
        for name, (level, limit) in _LPV_LIMITS.items()
    ]
    parts = [
        f"{name} exceeds {limit_m:g} m at {count:,}"
        for count, name, limit_m in sorted(found, reverse=True)
        if count
    ]
    if unmonitored := int(lpv["vpl"].isnull().sum()):
        parts.insert(0, f"{unmonitored:,} cannot be monitored")
    return f"Of {lpv['vpl'].size:,} LPV-200 geometries, {', '.join(parts)}. " if parts else ""


def verdict(result: xr.Dataset) -> str:
    """In a sentence or two."""
    name, more = result.attrs["kind"].upper(), ""
    if "coverage" in result:
        least = "At least " if result["coverage"].size > 1 else ""
        more = f"{least}{result['coverage'].values.min():.1%} of the area has 99.5% availability. "
    elif "truncation_bound" in result:
        worst = format_availability(1 - result["availability"].values.min())
        more = (
            f"That is with no satellite failed; with failures, the least availability is {worst}. "
        )
    if not _lists_windows(result):
        whole = _without_failures(result).values == 1
        return (
            f"{more}{name} is available throughout the period in {whole.sum():,} of "
            f"{whole.size:,} cases. {CAVEAT}"
        )
    count, least_s = len(raim_gaps(result)), result.attrs["least_outage_s"]
    first, last = (plain(time) for time in result["time"].values[[0, -1]])
    length = f" of {least_s / 60:g} min or more, or cut by the period," if least_s else ""
    windows = "1 gap" if count == 1 else f"{count or 'No'} gaps"
    return f"{windows} in {name}{length} from {first} to {last}. {more}{exceeded_limits(result)}{CAVEAT}"


def tables(result: xr.Dataset) -> list[Table]:
    """The availability, and then any windows."""
    if "site" not in result.dims:
        return [_grid_table(result)]
    keys = ["site", "requirement", "hal", "mode", "mask", *_values(result)]
    found = [tabulate("Availability", flat_rows(columns(result, [*_values(result), "hal"])), keys)]
    if _lists_windows(result) and (gaps := raim_gaps(result)):
        for gap in gaps:
            gap["minutes_without"] = ", ".join(
                f"{case} {minutes:g}" for case, minutes in gap.pop("lost").items()
            )
        note = "Times are UTC. fd is fault detection; fde is detection and exclusion. A cut-off gap may be longer."
        found.append(tabulate(f"Gaps in {result.attrs['kind'].upper()}", gaps, note=note))
    return found


def _grid_table(result: xr.Dataset) -> Table:
    summaries = []
    for at, _ in cases(result, [dim for dim in _CASE if dim in result.dims]):
        case = result[["availability", "hal"]].isel(at)
        availability = case["availability"].values
        whole = (_without_failures(result).isel(at).values == 1).sum()
        row, column = np.unravel_index(availability.argmin(), availability.shape)
        summaries.append(
            {key: plain(case[key].values) for key in ("requirement", "hal", "mode", "mask")}
            | {
                "cells_without_a_gap": f"{whole} of {availability.size}",
                "mean_availability": float(np.average(availability, weights=area_weights(result))),
                "worst_availability": float(availability.min()),
                "lat": float(result["lat"].values[row]),
                "lon": float(result["lon"].values[column]),
            }
            | (
                {"coverage": f"{result['coverage'].isel(at).item():.1%}"}
                if "coverage" in result
                else {}
            )
        )
    return tabulate(
        "Availability",
        summaries,
        note="Means are weighted by area; lat and lon are the worst cell's.",
    )
