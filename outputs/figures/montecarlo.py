"""A Monte Carlo run: its limits as the trials went on, its outputs, and where it touched down."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker

from outputs.figures.style import (
    COLOURS,
    LIMIT,
    Drawing,
    Picture,
    add_legend,
    decades,
    panels,
    positive,
    risk_axis,
)
from outputs.tables import printable

_MOST_HISTOGRAMS, _MOST_POINTS = 12, 20_000


def draw(result: xr.Dataset) -> Iterator[Drawing]:
    """The figures of a Monte Carlo result."""
    yield "interval", partial(_interval, result)
    yield "histograms", partial(_histograms, result)
    names = (
        result.attrs["scatter"].split("\n")
        if "scatter" in result.attrs
        else list(result["criterion"].values[:2])
    )
    if len(names) == 2 and set(names) <= set(result["output"].values):
        yield "scatter", partial(_scatter, result, names)


def _limits(result: xr.Dataset, name: str) -> list[float]:
    if name not in result["criterion"].values:
        return []
    limits = (result[key].sel(criterion=name).item() for key in ("lower_limit", "upper_limit"))
    return [limit for limit in limits if not np.isnan(limit)]


def _interval(result: xr.Dataset) -> Picture:
    figure, (ax,) = panels(1, height_in=3.4)
    looks, lower, estimate, upper = (
        result[key].values
        for key in ("trials_so_far", "lower_curve", "estimate_curve", "upper_curve")
    )
    required = [result.attrs["require"]] if "require" in result.attrs else []
    span = decades(estimate, upper, required, lower[-1], upper[-1] / 10)
    ax.fill_between(
        looks,
        np.maximum(lower, span[0] / 2),
        upper,
        color=COLOURS[5],
        alpha=0.4,
        label="between the limits",
    )
    ax.plot(looks, positive(estimate), color=COLOURS[0], label="estimate")
    for level in required:
        ax.axhline(level, label="required", **LIMIT)
    risk_axis(ax, span)
    ax.set(xscale="log", xlabel="trials", ylabel="failure probability")
    ax.xaxis.set(
        major_formatter=ticker.StrMethodFormatter("{x:,.0f}"),
        minor_formatter=ticker.NullFormatter(),
    )
    add_legend(figure, [ax])
    caveat = {
        "fixed": " Only the last pair is valid.",
        "report": " These do not keep their confidence level.",
    }
    return Picture(
        figure, f"The limits against the trial count.{caveat.get(result.attrs['rule'], '')}"
    )


def _histograms(result: xr.Dataset) -> Picture:
    names = list(dict.fromkeys([*result["criterion"].values, *result["output"].values]))[
        :_MOST_HISTOGRAMS
    ]
    figure, axes = panels(len(names), 3, 2.2)
    for ax, name in zip(axes, names, strict=True):
        values = result["outputs"].sel(output=name).values
        values = values[np.abs(values) < 1e300]
        if len(values):
            pad = max(np.abs(values).max() * 1e-6, 0.5 * (np.ptp(values) == 0))
            ax.stairs(
                *np.histogram(values, 50, (values.min() - pad, values.max() + pad)),
                fill=True,
                color=COLOURS[0],
            )
        for limit in _limits(result, name):
            ax.axvline(limit, label="criterion", **LIMIT)
        ax.set(xlabel=printable(name), ylabel="trials")
    add_legend(figure, axes)
    return Picture(figure, "The outputs of the trials, with their criteria.")


def _scatter(result: xr.Dataset, names: list[str]) -> Picture:
    figure, (ax,) = panels(1, height_in=3.6)
    points, failed = (
        result["outputs"].sel(output=names).values[:, :_MOST_POINTS],
        result["failed"].values[:_MOST_POINTS],
    )
    shared: dict[str, Any] = {"linestyle": "", "rasterized": True}
    ax.plot(
        *points[:, ~failed],
        marker=".",
        markersize=3,
        color=COLOURS[0],
        alpha=0.5,
        label="passed",
        **shared,
    )
    ax.plot(
        *points[:, failed],
        marker="x",
        markersize=5,
        color=COLOURS[1],
        label="failed, for any cause",
        **shared,
    )
    for name, line in zip(names, (ax.axvline, ax.axhline), strict=True):
        for limit in _limits(result, name):
            line(limit, label="criterion", **LIMIT)
    ax.set(xlabel=printable(names[0]), ylabel=printable(names[1]))
    add_legend(figure, [ax])
    return Picture(
        figure, f"Scatter of {names[1]} against {names[0]} in the first {len(failed):,} trials."
    )
