"""Predict when RAIM cannot detect, or detect and exclude, a faulty satellite."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Literal, Unpack

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field

from almanacs.timescales import format_utc, gps_from_utc
from gnss.datasets import Target, deliver, labels, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import documented, setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load
from gnss.inputs.values import Metres, Seconds, Share, Sweep
from gnss.keywords import RaimKeywords
from gnss.sky.fleet import describe_epochs, form_fleet
from gnss.sky.observation import Observation, Sigma
from gnss.sky.places import form_receivers, heading
from gnss.sky.survey import Judge, plan_surveys, survey
from gnss.sky.variables import Piece, Variable
from gnss.workers import Progress, Running
from reliability.arrays import Floats
from reliability.integrity.raim import ALERT_LIMITS_M, BARO_SIGMAS_M, Monitor
from reliability.sight import Sight
from sites.receivers import Block

_CASE = ("requirement", "mode", "mask")
_MODES = ("fd", "fde")
_VARIABLES = {
    "availability": Variable(_CASE, "share of epochs with RAIM"),
    "available": Variable(
        (*_CASE, "time"), "the protection level is within the alert limit", dtype="?"
    ),
    "hpl": Variable(
        (*_CASE, "time"), "horizontal protection level; NaN without enough satellites", "m"
    ),
    "visible": Variable(("mask", "time"), "satellites in view", dtype="i2"),
}
_Lower = BeforeValidator(lambda name: str(name).lower().replace("-", "").replace(" ", ""))
_Small = Annotated[Share, Field(ge=1e-15, le=0.1)]


def _by_phase(values_m: dict[str, float]) -> str:
    return ", ".join(f"{value_m:g} for {name}" for name, value_m in values_m.items())


class RaimStudy(Observation):
    KIND = "raim"

    requirement: Sweep[Annotated[Literal["npa", "terminal", "enroute"], _Lower]] = setting(
        tuple(ALERT_LIMITS_M), "service", "NAME,...", "Phases of flight."
    )
    mode: Sweep[Annotated[Literal["fd", "fde"], _Lower]] = setting(
        _MODES, "service", "NAME,...", "fd is fault detection, and fde detection and exclusion."
    )
    hal: Annotated[Metres, Field(ge=1e-6, le=1e6)] | None = setting(
        None, "service", "M", "Horizontal alert limit in metres.", _by_phase(ALERT_LIMITS_M)
    )
    sigma: Sigma = setting(
        8.0,
        "service",
        "M",
        "Range error in metres; 33.3 for a receiver that assumes selective availability.",
    )
    false_alarm: _Small = setting(3.33e-7, "service", "P", "Its probability for each sample.")
    missed_detection: _Small = setting(1e-3, "service", "P", "Its probability.")
    baro: bool = setting(False, "service", "", "Use baro aiding.")
    baro_sigma: Sigma | None = setting(
        None, "service", "M", "Use baro aiding with this error in metres.", _by_phase(BARO_SIGMAS_M)
    )
    least_outage: Annotated[Seconds, Field(ge=0)] = setting(
        0.0,
        "output",
        "LENGTH",
        "List only windows at least this long, like 5min, and those that the period cuts.",
    )

    def monitor(self, requirement: str) -> Monitor:
        baro_sigma_m = self.baro_sigma or (BARO_SIGMAS_M[requirement] if self.baro else None)
        return Monitor(self.sigma, self.false_alarm, self.missed_detection, baro_sigma_m)


@dataclass(frozen=True)
class RaimJudge(Judge):
    monitors: dict[str, Monitor]  # by requirement
    limits_m: dict[str, float]
    modes: tuple[str, ...]

    @property
    def variables(self) -> dict[str, Variable]:
        return _VARIABLES

    @property
    def axes(self) -> dict[str, xr.Variable]:
        return {
            "requirement": labels("requirement", self.monitors, "phase of flight"),
            "mode": labels(
                "mode", self.modes, "fault detection (fd), or detection and exclusion (fde)"
            ),
        }

    def judge(self, sight: Sight, block: Block, wanted: Container[str]) -> Iterator[Piece]:
        yield Piece("visible", {}, np.diff(sight.sky.start))
        by_monitor = {
            monitor: self._levels_m(monitor, sight) for monitor in set(self.monitors.values())
        }
        for index, (name, monitor) in enumerate(self.monitors.items()):
            levels_m, case = by_monitor[monitor], {"requirement": index}
            available = levels_m <= self.limits_m[name]
            yield Piece("availability", case, available)
            yield Piece("available", case, available)
            yield Piece("hpl", case, np.where(np.isinf(levels_m), np.nan, levels_m))

    def _levels_m(self, monitor: Monitor, sight: Sight) -> Floats:
        levels_m = monitor.protection_levels_m(sight.sky, sight.clocks, "fde" in self.modes)
        return np.array([levels_m[_MODES.index(mode)] for mode in self.modes])


@documented(RaimStudy)
def raim(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Unpack[RaimKeywords],
) -> xr.Dataset:
    """RAIM protection levels and availability. `gnss.intervals` lists the windows without RAIM.

    This is a planning aid, not an approved prediction service.
    """
    with blaming():
        asked, notes = load(RaimStudy, study, settings)
        if not asked.has_place:
            raise InputError(
                "a RAIM prediction needs a place; give --site, such as RJTT or 35.55,139.78", "site"
            )
        judge = RaimJudge(
            monitors={name: asked.monitor(name) for name in asked.requirement},
            limits_m={name: asked.hal or ALERT_LIMITS_M[name] for name in asked.requirement},
            modes=asked.mode,
        )
        _describe(asked, judge, notes)
        receivers = form_receivers(asked, notes)
        if any(site.pseudolites for site in receivers.sites):
            notes.warn("pseudolites are not used in a RAIM prediction")
        fleet = form_fleet(asked, {"RAIM": "G"}, notes)
        plans = plan_surveys(asked, receivers, [(fleet, judge)], notes)
        _warn(asked, fleet.times_s, "hpl" in plans[0].variables, notes)
        describe_epochs([fleet], asked.interval, notes)
        notes.check_outputs(output, report)
        (result,) = survey(plans, Running(workers, scheduler, progress))
        limits_m = variable(
            "requirement", list(judge.limits_m.values()), "horizontal alert limit", "m"
        )
        result["hal"] = limits_m if "requirement" in result.dims else limits_m[0]
        result.attrs = notes.attributes("RAIM prediction", asked.changed(orbits=fleet.specs))
        result.attrs |= {"interval_s": asked.interval, "least_outage_s": asked.least_outage}
        result.attrs |= heading(asked, receivers)
        return deliver(result, output, report)


def _warn(study: RaimStudy, times_s: Floats, has_series: bool, notes: Notes) -> None:
    if not study.outages:
        notes.warn(
            "no outage notices were given, so announced outages are not in this prediction; see --outages"
        )
    if times_s[-1] + study.interval < gps_from_utc(datetime.now(UTC)):
        notes.warn(
            f"the period is already over (it ended {format_utc(times_s[-1])}); for a flight, give --start and "
            "current orbits"
        )
    if not study.approach:
        notes.idle(study, ["glide_angle"], "no approach is given")
    if not has_series:
        notes.idle(study, ["least_outage"], "windows are listed only with --series")
    elif study.least_outage % study.interval:
        notes.warn(
            "least_outage is no multiple of the interval, so a window of just that length can be missed; "
            "shorten --interval"
        )


def _describe(study: RaimStudy, judge: RaimJudge, notes: Notes) -> None:
    notes.assume(
        "This is a planning aid, not an approved RAIM prediction service.", is_weighty=True
    )
    notes.assume(
        f"Slope method for one faulty measurement, with sigma {study.sigma:g} m at every elevation, false alarm "
        f"{study.false_alarm:g} per sample and missed detection {study.missed_detection:g}. Unchecked: the default "
        "sigma, that receivers use the default false-alarm rate, and that exclusion needs detection with each "
        "satellite out. Set them as your receiver has them.",
        is_weighty=True,
    )
    notes.assume(
        "The slope level is what receivers compute. It leaves out position noise, so it is no bound on the error: "
        "that would be 3 to 19% larger."
    )
    notes.assume(f"Horizontal alert limits in metres: {_by_phase(judge.limits_m)}.")
    sigmas_m = {
        name: monitor.baro_sigma_m
        for name, monitor in judge.monitors.items()
        if monitor.baro_sigma_m
    }
    if sigmas_m:
        notes.assume(
            f"Baro aiding with sigma in metres of {_by_phase(sigmas_m)} (unchecked, low confidence); the altimeter "
            "may be the faulty measurement, but is never excluded."
        )
    notes.assume("A window may begin up to one interval earlier than shown.")
