"""Export a result for other tools: a grid as GeoTIFF, places as GeoJSON or GeoPackage, and rows as CSV."""

import csv
import io
import json
import struct
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs import qgis
from outputs.errors import OutputError
from outputs.files import replacing
from outputs.lines import Line, stretches
from outputs.netcdf import ionospheric_grid, write_netcdf
from outputs.rasters import Ring, layout
from outputs.readings import read
from outputs.rows import CASE, cases, columns, flat_rows, is_route, plain

MAX_BANDS = 65_535
_PROVENANCE = ("title", "product_version", "study", "inputs", "assumptions", "warnings")
_RASTERS = (".tif", ".tiff")
_VECTORS = (".geojson", ".gpkg")


class _Layer(NamedTuple):
    kind: str  # Point, MultiLineString or MultiPolygon
    shapes: Sequence[Any]  # the coordinates of each feature, as GeoJSON has them
    table: dict[str, NDArray[Any]]


def export_result(
    result: xr.Dataset, path: Path, names: Sequence[str], area: bool = False
) -> list[str]:
    """The extension chooses the format; no `names` means its usual variables. Returns what the user should know."""
    ending = path.suffix.lower()
    style = ""
    if area and (names or ending not in _VECTORS):
        raise OutputError(
            f"the area is a layer of polygons, so it takes no variable and goes in {' or '.join(_VECTORS)}"
        )
    if ending == ".nc":
        if names:
            result = result[[*names, "crs"] if "crs" in result else list(names)]
        write_netcdf(result, path)
        return []
    if ending not in (*_RASTERS, *_VECTORS, ".csv"):
        raise OutputError(
            f"{path}: the extension chooses the format; use {', '.join((*_RASTERS, *_VECTORS))}, .csv or .nc"
        )
    if "givei" in names:
        if len(set(names)) > 1:
            raise OutputError(
                "givei has places of its own, the ionospheric grid's points; export it alone"
            )
        result = ionospheric_grid(result)
    with replacing(path) as draft:
        if ending in _RASTERS:
            style = _geotiff(result, draft, names or ["availability"])
        elif ending in _VECTORS:
            layer = _layer(result, names, area)
            (_geojson if ending == ".geojson" else _geopackage)(layer, _provenance(result), draft)
            style = qgis.vector_style(layer.kind, layer.table.keys())
        else:
            _csv(result, draft, names)
    return qgis.write_style(path, style) if style else []


def _provenance(result: xr.Dataset) -> dict[str, str]:
    provenance = {key: str(result.attrs[key]) for key in _PROVENANCE if result.attrs.get(key)}
    doubts = (result.attrs.get(key) for key in ("doubts", "doubts_of_a_pass"))
    return provenance | ({"doubts": text} if (text := "\n".join(filter(None, doubts))) else {})


def _slices(values: xr.DataArray) -> Iterator[tuple[dict[str, Any], NDArray[Any]]]:
    """Each case, with its values by latitude and longitude."""
    fixed = {
        dim: plain(values[dim].values)
        for dim in CASE
        if dim in values.coords and dim not in values.dims
    }
    for at, case in cases(values, list(map(str, values.dims[:-2]))):
        yield case | fixed, values.values[*at.values()]


def _geotiff(result: xr.Dataset, path: Path, names: Sequence[str]) -> str:
    """Returns its style."""
    import rasterio

    bands: list[tuple[str, dict[str, Any], NDArray[Any]]] = []
    for name in names:
        if name not in result or result[name].dims[-2:] != ("lat", "lon"):
            raise OutputError(
                f"GeoTIFF needs {name} on a grid; for sites use .geojson, .gpkg or .csv"
            )
        if result[name][..., 0, 0].size + len(bands) > MAX_BANDS:
            raise OutputError(f"{name} needs more than GeoTIFF's limit of {MAX_BANDS} bands")
        bands += [(name, case, values) for case, values in _slices(result[name])]
    cells = layout(result)
    size = len(cells.columns), result.sizes["lat"], len(bands)
    options = {
        "dtype": "float64",
        "nodata": np.nan,
        "compress": "deflate",
        "interleave": "band",
        "bigtiff": "if_safer",
    }
    # GDAL only logs a failed write, so the file is formed in memory and written by Python.
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", *size, "EPSG:4326", cells.transform, **options) as raster:
            raster.update_tags(**_provenance(result))
            for band, (name, case, values) in enumerate(bands, 1):
                raster.write(cells.raster(values), band)
                raster.set_band_description(band, _band_name(name, case))
                raster.update_tags(band, variable=name, **case)
        path.write_bytes(memory.getbuffer())
    return qgis.raster_style(bands[0][0], bands[0][2])


def _band_name(name: str, case: dict[str, Any]) -> str:
    words = (
        f"{dim}={value:.10g}" if isinstance(value, float) else f"{dim}={value}"
        for dim, value in case.items()
    )
    return " ".join([name, *words])


