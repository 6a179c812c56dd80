"""A result as GeoTIFF, GeoJSON, GeoPackage or CSV."""

import csv
import io
import json
import struct
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs import summaries
from outputs.errors import OutputError
from outputs.files import replacing
from outputs.netcdf import cell_size_deg, write_netcdf
from outputs.rows import CASE, cases, columns, flat_rows, plain
from outputs.summaries import service

MAX_BANDS = 65_535
_PROVENANCE = ("title", "product_version", "study", "inputs", "assumptions", "warnings")


def export_result(result: xr.Dataset, path: Path, names: Sequence[str]) -> None:
    """The extension chooses the format; no `names` means its usual variables."""
    writers = {".tif": _geotiff, ".tiff": _geotiff, ".geojson": _geojson, ".gpkg": _geopackage, ".csv": _csv}
    if path.suffix.lower() == ".nc":
        if names:
            result = result[[*names, "crs"] if "crs" in result else list(names)]
        write_netcdf(result, path)
        return
    if path.suffix.lower() not in writers:
        raise OutputError(f"{path}: the extension chooses the format; use {', '.join(writers)} or .nc")
    with replacing(path) as draft:
        writers[path.suffix.lower()](result, draft, names)


def _provenance(result: xr.Dataset) -> dict[str, str]:
    return {key: str(result.attrs[key]) for key in _PROVENANCE if result.attrs.get(key)}


def _geotiff(result: xr.Dataset, path: Path, names: Sequence[str]) -> None:
    import rasterio

    bands: list[tuple[str, dict[str, Any], NDArray[Any]]] = []
    for name in names or ["availability"]:
        if name not in result or result[name].dims[-2:] != ("lat", "lon"):
            raise OutputError(f"GeoTIFF needs {name} on a grid; for sites use .geojson, .gpkg or .csv")
        if result[name][..., 0, 0].size + len(bands) > MAX_BANDS:
            raise OutputError(f"{name} needs more than GeoTIFF's limit of {MAX_BANDS} bands")
        fixed = {dim: plain(result[dim].values) for dim in CASE if dim in result.coords and dim not in result.dims}
        dims = list(map(str, result[name].dims[:-2]))
        bands += [(name, case | fixed, result[name].values[*at.values()]) for at, case in cases(result, dims)]
    lat, lon = result["lat"].values, result["lon"].values
    lat_step, lon_step = cell_size_deg(result)
    if not (np.allclose(np.diff(lat), lat_step) and np.allclose(np.diff(lon), lon_step)):
        raise OutputError("GeoTIFF needs latitudes and longitudes that rise in even steps")
    transform = rasterio.Affine(lon_step, 0, lon[0] - lon_step / 2, 0, -lat_step, lat[-1] + lat_step / 2)
    layout = {"dtype": "float64", "nodata": np.nan, "compress": "deflate", "interleave": "band", "bigtiff": "if_safer"}
    # GDAL only logs a failed write, so the file is formed in memory and written by Python.
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", len(lon), len(lat), len(bands), "EPSG:4326", transform, **layout) as raster:
            raster.update_tags(**_provenance(result))
            for band, (name, case, values) in enumerate(bands, 1):
                raster.write(values[::-1].astype(float), band)
                raster.set_band_description(band, _band_name(name, case))
                raster.update_tags(band, variable=name, **case)
        path.write_bytes(memory.getbuffer())


def _band_name(name: str, case: dict[str, Any]) -> str:
    words = (f"{dim}={value:.10g}" if isinstance(value, float) else f"{dim}={value}" for dim, value in case.items())
    return " ".join([name, *words])


def _points(result: xr.Dataset, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    """A row for each place and case."""
    table = columns(result, names or service.names(result)) if "lat" in result.coords else {}
    if not {"lat", "lon"} <= table.keys():
        raise OutputError("these values have no places, so they cannot be points; export them as .csv")
    return table | {"lon": np.where(table["lon"] > 180, table["lon"] - 360, table["lon"])}


def _geojson(result: xr.Dataset, path: Path, names: Sequence[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"type": "FeatureCollection", "provenance": {json.dumps(_provenance(result))}, "features": [')
        for index, row in enumerate(flat_rows(_points(result, names))):
            point = {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
            feature = json.dumps({"type": "Feature", "geometry": point, "properties": row}, ensure_ascii=False)
            file.write(f"{',' if index else ''}\n{feature}")
        file.write("\n]}\n")


def _geopackage(result: xr.Dataset, path: Path, names: Sequence[str]) -> None:
    from pyogrio.raw import write

    table = {name: values.ravel() for name, values in _points(result, names).items()}
    points = [struct.pack("<BIdd", 1, 1, lon, lat) for lon, lat in zip(table["lon"], table["lat"], strict=True)]
    zones = {name: np.full(len(points), 100) for name, values in table.items() if values.dtype.kind == "M"}  # UTC
    fields = [values.astype("M8[ms]") if name in zones else values for name, values in table.items()]
    options = {
        "layer": "result",
        "driver": "GPKG",
        "geometry_type": "Point",
        "crs": "EPSG:4326",
        "gdal_tz_offsets": zones,
    }
    memory = io.BytesIO()
    write(memory, np.array(points, object), fields, list(table), dataset_metadata=_provenance(result), **options)
    path.write_bytes(memory.getbuffer())


def _as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    is_risky = isinstance(value, str) and (value[:1] in ("\t", "\r") or value.lstrip()[:1] in tuple("=+-@＝＋－＠"))
    return f"'{value}" if is_risky else value


def _csv(result: xr.Dataset, path: Path, names: Sequence[str]) -> None:
    if names or result.attrs["kind"] == "mc":
        rows = flat_rows(columns(result, names) if names else _trials(result))
    else:
        rows = summaries.rows(result)
    first = next(rows, {})
    texts = (str(text) for array in result.coords.values() if array.dtype.kind in "OU" for text in array.values.flat)
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"  # Excel needs the mark
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, first or ("site", "requirement", "mode", "start", "end")))  # no RAIM window
        writer.writerows(map(_as_text, row.values()) for row in chain([first] if first else [], rows))


def _trials(result: xr.Dataset) -> dict[str, NDArray[Any]]:
    reasons = np.array(["", *result["reason"].values[1:]], object)
    table = {
        "trial": result["trial"].values,
        "failed": result["failed"].values,
        "reason": reasons[result["reason_index"].values],
    }
    for name, dim in (("inputs", "parameter"), ("outputs", "output")):
        for key, values in zip(result[dim].values, result[name].values, strict=True) if name in result else ():
            table[f"{dim} {key}" if key in table else key] = values
    return table
