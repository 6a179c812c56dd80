"""Sum over the states with up to `depth` failures, for a test that losing a source can never help.

The states form a tree, which `descent` goes down for eight epochs at a time. States beyond the depth are left
*unvisited*, and their probability bounds the error. docs/kernel.md has a worked example.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sources
from reliability.kernel.compiler import compiled, inlined, internal, unsigned
from reliability.kernel.counting import CROWDED, Counter, new_counter
from reliability.kernel.depths import Depths
from reliability.kernel.descent import Room, descend, new_room, tabulate_branches
from reliability.kernel.lanes import (
    LANES,
    Lanes,
    larger,
    load,
    some,
    spread,
    where,
)
from reliability.kernel.leverages import rank_satellites
from reliability.kernel.probabilities import (
    FailureTables,
    Probability,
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
    form_projector,
    form_s_matrix,
    gather,
    new_group,
    solve,
    store_four,
)
from reliability.kernel.variances import VarianceLimits, horizontal_form


class _Cases(NamedTuple):
    vertical: Floats  # by case and limit
    horizontal: Floats
    major_axis: bool


class Walk:
    """Adds up the probability of the failure states that miss the limits, for up to so many sources in view."""

    def __init__(self, sources: Sources, cases: Sequence[VarianceLimits], in_view: int) -> None:
        """The cases have equally many vertical limits. A bracket holds those of each case in turn."""
        levels = in_view + 2
        limits = len(cases[0].vertical)
        self._rooms = (
            new_group(in_view, levels),
            new_failure_tables(in_view, levels),
            new_room(in_view, limits),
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


@internal
def _solve_all_in_view(seen: Ranging, in_view: int, group: Group) -> Symmetric:
    """C, and level 0 of S."""
    gather(seen, in_view, group)
    covariance = solve(group.terms, in_view, seen.clocks)
    form_s_matrix(group.terms, in_view, covariance, RIDGE, group.s_matrix)
    return covariance


@inlined
def _begin(covariance: Symmetric, criteria: VarianceLimits, room: Room) -> Four:
    """Level 0: all in view. Returns its horizontal form."""
    ee, en, _, nn, _, uu = covariance
    form = horizontal_form(ee, en, nn, criteria)
    store_four(
        room.covariance,
        0,
        ee,
        en,
        nn,
        where((form[3] >= 0.0) & (larger(ee, nn) <= criteria.horizontal), uu, np.nan),
    )
    return form


@inlined
def _plan(needed: Depths, first: int, criteria: VarianceLimits, deepest: int, room: Room) -> None:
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
    room: Room,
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
    rooms: tuple[Group, FailureTables, Room, Counter],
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
            form = _begin(covariance, criteria, room)
            rank_satellites(form, load(room.covariance, 3), criteria, in_view, group, room.scratch)
            covariance = _solve_all_in_view(seen, in_view, group)
        if first == 0 or not are_alike:
            any_loss = tabulate(seen.sky.source, group.entry, sources, in_view, tables)
            tabulate_branches(tables, in_view, room)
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
                nodes, unvisited = descend(form, criteria, are_alike, in_view, rooms)
                most_nodes = max(most_nodes, nodes)
            _record_limits(criteria, tables, room, unvisited, any_loss, rows, first, bracket[own])
    return most_nodes
