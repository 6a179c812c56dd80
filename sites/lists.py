"""Site lists in CSV and GeoJSON, and horizons."""

import json
import re
from dataclasses import replace
from typing import Any

from sites.angles import parse_angle
from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.points import MAX_SITES, Horizon, Pseudolite, Site, check_count
from sites.tables import parse_number, read_table, tidy, words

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
    *("deg", "degrees", "degree", "dd", "dms", "decimal", "度", "true", "t", "degt", "wgs84", "wgs", "84", "in"),
    *("msl", "amsl", "ellipsoidal", "landing", "threshold", "thr", "site", "airport", "runway"),
    *("n", "e", "north", "east"),
}  # fmt: skip
_WGS84 = re.compile(r"CRS84|4326|4979")
_MOST_HORIZON_POINTS = 36_000
_HORIZON_FORM = "a horizon is pairs of azimuth and elevation, like 0:5 90:12 180:3"
_PSEUDOLITE_FORM = "pseudolites are offsets along, right and up in metres, like 357:121:0 357:-121:0"


def _columns(header: list[str]) -> dict[str, list[int]]:
    """The columns that could hold each field. Only known words may stand beside the field's own."""
    columns: dict[str, list[int]] = {}
    for index, heading in enumerate(header):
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
            raise SiteError(f"{' and '.join(header[i] for i in columns[field])} could each be the {field}; keep one")
    return {field: indices[0] for field, indices in columns.items()}


