"""The trials of a run as a dataset, with its verdict."""

import numpy as np
import xarray as xr

from gnss.analyses.montecarlo.study import MonteCarloStudy
from gnss.datasets import labels, variable
from gnss.inputs.notes import Notes
from reliability.montecarlo.intervals import exact_limits
from reliability.montecarlo.ledger import Ledger, Page, influence
from reliability.montecarlo.stopping import report_limits, sequence_limits

_CURVE_POINTS = 80


def build_result(
    ledger: Ledger, study: MonteCarloStudy, notes: Notes, further: dict[str, xr.Variable] | None
) -> xr.Dataset:
    """`further` has what the further trials of a finished run found. Without it, these are the trials so far."""
    page, outputs = ledger.whole()
    count = len(page.failed)
    looks = np.unique(np.geomspace(1, count, _CURVE_POINTS).round().astype("i4"))
    failures = np.cumsum(page.failed, dtype="i4")[looks - 1]
    limits = (
        exact_limits
        if study.trials
        else sequence_limits
        if study.rule == "sequence"
        else report_limits
    )
    lower, upper = limits(failures, looks, study.alpha)
    reasons = list(ledger.reasons)[: page.faults.max() + 1]
    variables = {
        "trials": variable((), np.int32(count), "trials run"),
        "failures": variable((), failures[-1], "trials that failed"),
        "estimate": variable((), failures[-1] / count, "estimated failure probability"),
        "lower": variable((), lower[-1], "lower limit of the failure probability"),
        "upper": variable((), upper[-1], "upper limit of the failure probability"),
        "inputs": variable(
            ("parameter", "trial"), page.inputs, "value of the parameter, in the model's units"
        ),
        "outputs": variable(
            ("output", "trial"), outputs, "value of the output, in the model's units"
        ),
        "failed": variable("trial", page.failed, "the trial failed"),
        "reason_index": variable(
            "trial", page.faults, "what went wrong in the model, along reason; 0 for nothing"
        ),
        "reason_count": variable(
            "reason", np.bincount(page.faults).astype("i4"), "trials with this reason"
        ),
        "estimate_curve": variable(
            "trials_so_far", failures / looks, "estimate after this many trials"
        ),
        "lower_curve": variable("trials_so_far", lower, "lower limit after this many trials"),
        "upper_curve": variable("trials_so_far", upper, "upper limit after this many trials"),
    }
    coordinates = {
        "trial": variable("trial", np.arange(count, dtype="i4"), "trial number"),
        "trials_so_far": variable("trials_so_far", looks, "trials so far"),
        "parameter": labels("parameter", study.parameters, "uncertain parameter"),
        "output": labels("output", page.outputs, "output of the model"),
        "criterion": labels("criterion", study.criteria, "output that is judged"),
        "reason": labels("reason", reasons, "what the model raised, or which output was NaN"),
    }
    attributes = notes.attributes("Monte Carlo evaluation", study) | {
        "verdict": "interrupted"
        if further is None
        else _verdict(study, lower[-1], upper[-1], further),
        "alpha": study.alpha,
        "rule": "fixed" if study.trials else study.rule,
    }
    attributes |= {"require": study.require} if study.require else {}
    attributes |= {"scatter": "\n".join(study.scatter)} if study.scatter else {}
    result = xr.Dataset(
        variables | _breakdown(ledger, page, study.alpha) | (further or {}), coordinates, attributes
    )
    return result if study.parameters else result.drop_dims("parameter")


def _verdict(
    study: MonteCarloStudy, lower: float, upper: float, further: dict[str, xr.Variable]
) -> str:
    """A pass on average depends on the parameters that are fixed, unless nearly all their draws pass too."""
    if study.require is None:
        return "no requirement"
    # The slack covers the bisection that found the limits.
    if upper > study.require * (1 + 1e-12):
        return "missed" if lower >= study.require * (1 - 1e-12) else "undecided"
    return (
        "depends" if study.fixed and further["share_missing_upper"].values > study.alpha else "met"
    )


def _breakdown(ledger: Ledger, page: Page, alpha: float) -> dict[str, xr.Variable]:
    counts = [
        np.count_nonzero(outside) for outside in ledger.experiment.outside(page.outputs).values()
    ]
    limits = np.array(list(ledger.experiment.criteria.values()))
    lower, upper = np.where(np.isinf(limits), np.nan, limits).T
    distance, p_value, place = influence(page.failed_probabilities)
    return {
        "violations": variable(
            "criterion", np.array(counts, "i4"), "trials outside this criterion"
        ),
        "lower_limit": variable("criterion", lower, "least value allowed, in the model's units"),
        "upper_limit": variable("criterion", upper, "greatest value allowed, in the model's units"),
        "influence": variable(
            "parameter", distance, "Kolmogorov-Smirnov distance of failed trials from the whole"
        ),
        "influence_p_value": variable(
            "parameter", p_value, "chance of so large a distance without any effect"
        ),
        "causes_failures": variable(
            "parameter",
            p_value * len(p_value) < alpha,
            "that chance is below alpha over the number of parameters",
        ),
        "failed_quantile": variable(
            "parameter", place, "mean quantile of the parameter in failed trials"
        ),
    }
