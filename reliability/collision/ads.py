"""Longitudinal collision risk between two ADS reports. Numbers in brackets are the equations of [ENRI 2002]."""

from collections.abc import Callable, Iterator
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
    # Weights, each with what it adds to the delay. The risk is their weighted sum.
    further_delays_min: tuple[tuple[float, float], ...] = ((1.0, 0.0),)
    computes_closing_speed: bool = False  # in place of the encounter's speed along the track

    def overlap_integral(self, drifts: int = 1) -> Floats:
        """Q of (16), for any separation: the chance that a pair overlaps within a period and its delay.

        With two `drifts`, the relative speed is the sum of two such speeds, which `closing_speed_kt` needs.
        """
        z = self.separation_nm + self.bias_nm_per_min * self.period_min - self.encounter.length_nm
        drift_nm = self.speed_scale_kt * (self.period_min + self.delay_min) / 60
        gamma_nm = self.gamma_nm_per_min * self.period_min
        arrays = np.broadcast_arrays(
            z,
            self.mu_nm,
            self.spread_nm,
            self.lambda_nm,
            self.lambda_nm,
            gamma_nm,
            *[drift_nm] * drifts,
        )
        flat = np.array(arrays, float).reshape(len(arrays), -1)
        z, mu, spread = flat[:3]
        scales = flat[3:]
        integral = weighted_tail(scales, z, mu) - np.exp(-spread / mu) * weighted_tail(
            scales, z + spread, mu
        )
        return np.asarray(integral / (-mu * np.expm1(-spread / mu))).reshape(arrays[0].shape)

    def _each_delay(self) -> Iterator[tuple[float, "Traffic"]]:
        for weight, further_min in self.further_delays_min:
            yield (
                weight,
                replace(
                    self, delay_min=self.delay_min + further_min, further_delays_min=((1.0, 0.0),)
                ),
            )

    def closing_speed_kt(self) -> Floats:
        """The mean relative speed of the pairs that overlap, which section 5 of the paper leaves to future work.

        It is the integral of |v| phi(v) w(s) F(s - vT) over Q. Since |v| phi(v) / k is twice the density of the sum of
        two such speeds, less phi(v) itself, that integral has the same closed form as Q.
        """
        once, twice = (
            sum(weight * own.overlap_integral(drifts) for weight, own in self._each_delay())
            for drifts in (1, 2)
        )
        # Where Q underflows, there is no risk at any speed.
        ratio = np.where(once > 1e-290, twice / np.maximum(once, 1e-290), 1.0)
        return np.asarray(self.speed_scale_kt * (2 * ratio - 1))

    def risks(self) -> tuple[Floats, Floats]:
        """The full risk, whose (2) divides by the distance closed in one period, and the published one."""
        full = published = np.zeros(())
        for weight, own in self._each_delay():
            along_kt: Any = (
                own.closing_speed_kt() if self.computes_closing_speed else self.encounter.along_kt
            )
            encounter = self.encounter._replace(along_kt=along_kt)
            overlap_nm = 4 * encounter.length_nm * self.share * own.overlap_integral()
            risk_nm = weight * overlap_nm * self.py0 * self.pz0 * encounter.crossings_per_h
            full = full + risk_nm / (along_kt * self.period_min / 60)
            published = published + risk_nm / self.separation_nm
        return full, published

    def scaled(self, name: str, factor: float) -> "Traffic":
        """With one of its values, or of its encounter's, multiplied. A probability stops at one."""
        if name == "delay_min":
            further = tuple((weight, more * factor) for weight, more in self.further_delays_min)
            return replace(self, delay_min=self.delay_min * factor, further_delays_min=further)
        if name == "along_kt" and self.computes_closing_speed:
            speed_kt: Any = self.closing_speed_kt() * factor
            return replace(
                self,
                encounter=self.encounter._replace(along_kt=speed_kt),
                computes_closing_speed=False,
            )
        if name in Encounter._fields:
            return replace(
                self,
                encounter=self.encounter._replace(**{name: getattr(self.encounter, name) * factor}),
            )
        value = getattr(self, name) * factor
        return replace(
            self, **{name: np.minimum(value, 1.0) if name in ("share", "py0", "pz0") else value}
        )

    def each_array(self, change: Callable[[Floats], Values]) -> "Traffic":
        """The same stream, with this change made to each of the values that may be arrays."""
        values: dict[str, Any] = {name: change(np.asarray(getattr(self, name))) for name in _ARRAYS}
        return replace(self, **values)

    def meeting_range(
        self, field: str, candidates: Floats, target: float, published: bool
    ) -> tuple[Floats, Floats]:
        """The least and greatest value of a field that meets the target; NaN where no candidate does."""
        widened = self.each_array(lambda values: values[..., None])

        def meets(values: Any) -> Bools:
            return np.asarray(replace(widened, **{field: values}).risks()[published] <= target)

        met = meets(candidates)
        first = met.argmax(-1, keepdims=True)
        last = len(candidates) - 1 - met[..., ::-1].argmax(-1, keepdims=True)
        least = _boundary(meets, candidates[first], candidates[np.maximum(first - 1, 0)])
        greatest = _boundary(
            meets, candidates[last], candidates[np.minimum(last + 1, len(candidates) - 1)]
        )
        return np.where(met.any(-1), least, np.nan), np.where(met.any(-1), greatest, np.nan)


_ARRAYS = [member.name for member in fields(Traffic) if member.type == Values]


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
