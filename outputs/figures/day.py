"""One site through the period: its service, protection levels, sky and geometry."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from outputs.figures.style import (
    COLOURS,
    LIMIT,
    MOST_PANELS,
    Picture,
    add_legend,
    decades,
    mean_by_site,
    panels,
    risk_axis,
    some_cases,
    time_axis,
)
from outputs.intervals import required_limits
from outputs.tables import printable

_LINES_FIRST = ("almanac", "pseudolites", "mask", "model", "vertical_limit")
_MOST_NAMED = 45  # satellites in a sky plot


def worst_site(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The site with the greatest mean unavailability, and how to name it in a caption."""
    site = result.isel(site=int(mean_by_site(result["unavailability"]).argmax()))
    name = printable(str(site["site"].values))
    return site, f"{name}, the least available site" if result.sizes["site"] > 1 else name


def draw(result: xr.Dataset) -> Iterator[Picture]:
    """For the least available site of a result that has values by time."""
    if not {"site", "time"} <= set(result.dims):
        return
    site, name = worst_site(result)
    for key, (variable, limit) in zip(("availability", "continuity"), required_limits(result).items(), strict=True):
        yield _service(key, site[f"{variable}_series"], limit, name)
    if "vpl" in site:
        yield _protection(site, name)
    if "azimuth" in site:
        yield _sky(site, name)
    yield _geometry(site, name)


def _plot(ax: Axes, series: xr.DataArray, values: Any, **style: Any) -> None:
    """Almanacs with their own days are drawn against the hours since each one's start."""
    times = series["time"].values
    style = {"drawstyle": "steps-post", "marker": "o" if len(times) == 1 else None} | style
    if "utc" in series.coords:
        ax.plot((times - times[0]) / np.timedelta64(1, "h"), values, **style)
        ax.set(xlabel="hours from the start", xmargin=0)
    else:
        ax.plot(times, values, **style)
        time_axis(ax, times)


def _service(key: str, series: xr.DataArray, limit: float, name: str) -> Picture:
    dims = [dim for dim in _LINES_FIRST if dim in series.dims]
    lines, more_lines = some_cases(series, dims[:1], len(COLOURS))
    cases, more = some_cases(series, dims[1:], MOST_PANELS)
    figure, axes = panels(len(cases), 1 if len(cases) < 3 else 2, sharey=True)
    span = decades(series.values, limit)
    for ax, (at, title) in zip(axes, cases, strict=True):
        for colour, (line, label) in zip(COLOURS, lines, strict=False):
            _plot(
                ax, series, np.maximum(series.isel(at | line).values, span[0]), color=colour, label=label, linewidth=0.9
            )
        ax.axhline(max(limit, span[0]), label="required", **LIMIT)
        risk_axis(ax, span, key == "availability")
        ax.set(title=title, ylabel="availability" if key == "availability" else "continuity risk")
    add_legend(figure, axes)
    words = "Availability" if key == "availability" else "Continuity risk"
    gaps = " It is undefined where there is no service." if np.isnan(series.values).any() else ""
    return Picture(key, f"{words} at each epoch at {name}.{gaps}{more or more_lines}", figure)


def _protection(site: xr.Dataset, name: str) -> Picture:
    lines, more = some_cases(site["vpl"], _LINES_FIRST, len(COLOURS))
    figure, axes = panels(2, 1)
    for ax, key, limits in zip(
        axes, ("vpl", "hpl" if "hpl" in site else "lpl"), (site["val"], site["hal"]), strict=True
    ):
        for colour, (at, label) in zip(COLOURS, lines, strict=False):
            _plot(ax, site[key], site[key].isel(at).values, color=colour, label=label, linewidth=0.9)
        for limit_m in np.ravel(limits):
            ax.axhline(limit_m, label="alert limit", **LIMIT)
        ax.set(ylabel=f"{key.upper()} (m)", ylim=(0, min(ax.get_ylim()[1] * 1.05, 3 * float(limits.max()))))
    add_legend(figure, axes)
    return Picture(
        "protection", f"Protection levels with all in view, and their alert limits, at {name}.{more}", figure
    )


def _sky(site: xr.Dataset, name: str) -> Picture:
    almanacs, more = some_cases(site, ["almanac"], 6)
    figure, axes = panels(len(almanacs), 3, 5.0 if len(almanacs) < 3 else 3.4, subplot_kw={"projection": "polar"})
    around = np.radians(np.arange(361.0))
    for ax, (at, title) in zip(axes, almanacs, strict=True):
        ax.set(theta_zero_location="N", theta_direction=-1, title=title)
        _tracks(ax, site.isel(at))
        for mask_deg in np.ravel(site["mask"]):
            ax.plot(around, np.full(len(around), 90 - mask_deg), label="mask", **LIMIT)
        if "horizon" in site and not np.isnan(horizon_deg := site["horizon"].values).all():
            ax.fill_between(
                around, 90 - np.r_[horizon_deg, horizon_deg[0]], 90, color="0.5", alpha=0.5, label="horizon"
            )
        if "pseudolite_azimuth" in site:
            where = (
                np.radians(site["pseudolite_azimuth"].values),
                np.minimum(90 - site["pseudolite_elevation"].values, 90),
            )
            ax.plot(
                *where, "^", color="black", markersize=8, clip_on=False, label="pseudolite (on the rim if below it)"
            )
        ax.set(
            ylim=(0, 90), yticks=[30, 60], yticklabels=["60°", "30°"], xticks=around[:-1:90], xticklabels=list("NESW")
        )
    add_legend(figure, axes)
    return Picture("sky", f"The satellites' tracks across the sky at {name}.{more}", figure)


def _tracks(ax: Axes, site: xr.Dataset) -> None:
    names = list(site["satellite"].values)
    systems = list(dict.fromkeys(name[0] for name in names))
    for name, azimuth_deg, elevation_deg in zip(
        names, site["azimuth"].values.T, site["elevation"].values.T, strict=True
    ):
        if (seen := elevation_deg >= 0).any():
            theta, radius, colour = (
                np.radians(azimuth_deg),
                np.where(seen, 90 - elevation_deg, np.nan),
                COLOURS[systems.index(name[0])],
            )
            marker = "." if len(theta) < 50 else None
            ax.plot(
                theta,
                radius,
                color=colour,
                linewidth=0.7,
                marker=marker,
                label=f"system {name[0]}" if len(systems) > 1 else "",
            )
            if len(names) <= _MOST_NAMED:
                top = np.nanargmin(np.abs(radius - max(np.nanmin(radius), 15 + 23 * names.index(name) % 65)))
                ax.annotate(name, (theta[top], radius[top]), fontsize=6, ha="center")


def _geometry(site: xr.Dataset, name: str) -> Picture:
    lines, more = some_cases(site["visible"], _LINES_FIRST, len(COLOURS))
    figure, axes = panels(4)
    for ax, key in zip(axes, ("visible", "pdop", "hdop", "vdop"), strict=True):
        for colour, (at, label) in zip(COLOURS, lines, strict=False):
            _plot(ax, site[key], site[key].isel(at).values, color=colour, label=label, linewidth=0.9)
        ax.set(ylabel="satellites in view" if key == "visible" else key.upper())
        ax.set(ylim=(0, ax.get_ylim()[1] if key == "visible" else min(ax.get_ylim()[1], 12)))
    axes[0].locator_params(axis="y", integer=True)
    add_legend(figure, axes)
    return Picture("geometry", f"Satellites in view and dilution of precision (up to 12) at {name}.{more}", figure)
