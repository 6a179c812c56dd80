"""SBAS with one error index for every satellite and place. Its sigmas are integrity bounds, not accuracies."""

from dataclasses import dataclass
from math import sqrt

from reliability.arrays import Floats
from reliability.models.base import (
    Airborne,
    Curve,
    Sigmas,
    airborne_remark,
    airborne_variance_m2,
    elevation_deg,
    obliquity_squared,
    troposphere_variance_m2,
)

UDRE_VARIANCE_M2 = (
    0.0520, 0.0924, 0.1444, 0.2830, 0.4678, 0.8315, 1.2992, 1.8709, 2.5465, 3.3260, 5.1968, 20.7870,
)  # fmt: skip
GIVE_VARIANCE_M2 = (
    0.0084, 0.0333, 0.0749, 0.1331, 0.2079, 0.2994, 0.4075, 0.5322, 0.6735, 0.8315, 1.1974, 1.8709, 3.3260,
    20.7870, 187.0826,
)  # fmt: skip
DFRE_SIGMA_M = (0.625, 0.75, 0.875, 1.0, 1.125, 1.5, 1.75, 2.0, 2.25, 2.5, 3.0, 3.5, 4.0, 7.0, 10.0)
_L1 = 1575.42
_L5 = 1176.45
DUAL_FREQUENCY_GAIN = (_L1**4 + _L5**4) / (_L1**2 - _L5**2) ** 2


def degraded_m2(variance_m2: float, degradation_m: float, rss: bool) -> float:
    """Degradation adds to the sigma, unless the broadcast's RSS flag is set. [Annex 10] App. B, pp. 45 and 46."""
    if rss:
        return variance_m2 + degradation_m**2
    return variance_m2 + degradation_m * (degradation_m + 2 * sqrt(variance_m2))


def _degradation_remark(degradation_m: float, rss: bool) -> str:
    return f"degradation {degradation_m:g} m, added {'in squares' if rss else 'linearly'}"


@dataclass(frozen=True)
class SbasL1(Curve):
    """DO-229, with one UDRE for every satellite and one GIVE for every pierce point. [MAAST] usr_vhpl."""

    udrei: int
    givei: int
    airborne: Airborne
    degradation_m: float
    rss_udre: bool = False
    sigmas = Sigmas.SBAS
    systems = "G"

    @property
    def assumption(self) -> str:
        return (
            f"DO-229 with UDREI {self.udrei} and GIVEI {self.givei} everywhere, {airborne_remark(self.airborne)}, "
            f"{_degradation_remark(self.degradation_m, self.rss_udre)}. A receiver also needs a geostationary "
            "satellite in view, which is taken for granted."
        )

    def at_sine(self, sine: Floats) -> Floats:
        fast_long_term = degraded_m2(
            UDRE_VARIANCE_M2[self.udrei], self.degradation_m, self.rss_udre
        )
        ionosphere = GIVE_VARIANCE_M2[self.givei] * obliquity_squared(sine)
        airborne = airborne_variance_m2(elevation_deg(sine), self.airborne)
        return fast_long_term + ionosphere + airborne + troposphere_variance_m2(sine)


@dataclass(frozen=True)
class SbasL1L5(Curve):
    """ED-259: dual frequency, so no ionospheric grid. [MAAST] init_L5mops."""

    udrei: int
    dfrei: int | None  # without one, the clock and orbit variance is that of the UDREI
    airborne: Airborne
    degradation_m: float
    rss_udre: bool = False
    sigmas = Sigmas.SBAS
    systems = "GE"
    needs_l5 = True

    @property
    def assumption(self) -> str:
        index = (
            f"the variance of UDREI {self.udrei}"
            if self.dfrei is None
            else f"DFREI {self.dfrei} of the default table"
        )
        return (
            f"ED-259 with {index} for every satellite that sends L1 and L5, "
            f"{airborne_remark(self.airborne)}, {_degradation_remark(self.degradation_m, self.rss_udre)}. "
            "A provider broadcasts its own DFRE table and its own way of adding degradation."
        )

    def at_sine(self, sine: Floats) -> Floats:
        elevation = elevation_deg(sine)
        clock_orbit = (
            UDRE_VARIANCE_M2[self.udrei] if self.dfrei is None else DFRE_SIGMA_M[self.dfrei] ** 2
        )
        ionosphere = (40 / (261 + elevation**2) + 0.018) ** 2
        airborne = DUAL_FREQUENCY_GAIN * airborne_variance_m2(elevation, self.airborne)
        clock_orbit = degraded_m2(clock_orbit, self.degradation_m, self.rss_udre)
        return clock_orbit + ionosphere + airborne + troposphere_variance_m2(sine)
