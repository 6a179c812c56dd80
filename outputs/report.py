"""A report, as one self-contained HTML page or as a PDF of that page.

For each result it gives the answer first, then its evidence, then its assumptions.
"""

import json
import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path
from typing import Any

import xarray as xr
from jinja2 import Environment, StrictUndefined

from outputs.files import replacing
from outputs.pdf import as_pdf
from outputs.readings import Reading, read
from outputs.readings.base import BADGES
from outputs.renderers.matplotlib import as_svg, draw
from outputs.tables import Table

_MOST_SITES = 20
_MOST_ROWS = 60
_MOST_LISTED = 12
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z0-9-]*)")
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
        draft.write_bytes(as_pdf(page) if path.suffix.lower() == ".pdf" else page.encode())


def _around_numbers(text: str) -> list[tuple[str, str]]:
    """Plain runs, each with the number or date after it. A browser would end a line after the minus of 8e-06."""
    parts = re.split(r"(\de-\d{1,3}|\d{4}-\d\d-\d\d)", text)
    return list(zip_longest(parts[::2], parts[1::2], fillvalue=""))


def _tables(reading: Reading) -> list[Table]:
    """Short ones: a page is no place for thousands of rows."""
    remark = ""
    if (
        count := reading.result.sizes.get("site", 0)
    ) > _MOST_SITES and not reading.lists_every_site:
        remark = f"The {_MOST_SITES} worst of {count:,} sites; an export has them all. "
        reading = read(reading.result.isel(site=reading.sites_worst_first()[:_MOST_SITES]))
    if reading.lists_every_site:
        return reading.tables()
    tables = []
    for table in reading.tables():
        cut = (
            f"Only the first {_MOST_ROWS} rows are shown. " if len(table.cells) > _MOST_ROWS else ""
        )
        tables.append(
            replace(
                table, cells=table.cells[:_MOST_ROWS], note=f"{remark}{cut}{table.note}".strip()
            )
        )
    return tables


def _without_flags(line: str) -> str:
    """Advice on what to type is for whoever ran the study. Where a flag is part of a fact, it becomes words."""
    fact, *clauses = re.split(r"(?=; )|(?<=[^.]\.)(?= [A-Z])", line)
    if typed := re.search(r"(?:, or|:) (?:run gnss|use --).*", fact):
        fact = fact[: typed.start()]
    kept = "".join([fact, *(clause for clause in clauses if not _FLAG.search(clause))])
    kept = _FLAG.sub(lambda flag: f"the setting “{flag[1].replace('-', ' ')}”", kept)
    return kept + "." * (line.endswith(".") and not kept.endswith("."))


def _lines(result: xr.Dataset, key: str) -> list[str]:
    """Without the folders of the machine that made it."""
    return [_FOLDERS.sub("", line) for line in result.attrs.get(key, "").splitlines()]


def _section(result: xr.Dataset) -> dict[str, Any]:
    reading = read(result)
    offers = reading.charts()
    pictures = []
    for name in sorted(offers, key=lambda name: name != "locator"):
        chart = offers[name].make()
        pictures.append((name, chart.caption, b64encode(as_svg(draw(chart))).decode()))
    front = reading.front_page()
    leading = 2 if "locator" in offers and not front else 1
    return {
        "title": reading.title,
        "attributes": result.attrs,
        "outcome": reading.outcome,
        "mark": BADGES.get(reading.outcome, ""),
        "verdict": reading.verdict,
        "front": front
        and front._replace(rests_on=[_without_flags(line) for line in front.rests_on]),
        "key_figures": reading.key_figures(),
        "first_pictures": pictures[:leading],
        "warnings": [_without_flags(line) for line in _lines(result, "warnings")],
        "tables": [
            table
            for table in _tables(reading)
            if not front or table.title not in (front.table.title, "Why")
        ],
        "pictures": pictures[leading:],
        "assumptions": [_without_flags(line) for line in _lines(result, "assumptions")],
        "inputs": json.loads(result.attrs["inputs"]),
        "settings": "\n".join(_lines(result, "settings")),
    }
