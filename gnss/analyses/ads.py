"""The study behind `gnss ads`: the risk that aircraft on one route collide between their ADS position reports.

It holds the settings, fits any measured samples, and searches for the report period or the separation that just meets
the target. The formulas are in `reliability.collision.ads`.
"""

from dataclasses import replace
from math import prod
from typing import Annotated, Any, ClassVar, Self, Unpack

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from gnss.analyses.collision import RISK_UNITS, CollisionStudy, describe_fit
from gnss.datasets import Target, assemble, deliver, ordered, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import documented, setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load
from gnss.inputs.values import File, Minutes, Number, Positive, Probability, Sweep
from gnss.keywords import AdsKeywords
from reliability.arrays import Floats
from reliability.collision.ads import LAMBDA_PER_RNP, Traffic, lateral_overlap
from reliability.collision.fits import fit_double_exponential, fit_spacings

MAX_CASES = 1_000_000
MAX_SEARCHES = 2000
_MOST_CURVES = 12
_MEASURED_PY0 = 0.02
_PAPER_MU_NM = 198.0
_PAPER: dict[str, Any] = {
    "mu": (_PAPER_MU_NM,),
    "share": 0.757,
    "speed_scale": 7.16,
    "error_bias": -1.50,
    "error_scale": 1.52,
}
_AXES = {
    "rnp_nm": ("required navigation performance", "nautical_mile"),
    "py0": ("lateral overlap probability on one route", "1"),
    "mu_nm": ("scale of the distribution of spacings", "nautical_mile"),
    "separation_nm": ("separation minimum", "nautical_mile"),
    "period_min": ("report period", "min"),
    "delay_min": ("delay before a controller can act", "min"),
}
_FILES = {  # the words of its heading, and its unit
    "spacings": ("spacings?|separations?|distances?|間隔", "NM"),
    "speeds": ("speeds?|velocity|相対速度", "kt"),
    "position_errors": ("errors?|誤差", "NM"),
}
_SEARCHES = {  # by flag: the field searched, and the values tried before bisecting
    "longest_period": ("period_min", np.geomspace(0.1, 240, 400)),
    "longest_delay": ("delay_min", np.linspace(0, 240, 100)),
    "least_separation": ("separation_nm", np.geomspace(0.1, 1000, 100)),
}


