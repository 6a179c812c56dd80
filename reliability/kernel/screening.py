"""Ionospheric geometry screening for GBAS CAT I, and the sum over failure states with it.

A station cannot see every storm front. So it inflates what it broadcasts, step by step, until no aircraft can use a set
of satellites that a front would make dangerous. A set is dangerous if its vertical protection level (VPL) is within the
alert limit, but its worst ionospheric error (IEV) is more than can be tolerated. The method is recalled from
[Lee 2006], and is unchecked.

A set of satellites is a bit mask over those in view. All share one clock, so least squares has four unknowns.
"""

from math import comb, inf, sqrt
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints, Service, Sky, Sources
from reliability.kernel.compiler import compiled, inlined, internal, unsigned

NO_BROADCAST = -1  # the step at which even the greatest inflation is not enough
MOST_IN_VIEW = 32
_MOST_STATES = 5000  # at one epoch
# The first 36 powers of two leave different remainders by 37, so the remainder tells which bit is set.
_BIT_BY_REMAINDER = np.r_[0, np.argsort(2 ** np.arange(36) % 37)]
_MEMORY_BITS = 14
_NEXT_SAFE = 1024  # more than any step; added to one, it marks the other kind of question
_SCATTER = 0x9E3779B1  # an odd number whose products spread the questions over the memory
_SINGULAR = 1e-10


class Point(NamedTuple):
    """Where an aircraft is judged. These are the columns of `Problem.points`."""

    sin_course: float
    cos_course: float
    tan_glide: float
    distance_m: float  # from the station's reference point
    zenith_m: float  # the residual troposphere
    reach_km: float  # that distance, and what the aircraft flies in twice the smoothing time


class Rules(NamedTuple):
    """The constants of the protection levels and of the screening."""

    k_ffmd: float
    k_md: float
    k_b: float
    k_ephemeris: float
    val_m: float  # at the decision point
    tolerable_m: float
    opposite_share: float  # of one satellite's error, that can have the other sign
    most_error_m: float  # of one range
    most_lacking: int  # satellites that an aircraft may lack: 0, 1 or 2
    negligible_m: float = 0.0  # an IEV that is surely no more than this need not be worked out


class Problem(NamedTuple):
    sky: Sky
    noise_m2: Floats  # by entry: the ground's and the aircraft's variance
    b_variance_m2: Floats  # by entry
    obliquity2: Floats  # by entry: the ionosphere's obliquity factor, squared
    gradient_mm_km: Floats  # by entry: the threat
    sigma_vig_mm_km: Floats  # by step
    ephemeris_p: Floats  # by step
    points: (
        Floats  # the aircraft, and then the decision point of each approach that the station serves
    )
    rules: Rules


class _Work(NamedTuple):
    """One epoch's satellites, weighted for one point and one step."""

    satellites: Floats  # a row for each; the columns are named below
    normal: Floats  # the distinct elements of the normal matrix of all in view; then the three values named below
    # Failure states share most of their subsets, so recent answers are kept, each with its epoch and its question.
    asked: Ints
    answers: Floats


_EAST, _NORTH, _UP, _WEIGHT, _ERROR, _B_VARIANCE = range(6)
_POINT, _SIGMA_VIG, _ERROR_SCALE = range(10, 13)
Normal = tuple[float, float, float, float, float, float, float, float, float, float]


def _new_work() -> _Work:
    return _Work(
        np.zeros((MOST_IN_VIEW, 6)),
        np.zeros(13),
        np.full((2**_MEMORY_BITS, 2), -1),
        np.empty(2**_MEMORY_BITS),
    )


@inlined
def _plus(m: Normal, weight: float, e: float, n: float, u: float) -> Normal:
    """A normal matrix with one more satellite; or with one less, for a negative weight."""
    we = weight * e
    wn = weight * n
    wu = weight * u
    return (
        m[0] + we * e, m[1] + we * n, m[2] + we * u, m[3] + we,
        m[4] + wn * n, m[5] + wn * u, m[6] + wn,
        m[7] + wu * u, m[8] + wu,
        m[9] + weight,
    )  # fmt: skip


