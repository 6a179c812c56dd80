"""The windows without RAIM, on a timeline and on a map, and the levels behind them."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr

import gnss
from gnss.page.charts import maps
from gnss.page.charts.style import (
    BAD,
    COLOURS,
    GOOD,
    INK,
    Chart,
    Json,
    as_text,
    axis,
    by_time,
    cases,
    numbers,
    stamp,
    time_axis,
)

_MARGIN_DEG = 3.0


def draw(result: xr.Dataset) -> list[Chart]:
    """At sites, or along a route."""
    windows = gnss.intervals(result)
    if result.sizes.get("site") == 1:
        result = result.isel(site=0)
    return [_timeline(result, windows), _map(result, windows), _levels(result)]


def _timeline(result: xr.Dataset, windows: list[dict[str, Any]]) -> Chart:
    """Every loss is drawn from the values by time, even one that is too short to be listed."""
    available, step_ms = result["available"], 1000 * result.attrs["interval_s"]
    times = result["time"].values
    labels, bars = [], []
    for at, label in cases(available, "time"):
        labels.append(as_text(label) or "RAIM")
        edges = np.diff((~available.isel(at).values).astype(int), prepend=0, append=0)
        for first, stop in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
            bars.append((labels[-1], stamp(times[first]), float(stop - first) * step_ms))
    bar = {"type": "bar", "orientation": "h", "width": 0.6, "showlegend": True}
    traces: list[Json] = [
        bar
        | {
            "y": labels,
            "base": stamp(times[0]),
            "x": [len(times) * step_ms] * len(labels),
            "name": "RAIM",
            "marker": {"color": GOOD},
            "hoverinfo": "skip",
        },
        bar
        | {
            "y": [label for label, _, _ in bars],
            "base": [start for _, start, _ in bars],
            "x": [length_ms for _, _, length_ms in bars],
            "hovertext": [
                f"{length_ms / 60_000:g} min without RAIM<br>from {start} UTC"
                for _, start, length_ms in bars
            ],
            "hoverinfo": "text",
            "name": "no RAIM",
            "marker": {"color": BAD, "line": {"color": BAD, "width": 1.5}},
        },
    ]
    layout = {
        "barmode": "overlay",
        "xaxis": time_axis(),
        "yaxis": axis(type="category", autorange="reversed", showgrid=False, ticksuffix=" "),
    }
    caption = "fd is fault detection; fde is detection and exclusion."
    if len(bars) > len(windows):
        caption += " Windows shorter than the least outage are drawn, but not listed."
    return Chart(
        "timeline",
        "Windows without RAIM",
        caption,
        traces,
        layout,
        True,
        height_rem=7 + 1.7 * len(labels),
    )


def _map(result: xr.Dataset, windows: list[dict[str, Any]]) -> Chart:
    lat, lon = (
        np.atleast_1d(result["lat"].values),
        np.unwrap(np.atleast_1d(result["lon"].values), period=360),
    )
    lon = lon + 360 * (lon.min() < -180)
    available = result["available"]
    if result["lat"].dims == ("time",):
        is_lost = ~available.values.reshape(-1, len(lat)).all(0)
        traces = [
            {
                "x": numbers(lon),
                "y": numbers(lat),
                "mode": "lines",
                "line": {"color": COLOURS[0], "width": 2.5},
                "name": "route",
                "hovertext": [f"{stamp(time)} UTC" for time in result["time"].values],
                "hoverinfo": "text",
            },
            _marks(
                lon[is_lost],
                lat[is_lost],
                [f"no RAIM at {stamp(time)} UTC" for time in result["time"].values[is_lost]],
                "no RAIM",
                BAD,
            ),
        ]
    else:
        names = np.atleast_1d(result["site"].values)
        is_lost = np.atleast_1d(
            ~available.all([dim for dim in available.dims if dim != "site"]).values
        )
        texts = np.array(
            [
                f"{as_text(name)}: {sum(window['site'] == name for window in windows)} windows"
                for name in names
            ]
        )
        traces = [
            _marks(lon[which], lat[which], texts[which].tolist(), label, colour)
            for which, label, colour in (
                (~is_lost, "RAIM throughout", COLOURS[2]),
                (is_lost, "loses RAIM", BAD),
            )
        ]
    width = max(np.ptp(lon) * 1.15, np.ptp(lat) * 1.5, 3 * _MARGIN_DEG)
    height = max(np.ptp(lat) * 1.15, width * 0.55)
    x, y = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    shores, layout, _ = maps.base(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
    return Chart(
        "map",
        "Where",
        "A loss in any case is marked. Coastlines: GSHHG.",
        [shores, *traces],
        layout,
    )


def _marks(lon: Any, lat: Any, texts: list[str], name: str, colour: str) -> Json:
    return {
        "x": numbers(lon),
        "y": numbers(lat),
        "mode": "markers",
        "marker": {"color": colour, "size": 10},
        "name": name,
        "hovertext": texts,
        "hoverinfo": "text",
        "showlegend": True,
    }


def _levels(result: xr.Dataset) -> Chart:
    """Cases that share their levels, as the phases of flight often do, are drawn once."""
    x, levels, traces = by_time(result), result["hpl"], []
    if "requirement" in levels.dims and levels.equals(
        levels.isel(requirement=0, drop=True).broadcast_like(levels)
    ):
        levels = levels.isel(requirement=0)
    for at, label in cases(levels, "time"):
        name = as_text(f"HPL, {label}" if label else "HPL")
        traces.append(
            {
                **x,
                "y": numbers(levels.isel(at)),
                "mode": "lines",
                "line": {"width": 1.2},
                "name": name,
                "hovertemplate": "%{y:.0f} m",
            }
        )
    limits, dashes = result["hal"], cycle(("dot", "dash", "dashdot"))
    for at, label in cases(limits, "time"):
        traces.append(
            {
                **x,
                "y": numbers(np.broadcast_to(limits.isel(at).values, result.sizes["time"])),
                "mode": "lines",
                "line": {"color": INK, "width": 1, "dash": next(dashes)},
                "name": f"{label} limit".strip(),
                "hovertemplate": "%{y:.0f} m",
            }
        )
    span = [
        float(np.log10(min(levels.fillna(np.inf).min(), limits.min()) * 0.8)),
        float(np.log10(limits.max() * 2)),
    ]
    layout = {
        "xaxis": time_axis(),
        "yaxis": axis("metres", type="log", range=span, dtick=1),
        "hovermode": "x unified",
    }
    return Chart("levels", "Protection levels", "A gap has too few satellites.", traces, layout)
