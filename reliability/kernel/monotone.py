"""Availability (1) and continuity (6) at every epoch, by the pruned search of `search`."""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sky, Sources
from reliability.kernel.compiler import compiled, inlined, internal
from reliability.kernel.groups import Group, form_shares, gather, most_slots, new_group
from reliability.kernel.lanes import LANES, lane
from reliability.kernel.search import (
    FAILED,
    ONE_CLOCK,
    OPEN,
    OPEN_SHIFT_LEAST,
    OPEN_SHIFT_MOST,
    SHIFT,
    SUMS,
    Walk,
    new_walk,
    prepare,
    score,
    search,
)
from reliability.kernel.sweep import Test

FIRST_CUT = 1e-6
NODE_BUDGET = 3_000_000  # no deeper search follows one this long; the bound reached is reported


class Tolerance(NamedTuple):
    """When to visit every state, and how closely to bound the result otherwise."""

    absolute: float = 1e-10
    relative: float = 1e-3
    exact_one_clock: int = 20  # sources in view
    exact_many_clocks: int = 12


def sum_states(
    sky: Sky,
    weight: Floats,
    sources: Sources,
    sigma_v_limits_m: Floats,
    sigma_h_limit_m: float,
    *,
    major_axis: bool = False,
    tolerance: Tolerance = Tolerance(),  # noqa: B008  (immutable)
    run: int | None = None,
) -> Service:
    """Sum over failure states. Each `run` of epochs, such as one site's, is summed apart from the others."""
    epochs = len(sky.start) - 1
    order = np.argsort(sigma_v_limits_m)
    test = Test(1.0 / sigma_v_limits_m[order] ** 2, float(sigma_h_limit_m) ** 2, major_axis)
    service = Service(*np.empty((5, len(order), epochs)))
    group, walk = new_group(sources.clock), new_walk(sources.clock, len(order), most_slots(sky))
    _sum_states(sky, weight, sources, test, tolerance, run or max(epochs, 1), group, walk, order, service)
    return service


@compiled
def _sum_states(
    sky: Sky,
    weight: Floats,
    sources: Sources,
    test: Test,
    tolerance: Tolerance,
    run: int,
    group: Group,
    walk: Walk,
    row_of_limit: Ints,
    service: Service,
) -> None:
    first, cut = 0, FIRST_CUT
    while first < len(sky.start) - 1:
        if first % run == 0:
            cut = FIRST_CUT
        epochs, slots, fewest = gather(sky, weight, first, min((first // run + 1) * run, len(sky.start) - 1), group)
        width = form_shares(group, slots, sources.clock)
        prepare(group, slots, width, sources, test, walk)
        if fewest <= (tolerance.exact_one_clock if width == ONE_CLOCK else tolerance.exact_many_clocks):
            search(group, slots, width, sources, test, 0.0, walk)
        else:
            cut = _deepen(group, slots, width, sources, test, tolerance, cut, walk)
        all_in_view = score(walk.rest, 0, walk.kept, 0, width, test)
        for limit, row in enumerate(row_of_limit):
            for epoch in range(epochs):
                result = (1.0, np.nan, 0.0, 0.0)
                if lane(all_in_view, epoch) >= test.needed[limit]:
                    result = _result(walk.sums, limit, epoch)
                at = row, first + epoch
                service.all_in_view[at] = lane(all_in_view, epoch) >= test.needed[limit]
                service.unavailability[at], service.continuity_risk[at] = result[0], result[1]
                service.unavailability_bound[at], service.continuity_bound[at] = result[2], result[3]
        first += epochs


@inlined
def _result(sums: Floats, limit: int, epoch: int) -> tuple[float, float, float, float]:
    """Unavailability and continuity risk with the open states counted against us, and their bounds."""
    at = SUMS * limit * LANES + epoch
    failed, shift, unvisited = sums[at + FAILED * LANES], sums[at + SHIFT * LANES], sums[at + OPEN * LANES]
    available = 1.0 - failed - unvisited
    most = min((shift + sums[at + OPEN_SHIFT_MOST * LANES]) / available, 1.0) if available > 0.0 else 1.0
    if unvisited == 0.0:
        return failed, most, 0.0, 0.0
    least = max(shift + sums[at + OPEN_SHIFT_LEAST * LANES], 0.0) / (1.0 - failed)
    return failed + unvisited, most, unvisited, most - least


@internal
def _deepen(
    group: Group,
    slots: int,
    width: int,
    sources: Sources,
    test: Test,
    tolerance: Tolerance,
    cut: float,
    walk: Walk,
) -> float:
    """Search ever deeper until the bounds are tight enough. Returns the cut to try first next time."""
    while True:
        nodes = search(group, slots, width, sources, test, cut, walk)
        excess = 0.0
        for limit in range(len(test.needed)):
            for epoch in range(LANES):
                unavailability, risk, bound, risk_bound = _result(walk.sums, limit, epoch)
                # Half of each allowance at every epoch keeps the period's mean within the larger of the two.
                allowed = (tolerance.absolute + tolerance.relative * (unavailability - bound)) / 2
                risk_allowed = max(tolerance.absolute, tolerance.relative * (risk - risk_bound))
                excess = max(excess, bound / allowed, risk_bound / risk_allowed)
        if excess <= 1.0 or nodes > NODE_BUDGET:
            return min(cut * 50.0, FIRST_CUT) if excess < 0.05 or excess > 1.0 else cut
        cut /= 50.0
