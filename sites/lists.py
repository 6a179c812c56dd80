"""Read a list of sites from a table or from GeoJSON points. Beside its position, a site may have a name, a height, a
landing course, a horizon and pseudolites.
"""

import json
import re
from dataclasses import dataclass, replace
from typing import Any

from sites.coordinate_columns import (
    CoordinateColumns,
    coordinate_candidates,
    find_position,
    is_part,
    names_a_position,
)
from sites.errors import SiteError
from sites.headings import (
    columns_named,
    flight_level_columns,
    height_unit_m,
    is_in_radians,
    only_column,
    parse_bearing_deg,
    parse_height_m,
    with_unit_row,
)
from sites.horizons import doubts, parse_horizon
from sites.points import MAX_SITES, Pseudolite, Site, check_count
from sites.tables import number_groups, read_table

_HEADINGS = {
    "height": {"height", "elevation", "elev", "alt", "altitude", "h", "hgt", "標高", "高さ", "高度", "höhe"},
    "course": {"course", "heading", "bearing", "crs", "方位"},
    "name": {"name", "名前", "名称", "空港名", "空港", "地点名", "地点"},
    "id": {"site", "id", "ident", "icao", "airport", "runway", "label", "code", "station"},
    "horizon": {"horizon"},
    "pseudolites": {"pseudolite", "pseudolites"},
}  # fmt: skip
_WGS84 = re.compile(r"CRS84|4326|4979")
_PSEUDOLITE_FORM = (
    "pseudolites are offsets along, right and up in metres, like 357:121:0 357:-121:0"
)


def _chosen_columns(header: list[str], taken: list[int]) -> dict[str, int]:
    """The column of each field but the position, whose columns are `taken`."""
    chosen: dict[str, int] = {}
    taken = [*taken, *(index for index in range(len(header)) if is_part(header, index))]
    for field, names in _HEADINGS.items():
        columns = [index for index in columns_named(header, names) if index not in taken]
        if field == "height":
            columns = columns or flight_level_columns(header)
        if columns:
            is_number = field in ("height", "course")
            chosen[field] = only_column(header, columns, field) if is_number else columns[0]
            taken += columns
    return chosen


@dataclass(frozen=True)
class _Layout:
    header: list[str]
    columns: dict[str, int]
    latitude: CoordinateColumns
    longitude: CoordinateColumns

    @classmethod
    def of(
        cls, header: list[str], latitude: CoordinateColumns, longitude: CoordinateColumns
    ) -> "_Layout":
        columns = _chosen_columns(header, latitude.columns + longitude.columns)
        return cls(header, columns, latitude, longitude)


def _course_deg(text: str, heading: str) -> float:
    course_deg = parse_bearing_deg(text, heading)
    return course_deg % 360 if is_in_radians(heading) else course_deg


def _site(layout: _Layout, cells: list[str], mark: str | None, fallback: str) -> Site:
    header = layout.header
    columns = layout.columns
    cell = {field: cells[index] for field, index in columns.items() if cells[index]}
    site = Site(
        cell.get("name") or cell.get("id") or fallback,
        layout.latitude.degrees(cells),
        layout.longitude.degrees(cells),
        parse_height_m(cell["height"], height_unit_m(header[columns["height"]]) or 1.0, mark)
        if "height" in cell
        else 0.0,
        _course_deg(cell["course"], header[columns["course"]]) if "course" in cell else None,
        parse_horizon(cell["horizon"]) if "horizon" in cell else None,
    )
    offsets_m = (
        number_groups(cell["pseudolites"], 3, _PSEUDOLITE_FORM) if "pseudolites" in cell else []
    )
    return replace(
        site, pseudolites=tuple(Pseudolite.at(site.offset_m(*offset)) for offset in offsets_m)
    )


def _findings(layout: _Layout, sites: list[Site]) -> list[str]:
    header = layout.header
    columns = layout.columns
    used = {*columns.values(), *layout.latitude.columns, *layout.longitude.columns}
    findings = [
        f"the horizon of {site.name}: {doubt}"
        for site in sites
        if site.horizon
        for doubt in doubts(site.horizon)
    ]
    if unused := [heading for index, heading in enumerate(header) if heading and index not in used]:
        findings.append(f"columns not used: {', '.join(unused)}")
    if "height" in columns and not height_unit_m(header[columns["height"]]):
        findings.append(f"{header[columns['height']]!r} names no unit, so it is taken as metres")
    return findings


def read_sites(text: str) -> tuple[list[Site], list[str]]:
    """The sites, and what the user should know about how they were read."""
    if text.lstrip().startswith("{"):
        return _read_geojson(text)
    wanted = "both a latitude and a longitude column (lat, latitude; lon, lng, longitude)"
    table = with_unit_row(read_table(text, names_a_position, wanted, MAX_SITES))
    latitude, longitude, findings = find_position(table.header, [cells for _, cells in table.rows])
    layout = _Layout.of(table.header, latitude, longitude)
    heights = [layout.columns["height"]] if "height" in layout.columns else []
    mark = table.decimal_mark([latitude.whole, longitude.whole, *heights])
    sites = []
    for count, (line, cells) in enumerate(table.rows, 1):
        try:
            sites.append(_site(layout, cells, mark, f"site {count}"))
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
    return sites, findings + _findings(layout, sites)


def _read_geojson(text: str) -> tuple[list[Site], list[str]]:
    check_count(text.count('"coordinates"'))  # before a huge file is parsed
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SiteError(f"the GeoJSON is corrupt or cut short ({error})") from None
    if content.get("crs") and not _WGS84.search(str(content["crs"])):
        raise SiteError(
            "its coordinates are not WGS-84 longitude and latitude; export it as EPSG:4326"
        )
    features = content.get(
        "features", [content if "geometry" in content else {"geometry": content}]
    )
    if not isinstance(features, list) or not features:
        raise SiteError("the GeoJSON holds no features")
    check_count(len(features))
    sites = []
    findings = []
    for count, feature in enumerate(features, 1):
        try:
            header, cells = _feature_row(feature)
            point = CoordinateColumns("latitude", 1), CoordinateColumns("longitude", 0)
            layout = _Layout.of(header, *point)
            sites.append(_site(layout, cells, ".", f"site {count}"))
        except SiteError as error:
            raise SiteError(f"feature {count}: {error}") from None
        findings += _findings(layout, sites[-1:])
    return sites, list(dict.fromkeys(findings))


def _feature_row(feature: Any) -> tuple[list[str], list[str]]:
    """A point as a header and a row, so that its properties are read as columns are."""
    try:
        geometry = feature["geometry"]
        properties = dict(feature.get("properties") or {})
        (point,) = {"Point": [geometry["coordinates"]], "MultiPoint": geometry["coordinates"]}[
            geometry["type"]
        ]
        row = {"lon": f"{point[0]:.12f}", "lat": f"{point[1]:.12f}"}
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise SiteError("it is not a single point with numeric coordinates") from None
    for key, value in properties.items():
        is_position = (
            coordinate_candidates([key], "latitude")[1]
            or coordinate_candidates([key], "longitude")[1]
        )
        if value is not None and not is_position:
            row[key] = re.sub(r"[][]", "", str(value)) if isinstance(value, list) else str(value)
    if len(point) > 2 and not columns_named(list(row), _HEADINGS["height"]):
        row["height_m"] = str(point[2])
    return list(row), list(row.values())
