"""Number the sets of up to `depth` failed satellites, layer by layer, and link each to the sets with one more."""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Ints


class Lattice(NamedTuple):
    """State 0 has none failed."""

    base: Ints  # by state: adding a satellite j after its last gives state base + j
    first_link: Ints  # by satellite, and one more
    links: NDArray[np.int32]  # by link: a state without that satellite failed, and the same with it


def count_states(in_view: int, depth: int) -> int:
    """Those with up to `depth` failed."""
    return sum(comb(in_view, failed) for failed in range(depth + 1))


@lru_cache(24)
def lattice(in_view: int, depth: int) -> Lattice:
    """For this many sources in view."""
    base = np.zeros(count_states(in_view, depth), np.int64)
    links = [np.zeros((3, 0), np.int64)]
    states = np.zeros(1, np.int64)
    last = np.full(1, -1)
    # By state: its failed satellites, and itself without each.
    members = without = np.zeros((1, 0), np.int64)
    for _ in range(min(depth, in_view)):
        children = in_view - 1 - last
        first = states[-1] + 1
        base[states] = first + np.cumsum(children) - children - last - 1
        parent = np.repeat(np.arange(len(states)), children)
        parents = states[parent]
        states = first + np.arange(len(parent))
        last = states - base[parents]
        members = np.column_stack([members[parent], last])
        without = np.column_stack([base[without[parent]] + last[:, None], parents])
        links.append(
            np.stack([members.ravel(), without.ravel(), np.repeat(states, members.shape[1])])
        )
    satellite, *ends = np.concatenate(links, axis=1)
    order = np.argsort(satellite.astype(np.int16), kind="stable")
    first_link = np.searchsorted(satellite[order], np.arange(in_view + 1))
    return Lattice(base, first_link, np.column_stack(ends)[order].astype(np.int32))
