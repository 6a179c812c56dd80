"""Sum over the states with up to `depth` failures, for a test that losing a source can never help.

The states form a tree. A *node* is a set of failed satellites, and its *tail* is the satellites after its last one.
Each child of a node adds one satellite of the tail. A child that fails the limits settles all its descendants at once.
The walk goes on into the others, unless their leverages show that no few failures in the tail can matter. States
beyond the depth are left *unvisited*, and their probability bounds the error. docs/kernel.md has a worked example.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sources
from reliability.kernel.compiler import compiled, inlined, internal, unsigned
from reliability.kernel.counting import CROWDED, LAYERS, Counter, count_failing, new_counter
from reliability.kernel.depths import Depths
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
    Symmetric,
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

_SAFE = 1.0 - 1e-9
_TINY = 1e-300
_BATCH = 48  # children that wait to be set against the limits


class VarianceLimits(NamedTuple):
    """Limits on the position's variance, in square metres."""

    vertical: Floats  # in rising order
    horizontal: float
    major_axis: bool  # of the error ellipse, rather than the sum of both axes


class _Cases(NamedTuple):
    vertical: Floats  # by case and limit
    horizontal: Floats
    major_axis: bool


class _Room(NamedTuple):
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


class Walk:
    """Adds up the probability of the failure states that miss the limits, for up to so many sources in view."""

    def __init__(self, sources: Sources, cases: Sequence[VarianceLimits], in_view: int) -> None:
        """The cases have equally many vertical limits. A bracket holds those of each case in turn."""
        levels = in_view + 2
        limits = len(cases[0].vertical)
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
        room = _Room(
            np.empty(2 * levels, np.int64), np.empty(limits, np.int64), np.empty(levels), *vectors
        )
        self._rooms = (
            new_group(in_view, levels),
            new_failure_tables(in_view, levels),
            room,
            new_counter(in_view, limits),
        )
        self._sources = sources
        self._cases = _Cases(
            np.array([case.vertical for case in cases]),
            np.array([case.horizontal for case in cases]),
            cases[0].major_axis,
        )
        self._are_alike = (
            len({*zip(sources.down.tolist(), sources.loss.tolist(), strict=True)}) <= 1
        )

    def narrow(
        self, seen: Ranging, rows: Ints, in_view: int, depths: Depths, bracket: Floats
    ) -> int:
        """Put a lower and an upper bound into the bracket, which differ by the states not visited.

        All these epochs have the same number of satellites in view, so they can share vector instructions. Returns the
        most nodes that one group of epochs took.
        """
        group, tables, room, counter = self._rooms
        tables = tables._replace(counts=min(int(depths.max()), max(in_view, 1)) + 1)
        return _walk_all(
            seen,
            self._sources,
            self._are_alike,
            self._cases,
            depths,
            rows,
            (group, tables, room, counter),
            bracket,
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
def _solve_all_in_view(seen: Ranging, in_view: int, group: Group) -> Symmetric:
    """C, and level 0 of S."""
    gather(seen, in_view, group)
    covariance = solve(group.terms, in_view, seen.clocks)
    form_s_matrix(group.terms, in_view, covariance, RIDGE, group.s_matrix)
    return covariance


@inlined
def _begin(covariance: Symmetric, criteria: VarianceLimits, room: _Room) -> Four:
    """Level 0: all in view. Returns its horizontal form."""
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
def _lose_s_matrix(group: Group, pivot: Four, level: int, lost: int, in_view: int) -> None:
    """The child's tail."""
    for satellite in range(lost + 1, in_view):
        coupling = load(group.projector, (level * in_view + lost) * in_view + satellite)
        s_column = downdated(
            load_four(group.s_matrix, 4 * (level * in_view + satellite)), pivot, coupling
        )
        store_four(group.s_matrix, 4 * ((level + 1) * in_view + satellite), *s_column)


@inlined
def _open_children(
    group: Group,
    tables: FailureTables,
    room: _Room,
    criteria: VarianceLimits,
    form: Four,
    place: tuple[int, int, int],
) -> tuple[int, Probability]:
    """Where the children end that must be tested, and the probability of the node's states that no child accounts for."""
    level, tail, in_view = place
    left = room.depths[-1] - level
    if left == 1:
        return in_view, load_pair(tables.more, tail * tables.counts + left)
    if in_view <= CROWDED or in_view - tail <= 3:
        return in_view, (spread(0.0), spread(0.0))
    stop, total = _safe_tail(group.s_matrix, room, form, level, tail, in_view, left, criteria)
    beyond = load_pair(tables.more, stop * tables.counts + left)
    unvisited = where(total < _SAFE, 0.0, beyond[0]), where(total < _SAFE, 0.0, beyond[1])
    for satellite in range(tail, stop if left < in_view - stop else tail):
        unvisited = both(unvisited, failed_and_working(tables, satellite)[1])
    return stop, unvisited


@inlined
def _add_counts(
    counter: Counter,
    room: _Room,
    criteria: VarianceLimits,
    depths: Ints,
    place: tuple[int, int, int],
    probability: Probability,
) -> None:
    """Add the node's counted descendants to the limits that it passes."""
    level, tail, in_view = place
    uu = load(room.covariance, 4 * level + 3)
    for limit in range(unsigned(len(depths))):
        failing = doubtful = spread(0.0), spread(0.0)
        for layer in range(min(depths[limit] - level, in_view - tail)):
            surely, maybe = load_pair(counter.counts, limit * LAYERS + layer)
            each, shift = load_pair(room.one_state, (in_view - tail) * LAYERS + layer)
            failing = failing[0] + surely * each, failing[1] + surely * shift
            doubtful = (
                (maybe - surely) * each,
                (maybe - surely) * shift,
            )  # only the last layer has any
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
    room: _Room,
    criteria: VarianceLimits,
    form: Four,
    place: tuple[int, int, int],
    stop: int,
    probability: Probability,
    waiting: int,
) -> tuple[int, Probability]:
    """Test the children before `stop`, and theirs if those are the last. Returns the number that wait, and the
    probability of what lies beyond such grandchildren.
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
        variance = _variance_without(
            load_four(group.s_matrix, 4 * (level * in_view + satellite)), form, uu
        )
        store(room.variance, level * in_view + satellite, variance)
        store_four(room.waiting, 4 * waiting, parent, variance, *child)
        waiting += some((variance > parent) & (uu <= loosest))
        if level == depth - 2 and satellite < in_view - 1 and some(variance <= loosest):
            span = room.floors[depth], loosest
            waiting = _last_level(
                group, room, criteria, span, (level, satellite, in_view), child, waiting
            )
            beyond = load_pair(tables.more, (satellite + 1) * tables.counts + 1)
            unvisited = _plus(unvisited, variance <= loosest, both(child, beyond))
        if waiting >= _BATCH:
            _settle(room, criteria, waiting)
            waiting = 0
    return waiting, unvisited


@inlined
def _next_child(room: _Room, level: int, in_view: int, loosest: float) -> tuple[int, int]:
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
def _descend(
    form: Four,
    criteria: VarianceLimits,
    are_alike: bool,
    in_view: int,
    rooms: tuple[Group, FailureTables, _Room, Counter],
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
            _add_counts(counter, room, criteria, depths, place, probability)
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
        form = _horizontal_form(ee, en, nn, criteria)
        _lose_s_matrix(group, pivot, level, lost, in_view)
        level = level + 1
        tail = lost + 1


@inlined
def _tabulate_branches(tables: FailureTables, in_view: int, room: _Room) -> None:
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
def _plan(needed: Depths, first: int, criteria: VarianceLimits, deepest: int, room: _Room) -> None:
    """The depths for the group of epochs from `first` on. A looser limit goes at least as deep as a stricter one."""
    depth = 0
    for limit in range(unsigned(len(needed))):
        reached = depth
        for place in range(unsigned(first), unsigned(min(first + LANES, needed.shape[1]))):
            depth = max(depth, needed[limit, place])
        depth = room.depths[limit] = min(depth, deepest)
        for level in range(reached + 1, depth + 1):
            room.floors[unsigned(level)] = criteria.vertical[limit]


@inlined
def _record_limits(
    criteria: VarianceLimits,
    tables: FailureTables,
    room: _Room,
    deepest: Probability,
    any_loss: Lanes,
    rows: Ints,
    first: int,
    bracket: Floats,
) -> None:
    """`deepest` is the probability of what was not visited for the limits that were followed furthest."""
    depths = room.depths
    for limit in range(unsigned(len(depths))):
        if depths[limit]:
            beyond = (
                deepest if depths[limit] == depths[-1] else load_pair(tables.more, depths[limit])
            )
            doubtful = load_pair(room.doubtful, limit)
            unvisited = beyond[0] + doubtful[0], beyond[1] + doubtful[1]
            doubt = unvisited[0] * any_loss  # no state's probability can shift down by more
            failing, shift = load_pair(room.failing, limit)
            lost = shift - doubt, larger(shift + unvisited[1] + doubt, 0.0)
            failing = where(load(room.covariance, 3) <= criteria.vertical[limit], failing, np.nan)
            record(bracket, limit, rows, first, failing, unvisited[0], lost)


@compiled
def _walk_all(
    seen: Ranging,
    sources: Sources,
    are_alike: bool,
    cases: _Cases,
    needed: Depths,
    rows: Ints,
    rooms: tuple[Group, FailureTables, _Room, Counter],
    bracket: Floats,
) -> int:
    group, tables, room, _ = rooms
    limits = len(room.depths)
    most_nodes = 0
    nothing = spread(0.0), spread(0.0)
    any_loss = spread(0.0)
    for first in range(0, len(rows), LANES):
        in_view = assign_lanes(seen, rows, first, group.entry)
        covariance = _solve_all_in_view(seen, in_view, group)
        if in_view > CROWDED and tables.counts > 3:
            criteria = VarianceLimits(cases.vertical[0], cases.horizontal[0], cases.major_axis)
            _rank(_begin(covariance, criteria, room), criteria, in_view, group, room)
            covariance = _solve_all_in_view(seen, in_view, group)
        if first == 0 or not are_alike:
            any_loss = tabulate(seen.sky.source, group.entry, sources, in_view, tables)
            _tabulate_branches(tables, in_view, room)
        form_projector(group, in_view)
        for case in range(len(cases.horizontal)):
            criteria = VarianceLimits(
                cases.vertical[case], cases.horizontal[case], cases.major_axis
            )
            own = slice(case * limits, (case + 1) * limits)
            _plan(needed[own], first, criteria, tables.counts - 1, room)
            form = _begin(covariance, criteria, room)
            for limit in range(limits):
                store_pair(room.failing, limit, nothing)
                store_pair(room.doubtful, limit, nothing)
            unvisited = nothing
            if room.depths[-1] and some(load(room.covariance, 3) <= criteria.vertical[-1]):
                nodes, unvisited = _descend(form, criteria, are_alike, in_view, rooms)
                most_nodes = max(most_nodes, nodes)
            _record_limits(criteria, tables, room, unvisited, any_loss, rows, first, bracket[own])
    return most_nodes
