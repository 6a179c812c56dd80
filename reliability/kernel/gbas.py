"""GBAS protection levels, and the general sum over failure states that they need.

Losing a satellite can lower the ephemeris and H1 levels, since it changes how the others are weighted. So every
state down to the depth is tested, and [IEICE 1999] eqs. (6) to (8) are summed without their collapse.
"""

from math import cos, sin, sqrt
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sky, Sources
from reliability.kernel import monotone
from reliability.kernel.compiler import compiled, inlined, internal, unsigned
from reliability.kernel.depths import (
    Deepening,
    Depths,
    Tolerance,
    as_service,
    new_bracket,
    visit_all,
)
from reliability.kernel.lanes import (
    LANES,
    Lanes,
    allocate,
    lane,
    larger,
    load,
    root,
    some,
    spread,
    store,
    where,
)
from reliability.kernel.lattice import Lattice, count_states, lattice
from reliability.kernel.probabilities import (
    MOST,
    MOST_RISK,
    FailureTables,
    load_pair,
    new_failure_tables,
    record,
    store_pair,
    tabulate,
)
from reliability.kernel.projector import (
    RIDGE,
    SINGULAR,
    TERMS,
    WEIGHT,
    Group,
    Ranging,
    assign_lanes,
    downdate_row,
    form_projector,
    form_s_matrix,
    gather,
    load_four,
    new_group,
    ranging,
    solve,
)

EXACT_UP_TO = 18  # sources in view
_SCREENED_ABOVE = 14  # with more in view, a cheaper test is tried first
_MOST_STATES = 2**EXACT_UP_TO


class Bounds(NamedTuple):
    """The constants of the three levels, and the approach that they are resolved along."""

    course_rad: float
    tan_glide: float
    k_ffmd: float
    k_md: float
    k_b: float
    k_ephemeris: float
    ephemeris_m: float  # the distance to the reference point times the decorrelation parameter P


class _Levels(NamedTuple):
    """What the levels need, and room for them. Each table holds pairs: vertical, and lateral."""

    bounds: Bounds
    course: tuple[float, float]  # its sine and cosine
    has_h1: bool  # whether that level can be the largest
    b_variance: Floats  # by entry of the sky
    b_terms: Floats  # by satellite; not a pair
    s_matrix: Floats  # by level and satellite
    variances: Floats  # by level; NaN without a solution


class _States(NamedTuple):
    vertical: Floats  # by state: the level; NaN where it fails laterally
    probability: (
        Floats  # by state: its probability now, and that no working source is lost in the window
    )
    lost: Floats  # by state
    so_far: (
        Floats  # by level: the same two as `probability`, over the satellites before its next child
    )
    rest: Floats  # by satellite: likewise over the satellites from there on, all working
    cursor: Ints  # by level: the next child, and the state


def _h1_factor(weight: Floats, b_variance: Floats, bounds: Bounds) -> float:
    """H1 is at most this many sigmas."""
    share = float((weight * b_variance).max(initial=0.0))
    return bounds.k_b * sqrt(share) + bounds.k_md * sqrt(1 + share)


def _new_levels(weight: Floats, b_variance: Floats, bounds: Bounds, in_view: int) -> _Levels:
    has_h1 = _h1_factor(weight, b_variance, bounds) > bounds.k_ffmd
    rooms = allocate(in_view, 2 * in_view * (in_view + 2), 2 * (in_view + 2))
    return _Levels(
        bounds, (sin(bounds.course_rad), cos(bounds.course_rad)), has_h1, b_variance, *rooms
    )


@internal
def _begin(seen: Ranging, in_view: int, group: Group, levels: _Levels) -> None:
    """Level 0, resolved along the approach."""
    gather(seen, in_view, group)
    form_s_matrix(
        group.terms, in_view, solve(group.terms, in_view, seen.clocks), RIDGE, group.s_matrix
    )
    form_projector(group, in_view)
    sine, cosine = levels.course
    vertical = lateral = spread(0.0 if in_view else np.nan)
    for satellite in range(in_view):
        e, n, u, _ = load_four(group.s_matrix, 4 * satellite)
        up = u + levels.bounds.tan_glide * (e * sine + n * cosine)
        across = e * cosine - n * sine
        store_pair(levels.s_matrix, satellite, (up, across))
        vertical = vertical + up * up
        lateral = lateral + across * across
        for at in range(satellite * LANES, (satellite + 1) * LANES):
            levels.b_terms[at] = levels.b_variance[group.entry[at]] if group.entry[at] >= 0 else 0.0
    store_pair(levels.variances, 0, (vertical, lateral))


