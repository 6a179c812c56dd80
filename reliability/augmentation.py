"""Today's SBAS and GBAS range-error models. Their sigmas are integrity bounds, not accuracies."""

from dataclasses import dataclass
from math import sqrt
from typing import ClassVar, Literal

import numpy as np

from reliability.arrays import Floats
from reliability.range_errors import elevation_deg, obliquity_squared

Airborne = Literal["A", "B"]
Ground = Literal["A", "B", "C"]

UDRE_VARIANCE_M2 = (
    0.0520, 0.0924, 0.1444, 0.2830, 0.4678, 0.8315, 1.2992, 1.8709, 2.5465, 3.3260, 5.1968, 20.7870,
)  # fmt: skip
GIVE_VARIANCE_M2 = (
    0.0084, 0.0333, 0.0749, 0.1331, 0.2079, 0.2994, 0.4075, 0.5322, 0.6735, 0.8315, 1.1974, 1.8709, 3.3260,
    20.7870, 187.0826,
)  # fmt: skip
DFRE_SIGMA_M = (0.625, 0.75, 0.875, 1.0, 1.125, 1.5, 1.75, 2.0, 2.25, 2.5, 3.0, 3.5, 4.0, 7.0, 10.0)
_L1, _L5 = 1575.42, 1176.45
DUAL_FREQUENCY_GAIN = (_L1**4 + _L5**4) / (_L1**2 - _L5**2) ** 2

_NOISE = {"A": (0.15, 0.43, 6.9), "B": (0.11, 0.13, 4.0)}
_GROUND = {"A": (0.50, 1.65, 14.3, 0.08), "B": (0.16, 1.07, 15.5, 0.08), "C": (0.15, 0.84, 15.5, 0.04)}
_K_FFMD = {1: 6.86, 2: 5.762, 3: 5.810, 4: 5.847}
_K_MD = {1: 0.0, 2: 2.935, 3: 2.898, 4: 2.878}


def airborne_variance_m2(elevation: Floats, designator: Airborne) -> Floats:
    floor_m, rise_m, scale_deg = _NOISE[designator]
    noise_m = floor_m + rise_m * np.exp(elevation * (-1 / scale_deg))
    multipath_m = 0.13 + 0.53 * np.exp(elevation * -0.1)
    return np.asarray(noise_m**2 + multipath_m**2)


def troposphere_variance_m2(sine: Floats) -> Floats:
    return (0.12 * 1.001) ** 2 / (0.002001 + sine * sine)


def degraded_m2(variance_m2: float, degradation_m: float, rss: bool) -> float:
    """Degradation adds to the sigma, unless the broadcast's RSS flag is set. [Annex 10] App. B, pp. 45 and 46."""
    if rss:
        return variance_m2 + degradation_m**2
    return variance_m2 + degradation_m * (degradation_m + 2 * sqrt(variance_m2))


def _degradation_remark(degradation_m: float, rss: bool) -> str:
    return f"degradation {degradation_m:g} m, added {'in squares' if rss else 'linearly'}"


def _airborne_remark(designator: Airborne) -> str:
    return f"AAD-{designator}" + (" (that label is unchecked)" if designator == "A" else "")


@dataclass(frozen=True)
class SbasL1:
    """DO-229, with one UDRE for every satellite and one GIVE for every pierce point."""

    udrei: int
    givei: int
    airborne: Airborne
    degradation_m: float
    rss_udre: bool = False
    family: ClassVar[str] = "sbas"
    systems: ClassVar[str] = "G"

    @property
    def assumption(self) -> str:
        return (
            f"DO-229 with UDREI {self.udrei} and GIVEI {self.givei} everywhere, {_airborne_remark(self.airborne)}, "
            f"{_degradation_remark(self.degradation_m, self.rss_udre)}. A receiver also needs a geostationary "
            "satellite in view, which is taken for granted."
        )

    def variance_m2(self, sine: Floats) -> Floats:
        fast_long_term = degraded_m2(UDRE_VARIANCE_M2[self.udrei], self.degradation_m, self.rss_udre)
        ionosphere = GIVE_VARIANCE_M2[self.givei] * obliquity_squared(sine)
        airborne = airborne_variance_m2(elevation_deg(sine), self.airborne)
        return fast_long_term + ionosphere + airborne + troposphere_variance_m2(sine)


@dataclass(frozen=True)
class SbasL1L5:
    """ED-259: dual frequency, so no ionospheric grid."""

    udrei: int
    dfrei: int | None  # without one, the clock and orbit variance is that of the UDREI
    airborne: Airborne
    degradation_m: float
    rss_udre: bool = False
    family: ClassVar[str] = "sbas"
    systems: ClassVar[str] = "GE"

    @property
    def assumption(self) -> str:
        index = (
            f"the variance of UDREI {self.udrei}" if self.dfrei is None else f"DFREI {self.dfrei} of the default table"
        )
        return (
            f"ED-259 with {index} for every satellite, each taken to send L1 and L5, "
            f"{_airborne_remark(self.airborne)}, {_degradation_remark(self.degradation_m, self.rss_udre)}. "
            "A provider broadcasts its own DFRE table and its own way of adding degradation."
        )

    def variance_m2(self, sine: Floats) -> Floats:
        elevation = elevation_deg(sine)
        clock_orbit = UDRE_VARIANCE_M2[self.udrei] if self.dfrei is None else DFRE_SIGMA_M[self.dfrei] ** 2
        ionosphere = (40 / (261 + elevation**2) + 0.018) ** 2
        airborne = DUAL_FREQUENCY_GAIN * airborne_variance_m2(elevation, self.airborne)
        clock_orbit = degraded_m2(clock_orbit, self.degradation_m, self.rss_udre)
        return clock_orbit + ionosphere + airborne + troposphere_variance_m2(sine)


@dataclass(frozen=True)
class GbasL1:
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
    family: ClassVar[str] = "gbas"
    systems: ClassVar[str] = "G"

    @property
    def assumption(self) -> str:
        return (
            f"GAD-{self.ground} with {self.receivers} reference receivers, {_airborne_remark(self.airborne)}; "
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
        elevation = elevation_deg(sine)
        a0, a1, theta0, a2 = _GROUND[self.ground]
        receiver_m = a0 + a1 * np.exp(-elevation / theta0)
        if self.ground == "C":
            receiver_m = np.where(elevation <= 35.0, 0.24, receiver_m)
        return np.asarray(receiver_m**2 / self.receivers + a2**2)

    def b_variance_m2(self, sine: Floats) -> Floats:
        """A B value's fault-free variance, which is also what H1 adds to the total."""
        return self.ground_variance_m2(sine) / (self.receivers - 1) if self.receivers > 1 else np.zeros_like(sine)

    def variance_m2(self, sine: Floats) -> Floats:
        zenith_m = (
            self.refractivity_sigma * self.scale_height_m * -1e-6 * np.expm1(-self.height_m / self.scale_height_m)
        )
        vertical_m = self.gradient_mm_km * 1e-6 * (self.distance_m + 2 * self.smoothing_s * self.speed_m_s)
        residual = zenith_m**2 / (0.002 + sine * sine) + vertical_m**2 * obliquity_squared(sine)
        airborne = airborne_variance_m2(elevation_deg(sine), self.airborne)
        return np.asarray(self.ground_variance_m2(sine) + airborne + residual)
