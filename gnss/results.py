"""Open a result, and turn it into rows, GIS files, figures and reports."""

import hashlib
import json
import os
import tomllib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gnss.errors import InputError, StudyWarning, blaming, unknown
from gnss.inputs.file_specs import FileSpec
from gnss.inputs.values import separated
from outputs import geography, netcdf, pdf
from outputs.files import check_target
from outputs.readings import Reading, read
from outputs.readings.base import BADGES
from outputs.rows import Row
from outputs.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

File = str | os.PathLike[str]
Result = xr.Dataset | File
PICTURES = (".png", ".svg", ".pdf")


def open_result(result: Result) -> xr.Dataset:
    """Load a result file whole, checking that this release reads its format."""
    if not isinstance(result, xr.Dataset):
        with blaming(result):
            return netcdf.read_netcdf(Path(result))
    with blaming():
        netcdf.check_result(result)
    return netcdf.with_site_dimension(result)


def _read(result: Result) -> Reading:
    with blaming():
        return read(open_result(result))


def rows(result: Result) -> list[Row]:
    """The table of a result, as `--json` prints it."""
    return list(_read(result).rows())


class Summary(NamedTuple):
    """What the command prints for a result. A table has a `title`, `headings`, `cells` of text and a `note`."""

    title: str
    outcome: str  # "met", "marginal", "partly met", "depends", "not met" or "cannot tell"; or empty
    verdict: str
    tables: list[Table]
    assumptions: list[str]
    warnings: list[str]
    key_figures: list[tuple[str, str]]  # the worst case and what it achieves, each after its label

    @property
    def badge(self) -> str:
        """The outcome as a heading, such as "✘ Not met"."""
        return BADGES.get(self.outcome, "")


def summary(result: Result) -> Summary:
    """A result in words: its verdict, tables, assumptions and warnings."""
    reading = _read(result)
    return Summary(
        reading.title,
        reading.outcome,
        reading.verdict,
        reading.tables(),
        reading.result.attrs["assumptions"].splitlines(),
        reading.result.attrs["warnings"].splitlines(),
        reading.key_figures(),
    )


def intervals(result: Result) -> list[Row]:
    """The intervals of poor service, worst first, or the windows without RAIM."""
    with blaming():
        return _read(result).intervals()


def _checked(output: File, results: Sequence[Result], datasets: Sequence[xr.Dataset]) -> Path:
    """Neither a result nor any file that it was made from may be overwritten."""
    path = Path(output)
    taken = [Path(result) for result in results if not isinstance(result, xr.Dataset)]
    for dataset in datasets:
        inputs = json.loads(dataset.attrs["inputs"])
        names = {entry["name"] for entry in inputs}
        taken += [
            file for file in _paths_in(tomllib.loads(dataset.attrs["study"])) if file.name in names
        ]
        # It may have moved with them.
        if path.name in names and os.path.isfile(path) and os.access(path, os.R_OK):
            with path.open("rb") as file:
                sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            if {"name": path.name, "sha256": sha256} in inputs:
                taken.append(path)
    check_target(path, taken)
    return path


def _paths_in(value: Any) -> list[Path]:
    if isinstance(value, dict | list):
        return [
            path
            for entry in (value.values() if isinstance(value, dict) else value)
            for path in _paths_in(entry)
        ]
    return [FileSpec.parse(value).path] if isinstance(value, str) and os.path.isabs(value) else []


def export(
    result: Result, output: File, *, variables: str | Sequence[str] = (), area: bool = False
) -> None:
    """Write GeoTIFF, GeoJSON, GeoPackage, CSV or netCDF, by the extension of `output`, and a QGIS style beside it.

    With `area`, a grid gives the polygons in which the requirement is met.
    """
    from outputs.export import export_result

    dataset = open_result(result)
    variables = separated(variables)
    for name in variables:
        if name not in dataset.data_vars:
            raise unknown("variable", name, map(str, dataset.data_vars), "variables")
    with blaming():
        remarks = export_result(dataset, _checked(output, [result], [dataset]), variables, area)
    for remark in remarks:
        warnings.warn(remark, StudyWarning, stacklevel=2)


def _at_site(result: Result, site: str | None) -> xr.Dataset:
    dataset = open_result(result)
    if site is None or "site" not in dataset.dims:
        return dataset
    if site not in dataset["site"].values:
        raise unknown("site", site, dataset["site"].values[:200], "site")
    return dataset.sel(site=[site])


def figures(result: Result, *, site: str | None = None) -> dict[str, "Figure"]:
    """The report's Matplotlib figures, by name."""
    reading = _read(_at_site(result, site))
    return {name: _figure(reading, name) for name in reading.charts()}


def _figure(reading: Reading, name: str) -> "Figure":
    """A figure that stands alone carries its title and caption, and a map says what it rests on."""
    from outputs.renderers.matplotlib import draw

    chart = reading.charts()[name].make()
    heading = [reading.title, chart.caption]
    if name.endswith("map") and "caveat" in reading.result.attrs:
        heading.append(reading.result.attrs["caveat"])
    if reading.doubts:
        heading.append(f"An input is in doubt: {reading.doubts[0]}.")
    return draw(chart, heading)


def report(
    results: Result | Sequence[Result],
    output: File,
    *,
    figure: str | None = None,
    site: str | None = None,
    title: str | None = None,
    author: str | None = None,
    reference: str | None = None,
) -> None:
    """Write a report with a section for each result, as HTML or PDF; or a figure as PNG, SVG or PDF.

    Without a `figure` name, a PNG or SVG holds the first. A report as PDF needs the extra `pdf`; without that, the PDF
    holds the figures alone. `title`, `author` and `reference` replace the study's.
    """
    given = [results] if isinstance(results, xr.Dataset | str | os.PathLike) else list(results)
    heading = {"own_title": title, "author": author, "reference": reference}
    heading = {key: text for key, text in heading.items() if text}
    datasets = [_at_site(result, site).assign_attrs(heading) for result in given]
    with blaming():
        path = _checked(output, given, datasets)
        is_report = path.suffix.lower() in (".html", ".htm", ".pdf") and figure is None
        if is_report and path.suffix.lower() == ".pdf" and not pdf.can_write_pdf():
            warnings.warn(
                f"{path.name} holds the figures alone, without the verdict or the assumptions; {pdf.WAY_OUT}",
                StudyWarning,
                stacklevel=2,
            )
            is_report = False
        if is_report:
            from outputs.report import write_report

            write_report(datasets, path)
        elif path.suffix.lower() in PICTURES:
            _write_pictures(datasets, path, figure)
        else:
            raise InputError(
                f"{path}: a report ends in .html or .pdf, and a figure in {', '.join(PICTURES)}"
            )


def coastline(west: float, south: float, east: float, north: float) -> NDArray[np.float64]:
    """GSHHG's shores around a window of degrees, as rows of longitude and latitude with NaN between pieces."""
    return geography.coastline(west, south, east, north)


def _write_pictures(datasets: list[xr.Dataset], path: Path, name: str | None) -> None:
    from outputs.renderers.matplotlib import save

    offered = [(reading, own) for reading in map(_read, datasets) for own in reading.charts()]
    if not offered:
        raise InputError("this result supports no figure; run a sweep, or keep its series")
    if not (chosen := [(reading, own) for reading, own in offered if name in (None, own)]):
        raise InputError(
            f"there is no figure {name!r}; this result has {', '.join(own for _, own in offered)}",
            "figure",
        )
    if path.suffix.lower() != ".pdf":
        chosen = chosen[:1]
    save([_figure(reading, own) for reading, own in chosen], path)
