"""The trials of a run so far, in order, and what they say about the parameters."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import kolmogorov

from reliability.arrays import Bools, Floats
from reliability.goodness import kolmogorov_distance
from reliability.montecarlo.trials import Batch, Experiment, check_names

_MOST_REASONS = 1000
_RANKED_FAILURES = 20_000


@dataclass(frozen=True)
class Page:
    inputs: Floats
    outputs: dict[str, Floats]
    faults: NDArray[np.int32]  # index of the reason; 0 for none
    failed: Bools
    failed_probabilities: Floats  # by parameter, of the failed trials only

    def first(self, count: int) -> "Page":
        outputs = {name: values[:count] for name, values in self.outputs.items()}
        probabilities = self.failed_probabilities[:, : self.failed[:count].sum()]
        return Page(
            self.inputs[:, :count], outputs, self.faults[:count], self.failed[:count], probabilities
        )


@dataclass
class Ledger:
    experiment: Experiment
    pages: list[Page] = field(default_factory=list)
    reasons: dict[str, int] = field(default_factory=lambda: {"none": 0})
    # Of the outputs, once a trial has returned.
    names: dict[str, None] = field(default_factory=dict)

    def page(self, batch: Batch) -> Page:
        """Judge a batch. A trial fails if it raised, returned NaN or broke a criterion."""
        if batch.outputs:
            check_names(batch.outputs, self.experiment.criteria, self.names)
            self.names = self.names or dict.fromkeys(batch.outputs)
        faults = np.zeros(len(batch.trials), np.int32)
        reasons = dict(batch.raised)
        for name, values in batch.outputs.items():
            for place in np.flatnonzero(np.isnan(values)).tolist():
                reasons.setdefault(place, f"{name} is NaN")
        for place, reason in sorted(reasons.items()):
            is_room = reason in self.reasons or len(self.reasons) < _MOST_REASONS
            shortened = (
                reason
                if is_room
                else f"{reason.partition(':')[0]} (replay the trial for its message)"
            )
            faults[place] = self.reasons.setdefault(shortened, len(self.reasons))
        failed = faults > 0
        for outside in self.experiment.outside(batch.outputs).values() if batch.outputs else ():
            failed |= outside
        return Page(batch.inputs, batch.outputs, faults, failed, batch.probabilities[:, failed])

    def whole(self) -> tuple[Page, Floats]:
        """All pages as one, and their outputs as rows."""
        pages = self.pages
        names = self.names or self.experiment.criteria
        outputs = np.empty((len(names), sum(len(page.failed) for page in pages)))
        for row, name in zip(outputs, names, strict=True):
            np.concatenate(
                [
                    page.outputs.get(name, np.broadcast_to(np.nan, page.failed.shape))
                    for page in pages
                ],
                out=row,
            )
        inputs, faults, failed, probabilities = (
            np.concatenate([getattr(page, part) for page in pages], axis=-1)
            for part in ("inputs", "faults", "failed", "failed_probabilities")
        )
        return Page(
            inputs, dict(zip(names, outputs, strict=True)), faults, failed, probabilities
        ), outputs


def influence(failed_probabilities: Floats) -> tuple[Floats, Floats, Floats]:
    """For each parameter: how far its failed trials depart from its distribution, the p-value, and their mean place.

    A parameter without effect has its failed trials spread evenly over its quantiles. The Kolmogorov-Smirnov
    distance from that also finds one that fails at both ends, which a correlation would miss.
    """
    ranked = failed_probabilities[:, :_RANKED_FAILURES]
    if (count := ranked.shape[1]) == 0:
        return (np.full(len(ranked), np.nan),) * 3
    distance = kolmogorov_distance(ranked)
    return distance, kolmogorov(distance * (count**0.5 + 0.12 + 0.11 / count**0.5)), ranked.mean(1)
