"""The study behind `gnss ads`: the risk that aircraft on one route collide between their ADS position reports.

It forms the cases, and searches for the report period or the separation that just meets the target. The formulas are
in `reliability.collision.ads`.
"""

from dataclasses import replace
from functools import cache
from math import prod
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gnss.analyses.ads_inputs import Distributions, find_distributions
from gnss.analyses.ads_study import MEASURED_PY0, PAPER, AdsStudy
from gnss.analyses.collision import RISK_UNITS
from gnss.analyses.risk_inputs import Input, Source, describe_inputs
from gnss.datasets import Target, assemble, deliver, ordered, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import documented
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load, validated
from gnss.keywords import AdsKeywords
from reliability.arrays import Floats
from reliability.collision.ads import LAMBDA_PER_RNP, Traffic, lateral_overlap

MAX_CASES = 1_000_000
MAX_SEARCHES = 2000
_MOST_CURVES = 12
# Each is a separation, an RNP and a report period. They are unchecked.
_MINIMA_IN_USE = ((50, 10, 27), (50, 4, 32), (30, 4, 14))
_AXES = {
    "rnp_nm": ("required navigation performance", "nautical_mile"),
    "py0": ("lateral overlap probability on one route", "1"),
    "mu_nm": ("scale of the distribution of spacings", "nautical_mile"),
    "separation_nm": ("separation minimum", "nautical_mile"),
    "period_min": ("report period", "min"),
    "delay_min": ("delay before a controller can act", "min"),
}
_SEARCHES = {  # by flag: the field searched, and the values tried before bisecting
    "longest_period": ("period_min", np.geomspace(0.1, 240, 400)),
    "longest_delay": ("delay_min", np.linspace(0, 240, 100)),
    "least_separation": ("separation_nm", np.geomspace(0.1, 1000, 100)),
}


@documented(AdsStudy)
def ads(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    **settings: Unpack[AdsKeywords],
) -> xr.Dataset:
    """The collision risk, full and as published, for each separation, report period and delay."""
    with blaming():
        asked, notes = load(AdsStudy, study, settings)
        asked.warn_of_idle(notes)
        found = find_distributions(asked, notes)
        pz0 = asked.measured_pz0(notes) if asked.heights else asked.pz0
        notes.check_outputs(output, report)
        axes = _axes(asked, found)
        dims = tuple(axes)
        traffic = replace(_traffic(asked, found, axes), pz0=pz0)
        _note_the_model(asked, notes)
        variables = _risks("risk", dims, traffic)
        risk = variables["risk"].values
        variables |= asked.verdict(variables["risk"]) | _searches(asked, dims, traffic, notes)
        variables |= _closing_speed(asked, dims, traffic, risk, notes) | _weigh_inputs(
            asked, found, traffic, risk
        )
        variables |= _of_the_sample(asked, found, dims, traffic, risk, notes)
        coordinates = {dim: variable(dim, axis, *_AXES[dim]) for dim, axis in axes.items()}
        coordinates.setdefault("py0", variable("rnp_nm", np.ravel(traffic.py0), *_AXES["py0"]))
        coordinates.setdefault(
            "mu_nm",
            variable(
                "separation_nm",
                np.resize(traffic.mu_nm, len(axes["separation_nm"])),
                *_AXES["mu_nm"],
            ),
        )
        if risk.size // len(asked.period) <= _MOST_CURVES:
            periods = np.linspace(1, max(40.0, *asked.period), 157)
            coordinates["curve_period_min"] = variable(
                "curve_period_min", periods, *_AXES["period_min"]
            )
            curve_dims = tuple(dim.replace("period", "curve_period") for dim in dims)
            variables |= _risks(
                "risk_curve", curve_dims, replace(traffic, period_min=periods[:, None])
            )
        attributes = notes.attributes("ADS longitudinal collision risk", asked)
        attributes |= {"target": asked.target, "caveat": _minima_in_use()[0]}
        result = assemble(variables, coordinates, dims, attributes)
        return deliver(
            result.drop_vars(["delay_min"] if asked.weighted_delays else []), output, report
        )


