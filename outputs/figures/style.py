"""What the figures share: colours, scales for many nines, and panels."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import islice
from math import ceil, prod
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import dates, font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from outputs.rows import case_label, cases
from outputs.tables import printable

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vP*"
WIDTH_IN = 9.0
MOST_PANELS = 8
LIMIT: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.2}
_DRAWING = threading.RLock()  # Matplotlib's settings and fonts belong to the whole process
_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "IPAexGothic",
    "IPAGothic",
    "Hiragino Sans",
    "Yu Gothic",
    "Meiryo",
)


class Picture(NamedTuple):
    figure: Figure
    caption: str


Drawing = tuple[str, Callable[[], Picture]]  # a figure's name, and how to draw it


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"]


@contextmanager
def styled() -> Iterator[None]:
    """Users' text is never read as mathematics, so log axes need `plain_log`."""
    settings: Any = {
        "font.family": _fonts(), "font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8, "text.parse_math": False,
        "text.usetex": False, "axes.grid": True, "grid.color": "0.9", "axes.axisbelow": True, "lines.linewidth": 1.2,
        "svg.fonttype": "none", "legend.frameon": False, "timezone": "UTC",
    }  # fmt: skip
    with _DRAWING, mpl.rc_context(settings):
        yield


def panels(
    count: int, columns: int = 2, height_in: float = 2.6, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of the report's width, whose rows are `height_in` inches high."""
    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = Figure((WIDTH_IN, min(rows * height_in + 0.5, 12.0)), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def some_cases(
    data: xr.Dataset | xr.DataArray, dims: Sequence[str], most: int
) -> tuple[list[tuple[dict[str, int], str]], str]:
    """The indices and labels of the first cases, and a sentence for the caption if there are more."""
    dims = [dim for dim in dims if dim in data.dims]
    chosen = [(at, printable(case_label(case))) for at, case in islice(cases(data, dims), most)]
    count = prod(data.sizes[dim] for dim in dims)
    return chosen, f" Only the first {most} of {count} cases are drawn." if count > most else ""


def mean_by_site(values: xr.DataArray) -> NDArray[np.float64]:
    """Over all the cases."""
    return np.asarray(
        values.transpose(..., "site").values.reshape(-1, values.sizes["site"]).mean(0)
    )


def add_legend(figure: Figure, axes: Sequence[Axes]) -> None:
    """One for all the axes, below them."""
    entries = {
        str(artist.get_label()): artist
        for ax in axes
        for artist in (*ax.lines, *ax.collections, *ax.patches)
    }
    entries = {
        label: artist
        for label, artist in entries.items()
        if label and not label.startswith(("_child", "_nolegend"))
    }
    if entries:
        columns = max(min(len(entries), 130 // (max(map(len, entries)) + 8)), 1)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def nines(unavailability: float, _: Any = None) -> str:
    """An unavailability written as an availability."""
    return f"{1 - unavailability:.6g}" if unavailability >= 0.99e-5 else f"1 − {unavailability:.0e}"


def plain_log(axis: Any, as_availability: bool = False) -> None:
    """Label a logarithmic axis without mathematical text."""
    axis.set_major_formatter(
        ticker.FuncFormatter(nines if as_availability else lambda value, _: f"{value:.0e}")
    )
    axis.set_minor_formatter(ticker.NullFormatter())


def decades(*values: Any) -> tuple[float, float]:
    """Whole powers of ten that hold the positive values, at most 16 apart."""
    logs = np.log10(positive(np.concatenate([np.ravel(array) for array in values])))
    if np.isnan(logs).all():
        return 1e-9, 1.0
    high = np.ceil(np.nanmax(logs))
    return 10 ** np.clip(np.floor(np.nanmin(logs)), high - 16, high - 1), 10**high


def positive(values: Any) -> NDArray[np.float64]:
    """NaN for whatever a logarithmic axis cannot show."""
    return np.where(np.asarray(values) > 0, values, np.nan)


def risk_axis(
    ax: Axes, span: tuple[float, float], as_availability: bool = False, along: str = "y"
) -> None:
    """Logarithmic. An availability axis plots unavailability, with better further up or right."""
    limits = span[0] / 1.3, span[1] * 1.3
    ax.set(**{f"{along}scale": "log"})
    ax.set(**{f"{along}lim": limits[::-1] if as_availability else limits})
    plain_log(getattr(ax, f"{along}axis"), as_availability)


def time_axis(ax: Axes, times: NDArray[np.datetime64]) -> None:
    """Label the x axis in UTC."""
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    ax.set(
        xlim=(times[0], times[-1]) if len(times) > 1 else None,
        xlabel=f"UTC, from {str(times[0])[:16].replace('T', ' ')}",
    )
