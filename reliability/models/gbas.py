"""The range error of a GBAS on L1: the sum of the ground's, the aircraft's, the troposphere's and the ionosphere's.

These sigmas are the bounds from which protection levels are made, so they are larger than typical errors.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from reliability.arrays import Floats
from reliability.models.base import (
    Airborne,
    RangeModel,
    Sigmas,
    airborne_remark,
    airborne_variance_m2,
    elevation_deg,
    obliquity_squared,
)
from reliability.models.threats import Threat
from reliability.sight import Approach, Sight

Ground = Literal["A", "B", "C"]

_GROUND = {
    "A": (0.50, 1.65, 14.3, 0.08),
    "B": (0.16, 1.07, 15.5, 0.08),
    "C": (0.15, 0.84, 15.5, 0.04),
}
_K_FFMD = {1: 6.86, 2: 5.762, 3: 5.810, 4: 5.847}
_K_MD = {1: 0.0, 2: 2.935, 3: 2.898, 4: 2.878}


class Screening(NamedTuple):
    """How a station screens the geometry. `reliability.kernel.screening` has the method."""

    threat: Threat
    inflation: str  # "sigma-vig" or "p"
    val_m: float
    tolerable_error_m: float
    opposite_share: float
    most_lacking: int
    stride: int = 1  # so many steps of inflation at a time


@dataclass(frozen=True)
class GbasL1(RangeModel):
    """GBAS for an aircraft `distance_m` from the reference point and `height_m` above it."""

    ground: Ground
    airborne: Airborne
    receivers: int
    distance_m: float
    height_m: float
    refractivity_sigma: float
    scale_height_m: float
    gradient_mm_km: float
    speed_m_s: float
    smoothing_s: float
    ephemeris_p: float
    ephemeris_k: float
    b_value_k: float
    max_distance_km: float = 0.0  # 0 is no limit
    screening: Screening | None = None
    sigmas = Sigmas.GBAS
    systems = "G"

    @property
    def assumption(self) -> str:
        return (
            f"GAD-{self.ground} with {self.receivers} reference receivers, {airborne_remark(self.airborne)}. "
            "Unchecked: the formulas for the residual "
            f"troposphere and ionosphere and all three protection levels; Kffmd {self.k_ffmd:g}, Kmd {self.k_md:g}, "
            f"sigma_N {self.refractivity_sigma:g}, h0 {self.scale_height_m:g} m, sigma_vig {self.gradient_mm_km:g} "
            f"mm/km, v_air {self.speed_m_s:g} m/s, P {self.ephemeris_p:g}, "
            f"Kmd_e {self.ephemeris_k:g}. Smoothing is over {self.smoothing_s:g} s. A prediction has no B values: each "
            f"receiver's vertical and lateral B term is taken as {self.b_value_k:g} times its fault-free standard "
            "deviation. P and Kmd_e have no source at their defaults; take them from the station."
        )

    @property
    def k_ffmd(self) -> float:
        return _K_FFMD[self.receivers]

    @property
    def k_md(self) -> float:
        return _K_MD[self.receivers]

    def ground_variance_m2(self, sine: Floats) -> Floats:
        """[Annex 10] App. B, Table B-74."""
        elevation = elevation_deg(sine)
        a0, a1, theta0, a2 = _GROUND[self.ground]
        receiver_m = a0 + a1 * np.exp(-elevation / theta0)
        if self.ground == "C":
            receiver_m = np.where(elevation <= 35.0, 0.24, receiver_m)
        return np.asarray(receiver_m**2 / self.receivers + a2**2)

    def b_variance_m2(self, sine: Floats) -> Floats:
        """A B value's fault-free variance, which is also what H1 adds to the total."""
        return (
            self.ground_variance_m2(sine) / (self.receivers - 1)
            if self.receivers > 1
            else np.zeros_like(sine)
        )

    def on(self, approach: Approach) -> "GbasL1":
        """For an aircraft at this point of the glide path."""
        if approach.from_station_m:
            distance_m, height_m = approach.from_station_m
            return replace(self, distance_m=distance_m, height_m=height_m)
        if approach.distance_m is None:
            return self
        return replace(
            self, distance_m=self.distance_m + approach.distance_m, height_m=approach.height_m
        )

    def variance_m2(self, sight: Sight) -> Floats:
        aircraft = self.on(sight.approach)
        if 0 < 1000 * self.max_distance_km < aircraft.distance_m:
            return np.full(len(sight.sky.up), np.inf)
        return aircraft.at_sine(sight.sky.up)

    @property
    def zenith_m(self) -> float:
        """The residual troposphere. The formula is unchecked."""
        return float(
            self.refractivity_sigma
            * self.scale_height_m
            * -1e-6
            * np.expm1(-self.height_m / self.scale_height_m)
        )

    @property
    def reach_m(self) -> float:
        """Over which an ionospheric gradient acts: the smoothing filter remembers where the aircraft was."""
        return self.distance_m + 2 * self.smoothing_s * self.speed_m_s

    def noise_m2(self, sine: Floats) -> Floats:
        """The ground's and the aircraft's variance."""
        return self.ground_variance_m2(sine) + airborne_variance_m2(
            elevation_deg(sine), self.airborne
        )

    def at_sine(self, sine: Floats) -> Floats:
        """The variance in square metres. The residual ionosphere is unchecked."""
        vertical_m = self.gradient_mm_km * 1e-6 * self.reach_m
        residual = self.zenith_m**2 / (0.002 + sine * sine) + vertical_m**2 * obliquity_squared(
            sine
        )
        return np.asarray(self.noise_m2(sine) + residual)
