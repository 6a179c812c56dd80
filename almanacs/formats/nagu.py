"""Notices to the users of Galileo (NAGU), each put into the terms of the NANU that means the same."""

import re
from datetime import datetime
from math import inf

from almanacs.errors import AlmanacError
from almanacs.fields import Line
from almanacs.formats.nanu import Fields, NotAppliedError
from almanacs.outages import Notice
from almanacs.timescales import gps_from_utc

_KINDS = {  # with an end, and without one
    "PLN_MANV": ("FCSTDV", "FCSTUUFN"),
    "PLN_OUTAGE": ("FCSTMX", "FCSTUUFN"),
    "RESCH": ("FCSTRESCD", "FCSTRESCD"),
    "EXTNS": ("FCSTEXTD", "FCSTEXTD"),
    "CANCEL": ("FCSTCANC", "FCSTCANC"),
    "DECOMMSNG": ("DECOM", "DECOM"),
    "UNP_UNUFN": ("UNUSUFN", "UNUSUFN"),
    "UNP_SHTRCVR": ("UNUNOREF", "UNUSUFN"),
    "UNP_UNUSABL": ("UNUSABLE", "UNUSUFN"),
    "UNP_UNUSABLE": ("UNUSABLE", "UNUSUFN"),
    "USABLE": ("USABLE", "USABLE"),
    "USABINIT": ("USABINIT", "USABINIT"),
}


def read_nagu(number: int, lines: list[Line]) -> list[Notice]:
    """One for each satellite that it names."""
    fields = Fields(number, lines)
    own_type, _ = fields.field("NAGU TYPE")
    if own_type not in _KINDS:
        raise NotAppliedError(
            f"its type, {own_type[:30]}, gives no outage that can be applied; read it"
        )
    signals, _ = fields.field("SIGNAL(S) AFFECTED")
    if re.fullmatch(r"E6[-ABC]*", signals):
        raise NotAppliedError("it concerns only the E6 signal, so it takes no satellite out")
    vehicles, _ = fields.field("SPACE VEHICLE ID")
    if not re.fullmatch(r"(E?\d\d?\b[ ,;]*(AND )?)+", vehicles):
        raise NotAppliedError(
            f"it names its satellites as {vehicles[:30]!r}, not by their numbers; read it"
        )
    start_s = _time_s(*fields.field("START DATE EVENT (UTC)"))
    stop_s = _time_s(*fields.field("END DATE EVENT (UTC)"))
    kind = _KINDS[own_type][stop_s == inf]
    referred, where = fields.field("NAGU REFERENCED TO")
    reference = max(map(int, re.findall(r"\d{7}", referred)), default=None)
    if kind == "FCSTCANC" and reference is None:
        raise AlmanacError(f"{where}: a cancellation must name the notice it cancels")
    if kind == "USABLE" and stop_s < inf:
        start_s = stop_s
    if kind != "FCSTCANC" and (start_s == inf or stop_s < start_s):
        raise AlmanacError(
            f"{fields.field('START DATE EVENT (UTC)')[1]}: the start is missing, or is after the end"
        )
    if kind in ("USABLE", "DECOM"):
        stop_s = inf
    return [
        Notice(
            number, kind, f"E{int(vehicle):02d}", 0, start_s, stop_s, reference, own_type=own_type
        )
        for vehicle in re.findall(r"\d+", vehicles)
    ]


def _time_s(text: str, where: str) -> float:
    if text in ("N/A", "UFN", "TBD", "UNTIL FURTHER NOTICE"):
        return inf
    try:
        moment = datetime.strptime(text, "%Y-%m-%d %H:%M")
    except ValueError:
        moment = datetime.min
    if not 2000 <= moment.year < 2200:
        raise AlmanacError(f"{where}: expected a time like 2025-01-22 06:00, found {text[:30]!r}")
    return gps_from_utc(moment)
