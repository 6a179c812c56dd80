"""Which routes are neighbours, and which of their points are abeam of each other.

A *corridor* is a stretch on which two routes run side by side, within 15 degrees, with no third route between them.
"""

from dataclasses import dataclass
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from sites.geodesy import NAUTICAL_MILE_M, Floats, ellipsoid, local_frame
from sites.traffic.airways import Airway

PARALLEL_DEG = 15
_ABEAM_NM = 2.0  # two fixes that miss being abeam by less are taken to be abeam
_SAME_LINE_NM = 0.1
_EARTH_RADIUS_NM = 3440.0


@dataclass(frozen=True)
class Corridor:
    """The arrays hold pairs of points that are abeam, in the order of the first route."""

    first: int  # the two routes, by their places in the table
    second: int
    first_nm: Floats
    second_nm: Floats
    right_nm: Floats  # how far the second route lies to the right of the first

    @property
    def is_shared(self) -> bool:
        """Whether the two are one line under two names."""
        return bool(np.abs(self.right_nm).max() < _SAME_LINE_NM)

    @property
    def is_on_the_right(self) -> bool:
        return bool(self.right_nm.sum() > 0)

    @property
    def spacing_nm(self) -> tuple[float, float]:
        """The least and the greatest. The least is zero if the routes change sides."""
        apart = np.abs(self.right_nm)
        change_sides = self.right_nm.min() < 0 < self.right_nm.max()
        return 0.0 if change_sides else float(apart.min()), float(apart.max())

    def part(self, first_nm: Floats) -> "Corridor":
        """The same corridor, at these places of the first route."""
        second_nm = np.interp(first_nm, self.first_nm, self.second_nm)
        right_nm = np.interp(first_nm, self.first_nm, self.right_nm)
        return Corridor(self.first, self.second, first_nm, second_nm, right_nm)

    def from_the_second(self) -> "Corridor":
        """The same corridor, as the second route sees it."""
        step = 1 if self.second_nm[-1] > self.second_nm[0] else -1
        return Corridor(
            self.second,
            self.first,
            self.second_nm[::step],
            self.first_nm[::step],
            -step * self.right_nm[::step],
        )


def _directions(airway: Airway) -> Floats:
    """Of its fixes from the Earth's centre. A sphere is close enough to find what is abeam."""
    return local_frame(airway.lat_deg, airway.lon_deg)[:, 2]


def _poles(airway: Airway) -> Floats:
    """Of each leg's great circle, to its left."""
    ends = _directions(airway)
    poles = np.cross(ends[:-1], ends[1:])
    return np.asarray(poles / np.linalg.norm(poles, axis=1, keepdims=True))


def _nearest_places(airway: Airway, onto: Airway) -> Floats:
    """For each fix, the nearest place on another route; NaN where the fix lies beyond that route's ends."""
    points = _directions(airway)
    ends = _directions(onto)
    starts = ends[:-1]
    ahead = np.cross(_poles(onto), starts)
    lengths = np.arctan2((ends[1:] * ahead).sum(1), (ends[1:] * starts).sum(1))
    angles = np.arctan2(points @ ahead.T, points @ starts.T)
    clipped = np.clip(angles, 0, lengths)
    nearness = np.cos(clipped) * (points @ starts.T) + np.sin(clipped) * (points @ ahead.T)
    leg = nearness.argmax(1)
    share = angles[np.arange(len(points)), leg] / lengths[leg]
    share = np.clip(
        share, np.where(leg == 0, -np.inf, 0), np.where(leg == len(starts) - 1, np.inf, 1)
    )
    places = onto.along_nm[leg] + share * np.diff(onto.along_nm)[leg]
    fix = onto.along_nm[np.abs(places[:, None] - onto.along_nm).argmin(1)]
    places = np.where(np.abs(places - fix) < _ABEAM_NM, fix, places)
    return np.where((places >= 0) & (places <= onto.along_nm[-1]), places, np.nan)


def _abeam(one: Airway, other: Airway) -> Floats:
    """Rows of a place on each route, one for every fix of either that has the other route abeam."""
    pairs = np.r_[
        np.c_[one.along_nm, _nearest_places(one, other)],
        np.c_[_nearest_places(other, one), other.along_nm],
    ]
    pairs = pairs[~np.isnan(pairs).any(1)]
    # At a bend only the outer fix finds the inner one. Their pair then stands for both.
    are_fixes = np.isin(pairs[:, 0], one.along_nm) & np.isin(pairs[:, 1], other.along_nm)
    is_paired = np.isin(pairs[:, 0], pairs[are_fixes, 0]) | np.isin(
        pairs[:, 1], pairs[are_fixes, 1]
    )
    return np.unique(pairs[are_fixes | ~is_paired], axis=0)


def _courses(airway: Airway, places_nm: Floats) -> Floats:
    """From each place to the next, in degrees."""
    lat, lon = airway.positions(places_nm)
    return np.asarray(ellipsoid().inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[0])


