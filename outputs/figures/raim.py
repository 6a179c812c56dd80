"""A RAIM prediction: its timeline and protection levels, or its map."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from outputs.figures import maps, route
from outputs.figures.style import (
    COLOURS,
    LIMIT,
    Drawing,
    Picture,
    add_legend,
    mean_by_site,
    panels,
    some_cases,
    time_axis,
)
from outputs.intervals import raim_windows
from outputs.rows import case_label, is_route
from outputs.tables import printable

_MOST_LINES = 48
_CASE = ("site", "requirement", "mode", "mask")


def draw(result: xr.Dataset) -> Iterator[Drawing]:
    """A grid or a route has a map; sites have the others."""
    if is_route(result):
        yield "route", partial(route.route_map, result)
        yield "protection", partial(route.route_levels, result)
    elif "site" not in result.dims:
        yield "map", partial(maps.availability_map, result, 1 - result["availability"])
    elif "time" in result.dims:
        yield "timeline", partial(_timeline, result)
        yield "protection", partial(_levels, result)


def _timeline(result: xr.Dataset) -> Picture:
    lines, more = some_cases(result, _CASE, _MOST_LINES)
    name = result.attrs["kind"].upper()
    place_of = {label: place for place, (_, label) in enumerate(lines)}
    figure, (ax,) = panels(1, height_in=1.0 + 0.2 * len(lines))
    times = result["time"].values
    for place in range(len(lines)):
        ax.plot(
            times[[0, -1]],
            [place] * 2,
            color=COLOURS[5],
            linewidth=2,
            solid_capstyle="butt",
            label=name,
        )
    for window in raim_windows(result):
        if (
            label := printable(
                case_label({dim: window[dim] for dim in _CASE if dim in result.dims})
            )
        ) in place_of:
            start, end = (np.datetime64(window[key].removesuffix("Z")) for key in ("start", "end"))
            low, high = place_of[label] - 0.35, place_of[label] + 0.35
            ax.fill_between(
                np.array([start, end]),
                low,
                high,
                color=COLOURS[1],
                linewidth=0.8,
                zorder=3,
                label=f"no {name}",
            )
    time_axis(ax, times)
    ax.set(
        yticks=range(len(lines)),
        yticklabels=[label[-60:] for label in place_of],
        ylim=(len(lines) - 0.5, -0.5),
    )
    ax.grid(False, axis="y")
    add_legend(figure, [ax])
    least_s = result.attrs["least_outage_s"]
    hidden = (
        f" Those under {least_s / 60:g} min are not drawn, unless the period cuts them."
        if least_s
        else ""
    )
    caption = (
        f"Windows without {name}.{hidden} This is a planning aid, not an approved service.{more}"
    )
    return Picture(figure, caption)


def _levels(result: xr.Dataset) -> Picture:
    site = result.isel(site=int(mean_by_site(result["availability"]).argmin()))
    if "requirement" in site.dims:
        site = site.isel(requirement=int(site["hal"].values.argmin()))
    lines, more = some_cases(site, _CASE, len(COLOURS))
    figure, (ax,) = panels(1, height_in=3.0)
    name, limit_m = (
        ("vpl", site["val"].item())
        if site["requirement"] == "lpv200"
        else ("hpl", site["hal"].item())
    )
    for colour, (at, label) in zip(COLOURS, lines, strict=False):
        ax.plot(
            site["time"].values,
            site[name].isel(at).values,
            color=colour,
            linewidth=0.8,
            label=label,
        )
    ax.axhline(limit_m, label="alert limit", **LIMIT)
    time_axis(ax, site["time"].values)
    ax.set(ylabel=f"{name.upper()} (m)", ylim=(0, 1.5 * limit_m))
    add_legend(figure, [ax])
    where = f"{site['requirement'].values} at {site['site'].values}"
    return Picture(figure, f"Protection levels for {where}; gaps have too few satellites.{more}")
