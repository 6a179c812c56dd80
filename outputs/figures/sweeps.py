"""Results against the mask and the vertical limit, and the ranking of sites."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from outputs.figures.day import telling_cases, worst_site
from outputs.figures.style import (
    COLOURS,
    LIMIT,
    MARKERS,
    Drawing,
    Picture,
    add_legend,
    decades,
    mean_by_site,
    panels,
    risk_axis,
    some_cases,
)
from outputs.intervals import required_limits
from outputs.summaries.service import CASE
from outputs.tables import printable

_MOST_RANKED = 25
_DASHES = ("-", "--")
_AXES = {"mask": "elevation mask (degrees)", "vertical_limit": "vertical limit (m)"}


def _label(key: str) -> str:
    return {
        "unavailability": "availability",
        "mean_visible": "mean satellites in view",
        "mean_pdop": "mean PDOP",
    }.get(key, key.replace("_", " "))


def curves(result: xr.Dataset) -> Iterator[Drawing]:
    """Against each swept limit, at the least available site."""
    for dim in (dim for dim in _AXES if dim in result.dims and "site" in result.dims):
        yield dim.removesuffix("_limit"), partial(_curve, result, dim)


def _curve(result: xr.Dataset, dim: str) -> Picture:
    site, name = worst_site(result)
    limits, others = required_limits(result), [other for other in CASE if other != dim]
    keys = [*limits, "mean_visible", "mean_pdop"] if dim == "mask" else list(limits)
    figure, axes = panels(len(keys), height_in=3.2)
    lines, more = some_cases(site, others, len(COLOURS) * len(_DASHES))
    for ax, key in zip(axes, keys, strict=True):
        span = decades(site[key].values, limits[key]) if key in limits else (0.0, np.inf)
        for index, (at, label) in enumerate(lines):
            dash, colour = divmod(index, len(COLOURS))
            values = np.maximum(site[key].isel(at, missing_dims="ignore").values, span[0])
            is_own = key in limits or "almanac" in site.dims  # geometry differs only by almanac
            ink, marker = (COLOURS[colour], MARKERS[colour]) if is_own else ("0.3", "o")
            ax.plot(
                site[dim],
                values,
                marker + _DASHES[dash if is_own else 0],
                color=ink,
                markersize=4,
                label=label if is_own else "",
            )
        if key in limits:
            ax.axhline(max(limits[key], span[0]), label="required", **LIMIT)
            risk_axis(ax, span, key == "unavailability")
        ax.set(xlabel=_AXES[dim], ylabel=_label(key))
    add_legend(figure, axes)
    caption = f"Mean availability and worst continuity risk against the {_AXES[dim].partition(' (')[0]}, at {name}."
    return Picture(figure, caption + more)


def ranking(result: xr.Dataset) -> Iterator[Drawing]:
    """Of two or more sites."""
    if result.sizes.get("site", 0) > 1:
        yield "ranking", partial(_ranking, result)


def _ranking(result: xr.Dataset) -> Picture:
    lost = mean_by_site(result["unavailability"])
    ranked = result[list(required_limits(result))].isel(
        site=np.argsort(lost, kind="stable")[-_MOST_RANKED:]
    )
    lines, more = telling_cases(ranked, len(COLOURS))
    places = np.arange(ranked.sizes["site"])
    figure, axes = panels(2, height_in=1.0 + 0.2 * len(places), sharey=True)
    for ax, (key, limit) in zip(axes, required_limits(result).items(), strict=True):
        span = decades(ranked[key].values, limit)
        for colour, marker, (at, label) in zip(COLOURS, MARKERS, lines, strict=False):
            ax.plot(
                np.maximum(ranked[key].isel(at).values, span[0]),
                places,
                marker,
                color=colour,
                markersize=5,
                label=label,
            )
        ax.axvline(max(limit, span[0]), label="required", **LIMIT)
        risk_axis(ax, span, key == "unavailability", "x")
        ax.tick_params("x", labelrotation=30)
        ax.set(xlabel=_label(key), ylim=(len(places) - 0.5, -0.5))
    axes[0].set_yticks(places, [printable(name)[:40] for name in ranked["site"].values])
    add_legend(figure, axes)
    which = (
        "Sites"
        if len(places) == len(lost)
        else f"The {len(places)} least available of {len(lost):,} sites"
    )
    return Picture(
        figure, f"{which}, ranked by their mean availability over the cases, best first.{more}"
    )
