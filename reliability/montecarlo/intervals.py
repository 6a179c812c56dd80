"""Limits on a failure probability from a fixed number of trials. Each limit is one-sided at alpha."""

from math import ceil, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincc, betainccinv, betaincinv, ndtri

from reliability.arrays import Floats


def exact_limits(failures: ArrayLike, trials: ArrayLike, alpha: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's binomial limits. [JAXA 2007] eq. (3-6)."""
    k, n = np.asarray(failures, float), np.asarray(trials, float)
    lower = np.where(k > 0, betaincinv(np.maximum(k, 1), n - k + 1, alpha), 0.0)
    return lower, np.where(k < n, betainccinv(k + 1, np.maximum(n - k, 1), alpha), 1.0)


def approximate_limits(
    failures: ArrayLike, trials: ArrayLike, alpha: float
) -> tuple[Floats, Floats]:
    """The report's normal approximation, corrected by half a failure each way."""
    k, n, z = np.asarray(failures, float), np.asarray(trials, float), -ndtri(alpha)

    def root(count: Floats, side: int) -> Floats:
        count = np.clip(count, 0, n)
        return np.asarray(
            (count + z * z / 2 + side * z * np.sqrt(count * (1 - count / n) + z * z / 4))
            / (n + z * z)
        )

    return np.where(k > 0, root(k - 0.5, -1), 0.0), np.where(k < n, root(k + 0.5, 1), 1.0)


def trials_needed(required: float, failures: int, alpha: float) -> int:
    """The fewest trials at which this many failures leave the exact upper limit within the requirement."""

    def is_enough(trials: int) -> bool:
        return bool(betaincc(failures + 1, trials - failures, required) <= alpha)

    too_few = failures
    enough = failures + 1
    while not is_enough(enough):
        too_few = enough
        enough = 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


def approximate_trials_needed(required: float, failures: int, alpha: float) -> int:
    """[JAXA 2007] eq. (4-5), as a quadratic in the square root of the count."""
    spread = -ndtri(alpha) * sqrt(required * (1 - required))
    return max(
        ceil(((spread + sqrt(spread**2 + 4 * required * (failures + 0.5))) / (2 * required)) ** 2),
        failures + 1,
    )
