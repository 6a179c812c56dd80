"""Routes in XML: GPX, KML, and the plans of Garmin, Microsoft Flight Simulator and Little Navmap."""

import re
from collections import defaultdict
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from sites.angles import parse_angle
from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.route_files.drafts import Draft, longitude_first, number, one_line, refuse_too_many
from sites.routes import MAX_POINTS, Fix

_MOST_ELEMENTS = 10 * MAX_POINTS
FLOWN_DIRECT = "it names procedures without their points, so they are flown direct"


def read(text: str, draft: Draft) -> list[Fix]:
    """The points, in the order in which they are flown."""
    _check_size(text)
    try:
        root = ElementTree.fromstring(
            re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL).strip()
        )
    except (ParseError, DefusedXmlException) as error:
        raise SiteError(f"it is not whole, plain XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    readers = {
        "gpx": _gpx,
        "kml": _kml,
        "flight-plan": _garmin,
        "SimBase.Document": _flight_simulator,
        "LittleNavmap": _little_navmap,
    }
    if root.tag not in readers:
        raise SiteError(
            f"XML of the kind {root.tag[:40]} is not GPX, KML, or a flight plan of Garmin, Microsoft Flight "
            "Simulator or Little Navmap"
        )
    return readers[root.tag](root, draft)


def _check_size(text: str) -> None:
    for tag in ("trkpt", "rtept", "coord", "Point"):
        refuse_too_many(rf"<(?:\w+:)?{tag}\b", text)
    # A line's coordinates are text within one element. A file may draw each leg apart, and mark each point too.
    refuse_too_many(r",\s*-?[\d.]+\s+-?\d", text, 3 * MAX_POINTS)
    if text.count("<") - text.count("</") > _MOST_ELEMENTS:
        raise SiteError(
            f"it has more than the limit of {_MOST_ELEMENTS:,} XML elements; thin the track"
        )


def _gpx(root: Element, draft: Draft) -> list[Fix]:
    is_plan = root.find("rte/rtept") is not None
    if is_plan and root.find("trk") is not None:
        draft.note("it holds a route and a track; the route is used")
    if root.find("rte/rtept/time") is not None:
        draft.note(
            "the times of a GPX route say when its points were made, not when they are flown, so they are not used"
        )

    def fix(point: Element) -> Fix:
        place = [point.get("lon", ""), point.get("lat", ""), *point.findtext("ele", "").split()]
        return longitude_first(place, None if is_plan else draft.time(point.findtext("time")))

    kind = "rte" if is_plan else "trk"
    return one_line(
        ([fix(point) for point in line.iter(f"{kind}pt")] for line in root.iter(kind)),
        "routes or tracks",
    )


def _kml(root: Element, draft: Draft) -> list[Fix]:
    holders = [mark for mark in root.iter("Placemark") if mark.find(".//Track") is not None]
    tracks: dict[str, list[Fix]] = defaultdict(list)  # by name, as one flight may come in pieces
    for holder in holders or [root]:
        for track in holder.iter("Track"):
            tracks[holder.findtext("name", "")] += _kml_track(track, draft)
    if any(tracks.values()):
        return one_line(tracks.values(), "tracks")
    timed = [
        longitude_first(place.split(","), draft.time(when))
        for mark in root.iter("Placemark")
        if (place := mark.findtext("Point/coordinates"))
        and (when := mark.findtext("TimeStamp/when"))
    ]
    if len(timed) > 1:
        return timed
    texts = (
        re.sub(r"\s*,\s*", ",", line.findtext("coordinates", ""))
        for line in root.iter("LineString")
    )
    return one_line(
        ([longitude_first(part.split(",")) for part in text.split()] for text in texts), "lines"
    )


def _kml_track(track: Element, draft: Draft) -> list[Fix]:
    whens = track.findall("when")
    places = track.findall("coord")
    if len(whens) != len(places):
        raise SiteError(f"a track has {len(whens)} times for {len(places)} positions")
    pairs = zip(places, whens, strict=True)
    return [
        longitude_first(place.text.split(), draft.time(when.text))
        for place, when in pairs
        if place.text
    ]


def _garmin(root: Element, draft: Draft) -> list[Fix]:
    """The route names its points, and a table of waypoints gives their places."""
    keys = ("identifier", "type", "country-code")
    table: dict[tuple[str, ...], list[tuple[str, Fix]]] = defaultdict(list)
    for point in root.iter("waypoint"):
        name, kind, country = (point.findtext(key, "").strip() for key in keys)
        table[name, kind].append(
            (country, longitude_first([point.findtext(key, "") for key in ("lon", "lat")]))
        )
    fixes = []
    for point in root.iter("route-point"):
        name, kind, country = (point.findtext(f"waypoint-{key}", "").strip() for key in keys)
        named = table[name, kind]
        found = {fix for own, fix in named if own == country} or {fix for _, fix in named}
        if len(found) != 1:
            raise SiteError(f"the waypoint table has {len(found)} places for {name[:30]!r}")
        fixes.append(found.pop())
    return fixes


def _flight_simulator(root: Element, draft: Draft) -> list[Fix]:
    """A position is latitude, longitude and height in feet."""
    fixes = []
    for point in root.iter("ATCWaypoint"):
        parts = point.findtext("WorldPosition", "").split(",")
        if len(parts) != 3:
            raise SiteError(f"the waypoint {point.get('id', '')[:30]!r} has no whole WorldPosition")
        lat, lon, feet = (part.replace("*", "°") for part in parts)
        fixes.append(
            Fix(parse_angle(lat, "latitude"), parse_angle(lon, "longitude"), _height_m(feet))
        )
    return fixes


def _little_navmap(root: Element, draft: Draft) -> list[Fix]:
    """The parking place and the alternates lie outside its list of waypoints."""
    if root.find("Flightplan/Procedures/*") is not None:
        draft.note(FLOWN_DIRECT)
    fixes = []
    for point in root.iterfind("Flightplan/Waypoints/Waypoint"):
        if (place := point.find("Pos")) is None:
            raise SiteError(f"the waypoint {point.findtext('Ident', '')[:30]!r} has no position")
        fix = longitude_first([place.get("Lon", ""), place.get("Lat", "")])
        fixes.append(fix._replace(height_m=_height_m(place.get("Alt", "0"))))
    return fixes


def _height_m(feet: str) -> float | None:
    """Planners write 0 where they have no height."""
    return number(feet, "a height") * FOOT_M or None
