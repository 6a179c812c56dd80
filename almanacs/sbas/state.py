"""Replay an SBAS broadcast: what a receiver would hold, at each of some epochs, from one geostationary satellite.

This joins the satellites' corrections, the ionospheric grid and the service regions, and applies the alarms.
"""

from dataclasses import dataclass

import numpy as np

from almanacs.satellites import nearest
from almanacs.sbas import messages
from almanacs.sbas.frames import Bools, Ints, Stream
from almanacs.sbas.grid import Grid, grid_at
from almanacs.sbas.messages import Region
from almanacs.sbas.satellites import SLOW_TIMEOUT_S, SatelliteDecoder, Satellites, Why
from almanacs.sbas.timeline import NEVER_S, Epochs, pick
from almanacs.timescales import Floats

ALARM_S = 60
_SILENCE_S = 4  # frames missed in a row, which end the service
_REGION_TIMEOUT_S = 86_400


@dataclass(frozen=True)
class State:
    times_s: Floats
    satellites: Satellites
    factors: Floats  # of type 28, by its row
    grid: Grid
    rss_udre: Bools  # by epoch
    rss_iono: Bools
    regions: list[list[Region]]  # each set that is ever in force; the first is empty
    region_sets: Ints  # by epoch, the newest set and the last whole one; the higher factor of the two applies
    has_both_factors: Bools  # by epoch: both type 27 and type 28 have been heard
    geo_m: Floats  # Earth-fixed, by epoch; NaN if it never sends its position


def is_on_test(stream: Stream) -> bool:
    """Whether it says "do not use" so often that it never gives a service."""
    alarms_s = stream.of_type(0).tags_s
    heard = np.diff(np.r_[0, np.searchsorted(stream.tags_s, alarms_s), len(stream)])
    return len(alarms_s) > 2 and heard.max() <= 2 * ALARM_S


def state_at(stream: Stream, prn: int, times_s: Floats) -> State:
    """At ascending GPS times. Type 0 is an alarm here; see `messages.as_tested`."""
    unforgetting = Epochs(times_s, np.full(len(times_s), NEVER_S))
    alarm_s = unforgetting.latest_tag_s(stream.of_type(0).tags_s)
    # What comes during the minute of an alarm is dropped too, as in [gLAB].
    epochs = Epochs(times_s, alarm_s + ALARM_S)
    tags_s, parameters = messages.degradation(stream)
    last = epochs.latest(tags_s, SLOW_TIMEOUT_S)
    degradation = {name: pick(values, last, np.nan) for name, values in parameters.items()}
    decoder = SatelliteDecoder(stream)
    regions, region_sets = _regions(stream.of_type(27), unforgetting)
    has_covariances = unforgetting.latest(stream.of_type(28).tags_s) >= 0
    has_regions = region_sets[0] > 0
    satellites = decoder.at(epochs, degradation, has_covariances & ~has_regions)
    satellites.why[unforgetting.latest(stream.tags_s, _SILENCE_S) < 0] = Why.FRAMES_LOST
    satellites.why[times_s - alarm_s <= ALARM_S] = Why.ALARM
    geo_tags_s, geo_m = messages.geo_positions(stream, prn)
    return State(
        times_s,
        satellites,
        decoder.factors,
        grid_at(stream, epochs, degradation),
        degradation["rss_udre"] == 1,
        degradation["rss_iono"] == 1,
        regions,
        region_sets,
        has_covariances & has_regions,
        geo_m[nearest(geo_tags_s.astype(float), times_s)]
        if len(geo_m)
        else np.full((len(times_s), 3), np.nan),
    )


def _regions(stream: Stream, epochs: Epochs) -> tuple[list[list[Region]], Ints]:
    """The sets of regions, and in two rows by epoch, the newest set and the last whole one.

    A set can take several messages. Until all have come, a rise of the factor holds at once and a fall must wait.
    """
    sets: list[list[Region]] = [[]]
    parts: dict[int, list[Region]] = {}
    issue = -1
    last_whole = None
    in_force = []
    counts = stream.field(17, 3) + 1
    numbers = stream.field(20, 3)
    for index, iods in enumerate(stream.field(14, 3).tolist()):
        if iods != issue:
            issue = iods
            parts = {}
        parts[numbers[index]] = messages.regions(stream.only(slice(index, index + 1)))
        joined = [region for number in sorted(parts) for region in parts[number]]
        if joined != sets[-1]:
            sets.append(joined)
        newest = len(sets) - 1
        if len(parts) >= counts[index]:
            last_whole = newest
        in_force.append((newest, last_whole or newest))
    last = epochs.latest(stream.tags_s, _REGION_TIMEOUT_S)
    return sets, pick(np.array(in_force, np.int64).reshape(-1, 2), last).T
