"""The reading of a RAIM or ARAIM prediction at sites or on a grid.

At sites the prediction passes if it has no window to list. The case with the least availability governs.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs.charts import (
    BLACK,
    COLOURS,
    PALE_BLUE,
    RED,
    Axis,
    Bars,
    Chart,
    Lines,
    Offer,
    Periods,
    Series,
    time_axis,
)
from outputs.intervals import raim_gaps, raim_windows
from outputs.maps import availability_map, locator
from outputs.readings.base import Reading, outcome_of
from outputs.rows import Row, area_weights, case_label, cases, columns, flat_rows, plain, some_cases
from outputs.tables import Table, format_availability, tabulate

CASE = ("requirement", "mode", "mask")
CAVEAT = "This is a planning aid, not an approved prediction service."
MODES = "fd is fault detection, and fde is fault detection and exclusion."
_COVERED = 0.995  # the availability at which a cell counts in ARAIM's coverage
_MOST_ROWS = 48  # of a timeline
_LPV_LIMITS = {  # the level, and its limit
    "HPL": ("hpl", "hal"),
    "VPL": ("vpl", "val"),
    "EMT": ("emt", "emt_limit"),
    "accuracy sigma": ("sigma_acc", "sigma_acc_limit"),
}


class RaimReading(Reading):
    kinds = ("raim", "araim")

    @property
    def name(self) -> str:
        return str(self.result.attrs["kind"].upper())

    @property
    def variables(self) -> list[str]:
        names = ("availability", "all_in_view_availability", "truncation_bound")
        return [name for name in names if name in self.result]

    @property
    def _without_failures(self) -> xr.DataArray:
        return self.result[
            "all_in_view_availability"
            if "all_in_view_availability" in self.result
            else "availability"
        ]

    @property
    def _lists_windows(self) -> bool:
        return {"time", "site"} <= set(self.result.dims)

    @cached_property
    def _gaps(self) -> list[Row]:
        return raim_gaps(self.result) if self._lists_windows else []

    @property
    def severity(self) -> tuple[xr.DataArray, ...]:
        return -self._without_failures, -self.result["availability"]

    @property
    def area_met(self) -> xr.DataArray:
        """RAIM serves a cell that has no gap, and ARAIM one that counts in its coverage."""
        return self.result["availability"] >= (_COVERED if "coverage" in self.result else 1)

    @property
    def finding(self) -> str:
        if self._lists_windows and not self._gaps:  # any windows are shorter than the least outage
            return "met"
        return outcome_of(self._without_failures.values == 1)

    @property
    def explanation(self) -> str:
        result = self.result
        if self._lists_windows:
            first, last = (plain(time) for time in result["time"].values[[0, -1]])
            least_s = result.attrs["least_outage_s"]
            length = f" of {least_s / 60:g} min or more, or cut by the period," if least_s else ""
            gaps = "1 gap" if len(self._gaps) == 1 else f"{len(self._gaps) or 'No'} gaps"
            sentences = [f"{gaps} in {self.name}{length} from {first} to {last}."]
        else:
            is_whole = self._without_failures.values == 1
            sentences = [
                f"{self.name} is available throughout the period in {is_whole.sum():,} of {is_whole.size:,} cases."
            ]
        if self.governing_case and (least := self._without_failures.values.min()) < 1:
            sentences.append(
                f"The worst case is {self.governing_case}, with an availability of {format_availability(1 - least)}."
            )
        if "coverage" in result:
            at_least = "At least " if result["coverage"].size > 1 else ""
            sentences.append(
                f"{at_least}{result['coverage'].values.min():.1%} of the area has 99.5% availability."
            )
        elif "truncation_bound" in result:
            worst = format_availability(1 - result["availability"].values.min())
            sentences.append(
                f"That is with no satellite failed; with failures, the least availability is {worst}."
            )
        return " ".join([*sentences, *self.exceeded_limits(), CAVEAT])

    def exceeded_limits(self) -> list[str]:
        """A sentence on which of LPV-200's limits fail, most often first; or none."""
        if "emt" not in self.result or "emt_limit" not in self.result:
            return []
        lpv = (
            self.result.sel(requirement="lpv200")
            if "requirement" in self.result.dims
            else self.result
        )
        found = [
            (int((lpv[level] > lpv[limit]).sum()), name, float(lpv[limit].max()))
            for name, (level, limit) in _LPV_LIMITS.items()
        ]
        parts = [
            f"the {name} exceeds {limit_m:g} m at {count:,}"
            for count, name, limit_m in sorted(found, reverse=True)
            if count
        ]
        if unmonitored := int(lpv["vpl"].isnull().sum()):
            parts.insert(0, f"the satellites cannot be monitored at {unmonitored:,}")
        return (
            [f"LPV-200 was tested at {lpv['vpl'].size:,} epochs: {', and '.join(parts)} of them."]
            if parts
            else []
        )

    def rows(self) -> Iterator[Row]:
        """The windows at sites; otherwise the availability of each place and case."""
        return iter(self.intervals()) if self._lists_windows else self._availabilities()

    def _availabilities(self) -> Iterator[Row]:
        return flat_rows(columns(self.result, [*self.variables, "hal"]))

    def point_attributes(self) -> dict[str, NDArray[Any]]:
        """In the order that GIS layers of these results have."""
        return columns(
            self.result, sorted(self.variables, key=lambda name: name.startswith("all_in_view"))
        )

    def intervals(self) -> list[Row]:
        return raim_windows(self.result)

    def tables(self) -> list[Table]:
        if "site" not in self.result.dims:
            return [_grid_table(self.result, self._without_failures)]
        keys = ["site", "requirement", "hal", "mode", "mask", *self.variables]
        found = [tabulate("Availability", self._availabilities(), keys, MODES)]
        gaps = [
            {key: value for key, value in gap.items() if key != "lost"}
            | {
                "minutes_without": ", ".join(
                    f"{case} {minutes:g}" for case, minutes in gap["lost"].items()
                )
            }
            for gap in self._gaps
        ]
        if gaps:
            note = "Times are UTC. A gap that the period cuts off may be longer."
            found.append(tabulate(f"Gaps in {self.name}", gaps, note=note))
        return found

    def charts(self) -> dict[str, Offer]:
        result = self.result
        if "site" not in result.dims:
            return {
                "map": Offer(
                    partial(availability_map, result, 1 - result["availability"], None, {})
                )
            }
        labels = f"{self.name} throughout", f"loses {self.name}"
        where = {"locator": Offer(partial(locator, result, self._without_failures == 1, labels))}
        if "time" not in result.dims:
            return where
        return {"timeline": Offer(self.timeline), "protection": Offer(self.levels)} | where

    def timeline(self) -> Chart:
        result = self.result
        dims = [
            dim
            for dim in ("site", *CASE)
            if dim in result.dims and (dim != "site" or result.sizes[dim] > 1)
        ]
        if "site" in dims:
            result = result.isel(site=self.sites_worst_first())
        shown, more = some_cases(result, dims, _MOST_ROWS)
        row_of = {label: row for row, (_, label) in enumerate(shown)}
        times = result["time"].values
        whole = Periods(
            self.name,
            PALE_BLUE,
            list(row_of.values()),
            [times[0]] * len(shown),
            [times[-1]] * len(shown),
        )
        lost = Periods(f"no {self.name}", RED, [], [], [])
        for window in self.intervals():
            if (label := case_label({dim: window[dim] for dim in dims})) in row_of:
                lost.rows.append(row_of[label])
                lost.starts.append(np.datetime64(window["start"].removesuffix("Z")))
                lost.ends.append(np.datetime64(window["end"].removesuffix("Z")))
        least_s = result.attrs["least_outage_s"]
        hidden = (
            f" Those under {least_s / 60:g} min are not drawn, unless the period cuts them."
            if least_s
            else ""
        )
        panel = Bars(
            time_axis(times), [label[-60:] or self.name for label in row_of], [whole, lost]
        )
        return Chart(
            f"Windows without {self.name}",
            f"Windows without {self.name}.{hidden} {MODES}{more}",
            [panel],
        )

    def levels(self) -> Chart:
        """Of the governing site and requirement. LPV-200 has four levels, each with a limit of its own."""
        case = self.result.isel(
            {dim: at for dim, at in self.governing.items() if dim in ("site", "requirement")}
        )
        requirement = case["requirement"].item()
        shown, more = some_cases(case, CASE, len(COLOURS))
        times = case["time"].values
        panels = []
        for name, (level, limit) in list(_LPV_LIMITS.items())[
            : None if requirement == "lpv200" else 1
        ]:
            limits_m = np.broadcast_to(case[limit].values, times.shape)
            series = [
                Series(times, case[level].isel(at).values, label, colour)
                for colour, (at, label) in zip(COLOURS, shown, strict=False)
            ]
            series.append(Series(times, limits_m, "limit", BLACK, "limit"))
            top_m = np.clip(
                1.05 * float(case[level].fillna(0).max()), 1.2 * limits_m.max(), 3 * limits_m.max()
            )
            panels.append(Lines(time_axis(times), Axis(f"{name} (m)", span=(0, top_m)), series))
        where = (
            f"for {requirement} at {case['site'].values}"
            if "site" in case.coords
            else "along the route"
        )
        return Chart(
            "Protection levels",
            f"Protection levels {where}. A gap has too few satellites.{more}",
            panels,
        )


def _grid_table(result: xr.Dataset, without_failures: xr.DataArray) -> Table:
    summaries = []
    for at, _ in cases(result, [dim for dim in CASE if dim in result.dims]):
        case = result[["availability", "hal"]].isel(at)
        availability = case["availability"].values
        whole = (without_failures.isel(at).values == 1).sum()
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
