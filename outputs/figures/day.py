"""One site through the period: its service, protection levels, sky and geometry."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from outputs.figures.style import (
    COLOURS,
    LIMIT,
    Drawing,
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
from outputs.rows import CASE, case_label, cases
from outputs.summaries.verdicts import strain
from outputs.tables import printable

_LINE_COLOURS = (COLOURS[0], COLOURS[4], COLOURS[1])
_LABEL_DEG = 7  # the room that a name needs in a sky plot
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_MOST_NAMED = 45  # satellites in a sky plot


def worst_site(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The site with the greatest mean unavailability, and how to name it in a caption."""
    site = result.isel(site=int(mean_by_site(result["unavailability"]).argmax()))
    name = printable(str(site["site"].values))
    return site, f"{name}, the least available site" if result.sizes["site"] > 1 else name


def telling_cases(
    result: xr.Dataset, most: int = 3
) -> tuple[list[tuple[dict[str, int], str]], str]:
    """The indices and labels of every case or, of more than `most`, the best, the last to pass and the worst."""
    dims = [dim for dim in CASE if dim in result.dims]
    every = list(cases(result, dims))
    if len(every) <= most:
        return [(at, printable(case_label(case))) for at, case in every], ""
    strains = strain(result).transpose(*dims, ...).values.reshape(len(every), -1).max(1)
    lost = result["unavailability"].transpose(*dims, ...).values.reshape(len(every), -1).mean(1)
    order = np.lexsort((lost, strains)).tolist()
    passing = [index for index in order if strains[index] <= 1]
    roles = {order[-1]: "worst", order[0]: "best"}
    if passing:
        roles.setdefault(passing[-1], "last to pass")
    chosen = [
        (every[index][0], printable(f"{roles[index]}: {case_label(every[index][1])}"))
        for index in order
        if index in roles
    ]
    return (
        chosen,
        f" Of {len(every)} cases, the {', the '.join(roles[index] for index in order if index in roles)}.",
    )


def draw(result: xr.Dataset) -> Iterator[Drawing]:
    """For the least available site of a result that has values by time."""
    if not {"site", "time"} <= set(result.dims):
        return
    site, name = worst_site(result)
    for key, (variable, limit) in zip(
        ("availability", "continuity"), required_limits(result).items(), strict=True
    ):
        yield key, partial(_service, site, variable, limit, name)
    if "vpl" in site:
        yield "protection", partial(_protection, site, name)
    if "azimuth" in site:
        yield "sky", partial(_sky, site, name)
    yield "geometry", partial(_geometry, site, name)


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


def _service(site: xr.Dataset, variable: str, limit: float, name: str) -> Picture:
    series, is_availability = site[f"{variable}_series"], variable == "unavailability"
    lines, more = telling_cases(site)
    figure, (ax,) = panels(1, height_in=3.0)
    span = decades(*(series.isel(at).values for at, _ in lines), limit)
    for colour, (at, label) in zip(_LINE_COLOURS, lines, strict=False):
        _plot(
            ax,
            series,
            np.maximum(series.isel(at).values, span[0]),
            color=colour,
            label=label,
            linewidth=0.9,
        )
    ax.axhline(max(limit, span[0]), label="required", **LIMIT)
    risk_axis(ax, span, is_availability)
    words = "availability" if is_availability else "continuity risk"
    ax.set(ylabel=words)
    add_legend(figure, [ax])
    gaps = " It is undefined where there is no service." if np.isnan(series.values).any() else ""
    return Picture(figure, f"{words.capitalize()} at each epoch at {name}.{gaps}{more}")


def _plot_cases(ax: Axes, series: xr.DataArray, lines: list[tuple[dict[str, int], str]]) -> None:
    for colour, (at, label) in zip(_LINE_COLOURS, lines, strict=False):
        _plot(
            ax,
            series,
            series.isel(at, missing_dims="ignore").values,
            color=colour,
            label=label,
            linewidth=0.9,
        )


