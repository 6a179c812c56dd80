"""The headings and cells of a traffic sample, as monitoring agencies write them in English and Portuguese."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime

from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.headings import only_column
from sites.tables import squashed, tidy, words
from sites.times import NO_DATE, is_day_first, parse_date, parse_moment
from sites.traffic.airways import ROUTE_HEADING

DAY_S = 86_400
CALLSIGN_HEADING = r"(aircraft)?callsign|chamada|indicativo|flight(id|no|number)?|acid|voo"
_FIX = "(fixo?|(way)?point|ponto)"
_QUANTITIES = {
    "fix": _FIX,
    "time": "(time|hora)(utc)?",
    "level": "(fl|(flight)?level|nivel(devoo)?)",
}
_ENDS = {"entry": "(entry|ent|entrada)", "exit": "(exit|sai|saida)"}
_REMARKS = "((into|from)rvsmairspace)?(utc|hhmm)?"
_HEADINGS = {
    "date": "(flight|entry)?(date|data)(offlight|dovoo|utc|ddmmy+|mmddy+)?",
    "callsign": CALLSIGN_HEADING,
    "route": f"{ROUTE_HEADING}|(route|airway)afterentryfix",
} | {
    f"{end}_{name}": f"({quantity}(at|de|of)?{side}{_FIX}?|{side}{_FIX}?{quantity}){_REMARKS}"
    for end, side in _ENDS.items()
    for name, quantity in _QUANTITIES.items()
}
NEEDED = tuple(f"{end}_{name}" for end in _ENDS for name in _QUANTITIES)
WANTED = "the fix, the time and the level at entry and at exit, as entry_fix, entry_time and entry_level do"
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_LEVELS = range(10, 701)


def _candidates(header: list[str]) -> dict[str, list[int]]:
    plain = list(map(squashed, header))
    return {
        key: [at for at, heading in enumerate(plain) if re.fullmatch(pattern, heading)]
        for key, pattern in _HEADINGS.items()
    }


def is_header(cells: list[str]) -> bool:
    """Whether a row names most of the columns, so that a message can name those that are missing."""
    found = _candidates(cells)
    return sum(bool(found[key]) for key in NEEDED) > len(NEEDED) / 2


def find_columns(header: list[str]) -> dict[str, int]:
    """The column of each quantity that the header has."""
    found = _candidates(header)
    if missing := [key for key in NEEDED if not found[key]]:
        raise SiteError(
            f"no column is headed {' or '.join(missing)}; the headings are {', '.join(header)[:300]}"
        )
    found["callsign"] = found["callsign"][:1]  # it only names a row
    return {
        key: only_column(header, columns, key.replace("_", " "))
        for key, columns in found.items()
        if columns
    }


def further_fixes(header: list[str], used: Collection[int]) -> list[str]:
    """The headings of any other fixes, which some forms give to the right."""
    return [
        heading
        for at, heading in enumerate(header)
        if at not in used
        and re.fullmatch(rf"{_FIX}\d*|\w*(intermediate|next)\w*", squashed(heading))
    ]


def parse_level(text: str, heading: str) -> float:
    """A flight level, from FL350, F350, 350, 35000 ft, or the metric S1070 of a flight plan."""
    if re.fullmatch(r"\d[.,]\d\d+[eE]\+?0?\d", text):  # a spreadsheet's scientific form
        text = f"{float(text.replace(',', '.')):g}"
    found = re.fullmatch(
        r"(fl?|s|m)? ?(\d{1,2}[., ]?\d{3}|\d{1,3})(?:[.,]0{1,2})? ?(ft|m)?", tidy(text).lower()
    )
    if found:
        number = int(re.sub(r"\D", "", found[2]))
        level = float(number)
        if found[1] in ("s", "m"):
            level = number * 10 / FOOT_M / 100
        elif found[3] == "m" or (
            not found[1] and not found[3] and {"m", "metres", "meters"} & {*words(heading)}
        ):
            level = number / FOOT_M / 100
        elif found[3] == "ft" or (number >= 1000 and number % 100 == 0):
            level = number / 100
        if round(level) in _LEVELS:
            return level
    raise SiteError(f"{text[:40]!r} is not a flight level")


def parse_date_s(text: str, day_first: bool) -> float:
    """Seconds since 1970. A spreadsheet may have saved the date as its count of days."""
    if re.fullmatch(r"[3-7]\d{4}([.,]0+)?", text, re.ASCII):
        return seconds_since_1970(_SPREADSHEET_DAY_ZERO) + int(text[:5]) * DAY_S
    return seconds_since_1970(parse_date(text, day_first))


def seconds_since_1970(midnight: datetime) -> float:
    """Of a time without a zone, taken as UTC."""
    return (midnight - datetime(1970, 1, 1)).total_seconds()


def has_seconds(times: Collection[str]) -> bool:
    """Whether a column's bare numbers are HHMMSS. A spreadsheet drops leading zeros, so one cell cannot tell."""
    return sum(text.isdigit() and len(text) > 4 for text in times) > len(times) / 2


def parse_time_s(text: str, day_first: bool, with_seconds: bool) -> float:
    """Seconds since midnight, from 0815, 815, 8:15 or 8h15. With a date in the cell, they count from 1970."""
    plain = tidy(text)
    if found := re.fullmatch(r"(\d{1,6})(?:[.,]0+)? ?(z|utc)?", plain, re.IGNORECASE | re.ASCII):
        number = int(found[1]) * (1 if with_seconds or len(found[1]) == 6 else 100)
        plain = f"{number // 10_000}:{number // 100 % 100:02d}:{number % 100:02d}"
    with suppress(SiteError):
        if ":" in (plain := re.sub(r"^(\d\d?)[hH](\d\d)$", r"\1:\2", plain)):
            moment = parse_moment(plain, day_first)
            local = moment.time.replace(tzinfo=None)
            offset = moment.time.utcoffset()
            if moment.has_date:
                return seconds_since_1970(local - offset if offset else local)
            if not offset and (seconds := (local - NO_DATE).total_seconds()) <= DAY_S:
                return seconds
    raise SiteError(f"{text[:40]!r} is not a time of day")


def settle_date_order(texts: Collection[str], heading: str) -> tuple[bool, list[str]]:
    """Whether the day comes first, and what the user should know about that.

    If no date shows the order, a sample is taken to be of days in one month, and not of one day in each of many months.
    """
    try:
        return is_day_first(texts, heading), []
    except SiteError:
        for day_first in (True, False):
            months = set()
            for text in texts:
                with suppress(SiteError):
                    months.add(f"{parse_date(text.partition(' ')[0], day_first):%B %Y}")
            if len(months) == 1:
                return day_first, [
                    f"no date shows whether the day or the month comes first, so the sample is taken to be of "
                    f"{months.pop()}; write dates as 2025-04-16 to leave no doubt"
                ]
        raise