@inlined
def _weigh(problem: Problem, epoch: int, point: int, step: int, work: _Work) -> None:
    sigma_vig = problem.sigma_vig_mm_km[unsigned(step)]
    if work.normal[_POINT] == point and work.normal[_SIGMA_VIG] == sigma_vig:
        return
    work.normal[_POINT] = point
    work.normal[_SIGMA_VIG] = sigma_vig
    zenith_m = problem.points[point, 4]
    reach_km = problem.points[point, 5]
    vertical_m = sigma_vig * reach_km / 1000
    first = unsigned(problem.sky.start[epoch])
    m: Normal = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    scale = 0.0
    for entry in range(first, unsigned(problem.sky.start[epoch + 1])):
        at = unsigned(entry - first)
        e = work.satellites[at, _EAST] = problem.sky.east[entry]
        n = work.satellites[at, _NORTH] = problem.sky.north[entry]
        u = work.satellites[at, _UP] = problem.sky.up[entry]
        slant = 0.002 + u * u
        others_m2 = problem.noise_m2[entry] + vertical_m * vertical_m * problem.obliquity2[entry]
        weight = work.satellites[at, _WEIGHT] = slant / (slant * others_m2 + zenith_m * zenith_m)
        work.satellites[at, _ERROR] = min(
            problem.rules.most_error_m, problem.gradient_mm_km[entry] * reach_km * 1e-3
        )
        work.satellites[at, _B_VARIANCE] = problem.b_variance_m2[entry]
        m = _plus(m, weight, e, n, u)
        scale = max(scale, weight * work.satellites[at, _ERROR] ** 2)
    # By the Cauchy-Schwarz inequality, no IEV squared is more than this times the vertical variance.
    work.normal[_ERROR_SCALE] = 2 * scale
    for at, element in enumerate(m):
        work.normal[unsigned(at)] = element


@inlined
def _solve(
    work: _Work, lacking: int, east: float, north: float, up: float
) -> tuple[float, float, float, float]:
    """The covariance times a direction, without these satellites. NaN if the others give no position.

    The clock is eliminated first, which leaves three unknowns for Cramer's rule.
    """
    whole = work.normal
    m = (
        whole[0],
        whole[1],
        whole[2],
        whole[3],
        whole[4],
        whole[5],
        whole[6],
        whole[7],
        whole[8],
        whole[9],
    )
    own = work.satellites
    while lacking:
        at = unsigned(_BIT_BY_REMAINDER[unsigned(lacking & -lacking) % unsigned(37)])
        m = _plus(m, -own[at, _WEIGHT], own[at, _EAST], own[at, _NORTH], own[at, _UP])
        lacking &= lacking - 1
    inverse = 1 / m[9]
    mean_e = m[3] * inverse
    mean_n = m[6] * inverse
    mean_u = m[8] * inverse
    ee = m[0] - m[3] * mean_e
    en = m[1] - m[3] * mean_n
    eu = m[2] - m[3] * mean_u
    nn = m[4] - m[6] * mean_n
    nu = m[5] - m[6] * mean_u
    uu = m[7] - m[8] * mean_u
    c_ee = nn * uu - nu * nu
    c_en = eu * nu - en * uu
    c_eu = en * nu - eu * nn
    c_nn = ee * uu - eu * eu
    c_nu = en * eu - ee * nu
    c_uu = ee * nn - en * en
    determinant = ee * c_ee + en * c_en + eu * c_eu
    scale = 1 / determinant if determinant > _SINGULAR * m[9] * m[9] * m[9] else np.nan
    x = (c_ee * east + c_en * north + c_eu * up) * scale
    y = (c_en * east + c_nn * north + c_nu * up) * scale
    z = (c_eu * east + c_nu * north + c_uu * up) * scale
    return x, y, z, -(x * mean_e + y * mean_n + z * mean_u)


