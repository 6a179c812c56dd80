"""Flight plans and tracks: GPX, KML, Garmin .fpl, GeoJSON, X-Plane .fms and CSV, recognised by content."""

import json
import re
from collections import defaultdict
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from sites.angles import parse_angle
from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.routes import MAX_POINTS, Fix, Route
from sites.tables import parse_number, read_table, words

_HEADINGS = {  # by the first word; the earlier is preferred
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
    "position": ("position",),
    "height": ("geoaltitude", "altitude", "alt", "baroaltitude", "height", "ele", "elevation"),
    "time": ("utc", "datetime", "timestamp", "time"),
}
_METRES, _FEET = {"m", "metres", "meters"}, {"ft", "feet"}
_WGS84 = re.compile(r".*(CRS:?84|4326|4979)")


def read_route(text: str) -> tuple[Route, list[str]]:
    """The route, and what the user should know about how it was read."""
    text, reader = text.strip(), _Reader()
    if text.startswith("<"):
        fixes = reader.xml(text)
    elif text.startswith("{"):
        fixes = reader.geojson(text)
    elif re.match(r"[IA]\s+\d+ version", text, re.IGNORECASE):
        fixes = reader.fms(text)
    else:
        fixes = reader.table(text)
    times = [fix.time for fix in fixes if fix.time]
    if len(set(times)) > 1 and times == sorted(times, reverse=True):
        fixes.reverse()
    return Route(fixes), list(reader.findings)


def _only(lines: list[list[Fix]], noun: str) -> list[Fix]:
    """One line, or several of which each begins where the last ends."""
    if not lines:
        raise SiteError("it holds no route or track")
    if any(before[-1][:2] != after[0][:2] for before, after in pairwise(lines)):
        raise SiteError(f"it holds {len(lines)} separate {noun}; keep the one to fly")
    return lines[0] + [fix for line in lines[1:] for fix in line[1:]]


def _number(text: str | None, what: str) -> float:
    try:
        return float(text or "")
    except ValueError:
        raise SiteError(f"{(text or '')[:30]!r} is not {what}") from None


def _lon_first(parts: list[str], time: datetime | None = None) -> Fix:
    if len(parts) not in (2, 3):
        raise SiteError(
            f"{','.join(parts)[:40]!r} is not a longitude, a latitude and perhaps a height"
        )
    lon_deg, lat_deg, *height_m = (_number(part, "a coordinate") for part in parts)
    return Fix(lat_deg, lon_deg, height_m[0] if height_m else None, time)


