"""Sum over the states with up to `depth` failures, for a test that losing a source can never help.

A *node* is a set of failed slots, and its *tail* is the slots after its last. Each child adds one slot of the tail.
A child that fails the test settles all its descendants. Those that pass are downdated to, unless the leverage test
shows that no few failures among the last slots can matter. States beyond the depth are left *unvisited*.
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
from reliability.kernel.odds import (
    Chances,
    Odds,
    both,
    failed_and_working,
    load_pair,
    new_chances,
    record,
    store_pair,
    tabulate,
)
from reliability.kernel.projector import (
    RIDGE,
    Four,
    Group,
    Ranging,
    downdate_row,
    downdated,
    form_gains,
    form_projector,
    gather,
    load_four,
    new_group,
    per_pivot,
    seat,
    solve,
    store_four,
)

_SAFE = 1.0 - 1e-9  # leverages that add up to less than this
_TINY = 1e-300
_BATCH = 48  # children that wait to be set against the limits
_RANKED_ABOVE = 11  # sources in view; with fewer, their leverages cost more than they save


class Test(NamedTuple):
    """Limits on the position's variance, in square metres."""

    vertical: Floats
    horizontal: float
    major_axis: bool  # of the error ellipse, rather than the sum of both axes


class _Room(NamedTuple):
    cursor: Ints  # by level: the next child, and where the children to visit end
    next_failure: (
        Floats  # odds, by slot t and slot j: of the slots from t on, j is the first failed
    )
    odds: Floats  # by level: of the node, whatever its tail does
    covariance: Floats  # by level: ee, en, nn and uu
    variance: Floats  # by level and slot: uu of that child; infinite or NaN if it fails whatever the vertical limit
    waiting: Floats  # by child: its parent's uu, its own, and its odds
    scratch: Floats  # twice by slot
    failing: Floats  # odds, by limit


def walk(
    seen: Ranging, sources: Sources, test: Test, rows: Ints, slots: int, depth: int, bracket: Floats
) -> int:
    """Narrow the bracket at these epochs, which all have `slots` in view. Returns the most nodes that one took."""
    levels, limits = depth + 1, len(test.vertical)
    sizes = (
        2 * slots * slots,
        2 * levels,
        4 * levels,
        slots * levels,
        4 * (_BATCH + slots),
        2 * slots,
        2 * limits,
    )
    room = _Room(np.empty(2 * levels, np.int64), *allocate(*sizes))
    group, chances = new_group(slots, levels), new_chances(slots, depth)
    return _walk_all(
        seen, sources, test, test.vertical.max(), rows, (group, chances, room), bracket.T
    )


@inlined
def _horizontal_form(ee: Lanes, en: Lanes, nn: Lanes, test: Test) -> Four:
    """Losing source j passes if a k_e² + b k_e k_n + c k_n² < d P[j, j]. Returns a, b, c and d."""
    if test.major_axis:
        east, north = larger(test.horizontal - ee, 0.0), larger(test.horizontal - nn, 0.0)
        return north, en + en, east, east * north - en * en
    return spread(1.0), spread(0.0), spread(1.0), test.horizontal - ee - nn


@inlined
def _push(gain: Four, form: Four) -> Lanes:
    return gain[0] * (form[0] * gain[0] + form[1] * gain[1]) + form[2] * gain[1] * gain[1]


@inlined
def _variance_without(gain: Four, form: Four, uu: Lanes) -> Lanes:
    return where(_push(gain, form) < form[3] * gain[3], uu + gain[2] * gain[2] / gain[3], np.inf)


@inlined
def _leverage(gain: Four, form: Four, per_vertical: Lanes, per_horizontal: Lanes) -> Lanes:
    """Any sources whose leverages add up to less than 1 can be lost together: no eigenvalue exceeds a trace."""
    used = larger(gain[2] * gain[2] * per_vertical, _push(gain, form) * per_horizontal)
    return smaller(1.0 - gain[3] + used, 2.0)


