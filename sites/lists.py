"""Site lists in CSV and GeoJSON."""

import json
import re
from dataclasses import dataclass, replace
from math import degrees
from typing import Any

from sites.coordinate_columns import RADIANS, CoordinateColumns, is_part
from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.horizons import doubts, parse_horizon
from sites.points import MAX_SITES, Pseudolite, Site, check_count
from sites.tables import number_groups, parse_number, read_table, tidy, words

_HEADINGS = {
    "lat": "lat|latitude|緯度|breite",
    "lon": "lon|lng|long|longitude|経度|länge",
    "height": "height|elevation|elev|alt|altitude|h|hgt|標高|高さ|高度|höhe",
    "course": "course|heading|bearing|crs|方位",
    "name": "name|名前|名称|空港名|空港|地点名|地点",
    "id": "site|id|ident|icao|airport|runway|label|code|station",
    "horizon": "horizon",
    "pseudolites": "pseudolites?",
}
_FEET, _METRES = {"ft", "feet", "foot", "フィート"}, {"m", "metre", "metres", "meter", "meters"}
_QUALIFIERS = _FEET | _METRES | {
    *("deg", "degrees", "degree", "d", "dd", "dms", "decimal", "度", "true", "t", "degt", "wgs84", "wgs", "84", "in"),
    *("msl", "amsl", "ellipsoidal", "landing", "threshold", "thr", "site", "airport", "runway"),
    *("n", "e", "s", "w", "north", "east", "south", "west"),
    *RADIANS,
}  # fmt: skip
_WGS84 = re.compile(r"CRS84|4326|4979")
_PSEUDOLITE_FORM = (
    "pseudolites are offsets along, right and up in metres, like 357:121:0 357:-121:0"
)


def _columns(header: list[str]) -> dict[str, list[int]]:
    """The columns that could hold each field. Only known words may stand beside the field's own."""
    columns: dict[str, list[int]] = {}
    for index, heading in enumerate(header):
        if is_part(header, index):
            continue
        for field, pattern in _HEADINGS.items():
            others = [word for word in words(heading) if not re.fullmatch(pattern, word)]
            if len(others) < len(words(heading)) and set(others) <= _QUALIFIERS:
                columns.setdefault(field, []).append(index)
                break
    return columns


def _chosen_columns(header: list[str]) -> dict[str, int]:
    columns = _columns(header)
    for field in ("lat", "lon", "height", "course"):
        if len(columns.get(field, [])) > 1:
            raise SiteError(
                f"{' and '.join(header[i] for i in columns[field])} could each be the {field}; keep one"
            )
    return {field: indices[0] for field, indices in columns.items()}


def parse_height_m(text: str, heading: str, mark: str | None) -> float:
    """In metres, unless the text or its heading says feet."""
    value, unit = re.fullmatch(r"(.*?)\s*(ft|m|)", tidy(text).lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    in_feet = unit == "ft" or (not unit and bool(_FEET & set(words(heading))))
    return parse_number(value, mark) * (FOOT_M if in_feet else 1.0)


@dataclass(frozen=True)
class _Layout:
    header: list[str]
    columns: dict[str, int]
    latitude: CoordinateColumns
    longitude: CoordinateColumns

    @classmethod
    def of(cls, header: list[str], rows: list[list[str]]) -> "_Layout":
        columns = _chosen_columns(header)
        latitude = CoordinateColumns.find("latitude", columns["lat"], header, rows)
        return cls(
            header,
            columns,
            latitude,
            CoordinateColumns.find("longitude", columns["lon"], header, rows),
        )


def _course_deg(text: str, heading: str) -> float:
    value = parse_number(text.rstrip("°T ").replace(",", "."), ".")
    return degrees(value) % 360 if RADIANS & set(words(heading)) else value


def _site(layout: _Layout, cells: list[str], mark: str | None, fallback: str) -> Site:
    header, columns = layout.header, layout.columns
    cell = {field: cells[index] for field, index in columns.items() if cells[index]}
    site = Site(
        cell.get("name") or cell.get("id") or fallback,
        layout.latitude.degrees(cells),
        layout.longitude.degrees(cells),
        parse_height_m(cell["height"], header[columns["height"]], mark)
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
    header, columns = layout.header, layout.columns
    used = {*columns.values(), *layout.latitude.columns, *layout.longitude.columns}
    findings = [
        f"the horizon of {site.name}: {doubt}"
        for site in sites
        if site.horizon
        for doubt in doubts(site.horizon)
    ]
    if unused := [heading for index, heading in enumerate(header) if heading and index not in used]:
        findings.append(f"columns not used: {', '.join(unused)}")
    if "height" in columns and not (_FEET | _METRES) & set(words(header[columns["height"]])):
        findings.append(f"{header[columns['height']]!r} names no unit, so it is taken as metres")
    return findings


def read_sites(text: str) -> tuple[list[Site], list[str]]:
    """The sites, and what the user should know about how they were read."""
    if text.lstrip().startswith("{"):
        return _read_geojson(text)
    wanted = "both a latitude and a longitude column (lat, latitude; lon, lng, longitude)"
    table = read_table(
        text, lambda cells: {"lat", "lon"} <= set(_columns(cells)), wanted, MAX_SITES
    )
    layout = _Layout.of(table.header, [cells for _, cells in table.rows])
    mark = table.decimal_mark(
        [layout.columns[field] for field in ("lat", "lon", "height") if field in layout.columns]
    )
    sites = []
    for count, (line, cells) in enumerate(table.rows, 1):
        try:
            sites.append(_site(layout, cells, mark, f"site {count}"))
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
    return sites, _findings(layout, sites)


def _read_geojson(text: str) -> tuple[list[Site], list[str]]:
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
    sites, findings = [], []
    for count, feature in enumerate(features, 1):
        try:
            header, cells = _feature_row(feature)
            point = CoordinateColumns("latitude", 1), CoordinateColumns("longitude", 0)
            layout = _Layout(header, _chosen_columns(header), *point)
            sites.append(_site(layout, cells, ".", f"site {count}"))
        except SiteError as error:
            raise SiteError(f"feature {count}: {error}") from None
        findings += _findings(layout, sites[-1:])
    return sites, list(dict.fromkeys(findings))


def _feature_row(feature: Any) -> tuple[list[str], list[str]]:
    """A point as a header and a row, so that its properties are read as columns are."""
    try:
        geometry, properties = feature["geometry"], dict(feature.get("properties") or {})
        (point,) = {"Point": [geometry["coordinates"]], "MultiPoint": geometry["coordinates"]}[
            geometry["type"]
        ]
        row = {"lon": f"{point[0]:.12f}", "lat": f"{point[1]:.12f}"}
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise SiteError("it is not a single point with numeric coordinates") from None
    for key, value in properties.items():
        if value is not None and not {"lat", "lon"} & set(_columns([key])):
            row[key] = re.sub(r"[][]", "", str(value)) if isinstance(value, list) else str(value)
    if len(point) > 2 and "height" not in _columns(list(row)):
        row["height_m"] = str(point[2])
    return list(row), list(row.values())
