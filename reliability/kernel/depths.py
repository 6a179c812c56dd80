"""Choose how many failures deep to go at each epoch, so that what is not visited stays within a tolerance."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Floats, Ints, Service, Sources
from reliability.failure_rates import count_probabilities
from reliability.kernel.compiler import compiled, inlined, unsigned
from reliability.kernel.lattice import count_states
from reliability.kernel.probabilities import LEAST, LEAST_RISK, MOST, MOST_RISK

_FEW = 14  # with more in view, a shallow search goes first, to learn what the tolerance allows
_FIRST_DEPTH = 2
_AFFORDABLE_STATES = 2**16  # depths with more cost so much that they are tried in turn
_MOST_SHARES = 4
_RESERVED = 0.1  # the part of its share of a pool that each epoch is sure to get
# Of a pool: a count, two sums, and the greatest least risk.
_EPOCHS, _LEAST, _WIDTH, _RISK = range(4)

Depths = NDArray[np.int16]  # by limit and epoch: how many failures deep to go; 0 leaves it as it is
# Narrows the bracket at epochs with this many in view, to these depths. Says whether a deeper search is affordable.
Search = Callable[[Ints, int, Depths], bool]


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

    @property
    def fine(self) -> "Tolerance":
        """By default it keeps five digits of an unavailability above 2e-8, and of a risk above 2e-10."""
        absolute = self.absolute
        return Tolerance(
            absolute / 1e3, self.relative / 250, False, self.pooled_epochs, absolute / 1e5, absolute
        )


class Degradation(NamedTuple):
    """One of several sums over the same sky."""

    factor: float = 1.0  # on every sigma
    looseness: float = 1.0  # multiplies the relative part of the tolerance


def new_bracket(limits: int, epochs: int) -> Floats:
    """Nothing is known yet."""
    bracket = np.empty((limits, epochs, 4))
    _open(bracket.reshape(-1))
    return bracket


@compiled
def _open(bracket: Floats) -> None:
    for at in range(unsigned(len(bracket))):
        bracket[at] = at & 1


def as_service(bracket: Floats) -> Service:
    """Unvisited states count against the service. All in view is taken to pass wherever a state does."""
    service = Service(*np.empty((5, *bracket.shape[:2])))
    _unpack(bracket, service)
    return service


@inlined
def _entry(bracket: Floats, row: int) -> tuple[float, float, float, float]:
    """Of one limit's bracket."""
    row = unsigned(row)
    return (
        bracket[row, LEAST],
        bracket[row, MOST],
        bracket[row, LEAST_RISK],
        bracket[row, MOST_RISK],
    )


@compiled
def _unpack(bracket: Floats, service: Service) -> None:
    for limit in range(unsigned(len(bracket))):
        for row in range(unsigned(bracket.shape[1])):
            least, most, least_risk, risk = _entry(bracket[limit], row)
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


@inlined
def _end_of_pool(rows: Ints, first: int, pooled: int) -> tuple[int, int]:
    """The pool of `rows[first]`, and where its rows end. They are in order."""
    pool = rows[first] // pooled
    low, high = first, len(rows)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rows[middle] < (pool + 1) * pooled else (low, middle)
    return pool, low


@compiled
def _add_to_pools(bracket: Floats, rows: Ints, pooled: int, pools: Floats) -> None:
    """The pools are by limit and pool."""
    end = 0
    while end < len(rows):
        first = end
        pool, end = _end_of_pool(rows, first, pooled)
        for limit in range(len(bracket)):
            own = pools[limit, pool]
            total, width, worst = own[_LEAST], own[_WIDTH], own[_RISK]
            for row in rows[first:end]:
                least, most, least_risk, _ = _entry(bracket[limit], row)
                total += least
                width += most - least
                worst = least_risk if least_risk > worst else worst
            own[_EPOCHS] += end - first
            own[_LEAST], own[_WIDTH], own[_RISK] = total, width, worst


@inlined
def _left_of_pool(
    tolerance: Tolerance, relative: float, finished: Floats, known: Floats
) -> tuple[float, float]:
    """What the finished epochs have not used of the pool's tolerance: for each of the others, and in all."""
    pooled = tolerance.pooled_epochs
    budget = max(tolerance.absolute * pooled, relative * known[_LEAST])
    # A search that reached its limit may have overdrawn it.
    left = max(budget - finished[_WIDTH], 1e-6 * budget)
    return left / (pooled - finished[_EPOCHS]), left


class _Ladder(NamedTuple):
    """The depths that epochs with one number in view may be searched to."""

    widths: Floats  # by depth: about the most by which unavailability is then overstated
    risk_widths: Floats
    relative: Floats  # by limit: that part of the tolerance
    first: int  # the deepest that the first search may go
    at_once: int  # beyond this, the depths are tried in turn
    reached: Depths  # by limit and place among the rows


@inlined
def _depth_for(
    allowed: float, allowed_risk: float, ladder: _Ladder, reached: int, at_most: int
) -> int:
    """The first depth beyond the one reached that should do. 0 if there is none."""
    depth = reached + 1
    at_most = at_most if reached else min(at_most, ladder.first)
    while depth < at_most and (
        ladder.widths[unsigned(depth)] > allowed
        or ladder.risk_widths[unsigned(depth)] > allowed_risk
    ):
        depth += 1
    return depth if depth < len(ladder.widths) else 0


