"""The study behind `gnss traffic`: flight hours, passings and occupancy from a sample of flights.

`gnss rnav` takes its lateral passings from here. The counting is in `reliability.collision.passings`.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Any, NamedTuple, Unpack

import numpy as np
import xarray as xr
from pydantic import Field

from gnss.analyses.in_trail import describe_pairs, observed_pairs
from gnss.analyses.traffic_sample import SampleSettings, TrafficSample, read_traffic
from gnss.datasets import Target, assemble, deliver, labels, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import documented, setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import load
from gnss.inputs.values import Number, Positive, repeated
from gnss.keywords import Texts, TrafficKeywords
from reliability.arrays import Floats
from reliability.collision.passings import Pieces, Tally, count_passings
from sites.geodesy import ellipsoid
from sites.traffic.corridors import PARALLEL_DEG, Corridor, lay_out

NEIGHBOURS = ("lateral", "vertical")
DIRECTIONS = ("same", "opposite")
_KINDS = ("neighbours", "direction")
_ADJACENT_LEVELS = 10  # 1,000 ft
_STRETCHES = 30  # on the longest route, for the picture
_MOST_NAMED = 8


class PassingSettings(SampleSettings):
    proximity: Positive = setting(
        120.0, "traffic", "NM", "Sx: half the window in which occupancy is counted, in NM."
    )
    widest_spacing: Annotated[Number, Field(gt=0, le=500)] = setting(
        150.0,
        "traffic",
        "NM",
        "A sample's routes are not neighbours where they are farther apart, in NM.",
    )


class TrafficStudy(PassingSettings):
    KIND = "traffic"


class Lane(NamedTuple):
    """The passings along one route, or between two."""

    neighbours: str
    tally: Tally
    middles_deg: Floats  # the latitudes and longitudes of its stretches
    corridor: Corridor | None = None


@dataclass(frozen=True)
class Passings:
    sample: TrafficSample
    lanes: list[Lane]
    stretch_nm: float

    @property
    def lateral(self) -> list[tuple[Corridor, Tally]]:
        return [
            (lane.corridor, lane.tally)
            for lane in self.lanes
            if lane.neighbours == "lateral" and lane.corridor
        ]

    def _total(self, name: str) -> Floats:
        """By neighbours and direction."""
        total = np.zeros((2, 2))
        for lane in self.lanes:
            total[NEIGHBOURS.index(lane.neighbours)] += (
                getattr(lane.tally, name).reshape(2, -1).sum(1)
            )
        return total

    @property
    def counts(self) -> Floats:
        return self._total("passings")

    @property
    def relative_speed_kt(self) -> Floats:
        """The mean along the track, over the time that pairs are proximate; NaN if none ever is."""
        hours = self._total("proximate_h")
        return self._total("closed_nm") / np.where(hours > 0, hours, np.nan)

    @property
    def opposite_on_the_right(self) -> float:
        """The lateral passings of opposite directions in which each has the other's route on its right."""
        return sum(
            tally.forward_passings[1]
            if corridor.is_on_the_right
            else tally.passings[1].sum() - tally.forward_passings[1]
            for corridor, tally in self.lateral
        )

    def coordinates(self) -> dict[str, xr.Variable]:
        return {
            "neighbours": labels(
                "neighbours", NEIGHBOURS, "adjacent routes at one level, or adjacent levels"
            ),
            "direction": labels("direction", DIRECTIONS, "of the two aircraft"),
        }

    def variables(self) -> dict[str, xr.Variable]:
        hours = self.sample.hours
        proximate_h = self._total("proximate_h")
        places = np.concatenate([lane.middles_deg for lane in self.lanes], axis=1)
        by_stretch = [lane.tally.passings.sum(0) for lane in self.lanes]
        kinds = [
            lane.neighbours for lane, own in zip(self.lanes, by_stretch, strict=True) for _ in own
        ]
        found = self.sample.variables() | {
            "passings": variable(_KINDS, self.counts, "passings, each counted once"),
            "passing_frequency": variable(
                _KINDS, 2 * self.counts / hours, "twice the passings per flight hour", "h-1"
            ),
            "proximate_hours": variable(
                _KINDS, proximate_h, "time that pairs are proximate, each pair once", "h"
            ),
            "occupancy": variable(
                _KINDS, 2 * proximate_h / hours, "twice the proximate time per flight hour"
            ),
            "relative_speed_kt": variable(
                _KINDS, self.relative_speed_kt, "mean relative speed while proximate", "knot"
            ),
            "stretch_neighbours": labels("stretch", kinds, "kind of neighbours"),
            "stretch_lat": variable(
                "stretch", places[0], "latitude of the middle of a stretch", "degree"
            ),
            "stretch_lon": variable(
                "stretch", places[1], "longitude of the middle of a stretch", "degree"
            ),
            "stretch_passings": variable(
                "stretch", np.concatenate(by_stretch), "passings in the stretch"
            ),
        }
        found["stretch_passings"].attrs["stretch_nm"] = self.stretch_nm
        return found | (self._corridor_variables() if self.lateral else {})

    def _corridor_variables(self) -> dict[str, xr.Variable]:
        airways = self.sample.airways
        corridors = [corridor for corridor, _ in self.lateral]
        names = (f"{airways[own.first].name} and {airways[own.second].name}" for own in corridors)
        least, greatest = np.array([own.spacing_nm for own in corridors]).T
        lengths = [np.ptp(own.first_nm) for own in corridors]
        counts = [tally.passings.sum(1) for _, tally in self.lateral]
        return {
            "corridor_routes": labels("corridor", names, "two routes that run side by side"),
            "corridor_length_nm": variable(
                "corridor", lengths, "length for which they do", "nautical_mile"
            ),
            "corridor_least_nm": variable(
                "corridor", least, "their least spacing", "nautical_mile"
            ),
            "corridor_greatest_nm": variable(
                "corridor", greatest, "their greatest spacing", "nautical_mile"
            ),
            "corridor_passings": variable(
                ("corridor", "direction"), counts, "passings between them"
            ),
        }


