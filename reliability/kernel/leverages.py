"""A satellite's *leverage* is the share that its loss takes of what a solution has to spare.

Leverages show without a walk that a few failures cannot matter. They repay their cost only with many in view.
"""

import numpy as np

from reliability.arrays import Floats
from reliability.kernel.compiler import inlined, internal, unsigned
from reliability.kernel.lanes import (
    LANES,
    Lanes,
    larger,
    load,
    smaller,
    some,
    spread,
    store,
    where,
)
from reliability.kernel.projector import (
    Four,
    Group,
    load_four,
)
from reliability.kernel.variances import VarianceLimits, push

_SAFE = 1.0 - 1e-9
_TINY = 1e-300


@inlined
def _leverage(s_column: Four, form: Four, per_vertical: Lanes, per_horizontal: Lanes) -> Lanes:
    """Any sources whose leverages add up to less than 1 can be lost together: no eigenvalue exceeds a trace."""
    used = larger(s_column[2] * s_column[2] * per_vertical, push(s_column, form) * per_horizontal)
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
def rank_satellites(
    form: Four, uu: Lanes, criteria: VarianceLimits, in_view: int, group: Group, scratch: Floats
) -> None:
    """Put each lane's satellites in a new order, greatest leverage first. This affects only the speed."""
    per_vertical = _per_slack(uu, criteria)
    per_horizontal = 1.0 / larger(form[3], _TINY)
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
def safe_tail(
    s_matrix: Floats,
    scratch: Floats,
    form: Four,
    uu: Lanes,
    place: tuple[int, int, int],
    left: int,
    criteria: VarianceLimits,
) -> tuple[int, Lanes]:
    """The first satellite from which any `left` failures pass in every lane, and where all from there on may fail.

    `place` is the node's level, its tail and the number in view.
    """
    level, tail, in_view = place
    per_vertical = _per_slack(uu, criteria)
    per_horizontal = 1.0 / larger(form[3], _TINY)
    total = beyond = spread(0.0)  # `beyond` is what the `left` greatest leave over
    kept = left if left < in_view - tail else 0
    for slot in range(kept):
        store(scratch, slot, 0.0)
    for satellite in range(in_view - 1, tail - 1, -1):
        own = _leverage(
            load_four(s_matrix, 4 * (level * in_view + satellite)),
            form,
            per_vertical,
            per_horizontal,
        )
        own = where(per_vertical > 0.0, larger(own, 0.0), 0.0)
        dropped = own
        for slot in range(kept):
            held = load(scratch, slot)
            least = smaller(held, dropped)
            store(scratch, slot, held + dropped - least)
            dropped = least
        if kept:
            beyond = beyond + dropped
        if some(total + own - beyond >= _SAFE):
            return satellite + 1, total < _SAFE
        total = total + own
    return tail, total < _SAFE
