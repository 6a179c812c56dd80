"""What the charts share: colours, axes, and values as JSON has them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from math import ceil, floor, isfinite, log10
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

Json = dict[str, Any]

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
INK, FAINT, BAD, GOOD = "#1c2733", "#e4e9ee", "#b3261e", "#a8d8c4"
LEAST = 1e-15  # where a probability of 0 is drawn on a log axis
_CASES = {
    "mask": "mask {:g}°",
    "vertical_limit": "vertical {:g} m",
    "pseudolites": "{} pseudolites",
}


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    traces: list[Json]
    layout: Json
    is_wide: bool = False
    shape: float | None = None  # of a map: its height over its width
    height_rem: float | None = None
    # What the time slider puts into the last trace.
    moments: list[Json] = field(default_factory=list)

    @property
    def figure(self) -> Json:
        layout = {
            "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
            "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1},
            "colorway": COLOURS,
        }
        return {"data": self.traces, "layout": layout | self.layout, "moments": self.moments}


def as_text(text: object) -> str:
    """Plotly reads a little HTML in its labels, and %{...} in hover texts."""
    return escape(str(text), quote=False).replace("%{", "&#37;{")


def numbers(values: ArrayLike, digits: int = 6) -> list[Any]:
    """Nested as the array is, with None for NaN."""
    array = np.asarray(values, float)
    if array.ndim > 1:
        return [numbers(row, digits) for row in array]
    return [float(f"{value:.{digits}g}") if isfinite(value) else None for value in array.tolist()]


def availability_text(lost: float) -> str:
    """Never a rounded 1."""
    return f"1 − {lost:.2e}" if 0 < lost < 1e-4 else f"{1 - lost:.6f}"


def nines(count: int) -> str:
    """The availability at an unavailability of ten to the minus this."""
    if count > 5:
        return f"1 − 1e-{count}"
    return f"{100 - 10.0 ** (2 - count):.{max(count - 2, 0)}f}%"


def axis(title: str = "", **more: Any) -> Json:
    """With room made for its labels."""
    return {
        "title": {"text": title, "standoff": 6},
        "automargin": True,
        "gridcolor": FAINT,
        "zeroline": False,
        "ticklabelstandoff": 4,
    } | more


def log_axis(values: ArrayLike, limit: float, is_availability: bool) -> Json:
    """Whole decades that hold the values and the limit. More availability is up."""
    shown = np.clip(np.append(values, limit), LEAST, 1)
    low, high = floor(log10(np.nanmin(shown))), min(ceil(log10(np.nanmax(shown)) + 0.01), 0)
    powers = list(range(high, low - 1, -ceil((high - low + 1) / 7)))
    span = [low - 0.1, high + 0.1]
    return axis(
        type="log",
        range=span[::-1] if is_availability else span,
        tickvals=[10.0**power for power in powers],
        ticktext=[nines(-power) if is_availability else f"1e{power}" for power in powers],
    )


def cases(values: xr.DataArray, *kept: str) -> Iterator[tuple[dict[str, int], str]]:
    """The indices and the label of each combination along the other dimensions."""
    dims = [str(dim) for dim in values.dims if dim not in kept]
    for indices in np.ndindex(*(values.sizes[dim] for dim in dims)):
        at = dict(zip(dims, indices, strict=True))
        words = (
            _CASES.get(dim, "{}").format(values[dim].values[index]) for dim, index in at.items()
        )
        yield at, ", ".join(words).replace("1 pseudolites", "1 pseudolite")


def stamp(time: np.datetime64) -> str:
    """In UTC, to the second."""
    return str(np.datetime_as_string(time, "s")).replace("T", " ")


def by_time(result: xr.Dataset) -> Json:
    """The x of a trace with a value for each epoch. Plotly would read numbers in the browser's time zone."""
    return {"x": np.datetime_as_string(result["time"].values, "ms").tolist()}


def time_axis() -> Json:
    """For traces placed by `by_time`."""
    return axis("UTC", type="date", hoverformat="%Y-%m-%d %H:%M:%S")


def limit_line(value: float, label: str, colour: str = INK) -> Json:
    """A shape across the chart."""
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": value,
        "y1": value,
        "line": {"color": colour, "width": 1.2, "dash": "dot"},
        "name": label,
        "showlegend": True,
    }
