"""Fit the stand-in network of `profiles` to what a real SBAS broadcast, and score a prediction against a replay."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats, Ints
from reliability.models.corrected import LEAST_ELEVATION_DEG, ClockAndOrbit
from reliability.models.profiles import Network, watching

MOST_STATIONS = 16
_MOST_USERS = 24
_WORST_SERVED_GIVEI = 13


class Corrections(NamedTuple):
    """What a broadcast said of each satellite at each epoch."""

    is_told: Bools  # it said whether the satellite may be used; a gap in the log says nothing
    is_used: Bools
    terms: ClockAndOrbit


def fit_network(
    points_m: Floats, verticals: Floats, givei: Ints, satellites_m: Floats, broadcast: Corrections
) -> tuple[Ints, Network]:
    """Which of the monitored grid points stand in for stations, and the network that they make.

    Stations stand under the best third of the grid, and the users whose sigmas are fitted stand under all of it.
    """
    best = np.flatnonzero(givei <= np.quantile(givei, 1 / 3, method="lower"))
    stations = best[spread_out(points_m[best])]
    weight, factors = watching(points_m[stations], satellites_m)
    is_told = broadcast.is_told & (weight > 0)
    served = np.flatnonzero(givei <= max(_WORST_SERVED_GIVEI, givei.min()))
    samples = [
        _samples(broadcast, satellites_m - points_m[user], verticals[user], weight, factors)
        for user in served[spread_out(points_m[served], _MOST_USERS)]
    ]
    least_weight = fit_threshold(weight[is_told], broadcast.is_used[is_told])
    return stations, Network(
        points_m[stations], least_weight, fit_sigma(*np.concatenate(samples, axis=1))
    )


def _samples(
    broadcast: Corrections, offsets_m: Floats, up: Floats, weight: Floats, factors: Floats
) -> Floats:
    """Rows of W, sqrt(u' P u) and the broadcast sigma_flt, without any region's factor, for one user."""
    lines = offsets_m / np.linalg.norm(offsets_m, axis=-1, keepdims=True)
    seen = (
        broadcast.is_used & (weight > 0) & (lines @ up >= np.sin(np.radians(LEAST_ELEVATION_DEG)))
    )
    u = np.c_[lines[seen], np.ones(seen.sum())][..., None]
    terms = broadcast.terms
    covariance_factors = np.r_[terms.factors, np.zeros((1, 4, 4))][terms.factor_row[seen]]
    sigma_m = terms.scale_m[seen] * (
        np.linalg.norm(covariance_factors @ u, axis=(1, 2)) + terms.floor[seen]
    )
    sigma_m = np.maximum(sigma_m + terms.degradation_m[seen], 0.01)
    return np.array([weight[seen], np.linalg.norm(factors[seen] @ u, axis=(1, 2)), sigma_m])


def spread_out(points_m: Floats, most: int = MOST_STATIONS) -> list[int]:
    """The indices of points far from one another, starting at the middle."""
    chosen = [int(np.linalg.norm(points_m - points_m.mean(0), axis=1).round(-3).argmin())]
    while len(chosen) < min(most, len(points_m)):
        nearest_m = np.linalg.norm(points_m[:, None] - points_m[chosen], axis=-1).min(1)
        chosen.append(int(nearest_m.round(-3).argmax()))
    return sorted(chosen)


def fit_threshold(weight: Floats, is_corrected: Bools) -> float:
    """The least W that best tells corrected satellites from the others."""
    order = np.argsort(weight)
    # Less a constant, were the threshold just above each.
    mistakes = np.cumsum(np.where(is_corrected[order], 1, -1))
    return float(weight[order[mistakes.argmin()]]) if mistakes.min() < 0 else float(weight.min())


def fit_sigma(weight: Floats, reach: Floats, sigma_m: Floats) -> tuple[float, float, float]:
    """p0, p1 and p2, none negative, by least squares on the logarithm. `reach` is sqrt(u' P u)."""
    from scipy.optimize import least_squares

    design = np.column_stack([np.ones(len(weight)), reach, weight**-0.5])
    start = np.median(sigma_m) / 3 / np.median(design, axis=0)
    fitted = least_squares(
        lambda terms: np.log(design @ terms / sigma_m),
        start,
        bounds=(0, np.inf),
        xtol=1e-12,
        ftol=1e-12,
    )
    p0, p1, p2 = fitted.x.tolist()
    return p0, p1, p2


def overlap_and_ratio(
    vpl_m: Sequence[Floats], has_lpv200: Sequence[Bools], has_lpv: Bools, area: Floats
) -> tuple[float | None, float | None]:
    """How like a replay a prediction is. The pairs hold the prediction and then the replay, by epoch and cell.

    The overlap is the area with LPV-200 in both, over that in either. The ratio is the median of the predicted VPL
    over the replay's, where the replay has LPV. Each is None where there is nothing to compare.
    """
    either = ((has_lpv200[0] | has_lpv200[1]) * area).sum()
    both = ((has_lpv200[0] & has_lpv200[1]) * area).sum()
    ratios = (np.nan_to_num(vpl_m[0], nan=np.inf) / vpl_m[1])[has_lpv]
    return float(both / either) if either else None, min(float(np.median(ratios)), 1000.0) if len(
        ratios
    ) else None
