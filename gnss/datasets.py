"""The coordinates and layout that results of every kind share."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from almanacs.timescales import Floats, utc_from_gps
from outputs.netcdf import write_netcdf
from sites.geodesy import NAUTICAL_MILE_M
from sites.grids import Grid
from sites.points import Site

Target = str | Path | None
MAX_RESULT_BYTES = 4_000_000_000
_LAT = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LON = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_WGS84 = {
    "long_name": "WGS 84 geographic coordinates",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6_378_137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
        'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]'
    ),
}


def variable(dims: str | Sequence[str], values: Any, long_name: str, units: str | None = "1") -> xr.Variable:
    """Labels have no units."""
    return xr.Variable(dims, np.asarray(values), {"long_name": long_name} | ({"units": units} if units else {}))


def labels(dim: str, values: Iterable[str], long_name: str) -> xr.Variable:
    return variable(dim, np.array(list(values), object), long_name, None)


def ordered(values: tuple[float, ...]) -> tuple[float, ...]:
    """A netCDF coordinate must rise or fall throughout."""
    return values if list(values) == sorted(values, reverse=True) else tuple(sorted(values))


def time_coordinate(times_s: Floats) -> xr.Variable:
    return xr.Variable("time", utc_from_gps(times_s), {"standard_name": "time", "long_name": "time, UTC", "axis": "T"})


def site_coordinates(sites: Sequence[Site]) -> dict[str, xr.Variable]:
    def column(field: str, long_name: str, units: str, scale: float = 1.0) -> xr.Variable:
        return variable("site", np.array([getattr(site, field) for site in sites], float) / scale, long_name, units)

    coordinates = {
        "site": labels("site", (site.name for site in sites), "site"),
        "lat": xr.Variable("site", np.array([site.lat_deg for site in sites], float), _LAT),
        "lon": xr.Variable("site", np.array([site.lon_deg for site in sites], float), _LON),
        "site_height": column("height_m", "height above the WGS 84 ellipsoid", "m"),
        "course": column("course_deg", "true landing course", "degree"),
    }
    if any(site.approach_m is not None for site in sites):
        coordinates["approach"] = column(
            "approach_m", "distance before the threshold", "nautical_mile", NAUTICAL_MILE_M
        )
    return coordinates


def grid_coordinates(grid: Grid) -> dict[str, xr.Variable]:
    half = grid.step_deg / 2
    corner = grid.lon_deg[0] - half, grid.step_deg, 0, grid.lat_deg[-1] + half, 0, -grid.step_deg
    return {
        "lat": xr.Variable("lat", grid.lat_deg, _LAT | {"axis": "Y"}),
        "lon": xr.Variable("lon", grid.lon_deg, _LON | {"axis": "X"}),
        "crs": xr.Variable((), np.int32(0), _WGS84 | {"GeoTransform": " ".join(map(str, corner))}),
    }


def assemble(
    variables: Mapping[str, xr.Variable],
    coordinates: Mapping[str, xr.Variable],
    settings: Iterable[str],
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """Each of the `settings` that has one value becomes a scalar coordinate."""
    single = {dim: 0 for dim in settings if coordinates[dim].size == 1}
    data, coords = (
        {name: one.isel(single, missing_dims="ignore") for name, one in group.items()}
        for group in (variables, coordinates)
    )
    return xr.Dataset(data, coords, dict(attributes))


def deliver(result: xr.Dataset, output: Target, report: Target) -> xr.Dataset:
    if output is not None:
        write_netcdf(result, Path(output))
    if report is not None:
        from outputs.report import write_report

        write_report([result], Path(report))
    return result
