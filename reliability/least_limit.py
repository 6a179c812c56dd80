"""The least vertical limit from which every larger one meets a requirement. [IEICE 1999] 4.3.

Availability only rises with the limit. Continuity does not: a failure state that has just begun to pass is lost by
any further failure. So the limits are searched from the top down, in ranges, and a range is passed over only if no
limit in it can fail. Limits are counted in whole millimetres.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats, Service

HIGHEST_MM = 1_000_000
_RANGES = 12  # into which a range is cut


class LeastLimits(NamedTuple):
    """In metres; NaN where even the highest limit fails."""

    for_availability_m: float
    for_continuity_m: float


def least_limits(
    service_at: Callable[[Floats], Service],
    most_unavailability: float,
    most_risk: float,
    any_loss: Floats,
) -> LeastLimits:
    """For one receiver. `service_at` gives its whole period for some limits in metres, and `any_loss` is, by epoch,
    the probability that anything fails within the window.
    """

    @cache
    def cut(low_mm: int, high_mm: int) -> tuple[list[int], Service]:
        ends_mm = np.unique(np.geomspace(low_mm, high_mm, _RANGES + 1).round().astype(int))
        return ends_mm.tolist(), service_at(ends_mm / 1000)

    def are_available(service: Service) -> Bools:
        return np.asarray(service.unavailability.mean(1) <= most_unavailability)

    def are_continuous(service: Service) -> Bools:
        return np.asarray(np.fmax.reduce(_most_risk_up_to_next(service, any_loss), 1) <= most_risk)

    def search(are_safe: Callable[[Service], Bools], low_mm: int, high_mm: int) -> int:
        """The top of the highest range that fails, or 0 if none does."""
        ends_mm, service = cut(low_mm, high_mm)
        for (low, high), is_safe in reversed(
            list(zip(pairwise(ends_mm), are_safe(service), strict=False))
        ):
            if not is_safe and (found := high if high - low == 1 else search(are_safe, low, high)):
                return found
        return 0

    def least_m(are_safe: Callable[[Service], Bools]) -> float:
        if not are_safe(cut(1, HIGHEST_MM)[1])[-1]:
            return np.nan
        return max(search(are_safe, 1, HIGHEST_MM), 1) / 1000

    return LeastLimits(least_m(are_available), least_m(are_continuous))


def _most_risk_up_to_next(service: Service, any_loss: Floats) -> Floats:
    """By limit and epoch, a bound on the risk at every limit from this one to the next.

    A state that passes at this limit is no more easily lost at a higher one. A state that passes only at the next is
    lost, at worst, by any failure.
    """
    available = 1 - service.unavailability
    at_most = available + service.unavailability_bound
    at_next = np.r_[at_most[1:], at_most[-1:]]
    risk = np.nan_to_num(service.continuity_risk)
    with np.errstate(invalid="ignore"):  # where there is no service, there is none to lose
        return np.asarray(risk + (1 - available / at_next) * np.maximum(any_loss - risk, 0.0))
