"""The study behind `gnss raim`: predict when a receiver cannot detect, or detect and exclude, a faulty satellite.

That depends only on the geometry, so it can be known ahead. The formulas are in `reliability.integrity.raim`.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, Unpack

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field

from gnss.analyses.monitoring import BY_PHASE, IntegrityPrediction, phase_limits_m, with_phases
from gnss.datasets import Target, deliver, labels
from gnss.errors import blaming
from gnss.inputs.descriptions import documented, setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load
from gnss.inputs.values import Metres, Share, Sweep
from gnss.keywords import RaimKeywords
from gnss.sky.flights import IntegrityStudy
from gnss.sky.study import Sigma
from gnss.sky.survey import Judge
from gnss.sky.variables import Piece, Variable
from gnss.workers import Progress, Running
from reliability.arrays import Floats
from reliability.integrity.raim import ALERT_LIMITS_M, BARO_SIGMAS_M, Monitor
from reliability.models.unaided import URA_M, sa_aware_variance_m2
from reliability.sight import Sight
from sites.geodesy import LOW_LATITUDE_DEG, geomagnetic_latitude_deg
from sites.receivers import Block, Receivers

_CASE = ("requirement", "mode", "mask")
_MODES = ("fd", "fde")
_FLAT_SIGMA_M = 8.0
_SA_SIGMA_M = 33.3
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


class RaimStudy(IntegrityStudy):
    KIND = "raim"

    requirement: Sweep[Annotated[Literal["npa", "terminal", "enroute", "route"], _Lower]] = setting(
        tuple(ALERT_LIMITS_M),
        "service",
        "NAME,...",
        "Phases of flight.",
        "npa,terminal,enroute; on a route, by its phase",
        {"npa": "Non-precision approach", "terminal": "Terminal", "enroute": "En route"},
    )
    mode: Sweep[Annotated[Literal["fd", "fde"], _Lower]] = setting(
        _MODES,
        "service",
        "NAME,...",
        "fd is fault detection, and fde detection and exclusion.",
        choices={"fd": "Fault detection", "fde": "Detection and exclusion"},
    )
    hal: Annotated[Metres, Field(ge=1e-6, le=1e6)] | None = setting(
        None, "service", "M", "Horizontal alert limit in metres.", _by_phase(ALERT_LIMITS_M)
    )
    sigma: Sigma = setting(
        _FLAT_SIGMA_M,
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
    receiver: Literal["flat", "sa-on", "sa-aware"] = setting(
        "flat",
        "service",
        "NAME",
        "flat uses sigma; sa-on 33.3 m; sa-aware follows elevation and geomagnetic latitude.",
        choices={"flat": "Flat sigma", "sa-on": "SA on", "sa-aware": "SA-aware"},
    )

    def monitor(self, requirement: str) -> Monitor:
        phase = "enroute" if requirement == BY_PHASE else requirement  # the same as terminal
        baro_sigma_m = self.baro_sigma or (BARO_SIGMAS_M[phase] if self.baro else None)
        sigma_m = _SA_SIGMA_M if self.receiver == "sa-on" else self.sigma
        return Monitor(sigma_m, self.false_alarm, self.missed_detection, baro_sigma_m)


@dataclass(frozen=True)
class RaimJudge(Judge):
    monitors: dict[str, Monitor]  # by requirement
    limits_m: dict[str, float | None]  # None follows the phase
    modes: tuple[str, ...]
    is_sa_aware: bool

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
            levels_m = by_monitor[monitor]
            case = {"requirement": index}
            available = levels_m <= (self.limits_m[name] or phase_limits_m(block.is_terminal))
            yield Piece("availability", case, available)
            yield Piece("available", case, available)
            yield Piece("hpl", case, np.where(np.isinf(levels_m), np.nan, levels_m))

    def _levels_m(self, monitor: Monitor, sight: Sight) -> Floats:
        variance_m2 = sa_aware_variance_m2(sight) if self.is_sa_aware else None
        levels_m = monitor.protection_levels_m(
            sight.sky, sight.clocks, "fde" in self.modes, variance_m2
        )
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
        asked = with_phases(asked, asked.requirement)
        prediction = IntegrityPrediction.of("RAIM", "G", asked, notes)
        judge = RaimJudge(
            monitors={name: asked.monitor(name) for name in asked.requirement},
            limits_m={name: asked.hal or ALERT_LIMITS_M.get(name) for name in asked.requirement},
            modes=asked.mode,
            is_sa_aware=asked.receiver == "sa-aware",
        )
        _describe(asked, judge, notes)
        _warn_of_sigma(asked, prediction.receivers, notes)
        plan = prediction.plan(judge)
        notes.check_outputs(output, report)
        result = prediction.run(plan, judge.limits_m, Running(workers, scheduler, progress))
        return deliver(result, output, report)


def _warn_of_sigma(study: RaimStudy, receivers: Receivers, notes: Notes) -> None:
    if study.receiver != "flat":
        notes.idle(study, ["sigma"], f"the receiver is {study.receiver}")
    elif study.sigma == _FLAT_SIGMA_M:
        magnetic_deg = geomagnetic_latitude_deg(*receivers.outline_deg())
        if (np.abs(magnetic_deg) < LOW_LATITUDE_DEG).any():
            notes.warn(
                f"within {LOW_LATITUDE_DEG} degrees of the geomagnetic equator, the flat {_FLAT_SIGMA_M:g} m can "
                "be half the standard's range error; use --receiver sa-aware"
            )


def _describe(study: RaimStudy, judge: RaimJudge, notes: Notes) -> None:
    sigma = f"sigma {next(iter(judge.monitors.values())).sigma_m:g} m at every elevation"
    if judge.is_sa_aware:
        sigma = "an SA-aware receiver's sigmas"
        notes.assume(
            f"SA-aware: a URA of {URA_M:g} m and AAD-A (unchecked), and 9, 4.5 or 6 m of vertical ionosphere by "
            "geomagnetic latitude. A receiver takes a fifth of the broadcast delay if that is more, as it can be "
            "in a strong afternoon; that is not modelled."
        )
    notes.assume(
        f"Slope method for one faulty measurement, with {sigma}, false alarm "
        f"{study.false_alarm:g} per sample and missed detection {study.missed_detection:g}. Unchecked: the default "
        "sigma, that receivers use the default false-alarm rate, and that exclusion needs detection with each "
        "satellite out. Set them as your receiver has them.",
        is_weighty=True,
    )
    notes.assume(
        "The slope level is what receivers compute. It leaves out position noise, so it is no bound on the error: "
        "that would be 3 to 19% larger."
    )
    if fixed_m := {name: limit_m for name, limit_m in judge.limits_m.items() if limit_m}:
        notes.assume(f"Horizontal alert limits in metres: {_by_phase(fixed_m)}.")
    if None in judge.limits_m.values():
        notes.assume(
            "The alert limit is 1852 m up to 30 NM from either end (unchecked), and 3704 m between."
        )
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
