"""A real SBAS, which becomes an error model once the satellites and epochs are known."""

import json
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import xarray as xr

from almanacs.sbas.grid import NOT_MONITORED
from gnss.datasets import Additions, labels, variable
from gnss.inputs.notes import Notes
from gnss.service.declarations import Declaration
from gnss.sky.constellation import Constellation
from reliability.arrays import Bools, Floats
from reliability.models.base import RangeModel, Sigmas
from sites.geodesy import azimuth_elevation_deg, narrowest_span_deg
from sites.receivers import Receivers

Giveis = dict[tuple[int, int], int]  # by a grid point's latitude and longitude in degrees


class Served(NamedTuple):
    model: RangeModel
    giveis: Giveis  # typical of the period
    lost_by_logger: Bools | None  # by epoch
    geos_m: dict[int, Floats]  # Earth-fixed, by PRN


class Provider(ABC):
    sigmas = Sigmas.SBAS
    systems = "G"
    needs_l5 = False

    @property
    @abstractmethod
    def caveat(self) -> str:
        """What the verdict rests on, in a sentence."""

    @property
    @abstractmethod
    def system(self) -> str:
        """Its name, like WAAS. It is empty if the broadcast never gave one."""

    @property
    @abstractmethod
    def declared(self) -> Declaration | None:
        """What its provider has declared, if we know."""

    @property
    def level_factors(self) -> tuple[float, float] | None:
        """The most and the least by which the real protection levels may exceed its own, if it is a prediction."""
        return None

    @abstractmethod
    def weigh_evidence(self, availability: float, period_s: float, notes: Notes) -> None:
        """Put a pass in doubt if this availability is more than the evidence can support."""

    @abstractmethod
    def serve(self, constellation: Constellation, notes: Notes) -> Served:
        """Its model for this constellation."""


def declarations(
    result: xr.Dataset,
    providers: dict[str, Provider],
    level: str,
    receivers: Receivers,
    notes: Notes,
) -> Additions:
    """Whether the level may be flown at each place, and for each provider the reason why it may not."""
    if not providers:
        return Additions({}, {})
    models = np.atleast_1d(result["model"].values).tolist()
    is_declared = np.ones((len(models), *receivers.shape.values()), bool)
    reasons = {}
    for name, provider in providers.items():
        system = provider.system or "this SBAS"
        if declared := provider.declared:
            notes.assume(declared.describe(system))
            is_declared[models.index(name)] = declared.holds_at(level, receivers)
            reasons[name] = declared.lack(system, level)
        else:
            is_declared[models.index(name)] = False
            reasons[name] = f"we do not know what the provider of {system} has declared"
    meaning = "the provider has declared this level of service at this place; true for a model without a provider"
    declared_at = variable(("model", *receivers.shape), is_declared, meaning)
    declared_at.attrs |= receivers.attributes | {"reasons": json.dumps(reasons)}
    return Additions({"is_declared": declared_at if "model" in result.dims else declared_at[0]}, {})


def _geos(served: dict[str, Served], receivers: Receivers) -> Additions:
    """Where each site sees the GEOs."""
    geos = [
        (name, prn, geo_m)
        for name, service in served.items()
        for prn, geo_m in service.geos_m.items()
    ]
    if not geos or not receivers.sites:
        return Additions({}, {})
    local_m = [
        [site.frame @ (geo_m - site.position_m) for site in receivers.sites] for _, _, geo_m in geos
    ]
    azimuth_deg, elevation_deg = azimuth_elevation_deg(*np.moveaxis(np.array(local_m), -1, 0))
    variables = {
        "geo_azimuth": variable(
            ("geo", "site"), azimuth_deg, "azimuth of the geostationary satellite", "degree"
        ),
        "geo_elevation": variable(
            ("geo", "site"), elevation_deg, "elevation of the geostationary satellite", "degree"
        ),
    }
    coordinates = {
        "geo_model": labels(
            "geo", (name for name, _, _ in geos), "the model whose geostationary satellite it is"
        ),
        "geo_prn": variable(
            "geo", np.array([prn for _, prn, _ in geos], "i4"), "PRN of the geostationary satellite"
        ),
    }
    return Additions(variables, coordinates)


def about_served(
    result: xr.Dataset, served: dict[str, Served], receivers: Receivers
) -> list[Additions]:
    """What real services tell beside their sigmas."""
    gaps = {}
    for service in served.values():
        if (lost := service.lost_by_logger) is not None:
            meaning = "in or just after a gap in the recording, which is no fault of the service"
            gaps["share_lost_by_logger"] = variable((), lost.mean(), f"share of epochs {meaning}")
            if "time" in result.dims:
                gaps["lost_by_logger"] = variable("time", lost, f"the epoch is {meaning}")
    giveis = {name: service.giveis for name, service in served.items()}
    return [Additions(gaps, {}), _geos(served, receivers), _grids(result, giveis)]


def _grids(result: xr.Dataset, giveis: dict[str, Giveis]) -> Additions:
    """The ionospheric grids of the models that have one, on a lattice that holds them all."""
    points = [point for own in giveis.values() for point in own]
    if not points:
        return Additions({}, {})
    lats, lons = zip(*points, strict=True)
    south = min(lats)
    west, east = narrowest_span_deg(lons)
    lat_deg = np.arange(south, max(lats) + 5.0, 5)
    lon_deg = np.arange(west, east + 5.0, 5)
    models = np.atleast_1d(result["model"].values).tolist()
    values = np.full((len(models), len(lat_deg), len(lon_deg)), np.nan)
    for name, own in giveis.items():
        for (lat, lon), givei in own.items():
            values[models.index(name), (lat - south) // 5, int(lon - west) % 360 // 5] = min(
                givei, NOT_MONITORED
            )
    meaning = "median GIVEI of the ionospheric grid point; 15 is not monitored or not to be used"
    grid = variable(("model", "igp_lat", "igp_lon"), values, meaning)
    coordinates = {
        "igp_lat": variable("igp_lat", lat_deg, "latitude of the ionospheric grid point", "degree"),
        "igp_lon": variable(
            "igp_lon", lon_deg, "longitude of the ionospheric grid point", "degree"
        ),
    }
    return Additions({"givei": grid if "model" in result.dims else grid[0]}, coordinates)