def _axes(study: AdsStudy, found: Distributions) -> dict[str, Floats]:
    """The values along each dimension. Py(0) has none unless it is given, nor has a mu that differs by separation."""
    mu = found.values["mu"]
    scales = None if isinstance(mu, np.ndarray) else np.atleast_1d(mu).tolist()
    delays = (0.0,) if study.weighted_delays else study.delay
    lists = (study.rnp, study.py0, scales, study.separation, study.period, delays)
    axes = {
        dim: np.array(ordered(tuple(listed)))
        for dim, listed in zip(_AXES, lists, strict=True)
        if listed
    }
    most = MAX_SEARCHES if any(getattr(study, flag) for flag in _SEARCHES) else MAX_CASES
    if (cases := prod(map(len, axes.values()))) > most:
        raise InputError(f"{cases:,} cases are more than the limit of {most:,}; shorten the lists")
    return axes


def _by_separation(values: Any) -> Floats:
    """The period and the delay are the dimensions that follow it."""
    return np.reshape(values, (-1, 1, 1))


def _traffic(study: AdsStudy, found: Distributions, axes: dict[str, Floats]) -> Traffic:
    values = found.values
    cases: dict[str, Any] = dict(zip(axes, np.ix_(*axes.values()), strict=True))
    rnp_nm = cases.pop("rnp_nm")
    cases.setdefault("py0", np.maximum(lateral_overlap(rnp_nm, study.span), MEASURED_PY0))
    cases.setdefault("mu_nm", _by_separation(values["mu"]))
    return Traffic(
        **cases,
        spread_nm=study.spread,
        share=_by_separation(values["share"]),
        lambda_nm=study.navigation_scale + 0 * rnp_nm
        if study.navigation_scale
        else LAMBDA_PER_RNP * rnp_nm,
        bias_nm_per_min=values["error_bias"] / study.error_period,
        gamma_nm_per_min=values["error_scale"] / study.error_period,
        speed_scale_kt=values["speed_scale"],
        pz0=study.pz0,
        encounter=study.encounter(study.along_speed, study.lateral_speed),
        further_delays_min=tuple((own.weight, own.delay) for own in study.weighted_delays)
        or ((1.0, 0.0),),
        computes_closing_speed=study.computes_closing_speed,
    )


def _note_the_model(study: AdsStudy, notes: Notes) -> None:
    notes.assume(_minima_in_use()[1], is_weighty=True)
    if not study.py0:
        notes.assume("Py(0) is the larger of 0.02, measured on route R220, and 3 span / (2 RNP).")
    if study.weighted_delays:
        delays = ", ".join(
            f"{own.delay:g} min with weight {own.weight:g}" for own in study.weighted_delays
        )
        is_icaos = (
            study.weighted_delays
            == validated(AdsStudy, {"weighted_delays": "icao"}).weighted_delays
        )
        notes.assume(
            f"The risk is added up over delays of {delays}{' (unchecked: recalled as those of ICAO)' * is_icaos}."
        )
    notes.assume(
        "The full form divides by the distance closed in one report period, where the published form puts the "
        "separation. Verdicts use the full form."
    )
    notes.assume(
        "Errors and relative speeds are double exponential, and the error of a predicted position grows in proportion "
        f"to the period. Pairs more than {study.spread:g} NM beyond the separation add no risk. The inputs marked as "
        "assumed are the paper's, for the North Pacific in 2000."
    )


