"""RAIM's largest horizontal slope, with all in view and with each satellite out. [Brown 1997]."""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sky
from reliability.kernel.compiler import compiled, inlined
from reliability.kernel.lanes import LANES, Lanes, lane, larger, load, spread, store, where
from reliability.kernel.projector import (
    CLOCK,
    NO_CLOCK,
    SHARE,
    SINGULAR,
    TERMS,
    WEIGHT,
    Four,
    Group,
    Ranging,
    assign_lanes,
    downdated,
    form_projector,
    form_s_matrix,
    gather,
    load_four,
    new_group,
    per_pivot,
    ranging,
    solve,
    store_four,
)

_HARMLESS = (
    1e-14  # a squared gain below this moves no position, like that of a system's only satellite
)


class Slopes(NamedTuple):
    """By epoch, in units of the usual sigma, squared. Infinite where a fault would leave no residual."""

    redundancy: Floats  # measurements beyond the unknowns; 0 without a solution
    all_in_view: Floats
    one_out: Floats  # the worst over the satellites left out; 0 unless asked for


def largest_slopes(
    sky: Sky, weight: Floats, clock: Ints, altimeter_weight: float, one_out: bool
) -> Slopes:
    """Weights are near 1, relative to a usual sigma. An altimeter of weight 0 is absent."""
    rows = np.arange(len(sky.start) - 1)
    found = np.empty((3, len(rows)))
    group = new_group(sky.most_in_view + 1, 1)
    _find_slopes(
        ranging(sky, weight, clock),
        rows,
        float(altimeter_weight),
        one_out,
        group,
        found,
    )
    return Slopes(*found)


@inlined
def _slope(s_column: Four) -> Lanes:
    moved = s_column[0] * s_column[0] + s_column[1] * s_column[1]
    return where(moved < _HARMLESS, 0.0, where(s_column[3] > SINGULAR, moved / s_column[3], np.inf))


@compiled
def _find_slopes(
    seen: Ranging, rows: Ints, altimeter_weight: float, one_out: bool, group: Group, found: Floats
) -> None:
    terms = group.terms
    s_matrix = group.s_matrix
    zero = spread(0.0)
    for first in range(0, len(rows), LANES):
        satellites = assign_lanes(seen, rows, first, group.entry)
        gather(seen, satellites, group)
        in_view = satellites + 1
        store_four(terms, TERMS * satellites, zero, zero, spread(1.0), spread(altimeter_weight))
        store(terms, TERMS * satellites + CLOCK, NO_CLOCK)
        store(terms, TERMS * satellites + SHARE, 0.0)
        form_s_matrix(terms, in_view, solve(terms, in_view, seen.clocks), 0.0, s_matrix)
        trace = whole = without = zero
        for satellite in range(in_view):
            s_column = load_four(s_matrix, 4 * satellite)
            trace = trace + where(load(terms, TERMS * satellite + WEIGHT) > 0.0, s_column[3], 0.0)
            whole = larger(whole, _slope(s_column))
        if one_out:
            form_projector(group, in_view)
            for lost in range(satellites):
                s_column = load_four(s_matrix, 4 * lost)
                worst = zero
                pivot = per_pivot(s_column)
                for satellite in range(in_view):
                    coupling = load(group.projector, lost * in_view + satellite)
                    worst = larger(
                        worst,
                        _slope(downdated(load_four(s_matrix, 4 * satellite), pivot, coupling)),
                    )
                is_redundant = (s_column[3] > SINGULAR) & (load(terms, TERMS * lost + WEIGHT) > 0.0)
                without = larger(without, where(is_redundant, worst, 0.0))
        for part, value in enumerate((larger(trace, 0.0), whole, without)):
            for number in range(min(LANES, len(rows) - first)):
                found[part, first + number] = lane(value, number)
