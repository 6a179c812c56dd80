"""What some receivers see over a run of epochs. An error model is given this and nothing else, so it is all that a
range error may depend on.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Sky


class DecisionPoint(NamedTuple):
    """The point of an approach that is 200 ft above the threshold, as a GBAS station sees it."""

    course_deg: float
    glide_deg: float
    distance_m: float  # from the station's reference point
    height_m: float  # above it


class Approach(NamedTuple):
    """Where the receivers are on a final approach."""

    course_deg: float = 0.0
    distance_m: float | None = None  # before the threshold; None away from the glide path
    height_m: float = 0.0  # above the threshold
    glide_deg: float | None = None  # if it is surveyed
    # If a GBAS station has a reference point: the aircraft's distance from it and height above it, and the decision
    # points of all the approaches that it serves.
    from_station_m: tuple[float, float] | None = None
    screened: tuple[DecisionPoint, ...] = ()


@dataclass(frozen=True)
class Sight:
    """What some receivers see over a run of epochs. The sky holds each receiver's epochs in turn."""

    sky: Sky
    times_s: Floats  # GPS time
    names: list[str]  # of the satellites, which `sky.source` counts
    clocks: Ints  # by satellite
    satellites_m: Floats  # Earth-fixed, by epoch and satellite
    receivers_m: Floats  # Earth-fixed, by receiver
    frames: Floats  # rows east, north and up, by receiver
    mask_deg: float = 0.0
    approach: Approach = Approach()  # noqa: RUF009  (immutable)
    horizon_deg: Callable[[Floats], Floats] | None = None  # elevation by azimuth
    is_moving: bool = False  # one receiver, whose positions and frames are by epoch

    def only(self, kept: Bools) -> "Sight":
        """With just the marked entries of the sky."""
        return self if kept.all() else replace(self, sky=self.sky.only(kept))

    @cached_property
    def row(self) -> Ints:
        """For each entry of the sky, its receiver times the number of epochs, plus its epoch."""
        return np.repeat(np.arange(len(self.sky.start) - 1), np.diff(self.sky.start))