class _Reader:
    def __init__(self) -> None:
        self.findings: dict[str, None] = {}

    def _time(self, text: str | None) -> datetime | None:
        if not (text := (text or "").strip().removesuffix("UTC").strip()):
            return None
        if re.fullmatch(r"\d{9,10}(\.\d*)?|\d{13}", text, re.ASCII):
            return datetime.fromtimestamp(float(text) / (1000 if float(text) > 1e11 else 1), UTC)
        try:
            time = datetime.fromisoformat(text if ":" in text else "")
        except ValueError:
            raise SiteError(
                f"{text[:40]!r} is not a time; write 2025-04-16T09:30:00Z, or seconds since 1970"
            ) from None
        if not 1980 < time.year < 2200:
            raise SiteError(f"the time {text[:40]} is outside 1981 to 2199")
        if time.tzinfo is None:
            self.findings["its times name no zone, so they are taken as UTC"] = None
        return time.replace(tzinfo=time.tzinfo or UTC)

    def xml(self, text: str) -> list[Fix]:
        try:
            root = ElementTree.fromstring(
                re.sub(r"^<\?xml.*?\?>", "", text, flags=re.DOTALL).strip()
            )
        except (ParseError, DefusedXmlException) as error:
            raise SiteError(f"it is not whole, plain XML: {error}") from None
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        readers = {"gpx": self._gpx, "kml": self._kml, "flight-plan": self._fpl}
        if root.tag not in readers:
            raise SiteError(
                f"XML of the kind {root.tag[:40]} is not GPX, KML or a Garmin flight plan"
            )
        return readers[root.tag](root)

    def _gpx(self, root: Element) -> list[Fix]:
        kind = "rte" if root.find("rte/rtept") is not None else "trk"
        if kind == "rte" and root.find("trk") is not None:
            self.findings["it holds a route and a track; the route is used"] = None
        lines = [
            [self._gpx_point(point) for point in line.iter(f"{kind}pt")] for line in root.iter(kind)
        ]
        return _only([line for line in lines if line], "routes or tracks")

    def _gpx_point(self, point: Element) -> Fix:
        height = point.findtext("ele", "").split()
        return _lon_first(
            [point.get("lon", ""), point.get("lat", ""), *height],
            self._time(point.findtext("time")),
        )

    def _kml(self, root: Element) -> list[Fix]:
        tracks = []
        for track in root.iter("Track"):
            whens, places = track.findall("when"), track.findall("coord")
            if len(whens) != len(places):
                raise SiteError(f"a track has {len(whens)} times for {len(places)} positions")
            pairs = zip(places, whens, strict=True)
            tracks += [
                _lon_first(place.text.split(), self._time(when.text))
                for place, when in pairs
                if place.text
            ]
        timed = [
            _lon_first(place.split(","), self._time(when))
            for mark in root.iter("Placemark")
            if (place := mark.findtext("Point/coordinates"))
            and (when := mark.findtext("TimeStamp/when"))
        ]
        if tracks or len(timed) > 1:
            return tracks or timed
        texts = (
            re.sub(r"\s*,\s*", ",", line.findtext("coordinates", ""))
            for line in root.iter("LineString")
        )
        return _only(
            [
                [_lon_first(part.split(",")) for part in text.split()]
                for text in texts
                if text.strip()
            ],
            "lines",
        )

    def _fpl(self, root: Element) -> list[Fix]:
        table: dict[tuple[str, ...], list[tuple[str, Fix]]] = defaultdict(list)
        for point in root.iter("waypoint"):
            name, kind, country = (
                point.findtext(key, "").strip() for key in ("identifier", "type", "country-code")
            )
            table[name, kind].append(
                (country, _lon_first([point.findtext(key, "") for key in ("lon", "lat")]))
            )
        fixes = []
        for point in root.iter("route-point"):
            name, kind, country = (
                point.findtext(f"waypoint-{key}", "").strip()
                for key in ("identifier", "type", "country-code")
            )
            named = table[name, kind]
            found = {fix for own, fix in named if own == country} or {fix for _, fix in named}
            if len(found) != 1:
                raise SiteError(f"the waypoint table has {len(found)} places for {name[:30]!r}")
            fixes.append(found.pop())
        return fixes

    def geojson(self, text: str) -> list[Fix]:
        try:
            whole = json.loads(text)
            if not _WGS84.fullmatch(
                name := whole["crs"]["properties"]["name"] if whole.get("crs") else "4326"
            ):
                raise SiteError(f"its coordinates are in {name[:60]}; save it in WGS 84")
            lines = [
                line for feature in whole.get("features", [whole]) for line in self._lines(feature)
            ]
        except (json.JSONDecodeError, AttributeError, KeyError, TypeError, RecursionError) as error:
            raise SiteError(f"it is not whole GeoJSON: {error}") from None
        return _only([line for line in lines if line], "lines")

    def _lines(self, feature: Any) -> list[list[Fix]]:
        geometry = feature.get("geometry", feature) or {}
        if geometry.get("type") not in ("LineString", "MultiLineString"):
            return []
        parts = geometry["coordinates"]
        points = (
            parts
            if geometry["type"] == "LineString"
            else [point for part in parts for point in part]
        )
        properties = feature.get("properties") or {}
        times = properties.get("coordTimes") or properties.get("coordinateProperties", {}).get(
            "times"
        )
        if times and len(times) != len(points):
            raise SiteError(f"a line has {len(times)} times for {len(points)} positions")
        moments = [self._time(str(time)) for time in times] if times else [None] * len(points)
        return [
            [
                _lon_first(list(map(str, point[:3])), time)
                for point, time in zip(points, moments, strict=True)
            ]
        ]

    def fms(self, text: str) -> list[Fix]:
        rows = [line.split() for line in text.splitlines()[2:] if line.strip()]
        fixes = []
        for row in (row for row in rows if row[0].isdigit() and len(row) > 1):
            if len(row) not in (5, 6):
                raise SiteError(f"{' '.join(row)[:60]!r} is not a whole waypoint")
            fix = _lon_first([row[-1], row[-2], row[-3]])
            if fix[:2] != (0, 0):  # version 3 pads with empty waypoints
                fixes.append(fix._replace(height_m=fix.height_m * FOOT_M if fix.height_m else None))
        stated = next(
            (row[1] for row in rows if row[0] == "NUMENR" and len(row) > 1), str(len(fixes))
        )
        if stated != str(len(fixes)):
            raise SiteError(f"it states {stated[:9]} waypoints but holds {len(fixes)}")
        if any(row[0] in ("SID", "STAR", "APP") for row in rows):
            self.findings["it names procedures without their points, so they are flown direct"] = (
                None
            )
        return fixes

    def table(self, text: str) -> list[Fix]:
        table = read_table(
            text,
            lambda cells: (
                "position" in (found := _columns(cells)) or {"lat", "lon"} <= found.keys()
            ),
            "a latitude and a longitude, or a position; nor is it GPX, KML, GeoJSON, .fpl or .fms",
            MAX_POINTS,
        )
        at = _columns(table.header)
        mark = table.decimal_mark([at[key] for key in ("lat", "lon", "height") if key in at])
        units = set(words(table.header[at["height"]])) if "height" in at else _METRES
        if not units & (_METRES | _FEET):
            self.findings["its altitudes name no unit, so they are taken as feet"] = None
        fixes = []
        for line, cells in table.rows:
            own = {key: cells[column] for key, column in at.items()}
            try:
                place = (
                    [own["lat"], own["lon"]]
                    if {"lat", "lon"} <= own.keys()
                    else own["position"].split(",")
                )
                if len(place) != 2:
                    raise SiteError("a position is LAT,LON")
                height = parse_number(own["height"], mark) if own.get("height") else None
                height_m = height if height is None or units & _METRES else height * FOOT_M
                angles_deg = parse_angle(place[0], "latitude"), parse_angle(place[1], "longitude")
                fixes.append(Fix(*angles_deg, height_m, self._time(own.get("time"))))
            except SiteError as error:
                raise SiteError(f"line {line}: {error}") from None
        return fixes


def _columns(header: list[str]) -> dict[str, int]:
    firsts = [next(iter(words(cell)), "") for cell in header]
    chosen = {
        key: next((name for name in names if name in firsts), "")
        for key, names in _HEADINGS.items()
    }
    return {key: firsts.index(name) for key, name in chosen.items() if name}
