"""Draw a chart with Matplotlib, for reports and for PNG, SVG and PDF files."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from math import ceil
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import colors, dates, font_manager, patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from outputs.charts import (
    COLOURS,
    Axis,
    Bars,
    Cells,
    Chart,
    ColourScale,
    Lines,
    Map,
    Panel,
    Series,
    SkyPlot,
)
from outputs.files import replacing
from outputs.geography import airports, borders, coastline
from outputs.tables import printable

_WIDTH_IN = 9.0
_TITLE_WIDTH = 120
_LIMIT: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.2}
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "steps": {"drawstyle": "steps-post", "linewidth": 0.9},
    "dashed": {"linestyle": "--"},
    "limit": {"linestyle": ":"},
    "thick": {"linewidth": 5},
    "none": {"linestyle": ""},
}
_MARKERS: dict[str, dict[str, Any]] = {
    "": {},
    "dot": {"marker": ".", "markersize": 3, "rasterized": True},
    "circle": {"marker": "o", "markersize": 5},
    "ring": {"marker": "o", "markersize": 5, "fillstyle": "none"},
    "cross": {"marker": "X", "markersize": 6, "markeredgewidth": 0},
    "triangle": {"marker": "^", "markersize": 8},
    "star": {"marker": "*", "markersize": 12, "markeredgecolor": "white"},
}
_WIDE_FONTS = ("Noto Sans CJK JP", "IPAexGothic", "IPAGothic", "Hiragino Sans", "Yu Gothic", "Meiryo")  # fmt: skip
_DRAWING = threading.RLock()  # Matplotlib's settings and fonts belong to the whole process
# in a sky plot: the room that a name needs, and the most satellites to name
_LABEL_DEG = 7
_MOST_NAMED = 45
_MOST_NAMED_AIRPORTS = 30
_FINEST_CELLS = 40_000


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"]


@contextmanager
def _styled() -> Iterator[None]:
    """Users' text is never read as mathematics."""
    settings: Any = {
        "font.family": _fonts(), "font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8, "text.parse_math": False,
        "text.usetex": False, "axes.grid": True, "grid.color": "0.9", "axes.axisbelow": True, "lines.linewidth": 1.2,
        "svg.fonttype": "none", "legend.frameon": False, "timezone": "UTC",
    }  # fmt: skip
    with _DRAWING, mpl.rc_context(settings):
        yield


def draw(chart: Chart, heading: Sequence[str] = ()) -> Figure:
    """A figure of the report's width. One that stands alone carries the lines of `heading` above it."""
    first = chart.panels[0]
    columns = min(chart.columns, len(chart.panels))
    rows = ceil(len(chart.panels) / columns)
    text = "\n".join(textwrap.fill(printable(line), _TITLE_WIDTH) for line in heading)
    height_in = min(rows * _height_in(first, columns, rows) + 0.5, 12.0) + 0.17 * len(
        text.splitlines()
    )
    with _styled():
        figure = Figure(
            (_WIDTH_IN, height_in), layout="compressed" if isinstance(first, Map) else "constrained"
        )
        projection = "polar" if isinstance(first, SkyPlot) else None
        axes = [
            figure.add_subplot(rows, columns, at + 1, projection=projection)
            for at in range(len(chart.panels))
        ]
        for ax, panel in zip(axes, chart.panels, strict=True):
            _DRAWERS[type(panel)](ax, panel)
            ax.set_title(printable(panel.title))
        if isinstance(first, Map) and first.cells:
            bar = figure.colorbar(
                _colouring(first.cells.colours),
                ax=axes,
                label=first.cells.colours.label,
                shrink=0.85,
            )
            bar.set_ticks(
                list(first.cells.colours.ticks), labels=list(first.cells.colours.ticks.values())
            )
        _add_legend(figure, axes, first.cells if isinstance(first, Map) else None)
        if text:
            figure.suptitle(text, fontsize=9)
    return figure


def _height_in(panel: Panel, columns: int, rows: int) -> float:
    if isinstance(panel, Map):
        return float(np.clip(panel.window.shape * (_WIDTH_IN - 1.6) / columns, 1.0, 5.0)) + 0.55
    if isinstance(panel, SkyPlot):
        return 5.0 if columns < 3 else 3.4
    if isinstance(panel, Bars):
        return 1.0 + 0.2 * len(panel.rows)
    if panel.y.names and not panel.y.label:
        return 1.0 + 0.2 * len(panel.y.names)
    return 3.2 if rows == 1 else 2.4


