"""Walk the failure states of one group of epochs, for a test that losing a source can never help.

Sources are decided one at a time, working or failed. At each node the undecided ones are tried both all
failed (the *worst* set) and all working (the *best* set). If the worst passes or the best fails, every state
below the node is settled at once. With one clock, the last few sources are not searched but left to
`sweep`, unless it is in doubt.

Beside each probability p, with the working probabilities a, goes its *shift* p' - p, where p' uses a b.
The shifts of the failing states add up to A(a) - A(a b) without subtracting two nearly equal sums.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sources
from reliability.kernel.compiler import inlined, internal
from reliability.kernel.groups import (
    FEWEST_SOURCES,
    Group,
    add_sets,
    clear,
    cofactors,
    eliminate_clocks,
    set_width,
)
from reliability.kernel.lanes import LANES, Lanes, allocate, lane, load, some, spread, store, where
from reliability.kernel.polynomials import (
    SWEPT,
    let_work,
)
from reliability.kernel.sweep import MOST_SWEEPING, Sweep, Test, branch, new_sweep, prepare_sweep, weigh

ONE_CLOCK = 10  # the width of a set with one clock

# The sums kept for each limit. "Open" states lie below a node too improbable to visit.
FAILED, SHIFT, OPEN, OPEN_SHIFT_MOST, OPEN_SHIFT_LEAST, SUMS = range(6)


class Walk(NamedTuple):
    """Room for the search."""

    order: Ints  # slots, most important first
    rest: Floats  # set k: all sources from place k in the order on
    kept: Floats  # set k: the working ones among the first k; set 0 is empty
    sweep: Sweep
    pending_scores: Floats
    pending_odds: Floats
    pending: Ints
    sums: Floats


def new_walk(clock: Ints, limits: int, most_slots: int) -> Walk:
    depth, width = len(clock) + 2, set_width(clock)
    return Walk(
        np.zeros(depth, np.int64),
        allocate(depth * width),
        allocate(depth * width),
        new_sweep(limits, most_slots),
        allocate(2 * depth),
        np.zeros(2 * depth),
        np.zeros(5 * depth, np.int64),
        allocate(SUMS * limits),
    )


@inlined
def score(a: Floats, i: int, b: Floats, j: int, width: int, test: Test) -> Lanes:
    """1 / sigma_V squared of the union of two sets; 0 if it is singular or fails horizontally."""
    ee, en, _, nn, _, uu, determinant, solvable = cofactors(eliminate_clocks(a, i, b, j, width))
    room = test.horizontal * determinant
    inside = (ee + nn <= 2 * room) & ((room - ee) * (room - nn) >= en * en) if test.major_axis else ee + nn <= room
    return where(solvable & inside, determinant / uu, 0.0)


@internal
def rank_sources(group: Group, slots: int, width: int, test: Test, walk: Walk) -> None:
    """Order the sources by dropping the least missed one again and again. This affects only the speed.

    Swept sources need no order among themselves, so a few are dropped at a time.
    """
    order, whole, minus, left = walk.order, walk.rest, walk.kept, walk.pending_odds
    clear(whole, 0, width)
    for slot in range(slots):
        order[slot] = slot
        add_sets(whole, 0, whole, 0, group.shares, slot * width, width)
        for part in range(slot * width, (slot + 1) * width):
            store(minus, part, 0.0 - load(group.shares, part))
    for dropped in range(min(slots - FEWEST_SOURCES, SWEPT if can_sweep(slots, width) else slots)):
        last = slots - 1 - dropped
        for place in range(last + 1 if dropped % 3 == 0 or not can_sweep(slots, width) else 0):
            left[order[place]] = lane(score(whole, 0, minus, order[place] * width, width, test), 0)
        least_missed = last
        for place in range(last):
            least_missed = place if left[order[place]] > left[order[least_missed]] else least_missed
        order[least_missed], order[last] = order[last], order[least_missed]
        add_sets(whole, 0, whole, 0, minus, order[last] * width, width)


@internal
def prepare(group: Group, slots: int, width: int, sources: Sources, test: Test, walk: Walk) -> None:
    rank_sources(group, slots, width, test, walk)
    clear(walk.kept, 0, width)
    clear(walk.rest, slots * width, width)
    for place in range(slots - 1, -1, -1):
        share = walk.order[place] * width
        add_sets(walk.rest, place * width, walk.rest, (place + 1) * width, group.shares, share, width)
    if can_sweep(slots, width):
        prepare_sweep(group, walk.order, slots, sources, walk.sweep)


@inlined
def can_sweep(slots: int, width: int) -> bool:
    return width == ONE_CLOCK and SWEPT <= slots <= MOST_SWEEPING


@inlined
def add_to(sums: Floats, limit: int, kind: int, value: Lanes) -> None:
    store(sums, SUMS * limit + kind, load(sums, SUMS * limit + kind) + value)


@inlined
def settle(sums: Floats, limit: int, failing: Lanes, odds: float, shift: float) -> None:
    add_to(sums, limit, FAILED, where(failing, odds, 0.0))
    add_to(sums, limit, SHIFT, where(failing, shift, 0.0))


@inlined
def leave_open(sums: Floats, limit: int, undecided: Lanes, odds: float, shift: float, any_loss: float) -> None:
    """Record what an unvisited node could add. Its failing share can grow by at most `any_loss`."""
    add_to(sums, limit, OPEN, where(undecided, odds, 0.0))
    add_to(sums, limit, OPEN_SHIFT_MOST, where(undecided, max(shift, 0.0) + odds * any_loss, 0.0))
    add_to(sums, limit, OPEN_SHIFT_LEAST, where(undecided, min(shift, 0.0), 0.0))


@inlined
def _search(group: Group, slots: int, width: int, sources: Sources, test: Test, cut: float, walk: Walk) -> int:
    needed, sums, pending = test.needed, walk.sums, walk.pending
    clear(sums, 0, len(sums) // LANES)
    any_loss = 0.0
    for slot in range(slots):
        any_loss += sources.loss[group.source[slot]]
    best, worst = score(walk.rest, 0, walk.kept, 0, width, test), spread(0.0)
    depth, kept, working, low, high, odds, shift = 0, 0, 0, 0, len(needed), 1.0, 0.0
    waiting, nodes, sweeping = 0, 0, can_sweep(slots, width)
    level = 0  # of the polynomials; it catches up with `kept` only at nodes that stay undecided
    while True:
        nodes += 1
        if depth == slots:
            worst = best
        while low < high and not some((best >= needed[low]) & (worst < needed[low])):
            settle(sums, low, best < needed[low], odds, shift)
            low += 1
        while low < high and not some((best >= needed[high - 1]) & (worst < needed[high - 1])):
            high -= 1
            settle(sums, high, best < needed[high], odds, shift)
        if sweeping and low < high and level * width != kept and slots - depth >= SWEPT:
            if slots - depth == SWEPT:  # the commonest case, unrolled by its constant
                let_work(walk.sweep.polynomials, level, depth, SWEPT, test.major_axis)
            else:
                let_work(walk.sweep.polynomials, level, depth, slots - depth, test.major_axis)
            level = depth
        if low == high:
            pass
        elif odds + max(shift, 0.0) < cut:
            for limit in range(low, high):
                settle(sums, limit, best < needed[limit], odds, shift)
                leave_open(sums, limit, (best >= needed[limit]) & (worst < needed[limit]), odds, shift, any_loss)
        elif sweeping and slots - depth == SWEPT and weigh(walk.sweep, level, test, low, high):
            for limit in range(low, high):
                failed, moved = load(walk.sweep.failing, 2 * limit), load(walk.sweep.failing, 2 * limit + 1)
                add_to(sums, limit, FAILED, odds * failed)
                add_to(sums, limit, SHIFT, shift * failed + (odds + shift) * moved)
        else:
            slot = walk.order[depth]
            down, loss = sources.down[group.source[slot]], sources.loss[group.source[slot]]
            odds, shift, walk.pending_odds[2 * waiting], walk.pending_odds[2 * waiting + 1] = branch(
                odds, shift, down, loss
            )
            depth += 1
            without = spread(0.0)
            if working + slots - depth >= FEWEST_SOURCES:
                without = score(walk.kept, kept, walk.rest, depth * width, width, test)
            store(walk.pending_scores, 2 * waiting, without)
            store(walk.pending_scores, 2 * waiting + 1, worst)
            at = 5 * waiting
            pending[at], pending[at + 1], pending[at + 2] = depth, kept, working
            pending[at + 3], pending[at + 4] = low, high
            waiting, working = waiting + 1, working + 1
            if working >= FEWEST_SOURCES:
                worst = score(walk.kept, kept, group.shares, slot * width, width, test)
            add_sets(walk.kept, depth * width, walk.kept, kept, group.shares, slot * width, width)
            kept = depth * width
            continue
        if waiting == 0:
            return nodes
        waiting -= 1
        at = 5 * waiting
        depth, kept, working, low, high = (
            pending[at],
            pending[at + 1],
            pending[at + 2],
            pending[at + 3],
            pending[at + 4],
        )
        level = kept // width
        odds, shift = walk.pending_odds[2 * waiting], walk.pending_odds[2 * waiting + 1]
        best, worst = load(walk.pending_scores, 2 * waiting), load(walk.pending_scores, 2 * waiting + 1)


@internal
def search(group: Group, slots: int, width: int, sources: Sources, test: Test, cut: float, walk: Walk) -> int:
    """Fill `walk.sums`, leaving open the nodes less probable than `cut`. Returns the nodes visited."""
    if width == ONE_CLOCK:  # a constant width lets the compiler unroll the common case
        return _search(group, slots, ONE_CLOCK, sources, test, cut, walk)
    return _search(group, slots, width, sources, test, cut, walk)
