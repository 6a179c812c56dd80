"""The one way in for orbit files: recognise the format by its content, read it, and screen what it holds.

To add a format, write its reader in `almanacs.formats` and give it a pattern here.
"""

import re
from collections.abc import Callable

from almanacs.errors import AlmanacError
from almanacs.formats import galileo_xml, glonass_centre, omm, rinex, sem, sp3, tle, trimble, yuma
from almanacs.satellites import OrbitSet
from almanacs.screening import screened
from almanacs.weeks import EraHints, check_year

_HEAD = 20_000
_READERS: dict[str, Callable[[str, EraHints], OrbitSet]] = {
    r"\A.*RINEX VERSION": lambda text, _: rinex.read(text),
    r"\A#[a-d][PV ] *\d{4}|\A# [PV ]\d{4} .*\s+## ": lambda text, _: sp3.read(text),
    r"\A\d\d \d\d \d{4} +\d+.*\n\s*\d+ +-?\d+ +\d+ +\d+ +\d\d ": lambda text, _: (
        glonass_centre.read(text)
    ),
    r"\A(\d+[ \t]+){0,5}\d+\s*\n\s*(\d+[ \t]+){0,5}\d+\s*\n\s*0\.\d{6}\s": trimble.read,
    r"<(\w+:)?svAlmanac\b": lambda text, _: galileo_xml.read(text),
    r"\bMEAN_MOTION\b|CCSDS_OMM_VERS": lambda text, _: omm.read(text),
    r"^\s*(ID|PRN)\s*:|^\*+ *Week +\d+ +almanac": yuma.read,
    r"^\s*[12]\s+[\dA-Z]?\d{1,5}([UCS]\s|\s+\d+\.\d{4}\s)": lambda text, _: tle.read(text),
    r"\A\d{1,2}([ \t]+[^\d\s].*|[ \t]+\S+)?\s*\n\s*\d{1,4}[ \t]+\d{1,6}\s*$": sem.read,
}
_HTML = re.compile(
    r"(<!--.*-->\s*|<\?xml.*\?>\s*)*<(!DOCTYPE html|html|head|body)\b", re.IGNORECASE
)


def read_orbits(text: str, hints: EraHints | None = None) -> OrbitSet:
    """Any format that is recognised, screened for stale and missing satellites."""
    hints = hints or EraHints()
    head = text.lstrip()[:_HEAD]
    if not head:
        raise AlmanacError("the file is empty")
    if _HTML.match(head[:1000]):
        raise AlmanacError(
            "this is an HTML page, not orbit data; the download probably failed, so get the file again"
        )
    for pattern, reader in _READERS.items():
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            orbit_set = reader(text, hints)
            if not orbit_set.era_rule:
                check_year(orbit_set.epoch_s, hints)
            return screened(orbit_set)
    raise AlmanacError(
        f"the format is not recognised (it starts {head[:40]!r}); "
        "YUMA, SEM, TLE, OMM, RINEX navigation, SP3, Galileo XML, .agl, .agp and Trimble almanacs are read"
    )
