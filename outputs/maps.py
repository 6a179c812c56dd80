"""The maps that several kinds of result share: a grid's values, the outline of an area, and where sites are."""

from collections.abc import Callable, Sequence
from itertools import cycle

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs.charts import (
    BLUE,
    COLOURS,
    GREEN,
    RED,
    Axis,
    Band,
    Cells,
    Chart,
    ColourScale,
    Floats,
    Lines,
    Map,
    Series,
    Window,
)
from outputs.geography import land_share
from outputs.netcdf import cell_size_deg
from outputs.rows import CASE, area_weights, some_cases
from outputs.tables import format_availability

CREDIT = "The coastlines and borders are GSHHG's, and small squares are large airports."
_MOST_PANELS = 8
_UNAVAILABILITY_SPAN = (1e-6, 1.0)
_OUTLIERS = 2  # per cent at each end, which a colour scale need not reach


def bulk(values: xr.DataArray) -> Floats:
    """The least and the greatest positive value, but for outliers. Empty if there is none."""
    kept = values.values[np.isfinite(values.values) & (values.values > 0)]
    return np.percentile(kept, [_OUTLIERS, 100 - _OUTLIERS]) if kept.size else kept


def cell_edges(grid: xr.Dataset) -> list[Floats]:
    """In latitude and in longitude."""
    return [
        np.append(grid[name].values, grid[name].values[-1] + step) - step / 2
        for name, step in zip(("lat", "lon"), cell_size_deg(grid), strict=True)
    ]


def counted_area(grid: xr.Dataset) -> tuple[str, xr.DataArray]:
    """What a share of the grid counts, and each cell's weight. That is land, unless the grid has none."""
    ordered = grid[["lat", "lon", "crs"]].sortby(["lat", "lon"])
    area = xr.DataArray(area_weights(ordered), {dim: ordered[dim].values for dim in ("lat", "lon")})
    land = area * land_share(*cell_edges(ordered))
    return ("land", land) if land.any() else ("area", area)


def availability_map(
    result: xr.Dataset,
    unavailability: xr.DataArray,
    meets: xr.DataArray | None,
    areas: dict[str, xr.DataArray],
) -> Chart:
    """Every such map has the same scale, so that one colour always means one availability."""
    colours = ColourScale("availability", "nines", _UNAVAILABILITY_SPAN)
    return grid_map(result, unavailability, colours, format_availability, meets, areas)


def grid_map(
    grid: xr.Dataset,
    values: xr.DataArray,
    colours: ColourScale,
    as_text: Callable[[float], str] = "{:.3g}".format,
    meets: xr.DataArray | None = None,
    areas: dict[str, xr.DataArray] | None = None,
    marks: Sequence[Series] = (),
    remark: str = "",
) -> Chart:
    """A panel for each case. Cells that miss the requirement are marked, and each named area is outlined."""
    lat_edges, lon_edges = cell_edges(grid)
    window = Window(lon_edges[0], max(lat_edges[0], -90), lon_edges[-1], min(lat_edges[-1], 90))
    cases, more = some_cases(values, CASE, _MOST_PANELS)

    def panel(at: dict[str, int], title: str) -> Map:
        own = values.isel(at).values
        misses = None if meets is None else ~meets.isel(at).values

        def describe(row: int, column: int) -> str:
            value = "no value" if np.isnan(own[row, column]) else as_text(own[row, column])
            verdict = "" if misses is None else "; not met" if misses[row, column] else "; met"
            return f"{colours.label} {value}{verdict}"

        cells = Cells(
            lon_edges, lat_edges, own, colours, misses, "the requirement is not met", describe
        )
        outlines = [
            Series(*outline(inside.isel(at).values, lon_edges, lat_edges), label, RED)
            for label, inside in (areas or {}).items()
        ]
        return Map(window, cells, [*outlines, *marks], title)

    title = colours.label[0].upper() + colours.label[1:]
    grey = " Grey cells have no value." if np.isnan(values.values).any() else ""
    columns = 3 if window.shape > 0.8 and len(cases) != 4 else 2
    return Chart(
        title,
        f"{title}.{remark}{grey}{more} {CREDIT}",
        [panel(*case) for case in cases],
        columns=columns,
    )


