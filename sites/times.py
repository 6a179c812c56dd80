"""Dates and times as flight logs and spreadsheets write them, in one column or spread over several."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from sites.errors import SiteError
from sites.tables import tidy

# Hours east of Greenwich. CST, IST, BST, AST and GST each name several zones, so they are left out.
_ZONES_H = {
    "utc": 0, "gmt": 0, "z": 0, "zulu": 0, "ut": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "sast": 2, "eest": 3, "msk": 3, "eat": 3, "pkt": 5, "ict": 7, "wib": 7, "sgt": 8, "hkt": 8, "awst": 8,
    "jst": 9, "kst": 9, "日本時間": 9, "acst": 9.5, "aest": 10, "acdt": 10.5, "aedt": 11, "nzst": 12, "nzdt": 13,
    "brt": -3, "art": -3, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8, "akdt": -8,
    "akst": -9, "hst": -10,
}  # fmt: skip
ZONE_NAMES = _ZONES_H.keys()
_OFFSET = re.compile(r"(?:(?:utc|gmt)\s*)?([-+])\s*(\d\d?)(?::?([0-5]\d)|(\.\d+))?(?!\d)")
_CLOCK = re.compile(
    r"(?<!\d)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?\s*(.*)",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d\d?)([-./])(\d\d?)[-./](\d{4}|\d\d)(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
NO_DATE = datetime(2000, 1, 1)  # stands in where a file has only times of day


def parse_zone(text: str) -> tzinfo | None:
    """From Z, JST, +09:00, UTC-3 or Asia/Tokyo. None if the text is not one zone beyond doubt."""
    plain = tidy(text).lower()
    if plain in _ZONES_H:
        return timezone(timedelta(hours=_ZONES_H[plain]))
    if found := _OFFSET.fullmatch(f"+{plain}" if plain[:1].isdigit() else plain):
        hours = int(found[2]) + int(found[3] or 0) / 60 + float(found[4] or 0)
        return (
            timezone(timedelta(hours=-hours if found[1] == "-" else hours)) if hours <= 14 else None
        )
    if re.fullmatch(r"[A-Z][a-z]+(/[A-Za-z_]+)+", text):
        with suppress(LookupError, OSError):
            return ZoneInfo(text)
    return None


def zone_of_heading(heading: str) -> tzinfo | None:
    """The zone in a heading such as "time (JST)", "time_utc" or "time (UTC+9)"."""
    plain = tidy(heading)
    spelled_out = re.findall(r"[A-Z][a-z]+(?:/[A-Za-z_]+)+", plain)
    offsets = [found[0] for found in _OFFSET.finditer(plain.lower())]
    names = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC)(?=[A-Z])", " ", plain))
    return next(filter(None, map(parse_zone, (*spelled_out, *offsets, *names))), None)


def is_day_first(texts: Iterable[str], heading: str) -> bool:
    """Whether dates like 04/05/2025 start with the day. The dates themselves or their heading must show it."""
    undecided = None
    for found in filter(None, (_NUMERIC_DATE.match(tidy(text)) for text in texts)):
        first = int(found[1])
        second = int(found[3])
        if found[2] == "." or first > 12 or second > 12:
            return second <= 12
        if first != second:
            undecided = found[0]
    layout = re.search(r"d+[-./]m|m+[-./]d", heading.lower())
    if undecided and not layout:
        raise SiteError(
            f"the date {undecided} could have its day or its month first; write it as 2025-04-16"
        )
    return not layout or layout[0][0] == "d"


@lru_cache(maxsize=256)
def _midnight(text: str, day_first: bool) -> datetime:
    plain = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", text.lower())
    numbers = re.findall(r"\d+", plain)
    month = next((number for number, name in enumerate(_MONTHS, 1) if name in plain), None)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if month:
        numbers.insert(1, str(month))
    if len(numbers[0]) != 4:
        first, second, year = numbers
        numbers = [year, second, first] if month or day_first else [year, first, second]
    year, month, day = map(int, numbers)
    if year < 100:
        year += 1900 if year > 80 else 2000
    return datetime(year, month, day)


def parse_date(text: str, day_first: bool) -> datetime:
    """The midnight that starts a date. A spreadsheet may have added a time of 00:00 to it."""
    try:
        midnight = _midnight(re.sub(r"[T ]0?0:00(:00)?Z?$", "", tidy(text)), day_first)
    except (ValueError, IndexError, OverflowError):
        raise SiteError(f"{text[:40]!r} is not a date; write 2025-04-16") from None
    if not 1980 < midnight.year < 2200:
        raise SiteError(f"the date {text[:40]} is outside 1981 to 2199")
    return midnight


@dataclass(frozen=True)
class Moment:
    time: datetime  # with its zone, if the text has one
    has_date: bool = True


def parse_moment(text: str, day_first: bool = True) -> Moment:
    """From a date and a time of day, a time of day alone, or seconds or milliseconds since 1970."""
    text = tidy(text)
    if re.fullmatch(r"\d{9,10}([.,]\d*)?|\d{13}", text, re.ASCII):
        count = float(text.replace(",", "."))
        return Moment(datetime.fromtimestamp(count / (1000 if count > 1e11 else 1), UTC))
    try:
        moment = _written_moment(text, day_first)
    except (ValueError, IndexError, OverflowError):
        raise SiteError(
            f"{text[:40]!r} is not a time; write 2025-04-16T09:30:00Z, or seconds since 1970"
        ) from None
    if not 1980 < moment.time.year < 2200:
        raise SiteError(f"the time {text[:40]} is outside 1981 to 2199")
    return moment


def _written_moment(text: str, day_first: bool) -> Moment:
    if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:|\d{8}T\d{4}", text):
        with suppress(ValueError):
            return Moment(datetime.fromisoformat(text))
    if not (clock := _CLOCK.search(text)):
        raise ValueError("no time of day")
    hour = int(clock[1])
    if hour > (12 if clock[4] else 24):
        raise ValueError("no such hour")
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    zone = parse_zone(clock[5])
    if clock[5] and not zone:
        raise SiteError(
            f"the time zone {clock[5][:20]!r} is unknown, or names several; write it like +09:00"
        )
    date = text[: clock.start()].strip()
    midnight = _midnight(date, day_first) if date else NO_DATE
    seconds = 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
    return Moment((midnight + timedelta(seconds=seconds)).replace(tzinfo=zone), bool(date))
