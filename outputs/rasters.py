"""A grid's cells as GIS tools need them: north up, and within 180 degrees east and west."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs.errors import OutputError
from outputs.netcdf import cell_size_deg

Ring = list[tuple[float, float]]
_FINER = 8  # for a step that does not divide 360, whose cells cannot all keep their edges


@dataclass(frozen=True)
class Layout:
    transform: Any
    columns: NDArray[np.intp]  # the grid's column for each of the raster's; -1 for none

    def raster(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """From values by latitude and longitude."""
        return np.where(self.columns >= 0, values[::-1, self.columns].astype(float), np.nan)

    def polygons(self, inside: NDArray[np.bool_]) -> Iterator[list[Ring]]:
        """Each is an outline and its holes, along the cells' edges."""
        from rasterio.features import shapes

        marked = self.raster(inside) == 1
        for shape, _ in shapes(marked.astype(np.uint8), marked, transform=self.transform):
            rings = [
                np.clip(ring, (-180, -90), (180, 90)).round(9).tolist()
                for ring in shape["coordinates"]
            ]
            if np.ptp(rings[0], axis=0).all():
                yield rings


def layout(grid: xr.Dataset, is_clipped: bool = False) -> Layout:
    """A grid that crosses the date line becomes a band round the world, empty between its two ends.

    So does one that only touches it, if the result `is_clipped` there.
    """
    from rasterio import Affine

    lat = grid["lat"].values
    lon = grid["lon"].values
    lat_step, step = cell_size_deg(grid)
    if not (np.allclose(np.diff(lat), lat_step) and np.allclose(np.diff(lon), step)):
        raise OutputError("a raster needs latitudes and longitudes that rise in even steps")
    if lon[0] > 180:
        lon = lon - 360
    west = lon[0] - step / 2
    width = step
    columns = np.arange(len(lon))
    if lon[-1] > 180 or (is_clipped and (west < -180 or lon[-1] + step / 2 > 180)):
        if abs(360 / step - round(360 / step)) > 1e-6:
            width = step / _FINER
        first = floor((-180 - west) / width + 1e-9)
        stop = ceil((180 - west) / width - 1e-9)
        columns = ((np.arange(first, stop) + 0.5) * width % 360 // step).astype(np.intp)
        west = west + first * width
        columns = np.where(columns < len(lon), columns, -1)
    return Layout(Affine(width, 0, west, 0, -lat_step, lat[-1] + lat_step / 2), columns)
