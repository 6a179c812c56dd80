"""A route typed as airports, runways and LAT,LON points, such as "RJTT 40,160 KSFO"."""

import re

from gnss.errors import InputError
from gnss.inputs.airport_data import open_directory
from gnss.inputs.notes import Notes
from sites.angles import parse_angle
from sites.geodesy import NAUTICAL_MILE_M
from sites.routes import Fix, Route, distance_m
from sites.runways import airport_site

_AIRWAY = re.compile(
    r"[A-Z]{1,2}\d{1,3}[A-Z]?|[A-Z]{5}(\d[A-Z]?)?|[A-Z]{3,4}\d[A-Z]?|DCT|\d{4}[NESW]|[NKM]\d+[FAS]\d+"
)
# a detour within either of these is an ordinary dog-leg
_ON_THE_WAY_SHARE = 0.25
_ON_THE_WAY_NM = 50
_LONG_DETOUR_NM = 300


def typed_route(spec: str, runways: str | None, notes: Notes) -> tuple[str, Route]:
    """The route's name, and the route."""
    parts = re.sub(r"\s*,\s*", ",", spec.upper()).split()
    found = [
        _point(part, 0 < index < len(parts) - 1, runways, notes) for index, part in enumerate(parts)
    ]
    fixes = [fix for fix, _ in found]
    _check_three_letter_codes(parts, fixes, [airport for _, airport in found], notes)
    return " to ".join(parts[:1] + parts[-1:]), Route(fixes)


def _point(part: str, is_between: bool, runways: str | None, notes: Notes) -> tuple[Fix, str]:
    """Its place, and the airport's name and ICAO code if it is one."""
    if part.count(",") == 1:
        lat, lon = part.split(",")
        return Fix(parse_angle(lat, "latitude"), parse_angle(lon, "longitude")), ""
    directory = open_directory(runways, notes)
    ident = directory.ident(part.partition("/")[0])
    if ident is None or (is_between and _AIRWAY.fullmatch(part)):
        raise InputError(
            f"{part[:30]} is not an airport or LAT,LON. Airways, fixes and procedures need a navigation database, "
            "so give their points as LAT,LON, or give the plan as .fpl, .fms, GPX or KML"
        )
    airport = directory.airport(ident)
    site = directory.sites(part)[0][0] if "/" in part else airport_site(airport, ident)
    return Fix(site.lat_deg, site.lon_deg), f"{airport.get('name', 'an airport')} ({ident})"


def _check_three_letter_codes(
    parts: list[str], fixes: list[Fix], airports: list[str], notes: Notes
) -> None:
    """Navaids and IATA airports both have three letters, and the same code can be on two continents."""
    short = [index for index, part in enumerate(parts) if len(part) <= 3 and airports[index]]
    has_icao = any(
        airports[index] and len(part.partition("/")[0]) > 3 for index, part in enumerate(parts)
    )
    anchors = sorted({0, len(parts) - 1} | set(range(len(parts))) - set(short))
    for index in short:
        taken = f"{parts[index]} is taken as the airport {airports[index]}, not as a navaid"
        way_out = "give a navaid as LAT,LON, and an airport by its ICAO code"
        if index in anchors:
            if has_icao:
                notes.doubt(f"{taken}, although it stands among ICAO codes; {way_out}")
            continue
        before = fixes[max(anchor for anchor in anchors if anchor < index)]
        after = fixes[min(anchor for anchor in anchors if anchor > index)]
        direct_nm = distance_m(before, after) / NAUTICAL_MILE_M
        detour_nm = (
            distance_m(before, fixes[index]) + distance_m(fixes[index], after)
        ) / NAUTICAL_MILE_M - direct_nm
        complaint = f"{taken}, which makes a detour of {detour_nm:,.0f} NM; {way_out}"
        if detour_nm <= max(_ON_THE_WAY_NM, min(_ON_THE_WAY_SHARE * direct_nm, _LONG_DETOUR_NM)):
            notes.warn(taken)
        elif len(short) < len(parts) and detour_nm > max(_LONG_DETOUR_NM, direct_nm):
            raise InputError(complaint)
        else:
            notes.doubt(complaint)
