"""All that a receiver holds from one geostationary satellite, at each of some epochs."""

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
    region_set: Ints  # by epoch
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
    epochs = Epochs(times_s, alarm_s)
    tags_s, parameters = messages.degradation(stream)
    last = epochs.latest(tags_s, SLOW_TIMEOUT_S)
    degradation = {name: pick(values, last, np.nan) for name, values in parameters.items()}
    decoder = SatelliteDecoder(stream)
    satellites = decoder.at(epochs, degradation)
    satellites.why[unforgetting.latest(stream.tags_s, _SILENCE_S) < 0] = Why.FRAMES_LOST
    satellites.why[times_s - alarm_s <= ALARM_S] = Why.ALARM
    regions, region_set = _regions(stream.of_type(27), unforgetting)
    geo_tags_s, geo_m = messages.geo_positions(stream, prn)
    return State(
        times_s,
        satellites,
        decoder.factors,
        grid_at(stream, epochs, degradation),
        degradation["rss_udre"] == 1,
        degradation["rss_iono"] == 1,
        regions,
        region_set,
        geo_m[nearest(geo_tags_s.astype(float), times_s)]
        if len(geo_m)
        else np.full((len(times_s), 3), np.nan),
    )


def _regions(stream: Stream, epochs: Epochs) -> tuple[list[list[Region]], Ints]:
    """A set replaces the last only when all its messages have come, unless there is no other."""
    sets: list[list[Region]] = [[]]
    parts: dict[int, list[Region]] = {}
    issue, has_whole, in_force = -1, False, []
    counts, numbers = stream.field(17, 3) + 1, stream.field(20, 3)
    for index, iods in enumerate(stream.field(14, 3).tolist()):
        if iods != issue:
            issue, parts = iods, {}
        parts[numbers[index]] = messages.regions(stream.only(slice(index, index + 1)))
        is_whole = len(parts) >= counts[index]
        joined = [region for number in sorted(parts) for region in parts[number]]
        if (is_whole or not has_whole) and joined != sets[-1]:
            sets.append(joined)
        has_whole = has_whole or is_whole
        in_force.append(len(sets) - 1)
    return sets, pick(np.array(in_force, np.int64), epochs.latest(stream.tags_s, _REGION_TIMEOUT_S))
