"""The tables of a study of availability and continuity: its cases, its worst intervals, and its satellites."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import xarray as xr

from outputs.intervals import poor_intervals
from outputs.readings.service.margins import MARGINAL, minutes_a_day, share_of_limit
from outputs.rows import Row, area_weights, case_label, cases, columns, flat_rows, plain
from outputs.tables import (
    MOST_ROWS,
    Number,
    Table,
    cell,
    column,
    heading,
    tabulate,
)

CASE = ("model", "mask", "pseudolites", "vertical_limit", "almanac")
_VALUES = ("availability", "unavailability", "continuity_risk", "meets_requirement")
_MORE = ("truncation_bound", "continuity_bound", "mean_visible", "mean_pdop")
_CHANGES = (
    "availability_change",
    "continuity_risk_change",
    "mean_visible_change",
    "mean_pdop_change",
)
_LEAST_LIMITS = (
    "least_vertical_limit",
    "least_limit_for_availability",
    "least_limit_for_continuity",
)
# Last, so that other columns keep their places.
_LATER = (
    "all_in_view_availability",
    "median_vpl",
    "highest_mask",
    "availability_if_worse",
    "availability_if_better",
    "is_declared",
    "availability_other_inflation",
    "availability_unscreened",
    "sd_visible",
    *_LEAST_LIMITS,
)
_WORST_INTERVALS = 8
_MOST_NAMED = 5
_RAREST_COUNT = 1e-10  # the probability of the greatest number of failures that is shown


def variables(result: xr.Dataset) -> list[str]:
    """The variables of the table."""
    return [name for name in (*_VALUES, *_MORE, *_CHANGES, *_LATER) if name in result]


def _shown_changes(result: xr.Dataset) -> list[str]:
    return [name for name in _CHANGES if name in result and name != "mean_visible_change"]


def _is_truncated(result: xr.Dataset) -> bool:
    """Whether the states that were not visited could show in a figure. The assumptions name any smaller bound."""
    return bool(
        (result["truncation_bound"].values > 1e-5 * result["unavailability"].values + 1e-13).any()
    )


def _shown_rows(result: xr.Dataset) -> Iterator[Row]:
    """With the minutes a day, and a marginal pass marked."""
    for row in flat_rows(
        columns(result.assign(share=share_of_limit(result)), [*variables(result), "share"])
    ):
        is_marginal = row["meets_requirement"] and row["share"] >= MARGINAL
        yield row | {
            "lost_a_day_min": Number(minutes_a_day(row["unavailability"])),
            "meets_requirement": "only just" if is_marginal else row["meets_requirement"],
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
        shown[1:1] = [
            name for name in _LATER if name.startswith("availability_") and name in result
        ]
        shown += _shown_changes(result)
        if _is_truncated(result):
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
    if "least_vertical_limit" in result and sites:
        note = "Every larger limit passes too. A dash means that no vertical limit up to 1,000 m would meet it."
        shown = [*(key for key in keys if key != "vertical_limit"), *_LEAST_LIMITS]
        found.append(
            tabulate("Least vertical limit", flat_rows(columns(result, _LEAST_LIMITS)), shown, note)
        )
    if "failed" in result.dims:
        found.append(_failures_table(result, keys))
    if "station_distance" in result.coords:
        keys_of_site = [
            "station_distance",
            "station_height",
            "course",
            *(["glide_angle"] if "glide_angle" in result.coords else []),
        ]
        note = "The distance and the height are the aircraft's, from the station's reference point."
        found.append(
            tabulate(
                "The station",
                flat_rows(columns(result, keys_of_site)),
                ["site", *keys_of_site],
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
            f"In {count:,} interval{'s' * (count != 1)}, each epoch by itself misses the requirement. Without service "
            "means that it fails even with every satellite working. At risk means that a satellite failure is too "
            "likely to end it. A critical satellite is one whose loss alone would end it. Times are UTC."
        )
        for row in worst:
            row["critical"] = _first_few((row["critical"] or "").split())
        shown = ["start", "without_service_min", "at_risk_min", "worst_continuity_risk", "critical"]
        if count:
            found.append(tabulate("Worst intervals", worst, keys + shown, note))
    return found


def _failures_table(result: xr.Dataset, keys: list[str]) -> Table:
    """Equation (5) of the 1999 paper. A grid gives the mean over its area."""
    terms = result[["failures_probability", "availability_by_failures"]]
    if "site" not in result.dims:
        terms = (terms * xr.DataArray(area_weights(result), dims=("lat", "lon"))).sum(
            ("lat", "lon"), skipna=False
        )
        terms /= area_weights(result).sum()
    chances = terms["failures_probability"]
    last = int(chances["failed"].where(chances >= _RAREST_COUNT).max())
    terms["unavailability_added"] = chances * (1 - terms["availability_by_failures"])
    names = list(map(str, terms.data_vars))
    note = (
        "Failed satellites are counted among all that the model uses, in view or not. The last column adds up to the "
        f"unavailability. Numbers rarer than {_RAREST_COUNT:g} are not shown, and a dash means too many states to test."
    )
    rows = flat_rows(columns(terms.isel(failed=slice(last + 1)), names))
    return tabulate("By the number of satellites failed", rows, [*keys, "failed", *names], note)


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
    if _is_truncated(result):
        bound = result["truncation_bound"].values.max()
        note += f"Failure states too improbable to be summed add at most {bound:.1e} to an unavailability."
    return Table(
        title,
        left.headings + headings,
        cells,
        left.is_text + [False] * 6 + [True] * 2,
        note.strip(),
    )


def _grid_table(title: str, result: xr.Dataset, keys: list[str]) -> Table:
    area = area_weights(result)
    summaries = []
    for at, case in cases(result, [key for key in keys if key in result.dims]):
        cells = result[variables(result)].isel(at)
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
        if "least_vertical_limit" in cells:
            summary["least_limit_for_all_m"] = plain(cells["least_vertical_limit"].values.max())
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
    meanings = use.attrs["flag_meanings"].split()
    satellites = result["satellite"].values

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
        "The share is of all the times that a satellite was in view.",
    )


def _first_few(names: list[str]) -> str | None:
    return " ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "..."]) or None


def _satellite_table(result: xr.Dataset) -> Table:
    status = result["satellite_status"].values
    satellites = result["satellite"].values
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
