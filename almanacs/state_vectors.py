"""GLONASS and SBAS ephemerides: an Earth-fixed position and velocity, integrated with the J2 term."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from almanacs.errors import AlmanacError
from almanacs.satellites import nearest
from almanacs.systems import SYSTEMS
from almanacs.timescales import DAY_S, Floats

J2 = 1.0826257e-3
EARTH_RADIUS_M = 6_378_136.0
_STEP_S = 150.0
_PUSH_S = 1800.0  # the broadcast lunar and solar acceleration holds only near its epoch
MAX_DAYS = 10


def _rate(state: Floats, push: Floats) -> Floats:
    x, y, z, vx, vy, vz = state
    mu = SYSTEMS["R"].mu_m3_s2
    spin = SYSTEMS["R"].earth_rate_rad_s
    r2 = x * x + y * y + z * z
    central = mu / r2**1.5
    oblate = 1.5 * J2 * EARTH_RADIUS_M**2 / r2
    pull = -central * (1 + oblate * (1 - 5 * z * z / r2))
    ax, ay = (pull + spin**2) * x + 2 * spin * vy, (pull + spin**2) * y - 2 * spin * vx
    return np.array(
        [vx, vy, vz, ax + push[0], ay + push[1], (pull - 2 * central * oblate) * z + push[2]]
    )


def _advance(state: Floats, push: Floats, step_s: Floats) -> Floats:
    """One Runge-Kutta step, with its own length for each column."""
    k1 = _rate(state, push)
    k2 = _rate(state + k1 * step_s / 2, push)
    k3 = _rate(state + k2 * step_s / 2, push)
    return state + (k1 + 2 * k2 + 2 * k3 + _rate(state + k3 * step_s, push)) * step_s / 6


@dataclass(frozen=True)
class StateVectorOrbit:
    """Each time is reached from the nearest record. All records march together, forwards and backwards."""

    records: Floats  # rows of epoch, position, velocity, acceleration

    def positions_m(self, times_s: Floats) -> Floats:
        return self.positions_from_m(nearest(self.records[:, 0], times_s), times_s)

    def positions_from_m(self, record: NDArray[np.intp], times_s: Floats) -> Floats:
        """Each GPS time from the record of that index."""
        since_s = times_s - self.records[record, 0]
        if np.abs(since_s).max() > MAX_DAYS * DAY_S:
            raise AlmanacError(
                f"GLONASS and SBAS ephemerides serve {MAX_DAYS} days at most; use orbits nearer the study's date"
            )
        marches, march = np.unique(2 * record + (since_s < 0), return_inverse=True)
        step_s = np.where(marches % 2, -_STEP_S, _STEP_S)
        states = [self.records[marches // 2, 1:7].T]
        push = self.records[marches // 2, 7:].T
        steps = (np.abs(since_s) // _STEP_S).astype(int)
        for step in range(steps.max()):
            states.append(_advance(states[-1], push * (step * _STEP_S < _PUSH_S), step_s))
        last_push = push[:, march] * (steps * _STEP_S < _PUSH_S)
        return _advance(
            np.array(states)[steps, :, march].T, last_push, since_s - steps * step_s[march]
        )[:3].T
