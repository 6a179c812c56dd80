"""The study behind `gnss araim`: when advanced RAIM can protect an operation, at sites, on a grid or along a route.

Advanced RAIM uses two frequencies and several constellations, and needs no ground system. The formulas are in
`reliability.integrity.araim`.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from gnss.analyses.araim_study import AraimStudy, integrity_inputs
from gnss.analyses.monitoring import BY_PHASE, IntegrityPrediction, phase_limits_m, with_phases
from gnss.datasets import Target, deliver, labels, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import documented
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load
from gnss.keywords import AraimKeywords
from gnss.sky.survey import MANY_SATELLITES, Judge
from gnss.sky.variables import Piece, Variable
from gnss.workers import Progress, Running
from outputs.rows import area_weights
from reliability.failure_rates import NAMED_RATES, down_probability
from reliability.integrity.araim import OPERATIONS, SAMPLES_AN_HOUR, Araim, Operation, are_within
from reliability.integrity.fault_modes import Ism
from reliability.sight import Sight
from sites.receivers import Block

COVERED = 0.995  # the availability at which a cell counts
_CASE = ("requirement", "mask")
_SERIES = (*_CASE, "time")
_VARIABLES = {
    "availability": Variable(_CASE, "share of the time with ARAIM"),
    "available": Variable(
        _SERIES, "all levels are within their limits, with no satellite failed", dtype="?"
    ),
    "hpl": Variable(
        _SERIES, "horizontal protection level, with exclusion for RNP; NaN if unmonitored", "m"
    ),
    "vpl": Variable(_SERIES, "vertical protection level; NaN for RNP", "m"),
    "emt": Variable(_SERIES, "effective monitor threshold; NaN for RNP", "m"),
    "sigma_acc": Variable(_SERIES, "standard deviation of the vertical error", "m"),
    "visible": Variable(("mask", "time"), "satellites in view", dtype="i2"),
}
_WITH_FAILURES = {
    "all_in_view_availability": Variable(
        _CASE, "share of epochs with ARAIM when no satellite is failed"
    ),
    "truncation_bound": Variable(
        _CASE, "the most by which states not tried understate the availability"
    ),
}


@dataclass(frozen=True)
class AraimJudge(Judge):
    operations: dict[str, Operation]
    isms: dict[str, Ism]  # by system
    failures: tuple[float, int] | None  # a satellite's probability of being out, and the depth

    @property
    def variables(self) -> dict[str, Variable]:
        return _VARIABLES | _WITH_FAILURES if self.failures else _VARIABLES

    @property
    def axes(self) -> dict[str, xr.Variable]:
        return {"requirement": labels("requirement", self.operations, "operation")}

    def is_slow(self, satellites: int) -> bool:
        excludes = any(budget.with_exclusion for budget, _ in self.operations.values())
        return self.failures is not None or (excludes and satellites > MANY_SATELLITES)

    def judge(self, sight: Sight, block: Block, wanted: Container[str]) -> Iterator[Piece]:
        yield Piece("visible", {}, np.diff(sight.sky.start))
        system = np.array([list(self.isms).index(name[0]) for name in sight.names])
        sky = Araim.of(sight.sky, sight.clocks, system, tuple(self.isms.values()))
        by_budget = {
            budget: sky.levels(budget)
            for budget in {budget for budget, _ in self.operations.values()}
        }
        for index, (name, (budget, fixed_m)) in enumerate(self.operations.items()):
            levels = by_budget[budget]
            case = {"requirement": index}
            limits_m = (
                (phase_limits_m(block.is_terminal), *fixed_m[1:]) if name == BY_PHASE else fixed_m
            )
            available = are_within(levels, limits_m)
            yield Piece("available", case, available)
            for key, values in levels._asdict().items():
                is_computed = bool(budget.vertical_false_alert) or key in ("hpl", "sigma_acc")
                yield Piece(key, case, np.where(is_computed & (values < np.inf), values, np.nan))
            if self.failures and "availability" in wanted:
                passing, unvisited = sky.with_failures(budget, limits_m, *self.failures)
                yield Piece("availability", case, passing)
                yield Piece("truncation_bound", case, unvisited)
                yield Piece("all_in_view_availability", case, available)
            else:
                yield Piece("availability", case, available)


@documented(AraimStudy)
def araim(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Unpack[AraimKeywords],
) -> xr.Dataset:
    """Levels and availability of baseline advanced RAIM. `gnss.intervals` lists the windows without it.

    This is a planning aid, not an approved prediction service.
    """
    with blaming():
        asked, notes = load(AraimStudy, study, settings)
        asked = with_phases(asked, asked.requirement)
        prediction = IntegrityPrediction.of("ARAIM", "GE", asked, notes, asked.assume_l5)
        operations: dict[str, Operation] = {
            name: OPERATIONS["rnp0.3" if name == BY_PHASE else name].over(asked.exposure / 3600)
            for name in asked.requirement
        }
        isms = integrity_inputs(asked, prediction.constellation.names, notes)
        _describe(operations, asked, notes)
        plan = prediction.plan(AraimJudge(operations, isms, _failures(asked, notes)))
        notes.check_outputs(output, report)
        limits_m = {
            name: None if name == BY_PHASE else own.limits_m[0] for name, own in operations.items()
        }
        result = prediction.run(plan, limits_m, Running(workers, scheduler, progress))
        modes = [
            "fde" if operation.budget.with_exclusion else "fd" for operation in operations.values()
        ]
        mode = labels(
            "requirement", modes, "fault detection (fd), or detection and exclusion (fde)"
        )
        result = result.assign_coords(mode=mode if "requirement" in result.dims else mode[0])
        if "lpv200" in operations:
            _, val_m, emt_m, sigma_m = OPERATIONS["lpv200"].limits_m
            result["val"] = variable((), val_m, "vertical alert limit of LPV-200", "m")
            result["emt_limit"] = variable((), emt_m, "limit of LPV-200 on the EMT", "m")
            result["sigma_acc_limit"] = variable((), sigma_m, "limit of LPV-200 on sigma_acc", "m")
        if asked.grid:
            weights = area_weights(result)
            shares = ((result["availability"].values >= COVERED) * weights).sum(
                (-2, -1)
            ) / weights.sum()
            dims = tuple(map(str, result["availability"].dims[:-2]))
            result["coverage"] = variable(dims, shares, "share of the area with 99.5% availability")
        return deliver(result, output, report)


def _failures(study: AraimStudy, notes: Notes) -> tuple[float, int] | None:
    if not study.failures:
        notes.idle(study, ["failure_depth", "failure_rates", "mtbf", "mttr"], "failures is not set")
        notes.assume(
            "No satellite fails unannounced, which flatters the availability; see --failures."
        )
        return None
    named = NAMED_RATES[study.failure_rates]
    mtbf_h = study.mtbf or named.mtbf_h
    mttr_h = named.mttr_h if study.mttr is None else study.mttr
    if mttr_h > mtbf_h:
        raise InputError(
            f"an MTTR of {mttr_h:g} h is longer than the MTBF of {mtbf_h:g} h; are they swapped?",
            "mttr",
        )
    if study.mtbf and study.mttr is not None:
        notes.idle(study, ["failure_rates"], "mtbf and mttr are both given")
    notes.assume(
        f"Satellites of every system fail independently, with MTBF {mtbf_h:g} h and MTTR {mttr_h:g} h. States with "
        f"more than {study.failure_depth} out count as unavailable; see truncation_bound. Levels, windows and "
        "dispatch are with none out."
    )
    return float(down_probability(mtbf_h, mttr_h)), study.failure_depth


def _describe(operations: dict[str, Operation], study: AraimStudy, notes: Notes) -> None:
    notes.assume(
        "Baseline solution separation with a dual-frequency receiver, with the receiver errors of MAAST for ARAIM. "
        "The budgets are the older ones of the published baseline algorithm. MAAST's own vertical example has other "
        "budgets and an exposure of 150 s, and gives a VPL about 15% higher. The equations are unchecked against the "
        "standard's text, but reproduce its published example."
    )
    for name, (budget, (hal_m, val_m, emt_m, sigma_m)) in operations.items():
        limits = f"HPL with exclusion within {hal_m:g} m"
        if name == BY_PHASE:
            limits = "HPL with exclusion within 1852 m up to 30 NM from either end (unchecked), else 3704 m"
        elif not budget.with_exclusion:
            limits = f"HPL {hal_m:g} m, VPL {val_m:g} m, EMT {emt_m:g} m and sigma {sigma_m:g} m (unchecked limits)"
        notes.assume(
            f"{name}: {limits}; integrity risk {budget.vertical_risk + budget.horizontal_risk:g}; false alerts "
            f"{budget.vertical_false_alert + budget.horizontal_false_alert:g}."
        )
    if study.exposure:
        notes.assume(
            f"The risks hold over {study.exposure:g} s, with {SAMPLES_AN_HOUR} independent samples an hour."
        )
    else:
        notes.assume(
            "The risks hold for one instant. Over an hour the levels are higher; see --exposure."
        )
