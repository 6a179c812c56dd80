"""Recognise a file of outage notices by its content, and read it."""

import re

from almanacs.errors import AlmanacError
from almanacs.fields import Line, numbered_lines
from almanacs.formats import advisory, nagu, nanu, nanu_summary, sof
from almanacs.outages import Notice

_HEADING = re.compile(r"NOTICE ADVISORY TO (\w+) USERS \((\w+)\) (\d{6,7})")
_READERS = {"NAVSTAR": nanu.read_nanu, "QZSS": nanu.read_naqu, "GALILEO": nagu.read_nagu}


class NoNoticeError(AlmanacError):
    """The file is something else altogether, not a damaged notice."""


def read_notices(text: str) -> tuple[list[Notice], list[str]]:
    """The notices, and a remark on each one that is not among them."""
    if not text.strip():
        raise NoNoticeError("the file is empty")
    if nanu_summary.is_summary(text):
        return nanu_summary.read(text)
    if "GPSISFILE" in text[:2000]:
        return sof.read(text), []
    if advisory.is_advisory(text):
        return advisory.read(text), []
    notices = []
    remarks = []
    for heading, lines in _split(text):
        system, word, number = heading.groups()
        try:
            if system not in _READERS:
                raise nanu.NotAppliedError(f"notices to {system} users are not read; use --exclude")
            notices += _READERS[system](int(number), lines)
        except nanu.NotAppliedError as reason:
            remarks.append(f"{word} {number} is not applied: {reason}")
    return notices, remarks


def _split(text: str) -> list[tuple[re.Match[str], list[Line]]]:
    """Notices may be joined end to end. Each has one line of its type, or the heading of another was lost."""
    groups: list[tuple[re.Match[str], list[Line]]] = []
    has_type = True
    for number, line in numbered_lines(text.upper()):
        line = " ".join(line.split())
        if heading := _HEADING.search(line):
            groups.append((heading, []))
            line = line[heading.end() :]
            has_type = False
        if re.match(r"(1\.)? ?NA[NGQ]U TYPE ?:", line.strip()):
            if has_type:
                raise AlmanacError(f"line {number}: this NANU or other notice has lost its heading")
            has_type = True
        if groups:
            groups[-1][1].append((number, line))
    if not groups:
        raise NoNoticeError(
            "line 1: this is neither a NANU nor a satellite outage file (SOF), a GPS operational advisory, or a "
            "notice of Galileo (NAGU) or QZSS (NAQU)"
        )
    return groups
