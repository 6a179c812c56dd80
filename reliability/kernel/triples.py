"""A shortcut for the last three failures of the walk, where most of its states lie. It serves a single vertical limit.

A node has the variance uu, and s to spare under the limit. Losing a set of satellites adds k' inverse(P) k to uu, with
the rows of k and P that belong to the set. That is less than s exactly if those rows of

    P - k k' / s

are positive definite. So one matrix holds the vertical test of every set, and a second one the horizontal test. A
pair passes if its 2 by 2 determinant is positive, and a triple if that holds after one step of elimination.

For the sum of both horizontal variances, the second matrix only shows that neither axis uses more than half of what is
to spare. A set that fails this test alone is *in doubt*, and is left to the walk.
"""

import numpy as np

from reliability.arrays import Floats
from reliability.kernel.compiler import inlined
from reliability.kernel.lanes import Lanes, larger, load, smaller, some, spread, where
from reliability.kernel.probabilities import Probability, both, load_pair, store_pair
from reliability.kernel.projector import Four, Group, load_four

CROWDED = 11  # sources in view; with no more, their leverages cost more than they save
MARGIN = 1e-9  # by which leverages must add up to less than 1


@inlined
def form_tests(
    group: Group,
    level: int,
    tail: int,
    in_view: int,
    spare: Lanes,
    form: Four,
    major_axis: bool,
    tests: Floats,
) -> None:
    """The upper triangles of the two matrices for a node's tail, with a pair of vectors in each entry."""
    per_vertical = where(spare > 0.0, 1.0 / spare, np.nan)
    per_horizontal = (1.0 if major_axis else 2.0) / form[3]
    ee, en, nn = form[0] * per_horizontal, 0.5 * form[1] * per_horizontal, form[2] * per_horizontal
    for i in range(tail, in_view):
        east, north, up, diagonal = load_four(group.s_matrix, 4 * (level * in_view + i))
        scaled_east, scaled_north, scaled_up = (
            ee * east + en * north,
            en * east + nn * north,
            per_vertical * up,
        )
        horizontal = diagonal - scaled_east * east - scaled_north * north
        store_pair(tests, i * in_view + i, (diagonal - scaled_up * up, horizontal))
        for j in range(i + 1, in_view):
            east, north, up, _ = load_four(group.s_matrix, 4 * (level * in_view + j))
            coupling = load(group.projector, (level * in_view + i) * in_view + j)
            horizontal = coupling - scaled_east * east - scaled_north * north
            store_pair(tests, i * in_view + j, (coupling - scaled_up * up, horizontal))


@inlined
def failing_from(
    tests: Floats, lost: int, in_view: int, next_failure: Floats, diagonals: Floats
) -> tuple[Lanes, Probability, bool]:
    """For the child that loses this satellite: where it passes, the probability that it or its next two failures break
    a limit, and whether any of those states is in doubt.
    """
    row = lost * in_view
    vertical, horizontal = load_pair(tests, row + lost)
    passes = (vertical > 0.0) & (horizontal > 0.0)
    doubt = larger(where(horizontal > 0.0, 0.0, vertical), 0.0)
    per_vertical, per_horizontal = where(passes, 1.0 / vertical, np.nan), 1.0 / horizontal
    total = total_shift = spread(0.0)
    least = spread(1.0), spread(1.0)
    for i in range(in_view - 1, lost if some(passes) else in_view, -1):
        with_lost = load_pair(tests, row + i)
        ratios = with_lost[0] * per_vertical, with_lost[1] * per_horizontal
        own = load_pair(tests, i * in_view + i)
        vertical = larger(own[0] - ratios[0] * with_lost[0], 0.0)
        horizontal = larger(own[1] - ratios[1] * with_lost[1], 0.0)
        store_pair(diagonals, i, (vertical, horizontal))
        if in_view > CROWDED:
            # One less a diagonal is a leverage, and two whose sum is below 1 can be lost together.
            room = smaller(vertical + least[0], horizontal + least[1])
            least = smaller(vertical, least[0]), smaller(horizontal, least[1])
            if not some(passes & (room < 1.0 + MARGIN)):
                continue
        failing = shift = spread(0.0)
        for j in range(i + 1, in_view):
            own, with_lost, other = (
                load_pair(tests, i * in_view + j),
                load_pair(tests, row + j),
                load_pair(diagonals, j),
            )
            off = own[0] - ratios[0] * with_lost[0], own[1] - ratios[1] * with_lost[1]
            determinant = vertical * other[0] - off[0] * off[0]
            is_within = off[1] * off[1] < horizontal * other[1]
            doubt = larger(where(is_within, 0.0, determinant), doubt)
            chance = load_pair(next_failure, (i + 1) * in_view + j)
            failing = failing + where((determinant > 0.0) & is_within, 0.0, chance[0])
            shift = shift + where((determinant > 0.0) & is_within, 0.0, chance[1])
        doubt = larger(where(horizontal > 0.0, 0.0, vertical), doubt)
        is_kept = (vertical > 0.0) & (horizontal > 0.0)
        chance = load_pair(next_failure, (lost + 1) * in_view + i)
        branch = both(chance, (where(is_kept, failing, 1.0), where(is_kept, shift, 0.0)))
        total, total_shift = total + branch[0], total_shift + branch[1]
    return passes, (where(passes, total, 1.0), where(passes, total_shift, 0.0)), some(doubt > 0.0)