@inlined
def _per_slack(uu: Lanes, test: Test) -> Lanes:
    """One over the variance to spare under the strictest limit that it passes, or 0 if it passes none."""
    least = spread(np.inf)
    for limit in range(len(test.vertical)):
        least = where(uu <= test.vertical[limit], smaller(test.vertical[limit] - uu, least), least)
    return 1.0 / larger(least, _TINY)


@internal
def _begin(seen: Ranging, test: Test, slots: int, group: Group, room: _Room) -> Four:
    """Level 0: all in view. Returns its horizontal form."""
    gather(seen, slots, group)
    covariance = solve(group.terms, slots, seen.clocks)
    form_gains(group.terms, slots, covariance, RIDGE, group.gains)
    ee, en, _, nn, _, uu = covariance
    form = _horizontal_form(ee, en, nn, test)
    store_four(
        room.covariance,
        0,
        ee,
        en,
        nn,
        where((form[3] >= 0.0) & (larger(ee, nn) <= test.horizontal), uu, np.nan),
    )
    return form


@internal
def _rank(form: Four, test: Test, slots: int, group: Group, room: _Room) -> None:
    """Seat each lane's sources again, greatest leverage first. This affects only the speed."""
    per_vertical, per_horizontal = (
        _per_slack(load(room.covariance, 3), test),
        1.0 / larger(form[3], _TINY),
    )
    scratch = room.scratch
    for slot in range(slots):
        store(
            scratch,
            slot,
            _leverage(load_four(group.gains, 4 * slot), form, per_vertical, per_horizontal),
        )
    for slot in range(slots):
        own, rank = load(scratch, slot), spread(0.0)
        for other in range(slot):
            rank = rank + where(load(scratch, other) >= own, 1.0, 0.0)
        for other in range(slot + 1, slots):
            rank = rank + where(load(scratch, other) > own, 1.0, 0.0)
        store(scratch, slots + slot, rank)
    for at in range(unsigned(slots * LANES)):
        scratch[at] = group.entry[at]
    for at in range(slots * LANES):
        rank = int(scratch[unsigned(slots * LANES + at)])
        group.entry[unsigned(rank * LANES + at % LANES)] = int(scratch[unsigned(at)])


@inlined
def _safe_tail(
    gains: Floats, room: _Room, form: Four, level: int, tail: int, slots: int, left: int, test: Test
) -> tuple[int, Lanes]:
    """The first slot from which any `left` failures pass in every lane, and the whole leverage from there on."""
    per_vertical = _per_slack(load(room.covariance, 4 * level + 3), test)
    per_horizontal = 1.0 / larger(form[3], _TINY)
    total = beyond = spread(0.0)  # `beyond` is what the `left` greatest leave over
    kept = left if left < slots - tail else 0
    for place in range(kept):
        store(room.scratch, place, 0.0)
    for slot in range(slots - 1, tail - 1, -1):
        own = _leverage(
            load_four(gains, 4 * (level * slots + slot)), form, per_vertical, per_horizontal
        )
        own = where(per_vertical > 0.0, larger(own, 0.0), 0.0)
        dropped = own
        for place in range(kept):
            held = load(room.scratch, place)
            store(room.scratch, place, larger(held, dropped))
            dropped = smaller(held, dropped)
        if kept:
            beyond = beyond + dropped
        if some(total + own - beyond >= _SAFE):
            return slot + 1, total
        total = total + own
    return tail, total


@inlined
def _plus(total: Odds, is_counted: Lanes, odds: Odds) -> Odds:
    return where(is_counted, total[0] + odds[0], total[0]), where(
        is_counted, total[1] + odds[1], total[1]
    )


@inlined
def _settle(room: _Room, test: Test, waiting: int) -> None:
    """Add each waiting child to the limits that it fails and its parent passes."""
    for limit in range(len(test.vertical)):
        most, failing = test.vertical[limit], load_pair(room.failing, limit)
        for child in range(waiting):
            parent, own, odds, shift = load_four(room.waiting, 4 * child)
            failing = _plus(failing, (parent <= most) & (own > most), (odds, shift))
        store_pair(room.failing, limit, failing)


