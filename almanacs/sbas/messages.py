"""The fields of each message type, as tables with a row for each satellite, point or message."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from almanacs.sbas.frames import Ints, Stream
from almanacs.sbas.timeline import pick
from almanacs.timescales import Floats

Table = dict[str, Ints]  # columns of one length, in order of their "tag_s"

PROVIDERS = {
    0: "WAAS",
    1: "EGNOS",
    2: "MSAS",
    3: "GAGAN",
    4: "SDCM",
    5: "BDSBAS",
    6: "KASS",
    8: "SouthPAN",
}
SLOTS = 51
_DEGRADATION = {  # of type 10: offset, width and unit
    "b_rrc": (14, 10, 0.002),
    "c_ltc_lsb": (24, 10, 0.002),
    "c_ltc_v1": (34, 10, 5e-5),
    "i_ltc_v1": (44, 9, 1),
    "c_ltc_v0": (53, 10, 0.002),
    "i_ltc_v0": (63, 9, 1),
    "c_iono_step": (107, 10, 0.001),
    "i_iono": (117, 9, 1),
    "c_iono_ramp": (126, 10, 5e-6),
    "rss_udre": (136, 1, 1),
    "rss_iono": (137, 1, 1),
    "c_covariance": (138, 7, 0.1),
}
_DELTA_UDRE = (1, 1.1, 1.25, 1.5, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 100)


def where(table: Table, kept: NDArray[np.bool_] | Ints) -> Table:
    """These rows of a table."""
    return {name: column[kept] for name, column in table.items()}


def joined(parts: list[Table]) -> Table:
    """Tables with the same columns as one, in order of time."""
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return where(table, np.argsort(table["tag_s"], kind="stable"))


def as_tested(stream: Stream) -> Stream:
    """For a system on test: a type 0 with a body is read as type 2, and an empty one as a null message."""
    frames = stream.frames.copy()
    is_alarm = stream.types == 0
    has_body = frames[:, 2:28].any(1) | (frames[:, 1] & 0x03 > 0)
    frames[is_alarm, 1] |= np.where(has_body[is_alarm], 2, 63).astype(np.uint8) << 2
    return Stream(stream.tags_s, frames)


class FastCorrections:
    """Types 2 to 5 and 24, and the integrity messages of type 6, which are decoded a slot at a time."""

    def __init__(self, stream: Stream) -> None:
        self._blocks = [stream.of_type(block + 2) for block in range(4)]
        self._mixed = stream.of_type(24)
        self._integrity = stream.of_type(6)
        fast = stream.of_type(2, 3, 4, 5, 24)
        iodps = np.where(fast.types == 24, fast.field(110, 2), fast.field(16, 2))
        # Type 6 has no IODP, and takes that of the last fast correction.
        self._integrity_iodps = pick(
            iodps, np.searchsorted(fast.tags_s, self._integrity.tags_s) - 1, -1
        )

    def corrections(self, slot: int) -> Table:
        """Columns iodp, iodf and udrei, for a slot counted from 0."""
        block, place = divmod(slot, 13)
        own = self._blocks[block]
        mixed = self._mixed.only((self._mixed.field(112, 2) == block) & (place < 6))
        return joined(
            [
                {
                    "tag_s": own.tags_s,
                    "iodp": own.field(16, 2),
                    "iodf": own.field(14, 2),
                    "udrei": own.field(174 + 4 * place, 4),
                },
                {
                    "tag_s": mixed.tags_s,
                    "iodp": mixed.field(110, 2),
                    "iodf": mixed.field(114, 2),
                    "udrei": mixed.field(86 + 4 * place, 4),
                },
            ]
        )

    def integrity(self, slot: int) -> Table:
        """The same columns, from type 6."""
        return {
            "tag_s": self._integrity.tags_s,
            "iodp": self._integrity_iodps,
            "iodf": self._integrity.field(14 + 2 * (slot // 13), 2),
            "udrei": self._integrity.field(22 + 4 * slot, 4),
        }


def fast_degradation(stream: Stream, slots: int) -> Table:
    """Type 7, for a mask of so many slots: columns slot, iodp, latency_s, index and the mask's highest_index."""
    indices = [stream.field(22 + 4 * slot, 4) for slot in range(max(slots, 1))]
    shared = {
        "tag_s": stream.tags_s,
        "iodp": stream.field(18, 2),
        "latency_s": stream.field(14, 4),
        "highest_index": np.max(indices, axis=0),
    }
    return joined(
        [
            shared | {"slot": np.full(len(stream), slot), "index": own}
            for slot, own in enumerate(indices)
        ]
    )


