"""An SBAS without its broadcast: how well it knows a satellite's clock and orbit, from where it watches.

The network is a few stand-in stations under its best-monitored sky. With w the squared sine of a satellite's
elevation at a station, W their sum, g the station's line of sight followed by 1, and u the user's likewise:

    P = inverse(sum of w g g' + a prior)        sigma_flt = p0 + p1 sqrt(u' P u) + p2 / sqrt(W)

A satellite is corrected while W is above a threshold.
"""

from math import radians, sin, sqrt
from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats
from reliability.kernel.compiler import compiled
from reliability.models.corrected import LEAST_ELEVATION_DEG, ClockAndOrbit

_PRIOR = (1e-3, 1e-3, 1e-3, 1e-5)  # its diagonal
_LEAST_SINE = sin(radians(LEAST_ELEVATION_DEG))


class Network(NamedTuple):
    stations_m: Floats  # Earth-fixed
    least_weight: float
    sigma_terms_m: tuple[float, float, float]  # p0, p1 and p2


def watching(stations_m: Floats, satellites_m: Floats) -> tuple[Floats, Floats]:
    """W, and R with R'R = P, by epoch and satellite."""
    weight = np.zeros(satellites_m.shape[:2])
    factors = np.zeros((*weight.shape, 4, 4))
    places_m = np.ascontiguousarray(np.nan_to_num(satellites_m)).reshape(-1, 3)
    stations = np.ascontiguousarray(stations_m), np.linalg.norm(stations_m, axis=1)
    _watch(*stations, places_m, np.empty((4, 4)), weight.reshape(-1), factors.reshape(-1, 4, 4))
    return weight, factors


@compiled
def _watch(
    stations_m: Floats,
    radii_m: Floats,
    satellites_m: Floats,
    normal: Floats,
    weight: Floats,
    factors: Floats,
) -> None:
    for at in range(len(satellites_m)):
        normal[:] = 0.0
        for station in range(len(stations_m)):
            x = satellites_m[at, 0] - stations_m[station, 0]
            y = satellites_m[at, 1] - stations_m[station, 1]
            z = satellites_m[at, 2] - stations_m[station, 2]
            range_m = sqrt(x * x + y * y + z * z)
            height_m = (
                x * stations_m[station, 0] + y * stations_m[station, 1] + z * stations_m[station, 2]
            )
            sine = height_m / (range_m * radii_m[station])
            if sine >= _LEAST_SINE:
                weight[at] += sine * sine
                line = (x / range_m, y / range_m, z / range_m, 1.0)
                for row in range(4):
                    for column in range(row + 1):
                        normal[row, column] += sine * sine * line[row] * line[column]
        # Cholesky's factor takes the place of the lower triangle, a row at a time. R is its inverse.
        for row in range(4):
            normal[row, row] += _PRIOR[row]
            for column in range(row + 1):
                rest = normal[row, column]
                for k in range(column):
                    rest -= normal[row, k] * normal[column, k]
                normal[row, column] = sqrt(rest) if row == column else rest / normal[column, column]
            for column in range(row + 1):
                rest = 1.0 if row == column else 0.0
                for k in range(column, row):
                    rest -= normal[row, k] * factors[at, k, column]
                factors[at, row, column] = rest / normal[row, row]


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
