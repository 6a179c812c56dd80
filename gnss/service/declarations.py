"""What the provider of an SBAS has published: its geostationary satellites (GEOs), and the levels of service that it
has declared. A signal can be good enough for an approach that nobody is allowed to fly, so a verdict needs both.
"""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gnss.inputs.settings import Section
from gnss.inputs.values import Number
from reliability.arrays import Bools, Floats
from sites.countries import country_at
from sites.receivers import Receivers

Degrees = Annotated[Number, Field(ge=-180, le=180)]
Words = Annotated[str, Field(max_length=400)]
LEVEL_TITLES = {"lnav": "LNAV", "lpv": "LPV", "apv2": "APV-II", "lpv200": "LPV-200"}


class GeoSatellite(Section):
    prn: int
    longitude: Degrees
    state: Literal["operational", "test", "retired"]
    as_of: Words
    unchecked: bool = False

    def __str__(self) -> str:
        side = "west" if self.longitude < 0 else "east"
        doubt = ", unchecked" if self.unchecked else ""
        return f"PRN {self.prn} at {abs(self.longitude):g}° {side} ({self.state} as of {self.as_of}{doubt})"


def in_use(geos: list[GeoSatellite]) -> list[GeoSatellite]:
    """The operational ones. A system that has none is on test, and is judged by the GEOs that it tests."""
    operational = [geo for geo in geos if geo.state == "operational"]
    return operational or [geo for geo in geos if geo.state == "test"]


class Declaration(Section):
    certified: bool
    levels: tuple[Literal["lnav", "lpv", "apv2", "lpv200"], ...] = ()
    region: Words = ""
    countries: tuple[Words, ...] = ()  # ISO 3166 codes; none means any within the boxes
    boxes: tuple[tuple[Degrees, Degrees, Degrees, Degrees], ...] = ()  # west, south, east and north
    remark: Words = ""

    def in_boxes(self, lat_deg: Floats, lon_deg: Floats) -> Bools:
        inside = np.zeros(np.broadcast(lat_deg, lon_deg).shape, bool)
        for west, south, east, north in self.boxes:
            inside |= (
                ((lon_deg - west) % 360 <= east - west) & (lat_deg >= south) & (lat_deg <= north)
            )
        return inside

    def includes(self, lat_deg: float, lon_deg: float) -> bool:
        """Whether the place is in its region."""
        if not self.in_boxes(np.array(lat_deg), np.array(lon_deg)):
            return False
        return not self.countries or country_at(lat_deg, lon_deg) in self.countries

    def holds_at(self, level: str, receivers: Receivers) -> Bools:
        """Whether the level is declared at each place. The cells of a grid are tested against the boxes alone."""
        if not self.certified or level not in self.levels:
            return np.zeros(tuple(receivers.shape.values()), bool)
        if receivers.sites:
            return np.array([self.includes(site.lat_deg, site.lon_deg) for site in receivers.sites])
        coordinates = receivers.coordinates()
        return self.in_boxes(coordinates["lat"][1][:, None], coordinates["lon"][1])

    def lack(self, system: str, level: str) -> str:
        """Why the level may not be flown at a place where it is not declared, as a clause."""
        if not self.certified:
            return f"{system} is not certified for aviation"
        if level not in self.levels:
            return f"we have found no declaration of {LEVEL_TITLES[level]} for {system}"
        return f"{system} has declared {LEVEL_TITLES[level]} only in {self.region}"

    def describe(self, system: str) -> str:
        """In whole sentences."""
        if not self.certified:
            return f"{system} is not certified for aviation. {self.remark}"
        levels = ", ".join(LEVEL_TITLES[level] for level in self.levels)
        return f"As far as we could find, {system} has declared {levels} in {self.region}. {self.remark}"


class Published(Section):
    geos: list[GeoSatellite]
    declaration: Declaration


@cache
def published() -> dict[str, Published]:
    """By the system's name."""
    text = (files("gnss.service") / "built_in" / "providers.toml").read_text("utf-8")
    return {system: Published.model_validate(own) for system, own in tomllib.loads(text).items()}


def declaration_of(system: str) -> Declaration | None:
    """None for a system that we know nothing of."""
    return published()[system].declaration if system in published() else None
