"""Sum over the states with up to `depth` failures, for a test that losing a source can never help.

The states form a tree. A *node* is a set of failed satellites, and its *tail* is the satellites after its last one.
Each child of a node adds one satellite of the tail. A child that fails the limits settles all its descendants at once.
The walk goes on into the others, unless their leverages show that no few failures in the tail can matter. States
beyond the depth are left *unvisited*, and their probability bounds the error. docs/kernel.md has a worked example.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sources
from reliability.kernel.compiler import compiled, inlined, internal, unsigned
from reliability.kernel.lanes import (
    LANES,
    Lanes,
    allocate,
    larger,
    load,
    smaller,
    some,
    spread,
    store,
    where,
)
from reliability.kernel.probabilities import (
    FailureTables,
    Probability,
    both,
    failed_and_working,
    load_pair,
    new_failure_tables,
    record,
    store_pair,
    tabulate,
)
from reliability.kernel.projector import (
    RIDGE,
    Four,
    Group,
    Ranging,
    assign_lanes,
    downdate_row,
    downdated,
    form_projector,
    form_s_matrix,
    gather,
    load_four,
    new_group,
    per_pivot,
    solve,
    store_four,
)
from reliability.kernel.triples import CROWDED, MARGIN, failing_from, form_tests

_SAFE = 1.0 - MARGIN
_TINY = 1e-300
_BATCH = 48  # children that wait to be set against the limits


class VarianceLimits(NamedTuple):
    """Limits on the position's variance, in square metres."""

    vertical: Floats
    horizontal: float
    major_axis: bool  # of the error ellipse, rather than the sum of both axes


class _Room(NamedTuple):
    cursor: Ints  # by level: the next child, and where the children to visit end
    # By satellites t and j: the probability that, of the satellites from t on, j is the first that is failed.
    next_failure: Floats
    probability: Floats  # by level: of the node, whatever its tail does
    covariance: Floats  # by level: ee, en, nn and uu
    # By level and satellite: uu of that child; infinite or NaN if it fails whatever the vertical limit.
    variance: Floats
    waiting: Floats  # by child: its parent's uu, its own, and its probability
    scratch: Floats  # twice by satellite
    failing: Floats  # probability, by limit
    tests: Floats  # for `triples`


def walk(
    seen: Ranging,
    sources: Sources,
    criteria: VarianceLimits,
    rows: Ints,
    in_view: int,
    depths: Ints,
    bracket: Floats,
) -> int:
    """Add up the probability of the failure states that miss the limits.

    All these epochs have the same number of satellites in view, so they can share vector instructions. The answer
    goes into `bracket` as a lower and an upper bound, which differ by the states not visited. Returns the most nodes
    that one group of epochs took.

    `depths` says how many failures deep each limit must be followed. A looser limit goes at least as deep as a
    stricter one.
    """
    depth = int(depths.max())
    levels = depth + 1
    # By level, the strictest limit that is followed so far.
    floors = np.where(depths >= np.arange(levels)[:, None], criteria.vertical, np.inf).min(1)
    limits = len(criteria.vertical)
    sizes = (
        2 * in_view * in_view,
        2 * levels,
        4 * levels,
        in_view * levels,
        4 * (_BATCH + in_view),
        2 * in_view,
        2 * limits,
        2 * in_view * in_view,
    )
    room = _Room(np.empty(2 * levels, np.int64), *allocate(*sizes))
    group = new_group(in_view, levels)
    tables = new_failure_tables(in_view, depth)
    return _walk_all(
        seen,
        sources,
        criteria,
        floors,
        criteria.vertical.max(),
        rows,
        (group, tables, room),
        bracket.T,
    )


@inlined
def _horizontal_form(ee: Lanes, en: Lanes, nn: Lanes, criteria: VarianceLimits) -> Four:
    """Losing source j passes if a k_e² + b k_e k_n + c k_n² < d P[j, j]. Returns a, b, c and d."""
    if criteria.major_axis:
        east = larger(criteria.horizontal - ee, 0.0)
        north = larger(criteria.horizontal - nn, 0.0)
        return north, en + en, east, east * north - en * en
    return spread(1.0), spread(0.0), spread(1.0), criteria.horizontal - ee - nn


@inlined
def _push(s_column: Four, form: Four) -> Lanes:
    return (
        s_column[0] * (form[0] * s_column[0] + form[1] * s_column[1])
        + form[2] * s_column[1] * s_column[1]
    )


@inlined
def _variance_without(s_column: Four, form: Four, uu: Lanes) -> Lanes:
    return where(
        _push(s_column, form) < form[3] * s_column[3],
        uu + s_column[2] * s_column[2] / s_column[3],
        np.inf,
    )