@inlined
def _lose(group: Group, in_view: int, level: int, lost: int, levels: _Levels) -> None:
    """The next level's column of S and variances."""
    row = (level * in_view + lost) * in_view
    up, across = load_pair(levels.s_matrix, level * in_view + lost)
    vertical, lateral = load_pair(levels.variances, level)
    diagonal = load(group.projector, row + lost)
    is_needed = (diagonal < SINGULAR) & (
        up * up + across * across > SINGULAR**2 * (vertical + lateral)
    )
    inverse = where(is_needed, np.nan, 1.0 / diagonal)
    store_pair(
        levels.variances,
        level + 1,
        (vertical + up * up * inverse, lateral + across * across * inverse),
    )
    up = up * inverse
    across = across * inverse
    for satellite in range(in_view):
        old = load_pair(levels.s_matrix, level * in_view + satellite)
        coupling = load(group.projector, row + satellite)
        store_pair(
            levels.s_matrix,
            (level + 1) * in_view + satellite,
            (old[0] - up * coupling, old[1] - across * coupling),
        )


@inlined
def _level(terms: Floats, in_view: int, level: int, axis: int, levels: _Levels) -> Lanes:
    """The largest of H0, H1 and the ephemeris level, in metres. NaN without a solution."""
    bounds = levels.bounds
    variance = load(levels.variances, 2 * level + axis)
    largest = b_variance = spread(0.0)
    for satellite in range(in_view):
        s_column = load(levels.s_matrix, 2 * (level * in_view + satellite) + axis)
        squared = s_column * s_column * load(terms, TERMS * satellite + WEIGHT)
        largest = larger(largest, squared)
        if levels.has_h1:
            b_variance = b_variance + squared * load(levels.b_terms, satellite)
    sigma = root(variance)
    found = larger(
        bounds.ephemeris_m * root(largest) + bounds.k_ephemeris * sigma, bounds.k_ffmd * sigma
    )
    if levels.has_h1:
        return larger(
            bounds.k_b * root(b_variance) + bounds.k_md * root(variance + b_variance), found
        )
    return found


@internal
def _test_states(
    group: Group,
    in_view: int,
    tables: FailureTables,
    levels: _Levels,
    lateral_m: float,
    base: Ints,
    states: _States,
) -> None:
    """Give each state its level and its probability."""
    depth = tables.counts - 1
    cursor = states.cursor
    one = spread(1.0)
    store_pair(states.rest, in_view, (one, one))
    for satellite in range(in_view - 1, -1, -1):
        rest = load_pair(states.rest, satellite + 1)
        down, loss = load_pair(tables.rates, satellite)
        store_pair(states.rest, satellite, (rest[0] * (1.0 - down), rest[1] * (1.0 - loss)))
    level = tail = state = 0
    so_far = one, one
    while True:
        vertical = spread(np.nan)
        if some(load(levels.variances, 2 * level) >= 0.0):
            is_inside = _level(group.terms, in_view, level, 1, levels) <= lateral_m
            vertical = where(is_inside, _level(group.terms, in_view, level, 0, levels), np.nan)
            if 0 < level < depth:
                inverse = 1.0 / load(
                    group.projector, ((level - 1) * in_view + tail - 1) * in_view + tail - 1
                )
                for row in range(tail, in_view):
                    downdate_row(group.projector, in_view, level - 1, tail - 1, inverse, row, 0)
        rest = load_pair(states.rest, tail)
        store(states.vertical, state, vertical)
        store_pair(states.probability, state, (so_far[0] * rest[0], so_far[1] * rest[1]))
        store_pair(states.so_far, level, so_far)
        cursor[unsigned(2 * level)] = tail if level < depth else in_view
        cursor[unsigned(2 * level + 1)] = state
        while cursor[unsigned(2 * level)] == in_view:
            if level == 0:
                return
            level -= 1
        lost = cursor[unsigned(2 * level)]
        cursor[unsigned(2 * level)] = tail = lost + 1
        state = base[unsigned(cursor[unsigned(2 * level + 1)])] + lost
        before = load_pair(states.so_far, level)
        down, loss = load_pair(tables.rates, lost)
        store_pair(states.so_far, level, (before[0] * (1.0 - down), before[1] * (1.0 - loss)))
        so_far = before[0] * down, before[1]
        if some(load(levels.variances, 2 * level) >= 0.0):
            _lose(group, in_view, level, lost, levels)
        else:
            store(levels.variances, 2 * level + 2, np.nan)
        level += 1


