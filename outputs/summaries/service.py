"""Availability and continuity, for sites, grids and comparisons."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import xarray as xr

from outputs.intervals import poor_intervals, required_limits
from outputs.rows import Row, area_weights, case_label, cases, columns, flat_rows, plain
from outputs.summaries.verdicts import MARGINAL, minutes_a_day, outcome, strain, verdict, worst_case
from outputs.tables import (
    MOST_ROWS,
    Number,
    Table,
    cell,
    column,
    format_availability,
    heading,
    tabulate,
)

__all__ = ["CASE", "key_figures", "names", "outcome", "rows", "tables", "verdict"]

CASE = ("model", "mask", "pseudolites", "vertical_limit", "almanac")
_VALUES = ("availability", "unavailability", "continuity_risk", "meets_requirement")
_MORE = ("truncation_bound", "continuity_bound", "mean_visible", "mean_pdop")
_CHANGES = (
    "availability_change",
    "continuity_risk_change",
    "mean_visible_change",
    "mean_pdop_change",
)
# Last, so that other columns keep their places.
_LATER = (
    "all_in_view_availability",
    "median_vpl",
    "highest_mask",
)
_WORST_INTERVALS, _MOST_NAMED = 8, 5


def names(result: xr.Dataset) -> list[str]:
    """The variables of the table."""
    return [name for name in (*_VALUES, *_MORE, *_CHANGES, *_LATER) if name in result]


def _shown_changes(result: xr.Dataset) -> list[str]:
    return [name for name in _CHANGES if name in result and name != "mean_visible_change"]


def rows(result: xr.Dataset) -> Iterator[Row]:
    """One for each place and case."""
    return flat_rows(columns(result, names(result)))


def key_figures(result: xr.Dataset) -> list[tuple[str, str]]:
    """The worst case's, each with its label. A grid's worst cell says little, so it gives shares instead."""
    if "site" not in result.coords:
        weights = xr.DataArray(area_weights(result), dims=("lat", "lon"))
        shares = {
            "area that meets it": result["meets_requirement"],
            "area with the availability": result["unavailability"]
            <= required_limits(result)["unavailability"],
        }
        return [
            (label, f"{float(share.weighted(weights).mean()):.1%}")
            for label, share in shares.items()
        ]
    worst = worst_case(result)
    lost, risk = worst["unavailability"].item(), worst["continuity_risk"].item()
    which = "worst case: " if result["unavailability"].size > 1 else ""
    figures = [
        (f"{which}availability", format_availability(lost)),
        ("minutes a day lost", minutes_a_day(lost)),
        ("continuity risk", "no service" if np.isnan(risk) else f"{risk:.2e}"),
    ]
    if "median_vpl" in worst and not np.isnan(worst["median_vpl"].item()):
        figures.append(("median VPL", f"{worst['median_vpl'].item():.1f} m"))
    if "highest_mask" in worst:
        highest_deg = worst["highest_mask"].item()
        figures.append(("highest mask", "none" if np.isnan(highest_deg) else f"{highest_deg:g}°"))
    return figures


def _shown_rows(result: xr.Dataset) -> Iterator[Row]:
    """With the minutes a day, and a marginal pass marked."""
    for row in flat_rows(columns(result.assign(strain=strain(result)), [*names(result), "strain"])):
        is_marginal = row["meets_requirement"] and row["strain"] >= MARGINAL
        yield row | {
            "lost_a_day_min": Number(minutes_a_day(row["unavailability"])),
            "meets_requirement": "marginal" if is_marginal else row["meets_requirement"],
        }


def tables(result: xr.Dataset) -> list[Table]:
    """The main one first."""
    fixed = {dim: result[dim].values for dim in CASE[1:-1] if dim not in result.dims}
    fixed = {dim: value for dim, value in fixed.items() if dim != "pseudolites" or value}
    sites = list(result["site"].values) if "site" in result.dims else []
    title = ", ".join(
        filter(None, ["Results", sites[0] if len(sites) == 1 else "", case_label(fixed)])
    )
    keys = [dim for dim in CASE if dim in result.dims or dim == "model"]
    if len(sites) > 1:
        keys.insert(0, "site")
    if not sites:
        found = [_grid_table(title, result, keys)]
    elif result.sizes.get("vertical_limit") == 2 and "almanac" not in result.dims:
        found = [_paper_table(title, result, keys)]
    else:
        shown = [
            "availability",
            "lost_a_day_min",
            "continuity_risk",
            "meets_requirement",
            "mean_visible",
            "mean_pdop",
        ]
        if "median_vpl" in result:
            shown[2:2] = ["all_in_view_availability", "median_vpl"]
        shown += _shown_changes(result)
        if result["truncation_bound"].values.any():
            shown.append("truncation_bound")
        found = [tabulate(title, _shown_rows(result), keys + shown)]
    if "highest_mask" in result and sites:
        highest = flat_rows(columns(result, ["highest_mask"]))
        note = f"Met at every 0.1° from {float(result['mask'].min()):g}° up to it; a dash means that even that fails."
        found.append(
            tabulate(
                "Highest mask",
                highest,
                [*(key for key in keys if key != "mask"), "highest_mask"],
                note,
            )
        )
    if "almanac" in result.dims:
        found.append(_satellite_table(result))
    if "satellite_use" in result and sites and (result["satellite_use"] > 1).any():
        found.append(
            _use_table(result, [key for key in keys if key in result["satellite_use"].dims])
        )
    if "time" in result.dims and sites:
        worst, count = poor_intervals(result, _WORST_INTERVALS)
        note = (
            f"{'1 interval misses' if count == 1 else f'{count:,} intervals miss'} the requirement epoch by epoch; "
            "--poor-intervals lists them all. "
            "Without service, even all in view fail; at risk, a failure is too likely. Times are UTC."
        )
        for row in worst:
            row["critical"] = _first_few((row["critical"] or "").split())
        shown = ["start", "without_service_min", "at_risk_min", "worst_continuity_risk", "critical"]
        if count:
            found.append(tabulate("Worst intervals", worst, keys + shown, note))
    return found


def _paper_table(title: str, result: xr.Dataset, keys: list[str]) -> Table:
    """The two vertical limits side by side, as in Table 2 of the 1999 paper."""
    keys = [key for key in keys if key != "vertical_limit"]
    shown = ("availability", "lost_a_day_min", "continuity_risk", "meets_requirement")
    values = [(key, limit) for key in shown for limit in (0, 1)]
    flat = list(islice(_shown_rows(result), 2 * MOST_ROWS + 2))
    left = tabulate(title, flat[::2], keys)
    right = zip(*(column(key, flat)[limit::2] for key, limit in values), strict=True)
    cells = [row + list(more) for row, more in zip(left.cells, right, strict=False)]
    headings = [f"{heading(key)}\n{result['vertical_limit'].values[at]:g} m" for key, at in values]
    note = left.note
    if result["mean_pdop"].size == 1:
        note += f"Mean satellites in view {cell('mean_visible', flat[0])}, mean PDOP {cell('mean_pdop', flat[0])}. "
    if bound := result["truncation_bound"].values.max():
        note += f"Unvisited failure states add at most {bound:.1e} to an unavailability."
    return Table(
        title,
        left.headings + headings,
        cells,
        left.is_text + [False] * 6 + [True] * 2,
        note.strip(),
    )


def _grid_table(title: str, result: xr.Dataset, keys: list[str]) -> Table:
    area, summaries = area_weights(result), []
    for at, case in cases(result, [key for key in keys if key in result.dims]):
        cells = result[names(result)].isel(at)
        lost = cells["unavailability"].values
        row, across = np.unravel_index(lost.argmax(), lost.shape)
        summary = {"model": plain(cells["model"].values)} | case
        summary |= {
            "cells_meeting": f"{cells['meets_requirement'].values.sum()} of {lost.size}",
            "mean_unavailability": float(np.average(lost, weights=area)),
            "lost_a_day_min": Number(minutes_a_day(float(np.average(lost, weights=area)))),
            "worst_unavailability": float(lost.max()),
            "lat": float(result["lat"].values[row]),
            "lon": float(result["lon"].values[across]),
            "worst_continuity_risk": plain(np.fmax.reduce(cells["continuity_risk"].values, None)),
            "mean_pdop": plain(np.average(cells["mean_pdop"].values, weights=area)),
        }
        if "highest_mask" in cells:
            summary["least_highest_mask"] = plain(cells["highest_mask"].values.min())
        for name in _shown_changes(result):
            summary[name] = plain(np.average(cells[name].values, weights=area))
        summaries.append(
            summary
            | {
                f"{key}_availability": 1 - summary[f"{key}_unavailability"]
                for key in ("mean", "worst")
            }
        )
    shown = [
        key.replace("unavailability", "availability")
        for key in summaries[0]
        if not key.endswith("_availability")
    ]
    return tabulate(
        title, summaries, shown, "Means are weighted by area; lat and lon are the worst cell's."
    )


def _use_table(result: xr.Dataset, keys: list[str]) -> Table:
    use = result["satellite_use"].transpose(..., "time", "satellite")
    meanings, satellites = use.attrs["flag_meanings"].split(), result["satellite"].values

    def reasons() -> Iterator[Row]:
        for at, case in cases(use, [str(dim) for dim in use.dims[:-2]]):
            codes = use.isel(at).values
            for code in np.unique(codes[codes > 1]).tolist():
                counts = (codes == code).sum(0)
                share = counts.sum() / np.count_nonzero(codes)
                order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
                yield case | {
                    "reason": re.sub(
                        "udrei|geo", lambda word: word[0].upper(), meanings[code].replace("_", " ")
                    ),
                    "share_in_view": f"{share:.1%}" if share >= 0.0005 else "<0.1%",
                    "satellites": _first_few(list(satellites[order])),
                }

    shown = [*keys, "reason", "share_in_view", "satellites"]
    return tabulate(
        "Why satellites in view were not used",
        reasons(),
        shown,
        "satellite_use has each epoch's reason.",
    )


def _first_few(names: list[str]) -> str | None:
    return " ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "..."]) or None


def _satellite_table(result: xr.Dataset) -> Table:
    status, satellites = result["satellite_status"].values, result["satellite"].values
    absent, used, unhealthy = (status == code for code in range(3))
    return tabulate(
        "Satellites, against the first almanac",
        (
            {
                "almanac": name,
                "start": plain(result["start"].values[at]),
                "used": int(used[at].sum()),
            }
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