@compiled
def _choose_singly(
    bracket: Floats, rows: Ints, tolerance: Tolerance, ladder: _Ladder, needed: Depths
) -> None:
    """By limit and place, the depth at which the bracket should be narrow enough, or 0 where it is already."""
    for limit in range(unsigned(len(bracket))):
        relative = ladder.relative[limit]
        for place in range(unsigned(len(rows))):
            least, most, least_risk, risk = _entry(bracket[limit], rows[place])
            # Half of each part at every epoch keeps a period's mean within the larger of the two.
            allowed = (tolerance.absolute + relative * least) / 2
            allowed_risk = max(min(tolerance.absolute, tolerance.most_risk), relative * least_risk)
            needed[limit, place] = 0
            if most - least > allowed or risk - least_risk > allowed_risk:
                needed[limit, place] = _depth_for(
                    allowed, allowed_risk, ladder, ladder.reached[limit, place], ladder.at_once
                )


@compiled
def _choose_in_pools(
    bracket: Floats,
    rows: Ints,
    tolerance: Tolerance,
    pools: tuple[Floats, Floats],
    ladder: _Ladder,
    needed: Depths,
) -> None:
    """The same where epochs share a tolerance.

    An epoch may take several shares of its pool's, while they last, to stop a depth sooner. That serves the epochs with
    few in view first, where one more depth would gain least for its cost.
    """
    finished, known = pools
    end = 0
    while end < len(rows):
        first = end
        pool, end = _end_of_pool(rows, first, tolerance.pooled_epochs)
        for limit in range(unsigned(len(bracket))):
            relative = ladder.relative[limit]
            share, left = _left_of_pool(
                tolerance, relative, finished[limit, pool], known[limit, pool]
            )
            reserved = _RESERVED * share
            spare = (1 - _RESERVED) * left
            worst_risk = known[limit, pool, _RISK]
            allowed_risk = max(min(tolerance.absolute, tolerance.most_risk), relative * worst_risk)
            # If nothing shows yet what is allowed, look first.
            at_most = ladder.at_once if worst_risk else min(ladder.at_once, _FIRST_DEPTH + 1)
            for place in range(unsigned(first), unsigned(end)):
                least, most, least_risk, risk = _entry(bracket[limit], rows[place])
                allowed = reserved + min(spare, _MOST_SHARES * share)
                allowed = min(allowed, max(tolerance.most_in_pool, relative * least))
                width = most - least
                depth = 0
                if width > allowed or risk - least_risk > allowed_risk:
                    depth = _depth_for(
                        allowed, allowed_risk, ladder, ladder.reached[limit, place], at_most
                    )
                    width = min(width, ladder.widths[unsigned(depth)]) if depth else width
                needed[limit, place] = depth
                spare = max(spare - max(width - reserved, 0.0), 0.0)


class Deepening:
    """Narrows a bracket until it is within a tolerance. What that allows depends on the bracket's lower ends."""

    def __init__(
        self,
        bracket: Floats,
        counts: Ints,
        sources: Sources,
        tolerance: Tolerance,
        looseness: Floats | float = 1.0,
    ) -> None:
        """`looseness` multiplies the relative part of the tolerance, by limit."""
        self._relative = np.full(len(bracket), tolerance.relative) * looseness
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
        self._finished = np.zeros((len(bracket), len(counts) // pooled if pooled > 1 else 0, 4))

    def _known(self, rows: Ints) -> Floats:
        """The pools, with these rows added to the finished ones."""
        known = self._finished.copy()
        if known.size:
            _add_to_pools(self._bracket, rows, self._tolerance.pooled_epochs, known)
        return known

    def _needed(self, rows: Ints, ladder: _Ladder, known: Floats) -> Depths:
        needed = np.empty((len(self._bracket), len(rows)), np.int16)
        if known.size:
            _choose_in_pools(
                self._bracket, rows, self._tolerance, (self._finished, known), ladder, needed
            )
        else:
            _choose_singly(self._bracket, rows, self._tolerance, ladder, needed)
        return needed

    def _ladder(self, rows: Ints, count: int, first: int) -> _Ladder:
        count = max(count, 1)
        widths = _unvisited(self._down[:count], self._loss[:count])
        reached = np.zeros((len(self._bracket), len(rows)), np.int16)
        at_once = first = min(first, count)
        while at_once < count and count_states(count, at_once + 1) <= _AFFORDABLE_STATES:
            at_once += 1
        return _Ladder(*widths, self._relative, first, at_once, reached)

    def loose(self, rows: Ints) -> Ints:
        """Those of the rows that are not yet within the tolerance."""
        return rows[self._needed(rows, self._ladder(rows, 1, 1), self._known(rows)).any(0)]

    def finish(self, search: Search, rows: Ints, few: int | None = None) -> None:
        """Epochs with few in view go first. They are cheap, and their failures widen what the others are allowed.

        With up to `few` in view, the first search may go to any depth.
        """
        for count, own in by_count(self._counts, rows):
            ladder = self._ladder(own, count, count if count <= (few or _FEW) else _FIRST_DEPTH)
            self._deepen(search, own, count, ladder)

    def _deepen(self, search: Search, rows: Ints, count: int, ladder: _Ladder) -> None:
        known = self._finished
        while (needed := self._needed(rows, ladder, known)).any() or known is self._finished:
            np.maximum(ladder.reached, needed, out=ladder.reached)
            deepest = needed.max(0)
            for depth in range(max(int(deepest.min()), 1), int(deepest.max()) + 1):
                places = np.flatnonzero(deepest == depth)
                if len(places) and not search(rows[places], count, needed.take(places, 1)):
                    ladder.reached[:, places] = count
            known = self._known(rows)
        self._finished = known


def visit_all(search: Search, counts: Ints, rows: Ints, limits: int) -> None:
    """Sum over every state at these epochs."""
    for count, own in by_count(counts, rows):
        search(own, count, np.full((limits, len(own)), max(count, 1), np.int16))
