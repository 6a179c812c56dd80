"""Maximum-likelihood fits of the papers' distributions to samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import logsumexp, softmax

from reliability.arrays import Floats
from reliability.collision.deviations import Part, Shape, beyond
from reliability.errors import ModelError
from reliability.goodness import kolmogorov_distance

FEWEST_SAMPLES = 30


class Fit(NamedTuple):
    parameters: dict[str, float]
    samples: int
    distance: float  # Kolmogorov and Smirnov's: the largest gap between the fitted and the sample distribution

    @property
    def is_poor(self) -> bool:
        """At the 5% level for a distribution given in advance, which is lenient to a fitted one."""
        return bool(self.distance > 1.358 / np.sqrt(self.samples))


def _check(samples: Floats) -> None:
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


def fit_mixture(samples_nm: Floats, shapes: Sequence[Shape]) -> tuple[list[Part], Fit]:
    """A mixture centred on the route. No part may be narrower than the data's resolution."""
    _check(samples_nm)
    sizes, counts = np.unique(np.abs(samples_nm), return_counts=True)
    rms = np.sqrt(np.mean(samples_nm**2))
    parts = len(shapes)
    is_normal = np.array([shape == "normal" for shape in shapes])[:, None]
    typical = np.median(np.abs(samples_nm[samples_nm != 0]))

    def cost(x: Floats) -> tuple[float, Floats]:
        weights = softmax(x[:parts])
        z = sizes / np.exp(x[parts:])[:, None]
        logs = np.where(is_normal, -0.5 * z * z - 0.5 * np.log(2 * np.pi), -z - np.log(2))
        logs += (np.log(weights) - x[parts:])[:, None]
        total = logsumexp(logs, axis=0)
        shares = np.exp(logs - total) * (counts / len(samples_nm))
        slopes = (shares * (np.where(is_normal, z * z, z) - 1)).sum(1)
        return float(-(total @ counts) / len(samples_nm)), -np.r_[shares.sum(1) - weights, slopes]

    narrowest = min(max(sizes[sizes > 0][0] / 2, typical / 20), typical)
    bounds = [(-15, 15)] * parts + [(np.log(narrowest), np.log(10 * sizes[-1]))] * parts
    starts = (
        np.r_[-tilt * np.arange(parts), np.log(np.geomspace(*ends, parts))]
        for tilt, ends in _starts(typical, rms)
    )
    options = {"ftol": 1e-14, "gtol": 1e-9}
    best = min(
        (minimize(cost, x, jac=True, bounds=bounds, options=options) for x in starts),
        key=lambda one: one.fun,
    )
    found = zip(softmax(best.x[:parts]), shapes, np.exp(best.x[parts:]), strict=True)
    mixture = sorted(
        (Part(float(w), shape, float(scale)) for w, shape, scale in found),
        key=lambda one: one.scale_nm,
    )
    outside = beyond(mixture, np.abs(samples_nm))
    below = (
        1 - outside
        if samples_nm.min() >= 0
        else np.where(samples_nm < 0, outside / 2, 1 - outside / 2)
    )
    return mixture, _fit({"log_likelihood": -best.fun * len(samples_nm)}, below)


def _starts(typical: float, rms: float) -> list[tuple[float, tuple[float, float]]]:
    return [
        (0.0, (typical, 1.5 * rms)),
        (3.0, (1.5 * typical, 3 * rms)),
        (-1.0, (2 * rms, typical)),
    ]


def fit_double_exponential(samples: Floats, centred: bool) -> Fit:
    """[ENRI 2002] eqs. (7) and (10). Unsigned samples serve when it is centred on zero."""
    _check(samples)
    bias = 0.0 if centred else float(np.median(samples))
    scale = np.abs(samples - bias).mean()
    outside = np.exp(-np.abs(samples - bias) / scale)
    below = (
        1 - outside
        if centred and samples.min() >= 0
        else np.where(samples < bias, outside / 2, 1 - outside / 2)
    )
    return _fit({"bias": bias, "scale": scale}, below)


def fit_spacings(samples_nm: Floats, spread_nm: float) -> Fit:
    """[ENRI 2002] eq. (15), from the least sample to `spread_nm` beyond it."""
    _check(samples_nm)
    if samples_nm.min() < 0:
        raise ModelError(f"a spacing of {samples_nm.min():g} NM is negative")
    excess = samples_nm - samples_nm.min()
    _check(inside := excess[excess <= spread_nm])
    mean = inside.mean() / spread_nm
    if mean > 0.4999:
        raise ModelError(
            "the spacings do not thin out with distance, so no exponential fits; give a large mu instead"
        )
    rate = brentq(lambda x: 1 / x + np.exp(-x) / np.expm1(-x) - mean, 1e-4, 2 / mean, xtol=1e-12)
    parameters = {
        "mu": spread_nm / rate,
        "share": len(inside) / len(excess),
        "least": samples_nm.min(),
    }
    return _fit(parameters, np.expm1(-rate * inside / spread_nm) / np.expm1(-rate))
