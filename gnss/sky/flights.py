"""Turn a study's route into a flight: one receiver that is somewhere else at each epoch.

A plan is flown at a given speed from a given start. A recorded track has its own times, which set the period.
"""

import os
import re
from math import ceil
from pathlib import Path
from typing import Annotated, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from almanacs.timescales import DAY_S
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.values import File, Number, Seconds
from gnss.sky.study import GeometryStudy
from gnss.sky.typed_routes import typed_route
from reliability.arrays import Floats
from sites.geodesy import FOOT_M, NAUTICAL_MILE_M
from sites.route_checks import FASTEST_KT, detour_doubts, speed_doubts
from sites.route_files import read_route
from sites.routes import Flight, Route

LONGEST_S = 3 * DAY_S
MOST_EPOCHS = 300_000
_LONG_GAP_S = 600
_PLACES = ("site", "sites", "grid", "approach", "horizon", "terrain")


class IntegrityStudy(GeometryStudy):
    """What RAIM and ARAIM share: any place of a study, or a route."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = (*GeometryStudy.FILE_KEYS, "route")
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = GeometryStudy.RIVALS | {
        "route": (*_PLACES, "step"),
        **{key: (*GeometryStudy.RIVALS[key], "route") for key in ("site", "sites", "grid")},
    }

    route: File | None = setting(
        None,
        "places",
        "FILE|LIST",
        "A flight plan or track, or airports and LAT,LON points joined by spaces.",
    )
    speed: Annotated[Number, Field(ge=1, le=FASTEST_KT)] | None = setting(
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


Study = TypeVar("Study", bound=IntegrityStudy)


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
        for doubt in speed_doubts(route) + detour_doubts(route):
            notes.doubt(doubt)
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


def _open(spec: str, study: IntegrityStudy, notes: Notes) -> tuple[str, Route]:
    if os.path.exists(spec) or re.search(r"\.[A-Za-z]\w*$", spec):
        notes.idle(study, ["runways"], "the route is a file")
        route, findings = read_route(notes.read(spec, study.encoding))
        for finding in findings:
            notes.warn(f"{Path(spec).name}: {finding}")
        return Path(spec).name, route
    notes.idle(study, ["encoding"], "the route is not a file")
    return typed_route(spec, study.runways, notes)


def _timing(route: Route, study: IntegrityStudy, notes: Notes) -> Floats:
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
    if route.unanchored and not study.start:
        raise InputError(f"{route.unanchored}, so give --start, the time of its first point")
    notes.idle(study, ["speed"], "the track has its own times")
    if study.start:
        notes.assume("The track is flown from the study's start, not at its own times.")
    gaps_s = np.diff(route.elapsed_s)
    if (is_long := gaps_s > _LONG_GAP_S).any():
        notes.warn(
            f"the track has {is_long.sum()} gaps of over {_LONG_GAP_S // 60} min, the longest of "
            f"{gaps_s.max() / 60:.0f} min; they are flown along the geodesic"
        )
    return route.elapsed_s
