"""Read surveyed final approaches from ARINC 424 path point records, such as those of the FAA's CIFP file.

Each record carries the checksum (CRC) of its final approach segment (FAS) data block. The block is rebuilt from the
record's fields, and a record whose checksum then differs is never used.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from sites.errors import SiteError
from sites.geodesy import FOOT_M, ellipsoid
from sites.geoid import geoid_height_m
from sites.points import GlidePath, Site

_RECORD = re.compile(r"^[ST].{3}P.{7}P.*", re.MULTILINE)
_THROUGH_CRC = 123  # columns
_STEPS_A_DEGREE = 7_200_000  # of 0.0005 seconds of arc
_SIDES = {"": 0, "R": 1, "C": 2, "L": 3}


@dataclass(frozen=True)
class PathPoint:
    airport: str
    runway: str  # like 04L
    approach: str  # like R22LZ
    line: int
    text: str
    continuation: str = ""

    def _columns(self, first: int, last: int) -> str:
        return self.text[first - 1 : last]

    def _number(self, first: int, last: int) -> int:
        if not re.fullmatch(r"[-+]?\d+", field := self._columns(first, last)):
            raise SiteError(f"columns {first} to {last} hold {field!r}, which is not a number")
        return int(field)

    def _angle(self, first: int, last: int) -> int:
        """In 0.0001 seconds of arc."""
        sides = "NS" if last - first == 10 else "EW"
        found = re.fullmatch(
            rf"([{sides}])(\d{{2,3}})([0-5]\d)([0-5]\d{{5}})", self._columns(first, last)
        )
        if not found:
            raise SiteError(
                f"columns {first} to {last} hold {self._columns(first, last)!r}, which is not an angle"
            )
        size = (int(found[2]) * 60 + int(found[3])) * 600_000 + int(found[4])
        return -size if found[1] in "SW" else size

    @property
    def _corners(self) -> list[int]:
        """The latitude and longitude of the threshold, and then of the alignment point."""
        return [self._angle(*columns) for columns in ((38, 48), (49, 60), (71, 81), (82, 93))]

    @property
    def _is_metric(self) -> bool:
        return self._columns(109, 109) == "M"

    @property
    def block(self) -> bytes:
        """The FAS data block without its checksum: each field in turn, lowest bit first."""
        lat, lon, far_lat, far_lon = (round(angle / 5) for angle in self._corners)
        route = self._columns(28, 28).strip()
        if not (runway := re.fullmatch(r"(\d\d)([LCR]?)", self.runway)):
            raise SiteError(f"{self.runway!r} is not a runway")
        crossing = self._number(103, 108)
        fields = [
            (4, self._number(25, 26)),
            (4, self._number(29, 30)),
            (32, _packed(self._columns(7, 10))),
            (6, int(runway[1])),
            (2, _SIDES[runway[2]]),
            (3, self._number(37, 37)),
            (5, ord(route) & 31 if route else 0),
            (8, self._number(31, 32)),
            (32, _packed(self._columns(33, 36))),
            (32, lat),
            (32, lon),
            (16, self._number(61, 66) + 5120),
            (24, far_lat - lat),
            (24, far_lon - lon),
            (15, round(crossing / 5) if self._is_metric else crossing),
            (1, int(self._is_metric)),
            (16, self._number(67, 70)),
            (8, round((self._number(94, 98) - 8000) / 25)),
            (8, 255 if self._columns(99, 102).isspace() else round(self._number(99, 102) / 8)),
            (8, self._number(110, 112) // 2),
            (8, self._number(113, 115) // 2),
        ]
        packed = 0
        for width, value in reversed(fields):
            packed = packed << width | value & ((1 << width) - 1)
        return packed.to_bytes(36, "little")

    def check(self) -> None:
        """Refuse a record that is cut short, or whose checksum is not that of its fields."""
        if len(self.text) < _THROUGH_CRC:
            raise SiteError(f"it has only {len(self.text)} columns")
        computed = _crc()(self.block).to_bytes(4, "little").hex().upper()
        if computed != self._columns(116, 123).upper():
            raise SiteError(
                f"its fields give the CRC {computed}, but it states {self._columns(116, 123)}"
            )

    @property
    def has_glide_path(self) -> bool:
        """An LP approach has none: its vertical alert limit is 0."""
        return self._number(67, 70) > 0 and self._number(113, 115) > 0

    def site(self, name: str) -> Site:
        """Its landing threshold."""
        lat_deg, lon_deg, far_lat_deg, far_lon_deg = (
            angle / (5 * _STEPS_A_DEGREE) for angle in self._corners
        )
        course_deg = ellipsoid().inv(lon_deg, lat_deg, far_lon_deg, far_lat_deg)[0] % 360
        height_m = self._number(61, 66) / 10
        crossing_m = self._number(103, 108) * (0.01 if self._is_metric else 0.1 * FOOT_M)
        if re.fullmatch(r"[-+]\d{5}", orthometric := self.continuation[40:46]):
            sea_level_m = int(orthometric) / 10
        else:
            sea_level_m = height_m - geoid_height_m(lat_deg, lon_deg)
        path = GlidePath(self._number(67, 70) / 100, crossing_m, self.approach)
        return Site(
            name, lat_deg, lon_deg, height_m, course_deg, sea_level_m=sea_level_m, path=path
        )


def _packed(name: str) -> int:
    return int.from_bytes(bytes(ord(letter) & 63 for letter in name), "big")


@cache
def _crc() -> Callable[[bytes], int]:
    import anycrc

    return anycrc.CRC(width=32, poly=0x814141AB, init=0, refin=True, refout=True, xorout=0).calc  # type: ignore[no-any-return]


def read_path_points(text: str) -> dict[str, list[PathPoint]]:
    """By airport, not yet checked. Every other kind of record is passed over."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    primaries = []
    continuations = {}
    line = 1
    position = 0
    for found in _RECORD.finditer(text):
        line += text.count("\n", position, found.start())
        position = found.start()
        record = found[0].rstrip()
        if record[26:27] in ("0", "1", ""):
            primaries.append((line, record))
        else:
            continuations[record[:26]] = record
    if not primaries:
        raise SiteError(
            "it holds no ARINC 424 path point record (section P, subsection P); give the FAA's file FAACIFP18, or "
            "lines from it with their columns unchanged"
        )
    by_airport = defaultdict(list)
    for line, record in primaries:
        airport = record[6:10].strip()
        runway = record[19:24].strip().removeprefix("RW")
        by_airport[airport].append(
            PathPoint(
                airport,
                runway,
                record[13:19].strip(),
                line,
                record,
                continuations.get(record[:26], ""),
            )
        )
    return dict(by_airport)
