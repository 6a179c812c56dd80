"""A route as a GeoJSON line, with the times that track converters add to its properties."""

import json
import re
from collections import defaultdict
from typing import Any

from sites.errors import SiteError
from sites.route_files.drafts import (
    Draft,
    is_flight_label,
    longitude_first,
    one_line,
    refuse_several_flights,
    refuse_too_many,
)
from sites.routes import MAX_POINTS, Fix
from sites.tables import words

_WGS84 = re.compile(r".*(CRS:?84|4326|4979)")


def read(text: str, draft: Draft) -> list[Fix]:
    """The points of its one line."""
    # A file may give each position twice: in the line, and as a point of its own.
    refuse_too_many(r"\[\s*-?\d", text, 2 * MAX_POINTS)
    labels: dict[str, list[str]] = defaultdict(list)
    lines = []
    try:
        whole = json.loads(text)
        name = whole["crs"]["properties"]["name"] if whole.get("crs") else "4326"
        if not _WGS84.fullmatch(name):
            raise SiteError(f"its coordinates are in {name[:60]}; save it in WGS 84")
        for feature in whole.get("features", [whole]):
            geometry = feature.get("geometry", feature) or {}
            if geometry.get("type") in ("LineString", "MultiLineString"):
                properties = feature.get("properties") or {}
                lines += _lines(geometry, properties, draft)
                for key, value in properties.items():
                    if is_flight_label(words(key)):
                        labels[key].append(str(value))
    except (json.JSONDecodeError, AttributeError, KeyError, TypeError, RecursionError) as error:
        raise SiteError(f"it is not whole GeoJSON: {error}") from None
    for key, names in labels.items():
        refuse_several_flights(key, names)
    return one_line(lines, "lines")


def _lines(geometry: Any, properties: Any, draft: Draft) -> list[list[Fix]]:
    """Each part by itself, unless the parts have times. Then they are one track, with gaps in its recording."""
    parts = (
        [geometry["coordinates"]] if geometry["type"] == "LineString" else geometry["coordinates"]
    )
    lines = [[longitude_first(list(map(str, point[:3]))) for point in part] for part in parts]
    times = properties.get("coordTimes") or properties.get("coordinateProperties", {}).get("times")
    if not times:
        return lines
    if isinstance(times[0], list):
        times = [time for part in times for time in part]
    fixes = [fix for line in lines for fix in line]
    if len(times) != len(fixes):
        raise SiteError(f"a line has {len(times)} times for {len(fixes)} positions")
    return [
        [fix._replace(time=draft.time(str(time))) for fix, time in zip(fixes, times, strict=True)]
    ]
