"""The GBAS station that an assessment imagines, and the ionospheric threat that it must screen against at each site."""

from typing import NamedTuple

import numpy as np

from gnss.service.gbas_settings import GbasSettings, threat_named
from reliability.models.gbas import GbasL1
from reliability.requirements import REQUIREMENTS
from sites.countries import country_at
from sites.geodesy import LOW_LATITUDE_DEG, geomagnetic_latitude_deg
from sites.points import Site

GROUND_CONTINUITY_RISK = 3.3e-6  # in 15 s; unchecked
STRIDE = 10  # steps of inflation at a time. Any value that passes is one that the station could broadcast.
_BY_COUNTRY = {"DE": "germany", "KR": "korea", "JP": "japan", "BR": "brazil"}


class Station(NamedTuple):
    threat: str  # as the setting names it
    is_stand_in: bool  # no threat is known for the place, so this is the worst that is known at its latitudes

    @property
    def model(self) -> GbasL1:
        settings = GbasSettings(airborne="A")
        screening = settings.screening(self.threat, "sigma-vig", REQUIREMENTS["gast-c"].vertical_m)
        return settings.range_model(screening._replace(stride=STRIDE))

    def __str__(self) -> str:
        threat = f"the ionospheric threat of {threat_named(self.threat)}"
        return f"{threat} as a stand-in" if self.is_stand_in else threat


def station_at(site: Site, threat: str | None) -> Station:
    """With the threat that was given, or else the region's."""
    if threat:
        return Station(threat, is_stand_in=False)
    country = country_at(site.lat_deg, site.lon_deg)
    lon_deg = site.lon_deg % 360
    if country in _BY_COUNTRY:
        return Station(_BY_COUNTRY[country], is_stand_in=False)
    if country == "US" and 24 < site.lat_deg < 50 and 235 < lon_deg < 294:
        return Station("united-states", is_stand_in=False)
    if (
        abs(geomagnetic_latitude_deg(np.array(site.lat_deg), np.array(site.lon_deg)))
        >= LOW_LATITUDE_DEG
    ):
        return Station("united-states", is_stand_in=True)
    return (
        Station("asia-pacific", is_stand_in=False)
        if 60 <= lon_deg <= 210
        else Station("brazil", is_stand_in=True)
    )
