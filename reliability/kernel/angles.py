"""An arc tangent without branches or calls, so that a compiled loop can take several at a time."""

from math import copysign, pi, sqrt

import numpy as np

from reliability.arrays import Floats
from reliability.kernel.compiler import compiled, inlined, unsigned

_TAN_EIGHTH = sqrt(2) - 1
_SERIES = np.array([(-1) ** term / (2 * term + 1) for term in range(15, -1, -1)])


@inlined
def angle_deg(y: float, x: float) -> float:
    """As `degrees(atan2(y, x))`, within 1e-12 degrees. Symmetry leaves at most 22.5 degrees for Gregory's series."""
    is_steep = abs(y) > abs(x)
    low, high = (abs(x), abs(y)) if is_steep else (abs(y), abs(x))
    is_near_diagonal = low > _TAN_EIGHTH * high
    tangent = (low - high if is_near_diagonal else low) / (
        (low + high if is_near_diagonal else high) + 1e-300
    )
    total = 0.0
    for term in range(len(_SERIES)):
        total = total * (tangent * tangent) + _SERIES[term]
    angle = total * tangent * (180 / pi) + (45.0 if is_near_diagonal else 0.0)
    angle = 90 - angle if is_steep else angle
    return copysign(180 - angle if x < 0 else angle, y)


@compiled
def arc_sines_deg(sines: Floats) -> None:
    """In place. A sine that was rounded to above 1 gives 90."""
    for at in range(unsigned(len(sines))):
        sines[at] = angle_deg(sines[at], sqrt(max((1 - sines[at]) * (1 + sines[at]), 0.0)))
