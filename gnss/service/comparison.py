"""Join the results of several orbit sources along the `almanac` dimension."""

from pathlib import Path

import numpy as np
import xarray as xr

from almanacs.systems import name_order
from almanacs.timescales import utc_from_gps
from gnss.datasets import labels, variable
from gnss.service.variables import (
    BY_FAILURES,
    GBAS,
    HIGHEST_MASK,
    LEAST_LIMIT,
    LEVELS,
    REAL_SERVICE,
    SCREENED,
    STATED_ERROR,
    VARIABLES,
)
from gnss.sky.naming import numbered_apart
from gnss.sky.survey import Plan

STATUSES = ("absent", "used", "unhealthy")
_CHANGES = ("availability", "continuity_risk", "mean_visible", "mean_pdop")


def almanac_names(paths: list[Path]) -> list[str]:
    """File names, with the folder and then a number where they would be alike."""
    folders = {
        path.name: {other.absolute().parent for other in paths if other.name == path.name}
        for path in paths
    }
    return numbered_apart(
        [
            f"{path.absolute().parent.name}/{path.name}"
            if len(folders[path.name]) > 1
            else path.name
            for path in paths
        ]
    )


def join_results(plans: list[Plan], results: list[xr.Dataset]) -> xr.Dataset:
    """With each almanac's change from the first."""
    satellites = sorted(
        {
            name
            for plan in plans
            for name in plan.constellation.names + plan.constellation.unhealthy
        },
        key=name_order,
    )
    starts = utc_from_gps([plan.constellation.times_s[0] for plan in plans])
    varying = [
        name
        for name in results[0].data_vars
        if name
        in (
            *VARIABLES,
            *LEVELS,
            *HIGHEST_MASK,
            *LEAST_LIMIT,
            *BY_FAILURES,
            *REAL_SERVICE,
            *STATED_ERROR,
            *GBAS,
            *SCREENED,
            "mtbf",
            "mttr",
        )
    ]
    if "failed" in results[0].dims:
        longest = max((result["failed"] for result in results), key=len)
        results = [
            result.reindex(failed=longest, fill_value={"failures_probability": 0})
            for result in results
        ]
    aligned = [
        result[varying].reindex(
            satellite=satellites, fill_value={"critical": 0, "satellite_use": 0}
        )
        for result in results
    ]
    joined = xr.concat(
        aligned, "almanac", data_vars="all", coords="minimal", compat="override", join="override"
    )
    joined = joined.assign(
        {
            name: array.variable
            for name, array in results[0].data_vars.items()
            if name not in varying
        }
    )
    joined = joined.assign_coords(
        {name: array for name, array in results[0].coords.items() if name not in joined.coords}
    )
    joined = joined.assign_coords(
        almanac=labels(
            "almanac",
            almanac_names([plan.constellation.sources[0].path for plan in plans]),
            "orbit source",
        ),
        satellite=labels("satellite", satellites, "satellite"),
        start=xr.Variable("almanac", starts, {"long_name": "first epoch, UTC"}),
    )
    if "time" in joined.dims and len(set(starts)) > 1:
        joined["time"].attrs["long_name"] = (
            "time of the first almanac, UTC; utc holds each almanac's own"
        )
        times = np.stack([utc_from_gps(plan.constellation.times_s) for plan in plans])
        joined = joined.assign_coords(
            utc=xr.Variable(("almanac", "time"), times, {"long_name": "time, UTC"})
        )
    return joined.assign({"satellite_status": _status(plans, satellites)} | _changes(joined))


def _status(plans: list[Plan], satellites: list[str]) -> xr.Variable:
    codes = [
        [
            (name in plan.constellation.names) + 2 * (name in plan.constellation.unhealthy)
            for name in satellites
        ]
        for plan in plans
    ]
    status = variable(
        ("almanac", "satellite"), np.array(codes, "i1"), "status of the satellite", None
    )
    status.attrs |= {
        "flag_values": np.arange(len(STATUSES), dtype="i1"),
        "flag_meanings": " ".join(STATUSES),
    }
    return status


def _changes(joined: xr.Dataset) -> dict[str, xr.Variable]:
    changes = {}
    for name in _CHANGES:
        source = joined["unavailability" if name == "availability" else name].variable
        values = (
            source.values[:1] - source.values
            if name == "availability"
            else source.values - source.values[:1]
        )
        attributes = source.attrs | {"long_name": f"change in {name} from the first almanac"}
        changes[f"{name}_change"] = xr.Variable(source.dims, values, attributes)
    return changes
