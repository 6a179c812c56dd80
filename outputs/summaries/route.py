"""A prediction along a route: whether the flight may be dispatched, and its losses."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from outputs.intervals import raim_windows
from outputs.rows import Row, case_label, columns, flat_rows, plain
from outputs.summaries.raim import CAVEAT, exceeded_limits
from outputs.tables import Table, tabulate

_CASE = ("requirement", "mode", "mask")


def rows(result: xr.Dataset) -> Iterator[Row]:
    """Each loss, with the place where it begins."""
    return iter(raim_windows(result))


def outcome(result: xr.Dataset) -> str:
    """By the five-minute rule."""
    if "doubts" in result.attrs:
        return "cannot tell"
    is_clear = result["may_dispatch"].values
    return "met" if is_clear.all() else "partly met" if is_clear.any() else "not met"


def _cases(result: xr.Dataset) -> list[Row]:
    names = ["availability", "longest_loss", "may_dispatch", "earlier_departure", "later_departure"]
    found = list(flat_rows(columns(result, names)))
    for row in found:
        row["longest_loss_min"] = row.pop("longest_loss")
        for key in names[-2:]:
            moved = result["time"].values[0] + np.timedelta64(round((row[key] or 0) * 60), "s")
            row[key] = plain(moved).replace("T", " ").removesuffix("Z") if row[key] else None
    return found


def verdict(result: xr.Dataset) -> str:
    """For the worst case, with the nearest departures that clear it."""
    name, found = result.attrs["kind"].upper(), _cases(result)
    worst = max(found, key=lambda row: row["longest_loss_min"])
    departure = f"Departing at {plain(result['time'].values[0])}, the flight"
    loss = f"the longest loss of {name} is {worst['longest_loss_min']:g} min"
    if doubts := result.attrs.get("doubts"):
        return f"This is no dispatch verdict, because {doubts.splitlines()[0]}. As given, {loss}. {exceeded_limits(result)}{CAVEAT}"
    if worst["may_dispatch"]:
        loss = loss if worst["longest_loss_min"] else f"{name} is never lost"
        return f"{departure} may be dispatched: {loss}. {CAVEAT}"
    clear = sum(row["may_dispatch"] for row in found)
    which = (
        f"may be dispatched in only {clear} of {len(found)} cases"
        if clear
        else "may not be dispatched"
    )
    label = case_label({dim: worst[dim] for dim in _CASE if dim in result.dims})
    times = " or ".join(filter(None, (worst["earlier_departure"], worst["later_departure"])))
    way_out = (
        f"Departing at {times} UTC clears it."
        if times
        else "No departure that was tried clears it."
    )
    case = f" ({label})" if label else ""
    return (
        f"{departure} {which}: {loss}{case}, more than 5 min. {way_out} "
        f"{exceeded_limits(result)}{CAVEAT}"
    )


def tables(result: xr.Dataset) -> list[Table]:
    """The cases, and then any losses."""
    note = "Times are UTC. fd is fault detection, which most flights need; fde is detection and exclusion."
    found = [tabulate("Dispatch", _cases(result), note=note)]
    if losses := raim_windows(result):
        keys = [*_CASE, "start", "duration_min", "lat", "lon", "distance_nm", "fewest_visible"]
        found.append(tabulate("Losses", losses, keys, "The place is where each begins."))
    return found