def outline(
    inside: NDArray[np.bool_], lon_edges: Floats, lat_edges: Floats
) -> tuple[Floats, Floats]:
    """The cells' edges between an area and the rest, since nothing is known between the cells' centres."""
    rows, columns = np.nonzero(inside[:, 1:] != inside[:, :-1])
    upright = lon_edges[columns + 1], lon_edges[columns + 1], lat_edges[rows], lat_edges[rows + 1]
    rows, columns = np.nonzero(inside[1:] != inside[:-1])
    level = lon_edges[columns], lon_edges[columns + 1], lat_edges[rows + 1], lat_edges[rows + 1]
    west, east, south, north = np.concatenate([upright, level], axis=1)
    gap = np.full(len(west), np.nan)
    return np.c_[west, east, gap].ravel(), np.c_[south, north, gap].ravel()


def window_around(lon: Floats, lat: Floats, least_half_deg: float, width: float) -> Window:
    """With a margin around these points, and about `width` times as wide as it is high."""
    middle_lat = (lat.min() + lat.max()) / 2
    middle_lon = (lon.min() + lon.max()) / 2
    stretch = Window(0, middle_lat, 1, middle_lat).stretch
    half_lat = max(np.ptp(lat) * 0.6, np.ptp(lon) * 0.6 / stretch / width, least_half_deg)
    half_lon = min(width * half_lat * stretch, max(180, np.ptp(lon) / 2))
    south = max(middle_lat - half_lat, -90)
    north = min(middle_lat + half_lat, 90)
    return Window(middle_lon - half_lon, south, middle_lon + half_lon, north)


def compact_longitudes(lon: Floats) -> Floats:
    """From -180, or from 0 if the places then lie closer together, as across the date line."""
    lon = (lon + 180) % 360 - 180
    return lon % 360 if np.ptp(lon % 360) < np.ptp(lon) - 1 else lon


def locator(result: xr.Dataset, passes: xr.DataArray, labels: tuple[str, str]) -> Chart:
    """Where the sites are. The labels are for those that pass in every case, and for the others."""
    lat = result["lat"].values
    lon = compact_longitudes(result["lon"].values)
    names = result["site"].values
    always = passes.transpose(..., "site").values.reshape(-1, len(lat)).all(0)
    if len(lat) == 1:
        series = [Series(lon, lat, "", BLUE, "none", "circle", list(names))]
    else:
        series = [
            Series(
                lon[always], lat[always], labels[0], GREEN, "none", "circle", list(names[always])
            ),
            Series(
                lon[~always], lat[~always], labels[1], RED, "none", "cross", list(names[~always])
            ),
        ]
    where = (
        f"The site is at {lat[0]:.4f}, {lon[0]:.4f}" if len(lat) == 1 else f"The {len(lat):,} sites"
    )
    panel = Map(window_around(lon, lat, 6.0, 3.2), series=[own for own in series if len(own.x)])
    return Chart("Where", f"{where}. {CREDIT}", [panel])


def skyline_chart(place: str, skylines_deg: dict[str, Floats]) -> Chart:
    """A panorama, from each site's elevation angles at the whole degrees of azimuth."""
    azimuths = np.arange(361)
    is_labelled = 1 < len(skylines_deg) <= len(COLOURS)
    series = [
        Series(azimuths, np.r_[elevations, elevations[0]], name if is_labelled else "", colour)
        for colour, (name, elevations) in zip(cycle(COLOURS), skylines_deg.items())
    ]
    ground = [
        Band(azimuths, np.full(361, min(own.y.min(), 0)), own.y)
        for own in series
        if len(series) == 1
    ]
    compass = {0: "N ", 90: "E ", 180: "S ", 270: "W ", 360: "N "}
    ticks: dict[float, str] = {
        azimuth: f"{compass.get(azimuth, '')}{azimuth}°" for azimuth in range(0, 361, 45)
    }
    x = Axis("azimuth from true north", span=(0, 360), names=ticks)
    title = f"Skyline at {place}"
    return Chart(
        title, "", [Lines(x, Axis("elevation (degrees)"), series, bands=ground, title=title)]
    )
