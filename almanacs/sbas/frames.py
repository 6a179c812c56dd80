"""The 250-bit frames of a recording, checked and sorted into one stream for each geostationary satellite."""

from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

FRAME_BYTES = 32  # the 250 bits and six zeros
PHASE_OF_PREAMBLE = {0x53: 1, 0x9A: 2, 0xC6: 0}  # a frame's tag, modulo 3
GEO_PRNS = range(120, 159)
_LAST_S = 220 * 365 * 86_400  # the year 2200


@cache
def _crc24q() -> Any:
    import anycrc

    return anycrc.CRC(width=24, poly=0x864CFB, init=0, refin=False, refout=False, xorout=0).calc


def checksum(frame: bytes) -> int:
    """The CRC-24Q of a frame's first 226 bits."""
    return int(_crc24q()((int.from_bytes(frame[:29]) >> 6).to_bytes(29)))


def is_intact(frame: bytes) -> bool:
    """Whether a whole frame ends in its own checksum."""
    return checksum(frame) == int.from_bytes(frame[28:]) >> 6 & 0xFFFFFF


@dataclass(frozen=True)
class Stream:
    """Frames in order of time. A tag is the GPS second at which a frame's last bit left the satellite."""

    tags_s: Ints
    frames: NDArray[np.uint8]  # by frame and byte

    def __len__(self) -> int:
        return len(self.tags_s)

    def field(self, offset: int, width: int) -> Ints:
        """An unsigned number of each frame. Bits count from 0, most significant first."""
        value = np.zeros(len(self), np.int64)
        for byte in range(offset // 8, (offset + width + 7) // 8):
            value = value << 8 | self.frames[:, byte]
        return value >> -(offset + width) % 8 & (1 << width) - 1

    def signed(self, offset: int, width: int) -> Ints:
        """Likewise, in two's complement."""
        value = self.field(offset, width)
        return value - (value >> width - 1 << width)

    def bits(self, offset: int, count: int) -> Bools:
        """By frame and bit."""
        return np.unpackbits(self.frames, axis=1)[:, offset : offset + count].astype(bool)

    @cached_property
    def types(self) -> Ints:
        return self.field(8, 6)

    def only(self, kept: Any) -> "Stream":
        return Stream(self.tags_s[kept], self.frames[kept])

    def of_type(self, *types: int) -> "Stream":
        return self.only(np.isin(self.types, types))


@dataclass
class Recording:
    """What the readers collect, from one file or several."""

    tags_s: dict[int, "array[int]"] = field(default_factory=lambda: defaultdict(lambda: array("q")))
    frames: dict[int, bytearray] = field(default_factory=lambda: defaultdict(bytearray))
    bad_checksums: Counter[int] = field(default_factory=Counter)  # by PRN
    # Frames whose format keeps no whole checksum.
    unverified: Counter[int] = field(default_factory=Counter)
    other_signals: int = 0  # frames of L5, or of satellites that are not SBAS

    def add(self, prn: int, tag_s: int, frame: bytes) -> None:
        """Keep a frame of 32 bytes if its checksum holds. One of 29 bytes has lost its checksum."""
        if prn not in GEO_PRNS or not 0 <= tag_s < _LAST_S:
            self.other_signals += 1
        elif len(frame) == FRAME_BYTES and not is_intact(frame):
            self.bad_checksums[prn] += 1
        elif frame[0] not in PHASE_OF_PREAMBLE:
            self.other_signals += 1
        else:
            self.unverified[prn] += len(frame) < FRAME_BYTES
            self.tags_s[prn].append(tag_s)
            self.frames[prn] += frame.ljust(FRAME_BYTES, b"\0")

    def streams(self) -> dict[int, Stream]:
        """By PRN. Of frames with one tag, the first stands."""
        streams = {}
        for prn in sorted(self.tags_s):
            frames = np.frombuffer(self.frames[prn], np.uint8).reshape(-1, FRAME_BYTES)
            tags_s, first = np.unique(np.array(self.tags_s[prn], np.int64), return_index=True)
            streams[prn] = Stream(tags_s, frames[first])
        return streams

    def extend(self, other: "Recording") -> list[str]:
        """Add one file's frames, with their tags moved to our convention. Returns what the user should know."""
        findings = []
        for prn, tags in other.tags_s.items():
            frames = np.frombuffer(other.frames[prn], np.uint8).reshape(-1, FRAME_BYTES)
            tags_s, kept, finding = _true_tags_s(np.array(tags, np.int64), frames[:, 0])
            if finding:
                findings.append(f"PRN {prn}: {finding}")
            self.tags_s[prn].extend(tags_s[kept].tolist())
            self.frames[prn] += frames[kept].tobytes()
        self.bad_checksums += other.bad_checksums
        self.unverified += other.unverified
        self.other_signals += other.other_signals
        return findings


def _true_tags_s(logged_s: Ints, preambles: NDArray[np.uint8]) -> tuple[Ints, Bools, str]:
    """Each frame's true second, which frames to keep, and what the user should know.

    The three preambles come in turn, so a frame's preamble gives its second to within a multiple of three. Most of a
    log is out by the same amount, which is its logger's convention. A step of the logger's clock moves some frames by
    one more second.
    """
    phases = np.select(
        [preambles == preamble for preamble in PHASE_OF_PREAMBLE], list(PHASE_OF_PREAMBLE.values())
    )
    usual_s = int(np.bincount((phases - logged_s + 1) % 3).argmax()) - 1
    slips_s = (phases - logged_s - usual_s + 1) % 3 - 1
    tags_s = logged_s + usual_s + slips_s
    if len(np.unique(tags_s)) < 0.9 * len(np.unique(logged_s)):
        finding = "its preambles do not follow its times, which may be a second or two out"
        return logged_s, np.ones(len(tags_s), bool), finding
    has_slipped = slips_s != 0
    # Where a frame in step already has that second, the other is most likely one of L5.
    is_rival = has_slipped & np.isin(tags_s, tags_s[~has_slipped])
    findings = []
    if moved := int((has_slipped & ~is_rival).sum()):
        findings.append(
            f"{moved:,} frames are logged a second out, and take the time that their preambles give"
        )
    if is_rival.any():
        findings.append(
            f"{is_rival.sum():,} frames are left out, as their preambles do not fit their times"
        )
    return tags_s, ~is_rival, "; ".join(findings)
