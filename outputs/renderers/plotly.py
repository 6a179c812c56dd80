"""Draw a chart for the page, as one Plotly figure for each of its panels.

The figures are plain dictionaries that the browser draws, so Plotly's Python package is not imported. They use
nothing that Plotly would have to download.
"""

from dataclasses import dataclass, field
from html import escape
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from outputs.charts import BLUE, RED, Axis, Bars, Cells, Chart, Limit, Lines, Map, Series, SkyPlot
from outputs.geography import airports, borders, coastline

Json = dict[str, Any]

_INK = "#1c2733"
_FAINT = "#e4e9ee"
_UNUSED = "#9aa5b1"
_MOST_MOMENTS = 360
_MOST_CROSSES = 12_000
_LINES: dict[str, Json] = {
    "line": {"width": 1.6},
    "steps": {"width": 1.4, "shape": "hv"},
    "dashed": {"width": 1.4, "dash": "dash"},
    "limit": {"width": 1.2, "dash": "dot"},
    "thick": {"width": 6},
}
_MARKERS = {
    "dot": ("circle", 3),
    "circle": ("circle", 8),
    "ring": ("circle-open", 8),
    "cross": ("x", 8),
    "triangle": ("triangle-up", 11),
    "star": ("star", 13),
}
_LAYOUT = {
    "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": _INK},
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    "hoverlabel": {"bgcolor": "white", "font": {"color": _INK}, "namelength": -1},
    "shapes": [],
}


@dataclass
class Card:
    """One panel as the page shows it."""

    traces: list[Json]
    layout: Json
    title: str = ""
    caption: str = ""
    is_wide: bool = False
    shape: float | None = None  # of a map: its height over its width
    height_rem: float | None = None
    moments: Json = field(
        default_factory=dict
    )  # of a sky plot: what the time slider shows in the last trace

    @property
    def figure(self) -> Json:
        return {"data": self.traces, "layout": _LAYOUT | self.layout, "moments": self.moments}


def draw(chart: Chart) -> list[Card]:
    """A card for each panel."""
    cards = []
    for panel in chart.panels:
        card: Card = _DRAWERS[type(panel)](panel)
        card.title = panel.title or chart.title
        if len(chart.panels) > 1 and isinstance(panel, Lines) and not panel.title:
            card.title += f": {panel.y.label or panel.x.label}"
        card.caption = chart.caption + card.caption
        card.is_wide &= len(chart.panels) == 1
        cards.append(card)
    return cards


def _text(text: object) -> str:
    """Plotly reads a little HTML in its labels, and %{...} in hover texts."""
    return escape(str(text), quote=False).replace("%{", "&#37;{")


