"""What every range-error model provides, and the terms that several share."""

from abc import ABC, abstractmethod
from enum import Enum
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Floats
from reliability.kernel.angles import arc_sines_deg
from reliability.kernel.compiler import also_compiled
from reliability.sight import Sight

Airborne = Literal["A", "B"]

_SHELL = 6_378_137.0 / (6_378_137.0 + 350_000.0)
_NOISE = {"A": (0.15, 0.43, 6.9), "B": (0.11, 0.13, 4.0)}


class Sigmas(Enum):
    """What a model's sigmas mean."""

    ACCURACY = "are typical errors, not integrity bounds"
    SBAS = "are SBAS integrity bounds"
    GBAS = "are GBAS integrity bounds"
    OWN = "lack the ground terms that GBAS protection levels need"


class RangeModel(ABC):
    sigmas: ClassVar[Sigmas]
    systems: ClassVar[str] = ""  # the letters of those whose satellites it corrects; empty for any
    needs_l5: ClassVar[bool] = False

    @property
    @abstractmethod
    def assumption(self) -> str:
        """What a reader of the result must know about it."""

    @abstractmethod
    def variance_m2(self, sight: Sight) -> Floats:
        """For each entry of the sight's sky. Infinity means that the source cannot be used."""

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why it may leave a satellite unused, for a model that can say; the first is "used"."""
        return ()

    def highest_masks_deg(self, sight: Sight) -> Floats:
        """For each entry of the sight's sky, the highest mask under which it can still be used."""
        return elevation_deg(sight.sky.up)

    def explain(self, sight: Sight) -> NDArray[np.int8]:
        """For each entry of the sight's sky, its place in `reasons`."""
        return np.zeros(len(sight.sky.up), np.int8)


class Curve(RangeModel):
    """A model that depends on elevation alone."""

    @abstractmethod
    def at_sine(self, sine: Floats) -> Floats:
        """The variance in square metres, from the sine of the elevation."""

    def variance_m2(self, sight: Sight) -> Floats:
        return self.at_sine(sight.sky.up)


def elevation_deg(sine: Floats) -> Floats:
    """From its sine."""
    angles_deg = np.array(sine, float, order="C")
    arc_sines_deg(angles_deg.reshape(-1))
    return angles_deg


@also_compiled
def obliquity_squared(sine: Floats) -> Floats:
    """F squared, for a thin ionosphere at 350 km. [MAAST] obliquity2."""
    return 1.0 / (1 - _SHELL**2 + _SHELL**2 * (sine * sine))


def multipath_m(elevation: Floats) -> Floats:
    """The airframe's, by elevation in degrees. [MAAST] init_cnmp_mops."""
    return np.asarray(0.13 + 0.53 * np.exp(elevation * -0.1))


def airborne_variance_m2(elevation: Floats, designator: Airborne) -> Floats:
    """Receiver noise and multipath, by elevation in degrees. [MAAST] init_cnmp_mops."""
    floor_m, rise_m, scale_deg = _NOISE[designator]
    noise_m = floor_m + rise_m * np.exp(elevation * (-1 / scale_deg))
    return np.asarray(noise_m**2 + multipath_m(elevation) ** 2)


def troposphere_variance_m2(sine: Floats) -> Floats:
    """What the standard troposphere leaves uncorrected. [MAAST] af_trpmops."""
    return (0.12 * 1.001) ** 2 / (0.002001 + sine * sine)


def airborne_remark(designator: Airborne) -> str:
    """The designator as an assumption names it."""
    return "AAD-A (that label is unchecked)" if designator == "A" else "AAD-B"
