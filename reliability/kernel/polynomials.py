"""Determinant and cofactors of a one-clock normal matrix, as polynomials in the sources' states.

By the Cauchy-Binet formula, the determinant is a sum over every four working sources of their weights times a
squared minor, and a cofactor is a like sum over every three. So once the terms are formed, a state costs a few
additions instead of an inversion, and since no term is negative, nothing cancels. That bounds the error of single
precision, in which the sums are kept: any state within `DOUBT` of a limit is handed back to be decided in double.

The terms of each degree are kept in colexicographic order: those without the last source come first. Failing that
source leaves just those. Letting it work adds the others to the terms of one degree less, at the next *level*.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from reliability.arrays import Floats, Ints
from reliability.kernel.compiler import inlined, internal
from reliability.kernel.groups import line_of_sight
from reliability.kernel.lanes import (
    FUSE,
    LANES,
    allocate,
    emit_any,
    emit_call,
    emit_load,
    emit_spread,
    emit_store,
    load,
    store,
)

SWEPT = 6  # the last sources, whose states are all evaluated without a branch
SWEPT_STATES = 1 << SWEPT

# Each family has a block of terms for each degree. A cofactor's term is a pair: vertical, then horizontal.
# The minor of height and clock, over the determinant, is the determinant of the horizontal covariance.
DETERMINANT, COFACTORS, MINOR, BLOCKS = 0, 5, 9, 12
_FAMILIES = {DETERMINANT: (4, 1), COFACTORS: (3, 2), MINOR: (2, 1)}  # degree, and vectors in a term
_FLOOR = 1e-17  # outweighs the rounding that is all the determinant of a singular set
_TINY = 1e-35  # makes a set fail if its terms underflow
DOUBT = 5e-6  # relative; two sums of at most 23 roundings each, and a few more, err by under 3.2e-6
Singles = NDArray[np.float32]


class Polynomials(NamedTuple):
    terms: Singles
    blocks: Ints  # where each block starts, by level. Terms of the highest degree never change, so levels share them.
    offsets: Floats  # room for `form_terms`


def new_polynomials(sources: int) -> Polynomials:
    """Level k has k sources decided."""
    blocks, end = np.zeros((sources + 1, BLOCKS), np.int64), 0
    for level in range(max(sources - SWEPT, 0) + 1):
        for family, (top, width) in _FAMILIES.items():
            for degree in range(top + 1):
                is_shared = degree == top and level > 0
                blocks[level, family + degree] = blocks[0, family + degree] if is_shared else end
                end += 0 if is_shared else width * comb(sources - level, degree)
    return Polynomials(allocate(end, np.float32), blocks.ravel(), allocate(4 * sources))


@internal
def form_terms(sight: Floats, order: Ints, slots: int, polynomials: Polynomials) -> None:
    """Fill level 0, whose last source is the first in `order`. Its lower degrees stay zero."""
    terms, blocks, offsets = polynomials
    fours, threes, twos = blocks[DETERMINANT + 4], blocks[COFACTORS + 3], blocks[MINOR + 2]
    for i in range(slots):
        e, n, u, w = line_of_sight(sight, order[slots - 1 - i])
        for j in range(i):
            e1, n1, u1, w1 = line_of_sight(sight, order[slots - 1 - j])
            e1, n1, u1 = e1 - e, n1 - n, u1 - u
            for part, value in enumerate((e1, n1, u1, w1)):  # from source i, which eliminates the clock
                store(offsets, 4 * j + part, value)
            w1 = w1 * w
            store(terms, twos, w1 * u1 * u1)
            twos += 1
            for k in range(j):
                e2, n2, u2, w2 = line_of_sight(offsets, k)
                w2 = w2 * w1
                x, y, z = n1 * u2 - u1 * n2, u1 * e2 - e1 * u2, e1 * n2 - n1 * e2
                store(terms, threes, w2 * z * z)
                store(terms, threes + 1, w2 * (x * x + (y * y + _FLOOR)) + _TINY)
                threes += 2
                for last in range(k):
                    e3, n3, u3, w3 = line_of_sight(offsets, last)
                    volume = x * e3 + (y * n3 + z * u3)
                    store(terms, fours, (w2 * w3) * (volume * volume))
                    fours += 1


@inlined
def _carry(polynomials: Polynomials, old: int, new: int, count: int, skip: int) -> None:
    terms, blocks = polynomials.terms, polynomials.blocks
    target, without, carried = blocks[new], blocks[old], blocks[old + 1] + skip
    for term in range(count):
        store(terms, target + term, load(terms, without + term) + load(terms, carried + term))


@inlined
def let_work(polynomials: Polynomials, source_level: int, level: int, left: int, with_minor: bool) -> None:
    """Fill `level` from an earlier one, with the source after the `left` undecided ones working."""
    old, new = source_level * BLOCKS, level * BLOCKS
    pairs = left * (left - 1) // 2
    counts = 1, left, pairs, pairs * (left - 2) // 3, pairs * (left - 2) * (left - 3) // 12
    for degree in range(4):
        _carry(polynomials, old + degree, new + degree, counts[degree], counts[degree + 1])
    for degree in range(3):
        _carry(
            polynomials, old + COFACTORS + degree, new + COFACTORS + degree, 2 * counts[degree], 2 * counts[degree + 1]
        )
    if with_minor:
        for degree in range(2):
            _carry(polynomials, old + MINOR + degree, new + MINOR + degree, counts[degree], counts[degree + 1])


def _sweeper(major_axis: bool) -> Any:
    """Straight-line code that gives `search.score` for every swept state, deciding a source at a time."""
    parts = [(DETERMINANT, 0), (COFACTORS, 0), (COFACTORS, 1), *[(MINOR, 0)] * major_axis]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms, blocks, scores = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:3], arguments, strict=False)
        )
        level, limit = arguments[3], emit_spread(builder, arguments[4])
        blocks, clearance = builder.gep(blocks, [builder.mul(level, level.type(BLOCKS))]), limit.type(None)
        for state, sums in _by_state(builder, [_terms(builder, terms, blocks, *part) for part in parts], SWEPT):
            score, clearance = _score(builder, clearance, limit, *sums)
            emit_store(builder, scores, level.type(state), score)
        return emit_any(builder, builder.fcmp_ordered("<", clearance, limit.type(None)))

    def sweep(typing: Any, terms: Any, blocks: Any, scores: Any, level: Any, limit: Any) -> Any:
        return types.boolean(terms, blocks, scores, types.intp, types.float32), emit

    return intrinsic(sweep)


_Terms = dict[int, Callable[[], Any]]  # by the sources in a term, as bits; each emits its code when first needed


def _terms(builder: Any, terms: Any, blocks: Any, family: int, part: int) -> _Terms:
    (top, width), index, found = _FAMILIES[family], ir.IntType(64), {}
    for degree in range(top + 1):
        start = builder.load(builder.gep(blocks, [index(family + degree)]))
        members = sorted(sum(1 << bit for bit in bits) for bits in combinations(range(SWEPT), degree))
        for term, bits in enumerate(members):
            found[bits] = partial(emit_load, builder, terms, builder.add(start, index(width * term + part)))
    return dict(found)


def _by_state(builder: Any, polynomials: list[_Terms], left: int, working: int = 0) -> Iterator[tuple[int, list[Any]]]:
    """Depth first, which keeps few sums in registers at a time."""
    if left == 0:
        yield working, [terms[0]() for terms in polynomials]
        return

    def added(first: Callable[[], Any], second: Callable[[], Any] | None) -> Callable[[], Any]:
        return cache(lambda: builder.fadd(first(), second())) if second else first

    bit = 1 << left - 1
    yield from _by_state(builder, polynomials, left - 1, working)
    carried = [
        {bits: added(terms[bits], terms.get(bits | bit)) for bits in terms if bits < bit} for terms in polynomials
    ]
    yield from _by_state(builder, carried, left - 1, working | bit)


def _score(
    builder: Any, clearance: Any, limit: Any, determinant: Any, vertical: Any, horizontal: Any, minor: Any = None
) -> tuple[Any, Any]:
    """The score, and the least `clearance` so far, which is negative once a horizontal test is in doubt.

    The major axis is within the limit if the gaps of both variances to it have a positive product and sum.
    """
    zero, doubt = limit.type(None), limit.type([DOUBT] * LANES)

    def least(a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), a, b)

    room = builder.fmul(limit, determinant)
    if minor is not None:
        spare = builder.fmul(minor, builder.fdiv(limit.type([1.0] * LANES), limit))
        room = builder.fadd(room, least(room, spare))
    gap = builder.fsub(room, horizontal)
    beyond = builder.fsub(emit_call(builder, "fabs", gap), builder.fmul(doubt, horizontal, flags=FUSE), flags=FUSE)
    score = builder.select(builder.fcmp_ordered(">", gap, zero), builder.fdiv(determinant, vertical), zero)
    return score, least(beyond, clearance)


_by_sum, _by_major_axis = _sweeper(False), _sweeper(True)


@internal
def score_swept(terms: Singles, blocks: Ints, scores: Singles, level: int, limit: float, major_axis: bool) -> bool:
    """Fill `scores`. Returns whether any state is too near the horizontal limit to tell."""
    if major_axis:
        return bool(_by_major_axis(terms, blocks, scores, level, limit))
    return bool(_by_sum(terms, blocks, scores, level, limit))
