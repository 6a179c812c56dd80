"""Maximum-likelihood fits of the papers' distributions to samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import logsumexp, softmax

from reliability.arrays import Floats
from reliability.collision.deviations import Offset, Part, Shape, to_the_left
from reliability.errors import ModelError
from reliability.goodness import kolmogorov_distance

FEWEST_SAMPLES = 30
UNIFORM_MU_NM = 1e6  # so long that the exponential is level


class Fit(NamedTuple):
    parameters: dict[str, float]
    samples: int
    distance: float  # Kolmogorov and Smirnov's: the largest gap between the fitted and the sample distribution

    @property
    def is_poor(self) -> bool:
        """At the 5% level for a distribution given in advance, which is lenient to a fitted one."""
        return bool(self.distance > 1.358 / np.sqrt(self.samples))


def check_samples(samples: Floats) -> None:
    """Refuse too few to fit, or ones without any spread."""
    if len(samples) < FEWEST_SAMPLES:
        raise ModelError(
            f"{len(samples)} samples are too few for a fit; at least {FEWEST_SAMPLES} are needed"
        )
    if np.ptp(samples) == 0:
        raise ModelError("every sample has the same value, so no spread can be fitted")


def _fit(parameters: dict[str, float], probabilities: Floats) -> Fit:
    distance = float(kolmogorov_distance(probabilities))
    return Fit(
        {name: float(value) for name, value in parameters.items()}, len(probabilities), distance
    )


class FittedCore(NamedTuple):
    mixture: list[Part]
    fit: Fit
    offsets: list[Offset]


def fit_mixture(
    samples_nm: Floats,
    shapes: Sequence[Shape],
    offsets_nm: Sequence[float] = (0.0,),
    offset_weights: Sequence[float] | None = None,
) -> FittedCore:
    """One mixture about each offset, and the offsets' weights unless they are given. [Fujita 2013].

    No part may be narrower than the data's resolution.
    """
    check_samples(samples_nm)
    is_centred = not any(offsets_nm)
    values, counts = np.unique(np.abs(samples_nm) if is_centred else samples_nm, return_counts=True)
    sizes = np.abs(values - np.reshape(offsets_nm, (-1, 1)))  # by offset and value
    nearest = np.repeat(sizes.min(0), counts)
    if not nearest.any():
        raise ModelError("every sample lies exactly on an offset, so no spread can be fitted")
    rms = np.sqrt(np.mean(nearest**2))
    typical = np.median(nearest[nearest > 0])
    parts = len(shapes)
    is_normal = np.array([shape == "normal" for shape in shapes])[:, None, None]

    def cost(x: Floats) -> tuple[float, Floats]:
        """x holds the logarithms of the parts' weights, of their scales, and of the offsets' weights."""
        weights = softmax(x[:parts])
        log_scales = x[parts : 2 * parts]
        omegas = softmax(x[2 * parts :])
        z = sizes / np.exp(log_scales)[:, None, None]
        logs = np.where(is_normal, -0.5 * z * z - 0.5 * np.log(2 * np.pi), -z - np.log(2))
        logs += np.add.outer(np.log(weights) - log_scales, np.log(omegas))[..., None]
        total = logsumexp(logs, axis=(0, 1))
        shares = np.exp(logs - total) * (counts / len(samples_nm))
        slopes = (shares * (np.where(is_normal, z * z, z) - 1)).sum((1, 2))
        gradient = np.r_[shares.sum((1, 2)) - weights, slopes, shares.sum((0, 2)) - omegas]
        return float(-(total @ counts) / len(samples_nm)), -gradient

    narrowest = min(max(nearest[nearest > 0].min() / 2, typical / 20), typical)
    bounds = [(-15.0, 15.0)] * parts + [(np.log(narrowest), np.log(10 * nearest.max()))] * parts
    log_omegas = np.log(np.maximum(offset_weights or [1.0] * len(offsets_nm), 1e-300))
    bounds += [(own, own) if offset_weights else (-15.0, 15.0) for own in log_omegas]
    starts = (
        np.r_[-tilt * np.arange(parts), np.log(np.geomspace(*ends, parts)), log_omegas]
        for tilt, ends in _starts(typical, rms)
    )
    options = {"ftol": 1e-14, "gtol": 1e-9}
    best = min(
        (minimize(cost, x, jac=True, bounds=bounds, options=options) for x in starts),
        key=lambda one: one.fun,
    )
    found = zip(softmax(best.x[:parts]), shapes, np.exp(best.x[parts : 2 * parts]), strict=True)
    mixture = sorted(
        (Part(float(w), shape, float(scale)) for w, shape, scale in found),
        key=lambda one: one.scale_nm,
    )
    offsets = list(map(Offset, softmax(best.x[2 * parts :]).tolist(), offsets_nm))
    below = to_the_left(mixture, offsets, samples_nm)
    if is_centred and samples_nm.min() >= 0:  # they have no signs
        below = 2 * below - 1
    return FittedCore(
        mixture, _fit({"log_likelihood": -best.fun * len(samples_nm)}, below), offsets
    )


def _starts(typical: float, rms: float) -> list[tuple[float, tuple[float, float]]]:
    return [
        (0.0, (typical, 1.5 * rms)),
        (3.0, (1.5 * typical, 3 * rms)),
        (-1.0, (2 * rms, typical)),
    ]


def fit_double_exponential(samples: Floats, centred: bool) -> Fit:
    """[ENRI 2002] eqs. (7) and (10). Unsigned samples serve when it is centred on zero."""
    check_samples(samples)
    bias = 0.0 if centred else float(np.median(samples))
    scale = np.abs(samples - bias).mean()
    outside = np.exp(-np.abs(samples - bias) / scale)
    below = (
        1 - outside
        if centred and samples.min() >= 0
        else np.where(samples < bias, outside / 2, 1 - outside / 2)
    )
    return _fit({"bias": bias, "scale": scale}, below)


def fit_spacings(samples_nm: Floats, spread_nm: float, separation_nm: float | None = None) -> Fit:
    """[ENRI 2002] eq. (15), from a separation minimum, or else from the least sample, to `spread_nm` beyond it.

    From a minimum, the spacings may grow more common with distance. They are then taken as uniform, which is cautious.
    """
    check_samples(samples_nm)
    if samples_nm.min() < 0:
        raise ModelError(f"a spacing of {samples_nm.min():g} NM is negative")
    least_nm = samples_nm.min() if separation_nm is None else separation_nm
    excess = samples_nm - least_nm
    check_samples(inside := excess[(excess >= 0) & (excess <= spread_nm)])
    mean = inside.mean() / spread_nm
    if mean <= 0.4999:
        rate = brentq(
            lambda x: 1 / x + np.exp(-x) / np.expm1(-x) - mean, 1e-4, 2 / mean, xtol=1e-12
        )
    elif separation_nm is not None:
        rate = spread_nm / UNIFORM_MU_NM
    else:
        raise ModelError(
            "the spacings do not thin out with distance, so no exponential fits; give a large mu instead"
        )
    parameters = {"mu": spread_nm / rate, "share": len(inside) / len(excess), "least": least_nm}
    return _fit(parameters, np.expm1(-rate * inside / spread_nm) / np.expm1(-rate))
