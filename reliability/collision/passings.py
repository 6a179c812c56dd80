"""Count how often aircraft on neighbouring routes or levels pass each other, and how long they stay near.

Each aircraft keeps one speed. Two of them pass if their order differs at the two ends of the stretch that both fly,
whichever way they go. A tie at one end counts a half, and at both ends nothing. Only aircraft that are in the air at
the same time are compared, so the work grows with the length of a sample and not with its square.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Bools, Floats
from reliability.errors import ModelError
from reliability.kernel.compiler import compiled, inlined

MAX_PAIRS = 1_000_000_000
_TIE_S = 0.01
_NO_LENGTH_NM = 1e-6
_LEVEL_S = 1e10  # puts the times of each flight level far from those of the next, so that one sort serves all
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

    def where(self, chosen: Bools | Indices) -> "Pieces":
        return Pieces._make(values[chosen] for values in self)

    def moved(self, own_nm: Floats, abeam_nm: Floats) -> "Pieces":
        """The parts between the first and last of `own_nm`, with their places measured along the route abeam."""
        order = own_nm.argsort()
        own_nm = own_nm[order]
        ends = [np.clip(end, own_nm[0], own_nm[-1]) for end in (self.start_nm, self.end_nm)]
        start_nm, end_nm = (np.interp(end, own_nm, abeam_nm[order]) for end in ends)
        pace = (self.end_s - self.start_s) / (self.end_nm - self.start_nm)
        start_s, end_s = (self.start_s + (end - self.start_nm) * pace for end in ends)
        moved = Pieces(start_s, end_s, start_nm, end_nm, self.level)
        return moved.where(np.abs(end_nm - start_nm) > _NO_LENGTH_NM)


class Tally(NamedTuple):
    """The arrays are for the same direction, and then for opposite directions. Each pair is counted once."""

    passings: Floats  # also by the stretch in which they happen
    proximate_h: Floats
    closed_nm: Floats  # the relative speed times the proximate time
    forward_passings: Floats  # those in which the first aircraft flies its route forwards


def count_passings(
    one: Pieces, other: Pieces, level_gaps: tuple[float, ...], proximity_nm: float, edges_nm: Floats
) -> Tally:
    """Between two streams whose places are measured along one route, which `edges_nm` cut into stretches.

    The second aircraft of a pair is one of `level_gaps` flight levels above the first.
    """
    tally = Tally(np.zeros((2, len(edges_nm) - 1)), *np.zeros((3, 2)))
    one, other = (own.where(np.lexsort([own.start_s, own.level])) for own in (one, other))
    for gap in level_gaps if len(one.level) else ():
        streams = one._replace(level=one.level + gap), other
        # Of two that start together, only the first turn of this loop takes the pair.
        for is_first_earlier in (True, False):
            earlier, later = streams if is_first_earlier else streams[::-1]
            starts_s = later.start_s + later.level * _LEVEL_S
            first = starts_s.searchsorted(
                earlier.start_s + earlier.level * _LEVEL_S, "left" if is_first_earlier else "right"
            )
            stop = starts_s.searchsorted(earlier.end_s + earlier.level * _LEVEL_S + _TIE_S, "right")
            if (stop - first).sum() > MAX_PAIRS:
                raise ModelError(
                    f"more than {MAX_PAIRS:,} pairs of neighbours are in the air together, the limit; check the dates"
                )
            _add_pairs(
                earlier, later, first, stop, is_first_earlier, float(proximity_nm), edges_nm, tally
            )
    return tally


class _Flight(NamedTuple):
    start_s: float
    end_s: float
    start_nm: float
    end_nm: float
    velocity_nm_s: float  # negative against the direction in which the route is measured


@inlined
def _flight(pieces: Pieces, at: int) -> _Flight:
    start_s, end_s, start_nm, end_nm = (
        pieces.start_s[at],
        pieces.end_s[at],
        pieces.start_nm[at],
        pieces.end_nm[at],
    )
    return _Flight(start_s, end_s, start_nm, end_nm, (end_nm - start_nm) / (end_s - start_s))


@inlined
def _lead_s(one: _Flight, other: _Flight, place_nm: float) -> float:
    """The difference of their times over this place."""
    lead_s = one.start_s - other.start_s
    lead_s += (place_nm - one.start_nm) / one.velocity_nm_s - (
        place_nm - other.start_nm
    ) / other.velocity_nm_s
    return lead_s if abs(lead_s) >= _TIE_S else 0.0


@inlined
def _passing(one: _Flight, other: _Flight) -> tuple[float, float]:
    """1, a half or 0, and the place."""
    low_nm = max(min(one.start_nm, one.end_nm), min(other.start_nm, other.end_nm))
    high_nm = min(max(one.start_nm, one.end_nm), max(other.start_nm, other.end_nm))
    low_s = _lead_s(one, other, low_nm)
    high_s = _lead_s(one, other, high_nm)
    passings = abs(np.sign(low_s) - np.sign(high_s)) / 2 * (high_nm - low_nm > _NO_LENGTH_NM)
    return passings, low_nm + (high_nm - low_nm) * low_s / (low_s - high_s)


@inlined
def _proximate_s(earlier: _Flight, later: _Flight, proximity_nm: float) -> float:
    """The time for which both are flying and within `proximity_nm` along the track."""
    together_s = max(min(earlier.end_s, later.end_s) - later.start_s, 0.0)
    gap_nm = (
        earlier.start_nm
        + (later.start_s - earlier.start_s) * earlier.velocity_nm_s
        - later.start_nm
    )
    opening_nm_s = earlier.velocity_nm_s - later.velocity_nm_s or 1e-13
    behind_s = min(max((-proximity_nm - gap_nm) / opening_nm_s, 0.0), together_s)
    ahead_s = min(max((proximity_nm - gap_nm) / opening_nm_s, 0.0), together_s)
    return abs(ahead_s - behind_s)


@compiled
def _add_pairs(
    earlier: Pieces,
    later: Pieces,
    first: Indices,
    stop: Indices,
    is_first_earlier: bool,
    proximity_nm: float,
    edges_nm: Floats,
    tally: Tally,
) -> None:
    """Each of the earlier pieces is paired with the later ones from its `first` up to its `stop`."""
    inner_nm = edges_nm[1:-1]
    for at in range(len(first)):
        one = _flight(earlier, at)
        for partner in range(first[at], stop[at]):
            other = _flight(later, partner)
            way = int(one.velocity_nm_s * other.velocity_nm_s < 0)
            passings, place_nm = _passing(one, other)
            if passings:
                tally.passings[way, np.searchsorted(inner_nm, place_nm)] += passings
                tally.forward_passings[way] += passings * (
                    (one if is_first_earlier else other).velocity_nm_s > 0
                )
            seconds = _proximate_s(one, other, proximity_nm)
            tally.proximate_h[way] += seconds / 3600
            tally.closed_nm[way] += seconds * abs(one.velocity_nm_s - other.velocity_nm_s)
