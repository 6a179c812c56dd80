"""Recognise an orbit format by its content, and read it."""

import re
from collections.abc import Callable

from almanacs.errors import AlmanacError
from almanacs.formats import galileo_xml, omm, rinex, sem, sp3, tle, yuma
from almanacs.satellites import Constellation
from almanacs.weeks import EraHints, check_year

_HEAD = 20_000
_READERS: dict[str, Callable[[str, EraHints], Constellation]] = {
    r"\A.*RINEX VERSION": lambda text, _: rinex.read(text),
    r"\A#[a-d][PV ] *\d{4}": lambda text, _: sp3.read(text),
    r"<(\w+:)?svAlmanac\b": lambda text, _: galileo_xml.read(text),
    r"\bMEAN_MOTION\b|CCSDS_OMM_VERS": lambda text, _: omm.read(text),
    r"^\s*(ID|PRN)\s*:|^\*+ *Week +\d+ +almanac": yuma.read,
    r"^\s*[12]\s+[\dA-Z]?\d{1,5}([UCS]\s|\s+\d+\.\d{4}\s)": lambda text, _: tle.read(text),
    r"\A\d{1,2}([ \t]+[^\d\s].*|[ \t]+\S+)?\s*\n\s*\d{1,4}[ \t]+\d{1,6}\s*$": sem.read,
}
_REFUSED = {
    r"\A(<!--.*-->\s*|<\?xml.*\?>\s*)*<(!DOCTYPE html|html|head|body)\b": (
        "this is an HTML page, not orbit data; the download probably failed, so get the file again"
    ),
    r"\A\d\d \d\d \d{4} +\d+.*\n\s*\d+ +\d+ +\d+ +\d\d \d\d \d{4} ": (
        "this is a GLONASS .agl almanac, which is not read; use GLONASS TLEs, RINEX or YUMA"
    ),
    r"\A(\d+[ \t]+){5}\d+\s*\n(\s*\d+){6}\s*\n\s*0\.\d+ ": (
        "this is a Trimble planning almanac, which is not read; use YUMA, SEM, TLE or RINEX"
    ),
}


def read_orbits(text: str, hints: EraHints | None = None) -> Constellation:
    hints, head = hints or EraHints(), text.lstrip()[:_HEAD]
    if not head:
        raise AlmanacError("the file is empty")
    for pattern, reason in _REFUSED.items():
        if re.search(pattern, head[:1000], re.IGNORECASE):
            raise AlmanacError(reason)
    for pattern, reader in _READERS.items():
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            constellation = reader(text, hints)
            if not constellation.era_rule:
                check_year(constellation.epoch_s, hints)
            return constellation
    raise AlmanacError(
        f"the format is not recognised (it starts {head[:40]!r}); "
        "YUMA, SEM, TLE, OMM, RINEX navigation, SP3 and Galileo XML are read"
    )
