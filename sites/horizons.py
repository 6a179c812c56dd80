"""Read a horizon: how high the obstructions around a site rise, by azimuth. It is typed as pairs, or is a table."""

import re
from itertools import pairwise
from math import pi

from sites.errors import SiteError
from sites.headings import (
    DEGREES,
    HEIGHT_UNITS_M,
    RADIANS,
    is_in_radians,
    only_column,
    parse_bearing_deg,
    with_unit_row,
)
from sites.points import Horizon
from sites.tables import number_groups, read_table, tidy, words

MAX_POINTS = 36_000
_FORM = "a horizon is pairs of azimuth and elevation, like 0:5 90:12 180:3"
# The surer words first.
_AZIMUTHS = (
    {"az", "azimuth", "方位", "方位角"},
    {"azi", "azim", "azimut", "bearing"},
)
_ELEVATIONS = ({"el", "elev", "elevation", "仰角"}, {"alt", "altitude", "horizon", "angle", "mask"})
_NOT_DEGREES = HEIGHT_UNITS_M.keys() | {
    *("nm", "amsl", "msl", "distance", "height"),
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
            ranks[index] = (not (own & (DEGREES | RADIANS) or "°" in heading), rank)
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
    table = with_unit_row(table)
    columns = []
    for angle, names in (("azimuth", _AZIMUTHS), ("elevation", _ELEVATIONS)):
        if not (candidates := _candidates(table.header, names)):
            raise SiteError(f"its {angle} is not in degrees or radians")
        columns.append(only_column(table.header, candidates, angle))
    in_radians = is_in_radians(table.header[columns[0]])
    points = []
    for line, cells in table.rows:
        try:
            azimuth, elevation = (parse_bearing_deg(cells[at], table.header[at]) for at in columns)
        except SiteError as error:
            raise SiteError(f"line {line - added_lines}: {error}") from None
        is_rounded_turn = in_radians and 360 < azimuth < 360.5
        points.append((360.0 if is_rounded_turn else azimuth, elevation))
    azimuths = [azimuth for azimuth, _ in points]
    is_marked = in_radians or DEGREES & set(words(table.header[columns[0]]))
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
