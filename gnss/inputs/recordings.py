"""Read recordings of SBAS messages from files and folders.

A recording may hold several geostationary satellites. A receiver listens to one at a time, so one must be chosen.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from almanacs.formats import sbas_logs, ubx
from almanacs.satellites import listing
from almanacs.sbas import messages
from almanacs.sbas.frames import Ints, Recording, Stream
from almanacs.sbas.state import is_on_test
from gnss.errors import InputError, blaming
from gnss.inputs.files import NotTextError, files_in, read_bytes, unpack
from gnss.inputs.notes import Notes

WARM_UP_S = 300  # for an empty receiver to hear every message; twice that if frames are lost
MAX_FRAMES = 4_000_000


@dataclass(frozen=True)
class Broadcast:
    """One geostationary satellite's frames."""

    prn: int
    stream: Stream
    bad_checksums: int
    unverified: int

    @cached_property
    def system(self) -> str:
        return messages.provider(self.stream, self.prn)

    @cached_property
    def is_on_test(self) -> bool:
        return is_on_test(self.stream)

    @property
    def title(self) -> str:
        return f"{self.system} PRN {self.prn}".strip()

    @property
    def first_s(self) -> int:
        return int(self.stream.tags_s[0])

    @property
    def end_s(self) -> int:
        """The first second at which all of it has been heard."""
        return int(self.stream.tags_s[-1]) + 1

    @property
    def missed(self) -> Ints:
        """The number of frames lost after each."""
        return np.diff(self.stream.tags_s) - 1

    @property
    def ready_s(self) -> int:
        """The end of the warm-up."""
        is_whole = (self.stream.tags_s < self.first_s + WARM_UP_S).sum() == WARM_UP_S
        return self.first_s + (WARM_UP_S if is_whole else 2 * WARM_UP_S)


class _NoFramesError(sbas_logs.NoRecordingError):
    pass


def _check_count(files: Iterable[Path]) -> None:
    """Counting is some fifty times quicker than reading, so too long a recording is refused at once."""
    count = 0
    for file in files:
        with blaming(file):
            content = unpack(read_bytes(file))
        count += (ubx if ubx.is_ubx(content) else sbas_logs).count_frames(content)
        if count > MAX_FRAMES:
            raise InputError(
                f"the recordings hold more than the limit of {MAX_FRAMES:,} frames; give fewer files"
            )


def _read(name: str, content: bytes, notes: Notes) -> tuple[Recording, list[str]]:
    if ubx.is_ubx(content):
        recording, findings = ubx.read(content)
    else:
        recording, findings = sbas_logs.read(notes.decode(name, content))
    if not recording.tags_s:
        counts = (
            f"{recording.bad_checksums.total():,} fail their checksum, and {recording.other_signals:,} are of other "
            "signals"
        )
        raise _NoFramesError(
            "; ".join([f"it holds no SBAS L1 frame that can be used ({counts})", *findings])
        )
    return recording, findings


def read_broadcasts(files: Iterable[str], notes: Notes) -> list[Broadcast]:
    """One for each geostationary satellite. Files and folders may come in any order, and may overlap."""
    found = [file for path in files for file in files_in(path, "recording")]
    if len(found) > 1:  # one file within the limit of size cannot hold too many
        _check_count(file for file, _ in found)
    whole = Recording()
    unused = []
    for file, is_named in found:
        with blaming(file):
            content = unpack(notes.read_bytes(file))
            try:
                recording, findings = _read(file.name, content, notes)
            except (sbas_logs.NoRecordingError, NotTextError) as error:
                if len(found) == 1 or (
                    is_named and content.strip() and not isinstance(error, _NoFramesError)
                ):
                    raise
                unused.append(f"{file.name} ({str(error).partition(' (')[0]})")
                continue
            for finding in findings + whole.extend(recording):
                notes.warn(f"{file.name}: {finding}")
    if not whole.tags_s:
        raise InputError(f"no file holds an SBAS frame: {listing(unused)}")
    if unused:
        notes.warn(f"passed over: {listing(unused)}")
    return [
        Broadcast(prn, stream, whole.bad_checksums[prn], whole.unverified[prn])
        for prn, stream in whole.streams().items()
    ]


def open_broadcast(
    files: Iterable[str], geo: int | None, test_mode: bool, notes: Notes
) -> Broadcast:
    """The one stream that is meant. Streams are never merged, since each has its own issues of data."""
    broadcasts = read_broadcasts(files, notes)
    held = listing(broadcast.title for broadcast in broadcasts)
    chosen = [broadcast for broadcast in broadcasts if geo in (None, broadcast.prn)]
    if not chosen:
        raise InputError(f"the recording has no PRN {geo}; it holds {held}", "geo")
    if len(chosen) > 1:
        raise InputError(
            f"the recording holds several satellites ({held}); choose one with --geo PRN", "geo"
        )
    (broadcast,) = chosen
    alarms = len(broadcast.stream.of_type(0))
    if broadcast.is_on_test and not test_mode:
        raise InputError(
            f"{broadcast.title} says 'do not use' throughout (message type 0), as a system on test does, so no "
            "aircraft may use it; add --test-mode to see what it would give",
            "test_mode",
        )
    if test_mode and alarms:
        notes.warn(
            f"{broadcast.title} is read in test mode: it says 'do not use', so this is not a certified service"
        )
    elif test_mode:
        notes.warn(f"test_mode has no effect, as {broadcast.title} never says 'do not use'")
    elif alarms:
        notes.warn(
            f"{broadcast.title} says 'do not use' in {alarms:,} frames; each ends the service and drops its data"
        )
    if broadcast.bad_checksums:
        notes.warn(
            f"{broadcast.bad_checksums:,} frames of {broadcast.title} fail their checksum and are skipped"
        )
    if broadcast.unverified:
        notes.assume(
            "The recording's format keeps no whole checksum, so its frames are taken as the logger checked them."
        )
    if broadcast.ready_s >= broadcast.end_s:
        raise InputError(
            f"the recording lasts {broadcast.end_s - broadcast.first_s} s, but a receiver needs "
            f"{broadcast.ready_s - broadcast.first_s} s to hear every message; give a longer one"
        )
    return broadcast
