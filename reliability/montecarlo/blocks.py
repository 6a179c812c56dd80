"""Trials in equal blocks, within each of which some parameters are held still. [JAXA 2007] sections 1 and 2.3.2."""

from dataclasses import dataclass

import numpy as np

from reliability.arrays import Floats, Ints
from reliability.montecarlo.ledger import Ledger
from reliability.montecarlo.sampling import Sampler
from reliability.montecarlo.trials import Experiment


@dataclass(frozen=True)
class Blocked(Sampler):
    each: int  # trials in a block

    def blocks(self, trials: range) -> Ints:
        return np.arange(trials.start, trials.stop) // self.each


@dataclass(frozen=True)
class Alone(Blocked):
    """Block j varies parameter j and holds the others at their medians. One more block holds them all."""

    def probabilities(self, trials: range) -> Floats:
        varies = np.arange(len(self.quantiles))[:, None] == self.blocks(trials)
        return np.where(varies, super().probabilities(trials), 0.5)


@dataclass(frozen=True)
class Nested(Blocked):
    """The parameters that are fixed but unknown are drawn once for each block."""

    fixed: list[int]

    def probabilities(self, trials: range) -> Floats:
        blocks = self.blocks(trials)
        drawn = super().probabilities(range(blocks[0], blocks[-1] + 1))
        probabilities = super().probabilities(trials)
        probabilities[self.fixed] = drawn[self.fixed][:, blocks - blocks[0]]
        return probabilities


def failed_trials(experiment: Experiment, trials: range) -> Ints:
    """The numbers of those that fail."""
    return trials.start + np.flatnonzero(Ledger(experiment).page(experiment.run(trials)).failed)