def _layer(result: xr.Dataset, names: Sequence[str], area: bool) -> _Layer:
    if area:
        return _areas(result)
    if is_route(result) and not names:
        return _Layer("MultiLineString", *stretches(result))
    return _points(result, names)


def _points(result: xr.Dataset, names: Sequence[str]) -> _Layer:
    """A feature for each place and case."""
    table = {}
    if "lat" in result.coords:
        table = columns(result, names) if names else read(result).point_attributes()
    if not {"lat", "lon"} <= table.keys():
        raise OutputError(
            "these values have no places, so they cannot be points; export them as .csv"
        )
    table["lon"] = np.where(table["lon"] > 180, table["lon"] - 360, table["lon"])
    return _Layer("Point", np.c_[table["lon"].ravel(), table["lat"].ravel()].tolist(), table)


def _areas(result: xr.Dataset) -> _Layer:
    """A feature for each case, empty where nothing meets."""
    if not {"lat", "lon"} <= set(result.dims):
        raise OutputError("an area needs a result on a grid")
    meets = read(result).area_met
    cells = layout(result, is_clipped=True)
    shapes = []
    rows = []
    for case, inside in _slices(meets):
        shapes.append(list(cells.polygons(inside)))
        rows.append(case | {"cells": int(inside.sum())})
    table = {
        key: np.array([row[key] for row in rows], object if isinstance(value, str) else None)
        for key, value in rows[0].items()
    }
    return _Layer("MultiPolygon", shapes, table)


def _geojson(layer: _Layer, provenance: dict[str, str], path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(
            f'{{"type": "FeatureCollection", "provenance": {json.dumps(provenance)}, "features": ['
        )
        for index, (shape, row) in enumerate(
            zip(layer.shapes, flat_rows(layer.table), strict=True)
        ):
            geometry = {"type": layer.kind, "coordinates": shape}
            feature = json.dumps(
                {"type": "Feature", "geometry": geometry, "properties": row}, ensure_ascii=False
            )
            file.write(f"{',' if index else ''}\n{feature}")
        file.write("\n]}\n")


def _well_known_lines(lines: list[Line]) -> bytes:
    parts = [
        struct.pack("<BII", 1, 2, len(line)) + np.array(line, "<f8").tobytes() for line in lines
    ]
    return struct.pack("<BII", 1, 5, len(lines)) + b"".join(parts)


def _well_known_polygons(polygons: list[list[Ring]]) -> bytes:
    parts = [struct.pack("<BII", 1, 6, len(polygons))]
    for rings in polygons:
        parts.append(struct.pack("<BII", 1, 3, len(rings)))
        parts += [struct.pack("<I", len(ring)) + np.array(ring, "<f8").tobytes() for ring in rings]
    return b"".join(parts)


def _geopackage(layer: _Layer, provenance: dict[str, str], path: Path) -> None:
    from pyogrio.raw import write

    table = {name: values.ravel() for name, values in layer.table.items()}
    if layer.kind == "Point":
        shapes = [struct.pack("<BIdd", 1, 1, *point) for point in layer.shapes]
    elif layer.kind == "MultiLineString":
        shapes = list(map(_well_known_lines, layer.shapes))
    else:
        shapes = list(map(_well_known_polygons, layer.shapes))
    # Times are UTC.
    zones = {
        name: np.full(len(shapes), 100)
        for name, values in table.items()
        if values.dtype.kind == "M"
    }
    fields = [
        values.astype("M8[ms]") if name in zones else values for name, values in table.items()
    ]
    memory = io.BytesIO()
    write(
        memory,
        np.array(shapes, object),
        fields,
        list(table),
        layer="result",
        driver="GPKG",
        geometry_type=layer.kind,
        crs="EPSG:4326",
        gdal_tz_offsets=zones,
        dataset_metadata=provenance,
        dataset_options={"VERSION": "1.2"},  # which older GDALs open without a warning
    )
    path.write_bytes(memory.getbuffer())


def as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    is_risky = isinstance(value, str) and (
        value[:1] in ("\t", "\r") or value.lstrip()[:1] in tuple("=+-@＝＋－＠")
    )
    return f"'{value}" if is_risky else value


def _csv(result: xr.Dataset, path: Path, names: Sequence[str]) -> None:
    rows = flat_rows(columns(result, names)) if names else read(result).spreadsheet_rows()
    first = next(rows, {})
    texts = (
        str(text)
        for array in result.coords.values()
        if array.dtype.kind in "OU"
        for text in array.values.flat
    )
    # Excel needs the mark.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        # No RAIM window.
        writer.writerow(map(as_text, first or ("site", "requirement", "mode", "start", "end")))
        writer.writerows(
            map(as_text, row.values()) for row in chain([first] if first else [], rows)
        )