@internal
def _double_sum(
    net: Lattice, tables: FailureTables, limit_m: float, states: _States
) -> tuple[Lanes, Lanes, Lanes]:
    """The chances of failing, of passing, and of passing now but failing later. Eq. (7) goes a source at a time."""
    for state in range(len(net.base)):
        store(
            states.lost,
            state,
            where(
                load(states.vertical, state) <= limit_m,
                0.0,
                load(states.probability, 2 * state + 1),
            ),
        )
    for satellite in range(len(net.first_link) - 1):
        loss = load_pair(tables.rates, satellite)[1]
        for link in range(
            unsigned(net.first_link[satellite]), unsigned(net.first_link[satellite + 1])
        ):
            now = net.links[link, 0]
            later = net.links[link, 1]
            store(states.lost, now, load(states.lost, now) + loss * load(states.lost, later))
    failing = passing = lost = spread(0.0)
    for state in range(len(net.base)):
        probability = load(states.probability, 2 * state)
        own = where(load(states.vertical, state) <= limit_m, probability, 0.0)
        failing = failing + (probability - own)
        passing = passing + own
        lost = lost + own * load(states.lost, state)
    return failing, passing, lost


@compiled
def _sum_all(
    seen: Ranging,
    sources: Sources,
    levels: _Levels,
    limits_m: tuple[Floats, float],
    rows: Ints,
    rooms: tuple[Group, FailureTables, Lattice, _States],
    bracket: Floats,
    all_in_view: Floats,
) -> None:
    group, tables, net, states = rooms
    for first in range(0, len(rows), LANES):
        in_view = assign_lanes(seen, rows, first, group.entry)
        _begin(seen, in_view, group, levels)
        any_loss = tabulate(seen.sky.source, group.entry, sources, in_view, tables)
        _test_states(group, in_view, tables, levels, limits_m[1], net.base, states)
        unvisited, shift = load_pair(tables.more, tables.counts - 1)
        floor_m = larger(levels.bounds.k_ffmd, levels.bounds.k_ephemeris + spread(0.0))
        floor_v = floor_m * root(load(levels.variances, 0))
        floor_l = floor_m * root(load(levels.variances, 1))
        for limit in range(len(limits_m[0])):
            limit_m = limits_m[0][limit]
            failing, passing, lost = _double_sum(net, tables, limit_m, states)
            # No loss lowers a sigma, so an unvisited state can pass only if all in view's sigmas allow it.
            hope = where((floor_v <= limit_m) & (floor_l <= limits_m[1]), unvisited, 0.0)
            failing = where(passing + hope > 0.0, failing, np.nan)
            record(
                bracket,
                limit,
                rows,
                first,
                failing,
                unvisited,
                (lost, lost + shift + unvisited * any_loss),
            )
            for number in range(min(LANES, len(rows) - first)):
                all_in_view[limit, rows[first + number]] = (
                    lane(load(states.vertical, 0), number) <= limit_m
                )


