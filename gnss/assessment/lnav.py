"""Judge an LNAV approach, which needs no augmentation but must have RAIM: fault detection within 556 m."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from math import ceil, log10

import numpy as np

from gnss.service.variables import HIGHEST_MASK, VARIABLES
from gnss.sky.survey import Judge
from gnss.sky.variables import Piece, Variable
from reliability.arrays import Bools, Floats, Ints, Service, Sky
from reliability.integrity.outages import unavailability
from reliability.integrity.raim import ALERT_LIMITS_M, Monitor
from reliability.masks import highest_mask_deg
from reliability.models.base import elevation_deg
from reliability.models.unaided import sa_aware_variance_m2
from reliability.sight import Sight
from sites.receivers import Block

_DIMS = {
    "unavailability": (),
    "unavailability_series": ("time",),
    "critical": ("time", "satellite"),
    "highest_mask": (),
}


def outages_to_try(availability: float) -> int:
    """How many satellites out at once must be tested, so that the rest use up under a tenth of the loss allowed."""
    return int(np.clip(ceil(-log10(max(1 - availability, 1e-9)) - 1.001), 1, 3))


@dataclass(frozen=True)
class LnavJudge(Judge):
    monitor: Monitor
    down: float  # the probability that a satellite is out
    availability: float

    @property
    def variables(self) -> dict[str, Variable]:
        return {
            name: (VARIABLES | HIGHEST_MASK)[name]._replace(dims=dims)
            for name, dims in _DIMS.items()
        }

    @property
    def needs_whole_period(self) -> bool:
        return True

    def judge(self, sight: Sight, block: Block, wanted: Container[str]) -> Iterator[Piece]:
        variance_m2 = sa_aware_variance_m2(sight)
        lost, is_critical = self._lost(sight.sky, variance_m2, sight.clocks)
        yield Piece("unavailability", {}, lost)
        yield Piece("unavailability_series", {}, lost)
        if "critical" in wanted:
            critical = np.zeros((len(sight.names), len(lost)), np.int8)
            critical[sight.sky.source, sight.row] = is_critical
            yield Piece("critical", {}, critical)
        if "highest_mask" in wanted:
            highest_deg = highest_mask_deg(
                sight.sky,
                elevation_deg(sight.sky.up),
                sight.mask_deg,
                _as_service(lost),
                lambda part, entries: _as_service(
                    self._lost(part, variance_m2[entries], sight.clocks)[0]
                ),
                lambda mean, _: mean <= 1 - self.availability,
                len(block.frames),
            )
            yield Piece("highest_mask", {}, highest_deg[0])

    def _lost(self, sky: Sky, variance_m2: Floats, clocks: Ints) -> tuple[Floats, Bools]:
        def test(states: Sky, entries: Ints, with_one_more: bool) -> tuple[Bools, ...]:
            levels_m = self.monitor.protection_levels_m(
                states, clocks, with_one_more, variance_m2[entries]
            )
            return tuple(level_m <= ALERT_LIMITS_M["npa"] for level_m in levels_m)

        return unavailability(sky, self.down, test, outages_to_try(self.availability))


def _as_service(lost: Floats) -> Service:
    nothing = np.zeros((1, len(lost)))
    return Service(lost[None], nothing, nothing, nothing, nothing)