def long_term(stream: Stream) -> Table:
    """Types 24 and 25: columns slot (from 0), iodp, velocity_code and t0_s (of the day)."""
    parts = []
    for messages, half in ((stream.of_type(25), 14), (stream.of_type(24, 25), 120)):
        for code, slot_at, iodp_at in ((0, 1, 103), (0, 52, 103), (1, 1, 104)):
            own = messages.only(messages.field(half, 1) == code)
            parts.append(
                {
                    "tag_s": own.tags_s,
                    "slot": own.field(half + slot_at, 6) - 1,
                    "iodp": own.field(half + iodp_at, 2),
                    "velocity_code": own.field(half, 1),
                    "t0_s": 16 * own.field(half + 91, 13),
                }
            )
    return joined(parts)


def degradation(stream: Stream) -> tuple[Ints, dict[str, Floats]]:
    """Type 10: its tags, and its parameters in metres and seconds."""
    own = stream.of_type(10)
    values: dict[str, Floats] = {
        name: own.field(offset, width).astype(np.float64) * unit
        for name, (offset, width, unit) in _DEGRADATION.items()
    }
    for name in ("i_ltc_v0", "i_iono"):
        values[name] = np.maximum(values[name], 1.0)
    return own.tags_s, values


def covariances(stream: Stream) -> tuple[Table, Floats]:
    """Type 28: columns slot, iodp, exponent and row, and by that row the upper triangular factor R."""
    own = stream.of_type(28)
    parts = []
    factors = []
    for half, at in enumerate((16, 121)):
        exponent = own.field(at + 6, 3) - 5
        factor = np.zeros((len(own), 4, 4))
        for index in range(4):
            factor[:, index, index] = own.field(at + 9 + 9 * index, 9)
        for index, (row, column) in enumerate(zip(*np.triu_indices(4, 1), strict=True)):
            factor[:, row, column] = own.signed(at + 45 + 10 * index, 10)
        factors.append(factor * 2.0 ** exponent[:, None, None])
        rows = half * len(own) + np.arange(len(own))
        parts.append(
            {
                "tag_s": own.tags_s,
                "slot": own.field(at, 6) - 1,
                "iodp": own.field(14, 2),
                "exponent": exponent,
                "row": rows,
            }
        )
    return joined(parts), np.concatenate(factors)


class Region(NamedTuple):
    """Of type 27. Corners are in degrees; the factors multiply sigma_UDRE."""

    lat1: int
    lon1: int
    lat2: int
    lon2: int
    is_rectangle: bool
    priority: int
    inside: float
    outside: float


def regions(message: Stream) -> list[Region]:
    """Of a stream that holds one message of type 27. One without regions still has its outside factor."""
    priority = int(message.field(26, 2)[0])
    inside, outside = (float(_DELTA_UDRE[message.field(offset, 4)[0]]) for offset in (28, 32))
    found = []
    for at in range(36, 36 + 35 * min(int(message.field(23, 3)[0]), 5), 35):
        lat1, lon1, lat2, lon2 = (
            int(message.signed(at + offset, width)[0])
            for offset, width in ((0, 8), (8, 9), (17, 8), (25, 9))
        )
        found.append(
            Region(
                lat1,
                lon1,
                lat2,
                lon2,
                bool(message.field(at + 34, 1)[0]),
                priority,
                inside,
                outside,
            )
        )
    return found or [Region(90, 0, 90, 0, True, 0, outside, outside)]


def geo_positions(stream: Stream, prn: int) -> tuple[Ints, Floats]:
    """Tags and Earth-fixed metres, from type 9 or else from the satellite's own entries in type 17."""
    own = stream.of_type(9)
    sources = [
        (
            own.tags_s,
            np.c_[own.signed(39, 30) * 0.08, own.signed(69, 30) * 0.08, own.signed(99, 25) * 0.4],
        )
    ]
    for at in (14, 81, 148):
        own = stream.of_type(17)
        own = own.only(own.field(at + 2, 8) == prn)
        coarse = np.c_[
            own.signed(at + 18, 15), own.signed(at + 33, 15), own.signed(at + 48, 9) * 10
        ]
        sources.append((own.tags_s, 2600.0 * coarse))
    for tags_s, positions_m in sources:
        if (is_possible := np.abs(np.linalg.norm(positions_m, axis=1) - 42_164e3) < 1000e3).any():
            return tags_s[is_possible], positions_m[is_possible]
    return np.zeros(0, np.int64), np.zeros((0, 3))


def provider(stream: Stream, prn: int) -> str:
    """The system's name by type 17: its own entry's, else the commonest. Empty without one."""
    almanacs = stream.of_type(17)
    prns, codes = (
        np.concatenate([almanacs.field(at + offset, width) for at in (14, 81, 148)])
        for offset, width in ((2, 8), (10, 4))
    )
    for chosen in (codes[prns == prn], codes[prns > 0]):
        if len(chosen):
            code = int(np.bincount(chosen).argmax())
            return PROVIDERS.get(code, f"provider {code}")
    return ""