@inlined
def _level_and_error(
    problem: Problem,
    point: int,
    step: int,
    work: _Work,
    in_view: int,
    lacking: int,
    is_lateral: bool,
    limit_m: float,
) -> tuple[float, float]:
    """A protection level, and the worst error that a front across two satellites can cause, in metres.

    The level is the largest of H0, H1 and the ephemeris level. It is infinite if H0 alone is beyond the limit.
    """
    rules = problem.rules
    sine = problem.points[point, 0]
    cosine = problem.points[point, 1]
    slope = problem.points[point, 2]
    east, north, up = (cosine, -sine, 0.0) if is_lateral else (slope * sine, slope * cosine, 1.0)
    x, y, z, clock = _solve(work, lacking, east, north, up)
    variance_m2 = x * east + y * north + z * up
    if not rules.k_ffmd * rules.k_ffmd * variance_m2 <= limit_m * limit_m:
        return inf, 0.0
    if point and work.normal[_ERROR_SCALE] * variance_m2 <= rules.negligible_m * rules.negligible_m:
        return 0.0, 0.0  # at a decision point, the level of a harmless set does not matter
    largest = b_variance_m2 = 0.0
    top = second = -inf  # the two greatest errors, and the two least
    bottom = next_to_bottom = inf
    own = work.satellites
    for at in range(unsigned(in_view)):
        line = own[at, _EAST] * x + own[at, _NORTH] * y + own[at, _UP] * z + clock
        s = (
            own[at, _WEIGHT] * line * (~lacking >> np.int64(at) & 1)
        )  # a 0 for one that is lacking is never the worst
        largest = max(largest, abs(s))
        b_variance_m2 += s * s * own[at, _B_VARIANCE]
        error_m = s * own[at, _ERROR]
        second = max(second, min(top, error_m))
        top = max(top, error_m)
        next_to_bottom = min(next_to_bottom, max(bottom, error_m))
        bottom = min(bottom, error_m)
    sigma_m = sqrt(variance_m2)
    h1_m = rules.k_b * sqrt(b_variance_m2) + rules.k_md * sqrt(variance_m2 + b_variance_m2)
    ephemeris_m = (
        problem.points[point, 3] * problem.ephemeris_p[step] * largest + rules.k_ephemeris * sigma_m
    )
    same_sign_m = max(top + second, -bottom - next_to_bottom)
    opposite_m = max(top - rules.opposite_share * bottom, rules.opposite_share * top - bottom)
    return max(rules.k_ffmd * sigma_m, h1_m, ephemeris_m), max(same_sign_m, opposite_m)


@inlined
def _recall(work: _Work, epoch: int, point: int, step: int, lacking: int) -> tuple[int, bool]:
    """Where the answer to this question belongs, and whether it is there. If not, the caller must put it there."""
    question = (point << 12 | step) << MOST_IN_VIEW | lacking
    at = unsigned(((question ^ question >> 29) % 2**31 * _SCATTER >> 17) & (2**_MEMORY_BITS - 1))
    is_known = work.asked[at, 0] == epoch and work.asked[at, 1] == question
    work.asked[at, 0] = epoch
    work.asked[at, 1] = question
    return at, is_known


@inlined
def _work_out_error(
    problem: Problem, epoch: int, point: int, step: int, work: _Work, lacking: int
) -> float:
    """The IEV of a set at a decision point, or 0 if its VPL keeps an aircraft from using it."""
    _weigh(problem, epoch, point, step, work)
    in_view = problem.sky.start[epoch + 1] - problem.sky.start[epoch]
    val_m = problem.rules.val_m
    vpl_m, error_m = _level_and_error(problem, point, step, work, in_view, lacking, False, val_m)
    return error_m if vpl_m <= val_m else 0.0


@inlined
def _usable_error(
    problem: Problem, epoch: int, point: int, step: int, work: _Work, lacking: int
) -> float:
    at, is_known = _recall(work, epoch, point, step, lacking)
    if not is_known:
        work.answers[at] = _work_out_error(problem, epoch, point, step, work, lacking)
    return float(work.answers[at])


@internal
def _next_safe_step(
    problem: Problem, epoch: int, point: int, step: int, work: _Work, lacking: int
) -> int:
    """The first step after this one at which a set is not dangerous; past the last if there is none."""
    at, is_known = _recall(work, epoch, point, _NEXT_SAFE + step, lacking)
    if not is_known:
        step += 1
        while step < len(problem.sigma_vig_mm_km):
            if (
                _work_out_error(problem, epoch, point, step, work, lacking)
                <= problem.rules.tolerable_m
            ):
                break
            step += 1
        work.answers[at] = step
    return int(work.answers[at])


