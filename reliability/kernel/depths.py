"""Choose how many failures deep to go at each epoch, so that what is not visited stays within a tolerance."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sources
from reliability.failure_rates import count_probabilities
from reliability.kernel.compiler import compiled, inlined, unsigned
from reliability.kernel.probabilities import LEAST, LEAST_RISK, MOST, MOST_RISK

_AT_ONCE = 14  # with more in view, each depth costs so much that they are tried in turn
_FIRST_DEPTH = 2
_MOST_SHARES = 4
_RESERVED = 0.1  # the part of its share of a pool that each epoch is sure to get
# Of a pool: a count, two sums, and the greatest least risk.
_EPOCHS, _LEAST, _WIDTH, _RISK = range(4)

# Narrows the bracket at epochs with this many in view, to the depth that is given for each limit. Says whether a deeper
# search is affordable.
Search = Callable[[Ints, int, Ints], bool]


class Tolerance(NamedTuple):
    """How closely to bound a result: within the larger of `absolute` and `relative` times itself."""

    absolute: float = 1e-10
    relative: float = 1e-3
    is_fine_if_few: bool = (
        True  # as at sites: epochs with few in view are summed exactly, or to `fine`
    )
    # The length of a *pool*: a run of epochs of which only the mean unavailability and the worst risk need be so close.
    pooled_epochs: int = 1
    most_risk: float = 1.0  # the absolute part for continuity risk, if that must be less
    most_in_pool: float = 1.0  # the absolute part for each epoch of a pool

    @classmethod
    def scaled(cls, relative: float) -> "Tolerance":
        """The absolute part keeps its proportion, so 0 asks for every state."""
        return cls(cls().absolute * (relative / cls().relative), relative)

    def times(self, factor: float) -> "Tolerance":
        """With its relative part loosened."""
        return self._replace(relative=min(factor * self.relative, 0.5))

    @property
    def fine(self) -> "Tolerance":
        """By default it keeps five digits of an unavailability above 2e-8, and of a risk above 2e-10."""
        absolute = self.absolute
        return Tolerance(
            absolute / 1e3, self.relative / 250, False, self.pooled_epochs, absolute / 1e5, absolute
        )


def new_bracket(limits: int, epochs: int) -> Floats:
    """Nothing is known yet."""
    bracket = np.zeros((epochs, limits, 4)).T  # so that an epoch's values lie together
    bracket[MOST] = bracket[MOST_RISK] = 1.0
    return bracket


def as_service(bracket: Floats) -> Service:
    """Unvisited states count against the service. All in view is taken to pass wherever a state does."""
    service = Service(*np.empty((5, *bracket.shape[1:])))
    _unpack(bracket.T, service)
    return service


@inlined
def _entry(bracket: Floats, row: int, limit: int) -> tuple[float, float, float, float]:
    """Of a bracket that comes with the row first."""
    row, limit = unsigned(row), unsigned(limit)
    return (
        bracket[row, limit, LEAST], bracket[row, limit, MOST], bracket[row, limit, LEAST_RISK],
        bracket[row, limit, MOST_RISK],
    )  # fmt: skip


@compiled
def _unpack(bracket: Floats, service: Service) -> None:
    for row in range(unsigned(len(bracket))):
        for limit in range(unsigned(bracket.shape[1])):
            least, most, least_risk, risk = _entry(bracket, row, limit)
            service.unavailability[limit, row] = most
            service.continuity_risk[limit, row] = risk
            service.unavailability_bound[limit, row] = most - least
            service.continuity_bound[limit, row] = 0.0 if np.isnan(risk) else risk - least_risk
            service.all_in_view[limit, row] = not np.isnan(risk)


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
    """The bracket and the pools come with the limit second. The rows are in order."""
    pool = 0
    for row in rows:
        while row >= (pool + 1) * pooled:
            pool += 1
        for limit in range(unsigned(bracket.shape[1])):
            at = unsigned(pool)
            least, most, least_risk, _ = _entry(bracket, row, limit)
            pools[at, limit, _EPOCHS] += 1
            pools[at, limit, _LEAST] += least
            pools[at, limit, _WIDTH] += most - least
            if least_risk > pools[at, limit, _RISK]:
                pools[at, limit, _RISK] = least_risk


@inlined
def _left_of_pool(tolerance: Tolerance, finished: Floats, known: Floats) -> tuple[float, float]:
    """What the finished epochs have not used of the pool's tolerance: for each of the others, and in all."""
    pooled = tolerance.pooled_epochs
    budget = max(tolerance.absolute * pooled, tolerance.relative * known[_LEAST])
    # A search that reached its limit may have overdrawn it.
    left = max(budget - finished[_WIDTH], 1e-6 * budget)
    return left / (pooled - finished[_EPOCHS]), left


class _Choice(NamedTuple):
    depth: Ints  # by row: the depth at which its bracket should be narrow enough, or 0 where it is already
    by_limit: Ints  # by that depth and limit: the depth that the limit needs in any of those rows
    spare: (
        Floats  # working space, by limit: an epoch's share of its pool, and what has not been used
    )


