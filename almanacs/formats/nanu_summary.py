"""The yearly summaries of notices to Navstar users: one notice a line, with its PRN but no SVN."""

import re
from calendar import isleap
from datetime import datetime, timedelta
from math import inf

from almanacs.errors import AlmanacError
from almanacs.fields import numbered_lines
from almanacs.outages import OPEN_ENDED, REPLACING, TYPES, WITHOUT_EFFECT, Notice
from almanacs.satellites import listing
from almanacs.timescales import gps_from_utc

_TIME = r"(\d{4}_\d{3}_\d{4}|-)"
_LINE = re.compile(
    rf"\s*(\d{{7}})\s+([A-Z]+)\s+(\d\d?|-)\s+(\d{{7}}|-)\s+{_TIME}\s+{_TIME}(\s.*)?", re.ASCII
)


def is_summary(text: str) -> bool:
    """By the mark that opens its table."""
    return "+nanu_sum" in text[:2000].lower()


def read(text: str) -> tuple[list[Notice], list[str]]:
    """The notices, and what could not be read."""
    notices = []
    unread = []
    is_closed = False
    for number, line in numbered_lines(text.upper()):
        if is_closed := line.strip() == "-NANU_SUM" or (is_closed and line.strip() != "+NANU_SUM"):
            continue
        if not line.lstrip().startswith(("*", "+")):
            try:
                notices.append(_notice(line))
            except (ValueError, OverflowError):
                unread.append(f"{line.split()[0][:12]} (line {number})")
    if not notices and (unread or not is_closed):
        raise AlmanacError("the summary holds no notice")
    findings = (
        [f"left out, as they lack a type, PRN or time, or end before they start: {listing(unread)}"]
        if unread
        else []
    )
    if not is_closed:
        findings.append("its table has no end, so it may be cut short")
    return notices, findings


def _time_s(text: str) -> float:
    year, day, time = map(int, text.split("_"))
    if not (
        1980 <= year < 2200 and 1 <= day <= 365 + isleap(year) and time <= 2400 and time % 100 < 60
    ):
        raise ValueError("not a time")
    return gps_from_utc(
        datetime(year, 1, 1) + timedelta(day - 1, hours=time // 100, minutes=time % 100)
    )


def _notice(line: str) -> Notice:
    found = _LINE.fullmatch(line)
    if not found or found[2] not in TYPES:
        raise ValueError("not a notice")
    number, kind, prn, reference, start, stop, _ = found.groups()
    if kind in WITHOUT_EFFECT:
        return Notice(int(number), kind)
    referred = int(reference) if kind in REPLACING and reference != "-" else None
    start_s = inf if kind == "FCSTCANC" else _time_s(start)
    stop_s = inf if kind in (*OPEN_ENDED, "USABINIT", "FCSTCANC") else _time_s(stop)
    if stop_s < start_s or not 1 <= int(prn) <= 63:
        raise ValueError("not an outage")
    return Notice(int(number), kind, f"G{int(prn):02d}", 0, start_s, stop_s, referred)
