"""The ionospheric corrections that an SBAS receiver holds at each epoch.

An SBAS describes the ionosphere at the points of a grid. Message type 18 says which points it serves, and type 26
gives each one's delay and its error index, the GIVEI. Only the indices and their ages matter for protection levels.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from almanacs.sbas.frames import Ints, Stream
from almanacs.sbas.timeline import Epochs, Issue, issues, pick
from almanacs.timescales import Floats

# beside the GIVEIs 0 to 14
NOT_IN_MASK = -1
NOT_MONITORED = 15
DO_NOT_USE = 16
NOT_HEARD = 17
BANDS = 11
_MASK_TIMEOUT_S = 1200
_DELAY_TIMEOUT_S = 600
_NO_DELAY = 511


@cache
def band_points(band: int) -> list[tuple[int, int]]:
    """The latitude and longitude in degrees of each bit of a band's mask."""
    if band >= 9:
        sign = 1 if band == 9 else -1
        rows = [
            (60, -180, 5),
            (65, -180, 10),
            (70, -180, 10),
            (75, -180, 10),
            (85, -180 if band == 9 else -170, 30),
        ]
        return [(sign * lat, lon) for lat, first, step in rows for lon in range(first, 180, step)]
    points = []
    for lon in range(-180 + 40 * band, -140 + 40 * band, 5):
        lats = list(range(-55, 60, 5))
        if lon % 10 == 0:
            lats = [-75, -65, *lats, 65, 75]
        if lon % 90 == 0:
            lats.append(85)
        if lon % 90 == 40:
            lats.insert(0, -85)
        points += [(lat, lon) for lat in lats]
    return points


@dataclass(frozen=True)
class Grid:
    """Every point that is ever in the mask, in order of band. A place in two bands comes twice."""

    points_deg: Ints  # rows of latitude and longitude
    givei: NDArray[np.int8]  # by epoch and point
    degradation_m: NDArray[np.float32]

    def typical_givei(self) -> dict[tuple[int, int], int]:
        """Each point's median, over the epochs at which it had been heard. The worse of two middle values stands."""
        typical = {}
        for (lat_deg, lon_deg), history in zip(self.points_deg.tolist(), self.givei.T, strict=True):
            heard = np.sort(history[(history != NOT_IN_MASK) & (history != NOT_HEARD)])
            if len(heard):
                typical[lat_deg, lon_deg] = int(heard[len(heard) // 2])
            elif (history == NOT_HEARD).any():
                typical[lat_deg, lon_deg] = NOT_MONITORED
        return typical


def grid_at(stream: Stream, epochs: Epochs, degradation: dict[str, Floats]) -> Grid:
    """An older issue serves until every point of a newer one has been heard."""
    masks = stream.of_type(18)
    delays = stream.of_type(26)
    by_band = {}
    for band in range(BANDS):
        own = masks.only(masks.field(18, 4) == band)
        by_band[band] = issues(
            own, own.field(22, 2), own.bits(24, len(band_points(band))), _MASK_TIMEOUT_S
        )
    keys = sorted(
        {
            (band, int(bit))
            for band in by_band
            for issue in by_band[band]
            for bit in np.flatnonzero(issue.mask)
        }
    )
    column_of = {key: column for column, key in enumerate(keys)}
    shape = len(epochs.times_s), len(keys)
    givei = np.full(shape, NOT_IN_MASK, np.int8)
    age_s = np.zeros(shape, np.float32)
    best = np.zeros(len(epochs.times_s))
    for iodi in np.unique(masks.field(22, 2)).tolist():
        own_givei = np.full(shape, NOT_IN_MASK, np.int8)
        own_age_s = np.zeros(shape, np.float32)
        bands = np.zeros(len(epochs.times_s))
        own_issues = [
            (band, issue) for band in by_band for issue in by_band[band] if issue.number == iodi
        ]
        for band, issue in own_issues:
            span = issue.span(epochs, _MASK_TIMEOUT_S)
            columns = [column_of[band, bit] for bit in np.flatnonzero(issue.mask).tolist()]
            own_delays = delays.only(
                (delays.field(14, 4) == band) & issue.holds(delays.tags_s, delays.field(217, 2))
            )
            own_givei[span, columns], own_age_s[span, columns] = _band(
                issue, own_delays, epochs.only(span)
            )
            bands[span] += epochs.only(span).latest(issue.tags_s, _MASK_TIMEOUT_S) >= 0
        own = masks.only(masks.field(22, 2) == iodi)
        last = epochs.latest(own.tags_s, _MASK_TIMEOUT_S)
        is_complete = (bands >= pick(own.field(14, 4), last)) & ~(own_givei == NOT_HEARD).any(1)
        heard = ((own_givei != NOT_IN_MASK) & (own_givei != NOT_HEARD)).sum(1)
        rank = np.where(last < 0, 0.0, np.where(is_complete, pick(own.tags_s, last), heard + 0.5))
        is_better = rank > best
        givei[is_better] = own_givei[is_better]
        age_s[is_better] = own_age_s[is_better]
        best[is_better] = rank[is_better]
    step_m, interval_s, ramp_m_s = (
        degradation[name].astype(np.float32)[:, None]
        for name in ("c_iono_step", "i_iono", "c_iono_ramp")
    )
    # eps_iono = C_iono_step floor(age / I_iono) + C_iono_ramp age. [DO-229] A.4.5.2
    points_deg = np.array([band_points(band)[bit] for band, bit in keys], np.int64).reshape(-1, 2)
    return Grid(
        points_deg, givei, np.nan_to_num(step_m * np.floor(age_s / interval_s) + ramp_m_s * age_s)
    )


def _band(
    issue: Issue, delays: Stream, epochs: Epochs
) -> tuple[NDArray[np.int8], NDArray[np.float32]]:
    """GIVEI and its age in seconds, by epoch and point of one band's mask."""
    shape = len(epochs.times_s), int(issue.mask.sum())
    givei = np.empty(shape, np.int8)
    age_s = np.empty(shape, np.float32)
    for first in range(0, shape[1], 15):
        block = delays.only(delays.field(18, 4) == first // 15)
        last = epochs.latest(block.tags_s, _DELAY_TIMEOUT_S)
        age_s[:, first : first + 15] = np.where(
            last < 0, 0, epochs.age_s(pick(block.tags_s, last))
        )[:, None]
        for place in range(min(15, shape[1] - first)):
            indices = block.field(31 + 13 * place, 4)
            is_barred = block.field(22 + 13 * place, 9) == _NO_DELAY
            givei[:, first + place] = pick(
                np.where(is_barred, DO_NOT_USE, indices), last, NOT_HEARD
            )
    givei[epochs.latest(issue.tags_s, _MASK_TIMEOUT_S) < 0] = NOT_IN_MASK
    return givei, age_s
