"""Turn a mean time between failures (MTBF) and to repair (MTTR) into probabilities: that a satellite is out now, and
that it fails during an approach.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Floats


class NamedRates(NamedTuple):
    """Of one satellite, in hours."""

    mtbf_h: float
    mttr_h: float
    unscheduled_mtbf_h: float | None
    origin: str


NAMED_RATES = {
    "gps-1997": NamedRates(
        2728 + 32 / 60 + 13 / 3600,
        15 + 3 / 60 + 41 / 3600,
        None,
        "GPS in 1995 to 1997, from the 1999 paper",
    ),
    "gps-2025": NamedRates(
        7732.0,
        29.5,
        49_069.0,
        "GPS from 2021 to September 2025: 165 outages, so the MTBF lies within 6638 to 9062 h",
    ),
    "gps-standard": NamedRates(
        5000.0,
        5000 * (1 - 0.957) / 0.957,
        None,
        "the GPS performance standard: no unscheduled loss of a slot with probability 0.9998 an hour, and slots 95.7% "
        "available; that second figure is second-hand, and the standard does not say that slots are independent",
    ),
}


def down_probability(mtbf_h: ArrayLike, mttr_h: ArrayLike) -> Floats:
    """The share of time that a source is out of service. [IEICE 1999] eq. (12)."""
    return np.asarray(np.divide(mttr_h, np.add(mtbf_h, mttr_h)))


def loss_probability(mtbf_h: ArrayLike, window_s: float) -> Floats:
    """The chance that a working source fails within the window. [IEICE 1999] eq. (10)."""
    return np.asarray(-np.expm1(-np.divide(window_s / 3600, mtbf_h)))


def continuity_share(risk: float) -> tuple[float, float]:
    """The MTBF and MTTR in hours of an element that is lost with this risk in 15 s, but is never down."""
    return float(15 / 3600 / -np.log1p(-risk)), 0.0


def count_probabilities(down: Iterable[float]) -> Floats:
    """That exactly 0, 1, 2 and so on of these sources are failed."""
    exactly = np.ones(1)
    for chance in down:
        exactly = np.convolve(exactly, [1 - chance, chance])
    return exactly
