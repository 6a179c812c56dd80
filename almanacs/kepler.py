"""Where a satellite is, from the Keplerian elements that it broadcasts, by the equations of [IS-GPS-200].

An almanac and an ephemeris use the same equations; the almanac only leaves the small corrections at zero.
"""

from dataclasses import dataclass
from math import isfinite, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from almanacs.errors import AlmanacError
from almanacs.satellites import Satellite, nearest
from almanacs.systems import SYSTEMS, System
from almanacs.timescales import Floats


class Elements(NamedTuple):
    """One record, in metres, radians and seconds. An almanac leaves the corrections at zero."""

    epoch_s: float
    second_of_week: float  # the same instant, in the system's own week
    sqrt_a: float
    e: float
    i0: float
    omega0: float
    omega_dot: float
    omega: float
    m0: float
    delta_n: float = 0.0
    i_dot: float = 0.0
    cuc: float = 0.0
    cus: float = 0.0
    crc: float = 0.0
    crs: float = 0.0
    cic: float = 0.0
    cis: float = 0.0


_TURNS_RAD = 20 * pi  # design almanacs leave whole turns in their angles
_POSSIBLE = {
    "second_of_week": ("time of applicability", 0, 604_800),
    "sqrt_a": ("square root of the semi-major axis", 4_900, 6_700),
    "e": ("eccentricity", 0, 0.25),
    "i0": ("inclination", -0.1, pi / 2),
    "omega0": ("longitude of the node", -_TURNS_RAD, _TURNS_RAD),
    "omega_dot": ("rate of the node", -1e-7, 1e-7),
    "omega": ("argument of perigee", -_TURNS_RAD, _TURNS_RAD),
    "m0": ("mean anomaly", -_TURNS_RAD, _TURNS_RAD),
    "delta_n": ("mean motion difference", -1e-7, 1e-7),
    "i_dot": ("rate of inclination", -1e-7, 1e-7),
    **{name: (name.capitalize(), -1e-3, 1e-3) for name in ("cuc", "cus", "cic", "cis")},
    **{name: (name.capitalize(), -1e4, 1e4) for name in ("crc", "crs")},
}


def check_elements(elements: Elements, where: str) -> None:
    """Refuse a value that no navigation satellite can have."""
    for key, (name, low, high) in _POSSIBLE.items():
        value = getattr(elements, key)
        if not (isfinite(value) and low <= value <= high):
            raise AlmanacError(
                f"{where}: {name} {value:g} is impossible for a navigation satellite ({low:.4g} to {high:.4g}); "
                "the file is corrupt, so get it again"
            )


def eccentric_anomaly(mean_anomaly: Floats, e: Floats) -> Floats:
    """Kepler's equation solved, in radians."""
    anomaly = mean_anomaly + e * np.sin(mean_anomaly)
    # Newton's steps to rounding error; e is at most 0.25.
    for _ in range(2 if e.max() < 0.025 else 4):
        anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean_anomaly) / (
            1 - e * np.cos(anomaly)
        )
    return anomaly


@dataclass(frozen=True)
class KeplerOrbit:
    """Each time uses the nearest record."""

    records: Floats  # one row of Elements for each
    system: System
    tilted: bool = False  # BeiDou's geostationary ephemerides use a frame tilted by 5 degrees

    @property
    def size_and_shape(self) -> tuple[float, float]:
        """The square root of the semi-major axis, and the eccentricity, of the first record."""
        elements = Elements(*self.records[0])
        return elements.sqrt_a, elements.e

    def positions_m(self, times_s: Floats) -> Floats:
        return self.positions_from_m(nearest(self.records[:, 0], times_s), times_s)

    def positions_from_m(self, record: NDArray[np.intp], times_s: Floats) -> Floats:
        """Each GPS time from the record of that index. [IS-GPS-200] Table 20-IV."""
        k = Elements(*(self.records[record] if len(self.records) > 1 else self.records).T)
        tk = times_s - k.epoch_s
        a = k.sqrt_a**2
        earth_rate = self.system.earth_rate_rad_s
        mean_anomaly = k.m0 + (np.sqrt(self.system.mu_m3_s2 / a**3) + k.delta_n) * tk
        anomaly = eccentric_anomaly(mean_anomaly, np.asarray(k.e))
        cosine = np.cos(anomaly)
        phi = np.arctan2(np.sqrt(1 - k.e**2) * np.sin(anomaly), cosine - k.e) + k.omega
        cos2 = np.cos(2 * phi)
        sin2 = np.sin(2 * phi)
        u = phi + k.cuc * cos2 + k.cus * sin2
        r = a * (1 - k.e * cosine) + k.crc * cos2 + k.crs * sin2
        i = k.i0 + k.i_dot * tk + k.cic * cos2 + k.cis * sin2
        node = k.omega0 + k.omega_dot * tk - earth_rate * k.second_of_week
        y, z = turn(r * np.sin(u), np.zeros_like(r), i)
        if not self.tilted:
            return np.stack([*turn(r * np.cos(u), y, node - earth_rate * tk), z], axis=-1)
        x, y = turn(r * np.cos(u), y, node)
        y, z = turn(y, z, np.radians(5.0))
        return np.stack([*turn(x, y, -earth_rate * tk), z], axis=-1)


def turn(x: Floats, y: Floats, angle_rad: Floats) -> tuple[Floats, Floats]:
    """Rotate points anticlockwise in their plane."""
    cos = np.cos(angle_rad)
    sin = np.sin(angle_rad)
    return x * cos - y * sin, x * sin + y * cos


def almanac_satellite(name: str, elements: Elements, healthy: bool, label: str = "") -> Satellite:
    """A satellite with one record."""
    orbit = KeplerOrbit(np.array([elements]), SYSTEMS[name[0]])
    return Satellite(name, orbit, np.array([elements.epoch_s]), np.array([healthy]), label=label)
