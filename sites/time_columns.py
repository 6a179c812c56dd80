"""The time of each row of a table, from its columns of date, time and time zone."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from sites.errors import SiteError
from sites.headings import columns_named
from sites.tables import Row, parse_number, tidy, words
from sites.times import (
    NO_DATE,
    ZONE_NAMES,
    Moment,
    is_day_first,
    parse_moment,
    parse_zone,
    zone_of_heading,
)

# The earlier is preferred.
_TIME_NAMES = (
    {"utc", "zulu", "gmt"},
    {"datetime", "日時"},
    {"timestamp"},
    {"time", "zeit", "uhrzeit", "時刻"},
)
_DATE_NAMES = {"date", "datum", "日付", "年月日"}
_ZONE_HEADING = re.compile(r"(utc|gmt|tz|time|zone) ?(ofst|offset|zone)( .*)?|tz|zone")
_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hours"), 3600.0),
}
_LAYOUT = re.compile(
    r"[ymdhs]+|iso\d*|8601|of|day|stamp|and|in|unix|epoch|position|gps|gnss|elapsed|flight"
)
_NOT_A_MOMENT = {
    "leg",
    "ete",
    "remaining",
    "created",
    "creation",
    "modified",
    "updated",
    "step",
    "delta",
    "diff",
}
_LOCAL = {"local", "lcl", "lt", "loc", "現地"}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (29_600, 80_000)


@dataclass(frozen=True)
class Times:
    """By row. Where `unanchored` gives a reason, only the differences between the times are known."""

    values: list[datetime | None]
    unanchored: str = ""
    finding: str = ""


def _time_column(header: list[str]) -> int | None:
    """Times in UTC come first, then those of a named zone, and local times last."""
    ranked = []
    for index, heading in enumerate(header):
        own = set(words(heading))
        rank = next((rank for rank, names in enumerate(_TIME_NAMES) if own & names), None)
        is_date = own & _DATE_NAMES and "time" not in own
        if (
            rank is None
            or is_date
            or own & _NOT_A_MOMENT
            or _ZONE_HEADING.fullmatch(" ".join(words(heading)))
        ):
            continue
        ranked.append((not zone_of_heading(heading), bool(_unknown_words(heading)), rank, index))
    return min(ranked)[-1] if ranked else None


def _unknown_words(heading: str) -> list[str]:
    """Words that may name a zone, such as "local" or "CST"."""
    known = _DATE_NAMES.union(*_TIME_NAMES, _UNITS_S)
    return [word for word in words(heading) if word not in known and not _LAYOUT.fullmatch(word)]


def read_times(header: list[str], rows: list[Row]) -> Times | None:
    """None if the table has no column of times."""
    time_at = _time_column(header)
    qualifiers = _LOCAL.union(ZONE_NAMES, {"yyyy", "yy", "mm", "dd", "flight", "gps", "of"})
    dates = columns_named(header, _DATE_NAMES, qualifiers)
    if time_at is None and dates and ":" in rows[0][1][dates[0]]:
        time_at = dates.pop(0)
    if time_at is None or not any(cells[time_at] for _, cells in rows):
        return None
    heading = header[time_at]
    texts = [tidy(cells[time_at]) for _, cells in rows]
    zone = zone_of_heading(heading)
    if dates and all(re.fullmatch(r"\d\d?:.*|\d{1,6}(\.\d+)?[zZ]?|", text) for text in texts):
        date_at = min(dates, key=lambda at: zone_of_heading(header[at]) != zone)
        if not (_UNITS_S.keys() & words(heading) and ":" not in "".join(texts)):
            heading = f"{header[date_at]} {heading}"
            zone = zone or zone_of_heading(header[date_at])
            texts = _with_dates(texts, [cells[date_at] for _, cells in rows])
    moments = _counted(texts, heading) or _written(texts, heading, rows)
    zone_at = next(
        (at for at, own in enumerate(header) if _ZONE_HEADING.fullmatch(" ".join(words(own)))), None
    )
    values: list[datetime | None] = []
    lacks_zone = False
    for moment, (line, cells) in zip(moments, rows, strict=True):
        if moment is None or moment.time.tzinfo:
            values.append(moment.time if moment else None)
            continue
        own_zone = zone
        if not zone and zone_at is not None and not (own_zone := parse_zone(cells[zone_at])):
            raise SiteError(
                f"line {line}: {cells[zone_at][:20]!r} is not a time zone; write it like +09:00"
            )
        lacks_zone = lacks_zone or not own_zone
        values.append(moment.time.replace(tzinfo=own_zone or UTC).astimezone(UTC))
    values = past_midnight(values) if ":" in texts[0] else values
    if not all(moment.has_date for moment in moments if moment):
        return Times(values, "its times have no date")
    if lacks_zone and _unknown_words(header[time_at]):
        return Times(values, f"the heading {header[time_at]!r} does not name one time zone")
    return Times(
        values, finding="its times name no zone, so they are taken as UTC" if lacks_zone else ""
    )


def _with_dates(clocks: list[str], dates: list[str]) -> list[str]:
    """A time of day may be packed, as 1430 or 143000. A spreadsheet drops the zeros in front of that."""
    digits = 6 if any(re.match(r"\d{5}", clock) for clock in clocks) else 4
    joined = []
    for clock, date in zip(clocks, dates, strict=True):
        if packed := re.fullmatch(r"(\d+)(\.\d+)?([zZ]?)", clock):
            clock = (
                ":".join(re.findall("..", packed[1].zfill(digits))) + (packed[2] or "") + packed[3]
            )
        day = re.sub(r"[T ]0?0:00(:00)?$", "", date)
        if re.fullmatch(r"\d{5}", day):
            day = f"{_SPREADSHEET_EPOCH + timedelta(int(day)):%Y-%m-%d}"
        joined.append(f"{day} {clock}" if clock else "")
    return joined


def _counted(texts: list[str], heading: str) -> list[Moment | None]:
    """Plain numbers: time elapsed in the heading's unit, or a spreadsheet's days. Empty if they are neither."""
    if not all(re.fullmatch(r"\d{1,7}([.,]\d+)?|", text) for text in texts):
        return []
    counts = [parse_number(text.replace(",", "."), ".") if text else None for text in texts]
    given = [count for count in counts if count is not None]
    unit_s = next((_UNITS_S[word] for word in words(heading) if word in _UNITS_S), None)
    if unit_s:
        origin = NO_DATE
    elif (
        _SPREADSHEET_DAYS[0] < min(given) <= max(given) < min(min(given) + 3, _SPREADSHEET_DAYS[1])
    ):
        origin = _SPREADSHEET_EPOCH
        unit_s = 86_400.0
    else:
        raise SiteError(
            f"the column {heading!r} holds plain numbers; add their unit to its heading, like (s)"
        )
    return [
        None
        if count is None
        else Moment(origin + timedelta(seconds=round(count * unit_s, 2)), origin != NO_DATE)
        for count in counts
    ]


def _written(texts: list[str], heading: str, rows: list[Row]) -> list[Moment | None]:
    day_first = is_day_first(texts, heading)
    moments = []
    for text, (line, _) in zip(texts, rows, strict=True):
        try:
            moments.append(parse_moment(text, day_first) if text else None)
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
    return moments


def past_midnight(times: list[datetime | None]) -> list[datetime | None]:
    """Where a log keeps its first date, a clock that falls back by most of a day has passed midnight."""
    mended: list[datetime | None] = []
    days = timedelta()
    last = None
    for time in times:
        if time and last and timedelta(hours=18) < last - time < timedelta(days=1):
            days += timedelta(days=1)
        last = time or last
        mended.append(time and time + days)
    return mended
