"""Find the intervals in a result's values by time: when a service is poor, and when RAIM is lacking.

An interval is a run of neighbouring epochs of one place and case.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs.errors import OutputError
from outputs.rows import Row, columns, is_route, place_keys, plain

Run = tuple[tuple[int, ...], slice]  # the case's indices, and its epochs


class _Series:
    """Variables and coordinates as arrays of one shape, with time last."""

    def __init__(self, result: xr.Dataset, names: list[str]) -> None:
        if names[0] not in result or "time" not in result[names[0]].dims:
            raise OutputError("this result has no values by time; run it with --series")
        self.table = columns(result, names)
        self.step = np.timedelta64(round(result.attrs["interval_s"] * 1e9), "ns")

    def runs(self, marked: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where runs start and stop, as flat indices with one spare place after each case's epochs."""
        edges = np.diff(marked.astype(np.int8), prepend=np.int8(0), append=np.int8(0))
        return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)

    def located(self, starts: NDArray[np.intp], stops: NDArray[np.intp]) -> Iterator[Run]:
        *cases, epochs = self.table["time"].shape
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
            case, first = divmod(start, epochs + 1)
            yield tuple(map(int, np.unravel_index(case, cases))), slice(first, first + stop - start)

    def row(self, keys: tuple[str, ...], case: tuple[int, ...], epochs: slice) -> Row:
        times = self.table.get("utc", self.table["time"])[case][epochs]
        return {
            key: plain(self.table[key][case][epochs.start]) for key in keys if key in self.table
        } | {
            "start": plain(times[0]),
            "end": plain(times[-1] + self.step),
            "duration_min": float(len(times) * self.step / np.timedelta64(60, "s")),
        }


def required_limits(result: xr.Dataset) -> dict[str, float]:
    """The most that each of the two variables may be."""
    return {
        "unavailability": 1 - result.attrs["required_availability"],
        "continuity_risk": result.attrs["required_continuity_risk"],
    }


def poor_intervals(result: xr.Dataset, most: int | None = None) -> tuple[list[Row], int]:
    """Intervals whose epochs miss the required availability or continuity, by time lost, and their number."""
    series = _Series(
        result, ["unavailability_series", "continuity_risk_series", "critical_satellites"]
    )
    lost = series.table["unavailability_series"]
    risk = series.table["continuity_risk_series"]
    limits = required_limits(result)
    is_poor = (lost > limits["unavailability"]) | (risk > limits["continuity_risk"])
    starts, stops = series.runs(is_poor)
    padded = np.pad(lost, [(0, 0)] * (lost.ndim - 1) + [(0, 1)]).ravel()
    totals = (
        np.add.reduceat(padded, np.column_stack([starts, stops]).ravel())[::2]
        if len(starts)
        else starts
    )
    order = np.argsort(-totals, kind="stable")[:most]
    keys = (*place_keys(result), "model", "mask", "pseudolites", "vertical_limit", "almanac")
    flags = columns(result, ["critical"]) if "critical" in result else None
    rows = []
    for case, epochs in series.located(starts[order], stops[order]):
        counts = series.table["critical_satellites"][case][epochs]
        row = series.row(keys, case, epochs)
        without_min = row["duration_min"] * float(
            np.mean(np.isnan(risk[case][epochs]) | (lost[case][epochs] > 0.5))
        )
        rows.append(
            row
            | {
                "worst_unavailability": plain(lost[case][epochs].max()),
                "worst_continuity_risk": plain(np.fmax.reduce(risk[case][epochs])),
                "critical": _critical_names(flags, (*case, epochs), counts) if flags else None,
                "without_service_min": without_min,
                "at_risk_min": row["duration_min"] - without_min,
            }
        )
    return rows, len(starts)


def _critical_names(
    flags: dict[str, NDArray[Any]], at: tuple[Any, ...], counts: NDArray[Any]
) -> str:
    """Those critical for longest come first."""
    critical = flags["critical"][at]
    order = np.argsort(-critical.sum(0), kind="stable")[: np.count_nonzero(critical.any(0))]
    names = list(flags["satellite"][at][0][order])
    if (counts > critical.sum(1)).any():
        names.append("pseudolite")
    return " ".join(names)


def _raim_runs(result: xr.Dataset) -> tuple[_Series, NDArray[np.intp], NDArray[np.intp]]:
    """Without those shorter than the least outage length. One that the period cuts may be longer, so it stays."""
    series = _Series(result, ["available", "hpl", "visible"])
    starts, stops = series.runs(~series.table["available"])
    is_long = (stops - starts) * result.attrs["interval_s"] >= result.attrs["least_outage_s"]
    epochs = result.sizes["time"]
    is_listed = is_long | (starts % (epochs + 1) == 0) | (stops % (epochs + 1) == epochs)
    return series, starts[is_listed], stops[is_listed]


def raim_gaps(result: xr.Dataset) -> list[Row]:
    """Each site's windows joined where they overlap, so that a gap counts once for all phases, modes and masks."""
    gaps: list[Row] = []
    order = {name: index for index, name in enumerate(result["site"].values)}
    for window in sorted(
        raim_windows(result), key=lambda window: (order[window["site"]], window["start"])
    ):
        if not gaps or gaps[-1]["site"] != window["site"] or window["start"] >= gaps[-1]["end"]:
            gaps.append(
                {key: window[key] for key in ("site", "start", "end", "fewest_visible", "cut_off")}
                | {"lost": {}}
            )
        gap = gaps[-1]
        gap["end"], gap["cut_off"] = (
            max(gap["end"], window["end"]),
            gap["cut_off"] or window["cut_off"],
        )
        gap["fewest_visible"] = min(gap["fewest_visible"], window["fewest_visible"])
        case = f"{window['requirement']} {window['mode']}" + (
            f" {window['mask']:g}°" if "mask" in result.dims else ""
        )
        gap["lost"][case] = gap["lost"].get(case, 0.0) + window["duration_min"]
    return gaps


def raim_windows(result: xr.Dataset) -> list[Row]:
    """In order of site and time."""
    series, starts, stops = _raim_runs(result)
    return [
        series.row((*place_keys(result), "requirement", "mode", "mask"), case, epochs)
        | {
            "fewest_visible": plain(series.table["visible"][case][epochs].min()),
            "worst_hpl_m": plain(series.table["hpl"][case][epochs].max()),
            "cut_off": epochs.start == 0 or epochs.stop == result.sizes["time"],
        }
        | ({"distance_nm": float(result["distance"][epochs.start])} if is_route(result) else {})
        for case, epochs in series.located(starts, stops)
    ]
