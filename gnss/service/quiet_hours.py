"""Find the part of an SBAS recording that a profile may be fitted to.

A profile describes today's service on a quiet day. So the recording is cut into half hours, and two kinds are left out:
those in which the ionospheric grid was disturbed, and those from before a change of the service.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from almanacs.sbas.grid import NOT_HEARD, NOT_IN_MASK, Grid
from almanacs.sbas.satellites import Why
from almanacs.timescales import gps_calendar
from gnss.service.replay import Replay, lost_by_logger
from reliability.arrays import Bools, Floats
from sites.geodesy import earth_fixed_m

_HALF_HOUR_S = 1800
_MOST_SAMPLES = 20_000
_POOR_GIVEI = 14
_MIDDLE_SHARE = 1 / 6  # of the grid points in the mask
_DISTURBED_SHARE = (
    0.04  # quiet half hours of seven systems reach 1%, and disturbed ones start at 7%
)
_CHANGED_UDREI = 2  # the least UDREI of one service moves by 1 from hour to hour
_SAME_MASK = 0.85  # of the points in either mask are in both


@dataclass(frozen=True)
class HalfHour:
    number: int  # since the start of GPS time
    hours: float  # that were recorded in it
    poor_share: float  # of the GIVEIs in the middle of the area
    least_udrei: int
    mask: Bools

    @property
    def is_disturbed(self) -> bool:
        return self.poor_share > _DISTURBED_SHARE

    def differs_from(self, other: "HalfHour") -> bool:
        shared = (self.mask & other.mask).sum() / max((self.mask | other.mask).sum(), 1)
        return abs(self.least_udrei - other.least_udrei) >= _CHANGED_UDREI or shared < _SAME_MASK


@dataclass(frozen=True)
class Sorted:
    quiet: list[HalfHour]
    disturbed: list[HalfHour]
    before_change: list[HalfHour]


def half_hours(replay: Replay) -> list[HalfHour]:
    """Those in which a receiver had corrections, in order."""
    broadcast = replay.broadcast
    tags_s = broadcast.stream.tags_s
    tags_s = tags_s[tags_s >= broadcast.ready_s]
    times_s = (
        tags_s[:: max(len(tags_s) // _MOST_SAMPLES, min(len(tags_s) // 60, 61), 1)].astype(float)
        + 1
    )
    times_s = times_s[~lost_by_logger(broadcast, times_s)]
    if not len(times_s):
        return []
    state = replay.state(times_s)
    givei = state.grid.givei
    in_middle = _middle(state.grid)
    is_used = state.satellites.why == Why.USED
    numbers, frames = np.unique(broadcast.stream.tags_s // _HALF_HOUR_S, return_counts=True)
    found = []
    for number, count in zip(numbers.tolist(), frames.tolist(), strict=True):
        own = times_s // _HALF_HOUR_S == number
        middle = givei[own][:, in_middle]
        middle = middle[(middle != NOT_IN_MASK) & (middle != NOT_HEARD)]
        udrei = state.satellites.udrei[own][is_used[own]]
        if len(middle) and len(udrei):
            mask = (givei[own] != NOT_IN_MASK).any(0)
            poor_share = float((middle >= _POOR_GIVEI).mean())
            found.append(HalfHour(number, count / 3600, poor_share, int(udrei.min()), mask))
    return found


def _middle(grid: Grid) -> Bools:
    """The grid points nearest the middle of those that are ever well monitored."""
    is_good = ((grid.givei != NOT_IN_MASK) & (grid.givei < _POOR_GIVEI)).any(0)
    if not is_good.any():
        return np.ones(len(is_good), bool)
    points_m = earth_fixed_m(grid.points_deg[:, 0], grid.points_deg[:, 1], 0.0)
    distance_m = np.linalg.norm(points_m - points_m[is_good].mean(0), axis=1)
    return np.asarray(distance_m <= np.quantile(distance_m, _MIDDLE_SHARE))


def sort_out(every: list[HalfHour]) -> Sorted:
    """The service has changed after the latest half hour that, like the one before it, differs from the last hour."""
    calm = [own for own in every if not own.is_disturbed]
    differs = [all(own.differs_from(last) for last in calm[-2:]) for own in calm]
    old = [own for at, own in enumerate(calm) if all(differs[max(at - 1, 0) : at + 1])]
    last_old = old[-1].number if old else -1
    return Sorted(
        quiet=[own for own in calm if own.number > last_old],
        disturbed=[own for own in every if own.is_disturbed],
        before_change=[own for own in calm if own.number <= last_old],
    )


def by_day(chosen: list[HalfHour]) -> list[list[HalfHour]]:
    """Grouped by their date in GPS time."""
    return [list(day) for _, day in groupby(chosen, lambda own: own.number // 48)]


def span_s(chosen: list[HalfHour]) -> tuple[int, int]:
    """From the start of the first to the end of the last."""
    return chosen[0].number * _HALF_HOUR_S, (chosen[-1].number + 1) * _HALF_HOUR_S


def are_within(times_s: Floats, chosen: list[HalfHour]) -> Bools:
    """Whether each time is in one of these half hours."""
    return np.isin(times_s // _HALF_HOUR_S, [own.number for own in chosen])


def describe(chosen: list[HalfHour], most: int = 4) -> str:
    """As periods in GPS time, like "2025-02-15 12:00 to 13:30"."""
    runs = groupby(enumerate(chosen), lambda pair: pair[1].number - pair[0])
    spans = [span_s([own for _, own in run]) for _, run in runs]
    texts = [
        f"{gps_calendar(start):%Y-%m-%d %H:%M} to {gps_calendar(end):%H:%M}" for start, end in spans
    ]
    return ", ".join(texts[:most]) + (
        f" and {len(texts) - most} more periods" if len(texts) > most else ""
    )