class AdsStudy(CollisionStudy):
    KIND = "ads"
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {
        "mu": ("spacings",),
        "spacings": ("mu", "share"),
        "speed_scale": ("speeds",),
        "speeds": ("speed_scale",),
        "error_bias": ("position_errors",),
        "error_scale": ("position_errors",),
        "position_errors": ("error_bias", "error_scale"),
    }

    separation: Sweep[Annotated[Number, Field(ge=0.01, le=10_000)]] = setting(
        (50.0,), "cases", "NM,...", "The separation minimum, in NM."
    )
    period: Sweep[Annotated[Minutes, Field(ge=0.01, le=1440)]] = setting(
        (16.0,), "cases", "MIN,...", "Minutes between reports."
    )
    delay: Sweep[Annotated[Minutes, Field(ge=0, le=1440)]] = setting(
        (4.0,), "cases", "MIN,...", "Minutes before a controller can act."
    )
    mu: Sweep[Annotated[Number, Field(ge=0.01, le=1e6)]] | None = setting(
        None,
        "traffic",
        "NM,...",
        "Scale of the spacings, in NM.",
        f"{_PAPER_MU_NM:g}, an assumption",
    )
    py0: Sweep[Probability] | None = setting(
        None,
        "traffic",
        "P,...",
        "Lateral overlap probability.",
        f"the larger of {_MEASURED_PY0} and 3 span / (2 RNP)",
    )
    rnp: Sweep[Annotated[Number, Field(ge=0.01, le=100)]] = setting(
        (10.0,), "cases", "NM,...", "Required navigation performance, in NM."
    )
    navigation_scale: Positive | None = setting(
        None, "errors", "NM", "Lambda, in NM.", f"{LAMBDA_PER_RNP} RNP"
    )
    spread: Annotated[Number, Field(ge=1, le=1e6)] = setting(
        280.0, "traffic", "NM", "L: the reach of the spacings beyond the separation, in NM."
    )
    share: Probability | None = setting(
        None, "traffic", "P", "Of pairs within that reach.", f"{_PAPER['share']:g}"
    )
    speed_scale: Positive | None = setting(
        None, "errors", "KT", "k, of the relative speed, in knots.", f"{_PAPER['speed_scale']:g}"
    )
    error_bias: Annotated[Number, Field(ge=-1000, le=1000)] | None = setting(
        None, "errors", "NM", "m, of the extrapolated position, in NM.", f"{_PAPER['error_bias']:g}"
    )
    error_scale: Positive | None = setting(
        None,
        "errors",
        "NM",
        "Gamma, of the extrapolated position, in NM.",
        f"{_PAPER['error_scale']:g}",
    )
    error_period: Annotated[Minutes, Field(ge=0.01, le=1440)] = setting(
        16.0, "errors", "MIN", "The report period in minutes at which m and gamma hold."
    )
    along_speed: Positive = setting(35.0, "aircraft", "KT", "Mean relative speed, in knots.")
    lateral_speed: Positive = setting(20.0, "aircraft", "KT", "Mean relative speed, in knots.")
    pz0: Probability = setting(0.41, "traffic", "P", "Vertical overlap probability at one level.")
    spacings: File | None = setting(None, "data", "FILE", "Fit mu and the share to these spacings.")
    speeds: File | None = setting(None, "data", "FILE", "Fit k to these relative speeds.")
    position_errors: File | None = setting(None, "data", "FILE", "Fit m and gamma to these errors.")
    spacings_column: str | None = setting(None, "data", "NAME", "The heading of the spacings.")
    speeds_column: str | None = setting(None, "data", "NAME", "The heading of the speeds.")
    position_errors_column: str | None = setting(None, "data", "NAME", "The heading of the errors.")
    longest_period: bool = setting(
        False, "cases", "", "Find the longest report period that meets the target."
    )
    longest_delay: bool = setting(False, "cases", "", "Find the longest delay that does.")
    least_separation: bool = setting(False, "cases", "", "Find the least separation that does.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for pair in (
            ("spacings", "mu"),
            ("speeds", "speed_scale"),
            ("position_errors", "error_bias"),
            ("position_errors", "error_scale"),
        ):
            self.refuse_together(*pair)
        sharing = [
            key for key in _FILES if getattr(self, key) and not getattr(self, f"{key}_column")
        ]
        if self.column and len({getattr(self, key) for key in sharing}) < len(sharing):
            keys = " and ".join(f"{key}_column" for key in sharing)
            raise ValueError(
                f"column would give one column of one file for different quantities; give {keys}"
            )
        return self

    def measurements(self, key: str, notes: Notes) -> Floats:
        """The samples of one of the three files, in NM or knots."""
        column = getattr(self, f"{key}_column") or self.column
        return self.samples(getattr(self, key), *_FILES[key], column, notes)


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
        _warn_of_idle(asked, notes)
        values = _distributions(asked, notes)
        notes.check_outputs(output, report)
        lists = (asked.rnp, asked.py0, values["mu"], asked.separation, asked.period, asked.delay)
        axes = {
            dim: np.array(ordered(listed))
            for dim, listed in zip(_AXES, lists, strict=True)
            if listed
        }
        dims = tuple(axes)
        shape = tuple(len(axis) for axis in axes.values())
        most = MAX_SEARCHES if any(getattr(asked, flag) for flag in _SEARCHES) else MAX_CASES
        if prod(shape) > most:
            raise InputError(
                f"{prod(shape):,} cases are more than the limit of {most:,}; shorten the lists"
            )
        traffic = _traffic(
            asked, values, dict(zip(dims, np.ix_(*axes.values()), strict=True)), notes
        )
        coordinates = {dim: variable(dim, axis, *_AXES[dim]) for dim, axis in axes.items()}
        coordinates.setdefault("py0", variable("rnp_nm", np.ravel(traffic.py0), *_AXES["py0"]))
        variables = _risks("risk", dims, traffic)
        variables |= asked.verdict(variables["risk"]) | _searches(asked, dims, traffic, notes)
        if prod(shape) // len(asked.period) <= _MOST_CURVES:
            periods = np.linspace(1, max(40.0, *asked.period), 157)
            coordinates["curve_period_min"] = variable(
                "curve_period_min", periods, *_AXES["period_min"]
            )
            curve_dims = tuple(dim.replace("period", "curve_period") for dim in dims)
            variables |= _risks(
                "risk_curve", curve_dims, replace(traffic, period_min=periods[:, None])
            )
        attributes = notes.attributes("ADS longitudinal collision risk", asked)
        return deliver(
            assemble(variables, coordinates, dims, attributes | {"target": asked.target}),
            output,
            report,
        )


