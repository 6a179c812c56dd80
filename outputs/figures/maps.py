"""Maps of a grid, of the change between almanacs, and of an SBAS's ionospheric grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from outputs.figures.coastlines import coastline
from outputs.figures.style import (
    MOST_PANELS,
    WIDTH_IN,
    Drawing,
    Picture,
    decades,
    panels,
    plain_log,
    some_cases,
)
from outputs.netcdf import cell_size_deg, ionospheric_grid
from outputs.rows import CASE
from outputs.tables import printable

_OUTLIERS = 2  # per cent at each end, which a colour scale need not reach
_BOUNDARY: dict[str, Any] = {"color": "#D55E00", "linewidth": 1.8}
_FINEST_CELLS = 40_000


@dataclass(frozen=True)
class _Scale:
    label: str
    norm: colors.Normalize
    palette: str = "viridis_r"
    extend: str = "neither"


def draw(result: xr.Dataset) -> Iterator[Drawing]:
    """Only a result on a grid has maps of its own; any may have a real service's grid."""
    if {"lat", "lon"} <= set(result.dims):
        yield (
            "map",
            partial(
                availability_map, result, result["unavailability"], result["meets_requirement"]
            ),
        )
        if "median_vpl" in result:
            yield "vpl-map", partial(_vpl_map, result)
        yield "continuity-map", partial(_continuity_map, result)
        if result.sizes.get("almanac", 0) > 1:
            yield "difference-map", partial(_difference_map, result, "availability", "RdBu")
            yield (
                "continuity-difference-map",
                partial(_difference_map, result, "continuity_risk", "RdBu_r"),
            )
        yield "pdop-map", partial(_pdop_map, result)


def draw_grid_points(result: xr.Dataset) -> Iterator[Drawing]:
    """For a result that has a real service."""
    if "givei" in result:
        yield "givei-map", partial(_givei_map, result)


def _bulk(values: xr.DataArray) -> NDArray[np.float64]:
    """The least and greatest value but for outliers, or none."""
    kept = values.values[np.isfinite(values.values) & (values.values > 0)]
    return np.percentile(kept, [_OUTLIERS, 100 - _OUTLIERS]) if kept.size else kept


def availability_map(
    result: xr.Dataset, unavailability: xr.DataArray, meets: xr.DataArray | None = None
) -> Picture:
    """On a scale of nines, hatched where the requirement is not met."""
    low, high = decades(_bulk(unavailability))
    scale = _Scale("availability", colors.LogNorm(low, high), extend="both" if high < 1 else "min")
    return _map(result, unavailability.clip(low / 2), scale, meets, _within_limit(result))


def _within_limit(result: xr.Dataset) -> xr.DataArray | None:
    return result["median_vpl"] <= result["val"] if "median_vpl" in result else None


def _continuity_map(result: xr.Dataset) -> Picture:
    risk = result["continuity_risk"]
    low, high = decades(_bulk(risk))
    scale = _Scale("continuity risk", colors.LogNorm(low, high), extend="both")
    return _map(result, risk.clip(low / 2), scale, result["meets_requirement"])


def _vpl_map(result: xr.Dataset) -> Picture:
    scale = _Scale(
        "median VPL (m)", colors.Normalize(0, 2 * float(result["val"].max())), extend="max"
    )
    within = result["median_vpl"] <= result["val"]
    return _map(
        result,
        result["median_vpl"].broadcast_like(within).transpose(*within.dims),
        scale,
        None,
        within,
    )


def _pdop_map(result: xr.Dataset) -> Picture:
    norm = colors.Normalize(*_bulk(result["mean_pdop"]))
    return _map(result, result["mean_pdop"], _Scale("mean PDOP", norm, "cividis_r", "both"))


def _difference_map(result: xr.Dataset, name: str, palette: str) -> Picture:
    change = result[f"{name}_change"]
    most = decades(_bulk(abs(change)))[1]
    norm = colors.SymLogNorm(most / 1e3, vmin=-most, vmax=most)
    scale = _Scale(f"change in {name.replace('_', ' ')}", norm, palette, "both")
    figure, caption = _map(result, change.isel(almanac=slice(1, None)), scale)
    return Picture(
        figure, f"From {printable(result['almanac'].values[0])}: {caption[0].lower()}{caption[1:]}"
    )


def _givei_map(result: xr.Dataset) -> Picture:
    grid = ionospheric_grid(result)
    scale = _Scale(
        "median GIVEI of the grid points",
        colors.BoundaryNorm(np.arange(6.5, 16), 256, extend="min"),
    )
    figure, caption = _map(
        grid, grid["givei"], scale, sites=result if "site" in result.dims else None
    )
    return Picture(figure, f"{caption} Lower is better, and 15 is not monitored.")


