"""A real SBAS, which becomes an error model once the satellites and epochs are known."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import xarray as xr

from almanacs.sbas.grid import NOT_MONITORED
from gnss.datasets import variable
from gnss.inputs.notes import Notes
from gnss.sky.constellation import Constellation
from reliability.arrays import Bools
from reliability.models.base import RangeModel, Sigmas
from sites.geodesy import narrowest_span_deg

Giveis = dict[tuple[int, int], int]  # by a grid point's latitude and longitude in degrees


class Served(NamedTuple):
    model: RangeModel
    giveis: Giveis  # typical of the period
    lost_by_logger: Bools | None = None  # by epoch


class Provider(ABC):
    sigmas = Sigmas.SBAS
    systems = "G"
    needs_l5 = False

    @property
    @abstractmethod
    def caveat(self) -> str:
        """What the verdict rests on, in a sentence."""

    @abstractmethod
    def serve(self, constellation: Constellation, notes: Notes) -> Served:
        """Its model for this constellation."""


def with_served(result: xr.Dataset, served: dict[str, Served]) -> xr.Dataset:
    """Add what real services tell beside their sigmas."""
    for service in served.values():
        if (lost := service.lost_by_logger) is not None:
            meaning = "in or just after a gap in the recording, which is no fault of the service"
            result["share_lost_by_logger"] = variable((), lost.mean(), f"share of epochs {meaning}")
            if "time" in result.dims:
                result["lost_by_logger"] = variable("time", lost, f"the epoch is {meaning}")
    return _with_giveis(result, {name: service.giveis for name, service in served.items()})


def _with_giveis(result: xr.Dataset, giveis: dict[str, Giveis]) -> xr.Dataset:
    """Add the ionospheric grids of the models that have one, on a lattice that holds them all."""
    points = [point for own in giveis.values() for point in own]
    if not points:
        return result
    lats, lons = zip(*points, strict=True)
    west, east = narrowest_span_deg(lons)
    lat_deg = np.arange(min(lats), max(lats) + 5.0, 5)
    lon_deg = np.arange(west, east + 5.0, 5)
    models = np.atleast_1d(result["model"].values).tolist()
    values = np.full((len(models), len(lat_deg), len(lon_deg)), np.nan)
    for name, own in giveis.items():
        for (lat, lon), givei in own.items():
            values[models.index(name), (lat - min(lats)) // 5, int(lon - west) % 360 // 5] = min(
                givei, NOT_MONITORED
            )
    meaning = "median GIVEI of the ionospheric grid point; 15 is not monitored or not to be used"
    grid = variable(("model", "igp_lat", "igp_lon"), values, meaning)
    return result.assign(givei=grid if "model" in result.dims else grid[0]).assign_coords(
        igp_lat=variable("igp_lat", lat_deg, "latitude of the ionospheric grid point", "degree"),
        igp_lon=variable("igp_lon", lon_deg, "longitude of the ionospheric grid point", "degree"),
    )
