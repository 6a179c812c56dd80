"""What any source of orbits can get wrong: stale satellites, too few or too many, and one under two names."""

from collections import Counter
from dataclasses import replace

import numpy as np

from almanacs.satellites import OrbitSet, Satellite, bulk_span_s, listing
from almanacs.systems import SYSTEMS, is_geosynchronous
from almanacs.timescales import DAY_S, Floats, gps_calendar

FEWEST = {"G": 24, "E": 22, "R": 22, "C": 24}  # of a whole constellation
MOST = {"G": 37, "E": 40, "R": 32, "C": 66}  # that a system operates, with its spares
_STALE_S = 180 * DAY_S
_SAME_PLACE_M = 20e3
_SAME_STATION_M = 2e3  # geostationary satellites do share stations, some kilometres apart
_SORTED_NEIGHBOURS = 4


def screened(orbit_set: OrbitSet) -> OrbitSet:
    """Without satellites whose orbits are far older than the rest of their system's, and with its doubts."""
    stale = _stale(orbit_set.satellites)
    stale_names = {satellite.name for satellite in stale}
    kept = [satellite for satellite in orbit_set.satellites if satellite.name not in stale_names]
    warnings = list(orbit_set.warnings)
    if stale:
        dated = (
            f"{satellite.name} ({gps_calendar(satellite.epochs_s[-1]):%Y-%m-%d})"
            for satellite in stale
        )
        warnings.append(f"dated far from the rest of their system, so left out: {listing(dated)}")
    for letter, count in partial_systems(kept).items():
        warnings.append(
            f"it holds only {count} {SYSTEMS[letter].name} satellites, where the whole constellation has "
            f"{FEWEST[letter]} or more; is it cut short, or what one station saw?"
        )
    return replace(orbit_set, satellites=kept, warnings=warnings)


def partial_systems(satellites: list[Satellite]) -> dict[str, int]:
    """The number of satellites of each global system that has too few to be whole."""
    counts = Counter(satellite.system for satellite in satellites)
    return {letter: count for letter, count in counts.items() if count < FEWEST.get(letter, 0)}


def _stale(satellites: list[Satellite]) -> list[Satellite]:
    """By system, since design almanacs date each system apart."""
    stale = []
    for letter in dict.fromkeys(satellite.system for satellite in satellites):
        members = [satellite for satellite in satellites if satellite.system == letter]
        first_s = bulk_span_s([satellite.epochs_s[0] for satellite in members])[0] - _STALE_S
        last_s = bulk_span_s([satellite.epochs_s[-1] for satellite in members])[1] + _STALE_S
        for satellite in members:
            if satellite.epochs_s[-1] < first_s or satellite.epochs_s[0] > last_s:
                stale.append(satellite)
    return stale


def remove_twins(satellites: list[Satellite], positions_m: Floats) -> list[str]:
    """Set NaN, by epoch and satellite, wherever a second name lies on a first. Returns the warnings.

    The name with more records stands.
    """
    order = np.argsort(positions_m[..., 0], axis=1)
    sorted_x_m = np.take_along_axis(positions_m[..., 0], order, axis=1)
    twins: list[tuple[int, int, int]] = []
    for step in range(1, _SORTED_NEIGHBOURS + 1):
        epochs, ranks = np.nonzero(sorted_x_m[:, step:] - sorted_x_m[:, :-step] < _SAME_PLACE_M)
        first = order[epochs, ranks]
        second = order[epochs, ranks + step]
        here_m = positions_m[epochs, first]
        limit_m = np.where(
            is_geosynchronous(np.linalg.norm(here_m, axis=1)), _SAME_STATION_M, _SAME_PLACE_M
        )
        same = np.linalg.norm(here_m - positions_m[epochs, second], axis=1) < limit_m
        twins += zip(
            epochs[same].tolist(), first[same].tolist(), second[same].tolist(), strict=True
        )
    pairs = []
    for epoch, *pair in twins:
        kept, dropped = sorted(pair, key=lambda index: (-len(satellites[index].epochs_s), index))
        positions_m[epoch, dropped] = np.nan
        pairs.append(f"{satellites[dropped].name} lies on {satellites[kept].name}")
    if not pairs:
        return []
    return [
        f"one satellite under two names counts once, so the first is left out while {listing(pairs)}"
    ]
