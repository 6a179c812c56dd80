"""Turn the records of an almanac into satellites, whichever format they came in.

An almanac dates its records by a week number that rolls over, so the true date must be settled here as well.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

from almanacs.errors import AlmanacError
from almanacs.kepler import Elements, almanac_satellite, check_elements
from almanacs.satellites import OrbitSet, Satellite, check_count
from almanacs.weeks import EraHints, nearest_era, resolve_era

_QZSS_UNUSED_SIGNAL = (
    1  # QZSS sets this health bit for a signal that a usable satellite does not send
)


@dataclass(frozen=True)
class Record:
    name: str
    elements: Elements
    health: int
    rolled_over: bool
    where: str


def is_healthy(name: str, health: int) -> bool:
    """By a satellite's broadcast health code. [RTKLIB] satexclude."""
    return (health & ~_QZSS_UNUSED_SIGNAL if name[0] == "J" else health) == 0


def almanac(
    format_name: str, records: list[Record], hints: EraHints, warnings: Sequence[str] = ()
) -> OrbitSet:
    """The records checked, and with their weeks settled."""
    check_count(len(records))
    rolled_s = [record.elements.epoch_s for record in records if record.rolled_over]
    anchor_s, rule = resolve_era(median_high(rolled_s), hints) if rolled_s else (0.0, "")
    satellites: dict[str, Satellite] = {}
    seen: dict[str, tuple[Elements, int]] = {}
    for record in records:
        check_elements(record.elements, record.where)
        if seen.setdefault(record.name, (record.elements, record.health)) != (
            record.elements,
            record.health,
        ):
            raise AlmanacError(
                f"{record.where}: a second, different record of {record.name}; keep one almanac"
            )
        elements = record.elements
        if record.rolled_over:
            elements = elements._replace(epoch_s=nearest_era(elements.epoch_s, anchor_s))
        satellites[record.name] = almanac_satellite(
            record.name, elements, is_healthy(record.name, record.health)
        )
    epoch_s = median_high(
        [float(satellite.epochs_s[0]) for satellite in satellites.values()] or [0.0]
    )
    return OrbitSet(format_name, list(satellites.values()), epoch_s, list(warnings), rule)
