"""What a table's headings say: which column holds which quantity, and in what unit.

Lists of sites, horizons and routes all follow these rules, so a heading means the same in each of them.
"""

import re
from collections.abc import Set
from dataclasses import replace
from math import degrees

from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.tables import Table, parse_number, tidy, words

DEGREES = {"deg", "degs", "degree", "degrees", "度"}
RADIANS = {"rad", "rads", "radian", "radians"}
_FLIGHT_LEVEL_M = 100 * FOOT_M
HEIGHT_UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "メートル"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "フィート"), FOOT_M),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0),
    **dict.fromkeys(("fl", "hft"), _FLIGHT_LEVEL_M),
    "kft": 1000 * FOOT_M,
}
# Words that may stand beside a quantity's own name without making it another quantity, as "accel" would.
QUALIFIERS = HEIGHT_UNITS_M.keys() | DEGREES | RADIANS | {
    *("d", "dd", "dms", "decimal", "true", "t", "degt", "wgs84", "wgs", "84", "in"),
    *("msl", "amsl", "ellipsoidal", "landing", "threshold", "thr", "site", "airport", "runway"),
    *("n", "e", "s", "w", "north", "east", "south", "west", "positive", "negative", "is"),
    *("flight", "x", "x100", "x1000", "100", "1000"),
}  # fmt: skip
_UNIT_WORDS = HEIGHT_UNITS_M.keys() | DEGREES | RADIANS


def columns_named(
    header: list[str], names: Set[str], qualifiers: Set[str] = QUALIFIERS
) -> list[int]:
    """The columns whose heading has one of the names, and beside it only qualifiers."""
    return [
        index
        for index, heading in enumerate(header)
        if (own := set(words(heading))) & names and own - names <= qualifiers
    ]


def flight_level_columns(header: list[str]) -> list[int]:
    """Those headed by the unit alone, as a column of heights may be."""
    return [
        index
        for index, heading in enumerate(header)
        if "".join(words(heading)) in ("fl", "flightlevel")
    ]


def only_column(header: list[str], columns: list[int], quantity: str) -> int:
    """The one column that could hold a quantity. Where several could, the user must choose."""
    if len(columns) > 1:
        rivals = " and ".join(header[index] for index in columns)
        raise SiteError(f"{rivals} could each be the {quantity}; keep one")
    return columns[0]


def with_unit_row(table: Table) -> Table:
    """Move a row of units, just below or just above the header, into the headings."""
    first = table.rows[0][1]
    is_below = len(table.rows) > 1 and not re.search(r"\d", "".join(first))
    is_below = is_below and sum(set(words(cell)) <= _UNIT_WORDS for cell in first if cell) >= 2
    if not (is_below or len(table.above) == len(table.header)):
        return table
    header = []
    for heading, cell in zip(table.header, first if is_below else table.above, strict=False):
        units = [word for word in words(cell) if word in _UNIT_WORDS]
        header.append(f"{heading} ({units[0]})" if len(units) == 1 else heading)
    return replace(table, header=header, rows=table.rows[is_below:])


def height_unit_m(heading: str) -> float | None:
    """The length in metres of the unit that a heading names, if it names one."""
    if re.search(r"flight.?level", heading, re.IGNORECASE):
        return _FLIGHT_LEVEL_M
    units_m = {HEIGHT_UNITS_M[word] for word in words(heading) if word in HEIGHT_UNITS_M}
    if len(units_m) > 1:
        raise SiteError(f"the heading {heading!r} names more than one unit; keep one")
    if not units_m:
        return None
    multiple = re.search(r"(?<!\d)(100+)(?!\d)", heading.replace(",", ""))
    return units_m.pop() * (int(multiple[1]) if multiple else 1)


def parse_height_m(text: str, unit_m: float, mark: str | None) -> float:
    """A height in the column's unit, unless the text has its own, as "50 ft" and "FL350" do."""
    plain = tidy(text).lower()
    if level := re.fullmatch(r"fl?\s*(\d{1,3})", plain):
        return int(level[1]) * _FLIGHT_LEVEL_M
    found = re.fullmatch(r"(.*\d\.?)\s*([^\W\d]+)", plain, re.DOTALL)
    if found and found[2] in HEIGHT_UNITS_M:
        return parse_number(found[1], mark) * HEIGHT_UNITS_M[found[2]]
    return parse_number(plain, mark) * unit_m


def is_in_radians(heading: str) -> bool:
    """Angles are in degrees unless their heading says otherwise."""
    return bool(RADIANS & set(words(heading)))


def parse_bearing_deg(text: str, heading: str) -> float:
    """A course, azimuth or elevation angle, in the unit that its heading names."""
    value = parse_number(text.rstrip("°T ").replace(",", "."), ".")
    return degrees(value) if is_in_radians(heading) else value
