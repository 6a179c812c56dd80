"""Notices to the users of GPS (NANU) and of QZSS (NAQU), which share a layout of KEY: value lines."""

import re
from dataclasses import replace
from datetime import datetime
from math import inf

from almanacs.errors import AlmanacError
from almanacs.fields import Line, whole_number
from almanacs.outages import OPEN_ENDED, REPLACING, TYPES, WITHOUT_EFFECT, Notice
from almanacs.systems import name_from_prn
from almanacs.timescales import gps_from_utc

MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_NONE = ("N/A", "UFN")


class NotAppliedError(AlmanacError):
    """A sound notice that takes no satellite out, or that cannot be applied. The user must hear of it."""


def read_nanu(number: int, lines: list[Line]) -> list[Notice]:
    """From the lines after its heading."""
    fields = Fields(number, lines)
    kind, where = fields.field("NANU TYPE")
    if kind not in TYPES:
        raise AlmanacError(
            f"{where}: {kind[:20]!r} is not a known type ({', '.join(sorted(TYPES))})"
        )
    if kind in WITHOUT_EFFECT:
        return [Notice(number, kind)]
    prn = whole_number(*fields.field("PRN"), 63)
    if prn == 0:
        raise AlmanacError(f"{fields.field('PRN')[1]}: there is no PRN 0")
    return [_outage(fields, "NANU", kind, f"G{prn:02d}")]


def read_naqu(number: int, lines: list[Line]) -> list[Notice]:
    """Its type starts with the service concerned. Only that of positioning, PNT, is ranged on."""
    fields = Fields(number, lines)
    own_type, _ = fields.field("NAQU TYPE")
    service, _, kind = own_type.rpartition("_")
    kind = "FCSTRESCD" if kind == "FCSTRESC" else kind
    if service not in ("", "PNT"):
        raise NotAppliedError(
            f"it concerns the {service[:20]} service, so it takes no satellite out"
        )
    if kind not in TYPES - WITHOUT_EFFECT:
        raise NotAppliedError(
            f"its type, {own_type[:20]}, gives no outage that can be applied; read it"
        )
    prn, _ = fields.field("PRN")
    names = (name_from_prn(int(code)) or "" for code in re.findall(r"\d{1,3}", prn))
    if not (name := next((name for name in names if name.startswith("J")), None)):
        raise NotAppliedError(
            f"PRN {prn[:20]} is not that of a QZSS satellite's L1 C/A signal; read it"
        )
    return [replace(_outage(fields, "NAQU", kind, name), own_type=own_type)]


def _outage(fields: "Fields", word: str, kind: str, satellite: str) -> Notice:
    stated = fields.field(f"{word} NUMBER")
    if whole_number(*stated) != fields.number:
        raise AlmanacError(f"{stated[1]}: it differs from the heading's {fields.number}")
    svn = whole_number(*fields.field("SVN"), 999)
    reference = None
    if kind in REPLACING:
        text, where = fields.field(f"REFERENCE {word}")
        reference = None if text in _NONE else whole_number(text, where)
        if kind == "FCSTCANC" and reference is None:
            raise AlmanacError(f"{where}: a cancellation must name the notice it cancels")
    return Notice(fields.number, kind, satellite, svn, *fields.window(kind), reference)


class Fields:
    """The KEY: value lines of one notice."""

    def __init__(self, number: int, lines: list[Line]) -> None:
        self.number = number
        self._last = lines[-1][0]
        self._values: dict[str, Line] = {}
        for line_number, line in lines:
            if found := re.fullmatch(r"(?:1\.)? ?([A-Z ()]+?) ?: ?(.*)", line):
                self._values.setdefault(found[1], (line_number, found[2]))

    def field(self, key: str) -> tuple[str, str]:
        """Its value, and where it stands."""
        if key not in self._values:
            raise AlmanacError(
                f"line {self._last}: notice {self.number} ends without {key}; it is cut short"
            )
        line, value = self._values[key]
        return value, f"line {line}, {key}"

    def window(self, kind: str) -> tuple[float, float]:
        """The start and the end of a NANU's or NAQU's outage, in GPS seconds."""
        if kind == "FCSTCANC":
            return inf, inf
        start_s = self._time("UNUSABLE START" if kind == "DECOM" else "START")
        if kind in OPEN_ENDED or kind == "USABINIT":
            return start_s, inf
        if (stop_s := self._time("STOP")) < start_s:
            raise AlmanacError(f"{self.field('STOP JDAY')[1]}: the outage stops before it starts")
        return start_s, stop_s

    def _time(self, prefix: str) -> float:
        date, date_at = self.field(f"{prefix} CALENDAR DATE")
        time, time_at = self.field(f"{prefix} TIME ZULU")
        try:
            day, month, year = date.split()
            moment = datetime(int(year), MONTHS.index(month[:3]) + 1, int(day))
        except (ValueError, OverflowError):
            moment = datetime.min
        if not 1980 <= moment.year < 2200:
            raise AlmanacError(f"{date_at}: expected a date like 22 NOV 2026, found {date[:30]!r}")
        if whole_number(*self.field(f"{prefix} JDAY")) != moment.timetuple().tm_yday:
            raise AlmanacError(
                f"{self.field(f'{prefix} JDAY')[1]}: it is not the day of the year of {date}"
            )
        if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d|2400", time):
            raise AlmanacError(f"{time_at}: expected a time like 0937, found {time[:30]!r}")
        return gps_from_utc(moment) + 3600 * int(time[:2]) + 60 * int(time[2:])
