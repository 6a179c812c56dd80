"""Longitudinal collision risk between two ADS reports. Numbers in brackets are the equations of [ENRI 2002]."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from reliability.arrays import Bools, Floats
from reliability.collision.laplace_sums import weighted_tail
from reliability.collision.reich import Encounter

LAMBDA_PER_RNP = 0.334  # the paper's 3.34 NM for RNP 10
Values = Floats | float


@dataclass(frozen=True)
class Traffic:
    """A stream of aircraft on one route and level. Arrays broadcast against one another."""

    separation_nm: Values
    period_min: Values
    delay_min: Values
    mu_nm: Values  # of the exponential distribution of spacings, (15)
    spread_nm: Values  # L: how far beyond the separation that distribution reaches
    share: Values  # of pairs that lie within it
    lambda_nm: Values  # navigation error, (6)
    bias_nm_per_min: Values  # of the extrapolated position, for each minute of the period, (24)
    gamma_nm_per_min: Values  # likewise its scale, (25)
    speed_scale_kt: Values  # k, (10)
    py0: Values
    pz0: Values
    encounter: Encounter

    def overlap_integral(self) -> Floats:
        """Q of (16), for any separation: the chance that a pair overlaps within a period and its delay."""
        z = self.separation_nm + self.bias_nm_per_min * self.period_min - self.encounter.length_nm
        drift_nm = self.speed_scale_kt * (self.period_min + self.delay_min) / 60
        gamma_nm = self.gamma_nm_per_min * self.period_min
        arrays = np.broadcast_arrays(
            z, self.mu_nm, self.spread_nm, self.lambda_nm, self.lambda_nm, gamma_nm, drift_nm
        )
        flat = np.array(arrays, float).reshape(len(arrays), -1)
        z, mu, spread = flat[:3]
        scales = flat[3:]
        integral = weighted_tail(scales, z, mu) - np.exp(-spread / mu) * weighted_tail(
            scales, z + spread, mu
        )
        return np.asarray(integral / (-mu * np.expm1(-spread / mu))).reshape(arrays[0].shape)

    def risks(self) -> tuple[Floats, Floats]:
        """The full risk, whose (2) divides by the distance closed in one period, and the published one."""
        encounter = self.encounter
        overlap_nm = 4 * encounter.length_nm * self.share * self.overlap_integral()
        risk_nm = overlap_nm * self.py0 * self.pz0 * encounter.crossings_per_h
        return risk_nm / (encounter.along_kt * self.period_min / 60), risk_nm / self.separation_nm

    def meeting_range(
        self, field: str, candidates: Floats, target: float, published: bool
    ) -> tuple[Floats, Floats]:
        """The least and greatest value of a field that meets the target; NaN where no candidate does."""
        arrays: dict[str, Any] = {
            member.name: np.asarray(getattr(self, member.name))[..., None]
            for member in fields(self)
            if member.name != "encounter"
        }

        def meets(values: Floats) -> Bools:
            return np.asarray(
                replace(self, **{**arrays, field: values}).risks()[published] <= target
            )

        met = meets(candidates)
        first = met.argmax(-1, keepdims=True)
        last = len(candidates) - 1 - met[..., ::-1].argmax(-1, keepdims=True)
        least = _boundary(meets, candidates[first], candidates[np.maximum(first - 1, 0)])
        greatest = _boundary(
            meets, candidates[last], candidates[np.minimum(last + 1, len(candidates) - 1)]
        )
        return np.where(met.any(-1), least, np.nan), np.where(met.any(-1), greatest, np.nan)


def _boundary(meets: Callable[[Floats], Bools], good: Floats, bad: Floats) -> Floats:
    """Bisect, and return the side that meets."""
    for _ in range(32):
        middle = (good + bad) / 2
        met = meets(middle)
        good = np.where(met, middle, good)
        bad = np.where(met, bad, middle)
    return good[..., 0]


def lateral_overlap(rnp_nm: Values, span_nm: float) -> Floats:
    """Py(0) from the RNP. [ENRI 2002] eq. (23)."""
    return np.asarray(np.minimum(3 * span_nm / (2 * rnp_nm), 1.0))
