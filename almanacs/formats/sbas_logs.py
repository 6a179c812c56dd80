"""SBAS frames logged as text: EMS, RTKLIB's .sbs, cssrlib's logs, and RINEX-B."""

import io
import re
from datetime import datetime
from functools import lru_cache

from almanacs.errors import AlmanacError
from almanacs.satellites import listing
from almanacs.sbas.frames import FRAME_BYTES, Recording, checksum
from almanacs.timescales import WEEK_S, calendar_seconds

_SHORT_BYTES = 29
_FRAME = re.compile(r"[0-9A-Fa-f]{58}(?:[0-9A-Fa-f]{6})?\s*$", re.MULTILINE)
_FAULTS = (ValueError, OverflowError, IndexError)


class NoRecordingError(AlmanacError):
    """The file is empty, or is something else altogether."""


def count_frames(content: bytes) -> int:
    """About how many a text log holds, without reading them."""
    return content.count(b" L1 " if b"RINEX VERSION" in content[:200] else b"\n")


def read(text: str) -> tuple[Recording, list[str]]:
    """The frames, and what the user should know about how they were read."""
    recording = Recording()
    head = text[:20_000].lstrip("\n")
    if re.match(r"\s*\d\.\d\d +B .*RINEX VERSION", head):
        unread = _read_rinex(text, recording)
    elif _FRAME.search(head):
        unread = _read_lines(text, recording)
    elif not text.strip():
        raise NoRecordingError("the file is empty")
    else:
        raise NoRecordingError(
            f"this is not an SBAS recording (it starts {head.strip()[:40]!r}); "
            "EMS, RTKLIB .sbs, cssrlib logs, RINEX-B and u-blox UBX are read"
        )
    return recording, [
        f"lines that could not be read are skipped: {listing(map(str, unread))}"
    ] if unread else []


@lru_cache(maxsize=64)
def _midnight_s(year: str, month: str, day: str) -> int:
    century = 0 if int(year) > 99 else 1900 if int(year) >= 80 else 2000
    return int(calendar_seconds(datetime(century + int(year), int(month), int(day))))


def _time_s(words: list[str]) -> float:
    """From year, month, day, hour, minute and second."""
    hour = int(words[3])
    minute = int(words[4])
    second = float(words[5])
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        raise ValueError("not a time of day")
    return _midnight_s(*words[:3]) + 3600 * hour + 60 * minute + second


def _week_time_s(week: str, second: str) -> float:
    if not 0 <= float(second) <= WEEK_S:
        raise ValueError("not a second of the week")
    return int(week) * WEEK_S + float(second)


def _read_lines(text: str, recording: Recording) -> list[int]:
    unread = []
    for number, line in enumerate(io.StringIO(text), 1):
        words = line.split()
        try:
            if words and not words[0].startswith(("#", "%")):
                _read_line(words, recording)
        except _FAULTS:
            unread.append(number)
    return unread


def _read_line(words: list[str], recording: Recording) -> None:
    frame = bytes.fromhex(words[-1])
    if len(frame) not in (_SHORT_BYTES, FRAME_BYTES):
        raise ValueError("not a frame")
    # Where a log has no band, an L5 frame shows in a stated type that its bits do not have.
    message_type = frame[1] >> 2
    if len(words) in (9, 11):  # EMS; its newer form adds a band and a length
        prn = words[0]
        time_s = _time_s(words[1:7])
        is_l1 = int(words[-2]) == message_type and (len(words) == 9 or "5" not in words[7])
    # RTKLIB
    elif len(words) == 6 and words[4] == ":":
        prn = words[2]
        time_s = _week_time_s(*words[:2])
        is_l1 = int(words[3]) == message_type
    elif len(words) == 6:  # cssrlib, with a band
        prn = words[2]
        time_s = _week_time_s(*words[:2])
        is_l1 = words[3] == "0"
    else:
        raise ValueError("not a known layout")
    if not is_l1:
        recording.other_signals += 1
    elif len(frame) == _SHORT_BYTES and frame[28] & 0x3F not in (0, checksum(frame) >> 18):
        recording.bad_checksums[int(prn)] += 1  # some loggers keep the checksum's first six bits
    else:
        recording.add(int(prn), round(time_s), frame)


def _read_rinex(text: str, recording: Recording) -> list[int]:
    if "END OF HEADER" not in text:
        raise AlmanacError("there is no END OF HEADER; the file is cut short")
    unread = []
    in_header = True
    heading: list[str] = []
    body: list[str] = []
    first = 0
    # The last closes the last record.
    for number, line in enumerate(io.StringIO(f"{text}\n0 0 0 0 0 0 0 L1 0"), 1):
        if in_header or "RINEX VERSION" in line:
            in_header = "END OF HEADER" not in line
        elif not re.search(r" L[15] ", line):
            body += line.split()
        else:
            try:
                if heading or body:
                    _add_record(heading, body, recording)
            except _FAULTS:
                unread.append(first)
            heading = line.split()
            body = []
            first = number
    return unread


def _add_record(heading: list[str], body: list[str], recording: Recording) -> None:
    """Its time is the arrival of the first bit."""
    frame = bytes.fromhex("".join(body[1 : FRAME_BYTES + 1]))
    if len(frame) != FRAME_BYTES:
        raise ValueError("not a frame")
    if heading[7] == "L1":
        recording.add(int(heading[0]), round(_time_s(heading[1:7]) + 0.9), frame)
    else:
        recording.other_signals += 1
