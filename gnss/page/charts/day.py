"""Availability, continuity and levels through the period, for one almanac or for several."""

from itertools import cycle

import numpy as np
import xarray as xr

from gnss.page.charts.style import (
    COLOURS,
    LEAST,
    Chart,
    Json,
    as_text,
    availability_text,
    axis,
    by_time,
    cases,
    limit_line,
    log_axis,
    numbers,
    stamp,
    time_axis,
)

_LINE = {"mode": "lines", "line": {"width": 1.4}}
_LEVELS = {"vpl": "VPL", "hpl": "HPL", "lpl": "LPL"}
_HEADROOM = 3  # times the largest limit, beyond which a level leaves the chart


def worst_site(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The least available site, and a sentence that says so if there are others."""
    lost = result["unavailability"]
    site = result.isel(
        site=int(lost.mean([dim for dim in lost.dims if dim != "site"]).values.argmax())
    )
    if result.sizes["site"] == 1:
        return site, ""
    return (
        site,
        f"At {site['site'].item()}, the least available of the {result.sizes['site']} sites. ",
    )


def draw(site: xr.Dataset, remark: str) -> list[Chart]:
    """For one site and one almanac."""
    x, layout = by_time(site), {"xaxis": time_axis(), "hovermode": "x unified"}
    return [
        _levels(site, remark, x, layout),
        _availability(site, "Availability", remark, x, layout, site),
        _continuity(site, remark, x, layout),
    ]


def compare(site: xr.Dataset, remark: str) -> list[Chart]:
    """The almanacs side by side on one scale, and then their differences from the first."""
    x = {"x0": 0, "dx": site.attrs["interval_s"] / 3600}
    layout = {"xaxis": axis("hours from the start", hoverformat=".2f"), "hovermode": "x unified"}
    charts = []
    for index, name in enumerate(site["almanac"].values):
        own = site.isel(almanac=index)
        start = stamp(site["start"].values[index])
        charts.append(_availability(own, str(name), f"{remark}From {start} UTC. ", x, layout, site))
    if len(set(site["start"].values)) > 1:
        remark += "The periods start at different times; give a start to compare like with like. "
    lost = site["unavailability_series"]
    first, others = lost.isel(almanac=0, drop=True), lost.isel(almanac=slice(1, None))
    traces = [
        {
            **x,
            **_LINE,
            "y": numbers(change.isel(at)),
            "name": as_text(label),
            "hovertemplate": "%{y:+.2e}",
        }
        for change in [first - others]
        for at, label in cases(change, "time")
    ]
    difference = Chart(
        "difference",
        f"Change in availability from {site['almanac'].values[0]}",
        f"{remark}Above zero is better.",
        traces,
        layout | {"yaxis": axis(exponentformat="e", zeroline=True), "showlegend": True},
    )
    return [*charts, difference, _levels(site, remark, x, layout)]


def _availability(
    site: xr.Dataset, title: str, remark: str, x: Json, layout: Json, scale: xr.Dataset
) -> Chart:
    lost, limit = site["unavailability_series"], 1 - site.attrs["required_availability"]
    traces = [
        {
            **x,
            **_LINE,
            "y": numbers(lost.isel(at).clip(LEAST)),
            "text": [availability_text(value) for value in lost.isel(at).values.tolist()],
            "name": as_text(label) or "availability",
            "hovertemplate": "%{text}",
        }
        for at, label in cases(lost, "time")
    ]
    layout = layout | {
        "yaxis": log_axis(scale["unavailability_series"].values, limit, is_availability=True),
        "shapes": [limit_line(max(limit, LEAST), "required mean")],
    }
    caption = f"{remark}The chance of a service at each epoch, over all satellite failure states."
    return Chart("availability", title, caption, traces, layout)


def _continuity(site: xr.Dataset, remark: str, x: Json, layout: Json) -> Chart:
    risk, limit = site["continuity_risk_series"], site.attrs["required_continuity_risk"]
    traces = [
        {
            **x,
            **_LINE,
            "y": numbers(risk.isel(at).clip(LEAST)),
            "name": as_text(label) or "risk",
            "hovertemplate": "%{y:.2e}",
        }
        for at, label in cases(risk, "time")
    ]
    layout = layout | {
        "yaxis": log_axis(risk.values, limit, is_availability=False),
        "shapes": [limit_line(max(limit, LEAST), "greatest allowed")],
    }
    caption = f"{remark}The chance of losing the service within {site.attrs['window_s']:g} s. A gap has no service."
    return Chart("continuity", "Continuity risk", caption, traces, layout)


def _levels(site: xr.Dataset, remark: str, x: Json, layout: Json) -> Chart:
    if "vpl" in site:
        title, levels = (
            "Protection levels",
            {label: site[name] for name, label in _LEVELS.items() if name in site},
        )
        vertical_m, horizontal_m = site["val"].values, site["hal"].item()
    else:
        title, levels = (
            "Accuracy, 2σ",
            {"vertical": 2 * site["sigma_v"], "horizontal": 2 * site["sigma_h"]},
        )
        vertical_m, horizontal_m = site["vertical_limit"].values, site.attrs["horizontal_limit_m"]
    limits = [(value_m, "vertical limit") for value_m in np.unique(vertical_m).tolist()]
    if "almanac" in site.dims:
        levels = dict(list(levels.items())[:1])
    else:
        limits.append((horizontal_m, "horizontal limit"))
    traces, colours = [], cycle(COLOURS)
    for name, values in levels.items():
        for at, label in cases(values, "time"):
            traces.append(
                {
                    **x,
                    "mode": "lines",
                    "line": {"width": 1.4, "color": next(colours)},
                    "y": numbers(values.isel(at)),
                    "name": as_text(f"{name}, {label}" if label else name),
                    "hovertemplate": "%{y:.2f} m",
                }
            )
    shapes = [
        limit_line(
            value_m,
            label,
            COLOURS[label.startswith("h")] if len(traces) == len(levels) else "black",
        )
        for value_m, label in limits
    ]
    limit_m = max(value_m for value_m, _ in limits)
    highest_m = max(float(values.fillna(0).max()) for values in levels.values())
    top_m = 1.06 * min(max(highest_m, limit_m), _HEADROOM * limit_m)
    layout = layout | {"yaxis": axis("metres", range=[0, top_m]), "shapes": shapes}
    return Chart(
        "levels", title, f"{remark}With no satellite failed. A gap has no solution.", traces, layout
    )
