"""The protection levels of multiple-hypothesis solution separation, for given hypotheses. [Blanch 2015]."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from reliability.arrays import Floats, Ints
from reliability.kernel.compiler import compiled, inlined, internal
from reliability.kernel.lanes import (
    LANES,
    Lanes,
    allocate,
    lane,
    larger,
    load,
    root,
    smaller,
    some,
    spread,
    store,
    where,
)
from reliability.kernel.projector import (
    TERMS,
    WEIGHT,
    Group,
    Ranging,
    assign_lanes,
    gather,
    load_four,
    new_group,
    solve,
    store_four,
)

_CLOSE = 2e-6  # the share by which a level may be too high
_NEWTON_STEPS = 8
_MOST_STEPS = 60
_FARTHEST = 10.0  # sigmas; beyond, the normal tail is taken as it is here


class Hypotheses(NamedTuple):
    """Cases, such as one for each satellite excluded. A case's first mode is the fault-free one."""

    first: Ints  # by case, and one more: its first mode
    kept: Floats  # by mode and satellite: 1 for a satellite that the mode's solution uses, else 0
    prior: Floats  # by mode; 2 for the fault-free, whose error has two tails
    counts_for_emt: Floats  # by mode: 1 or 0
    threshold: Floats  # by case and axis, in sigmas; two axes leave out the vertical
    risk: Floats  # by case and axis: what the level equation must reach
    alone: Floats  # by mode and axis: sigmas beyond which this mode alone is within that risk; NaN if always
    shared: Floats  # likewise, within an equal share of it


class Levels(NamedTuple):
    """By epoch, in metres; the worst of the cases. Infinite where a mode has no solution."""

    hpl: Floats
    vpl: Floats
    emt: Floats
    sigma_acc: Floats


class _Room(NamedTuple):
    sight: Floats  # the group's terms as gathered
    errors: Floats  # by satellite: the accuracy variance and the nominal bias
    s_matrix: Floats  # by satellite: east, north and up of the case's first solution, and a spare
    modes: Floats  # by mode and axis: the sigma, its inverse, the threshold and the bias
    logarithms: Floats


@cache
def _tail_polynomial() -> Floats:
    """Of t = 1 / (1 + x / 4), for Q(x) exp(x² / 2). Highest power first; good to 1e-8 of itself."""
    domain = 1 / (1 + _FARTHEST / 4), 1.0
    fit = np.polynomial.Chebyshev.interpolate(
        lambda t: erfcx((4 / t - 4) / np.sqrt(2)) / 2, 10, domain
    )
    return np.array(fit.convert(kind=np.polynomial.Polynomial).coef[::-1])


def separation_levels(
    seen: Ranging, errors: Floats, entries: Ints, hypotheses: Hypotheses
) -> Levels:
    """`entries` are the sky's, by epoch and satellite. `errors` has a row of accuracy variances and one of biases."""
    epochs, in_view = entries.shape
    seen = seen._replace(start=np.arange(epochs + 1) * in_view, entries=entries.ravel())
    most = int(np.diff(hypotheses.first).max())
    room = _Room(*allocate(TERMS * in_view, 2 * in_view, 4 * in_view, 12 * most, 1))
    found = np.empty((4, epochs))
    _find_levels(
        seen,
        errors,
        hypotheses,
        _tail_polynomial(),
        np.arange(epochs),
        new_group(in_view, 1),
        room,
        found,
    )
    return Levels(*found)


@internal
def _solve_mode(
    terms: Floats, clocks: int, kept: Floats, mode: int, place: int, room: _Room
) -> tuple[Lanes, Lanes, Lanes]:
    """The solution without the satellites of one fault mode k. [Blanch 2015] section III, "Fault-Tolerant Positions".

    Its sigma_k is from the integrity variances, and its bias is b_k = sum of |S_k| b_nom. The sigma of its separation
    from the all-in-view solution is from the accuracy variances, and the threshold T_k is K_fa times that.
    Store the mode's sigmas and biases. Returns the variances of its separation, or for the first, of its error.
    """
    in_view = kept.shape[1]
    zero = spread(0.0)
    for satellite in range(in_view):
        for part in range(TERMS):
            store(terms, TERMS * satellite + part, load(room.sight, TERMS * satellite + part))
        store(
            terms,
            TERMS * satellite + WEIGHT,
            load(terms, TERMS * satellite + WEIGHT) * kept[mode, satellite],
        )
    ee, en, eu, nn, nu, uu = solve(terms, in_view, clocks)
    apart_e = apart_n = apart_u = bias_e = bias_n = bias_u = zero
    for satellite in range(in_view):
        e, n, u, w = load_four(terms, TERMS * satellite)
        e, n, u = (
            w * (ee * e + en * n + eu * u),
            w * (en * e + nn * n + nu * u),
            w * (eu * e + nu * n + uu * u),
        )
        variance = load(room.errors, 2 * satellite)
        bias = load(room.errors, 2 * satellite + 1)
        bias_e = bias_e + larger(e, 0.0 - e) * bias
        bias_n = bias_n + larger(n, 0.0 - n) * bias
        bias_u = bias_u + larger(u, 0.0 - u) * bias
        if place == 0:
            store_four(room.s_matrix, 4 * satellite, e, n, u, zero)
        else:
            first = load_four(room.s_matrix, 4 * satellite)
            e, n, u = e - first[0], n - first[1], u - first[2]
        apart_e = apart_e + e * e * variance
        apart_n = apart_n + n * n * variance
        apart_u = apart_u + u * u * variance
    for axis, (own, bias) in enumerate(((ee, bias_e), (nn, bias_n), (uu, bias_u))):
        sigma = root(own)
        store_four(room.modes, 4 * (3 * place + axis), sigma, 1.0 / sigma, zero, bias)
    return apart_e, apart_n, apart_u


