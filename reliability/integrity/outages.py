"""How often RAIM is available when satellites can be out of service, as well as badly placed."""

from collections.abc import Callable

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Sky

# For a sky and its entries' places in the whole: whether each epoch has RAIM. If the flag is set, also whether it
# keeps RAIM with any one more satellite out.
Test = Callable[[Sky, Ints, bool], tuple[Bools, ...]]


def _each_out(sky: Sky, lost: Ints) -> tuple[Sky, Ints]:
    """An epoch for each of these entries, with the others of its own epoch; and where those are in `sky`."""
    rows = np.searchsorted(sky.start, lost, "right") - 1
    counts = np.diff(sky.start)[rows] - 1
    start = np.r_[0, np.cumsum(counts)]
    entries = np.arange(start[-1]) + np.repeat(sky.start[rows] - start[:-1], counts)
    entries += entries >= np.repeat(lost, counts)
    return Sky(
        start, sky.source[entries], sky.east[entries], sky.north[entries], sky.up[entries]
    ), entries


def unavailability(sky: Sky, down: float, test: Test, depth: int) -> tuple[Floats, Bools]:
    """By epoch, with each satellite out with probability `down`. Also, by entry, whether its loss alone ends RAIM.

    States with up to `depth` satellites out are tested. The others count as lost, as do those that hold a failing one.
    """
    in_view = np.diff(sky.start)
    is_critical = np.zeros(len(sky.up), bool)
    available = np.zeros(len(in_view))
    # Each state is an epoch of `states`. Satellites are taken out in order, so that no state comes twice.
    states = sky
    entries = np.arange(len(sky.up))
    epoch = np.arange(len(in_view))
    last_out = np.full(len(in_view), -1)
    for failed in range(depth + 1):
        if not len(epoch):
            break
        is_last_but_one = failed == depth - 1
        passes, *survives = test(states, entries, is_last_but_one)
        probability = down**failed * (1 - down) ** (in_view[epoch] - failed)
        available += np.bincount(epoch, probability * passes, len(in_view))
        if failed == 1:
            is_critical[last_out] = ~passes
        if failed == depth:
            break
        state = np.repeat(np.arange(len(epoch)), np.diff(states.start))
        is_next = passes[state] & (entries > last_out[state])
        if is_last_but_one:  # most states survive any one more loss, which one test shows
            is_settled = is_next & survives[0][state]
            each = probability * down / (1 - down)
            available += np.bincount(epoch[state], each[state] * is_settled, len(in_view))
            is_next &= ~is_settled
        lost = np.flatnonzero(is_next)
        epoch = epoch[state[lost]]
        last_out = entries[lost]
        states, kept = _each_out(states, lost)
        entries = entries[kept]
    return np.maximum(1 - available, 0.0), is_critical