def _height_m(text: str, heading: str, mark: str | None) -> float:
    value, unit = re.fullmatch(r"(.*?)\s*(ft|m|)", tidy(text).lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    in_feet = unit == "ft" or (not unit and bool(_FEET & set(words(heading))))
    return parse_number(value, mark) * (FOOT_M if in_feet else 1.0)


def _site(header: list[str], cells: list[str], columns: dict[str, int], mark: str | None, fallback: str) -> Site:
    cell = {field: cells[index] for field, index in columns.items() if cells[index]}
    site = Site(
        cell.get("name") or cell.get("id") or fallback,
        parse_angle(cell.get("lat", ""), "latitude"),
        parse_angle(cell.get("lon", ""), "longitude"),
        _height_m(cell["height"], header[columns["height"]], mark) if "height" in cell else 0.0,
        parse_number(cell["course"].rstrip("°T ").replace(",", "."), ".") if "course" in cell else None,
        parse_horizon(cell["horizon"]) if "horizon" in cell else None,
    )
    offsets_m = _groups(cell["pseudolites"], 3, _PSEUDOLITE_FORM) if "pseudolites" in cell else []
    return replace(site, pseudolites=tuple(Pseudolite.at(site.offset_m(*offset)) for offset in offsets_m))


def _findings(header: list[str], columns: dict[str, int]) -> list[str]:
    findings = []
    if unused := [heading for index, heading in enumerate(header) if heading and index not in columns.values()]:
        findings.append(f"columns not used: {', '.join(unused)}")
    if "height" in columns and not (_FEET | _METRES) & set(words(header[columns["height"]])):
        findings.append(f"{header[columns['height']]!r} names no unit, so it is taken as metres")
    return findings


def read_sites(text: str) -> tuple[list[Site], list[str]]:
    """The sites, and what the user should know about how they were read."""
    if text.lstrip().startswith("{"):
        return _read_geojson(text)
    wanted = "both a latitude and a longitude column (lat, latitude; lon, lng, longitude)"
    table = read_table(text, lambda cells: {"lat", "lon"} <= set(_columns(cells)), wanted, MAX_SITES)
    columns = _chosen_columns(table.header)
    mark = table.decimal_mark([columns[field] for field in ("lat", "lon", "height") if field in columns])
    sites = []
    for count, (line, cells) in enumerate(table.rows, 1):
        try:
            sites.append(_site(table.header, cells, columns, mark, f"site {count}"))
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
    return sites, _findings(table.header, columns)


def _read_geojson(text: str) -> tuple[list[Site], list[str]]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SiteError(f"the GeoJSON is corrupt or cut short ({error})") from None
    if content.get("crs") and not _WGS84.search(str(content["crs"])):
        raise SiteError("its coordinates are not WGS-84 longitude and latitude; export it as EPSG:4326")
    features = content.get("features", [content if "geometry" in content else {"geometry": content}])
    if not isinstance(features, list) or not features:
        raise SiteError("the GeoJSON holds no features")
    check_count(len(features))
    sites, findings = [], []
    for count, feature in enumerate(features, 1):
        try:
            header, cells = _feature_row(feature)
            columns = _chosen_columns(header)
            sites.append(_site(header, cells, columns, ".", f"site {count}"))
        except SiteError as error:
            raise SiteError(f"feature {count}: {error}") from None
        findings += _findings(header, columns)
    return sites, list(dict.fromkeys(findings))


def _feature_row(feature: Any) -> tuple[list[str], list[str]]:
    """A point as a header and a row, so that its properties are read as columns are."""
    try:
        geometry, properties = feature["geometry"], dict(feature.get("properties") or {})
        (point,) = {"Point": [geometry["coordinates"]], "MultiPoint": geometry["coordinates"]}[geometry["type"]]
        row = {"lon": f"{point[0]:.12f}", "lat": f"{point[1]:.12f}"}
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise SiteError("it is not a single point with numeric coordinates") from None
    for key, value in properties.items():
        if value is not None and not {"lat", "lon"} & set(_columns([key])):
            row[key] = re.sub(r"[][]", "", str(value)) if isinstance(value, list) else str(value)
    if len(point) > 2 and "height" not in _columns(list(row)):
        row["height_m"] = str(point[2])
    return list(row), list(row.values())


def _groups(text: str, size: int, form: str) -> list[list[float]]:
    """Numbers in groups. Within a group that colons join, a comma is a decimal mark; elsewhere it separates."""
    chunks = list(filter(None, (chunk.strip(",") for chunk in re.split(r"[\s;]+", re.sub(r"\s*:\s*", ":", text)))))
    if ":" in text:
        joined = (one for chunk in chunks for one in ([chunk] if chunk.count(":") == size - 1 else chunk.split(",")))
        runs = [one.split(":") for one in joined]
        is_clear = all(len(run) == size for run in runs)
    else:
        runs = [chunk.split(",") for chunk in chunks] if any("," in chunk for chunk in chunks) else [chunks]
        is_clear = all(len(run) % size == 0 for run in runs)  # 0 2,5 40 3,5 could be two pairs or three
    if not (chunks and is_clear):
        raise SiteError(form)
    numbers = [parse_number(field.replace(",", "."), ".") for run in runs for field in run]
    return [numbers[at : at + size] for at in range(0, len(numbers), size)]


def parse_horizon(text: str) -> Horizon:
    return Horizon(tuple((azimuth, elevation) for azimuth, elevation in _groups(text, 2, _HORIZON_FORM)))


def read_horizon(text: str) -> Horizon:
    """From a table with azimuth and elevation columns, in degrees."""

    def columns(cells: list[str]) -> list[int]:
        firsts = [(words(cell) or [""])[0] for cell in cells]
        names = ("az", "azimuth", "方位", "方位角"), ("el", "elev", "elevation", "仰角")
        return [index for name in names for index, first in enumerate(firsts) if first in name]

    table = read_table(text, lambda cells: len(columns(cells)) == 2, "azimuth and elevation", _MOST_HORIZON_POINTS)
    pair, points = columns(table.header), []
    for line, cells in table.rows:
        try:
            azimuth_deg, elevation_deg = (parse_number(cells[at].rstrip("°").replace(",", "."), ".") for at in pair)
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
        points.append((azimuth_deg, elevation_deg))
    return Horizon(tuple(points))
