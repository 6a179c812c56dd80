"""A grid over coastlines, and the base of every other map."""

from itertools import islice

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import gnss
from gnss.page.charts.style import (
    COLOURS,
    INK,
    Chart,
    Json,
    as_text,
    availability_text,
    axis,
    cases,
    nines,
    numbers,
)

MOST_MAPS = 6
_NINES, _MOST_DOTS = 5, 5000
_MET = "#4b0082"
_BAR = {
    "thickness": 12,
    "outlinewidth": 0,
    "orientation": "h",
    "y": 0,
    "yref": "container",
    "yanchor": "bottom",
    "len": 0.9,
    "ypad": 2,
}


def base(west: float, south: float, east: float, north: float) -> tuple[Json, Json, float]:
    """The coastlines' trace, the layout, and the height over the width."""
    south, north = max(south, -90), min(north, 90)
    stretch = 1 / max(np.cos(np.radians((south + north) / 2)), 0.3)
    lon, lat = gnss.coastline(west, south, east, north).T
    shores = {
        "x": numbers(lon),
        "y": numbers(lat),
        "mode": "lines",
        "line": {"color": INK, "width": 0.7},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    frame: Json = {
        "constrain": "domain",
        "showgrid": False,
        "showline": True,
        "mirror": True,
        "linecolor": "#9aa5b1",
    }
    step = next(
        step
        for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90)
        if step * 7 >= min(east - west, 630)
    )
    ticks = np.arange(np.ceil(west / step), east / step + 1e-9) * step
    labels = [f"{(tick + 180) % 360 - 180:.4g}°" for tick in ticks]
    layout = {
        "xaxis": axis(range=[west, east], tickvals=numbers(ticks), ticktext=labels, **frame),
        "yaxis": axis(
            range=[south, north], ticksuffix="°", scaleanchor="x", scaleratio=stretch, **frame
        ),
        "hovermode": "closest",
    }
    return shores, layout, float((north - south) * stretch / (east - west))


def draw(result: xr.Dataset) -> list[Chart]:
    """One for each case, and for a comparison the changes from the first almanac."""
    lost = result["unavailability"]
    every = list(cases(lost, "lat", "lon"))
    more = (
        f" Only {MOST_MAPS} of the {len(every)} cases are drawn." if len(every) > MOST_MAPS else ""
    )
    charts = [
        _availability(result.isel(at), label or "Availability", more, len(every) == 1)
        for at, label in every[:MOST_MAPS]
    ]
    if "almanac" in result.dims:
        change = result["availability_change"].isel(almanac=slice(1, None))
        for at, label in islice(cases(change, "lat", "lon"), MOST_MAPS):
            charts.append(
                _difference(change.isel(at), f"{label}: change from {result['almanac'].values[0]}")
            )
    return charts


