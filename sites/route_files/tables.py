"""A route as a table, with a row for each waypoint or recorded position."""

import re

from sites.angles import parse_angle, split_position
from sites.coordinate_columns import find_position, names_a_position
from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.headings import (
    QUALIFIERS,
    columns_named,
    flight_level_columns,
    height_unit_m,
    parse_height_m,
    with_unit_row,
)
from sites.route_files.drafts import Draft, is_flight_label, refuse_several_flights
from sites.routes import MAX_POINTS, Fix
from sites.tables import Row, Table, read_table, words
from sites.time_columns import read_times

_HEIGHTS = (  # the earlier is preferred
    {"geoaltitude"},
    {"altitude", "alt", "altmsl", "高度"},
    {"baroaltitude", "altb"},
    {"height", "hgt", "höhe"},
    {"ele", "elev", "elevation", "標高"},
)
_HEIGHT_QUALIFIERS = QUALIFIERS | {
    *("gps", "gnss", "geo", "geom", "geometric", "baro", "barometric", "pressure", "indicated"),
}  # fmt: skip
_POSITION = {"position", "pos", "coordinates"}
_MISSING = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none"}
_MOST_NAMED = 20


def read(text: str, draft: Draft) -> list[Fix]:
    """The points, in the order of the rows."""
    wanted = "a latitude and a longitude, or a position; nor is it GPX, KML, GeoJSON, IGC or a flight plan"
    table = with_unit_row(
        read_table(
            text,
            lambda cells: names_a_position(cells) or bool(_position_columns(cells)),
            wanted,
            MAX_POINTS,
        )
    )
    for index, heading in enumerate(table.header):
        if is_flight_label(words(heading)):
            refuse_several_flights(heading, (cells[index] for _, cells in table.rows))
    rows, places = _places(table, draft)
    times = read_times(table.header, rows)
    _report_left_out(table.rows, rows, times is not None, draft)
    heights_m = _heights_m(table, rows, draft)
    if times is None:
        return [Fix(*place, height_m) for place, height_m in zip(places, heights_m, strict=True)]
    draft.unanchored = times.unanchored
    if times.finding:
        draft.note(times.finding)
    points = zip(places, heights_m, times.values, strict=True)
    return [Fix(*place, height_m, time) for place, height_m, time in points]


def _position_columns(header: list[str]) -> list[int]:
    return columns_named(
        header, _POSITION, QUALIFIERS | {"lat", "lon", "lng", "long", "latitude", "longitude"}
    )


def _places(table: Table, draft: Draft) -> tuple[list[Row], list[tuple[float, float]]]:
    """The rows that have a position, and their latitudes and longitudes."""
    rows = (
        table.rows[:-1]
        if table.ends_short and read_times(table.header, table.rows[:1])
        else table.rows
    )
    axes = None
    if names_a_position(table.header):
        *axes, findings = find_position(table.header, [cells for _, cells in rows])
        columns = [axis.whole for axis in axes]
        for finding in findings:
            draft.note(finding)
    else:
        columns = _position_columns(table.header)[:1]
    rows = [row for row in rows if all(row[1][at].lower() not in _MISSING for at in columns)]
    if not rows:
        raise SiteError("no row has a position")
    places = []
    for line, cells in rows:
        try:
            if axes:
                places.append((axes[0].degrees(cells), axes[1].degrees(cells)))
            else:
                places.append(_pair(cells[columns[0]], table.header[columns[0]]))
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
    return rows, places


def _pair(text: str, heading: str) -> tuple[float, float]:
    """Both coordinates from one cell. The latitude is first, unless the heading says otherwise."""
    parts = list(split_position(text) or text.split(","))
    if len(parts) != 2:
        raise SiteError("a position is LAT,LON")
    if re.search(r"(lon|lng).*lat", heading.lower()) and not split_position(text):
        parts.reverse()
    return parse_angle(parts[0], "latitude"), parse_angle(parts[1], "longitude")


def _report_left_out(all_rows: list[Row], kept: list[Row], is_track: bool, draft: Draft) -> None:
    """A track can do without a position. A plan without one of its waypoints would be another route."""
    lines = sorted({line for line, _ in all_rows} - {line for line, _ in kept})
    if lines and not is_track:
        raise SiteError(
            f"line {lines[0]}: this waypoint has no position; give it one, or delete the row"
        )
    if lines:
        more = f" and {len(lines) - _MOST_NAMED:,} more" if len(lines) > _MOST_NAMED else ""
        listed = ", ".join(f"line {line}" for line in lines[:_MOST_NAMED])
        draft.note(f"rows without a whole position are left out: {listed}{more}")


def _heights_m(table: Table, rows: list[Row], draft: Draft) -> list[float | None]:
    candidates = [
        at for names in _HEIGHTS for at in columns_named(table.header, names, _HEIGHT_QUALIFIERS)
    ]
    candidates += flight_level_columns(table.header)
    if not candidates:
        for heading in table.header:
            if any(names & set(words(heading)) for names in _HEIGHTS):
                draft.note(
                    f"the column {heading!r} is not known to be a height above sea level, so it is not used"
                )
        return [None] * len(rows)
    column = candidates[0]
    unit_m = height_unit_m(table.header[column])
    mark = table.decimal_mark(
        [at for at in range(len(table.header)) if at == column or _is_coordinate(table, at)]
    )
    heights_m: list[float | None] = []
    for line, cells in rows:
        text = cells[column]
        try:
            is_missing = text.lower() in _MISSING | {"ground"}
            heights_m.append(None if is_missing else parse_height_m(text, unit_m or FOOT_M, mark))
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
        if not (unit_m or is_missing or re.search("[a-df-z]", text.lower())):
            draft.note("its altitudes name no unit, so they are taken as feet")
    return heights_m


def _is_coordinate(table: Table, column: int) -> bool:
    """The coordinates show the table's decimal mark, which a height like 1,500 does not."""
    return any(word.startswith(("lat", "lon", "lng")) for word in words(table.header[column]))
