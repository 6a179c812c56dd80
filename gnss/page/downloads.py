"""The files that a finished study offers."""

import threading
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import xarray as xr

import gnss
from gnss.page.questions import Question
from gnss.page.studies import study_file
from outputs.pdf import can_write_pdf

_TITLES = {
    "html": "Report",
    "pdf": "Report as PDF",
    "nc": "netCDF",
    "gpkg": "GeoPackage",
    "zip": "GIS files with their styles",
    "tif": "GeoTIFF",
    "csv": "CSV",
    "toml": "Study file",
}
_WRITING = threading.Lock()  # the netCDF library is not safe in threads


def offered(result: xr.Dataset) -> dict[str, str]:
    """Titles by ending."""
    return {
        ending: title
        for ending, title in _TITLES.items()
        if (ending != "tif" or "lat" in result.dims) and (ending != "pdf" or can_write_pdf())
    }


def content(question: Question, result: xr.Dataset, ending: str, folder: Path) -> bytes:
    """One of those on offer, made in a passing folder inside this one."""
    if ending == "toml":
        return study_file(question, result).encode()
    with _WRITING, TemporaryDirectory(dir=folder) as scratch:
        path = Path(scratch) / f"{question.view.name}.{ending}"
        if ending in ("html", "pdf"):
            gnss.report(result, path)
        elif ending == "zip":
            _pack_gis_files(result, path)
        else:
            gnss.export(result, path)
        return path.read_bytes()


def _pack_gis_files(result: xr.Dataset, path: Path) -> None:
    """All that `gnss export` writes for GIS: each layer with its QGIS style, and for a grid its area too."""
    if "lat" in result.dims:
        gnss.export(result, path.with_suffix(".tif"))
        gnss.export(result, path.with_name(f"{path.stem}-area.gpkg"), area=True)
    else:
        gnss.export(result, path.with_suffix(".gpkg"))
    layers = sorted(path.parent.iterdir())
    with ZipFile(path, "w", ZIP_DEFLATED) as packed:
        for layer in layers:
            packed.write(layer, layer.name)
