"""SBAS frames in a u-blox receiver's binary log. They carry no time, so the last measurement's is taken."""

import re
import struct
from collections.abc import Iterator
from itertools import accumulate
from math import isfinite

from almanacs.errors import AlmanacError
from almanacs.sbas.frames import GEO_PRNS, PHASE_OF_PREAMBLE, Recording, is_intact
from almanacs.timescales import WEEK_S

_RAW, _SFRB, _SFRBX, _RAWX = 0x10, 0x11, 0x13, 0x15
# The start of a message that we read, with under 8 kB of payload.
_WANTED = re.compile(rb"\xb5\x62\x02[\x10\x11\x13\x15].[\x00-\x1f]", re.DOTALL)
_ANY = re.compile(rb"\xb5\x62[\x01-\x0d].[\x00-\xff][\x00-\x1f]", re.DOTALL)
_SBAS = 1  # as a gnssId
_MOST_BROKEN = 10_000
_LONGEST_UNMEASURED_S = 60  # between measurements, through which frames are counted on


def is_ubx(content: bytes) -> bool:
    """A log may begin with text, or in the middle of a message."""
    return _ANY.search(content[:100_000]) is not None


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


def read(content: bytes) -> tuple[Recording, list[str]]:
    """The frames, and what the user should know about how they were read."""
    recording, broken = Recording(), list[int]()
    measured_s, untimed = None, 0
    latest: dict[int, tuple[int, bytes]] = {}  # by PRN
    for kind, payload in _messages(content, broken):
        if kind == _RAW and len(payload) >= 8:
            milliseconds, week = struct.unpack_from("<ih", payload)
            measured_s = round(week * WEEK_S + milliseconds / 1000) if week > 0 else None
        elif kind == _RAWX and len(payload) >= 16:
            second, week = struct.unpack_from("<dH", payload)
            measured_s = (
                round(week * WEEK_S + second)
                if week > 0 and isfinite(second) and abs(second) < 1e6
                else None
            )
        elif found := _frame(kind, payload):
            prn, frame = found
            if measured_s is None:
                untimed += 1
                continue
            last_s, last_frame = latest.get(prn, (0, b""))
            if frame == last_frame and last_s >= measured_s - 1:  # from a second channel
                continue
            earliest_s = measured_s - 1
            if earliest_s <= last_s < measured_s + _LONGEST_UNMEASURED_S:
                earliest_s = last_s + 1
            tag_s = earliest_s + (PHASE_OF_PREAMBLE.get(frame[0], 0) - earliest_s) % 3
            recording.add(prn, tag_s, frame)
            if is_intact(frame):
                latest[prn] = tag_s, frame
    if untimed and not recording.tags_s:
        raise AlmanacError("its SBAS frames have no time; log RXM-RAWX or RXM-RAW beside them")
    findings = [f"{len(broken):,} damaged UBX messages are skipped"] if broken else []
    return recording, findings
