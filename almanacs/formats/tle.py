"""Two- and three-line element sets. sgp4 accepts corrupt lines, so each is checked first."""

import re

from almanacs.element_sets import ElementSet, constellation_of
from almanacs.errors import AlmanacError
from almanacs.fields import Line, numbered_lines
from almanacs.satellites import Constellation, check_count

_ANGLE, _EXPONENT = r" [ \d]{2}\d\.\d{4}", r" [ +-][ \d]{5}[ +-]\d"
_COLUMNS = {
    "1": rf"1 [ \dA-Z][ \d]{{4}}[A-Z ] .{{8}} \d\d[ \d]{{3}}\.\d{{8}} "
    rf"[ +0-]\.\d{{8}}({_EXPONENT}){{2}} [ \d] [ \d]{{4}}\d",
    "2": rf"2 [ \dA-Z][ \d]{{4}}({_ANGLE}){{2}} [ \d]{{7}}({_ANGLE}){{2}} [ \d]\d\.\d{{8}}[ \d]{{5}}\d",
}


def read(text: str) -> Constellation:
    lines = [(index, line.strip()) for index, line in numbered_lines(text) if not line.lstrip().startswith("#")]
    check_count(len({line[2:7] for _, line in lines if _is_data(line)}))
    sets, at = [], 0
    while at < len(lines):
        label = ""
        if not _is_data(lines[at][1]):
            label, at = re.sub(r"^0 |\s*#.*", "", lines[at][1]), at + 1
        if at + 2 > len(lines):
            raise AlmanacError(f"line {lines[-1][0]}: the last element set is incomplete; the file is cut short")
        sets.append(_element_set(label, lines[at], lines[at + 1]))
        at += 2
    return constellation_of(sets, "TLE set")


def _is_data(line: str) -> bool:
    return bool(re.match(r"[12]\s+[\dA-Z]?\d", line))


def _check(index: int, line: str, kind: str) -> None:
    from sgp4.io import compute_checksum

    if not line.startswith(kind + " "):
        raise AlmanacError(f"line {index}: expected line {kind} of an element set, found {line[:30]!r}")
    if len(line) != 69:
        raise AlmanacError(f"line {index}: {len(line)} columns, not a TLE's 69; it is cut short or respaced")
    if not re.fullmatch(_COLUMNS[kind], line, re.ASCII) or not line.isascii():
        raise AlmanacError(f"line {index}: a field is not in its TLE columns; get the file again")
    if compute_checksum(line) != int(line[-1]):
        raise AlmanacError(
            f"line {index}: the checksum is {line[-1]} but should be {compute_checksum(line)}; get the file again"
        )


def _element_set(label: str, first: Line, second: Line) -> ElementSet:
    from sgp4.api import Satrec

    _check(*first, "1")
    _check(*second, "2")
    if first[1][2:7] != second[1][2:7]:
        raise AlmanacError(f"line {second[0]}: the catalog number differs from that of line {first[0]}")
    if not 1 <= float(first[1][20:32].replace(" ", "0")) < 367:
        raise AlmanacError(f"line {first[0]}: the day of the year is impossible")
    model = Satrec.twoline2rv(first[1], second[1])
    return ElementSet(label, model.satnum, model, f"line {first[0]}")