@inlined
def _tail(x: Lanes, polynomial: Floats) -> tuple[Lanes, Lanes]:
    """Q(x), taken as 1 where it exceeds a half, and the density."""
    within = smaller(larger(x, 0.0), _FARTHEST)
    power = within * within * (-1 / 512)
    bell = spread(1.0)
    for order in range(7, 0, -1):
        bell = 1.0 + bell * power * (1 / order)
    for _ in range(8):
        bell = bell * bell
    t = 1.0 / (1.0 + 0.25 * within)
    ratio = spread(0.0)
    for order in range(len(polynomial)):
        ratio = ratio * t + polynomial[order]
    return where(x < 0.0, 1.0, bell * ratio), where(x < 0.0, 0.0, bell * (2 * np.pi) ** -0.5)


@internal
def _level(hypotheses: Hypotheses, case: int, axis: int, polynomial: Floats, room: _Room) -> Lanes:
    """The protection level PL along one axis. [Blanch 2015] section III, "Protection Levels". It solves

        2 Q((PL - b_0) / sigma_0) + sum over modes k of p_k Q((PL - T_k - b_k) / sigma_k) = the integrity budget

    by Newton's method on the logarithm of the risk, inside a bracket. The answer always meets the budget.
    """
    first = hypotheses.first[case]
    count = hypotheses.first[case + 1] - hypotheses.first[case]
    low = high = sigmas = spread(0.0)
    for place in range(count):
        sigma, _, threshold, bias = load_four(room.modes, 4 * (3 * place + axis))
        low = larger(threshold + bias + sigma * hypotheses.alone[first + place, axis], low)
        high = larger(threshold + bias + sigma * hypotheses.shared[first + place, axis], high)
        sigmas = sigmas + sigma
    level = low
    high = where(sigmas < np.inf, high, 0.0)
    for step in range(_MOST_STEPS):
        if not some(high - low > _CLOSE * high):
            break
        risk = slope = spread(0.0)
        for place in range(count):
            _, inverse, threshold, bias = load_four(room.modes, 4 * (3 * place + axis))
            tail, density = _tail((level - threshold - bias) * inverse, polynomial)
            prior = hypotheses.prior[first + place]
            risk = risk + prior * tail
            slope = slope + prior * density * inverse
        excess = risk / hypotheses.risk[case, axis]
        for number in range(LANES):
            room.logarithms[number] = np.log(lane(excess, number))
        change = load(room.logarithms, 0) * risk / slope
        is_open = high - low > _CLOSE * high
        is_enough = excess <= 1.0
        high = where(is_open & is_enough, level, high)
        low = where(is_enough, where(0.0 - change < _CLOSE * level, high, low), larger(level, low))
        level = level + change + 0.5 * _CLOSE * level
        middle = 0.5 * (low + high)
        level = (
            where((level > low) & (level < high), level, middle) if step < _NEWTON_STEPS else middle
        )
    return where(sigmas < np.inf, high, np.inf)


@compiled
def _find_levels(
    seen: Ranging,
    errors: Floats,
    hypotheses: Hypotheses,
    polynomial: Floats,
    rows: Ints,
    group: Group,
    room: _Room,
    found: Floats,
) -> None:
    axes = hypotheses.risk.shape[1]
    for first in range(0, len(rows), LANES):
        in_view = assign_lanes(seen, rows, first, group.entry)
        gather(seen, in_view, group)
        for at in range(TERMS * in_view):
            store(room.sight, at, load(group.terms, at))
        for at in range(in_view * LANES):
            for part in range(2):
                room.errors[(at // LANES * 2 + part) * LANES + at % LANES] = errors[
                    part, group.entry[at]
                ]
        hpl = vpl = emt = sigma_acc = spread(0.0)
        for case in range(len(hypotheses.first) - 1):
            for mode in range(hypotheses.first[case], hypotheses.first[case + 1]):
                place = mode - hypotheses.first[case]
                apart = _solve_mode(group.terms, seen.clocks, hypotheses.kept, mode, place, room)
                if mode == 0:
                    sigma_acc = root(apart[2])
                for axis in range(axes if place else 0):
                    threshold = hypotheses.threshold[case, axis] * root(apart[axis])
                    store(room.modes, 4 * (3 * place + axis) + 2, threshold)
                    if axis == 2:
                        emt = larger(threshold * hypotheses.counts_for_emt[mode], emt)
            squared = spread(0.0)
            for axis in range(axes):
                level = _level(hypotheses, case, axis, polynomial, room)
                if axis < 2:
                    squared = squared + level * level
                else:
                    vpl = larger(vpl, level)
            hpl = larger(hpl, root(squared))
        for part, value in enumerate(
            (hpl, vpl, where(hpl < np.inf, emt, np.inf), smaller(sigma_acc, np.inf))
        ):
            for number in range(min(LANES, len(rows) - first)):
                found[part, first + number] = lane(value, number)