def _runs(keys: list[int]) -> list[slice]:
    """Of the points at the ends of successive intervals that have the same key, other than zero."""
    runs = []
    start = 0
    for key, members in groupby(keys):
        end = start + len(list(members))
        if key:
            runs.append(slice(start, end + 1))
        start = end
    return runs


def _side_by_side(
    airways: list[Airway], first: int, second: int, widest_nm: float
) -> list[Corridor]:
    """Where two routes are parallel, whatever lies between them."""
    one = airways[first]
    other = airways[second]
    pairs = _abeam(one, other)
    if len(pairs) < 2:
        return []
    first_nm, second_nm = pairs.T
    bearing_deg, back_deg, apart_m = ellipsoid().inv(
        *one.positions(first_nm)[::-1], *other.positions(second_nm)[::-1]
    )
    apart_nm = apart_m / NAUTICAL_MILE_M
    course_deg = _courses(one, first_nm)
    side = np.sign(np.sin(np.radians(bearing_deg - np.r_[course_deg, course_deg[-1]])))
    # Meridians converge, so north is not the same direction on the two routes.
    convergence_deg = np.where(apart_nm > _SAME_LINE_NM, back_deg - bearing_deg - 180, 0.0)[:-1]
    turn = np.radians(_courses(other, second_nm) - course_deg - convergence_deg)
    is_parallel = np.cos(turn) >= np.cos(np.radians(PARALLEL_DEG))
    # Two routes seldom bend exactly abeam, and the short way between their bends is no break.
    is_parallel[1:-1] |= (
        is_parallel[:-2] & is_parallel[2:] & (np.diff(first_nm) < apart_nm[:-1])[1:-1]
    )
    is_near = np.minimum(apart_nm[:-1], apart_nm[1:]) <= widest_nm
    way = np.sign(np.diff(second_nm)) * (is_parallel & is_near & (np.diff(first_nm) > 0))
    is_shared = np.maximum(apart_nm[:-1], apart_nm[1:]) < _SAME_LINE_NM
    return [
        Corridor(first, second, first_nm[run], second_nm[run], (side * apart_nm)[run])
        for run in _runs((way * (1 + is_shared)).astype(int).tolist())
    ]


def _adjacent(beside: list[Corridor]) -> list[Corridor]:
    """Of the corridors along one route, the parts that are the nearest on their side of it."""
    places_nm = np.unique(np.concatenate([corridor.first_nm for corridor in beside]))
    middles_nm = (places_nm[:-1] + places_nm[1:]) / 2
    right_nm = np.array(
        [np.interp(middles_nm, own.first_nm, own.right_nm, np.nan, np.nan) for own in beside]
    )
    is_nearest = np.zeros(right_nm.shape, bool)
    for side in (-1, 1):
        apart_nm = np.where(side * right_nm >= _SAME_LINE_NM, side * right_nm, np.inf)
        is_nearest |= np.isfinite(apart_nm) & (apart_nm < apart_nm.min(0) + _SAME_LINE_NM)
    is_nearest |= np.abs(right_nm) < _SAME_LINE_NM
    return [
        corridor.part(places_nm[run])
        for corridor, kept in zip(beside, is_nearest, strict=True)
        for run in _runs(kept.tolist())
    ]


def _cross(one: Airway, other: Airway) -> bool:
    """Whether any of their legs cross or touch."""

    def straddles(legs: Airway, line: Airway) -> Floats:
        sides = (_directions(legs) @ _poles(line).T).round(7)
        return np.asarray(sides[:-1] * sides[1:] <= 0)

    are_near = _directions(one)[:-1] @ _directions(other)[:-1].T > 0
    return bool((straddles(one, other) * straddles(other, one).T * are_near).any())


class Layout(NamedTuple):
    corridors: list[Corridor]
    crossings: list[tuple[int, int]]  # pairs of routes that meet and are nowhere parallel


def lay_out(airways: list[Airway], widest_nm: float) -> Layout:
    """Routes that are farther apart than `widest_nm` are not neighbours."""
    beside: dict[int, list[Corridor]] = {}
    crossings = []
    starts = np.array([_directions(airway)[0] for airway in airways])
    apart_nm = _EARTH_RADIUS_NM * np.arccos(np.clip(starts @ starts.T, -1, 1))
    for first, second in combinations(range(len(airways)), 2):
        if apart_nm[first, second] > 1.01 * (
            airways[first].along_nm[-1] + airways[second].along_nm[-1] + widest_nm
        ):
            continue
        found = _side_by_side(airways, first, second, widest_nm)
        for corridor in found:
            beside.setdefault(first, []).append(corridor)
            beside.setdefault(second, []).append(corridor.from_the_second())
        if not found and _cross(airways[first], airways[second]):
            crossings.append((first, second))
    corridors = [
        own
        for first in sorted(beside)
        for own in _adjacent(beside[first])
        if own.first < own.second
    ]
    return Layout(corridors, crossings)
