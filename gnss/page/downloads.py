"""The files that a finished study offers."""

import threading
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr

import gnss
from gnss.page.questions import Question
from gnss.page.studies import study_file

_TITLES = {
    "html": "Report",
    "nc": "netCDF",
    "gpkg": "GeoPackage",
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
        if ending != "tif" or "lat" in result.dims
    }


def content(question: Question, result: xr.Dataset, ending: str, folder: Path) -> bytes:
    """One of those on offer, made in a passing folder inside this one."""
    if ending == "toml":
        return study_file(question, result).encode()
    with _WRITING, TemporaryDirectory(dir=folder) as scratch:
        path = Path(scratch) / f"{question.view.name}.{ending}"
        if ending == "html":
            gnss.report(result, path)
        else:
            gnss.export(result, path)
        return path.read_bytes()