@inlined
def _leverage(s_column: Four, form: Four, per_vertical: Lanes, per_horizontal: Lanes) -> Lanes:
    """Any sources whose leverages add up to less than 1 can be lost together: no eigenvalue exceeds a trace."""
    used = larger(s_column[2] * s_column[2] * per_vertical, _push(s_column, form) * per_horizontal)
    return smaller(1.0 - s_column[3] + used, 2.0)


@inlined
def _per_slack(uu: Lanes, criteria: VarianceLimits) -> Lanes:
    """One over the variance to spare under the strictest limit that it passes, or 0 if it passes none."""
    least = spread(np.inf)
    for limit in range(len(criteria.vertical)):
        least = where(
            uu <= criteria.vertical[limit], smaller(criteria.vertical[limit] - uu, least), least
        )
    return 1.0 / larger(least, _TINY)


@internal
def _begin(
    seen: Ranging, criteria: VarianceLimits, in_view: int, group: Group, room: _Room
) -> Four:
    """Level 0: all in view. Returns its horizontal form."""
    gather(seen, in_view, group)
    covariance = solve(group.terms, in_view, seen.clocks)
    form_s_matrix(group.terms, in_view, covariance, RIDGE, group.s_matrix)
    ee, en, _, nn, _, uu = covariance
    form = _horizontal_form(ee, en, nn, criteria)
    store_four(
        room.covariance,
        0,
        ee,
        en,
        nn,
        where((form[3] >= 0.0) & (larger(ee, nn) <= criteria.horizontal), uu, np.nan),
    )
    return form


@internal
def _rank(form: Four, criteria: VarianceLimits, in_view: int, group: Group, room: _Room) -> None:
    """Put each lane's satellites in a new order, greatest leverage first. This affects only the speed."""
    per_vertical = _per_slack(load(room.covariance, 3), criteria)
    per_horizontal = 1.0 / larger(form[3], _TINY)
    scratch = room.scratch
    for satellite in range(in_view):
        store(
            scratch,
            satellite,
            _leverage(load_four(group.s_matrix, 4 * satellite), form, per_vertical, per_horizontal),
        )
    for satellite in range(in_view):
        own = load(scratch, satellite)
        rank = spread(0.0)
        for other in range(satellite):
            rank = rank + where(load(scratch, other) >= own, 1.0, 0.0)
        for other in range(satellite + 1, in_view):
            rank = rank + where(load(scratch, other) > own, 1.0, 0.0)
        store(scratch, in_view + satellite, rank)
    for at in range(unsigned(in_view * LANES)):
        scratch[at] = group.entry[at]
    for at in range(in_view * LANES):
        rank = int(scratch[unsigned(in_view * LANES + at)])
        group.entry[unsigned(rank * LANES + at % LANES)] = int(scratch[unsigned(at)])


@inlined
def _safe_tail(
    s_matrix: Floats,
    room: _Room,
    form: Four,
    level: int,
    tail: int,
    in_view: int,
    left: int,
    criteria: VarianceLimits,
) -> tuple[int, Lanes]:
    """The first satellite from which any `left` failures pass in every lane, and the whole leverage from there on."""
    per_vertical = _per_slack(load(room.covariance, 4 * level + 3), criteria)
    per_horizontal = 1.0 / larger(form[3], _TINY)
    total = beyond = spread(0.0)  # `beyond` is what the `left` greatest leave over
    kept = left if left < in_view - tail else 0
    for place in range(kept):
        store(room.scratch, place, 0.0)
    for satellite in range(in_view - 1, tail - 1, -1):
        own = _leverage(
            load_four(s_matrix, 4 * (level * in_view + satellite)),
            form,
            per_vertical,
            per_horizontal,
        )
        own = where(per_vertical > 0.0, larger(own, 0.0), 0.0)
        dropped = own
        for place in range(kept):
            held = load(room.scratch, place)
            least = smaller(held, dropped)
            store(room.scratch, place, held + dropped - least)
            dropped = least
        if kept:
            beyond = beyond + dropped
        if some(total + own - beyond >= _SAFE):
            return satellite + 1, total
        total = total + own
    return tail, total


@inlined
def _plus(total: Probability, is_counted: Lanes, probability: Probability) -> Probability:
    return total[0] + where(is_counted, probability[0], 0.0), total[1] + where(
        is_counted, probability[1], 0.0
    )


@inlined
def _settle(room: _Room, criteria: VarianceLimits, waiting: int) -> None:
    """Add each waiting child to the limits that it fails and its parent passes."""
    for limit in range(len(criteria.vertical)):
        most = criteria.vertical[limit]
        failing = load_pair(room.failing, limit)
        for child in range(waiting):
            parent, own, probability, shift = load_four(room.waiting, 4 * child)
            failing = _plus(failing, (parent <= most) & (own > most), (probability, shift))
        store_pair(room.failing, limit, failing)


