"""An SBAS without its broadcast: how well it knows a satellite's clock and orbit, from where it watches.

The network is a few stand-in stations under its best-monitored sky. With w the squared sine of a satellite's
elevation at a station, W their sum, g the station's line of sight followed by 1, and u the user's likewise:

    P = inverse(sum of w g g' + a prior)        sigma_flt = p0 + p1 sqrt(u' P u) + p2 / sqrt(W)

A satellite is corrected while W is above a threshold.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats
from reliability.models.corrected import LEAST_ELEVATION_DEG, ClockAndOrbit

_PRIOR = np.diag([1e-3, 1e-3, 1e-3, 1e-5])
_CHUNK = 2000  # epochs


class Network(NamedTuple):
    stations_m: Floats  # Earth-fixed
    least_weight: float
    sigma_terms_m: tuple[float, float, float]  # p0, p1 and p2


def watching(stations_m: Floats, satellites_m: Floats) -> tuple[Floats, Floats]:
    """W, and R with R'R = P, by epoch and satellite."""
    weights = []
    factors = []
    verticals = stations_m / np.linalg.norm(stations_m, axis=1, keepdims=True)
    for first in range(0, len(satellites_m), _CHUNK):
        lines = np.nan_to_num(satellites_m[first : first + _CHUNK, :, None]) - stations_m
        lines /= np.linalg.norm(lines, axis=-1, keepdims=True)
        sines = (lines * verticals).sum(-1)
        weight = np.where(sines >= np.sin(np.radians(LEAST_ELEVATION_DEG)), sines**2, 0.0)
        rows = np.concatenate([lines, np.ones((*weight.shape, 1))], axis=-1)
        normal = (rows * weight[..., None]).swapaxes(-1, -2) @ rows + _PRIOR
        weights.append(weight.sum(-1))
        factors.append(np.linalg.inv(np.linalg.cholesky(normal)))
    return np.concatenate(weights), np.concatenate(factors)


def predict(network: Network, satellites_m: Floats) -> tuple[Bools, ClockAndOrbit]:
    """Whether each satellite is corrected at each epoch, and the terms of its sigma."""
    weight, factors = watching(network.stations_m, satellites_m)
    is_corrected = (weight >= network.least_weight) & (weight > 0)
    p0, p1, p2 = network.sigma_terms_m
    terms = ClockAndOrbit(
        scale_m=np.ones(weight.shape, np.float32),
        factor_row=(np.cumsum(is_corrected).reshape(weight.shape) - 1).astype(np.int32),
        floor=(p0 + p2 / np.sqrt(np.where(is_corrected, weight, 1.0))).astype(np.float32),
        degradation_m=np.zeros(weight.shape, np.float32),
        factors=p1 * factors[is_corrected],
        in_squares=np.zeros(len(weight), bool),
    )
    return is_corrected, terms
