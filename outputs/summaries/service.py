"""Availability and continuity, for sites, grids and comparisons."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from outputs.intervals import poor_intervals
from outputs.rows import Row, area_weights, case_label, cases, columns, flat_rows, plain
from outputs.tables import Table, cell, heading, tabulate

CASE = ("model", "mask", "pseudolites", "vertical_limit", "almanac")
UNIFORM_CAVEAT = "This assumes that an SBAS or GBAS service is provided there: the error model is the same everywhere."
_VALUES = ("availability", "unavailability", "continuity_risk", "meets_requirement")
_MORE = ("truncation_bound", "continuity_bound", "mean_visible", "mean_pdop")
_CHANGES = ("availability_change", "continuity_risk_change", "mean_visible_change", "mean_pdop_change")
_WORST_INTERVALS, _MOST_CRITICAL = 8, 5


def names(result: xr.Dataset) -> list[str]:
    """The variables of the table."""
    return [name for name in (*_VALUES, *_MORE, *_CHANGES) if name in result]


def _shown_changes(result: xr.Dataset) -> list[str]:
    return [name for name in _CHANGES if name in result and name != "mean_visible_change"]


def rows(result: xr.Dataset) -> Iterator[Row]:
    """One for each place and case."""
    return flat_rows(columns(result, names(result)))


def verdict(result: xr.Dataset) -> str:
    """In a sentence or two."""
    meets, attributes = result["meets_requirement"].values, result.attrs
    needs = (
        f"availability at least {attributes['required_availability']:.12g}, continuity risk at most "
        f"{attributes['required_continuity_risk']:g} in {attributes['window_s']:g} s"
    )
    if meets.size == 1:
        outcome = "met" if meets.all() else "not met"
    else:
        outcome = f"met in {meets.sum():,} of {meets.size:,} cases"
    return f"The requirement is {outcome}: {needs}. {attributes.get('caveat', UNIFORM_CAVEAT)}"


def tables(result: xr.Dataset) -> list[Table]:
    """The main one first."""
    fixed = {dim: result[dim].values for dim in CASE[1:-1] if dim not in result.dims}
    fixed = {dim: value for dim, value in fixed.items() if dim != "pseudolites" or value}
    sites = list(result["site"].values) if "site" in result.dims else []
    title = ", ".join(filter(None, [result.attrs["title"], sites[0] if len(sites) == 1 else "", case_label(fixed)]))
    keys = [dim for dim in CASE if dim in result.dims or dim == "model"]
    if len(sites) > 1:
        keys.insert(0, "site")
    if not sites:
        found = [_grid_table(title, result, keys)]
    elif result.sizes.get("vertical_limit") == 2 and "almanac" not in result.dims:
        found = [_paper_table(title, result, keys)]
    else:
        shown = ["availability", "continuity_risk", "meets_requirement", "mean_visible", "mean_pdop"]
        shown += _shown_changes(result)
        if result["truncation_bound"].values.any():
            shown.append("truncation_bound")
        found = [tabulate(title, rows(result), keys + shown)]
    if "almanac" in result.dims:
        found.append(_satellite_table(result))
    if "time" in result.dims and sites:
        worst, count = poor_intervals(result, _WORST_INTERVALS)
        note = (
            f"{count:,} intervals miss the requirement epoch by epoch; --poor-intervals lists them all. Times are UTC."
        )
        for row in worst:
            critical = (row["critical"] or "").split()
            if len(critical) > _MOST_CRITICAL:
                critical = [*critical[:_MOST_CRITICAL], "..."]
            row["critical"] = " ".join(critical) or None
        shown = ["start", "duration_min", "worst_unavailability", "worst_continuity_risk", "critical"]
        if count:
            found.append(tabulate("Worst intervals", worst, keys + shown, note))
    return found


def _paper_table(title: str, result: xr.Dataset, keys: list[str]) -> Table:
    """The two vertical limits side by side, as in Table 2 of the 1999 paper."""
    keys = [key for key in keys if key != "vertical_limit"]
    values = [(key, limit) for key in ("availability", "continuity_risk", "meets_requirement") for limit in (0, 1)]
    flat = list(rows(result))
    pairs = list(zip(flat[::2], flat[1::2], strict=True))
    left = tabulate(title, flat[::2], keys)
    cells = [row + [cell(key, pair[at]) for key, at in values] for row, pair in zip(left.cells, pairs, strict=False)]
    headings = [f"{heading(key)}\n{result['vertical_limit'].values[at]:g} m" for key, at in values]
    note = left.note
    if result["mean_pdop"].size == 1:
        note += f"Mean satellites in view {cell('mean_visible', flat[0])}, mean PDOP {cell('mean_pdop', flat[0])}. "
    if bound := result["truncation_bound"].values.max():
        note += f"Unvisited failure states add at most {bound:.1e} to an unavailability."
    return Table(title, left.headings + headings, cells, left.is_text + [False] * 4 + [True] * 2, note.strip())


def _grid_table(title: str, result: xr.Dataset, keys: list[str]) -> Table:
    area, summaries = area_weights(result), []
    for at, case in cases(result, [key for key in keys if key in result.dims]):
        one = result[names(result)].isel(at)
        lost = one["unavailability"].values
        row, column = np.unravel_index(lost.argmax(), lost.shape)
        summary = {"model": plain(one["model"].values)} | case
        summary |= {
            "cells_meeting": f"{one['meets_requirement'].values.sum()} of {lost.size}",
            "mean_unavailability": float(np.average(lost, weights=area)),
            "worst_unavailability": float(lost.max()),
            "lat": float(result["lat"].values[row]),
            "lon": float(result["lon"].values[column]),
            "worst_continuity_risk": plain(np.fmax.reduce(one["continuity_risk"].values, None)),
            "mean_pdop": plain(np.average(one["mean_pdop"].values, weights=area)),
        }
        for name in _shown_changes(result):
            summary[name] = plain(np.average(one[name].values, weights=area))
        summaries.append(
            summary | {f"{key}_availability": 1 - summary[f"{key}_unavailability"] for key in ("mean", "worst")}
        )
    shown = [key.replace("unavailability", "availability") for key in summaries[0] if not key.endswith("_availability")]
    return tabulate(title, summaries, shown, "Means are weighted by area; lat and lon are the worst cell's.")


def _satellite_table(result: xr.Dataset) -> Table:
    status, satellites = result["satellite_status"].values, result["satellite"].values
    absent, used, unhealthy = (status == code for code in range(3))
    return tabulate(
        "Satellites, against the first almanac",
        (
            {"almanac": name, "start": plain(result["start"].values[at]), "used": int(used[at].sum())}
            | {
                key: " ".join(satellites[marks]) or None
                for key, marks in (
                    ("added", absent[0] & ~absent[at]),
                    ("lost", ~absent[0] & absent[at]),
                    ("unhealthy", unhealthy[at]),
                )
            }
            for at, name in enumerate(result["almanac"].values)
        ),
        note="Satellites are compared by name; a PRN may have passed to a new satellite.",
    )
