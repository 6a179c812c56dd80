"""A latitude or longitude spread over a table's columns: degrees, minutes, seconds and hemisphere."""

import re
from dataclasses import dataclass
from math import degrees

from sites.angles import HEMISPHERES, Axis, parse_angle
from sites.errors import SiteError
from sites.headings import QUALIFIERS, columns_named, is_in_radians, only_column
from sites.tables import parse_number, tidy, words

_OWN_WORDS = {
    "latitude": {"lat", "latitude", "緯度", "breite"},
    "longitude": {"lon", "lng", "long", "longitude", "経度", "länge"},
}
_SOURCES = {"gps", "gnss", "position", "pos", "aircraft", "plane", "waypoint", "wpt"}
# With one of these, "lat" and "long" stand for lateral and longitudinal, or for something about a coordinate.
_OTHER_QUANTITY = re.compile(
    r"ac|acc\w*|g|vel\w*|speed|spd|rate|err\w*|dev\w*|sigma|sd|std|var\w*|off\w*|diff\w*|delta|min|max|"
    r"stick|trim|force|cg|mag\w*|geomag\w*|e[5-7]|1e[5-7]|semicircles?|gon|grad|name|desc\w*"
)
_MINUTES = {"m", "mm", "min", "mins", "minute", "minutes", "分"}
_SECONDS = {"s", "ss", "sec", "secs", "seconds", "秒"}
_AXES: tuple[Axis, Axis] = ("latitude", "longitude")
_SIDE = re.compile(r"N|S|E|W|NORTH|SOUTH|EAST|WEST")
_SIDE_HEADING = {"ns", "ew", "dir", "direction", "hem", "hemi", "hemisphere", "ref", "side"}
_NEGATIVE = {"latitude": {"s", "south"}, "longitude": {"w", "west"}}
_POSITIVE = {"latitude": {"n", "north"}, "longitude": {"e", "east"}}


def _rest(heading: str) -> set[str]:
    """A heading's words, without the coordinate's own name or the number that tells repeats apart."""
    return (
        {word for word in words(heading) if not word.isdigit()}
        - _OWN_WORDS["latitude"]
        - _OWN_WORDS["longitude"]
    )


def _unit(header: list[str], index: int) -> str:
    """Minutes, seconds or neither. A bare m or s counts only in its place after the degrees."""
    rest = _rest(header[index])
    if len(rest) != 1 or any(_rest(heading) == {"max"} for heading in header):
        return ""
    before = set(words(header[index - 1])) if index else set()
    follows_degrees = (
        any(before & own for own in _OWN_WORDS.values()) and not _rest(header[index - 1]) & _SECONDS
    )
    if rest <= _MINUTES and (follows_degrees or rest != {"m"}):
        return "minutes"
    if rest <= _SECONDS and (
        rest != {"s"} or (index > 0 and _unit(header, index - 1) == "minutes")
    ):
        return "seconds"
    return ""


def is_part(header: list[str], index: int) -> bool:
    """Whether a column adds minutes, seconds or a hemisphere to another."""
    rest = _rest(header[index])
    if rest in ({"n", "s"}, {"e", "w"}):
        own = set(words(header[index])) - rest
        return any(own & set(words(heading)) for at, heading in enumerate(header) if at != index)
    if rest and rest <= _SIDE_HEADING:
        return True
    return bool(_unit(header, index))


def coordinate_candidates(header: list[str], axis: Axis) -> tuple[list[int], bool]:
    """The columns that could hold a coordinate's degrees, and whether their headings leave no doubt of it."""
    wholes = [index for index in range(len(header)) if not is_part(header, index)]
    names = _OWN_WORDS[axis]
    if sure := [at for at in columns_named(header, names, QUALIFIERS | _SOURCES) if at in wholes]:
        return sure, True
    likely = [
        index
        for index in wholes
        if (own := words(header[index]))
        and own[0] in names
        and not any(map(_OTHER_QUANTITY.fullmatch, own))
    ]
    return likely, False


def names_a_position(header: list[str]) -> bool:
    """Whether there is a column for the latitude and another for the longitude."""
    latitudes, longitudes = (coordinate_candidates(header, axis)[0] for axis in _AXES)
    return bool(latitudes and longitudes) and latitudes != longitudes


def find_position(
    header: list[str], rows: list[list[str]]
) -> tuple["CoordinateColumns", "CoordinateColumns", list[str]]:
    """The columns of the latitude and of the longitude, and what the user should know about the choice."""
    found = []
    findings = []
    for axis in _AXES:
        candidates, is_sure = coordinate_candidates(header, axis)
        whole = only_column(header, candidates, axis)
        found.append(CoordinateColumns.find(axis, whole, header, rows))
        if not is_sure:
            findings.append(f"the column {header[whole]!r} is taken as the {axis}")
    return found[0], found[1], findings


