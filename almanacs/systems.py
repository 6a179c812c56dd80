"""The satellite navigation systems, and the names of their satellites.

A satellite is named as in RINEX, by its system's letter and its number: G05 is GPS PRN 5, and E11 is Galileo's 11.
"""

import re
from dataclasses import dataclass
from typing import Any

GEOSYNCHRONOUS_M = 42_164e3


@dataclass(frozen=True)
class System:
    name: str
    clock: str  # the letter of the system whose receiver clock it shares
    radius_m: float
    mu_m3_s2: float = 3.986005e14
    earth_rate_rad_s: float = 7.2921151467e-5


SYSTEMS = {
    "G": System("GPS", "G", 26_560e3),
    "E": System("Galileo", "E", 29_600e3, 3.986004418e14),
    "R": System("GLONASS", "R", 25_508e3, 3.9860044e14, 7.292115e-5),
    "C": System("BeiDou", "C", 27_906e3, 3.986004418e14, 7.292115e-5),
    "J": System("QZSS", "G", GEOSYNCHRONOUS_M),
    "I": System("NavIC", "I", GEOSYNCHRONOUS_M),
    "S": System("SBAS", "G", GEOSYNCHRONOUS_M),
}


def is_geosynchronous(radius_m: Any) -> Any:
    """For one semi-major axis, or an array of them."""
    return abs(radius_m / GEOSYNCHRONOUS_M - 1) < 0.02


def system_at_radius(radius_m: float, eccentricity: float) -> str | None:
    """The system whose medium orbits have this semi-major axis."""
    if eccentricity > 0.1 and abs(radius_m / 27_978e3 - 1) < 0.005:
        return "E"  # the two Galileo satellites left in eccentric orbits
    return next(
        (letter for letter in "GERC" if abs(radius_m / SYSTEMS[letter].radius_m - 1) < 0.018), None
    )


def is_beidou_geostationary(number: int) -> bool:
    """By its PRN."""
    return number <= 5 or number >= 59


def name_from_prn(prn: int) -> str | None:
    """The RINEX name of a PRN in the code family that GPS, SBAS and QZSS share."""
    for letter, first, last, offset in (
        ("G", 1, 63, 0),
        ("S", 120, 158, 100),
        ("J", 193, 202, 192),
    ):
        if first <= prn <= last:
            return f"{letter}{prn - offset:02d}"
    return None


def canonical_name(text: str) -> str | None:
    """G05 from "g5", "G05", "PRN 5" or "5"."""
    if found := re.fullmatch(r"([GERCJIS])\s*(\d{1,9})", text.strip().upper()):
        return f"{found[1]}{int(found[2]):02d}"
    found = re.fullmatch(r"(?:PRN)?[\s-]*(\d{1,3})", text.strip().upper())
    return name_from_prn(int(found[1])) if found else None


def name_order(name: str) -> tuple[int, int]:
    """Sorts RINEX names by system and then by number."""
    return list(SYSTEMS).index(name[0]), int(name[1:])
