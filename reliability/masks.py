"""The highest mask that still meets a requirement.

Raising the mask by a step changes only the epochs at which a satellite drops out, so only those are summed again.
"""

from collections.abc import Callable
from math import floor

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Service, Sky

STEPS_A_DEGREE = 10
_BAND = 20  # steps that are summed together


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

    def judged() -> Bools:
        shape = len(risk), receivers, epochs
        return are_met(
            unavailability.reshape(shape).mean(-1), np.fmax.reduce(risk.reshape(shape), -1)
        )

    first = floor(least_deg * STEPS_A_DEGREE + 1e-9) + 1
    lost_at = np.maximum(
        np.floor(np.minimum(leaves_deg, 90) * STEPS_A_DEGREE).astype(np.int64) + 1, first
    )
    row_of = np.repeat(np.arange(len(counts)), counts)
    is_met = judged()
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
        for step in range(stop - start):
            own = steps == step
            unavailability[:, rows[own]] = service.unavailability[:, own]
            risk[:, rows[own]] = service.continuity_risk[:, own]
            is_met &= judged()
            highest_deg[is_met] = (start + step) / STEPS_A_DEGREE
    return highest_deg


def _remaining(sky: Sky, rows: Ints, steps: Ints, lost_at: Ints) -> tuple[Sky, Ints]:
    """What each of these rows still sees at its step, and where those entries are in the sky."""
    counts = sky.start[rows + 1] - sky.start[rows]
    start = np.r_[0, np.cumsum(counts)]
    entries = np.arange(start[-1]) + np.repeat(sky.start[rows] - start[:-1], counts)
    is_kept = lost_at[entries] > np.repeat(steps, counts)
    repeated = Sky(
        start, sky.source[entries], sky.east[entries], sky.north[entries], sky.up[entries]
    )
    return repeated.only(is_kept), entries[is_kept]
