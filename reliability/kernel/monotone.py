"""Availability (1) and continuity (6) of [IEICE 1999] at every epoch, for limits on the position's variance."""

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sky, Sources
from reliability.kernel.depths import Deepening, Tolerance, as_service, by_count, new_bracket
from reliability.kernel.probabilities import MOST, MOST_RISK
from reliability.kernel.projector import Ranging, part_of, ranging
from reliability.kernel.walk import VarianceLimits, walk

# sources in view
EXACT_ONE_CLOCK = 20
EXACT_MANY_CLOCKS = 12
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
    criteria = VarianceLimits(
        np.asarray(sigma_v_limits_m, float) ** 2, float(sigma_h_limit_m) ** 2, major_axis
    )
    seen = ranging(sky, weight, sources.clock)
    counts = np.diff(sky.start)
    deepening = Deepening(counts, sources, len(criteria.vertical), tolerance)
    clocks = np.unique(
        sources.clock[np.flatnonzero(np.bincount(sky.source))] if seen.clocks > 1 else 0
    )
    exact_up_to = EXACT_ONE_CLOCK if len(clocks) <= 1 else EXACT_MANY_CLOCKS
    if not tolerance.is_exact_if_few:
        exact_up_to = EXACT_ONE_CLOCK if tolerance.relative == tolerance.absolute == 0 else 0
    rows = np.flatnonzero(counts > exact_up_to)
    for parts, depth in _partitions(clocks):
        if len(rows := deepening.loose(rows)):
            _bound_by_parts(seen, sources, criteria, parts, rows, depth, deepening.bracket)

    def search(rows: Ints, count: int, depth: int) -> bool:
        return walk(seen, sources, criteria, rows, count, depth, deepening.bracket) <= NODE_BUDGET

    deepening.finish(search, exact_up_to)
    return as_service(deepening.bracket)


def _partitions(clocks: Ints) -> list[tuple[list[Ints], int]]:
    """Each system alone and then two halves, each with the depth to try."""
    if len(clocks) < 2:
        return []
    alone = np.split(clocks, len(clocks))
    halves = np.array_split(clocks, 2)
    return [(alone, 3)] if len(clocks) == 2 else [(alone, 2), (halves, 3), (halves, 4)]


def _bound_by_parts(
    seen: Ranging,
    sources: Sources,
    criteria: VarianceLimits,
    parts: list[Ints],
    rows: Ints,
    depth: int,
    bracket: Floats,
) -> None:
    """If the whole fails, each part fails alone, and parts fail independently. So their product is an upper bound."""
    now, later = np.ones((2, len(criteria.vertical), len(rows)))
    for clocks in parts:
        part = part_of(seen, rows, clocks)
        found = new_bracket(len(criteria.vertical), len(rows))
        for count, own in by_count(np.diff(part.start), np.arange(len(rows))):
            walk(part, sources, criteria, own, count, depth, found)
        now *= found[MOST]
        later *= found[MOST] + np.nan_to_num(found[MOST_RISK]) * (1 - found[MOST])
    bracket[MOST][:, rows] = np.minimum(bracket[MOST][:, rows], now)
    bracket[MOST_RISK][:, rows] = np.minimum(bracket[MOST_RISK][:, rows], later)
