"""The highest mask that still meets a requirement.

Raising the mask by a step changes only the epochs at which a satellite drops out, so only those are summed again.
"""

from collections.abc import Callable
from math import floor

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Service, Sky
from reliability.kernel.compiler import compiled

STEPS_A_DEGREE = 10
_BAND = 30  # steps that are summed together


def highest_mask_deg(
    sky: Sky,
    leaves_deg: Floats,
    least_deg: float,
    at_least: Service,
    service_of: Callable[[Sky, Ints], Service],
    are_met: Callable[[Floats, Floats], Bools],
    receivers: int,
) -> Floats:
    """By vertical limit and receiver; NaN where the least mask fails.

    The sky holds each receiver's whole period, and an entry is lost once the mask exceeds its `leaves_deg`.
    `service_of` takes a part of the sky and the indices of its entries. `are_met` judges mean unavailability and
    worst continuity risk.
    """
    unavailability = at_least.unavailability.copy()
    risk = at_least.continuity_risk.copy()
    counts = np.diff(sky.start)
    epochs = len(counts) // receivers

    def by_receiver(values: Floats) -> Floats:
        return values.reshape(len(risk), receivers, epochs)

    first = floor(least_deg * STEPS_A_DEGREE + 1e-9) + 1
    lost_at = np.maximum(
        np.floor(np.minimum(leaves_deg, 90) * STEPS_A_DEGREE).astype(np.int64) + 1, first
    )
    row_of = np.repeat(np.arange(len(counts)), counts)
    is_met = are_met(by_receiver(unavailability).mean(-1), np.fmax.reduce(by_receiver(risk), -1))
    highest_deg = np.where(is_met, least_deg, np.nan)
    for start in range(first, 90 * STEPS_A_DEGREE, _BAND):
        if not is_met.any():
            break
        stop = min(start + _BAND, 90 * STEPS_A_DEGREE)
        is_event = (
            (lost_at >= start) & (lost_at < stop) & np.asarray(is_met.any(0))[row_of // epochs]
        )
        rows, steps = np.divmod(
            np.unique(row_of[is_event] * _BAND + lost_at[is_event] - start), _BAND
        )
        service = service_of(*_remaining(sky, rows, start + steps, lost_at))
        totals = np.empty((len(risk), receivers, stop - start))
        worst = np.empty_like(totals)
        new_lost, new_risk = (np.ascontiguousarray(values) for values in service[:2])
        _follow(rows, steps, new_lost, new_risk, unavailability, risk, totals, worst)
        reached = np.cumprod(are_met(totals / epochs, worst), -1).sum(-1) * is_met
        highest_deg = np.where(reached > 0, (start + reached - 1) / STEPS_A_DEGREE, highest_deg)
        is_met = reached == stop - start
    return highest_deg


@compiled
def _follow(
    rows: Ints,
    steps: Ints,
    new_lost: Floats,
    new_risk: Floats,
    lost: Floats,
    risk: Floats,
    totals: Floats,
    worst: Floats,
) -> None:
    """Take each row through its new values, and give each receiver's total loss and worst risk at every step.

    The new values come in the order of their rows, and within a row in the order of their steps.
    """
    limits, receivers, band = totals.shape
    epochs = lost.shape[1] // receivers
    totals[:] = 0.0
    worst[:] = np.nan
    for limit in range(limits):
        event = 0
        for row in range(lost.shape[1]):
            receiver = row // epochs
            for step in range(band):
                if event < len(rows) and rows[event] == row and steps[event] == step:
                    lost[limit, row] = new_lost[limit, event]
                    risk[limit, row] = new_risk[limit, event]
                    event += 1
                totals[limit, receiver, step] += lost[limit, row]
                if risk[limit, row] > worst[limit, receiver, step] or np.isnan(
                    worst[limit, receiver, step]
                ):
                    worst[limit, receiver, step] = risk[limit, row]


def _remaining(sky: Sky, rows: Ints, steps: Ints, lost_at: Ints) -> tuple[Sky, Ints]:
    """What each of these rows still sees at its step, and where those entries are in the sky."""
    counts = sky.start[rows + 1] - sky.start[rows]
    start = np.r_[0, np.cumsum(counts)]
    entries = np.arange(start[-1]) + np.repeat(sky.start[rows] - start[:-1], counts)
    is_kept = lost_at[entries] > np.repeat(steps, counts)
    return sky.of_entries(start, entries).only(is_kept), entries[is_kept]