def _counts_south_or_west(heading: str, axis: Axis) -> bool:
    """Whether a heading such as "lon (W)" or "lon (east negative)" turns the usual sign round."""
    text = tidy(heading).lower()
    usual, other = (
        f"(?<![a-z])(?:{'|'.join(names[axis])})(?![a-z])" for names in (_POSITIVE, _NEGATIVE)
    )
    plus = r"(?:\+|positive)"
    minus = r"(?:negative|(?<=[(\[ ,/=])-|-(?=\s*(?:[)\],/]|$)))"
    for side, sign, is_turned in (
        (other, minus, False),
        (usual, plus, False),
        (usual, minus, True),
        (other, plus, True),
    ):
        if re.search(rf"{side}(?: is|\s*=)?\s*{sign}(?!\s*(?:{usual}|{other}))", text):
            return is_turned
    for side, sign, is_turned in ((other, minus, False), (usual, minus, True), (other, plus, True)):
        if re.search(rf"{sign}\s*{side}", text):
            return is_turned
    own = set(words(heading))
    return bool(own & _NEGATIVE[axis]) and not own & _POSITIVE[axis]


@dataclass(frozen=True)
class CoordinateColumns:
    axis: Axis
    whole: int
    fractions: tuple[int, ...] = ()  # minutes, then seconds
    hemisphere: int | None = None
    in_radians: bool = False
    side: str = ""  # S or W, where the heading says that values count that way

    @classmethod
    def find(
        cls, axis: Axis, whole: int, header: list[str], rows: list[list[str]]
    ) -> "CoordinateColumns":
        fractions: list[int] = []
        for unit in ("minutes", "seconds"):
            for index, heading in enumerate(header):
                is_named = bool(_OWN_WORDS[axis] & set(words(heading)))
                is_next = index == whole + len(fractions) + 1 and _rest(heading) == set(
                    words(heading)
                ) - {"1", "2"}
                if _unit(header, index) == unit and (is_named or is_next):
                    fractions.append(index)
                    break
            else:
                break
        side = HEMISPHERES[axis][1] if _counts_south_or_west(header[whole], axis) else ""
        hemisphere = _hemisphere_column(axis, max([whole, *fractions]), header, rows)
        return cls(axis, whole, tuple(fractions), hemisphere, is_in_radians(header[whole]), side)

    @property
    def columns(self) -> list[int]:
        return [
            self.whole,
            *self.fractions,
            *([] if self.hemisphere is None else [self.hemisphere]),
        ]

    def degrees(self, cells: list[str]) -> float:
        parts = [cells[self.whole], *(cells[index] or "0" for index in self.fractions)]
        text = " ".join(map(_plain, parts)) if parts[0] else ""
        if self.in_radians:
            value = degrees(parse_number(text.replace(",", "."), "."))
        else:
            value = parse_angle(text, self.axis)
        side = self.side if self.hemisphere is None else tidy(cells[self.hemisphere]).upper()[:1]
        if (
            self.hemisphere is not None
            and not (side and side in HEMISPHERES[self.axis])
            and value >= 0
        ):
            raise SiteError(
                f"the {self.axis} needs its hemisphere, {' or '.join(HEMISPHERES[self.axis])}"
            )
        if side and side in HEMISPHERES[self.axis] and re.search(r"[-−–NSEW]", text.upper()):
            has_letter = re.search("[NSEW]", text.upper())
            if (value < 0) != (side in "SW") or (self.hemisphere is None and not has_letter):
                raise SiteError(
                    f"{self.axis} {text!r} gives its side twice; keep one sign or letter"
                )
            return value
        return -value if side in ("S", "W") else value


def _plain(cell: str) -> str:
    """A number without the exponent or the .0 that a spreadsheet may have given it."""
    if not re.fullmatch(r"[-+]?\d+([.,]0+|([.,]\d+)?[eE][-+]?\d\d?)", cell):
        return cell
    return f"{float(cell.replace(',', '.')):.12f}".rstrip("0").rstrip(".")


def _hemisphere_column(
    axis: Axis, last: int, header: list[str], rows: list[list[str]]
) -> int | None:
    """By its values; and by its heading or its place, since a column of wind directions looks the same."""
    for index, heading in enumerate(header):
        values = {tidy(cells[index]).upper() for cells in rows} - {""}
        letters = {value[0] for value in values if _SIDE.fullmatch(value)}
        if not letters & set(HEMISPHERES[axis]):
            continue
        rest = _rest(heading)
        is_named = bool(_OWN_WORDS[axis] & set(words(heading))) or rest <= _SIDE_HEADING | set(
            "nsew"
        )
        if is_named or (index == last + 1 and all(map(_SIDE.fullmatch, values))):
            return index
    return None
