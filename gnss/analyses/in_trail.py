"""What a traffic sample says of aircraft that follow one another: as they flew, or with their levels allocated anew."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from gnss.analyses.traffic_sample import TrafficSample
from gnss.datasets import variable
from reliability.arrays import Floats
from reliability.collision.in_trail import Crossings, Pairs, allocate_levels, successive_pairs


def observed_pairs(sample: TrafficSample) -> Pairs:
    """Successive flights with the same route, entry fix, exit fix and level. Those that change level are left out."""
    flights = sample.flights.where(sample.flights.entry_level == sample.flights.exit_level)
    speed_kt = np.abs(flights.exit_nm - flights.entry_nm) / flights.hours
    streams = [flights.airway.astype(float), flights.entry_nm, flights.exit_nm, flights.entry_level]
    return successive_pairs(Crossings(flights.entry_s, speed_kt), streams)


def describe_pairs(pairs: Pairs) -> dict[str, xr.Variable]:
    """How many there are, how close they come and how their speeds differ."""
    spacings = pairs.spacing_nm
    speeds = pairs.closing_kt
    return {
        "trail_pairs": variable(
            (), len(spacings), "pairs of successive flights on one route and level"
        ),
        "trail_least_nm": variable(
            (), spacings.min() if len(spacings) else np.nan, "their least spacing", "nautical_mile"
        ),
        "trail_speed_pairs": variable(
            (), len(speeds), "those of them that are at most an hour apart"
        ),
        "trail_relative_speed_kt": variable(
            (),
            np.abs(speeds).mean() if len(speeds) else np.nan,
            "mean relative speed of those",
            "knot",
        ),
    }


class Flow(NamedTuple):
    """The flights in one direction of one route, over the fix that most of them pass."""

    fix: str
    crossings: Crossings
    level: Floats


def busiest_flows(sample: TrafficSample) -> Iterator[Flow]:
    """Unlike `observed_pairs`, these hold the flights that join, leave or change level on the way."""
    for index, airway in enumerate(sample.airways):
        on_route = sample.flights.where(sample.flights.airway == index)
        for way in (1, -1):
            flights = on_route.where(way * (on_route.exit_nm - on_route.entry_nm) > 0)
            if not len(flights.airway):
                continue
            fixes_nm = way * airway.along_nm[::way]
            entered, left = (
                np.searchsorted(np.sort(way * ends_nm), fixes_nm, "right")
                for ends_nm in (flights.entry_nm, flights.exit_nm)
            )
            fix = int((entered - left).argmax())
            flown = (way * fixes_nm[fix] - flights.entry_nm) / (flights.exit_nm - flights.entry_nm)
            is_over = (flown >= 0) & (flown < 1)
            flights = flights.where(is_over)
            flown = flown[is_over]
            crossings = Crossings(
                flights.entry_s + flown * flights.hours * 3600,
                np.abs(flights.exit_nm - flights.entry_nm) / flights.hours,
            )
            yield Flow(
                airway.fixes[::way][fix],
                crossings,
                np.where(flown < 0.5, flights.entry_level, flights.exit_level),
            )


def spacings_over_fixes(flows: list[Flow]) -> Floats:
    """Between successive flights at each level of each flow."""
    return np.concatenate(
        [successive_pairs(flow.crossings, [flow.level]).spacing_nm for flow in flows]
    )


def allocated(flows: list[Flow], levels: int, separation_nm: float) -> list[Flow]:
    """With the levels that the paper's simulation gives. A flight that fits none has NaN, and so follows nobody."""
    return [
        flow._replace(level=allocate_levels(flow.crossings, levels, separation_nm))
        for flow in flows
    ]
