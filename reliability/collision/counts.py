"""What a count of rare events says of their rate. That none were seen does not mean that there are none."""

import numpy as np
from scipy.special import gammaincinv

from reliability.arrays import Floats
from reliability.montecarlo.intervals import exact_limits

CONFIDENCE = 0.95


def upper_count(seen: float) -> float:
    """The one-sided Poisson limit on the expected count: 3.0 where none were seen."""
    return float(gammaincinv(seen + 1, CONFIDENCE))


def cautious_count(seen: float) -> float:
    """The count itself, but never less than the limit for none, so that seeing more cannot lower a risk."""
    return max(seen, upper_count(0))


def upper_share(seen: float, among: float) -> float:
    """The one-sided binomial limit on a share."""
    return float(exact_limits(seen, among, 1 - CONFIDENCE)[1])


def vertical_overlap(heights: Floats, aircraft_height: float, are_differences: bool) -> float:
    """Pz(0): the share of pairs at one level whose heights differ by no more than an aircraft's. [ENRI 2002] 4.2.

    The samples are either the differences within pairs, or single aircraft's errors, of which every two make a pair.
    """
    if are_differences:
        return min(
            cautious_count(int((np.abs(heights) <= aircraft_height).sum())) / len(heights), 1.0
        )
    ordered = np.sort(heights)
    higher = np.searchsorted(ordered, ordered + aircraft_height, "right") - np.arange(
        1, len(ordered) + 1
    )
    return min(cautious_count(int(higher.sum())) / (len(ordered) * (len(ordered) - 1) / 2), 1.0)
