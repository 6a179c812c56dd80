"""Curves of range error against elevation: the 1999 paper's, and the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Floats
from reliability.errors import ModelError
from reliability.kernel.compiler import compiled, unsigned
from reliability.models.base import Curve, Sigmas, elevation_deg, obliquity_squared

SIGMA_RANGE_M = (0.01, 1000.0)


@dataclass(frozen=True)
class WalterEnge(Curve):
    """The WAAS model of [Walter 1995], which reproduces the results of [IEICE 1999]."""

    scale: float = 1.0
    sigmas = Sigmas.ACCURACY

    @property
    def assumption(self) -> str:
        if self.scale != 1.0:
            return "the inferred curve of sbas-1999 (its obliquity factor is unchecked) times 0.52/1.08."
        return (
            "the Walter and Enge (1995) curve, inferred from its results to be the 1999 paper's; "
            "its constants are second-hand and its obliquity factor is unchecked."
        )

    def at_sine(self, sine: Floats) -> Floats:
        variance_m2 = np.array(sine, float, order="C")
        _walter_enge(variance_m2.reshape(-1), self.scale)
        return variance_m2


@compiled
def _walter_enge(values: Floats, scale: float) -> None:
    """In place, from the sine of the elevation to the variance."""
    udre, uive, snr, m45, trv = 0.5**2, 0.5**2, 0.22**2, 0.22**2, 0.15**2
    for at in range(unsigned(len(values))):
        sine = values[at]  # and 1/tan^2 = 1/sin^2 - 1
        values[at] = scale**2 * (
            (udre + snr - m45) + uive * obliquity_squared(sine) + (m45 + trv) / (sine * sine)
        )


@dataclass(frozen=True)
class SigmaTable(Curve):
    """The user's sigma by elevation, linear between the points."""

    elevation_deg: tuple[float, ...]
    sigma_m: tuple[float, ...]
    sigmas = Sigmas.OWN
    assumption = (
        "the study's own table of sigma by elevation: linear between its points, level after."
    )

    def at_sine(self, sine: Floats) -> Floats:
        return np.asarray(np.interp(elevation_deg(sine), self.elevation_deg, self.sigma_m) ** 2)


@dataclass(frozen=True)
class SigmaFunction(Curve):
    """The user's function from elevation in degrees to sigma in metres, for arrays or single numbers."""

    name: str
    function: Callable[..., ArrayLike]
    sigmas = Sigmas.OWN
    assumption = "a Python function, which the result does not hold; a rerun needs it again."

    def at_sine(self, sine: Floats) -> Floats:
        elevation = elevation_deg(sine)
        try:
            try:
                values: Any = self.function(elevation.copy())
            except (TypeError, ValueError):
                values = [self.function(float(angle)) for angle in elevation]
            sigma_m = np.broadcast_to(np.asarray(values, float), elevation.shape)
        except Exception as error:
            raise ModelError(
                f"model {self.name} gave no sigma for each elevation: {error!r}"
            ) from error
        low, high = SIGMA_RANGE_M
        if (bad := ~((sigma_m >= low) & (sigma_m <= high) | (sigma_m == np.inf))).any():
            raise ModelError(
                f"model {self.name} gave sigma {sigma_m[bad][0]:g} m at {elevation[bad][0]:.1f} degrees; "
                f"it must be {low:g} to {high:g}, or infinite for an unusable satellite"
            )
        return np.asarray(sigma_m**2)
