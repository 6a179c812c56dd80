"""The covariance of the position, with all satellites in view and with each one out.

The first gives the protection levels and the dilutions of precision. The second shows which satellites are critical.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sky
from reliability.kernel.compiler import compiled
from reliability.kernel.lanes import LANES, lane, store, where
from reliability.kernel.projector import (
    RIDGE,
    SINGULAR,
    Group,
    Ranging,
    assign_lanes,
    form_s_matrix,
    gather,
    load_four,
    new_group,
    ranging,
    solve,
)


class Covariance(NamedTuple):
    """The terms that accuracy and protection levels need, in square metres. NaN without a solution."""

    ee: Floats
    en: Floats
    nn: Floats
    uu: Floats

    @property
    def sigma_h_m(self) -> Floats:
        return np.sqrt(self.ee + self.nn)

    @property
    def sigma_v_m(self) -> Floats:
        return np.sqrt(self.uu)

    @property
    def major_axis_m(self) -> Floats:
        return np.sqrt((self.ee + self.nn) / 2 + np.hypot((self.ee - self.nn) / 2, self.en))


def all_in_view(sky: Sky, weight: Floats, clock: Ints) -> Covariance:
    """By epoch. With unit weights these are the squared dilutions of precision."""
    return _covariances(sky, weight, clock, 0)[0]


def each_out(sky: Sky, weight: Floats, clock: Ints) -> tuple[Covariance, Covariance]:
    """By epoch with all in view, and by entry of `sky` with that source out."""
    return _covariances(sky, weight, clock, len(weight))


def _covariances(
    sky: Sky, weight: Floats, clock: Ints, entries: int
) -> tuple[Covariance, Covariance]:
    rows = np.arange(len(sky.start) - 1)
    whole = np.empty((4, len(rows) + LANES))
    without = np.empty((entries, 4))
    _solve_all(ranging(sky, weight, clock), rows, new_group(sky.most_in_view, 1), whole, without)
    return Covariance(*whole[:, : len(rows)]), Covariance(*without.T)


@compiled
def _solve_all(seen: Ranging, rows: Ints, group: Group, whole: Floats, without: Floats) -> None:
    for first in range(0, len(rows), LANES):
        in_view = assign_lanes(seen, rows, first, group.entry)
        gather(seen, in_view, group)
        covariance = solve(group.terms, in_view, seen.clocks)
        ee, en, _, nn, _, uu = covariance
        for part, value in enumerate((ee, en, nn, uu)):
            store(whole[part], first // LANES, value)
        if len(without) == 0:
            continue
        form_s_matrix(group.terms, in_view, covariance, RIDGE, group.s_matrix)
        for satellite in range(in_view):
            e, n, u, diagonal = load_four(group.s_matrix, 4 * satellite)
            is_needed = (diagonal < SINGULAR) & (
                e * e + n * n + u * u > SINGULAR**2 * (ee + nn + uu)
            )
            inverse = where(is_needed, np.nan, 1.0 / diagonal)
            terms = (
                ee + e * e * inverse,
                en + e * n * inverse,
                nn + n * n * inverse,
                uu + u * u * inverse,
            )
            for part, value in enumerate(terms):
                for number in range(LANES):
                    if group.entry[satellite * LANES + number] >= 0:
                        without[group.entry[satellite * LANES + number], part] = lane(value, number)
