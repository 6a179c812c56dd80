"""Two- and three-line element sets. sgp4 accepts corrupt lines, so each is checked first."""

import re
from itertools import compress

import numpy as np

from almanacs.element_sets import ElementSet, constellation_of, may_navigate
from almanacs.errors import AlmanacError
from almanacs.fields import Line, numbered_lines
from almanacs.satellites import MAX_SATELLITES, OrbitSet, listing

_WIDTH = 69
_ANGLE = r" [ \d]{2}\d\.\d{4}"
_EXPONENT = r" [ +-][ \d]{5}[ +-]\d"
_COLUMNS = {
    "1": rf"1 [ \dA-Z][ \d]{{4}}[A-Z ] .{{8}} \d\d[ \d]{{3}}\.\d{{8}} "
    rf"[ +0-]\.\d{{8}}({_EXPONENT}){{2}} [ \d] [ \d]{{4}}\d",
    "2": rf"2 [ \dA-Z][ \d]{{4}}({_ANGLE}){{2}} [ \d]{{7}}({_ANGLE}){{2}} [ \d]\d\.\d{{8}}[ \d]{{5}}\d",
}


def read(text: str) -> OrbitSet:
    """A list of element sets, or a whole catalogue."""
    entries = _entries(text)
    others = []
    # A catalogue, in which a flaw in some other object must not matter.
    if len(entries) > MAX_SATELLITES:
        is_near = [may_navigate(label, second[1][52:63]) for label, _, second in entries]
        others = [
            f"{label} {first[1][2:7]}".strip()
            for label, first, _ in compress(entries, np.logical_not(is_near))
        ]
        entries = list(compress(entries, is_near))
    orbit_set = constellation_of([_element_set(*entry) for entry in entries], "TLE set", others)
    if unchecked := [
        str(index) for _, *pair in entries for index, line in pair if len(line) < _WIDTH
    ]:
        orbit_set.warnings.append(
            f"these lines have no checksum, so they cannot be checked: {listing(unchecked)}"
        )
    return orbit_set


def _entries(text: str) -> list[tuple[str, Line, Line]]:
    lines = [
        (index, line.strip())
        for index, line in numbered_lines(text)
        if not line.lstrip().startswith("#")
    ]
    entries = []
    at = 0
    while at < len(lines):
        label = ""
        if not _is_data(lines[at][1]):
            label = re.sub(r"^0 |\s*#.*", "", lines[at][1])
            at = at + 1
        if at + 2 > len(lines):
            raise AlmanacError(
                f"line {lines[-1][0]}: the last element set is incomplete; the file is cut short"
            )
        entries.append((label, lines[at], lines[at + 1]))
        at += 2
    return entries


def _is_data(line: str) -> bool:
    return bool(re.match(r"[12]\s+[\dA-Z]?\d", line))


def _checked(index: int, line: str, kind: str) -> str:
    from sgp4.io import compute_checksum

    if not line.startswith(kind + " "):
        raise AlmanacError(
            f"line {index}: expected line {kind} of an element set, found {line[:30]!r}"
        )
    if len(line) != _WIDTH:
        raise AlmanacError(
            f"line {index}: {len(line)} columns, not a TLE's 69; it is cut short or respaced"
        )
    if not re.fullmatch(_COLUMNS[kind], line, re.ASCII) or not line.isascii():
        raise AlmanacError(f"line {index}: a field is not in its TLE columns; get the file again")
    if compute_checksum(line) != int(line[-1]):
        raise AlmanacError(
            f"line {index}: the checksum is {line[-1]} but should be {compute_checksum(line)}; get the file again"
        )
    return line


def _element_set(label: str, first: Line, second: Line) -> ElementSet:
    from sgp4.api import Satrec
    from sgp4.io import compute_checksum

    if len(first[1]) == len(second[1]) == _WIDTH - 1:
        first, second = (
            (index, f"{line}{compute_checksum(line) if line.isascii() else 0}")
            for index, line in (first, second)
        )
    lines = _checked(*first, "1"), _checked(*second, "2")
    if first[1][2:7] != second[1][2:7]:
        raise AlmanacError(
            f"line {second[0]}: the catalog number differs from that of line {first[0]}"
        )
    if not 1 <= float(first[1][20:32].replace(" ", "0")) < 367:
        raise AlmanacError(f"line {first[0]}: the day of the year is impossible")
    model = Satrec.twoline2rv(*lines)
    return ElementSet(label, model.satnum, model, f"line {first[0]}")