@inlined
def _child(gains: Floats, room: _Room, level: int, lost: int, slots: int) -> tuple[Four, Four]:
    """Its pivot and its covariance."""
    gain, (ee, en, nn, _) = (
        load_four(gains, 4 * (level * slots + lost)),
        load_four(room.covariance, 4 * level),
    )
    pivot, uu = per_pivot(gain), load(room.variance, level * slots + lost)
    return pivot, (ee + gain[0] * pivot[0], en + gain[0] * pivot[1], nn + gain[1] * pivot[1], uu)


@inlined
def _last_levels(
    group: Group, room: _Room, test: Test, level: int, tail: int, last: int, slots: int
) -> Odds:
    """The failing grandchildren of a node two levels from the end, for a single limit. Most states are settled here."""
    total = spread(0.0), spread(0.0)
    for lost in range(tail, last):
        pivot, (ee, en, nn, uu) = _child(group.gains, room, level, lost, slots)
        form, slack = _horizontal_form(ee, en, nn, test), test.vertical[0] - uu
        failing = shift = spread(0.0)
        for slot in range(lost + 1, slots):
            coupling = load(group.projector, (level * slots + lost) * slots + slot)
            gain = downdated(load_four(group.gains, 4 * (level * slots + slot)), pivot, coupling)
            passes = (gain[2] * gain[2] < slack * gain[3]) & (_push(gain, form) < form[3] * gain[3])
            child = load_pair(room.next_failure, (lost + 1) * slots + slot)
            failing, shift = (
                where(passes, failing, failing + child[0]),
                where(passes, shift, shift + child[1]),
            )
        total = _plus(
            total,
            slack >= 0.0,
            both(load_pair(room.next_failure, tail * slots + lost), (failing, shift)),
        )
    return total


@inlined
def _lose_gains(group: Group, pivot: Four, level: int, lost: int, slots: int) -> None:
    """The child's tail."""
    for slot in range(lost + 1, slots):
        coupling = load(group.projector, (level * slots + lost) * slots + slot)
        gain = downdated(load_four(group.gains, 4 * (level * slots + slot)), pivot, coupling)
        store_four(group.gains, 4 * ((level + 1) * slots + slot), *gain)


