"""Horizontal protection levels of receiver autonomous integrity monitoring, by the slope method of [Brown 1997].

Losing a satellite can lower these levels, so they never go through the monotone sum over failure states.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtri, chndtrinc

from reliability.arrays import Floats, Ints, Sky
from reliability.kernel.slopes import largest_slopes

ALERT_LIMITS_M = {"npa": 556.0, "terminal": 1852.0, "enroute": 3704.0}
BARO_SIGMAS_M = {"npa": 50.0, "terminal": 300.0, "enroute": 300.0}


@cache
def threshold_and_bias(
    freedom: int, false_alarm: float, missed_detection: float
) -> tuple[float, float]:
    """T and pbias, in standard deviations, for this many redundant measurements."""
    squared = chdtri(freedom, false_alarm)
    return float(np.sqrt(squared)), float(np.sqrt(chndtrinc(squared, freedom, missed_detection)))


@dataclass(frozen=True)
class Monitor:
    sigma_m: float
    false_alarm: float
    missed_detection: float
    baro_sigma_m: float | None = None

    def protection_levels_m(
        self, sky: Sky, clock: Ints, with_exclusion: bool = True, variance_m2: Floats | None = None
    ) -> tuple[Floats, ...]:
        """For detection, and if asked for exclusion: detection with each satellite out. Infinite if impossible.

        Variances, by entry of the sky, replace the flat sigma.
        """
        altimeter_weight = (self.sigma_m / self.baro_sigma_m) ** 2 if self.baro_sigma_m else 0.0
        weight = np.ones(len(sky.up)) if variance_m2 is None else self.sigma_m**2 / variance_m2
        slopes = largest_slopes(sky, weight, clock, altimeter_weight, with_exclusion)
        freedom = np.rint(slopes.redundancy).astype(np.int64)
        detection = self._level_m(slopes.all_in_view, freedom)
        if not with_exclusion:
            return (detection,)
        return detection, np.maximum(detection, self._level_m(slopes.one_out, freedom - 1))

    def _level_m(self, slopes_squared: Floats, freedom: Ints) -> Floats:
        degrees = range(1, max(int(freedom.max()), 1) + 1)
        biases = np.array(
            [
                threshold_and_bias(count, self.false_alarm, self.missed_detection)[1]
                for count in degrees
            ]
        )
        levels_m = self.sigma_m * biases[np.maximum(freedom, 1) - 1] * np.sqrt(slopes_squared)
        return np.where(freedom > 0, levels_m, np.inf)
