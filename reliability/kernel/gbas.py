"""GBAS protection levels, and the general sum over failure states that they need.

Losing a satellite can lower the ephemeris and H1 levels, since it changes how the others are weighted.
So nothing is pruned: every state is tested, and equations (6) to (8) are summed without their collapse.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Service, Sky, Sources
from reliability.errors import ModelError
from reliability.kernel.compiler import compiled, inlined, internal
from reliability.kernel.groups import (
    Group,
    add_sets,
    clear,
    cofactors,
    eliminate_clocks,
    form_shares,
    gather,
    line_of_sight,
    most_slots,
    new_group,
    set_width,
)
from reliability.kernel.lanes import LANES, Lanes, allocate, lane, load, root, spread, store, where

MOST_SOURCES = 18


class Bounds(NamedTuple):
    """The constants of the three levels, and the approach that they are resolved along."""

    course_rad: float
    tan_glide: float
    k_ffmd: float
    k_md: float
    k_b: float
    k_ephemeris: float
    ephemeris_m: float  # the distance to the reference point times the decorrelation parameter P


class _Room(NamedTuple):
    b_terms: Floats  # by slot
    sets: Floats
    vertical: Floats  # by state; infinite where the state fails laterally
    lost: Floats
    odds: Floats


@inlined
def _larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


@inlined
def _level(
    group: Group, slots: int, state: int, room: _Room, at: int, bounds: Bounds, x: Lanes, y: Lanes, z: Lanes
) -> Lanes:
    """The largest of H0, H1 and the ephemeris level, along the axis whose covariance column is x, y, z."""
    variance, b_variance, largest = spread(0.0), spread(0.0), spread(0.0)
    for slot in range(slots):
        if state >> slot & 1:
            e, n, u, w = line_of_sight(group.sight, slot)
            clock = at + 6 + 4 * group.clock[slot]
            common = x * load(room.sets, clock) + y * load(room.sets, clock + 1) + z * load(room.sets, clock + 2)
            projection = where(w > 0.0, x * e + y * n + z * u - common / load(room.sets, clock + 3), 0.0)
            squared = projection * w * projection * w
            variance = variance + projection * projection * w
            b_variance = b_variance + squared * load(room.b_terms, slot)
            largest = _larger(largest, squared)
    h1 = bounds.k_b * root(b_variance) + bounds.k_md * root(variance + b_variance)
    ephemeris = bounds.ephemeris_m * root(largest) + bounds.k_ephemeris * root(variance)
    return _larger(bounds.k_ffmd * root(variance), _larger(h1, ephemeris))


@internal
def _levels(
    group: Group, slots: int, width: int, state: int, room: _Room, at: int, bounds: Bounds
) -> tuple[Lanes, Lanes]:
    """VPL and LPL of the set at `at`, whose working slots are the bits of `state`."""
    ee, en, eu, nn, nu, uu, determinant, solvable = cofactors(eliminate_clocks(room.sets, at, room.sets, 0, width))
    scale, sin, cos = 1.0 / determinant, np.sin(bounds.course_rad), np.cos(bounds.course_rad)
    east, north = bounds.tan_glide * sin, bounds.tan_glide * cos
    x, y, z = ee * east + en * north + eu, en * east + nn * north + nu, eu * east + nu * north + uu
    vertical = _level(group, slots, state, room, at, bounds, x * scale, y * scale, z * scale)
    x, y, z = ee * cos - en * sin, en * cos - nn * sin, eu * cos - nu * sin
    lateral = _level(group, slots, state, room, at, bounds, x * scale, y * scale, z * scale)
    return where(solvable, vertical, np.inf), where(solvable, lateral, np.inf)


@internal
def _load(
    sky: Sky, weight: Floats, b_variance: Floats, sources: Sources, first: int, group: Group, room: _Room
) -> tuple[int, int, int]:
    epochs, slots, _ = gather(sky, weight, first, len(sky.start) - 1, group)
    clear(room.b_terms, 0, slots)
    for epoch in range(epochs):
        for entry in range(sky.start[first + epoch], sky.start[first + epoch + 1]):
            room.b_terms[LANES * group.slot_of[sky.source[entry]] + epoch] = b_variance[entry]
    width = form_shares(group, slots, sources.clock)
    clear(room.sets, 0, (slots + 2) * width)
    return epochs, slots, width


@internal
def _test_states(group: Group, slots: int, width: int, bounds: Bounds, lateral_limit_m: float, room: _Room) -> None:
    """Set k + 1 holds the working slots from k up, so that each state costs one addition."""
    store(room.vertical, 0, np.inf)
    for state in range(1, 1 << slots):
        lowest = 0
        while not state >> lowest & 1:
            lowest += 1
        add_sets(
            room.sets,
            (lowest + 1) * width,
            room.sets,
            (lowest + 2) * width,
            group.shares,
            lowest * width,
            width,
        )
        for below in range(lowest):
            add_sets(room.sets, (below + 1) * width, room.sets, (lowest + 1) * width, room.sets, 0, width)
        vertical, lateral = _levels(group, slots, width, state, room, width, bounds)
        store(room.vertical, state, where(lateral <= lateral_limit_m, vertical, np.inf))


@internal
def _double_sum(group: Group, slots: int, sources: Sources, limit_m: float, room: _Room) -> tuple[Lanes, Lanes]:
    """Equations (1) and (6). The sum (7) over later states is done for all states at once, a source at a time."""
    for state in range(1 << slots):
        store(room.lost, state, where(load(room.vertical, state) <= limit_m, 0.0, 1.0))
    room.odds[0] = 1.0
    for slot in range(slots):
        down, loss, bit = sources.down[group.source[slot]], sources.loss[group.source[slot]], 1 << slot
        for state in range(bit):
            room.odds[state + bit], room.odds[state] = (
                room.odds[state] * (1.0 - down),
                room.odds[state] * down,
            )
        for state in range(1 << slots):
            if state & bit:
                store(
                    room.lost,
                    state,
                    (1.0 - loss) * load(room.lost, state) + loss * load(room.lost, state - bit),
                )
    unavailable, available, lost = spread(0.0), spread(0.0), spread(0.0)
    for state in range(1 << slots):
        passing = where(load(room.vertical, state) <= limit_m, room.odds[state], 0.0)
        unavailable, available = unavailable + (room.odds[state] - passing), available + passing
        lost = lost + passing * load(room.lost, state)
    return where(available > 0.0, unavailable, 1.0), lost / available


@compiled
def _sum_states(
    sky: Sky,
    weight: Floats,
    b_variance: Floats,
    sources: Sources,
    bounds: Bounds,
    limits: tuple[Floats, float],
    group: Group,
    room: _Room,
    service: Service,
) -> None:
    first = 0
    while first < len(sky.start) - 1:
        epochs, slots, width = _load(sky, weight, b_variance, sources, first, group, room)
        _test_states(group, slots, width, bounds, limits[1], room)
        for row, limit_m in enumerate(limits[0]):
            unavailability, risk = _double_sum(group, slots, sources, limit_m, room)
            for epoch in range(epochs):
                service.unavailability[row, first + epoch] = lane(unavailability, epoch)
                service.continuity_risk[row, first + epoch] = lane(risk, epoch)
                service.all_in_view[row, first + epoch] = lane(load(room.vertical, (1 << slots) - 1), epoch) <= limit_m
        first += epochs


@compiled
def _one_out(
    sky: Sky,
    weight: Floats,
    b_variance: Floats,
    sources: Sources,
    bounds: Bounds,
    group: Group,
    room: _Room,
    all_in_view: Floats,
    without: Floats,
) -> None:
    first = 0
    while first < len(sky.start) - 1:
        epochs, slots, width = _load(sky, weight, b_variance, sources, first, group, room)
        for out in range(slots + 1):
            clear(room.sets, width, width)
            for slot in range(slots):
                if slot != out:
                    add_sets(room.sets, width, room.sets, width, group.shares, slot * width, width)
            vertical, lateral = _levels(group, slots, width, ~(1 << out), room, width, bounds)
            for epoch in range(epochs):
                if out == slots:
                    all_in_view[0, first + epoch], all_in_view[1, first + epoch] = (
                        lane(vertical, epoch),
                        lane(lateral, epoch),
                    )
                for entry in range(sky.start[first + epoch], sky.start[first + epoch + 1]):
                    if group.slot_of[sky.source[entry]] == out:
                        without[0, entry], without[1, entry] = lane(vertical, epoch), lane(lateral, epoch)
        first += epochs


def _new_room(sky: Sky, sources: Sources, with_states: bool) -> _Room:
    most = int(np.diff(sky.start).max(initial=0))
    if most > MOST_SOURCES:
        raise ModelError(
            f"GBAS protection levels need every failure state, so at most {MOST_SOURCES} sources may be in view, "
            f"not {most}; choose one system, or raise the mask"
        )
    slots = most_slots(sky)
    states = 1 << slots if with_states else 1
    sets = allocate((slots + 2) * set_width(sources.clock))
    return _Room(allocate(slots), sets, allocate(states), allocate(states), np.zeros(states))


def sum_states(
    sky: Sky,
    weight: Floats,
    b_variance: Floats,
    sources: Sources,
    bounds: Bounds,
    vertical_m: Floats,
    lateral_m: float,
) -> Service:
    service = Service(*np.zeros((5, len(vertical_m), len(sky.start) - 1)))
    group, room = new_group(sources.clock), _new_room(sky, sources, True)
    _sum_states(sky, weight, b_variance, sources, bounds, (vertical_m, float(lateral_m)), group, room, service)
    return service


def protection_levels_m(
    sky: Sky, weight: Floats, b_variance: Floats, sources: Sources, bounds: Bounds
) -> tuple[Floats, Floats]:
    """Rows VPL and LPL: by epoch with all in view, and by entry of `sky` with that source out."""
    all_in_view, without = np.empty((2, len(sky.start) - 1)), np.empty((2, len(weight)))
    group, room = new_group(sources.clock), _new_room(sky, sources, False)
    _one_out(sky, weight, b_variance, sources, bounds, group, room, all_in_view, without)
    return all_in_view, without
