"""The range error of a GBAS on L1: the sum of the ground's, the aircraft's, the troposphere's and the ionosphere's.

These sigmas are the bounds from which protection levels are made, so they are larger than typical errors.
"""

from dataclasses import dataclass, replace
from typing import Literal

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
from reliability.sight import Approach, Sight

Ground = Literal["A", "B", "C"]

_GROUND = {
    "A": (0.50, 1.65, 14.3, 0.08),
    "B": (0.16, 1.07, 15.5, 0.08),
    "C": (0.15, 0.84, 15.5, 0.04),
}
_K_FFMD = {1: 6.86, 2: 5.762, 3: 5.810, 4: 5.847}
_K_MD = {1: 0.0, 2: 2.935, 3: 2.898, 4: 2.878}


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
    sigmas = Sigmas.GBAS
    systems = "G"

    @property
    def assumption(self) -> str:
        return (
            f"GAD-{self.ground} with {self.receivers} reference receivers, {airborne_remark(self.airborne)}; "
            f"the reference point is {self.distance_m:g} m beyond the site, and the aircraft {self.height_m:g} m "
            "above it unless it is on the glide path. Unchecked: the formulas for the residual "
            f"troposphere and ionosphere and all three protection levels; Kffmd {self.k_ffmd:g}, Kmd {self.k_md:g}, "
            f"sigma_N {self.refractivity_sigma:g}, h0 {self.scale_height_m:g} m, sigma_vig {self.gradient_mm_km:g} "
            f"mm/km, v_air {self.speed_m_s:g} m/s, P {self.ephemeris_p:g}, "
            f"Kmd_e {self.ephemeris_k:g}. Smoothing is over {self.smoothing_s:g} s. A prediction has no B values: each "
            f"receiver's vertical and lateral B term is taken as {self.b_value_k:g} times its fault-free standard "
            "deviation. Ionospheric threats (storm gradients, plasma bubbles, and the geometry screening that they "
            "need) and the ground's share of the continuity budget are not modelled. Annex 10 has a provider "
            "assume AAD-A, which is gbas.airborne = 'A'."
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
        if approach.distance_m is None:
            return self
        return replace(
            self, distance_m=self.distance_m + approach.distance_m, height_m=approach.height_m
        )

    def variance_m2(self, sight: Sight) -> Floats:
        return self.on(sight.approach).at_sine(sight.sky.up)

    def at_sine(self, sine: Floats) -> Floats:
        """The variance in square metres. The residual troposphere and ionosphere are unchecked."""
        zenith_m = (
            self.refractivity_sigma
            * self.scale_height_m
            * -1e-6
            * np.expm1(-self.height_m / self.scale_height_m)
        )
        vertical_m = (
            self.gradient_mm_km * 1e-6 * (self.distance_m + 2 * self.smoothing_s * self.speed_m_s)
        )
        residual = zenith_m**2 / (0.002 + sine * sine) + vertical_m**2 * obliquity_squared(sine)
        airborne = airborne_variance_m2(elevation_deg(sine), self.airborne)
        return np.asarray(self.ground_variance_m2(sine) + airborne + residual)
