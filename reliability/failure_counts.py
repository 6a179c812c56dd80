"""Availability when a given number of all the satellites are failed, in view or not. [IEICE 1999] eq. (5).

A state's probability is in proportion to the product of the odds of its failed sources. So the states with i failed
weigh, together, the coefficient of t^i in the product of (1 + odds t) over the sources.
"""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Sky
from reliability.kernel.depths import by_count
from reliability.kernel.lattice import count_states

MOST_STATES = 8192  # at one epoch: all those of 13 in view
_STATES_AT_ONCE = 100_000

# Takes some states as a sky, and the entries that it has of the whole one. Gives the share of each that is available,
# by vertical limit.
Test = Callable[[Sky, Ints], Floats]


def availability_by_failures(
    sky: Sky, down: Floats, is_counted: Bools, test: Test, limits: int
) -> Floats:
    """By vertical limit, number failed and epoch. `down` and `is_counted` are by source.

    It is NaN for a number that cannot occur, and for one whose states at that epoch are too many to test.
    """
    odds = is_counted * down / (1 - down)
    odds /= odds.max() or 1.0
    counts = np.diff(sky.start)
    is_hidden = np.ones((len(odds), len(counts)), bool)
    is_hidden[sky.source, np.repeat(np.arange(len(counts)), counts)] = False
    hidden = _weights(odds[:, None] * is_hidden)
    passing = np.zeros((limits, *hidden.shape))
    for in_view, rows in by_count(counts, np.arange(len(counts))):
        for failed in range(in_view + 1):
            if count_states(in_view, failed) > MOST_STATES:
                passing[:, failed:, rows] = np.nan
                break
            pieces = -(-len(rows) * comb(in_view, failed) // _STATES_AT_ONCE)
            for own in np.array_split(rows, pieces):
                weight = _passing_weight(sky, own, in_view, failed, odds, test)
                passing[:, failed:, own] += weight[:, None] * hidden[: len(hidden) - failed, own]
    with np.errstate(invalid="ignore"):
        return np.minimum(passing / _weights(odds[:, None]), 1.0)


def _weights(odds: Floats) -> Floats:
    """From the odds by source and epoch, the weight of all the states by number failed and epoch."""
    weights = np.zeros((len(odds) + 1, odds.shape[1]))
    weights[0] = 1.0
    for own in odds:
        weights[1:] += own * weights[:-1]
    return weights


def _passing_weight(
    sky: Sky, rows: Ints, in_view: int, failed: int, odds: Floats, test: Test
) -> Floats:
    """By vertical limit and row, the weight of the passing states with so many of those in view failed."""
    lost = np.array(list(combinations(range(in_view), failed)), np.int64)
    is_kept = np.ones((len(lost), in_view), bool)
    np.put_along_axis(is_kept, lost, False, 1)
    first = sky.start[rows, None, None]
    entries = (first + np.nonzero(is_kept)[1].reshape(len(lost), in_view - failed)).ravel()
    start = (in_view - failed) * np.arange(len(rows) * len(lost) + 1)
    available = test(sky.of_entries(start, entries), entries).reshape(-1, len(rows), len(lost))
    return np.asarray((available * odds[sky.source[first + lost]].prod(-1)).sum(-1))
