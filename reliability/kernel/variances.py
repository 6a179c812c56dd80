"""Limits on the position's variance, and the test of one more loss against them."""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats
from reliability.kernel.compiler import inlined
from reliability.kernel.lanes import (
    Lanes,
    larger,
    spread,
    where,
)
from reliability.kernel.projector import Four


class VarianceLimits(NamedTuple):
    """Limits on the position's variance, in square metres."""

    vertical: Floats  # in rising order
    horizontal: float
    major_axis: bool  # of the error ellipse, rather than the sum of both axes


@inlined
def horizontal_form(ee: Lanes, en: Lanes, nn: Lanes, criteria: VarianceLimits) -> Four:
    """Losing source j passes if a k_e² + b k_e k_n + c k_n² < d P[j, j]. Returns a, b, c and d."""
    if criteria.major_axis:
        east = larger(criteria.horizontal - ee, 0.0)
        north = larger(criteria.horizontal - nn, 0.0)
        return north, en + en, east, east * north - en * en
    return spread(1.0), spread(0.0), spread(1.0), criteria.horizontal - ee - nn


@inlined
def push(s_column: Four, form: Four) -> Lanes:
    """The left side of that test."""
    return (
        s_column[0] * (form[0] * s_column[0] + form[1] * s_column[1])
        + form[2] * s_column[1] * s_column[1]
    )


@inlined
def variance_without(s_column: Four, form: Four, uu: Lanes) -> Lanes:
    """The vertical variance without this source, or infinity if the horizontal limit is then missed."""
    return where(
        push(s_column, form) < form[3] * s_column[3],
        uu + s_column[2] * s_column[2] / s_column[3],
        np.inf,
    )
