"""Work out a runway's two landing thresholds from its row in the OurAirports table.

A displaced threshold is moved along the runway. Rows with missing or impossible values get a remark.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sites.errors import SiteError
from sites.geodesy import FOOT_M, ellipsoid
from sites.points import Site
from sites.tables import parse_number, tidy

Row = dict[str, str]
_LONGEST_M = 12_000.0
_SURVEY_M = 30.0  # by which the table's lengths and coordinates commonly disagree
_FARTHEST_M = 50_000.0  # from its airport
_NUMBER_TOLERANCE_DEG = (
    60.0  # a runway's number is magnetic; beyond this, variation is an unlikely cause
)


@dataclass(frozen=True)
class Threshold:
    """A site, or the reason why there is none."""

    name: str
    runway: str
    closed: bool
    site: Site | None
    remark: str = ""


def canonical_runway(ident: str) -> str:
    """09L from 9l, RWY09L or RW 9L, and 09 from a spreadsheet's 9.0."""
    bare = re.sub(r"^(RWY?|RUNWAY)\.?\s*|[.,]0+$|(?<=\d)\s+(?=[LRC]$)", "", tidy(ident).upper())
    return re.sub(r"^(\d)(?!\d)", r"0\1", bare)


def split_runway(spec: str) -> tuple[str, str]:
    """The airport's code and the runway, from RJSS/27, rjss 27, RJSS RWY27 or RJSS-27. The runway may be empty."""
    spec = tidy(spec)
    if "/" in spec:
        code, _, runway = spec.partition("/")
        return re.sub(
            r"\s+(RWY?|RUNWAY)\s*$", "", code, flags=re.IGNORECASE
        ).strip(), runway.strip()
    found = re.fullmatch(
        r"(\w{3,4})(?:\s+|\s*(?=R(?:W|UNWAY))|(?<=[A-Z]{3})[-_])((?:RWY?|RUNWAY)?\.?\s*\d\d?\s*[LRC]?)",
        spec,
        re.IGNORECASE,
    )
    return (found[1], found[2]) if found else (spec, "")


def is_runway(word: str) -> bool:
    """Whether a word of a command can only be the rest of the site before it, like the 27 of RJSS 27."""
    return bool(re.fullmatch(r"(RWY?)?\d\d?[LRC]?|RWY?", word, re.IGNORECASE))


def joined_runways(words: Iterable[Any]) -> list[Any]:
    """Sites, from words that a shell has split: RJSS 27 LOWI is two."""
    sites: list[Any] = []
    for word in words:
        if sites and isinstance(word, str) and is_runway(word):
            sites[-1] = f"{sites[-1]} {word}"
        else:
            sites.append(word)
    return sites


def _value(row: Row, key: str) -> float | None:
    text = row.get(key, "")
    return (
        parse_number(text if key.endswith("_ft") else text.replace(",", "."), ".") if text else None
    )


def _point(row: Row, prefix: str) -> tuple[float, float] | None:
    """Longitude and latitude, in pyproj's order."""
    lon_deg = _value(row, f"{prefix}longitude_deg")
    lat_deg = _value(row, f"{prefix}latitude_deg")
    return (
        None
        if lon_deg is None or lat_deg is None or lon_deg == lat_deg == 0
        else (lon_deg, lat_deg)
    )


def airport_site(airport: Row, name: str, course_deg: float | None = None) -> Site:
    """At the airport's reference point."""
    point = _point(airport, "")
    if point is None:
        raise SiteError("neither the runway nor its airport has usable coordinates")
    height_m = (_value(airport, "elevation_ft") or 0.0) * FOOT_M
    return Site(name, point[1], point[0], height_m, course_deg, sea_level_m=height_m)


def thresholds(runway: Row, airport: Row) -> list[Threshold]:
    """Each named end of a runway."""
    found = []
    for end, other in (("le_", "he_"), ("he_", "le_")):
        ident = canonical_runway(runway[f"{end}ident"])
        if not ident and end == "he_":
            continue
        name = f"{runway['airport_ident']}/{ident}"
        try:
            if not ident:
                raise SiteError("the runway end has no name")
            site, remark = _threshold(name, ident, runway, airport, end, other)
        except SiteError as error:
            site = None
            remark = str(error)
        found.append(
            Threshold(name, ident, runway["closed"].lower() in ("1", "true"), site, remark)
        )
    return found