def _values(values: ArrayLike, digits: int = 6) -> list[Any]:
    """Nested as the array is, with None for NaN. Times are text, as Plotly would read numbers in the local zone."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return list(np.datetime_as_string(array, "ms").tolist())
    if array.ndim > 1:
        return [_values(row, digits) for row in array]
    with np.errstate(all="ignore"):
        scale = 10 ** (digits - 1 - np.floor(np.log10(np.abs(array, dtype=float))))
        rounded = np.where(np.isfinite(scale), np.round(array * scale) / scale, array)
    return list(np.where(np.isfinite(array), rounded, np.array(None)).tolist())


def _axis(axis: Axis, **more: Any) -> Json:
    layout: Json = {
        "title": {"text": _text(axis.label), "standoff": 6},
        "automargin": True,
        "gridcolor": _FAINT,
        "zeroline": False,
        "ticklabelstandoff": 4,
        "exponentformat": "e",
    }
    if axis.scale == "time":
        layout |= {"type": "date", "hoverformat": "%Y-%m-%d %H:%M:%S"}
    if axis.is_logarithmic:
        layout["type"] = "log"
    if axis.ends:
        layout["range"] = _values(np.log10(axis.ends) if axis.is_logarithmic else axis.ends, 10)
    if ticks := axis.ticks:
        layout |= {"tickvals": list(ticks), "ticktext": [_text(label) for label in ticks.values()]}
    return layout | more


def _trace(series: Series, name: str = "", digits: int = 6) -> Json:
    trace: Json = {
        "x": _values(series.x, digits),
        "y": _values(series.y, digits),
        "name": _text(series.label or name),
        "showlegend": bool(series.label),
        "mode": "+".join(["lines"] * (series.style != "none") + ["markers"] * bool(series.marker)),
        "line": _LINES.get(series.style, {}) | {"color": series.colour},
        "hovertemplate": "%{y:.3~g}",
    }
    if series.marker:
        symbol, size = _MARKERS[series.marker]
        trace["marker"] = {"symbol": symbol, "size": size, "color": series.colour}
    if len(series.texts):
        trace |= {"text": [_text(text) for text in series.texts], "hovertemplate": "%{text}"}
    return trace


def _limit(limit: Limit, is_named: bool) -> Json:
    across = "y" if limit.of == "x" else "x"
    return {
        "type": "line",
        f"{across}ref": "paper",
        f"{across}0": 0,
        f"{across}1": 1,
        f"{limit.of}0": limit.value,
        f"{limit.of}1": limit.value,
        "line": _LINES["limit"] | {"color": _INK},
        "name": limit.label,
        "showlegend": is_named,
    }


def _lines(panel: Lines) -> Card:
    traces = []
    for band in panel.bands:
        edge = Series(
            np.r_[band.x, band.x[::-1]], np.r_[band.high, band.low[::-1]], band.label, band.colour
        )
        traces.append(
            _trace(edge)
            | {"fill": "toself", "line": {"width": 0, "color": band.colour}, "hoverinfo": "skip"}
        )
    traces += [_trace(series, panel.y.label) for series in panel.series]
    layout = {
        "xaxis": _axis(panel.x),
        "yaxis": _axis(panel.y),
        "shapes": [_limit(limit, index == 0) for index, limit in enumerate(panel.limits)],
        "hovermode": "x unified"
        if all(series.style != "none" for series in panel.series)
        else "closest",
        "showlegend": True,
    }
    rows = len(panel.y.names or ()) if not panel.y.label else 0
    return Card(traces, layout, height_rem=8 + 1.4 * rows if rows else None)


def _bars(panel: Bars) -> Card:
    traces = []
    for periods in panel.periods:
        starts = np.array(periods.starts, "M8[ms]")
        lengths_ms = (np.array(periods.ends, "M8[ms]") - starts).astype(float)
        texts = zip(lengths_ms / 60_000, np.datetime_as_string(starts, "s"), strict=True)
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "width": 0.6,
                "name": _text(periods.label),
                "showlegend": True,
                "y": periods.rows,
                "base": _values(starts),
                "x": lengths_ms.tolist(),
                "marker": {
                    "color": periods.colour,
                    "line": {"color": periods.colour, "width": 1.5},
                },
                "hovertext": [f"{minutes:g} min from {start} UTC" for minutes, start in texts],
                "hoverinfo": "text" if periods is panel.periods[-1] else "skip",
            }
        )
    rows = Axis("", span=(len(panel.rows) - 0.5, -0.5), names=dict(enumerate(panel.rows)))
    layout = {"barmode": "overlay", "xaxis": _axis(panel.x), "yaxis": _axis(rows, showgrid=False)}
    return Card(traces, layout, is_wide=True, height_rem=7 + 1.7 * len(panel.rows))


def _polar(series: Series) -> Json:
    trace = _trace(series, digits=4)
    del trace["hovertemplate"]
    return {
        "type": "scatterpolar",
        "theta": trace.pop("x"),
        "r": trace.pop("y"),
        "hoverinfo": "skip",
    } | trace


def _ring(elevations_deg: ArrayLike, name: str, fill: str, colour: str) -> Json:
    """Filled from the horizon up to these elevations, which are at each whole degree of azimuth."""
    around = np.arange(361)
    edge = np.r_[np.broadcast_to(elevations_deg, 360)[around % 360], np.zeros(361)]
    ring = _polar(Series(np.r_[around, around[::-1]], edge, name))
    return ring | {"fill": "toself", "fillcolor": fill, "line": {"color": colour, "width": 0.5}}


def _sky(panel: SkyPlot) -> Card:
    shown = slice(None, None, ceil(len(panel.times) / _MOST_MOMENTS))
    azimuth_deg = panel.azimuth_deg[shown]
    elevation_deg = np.where(panel.elevation_deg[shown] >= 0, panel.elevation_deg[shown], np.nan)
    masks_deg = sorted({min(panel.masks_deg), max(panel.masks_deg)})
    traces = [
        _ring(mask_deg, f"mask {mask_deg:g}°", "rgba(213,94,0,0.18)", RED) for mask_deg in masks_deg
    ]
    if panel.skyline_deg is not None:
        traces.append(_ring(panel.skyline_deg, "skyline", "rgba(107,84,52,0.55)", "#6b5434"))
    x, y = (
        np.pad(own.T, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
        for own in (azimuth_deg, elevation_deg)
    )
    is_kept = (y >= 0) | np.roll(
        y >= 0, 1
    )  # with one point below the horizon, which breaks the line
    traces.append(
        _polar(Series(x[is_kept], y[is_kept])) | {"line": {"color": "#c3d5e3", "width": 0.8}}
    )
    traces += [_polar(mark) | {"cliponaxis": False} for mark in panel.marks]
    satellites = {
        "type": "scatterpolar", "mode": "markers+text", "textposition": "top center", "showlegend": False,
        "marker": {"size": 11, "line": {"color": "white", "width": 1}}, "hoverinfo": "text", "textfont": {"size": 11},
        "cliponaxis": False,
    }  # fmt: skip
    radial = {
        "range": [90, 0], "tickvals": [30, 60], "ticksuffix": "°", "showline": False, "ticks": "", "gridcolor": _FAINT,
        "angle": 90, "tickangle": 90,
    }  # fmt: skip
    angular = {
        "direction": "clockwise", "tickvals": [0, 90, 180, 270], "ticktext": list("NESW"), "gridcolor": _FAINT,
        "linecolor": _INK, "ticks": "",
    }  # fmt: skip
    layout = {
        "polar": {"radialaxis": radial, "angularaxis": angular},
        "dragmode": False,
        "margin": {"l": 24, "r": 24, "t": 24, "b": 24},
        "legend": {
            "x": 0,
            "y": 1,
            "xref": "container",
            "yref": "paper",
            "bgcolor": "rgba(0,0,0,0)",
        },
    }
    moments = {
        "times": [
            time.replace("T", " ")
            for time in np.datetime_as_string(panel.times[shown], "s").tolist()
        ],
        "names": panel.names,
        # In tenths of a degree, and -1 below the horizon.
        "azimuths": np.nan_to_num(10 * azimuth_deg).round().astype(int).tolist(),
        "elevations": np.nan_to_num(10 * elevation_deg, nan=-1).round().astype(int).tolist(),
        "state": panel.state[shown].astype(int).tolist(),
        "states": [
            {
                "label": state.label,
                "isUsed": state.is_used,
                "colour": RED if state.is_critical else BLUE if state.is_used else _UNUSED,
                "symbol": "square"
                if state.is_critical
                else "circle"
                if state.is_used
                else "circle-open",
            }
            for state in panel.states
        ],
    }
    key = " Blue is used, and hollow grey is not. The loss of a red square alone would end the service."
    return Card([*traces, satellites], layout, caption=key, moments=moments)


def _cells(cells: Cells) -> list[Json]:
    lon, lat = ((edges[1:] + edges[:-1]) / 2 for edges in (cells.lon_edges, cells.lat_edges))
    lons = [f"{own - 360 if own > 180 else own:.10g}" for own in lon.round(9).tolist()]
    bar = {
        "thickness": 12, "outlinewidth": 0, "orientation": "h", "y": 0, "yref": "container", "yanchor": "bottom",
        "len": 0.9, "ypad": 2, "tickvals": list(cells.colours.ticks), "ticktext": list(cells.colours.ticks.values()),
    }  # fmt: skip
    describe = cells.describe or (lambda row, column: f"{cells.values[row, column]:.3g}")
    traces: list[Json] = [
        {
            "type": "heatmap",
            "x": _values(cells.lon_edges, 10),
            "y": _values(cells.lat_edges, 10),
            "z": _values(cells.colours.shares(cells.values), 4),
            "zmin": 0,
            "zmax": 1,
            "colorscale": [
                [at / (len(cells.colours.bar) - 1), colour]
                for at, colour in enumerate(cells.colours.bar)
            ],
            "colorbar": bar,
            "customdata": [
                [f"{north:.10g},{east}" for east in lons] for north in lat.round(9).tolist()
            ],
            "text": [
                [_text(describe(row, column)) for column in range(len(lon))]
                for row in range(len(lat))
            ],
            "hovertemplate": "%{customdata}<br>%{text}<extra></extra>",
        }
    ]
    if cells.marked is not None and cells.marked.any():
        rows, columns = (
            indices[:: ceil(len(indices) / _MOST_CROSSES)] for indices in np.nonzero(cells.marked)
        )
        crosses = _trace(
            Series(lon[columns], lat[rows], cells.marked_label, style="none", marker="cross"),
            digits=10,
        )
        marker = {"symbol": "x-thin", "size": 4, "line": {"color": "#b8b8b8", "width": 0.8}}
        traces.append(crosses | {"marker": marker, "hoverinfo": "skip", "hovertemplate": None})
    return traces


def _map(panel: Map) -> Card:
    window = panel.window
    lon, lat = coastline(*window).T
    shores = _trace(Series(lon, lat)) | {"line": {"color": _INK, "width": 0.7}}
    frontiers = _trace(Series(*borders(*window).T)) | {"line": {"color": "#666666", "width": 0.5}}
    codes, lon, lat = airports(*window)
    fields = _trace(Series(lon, lat, style="none", marker="dot", texts=codes))
    fields["marker"] = {
        "symbol": "square",
        "size": 4,
        "color": "white",
        "line": {"color": _INK, "width": 0.6},
    }
    if panel.cells:  # so that a click reaches the cell below
        fields = {key: value for key, value in fields.items() if key != "text"}
    traces = [*(_cells(panel.cells) if panel.cells else ())]
    for trace in (
        shores,
        frontiers,
        fields,
        *(_trace(series, digits=10) for series in panel.series),
    ):
        traces.append(
            trace if "text" in trace else trace | {"hoverinfo": "skip", "hovertemplate": None}
        )
    frame = {
        "constrain": "domain",
        "showgrid": False,
        "showline": True,
        "mirror": True,
        "linecolor": _UNUSED,
        "automargin": False,  # a map keeps its shape, so margins that follow its ticks would never settle
    }
    scale = {"ticksuffix": "°", "scaleanchor": "x", "scaleratio": window.stretch}
    layout = {
        "xaxis": _axis(Axis("", span=(window.west, window.east), names=window.lon_ticks), **frame),
        "yaxis": _axis(Axis("", span=(window.south, window.north)), **frame, **scale),
        "margin": {"l": 44, "r": 16, "t": 8, "b": 26},
        "hovermode": "closest",
    }
    return Card(
        traces, layout, is_wide=bool(panel.cells), shape=window.shape if panel.cells else None
    )


_DRAWERS: dict[type, Any] = {Lines: _lines, Bars: _bars, SkyPlot: _sky, Map: _map}
