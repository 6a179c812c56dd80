"""The way down the tree of failure states, for one group of epochs.

A *node* is a set of failed satellites, and its *tail* is the satellites after its last one. Each child of a node adds
one satellite of the tail. A child that fails the limits settles all its descendants at once. The descent goes on into
the others, unless their leverages show that no few failures in the tail can matter, or their states can be counted.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints
from reliability.kernel.compiler import inlined, unsigned
from reliability.kernel.counting import CROWDED, LAYERS, Counter, count_failing
from reliability.kernel.lanes import (
    Lanes,
    allocate,
    larger,
    load,
    some,
    spread,
    store,
    where,
)
from reliability.kernel.leverages import safe_tail
from reliability.kernel.probabilities import (
    FailureTables,
    Probability,
    both,
    failed_and_working,
    load_pair,
    store_pair,
)
from reliability.kernel.projector import (
    Four,
    Group,
    downdate_row,
    downdated,
    load_four,
    per_pivot,
    store_four,
)
from reliability.kernel.variances import VarianceLimits, horizontal_form, push, variance_without

_BATCH = 48  # children that wait to be set against the limits


class Room(NamedTuple):
    """Working space."""

    cursor: Ints  # by level: the next child, and where the children to visit end
    depths: Ints  # by limit: how many failures deep it is followed
    floors: Floats  # by level: the strictest limit that is followed so deep
    # By satellites t and j: the probability that, of the satellites from t on, j is the first that is failed.
    next_failure: Floats
    # With equal rates, by length of the tail and layer: the probability of one state with that layer's failures.
    one_state: Floats
    probability: Floats  # by level: of the node, whatever its tail does
    covariance: Floats  # by level: ee, en, nn and uu
    # By level and satellite: uu of that child; infinite or NaN if it fails whatever the vertical limit.
    variance: Floats
    waiting: Floats  # by child: its parent's uu, its own, and its probability
    scratch: Floats  # twice by satellite
    failing: Floats  # probability, by limit
    doubtful: Floats  # the same, of the states that a count has left in doubt


def new_room(in_view: int, limits: int) -> Room:
    """For up to this many sources in view."""
    levels = in_view + 2
    vectors = allocate(
        2 * in_view * in_view,
        2 * LAYERS * levels,
        2 * levels,
        4 * levels,
        in_view * levels,
        4 * (_BATCH + in_view),
        2 * in_view,
        2 * limits,
        2 * limits,
    )
    return Room(
        np.empty(2 * levels, np.int64), np.empty(limits, np.int64), np.empty(levels), *vectors
    )


@inlined
def tabulate_branches(tables: FailureTables, in_view: int, room: Room) -> None:
    """Fill `next_failure` and `one_state`."""
    for satellite in range(in_view):
        probability = failed_and_working(tables, satellite)[0]
        store_pair(room.next_failure, satellite * in_view + satellite, probability)
        for tail in range(satellite - 1, -1, -1):
            probability = both(probability, failed_and_working(tables, tail)[1])
            store_pair(room.next_failure, tail * in_view + satellite, probability)
    all_failed = spread(1.0), spread(0.0)
    for layer in range(min(LAYERS, in_view)):
        failed, working = failed_and_working(tables, 0)
        probability = all_failed = both(all_failed, failed)
        for length in range(layer + 1, in_view + 1):
            store_pair(room.one_state, length * LAYERS + layer, probability)
            probability = both(probability, working)


@inlined
def _plus(total: Probability, is_counted: Lanes, probability: Probability) -> Probability:
    return total[0] + where(is_counted, probability[0], 0.0), total[1] + where(
        is_counted, probability[1], 0.0
    )


@inlined
def _settle(room: Room, criteria: VarianceLimits, waiting: int) -> None:
    """Add each waiting child to the limits that it fails and its parent passes."""
    for limit in range(len(criteria.vertical)):
        most = criteria.vertical[limit]
        failing = load_pair(room.failing, limit)
        for child in range(waiting):
            parent, own, probability, shift = load_four(room.waiting, 4 * child)
            failing = _plus(failing, (parent <= most) & (own > most), (probability, shift))
        store_pair(room.failing, limit, failing)


@inlined
def _child(s_matrix: Floats, room: Room, level: int, lost: int, in_view: int) -> tuple[Four, Four]:
    """Its pivot and its covariance."""
    s_column = load_four(s_matrix, 4 * (level * in_view + lost))
    ee, en, nn, _ = load_four(room.covariance, 4 * level)
    pivot = per_pivot(s_column)
    uu = load(room.variance, level * in_view + lost)
    return pivot, (
        ee + s_column[0] * pivot[0],
        en + s_column[0] * pivot[1],
        nn + s_column[1] * pivot[1],
        uu,
    )


@inlined
def _child_column(
    group: Group, pivot: Four, level: int, lost: int, satellite: int, in_view: int
) -> Four:
    """A satellite's column of S, in the child that loses `lost`."""
    coupling = load(group.projector, (level * in_view + lost) * in_view + satellite)
    return downdated(load_four(group.s_matrix, 4 * (level * in_view + satellite)), pivot, coupling)