def _add_legend(figure: Figure, axes: Sequence[Axes], cells: Cells | None) -> None:
    """One for all the panels, below them."""
    entries: dict[str, Any] = {}
    if cells and cells.marked is not None:
        entries[cells.marked_label] = Patch(facecolor="0.7", edgecolor="white", hatch="////")
    for artist in (artist for ax in axes for artist in (*ax.lines, *ax.collections)):
        if (label := str(artist.get_label())) and not label.startswith(("_child", "_nolegend")):
            entries[label] = artist
    if entries:
        columns = max(min(len(entries), 130 // (max(map(len, entries)) + 8)), 1)
        # Matplotlib hides a label that starts with an underscore.
        labels = [f" {label}" if label.startswith("_") else label for label in entries]
        figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def _set_axis(ax: Axes, along: Literal["x", "y"], axis: Axis) -> None:
    ruler = getattr(ax, f"{along}axis")
    ax.set(**{f"{along}label": printable(axis.label)})
    if axis.is_logarithmic:
        ax.set(**{f"{along}scale": "log"})
        ruler.set_minor_locator(ticker.NullLocator())
    if axis.scale == "time":
        ruler.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))
        ruler.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    if ticks := axis.ticks:
        ruler.set_ticks(list(ticks), [printable(label) for label in ticks.values()])
        ax.tick_params(along, labelrotation=30 if along == "x" and axis.scale == "nines" else 0)
    if axis.ends:
        ax.set(**{f"{along}lim": axis.ends})


def _plot(ax: Axes, series: Series, **more: Any) -> None:
    style = _STYLES[series.style] | _MARKERS[series.marker] | more
    ax.plot(series.x, series.y, color=series.colour, label=printable(series.label), **style)


def _lines(ax: Axes, panel: Lines) -> None:
    for band in panel.bands:
        ax.fill_between(
            band.x, band.low, band.high, color=band.colour, alpha=0.5, linewidth=0, label=band.label
        )
    for series in panel.series:
        _plot(ax, series)
    for limit in panel.limits:
        (ax.axvline if limit.of == "x" else ax.axhline)(limit.value, label=limit.label, **_LIMIT)
    _set_axis(ax, "x", panel.x)
    _set_axis(ax, "y", panel.y)


def _bars(ax: Axes, panel: Bars) -> None:
    for thickness, periods in zip((2, 9, 9), panel.periods, strict=False):
        if periods.rows:
            ends = dates.date2num(periods.starts), dates.date2num(periods.ends)
            ax.hlines(periods.rows, *ends, periods.colour, linewidth=thickness, label=periods.label)
            # The shortest period still shows.
            ax.plot(ends[0], periods.rows, "|", color=periods.colour, markersize=thickness)
    _set_axis(ax, "x", panel.x)
    _set_axis(
        ax, "y", Axis("", span=(len(panel.rows) - 0.5, -0.5), names=dict(enumerate(panel.rows)))
    )
    ax.grid(False, axis="y")


def _sky(ax: Axes, panel: SkyPlot) -> None:
    """The radius is the angle from the zenith."""
    ax.set(theta_zero_location="N", theta_direction=-1)
    _tracks(ax, panel)
    around = np.radians(np.arange(361.0))
    for mask_deg in panel.masks_deg:
        ax.plot(around, np.full(len(around), 90 - mask_deg), label="mask", **_LIMIT)
    if panel.skyline_deg is not None:
        skyline_deg = np.r_[panel.skyline_deg, panel.skyline_deg[0]]
        ax.fill_between(around, 90 - skyline_deg, 90, color="0.5", alpha=0.5, label="skyline")
    for mark in panel.marks:
        _plot(
            ax,
            Series(
                np.radians(mark.x), 90 - mark.y, mark.label, mark.colour, mark.style, mark.marker
            ),
            clip_on=False,
        )
    ax.set(
        ylim=(0, 90),
        yticks=[30, 60],
        yticklabels=["60°", "30°"],
        xticks=around[:-1:90],
        xticklabels=list("NESW"),
    )


