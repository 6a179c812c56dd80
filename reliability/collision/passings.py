"""Count how often aircraft on neighbouring routes or levels pass each other, and how long they stay near.

Each aircraft keeps one speed. Two of them pass if their order differs at the two ends of the stretch that both fly,
whichever way they go. A tie at one end counts a half, and at both ends nothing. Only aircraft that are in the air at
the same time are compared, so the work grows with the length of a sample and not with its square.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Bools, Floats
from reliability.errors import ModelError

MAX_PAIRS = 300_000_000
_CHUNK = 100_000  # pairs
_TIE_S = 0.01
_NO_LENGTH_NM = 1e-6
_LEVEL_S = 1e9  # puts the times of each flight level far from those of the next, so that one sort serves all
Indices = NDArray[np.intp]


class Pieces(NamedTuple):
    """Stretches that are flown at one speed and one flight level. Places are distances along a route."""

    start_s: Floats
    end_s: Floats
    start_nm: Floats
    end_nm: Floats
    level: Floats

    @classmethod
    def of_flights(cls, whole: "Pieces", exit_level: Floats) -> "Pieces":
        """A flight that leaves at another level than it entered at changes at half time."""
        changes = whole.level != exit_level
        middle_s = (whole.start_s + whole.end_s) / 2
        middle_nm = (whole.start_nm + whole.end_nm) / 2
        first = whole._replace(
            end_s=np.where(changes, middle_s, whole.end_s),
            end_nm=np.where(changes, middle_nm, whole.end_nm),
        )
        second = whole._replace(start_s=middle_s, start_nm=middle_nm, level=exit_level).where(
            changes
        )
        return cls._make(map(np.concatenate, zip(first, second, strict=True)))

    @property
    def velocity_kt(self) -> Floats:
        """Negative against the direction in which the route is measured."""
        return (self.end_nm - self.start_nm) / (self.end_s - self.start_s) * 3600

    @property
    def span_nm(self) -> tuple[Floats, Floats]:
        return np.minimum(self.start_nm, self.end_nm), np.maximum(self.start_nm, self.end_nm)

    def where(self, chosen: Bools | Indices) -> "Pieces":
        return Pieces._make(values[chosen] for values in self)

    def time_at(self, place_nm: Floats | float) -> Floats:
        return self.start_s + (place_nm - self.start_nm) / self.velocity_kt * 3600

    def place_at(self, time_s: Floats) -> Floats:
        return self.start_nm + (time_s - self.start_s) * self.velocity_kt / 3600

    def moved(self, own_nm: Floats, abeam_nm: Floats) -> "Pieces":
        """The parts between the first and last of `own_nm`, with their places measured along the route abeam."""
        order = own_nm.argsort()
        own_nm = own_nm[order]
        ends = [np.clip(end, own_nm[0], own_nm[-1]) for end in (self.start_nm, self.end_nm)]
        start_nm, end_nm = (np.interp(end, own_nm, abeam_nm[order]) for end in ends)
        moved = Pieces(self.time_at(ends[0]), self.time_at(ends[1]), start_nm, end_nm, self.level)
        return moved.where(np.abs(end_nm - start_nm) > _NO_LENGTH_NM)


@dataclass
class Tally:
    """The arrays are for the same direction, and then for opposite directions. Each pair is counted once."""

    passings: Floats  # also by the stretch in which they happen
    proximate_h: Floats
    closed_nm: Floats  # the relative speed times the proximate time
    # Those of opposite directions in which the first aircraft flies its route forwards.
    forward_passings: float = 0.0


def _pairs(one: Pieces, other: Pieces, level_gap: float) -> Iterator[tuple[Indices, Indices]]:
    """Each pair that is in the air at once, where the other is `level_gap` flight levels above the one."""
    origin_s = one.start_s.min()
    shifts_s = (one.level + level_gap) * _LEVEL_S - origin_s, other.level * _LEVEL_S - origin_s
    starts_s = one.start_s + shifts_s[0], other.start_s + shifts_s[1]
    ends_s = one.end_s + shifts_s[0], other.end_s + shifts_s[1]
    for earlier, later in ((0, 1), (1, 0)):
        order = starts_s[later].argsort()
        ordered_s = starts_s[later][order]
        # Of two that start together, only the first turn of this loop takes the pair.
        first = np.searchsorted(ordered_s, starts_s[earlier], "right" if earlier else "left")
        counts = np.searchsorted(ordered_s, ends_s[earlier] + _TIE_S, "right") - first
        before = np.r_[0, np.cumsum(counts)]
        if before[-1] > MAX_PAIRS:
            raise ModelError(
                f"more than {MAX_PAIRS:,} pairs of neighbours are in the air together, the limit; check the dates"
            )
        for start in range(0, before[-1], _CHUNK):
            pair = np.arange(start, min(start + _CHUNK, before[-1]))
            own = np.searchsorted(before, pair, "right") - 1
            partner = order[first[own] + pair - before[own]]
            yield (partner, own) if earlier else (own, partner)


def _passings(one: Pieces, other: Pieces) -> tuple[Floats, Floats]:
    """For each pair: 1, a half or 0, and the place."""
    low_nm = np.maximum(one.span_nm[0], other.span_nm[0])
    high_nm = np.minimum(one.span_nm[1], other.span_nm[1])
    leads_s = np.array(
        [one.time_at(end_nm) - other.time_at(end_nm) for end_nm in (low_nm, high_nm)]
    )
    leads_s[np.abs(leads_s) < _TIE_S] = 0
    passings = (
        np.abs(np.sign(leads_s[0]) - np.sign(leads_s[1])) / 2 * (high_nm - low_nm > _NO_LENGTH_NM)
    )
    share = leads_s[0] / np.where(passings > 0, leads_s[0] - leads_s[1], np.inf)
    return passings, low_nm + share * (high_nm - low_nm)


def _proximate_h(one: Pieces, other: Pieces, proximity_nm: float) -> Floats:
    """For each pair, the time for which both are flying and within `proximity_nm` along the track."""
    start_s = np.maximum(one.start_s, other.start_s)
    together_h = np.maximum(np.minimum(one.end_s, other.end_s) - start_s, 0) / 3600
    gap_nm = one.place_at(start_s) - other.place_at(start_s)
    opening_kt = one.velocity_kt - other.velocity_kt
    opening_kt[np.abs(opening_kt) < 1e-9] = 1e-9
    edges_h = [
        np.clip((edge_nm - gap_nm) / opening_kt, 0, together_h)
        for edge_nm in (-proximity_nm, proximity_nm)
    ]
    return np.asarray(np.abs(edges_h[1] - edges_h[0]))


def count_passings(
    one: Pieces, other: Pieces, level_gaps: tuple[float, ...], proximity_nm: float, edges_nm: Floats
) -> Tally:
    """Between two streams whose places are measured along one route, which `edges_nm` cut into stretches."""
    stretches = len(edges_nm) - 1
    tally = Tally(np.zeros((2, stretches)), np.zeros(2), np.zeros(2))
    for level_gap in level_gaps if len(one.level) else ():
        for own, partner in _pairs(one, other, level_gap):
            first = one.where(own)
            second = other.where(partner)
            is_opposite = first.velocity_kt * second.velocity_kt < 0
            passings, place_nm = _passings(first, second)
            stretch = np.searchsorted(edges_nm[1:-1], place_nm)
            tally.passings += np.bincount(
                is_opposite * stretches + stretch, passings, 2 * stretches
            ).reshape(2, -1)
            tally.forward_passings += passings[is_opposite & (first.velocity_kt > 0)].sum()
            hours = _proximate_h(first, second, proximity_nm)
            tally.proximate_h += np.bincount(is_opposite, hours, 2)
            tally.closed_nm += np.bincount(
                is_opposite, hours * np.abs(first.velocity_kt - second.velocity_kt), 2
            )
    return tally
