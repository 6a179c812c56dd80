"""Horizontal protection levels of receiver autonomous integrity monitoring, by the slope method of [Brown 1997].

Losing a satellite can lower these levels, so they never go through the monotone sum over failure states.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtri, chndtrinc

from reliability.arrays import Bools, Floats, Ints, Sky

ALERT_LIMITS_M = {"npa": 556.0, "terminal": 1852.0, "enroute": 3704.0}
BARO_SIGMAS_M = {"npa": 50.0, "terminal": 300.0, "enroute": 300.0}
_ZERO = 1e-9


@cache
def threshold_and_bias(freedom: int, false_alarm: float, missed_detection: float) -> tuple[float, float]:
    """T and pbias, in standard deviations, for this many redundant measurements."""
    squared = chdtri(freedom, false_alarm)
    return float(np.sqrt(squared)), float(np.sqrt(chndtrinc(squared, freedom, missed_detection)))


@dataclass(frozen=True)
class Monitor:
    sigma_m: float
    false_alarm: float
    missed_detection: float
    baro_sigma_m: float | None = None

    def protection_levels_m(self, sky: Sky, clock: Ints) -> tuple[Floats, Floats]:
        """For detection, and for exclusion, which needs detection with each satellite out. Infinite if impossible."""
        rows, is_satellite = self._weighted_rows(sky, clock)
        normal = rows.transpose(0, 2, 1) @ rows
        unused = np.diagonal(normal, axis1=1, axis2=2)[:, 3:] == 0
        normal[:, 3:, 3:] += unused[:, None] * np.eye(unused.shape[1])
        eigenvalues = np.linalg.eigvalsh(normal)
        solvable = eigenvalues[:, 0] > 1e-12 * eigenvalues[:, -1]
        normal[~solvable] = np.eye(normal.shape[1])
        solution = np.linalg.solve(normal, rows.transpose(0, 2, 1))
        gain, residual = solution[:, :2], np.eye(rows.shape[1]) - rows @ solution
        freedom = np.where(solvable, rows.any(2).sum(1) - 3 - (~unused).sum(1), 0)
        kept = np.diagonal(residual, axis1=1, axis2=2)
        detection = self._level_m((gain**2).sum(1), kept, freedom)
        # Taking out measurement j is a rank-one change of the gain and of the residual projector.
        ratio = residual / np.where(kept > _ZERO, kept, np.inf)[:, :, None]
        gain_without = gain[:, :, None, :] - gain[:, :, :, None] * ratio[:, None]
        kept_without = kept[:, None, :] - ratio * residual
        without = self._level_m((gain_without**2).sum(1), kept_without, freedom[:, None] - (kept > _ZERO))
        exclusion = np.where(is_satellite, without, 0.0).max(1)
        return detection, np.where(np.isinf(detection), np.inf, np.maximum(detection, exclusion))

    def _weighted_rows(self, sky: Sky, clock: Ints) -> tuple[Floats, Bools]:
        """By epoch and measurement, padded with zeros. The last is the altimeter's."""
        counts = np.diff(sky.start)
        epoch = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(epoch)) - sky.start[epoch]
        rows = np.zeros((len(counts), counts.max() + 1, 4 + clock.max()))
        rows[epoch, place, :3] = np.column_stack([sky.east, sky.north, sky.up]) / -self.sigma_m
        rows[epoch, place, 3 + clock[sky.source]] = 1 / self.sigma_m
        rows[:, -1, 2] = 1 / self.baro_sigma_m if self.baro_sigma_m else 0.0
        return rows, np.arange(rows.shape[1]) < counts[:, None]

    def _level_m(self, gain_squared: Floats, kept: Floats, freedom: Ints) -> Floats:
        """A measurement that moves no position, such as a system's only satellite, has no slope."""
        harmless = gain_squared < (_ZERO * self.sigma_m) ** 2 * 1e4
        slopes_squared = np.where(harmless, 0.0, np.where(kept > _ZERO, gain_squared / np.maximum(kept, _ZERO), np.inf))
        degrees = range(1, max(int(freedom.max()), 1) + 1)
        biases = np.array([threshold_and_bias(count, self.false_alarm, self.missed_detection)[1] for count in degrees])
        return np.where(freedom > 0, biases[np.maximum(freedom, 1) - 1] * np.sqrt(slopes_squared.max(-1)), np.inf)
