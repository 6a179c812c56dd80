"""What an operation asks of the navigation service."""

from dataclasses import dataclass

import numpy as np

from reliability.arrays import Floats
from reliability.errors import ModelError

ACCURACY_K = 2.0  # Table 1 gives its limits at two sigma
SBAS_K_VERTICAL, SBAS_K_HORIZONTAL = 5.33, 6.0
_FOOT_M = 0.3048


@dataclass(frozen=True)
class Requirement:
    title: str
    family: str  # the limits apply to "accuracy", or to "sbas" or "gbas" protection levels
    horizontal_m: float
    vertical_m: float
    continuity_risk: float
    window_s: float


REQUIREMENTS = {
    "cat1": Requirement("CAT I", "accuracy", 16.0, 4.0, 8e-6, 15.0),
    "cat2": Requirement("CAT II", "accuracy", 6.5, 1.7, 4e-6, 15.0),
    "cat3": Requirement("CAT III", "accuracy", 3.9, 0.8, 2e-6, 30.0),
    "lpv": Requirement("LPV", "sbas", 40.0, 50.0, 8e-6, 15.0),
    "apv2": Requirement("APV-II", "sbas", 40.0, 20.0, 8e-6, 15.0),
    "lpv200": Requirement("LPV-200", "sbas", 40.0, 35.0, 8e-6, 15.0),
    "gast-c": Requirement("GAST C", "gbas", 40.0, 10.0, 8e-6, 15.0),
}
DEFAULT_MODELS = {"accuracy": ("sbas-1999", "gbas-1999"), "sbas": ("sbas-l1",), "gbas": ("gbas-l1",)}
_SIGMAS = {
    "accuracy": "are typical errors, not integrity bounds",
    "sbas": "are SBAS integrity bounds",
    "gbas": "are GBAS integrity bounds",
    "user": "lack the ground terms that GBAS protection levels need",
}
_JUDGES = {"accuracy": "95% accuracy", "sbas": "SBAS protection levels", "gbas": "GBAS protection levels"}


def check_pair(model: str, family: str, requirement: str) -> None:
    """Refuse a model whose sigmas do not mean what the requirement needs."""
    needed = REQUIREMENTS[requirement].family
    families = ("accuracy", "sbas") if family == "user" else (family,)
    if needed not in families:
        fitting = [name for name, other in REQUIREMENTS.items() if other.family in families]
        raise ModelError(
            f"model {model} does not belong with requirement {requirement}, which judges by {_JUDGES[needed]}: "
            f"its sigmas {_SIGMAS[family]}; use requirement {' or '.join(fitting)}, "
            f"or model {DEFAULT_MODELS[needed][0]}"
        )


def gbas_vertical_limit_m(fasval_m: Floats, above_threshold_m: float) -> Floats:
    """Annex 10, Table B-69, whose height is in feet."""
    height_ft = above_threshold_m / _FOOT_M
    return np.asarray(
        fasval_m + (0.0 if height_ft <= 200 else 0.02925 * height_ft - 5.85 if height_ft <= 1340 else 33.35)
    )


def gbas_lateral_limit_m(faslal_m: float, distance_m: float) -> float:
    """Annex 10, Table B-68."""
    return faslal_m + (0.0 if distance_m <= 873 else 0.0044 * distance_m - 3.85 if distance_m <= 7500 else 29.15)
