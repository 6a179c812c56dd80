"""Satellites from mean element sets, which TLE and OMM files hold.

An element set names its object by a catalogue number and a free-text label, not by a PRN. So this works out which
navigation system each belongs to, sets debris and spent satellites aside, and propagates the rest with SGP4.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from almanacs.errors import AlmanacError
from almanacs.kepler import turn
from almanacs.satellites import OrbitSet, Satellite, listing, nearest
from almanacs.screening import MOST
from almanacs.systems import GEOSYNCHRONOUS_M, SYSTEMS, name_from_prn, system_at_radius
from almanacs.timescales import (
    DAY_S,
    GPS_ORIGIN_JD,
    TAI_MINUS_GPS_S,
    Floats,
    gps_calendar,
    gps_from_utc,
    skyfield_timescale,
    utc_calendar_seconds,
)

_TT_MINUS_TAI_S = 32.184
_TRANSFER_ECCENTRICITY = 0.25
_FAMILIES = {
    "G": r"\bGPS\b|NAVSTAR",
    "E": r"GALILEO|\bGSAT0\d{3}",
    "R": r"GLONASS",
    "C": r"BEIDOU|COMPASS",
    "J": r"\bQZS|MICHIBIKI",
    "I": r"IRNSS|\bNVS-",
    "S": r"WAAS|\(W\*|EGN|GAGAN|SDCM|MSAS|MTSAT|KASS|SOUTHPA|SBAS|LUCH|INMARSAT|EUTELSAT",
}
_NOT_A_SATELLITE = re.compile(
    r"R/B|\b(DEB|DEBRIS|AKM|PKM|COOLANT|ETALON|GIOVE|TBA|FREGAT|BREEZE|DUMMY)\b"
)
_TURNS_A_DAY = (0.9, 6.0)  # of anything in or on its way to a navigation orbit


@dataclass(frozen=True)
class ElementSet:
    label: str
    catalog: int
    model: Any  # an sgp4 Satrec
    where: str

    @property
    def epoch_s(self) -> float:
        days = self.model.jdsatepoch - GPS_ORIGIN_JD + self.model.jdsatepochF
        return gps_from_utc(gps_calendar(days * DAY_S))

    @property
    def radius_m(self) -> float:
        return float((SYSTEMS["G"].mu_m3_s2 / (self.model.no_kozai / 60) ** 2) ** (1 / 3))


@dataclass(frozen=True)
class Sgp4Orbit:
    """Each time uses the nearest set. Polar motion, some 50 m at this height, is left out."""

    sets: list[ElementSet]
    epochs_s: Floats

    def positions_m(self, times_s: Floats) -> Floats:
        origin = np.full(len(times_s), GPS_ORIGIN_JD)
        teme_km = np.empty((len(times_s), 3))
        utc_days = utc_calendar_seconds(times_s) / DAY_S
        chosen = nearest(self.epochs_s, times_s)
        for index in np.unique(chosen):
            at = chosen == index
            errors, teme_km[at], _ = self.sets[index].model.sgp4_array(origin[at], utc_days[at])
            if errors.any():
                raise AlmanacError(
                    f"{self.sets[index].where}: SGP4 cannot reach this date; use nearer elements"
                )
        x, y, z = teme_km.T * 1e3
        return np.stack(
            [*turn(x, y, -_sidereal_angle_rad(times_s.astype(float).tobytes())), z], axis=-1
        )


@lru_cache(maxsize=1)
def _sidereal_angle_rad(packed_times_s: bytes) -> Floats:
    """Every satellite of a study asks for the same times."""
    from skyfield.sgp4lib import theta_GMST1982

    days = (np.frombuffer(packed_times_s) + TAI_MINUS_GPS_S + _TT_MINUS_TAI_S) / DAY_S
    time = skyfield_timescale().tt_jd(np.full(len(days), GPS_ORIGIN_JD), days)
    return np.asarray(theta_GMST1982(time.whole, time.ut1_fraction)[0])


def check_set(elements: ElementSet) -> None:
    """Refuse elements that no orbit can have."""
    model = elements.model
    angles = (model.nodeo, model.argpo, model.mo)
    for name, possible in (
        ("mean motion", 0 < model.no_kozai < 0.08),
        ("eccentricity", 0 <= model.ecco < 1),
        ("inclination", 0 <= model.inclo <= np.pi),
        (
            "node, argument of perigee or mean anomaly",
            all(abs(angle) <= 2 * np.pi + 1e-9 for angle in angles),
        ),
    ):
        if not possible:
            raise AlmanacError(f"{elements.where}: the {name} is impossible; get the file again")
    if model.error or elements.radius_m * (1 - model.ecco) < 6_378e3:
        raise AlmanacError(
            f"{elements.where}: impossible elements, the orbit passes through the Earth"
        )


def may_navigate(label: str, turns_a_day: str | float) -> bool:
    """False for debris, rocket bodies and low orbits. An unreadable mean motion is left for the full check."""
    if _NOT_A_SATELLITE.search(label.upper()):
        return False
    try:
        return _TURNS_A_DAY[0] < float(turns_a_day) < _TURNS_A_DAY[1]
    except ValueError:
        return True


def identify(elements: ElementSet) -> str | None:
    """The RINEX name if the label holds one, else the system's letter and the catalog number."""
    label = elements.label.upper()
    if not may_navigate(label, elements.model.no_kozai * 720 / np.pi):
        return None
    if found := re.search(r"^([GERCJIS]\d\d)$|\((?:PRN )?([GERCJIS]\d\d)\)", label):
        return found[1] or found[2]
    system = next(
        (letter for letter, pattern in _FAMILIES.items() if re.search(pattern, label)), None
    )
    if found := re.search(r"PRN[ -]*(\d+)|^(1[2-5]\d)$", label):
        name = name_from_prn(int(found[1] or found[2]))
        if name and (name[0] != "G" or system in ("G", None)):
            return name
    if found := re.fullmatch(r"([GERCJIS])\d\d[A-Z]", label):
        system = found[1]
    if system is None and 0.8 < elements.model.inclo < 1.2:
        system = system_at_radius(elements.radius_m, elements.model.ecco)
    return system and f"{system}{elements.catalog:02d}"