@internal
def _descend(
    form: Four, test: Test, loosest: float, slots: int, group: Group, chances: Chances, room: _Room
) -> tuple[int, Odds]:
    """Fill `room.failing`, from level 0. Returns the nodes visited, and the odds of the states that were not."""
    depth, gains, cursor = chances.counts - 1, group.gains, room.cursor
    level = tail = nodes = waiting = 0
    unvisited, odds = (spread(0.0), spread(0.0)), (spread(1.0), spread(0.0))
    pivot = form  # until a source is lost, it is not read
    while True:
        nodes += 1
        left, stop, last, uu = depth - level, slots, tail, load(room.covariance, 4 * level + 3)
        left_open = load_pair(chances.more, tail * chances.counts + left)
        ends_here = left == 2 and len(test.vertical) == 1  # its children are settled in one loop
        if left > 1 and (slots > _RANKED_ABOVE or left > 3):
            stop, total = _safe_tail(gains, room, form, level, tail, slots, left, test)
            beyond = load_pair(chances.more, stop * chances.counts + left)
            left_open = where(total < _SAFE, 0.0, beyond[0]), where(total < _SAFE, 0.0, beyond[1])
            for slot in range(tail, stop if left < slots - stop else tail):
                left_open = both(left_open, failed_and_working(chances, slot)[1])
            if ends_here and stop > tail:
                left_open = load_pair(chances.more, tail * chances.counts + left)
        elif left > 1 and not ends_here:
            left_open = spread(0.0), spread(0.0)
        if left > 1:
            last = min(stop, slots - 1)
            needed = last if left == 2 else slots - 1  # a grandchild may lie in the safe tail
            for row in range(tail, needed if level and tail < last else tail):
                downdate_row(group.projector, slots, level - 1, tail - 1, pivot[3], row, row + 1)
        unvisited = _plus(unvisited, uu <= loosest, both(odds, left_open))
        for slot in range(tail, stop):
            variance = _variance_without(load_four(gains, 4 * (level * slots + slot)), form, uu)
            child = both(odds, load_pair(room.next_failure, tail * slots + slot))
            store(room.variance, level * slots + slot, variance)
            store_four(room.waiting, 4 * waiting, uu, variance, *child)
            waiting += 1
        if waiting >= _BATCH:
            _settle(room, test, waiting)
            waiting = 0
        if ends_here:
            failing = _last_levels(group, room, test, level, tail, last, slots)
            store_pair(
                room.failing,
                0,
                _plus(load_pair(room.failing, 0), uu <= loosest, both(odds, failing)),
            )
            nodes, last = nodes + last - tail, tail
        store_pair(room.odds, level, odds)
        cursor[unsigned(2 * level)], cursor[unsigned(2 * level + 1)] = tail, last
        while True:  # to the next child that passes somewhere, of this node or of one above
            lost = cursor[unsigned(2 * level)]
            if lost < cursor[unsigned(2 * level + 1)]:
                cursor[unsigned(2 * level)] = lost + 1
                if some(load(room.variance, level * slots + lost) <= loosest):
                    break
            elif level == 0:
                _settle(room, test, waiting)
                return nodes, unvisited
            else:
                level -= 1
        own_tail = cursor[unsigned(2 * level - 2)] if level else 0
        odds = both(
            load_pair(room.odds, level), load_pair(room.next_failure, own_tail * slots + lost)
        )
        pivot, (ee, en, nn, uu) = _child(gains, room, level, lost, slots)
        store_four(room.covariance, 4 * (level + 1), ee, en, nn, uu)
        form = _horizontal_form(ee, en, nn, test)
        _lose_gains(group, pivot, level, lost, slots)
        level, tail = level + 1, lost + 1


@inlined
def _tabulate_next_failures(chances: Chances, slots: int, next_failure: Floats) -> None:
    for slot in range(slots):
        odds = failed_and_working(chances, slot)[0]
        store_pair(next_failure, slot * slots + slot, odds)
        for tail in range(slot - 1, -1, -1):
            odds = both(odds, failed_and_working(chances, tail)[1])
            store_pair(next_failure, tail * slots + slot, odds)


@compiled
def _walk_all(
    seen: Ranging,
    sources: Sources,
    test: Test,
    loosest: float,
    rows: Ints,
    rooms: tuple[Group, Chances, _Room],
    bracket: Floats,
) -> int:
    group, chances, room = rooms
    most_nodes, zero = 0, spread(0.0)
    any_loss, are_alike = zero, True
    for source in range(len(sources.down)):
        are_alike &= (
            sources.down[source] == sources.down[0] and sources.loss[source] == sources.loss[0]
        )
    for first in range(0, len(rows), LANES):
        slots = seat(seen, rows, first, group.entry)
        form = _begin(seen, test, slots, group, room)
        if slots > _RANKED_ABOVE and chances.counts > 3:
            _rank(form, test, slots, group, room)
            form = _begin(seen, test, slots, group, room)
        form_projector(group, slots)
        if first == 0 or not are_alike:
            any_loss = tabulate(seen.sky.source, group.entry, sources, slots, chances)
            _tabulate_next_failures(chances, slots, room.next_failure)
        for limit in range(len(test.vertical)):
            store_pair(room.failing, limit, (zero, zero))
        nodes, unvisited = _descend(form, test, loosest, slots, group, chances, room)
        most_nodes = max(most_nodes, nodes)
        doubt = unvisited[0] * any_loss  # no state's probability can shift down by more
        for limit in range(len(test.vertical)):
            failing, shift = load_pair(room.failing, limit)
            lost = shift - doubt, larger(shift + unvisited[1] + doubt, 0.0)
            failing = where(load(room.covariance, 3) <= test.vertical[limit], failing, np.nan)
            record(bracket, limit, rows, first, failing, unvisited[0], lost)
    return most_nodes
