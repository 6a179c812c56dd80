"""The maps of a study of availability and continuity on a grid, and the map of an SBAS's ionospheric grid."""

from functools import partial

import numpy as np
import xarray as xr

from outputs.charts import WORSE_TO_BETTER, Chart, ColourScale, Offer, Series, decades
from outputs.maps import availability_map, bulk, grid_map
from outputs.netcdf import ionospheric_grid


def offers(result: xr.Dataset) -> dict[str, Offer]:
    """By name, the main one first."""
    meets = result["meets_requirement"]
    areas = {"boundary of the requirement": meets}
    found = {
        "map": Offer(partial(availability_map, result, result["unavailability"], meets, areas))
    }
    if "median_vpl" in result:
        found["vpl-map"] = Offer(partial(_vpl, result, areas), is_detail=True)
    found["continuity-map"] = Offer(partial(_continuity, result), is_detail=True)
    if result.sizes.get("almanac", 0) > 1:
        found["difference-map"] = Offer(partial(_difference, result, "availability"))
        found["continuity-difference-map"] = Offer(
            partial(_difference, result, "continuity_risk"), is_detail=True
        )
    found["pdop-map"] = Offer(partial(_pdop, result), is_detail=True)
    return found | ionosphere(result)


def ionosphere(result: xr.Dataset) -> dict[str, Offer]:
    """Only a real service has a grid of its own."""
    return (
        {"givei-map": Offer(partial(_givei, result), is_detail=True)} if "givei" in result else {}
    )


def _continuity(result: xr.Dataset) -> Chart:
    risk = result["continuity_risk"]
    colours = ColourScale("continuity risk", "log", decades(bulk(risk)))
    return grid_map(result, risk, colours, meets=result["meets_requirement"])


def _vpl(result: xr.Dataset, areas: dict[str, xr.DataArray]) -> Chart:
    (within,) = areas.values()
    colours = ColourScale("median VPL (m)", "linear", (0, 2 * float(result["val"].max())))
    return grid_map(
        result,
        result["median_vpl"].broadcast_like(within).transpose(*within.dims),
        colours,
        areas=areas,
    )


def _pdop(result: xr.Dataset) -> Chart:
    low, high = np.r_[bulk(result["mean_pdop"]), 1, 2][:2]
    return grid_map(
        result, result["mean_pdop"], ColourScale("mean PDOP", "linear", (low, max(high, low + 0.1)))
    )


def _difference(result: xr.Dataset, name: str) -> Chart:
    change = result[f"{name}_change"].isel(almanac=slice(1, None))
    most = decades(bulk(abs(change)))[1]
    bar = WORSE_TO_BETTER if name == "availability" else WORSE_TO_BETTER[::-1]
    colours = ColourScale(f"change in {name.replace('_', ' ')}", "change", (-most, most), bar)
    remark = f" The change is from {result['almanac'].values[0]}, and blue is better."
    return grid_map(result, change, colours, "{:+.2e}".format, remark=remark)


def _givei(result: xr.Dataset) -> Chart:
    grid = ionospheric_grid(result)
    marks = []
    if "site" in result.dims:
        west = grid["lon"].values[0] - 2.5
        lon = (result["lon"].values - west) % 360 + west
        marks.append(Series(lon, result["lat"].values, "", "#ff0000", "none", "star"))
    colours = ColourScale("median GIVEI of the grid points", "linear", (7, 15))
    remark = (
        " The GIVEI grades the ionospheric correction: lower is better, and 15 is not monitored."
    )
    return grid_map(grid, grid["givei"], colours, marks=marks, remark=remark)
