"""The words of an assessment: its operations, its verdicts, and how a range of availability is written."""

import numpy as np
from numpy.typing import ArrayLike

from outputs.tables import format_availability

OPERATIONS = {"lnav": "LNAV", "lpv": "LPV", "lpv200": "LPV-200", "gast-c": "GBAS CAT I"}
VERDICTS = ("not met", "cannot tell", "depends", "met")  # from the worst
DIAGNOSIS = {
    "cause": "what is to blame",
    "when": "when in the day it fails",
    "leans_on": "the satellites that it leans on",
    "remedy": "what would meet it",
}
_FINEST = 1e-5  # six days of sky cannot tell smaller losses apart


def rough_availability(unavailability: float) -> str:
    """To two digits of the loss, and never better than it is."""
    if unavailability < _FINEST:
        return f"over {1 - _FINEST}"
    scale = 10.0 ** (np.floor(np.log10(unavailability)) - 1)
    return format_availability(min(float(np.ceil(round(unavailability / scale, 9)) * scale), 1.0))


def availability_range(unavailabilities: ArrayLike) -> str:
    """From the worst to the best, like "0.981 to 0.9995"; a dash if nothing was computed."""
    if np.isnan(worst := float(np.max(unavailabilities))):
        return "-"
    return " to ".join(
        dict.fromkeys(map(rough_availability, (worst, float(np.min(unavailabilities)))))
    )