def sum_states(
    sky: Sky,
    weight: Floats,
    b_variance: Floats,
    sources: Sources,
    bounds: Bounds,
    vertical_m: Floats,
    lateral_m: float,
    tolerance: Tolerance = Tolerance(),  # noqa: B008  (immutable)
) -> Service:
    """Sum over failure states. Weights and the B values' variances are by entry of the sky."""
    seen = ranging(sky, weight, sources.clock)
    counts = np.diff(sky.start)
    levels = _new_levels(weight, b_variance, bounds, sky.most_in_view)
    limits_m = (vertical_m, float(lateral_m))
    bracket = new_bracket(len(vertical_m), len(counts))
    all_in_view = np.ones((len(vertical_m), len(counts)))  # as it is wherever the screen suffices
    exact_up_to = EXACT_UP_TO if tolerance.is_fine_if_few or tolerance.relative == 0 else 0
    if len(rows := np.flatnonzero(counts > max(exact_up_to, _SCREENED_ABOVE))):
        _screen(seen, sources, levels, limits_m, rows, tolerance, bracket)

    def search(rows: Ints, count: int, depths: Depths) -> bool:
        depth = int(depths.max())
        net = lattice(count, depth)
        sizes = (len(net.base), 2 * len(net.base), len(net.base), 2 * depth + 2, 2 * count + 2)
        vertical, probability, lost, so_far, rest = allocate(*sizes)
        states = _States(
            vertical, probability, lost, so_far, rest, np.empty(2 * depth + 2, np.int64)
        )
        rooms = new_group(count, depth + 1), new_failure_tables(count, depth), net, states
        _sum_all(seen, sources, levels, limits_m, rows, rooms, bracket, all_in_view)
        return bool(count_states(count, depth + 1) <= _MOST_STATES)

    visit_all(search, counts, np.flatnonzero(counts <= exact_up_to), len(vertical_m))
    Deepening(bracket, counts, sources, tolerance).finish(
        search, np.flatnonzero(counts > exact_up_to)
    )
    return as_service(bracket)._replace(all_in_view=all_in_view)


def _screen(
    seen: Ranging,
    sources: Sources,
    levels: _Levels,
    limits_m: tuple[Floats, float],
    rows: Ints,
    tolerance: Tolerance,
    bracket: Floats,
) -> None:
    """Upper bounds from a stricter test, which losing a satellite can never help.

    No element of S exceeds sigma sqrt(w), so no protection level exceeds a fixed multiple of sigma.
    """
    bounds = levels.bounds
    vertical_m, lateral_m = limits_m
    k_ephemeris = bounds.k_ephemeris + bounds.ephemeris_m * sqrt(seen.weight.max())
    k = max(bounds.k_ffmd, k_ephemeris, _h1_factor(seen.weight, levels.b_variance, bounds))
    major_m = min(lateral_m, vertical_m.min() / max(1.0, 2 * bounds.tan_glide)) / k
    sky, entries = seen.sky.at(rows)
    strict = monotone.sum_states(
        sky,
        seen.weight[entries],
        sources,
        vertical_m / k - bounds.tan_glide * major_m,
        major_m,
        major_axis=True,
        tolerance=Tolerance(max(tolerance.absolute / 2, 1e-13), 0.5, is_fine_if_few=False),
    )
    most = strict.unavailability
    doubt = most * np.sort(sources.loss)[-sky.most_in_view :].sum() / np.maximum(1 - most, 1e-300)
    bracket[:, rows, MOST] = most
    bracket[:, rows, MOST_RISK] = np.fmin(strict.continuity_risk + doubt, 1.0)


@compiled
def _one_out(
    seen: Ranging, levels: _Levels, rows: Ints, group: Group, whole: Floats, without: Floats
) -> None:
    for first in range(0, len(rows), LANES):
        in_view = assign_lanes(seen, rows, first, group.entry)
        _begin(seen, in_view, group, levels)
        for lost in range(-1, in_view):
            if lost >= 0:
                _lose(group, in_view, 0, lost, levels)
            for axis in range(2):
                level_m = _level(group.terms, in_view, min(lost + 1, 1), axis, levels)
                for number in range(min(LANES, len(rows) - first)):
                    if lost < 0:
                        whole[axis, first + number] = lane(level_m, number)
                    elif group.entry[lost * LANES + number] >= 0:
                        without[axis, group.entry[lost * LANES + number]] = lane(level_m, number)


def protection_levels_m(
    sky: Sky, weight: Floats, b_variance: Floats, sources: Sources, bounds: Bounds
) -> tuple[Floats, Floats]:
    """Rows VPL and LPL, infinite without a solution: by epoch, and by entry of `sky` with that source out."""
    rows = np.arange(len(sky.start) - 1)
    in_view = sky.most_in_view
    whole = np.empty((2, len(rows)))
    without = np.empty((2, len(weight)))
    levels = _new_levels(weight, b_variance, bounds, in_view)
    _one_out(
        ranging(sky, weight, sources.clock), levels, rows, new_group(in_view, 1), whole, without
    )
    return np.where(np.isnan(whole), np.inf, whole), np.where(np.isnan(without), np.inf, without)
