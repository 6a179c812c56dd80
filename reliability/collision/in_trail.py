"""Aircraft that follow one another on one route and level: their spacings and relative speeds, from times over fixes.

A spacing is the time between two aircraft over a fix, times the speed of the leader. [ENRI 2002] 3.3 and 3.5.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats

SPEED_PAIRS_WITHIN_S = 3600


class Crossings(NamedTuple):
    """Flights as they pass over a fix."""

    time_s: Floats
    speed_kt: Floats


class Pairs(NamedTuple):
    spacing_nm: Floats
    closing_kt: Floats  # the follower's speed less the leader's, of the pairs within an hour


def successive_pairs(crossings: Crossings, streams: Sequence[Floats]) -> Pairs:
    """Each flight with the one before it that has the same value in each of `streams`, such as its route and level."""
    order = np.lexsort([crossings.time_s, *streams])
    follows = np.all([np.diff(values[order]) == 0 for values in streams], axis=0)
    gap_s = np.diff(crossings.time_s[order])[follows]
    speed_kt = crossings.speed_kt[order]
    closing_kt = np.diff(speed_kt)[follows]
    return Pairs(gap_s / 3600 * speed_kt[:-1][follows], closing_kt[gap_s <= SPEED_PAIRS_WITHIN_S])


def allocate_levels(crossings: Crossings, levels: int, separation_nm: float) -> Floats:
    """The paper's simulation: each flight in turn takes the first level whose last flight is far enough ahead.

    Returns each flight's level, from 0 for the most preferred; NaN if none was free. The next fix is not looked at.
    """
    free_from_s = [-np.inf] * levels
    order = crossings.time_s.argsort(kind="stable")
    taken = []
    for time_s, speed_kt in zip(
        crossings.time_s[order].tolist(), crossings.speed_kt[order].tolist(), strict=True
    ):
        level = next((level for level in range(levels) if time_s >= free_from_s[level]), None)
        if level is not None:
            free_from_s[level] = time_s + separation_nm / speed_kt * 3600
        taken.append(np.nan if level is None else level)
    return np.array(taken, float)[order.argsort()]
