"""Probabilities of failure states, and the bounds on a service that their sums give.

Beside each probability p, with the working probabilities a, goes its *shift* p' - p, where p' uses a b. The shifts
of the failing states add up to A(a) - A(a b) of [IEICE 1999] eq. (6) without subtracting two nearly equal sums.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sources
from reliability.kernel.compiler import inlined, internal, unsigned
from reliability.kernel.lanes import LANES, Lanes, allocate, lane, load, spread, store, where

Odds = tuple[Lanes, Lanes]  # a probability and its shift
LEAST, MOST, LEAST_RISK, MOST_RISK = range(4)  # a *bracket* holds these by limit and epoch


class Chances(NamedTuple):
    """Tables of odds for a group's slots. Two vectors make one entry."""

    rates: Floats  # by slot: down and loss, as in `Sources`
    more: Floats  # by slot t and count r: more than r of the slots from t on are failed
    counts: int


def new_chances(slots: int, depth: int) -> Chances:
    """For up to `depth` failures."""
    rates, more = allocate(2 * slots, 2 * (slots + 1) * (depth + 1))
    return Chances(rates, more, depth + 1)


@inlined
def load_pair(table: Floats, at: int) -> Odds:
    """Entry `at` of a table with two vectors in each."""
    return load(table, 2 * at), load(table, 2 * at + 1)


@inlined
def store_pair(table: Floats, at: int, odds: Odds) -> None:
    """Entry `at` of a table with two vectors in each."""
    store(table, 2 * at, odds[0])
    store(table, 2 * at + 1, odds[1])


@inlined
def both(a: Odds, b: Odds) -> Odds:
    """Of independent events."""
    return a[0] * b[0], a[1] * b[0] + (a[0] + a[1]) * b[1]


@inlined
def failed_and_working(chances: Chances, slot: int) -> tuple[Odds, Odds]:
    """The odds of one source's two states."""
    down, loss = load_pair(chances.rates, slot)
    shift = (1.0 - down) * loss
    return (down, shift), (1.0 - down, 0.0 - shift)


@internal
def tabulate(source: Ints, entry: Ints, sources: Sources, slots: int, chances: Chances) -> Lanes:
    """Fill the tables. Returns an upper bound on the chance that any source is lost within the window."""
    any_loss, counts = spread(0.0), chances.counts
    for count in range(counts):
        store_pair(chances.more, slots * counts + count, (spread(0.0), spread(0.0)))
    for slot in range(slots):
        for number in range(LANES):
            own = unsigned(source[unsigned(entry[unsigned(slot * LANES + number)])])
            chances.rates[unsigned(2 * slot * LANES + number)] = sources.down[own]
            chances.rates[unsigned((2 * slot + 1) * LANES + number)] = sources.loss[own]
    for slot in range(slots - 1, -1, -1):
        any_loss = any_loss + load_pair(chances.rates, slot)[1]
        failed, working = failed_and_working(chances, slot)
        one_fewer = spread(1.0), spread(0.0)
        for count in range(counts):
            as_many = load_pair(chances.more, (slot + 1) * counts + count)
            a, b = both(failed, one_fewer), both(working, as_many)
            store_pair(chances.more, slot * counts + count, (a[0] + b[0], a[1] + b[1]))
            one_fewer = as_many
    return any_loss


@internal
def record(
    bracket: Floats,
    limit: int,
    rows: Ints,
    first: int,
    failing: Lanes,
    unvisited: Lanes,
    lost: Odds,
) -> None:
    """Narrow the bracket of the group's epochs. `lost` is the least and most chance of passing now but not later.

    The bracket comes transposed, with the epoch first. NaN for `failing` means that no state passes.
    """
    most = where(failing + unvisited < 1.0, failing + unvisited, 1.0)
    least_risk = where((lost[0] > 0.0) & (failing < 1.0), lost[0] / (1.0 - failing), 0.0)
    most_risk = where(lost[1] < 1.0 - most, lost[1] / (1.0 - most), 1.0)
    for number in range(min(LANES, len(rows) - first)):
        row, at = unsigned(rows[unsigned(first + number)]), unsigned(limit)
        low, high = lane(failing, number), lane(most, number)
        low_risk, high_risk = lane(least_risk, number), lane(most_risk, number)
        if np.isnan(low):
            low, high, low_risk, high_risk = 1.0, 1.0, np.nan, np.nan
        elif lane(unvisited, number) == 0.0:
            low, low_risk = high, high_risk
        else:
            high, high_risk = (
                min(high, bracket[row, at, MOST]),
                min(high_risk, bracket[row, at, MOST_RISK]),
            )
        bracket[row, at, LEAST], bracket[row, at, MOST] = min(low, high), high
        bracket[row, at, LEAST_RISK], bracket[row, at, MOST_RISK] = (
            min(low_risk, high_risk),
            high_risk,
        )
