"""What a verdict must add about a real SBAS: its stated error, its GEOs, and what its provider has declared."""

import json

import numpy as np
import xarray as xr

from outputs.charts import BLACK, Floats, Series
from outputs.tables import format_availability

LEAST_GEO_DEG = 5.0


def undeclared(result: xr.Dataset) -> list[str]:
    """For each model that passes where its level is not declared, the reason as a clause."""
    if "is_declared" not in result:
        return []
    reasons = json.loads(result["is_declared"].attrs["reasons"])
    is_lacking = result["meets_requirement"].variable & ~result["is_declared"].variable
    if "model" not in result.dims:
        return list(reasons.values()) if is_lacking.any() else []
    return [
        reasons[name]
        for at, name in enumerate(result["model"].values)
        if is_lacking.isel(model=at).any()
    ]


def fragile_passes(result: xr.Dataset) -> xr.Variable:
    """The cases that pass, but would fail if the real protection levels were higher by the stated error."""
    meets = result["meets_requirement"].variable
    return meets & ~result.variables.get("meets_requirement_if_worse", meets)


def stated_range(case: xr.Dataset) -> list[str]:
    """A sentence on one case at both ends of its profile's error; or none."""
    if "unavailability_if_worse" not in case:
        return []
    worse = format_availability(case["unavailability_if_worse"].item())
    better = format_availability(case["unavailability_if_better"].item())
    if worse == better:
        return []
    if case["meets_requirement_if_worse"]:
        meaning = "it passes at both ends"
    elif case["meets_requirement_if_better"]:
        meaning = "it passes at the better end only"
    else:
        meaning = "it fails at both ends"
    return [
        f"Within the profile's stated error, the availability is {worse} to {better}, and {meaning}."
    ]


def own_geos(case: xr.Dataset) -> xr.Dataset | None:
    """The GEOs of the case's model, as one site sees them."""
    if "geo_elevation" not in case:
        return None
    own = case[["geo_azimuth", "geo_elevation"]].isel(
        geo=case["geo_model"].values == case["model"].item()
    )
    return own if own.sizes["geo"] else None


def hidden_geos(case: xr.Dataset) -> list[str]:
    """A sentence that says why one site receives no GEO; or none, if it receives one."""
    if (geos := own_geos(case)) is None:
        return []
    azimuth_deg = geos["geo_azimuth"].values
    horizon_deg = np.nan_to_num(case["horizon"].values) if "horizon" in case else np.zeros(360)
    skyline_deg = np.interp(azimuth_deg, np.arange(360), horizon_deg, period=360)
    prns = geos["geo_prn"].values.tolist()
    cause = why_no_geo(
        prns, azimuth_deg, geos["geo_elevation"].values, skyline_deg, case["mask"].item()
    )
    return [cause] if cause else []


def why_no_geo(
    prns: list[int],
    azimuth_deg: Floats,
    elevation_deg: Floats,
    skyline_deg: Floats,
    mask_deg: float,
) -> str:
    """From where a site sees each GEO, and its skyline there. It is empty if one can be received."""
    least_deg = max(LEAST_GEO_DEG, mask_deg)
    if not prns or (elevation_deg >= np.maximum(least_deg, skyline_deg)).any():
        return ""
    best = elevation_deg.argmax()
    highest = f"The highest, PRN {prns[best]}, is {elevation_deg[best]:.1f}° up"
    if elevation_deg[best] < 0:
        return "The cause is that every GEO of the service is below the horizon."
    if elevation_deg[best] < least_deg:
        return f"The cause is that no GEO of the service is high enough. {highest}, and {least_deg:g}° is needed."
    return (
        f"The cause is that the skyline hides every GEO of the service. {highest} at azimuth {azimuth_deg[best]:.0f}°, "
        f"where the skyline is {skyline_deg[best]:.1f}°."
    )


def geo_marks(geos: xr.Dataset) -> list[Series]:
    """For a sky plot of one site: the GEOs that are above its horizon, if any is."""
    is_up = geos["geo_elevation"].values >= 0
    names = [f"PRN {prn}" for prn in geos["geo_prn"].values[is_up]]
    places = geos["geo_azimuth"].values[is_up], geos["geo_elevation"].values[is_up]
    return (
        [Series(*places, f"GEO ({', '.join(names)})", BLACK, "none", "star", names)]
        if names
        else []
    )
