"""Availability (1) and continuity (6) of [IEICE 1999] at every epoch, for limits on the position's variance."""

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sky, Sources
from reliability.kernel.depths import (
    Deepening,
    Tolerance,
    as_service,
    by_count,
    new_bracket,
    visit_all,
)
from reliability.kernel.probabilities import MOST, MOST_RISK
from reliability.kernel.projector import Ranging, part_of, ranging
from reliability.kernel.walk import VarianceLimits, Walk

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
    variances_m2 = np.asarray(sigma_v_limits_m, float) ** 2
    order = np.argsort(variances_m2, kind="stable")
    criteria = VarianceLimits(variances_m2[order], float(sigma_h_limit_m) ** 2, major_axis)
    service = _sum(ranging(sky, weight, sources.clock), sources, criteria, tolerance)
    if (order == np.arange(len(order))).all():
        return service
    return Service(*(values[np.argsort(order)] for values in service))


def _sum(
    seen: Ranging, sources: Sources, criteria: VarianceLimits, tolerance: Tolerance
) -> Service:
    counts = np.diff(seen.start)
    bracket = new_bracket(len(criteria.vertical), len(counts))
    clocks = np.unique(
        sources.clock[np.flatnonzero(np.bincount(seen.sky.source))] if seen.clocks > 1 else 0
    )

    most_in_view = int(counts.max(initial=0))
    walk = Walk(sources, criteria, most_in_view)

    def search(rows: Ints, count: int, depths: Ints) -> bool:
        return walk.narrow(seen, rows, count, depths, bracket) <= NODE_BUDGET

    few = -1
    is_cheap = tolerance.is_fine_if_few and most_in_view <= ALWAYS_EXACT
    if is_cheap or tolerance.relative == tolerance.absolute == 0:
        few = FEW_ON_ONE_CLOCK
        visit_all(search, counts, np.flatnonzero(counts <= few), len(criteria.vertical))
    elif tolerance.is_fine_if_few:
        few = FEW_ON_ONE_CLOCK if len(clocks) <= 1 else FEW_ON_MANY_CLOCKS
        Deepening(bracket, counts, sources, tolerance.fine).finish(
            search, np.flatnonzero(counts <= few), few
        )
    deepening = Deepening(bracket, counts, sources, tolerance)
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
            walk.narrow(part, own, count, np.full(limits, depth), found)
        most = found[..., MOST]
        now *= most
        later *= most + np.nan_to_num(found[..., MOST_RISK]) * (1 - most)
    bracket[:, rows, MOST] = np.minimum(bracket[:, rows, MOST], now)
    bracket[:, rows, MOST_RISK] = np.minimum(bracket[:, rows, MOST_RISK], later)
