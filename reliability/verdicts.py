"""The rule that turns the results of several skies into one verdict, allowing for the error of the service's model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Bools

MET = "met"
DEPENDS = "depends"
NOT_MET = "not met"
CANNOT_TELL = "cannot tell"


class Passes(NamedTuple):
    """Whether the requirement is met, by sky and site."""

    as_modelled: Bools
    if_worse: Bools  # with the protection levels higher by the model's stated error
    if_better: Bools


def verdicts(passes: Passes) -> NDArray[np.str_]:
    """By site. "Most" skies means more than half.

    Met: every sky passes, and most still do at the worse end. Not met: no sky passes, and most still fail at the
    better end. Anything between depends on the sky or on the model's error.
    """
    is_met = passes.as_modelled.all(0) & (passes.if_worse.mean(0) > 0.5)
    is_missed = ~passes.as_modelled.any(0) & (passes.if_better.mean(0) < 0.5)
    return np.select([is_met, is_missed], [MET, NOT_MET], DEPENDS)