@compiled
def _choose_depths(
    bracket: Floats,
    rows: Ints,
    tolerance: Tolerance,
    pools: tuple[Floats, Floats],
    unvisited: tuple[Floats, Floats],
    reached: Ints,
    first_depth: int,
    choice: _Choice,
) -> None:
    """Beyond `first_depth`, the depths are tried in turn.

    An epoch of a pool may take several shares of its tolerance, while they last, to stop a depth sooner. That serves
    the epochs with few in view first, where one more depth would gain least for its cost.
    """
    absolute, relative, _, pooled, most_risk, most_in_pool = tolerance
    finished, known = pools
    widths, risk_widths = unvisited
    limits = unsigned(bracket.shape[1])
    deepest = len(widths) - 1
    pool = end_of_pool = 0
    for place in range(unsigned(len(rows))):
        if pooled > 1 and rows[place] >= end_of_pool:
            pool = rows[place] // pooled
            end_of_pool = (pool + 1) * pooled
            for limit in range(limits):
                share, left = _left_of_pool(tolerance, finished[pool, limit], known[pool, limit])
                choice.spare[0, limit], choice.spare[1, limit] = share, (1 - _RESERVED) * left
        needed = choice.by_limit[0]  # no row is searched to depth 0, so this line is free
        choice.depth[place] = 0
        for limit in range(limits):
            least, most, least_risk, risk = _entry(bracket, rows[place], limit)
            share, spare = choice.spare[0, limit], choice.spare[1, limit]
            at_most = min(first_depth, deepest)
            if pooled > 1:
                if (
                    known[unsigned(pool), limit, _RISK] == 0.0
                ):  # nothing shows yet what is allowed, so look first
                    at_most = min(at_most, _FIRST_DEPTH + 1)
                allowed = _RESERVED * share + min(spare, _MOST_SHARES * share)
                allowed = min(allowed, max(most_in_pool, relative * least))
                allowed_risk = max(
                    min(absolute, most_risk), relative * known[unsigned(pool), limit, _RISK]
                )
            else:  # half of each part at every epoch keeps a period's mean within the larger of the two
                allowed = (absolute + relative * least) / 2
                allowed_risk = max(min(absolute, most_risk), relative * least_risk)
            width = most - least
            depth = 0
            if reached[place] < deepest and (width > allowed or risk - least_risk > allowed_risk):
                depth = reached[place] + 1
                while depth < at_most and (
                    widths[unsigned(depth)] > allowed or risk_widths[unsigned(depth)] > allowed_risk
                ):
                    depth += 1
                width = min(width, widths[unsigned(depth)])
            needed[limit] = depth
            choice.depth[place] = max(choice.depth[place], depth)
            choice.spare[1, limit] = max(spare - max(width - _RESERVED * share, 0.0), 0.0)
        own = choice.by_limit[unsigned(choice.depth[place])]
        for limit in range(limits):
            own[limit] = max(own[limit], needed[limit])


class Deepening:
    """Narrows a bracket until it is within a tolerance. What that allows depends on the bracket's lower ends."""

    def __init__(
        self, bracket: Floats, counts: Ints, sources: Sources, tolerance: Tolerance
    ) -> None:
        self._bracket = bracket
        self._counts = counts
        self._down, self._loss = (
            tuple(sorted(rates.tolist(), reverse=True)) for rates in sources[1:]
        )
        # At sites, only the fine tolerance is pooled.
        pooled = 1 if tolerance.is_fine_if_few else tolerance.pooled_epochs
        self._tolerance = tolerance._replace(
            absolute=float(tolerance.absolute),
            relative=float(tolerance.relative),
            pooled_epochs=pooled,
        )
        self._finished = np.zeros((len(counts) // pooled if pooled > 1 else 0, bracket.shape[1], 4))

    def _known(self, rows: Ints) -> Floats:
        """The pools, with these rows added to the finished ones."""
        known = self._finished.copy()
        if len(known):
            _add_to_pools(self._bracket.T, rows, self._tolerance.pooled_epochs, known)
        return known

    def _choose(
        self, rows: Ints, count: int, first_depth: int, reached: Ints, known: Floats
    ) -> _Choice:
        limits = self._bracket.shape[1]
        choice = _Choice(
            np.empty_like(rows), np.zeros((count + 1, limits), np.int64), np.zeros((2, limits))
        )
        unvisited = _unvisited(self._down[:count], self._loss[:count])
        pools = self._finished, known
        _choose_depths(
            self._bracket.T, rows, self._tolerance, pools, unvisited, reached, first_depth, choice
        )
        return choice

    def loose(self, rows: Ints) -> Ints:
        """Those of the rows that are not yet within the tolerance."""
        return rows[self._choose(rows, 1, 1, np.zeros_like(rows), self._known(rows)).depth > 0]

    def finish(self, search: Search, rows: Ints, at_once: int | None = None) -> None:
        """Epochs with few in view go first. They are cheap, and their failures widen what the others are allowed.

        With up to `at_once` in view, the depth is chosen in one go.
        """
        for count, own in by_count(self._counts, rows):
            self._deepen(
                search, own, count, count if count <= (at_once or _AT_ONCE) else _FIRST_DEPTH
            )

    def _deepen(self, search: Search, rows: Ints, count: int, first_depth: int) -> None:
        reached = np.zeros(len(rows), np.int64)
        known = self._finished
        while True:
            choice = self._choose(rows, max(count, 1), first_depth, reached, known)
            loose = np.flatnonzero(choice.depth > 0)
            if known is not self._finished and not len(loose):
                self._finished = known
                return
            for depth, places in by_count(choice.depth, loose):
                reached[places] = (
                    depth if search(rows[places], count, choice.by_limit[depth]) else count
                )
            known = self._known(rows)


def visit_all(search: Search, counts: Ints, rows: Ints, limits: int) -> None:
    """Sum over every state at these epochs."""
    for count, own in by_count(counts, rows):
        search(own, count, np.full(limits, max(count, 1)))
