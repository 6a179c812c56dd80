"""Rules that look after every trial and stop once the requirement is shown met or missed.

The default is a mixture martingale. Against "the failure probability is at least p", the evidence is the
likelihood ratio averaged over smaller probabilities. While that claim is true the evidence cannot grow in
expectation, so by Ville's inequality it ever reaches 1 / alpha with probability at most alpha.
"""

from math import log

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc, betaincc, betaln, rel_entr

from reliability.arrays import Floats
from reliability.montecarlo.intervals import approximate_limits

MET = 1
UNDECIDED = 0
MISSED = -1
REPORT_FACTOR = 1.2
Decisions = NDArray[np.int8]


def _log_evidence_below(k: Floats, n: Floats, p: ArrayLike) -> Floats:
    """With a uniform prior on 0 to p."""
    with np.errstate(divide="ignore"):
        mixture = betaln(k + 1, n - k + 1) + np.log(betainc(k + 1, n - k + 1, p))
    return np.asarray(mixture - (k + 1) * np.log(p) - (n - k) * np.log1p(np.negative(p)))


def _log_evidence_above(k: Floats, n: Floats, p: ArrayLike) -> Floats:
    """With a Beta(1, 1 / p) prior cut off below p, whose weight lies within a few times p."""
    b = np.reciprocal(p)
    with np.errstate(divide="ignore"):
        mixture = np.log(b) + betaln(k + 1, n - k + b) + np.log(betaincc(k + 1, n - k + b, p))
    return np.asarray(mixture - k * np.log(p) - (n - k + b) * np.log1p(np.negative(p)))


def sequence_rule(failures: Floats, trials: Floats, required: float, alpha: float) -> Decisions:
    """After each count of trials, nonzero where the confidence sequence decides."""
    decisions = np.zeros(len(trials), np.int8)
    enough = -log(alpha)
    most = rel_entr(failures, trials * required) + rel_entr(
        trials - failures, trials * (1 - required)
    )
    for decision, side, evidence in (
        (MET, failures < required * trials, _log_evidence_below),
        (MISSED, failures > required * trials, _log_evidence_above),
    ):
        at = np.flatnonzero(side & (most >= enough))  # no mixture beats the best single alternative
        decisions[at[evidence(failures[at], trials[at], required) >= enough]] = decision
    return decisions


def sequence_limits(failures: ArrayLike, trials: ArrayLike, alpha: float) -> tuple[Floats, Floats]:
    """The probabilities that `sequence_rule` cannot rule out. Each limit holds at all trial counts at once."""
    k, n = np.asarray(failures, float), np.asarray(trials, float)
    limits = []
    for end, evidence in ((1e-15, _log_evidence_above), (1 - 1e-15, _log_evidence_below)):
        inside = np.clip(k / n, 1e-15, 1 - 1e-15)
        outside = np.full(k.shape, end)
        for _ in range(60):
            middle = np.sqrt(inside * outside)
            is_out = evidence(k, n, middle) >= -log(alpha)
            inside = np.where(is_out, inside, middle)
            outside = np.where(is_out, middle, outside)
        limits.append(np.where(outside == end, round(end), outside))
    return limits[0], limits[1]


def report_limits(failures: ArrayLike, trials: ArrayLike, alpha: float) -> tuple[Floats, Floats]:
    """Section 4.3: the normal limits, with the lower one 1.2 times as far from the estimate."""
    estimate = np.divide(failures, trials)
    lower, upper = approximate_limits(failures, trials, alpha)
    return np.maximum(estimate - REPORT_FACTOR * (estimate - lower), 0.0), upper


def report_rule(failures: Floats, trials: Floats, required: float, alpha: float) -> Decisions:
    """After each count of trials, nonzero where the rule of [JAXA 2007] decides."""
    lower, upper = report_limits(failures, trials, alpha)
    return np.asarray(MET * (upper <= required) + MISSED * (lower > required), np.int8)
