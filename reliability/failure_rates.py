"""From failure rates to probabilities, and equipment in series."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Floats, Service

# The means that the 1999 paper found in the outages of July 1995 to November 1997.
GPS_MTBF_H = 2728 + 32 / 60 + 13 / 3600
GPS_MTTR_H = 15 + 3 / 60 + 41 / 3600


def down_probability(mtbf_h: ArrayLike, mttr_h: ArrayLike) -> Floats:
    """The share of time that a source is out of service. [IEICE 1999] eq. (12)."""
    return np.asarray(np.divide(mttr_h, np.add(mtbf_h, mttr_h)))


def loss_probability(mtbf_h: ArrayLike, window_s: float) -> Floats:
    """The chance that a working source fails within the window. [IEICE 1999] eq. (10)."""
    return np.asarray(-np.expm1(-np.divide(window_s / 3600, mtbf_h)))


def in_series(service: Service, elements: Sequence[tuple[float, float]], window_s: float) -> Service:
    """The service when each element, given by its MTBF and MTTR in hours, must work too."""
    for mtbf_h, mttr_h in elements:
        down, loss = down_probability(mtbf_h, mttr_h), loss_probability(mtbf_h, window_s)
        service = Service(
            service.unavailability + (1 - service.unavailability) * down,
            service.continuity_risk + (1 - service.continuity_risk) * loss,
            service.unavailability_bound * (1 - down),
            service.continuity_bound * (1 - loss),
        )
    return service
