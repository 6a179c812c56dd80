"""What a verdict must add about a real SBAS: its stated error, its GEOs, and what its provider has declared."""

import json

import numpy as np
import xarray as xr

from outputs.tables import format_availability

LEAST_GEO_DEG = 5.0


def undeclared(result: xr.Dataset) -> list[str]:
    """For each model that passes where its level is not declared, the reason as a clause."""
    if "is_declared" not in result:
        return []
    reasons = json.loads(result["is_declared"].attrs["reasons"])
    is_lacking = result["meets_requirement"] & ~result["is_declared"]
    if "model" not in result.dims:
        return list(reasons.values()) if is_lacking.any() else []
    return [reasons[name] for name in result["model"].values if is_lacking.sel(model=name).any()]


def fragile_passes(result: xr.Dataset) -> xr.DataArray:
    """The cases that pass, but would fail if the real protection levels were higher by the stated error."""
    meets = result["meets_requirement"]
    return meets & ~result.get("meets_requirement_if_worse", meets)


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
    elevation_deg = geos["geo_elevation"].values
    least_deg = max(LEAST_GEO_DEG, case["mask"].item())
    skyline_deg = np.zeros(len(elevation_deg))
    if "horizon" in case:
        horizon_deg = np.nan_to_num(case["horizon"].values)
        skyline_deg = np.interp(geos["geo_azimuth"].values, np.arange(360), horizon_deg, period=360)
    if (elevation_deg >= np.maximum(least_deg, skyline_deg)).any():
        return []
    best = elevation_deg.argmax()
    highest = f"The highest, PRN {geos['geo_prn'].values[best]}, is"
    if elevation_deg[best] < 0:
        return ["The cause is that every GEO of the service is below the horizon."]
    if elevation_deg[best] < least_deg:
        return [
            f"The cause is that no GEO of the service is high enough. {highest} {elevation_deg[best]:.1f}° up, and "
            f"{least_deg:g}° is needed."
        ]
    return [
        f"The cause is that the skyline hides every GEO of the service. {highest} {elevation_deg[best]:.1f}° up at "
        f"azimuth {geos['geo_azimuth'].values[best]:.0f}°, where the skyline is {skyline_deg[best]:.1f}°."
    ]
