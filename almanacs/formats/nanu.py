"""Notices to Navstar users: the KEY: value lines of their first section."""

import re
from datetime import datetime
from math import inf

from almanacs.errors import AlmanacError
from almanacs.fields import Line, numbered_lines, whole_number
from almanacs.outages import OPEN_ENDED, REPLACING, TYPES, WITHOUT_EFFECT, Notice
from almanacs.timescales import gps_from_utc

_HEADING = re.compile(r"NOTICE ADVISORY TO NAVSTAR USERS \(NANU\) (\d{7})")
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_NONE = ("N/A", "UFN")


def read(text: str) -> list[Notice]:
    """One notice, or several joined end to end."""
    groups: list[list[Line]] = []
    for number, line in numbered_lines(text.upper()):
        line = " ".join(line.split())
        if _HEADING.search(line):
            groups.append([])
        if groups:
            groups[-1].append((number, line))
    if not groups:
        raise AlmanacError("line 1: this is neither a NANU nor a satellite outage file (SOF)")
    return [_Fields(lines).notice() for lines in groups]


class _Fields:
    def __init__(self, lines: list[Line]) -> None:
        heading = _HEADING.search(lines[0][1])
        assert heading is not None
        self._number, self._last = int(heading[1]), lines[-1][0]
        self._values: dict[str, Line] = {}
        for number, line in [(lines[0][0], lines[0][1][heading.end() :]), *lines[1:]]:
            if found := re.fullmatch(r"(?:1\.)? ?([A-Z ]+?) ?: ?(.*)", line):
                self._values.setdefault(found[1], (number, found[2]))

    def _field(self, key: str) -> tuple[str, str]:
        if key not in self._values:
            raise AlmanacError(
                f"line {self._last}: notice {self._number} ends without {key}; it is cut short"
            )
        line, value = self._values[key]
        return value, f"line {line}, {key}"

    def notice(self) -> Notice:
        kind, where = self._field("NANU TYPE")
        if kind not in TYPES:
            raise AlmanacError(
                f"{where}: {kind[:20]!r} is not a known type ({', '.join(sorted(TYPES))})"
            )
        if kind in WITHOUT_EFFECT:
            return Notice(self._number, kind)
        if whole_number(*self._field("NANU NUMBER")) != self._number:
            raise AlmanacError(
                f"{self._field('NANU NUMBER')[1]}: it differs from the heading's {self._number}"
            )
        prn, svn = whole_number(*self._field("PRN"), 63), whole_number(*self._field("SVN"), 999)
        if prn == 0:
            raise AlmanacError(f"{self._field('PRN')[1]}: there is no PRN 0")
        has_reference = kind in REPLACING and self._field("REFERENCE NANU")[0] not in _NONE
        reference = whole_number(*self._field("REFERENCE NANU")) if has_reference else None
        if kind == "FCSTCANC" and reference is None:
            raise AlmanacError(
                f"{self._field('REFERENCE NANU')[1]}: a cancellation must name the notice it cancels"
            )
        return Notice(self._number, kind, f"G{prn:02d}", svn, *self._window(kind), reference)

    def _window(self, kind: str) -> tuple[float, float]:
        if kind == "FCSTCANC":
            return inf, inf
        start_s = self._time("UNUSABLE START" if kind == "DECOM" else "START")
        if kind in OPEN_ENDED or kind == "USABINIT":
            return start_s, inf
        if (stop_s := self._time("STOP")) < start_s:
            raise AlmanacError(f"{self._field('STOP JDAY')[1]}: the outage stops before it starts")
        return start_s, stop_s

    def _time(self, prefix: str) -> float:
        (date, date_at), (time, time_at) = (
            self._field(f"{prefix} CALENDAR DATE"),
            self._field(f"{prefix} TIME ZULU"),
        )
        try:
            day, month, year = date.split()
            moment = datetime(int(year), _MONTHS.index(month[:3]) + 1, int(day))
        except (ValueError, OverflowError):
            moment = datetime.min
        if not 1980 <= moment.year < 2200:
            raise AlmanacError(f"{date_at}: expected a date like 22 NOV 2026, found {date[:30]!r}")
        if whole_number(*self._field(f"{prefix} JDAY")) != moment.timetuple().tm_yday:
            raise AlmanacError(
                f"{self._field(f'{prefix} JDAY')[1]}: it is not the day of the year of {date}"
            )
        if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d|2400", time):
            raise AlmanacError(f"{time_at}: expected a time like 0937, found {time[:30]!r}")
        return gps_from_utc(moment) + 3600 * int(time[:2]) + 60 * int(time[2:])
