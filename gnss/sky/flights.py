"""The route settings of a study to a flight, and to the period that it takes."""

import os
import re
from math import ceil
from pathlib import Path
from typing import Annotated, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from almanacs.timescales import DAY_S
from gnss.errors import InputError, blaming
from gnss.inputs.airport_data import open_directory
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.values import File, Number, Seconds
from gnss.sky.observation import Observation
from reliability.arrays import Floats
from sites.angles import parse_angle
from sites.geodesy import FOOT_M, NAUTICAL_MILE_M
from sites.route_files import read_route
from sites.routes import Fix, Flight, Route
from sites.runways import airport_site

LONGEST_S, MOST_EPOCHS = 3 * DAY_S, 300_000
_LONG_GAP_S, _FASTEST_KT = 600, 1500
_PLACES = ("site", "sites", "grid", "approach", "horizon", "terrain")
_AIRWAY = re.compile(
    r"[A-Z]{1,2}\d{1,3}[A-Z]?|[A-Z]{5}(\d[A-Z]?)?|[A-Z]{3,4}\d[A-Z]?|DCT|\d{4}[NESW]|[NKM]\d+[FAS]\d+"
)


class Monitoring(Observation):
    """What RAIM and ARAIM share: any place of a study, or a route."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = (*Observation.FILE_KEYS, "route")
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = Observation.RIVALS | {
        "route": (*_PLACES, "step"),
        **{key: (*Observation.RIVALS[key], "route") for key in ("site", "sites", "grid")},
    }

    route: File | None = setting(
        None,
        "places",
        "FILE|LIST",
        "A flight plan or track, or airports and LAT,LON points joined by spaces.",
    )
    speed: Annotated[Number, Field(ge=1, le=_FASTEST_KT)] | None = setting(
        None, "places", "KT", "Over the ground, for a route without times."
    )
    altitude: Annotated[Number, Field(ge=-2000, le=98_000)] | None = setting(
        None, "places", "FT", "Along the whole route, in feet.", "the route's own, or 0"
    )
    departure_range: Annotated[Seconds, Field(ge=0, le=12 * 3600)] = setting(
        7200.0,
        "places",
        "LENGTH",
        "How much earlier or later to seek a departure that clears a loss.",
    )
    least_outage: Annotated[Seconds, Field(ge=0)] = setting(
        0.0,
        "output",
        "LENGTH",
        "List only windows at least this long, like 5min, and those that the period cuts.",
    )

    @property
    def has_place(self) -> bool:
        return super().has_place or self.route is not None

    @model_validator(mode="after")
    def _is_flown_or_placed(self) -> Self:
        for other in _PLACES:
            self.refuse_together("route", other)
        return self


Study = TypeVar("Study", bound=Monitoring)


def form_flight(study: Study, notes: Notes) -> tuple[Flight, Study]:
    """The flight, and the study with its period."""
    spec = study.route or ""
    notes.idle(
        study,
        ["duration", "step", "crossing_height", "terrain_range", "antenna_height"],
        "a route is given",
    )
    if study.series is False:
        raise InputError(
            "a route's losses need the values by time; leave out --no-series", "series"
        )
    with blaming(spec[:200], "route"):
        name, route = _open(spec, study, notes)
        elapsed_s = _timing(route, study, notes)
        epochs = ceil(elapsed_s[-1] / study.interval) + 1
        if elapsed_s[-1] > LONGEST_S or epochs > MOST_EPOCHS:
            raise InputError(
                f"it takes {elapsed_s[-1] / 3600:,.1f} h in {epochs:,} epochs; the limits are "
                f"{LONGEST_S / 3600:g} h and {MOST_EPOCHS:,}"
            )
    notes.assume(
        f"The route has {len(elapsed_s):,} points over {route.along_m[-1] / NAUTICAL_MILE_M:,.1f} NM, joined by "
        "geodesics. The aircraft is level, with a clear horizon; banking hides nothing."
    )
    height_m = None if study.altitude is None else study.altitude * FOOT_M
    flight = route.flown(name, elapsed_s, study.interval * np.arange(epochs, dtype=float), height_m)
    start = study.start or (route.start.isoformat() if route.start else None)
    return flight, study.changed(start=start, duration=epochs * study.interval)


def _open(spec: str, study: Monitoring, notes: Notes) -> tuple[str, Route]:
    if os.path.exists(spec) or re.search(r"\.[A-Za-z]\w*$", spec):
        notes.idle(study, ["runways"], "the route is a file")
        route, findings = read_route(notes.read(spec, study.encoding))
        for finding in findings:
            notes.warn(f"{Path(spec).name}: {finding}")
        return Path(spec).name, route
    notes.idle(study, ["encoding"], "the route is not a file")
    parts = re.sub(r"\s*,\s*", ",", spec.upper()).split()
    fixes = [
        _typed(part, 0 < place < len(parts) - 1, study, notes) for place, part in enumerate(parts)
    ]
    return " to ".join(parts[:1] + parts[-1:]), Route(fixes)


def _typed(part: str, is_between: bool, study: Monitoring, notes: Notes) -> Fix:
    if part.count(",") == 1:
        lat, lon = part.split(",")
        return Fix(parse_angle(lat, "latitude"), parse_angle(lon, "longitude"))
    directory = open_directory(study.runways, notes)
    ident = directory.ident(part.partition("/")[0])
    if ident is None or (is_between and _AIRWAY.fullmatch(part)):
        raise InputError(
            f"{part[:30]} is not an airport or LAT,LON. Airways, fixes and procedures need a navigation database, "
            "so give their points as LAT,LON, or give the plan as .fpl, .fms, GPX or KML"
        )
    airport = directory.airport(ident)
    if is_between and len(part) == 3:
        notes.warn(f"{part} is taken as the airport {airport.get('name', ident)}, not as a navaid")
    site = directory.sites(part)[0][0] if "/" in part else airport_site(airport, ident)
    return Fix(site.lat_deg, site.lon_deg)


def _timing(route: Route, study: Monitoring, notes: Notes) -> Floats:
    """Seconds from the start to each fix."""
    if route.elapsed_s is None:
        if study.speed is None or study.start is None:
            raise InputError(
                "it has no times, so give --start and --speed, the ground speed in knots"
            )
        notes.assume(
            f"The ground speed is {study.speed:g} kt throughout; try others, as a wind would change it."
        )
        return route.along_m / (study.speed * NAUTICAL_MILE_M / 3600)
    notes.idle(study, ["speed"], "the track has its own times")
    if study.start:
        notes.assume("The track is flown from the study's start, not at its own times.")
    gaps_s = np.diff(route.elapsed_s)
    if (is_long := gaps_s > _LONG_GAP_S).any():
        notes.warn(
            f"the track has {is_long.sum()} gaps of over {_LONG_GAP_S // 60} min, the longest of "
            f"{gaps_s.max() / 60:.0f} min; they are flown along the geodesic"
        )
    if (
        is_fast := np.diff(route.along_m)
        > np.maximum(gaps_s, 60) * _FASTEST_KT * NAUTICAL_MILE_M / 3600
    ).any():
        notes.warn(
            f"the track jumps to point {is_fast.argmax() + 2} faster than {_FASTEST_KT} kt; is it right?"
        )
    return route.elapsed_s
