"""What the receiver last heard before each epoch, and the issues of data that messages belong to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from almanacs.sbas.frames import Bools, Ints, Stream
from almanacs.timescales import Floats

NEVER_S = -(10**12)


def pick(values: Any, index: Ints, absent: Any = 0) -> Any:
    """The values at an index from `Epochs.latest`, with `absent` where that is -1."""
    values = np.asarray(values)
    filler = np.full(
        (1, *values.shape[1:]), absent, np.result_type(values, np.min_scalar_type(absent))
    )
    return np.concatenate([values, filler])[index]


@dataclass(frozen=True)
class Epochs:
    times_s: Floats
    forgotten_s: Ints  # what came up to this tag has been dropped, after an alarm

    @cached_property
    def _heard_s(self) -> Floats:
        """A frame arrives 0.12 s after its tag."""
        return self.times_s - 0.12

    def only(self, kept: Any) -> "Epochs":
        return Epochs(self.times_s[kept], self.forgotten_s[kept])

    def latest(self, tags_s: Ints, timeout_s: float = np.inf) -> Ints:
        """The index of the last tag heard and still held; -1 without one."""
        index = np.searchsorted(tags_s, self._heard_s, "right") - 1
        tag_s = pick(tags_s, index, NEVER_S)
        return np.where((tag_s > self.forgotten_s) & (self.times_s - tag_s <= timeout_s), index, -1)

    def latest_tag_s(self, tags_s: Ints) -> Ints:
        return np.asarray(pick(tags_s, self.latest(tags_s), NEVER_S))

    def age_s(self, tag_s: Ints) -> Floats:
        """From the frame's first bit, as degradation counts it."""
        return self.times_s - tag_s + 1


@dataclass(frozen=True)
class Issue:
    """One mask, for as long as its issue-of-data number means it."""

    number: int
    mask: Bools
    tags_s: Ints  # of each time that it was sent
    after_s: int  # messages with its number belong to it from after this tag
    until_s: int

    def holds(self, tags_s: Ints, numbers: Ints) -> Bools:
        return np.asarray(
            (numbers == self.number) & (tags_s > self.after_s) & (tags_s <= self.until_s)
        )

    def span(self, epochs: Epochs, timeout_s: int) -> slice:
        """The epochs at which it may be current."""
        ends_s = self.tags_s[0], min(self.tags_s[-1] + timeout_s, self.until_s + 1)
        return slice(*np.searchsorted(epochs.times_s, ends_s, "right").tolist())


def issues(masks: Stream, numbers: Ints, bits: Bools, timeout_s: int) -> list[Issue]:
    """In the order in which they began. A number comes round again with another mask."""
    found = []
    for number in np.unique(numbers).tolist():
        tags_s = masks.tags_s[numbers == number]
        own = bits[numbers == number]
        starts = [0, *(np.flatnonzero((own[1:] != own[:-1]).any(1)) + 1).tolist()]
        after_s = NEVER_S
        for start, stop in zip(starts, [*starts[1:], len(tags_s)], strict=True):
            until_s = int(tags_s[stop - 1]) + timeout_s
            if stop < len(tags_s):
                until_s = min(until_s, int(tags_s[stop]) - 1)
            found.append(Issue(number, own[start], tags_s[start:stop], after_s, until_s))
            after_s = until_s
    return sorted(found, key=lambda issue: issue.tags_s[0])
