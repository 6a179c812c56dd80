"""[IEICE 1999] eqs. (14) to (16): the position covariance with all in view, and with each source out."""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sky
from reliability.kernel.compiler import compiled, inlined
from reliability.kernel.groups import (
    Group,
    add_sets,
    clear,
    cofactors,
    eliminate_clocks,
    form_shares,
    gather,
    new_group,
    set_width,
)
from reliability.kernel.lanes import Lanes, allocate, lane, where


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


def _covariances(sky: Sky, weight: Floats, clock: Ints, entries: int) -> tuple[Covariance, Covariance]:
    whole, without = np.empty((4, len(sky.start) - 1)), np.empty((4, entries))
    _solve(sky, weight, clock, new_group(clock), allocate((len(clock) + 2) * set_width(clock)), whole, without)
    return Covariance(*whole), Covariance(*without)


@inlined
def _invert(sets: Floats, i: int, j: int, width: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    ee, en, _, nn, _, uu, determinant, solvable = cofactors(eliminate_clocks(sets, i, sets, j, width))
    scale = where(solvable, 1.0 / determinant, np.nan)
    return ee * scale, en * scale, nn * scale, uu * scale


@compiled
def _solve(sky: Sky, weight: Floats, clock: Ints, group: Group, sets: Floats, whole: Floats, without: Floats) -> None:
    """Set k + 1 holds the slots from k up, and set 0 those below the one left out, so nothing is subtracted."""
    first = 0
    while first < len(sky.start) - 1:
        epochs, slots, _ = gather(sky, weight, first, len(sky.start) - 1, group)
        width = form_shares(group, slots, clock)
        clear(sets, 0, width)
        clear(sets, (slots + 1) * width, width)
        for slot in range(slots - 1, -1, -1):
            add_sets(sets, (slot + 1) * width, sets, (slot + 2) * width, group.shares, slot * width, width)
        for part, value in enumerate(_invert(sets, 0, width, width)):
            for epoch in range(epochs):
                whole[part, first + epoch] = lane(value, epoch)
        for slot in range(slots if without.shape[1] else 0):
            terms = _invert(sets, 0, (slot + 2) * width, width)
            add_sets(sets, 0, sets, 0, group.shares, slot * width, width)
            for epoch in range(epochs):
                for entry in range(sky.start[first + epoch], sky.start[first + epoch + 1]):
                    if sky.source[entry] == group.source[slot]:
                        for part, value in enumerate(terms):
                            without[part, entry] = lane(value, epoch)
        first += epochs
