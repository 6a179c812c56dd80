"""GPS time and UTC. Throughout the project an instant is GPS seconds since 1980-01-06."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from almanacs.errors import AlmanacError

Floats = NDArray[np.float64]

DAY_S = 86_400.0
WEEK_S = 604_800.0
GPS_ORIGIN = datetime(1980, 1, 6)
GPS_ORIGIN_JD = 2_444_244.5
TAI_MINUS_GPS_S = 19.0
GPS_MINUS_BEIDOU_S = 14.0


@cache
def skyfield_timescale() -> Any:
    """From the tables that skyfield ships, so that nothing is downloaded."""
    from skyfield.iokit import Loader

    return Loader(".", verbose=False).timescale(builtin=True)


@cache
def _leap_seconds() -> tuple[Floats, Floats]:
    """When each leap second took effect, in UTC calendar seconds, and GPS - UTC before, between and after."""
    scale = skyfield_timescale()
    offsets_s = np.asarray(scale.leap_offsets, float) - TAI_MINUS_GPS_S
    return (np.asarray(scale.leap_dates) - GPS_ORIGIN_JD) * DAY_S, np.r_[
        offsets_s[0] - 1, offsets_s
    ]


def calendar_seconds(moment: datetime) -> float:
    """Seconds since 1980-01-06 on the calendar of whichever scale `moment` is in."""
    return (moment - GPS_ORIGIN).total_seconds()


def gps_from_utc(moment: datetime) -> float:
    """A time without an offset is taken as UTC."""
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    steps_s, offsets_s = _leap_seconds()
    seconds = calendar_seconds(moment)
    return seconds + float(offsets_s[np.searchsorted(steps_s, seconds, "right")])


def utc_calendar_seconds(time_s: ArrayLike) -> Floats:
    """GPS seconds to seconds since 1980-01-06 on the UTC calendar."""
    steps_s, offsets_s = _leap_seconds()
    gps_s = np.asarray(time_s, float)
    return np.asarray(gps_s - offsets_s[np.searchsorted(steps_s + offsets_s[1:], gps_s, "right")])


def utc_from_gps(time_s: ArrayLike) -> NDArray[np.datetime64]:
    """GPS seconds to UTC instants, to the microsecond."""
    microseconds = np.round(utc_calendar_seconds(time_s) * 1e6).astype("timedelta64[us]")
    return np.asarray(np.datetime64(GPS_ORIGIN, "ns") + microseconds)


def gps_calendar(time_s: float) -> datetime:
    """GPS seconds as a date on the GPS calendar, without leap seconds."""
    return GPS_ORIGIN + timedelta(seconds=float(time_s))


def format_utc(time_s: float) -> str:
    """GPS seconds as UTC text, to the second."""
    return f"{gps_calendar(float(np.round(utc_calendar_seconds(time_s)))):%Y-%m-%d %H:%M:%S} UTC"


def parse_time(text: str) -> float:
    """ISO 8601: UTC unless it has an offset or ends in " GPS"."""
    body, scale = re.match(r"(.*?)\s*(GPST?|UTC)?$", text.strip().upper(), re.S).groups()  # type: ignore[union-attr]
    try:
        moment = datetime.fromisoformat(body)
    except ValueError:
        raise AlmanacError(
            f"{text!r} is not a time; write 2025-04-16T09:30 (UTC), 2025-04-16T18:30+09:00 or '2025-04-16T09:30 GPS'"
        ) from None
    if scale and moment.utcoffset():
        raise AlmanacError(f"{text!r} has both an offset and a time scale; keep one")
    if not datetime(1980, 1, 6) <= moment.replace(tzinfo=None) < datetime(2200, 1, 1):
        raise AlmanacError(f"{text!r} is outside 1980-01-06, when GPS time began, to 2199")
    is_gps = bool(scale) and scale.startswith("GPS")
    return calendar_seconds(moment.replace(tzinfo=None)) if is_gps else gps_from_utc(moment)
