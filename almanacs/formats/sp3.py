"""Precise orbits in SP3 a to d, interpolated through ten samples."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from almanacs.errors import AlmanacError
from almanacs.fields import number, numbered_lines
from almanacs.satellites import OrbitSet, Satellite, check_count, listing, nearest
from almanacs.systems import SYSTEMS
from almanacs.timescales import (
    GPS_MINUS_BEIDOU_S,
    TAI_MINUS_GPS_S,
    Floats,
    calendar_seconds,
    format_utc,
    gps_from_utc,
)

_POINTS = 10
REACH_S = 900.0  # a daily file ends at 23:45, and a sidereal day at 23:56
_GPS_MINUS_SCALE_S = {"BDT": GPS_MINUS_BEIDOU_S, "TAI": -TAI_MINUS_GPS_S} | dict.fromkeys(
    ("GPS", "GAL", "QZS", "IRN", "ccc", ""), 0.0
)


@dataclass(frozen=True)
class SampledOrbit:
    epochs_s: Floats
    samples_m: Floats
    span_s: tuple[float, float]  # of the whole file
    interval_s: float

    def positions_m(self, times_s: Floats) -> Floats:
        first_s, last_s = self.span_s
        if times_s.min() < first_s - REACH_S or times_s.max() > last_s + REACH_S:
            raise AlmanacError(
                f"the SP3 file covers {format_utc(first_s)} to {format_utc(last_s)} and is extrapolated by "
                f"{REACH_S / 60:g} minutes at most; choose a start and duration within it, or use an almanac"
            )
        positions_m = np.full((len(times_s), 3), np.nan)
        breaks = np.flatnonzero(np.diff(self.epochs_s) > 2.5 * self.interval_s) + 1
        for epochs_s, samples_m in zip(
            np.split(self.epochs_s, breaks), np.split(self.samples_m, breaks), strict=True
        ):
            near = (times_s >= epochs_s[0] - REACH_S) & (times_s <= epochs_s[-1] + REACH_S)
            if len(epochs_s) >= _POINTS:
                positions_m[near] = _lagrange(epochs_s, samples_m, times_s[near])
        return positions_m


def _lagrange(epochs_s: Floats, samples_m: Floats, times_s: Floats) -> Floats:
    first = np.clip(nearest(epochs_s, times_s) - _POINTS // 2, 0, len(epochs_s) - _POINTS)
    window = first[:, None] + np.arange(_POINTS)
    nodes_s = epochs_s[window]
    weights = np.ones(window.shape)
    for other in range(_POINTS):
        rest = np.arange(_POINTS) != other
        weights[:, rest] *= (times_s - nodes_s[:, other])[:, None] / (
            nodes_s[:, rest] - nodes_s[:, [other]]
        )
    return np.asarray(np.einsum("tp,tpx->tx", weights, samples_m[window]))


def read(text: str) -> OrbitSet:
    """The file's positions; its clocks are not read."""
    lines = numbered_lines(text)
    scale = next((line[9:12].strip() for _, line in lines if line.startswith("%c")), "")
    epochs_s: list[float] = []
    samples: dict[str, list[list[float]]] = defaultdict(list)
    for index, line in lines:
        if line.startswith("*"):
            epochs_s.append(_epoch_s(line, scale, f"line {index}"))
        elif line.startswith("P") and epochs_s:
            name, position_m = _sample(line, f"line {index}")
            if samples[name] and samples[name][-1][0] == epochs_s[-1]:
                raise AlmanacError(
                    f"line {index}: {name} has two positions at one epoch; the file is corrupt"
                )
            samples[name] += [[epochs_s[-1], *position_m]] if any(position_m) else []
        elif epochs_s and not line.startswith(("V", "EP", "EV", "EOF", "/*")):
            raise AlmanacError(
                f"line {index}: {line[:20]!r} is not an SP3 record; the file is corrupt"
            )
    check_count(len(samples))
    if len(epochs_s) < _POINTS or min(np.diff(epochs_s)) <= 0:
        raise AlmanacError(
            f"interpolation needs at least {_POINTS} epochs, in order; the file has {len(epochs_s)}"
        )
    orbit_set = _constellation(
        samples, epochs_s, int(number(lines[0][1][32:39], "the SP3 header's epoch count"))
    )
    if lines[-1][1].strip() != "EOF":
        orbit_set.warnings.append(
            f"it has no EOF line, so it may be cut short; it ends {format_utc(epochs_s[-1])}"
        )
    return orbit_set


def _constellation(
    samples: dict[str, list[list[float]]], epochs_s: list[float], announced: int
) -> OrbitSet:
    span_s = (epochs_s[0], epochs_s[-1])
    interval_s = float(np.median(np.diff(epochs_s)))
    tables = {
        name: np.array(rows)
        for name, rows in samples.items()
        if name[0] in SYSTEMS and len(rows) >= _POINTS
    }
    satellites = [
        Satellite(name, SampledOrbit(table[:, 0], table[:, 1:], span_s, interval_s), table[:, 0])
        for name, table in tables.items()
    ]
    warnings = []
    if unread := [name for name in samples if name not in tables]:
        warnings.append(
            f"not read, for too few positions or no navigation system: {listing(unread)}"
        )
    if announced != len(epochs_s):
        warnings.append(
            f"the header announces {announced} epochs, but the file holds {len(epochs_s)}"
        )
    return OrbitSet("SP3 precise orbit", satellites, epochs_s[0], warnings)


def _epoch_s(line: str, scale: str, where: str) -> float:
    try:
        year, month, day, hour, minute, second = line[1:].split()
        moment = datetime(int(year), int(month), int(day), int(hour), int(minute)) + timedelta(
            seconds=float(second)
        )
    except (ValueError, OverflowError):
        raise AlmanacError(f"{where}: the epoch is unreadable; the file is corrupt") from None
    if scale == "UTC":
        return gps_from_utc(moment)
    if scale not in _GPS_MINUS_SCALE_S:
        raise AlmanacError(f"the time system {scale} is not read; use a file in GPS time or UTC")
    return calendar_seconds(moment) + _GPS_MINUS_SCALE_S[scale]


def _sample(line: str, where: str) -> tuple[str, list[float]]:
    name = line[1:2].replace(" ", "G") + line[2:4].replace(" ", "0")
    if not re.fullmatch(r"[A-Z]\d\d", name) or len(line) < 46:
        raise AlmanacError(f"{where}: the position record is corrupt or cut short")
    position_m = [1e3 * number(line[at : at + 14], where) for at in (4, 18, 32)]
    if (
        name[0] in SYSTEMS
        and any(position_m)
        and not 2e7 < sum(x * x for x in position_m) ** 0.5 < 5e7
    ):
        raise AlmanacError(f"{where}: the position is impossible for a navigation satellite")
    return name, position_m
