"""Number the sets of up to `depth` failed slots, layer by layer, and link each to the sets with one more."""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Ints


class Lattice(NamedTuple):
    """State 0 has none failed."""

    base: Ints  # by state: adding a slot j after its last gives state base + j
    first_link: Ints  # by slot, and one more
    links: NDArray[np.int32]  # by link: a state without that slot failed, and the same with it


def count_states(slots: int, depth: int) -> int:
    """Those with up to `depth` failed."""
    return sum(comb(slots, failed) for failed in range(depth + 1))


@lru_cache(24)
def lattice(slots: int, depth: int) -> Lattice:
    """For this many sources in view."""
    base, links = np.zeros(count_states(slots, depth), np.int64), [np.zeros((3, 0), np.int64)]
    states, last = np.zeros(1, np.int64), np.full(1, -1)
    # By state: its failed slots, and itself without each.
    members = without = np.zeros((1, 0), np.int64)
    for _ in range(min(depth, slots)):
        children, first = slots - 1 - last, states[-1] + 1
        base[states] = first + np.cumsum(children) - children - last - 1
        parent = np.repeat(np.arange(len(states)), children)
        parents, states = states[parent], first + np.arange(len(parent))
        last = states - base[parents]
        members = np.column_stack([members[parent], last])
        without = np.column_stack([base[without[parent]] + last[:, None], parents])
        links.append(
            np.stack([members.ravel(), without.ravel(), np.repeat(states, members.shape[1])])
        )
    slot, *ends = np.concatenate(links, axis=1)
    order = np.argsort(slot.astype(np.int16), kind="stable")
    first_link = np.searchsorted(slot[order], np.arange(slots + 1))
    return Lattice(base, first_link, np.column_stack(ends)[order].astype(np.int32))