def _warn_of_idle(study: AdsStudy, notes: Notes) -> None:
    files = [key for key in _FILES if getattr(study, key)]
    sharing = [key for key in files if not getattr(study, f"{key}_column")]
    notes.idle(
        study, [f"{key}_column" for key in _FILES if key not in files], "its file is not given"
    )
    if not files:
        notes.idle(study, ["encoding"], "no file is given")
    if not sharing:
        notes.idle(study, ["column"], "no file needs it")
    elif study.column and len(sharing) > 1:
        notes.warn(
            f"column {study.column!r} is read from each of {' and '.join(sharing)}; they can have their own"
        )
    if study.py0 and study.navigation_scale:
        notes.idle(study, ["rnp"], "py0 and navigation_scale are both given")


def _distributions(study: AdsStudy, notes: Notes) -> dict[str, Any]:
    """Each parameter: as given, else fitted, else the paper's."""
    values = dict(_PAPER)
    if study.spacings:
        with blaming(study.spacings):
            samples = study.measurements("spacings", notes)
            fit = fit_spacings(samples, study.spread)
        mu, share, least = fit.parameters.values()
        values |= {"mu": (mu,), "share": share}
        what = f"mu {mu:.4g} NM from the least spacing, {least:.4g} NM, which is moved to each separation"
        describe_fit(study.spacings, what, fit, notes)
    elif study.mu is None:
        notes.assume(
            "mu = 198 NM is an assumption: the paper's text gives no value. 100 NM raises the risk by about 57%."
        )
    if study.speeds:
        with blaming(study.speeds):
            fit = fit_double_exponential(study.measurements("speeds", notes), True)
        values["speed_scale"] = fit.parameters["scale"]
        describe_fit(study.speeds, f"k {fit.parameters['scale']:.4g} kt", fit, notes)
    if study.position_errors:
        with blaming(study.position_errors):
            fit = fit_double_exponential(study.measurements("position_errors", notes), False)
        bias, scale = fit.parameters.values()
        values |= {"error_bias": bias, "error_scale": scale}
        describe_fit(study.position_errors, f"m {bias:.4g} NM and gamma {scale:.4g} NM", fit, notes)
    return values | {key: getattr(study, key) for key in _PAPER if getattr(study, key) is not None}


def _traffic(
    study: AdsStudy, values: dict[str, Any], axes: dict[str, Any], notes: Notes
) -> Traffic:
    rnp_nm = axes.pop("rnp_nm")
    if "py0" not in axes:
        axes["py0"] = np.maximum(lateral_overlap(rnp_nm, study.span), _MEASURED_PY0)
        notes.assume("Py(0) is the larger of 0.02, measured on route R220, and 3 span / (2 RNP).")
    navigation = (
        f"{study.navigation_scale:g} NM" if study.navigation_scale else f"{LAMBDA_PER_RNP} RNP"
    )
    notes.assume(
        "The full form divides by the distance closed in one report period, where the published form puts the "
        "separation. Verdicts use the full form."
    )
    notes.assume(
        f"Errors and speeds are double exponential. Navigation: lambda {navigation}. Extrapolated position: bias "
        f"{values['error_bias']:.4g} NM and scale {values['error_scale']:.4g} NM at a period of {study.error_period:g} "
        f"min, in proportion to the period. Relative speed: k {values['speed_scale']:.4g} kt. A share of "
        f"{values['share']:.4g} of pairs lies within {study.spread:g} NM beyond the separation."
    )
    notes.assume(
        f"Aircraft {study.length:g} by {study.span:g} by {study.height:g} NM; relative speeds {study.along_speed:g}, "
        f"{study.lateral_speed:g} and {study.vertical_speed:g} kt; Pz(0) {study.pz0:g}. Defaults are the paper's, "
        "for the North Pacific in 2000."
    )
    return Traffic(
        **axes,
        spread_nm=study.spread,
        share=values["share"],
        lambda_nm=study.navigation_scale + 0 * rnp_nm
        if study.navigation_scale
        else LAMBDA_PER_RNP * rnp_nm,
        bias_nm_per_min=values["error_bias"] / study.error_period,
        gamma_nm_per_min=values["error_scale"] / study.error_period,
        speed_scale_kt=values["speed_scale"],
        pz0=study.pz0,
        encounter=study.encounter(study.along_speed, study.lateral_speed),
    )


def _risks(name: str, dims: tuple[str, ...], traffic: Traffic) -> dict[str, xr.Variable]:
    full, published = traffic.risks()
    return {
        name: variable(dims, full, "fatal accidents per flight hour", RISK_UNITS),
        f"{name}_published": variable(
            dims, published, "fatal accidents per flight hour, published form", RISK_UNITS
        ),
    }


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
                answer = variable(
                    others, values.squeeze(dims.index(field)), long_name, _AXES[field][1]
                )
                answer.attrs["searched"] = candidates[[0, -1]]
                variables[f"{name}{tag}_{field.rpartition('_')[2]}"] = answer
    return variables
