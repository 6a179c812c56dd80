"""Weighted least squares, and the loss of a source as a rank-one downdate. Every kernel is built on this.

Source j has weight w and line of sight l. Its clock has total weight W and weighted mean line of sight m. Then

    g = sqrt(w) (l - m)      C = inverse(sum of g g')      k = C g
    P[i, j] = [i = j] - g[i]' k[j] - [same clock] sqrt(w[i] w[j]) / W

are the position covariance ([IEICE 1999] eqs. 14 to 16), the columns of the projection matrix S (each scaled by its
sigma) and the residual projector. A pseudolite counts as a satellite here. Without source i,

    C + k[i] k[i]' / P[i, i]      k[j] - k[i] P[i, j] / P[i, i]      P[j, l] - P[i, j] P[i, l] / P[i, i]

take their places. No clock appears in these, so a state costs the same however many clocks there are.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Sky
from reliability.kernel.compiler import compiled, inlined, internal, unsigned
from reliability.kernel.lanes import LANES, Lanes, allocate, load, pick, root, spread, store, where

SINGULAR = 1e-9  # a pivot below this share of the whole counts as zero
NO_CLOCK = -1  # of an altimeter
RIDGE = 1e-12  # on P's diagonal: a singular set then fails, and a clock's last source drops out harmlessly
EAST, NORTH, UP, WEIGHT, CLOCK, SHARE, TERMS = range(7)  # SHARE is w / W

Four = tuple[Lanes, Lanes, Lanes, Lanes]
Symmetric = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]  # ee, en, eu, nn, nu, uu


class Ranging(NamedTuple):
    """A sky with what least squares needs of it."""

    sky: Sky
    weight: Floats  # inverse variance, by entry of the sky
    clock: Ints  # by source
    clocks: int
    start: Ints  # epoch t uses `entries[start[t]:start[t + 1]]`
    entries: Ints  # of the sky; empty for all of them in order


class Group(NamedTuple):
    """Working space for eight epochs, one in each lane. A *level* is a number of satellites that have been lost."""

    entry: Ints  # of the sky, by satellite and lane; -1 in a satellite that the lane does not fill
    terms: Floats  # by satellite
    s_matrix: Floats  # by level and satellite: k east, north and up, and P's diagonal
    projector: Floats  # by level, satellite and satellite


def ranging(sky: Sky, weight: Floats, clock: Ints) -> Ranging:
    """Sources with the same `clock` number, from 0, share a receiver clock."""
    return Ranging(sky, weight, clock, int(clock.max(initial=0)) + 1, sky.start, sky.start[:0])


def part_of(whole: Ranging, rows: Ints, clocks: Ints) -> Ranging:
    """Just these epochs, with the sources on these clocks. Nothing is copied but indices."""
    start = np.zeros(len(rows) + 1, np.int64)
    entries = np.empty(len(whole.weight) + 1, np.int64)
    _select(whole.sky, rows, np.isin(whole.clock, clocks), start, entries)
    own = np.searchsorted(clocks, whole.clock)
    return whole._replace(clock=own, clocks=len(clocks), start=start, entries=entries[: start[-1]])


@compiled
def _select(sky: Sky, rows: Ints, is_member: Bools, start: Ints, entries: Ints) -> None:
    count = 0
    for place in range(len(rows)):
        for entry in range(unsigned(sky.start[rows[place]]), unsigned(sky.start[rows[place] + 1])):
            entries[unsigned(count)] = entry
            count += is_member[unsigned(sky.source[entry])]
        start[place + 1] = count


def new_group(in_view: int, levels: int) -> Group:
    """For this many sources in view, and up to `levels` - 1 of them lost."""
    sizes = (TERMS * in_view, 4 * in_view * levels, in_view * in_view * levels)
    return Group(np.empty((in_view + 2) * LANES, np.int64), *allocate(*sizes))


@internal
def assign_lanes(seen: Ranging, rows: Ints, first: int, entry: Ints) -> int:
    """Give the lanes to the epochs from `rows[first]` on, repeating the last. Returns the satellites needed."""
    in_view = 0
    stops = len(entry) - LANES
    for number in range(LANES):
        row = rows[unsigned(min(first + number, len(rows) - 1))]
        entry[number], entry[unsigned(stops + number)] = (
            seen.start[unsigned(row)],
            seen.start[unsigned(row + 1)],
        )
        in_view = max(in_view, entry[unsigned(stops + number)] - entry[number])
    for satellite in range(in_view - 1, -1, -1):
        for number in range(LANES):
            own = entry[number] + satellite
            entry[unsigned(satellite * LANES + number)] = (
                own if own < entry[unsigned(stops + number)] else -1
            )
    if len(seen.entries):
        for at in range(unsigned(in_view * LANES)):
            entry[at] = seen.entries[unsigned(entry[at])] if entry[at] >= 0 else -1
    return in_view


@internal
def gather(seen: Ranging, in_view: int, group: Group) -> None:
    """Load the satellites of each lane. An empty satellite has no weight."""
    sky = seen.sky
    terms = group.terms
    for satellite in range(in_view):
        at = TERMS * LANES * satellite
        entry = group.entry
        store_four(
            terms,
            TERMS * satellite,
            pick(sky.east, entry, satellite),
            pick(sky.north, entry, satellite),
            pick(sky.up, entry, satellite),
            pick(seen.weight, entry, satellite),
        )
        store(terms, TERMS * satellite + CLOCK, 0.0)
        store(terms, TERMS * satellite + SHARE, 0.0)
        for number in range(LANES if seen.clocks > 1 else 0):
            own = group.entry[unsigned(satellite * LANES + number)]
            terms[unsigned(at + CLOCK * LANES + number)] = seen.clock[
                unsigned(sky.source[unsigned(max(own, 0))])
            ]


@inlined
def load_four(array: Floats, at: int) -> Four:
    """Four vectors in a row."""
    return load(array, at), load(array, at + 1), load(array, at + 2), load(array, at + 3)


@inlined
def store_four(array: Floats, at: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    """Four vectors in a row."""
    store(array, at, a)
    store(array, at + 1, b)
    store(array, at + 2, c)
    store(array, at + 3, d)


@inlined
def _if_on(terms: Floats, satellite: int, clock: Lanes, value: Lanes) -> Lanes:
    return where(load(terms, TERMS * satellite + CLOCK) == clock, value, 0.0)


@internal
def solve(terms: Floats, in_view: int, clocks: int) -> Symmetric:
    """C, or NaN without a solution. Leaves l - m in place of each line of sight."""
    for number in range(clocks):
        clock = spread(number)
        sum_e = sum_n = sum_u = total = spread(0.0)
        for satellite in range(in_view):
            e, n, u, w = load_four(terms, TERMS * satellite)
            w = _if_on(terms, satellite, clock, w)
            sum_e = sum_e + w * e
            sum_n = sum_n + w * n
            sum_u = sum_u + w * u
            total = total + w
        inverse = where(total > 0.0, 1.0 / total, 0.0)
        for satellite in range(in_view):
            e, n, u, w = load_four(terms, TERMS * satellite)
            own = _if_on(terms, satellite, clock, inverse)
            store_four(
                terms, TERMS * satellite, e - own * sum_e, n - own * sum_n, u - own * sum_u, w
            )
            store(
                terms, TERMS * satellite + SHARE, load(terms, TERMS * satellite + SHARE) + own * w
            )
    ee = en = eu = nn = nu = uu = total = spread(0.0)
    for satellite in range(in_view):
        e, n, u, w = load_four(terms, TERMS * satellite)
        ee, en, eu = ee + w * e * e, en + w * e * n, eu + w * e * u
        nn = nn + w * n * n
        nu = nu + w * n * u
        uu = uu + w * u * u
        total = total + w
    c_uu = ee * nn - en * en
    c_eu = en * nu - nn * eu
    c_nu = en * eu - ee * nu
    determinant = uu * c_uu + eu * c_eu + nu * c_nu
    least = SINGULAR * total
    is_solvable = (ee + nn > least) & (c_uu > least * (ee + nn)) & (determinant > least * c_uu)
    scale = where(is_solvable, 1.0 / determinant, np.nan)
    c_ee = nn * uu - nu * nu
    c_en = eu * nu - en * uu
    c_nn = ee * uu - eu * eu
    return c_ee * scale, c_en * scale, c_eu * scale, c_nn * scale, c_nu * scale, c_uu * scale


@internal
def form_s_matrix(
    terms: Floats, in_view: int, covariance: Symmetric, ridge: float, s_matrix: Floats
) -> None:
    """Level 0 of S. Leaves g in place of l - m, and the root of each share."""
    ee, en, eu, nn, nu, uu = covariance
    for satellite in range(in_view):
        e, n, u, w = load_four(terms, TERMS * satellite)
        scale = root(w)
        share = load(terms, TERMS * satellite + SHARE)
        e, n, u = e * scale, n * scale, u * scale
        k_e = ee * e + en * n + eu * u
        k_n = en * e + nn * n + nu * u
        k_u = eu * e + nu * n + uu * u
        store_four(terms, TERMS * satellite, e, n, u, w)
        store(terms, TERMS * satellite + SHARE, root(share))
        store_four(
            s_matrix,
            4 * satellite,
            k_e,
            k_n,
            k_u,
            (1.0 - share) - (e * k_e + n * k_n + u * k_u) + ridge,
        )


@internal
def form_projector(group: Group, in_view: int) -> None:
    """Level 0 of P, after S."""
    terms = group.terms
    for i in range(in_view):
        k_e, k_n, k_u, diagonal = load_four(group.s_matrix, 4 * i)
        clock = load(terms, TERMS * i + CLOCK)
        share = load(terms, TERMS * i + SHARE)
        store(group.projector, i * in_view + i, diagonal)
        for j in range(i + 1, in_view):
            e, n, u, _ = load_four(terms, TERMS * j)
            value = (
                0.0
                - _if_on(terms, j, clock, share) * load(terms, TERMS * j + SHARE)
                - e * k_e
                - n * k_n
                - u * k_u
            )
            store(group.projector, i * in_view + j, value)
            store(group.projector, j * in_view + i, value)


@inlined
def per_pivot(s_column: Four) -> Four:
    """Of the source that is lost: k / P[i, i], and 1 / P[i, i]."""
    inverse = 1.0 / s_column[3]
    return s_column[0] * inverse, s_column[1] * inverse, s_column[2] * inverse, inverse


@inlined
def downdated(s_column: Four, pivot: Four, coupling: Lanes) -> Four:
    """Source j's column of S and diagonal without source i. `coupling` is P[i, j]."""
    return (
        s_column[0] - pivot[0] * coupling,
        s_column[1] - pivot[1] * coupling,
        s_column[2] - pivot[2] * coupling,
        s_column[3] - pivot[3] * coupling * coupling,
    )


@inlined
def downdate_row(
    projector: Floats, in_view: int, level: int, lost: int, inverse: Lanes, row: int, first: int
) -> None:
    """One row of P at the next level, from column `first` on."""
    old = (level * in_view + row) * in_view
    pivot = (level * in_view + lost) * in_view
    ratio = load(projector, pivot + row) * inverse
    for column in range(first, in_view):
        value = load(projector, old + column) - ratio * load(projector, pivot + column)
        store(projector, old + in_view * in_view + column, value)
