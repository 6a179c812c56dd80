"""What a chart shows, as plain data that any plotting library can draw.

A reading describes its charts in these terms, and the renderers in `outputs.renderers` draw them: Matplotlib for
reports, and Plotly for the page. Scales, ticks and colours are settled here, so that the two cannot disagree.
A chart has one or more panels, and there are four kinds of panel: `Lines`, `Bars`, `SkyPlot` and `Map`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, RED, GREEN, PINK, ORANGE, PALE_BLUE, BLACK = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000",
)  # fmt: skip
WORST_TO_BEST = ("#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725")
WORSE_TO_BETTER = (
    "#b2182b",
    "#f4a582",
    "#f7f7f7",
    "#92c5de",
    "#2166ac",
)  # of a change, with none in the middle
_MOST_DECADES = 16
_MOST_TICKS = 7

# "nines" is logarithmic too. It takes an unavailability, labels it as an availability, and puts the better end last.
Scale = Literal["linear", "log", "nines", "time"]
Style = Literal["line", "steps", "dashed", "limit", "thick", "none"]
Marker = Literal["", "dot", "circle", "ring", "cross", "triangle", "star"]


def decades(*values: ArrayLike) -> tuple[float, float]:
    """Whole powers of ten that hold the positive ones among these values."""
    logs = np.log10(positive(np.concatenate([np.ravel(array) for array in values])))
    if np.isnan(logs).all():
        return 1e-9, 1.0
    high = np.ceil(np.nanmax(logs))
    return 10 ** np.clip(np.floor(np.nanmin(logs)), high - _MOST_DECADES, high - 1), 10**high


def positive(values: ArrayLike) -> Floats:
    """With NaN for whatever a logarithmic axis cannot show."""
    return np.where(np.asarray(values) > 0, values, np.nan)


def _decade_ticks(span: tuple[float, float], scale: str) -> dict[float, str]:
    low, high = (round(float(np.log10(end))) for end in span)
    powers = range(high, low - 1, -ceil((high - low + 1) / _MOST_TICKS))
    if scale == "nines":
        return {
            10.0**power: f"{1 - 10.0**power:.6g}" if power >= -5 else f"1 − 1e{power}"
            for power in powers
        }
    return {10.0**power: f"{10**power:,}" if 0 <= power < 8 else f"1e{power}" for power in powers}


@dataclass(frozen=True)
class Axis:
    label: str
    scale: Scale = "linear"
    span: tuple[Any, Any] | None = None  # a logarithmic axis needs one, from `decades`
    names: dict[float, str] | None = None  # ticks of its own, by position

    @property
    def is_logarithmic(self) -> bool:
        return self.scale in ("log", "nines")

    @property
    def ends(self) -> tuple[Any, Any] | None:
        """From left to right, or from bottom to top, with room for a line along the edge."""
        if not (self.span and self.is_logarithmic):
            return self.span
        low = self.span[0] / 1.3
        high = self.span[1] * 1.3
        return (high, low) if self.scale == "nines" else (low, high)

    @property
    def ticks(self) -> dict[float, str] | None:
        """None leaves them to the renderer."""
        return (
            _decade_ticks(self.span, self.scale)
            if self.span and self.is_logarithmic
            else self.names
        )


def time_axis(times: NDArray[np.datetime64]) -> Axis:
    """For values at these epochs."""
    start = str(times[0])[:16].replace("T", " ")
    return Axis(f"UTC, from {start}", "time", (times[0], times[-1]) if len(times) > 1 else None)


@dataclass(frozen=True)
class Series:
    x: NDArray[Any]
    y: NDArray[Any]  # NaN breaks the line
    label: str = ""
    colour: str = BLUE
    style: Style = "line"
    marker: Marker = ""
    texts: Sequence[str] = ()  # what pointing at each value shows, in a medium that can


class Limit(NamedTuple):
    """A dotted line across a panel, at a value of one of its axes."""

    value: float
    label: str
    of: Literal["x", "y"] = "y"


class Band(NamedTuple):
    """The area between two curves."""

    x: NDArray[Any]
    low: Floats
    high: Floats
    label: str = ""
    colour: str = PALE_BLUE


@dataclass(frozen=True)
class Lines:
    x: Axis
    y: Axis
    series: Sequence[Series]
    limits: Sequence[Limit] = ()
    bands: Sequence[Band] = ()
    title: str = ""


class Periods(NamedTuple):
    """Bars of one colour, each in a row and from one time to another."""

    label: str
    colour: str
    rows: list[int]
    starts: list[np.datetime64]
    ends: list[np.datetime64]


@dataclass(frozen=True)
class Bars:
    x: Axis
    rows: list[str]  # their labels, from the top
    periods: Sequence[Periods]  # later ones are drawn over earlier ones
    title: str = ""


class SatelliteState(NamedTuple):
    label: str
    is_used: bool
    is_critical: bool = False


@dataclass(frozen=True)
class SkyPlot:
    """The arrays are by epoch and satellite. A medium with a clock also shows each one's state at a chosen epoch."""

    times: NDArray[np.datetime64]
    names: list[str]
    azimuth_deg: Floats
    elevation_deg: Floats
    state: NDArray[np.integer[Any]]  # the index in `states`
    states: list[SatelliteState]
    masks_deg: list[float]
    skyline_deg: Floats | None = None  # at each whole degree of azimuth
    marks: Sequence[Series] = ()  # of fixed sources; x is the azimuth and y the elevation
    title: str = ""


