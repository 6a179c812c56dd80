"""One column of measurements from a table, with the unit that its heading names."""

import re

import numpy as np

from sites.errors import SiteError
from sites.geodesy import FOOT_M, NAUTICAL_MILE_M, Floats
from sites.tables import parse_number, read_table, tidy, words

MAX_SAMPLES = 1_000_000
_METRE = 1 / NAUTICAL_MILE_M
_HOUR = 3600
_UNITS = {  # the first pattern that fits a heading's words gives the factor
    "NM": {
        "nm|nmi|nautical": 1.0,
        "km": 1000 * _METRE,
        "m|metres?|meters?": _METRE,
        "ft|feet": FOOT_M * _METRE,
    },
    "kt": {"kts?|kn|knots?": 1.0, "km h|kmh|kph": 1000 * _METRE, "m s|mps|ms": _HOUR * _METRE},
}
_UNITS["ft"] = {pattern: factor / (FOOT_M * _METRE) for pattern, factor in _UNITS["NM"].items()}
_REFUSED_UNITS = r"\b(mi|miles?|mph|mach|cm|mm|yd|min|minutes?|deg|degrees?|fpm|ft s|fl)\b"
_NUMERIC = re.compile(r"[-+\d.,;|eE\s\"]+|[-+]?(nan|inf)", re.IGNORECASE)


def _delimiter(line: str) -> str:
    """Of a line of numbers. A comma comes last, since it may be a decimal mark."""
    return next((mark for mark in "\t;|," if mark in line), "")


def read_samples(
    text: str, names: str, unit: str, column: str | None = None
) -> tuple[Floats, list[str]]:
    """The column named `column`, else the one whose heading has a word of `names`, else the only one.

    In a table without headings, `column` is its number, from 1.
    """

    def fitting(cells: list[str]) -> list[int]:
        if column is not None:
            return [at for at, cell in enumerate(cells) if words(cell) == words(column)]
        named = [
            at
            for at, cell in enumerate(cells)
            if re.search(rf"\b({names})\b", " ".join(words(cell)))
        ]
        is_only = (
            len(cells) == 1
            and not re.search(r"[,;|\t]", cells[0])
            and not _NUMERIC.fullmatch(tidy(cells[0]))
        )
        return named or [0] * is_only

    first = text.strip().partition("\n")[0]
    shift = 0
    if re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", tidy(first)):
        text = f"value\n{text}"
        shift = 1
    elif (
        column
        and column.isdigit()
        and _NUMERIC.fullmatch(first)
        and (delimiter := _delimiter(first))
    ):
        numbers = (f"column {at + 1}" for at in range(first.count(delimiter) + 1))
        text = f"{delimiter.join(numbers)}\n{text}"
        column = f"column {column}"
        shift = 1
    wanted = (
        repr(column)
        if column
        else f"the data ({names.replace('s?', '').replace('|', ', ')}); see --column"
    )
    table = read_table(text, lambda cells: bool(fitting(cells)), wanted, MAX_SAMPLES)
    at, *others = fitting(table.header)
    if others:
        headings = " and ".join(table.header[column] for column in (at, *others))
        raise SiteError(f"{headings} could each be the data; keep one, or name it with --column")
    mark = table.decimal_mark([at])
    values = []
    for line, cells in table.rows:
        try:
            values += [parse_number(cells[at], mark)] if cells[at] else []
        except SiteError as error:
            raise SiteError(f"line {line - shift}: {error}") from None
    factor, findings = unit_factor(table.header[at], unit)
    if blank := len(table.rows) - len(values):
        findings.append(f"{blank} rows have no value and are left out")
    return np.array(values) * factor, findings


def unit_factor(heading: str, unit: str) -> tuple[float, list[str]]:
    """What turns a column's values into NM, ft or kt, and what the user should know about that."""
    spelled = " ".join(words(heading))
    if "nautical" not in spelled and (found := re.search(_REFUSED_UNITS, spelled)):
        raise SiteError(f"{heading!r} is in {found[1]}, which is not read; convert it to {unit}")
    # km/h and m/s start like lengths.
    if unit != "kt" and re.search(rf"\b({'|'.join(_UNITS['kt'])})\b", spelled):
        raise SiteError(f"{heading!r} holds speeds, but distances are needed; name their column")
    for pattern, factor in _UNITS[unit].items():
        if re.search(rf"\b({pattern})\b", spelled):
            return factor, []
    if re.search(rf"\b({'|'.join(_UNITS['NM'])})\b", spelled):
        raise SiteError(f"{heading!r} holds distances, but speeds are needed; name their column")
    return 1.0, [f"the column names no unit, so it is taken as {unit}"]
