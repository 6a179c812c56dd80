"""An Excel workbook (.xlsx) as the CSV text of each of its sheets, so that the readers of tables need know no more."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from gnss.errors import InputError
from gnss.inputs.notes import Notes

MAX_UNPACKED_BYTES = 150_000_000  # about 300,000 flights
_MOST_COLUMNS = 100
_MOST_ROWS = 1_048_576  # Excel's own limit
_DAY_ZERO = datetime(1899, 12, 31)


def read_tables(path: str, encoding: str | None, notes: Notes) -> Iterator[tuple[str, str]]:
    """The name and the text of a text file, or of each sheet of a workbook that is not empty."""
    name = Path(path).name
    content = notes.read_bytes(path)
    if not (size := _workbook_size(content)):
        yield name, notes.decode(name, content, encoding)
    elif size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB; save its sheets as CSV"
        )
    else:
        sheets = {title: text for title, text in _sheets(content).items() if text.strip()}
        for title, text in sheets.items():
            yield f"{name}, sheet {title}" if len(sheets) > 1 else name, text


def _workbook_size(content: bytes) -> int:
    """When it is unpacked; zero for anything but a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            is_workbook = "xl/workbook.xml" in archive.namelist()
            return sum(member.file_size for member in archive.infolist()) * is_workbook
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return 0


def _sheets(content: bytes) -> dict[str, str]:
    """Hidden rows and sheets are read too, and a formula gives the value that was saved with it."""
    from openpyxl import load_workbook

    texts = {}
    try:
        # Its warnings are of styles and other parts that are not read.
        with warnings.catch_warnings(action="ignore"):
            for sheet in load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            ).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                text = io.StringIO()
                csv.writer(text, lineterminator="\n").writerows(
                    map(_as_text, row[:_MOST_COLUMNS]) for row in islice(sheet.values, _MOST_ROWS)
                )
                texts[sheet.title] = text.getvalue()
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"the workbook is damaged ({str(error)[:80]}); save it again, or as CSV"
        ) from None
    return texts


def _as_text(value: Any) -> str:
    """Times are rounded to the second, since a workbook keeps them as fractions of a day."""
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    elif isinstance(value, timedelta):
        value = _DAY_ZERO + value
    if isinstance(value, datetime):
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return f"{value:%H:%M:%S}" if value.year <= 1904 else value.isoformat(" ")
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else " ".join(str(value).split())
