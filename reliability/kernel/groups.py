"""Pack neighbouring epochs into lanes, as each source's share of the normal matrix A'WA.

A *set* of sources is the sum of their shares: six vectors for the position block (ee, en, eu, nn, nu, uu),
then four for each clock (e, n, u, 1). A source that is out of view in one lane has no weight there, so its
failure changes nothing in that lane and one probability serves all lanes.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sky
from reliability.kernel.compiler import inlined, internal, unsigned
from reliability.kernel.lanes import LANES, Lanes, allocate, load, spread, store, where

SINGULAR = 1e-9  # a pivot below this share of the total weight counts as zero
FEWEST_SOURCES = 4

Reduced = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


class Group(NamedTuple):
    """The sources seen in up to eight epochs. Each has a slot."""

    source: Ints  # by slot
    clock: Ints  # by slot, renumbered from 0
    slot_of: Ints  # by source; -1 without a slot
    clock_of: Ints  # by the caller's clock number; -1 if absent
    sight: Floats  # four vectors for each slot: east, north, up, weight
    shares: Floats  # one set for each slot


def set_width(clock: Ints) -> int:
    """The most vectors that a set can need."""
    return 6 + 4 * (int(clock.max(initial=0)) + 1)


def most_slots(sky: Sky) -> int:
    """As many as `gather` may admit."""
    most = int(np.diff(sky.start).max(initial=0))
    return most + 1 + most // 12


def new_group(clock: Ints) -> Group:
    count = len(clock)
    source, clocks, slot_of = (np.zeros(count, np.int64) for _ in range(3))
    clock_of = np.zeros(int(clock.max(initial=0)) + 1, np.int64)
    return Group(source, clocks, slot_of, clock_of, allocate(4 * count), allocate(set_width(clock) * count))


@internal
def gather(sky: Sky, weight: Floats, first: int, stop: int, group: Group) -> tuple[int, int, int]:
    """Take epochs from `first` while they see nearly the same sources.

    Returns the number of epochs and of slots, and the fewest sources at any of these epochs.
    """
    for source in range(len(group.slot_of)):
        group.slot_of[source] = -1
    epochs, slots, fewest = 0, 0, len(group.slot_of)
    while epochs < LANES and first + epochs < stop:
        entries = range(unsigned(sky.start[first + epochs]), unsigned(sky.start[first + epochs + 1]))
        new = 0
        for entry in entries:
            new += group.slot_of[unsigned(sky.source[entry])] < 0
        least = min(fewest, sky.start[first + epochs + 1] - sky.start[first + epochs])
        if epochs > 0 and slots + new > least + 1 + least // 12:
            break
        for entry in entries:
            source = unsigned(sky.source[entry])
            if group.slot_of[source] < 0:
                group.slot_of[source], group.source[slots] = slots, source
                clear(group.sight, 4 * slots, 4)
                slots += 1
            at = 4 * LANES * group.slot_of[source] + epochs
            for part, value in enumerate((sky.east[entry], sky.north[entry], sky.up[entry], weight[entry])):
                group.sight[unsigned(at + part * LANES)] = value
        epochs, fewest = epochs + 1, least
    return epochs, slots, fewest


@internal
def form_shares(group: Group, slots: int, clock: Ints) -> int:
    """Fill `group.shares` and return the number of vectors in each."""
    for number in range(len(group.clock_of)):
        group.clock_of[number] = -1
    clocks = 0
    for slot in range(slots):
        number = clock[group.source[slot]]
        if group.clock_of[number] < 0:
            group.clock_of[number], clocks = clocks, clocks + 1
        group.clock[slot] = group.clock_of[number]
    width = 6 + 4 * max(clocks, 1)
    for slot in range(slots):
        e, n, u, w = line_of_sight(group.sight, slot)
        at, shares = slot * width, group.shares
        for part, value in enumerate((w * e * e, w * e * n, w * e * u, w * n * n, w * n * u, w * u * u)):
            store(shares, at + part, value)
        clear(shares, at + 6, width - 6)
        for part, value in enumerate((w * e, w * n, w * u, w)):
            store(shares, at + 6 + 4 * group.clock[slot] + part, value)
    return width


@inlined
def line_of_sight(sight: Floats, slot: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        load(sight, 4 * slot),
        load(sight, 4 * slot + 1),
        load(sight, 4 * slot + 2),
        load(sight, 4 * slot + 3),
    )


@inlined
def clear(target: Floats, at: int, width: int) -> None:
    for part in range(width):
        store(target, at + part, 0.0)


@inlined
def add_sets(target: Floats, at: int, a: Floats, i: int, b: Floats, j: int, width: int) -> None:
    for part in range(width):
        store(target, at + part, load(a, i + part) + load(b, j + part))


@inlined
def eliminate_clocks(a: Floats, i: int, b: Floats, j: int, width: int) -> Reduced:
    """The 3 x 3 position information of the union of two sets, and its total weight.

    A clock with no source left has nothing to subtract, which is how it drops out.
    """
    ee, en = load(a, i) + load(b, j), load(a, i + 1) + load(b, j + 1)
    eu, nn = load(a, i + 2) + load(b, j + 2), load(a, i + 3) + load(b, j + 3)
    nu, uu = load(a, i + 4) + load(b, j + 4), load(a, i + 5) + load(b, j + 5)
    total = spread(-0.0)
    for at in range(6, width, 4):
        e, n = load(a, i + at) + load(b, j + at), load(a, i + at + 1) + load(b, j + at + 1)
        u, w = load(a, i + at + 2) + load(b, j + at + 2), load(a, i + at + 3) + load(b, j + at + 3)
        inverse = where(w > 0.0, 1.0 / w, 0.0)
        mean_e, mean_n = e * inverse, n * inverse
        ee, en, eu = ee - mean_e * e, en - mean_e * n, eu - mean_e * u
        nn, nu, uu = nn - mean_n * n, nu - mean_n * u, uu - u * inverse * u
        total = total + w
    return ee, en, eu, nn, nu, uu, total


@inlined
def cofactors(reduced: Reduced) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The covariance (ee, en, eu, nn, nu, uu) times the determinant; the determinant; the rank test."""
    ee, en, eu, nn, nu, uu, total = reduced
    c_uu, c_eu, c_nu = ee * nn - en * en, en * nu - nn * eu, en * eu - ee * nu
    determinant = uu * c_uu + eu * c_eu + nu * c_nu
    floor, trace = SINGULAR * total, ee + nn
    solvable = (trace > floor) & (c_uu > floor * trace) & (determinant > floor * c_uu)
    return nn * uu - nu * nu, eu * nu - en * uu, c_eu, ee * uu - eu * eu, c_nu, c_uu, determinant, solvable
