"""The satellite outage file: every notice since 1998, as XML."""

import re
from calendar import isleap
from datetime import datetime, timedelta
from math import inf
from xml.etree.ElementTree import Element

from almanacs.errors import AlmanacError
from almanacs.fields import parse_xml, whole_number
from almanacs.outages import OPEN_ENDED, TYPES, Notice
from almanacs.timescales import gps_from_utc

_RECORDS = ("HISTORICAL", "PREDICTED", "CURRENT")


def read(text: str) -> list[Notice]:
    """Each record as a notice."""
    root = parse_xml(text)
    uncommented = re.sub(
        r"<!--.*?-->", lambda found: "\n" * found[0].count("\n"), text, flags=re.DOTALL
    )
    tag = re.compile(rf"<(?:\w+:)?(?:{'|'.join(_RECORDS)})\b")
    lines = (
        number for number, line in enumerate(uncommented.split("\n"), 1) for _ in tag.findall(line)
    )
    if strange := {element.tag for element in root} - {*_RECORDS, "CREATION", "REFERENCE"}:
        raise AlmanacError(
            f"the outage file holds elements that are not read: {', '.join(sorted(strange))}"
        )
    notices = [
        _notice(element, f"line {next(lines, 1)}") for element in root if element.tag in _RECORDS
    ]
    if not notices:
        raise AlmanacError("the outage file holds no record")
    return notices


def _notice(record: Element, where: str) -> Notice:
    def whole(key: str, most: int) -> int:
        return whole_number(record.get(key, ""), f"{where}, {key}", most)

    def time_s(prefix: str) -> float:
        year = whole(f"{prefix}_YEAR", 2199)
        day = whole(f"{prefix}_DOY", 366)
        if year < 1980 or not 1 <= day <= 365 + isleap(year):
            raise AlmanacError(
                f"{where}: {prefix} is day {day} of {year}, which is not a date in GPS's time"
            )
        seconds = (
            3600 * whole(f"{prefix}_HR", 24)
            + 60 * whole(f"{prefix}_MIN", 59)
            + whole(f"{prefix}_SEC", 60)
        )
        return gps_from_utc(datetime(year, 1, 1) + timedelta(day - 1, seconds))

    kind = record.get("TYPE", "").strip().upper()
    if kind not in TYPES:
        raise AlmanacError(f"{where}, TYPE: {kind[:20]!r} is not a known type")
    is_open = "END_YEAR" not in record.attrib and (record.tag != "HISTORICAL" or kind in OPEN_ENDED)
    start_s = time_s("START")
    stop_s = inf if is_open else time_s("END")
    if stop_s < start_s:
        raise AlmanacError(f"{where}: the outage ends before it starts")
    return Notice(
        whole("REFERENCE", 9_999_999),
        kind,
        f"G{whole('SVID', 63):02d}",
        whole("SVN", 999),
        start_s,
        stop_s,
    )
