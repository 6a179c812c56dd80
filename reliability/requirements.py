"""What each kind of approach asks of navigation: its limits, its continuity risk, and what those limits apply to.

To add a requirement, add a row to REQUIREMENTS.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats
from reliability.errors import ModelError
from reliability.models.base import Sigmas
from reliability.sight import Approach

_FOOT_M = 0.3048


class Limits(NamedTuple):
    vertical_m: Floats  # each is a case
    horizontal_m: float

    def hold(self, vertical_m: Floats, horizontal_m: Floats) -> Bools:
        """By vertical limit and solution, whether both levels are within them."""
        return np.asarray(
            (vertical_m <= self.vertical_m[:, None]) & (horizontal_m <= self.horizontal_m)
        )


def fixed_limits(limits: Limits, approach: Approach) -> Limits:
    """The same all along the approach."""
    return limits


def gbas_limits(limits: Limits, approach: Approach) -> Limits:
    """FASVAL and FASLAL, grown along the glide path. [Annex 10] App. B, Tables B-68 and B-69."""
    if approach.distance_m is None:
        return limits
    height_ft = approach.height_m / _FOOT_M
    if height_ft <= 200:
        vertical_m = 0.0
    elif height_ft <= 1340:
        vertical_m = 0.02925 * height_ft - 5.85
    else:
        vertical_m = 33.35
    if approach.distance_m <= 873:
        lateral_m = 0.0
    elif approach.distance_m <= 7500:
        lateral_m = 0.0044 * approach.distance_m - 3.85
    else:
        lateral_m = 29.15
    return Limits(limits.vertical_m + vertical_m, limits.horizontal_m + lateral_m)


@dataclass(frozen=True)
class Measure:
    """What a requirement's limits apply to."""

    name: str
    accepts: tuple[Sigmas, ...]
    default_models: tuple[str, ...]
    levels: tuple[str, ...]  # the variables that hold its protection levels; none for accuracy
    caveat: str
    along: Callable[[Limits, Approach], Limits] = fixed_limits
    is_slow: bool = False


_UNTESTED = "The 95% accuracy limits are not tested: these sigmas are integrity bounds and would overstate the error."
ACCURACY = Measure(
    "2-sigma accuracy",
    (Sigmas.ACCURACY, Sigmas.OWN),
    ("sbas-1999", "gbas-1999"),
    (),
    "Only accuracy is judged, as in the 1999 paper. Today's CAT I to III also require integrity.",
)
SBAS_LEVELS = Measure(
    "SBAS protection levels", (Sigmas.SBAS, Sigmas.OWN), ("sbas-l1",), ("vpl", "hpl"), _UNTESTED
)
GBAS_LEVELS = Measure(
    "GBAS protection levels",
    (Sigmas.GBAS,),
    ("gbas-l1",),
    ("vpl", "lpl"),
    _UNTESTED,
    gbas_limits,
    is_slow=True,
)


@dataclass(frozen=True)
class Requirement:
    title: str
    measure: Measure
    horizontal_m: float
    vertical_m: float
    continuity_risk: float
    window_s: float

    @property
    def full_title(self) -> str:
        """One that cannot be taken for today's category of the same name."""
        return (
            f"{self.title} accuracy test of the 1999 paper"
            if self.measure is ACCURACY
            else self.title
        )


REQUIREMENTS = {  # [IEICE 1999] Table 1, and [Annex 10] Table 3.7.2.4-1
    "cat1": Requirement("CAT I", ACCURACY, 16.0, 4.0, 8e-6, 15.0),
    "cat2": Requirement("CAT II", ACCURACY, 6.5, 1.7, 4e-6, 15.0),
    "cat3": Requirement("CAT III", ACCURACY, 3.9, 0.8, 2e-6, 30.0),
    "lpv": Requirement("LPV", SBAS_LEVELS, 40.0, 50.0, 8e-6, 15.0),
    "apv2": Requirement("APV-II", SBAS_LEVELS, 40.0, 20.0, 8e-6, 15.0),
    "lpv200": Requirement("LPV-200", SBAS_LEVELS, 40.0, 35.0, 8e-6, 15.0),
    "gast-c": Requirement("GAST C", GBAS_LEVELS, 40.0, 10.0, 8e-6, 15.0),
}


def check_pair(model: str, sigmas: Sigmas, requirement: str) -> None:
    """Refuse a model whose sigmas do not mean what the requirement needs."""
    measure = REQUIREMENTS[requirement].measure
    if sigmas in measure.accepts:
        return
    fitting = " or ".join(
        name for name, other in REQUIREMENTS.items() if sigmas in other.measure.accepts
    )
    nature = f"judges by {measure.name}"
    way_out = f"use requirement {fitting}, or model {measure.default_models[0]}"
    if measure is ACCURACY:
        nature = f"is the 1999 paper's accuracy test, not today's {REQUIREMENTS[requirement].title}"
    if requirement in ("cat2", "cat3"):
        way_out = (
            f"today's CAT II and III are not modelled, and no SBAS serves them. For the paper's test use model "
            f"gbas-1999; for what {model} can serve, use requirement {fitting}"
        )
    raise ModelError(
        f"model {model} does not belong with requirement {requirement}, which {nature}: "
        f"the model's sigmas {sigmas.value}; {way_out}"
    )
