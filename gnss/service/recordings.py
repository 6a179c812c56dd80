"""The study behind `gnss sbas info`: which satellites a recording holds, for how long, and with what losses."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from almanacs.sbas import messages
from almanacs.timescales import utc_from_gps
from gnss.errors import blaming
from gnss.inputs.notes import Rows
from gnss.inputs.recordings import Broadcast, read_broadcasts
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import File, Several
from outputs.rows import Row, plain


class _Files(Settings):
    files: Annotated[Several[File], Field(min_length=1)]


def sbas_info(files: Any) -> Rows:
    """A row for each geostationary satellite in SBAS recordings: its system, period, messages and losses."""
    with blaming(field="files"):
        query, notes = load(_Files, None, {"files": files})
        rows = [_row(broadcast) for broadcast in read_broadcasts(query.files, notes)]
    notes.assume(
        "A frame is lost if the log has none for its second, or that one fails its checksum. Times are UTC."
    )
    return Rows(rows, notes)


def _row(broadcast: Broadcast) -> Row:
    _, positions_m = messages.geo_positions(broadcast.stream, broadcast.prn)
    types, counts = np.unique(broadcast.stream.types, return_counts=True)
    return {
        "prn": broadcast.prn,
        "system": broadcast.system or None,
        "longitude_deg": round(float(np.degrees(np.arctan2(*positions_m[-1, 1::-1]))), 1)
        if len(positions_m)
        else None,
        "on_test": bool(broadcast.is_on_test),
        "start": plain(utc_from_gps(broadcast.first_s)),
        "end": plain(utc_from_gps(broadcast.end_s)),
        "frames": len(broadcast.stream),
        "lost": int(broadcast.missed.sum()),
        "longest_gap_s": int(broadcast.missed.max(initial=0)),
        "bad_checksums": broadcast.bad_checksums,
        "messages": dict(zip(map(str, types.tolist()), counts.tolist(), strict=True)),
    }