def _edges(cells: xr.Dataset | xr.DataArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Of the cells, in longitude and in latitude."""
    lon, lat = cells["lon"].values, cells["lat"].values
    step = max([*np.diff(lon[:2]), *np.diff(lat[:2])], default=1.0)
    return np.append(lon, lon[-1] + step) - step / 2, np.append(lat, lat[-1] + step) - step / 2


def _heatmap(cells: xr.Dataset | xr.DataArray, values: object, texts: list[list[str]]) -> Json:
    x, y = _edges(cells)
    return {
        "type": "heatmap",
        "x": numbers(x, 10),
        "y": numbers(y, 10),
        "z": numbers(np.asarray(values), 4),
        "customdata": [
            [f"{lat:.10g},{lon - 360 if lon > 180 else lon:.10g}" for lon in cells["lon"].values]
            for lat in cells["lat"].values
        ],
        "text": texts,
        "hovertemplate": "%{customdata}<br>%{text}<extra></extra>",
    }


def _availability(cells: xr.Dataset, title: str, more: str, is_wide: bool) -> Chart:
    lost, risk, meets = (
        cells[name].values for name in ("unavailability", "continuity_risk", "meets_requirement")
    )
    texts = [
        [_cell_text(*cell) for cell in zip(*row, strict=True)]
        for row in zip(lost.tolist(), risk.tolist(), meets.tolist(), strict=True)
    ]
    heatmap = _heatmap(cells, -np.log10(lost.clip(10.0**-_NINES, 1)), texts) | {
        "zmin": 0,
        "zmax": _NINES,
        "colorscale": [
            [0, "#f4f1ea"],
            [0.2, "#f3e39b"],
            [0.4, "#a9d8a0"],
            [0.6, "#5bb8b4"],
            [0.8, "#3d8fc4"],
            [1, "#5a6fc0"],
        ],
        "colorbar": _BAR
        | {
            "tickvals": list(range(_NINES + 1)),
            "ticktext": [nines(count) for count in range(_NINES + 1)],
        },
    }
    x, y = _edges(cells)
    shores, layout, shape = base(x[0], y[0], x[-1], y[-1])
    traces = [heatmap, shores]
    if "median_vpl" in cells:
        within = (cells["median_vpl"] <= cells["val"]).values
        traces.append(
            _outline(within, x, y, "median VPL within the limit", {"color": COLOURS[1], "width": 2})
        )
    name = "requirement met" if meets.any() else "requirement met nowhere"
    if 0 < meets.sum() <= _MOST_DOTS:
        name += ": dotted cells"
        rows, columns = np.nonzero(meets)
        dots = {
            "x": numbers(cells["lon"].values[columns]),
            "y": numbers(cells["lat"].values[rows]),
            "mode": "markers",
        }
        traces.append(
            dots
            | {"marker": {"size": 2.5, "color": _MET}, "hoverinfo": "skip", "showlegend": False}
        )
    traces.append(_outline(meets, x, y, name, {"color": _MET, "width": 2}))
    caption = f"Mean availability of each cell.{more} Coastlines: GSHHG."
    return Chart("map", title, caption, traces, layout, is_wide, shape)


def _cell_text(lost: float, risk: float, meets: bool) -> str:
    continuity = "no service" if np.isnan(risk) else f"continuity risk {risk:.2e}"
    return (
        f"availability {availability_text(lost)}<br>{continuity}<br>{'met' if meets else 'not met'}"
    )


def _outline(
    inside: NDArray[np.bool_], x: NDArray[np.float64], y: NDArray[np.float64], name: str, line: Json
) -> Json:
    """Along the cells' edges, since nothing is known between their centres."""
    padded, points = np.pad(inside, 1), [(np.nan, np.nan)]
    for row, column in np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1]):
        points += [(x[column], y[row]), (x[column], y[row + 1]), (np.nan, np.nan)]
    for row, column in np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1]):
        points += [(x[column], y[row]), (x[column + 1], y[row]), (np.nan, np.nan)]
    lon, lat = numbers(np.transpose(points), 10)
    return {
        "x": lon,
        "y": lat,
        "mode": "lines",
        "line": line,
        "name": as_text(name),
        "hoverinfo": "skip",
        "showlegend": True,
    }


def _difference(change: xr.DataArray, title: str) -> Chart:
    """On a scale of decades either way from zero."""
    values = change.values
    top = int(np.ceil(np.log10(max(np.abs(values).max(), 1e-12))))
    scaled = np.sign(values) * np.log10(np.maximum(np.abs(values) / 10.0 ** (top - 4), 1))
    labels = [f"−1e{top}", f"−1e{top - 2}", "0", f"+1e{top - 2}", f"+1e{top}"]
    heatmap = _heatmap(
        change, scaled, [[f"change {value:+.2e}" for value in row] for row in values.tolist()]
    ) | {
        "zmin": -4,
        "zmax": 4,
        "colorscale": [[0, "#c4451c"], [0.5, "#f7f7f7"], [1, "#2f7fbe"]],
        "colorbar": _BAR | {"tickvals": [-4, -2, 0, 2, 4], "ticktext": labels},
    }
    x, y = _edges(change)
    shores, layout, shape = base(x[0], y[0], x[-1], y[-1])
    caption = "The change in mean availability: blue is better. Coastlines: GSHHG."
    return Chart("difference", title, caption, [heatmap, shores], layout, shape=shape)
