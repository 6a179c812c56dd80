"""The variables of a service result, and the arrays into which blocks are gathered."""

from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnss.service.blocks import Block, Piece

CASE = ("model", "mask", "vertical_limit", "pseudolites")
_SOLUTION = ("model", "mask", "pseudolites", "time")
_WORST = ("continuity_risk", "least_continuity_risk")


class Variable(NamedTuple):
    dims: tuple[str, ...]  # before the place
    long_name: str
    units: str = "1"
    dtype: str = "f8"


VARIABLES = {
    "availability": Variable(CASE, "availability, mean over the period"),
    "unavailability": Variable(CASE, "unavailability, mean over the period"),
    "continuity_risk": Variable(CASE, "continuity risk at the worst epoch"),
    "meets_requirement": Variable(CASE, "availability and continuity both meet the requirement", dtype="?"),
    "truncation_bound": Variable(CASE, "most that unvisited failure states add to unavailability"),
    "continuity_bound": Variable(CASE, "most that unvisited failure states add to continuity risk"),
    "mean_visible": Variable(("mask",), "mean number of satellites in view"),
    "mean_pdop": Variable(("mask",), "mean position dilution of precision, over epochs with a solution"),
    "unavailability_series": Variable((*CASE, "time"), "unavailability"),
    "continuity_risk_series": Variable((*CASE, "time"), "continuity risk"),
    "visible": Variable(("mask", "time"), "satellites in view", dtype="i2"),
    "pdop": Variable(("mask", "time"), "position dilution of precision"),
    "hdop": Variable(("mask", "time"), "horizontal dilution of precision"),
    "vdop": Variable(("mask", "time"), "vertical dilution of precision"),
    "sigma_h": Variable(_SOLUTION, "horizontal standard deviation with all in view", "m"),
    "sigma_v": Variable(_SOLUTION, "vertical standard deviation with all in view", "m"),
    "vpl": Variable(_SOLUTION, "vertical protection level with all in view", "m"),
    "hpl": Variable(_SOLUTION, "horizontal protection level with all in view", "m"),
    "lpl": Variable(_SOLUTION, "lateral protection level with all in view", "m"),
    "critical_satellites": Variable(
        (*CASE, "time"), "satellites and pseudolites whose loss alone ends the service", dtype="i2"
    ),
    "critical": Variable((*CASE, "time", "satellite"), "loss of this satellite alone ends the service", dtype="i1"),
    "azimuth": Variable(("time", "satellite"), "azimuth, clockwise from true north", "degree"),
    "elevation": Variable(("time", "satellite"), "elevation", "degree"),
}
_INTERIM = {"solved": VARIABLES["mean_pdop"], "least_continuity_risk": VARIABLES["continuity_risk"]}
_LEVELS = {"accuracy": (), "sbas": ("vpl", "hpl"), "gbas": ("vpl", "lpl")}


def result_bytes(sizes: dict[str, int], family: str, by_time: bool, by_satellite: bool) -> int:
    return sum(
        np.dtype(variable.dtype).itemsize * prod(sizes[dim] for dim in (*variable.dims, "place"))
        for name, variable in VARIABLES.items()
        if (by_time or "time" not in variable.dims) and (by_satellite or "satellite" not in variable.dims)
        if name in _LEVELS[family] or name not in ("vpl", "hpl", "lpl")
    )


class Totals:
    """Blocks are added in a fixed order, so the sums are the same however the work was shared."""

    def __init__(self, sizes: dict[str, int]) -> None:
        self._sizes = sizes
        self._arrays: dict[str, NDArray[Any]] = {}

    def add(self, block: Block, pieces: list[Piece]) -> None:
        for name, case, values in pieces:
            variable = VARIABLES.get(name) or _INTERIM[name]
            if name not in self._arrays:
                shape = [self._sizes[dim] for dim in (*variable.dims, "place")]
                self._arrays[name] = np.full(shape, np.nan if name in _WORST else 0, variable.dtype)
            where: dict[str, Any] = {**case, "time": block.epochs}
            target = self._arrays[name][tuple(where.get(dim, slice(None)) for dim in variable.dims)][..., block.places]
            if "time" in variable.dims:
                target[...] = np.moveaxis(values, -1, -3 if "satellite" in variable.dims else -2)
            else:
                (np.fmax if name in _WORST else np.add)(target, values, out=target)

    def finish(self, availability: float, continuity_risk: float) -> dict[str, NDArray[Any]]:
        """Turn the sums into means, and judge them against what is required."""
        arrays = self._arrays
        for name in ("unavailability", "truncation_bound", "mean_visible"):
            arrays[name] /= self._sizes["time"]
        with np.errstate(invalid="ignore"):
            arrays["mean_pdop"] /= arrays["solved"]
        risk = arrays["continuity_risk"]
        arrays["availability"] = 1.0 - arrays["unavailability"]
        arrays["continuity_bound"] = np.nan_to_num(risk - arrays["least_continuity_risk"])
        arrays["meets_requirement"] = (arrays["unavailability"] <= 1.0 - availability) & (risk <= continuity_risk)
        return {name: arrays[name] for name in VARIABLES if name in arrays}
