"""Probabilities of failure states, and the bounds on a service that their sums give.

The lower and upper bounds on unavailability and on continuity risk at each epoch are called its *bracket*.

Beside each probability p, with the working probabilities a, goes its *shift* p' - p, where p' uses a b. The shifts
of the failing states add up to A(a) - A(a b) of [IEICE 1999] eq. (6) without subtracting two nearly equal sums.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Sources
from reliability.kernel.compiler import inlined, internal, unsigned
from reliability.kernel.lanes import LANES, Lanes, allocate, lane, load, spread, store, where

Probability = tuple[Lanes, Lanes]  # a probability and its shift
LEAST, MOST, LEAST_RISK, MOST_RISK = range(4)  # a bracket holds these four for each limit and epoch


class FailureTables(NamedTuple):
    """Tables of probabilities for a group's satellites. Two vectors make one entry."""

    rates: Floats  # by satellite: down and loss, as in `Sources`
    more: Floats  # by satellite t and count r: more than r of the satellites from t on are failed
    counts: int


def new_failure_tables(in_view: int, depth: int) -> FailureTables:
    """For up to `depth` failures."""
    rates, more = allocate(2 * in_view, 2 * (in_view + 1) * (depth + 1))
    return FailureTables(rates, more, depth + 1)


@inlined
def load_pair(table: Floats, at: int) -> Probability:
    """Entry `at` of a table with two vectors in each."""
    return load(table, 2 * at), load(table, 2 * at + 1)


@inlined
def store_pair(table: Floats, at: int, probability: Probability) -> None:
    """Entry `at` of a table with two vectors in each."""
    store(table, 2 * at, probability[0])
    store(table, 2 * at + 1, probability[1])


@inlined
def both(a: Probability, b: Probability) -> Probability:
    """Of independent events."""
    return a[0] * b[0], a[1] * b[0] + (a[0] + a[1]) * b[1]


@inlined
def failed_and_working(tables: FailureTables, satellite: int) -> tuple[Probability, Probability]:
    """The probabilities of one source's two states."""
    down, loss = load_pair(tables.rates, satellite)
    shift = (1.0 - down) * loss
    return (down, shift), (1.0 - down, 0.0 - shift)


@internal
def tabulate(
    source: Ints, entry: Ints, sources: Sources, in_view: int, tables: FailureTables
) -> Lanes:
    """Fill the tables. Returns an upper bound on the chance that any source is lost within the window."""
    any_loss = spread(0.0)
    counts = tables.counts
    for count in range(counts):
        store_pair(tables.more, in_view * counts + count, (spread(0.0), spread(0.0)))
    for satellite in range(in_view):
        for number in range(LANES):
            own = unsigned(source[unsigned(entry[unsigned(satellite * LANES + number)])])
            tables.rates[unsigned(2 * satellite * LANES + number)] = sources.down[own]
            tables.rates[unsigned((2 * satellite + 1) * LANES + number)] = sources.loss[own]
    for satellite in range(in_view - 1, -1, -1):
        any_loss = any_loss + load_pair(tables.rates, satellite)[1]
        failed, working = failed_and_working(tables, satellite)
        one_fewer = spread(1.0), spread(0.0)
        for count in range(counts):
            as_many = load_pair(tables.more, (satellite + 1) * counts + count)
            a, b = both(failed, one_fewer), both(working, as_many)
            store_pair(tables.more, satellite * counts + count, (a[0] + b[0], a[1] + b[1]))
            one_fewer = as_many
    return any_loss


@inlined
def record(
    bracket: Floats,
    limit: int,
    rows: Ints,
    first: int,
    failing: Lanes,
    unvisited: Lanes,
    lost: Probability,
) -> None:
    """Narrow the bracket of the group's epochs. `lost` is the least and most chance of passing now but not later.

    The bracket is by limit and epoch. NaN for `failing` means that no state passes.
    """
    most = where(failing + unvisited < 1.0, failing + unvisited, 1.0)
    least_risk = where((lost[0] > 0.0) & (failing < 1.0), lost[0] / (1.0 - failing), 0.0)
    most_risk = where(lost[1] < 1.0 - most, lost[1] / (1.0 - most), 1.0)
    most_risk = where(failing <= np.inf, most_risk, np.nan)
    least = where(unvisited > 0.0, failing, most)
    least_risk = where(unvisited > 0.0, least_risk, most_risk)
    for number in range(min(LANES, len(rows) - first)):
        own = bracket[unsigned(limit), unsigned(rows[unsigned(first + number)])]
        own[LEAST], own[MOST] = _narrowed(
            own[LEAST], own[MOST], lane(least, number), lane(most, number)
        )
        own[LEAST_RISK], own[MOST_RISK] = _narrowed(
            own[LEAST_RISK], own[MOST_RISK], lane(least_risk, number), lane(most_risk, number)
        )


@inlined
def _narrowed(old_least: float, old_most: float, least: float, most: float) -> tuple[float, float]:
    """What two ranges have in common. A new NaN is kept."""
    most = old_most if old_most < most else most
    least = old_least if old_least > least else least
    return least if least < most else most, most
