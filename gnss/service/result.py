"""A computed plan as a dataset."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gnss.datasets import assemble, grid_coordinates, labels, site_coordinates, time_coordinate, variable
from gnss.service.plan import Plan
from gnss.service.variables import CASE, VARIABLES
from sites.geodesy import azimuth_elevation_deg
from sites.grids import Grid
from sites.points import Site


def build_result(plan: Plan, arrays: dict[str, NDArray[Any]]) -> xr.Dataset:
    job, places = plan.job, plan.places
    shape = dict(zip(("lat", "lon"), places.shape, strict=True)) if isinstance(places, Grid) else {"site": len(places)}
    variables = {}
    for name, values in arrays.items():
        dims, long_name, units, _ = VARIABLES[name]
        variables[name] = variable(
            (*dims, *shape), values.reshape(*values.shape[:-1], *shape.values()), long_name, units
        )
    for name, hours, long_name in (
        ("mtbf", [rate.mtbf_h for rate in job.rates], "mean time between failures"),
        ("mttr", [rate.mttr_h for rate in job.rates], "mean time to repair"),
    ):
        variables[name] = variable("satellite", hours, long_name, "h")
    coordinates = {
        "model": labels("model", job.criteria.models, "range-error model"),
        "mask": variable("mask", job.masks_deg, "elevation mask", "degree"),
        "vertical_limit": variable("vertical_limit", job.criteria.vertical_m, "vertical limit", "m"),
        "pseudolites": variable("pseudolites", np.arange(job.pseudolites + 1, dtype="i4"), "pseudolites in use"),
        "satellite": labels("satellite", plan.fleet.names, "satellite"),
    }
    if job.by_time:
        coordinates["time"] = time_coordinate(plan.fleet.times_s)
    if isinstance(places, Grid):
        coordinates |= grid_coordinates(places)
        variables["crs"] = coordinates.pop("crs")
        for name in arrays:
            variables[name].attrs["grid_mapping"] = "crs"
    else:
        coordinates |= site_coordinates(places)
        variables |= _surroundings(places, job.pseudolites, coordinates) | _alert_limits(plan, places)
    return assemble(variables, coordinates, CASE, {})


def _surroundings(sites: list[Site], pseudolites: int, coordinates: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Horizons and pseudolites, as a sky plot needs them."""
    variables = {}
    if any(site.horizon for site in sites):
        bearings = np.arange(360.0)
        coordinates["bearing"] = variable("bearing", bearings, "azimuth of the horizon", "degree")
        heights = [site.horizon.elevation_deg(bearings) if site.horizon else bearings * np.nan for site in sites]
        variables["horizon"] = variable(
            ("bearing", "site"), np.transpose(heights), "elevation of the horizon", "degree"
        )
    if pseudolites:
        coordinates["pseudolite"] = variable("pseudolite", np.arange(1, pseudolites + 1, dtype="i4"), "pseudolite")
        directions = np.full((3, pseudolites, len(sites)), np.nan)
        for index, site in enumerate(sites):
            directions[:, : len(site.pseudolites), index] = site.pseudolite_directions().T
        for name, values in zip(("azimuth", "elevation"), azimuth_elevation_deg(*directions), strict=True):
            variables[f"pseudolite_{name}"] = variable(("pseudolite", "site"), values, f"pseudolite {name}", "degree")
    return variables


def _alert_limits(plan: Plan, sites: list[Site]) -> dict[str, xr.Variable]:
    if plan.job.criteria.requirement.family == "accuracy":
        return {}
    limits = [plan.job.criteria.limits(site) for site in sites]
    vertical_m, horizontal_m = np.transpose([one.vertical_m for one in limits]), [one.horizontal_m for one in limits]
    return {
        "val": variable(("vertical_limit", "site"), vertical_m, "vertical alert limit at the site", "m"),
        "hal": variable("site", horizontal_m, "horizontal or lateral alert limit at the site", "m"),
    }
