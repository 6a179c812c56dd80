"""One self-contained HTML page: each result's verdict and assumptions, then its tables and figures."""

import json
import re
from base64 import b64encode
from collections.abc import Sequence
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path
from typing import Any

import xarray as xr
from jinja2 import Environment, StrictUndefined

from outputs.figures import draw
from outputs.figures.svg import as_svg
from outputs.files import replacing
from outputs.summaries import summary

_SHORT_TABLE = 40  # rows; a longer table follows the figures


def write_report(results: Sequence[xr.Dataset], path: Path) -> None:
    """With a section for each result."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((files("outputs") / "report.html.j2").read_text("utf-8"))
    page = template.render(sections=[_section(result) for result in results], around_numbers=_around_numbers)
    with replacing(path) as draft:
        draft.write_text(page, "utf-8")


def _around_numbers(text: str) -> list[tuple[str, str]]:
    """Plain runs, each with the number after it. A browser would end a line after the minus of 8e-06."""
    parts = re.split(r"(\de-\d{1,3})", text)
    return list(zip_longest(parts[::2], parts[1::2], fillvalue=""))


def _section(result: xr.Dataset) -> dict[str, Any]:
    attributes, tables = result.attrs, summary(result).tables(result)
    return {
        "attributes": attributes,
        "verdict": summary(result).verdict(result),
        "warnings": attributes["warnings"].splitlines(),
        "assumptions": attributes["assumptions"].splitlines(),
        "short_tables": [table for table in tables if len(table.cells) <= _SHORT_TABLE],
        "long_tables": [table for table in tables if len(table.cells) > _SHORT_TABLE],
        "pictures": [
            (picture.name, picture.caption, b64encode(as_svg(picture.figure)).decode()) for picture in draw(result)
        ],
        "inputs": json.loads(attributes["inputs"]),
    }
