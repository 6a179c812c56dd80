"""How far a prediction of a real SBAS can be off, and what availability a short record can support."""

from collections.abc import Iterable

APPROACH_S = 150.0  # the length of an approach, which is taken as one trial
SKY_REPEATS_S = 23 * 3600.0  # a sidereal day, less room for a receiver's warm-up and short gaps
PROFILE_SUPPORTS_BELOW = 0.999  # a profile leaves out storms and outages of the ground segment
SKIES_SUPPORT = (
    0.9999  # rarer losses come from states of the constellation that a few almanacs do not hold
)

# The least that a stated error reaches down to. It reaches as far up, to the reciprocal.
_USUAL_RATIO = 0.85
_RATIO_ON_LITTLE_EVIDENCE = 0.8
_RATIO_AFTER_A_CHANGE = 0.72  # what the one change that we have seen did to MSAS
LITTLE_EVIDENCE_H = 2.0


def stated_ratios(
    unseen: Iterable[float], hours: float, has_changed: bool = False
) -> tuple[float, float]:
    """The range of a profile's VPL over the broadcast's, from its ratios in hours that it was not fitted to.

    A few hours cannot show how far other days differ. So the range is never narrower than 15% either way. It is wider
    if there are under two hours, and wider again if the service is known to have changed.
    """
    least = _RATIO_ON_LITTLE_EVIDENCE if hours < LITTLE_EVIDENCE_H else _USUAL_RATIO
    if has_changed:
        least = _RATIO_AFTER_A_CHANGE
    ratios = [least, 1 / least, *unseen]
    return round(min(ratios), 2), round(max(ratios), 2)


def supported_availability(period_s: float) -> float:
    """The most that a period without any loss shows, at 95% confidence: 1 - 3/n for n approaches.

    That takes successive approaches as independent, which they are not, so it is an upper limit.
    """
    return max(1 - 3 * APPROACH_S / period_s, 0.0)
