"""Read YUMA almanacs, the labelled text in which NAVCEN publishes the GPS constellation each day.

Other providers use the layout for QZSS, Galileo, GLONASS and BeiDou, each with its own numbering and week.
"""

import re
from dataclasses import dataclass, field
from math import pi

from almanacs.errors import AlmanacError
from almanacs.fields import number, numbered_lines, whole_number
from almanacs.formats.almanac_records import Record, almanac
from almanacs.kepler import Elements, check_elements
from almanacs.satellites import OrbitSet, check_count
from almanacs.systems import (
    SYSTEMS,
    is_beidou_geostationary,
    is_geosynchronous,
    name_from_prn,
    system_at_radius,
)
from almanacs.timescales import GPS_MINUS_BEIDOU_S, WEEK_S
from almanacs.weeks import EraHints

_LABELS = {  # matched against the label's letters and digits, in lower case
    "ID": r"(id|prn)$",
    "Health": r"health",
    "Eccentricity": r"ecc",
    "Time of Applicability": r"timeofapp|toa",
    "Orbital Inclination": r"(orbital)?inc",
    "Rate of Right Ascen": r"rateof",
    "SQRT(A)": r"sqrt|squareroot",
    "Right Ascen at Week": r"rightasc|raat",
    "Argument of Perigee": r"arg",
    "Mean Anom": r"meananom",
    "Af0": r"af0",
    "Af1": r"af1",
    "week": r"(gps)?week",
}
# MAAST numbers all systems in one series.
_MAAST_IDS = {
    "R": (38, 74),
    "E": (75, 119),
    "C": (174, 236),
}
_BEIDOU_FIRST_WEEK = 1356
_GALILEO_FIRST_WEEK = 1024
_GALILEO_FIRST_LAUNCH_WEEK = 1658
_OFFSET_BELOW_RAD = 0.3


@dataclass
class _Block:
    line: int
    heading_week: int | None = None
    values: dict[str, float] = field(default_factory=dict)

    @property
    def where(self) -> str:
        return f"the record at line {self.line}"

    @property
    def system(self) -> str | None:
        return system_at_radius(self.values["SQRT(A)"] ** 2, self.values["Eccentricity"])


def read(text: str, hints: EraHints) -> OrbitSet:
    """A YUMA almanac, with its week settled by the hints."""
    blocks = _blocks(text)
    for block in blocks:
        _check_complete(block)
    has_beidou = any(block.system == "C" for block in blocks)
    return almanac("YUMA almanac", [_record(block, has_beidou) for block in blocks], hints)


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    for index, line in numbered_lines(text):
        label, colon, value = line.partition(":")
        letters = re.sub(r"[^a-z0-9]", "", label.lower())
        key = next(
            (key for key, pattern in _LABELS.items() if colon and re.match(pattern, letters)), None
        )
        if line.lstrip().startswith("*"):
            if (week := re.search(r"week\s*(\d+)", line, re.IGNORECASE)) or (
                blocks and line.strip("* ")
            ):
                blocks.append(_Block(index, int(week[1]) if week else None))
        elif key is not None:
            if not blocks or key in blocks[-1].values:
                blocks.append(_Block(index))
            whole = key in ("ID", "Health", "week")
            where = f"line {index}, {key}"
            blocks[-1].values[key] = (
                whole_number(value, where, 9999) if whole else number(value, where)
            )
        elif blocks and not line.lstrip().startswith("#"):
            raise AlmanacError(
                f"line {index}: {line.strip()[:40]!r} is not YUMA; the file is corrupt or cut short"
            )
        check_count(len(blocks))
    return blocks


def _check_complete(block: _Block) -> None:
    if missing := [key for key in _LABELS if key not in block.values]:
        raise AlmanacError(
            f"{block.where} lacks {', '.join(missing)}; the file is corrupt or cut short"
        )
    week = int(block.values["week"])
    if block.heading_week is not None and (block.heading_week - week) % 1024:
        raise AlmanacError(
            f"{block.where} is headed week {block.heading_week} but says week {week}; the file is corrupt or cut short"
        )


def _name(block: _Block, has_beidou: bool) -> str:
    """The orbit's size tells the system, since headings and ID series vary."""
    identity = int(block.values["ID"])
    system = block.system
    if is_geosynchronous(block.values["SQRT(A)"] ** 2):
        if has_beidou and (identity <= 63 or 174 <= identity < 193):
            system = "C"
        elif identity >= 120 and (name := name_from_prn(identity)):
            return name
    if system in _MAAST_IDS and _MAAST_IDS[system][0] <= identity <= _MAAST_IDS[system][1]:
        identity -= _MAAST_IDS[system][0] - 1
    if system is None or not 1 <= identity <= 63:
        raise AlmanacError(
            f"{block.where}: ID {identity} with SQRT(A) {block.values['SQRT(A)']:g} fits no navigation system"
        )
    return f"{system}{identity:02d}"


def _record(block: _Block, has_beidou: bool) -> Record:
    values = block.values
    week = int(values["week"])
    toa_s = values["Time of Applicability"]
    keys = (
        "SQRT(A)",
        "Eccentricity",
        "Orbital Inclination",
        "Right Ascen at Week",
        "Rate of Right Ascen",
    )
    numbers = [values[key] for key in (*keys, "Argument of Perigee", "Mean Anom")]
    elements = Elements(week * WEEK_S + toa_s, toa_s, *numbers)
    check_elements(elements, block.where)
    name = _name(block, has_beidou)
    rolled_over = week < 1024
    if name[0] == "C" and values["ID"] <= 63 and week < _BEIDOU_FIRST_WEEK:
        epoch_s = elements.epoch_s + _BEIDOU_FIRST_WEEK * WEEK_S + GPS_MINUS_BEIDOU_S
        elements = elements._replace(epoch_s=epoch_s)
        rolled_over = False
    if name[0] == "E" and 1024 <= week < _GALILEO_FIRST_LAUNCH_WEEK:
        elements = elements._replace(epoch_s=elements.epoch_s + _GALILEO_FIRST_WEEK * WEEK_S)
    if elements.i0 < _OFFSET_BELOW_RAD:
        if name[0] == "C" and values["ID"] <= 63 and not is_beidou_geostationary(int(name[1:])):
            elements = elements._replace(i0=elements.i0 + 0.3 * pi)
        elif block.system:
            raise AlmanacError(
                f"{block.where}: inclination {elements.i0:g} is impossible for {SYSTEMS[name[0]].name}; "
                "YUMA needs the whole inclination in radians, not an offset"
            )
    return Record(name, elements, int(values["Health"]), rolled_over, block.where)
