"""Availability (1) and continuity (6) of [IEICE 1999] at every epoch, for limits on the position's variance."""

from collections.abc import Sequence

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sky, Sources
from reliability.kernel.depths import (
    Deepening,
    Degradation,
    Depths,
    Tolerance,
    as_service,
    by_count,
    new_bracket,
    visit_all,
)
from reliability.kernel.probabilities import MOST, MOST_RISK
from reliability.kernel.projector import Ranging, part_of, ranging
from reliability.kernel.variances import VarianceLimits
from reliability.kernel.walk import Walk

ALWAYS_EXACT = 11  # a site that never has more sources in view is summed exactly
# At a site, an epoch with up to so many in view is summed to the fine tolerance.
FEW_ON_ONE_CLOCK = 20
FEW_ON_MANY_CLOCKS = 12
NODE_BUDGET = 1_000_000  # no deeper search follows one this long; the bound reached is reported


def sum_states(
    sky: Sky,
    weight: Floats,
    sources: Sources,
    sigma_v_limits_m: Floats,
    sigma_h_limit_m: float,
    *,
    major_axis: bool = False,
    tolerance: Tolerance = Tolerance(),  # noqa: B008  (immutable)
) -> Service:
    """Sum over failure states. Weights are inverse variances, by entry of the sky."""
    limits_m = np.asarray(sigma_v_limits_m, float), float(sigma_h_limit_m)
    return sum_degraded(sky, weight, sources, limits_m, major_axis, tolerance, [Degradation()])[0]


def sum_degraded(
    sky: Sky,
    weight: Floats,
    sources: Sources,
    sigma_limits_m: tuple[Floats, float],
    major_axis: bool,
    tolerance: Tolerance,
    degradations: Sequence[Degradation],
) -> list[Service]:
    """The same for each degradation. Larger sigmas act as smaller limits, so all share one least-squares solution."""
    vertical_m, horizontal_m = sigma_limits_m
    order = np.argsort(vertical_m, kind="stable")
    cases = [
        VarianceLimits(
            (vertical_m[order] / own.factor) ** 2, (horizontal_m / own.factor) ** 2, major_axis
        )
        for own in degradations
    ]
    looseness = np.repeat([own.looseness for own in degradations], len(order))
    whole = _sum(ranging(sky, weight, sources.clock), sources, cases, tolerance, looseness)
    as_given = slice(None) if (np.diff(order) > 0).all() else np.argsort(order)
    return [
        Service(*(values[first : first + len(order)][as_given] for values in whole))
        for first in range(0, len(looseness), len(order))
    ]


def _sum(
    seen: Ranging,
    sources: Sources,
    cases: list[VarianceLimits],
    tolerance: Tolerance,
    looseness: Floats,
) -> Service:
    counts = np.diff(seen.start)
    bracket = new_bracket(len(looseness), len(counts))
    clocks = np.unique(
        sources.clock[np.flatnonzero(np.bincount(seen.sky.source))] if seen.clocks > 1 else 0
    )

    most_in_view = int(counts.max(initial=0))
    walk = Walk(sources, cases, most_in_view)

    def search(rows: Ints, count: int, depths: Depths) -> bool:
        return walk.narrow(seen, rows, count, depths, bracket) <= NODE_BUDGET

    few = -1
    is_cheap = tolerance.is_fine_if_few and most_in_view <= ALWAYS_EXACT
    if is_cheap or tolerance.relative == tolerance.absolute == 0:
        few = FEW_ON_ONE_CLOCK
        visit_all(search, counts, np.flatnonzero(counts <= few), len(bracket))
    elif tolerance.is_fine_if_few:
        few = FEW_ON_ONE_CLOCK if len(clocks) <= 1 else FEW_ON_MANY_CLOCKS
        Deepening(bracket, counts, sources, tolerance.fine, looseness).finish(
            search, np.flatnonzero(counts <= few), few
        )
    deepening = Deepening(bracket, counts, sources, tolerance, looseness)
    rows = crowded = np.flatnonzero(counts > few)
    for parts, depth in _partitions(clocks):
        if len(rows := deepening.loose(rows)):
            _bound_by_parts(seen, walk, parts, rows, depth, bracket)
    deepening.finish(search, crowded)
    return as_service(bracket)


def _partitions(clocks: Ints) -> list[tuple[list[Ints], int]]:
    """Each system alone and then two halves, each with the depth to try."""
    if len(clocks) < 2:
        return []
    alone = np.split(clocks, len(clocks))
    halves = np.array_split(clocks, 2)
    return [(alone, 3)] if len(clocks) == 2 else [(alone, 2), (halves, 3), (halves, 4)]


def _bound_by_parts(
    seen: Ranging, walk: Walk, parts: list[Ints], rows: Ints, depth: int, bracket: Floats
) -> None:
    """If the whole fails, each part fails alone, and parts fail independently. So their product is an upper bound."""
    limits = len(bracket)
    now, later = np.ones((2, limits, len(rows)))
    for clocks in parts:
        part = part_of(seen, rows, clocks)
        found = new_bracket(limits, len(rows))
        for count, own in by_count(np.diff(part.start), np.arange(len(rows))):
            walk.narrow(part, own, count, np.full((limits, len(own)), depth, np.int16), found)
        most = found[..., MOST]
        now *= most
        later *= most + np.nan_to_num(found[..., MOST_RISK]) * (1 - most)
    bracket[:, rows, MOST] = np.minimum(bracket[:, rows, MOST], now)
    bracket[:, rows, MOST_RISK] = np.minimum(bracket[:, rows, MOST_RISK], later)
