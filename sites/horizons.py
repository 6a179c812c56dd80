"""Horizons as typed pairs and as tables."""

import re
from itertools import pairwise
from math import degrees, pi

from sites.errors import SiteError
from sites.points import Horizon
from sites.tables import number_groups, parse_number, read_table, tidy, words

MAX_POINTS = 36_000
_FORM = "a horizon is pairs of azimuth and elevation, like 0:5 90:12 180:3"
# The surer words first.
_AZIMUTHS = (
    {"az", "azimuth", "方位", "方位角"},
    {"azi", "azim", "azimut", "bearing"},
)
_ELEVATIONS = ({"el", "elev", "elevation", "仰角"}, {"alt", "altitude", "horizon", "angle", "mask"})
_DEGREES, _RADIANS = {"deg", "degree", "degrees", "度"}, {"rad", "radian", "radians"}
_NOT_DEGREES = {
    *("m", "metre", "metres", "meter", "meters", "km", "ft", "feet", "nm", "amsl", "msl", "distance", "height"),
    *("mil", "mils", "mrad", "gon", "grad", "percent", "pct", "slope", "min", "arcmin", "minutes", "mag", "magnetic"),
}  # fmt: skip
_BARE_PAIR = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?°?\s*[,;|\t ]\s*[-+]?[\d.,]+([eE][-+]?\d+)?°?")
_WIDEST_GAP_DEG = 180


def parse_horizon(text: str) -> Horizon:
    """From pairs of azimuth and elevation in degrees."""
    return Horizon(
        tuple((azimuth, elevation) for azimuth, elevation in number_groups(text, 2, _FORM))
    )


def doubts(horizon: Horizon) -> list[str]:
    """What the user may not have meant."""
    points = sorted((azimuth % 360, elevation) for azimuth, elevation in horizon.points_deg)
    around = [*points, (points[0][0] + 360, points[0][1])]
    for (left_deg, left_elevation), (right_deg, right_elevation) in (
        pairwise(around) if len(points) > 1 else ()
    ):
        if right_deg - left_deg > _WIDEST_GAP_DEG and max(left_elevation, right_elevation) > 0:
            return [
                f"it has no point from azimuth {left_deg:g} round to {right_deg % 360:g}, so a wall of "
                f"{left_elevation:g} to {right_elevation:g} degrees is taken all that way; "
                "for a ridge, add a point of elevation 0 on each side"
            ]
    return []


def _candidates(header: list[str], names: tuple[set[str], ...]) -> list[int]:
    """The columns that best fit an angle: those marked as angles, and then those with the surer word."""
    ranks: dict[int, tuple[bool, int]] = {}
    for index, heading in enumerate(header):
        own = set(words(heading))
        rank = next((rank for rank, known in enumerate(names) if own & known), None)
        is_other_angle = names is _ELEVATIONS and any(own & known for known in _AZIMUTHS)
        if (
            rank is not None
            and not is_other_angle
            and not own & _NOT_DEGREES
            and "%" not in heading
        ):
            ranks[index] = (not (own & (_DEGREES | _RADIANS) or "°" in heading), rank)
    return [index for index, rank in ranks.items() if rank == min(ranks.values())]


def _with_header(text: str) -> tuple[str, list[str]]:
    found = _BARE_PAIR.fullmatch(tidy(text.strip().partition("\n")[0]).replace('"', ""))
    if not found:
        return text, []
    delimiter = next(mark for mark in "\t;|, " if mark in found[0])
    finding = "it has no header, so its columns are taken as azimuth and then elevation, in degrees"
    return f"azimuth{delimiter}elevation\n{text}", [finding]


def read_horizon(text: str) -> tuple[Horizon, list[str]]:
    """From a table with azimuth and elevation columns, and what the user should know about how it was read."""
    text, findings = _with_header(text)
    added_lines = len(findings)
    table = read_table(
        text,
        lambda cells: bool(_candidates(cells, _AZIMUTHS) and _candidates(cells, _ELEVATIONS)),
        "a true azimuth and an elevation angle, in degrees or radians",
        MAX_POINTS,
    )
    columns = []
    for what, names in (("azimuth", _AZIMUTHS), ("elevation", _ELEVATIONS)):
        column, *others = _candidates(table.header, names)
        if others:
            raise SiteError(
                f"{table.header[column]} and {table.header[others[0]]} could each be the {what}; keep one"
            )
        columns.append(column)
    in_radians = [bool(_RADIANS & set(words(table.header[column]))) for column in columns]
    points = []
    for line, cells in table.rows:
        try:
            pair = [
                parse_number(cells[column].rstrip("°").replace(",", "."), ".") for column in columns
            ]
        except SiteError as error:
            raise SiteError(f"line {line - added_lines}: {error}") from None
        azimuth, elevation = (
            degrees(value) if turn else value for value, turn in zip(pair, in_radians, strict=True)
        )
        points.append(
            (min(azimuth, 360.0) if in_radians[0] and azimuth < 360.5 else azimuth, elevation)
        )
    azimuths = [azimuth for azimuth, _ in points]
    is_marked = in_radians[0] or _DEGREES & set(words(table.header[columns[0]]))
    if not is_marked and len(points) > 2 and pi / 2 < max(azimuths) <= 2 * pi + 0.01:
        raise SiteError(
            "every azimuth is below 6.3, as in radians; add (rad) or (deg) to both headings"
        )
    if unused := [
        heading for index, heading in enumerate(table.header) if heading and index not in columns
    ]:
        used = " and ".join(table.header[column] for column in columns)
        findings.append(f"the angles are {used}; columns not used: {', '.join(unused)}")
    return Horizon(tuple(points)), findings
