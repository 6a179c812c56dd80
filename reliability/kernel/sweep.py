"""Weigh every state of the last few sources against the limits, without a branch."""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sources
from reliability.kernel.compiler import inlined
from reliability.kernel.groups import Group
from reliability.kernel.lanes import Lanes, allocate, load, magnitude, some, spread, store, where
from reliability.kernel.polynomials import (
    DOUBT,
    SWEPT,
    SWEPT_STATES,
    Polynomials,
    Singles,
    form_terms,
    new_polynomials,
    score_swept,
)

MOST_SWEEPING = 22  # slots; the terms of more would outgrow the cache


class Test(NamedTuple):
    """The limits as variances. Horizontally: sigma_H squared, or the major axis of the error ellipse."""

    needed: Floats  # 1 / sigma_V squared for each vertical limit, strictest first
    horizontal: float
    major_axis: bool


class Sweep(NamedTuple):
    polynomials: Polynomials
    odds: Floats  # the probability of each swept state, then its shift
    scores: Singles  # by swept state
    failing: Floats  # for each limit: the probability of the failing states, and their shift


def new_sweep(limits: int, most_slots: int) -> Sweep:
    polynomials = new_polynomials(min(most_slots, MOST_SWEEPING))
    return Sweep(polynomials, np.zeros(2 * SWEPT_STATES), allocate(SWEPT_STATES, np.float32), allocate(2 * limits))


@inlined
def branch(odds: float, shift: float, down: float, loss: float) -> tuple[float, float, float, float]:
    """Probability and shift with one more source working, then with it failed."""
    moved = (odds + shift) * (1.0 - down) * loss
    return odds * (1.0 - down), shift * (1.0 - down) - moved, odds * down, shift * down + moved


@inlined
def prepare_sweep(group: Group, order: Ints, slots: int, sources: Sources, sweep: Sweep) -> None:
    form_terms(group.sight, order, slots, sweep.polynomials)
    odds = sweep.odds
    odds[0], odds[SWEPT_STATES] = 1.0, 0.0
    for bit in range(SWEPT):
        source = group.source[order[slots - 1 - bit]]
        for failed in range(1 << bit):
            working = failed + (1 << bit)
            odds[working], odds[SWEPT_STATES + working], odds[failed], odds[SWEPT_STATES + failed] = branch(
                odds[failed], odds[SWEPT_STATES + failed], sources.down[source], sources.loss[source]
            )


@inlined
def _add_failing(
    sweep: Sweep, state: int, needed: float, sums: tuple[Lanes, Lanes, Lanes]
) -> tuple[Lanes, Lanes, Lanes]:
    """The failing states' probability and shift, and the nearest approach to the limit, with one more state."""
    (failed, moved, nearest), gap = sums, load(sweep.scores, state) - needed
    return (
        where(gap < 0.0, failed + sweep.odds[state], failed),
        where(gap < 0.0, moved + sweep.odds[SWEPT_STATES + state], moved),
        where(magnitude(gap) < nearest, magnitude(gap), nearest),
    )


@inlined
def weigh(sweep: Sweep, level: int, test: Test, low: int, high: int) -> bool:
    """Fill `sweep.failing` for limits `low` to `high`. Returns False if a state is too near a limit to tell."""
    terms, blocks, _ = sweep.polynomials
    if score_swept(terms, blocks, sweep.scores, level, test.horizontal, test.major_axis):
        return False
    for limit in range(low, high):
        needed = test.needed[limit]
        even = odd = spread(0.0), spread(0.0), magnitude(load(sweep.scores, 0) - needed)
        for state in range(0, SWEPT_STATES, 2):  # two chains of additions run side by side
            even, odd = _add_failing(sweep, state, needed, even), _add_failing(sweep, state + 1, needed, odd)
        if some(where(even[2] < odd[2], even[2], odd[2]) < DOUBT * needed):
            return False
        store(sweep.failing, 2 * limit, even[0] + odd[0])
        store(sweep.failing, 2 * limit + 1, even[1] + odd[1])
    return True
