"""The GPS operational advisory (.oa1): a daily list of the NANUs in force, one to a line."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from math import inf

from almanacs.errors import AlmanacError
from almanacs.fields import numbered_lines
from almanacs.formats.nanu import MONTHS
from almanacs.outages import FORECASTS, OPEN_ENDED, TYPES, WITHOUT_EFFECT, Notice
from almanacs.timescales import DAY_S, gps_from_utc

_TIME = r"(\d{3}/(?:[01]\d|2[0-4])[0-5]\d)?/?"
_LINE = re.compile(
    rf"(\d{{7}}) (\d\d)\d{{4}}Z ([A-Z]{{3}}) (\d{{4}}) (?:(\d\d?) )?([A-Z]+) {_TIME} ?- ?{_TIME}",
    re.ASCII,
)
_SAME_EVENT_S = 2 * DAY_S  # between the start that was forecast and the true one


def is_advisory(text: str) -> bool:
    """By its title."""
    return bool(re.search(r"GPS\s+OPERATIONAL\s+ADVISORY\s+\d", text[:2000], re.IGNORECASE))


def read(text: str) -> list[Notice]:
    """A line does not say which notice it replaces, so that is worked out from its PRN and its times."""
    if not re.search(r"3\.\s+REMARKS", text, re.IGNORECASE):
        raise AlmanacError("the operational advisory ends before its remarks; it is cut short")
    notices = []
    for number, line in numbered_lines(text.upper()):
        if re.match(r"\s*\d{7}\s", line):
            try:
                notices.append(_notice(" ".join(line.split())))
            except (ValueError, OverflowError):
                raise AlmanacError(
                    f"line {number}: {line.strip()[:70]!r} is not a whole notice"
                ) from None
    return [replace(notice, reference=_replaced(notice, notices)) for notice in notices]


def _notice(line: str) -> Notice:
    found = _LINE.fullmatch(line)
    if not found or found[6] not in TYPES:
        raise ValueError("not a notice")
    number, day, month, year, prn, kind, start, stop = found.groups()
    if kind in WITHOUT_EFFECT:
        return Notice(int(number), kind)
    issued = datetime(int(year), MONTHS.index(month) + 1, int(day))
    is_open = kind in (*OPEN_ENDED, "USABINIT", "FCSTCANC")
    if not (prn and start and (stop or is_open)):
        raise ValueError("not an outage")
    start_s = _time_s(start, issued)
    stop_s = inf if is_open else _time_s(stop, issued)
    if stop_s < start_s:
        raise ValueError("it ends before it starts")
    return Notice(int(number), kind, f"G{int(prn):02d}", 0, start_s, stop_s)


def _time_s(text: str, issued: datetime) -> float:
    """A day of the year has no year, so it takes the one nearest the notice's date."""
    day, time = map(int, text.split("/"))
    if not 1 <= day <= 366:
        raise ValueError("not a day of the year")
    into_year = timedelta(day - 1, hours=time // 100, minutes=time % 100)
    moments = (datetime(issued.year + step, 1, 1) + into_year for step in (-1, 0, 1))
    return gps_from_utc(min(moments, key=lambda moment: abs(moment - issued)))


def _replaced(notice: Notice, notices: list[Notice]) -> int | None:
    """The last earlier notice about the same event. Where none fits, both stand, which is the safe side."""
    if notice.kind == "UNUSABLE":
        kinds = {"UNUSUFN"}
        within_s = inf
    elif notice.kind in ("FCSTSUMM", "FCSTEXTD"):
        kinds = FORECASTS
        within_s = _SAME_EVENT_S
    elif notice.kind == "FCSTCANC":
        kinds = FORECASTS
        within_s = 0
    else:
        return None
    earlier = [
        other.number
        for other in notices
        if other.satellite == notice.satellite
        and other.number < notice.number
        and other.kind in kinds
        and other.start_s < notice.stop_s
        and abs(other.start_s - notice.start_s) <= within_s
    ]
    return max(earlier, default=None)
