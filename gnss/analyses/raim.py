"""Predict when RAIM cannot detect, or detect and exclude, a faulty satellite."""

from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field

from almanacs.timescales import format_utc, gps_from_utc
from gnss.datasets import Target, assemble, deliver, labels, ordered, site_coordinates, time_coordinate, variable
from gnss.errors import InputError, blaming
from gnss.geometry import above_horizon, look
from gnss.inputs.fleet import form_fleet
from gnss.inputs.observation import Observation, Sigma
from gnss.inputs.places import Places
from gnss.inputs.record import Record
from gnss.inputs.settings import StudySource, load
from gnss.inputs.values import Metres, Seconds, Share, Sweep
from gnss.workers import Progress, ordered_map
from reliability.arrays import Floats, Ints
from reliability.raim import ALERT_LIMITS_M, BARO_SIGMAS_M, Monitor
from sites.points import Site

MAX_VALUES = 200_000_000
_EPOCHS = 360  # in a block
_CASE = ("requirement", "mode", "mask")
_Lower = BeforeValidator(lambda name: str(name).lower().replace("-", "").replace(" ", ""))
_Small = Annotated[Share, Field(ge=1e-15, le=0.1)]


class RaimStudy(Observation):
    KIND = "raim"

    requirement: Sweep[Annotated[Literal["npa", "terminal", "enroute"], _Lower]] = ("npa", "terminal", "enroute")
    mode: Sweep[Annotated[Literal["fd", "fde"], _Lower]] = ("fd", "fde")
    hal: Annotated[Metres, Field(ge=1e-6, le=1e6)] | None = None
    sigma: Sigma = 8.0
    false_alarm: _Small = 3.33e-7
    missed_detection: _Small = 1e-3
    baro: bool = False
    baro_sigma: Sigma | None = None
    least_outage: Annotated[Seconds, Field(ge=0)] = 0.0

    def monitor(self, requirement: str) -> Monitor:
        baro_sigma_m = self.baro_sigma or (BARO_SIGMAS_M[requirement] if self.baro else None)
        return Monitor(self.sigma, self.false_alarm, self.missed_detection, baro_sigma_m)


@dataclass(frozen=True)
class _Job:
    positions_m: Floats
    clocks: Ints
    masks_deg: tuple[float, ...]
    monitors: list[Monitor]


def _predict(job: _Job, task: tuple[Site, slice]) -> tuple[Floats, Ints]:
    """Levels by requirement, mode, mask and epoch, and satellites in view by mask and epoch."""
    site, epochs = task
    positions_m = above_horizon(job.positions_m[epochs], site)
    skies = [look(positions_m, site.position_m[None], site.frame[None], mask_deg) for mask_deg in job.masks_deg]
    levels = {one: [one.protection_levels_m(sky, job.clocks) for sky in skies] for one in set(job.monitors)}
    return np.array([levels[one] for one in job.monitors]).swapaxes(1, 2), np.array(
        [np.diff(sky.start) for sky in skies]
    )


