"""Choose how many failures deep to go at each epoch, so that what is not visited stays within a tolerance."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sources
from reliability.failure_rates import count_probabilities
from reliability.kernel.compiler import compiled
from reliability.kernel.probabilities import LEAST, LEAST_RISK, MOST, MOST_RISK

_AT_ONCE = 14  # with more in view, each depth costs so much that they are tried in turn
_FIRST_DEPTH = 2
# Of a pool: a count, two sums, and the greatest least risk.
_EPOCHS, _LEAST, _WIDTH, _RISK = range(4)

# Narrows the bracket at epochs with this many in view, to this depth. Says whether a deeper search is affordable.
Search = Callable[[Ints, int, int], bool]


class Tolerance(NamedTuple):
    """How closely to bound a result: within the larger of `absolute` and `relative` times itself."""

    absolute: float = 1e-10
    relative: float = 1e-3
    is_exact_if_few: bool = True  # where few enough are in view, every state is visited
    # Of a whole period, if only its mean unavailability and worst risk matter.
    pooled_epochs: int = 1
    most_risk: float = 1.0  # the absolute part for continuity risk, if that must be less

    @classmethod
    def scaled(cls, relative: float) -> "Tolerance":
        """The absolute part keeps its proportion, so 0 asks for every state."""
        return cls(cls().absolute * (relative / cls().relative), relative)


def new_bracket(limits: int, epochs: int) -> Floats:
    """Nothing is known yet."""
    bracket = np.zeros((epochs, limits, 4)).T  # so that an epoch's values lie together
    bracket[MOST] = bracket[MOST_RISK] = 1.0
    return bracket


def as_service(bracket: Floats) -> Service:
    """Unvisited states count against the service. All in view is taken to pass wherever a state does."""
    least, most, least_risk, risk = np.ascontiguousarray(bracket)
    risk_bound = np.fmax(risk - least_risk, 0.0)
    return Service(most, risk, most - least, risk_bound, 1.0 - np.isnan(risk))


def by_count(counts: Ints, rows: Ints) -> Iterator[tuple[int, Ints]]:
    """Each count that these rows have, from the least, with its rows in order."""
    if len(rows):
        own = counts[rows].astype(np.int16)
        ordered = rows[np.argsort(own, kind="stable")]
        first = 0
        for count, size in enumerate(np.bincount(own).tolist()):
            if size:
                yield count, ordered[first : first + size]
                first += size


@lru_cache(256)
def _unvisited(down: tuple[float, ...], loss: tuple[float, ...]) -> tuple[Floats, Floats]:
    """By depth, about the most by which unavailability and continuity risk can be overstated."""
    tails = []
    for chances in (down, [q + (1 - q) * lost for q, lost in zip(down, loss, strict=True)]):
        exactly = count_probabilities(chances)
        tails.append(np.r_[np.cumsum(exactly[:0:-1])[::-1], 0.0])
    now, later = tails
    risk = (later - now + 2 * sum(loss) * now) / np.maximum(1 - now[0], 1e-3)
    return now, np.maximum.accumulate(risk[::-1])[::-1]


@compiled
def _add_to_pools(bracket: Floats, rows: Ints, pooled: int, pools: Floats) -> None:
    """The bracket and the pools come with the limit second."""
    for row in rows:
        pool = row // pooled
        for limit in range(bracket.shape[1]):
            pools[pool, limit, _EPOCHS] += 1
            pools[pool, limit, _LEAST] += bracket[row, limit, LEAST]
            pools[pool, limit, _WIDTH] += bracket[row, limit, MOST] - bracket[row, limit, LEAST]
            if bracket[row, limit, LEAST_RISK] > pools[pool, limit, _RISK]:
                pools[pool, limit, _RISK] = bracket[row, limit, LEAST_RISK]


@compiled
def _find_allowed(
    bracket: Floats,
    rows: Ints,
    tolerance: Tolerance,
    finished: Floats,
    known: Floats,
    found: Floats,
) -> None:
    """For each row, the widths allowed at the limits where it is too wide; infinite if there is none."""
    absolute, relative, _, pooled, most_risk = tolerance
    absolute_risk = min(absolute, most_risk)
    for place in range(len(rows)):
        row = rows[place]
        pool = rows[place] // pooled
        found[0, place] = found[1, place] = np.inf
        for limit in range(bracket.shape[1]):
            least = bracket[row, limit, LEAST]
            risk = bracket[row, limit, LEAST_RISK]
            if pooled > 1:  # what the finished epochs have not used is shared among the others
                budget = max(absolute * pooled, relative * known[pool, limit, _LEAST])
                allowed = (budget - finished[pool, limit, _WIDTH]) / (
                    pooled - finished[pool, limit, _EPOCHS]
                )
                allowed_risk = max(absolute_risk, relative * known[pool, limit, _RISK])
            else:  # half of each part at every epoch keeps a period's mean within the larger of the two
                allowed = (absolute + relative * least) / 2
                allowed_risk = max(absolute_risk, relative * risk)
            allowed = max(allowed, absolute / 2)
            if (
                bracket[row, limit, MOST] - least > allowed
                or bracket[row, limit, MOST_RISK] - risk > allowed_risk
            ):
                found[0, place], found[1, place] = (
                    min(found[0, place], allowed),
                    min(found[1, place], allowed_risk),
                )


class Deepening:
    """Holds the bracket, and what its lower ends allow its width to be."""

    def __init__(self, counts: Ints, sources: Sources, limits: int, tolerance: Tolerance) -> None:
        self.bracket = new_bracket(limits, len(counts))
        self._counts = counts
        self._tolerance = tolerance._replace(
            absolute=float(tolerance.absolute), relative=float(tolerance.relative)
        )
        self._down, self._loss = (
            tuple(sorted(rates.tolist(), reverse=True)) for rates in sources[1:]
        )
        self._is_pooled = tolerance.pooled_epochs > 1
        self._finished = np.zeros(
            (len(counts) // tolerance.pooled_epochs if self._is_pooled else 0, limits, 4)
        )

    def _add(self, rows: Ints, pools: Floats) -> Floats:
        if self._is_pooled:
            _add_to_pools(self.bracket.T, rows, self._tolerance.pooled_epochs, pools)
        return pools

    def _allowed(self, rows: Ints) -> Floats:
        found = np.empty((2, len(rows)))
        known = self._add(rows, self._finished.copy())
        _find_allowed(self.bracket.T, rows, self._tolerance, self._finished, known, found)
        return found

    def loose(self, rows: Ints) -> Ints:
        """Those of the rows that are not yet within the tolerance."""
        return rows[self._allowed(rows)[0] < np.inf] if len(rows) else rows

    def finish(self, search: Search, exact_up_to: int) -> None:
        """Epochs with few in view go first. They are cheap, and their failures widen what the others are allowed."""
        for count, rows in by_count(self._counts, np.arange(len(self._counts))):
            if count <= exact_up_to:
                search(rows, count, max(count, 1))
            else:
                self._deepen(search, rows, count)
            self._add(rows, self._finished)

    def _deepen(self, search: Search, rows: Ints, count: int) -> None:
        unvisited, risk = _unvisited(self._down[:count], self._loss[:count])
        reached = np.zeros(len(rows), np.int64)
        while len(rows):
            allowed = self._allowed(rows)
            kept = np.flatnonzero((allowed[0] < np.inf) & (reached < max(count, 1)))
            if not len(kept):
                return
            rows = rows[kept]
            reached = reached[kept]
            least, least_risk = allowed.take(kept, 1)
            needed = np.maximum(
                np.searchsorted(-unvisited, -least), np.searchsorted(-risk, -least_risk)
            )
            if count > _AT_ONCE:
                needed = np.minimum(needed, _FIRST_DEPTH)
            reached = np.maximum(needed, reached + 1)
            for depth, places in by_count(reached, np.arange(len(rows))):
                if not search(rows[places], count, depth):
                    reached[places] = count