@cache
def _minima_in_use() -> tuple[str, str]:
    """What this model makes of the minima that oceanic control uses every day: in brief, and with the reasons."""
    risks = []
    for separation, rnp, period in _MINIMA_IN_USE:
        given = {"separation": separation, "rnp": rnp, "period": period, "weighted_delays": "icao"}
        study = validated(AdsStudy, given)
        traffic = _traffic(study, Distributions(), _axes(study, Distributions()))
        exact = replace(traffic, bias_nm_per_min=0.0, gamma_nm_per_min=1e-6)
        risks.append((traffic.risks()[0].item(), exact.risks()[0].item()))
    risk, without_errors = np.array(risks).T
    brief = (
        f"With the paper's defaults this model also fails {(risk > study.target).sum()} separation minima that are in "
        "daily use, so a failure here does not by itself show that an airspace is unsafe."
    )
    cases = ", ".join(
        f"{own:.2g} for {separation} NM with RNP {rnp} and reports every {period} min"
        for own, (separation, rnp, period) in zip(risk, _MINIMA_IN_USE, strict=True)
    )
    ratios = risk / without_errors
    return brief, (
        f"{brief} With ICAO's weighted delays it gives {cases}, against {study.target:g}. It adds the error of "
        "predicting a position to the navigation error, "
        f"which raises those risks {ratios.min():.1f} to {ratios.max():.1f} times, "
        "and it takes its spacings, speeds and overlaps from the busiest North Pacific route. The model behind those "
        "minima has no prediction error, and other inputs (unchecked, as are the minima and the delays). Nothing is "
        "tuned to close the gap."
    )


def _risks(name: str, dims: tuple[str, ...], traffic: Traffic) -> dict[str, xr.Variable]:
    full, published = traffic.risks()
    return {
        name: variable(dims, full, "fatal accidents per flight hour", RISK_UNITS),
        f"{name}_published": variable(
            dims, published, "fatal accidents per flight hour, published form", RISK_UNITS
        ),
    }


def _case(traffic: Traffic, shape: tuple[int, ...], chosen: Any) -> Traffic:
    """Only the chosen cases, along one dimension."""
    return traffic.each_array(lambda values: np.atleast_1d(np.broadcast_to(values, shape)[chosen]))


def _closing_speed(
    study: AdsStudy, dims: tuple[str, ...], traffic: Traffic, risk: Floats, notes: Notes
) -> dict[str, xr.Variable]:
    """Where it is assumed, a pass must also hold at the speed that the model itself gives."""
    if traffic.computes_closing_speed:
        notes.assume(
            "The closing speed is computed: it is the mean relative speed of the pairs that overlap."
        )
        speed_kt = np.broadcast_to(traffic.closing_speed_kt(), risk.shape)
        return {
            "closing_speed_kt": variable(
                dims, speed_kt, "mean closing speed of the pairs that overlap", "knot"
            )
        }
    # The risk goes as a + b / speed, and the computed speed is at least k. So only these passes can be overturned.
    is_close = (risk <= study.target) & (
        risk * max(study.along_speed / np.min(traffic.speed_scale_kt), 1) > study.target
    )
    if is_close.any() and not study.is_given("along_speed") and study.compute_closing_speed is None:
        computed = replace(
            _case(traffic, risk.shape, is_close), computes_closing_speed=True
        ).risks()[0]
        if computed.max() > study.target:
            notes.doubt(
                f"a case passes only at the assumed closing speed of {study.along_speed:g} kt, and has a risk of "
                f"{computed.max():.2g} at the speed that the model itself gives; use --compute-closing-speed",
                only_flatters=True,
            )
    return {}


def _of_the_sample(
    study: AdsStudy,
    found: Distributions,
    dims: tuple[str, ...],
    traffic: Traffic,
    risk: Floats,
    notes: Notes,
) -> dict[str, xr.Variable]:
    """What describes a traffic sample, and the doubts that its size and its speeds leave."""
    variables = dict(found.variables)
    if found.upper_share is not None:
        upper = risk * _by_separation(found.upper_share) / traffic.share
        variables |= study.upper_risk(dims, risk, upper, "close pairs", notes)
    if "observed_spacings" in variables:
        variables["share"] = variable(
            "separation_nm",
            np.resize(traffic.share, len(study.separation)),
            "share of pairs within the spread",
        )
    if study.traffic and not study.speeds and found.sources["speed_scale"] == "measured":
        assigned = replace(traffic, speed_scale_kt=PAPER["speed_scale"]).risks()[0]
        if ((risk > study.target) & (assigned <= study.target)).any():
            notes.doubt(
                f"a case fails with the sample's relative speed of {found.values['speed_scale']:.3g} kt, which errs on "
                f"the high side, and passes with the paper's {PAPER['speed_scale']:g} kt; measure it for pairs "
                "with one assigned speed, and give --speed-scale"
            )
    return variables


