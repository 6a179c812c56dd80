"""Maps of a grid, and of the change between almanacs."""

from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import colors, ticker

from outputs.figures.coastlines import coastline
from outputs.figures.style import MOST_PANELS, WIDTH_IN, Picture, decades, panels, plain_log, some_cases
from outputs.netcdf import cell_size_deg
from outputs.rows import CASE, case_label
from outputs.tables import printable

_CAVEAT = "The error model is the same everywhere: this shows satellite geometry, not a service's coverage."


def draw(result: xr.Dataset) -> Iterator[Picture]:
    """Nothing unless the result is on a grid."""
    if not {"lat", "lon"} <= set(result.dims):
        return
    yield availability_map(result, result["unavailability"])
    yield _risk_map("continuity-map", result, result["continuity_risk"], "continuity risk")
    if result.sizes.get("almanac", 0) > 1:
        for name, key, label, palette in (
            ("difference-map", "availability_change", "change in availability", "RdBu"),
            ("continuity-difference-map", "continuity_risk_change", "change in continuity risk", "RdBu_r"),
        ):
            most = decades(np.abs(result[key].values))[1]
            norm = colors.SymLogNorm(most / 1e3, vmin=-most, vmax=most)
            label = f"{label} from {printable(result['almanac'].values[0])}"
            yield _map(name, result, result[key].isel(almanac=slice(1, None)), label, norm, palette)
    yield _map("pdop-map", result, result["mean_pdop"], "mean PDOP", colors.Normalize(), "cividis_r")


def availability_map(result: xr.Dataset, unavailability: xr.DataArray) -> Picture:
    """On a scale of nines."""
    return _risk_map("map", result, unavailability, "availability")


def _risk_map(name: str, result: xr.Dataset, risk: xr.DataArray, label: str) -> Picture:
    low, high = decades(risk.values)
    return _map(name, result, risk.clip(low), label, colors.LogNorm(low, high), "viridis_r")


def _map(name: str, result: xr.Dataset, values: xr.DataArray, label: str, norm: Any, palette: str) -> Picture:
    lat, lon = result["lat"].values, result["lon"].values
    half_lat, half_lon = np.divide(cell_size_deg(result), 2)
    west, east, south, north = lon[0] - half_lon, lon[-1] + half_lon, lat[0] - half_lat, lat[-1] + half_lat
    aspect = 1 / max(np.cos(np.radians((south + north) / 2)), 0.3)
    cases, more = some_cases(values, CASE, MOST_PANELS)
    shape = (north - south) * aspect / (east - west)
    columns = min(len(cases), 3 if shape > 0.8 and len(cases) != 4 else 2)
    figure, axes = panels(len(cases), columns, float(np.clip(shape * (WIDTH_IN - 1.6) / columns, 1.0, 5.5)) + 0.35)
    shores, palette_map = coastline(west, south, east, north), mpl.colormaps[palette].with_extremes(bad="0.8")
    finite = values.values[np.isfinite(values.values)]
    norm.autoscale_None(finite if finite.size else np.array([0.1, 1.0]))  # one scale for all panels
    for ax, (at, title) in zip(axes, cases, strict=True):
        options: dict[str, Any] = {"origin": "lower", "aspect": aspect, "interpolation": "nearest", "norm": norm}
        image = ax.imshow(values.isel(at).values, palette_map, extent=(west, east, south, north), **options)
        ax.plot(*shores.T, color="white", linewidth=1.3, alpha=0.6)
        ax.plot(*shores.T, color="black", linewidth=0.5)
        ax.set(title=title, xlim=(west, east), ylim=(max(south, -90), min(north, 90)))
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda x, _: f"{x - 360 * (x > 180):g}°"))
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}°"))
        ax.grid(False)
    bar = figure.colorbar(image, ax=axes, label=label if len(label) < 40 else label.partition(" from")[0], shrink=0.85)
    if isinstance(norm, colors.LogNorm | colors.SymLogNorm):
        plain_log(bar.ax.yaxis, label == "availability")
        bar.ax.yaxis.set_inverted(label == "availability")
    fixed = {
        dim: result[dim].values for dim in CASE if dim in result.coords and dim not in (*result.dims, "pseudolites")
    }
    figure.suptitle(printable(f"{result.attrs['title']}: {case_label(fixed)}".rstrip(": ")), fontsize=10)
    figure.supxlabel(_CAVEAT, fontsize=8)
    grey = " Grey cells have no value." if np.isnan(values.values).any() else ""
    return Picture(name, f"{label[0].upper()}{label[1:]}.{grey}{more} Coastlines: GSHHG.", figure)