def draw_shores(ax: Axes, west: float, south: float, east: float, north: float) -> None:
    """Coastlines in a window of degrees, with its axes labelled."""
    shores = coastline(west, south, east, north)
    ax.plot(*shores.T, color="white", linewidth=1.3, alpha=0.6)
    ax.plot(*shores.T, color="black", linewidth=0.5)
    ax.set(xlim=(west, east), ylim=(max(south, -90), min(north, 90)))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 3, 5, 6, 10]))
    ax.xaxis.set_major_formatter(
        ticker.FuncFormatter(lambda x, _: f"{x - 360 if x > 180 else x:g}°")
    )
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}°"))
    ax.grid(False)


def _map(
    result: xr.Dataset,
    values: xr.DataArray,
    scale: _Scale,
    meets: xr.DataArray | None = None,
    within: xr.DataArray | None = None,
    sites: xr.Dataset | None = None,
) -> Picture:
    lat, lon = result["lat"].values, result["lon"].values
    half_lat, half_lon = np.divide(cell_size_deg(result), 2)
    extent = west, east, south, north = (
        lon[0] - half_lon,
        lon[-1] + half_lon,
        lat[0] - half_lat,
        lat[-1] + half_lat,
    )
    aspect = 1 / max(np.cos(np.radians((south + north) / 2)), 0.3)
    cases, more = some_cases(values, CASE, MOST_PANELS)
    shape = (north - south) * aspect / (east - west)
    columns = min(len(cases), 3 if shape > 0.8 and len(cases) != 4 else 2)
    figure, axes = panels(
        len(cases), columns, float(np.clip(shape * (WIDTH_IN - 1.6) / columns, 1.0, 5.0)) + 0.55
    )
    palette = mpl.colormaps[scale.palette].with_extremes(bad="0.8")
    scale.norm.autoscale_None(np.array([0.1, 1.0]))  # for a map without any value
    options: dict[str, Any] = {
        "origin": "lower",
        "aspect": aspect,
        "interpolation": "nearest",
        "norm": scale.norm,
    }
    for ax, (at, title) in zip(axes, cases, strict=True):
        image = ax.imshow(values.isel(at).values, palette, extent=extent, **options)
        if meets is not None:
            _outline(ax, meets.isel(at).values, extent, is_hatched=True)
        if within is not None:
            _outline(ax, within.isel(at).values, extent, is_hatched=False)
        if sites is not None:
            ax.plot(
                (sites["lon"].values - west) % 360 + west,
                sites["lat"].values,
                "*",
                color="red",
                markeredgecolor="white",
                markersize=12,
            )
        draw_shores(ax, west, south, east, north)
        ax.set(title=title)
    extend = None if isinstance(scale.norm, colors.BoundaryNorm) else scale.extend
    bar = figure.colorbar(image, ax=axes, label=scale.label, shrink=0.85, extend=extend)
    if isinstance(scale.norm, colors.LogNorm | colors.SymLogNorm):
        plain_log(bar.ax.yaxis, scale.label == "availability")
        bar.ax.yaxis.set_inverted(scale.label == "availability")
    elif isinstance(scale.norm, colors.BoundaryNorm):
        bar.set_ticks(list(range(7, 16)))
    keys: list[Any] = []
    if meets is not None:
        keys.append(
            Patch(
                facecolor="0.7", edgecolor="white", hatch="////", label="the requirement is not met"
            )
        )
    if within is not None:
        keys.append(
            Line2D([], [], label="boundary: median VPL within the alert limit", **_BOUNDARY)
        )
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=2)
    grey = " Grey cells have no value." if np.isnan(values.values).any() else ""
    return Picture(
        figure, f"{scale.label[0].upper()}{scale.label[1:]}.{grey}{more} Coastlines: GSHHG."
    )


def _outline(
    ax: Axes, inside: NDArray[np.bool_], extent: tuple[float, ...], is_hatched: bool
) -> None:
    """Along the cells' edges: hatch what is outside, or draw the boundary."""
    parts = 4 if inside.size <= _FINEST_CELLS else 1
    fine = np.pad(np.kron(inside, np.ones((parts, parts))), 1, "edge")
    west, east, south, north = extent
    y, x = (
        low + (np.arange(size) - 0.5) * (high - low) / (size - 2)
        for size, low, high in zip(fine.shape, (south, west), (north, east), strict=True)
    )
    if is_hatched and not inside.all():
        hatching = ax.contourf(x, y, fine, [-0.5, 0.5], colors="none", hatches=["////"])
        hatching.set(edgecolor="white", linewidth=0.6)
    elif not is_hatched and inside.any() and not inside.all():
        ax.contour(x, y, fine, [0.5], colors=_BOUNDARY["color"], linewidths=_BOUNDARY["linewidth"])
