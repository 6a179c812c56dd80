"""Range-error models: the variance of a corrected pseudorange, from the sine of its elevation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Floats
from reliability.errors import ModelError

SIGMA_RANGE_M = (0.01, 1000.0)
_SHELL = 6_378_137.0 / (6_378_137.0 + 350_000.0)


class RangeModel(Protocol):
    @property
    def family(self) -> str:
        """What its sigmas mean: "accuracy", "sbas" or "gbas" integrity bounds, or the "user" decides."""

    @property
    def systems(self) -> str:
        """The letters of the systems whose satellites it corrects; empty for any."""

    @property
    def assumption(self) -> str:
        """What a reader of the result must know about it."""

    def variance_m2(self, sine: Floats) -> Floats: ...


def elevation_deg(sine: Floats) -> Floats:
    return np.asarray(np.arcsin(np.minimum(sine, 1.0)) * (180 / np.pi))


def obliquity_squared(sine: Floats) -> Floats:
    """F squared, for a thin ionosphere at 350 km."""
    return 1.0 / (1 - _SHELL**2 + _SHELL**2 * (sine * sine))


@dataclass(frozen=True)
class WalterEnge:
    """The WAAS model of 1995, which reproduces the 1999 paper's results."""

    scale: float = 1.0
    family: ClassVar[str] = "accuracy"
    systems: ClassVar[str] = ""

    @property
    def assumption(self) -> str:
        if self.scale != 1.0:
            return "the inferred curve of sbas-1999 (its obliquity factor is unchecked) times 0.52/1.08."
        return (
            "the Walter and Enge (1995) curve, inferred to be the 1999 paper's lost figure 1; "
            "its constants are second-hand and its obliquity factor is unchecked."
        )

    def variance_m2(self, sine: Floats) -> Floats:
        udre, uive, snr, m45, trv = (self.scale**2 * sigma_m**2 for sigma_m in (0.5, 0.5, 0.22, 0.22, 0.15))
        with np.errstate(divide="ignore"):  # 1/tan^2 = 1/sin^2 - 1
            return (udre + snr - m45) + uive * obliquity_squared(sine) + (m45 + trv) / (sine * sine)


@dataclass(frozen=True)
class SigmaTable:
    """The user's sigma by elevation, linear between the points."""

    elevation_deg: tuple[float, ...]
    sigma_m: tuple[float, ...]
    family: ClassVar[str] = "user"
    systems: ClassVar[str] = ""
    assumption: ClassVar[str] = "the study's own table of sigma by elevation: linear between its points, level after."

    def variance_m2(self, sine: Floats) -> Floats:
        return np.asarray(np.interp(elevation_deg(sine), self.elevation_deg, self.sigma_m) ** 2)


@dataclass(frozen=True)
class SigmaFunction:
    """The user's function from elevation in degrees to sigma in metres, for arrays or single numbers."""

    name: str
    function: Callable[..., ArrayLike]
    family: ClassVar[str] = "user"
    systems: ClassVar[str] = ""
    assumption: ClassVar[str] = "a Python function, which the result does not hold; a rerun needs it again."

    def variance_m2(self, sine: Floats) -> Floats:
        elevation = elevation_deg(sine)
        try:
            try:
                values: Any = self.function(elevation.copy())
            except (TypeError, ValueError):
                values = [self.function(float(one)) for one in elevation]
            sigma_m = np.broadcast_to(np.asarray(values, float), elevation.shape)
        except Exception as error:
            raise ModelError(f"model {self.name} gave no sigma for each elevation: {error!r}") from error
        low, high = SIGMA_RANGE_M
        if (bad := ~((sigma_m >= low) & (sigma_m <= high) | (sigma_m == np.inf))).any():
            raise ModelError(
                f"model {self.name} gave sigma {sigma_m[bad][0]:g} m at {elevation[bad][0]:.1f} degrees; "
                f"it must be {low:g} to {high:g}, or infinite for an unusable satellite"
            )
        return np.asarray(sigma_m**2)
