"""The Galileo service centre's XML almanac: offsets from the nominal orbit, semicircles and a two-bit week."""

from math import pi, radians, sqrt

from almanacs.errors import AlmanacError
from almanacs.fields import leaves, number, parse_xml, whole_number
from almanacs.formats.almanac_records import Record, almanac
from almanacs.kepler import Elements
from almanacs.satellites import OrbitSet
from almanacs.timescales import WEEK_S, parse_time
from almanacs.weeks import EraHints, nearest_era


def read(text: str) -> OrbitSet:
    """The service centre's almanac."""
    root = parse_xml(text)
    issued = root.findtext(".//issueDate")
    if not issued:
        raise AlmanacError("there is no issueDate, which the two-bit week needs")
    entries = enumerate(root.iter("svAlmanac"), 1)
    records = [
        _record(leaves(entry), parse_time(issued), f"svAlmanac {index}") for index, entry in entries
    ]
    return almanac("Galileo XML almanac", records, EraHints())


def _record(fields: dict[str, str], issued_s: float, where: str) -> Record:
    def value(key: str) -> float:
        return number(fields.get(key, ""), f"{where}, {key}")

    statuses = [key for key in fields if key.startswith("status")]
    if not statuses:
        raise AlmanacError(f"{where} has no signal status")
    elements = Elements(
        nearest_era(value("wna") * WEEK_S + value("t0a"), issued_s, 4 * WEEK_S),
        value("t0a"),
        sqrt(29_600e3) + value("aSqRoot"),
        value("ecc"),
        radians(56) + pi * value("deltai"),
        *(pi * value(key) for key in ("omega0", "omegaDot", "w", "m0")),
    )
    name = f"E{whole_number(fields.get('SVID', ''), f'{where}, SVID', 63):02d}"
    return Record(name, elements, int(any(value(key) for key in statuses)), False, where)
