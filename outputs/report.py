"""One self-contained HTML page: for each result the answer first, then its evidence, then its assumptions."""

import json
import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from jinja2 import Environment, StrictUndefined

from outputs import figures
from outputs.figures.style import mean_by_site
from outputs.figures.svg import as_svg
from outputs.files import replacing
from outputs.summaries import key_figures, summary, title
from outputs.tables import Table

_MOST_SITES, _MOST_ROWS, _MOST_LISTED = 20, 60, 12
_MARKS = {
    "met": "✔ Met",
    "marginal": "△ Met, marginally",
    "partly met": "◐ Met in part",
    "not met": "✘ Not met",
}
_FOLDERS = re.compile(r"(?<![^\s\"'(=])(?:/|[A-Za-z]:\\)(?:[^\s/\\\"']+[/\\])+")


def write_report(results: Sequence[xr.Dataset], path: Path) -> None:
    """With a section for each result."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files("outputs") / "report.html.j2").read_text("utf-8"))
    sections = [_section(result) for result in results]
    page = template.render(
        sections=sections, around_numbers=_around_numbers, most_listed=_MOST_LISTED
    )
    with replacing(path) as draft:
        draft.write_text(page, "utf-8")


def _around_numbers(text: str) -> list[tuple[str, str]]:
    """Plain runs, each with the number or date after it. A browser would end a line after the minus of 8e-06."""
    parts = re.split(r"(\de-\d{1,3}|\d{4}-\d\d-\d\d)", text)
    return list(zip_longest(parts[::2], parts[1::2], fillvalue=""))


def _tables(result: xr.Dataset) -> list[Table]:
    """Short ones: a page is no place for thousands of rows."""
    remark = ""
    if result.sizes.get("site", 0) > _MOST_SITES:
        lost = mean_by_site(
            result["unavailability"] if "unavailability" in result else 1 - result["availability"]
        )
        remark = f"The {_MOST_SITES} least available of {len(lost):,} sites; gnss export gives them all. "
        result = result.isel(site=np.argsort(-lost, kind="stable")[:_MOST_SITES])
    tables = []
    for table in summary(result).tables(result):
        cut = (
            f"Only the first {_MOST_ROWS} rows are shown. " if len(table.cells) > _MOST_ROWS else ""
        )
        tables.append(
            replace(
                table, cells=table.cells[:_MOST_ROWS], note=f"{remark}{cut}{table.note}".strip()
            )
        )
    return tables


def _lines(result: xr.Dataset, key: str) -> list[str]:
    """Without the folders of the machine that made it."""
    return [_FOLDERS.sub("", line) for line in result.attrs.get(key, "").splitlines()]


def _section(result: xr.Dataset) -> dict[str, Any]:
    kind, names = summary(result), figures.names(result)
    names.sort(key=lambda name: name != "locator")
    pictures = []
    for name in names:
        figure, caption = figures.draw(result, name, is_alone=False)
        pictures.append((name, caption, b64encode(as_svg(figure)).decode()))
    leading = 2 if "locator" in names else 1
    outcome = kind.outcome(result)
    return {
        "title": title(result),
        "attributes": result.attrs,
        "outcome": outcome,
        "mark": _MARKS.get(outcome, ""),
        "verdict": kind.verdict(result),
        "key_figures": key_figures(result),
        "first_pictures": pictures[:leading],
        "warnings": _lines(result, "warnings"),
        "tables": _tables(result),
        "pictures": pictures[leading:],
        "assumptions": _lines(result, "assumptions"),
        "inputs": json.loads(result.attrs["inputs"]),
        "settings": "\n".join(_lines(result, "settings")),
    }