def raim(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Protection levels and availability at each epoch. `gnss.intervals` lists the windows without RAIM."""
    with blaming():
        given, record = load(RaimStudy, study, settings)
        if not (given.site or given.sites):
            raise InputError("a RAIM prediction needs a place; give --site, such as RJTT or 35.55,139.78")
        _describe(given, record)
        sites, fleet, masks_deg = (
            Places(given, record).sites(),
            form_fleet(given, {"RAIM": "G"}, record),
            ordered(given.mask),
        )
        if any(site.pseudolites for site in sites):
            record.warn("pseudolites are not used in a RAIM prediction")
        _warn_of_period(given, fleet.times_s, record)
        shape = len(given.requirement), 2, len(masks_deg), len(fleet.times_s), len(sites)
        if np.prod(shape) > MAX_VALUES:
            raise InputError(f"{np.prod(shape):,} levels are more than the limit of {MAX_VALUES:,}; use fewer sites")
        record.check_outputs(output, report)
        job = _Job(fleet.positions_m, fleet.clocks, masks_deg, [given.monitor(name) for name in given.requirement])
        levels_m, visible = np.empty(shape), np.empty(shape[2:], "i2")
        spans = [
            (at, slice(first, first + _EPOCHS)) for at in range(len(sites)) for first in range(0, shape[3], _EPOCHS)
        ]
        with closing(
            ordered_map(_predict, job, ((sites[at], span) for at, span in spans), workers, scheduler)
        ) as blocks:
            for done, ((at, span), block) in enumerate(zip(spans, blocks, strict=True), 1):
                levels_m[..., span, at], visible[..., span, at] = block
                if progress:
                    progress(done, len(spans))
        coordinates = site_coordinates(sites) | {
            "requirement": labels("requirement", given.requirement, "phase of flight"),
            "mode": labels("mode", given.mode, "fault detection (fd), or detection and exclusion (fde)"),
            "mask": variable("mask", masks_deg, "elevation mask", "degree"),
            "time": time_coordinate(fleet.times_s),
        }
        variables = _variables(given, levels_m[:, [("fd", "fde").index(mode) for mode in given.mode]], visible)
        attributes = record.attributes(given.KIND, "RAIM prediction", given.changed(orbits=fleet.specs).to_toml())
        attributes |= {"interval_s": given.interval, "least_outage_s": given.least_outage}
        return deliver(assemble(variables, coordinates, _CASE, attributes), output, report)


def _variables(study: RaimStudy, levels_m: Floats, visible: Ints) -> dict[str, xr.Variable]:
    limits_m = np.array([study.hal or ALERT_LIMITS_M[name] for name in study.requirement])
    available, dims = levels_m <= limits_m[:, None, None, None, None], (*_CASE, "time", "site")
    levels_m[np.isinf(levels_m)] = np.nan
    return {
        "availability": variable((*_CASE, "site"), available.mean(3), "share of epochs with RAIM"),
        "available": variable(dims, available, "the protection level is within the alert limit"),
        "hpl": variable(dims, levels_m, "horizontal protection level; NaN without enough satellites", "m"),
        "hal": variable("requirement", limits_m, "horizontal alert limit", "m"),
        "visible": variable(("mask", "time", "site"), visible, "satellites in view"),
    }


def _warn_of_period(study: RaimStudy, times_s: Floats, record: Record) -> None:
    if times_s[-1] + study.interval < gps_from_utc(datetime.now(UTC)):
        record.warn(
            f"the period is already over (it ended {format_utc(times_s[-1])}); for a flight, give --start and "
            "current orbits"
        )
    if study.least_outage % study.interval:
        record.warn(
            "least_outage is no multiple of the interval, so a window of just that length can be missed; "
            "shorten --interval"
        )


def _describe(study: RaimStudy, record: Record) -> None:
    record.assume("This is a planning aid, not an approved RAIM prediction service.")
    record.assume(
        f"Slope method for one faulty measurement, with sigma {study.sigma:g} m at every elevation, false alarm "
        f"{study.false_alarm:g} per sample and missed detection {study.missed_detection:g}. Unchecked: the default "
        "sigma, that receivers use the default false-alarm rate, and that exclusion needs detection with each "
        "satellite out. Set them as your receiver has them."
    )
    record.assume(
        "The slope level is what receivers compute. It leaves out position noise, so it is no bound on the error: "
        "that would be 3 to 19% larger."
    )
    limits = (f"{study.hal or ALERT_LIMITS_M[name]:g} m for {name}" for name in study.requirement)
    record.assume(f"Horizontal alert limit{', as given' if study.hal else ''}: {', '.join(limits)}.")
    if sigmas := [
        f"{study.monitor(name).baro_sigma_m:g} m for {name}"
        for name in study.requirement
        if study.monitor(name).baro_sigma_m
    ]:
        record.assume(
            f"Baro aiding with sigma {', '.join(sigmas)} (unchecked, low confidence); the altimeter may be the "
            "faulty measurement, but is never excluded."
        )
    if not study.outages:
        record.warn("no outage notices were given, so announced outages are not in this prediction; see --outages")
    record.assume(f"Epochs are {study.interval:g} s apart, so a window may begin up to that much earlier than shown.")