def _tracks(ax: Axes, panel: SkyPlot) -> None:
    """Each name goes where its track is furthest from the rim and from the other names."""
    labelled = [(11.0, 28.0), (23.0, 55.0)]  # where the rings' labels stand
    systems = list(dict.fromkeys(name[0] for name in panel.names))
    for name, azimuth_deg, elevation_deg in zip(
        panel.names, panel.azimuth_deg.T, panel.elevation_deg.T, strict=True
    ):
        if not (is_up := elevation_deg >= 0).any():
            continue
        theta = np.radians(azimuth_deg)
        radius = np.where(is_up, 90 - elevation_deg, np.nan)
        label = f"system {name[0]}" if len(systems) > 1 else ""
        marker = "." if len(theta) < 50 else None
        ax.plot(
            theta,
            radius,
            color=COLOURS[systems.index(name[0])],
            linewidth=0.7,
            marker=marker,
            label=label,
        )
        x, y = radius * np.sin(theta), radius * np.cos(theta)
        room = np.fmin.reduce([90 - radius, *(np.hypot(x - at[0], y - at[1]) for at in labelled)])
        best = np.nanargmax(room)
        if len(panel.names) <= _MOST_NAMED and room[best] > _LABEL_DEG:
            labelled.append((x[best], y[best]))
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            ax.annotate(
                name, (theta[best], radius[best]), fontsize=6, ha="center", va="center", bbox=box
            )


def _colouring(scale: ColourScale) -> ScalarMappable:
    palette = colors.LinearSegmentedColormap.from_list("", list(scale.bar)).with_extremes(bad="0.8")
    return ScalarMappable(colors.Normalize(0, 1), palette)


def _map(ax: Axes, panel: Map) -> None:
    window = panel.window
    if cells := panel.cells:
        extent = cells.lon_edges[0], cells.lon_edges[-1], cells.lat_edges[0], cells.lat_edges[-1]
        palette = _colouring(cells.colours).cmap
        shares = cells.colours.shares(cells.values)
        ax.imshow(
            shares, palette, vmin=0, vmax=1, extent=extent, origin="lower", interpolation="nearest"
        )
        if cells.marked is not None and cells.marked.any():
            _hatch(ax, cells.marked, extent)
    shores = coastline(*window)
    ax.plot(*shores.T, color="white", linewidth=1.3, alpha=0.6)
    ax.plot(*shores.T, color="black", linewidth=0.5)
    ax.plot(*borders(*window).T, color="#555555", linewidth=0.4)
    codes, lon, lat = airports(*window)
    ax.plot(
        lon, lat, "s", markersize=2, color="white", markeredgecolor="black", markeredgewidth=0.4
    )
    for code, *place in (
        zip(codes, lon, lat, strict=True) if len(codes) <= _MOST_NAMED_AIRPORTS else ()
    ):
        glow = [patheffects.withStroke(linewidth=1.5, foreground="white")]
        ax.annotate(
            code,
            (place[0], place[1]),
            (3, 2),
            textcoords="offset points",
            fontsize=5,
            path_effects=glow,
        )
    for series in panel.series:
        _plot(ax, series, **({"linewidth": 1.8} if series.style == "line" else {}))
    _set_axis(ax, "x", Axis("", span=(window.west, window.east), names=window.lon_ticks))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}°"))
    ax.set(ylim=(window.south, window.north), aspect=window.stretch)
    ax.grid(False)


def _hatch(ax: Axes, marked: Any, extent: tuple[float, float, float, float]) -> None:
    """A contour runs between cells' centres, so the cells are cut finer to make it follow their edges."""
    parts = 4 if marked.size <= _FINEST_CELLS else 1
    fine = np.pad(np.kron(marked, np.ones((parts, parts))), 1, "edge")
    west, east, south, north = extent
    y, x = (
        low + (np.arange(size) - 0.5) * (high - low) / (size - 2)
        for size, low, high in zip(fine.shape, (south, west), (north, east), strict=True)
    )
    ax.contourf(x, y, fine, [0.5, 1.5], colors="none", hatches=["////"]).set(
        edgecolor="white", linewidth=0.6
    )


_DRAWERS: dict[type, Any] = {Lines: _lines, Bars: _bars, SkyPlot: _sky, Map: _map}


def as_svg(figure: Figure) -> bytes:
    """Text stays text, so a browser draws it with whatever font has the letters."""
    warnings.filterwarnings(
        "ignore", "Glyph .* missing", module=__name__
    )  # concerns this module's calls alone
    with _styled():
        figure.savefig(buffer := io.BytesIO(), format="svg", dpi=150, metadata={"Date": None})
    return buffer.getvalue()


def save(figures: Sequence[Figure], path: Path) -> None:
    """A PDF takes them all, and a PNG or SVG the first."""
    with replacing(path) as draft, _styled():
        if path.suffix.lower() == ".svg":
            draft.write_bytes(as_svg(figures[0]))
        elif path.suffix.lower() == ".png":
            figures[0].savefig(draft, dpi=150)
        else:
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(draft) as pages:
                for figure in figures:
                    pages.savefig(figure)