def _weigh_inputs(
    study: AdsStudy, found: Distributions, traffic: Traffic, risk: Floats
) -> dict[str, xr.Variable]:
    """At the case with the greatest risk."""
    worst = _case(traffic, risk.shape, np.unravel_index(risk.argmax(), risk.shape))

    def typed(*keys: str) -> Source:
        return "given" if any(map(study.is_given, keys)) else "assumed"

    def of(key: str, name: str, source: Source, times: float = 1.0) -> Input:
        return Input(key, name, np.ravel(getattr(worst, key))[0] * times, source)

    sources = found.sources
    period = f"in {study.error_period:g} min"
    mean_delay_min = sum(
        weight * (np.ravel(worst.delay_min)[0] + more) for weight, more in worst.further_delays_min
    )
    inputs = [
        of("share", f"share of pairs within {study.spread:g} NM of the minimum", sources["share"]),
        of("mu_nm", "scale of the spacings, mu (NM)", sources["mu"]),
        of("speed_scale_kt", "relative speed, k (kt)", sources["speed_scale"]),
        of("lambda_nm", "navigation error, lambda (NM)", typed("rnp", "navigation_scale")),
        of(
            "bias_nm_per_min",
            f"bias of a position predicted {period}, m (NM)",
            sources["error_bias"],
            study.error_period,
        ),
        of(
            "gamma_nm_per_min",
            f"error of a position predicted {period}, gamma (NM)",
            sources["error_scale"],
            study.error_period,
        ),
        Input(
            "delay_min",
            f"{'mean ' * bool(study.weighted_delays)}delay (min)",
            mean_delay_min,
            typed("delay", "weighted_delays"),
        ),
        of("py0", "lateral overlap probability, Py(0)", typed("py0")),
        of(
            "pz0",
            "vertical overlap probability, Pz(0)",
            "measured" if study.heights else typed("pz0"),
        ),
        Input("along_kt", "closing speed (kt)", worst.closing_speed_kt().item(), "computed")
        if worst.computes_closing_speed
        else Input("along_kt", "closing speed (kt)", study.along_speed, typed("along_speed")),
        Input(
            "across_kt",
            "relative speed across the track (kt)",
            study.lateral_speed,
            typed("lateral_speed"),
        ),
        Input(
            "vertical_kt",
            "relative vertical speed (kt)",
            study.vertical_speed,
            typed("vertical_speed"),
        ),
        Input("length_nm", "aircraft length (NM)", study.length, typed("length")),
        Input("span_nm", "wing span (NM)", study.span, typed("span")),
        Input("height_nm", "aircraft height (NM)", study.height, typed("height")),
    ]
    return describe_inputs(inputs, lambda key, factor: worst.scaled(key, factor).risks()[0].item())


def _searches(
    study: AdsStudy, dims: tuple[str, ...], traffic: Traffic, notes: Notes
) -> dict[str, xr.Variable]:
    variables = {}
    for flag, (field, candidates) in _SEARCHES.items():
        for published in (False, True) if getattr(study, flag) else ():
            least, greatest = traffic.meeting_range(field, candidates, study.target, published)
            answers = {flag: least if flag.startswith("least") else greatest}
            end = candidates[0 if flag.startswith("least") else -1]
            if not published and (answers[flag] == end).any():
                notes.warn(
                    f"{flag}: the target is still met at {end:g}, the end of the range searched, so that figure is "
                    "no answer; the true limit lies beyond it"
                )
            answers |= {"shortest_period": least} if field == "period_min" and not published else {}
            for name, values in answers.items():
                tag, form = ("_published", ", published form") if published else ("", "")
                long_name = f"{name.replace('_', ' ')} that meets the target{form}"
                others = [dim for dim in dims if dim != field]
                # A sample is fitted at each separation, and the most cautious fit gives the least one.
                answer = variable(others, values.max(dims.index(field)), long_name, _AXES[field][1])
                answer.attrs["searched"] = candidates[[0, -1]]
                variables[f"{name}{tag}_{field.rpartition('_')[2]}"] = answer
    return variables