@inlined
def _last_level(
    group: Group,
    room: Room,
    criteria: VarianceLimits,
    place: tuple[int, int, int],
    probability: Probability,
    waiting: int,
) -> int:
    """Add the failing children of a child that is one level from the end to those waiting, and return their number.

    `place` is the level, the satellite that the child loses and the number in view. Most of its children pass even the
    strictest limit, the `floor`, and take no division.
    """
    level, lost, in_view = place
    pivot, (ee, en, nn, uu) = _child(group.s_matrix, room, level, lost, in_view)
    form = horizontal_form(ee, en, nn, criteria)
    floor, loosest = room.floors[level + 2], criteria.vertical[-1]
    slack = floor - uu
    for satellite in range(lost + 1, in_view):
        s_column = _child_column(group, pivot, level, lost, satellite, in_view)
        excess = larger(
            s_column[2] * s_column[2] - slack * s_column[3],
            push(s_column, form) - form[3] * s_column[3],
        )
        if some((excess >= 0.0) & (uu <= loosest)):
            child = both(
                probability, load_pair(room.next_failure, (lost + 1) * in_view + satellite)
            )
            store_four(
                room.waiting,
                4 * waiting,
                larger(floor, uu),
                variance_without(s_column, form, uu),
                *child,
            )
            waiting += 1
    return waiting


@inlined
def _lose_s_matrix(group: Group, pivot: Four, level: int, lost: int, in_view: int) -> None:
    """The child's tail."""
    for satellite in range(lost + 1, in_view):
        s_column = _child_column(group, pivot, level, lost, satellite, in_view)
        store_four(group.s_matrix, 4 * ((level + 1) * in_view + satellite), *s_column)


@inlined
def _open_children(
    group: Group,
    tables: FailureTables,
    room: Room,
    criteria: VarianceLimits,
    form: Four,
    place: tuple[int, int, int],
) -> tuple[int, Probability]:
    """Where the children end that must be tested, and the probability of the states that no child accounts for."""
    level, tail, in_view = place
    left = room.depths[-1] - level
    if left == 1:
        return in_view, load_pair(tables.more, tail * tables.counts + left)
    if in_view <= CROWDED or in_view - tail <= 3:
        return in_view, (spread(0.0), spread(0.0))
    uu = load(room.covariance, 4 * level + 3)
    stop, needs_none = safe_tail(group.s_matrix, room.scratch, form, uu, place, left, criteria)
    beyond = load_pair(tables.more, stop * tables.counts + left)
    unvisited = where(needs_none, 0.0, beyond[0]), where(needs_none, 0.0, beyond[1])
    for satellite in range(tail, stop if left < in_view - stop else tail):
        unvisited = both(unvisited, failed_and_working(tables, satellite)[1])
    return stop, unvisited


@inlined
def _add_counts(
    counter: Counter,
    room: Room,
    criteria: VarianceLimits,
    place: tuple[int, int, int],
    probability: Probability,
) -> None:
    """Add the node's counted descendants to the limits that it passes."""
    level, tail, in_view = place
    uu = load(room.covariance, 4 * level + 3)
    for limit in range(unsigned(len(room.depths))):
        failing = doubtful = spread(0.0), spread(0.0)
        for layer in range(min(room.depths[limit] - level, in_view - tail)):
            surely, maybe = load_pair(counter.counts, limit * LAYERS + layer)
            each, shift = load_pair(room.one_state, (in_view - tail) * LAYERS + layer)
            failing = failing[0] + surely * each, failing[1] + surely * shift
            # Only the last layer has any in doubt.
            doubtful = (maybe - surely) * each, (maybe - surely) * shift
        passes = uu <= criteria.vertical[limit]
        store_pair(
            room.failing,
            limit,
            _plus(load_pair(room.failing, limit), passes, both(probability, failing)),
        )
        store_pair(
            room.doubtful,
            limit,
            _plus(load_pair(room.doubtful, limit), passes, both(probability, doubtful)),
        )