@inlined
def _child(s_matrix: Floats, room: _Room, level: int, lost: int, in_view: int) -> tuple[Four, Four]:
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
def _last_level(
    group: Group,
    room: _Room,
    criteria: VarianceLimits,
    span: tuple[float, float],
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
    form = _horizontal_form(ee, en, nn, criteria)
    floor, loosest = span
    slack = floor - uu
    for satellite in range(lost + 1, in_view):
        coupling = load(group.projector, (level * in_view + lost) * in_view + satellite)
        s_column = downdated(
            load_four(group.s_matrix, 4 * (level * in_view + satellite)), pivot, coupling
        )
        excess = larger(
            s_column[2] * s_column[2] - slack * s_column[3],
            _push(s_column, form) - form[3] * s_column[3],
        )
        if some((excess >= 0.0) & (uu <= loosest)):
            child = both(
                probability, load_pair(room.next_failure, (lost + 1) * in_view + satellite)
            )
            store_four(
                room.waiting,
                4 * waiting,
                larger(floor, uu),
                _variance_without(s_column, form, uu),
                *child,
            )
            waiting += 1
    return waiting


@inlined
def _close(
    room: _Room, tables: FailureTables, place: tuple[int, int, int], settled: int
) -> Probability:
    """Keep the walk out of a child whose next few failures are `settled`. Returns the probability of more."""
    level, lost, in_view = place
    store(room.variance, level * in_view + lost, np.inf)
    return load_pair(tables.more, (lost + 1) * tables.counts + settled)


@inlined
def _lose_s_matrix(group: Group, pivot: Four, level: int, lost: int, in_view: int) -> None:
    """The child's tail."""
    for satellite in range(lost + 1, in_view):
        coupling = load(group.projector, (level * in_view + lost) * in_view + satellite)
        s_column = downdated(
            load_four(group.s_matrix, 4 * (level * in_view + satellite)), pivot, coupling
        )
        store_four(group.s_matrix, 4 * ((level + 1) * in_view + satellite), *s_column)


@internal
def _descend(
    form: Four,
    criteria: VarianceLimits,
    floors: Floats,
    loosest: float,
    in_view: int,
    group: Group,
    tables: FailureTables,
    room: _Room,
) -> tuple[int, Probability]:
    """Fill `room.failing`, from level 0. Returns the nodes visited, and the probability of the states that were not."""
    depth = tables.counts - 1
    s_matrix = group.s_matrix
    cursor = room.cursor
    level = tail = nodes = waiting = 0
    unvisited = (spread(0.0), spread(0.0))
    probability = (spread(1.0), spread(0.0))
    pivot = form  # until a source is lost, it is not read
    while True:
        nodes += 1
        left = depth - level
        stop = in_view
        last = tail
        uu = load(room.covariance, 4 * level + 3)
        left_open = load_pair(tables.more, tail * tables.counts + left)
        if left > 1 and in_view > CROWDED and in_view - tail > 3:
            stop, total = _safe_tail(s_matrix, room, form, level, tail, in_view, left, criteria)
            beyond = load_pair(tables.more, stop * tables.counts + left)
            left_open = where(total < _SAFE, 0.0, beyond[0]), where(total < _SAFE, 0.0, beyond[1])
            for satellite in range(tail, stop if left < in_view - stop else tail):
                left_open = both(left_open, failed_and_working(tables, satellite)[1])
        elif left > 1:
            left_open = spread(0.0), spread(0.0)
        if left > 1:
            last = min(stop, in_view - 1)
            needed = last if left == 2 else in_view - 1  # a grandchild may lie in the safe tail
            for row in range(tail, needed if level and tail < last else tail):
                downdate_row(group.projector, in_view, level - 1, tail - 1, pivot[3], row, row + 1)
        unvisited = _plus(unvisited, uu <= loosest, both(probability, left_open))
        # A limit that is not followed so deep takes this node to have failed already.
        parent = larger(floors[level + 1], uu)
        by_triples = (
            len(criteria.vertical) == 1 and left >= 3 and (left == 3 or in_view - tail <= 3)
        )
        if by_triples and tail < stop:
            form_tests(
                group, level, tail, in_view, loosest - uu, form, criteria.major_axis, room.tests
            )
            nodes += (stop - tail) * (in_view - tail) // 2
        for satellite in range(tail, stop):
            child = both(probability, load_pair(room.next_failure, tail * in_view + satellite))
            if by_triples:
                passes, failing, is_in_doubt = failing_from(
                    room.tests, satellite, in_view, room.next_failure, room.scratch
                )
                if criteria.major_axis or not is_in_doubt:
                    failing = _plus(load_pair(room.failing, 0), uu <= loosest, both(child, failing))
                    store_pair(room.failing, 0, failing)
                    beyond = _close(room, tables, (level, satellite, in_view), 2)
                    unvisited = _plus(unvisited, passes, both(child, beyond))
                    continue
            variance = _variance_without(
                load_four(s_matrix, 4 * (level * in_view + satellite)), form, uu
            )
            store(room.variance, level * in_view + satellite, variance)
            store_four(room.waiting, 4 * waiting, parent, variance, *child)
            waiting += some((variance > parent) & (uu <= loosest))
            if left == 2 and satellite < last and some(variance <= loosest):
                place = level, satellite, in_view
                waiting = _last_level(
                    group, room, criteria, (floors[depth], loosest), place, child, waiting
                )
                beyond = _close(room, tables, place, 1)
                unvisited = _plus(unvisited, variance <= loosest, both(child, beyond))
                nodes += 1
            if waiting >= _BATCH:
                _settle(room, criteria, waiting)
                waiting = 0
        store_pair(room.probability, level, probability)
        cursor[unsigned(2 * level)] = tail
        cursor[unsigned(2 * level + 1)] = last
        while True:  # to the next child that passes somewhere, of this node or of one above
            lost = cursor[unsigned(2 * level)]
            if lost < cursor[unsigned(2 * level + 1)]:
                cursor[unsigned(2 * level)] = lost + 1
                if some(load(room.variance, level * in_view + lost) <= loosest):
                    break
            elif level == 0:
                _settle(room, criteria, waiting)
                return nodes, unvisited
            else:
                level -= 1
        own_tail = cursor[unsigned(2 * level - 2)] if level else 0
        probability = both(
            load_pair(room.probability, level),
            load_pair(room.next_failure, own_tail * in_view + lost),
        )
        pivot, (ee, en, nn, uu) = _child(s_matrix, room, level, lost, in_view)
        store_four(room.covariance, 4 * (level + 1), ee, en, nn, uu)
        form = _horizontal_form(ee, en, nn, criteria)
        _lose_s_matrix(group, pivot, level, lost, in_view)
        level = level + 1
        tail = lost + 1


@inlined
def _tabulate_next_failures(tables: FailureTables, in_view: int, next_failure: Floats) -> None:
    for satellite in range(in_view):
        probability = failed_and_working(tables, satellite)[0]
        store_pair(next_failure, satellite * in_view + satellite, probability)
        for tail in range(satellite - 1, -1, -1):
            probability = both(probability, failed_and_working(tables, tail)[1])
            store_pair(next_failure, tail * in_view + satellite, probability)


@compiled
def _walk_all(
    seen: Ranging,
    sources: Sources,
    criteria: VarianceLimits,
    floors: Floats,
    loosest: float,
    rows: Ints,
    rooms: tuple[Group, FailureTables, _Room],
    bracket: Floats,
) -> int:
    group, tables, room = rooms
    most_nodes = 0
    zero = spread(0.0)
    any_loss = zero
    are_alike = True
    for source in range(len(sources.down)):
        are_alike &= (
            sources.down[source] == sources.down[0] and sources.loss[source] == sources.loss[0]
        )
    for first in range(0, len(rows), LANES):
        in_view = assign_lanes(seen, rows, first, group.entry)
        form = _begin(seen, criteria, in_view, group, room)
        if in_view > CROWDED and tables.counts > 3:
            _rank(form, criteria, in_view, group, room)
            form = _begin(seen, criteria, in_view, group, room)
        form_projector(group, in_view)
        if first == 0 or not are_alike:
            any_loss = tabulate(seen.sky.source, group.entry, sources, in_view, tables)
            _tabulate_next_failures(tables, in_view, room.next_failure)
        for limit in range(len(criteria.vertical)):
            store_pair(room.failing, limit, (zero, zero))
        nodes, deepest = _descend(form, criteria, floors, loosest, in_view, group, tables, room)
        most_nodes = max(most_nodes, nodes)
        for limit in range(len(criteria.vertical)):
            depth = len(floors) - 1
            unvisited = deepest
            while depth and floors[depth] > criteria.vertical[limit]:
                depth -= 1
                unvisited = load_pair(tables.more, depth)
            doubt = unvisited[0] * any_loss  # no state's probability can shift down by more
            failing, shift = load_pair(room.failing, limit)
            lost = shift - doubt, larger(shift + unvisited[1] + doubt, 0.0)
            failing = where(load(room.covariance, 3) <= criteria.vertical[limit], failing, np.nan)
            record(bracket, limit, rows, first, failing, unvisited[0], lost)
    return most_nodes
