"""The sums over failure states for one error model and one sky, and the searches that repeat them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gnss.service.demands import Demands
from gnss.sky.variables import Piece
from reliability.arrays import Bools, Floats, Ints, Service, Sky, Sources
from reliability.criteria import Criterion
from reliability.failure_counts import availability_by_failures
from reliability.failure_rates import count_probabilities
from reliability.ground import Ground
from reliability.kernel.depths import Degradation, Tolerance
from reliability.least_limit import LeastLimits, least_limits

_LOOSER_AT_THE_ENDS = 10.0  # of a stated error, which is itself known only roughly


@dataclass(frozen=True)
class Sum:
    criterion: Criterion
    sky: Sky
    weight: Floats  # inverse variance, by entry of the sky
    sources: Sources
    ground: Ground
    tolerance: Tolerance

    def service(self) -> Service:
        """Over the states of the satellites and of the ground."""
        return self._services([Degradation()])[0]

    def with_stated_error(self, factors: Sequence[float]) -> list[Service]:
        """The service, and then the same with the satellites' sigmas multiplied by each factor."""
        looseness = min(_LOOSER_AT_THE_ENDS, max(0.5 / (self.tolerance.relative or 1.0), 1.0))
        if self.sky is self.criterion.sight.sky:
            return self._services(
                [Degradation(), *(Degradation(factor, looseness) for factor in factors)]
            )
        # Pseudolites keep their sigmas, so each end has a solution of its own.
        is_satellite = self.sky.source < len(self.criterion.sight.names)
        weights = (
            np.where(is_satellite, self.weight / factor**2, self.weight) for factor in factors
        )
        ends = [
            replace(self, weight=weight)._services([Degradation(1.0, looseness)])[0]
            for weight in weights
        ]
        return [self.service(), *ends]

    def _services(self, degradations: list[Degradation]) -> list[Service]:
        factors = self.ground.factors
        with_ground = [
            own._replace(factor=own.factor * factor) for own in degradations for factor in factors
        ]
        found = self.criterion.services(
            self.sky, self.weight, self.sources, self.tolerance, with_ground
        )
        return [
            self.ground.service(found[first : first + len(factors)])
            for first in range(0, len(found), len(factors))
        ]

    def of_part(self, part: Sky, entries: Ints) -> "Sum":
        """For another sky, made of these entries of its own."""
        return replace(self, sky=part, weight=self.weight[entries])

    def least_limits(self, demands: Demands, case: dict[str, int]) -> Iterator[Piece]:
        """The sky holds each receiver's whole period."""
        rows = np.arange(len(self.sky.start) - 1).reshape(-1, len(self.criterion.sight.times_s))
        found = np.array([self.of_part(*self.sky.at(own))._least_limits(demands) for own in rows]).T
        yield Piece("least_vertical_limit", case, found.max(0))
        yield Piece("least_limit_for_availability", case, found[0])
        yield Piece("least_limit_for_continuity", case, found[1])

    def _least_limits(self, demands: Demands) -> LeastLimits:
        def service_at(vertical_m: Floats) -> Service:
            limits = replace(demands, vertical_m=tuple(vertical_m)).limits(
                self.criterion.sight.approach
            )
            return replace(self, criterion=replace(self.criterion, limits=limits)).service()

        losses = np.r_[0.0, np.cumsum(self.sources.loss[self.sky.source])]
        any_loss = np.minimum(np.diff(losses[self.sky.start]) + self.ground.any_loss, 1.0)
        return least_limits(
            service_at, 1 - demands.availability, demands.requirement.continuity_risk, any_loss
        )

    def by_failures(self, is_counted: Bools, length: int, case: dict[str, int]) -> Iterator[Piece]:
        """`is_counted` marks the sources that the case uses. The numbers failed are padded to `length`."""

        def available(states: Sky, entries: Ints) -> Floats:
            weight = self.weight[entries]
            return self.ground.availability(
                lambda factor: (
                    self.criterion.degraded(factor)
                    .passes(states, weight, self.sources)
                    .astype(float)
                )
            )

        down = self.sources.down
        found = availability_by_failures(
            self.sky, down, is_counted, available, len(self.criterion.limits.vertical_m)
        )
        padding = (0, length - found.shape[1])
        yield Piece(
            "availability_by_failures",
            case,
            np.pad(found, ((0, 0), padding, (0, 0)), constant_values=np.nan),
        )
        chances = np.pad(count_probabilities(down * is_counted), padding)
        yield Piece("failures_probability", case, np.repeat(chances[:, None], found.shape[2], 1))
