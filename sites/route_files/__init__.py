"""Read a flight plan or a recorded track. Its format is recognised by the content, not by the file's name."""

import re

from sites.route_files import geojson, tables, text_formats, xml_formats
from sites.route_files.drafts import Draft
from sites.routes import Route


def read_route(text: str) -> tuple[Route, list[str]]:
    """The route, and what the user should know about how it was read."""
    draft = Draft()
    head = text[:10_000].lstrip()
    if head.startswith("<"):
        fixes = xml_formats.read(text, draft)
    elif head.startswith("{"):
        fixes = geojson.read(text, draft)
    elif re.match(r"[IA]\s+\d+ version", head, re.IGNORECASE):
        fixes = text_formats.read_fms(text, draft)
    elif re.search(r"^H[FOP]DTE", head, re.MULTILINE):
        fixes = text_formats.read_igc(text, draft)
    else:
        fixes = tables.read(text, draft)
    times = [fix.time for fix in fixes if fix.time]
    if len(set(times)) > 1 and times == sorted(times, reverse=True):
        fixes.reverse()  # some services list the newest position first
    is_unfixed = [bool(fix.time) and fix[:2] == (0, 0) for fix in fixes]
    if (
        any(is_unfixed)
        and min(
            (abs(fix.lat_deg) + abs(fix.lon_deg) for fix in fixes if fix[:2] != (0, 0)), default=0
        )
        > 5
    ):
        draft.note(
            f"{sum(is_unfixed):,} points at 0,0 are left out, as a receiver without a fix logs that"
        )
        fixes = [fix for fix in fixes if fix[:2] != (0, 0)]
    return Route(fixes, draft.unanchored), list(draft.findings)
