"""The few shapes of array that all the mathematics shares: the satellites in view, their failure probabilities, and the
availability and continuity that come out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class Sky(NamedTuple):
    """The ranging sources in view at a run of epochs, packed end to end.

    Epoch `t` owns the entries `start[t]:start[t + 1]`. Each entry is a unit vector towards a source.
    """

    start: Ints
    source: Ints
    east: Floats
    north: Floats
    up: Floats

    @property
    def most_in_view(self) -> int:
        return int(np.diff(self.start).max(initial=0))

    def only(self, kept: Bools) -> "Sky":
        """With just the entries marked."""
        entries = np.flatnonzero(kept)
        return self.of_entries(np.searchsorted(entries, self.start), entries)

    def at(self, epochs: Ints) -> tuple["Sky", Ints]:
        """With just these epochs, in order, and the entries that they own."""
        if len(epochs) == len(self.start) - 1:
            return self, np.arange(len(self.up))
        counts = np.diff(self.start)[epochs]
        start = np.r_[0, np.cumsum(counts)]
        entries = np.repeat(self.start[epochs] - start[:-1], counts) + np.arange(start[-1])
        return self.of_entries(start, entries), entries

    def of_entries(self, start: Ints, entries: Ints) -> "Sky":
        """With these entries, in this order, shared among epochs anew."""
        return Sky(
            start, self.source[entries], self.east[entries], self.north[entries], self.up[entries]
        )


class Sources(NamedTuple):
    """What is known of each source, indexed by `Sky.source`."""

    clock: Ints  # sources with the same number share a receiver clock
    down: Floats  # 1 - a of [IEICE 1999] eq. (12): the probability of being failed
    loss: Floats  # 1 - b of [IEICE 1999] eq. (10): the probability of failing within the window


class Service(NamedTuple):
    """[IEICE 1999] eqs. (1) and (6) by vertical limit and epoch. The true values lie at most a bound below."""

    unavailability: Floats
    continuity_risk: Floats
    unavailability_bound: Floats
    continuity_bound: Floats
    all_in_view: Floats  # 1 where the state with no source failed passes, else 0