def _lost_a_sign(here: tuple[float, float], far: tuple[float, float]) -> bool:
    lon_deg, lat_deg = here
    if not ellipsoid().inv(*here, *far)[2] > _LONGEST_M:
        return False
    mended = [(-abs(lon_deg), lat_deg), (lon_deg, -abs(lat_deg)), (-abs(lon_deg), -abs(lat_deg))]
    return any(ellipsoid().inv(*point, *far)[2] < _LONGEST_M for point in mended)


def _is_already_displaced(shortfall_m: float, own_m: float, far_m: float) -> tuple[bool, str]:
    """Whether an end's coordinates are those of its displaced threshold, and a remark if they may be.

    The table should give the ends of the pavement, but some rows give the thresholds. Then the two ends are closer
    than the runway is long, by one displacement or by both.
    """
    if shortfall_m < max(_SURVEY_M, own_m / 2):
        return False, ""
    slack_m = max(_SURVEY_M / 3, 0.05 * shortfall_m)
    fits_own = min(abs(shortfall_m - own_m), abs(shortfall_m - own_m - far_m)) <= slack_m
    fits_far = abs(shortfall_m - far_m) <= slack_m
    if fits_own and not fits_far:
        return (
            True,
            "its coordinates already are those of the displaced threshold, so they are not moved again",
        )
    if (fits_far and not fits_own) or own_m < 2 * _SURVEY_M:
        return False, ""
    return False, (
        f"its ends are {shortfall_m:.0f} m closer than the runway is long, so it may be displaced twice, by "
        f"{own_m:.0f} m; check it against the AIP"
    )


def _threshold(
    name: str, ident: str, runway: Row, airport: Row, end: str, other: str
) -> tuple[Site | None, str]:
    here = _point(runway, end)
    far = _point(runway, other)
    centre = _point(airport, "")
    course_deg = _value(runway, f"{end}heading_degT")
    if here is None or (centre and not ellipsoid().inv(*here, *centre)[2] < _FARTHEST_M):
        fault = "no coordinates" if here is None else "coordinates far from its airport"
        return airport_site(
            airport, name, course_deg
        ), f"it has {fault}, so the airport's point is used"
    if far and _lost_a_sign(here, far):
        raise SiteError(
            f"its coordinates, {here[1]:g},{here[0]:g}, lack a minus sign that the other end's have"
        )
    remarks = []
    azimuth_deg, _, length_m = ellipsoid().inv(*here, *(far or here))
    if 1.0 < length_m < _LONGEST_M:
        course_deg = azimuth_deg % 360
    else:
        remarks.append(
            "its far end is not located, so the course is the table's heading, if it has one"
        )
    displaced_m, far_displaced_m = (
        (_value(runway, f"{own}displaced_threshold_ft") or 0.0) * FOOT_M for own in (end, other)
    )
    if displaced_m and 1.0 < length_m < _LONGEST_M and (listed_ft := _value(runway, "length_ft")):
        is_applied, remark = _is_already_displaced(
            listed_ft * FOOT_M - length_m, displaced_m, far_displaced_m
        )
        displaced_m *= not is_applied
        remarks += filter(None, [remark])
    if displaced_m:
        if course_deg is None or not 0 < displaced_m < _LONGEST_M:
            remarks.append("its displacement could not be applied")
        else:
            here = ellipsoid().fwd(*here, course_deg, displaced_m)[:2]
    number = re.match(r"\d\d(?!\d)", ident)
    if (
        number
        and course_deg is not None
        and abs((course_deg - 10 * int(number[0]) + 180) % 360 - 180) > _NUMBER_TOLERANCE_DEG
    ):
        remarks.append(
            f"its course of {course_deg:.0f} degrees does not fit its number; check the ends"
        )
    elevation_ft = _value(runway, f"{end}elevation_ft")
    height_m = FOOT_M * (
        (_value(airport, "elevation_ft") or 0.0) if elevation_ft is None else elevation_ft
    )
    return Site(name, here[1], here[0], height_m, course_deg, sea_level_m=height_m), "; ".join(
        remarks
    )
