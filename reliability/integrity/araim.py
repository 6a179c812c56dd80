"""Baseline advanced RAIM: its services, its errors, and its levels over a sky. [Blanch 2015]."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Sky
from reliability.integrity.fault_modes import Budget, Ism, hypotheses_for
from reliability.kernel.projector import Ranging, ranging
from reliability.kernel.separation import Levels, separation_levels
from reliability.models.base import elevation_deg, troposphere_variance_m2

COMMITMENTS = {  # as each provider has published them, with no nominal bias
    "G": Ism(2.4, 2.4, 0.0, 1e-5, 1e-8, 1.0, 1.0),
    "E": Ism(6.0, 4.0, 0.0, 3e-5, 2e-4, 1.5, 2.0),
    "R": Ism(9.0, 8.0, 0.0, 1.02e-4, 1e-4, 3.0, 10.0),
    "C": Ism(7.0, 7.0, 0.0, 1e-5, 6e-5, 1.0, 1.0),
}
SAMPLES_AN_HOUR = 450
# The budgets of RNP are those of [MAAST for ARAIM], and those of LPV-200 are the constants of [Blanch 2015].
_HORIZONTAL = Budget(1e-9, 9.9e-8, 0.0, 5e-7, 9e-8, 0.01, with_exclusion=True)
_VERTICAL = Budget(9.8e-8, 2e-9, 3.9e-6, 9e-8, 8e-8, 0.01, with_exclusion=False)


class Operation(NamedTuple):
    budget: Budget
    limits_m: tuple[float, float, float, float]  # on the four levels, in their order

    def over(self, exposure_h: float) -> "Operation":
        """With faults that may begin, and noise that may be sampled again, during this time."""
        if not exposure_h:
            return self
        samples = max(SAMPLES_AN_HOUR * exposure_h, 1.0)
        return self._replace(
            budget=self.budget._replace(exposure_h=exposure_h, samples=samples, merge_factor=0.05)
        )


OPERATIONS = {
    "rnp0.3": Operation(_HORIZONTAL, (556.0, np.inf, np.inf, np.inf)),
    "rnp0.1": Operation(_HORIZONTAL, (185.0, np.inf, np.inf, np.inf)),
    "lpv200": Operation(_VERTICAL, (40.0, 35.0, 15.0, 1.87)),
}


def receiver_variance_m2(sine: Floats) -> Floats:
    """Troposphere, noise and multipath of a dual-frequency receiver. [MAAST] for ARAIM."""
    elevation = elevation_deg(sine)
    multipath_m = 0.34 + 0.40 * np.exp(-elevation / 14)
    antenna_m = 40 / (261 + elevation**2) + 0.018
    return np.asarray(troposphere_variance_m2(sine) + 0.4**2 + multipath_m**2 + antenna_m**2)


def are_within(levels: Levels, limits_m: tuple[Floats | float, ...]) -> Bools:
    """By epoch. A limit may differ by epoch too."""
    return np.asarray(
        np.all([level <= limit_m for level, limit_m in zip(levels, limits_m, strict=True)], axis=0)
    )


@dataclass(frozen=True)
class Araim:
    """A sky, ready to be judged."""

    seen: Ranging
    errors: Floats  # by entry: a row of accuracy variances, and one of biases
    system: Ints  # by entry: its place among the `isms`
    isms: tuple[Ism, ...]

    @classmethod
    def of(cls, sky: Sky, clock: Ints, system: Ints, isms: tuple[Ism, ...]) -> "Araim":
        """`clock` and `system` are by source.

        C_int is URA^2 plus the receiver's variance, and C_acc is URE^2 plus it. [Blanch 2015] section III,
        "Pseudorange Covariance Matrices".
        """
        own = system[sky.source]
        receiver_m2 = receiver_variance_m2(sky.up)
        ura_m, ure_m, bias_m = np.array(isms).T[:3, own]
        seen = ranging(sky, 1 / (ura_m**2 + receiver_m2), clock)
        return cls(seen, np.array([ure_m**2 + receiver_m2, bias_m]), own, isms)

    def _alike(self) -> Iterator[tuple[Ints, Ints]]:
        """Epochs that see as many of each system, with their entries system by system."""
        start = self.seen.sky.start
        systems = len(self.isms)
        key = np.repeat(np.arange(len(start) - 1), np.diff(start)) * systems + self.system
        counts = np.bincount(key, minlength=(len(start) - 1) * systems).reshape(-1, systems)
        order = np.argsort(key, kind="stable")
        kinds = counts @ 256 ** np.arange(systems)
        for kind in np.unique(kinds):
            rows = np.flatnonzero(kinds == kind)
            yield rows, order[start[rows, None] + np.arange(counts[rows[0]].sum())]

    def _levels_of(self, entries: Ints, budget: Budget) -> Levels:
        counts = np.bincount(self.system[entries[0]], minlength=len(self.isms))
        hypotheses = hypotheses_for(tuple(counts.tolist()), self.isms, budget)
        if hypotheses is None:
            return Levels(*np.full((4, len(entries)), np.inf))
        return separation_levels(self.seen, self.errors, entries, hypotheses)

    def levels(self, budget: Budget) -> Levels:
        """By epoch, with all in view. Infinite where the satellites cannot be monitored."""
        found = np.empty((4, len(self.seen.sky.start) - 1))
        for rows, entries in self._alike():
            found[:, rows] = self._levels_of(entries, budget)
        return Levels(*found)

    def with_failures(
        self, budget: Budget, limits_m: tuple[Floats | float, ...], down: float, depth: int
    ) -> tuple[Floats, Floats]:
        """By epoch: the probability of the passing states with up to `depth` failed, and of all with more."""
        passing, visited = np.zeros((2, len(self.seen.sky.start) - 1))
        for rows, entries in self._alike():
            own_m = tuple(np.broadcast_to(limit_m, len(passing))[rows] for limit_m in limits_m)
            in_view = entries.shape[1]
            for failed in range(min(depth, in_view) + 1):
                probability = down**failed * (1 - down) ** (in_view - failed)
                for gone in combinations(range(in_view), failed):
                    levels = self._levels_of(np.delete(entries, list(gone), axis=1), budget)
                    passing[rows] += probability * are_within(levels, own_m)
                    visited[rows] += probability
        return passing, np.maximum(1 - visited, 0.0)
