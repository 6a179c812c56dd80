"""SBAS frames in a u-blox receiver's binary log. They carry no time, so they are counted from the last measurement."""

import re
import struct
from collections.abc import Iterator
from itertools import accumulate
from math import isfinite

from almanacs.errors import AlmanacError
from almanacs.sbas.frames import GEO_PRNS, PHASE_OF_PREAMBLE, Recording, is_intact
from almanacs.timescales import WEEK_S

_RAW = 0x10
_SFRB = 0x11
_SFRBX = 0x13
_RAWX = 0x15
_TIMEGPS = 0x20  # of class NAV; the others are of class RXM
# The start of a message that we read, with under 8 kB of payload.
_WANTED = re.compile(rb"\xb5\x62(?:\x02[\x10\x11\x13\x15]|\x01\x20).[\x00-\x1f]", re.DOTALL)
_ANY = re.compile(rb"\xb5\x62[\x01-\x0d].[\x00-\xff][\x00-\x1f]", re.DOTALL)
_SBAS = 1  # as a gnssId
_MOST_BROKEN = 10_000
_SLACK_S = 3  # by which counting frames may differ from the next measurement's time
_SHORT_COUNT_S = 10  # through which a lost frame cannot misdate the others by much


def is_ubx(content: bytes) -> bool:
    """A log may begin with text, or in the middle of a message."""
    return _ANY.search(content[:100_000]) is not None


def count_frames(content: bytes) -> int:
    """About how many SBAS frames a log holds, without reading them."""
    return len(re.findall(rb"\xb5\x62\x02(?:\x13..\x01|\x11...[\x78-\x9e])", content, re.DOTALL))


def _messages(content: bytes, broken: list[int]) -> Iterator[tuple[int, bytes]]:
    at = 0
    while found := _WANTED.search(content, at):
        end = found.end() + int.from_bytes(found[0][4:], "little")
        covered = content[found.start() + 2 : end]
        if content[end : end + 2] == bytes((sum(covered) & 0xFF, sum(accumulate(covered)) & 0xFF)):
            yield covered[1], covered[4:]
            at = end + 2
        else:
            broken.append(found.start())
            if len(broken) > _MOST_BROKEN:
                raise AlmanacError(f"more than {_MOST_BROKEN:,} of its UBX messages are damaged")
            at = found.start() + 1


def _frame(kind: int, payload: bytes) -> tuple[int, bytes] | None:
    """The PRN and the frame, if the message holds one of SBAS L1."""
    if kind == _SFRB and len(payload) == 42 and payload[1] in GEO_PRNS:
        words = struct.unpack_from("<8I", payload, 2)
        return payload[1], struct.pack(">8I", *words[:7], (words[7] & 0x3FFFFFF) << 6)
    if kind == _SFRBX and len(payload) >= 40 and (payload[0], payload[2]) == (_SBAS, 0):
        words = struct.unpack_from("<8I", payload, 8)
        return payload[1], struct.pack(">8I", *words[:7], words[7] & 0xFFFFFFC0)
    return None


def _time_s(kind: int, payload: bytes) -> int | None:
    """The GPS time of a measurement or of a navigation solution, if the receiver knew it."""
    if kind == _RAW and len(payload) >= 8:
        milliseconds, week = struct.unpack_from("<ih", payload)
        second = milliseconds / 1000
    elif kind == _RAWX and len(payload) >= 16:
        second, week = struct.unpack_from("<dH", payload)
    elif kind == _TIMEGPS and len(payload) >= 12 and payload[11] & 0b11 == 0b11:
        milliseconds, nanoseconds, week = struct.unpack_from("<Iih", payload)
        second = milliseconds / 1e3 + nanoseconds / 1e9
    else:
        return None
    return (
        round(week * WEEK_S + second)
        if week > 0 and isfinite(second) and abs(second) < 1e6
        else None
    )


def read(content: bytes) -> tuple[Recording, list[str]]:
    """The frames, and what the user should know about how they were read."""
    recording = Recording()
    broken: list[int] = []
    measured_s = None
    untimed = unconfirmed = 0
    latest: dict[int, tuple[int, bytes]] = {}  # the last frame of each PRN, and its tag
    for kind, payload in _messages(content, broken):
        if (time_s := _time_s(kind, payload)) is not None:
            for prn, (last_s, _) in list(latest.items()):
                if abs(last_s - time_s) > _SLACK_S:
                    unconfirmed += last_s > (measured_s or last_s) + _SHORT_COUNT_S
                    del latest[prn]
            measured_s = time_s
        elif found := _frame(kind, payload):
            prn, frame = found
            if measured_s is None:
                untimed += 1
                continue
            last_s, last_frame = latest.get(prn, (0, b""))
            if frame == last_frame and last_s >= measured_s - 1:  # from a second channel
                continue
            earliest_s = max(measured_s - 1, last_s + 1)
            tag_s = earliest_s + (PHASE_OF_PREAMBLE.get(frame[0], 0) - earliest_s) % 3
            recording.add(prn, tag_s, frame)
            if is_intact(frame):
                latest[prn] = tag_s, frame
    if untimed and not recording.tags_s:
        raise AlmanacError(
            "its SBAS frames have no time; log RXM-RAWX, RXM-RAW or NAV-TIMEGPS beside them"
        )
    counts = {
        "damaged UBX messages are skipped": len(broken),
        "frames come before the first message with a time, and are left out": untimed,
        "times the frames between two measurements do not add up, so some of their times may be early": unconfirmed,
    }
    return recording, [f"{count:,} {finding}" for finding, count in counts.items() if count]