def _off_station(name: str, elements: ElementSet) -> bool:
    stations_m = [SYSTEMS[name[0]].radius_m, *([GEOSYNCHRONOUS_M] if name[0] == "C" else [])]
    return all(abs(elements.radius_m - radius_m) > 50e3 for radius_m in stations_m)


def constellation_of(sets: list[ElementSet], format_name: str, others: list[str]) -> OrbitSet:
    """The navigation satellites among the sets. `others` names the objects already set aside."""
    histories: dict[int, list[ElementSet]] = defaultdict(list)
    for elements in sets:
        check_set(elements)
        histories[elements.catalog].append(elements)
    named: dict[str, list[ElementSet]] = {}
    findings: dict[str, list[str]] = defaultdict(list)
    unknown = list(others)
    for catalog, history in histories.items():
        history.sort(key=lambda elements: elements.epoch_s)
        name = identify(history[-1])
        if name is None:
            unknown.append(f"{history[-1].label} {catalog}".strip())
            continue
        if name in named:
            findings["two objects share a name"].append(
                f"{name} (the second is {name[0]}{catalog})"
            )
            name = f"{name[0]}{catalog}"
        named[name] = history
    if unknown:
        findings["not read, as they are not navigation satellites by name or orbit"] = unknown
    crowded = {
        letter: count
        for letter, count in Counter(name[0] for name in named).items()
        if count > MOST.get(letter, count)
    }
    satellites = [
        _satellite(name, history, name[0] in crowded, findings) for name, history in named.items()
    ]
    warnings = [f"{finding}: {listing(names)}" for finding, names in findings.items()]
    for letter, count in crowded.items():
        warnings.append(
            f"it lists {count} {SYSTEMS[letter].name} satellites, more than that system operates; retired ones that "
            "are still in the working orbit are counted, which flatters the result, so use an operational list"
        )
    newest_s = np.array([satellite.epochs_s[-1] for satellite in satellites] or [0.0])
    # The newest, but for a stray one.
    epoch_s = newest_s[newest_s <= np.median(newest_s) + 3 * DAY_S].max()
    return OrbitSet(format_name, satellites, float(round(epoch_s)), warnings)


def _satellite(
    name: str, history: list[ElementSet], has_retired: bool, findings: dict[str, list[str]]
) -> Satellite:
    newest = history[-1]
    health = None
    if newest.model.ecco > _TRANSFER_ECCENTRICITY:
        findings["still in a transfer orbit, so taken as unhealthy"].append(name)
        health = np.zeros(len(history), bool)
    elif _off_station(name, newest) and has_retired:
        findings["outside their system's working orbit, so taken as retired and unhealthy"].append(
            name
        )
        health = np.zeros(len(history), bool)
    elif _off_station(name, newest):
        findings[
            "outside their system's working orbit and perhaps retired, but counted unless excluded"
        ].append(name)
    if not newest.label:
        findings[
            "unnamed, so counted by their orbit alone, which a rocket body could share"
        ].append(name)
    epochs_s = np.array([elements.epoch_s for elements in history])
    return Satellite(
        name, Sgp4Orbit(history, epochs_s), epochs_s, health, newest.catalog, newest.label
    )
