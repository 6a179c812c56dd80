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
    downdated,
    form_gains,
    form_projector,
    gather,
    load_four,
    new_group,
    per_pivot,
    ranging,
    seat,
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
    found, group = np.empty((3, len(rows))), new_group(sky.most_in_view + 1, 1)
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
def _slope(gain: Four) -> Lanes:
    moved = gain[0] * gain[0] + gain[1] * gain[1]
    return where(moved < _HARMLESS, 0.0, where(gain[3] > SINGULAR, moved / gain[3], np.inf))


@compiled
def _find_slopes(
    seen: Ranging, rows: Ints, altimeter_weight: float, one_out: bool, group: Group, found: Floats
) -> None:
    terms, gains, zero = group.terms, group.gains, spread(0.0)
    for first in range(0, len(rows), LANES):
        satellites = seat(seen, rows, first, group.entry)
        gather(seen, satellites, group)
        slots = satellites + 1
        store_four(terms, TERMS * satellites, zero, zero, spread(1.0), spread(altimeter_weight))
        store(terms, TERMS * satellites + CLOCK, NO_CLOCK)
        store(terms, TERMS * satellites + SHARE, 0.0)
        form_gains(terms, slots, solve(terms, slots, seen.clocks), 0.0, gains)
        trace = whole = without = zero
        for slot in range(slots):
            gain = load_four(gains, 4 * slot)
            trace = trace + where(load(terms, TERMS * slot + WEIGHT) > 0.0, gain[3], 0.0)
            whole = larger(whole, _slope(gain))
        if one_out:
            form_projector(group, slots)
            for lost in range(satellites):
                gain, worst = load_four(gains, 4 * lost), zero
                pivot = per_pivot(gain)
                for slot in range(slots):
                    coupling = load(group.projector, lost * slots + slot)
                    worst = larger(
                        worst, _slope(downdated(load_four(gains, 4 * slot), pivot, coupling))
                    )
                is_redundant = (gain[3] > SINGULAR) & (load(terms, TERMS * lost + WEIGHT) > 0.0)
                without = larger(without, where(is_redundant, worst, 0.0))
        for part, value in enumerate((larger(trace, 0.0), whole, without)):
            for number in range(min(LANES, len(rows) - first)):
                found[part, first + number] = lane(value, number)