@internal
def _worst_subset(
    problem: Problem, epoch: int, step: int, work: _Work, failed: int
) -> tuple[float, int, int]:
    """The MIEV: the greatest IEV of any usable subset of the working satellites. Also its point and what it lacks."""
    in_view = problem.sky.start[epoch + 1] - problem.sky.start[epoch]
    rules = problem.rules
    worst = 0.0, 0, 0
    for point in range(1, len(problem.points)):
        for one in range(-1, in_view if rules.most_lacking else 0):  # -1 lacks none
            if one >= 0 and failed >> one & 1:
                continue
            lacks_one = failed | 1 << one if one >= 0 else failed
            for other in range(-1, max(one, 0) if rules.most_lacking > 1 else 0):
                if other >= 0 and failed >> other & 1:
                    continue
                lacking = lacks_one | 1 << other if other >= 0 else lacks_one
                error_m = _usable_error(problem, epoch, point, step, work, lacking)
                if error_m > worst[0]:
                    worst = error_m, point, lacking
    return worst


@inlined
def _broadcast_step(problem: Problem, epoch: int, work: _Work, failed: int) -> tuple[int, float]:
    """The first step at which no subset is dangerous, and the MIEV there.

    No step is skipped unseen, since neither VPL nor IEV need be monotone. But while one subset stays dangerous, the
    others need not be looked at.
    """
    tolerable_m = problem.rules.tolerable_m
    steps = len(problem.sigma_vig_mm_km)
    step = 0
    while step < steps:
        error_m, point, lacking = _worst_subset(problem, epoch, step, work, failed)
        if error_m <= tolerable_m:
            return step, error_m
        step = _next_safe_step(problem, epoch, point, step, work, lacking)
    return NO_BROADCAST, np.nan


@inlined
def _aircraft_vpl(
    problem: Problem,
    epoch: int,
    step: int,
    work: _Work,
    lacking: int,
    limits_m: tuple[float, float],
) -> float:
    """Infinite if the aircraft is beyond the lateral limit, or surely beyond the highest vertical one."""
    at, is_known = _recall(work, epoch, 0, step, lacking)
    if not is_known:
        _weigh(problem, epoch, 0, step, work)
        in_view = problem.sky.start[epoch + 1] - problem.sky.start[epoch]
        vertical_m, lateral_m = limits_m
        work.answers[at] = inf
        if (
            _level_and_error(problem, 0, step, work, in_view, lacking, True, lateral_m)[0]
            <= lateral_m
        ):
            work.answers[at] = _level_and_error(
                problem, 0, step, work, in_view, lacking, False, vertical_m
            )[0]
    return float(work.answers[at])


@inlined
def _next_of_its_size(mask: int) -> int:
    """The next greater number with as many bits set."""
    lowest = mask & -mask
    ripple = mask + lowest
    return ripple | (mask ^ ripple) // lowest >> 2


@internal
def _add_state(
    problem: Problem,
    sources: Sources,
    epoch: int,
    failed: int,
    limits_m: tuple[Floats, float],
    work: _Work,
    sums: Floats,
) -> float:
    """Screen one failure state afresh, and return its probability.

    By vertical limit, `sums` gains the probability of passing, and that of passing now but failing within the window.
    The broadcast is held through the window.
    """
    first = problem.sky.start[epoch]
    in_view = problem.sky.start[epoch + 1] - first
    probability = 1.0
    for satellite in range(in_view):
        down = sources.down[problem.sky.source[first + satellite]]
        probability *= down if failed >> satellite & 1 else 1 - down
    step = _broadcast_step(problem, epoch, work, failed)[0]
    if step == NO_BROADCAST:
        return probability
    vertical_m, lateral_m = limits_m
    highest_m = 0.0
    for limit_m in vertical_m:
        highest_m = max(highest_m, limit_m)
    vpl_m = _aircraft_vpl(problem, epoch, step, work, failed, (highest_m, lateral_m))
    if vpl_m > highest_m:
        return probability
    for limit in range(len(vertical_m)):
        sums[0, limit] += probability * (vpl_m <= vertical_m[limit])
    for satellite in range(in_view):
        if not failed >> satellite & 1:
            without_m = _aircraft_vpl(
                problem, epoch, step, work, failed | 1 << satellite, (highest_m, lateral_m)
            )
            loss = sources.loss[problem.sky.source[first + satellite]]
            for limit in range(len(vertical_m)):
                sums[1, limit] += probability * loss * (vpl_m <= vertical_m[limit] < without_m)
    return probability