@dataclass(frozen=True)
class ColourScale:
    """ "change" is logarithmic either way from zero, over the three decades below the end of its span."""

    label: str
    scale: Literal["linear", "log", "nines", "change"]
    span: tuple[float, float]
    colours: Sequence[str] = WORST_TO_BEST[::-1]  # from the low end of the span to the high

    def shares(self, values: ArrayLike) -> Floats:
        """Each value's place along the colour bar, from 0 to 1."""
        low, high = self.span
        clipped = np.clip(np.asarray(values, float), low, high)
        if self.scale == "linear":
            return np.asarray((clipped - low) / (high - low))
        if self.scale == "change":
            return np.asarray(
                0.5 + np.sign(clipped) * np.log10(np.maximum(np.abs(clipped) / high * 1e3, 1)) / 6
            )
        shares = np.log(clipped / low) / np.log(high / low)
        return np.asarray(1 - shares if self.scale == "nines" else shares)

    @property
    def bar(self) -> Sequence[str]:
        """The colours along the bar."""
        return self.colours[::-1] if self.scale == "nines" else self.colours

    @property
    def ticks(self) -> dict[float, str]:
        """Labels by their place along the bar."""
        low, high = self.span
        if self.scale == "linear":
            labels = {value: f"{value:.3g}" for value in np.linspace(low, high, 5).tolist()}
        elif self.scale == "change":
            labels = {
                share * high: f"{share * high:+.0e}" if share else "0"
                for share in (-1, -0.01, 0, 0.01, 1)
            }
        else:
            labels = _decade_ticks(self.span, self.scale)
        return {float(self.shares(value)): label for value, label in labels.items()}


@dataclass(frozen=True)
class Cells:
    """A grid of coloured cells. Its arrays are by latitude, from the south, and by longitude."""

    lon_edges: Floats
    lat_edges: Floats
    values: Floats
    colours: ColourScale
    marked: NDArray[np.bool_] | None = None  # hatched or crossed out
    marked_label: str = ""
    describe: Callable[[int, int], str] | None = None  # a cell in words, by its row and column


class Window(NamedTuple):
    """In degrees. East runs on past 180 across the date line."""

    west: float
    south: float
    east: float
    north: float

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is drawn than one of longitude."""
        return float(1 / max(np.cos(np.radians((self.south + self.north) / 2)), 0.3))

    @property
    def shape(self) -> float:
        """Its height over its width, as it is drawn."""
        return (self.north - self.south) * self.stretch / (self.east - self.west)

    @property
    def lon_ticks(self) -> dict[float, str]:
        steps = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90)
        step = next((step for step in steps if step * 6 >= self.east - self.west), 180)
        places = np.arange(np.ceil(self.west / step), self.east / step + 1e-9) * step
        return {lon: f"{180 - (180 - lon) % 360:.5g}°" for lon in places.round(6).tolist()}


@dataclass(frozen=True)
class Map:
    window: Window
    cells: Cells | None = None
    series: Sequence[Series] = ()  # x is the longitude and y the latitude
    title: str = ""


Panel = Lines | Bars | SkyPlot | Map


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    panels: Sequence[Panel]
    columns: int = field(default=2, kw_only=True)  # the most panels side by side


class Offer(NamedTuple):
    """A chart that a reading can make. It is made only if it is shown, and the page leaves the details out."""

    make: Callable[[], Chart]
    is_detail: bool = False
