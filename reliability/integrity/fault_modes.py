"""Which faults ARAIM monitors, from the priors and the number of each system's satellites in view."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, pairwise
from math import comb, prod
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from reliability.kernel.separation import Hypotheses

MOST_MODES = 1000  # a geometry that needs more cannot be monitored
_ALWAYS_MONITORED = 1e-7
_EXCLUDABLE = 9e-7
_EMT_PRIOR = 1e-5
_MOST_ENUMERATED = 30_000


class Ism(NamedTuple):
    """One system's integrity support message."""

    ura_m: float  # the sigma that bounds its clock and orbit errors
    ure_m: float  # their usual sigma
    bias_m: float
    p_sat: float
    p_const: float
    satellite_fault_h: float = 1.0  # mean durations
    constellation_fault_h: float = 1.0


class Budget(NamedTuple):
    vertical_risk: float
    horizontal_risk: float
    vertical_false_alert: float  # 0 for a horizontal service
    horizontal_false_alert: float
    unmonitored: float  # the most probability that may be left so
    merge_factor: float
    with_exclusion: bool
    exposure_h: float = 0.0
    samples: float = 1.0  # independent ones, in the exposure


class _Event(NamedTuple):
    out: int  # a bit for each satellite
    system: int
    prior: float
    exposed: float  # its probability over the exposure


Modes = dict[int, float]  # priors, by the satellites that are out


def _events(counts: Sequence[int], isms: Sequence[Ism], exposure_h: float) -> list[_Event]:
    """Satellites, and then constellations."""
    satellites = []
    constellations = []
    for system, (ism, (first, stop)) in enumerate(
        zip(isms, pairwise(np.cumsum([0, *counts]).tolist()), strict=True)
    ):
        if first < stop:
            exposed = min(ism.p_sat * (1 + exposure_h / ism.satellite_fault_h), 0.5)
            satellites += [
                _Event(1 << satellite, system, ism.p_sat, exposed)
                for satellite in range(first, stop)
            ]
            exposed = min(ism.p_const * (1 + exposure_h / ism.constellation_fault_h), 0.5)
            constellations.append(_Event((1 << stop) - (1 << first), system, ism.p_const, exposed))
    return satellites + constellations


def monitored(counts: Sequence[int], isms: Sequence[Ism], budget: Budget) -> tuple[Modes, float]:
    """The fault modes to monitor, and the probability of all other faults.

    Modes are added until that probability is below P_THRES. [Blanch 2015] section III, "Determination of the Faults
    That Need to Be Monitored".
    """
    events = _events(counts, isms, budget.exposure_h)
    whole = {event.system: event for event in events[sum(counts) :]}
    none = prod(1 - event.prior for event in events)
    none_exposed = prod(1 - event.exposed for event in events)
    priors = defaultdict[int, float](float)
    exposed = defaultdict[int, float](float)
    beyond = 1 - none_exposed
    for order in range(1, len(events) + 1):
        if order > 2 and (
            beyond < budget.unmonitored / 2 or comb(len(events), order) > _MOST_ENUMERATED
        ):
            break
        for faults in combinations(events, order):
            chance = none_exposed * prod(event.exposed / (1 - event.exposed) for event in faults)
            out = 0
            own = whole[faults[0].system]
            for event in faults:
                out |= event.out
            if not out & ~own.out and chance < budget.merge_factor * own.exposed * none_exposed:
                out = own.out
            priors[out] += none * prod(event.prior / (1 - event.prior) for event in faults)
            exposed[out] += chance
            beyond -= chance
    modes = {out: priors[out] for out, chance in exposed.items() if chance > _ALWAYS_MONITORED}
    left = 1 - none_exposed - sum(exposed[out] for out in modes)
    everything = (1 << sum(counts)) - 1
    likely = [out for out in modes if budget.with_exclusion and exposed[out] > _EXCLUDABLE]
    for out in sorted(
        (out for out in exposed if out not in modes and exposed[out]), key=int.bit_count
    ):
        if left <= budget.unmonitored:
            break
        if all(out | other != everything for other in (0, *likely)):
            modes[out] = priors[out]
            left = left - exposed[out]
    return modes, max(left, 0.0)


@lru_cache(512)
def hypotheses_for(
    counts: tuple[int, ...], isms: tuple[Ism, ...], budget: Budget
) -> Hypotheses | None:
    """For satellites filled system by system. None if these satellites cannot be monitored."""
    if sum(counts) < 4:
        return None
    modes, unmonitored = monitored(counts, isms, budget)
    if unmonitored > budget.unmonitored or len(modes) > MOST_MODES:
        return None
    return as_hypotheses(sum(counts), modes, unmonitored, budget)


def as_hypotheses(in_view: int, modes: Modes, unmonitored: float, budget: Budget) -> Hypotheses:
    """The modes with their threshold multipliers. [Blanch 2015] section III, "Solution Separation Threshold Tests".

    For N modes, K_fa is the inverse of Q at P_fa / 4N on each horizontal axis, and at P_fa / 2N vertically. With
    exclusion there is a case for each satellite too, and all share the integrity budget equally, as in
    [MAAST for ARAIM].
    """
    excluded = [
        0,
        *(1 << satellite for satellite in range(in_view if budget.with_exclusion else 0)),
    ]
    axes = 3 if budget.vertical_false_alert else 2
    share = (
        (1 - unmonitored / (budget.vertical_risk + budget.horizontal_risk))
        / len(excluded)
        / budget.samples
    )
    risk = (
        share
        * np.array([budget.horizontal_risk / 2, budget.horizontal_risk / 2, budget.vertical_risk])[
            :axes
        ]
    )
    false_alert = np.array(
        [budget.horizontal_false_alert / 4] * 2 + [budget.vertical_false_alert / 2]
    )[:axes]
    cases = []
    for gone in excluded:
        case = defaultdict(float, {gone: 2.0})
        for out, prior in modes.items():
            case[out | gone] += prior
        cases.append(case)
    sizes = np.array([len(case) for case in cases])
    priors = np.array([prior for case in cases for prior in case.values()])
    allowed = risk / np.maximum(priors, 1e-300)[:, None]
    alone, shared = (
        np.where(tail < 1, -ndtri(np.minimum(tail, 0.5)), np.nan)
        for tail in (allowed, allowed / np.repeat(sizes, sizes)[:, None])
    )
    return Hypotheses(
        first=np.r_[0, np.cumsum(sizes)],
        kept=np.array(
            [
                [~out >> satellite & 1 for satellite in range(in_view)]
                for case in cases
                for out in case
            ],
            float,
        ),
        prior=priors,
        counts_for_emt=(priors >= _EMT_PRIOR).astype(float),
        threshold=-ndtri(false_alert / budget.samples / np.maximum(sizes - 1, 1)[:, None]),
        risk=np.tile(risk, (len(cases), 1)),
        alone=alone,
        shared=shared,
    )