@compiled
def _sum_all(
    problem: Problem,
    sources: Sources,
    limits_m: tuple[Floats, float],
    tolerance: tuple[float, float],
    deepest: Ints,
    work: _Work,
    sums: Floats,
    visited: Floats,
) -> None:
    absolute, relative = tolerance
    for epoch in range(len(visited)):
        in_view = problem.sky.start[epoch + 1] - problem.sky.start[epoch]
        work.normal[_POINT] = -1
        own = sums[epoch]
        for depth in range(min(deepest[in_view], in_view - 4) + 1):
            failed = (1 << depth) - 1
            while failed < 1 << in_view:
                visited[epoch] += _add_state(problem, sources, epoch, failed, limits_m, work, own)
                failed = _next_of_its_size(failed) if depth else 1 << in_view
            if depth == 0:
                for limit in range(own.shape[1]):
                    own[2, limit] = own[0, limit] > 0
            allowed = inf
            for limit in range(own.shape[1]):
                passing = own[0, limit]
                allowed = min(allowed, max(absolute, relative * (visited[epoch] - passing)))
                if passing > 0:  # continuity is conditional on passing, however unlikely that is
                    allowed = min(allowed, 10 * relative * passing)
            if 1 - visited[epoch] <= allowed:
                break
        else:
            if deepest[in_view] >= in_view - 4:  # fewer than four satellites never give a position
                visited[epoch] = 1.0


def sum_states(
    problem: Problem,
    sources: Sources,
    vertical_m: Floats,
    lateral_m: float,
    absolute: float,
    relative: float,
) -> Service:
    """Sum over failure states, each screened afresh. Those beyond the tolerance count as failing."""
    problem = problem._replace(rules=problem.rules._replace(negligible_m=problem.rules.tolerable_m))
    sky = problem.sky
    epochs = len(sky.start) - 1
    deepest = np.array([_deepest(count) for count in range(MOST_IN_VIEW + 1)])
    limits_m = np.ascontiguousarray(vertical_m, float), float(lateral_m)
    work = _new_work()

    def summed(absolute: float, deepest: Ints) -> tuple[Floats, Floats]:
        sums = np.zeros((epochs, 3, len(vertical_m)))
        visited = np.zeros(epochs)
        _sum_all(
            problem,
            sources,
            limits_m,
            (float(absolute), float(relative)),
            deepest,
            work,
            sums,
            visited,
        )
        return sums, visited

    # Where epochs are lost even with all in view, the mean loss is so great that the others need less care.
    surely_lost = 1 - summed(0.0, 0 * deepest)[0][:, 2].max(1).sum() / max(epochs, 1)
    sums, visited = summed(max(absolute, min(relative, 1e-3) * surely_lost / 2), deepest)
    passing, lost_later, all_in_view = sums.transpose(1, 2, 0)
    unvisited = np.maximum(1 - visited, 0.0)
    any_loss = np.diff(np.r_[0, np.cumsum(sources.loss[sky.source])][sky.start])
    with np.errstate(invalid="ignore", divide="ignore"):
        # Unvisited states, and two losses within one window, count against continuity too.
        bound = np.where(
            passing > 0, np.minimum(unvisited / passing, 1) * any_loss + any_loss**2 / 2, np.nan
        )
        risk = np.minimum(lost_later / passing + bound, 1.0)
    lost = np.maximum(1 - passing, 0.0)
    return Service(
        lost, risk, np.broadcast_to(unvisited, lost.shape), np.nan_to_num(bound), all_in_view
    )


def _deepest(in_view: int) -> int:
    """The most failures for which every state can be afforded."""
    counts = np.cumsum([comb(in_view, failed) for failed in range(in_view + 1)])
    return int((counts <= _MOST_STATES).sum()) - 1


@compiled
def _screen_all(problem: Problem, work: _Work, steps: Ints, errors_m: Floats) -> None:
    for epoch in range(len(steps)):
        work.normal[_POINT] = -1
        errors_m[0, epoch] = _worst_subset(problem, epoch, 0, work, 0)[0]
        steps[epoch], errors_m[1, epoch] = _broadcast_step(problem, epoch, work, 0)


def screen(problem: Problem) -> tuple[Ints, Floats, Floats]:
    """By epoch, with every satellite working: the step that is broadcast, and the MIEV before and after inflating."""
    steps = np.empty(len(problem.sky.start) - 1, np.int64)
    errors_m = np.empty((2, len(steps)))
    _screen_all(problem, _new_work(), steps, errors_m)
    return steps, errors_m[0], errors_m[1]