@inlined
def _test_children(
    group: Group,
    tables: FailureTables,
    room: Room,
    criteria: VarianceLimits,
    form: Four,
    place: tuple[int, int, int],
    stop: int,
    probability: Probability,
    waiting: int,
) -> tuple[int, Probability]:
    """Test the children before `stop`, and theirs if those are the last.

    Returns the number that wait, and the probability of what lies beyond such grandchildren.
    """
    level, tail, in_view = place
    depth = room.depths[-1]
    loosest = criteria.vertical[-1]
    uu = load(room.covariance, 4 * level + 3)
    # A limit that is not followed so deep takes this node to have failed already.
    parent = larger(room.floors[level + 1], uu)
    unvisited = spread(0.0), spread(0.0)
    for satellite in range(tail, stop):
        child = both(probability, load_pair(room.next_failure, tail * in_view + satellite))
        variance = variance_without(
            load_four(group.s_matrix, 4 * (level * in_view + satellite)), form, uu
        )
        store(room.variance, level * in_view + satellite, variance)
        store_four(room.waiting, 4 * waiting, parent, variance, *child)
        waiting += some((variance > parent) & (uu <= loosest))
        if level == depth - 2 and satellite < in_view - 1 and some(variance <= loosest):
            waiting = _last_level(
                group, room, criteria, (level, satellite, in_view), child, waiting
            )
            beyond = load_pair(tables.more, (satellite + 1) * tables.counts + 1)
            unvisited = _plus(unvisited, variance <= loosest, both(child, beyond))
        if waiting >= _BATCH:
            _settle(room, criteria, waiting)
            waiting = 0
    return waiting, unvisited


@inlined
def _next_child(room: Room, level: int, in_view: int, loosest: float) -> tuple[int, int]:
    """The level and satellite of the next child that passes in some lane, of this node or one above; or level -1."""
    cursor = room.cursor
    while level >= 0:
        for lost in range(cursor[unsigned(2 * level)], cursor[unsigned(2 * level + 1)]):
            if some(load(room.variance, level * in_view + lost) <= loosest):
                cursor[unsigned(2 * level)] = lost + 1
                return level, lost
        level -= 1
    return level, 0


@inlined
def descend(
    form: Four,
    criteria: VarianceLimits,
    are_alike: bool,
    in_view: int,
    rooms: tuple[Group, FailureTables, Room, Counter],
) -> tuple[int, Probability]:
    """Fill `room.failing`, from level 0. Returns the nodes visited, and the probability of the states that were not."""
    group, tables, room, counter = rooms
    depths = room.depths
    loosest = criteria.vertical[-1]
    level = tail = nodes = waiting = 0
    unvisited = spread(0.0), spread(0.0)
    probability = spread(1.0), spread(0.0)
    pivot = form  # until a source is lost, it is not read
    while True:
        place = level, tail, in_view
        left = depths[-1] - level
        uu = load(room.covariance, 4 * level + 3)
        stop, left_open = _open_children(group, tables, room, criteria, form, place)
        has_grandchildren = left > 1 and tail < min(stop, in_view - 1)
        for row in range(tail, in_view - 1 if level and has_grandchildren else tail):
            downdate_row(group.projector, in_view, level - 1, tail - 1, pivot[3], row, row + 1)
        is_countable = are_alike and has_grandchildren and min(left, in_view - tail) <= LAYERS
        if is_countable and count_failing(
            group, place, form, uu, criteria.vertical, depths, criteria.major_axis, counter
        ):
            _add_counts(counter, room, criteria, place, probability)
            left_open = load_pair(tables.more, tail * tables.counts + left)
            nodes += (stop - tail) * (in_view - tail)
            stop = tail
        else:
            waiting, beyond = _test_children(
                group, tables, room, criteria, form, place, stop, probability, waiting
            )
            unvisited = unvisited[0] + beyond[0], unvisited[1] + beyond[1]
            nodes += 1 + (stop - tail if left == 2 else 0)
        unvisited = _plus(unvisited, uu <= loosest, both(probability, left_open))
        store_pair(room.probability, level, probability)
        room.cursor[unsigned(2 * level)] = tail
        room.cursor[unsigned(2 * level + 1)] = min(stop, in_view - 1) if left > 2 else tail
        level, lost = _next_child(room, level, in_view, loosest)
        if level < 0:
            _settle(room, criteria, waiting)
            return nodes, unvisited
        own_tail = room.cursor[unsigned(2 * level - 2)] if level else 0
        probability = both(
            load_pair(room.probability, level),
            load_pair(room.next_failure, own_tail * in_view + lost),
        )
        pivot, (ee, en, nn, uu) = _child(group.s_matrix, room, level, lost, in_view)
        store_four(room.covariance, 4 * (level + 1), ee, en, nn, uu)
        form = horizontal_form(ee, en, nn, criteria)
        _lose_s_matrix(group, pivot, level, lost, in_view)
        level = level + 1
        tail = lost + 1