def survey_passings(sample: TrafficSample, study: PassingSettings, notes: Notes) -> Passings:
    """Between adjacent routes at one level, and between adjacent levels of one route."""
    airways = sample.airways
    layout = lay_out(airways, study.widest_spacing)
    stretch_nm = float(f"{max(airway.along_nm[-1] for airway in airways) / _STRETCHES:.1g}")
    streams = list(_streams(sample))
    lanes = []
    meetings = 0.0
    for airway, stream in zip(airways, streams, strict=True):
        edges_nm = _edges(airway.along_nm, stretch_nm)
        tally = count_passings(stream, stream, (_ADJACENT_LEVELS,), study.proximity, edges_nm)
        lanes.append(Lane("vertical", tally, np.array(airway.positions(_middles(edges_nm)))))
        meetings += (
            count_passings(stream, stream, (0,), study.proximity, edges_nm).passings.sum() / 2
        )
    for corridor in layout.corridors:
        edges_nm = _edges(corridor.first_nm, stretch_nm)
        one = streams[corridor.first].moved(corridor.first_nm, corridor.first_nm)
        other = streams[corridor.second].moved(corridor.second_nm, corridor.first_nm)
        gaps = (-_ADJACENT_LEVELS, _ADJACENT_LEVELS) if corridor.is_shared else (0,)
        tally = count_passings(one, other, gaps, study.proximity, edges_nm)
        places = _between(sample, corridor.part(_middles(edges_nm)))
        lanes.append(Lane("vertical" if corridor.is_shared else "lateral", tally, places, corridor))
    if meetings:
        notes.warn(
            f"{ceil(meetings):,} pairs of flights seem to meet at one level of one route; a row is wrong, or a level "
            "was not changed at half time"
        )
    if layout.crossings:
        pairs = ", ".join(
            f"{airways[a].name} and {airways[b].name}" for a, b in layout.crossings[:_MOST_NAMED]
        )
        more = len(layout.crossings) - _MOST_NAMED
        notes.warn(
            f"routes that cross or join need another model, so the risk where these meet is left out: {pairs}"
            f"{f', and {more} more pairs' * (more > 0)}"
        )
    notes.assume(
        f"Lateral neighbours fly one level of adjacent routes, which are parallel within {PARALLEL_DEG} degrees and at "
        f"most {study.widest_spacing:g} NM apart. Vertical neighbours fly one route, 1,000 ft apart. They are "
        f"proximate within {study.proximity:g} NM along the track. Each pair is counted once, and frequency and "
        "occupancy are then doubled, as one collision is two accidents (unchecked: these rules are ours, not ICAO's "
        "wording)."
    )
    return Passings(sample, lanes, stretch_nm)


def _streams(sample: TrafficSample) -> Iterator[Pieces]:
    """The flights of each route."""
    for index in range(len(sample.airways)):
        own = sample.flights.where(sample.flights.airway == index)
        whole = Pieces(own.entry_s, own.exit_s, own.entry_nm, own.exit_nm, own.entry_level)
        yield Pieces.of_flights(whole, own.exit_level)


def _edges(places_nm: Floats, stretch_nm: float) -> Floats:
    return np.linspace(
        places_nm[0], places_nm[-1], max(round(np.ptp(places_nm) / stretch_nm), 1) + 1
    )


def _middles(edges_nm: Floats) -> Floats:
    return (edges_nm[:-1] + edges_nm[1:]) / 2


def _between(sample: TrafficSample, corridor: Corridor) -> Floats:
    """The latitudes and longitudes halfway between its points."""
    one = sample.airways[corridor.first].positions(corridor.first_nm)[::-1]
    other = sample.airways[corridor.second].positions(corridor.second_nm)[::-1]
    bearing_deg, _, apart_m = ellipsoid().inv(*one, *other)
    return np.array(ellipsoid().fwd(*one, bearing_deg, apart_m / 2)[1::-1])


def _study_and_files(flights: Any) -> tuple[Any, Sequence[Any]]:
    if flights is None or isinstance(flights, Mapping):
        return flights, ()
    files = repeated(flights)
    if len(files) == 1 and os.fspath(files[0]).lower().endswith((".toml", ".nc")):
        return files[0], ()
    return None, files


@documented(TrafficStudy)
def traffic(
    flights: Texts | Mapping[str, Any] = None,
    *,
    output: Target = None,
    report: Target = None,
    **settings: Unpack[TrafficKeywords],
) -> xr.Dataset:
    """Flight hours, passings, passing frequency and occupancy. `flights` is the sample's files, or a study."""
    with blaming():
        study, files = _study_and_files(flights)
        given = [*files, *filter(None, repeated(settings.get("traffic")))]
        asked, notes = load(TrafficStudy, study, {**settings, "traffic": given or None})
        if not asked.traffic:
            raise InputError(
                "give a traffic sample and its routes, as in: gnss traffic flights.csv --routes routes.csv"
            )
        sample = read_traffic(asked, notes)
        notes.check_outputs(output, report)
        passings = survey_passings(sample, asked, notes)
        if len(sample.airways) > 1 and not passings.lateral:
            notes.warn(
                f"no two routes run side by side within {asked.widest_spacing:g} NM, so none has lateral neighbours"
            )
        variables = passings.variables() | describe_pairs(observed_pairs(sample))
        attributes = notes.attributes("Traffic sample", asked)
        return deliver(assemble(variables, passings.coordinates(), (), attributes), output, report)
