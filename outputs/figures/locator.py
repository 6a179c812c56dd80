"""Where a result's sites are."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from outputs.figures.maps import draw_shores
from outputs.figures.style import COLOURS, Drawing, Picture, add_legend, panels

_LEAST_HALF_DEG = 6.0


def draw(result: xr.Dataset) -> Iterator[Drawing]:
    """Nothing for a grid, which has maps."""
    if "site" in result.dims:
        yield "locator", partial(_locator, result)


def _locator(result: xr.Dataset) -> Picture:
    lat, lon = result["lat"].values, (result["lon"].values + 180) % 360 - 180
    if np.ptp(lon % 360) < np.ptp(lon) - 1:
        lon = lon % 360
    half_lat = max(np.ptp(lat) * 0.6, _LEAST_HALF_DEG)
    middle_lat, middle_lon = (lat.min() + lat.max()) / 2, (lon.min() + lon.max()) / 2
    stretch = 1 / max(np.cos(np.radians(middle_lat)), 0.3)
    half_lon = min(max(np.ptp(lon) * 0.6, 3.2 * half_lat * stretch), 180)
    figure, (ax,) = panels(1, height_in=2.4 if half_lat < 30 else 3.8)
    draw_shores(
        ax,
        middle_lon - half_lon,
        middle_lat - half_lat,
        middle_lon + half_lon,
        middle_lat + half_lat,
    )
    ax.set(aspect=stretch)
    groups = [(np.ones(len(lat), bool), "o", COLOURS[0], "")]
    if "meets_requirement" in result:
        by_case = result["meets_requirement"].transpose(..., "site").values.reshape(-1, len(lat))
        meets = np.asarray(by_case.all(0))
        groups = [
            (meets, "o", COLOURS[2], "met in every case"),
            (~meets, "X", COLOURS[1], "not met in some case"),
        ]
    for chosen, marker, colour, label in groups:
        if chosen.any():
            size = 9 if len(lat) < 50 else 3
            ax.plot(
                lon[chosen],
                lat[chosen],
                marker,
                color=colour,
                markersize=size,
                label=label if len(lat) > 1 else "",
            )
    add_legend(figure, [ax])
    where = f"At {lat[0]:.4f}, {lon[0]:.4f}" if len(lat) == 1 else f"The {len(lat):,} sites"
    return Picture(figure, f"{where}. Coastlines: GSHHG.")
