"""What the readers of all route formats share: numbers, times, size limits, and the joining of lines."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import islice, pairwise

from sites.errors import SiteError
from sites.geodesy import NAUTICAL_MILE_M
from sites.routes import MAX_POINTS, Fix, distance_m
from sites.times import parse_moment

_MEETING_M = 200.0  # two lines whose ends are this close are one route


class Draft:
    """What a reader has noticed in a file, beside its points."""

    def __init__(self) -> None:
        self.findings: dict[str, None] = {}
        self.unanchored = ""  # why the times, if there are any, do not say when the flight began

    def note(self, finding: str) -> None:
        self.findings[finding] = None

    def time(self, text: str | None) -> datetime | None:
        """Of a format whose times should be in ISO 8601."""
        if not (text := (text or "").strip()):
            return None
        moment = parse_moment(text)
        if not moment.has_date:
            self.unanchored = "its times have no date"
        elif moment.time.tzinfo is None:
            self.note("its times name no zone, so they are taken as UTC")
        return moment.time.replace(tzinfo=moment.time.tzinfo or UTC)


def refuse_too_many(pattern: str, text: str, most: int = MAX_POINTS) -> None:
    """Count a format's points in its text, so that a huge file is refused before it is parsed."""
    if next(islice(re.finditer(pattern, text), most, None), None):
        raise SiteError(f"it has more than the limit of {MAX_POINTS:,} points; thin the track")


def number(text: str | None, what: str) -> float:
    """With a decimal point, as every format but a table must write it."""
    try:
        return float(text or "")
    except ValueError:
        raise SiteError(f"{(text or '')[:30]!r} is not {what}") from None


def longitude_first(parts: list[str], time: datetime | None = None) -> Fix:
    """From a longitude, a latitude and perhaps a height in metres."""
    if len(parts) not in (2, 3):
        raise SiteError(
            f"{','.join(parts)[:40]!r} is not a longitude, a latitude and perhaps a height"
        )
    lon_deg, lat_deg, *height_m = (number(part, "a coordinate") for part in parts)
    return Fix(lat_deg, lon_deg, height_m[0] if height_m else None, time)


def one_line(parts: Iterable[list[Fix]], noun: str) -> list[Fix]:
    """One line, or several of which each begins where the last ends."""
    lines = [line for line in parts if line]
    if not lines:
        raise SiteError("it holds no route or track")
    if all(distance_m(before[-1], after[0]) <= _MEETING_M for before, after in pairwise(lines)):
        return lines[0] + [fix for line in lines[1:] for fix in line[1:]]
    lengths_nm = (
        sum(distance_m(*leg) for leg in pairwise(line)) / NAUTICAL_MILE_M for line in lines[:5]
    )
    listed = " and ".join(f"{length_nm:,.1f}" for length_nm in lengths_nm)
    raise SiteError(
        f"it holds {len(lines)} separate {noun}, of {listed} NM{' and more' * (len(lines) > 5)}; keep the one to fly"
    )


def refuse_several_flights(label: str, names: Iterable[str]) -> None:
    """Positions under two call signs, or of two aircraft, are not one flight."""
    distinct = sorted(
        {name.strip().upper() for name in names} - {"", "NAN", "NONE", "NULL", "N/A", "-"}
    )
    if len(distinct) > 1:
        listed = ", ".join(name[:20] for name in distinct[:5])
        raise SiteError(
            f"it holds {len(distinct):,} flights ({label}: {listed}); keep the one to fly"
        )


def is_flight_label(heading_words: list[str]) -> bool:
    """Whether a column or property of this name tells one flight from another."""
    pattern = (
        r"(atc|flight)?callsign|flight(id|no|nr|number|ident)?|flt(id|no)?|acid|icao24|(icao)?hex(id|ident)?|modes|"
        r"(icao|aircraft)address|(aircraft)?reg(istration)?|tail(no|number)?|aircraft(id)?|track(id|fid)|便名"
    )
    return bool(re.fullmatch(pattern, "".join(heading_words)))