def _protection(site: xr.Dataset, name: str) -> Picture:
    lines, more = telling_cases(site)
    figure, axes = panels(2, 1, 2.2)
    for ax, key, limits in zip(
        axes, ("vpl", "hpl" if "hpl" in site else "lpl"), (site["val"], site["hal"]), strict=True
    ):
        _plot_cases(ax, site[key], lines)
        for limit_m in np.ravel(limits):
            ax.axhline(limit_m, label="alert limit", **LIMIT)
        ax.set(
            ylabel=f"{key.upper()} (m)",
            ylim=(0, min(ax.get_ylim()[1] * 1.05, 3 * float(limits.max()))),
        )
    add_legend(figure, axes)
    return Picture(
        figure, f"Protection levels with all in view, and their alert limits, at {name}.{more}"
    )


def _sky(site: xr.Dataset, name: str) -> Picture:
    almanacs, more = some_cases(site, ["almanac"], 6)
    figure, axes = panels(
        len(almanacs), 3, 5.0 if len(almanacs) < 3 else 3.4, subplot_kw={"projection": "polar"}
    )
    around = np.radians(np.arange(361.0))
    for ax, (at, title) in zip(axes, almanacs, strict=True):
        ax.set(theta_zero_location="N", theta_direction=-1, title=title)
        _tracks(ax, site.isel(at))
        for mask_deg in np.ravel(site["mask"]):
            ax.plot(around, np.full(len(around), 90 - mask_deg), label="mask", **LIMIT)
        if "horizon" in site and not np.isnan(horizon_deg := site["horizon"].values).all():
            ax.fill_between(
                around,
                90 - np.r_[horizon_deg, horizon_deg[0]],
                90,
                color="0.5",
                alpha=0.5,
                label="horizon",
            )
        if "pseudolite_azimuth" in site:
            where = (
                np.radians(site["pseudolite_azimuth"].values),
                np.minimum(90 - site["pseudolite_elevation"].values, 90),
            )
            ax.plot(
                *where,
                "^",
                color="black",
                markersize=8,
                clip_on=False,
                label="pseudolite (on the rim if below it)",
            )
        ax.set(
            ylim=(0, 90),
            yticks=[30, 60],
            yticklabels=["60°", "30°"],
            xticks=around[:-1:90],
            xticklabels=list("NESW"),
        )
    add_legend(figure, axes)
    return Picture(figure, f"The satellites' tracks across the sky at {name}.{more}")


def _tracks(ax: Axes, site: xr.Dataset) -> None:
    names = list(site["satellite"].values)
    labelled = [(11.0, 28.0), (23.0, 55.0)]  # where the rings' labels stand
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
                x, y = radius * np.sin(theta), radius * np.cos(theta)
                room = np.fmin.reduce(
                    [90 - radius, *(np.hypot(x - at[0], y - at[1]) for at in labelled)]
                )
                best = np.nanargmax(np.where(seen, room, np.nan))
                if room[best] > _LABEL_DEG:
                    labelled.append((x[best], y[best]))
                    ax.annotate(
                        name,
                        (theta[best], radius[best]),
                        fontsize=6,
                        ha="center",
                        va="center",
                        bbox=_LABEL_BOX,
                    )


def _geometry(site: xr.Dataset, name: str) -> Picture:
    lines, more = telling_cases(site)
    figure, axes = panels(4)
    for ax, key in zip(axes, ("visible", "pdop", "hdop", "vdop"), strict=True):
        _plot_cases(ax, site[key], lines)
        ax.set(ylabel="satellites in view" if key == "visible" else key.upper())
        ax.set(ylim=(0, ax.get_ylim()[1] if key == "visible" else min(ax.get_ylim()[1], 12)))
    axes[0].locator_params(axis="y", integer=True)
    add_legend(figure, axes)
    return Picture(
        figure, f"Satellites in view and dilution of precision (up to 12) at {name}.{more}"
    )
