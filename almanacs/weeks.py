"""Find the true date of an almanac. GPS counts weeks in ten bits, so the same number returns every 19.6 years.

The era is taken from what the user says, from the study's start, from the file's name, or from today's date.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from almanacs.errors import AlmanacError
from almanacs.timescales import DAY_S, WEEK_S, calendar_seconds, gps_calendar, gps_from_utc

ERA_S = 1024 * WEEK_S
_YEAR = r"(?<!\d)(?<!wk)(?<!week)(?<!week[_-])(19[89]\d|20\d\d)"
_YEAR_S = 366 * DAY_S
_LEAD_S = 7 * DAY_S  # a new almanac's time of applicability lies some days ahead


@dataclass(frozen=True)
class EraHints:
    """What is known about an almanac's date, strongest first."""

    year: int | None = None
    start_s: float | None = None
    file_name: str = ""
    now_s: float | None = None


def date_in_name(name: str) -> datetime | None:
    """A calendar date, a year with its day number, or a bare year. Week numbers are not years."""
    name = name.lower()
    for year, month, day in re.findall(_YEAR + r"[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", name):
        if 1 <= int(month) <= 12 and 1 <= int(day) <= 31:
            return datetime(int(year), int(month), 1) + timedelta(int(day) - 1)
    for year, day in re.findall(_YEAR + r"[-_.]?(\d{3})(?!\d)", name):
        if 1 <= int(day) <= 366:
            return datetime(int(year), 1, 1) + timedelta(int(day) - 1)
    found = re.search(_YEAR + r"(?!\d)", name)
    return datetime(int(found[1]), 7, 1) if found else None


def nearest_era(time_s: float, near_s: float, era_s: float = ERA_S) -> float:
    """The GPS time nearest `near_s` that is whole eras from `time_s`, and not before 1980."""
    time_s %= era_s
    return time_s + era_s * max(round((near_s - time_s) / era_s), 0)


def named_time_s(time_s: float, file_name: str) -> float | None:
    """When a file's name says that its rolled-over week is.

    A number like 2047 is a year if the week falls in that year, and else a full week if it is this week's.
    """
    named = date_in_name(file_name)
    named_s = None if named is None else calendar_seconds(named)
    if named_s is not None and abs(nearest_era(time_s, named_s) - named_s) < _YEAR_S / 2 + _LEAD_S:
        return named_s
    for week in map(int, re.findall(r"(?<!\d)[1-3]\d{3}(?!\d)", file_name)):
        if week >= 1024 and (week - time_s // WEEK_S + 1) % 1024 <= 2:
            return week * WEEK_S
    return named_s


def resolve_era(time_s: float, hints: EraHints) -> tuple[float, str]:
    """The instant meant by a rolled-over week and second, and the rule that chose it."""
    if hints.year is not None:
        resolved_s = nearest_era(time_s, calendar_seconds(datetime(hints.year, 7, 1)))
        return resolved_s, f"the era nearest @{hints.year}"
    if hints.start_s is not None:
        return nearest_era(time_s, hints.start_s), "the era nearest the start"
    now_s = gps_from_utc(datetime.now(UTC)) if hints.now_s is None else hints.now_s
    if (named_s := named_time_s(time_s, hints.file_name)) is not None:
        return nearest_era(time_s, named_s), "the era nearest the date or week in the file's name"
    return nearest_era(time_s, now_s + _LEAD_S - ERA_S / 2), "the latest era not in the future"


def check_year(epoch_s: float, hints: EraHints) -> None:
    """Refuse @YEAR on a file that states another date in full."""
    year = gps_calendar(epoch_s).year
    if hints.year is not None and abs(year - hints.year) > 1:
        raise AlmanacError(
            f"it gives its date in full, in {year}, so @{hints.year} cannot apply; remove it"
        )
