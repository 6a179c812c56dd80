"""Rows as text, in one style for the terminal and the report."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from itertools import islice
from typing import Any

from outputs.rows import Row

MOST_ROWS = 2500
_THREE_DIGITS_UP = Context(3, ROUND_CEILING)
_UNITS = {"nm": "NM", "m": "m", "min": "min", "h": "h", "deg": "deg", "s": "s", "kt": "kt"}
_HEADINGS = {
    "mask": "mask (deg)", "vertical_limit": "vertical (m)", "meets_requirement": "meets", "meets_target": "meets",
    "mean_pdop": "mean PDOP", "mean_pdop_change": "PDOP change",
    "hal": "HAL (m)", "median_vpl": "median VPL (m)", "prn": "PRN",
    "lost_a_day_min": "lost (min/day)", "highest_mask": "highest mask (deg)",
    "lpv200_overlap": "LPV-200 overlap", "vpl_ratio": "VPL ratio", "vpl_ratio_low": "stated from",
    "vpl_ratio_high": "stated to", "availability_if_worse": "if worse", "availability_if_better": "if better",
    "availability_other_inflation": "by the other inflation", "availability_unscreened": "without screening",
    "station_distance": "distance (m)", "station_height": "height (m)", "course": "true course (deg)",
    "glide_angle": "glide angle (deg)",
    "with_l5": "with L5", "svn": "SVN", "iata": "IATA", "py0": "Py(0)", "risk_upper": "risk at upper limit",
    "passing_frequency": "passing frequency (per hour)", "overlap_probability_opposite_right": "opposite on right",
    "overlap_probability_opposite_left": "opposite on left", "least_vertical_limit": "least limit (m)",
    "least_limit_for_availability": "for availability (m)", "least_limit_for_continuity": "for continuity (m)",
    "failures_probability": "probability", "availability_by_failures": "availability",
}  # fmt: skip
_FORMATS = {
    r"(at_risk|without_service)_min": "g",
    r"least_(vertical_)?limit.*": ".3f",
    "failures_probability": ".6g",
    "availability_by_failures": ".6f",
    r"(availability|continuity_risk)_change": "+.2e",
    r".*_change": "+.2f",
    r".*(unavailability|risk|bound|overlap_probability|p_value).*": ".2e",
    r"mean_pdop|(lpv200_)?overlap|vpl_ratio.*": ".2f",
    r"mean_visible|median_vpl|(least_)?highest_mask": ".1f",
    r"lat|lon": ".4f",
    r"(flight|proximate)_hours|\w+_speed_kt|length_nm": ",.1f",
    r"(\w+_)?passings": ",.10g",
    r"passing_frequency|occupancy|share": ".4g",
    r"greatest_spacing_nm": ".2f",
    "distance_nm|station_distance|station_height": ".0f",
    "course": ".1f",
    r"[xyz]_m": ".3f",
    r"(course|height|crossing|in_service|mtbf|worst_hpl)_\w+": ".1f",
    r"(mttr|duration)_h|(least|longest|shortest)_\w+": ".2f",
    r"(lambda|alpha|lower|upper|estimate|influence|failed_quantile).*": ".3g",
}


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    cells: list[list[str]]
    is_text: list[bool]  # by column; the others are aligned to the right
    note: str = ""

    @property
    def is_list(self) -> bool:
        return self.headings == [""]


class Number(str):
    """A number that is already text, and still belongs on the right."""


def printable(text: str) -> str:
    """Users' text without the control characters that would drive a terminal or break a page."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text)


def format_availability(unavailability: float) -> str:
    """With three significant digits of the unavailability, rounded so that it never looks better than it is."""
    if unavailability <= 0:
        return "1"
    rounded = _THREE_DIGITS_UP.create_decimal(f"{unavailability:.12g}")
    return f"1 - {float(rounded):.2e}" if rounded < 1e-8 else f"{(1 - rounded).normalize():f}"


def significant(value: float, digits: int = 2) -> str:
    """As 1,400, 14 or 0.14; and as 1.4e-05 only where it is too small for that."""
    if 0 < abs(value) < 1e-3:
        return re.sub(r"\.?0*e", "e", f"{value:.{digits - 1}e}")
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def told_apart(value: float, limit: float) -> tuple[str, str]:
    """A value and its limit, with two significant digits, or with as many as it takes to see which is greater."""
    digits = next(
        (own for own in range(2, 7) if significant(value, own) != significant(limit, own)), 2
    )
    return significant(value, digits), significant(limit, digits)


def heading(key: str) -> str:
    """A column's title, with the unit that its key ends in."""
    name, _, unit = key.rpartition("_")
    text = _HEADINGS.get(
        key, f"{name} ({_UNITS[unit]})" if name and unit in _UNITS else key
    ).replace("_", " ")
    return re.sub(r"\b(mtbf|mttr|rnav|rnp|hpl|vpl|lpv200)\b", lambda found: found[0].upper(), text)


def cell(key: str, row: Row) -> str:
    """One value as text, in its column's notation."""
    value = row[key]
    if value is None or isinstance(value, bool):
        return {None: "-", True: "yes", False: "no"}[value]
    if isinstance(value, str):
        return printable(
            value.replace("T", " ").removesuffix("Z") if key in ("start", "end", "epoch") else value
        )
    if key.endswith("_change") and value == 0:
        return "none"
    if isinstance(value, int):
        return str(value)
    return format(
        value, next((form for pattern, form in _FORMATS.items() if re.fullmatch(pattern, key)), "g")
    )


def column(key: str, rows: Sequence[Row]) -> list[str]:
    """One key of each row as text."""
    if not re.search(
        r"(^|(?<!_for)_)availability(_if_worse|_if_better|_low|_high|_other_inflation|_unscreened)?$",
        key,
    ):
        return [cell(key, row) for row in rows]
    lost = (row.get(key.replace("availability", "unavailability"), 1 - row[key]) for row in rows)
    return [format_availability(value) for value in lost]


def sentences_table(title: str, sentences: Iterable[str]) -> Table:
    """One column without a heading, which every medium shows as a list."""
    return Table(title, [""], [[printable(text)] for text in sentences], [True])


def tabulate(
    title: str, rows: Iterable[Row], keys: Sequence[str] | None = None, note: str = ""
) -> Table:
    """These keys of the rows, or all of them."""
    shown = list(islice(rows, MOST_ROWS + 1))
    if len(shown) > MOST_ROWS:
        shown = shown[:-1]
        note = f"Only the first {MOST_ROWS} rows are shown; an export has them all. {note}".strip()
    keys = list(shown[0] if shown else ()) if keys is None else keys
    is_text = [any(_is_word(row[key]) for row in shown) for key in keys]
    return Table(
        title,
        [heading(key) for key in keys],
        [list(row) for row in zip(*(column(key, shown) for key in keys), strict=True)],
        is_text,
        note,
    )


def _is_word(value: Any) -> bool:
    return isinstance(value, str | bool) and not isinstance(value, Number)
