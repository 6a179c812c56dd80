"""The study behind `gnss rnav`: the risk that aircraft on parallel RNAV routes collide.

It holds the settings, fits any measured deviations, and searches for the least spacing that meets the target. The
formulas are in `reliability.collision`.
"""

from typing import Annotated, Any, ClassVar, Self, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from gnss.analyses.collision import RISK_UNITS, CollisionStudy, describe_fit
from gnss.datasets import Target, assemble, deliver, ordered, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import documented, setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import Section, StudySource, load, validated
from gnss.inputs.values import (
    File,
    Listed,
    NonNegative,
    Number,
    Positive,
    Probability,
    Sweep,
    repeated,
)
from gnss.keywords import RnavKeywords
from reliability.arrays import Floats
from reliability.collision.deviations import Mixture, Part, Shape, beyond, overlap
from reliability.collision.fits import fit_mixture
from reliability.collision.rnav import (
    KAGOSHIMA_CORE,
    LAMBDA_RANGE_NM,
    MOST_SPACING_NM,
    OUTSIDE,
    Route,
)

MAX_CASES = 5000
_CASE = ("rnav_nm", "spacing_nm")
_HEADINGS = "deviations?|dev|cross ?track|xte|xtk|lateral|offsets?|errors?|偏位|逸脱量"
_SPELLINGS = {"n": "normal", "gaussian": "normal", "laplace": "de", "double-exponential": "de"}
Scale = Annotated[Number, Field(ge=LAMBDA_RANGE_NM[0], le=LAMBDA_RANGE_NM[1])]
ShapeName = Annotated[
    Shape, BeforeValidator(lambda name: _SPELLINGS.get(str(name).lower(), str(name).lower()))
]


class PartSettings(Section):
    weight: Probability
    shape: ShapeName
    scale: Scale

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        if len(values := given.split(":") if isinstance(given, str) else repeated(given)) != 3:
            raise ValueError(f"{given!r} is not WEIGHT:SHAPE:SCALE, like 0.883:normal:0.0673")
        return dict(zip(("weight", "shape", "scale"), values, strict=True))


class RnavStudy(CollisionStudy):
    KIND = "rnav"
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {
        "core": ("deviations",),
        "deviations": ("core",),
        "passing_same": ("occupancy_same",),
        "occupancy_same": ("passing_same",),
        "passing_opposite": ("occupancy_opposite",),
        "occupancy_opposite": ("passing_opposite",),
    }

    spacing: Sweep[Annotated[Number, Field(ge=0, le=MOST_SPACING_NM)]] = setting(
        tuple(map(float, range(3, 11))), "cases", "NM,...", "Between the routes, in NM."
    )
    rnav: Sweep[Annotated[Number, Field(ge=0.001, le=100)]] = setting(
        (1.0, 0.1725), "cases", "NM,...", "The distance in NM that holds 95% of flight time."
    )
    core: Annotated[Listed[PartSettings], Field(max_length=10)] = setting(
        (),
        "errors",
        "WEIGHT:SHAPE:NM,...",
        "Typical deviations; a shape is normal or de.",
        "the paper's, from Kagoshima",
    )
    deviations: File | None = setting(
        None, "data", "FILE", "Fit the core to these cross-track deviations."
    )
    fit: Annotated[Listed[ShapeName], Field(min_length=1, max_length=4)] = setting(
        ("normal", "normal"), "data", "SHAPE,...", "The parts to fit."
    )
    tail_scale: Scale | None = setting(
        None, "errors", "NM", "Fix lambda, in NM, instead of finding the worst."
    )
    tail_weight: Probability | None = setting(
        None, "errors", "P", "Fix alpha too; 0 leaves the core alone."
    )
    passing_same: NonNegative | None = setting(
        None, "traffic", "PER_H", "Passings per flight hour in the same direction."
    )
    passing_opposite: NonNegative | None = setting(
        None, "traffic", "PER_H", "Passings per flight hour in opposite directions."
    )
    occupancy_same: NonNegative | None = setting(
        None, "traffic", "E", "Occupancy in the same direction, instead of its passings."
    )
    occupancy_opposite: NonNegative | None = setting(
        None, "traffic", "E", "Occupancy in opposite directions, instead of their passings."
    )
    proximity: Positive = setting(
        120.0, "traffic", "NM", "Sx: half the window in which occupancy is counted, in NM."
    )
    ground_speed: Positive = setting(480.0, "aircraft", "KT", "In knots.")
    along_speed: Positive = setting(
        13.0, "aircraft", "KT", "Mean relative speed in the same direction, in knots."
    )
    lateral_speed: Positive = setting(75.0, "aircraft", "KT", "Mean relative speed, in knots.")
    pz0: Probability = setting(0.538, "traffic", "P", "Vertical overlap probability at one level.")
    overlap: Probability | None = setting(
        None, "errors", "P", "Take this lateral overlap probability instead of computing it."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for pair in (
            ("core", "deviations"),
            *((f"passing_{way}", f"occupancy_{way}") for way in ("same", "opposite")),
        ):
            self.refuse_together(*pair)
        if self.core and abs((total := sum(part.weight for part in self.core)) - 1) > 1e-6:
            raise ValueError(f"core: the weights add up to {total:g}, not 1")
        if self.tail_weight and self.tail_scale is None:
            raise ValueError("tail_weight needs tail_scale")
        if len(self.spacing) * len(self.rnav) > MAX_CASES:
            raise ValueError(
                f"spacings times RNAV values are more than the limit of {MAX_CASES} cases"
            )
        return self

    def mixture(self) -> Mixture:
        return [Part(part.weight, part.shape, part.scale) for part in self.core] or KAGOSHIMA_CORE


def overlap_probability(
    spacing_nm: ArrayLike, mixture: Any, other: Any = None, *, span_nm: float = 0.032
) -> Floats:
    """The probability that two aircraft on routes `spacing_nm` apart overlap laterally.

    A mixture is a list of (weight, "normal" or "de", scale in NM). `other` is the second aircraft's, if it differs.
    """
    one, two = (
        validated(RnavStudy, {"core": parts, "span": span_nm}).mixture()
        for parts in (mixture, other or mixture)
    )
    if not (np.isfinite(spacing := np.asarray(spacing_nm, float)) & (spacing >= 0)).all():
        raise InputError("spacing_nm: it must be finite and not negative")
    return overlap(one, two, spacing, span_nm)


@documented(RnavStudy)
def rnav(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    **settings: Unpack[RnavKeywords],
) -> xr.Dataset:
    """The worst-case lateral overlap for each spacing and RNAV value and, given traffic, the collision risk."""
    with blaming():
        asked, notes = load(RnavStudy, study, settings)
        _warn_of_idle(asked, notes)
        core, variables, coordinates = _core(asked, notes)
        notes.check_outputs(output, report)
        coordinates["rnav_nm"] = variable(
            "rnav_nm", ordered(asked.rnav), "95% containment", "nautical_mile"
        )
        coordinates["spacing_nm"] = variable(
            "spacing_nm", ordered(asked.spacing), "route spacing", "nautical_mile"
        )
        per_overlap = _risk_per_overlap(asked, notes)
        for published in (False, True):
            variables |= _form(asked, core, per_overlap, published, notes)
        if per_overlap is not None:
            variables |= asked.verdict(variables["risk"])
        attributes = notes.attributes("RNAV lateral collision risk", asked)
        attributes |= {
            "target": asked.target,
            "most_spacing_nm": MOST_SPACING_NM,
            "core": _written(core),
        }
        return deliver(assemble(variables, coordinates, _CASE, attributes), output, report)


def _warn_of_idle(study: RnavStudy, notes: Notes) -> None:
    if study.deviations is None:
        notes.idle(study, ["fit", "column", "encoding"], "no deviations are given")
    if study.overlap is not None:
        notes.idle(
            study, ["core", "deviations", "tail_scale", "tail_weight"], "the overlap is given"
        )
    if study.tail_weight == 0:
        notes.idle(study, ["tail_scale"], "the tail has no weight")
    if not (study.passing_same or study.occupancy_same):
        notes.idle(study, ["along_speed"], "no traffic flies the same way")
    if not (study.passing_opposite or study.occupancy_opposite):
        notes.idle(study, ["ground_speed"], "no traffic flies the opposite way")
    if not (study.occupancy_same or study.occupancy_opposite):
        notes.idle(study, ["proximity"], "no occupancy is given")
    if {
        study.passing_same,
        study.passing_opposite,
        study.occupancy_same,
        study.occupancy_opposite,
    } == {None}:
        keys = ["target", "length", "height", "vertical_speed", "lateral_speed", "pz0"]
        notes.idle(study, keys, "no traffic is given")


def _written(core: Mixture) -> str:
    return ",".join(f"{part.weight:.6g}:{part.shape}:{part.scale_nm:.6g}" for part in core)


def _core(
    study: RnavStudy, notes: Notes
) -> tuple[Mixture, dict[str, xr.Variable], dict[str, xr.Variable]]:
    """The typical deviations and, when they are fitted, what a tail plot needs."""
    notes.assume(
        "The full form keeps the typical x atypical term, which the published form drops although it is the "
        "largest. Verdicts use the full form. The two aircraft deviate independently and alike."
    )
    if study.deviations is None:
        origin = "given" if study.core else "the paper's fit to departures from Kagoshima"
        notes.assume(
            f"Typical deviations (weight:shape:scale in NM) are {origin}: {_written(study.mixture())}."
        )
        return study.mixture(), {}, {}
    with blaming(study.deviations):
        samples = study.samples(study.deviations, _HEADINGS, "NM", study.column, notes)
        core, fit = fit_mixture(samples, study.fit)
    describe_fit(
        study.deviations, f"the core {_written(core)} (weight:shape:scale in NM)", fit, notes
    )
    if samples.min() < 0 and abs(samples.mean()) > 4 * samples.std() / np.sqrt(len(samples)):
        notes.warn(
            f"the deviations have a mean of {samples.mean():.3g} NM, but the core is centred on the route"
        )
    sizes = np.sort(np.abs(samples))
    points = np.linspace(0, sizes[-1], 200)
    observed = 1 - np.searchsorted(sizes, points) / len(sizes)
    variables = {
        "observed_tail": variable(
            "deviation_nm", observed, "share of samples with at least this deviation"
        ),
        "fitted_tail": variable(
            "deviation_nm", beyond(core, points), "fitted probability of a larger deviation"
        ),
        "fit_distance": variable((), fit.distance, "Kolmogorov-Smirnov distance of the fit"),
        "fit_log_likelihood": variable(
            (), fit.parameters["log_likelihood"], "log likelihood of the fit"
        ),
    }
    return (
        core,
        variables,
        {
            "deviation_nm": variable(
                "deviation_nm", points, "cross-track deviation", "nautical_mile"
            )
        },
    )


def _risk_per_overlap(study: RnavStudy, notes: Notes) -> float | None:
    """[ENRI 2007] eq. (1) without Py; None without traffic."""
    flows = (
        (
            study.encounter(study.along_speed, study.lateral_speed),
            study.passing_same,
            study.occupancy_same,
        ),
        (
            study.encounter(2 * study.ground_speed, study.lateral_speed),
            study.passing_opposite,
            study.occupancy_opposite,
        ),
    )
    if all(flow[1:] == (None, None) for flow in flows):
        notes.assume(
            f"Wing span {study.span:g} NM. No traffic was given, so there is an overlap but no risk."
        )
        return None
    passings = [
        passing or way.passings_per_h(occupancy or 0.0, study.proximity)
        for way, passing, occupancy in flows
    ]
    notes.assume(
        f"Passings per flight hour: {passings[0]:.4g} the same way and {passings[1]:.4g} opposite, each counted for "
        f"both aircraft (unchecked: that factor of two, and the passing-frequency form). Aircraft {study.length:g} by "
        f"{study.span:g} by {study.height:g} NM at {study.ground_speed:g} kt; relative speeds {study.along_speed:g}, "
        f"{study.lateral_speed:g} and {study.vertical_speed:g} kt; Pz(0) {study.pz0:g}. The defaults of these are "
        "values of typical size, not measurements of your airspace."
    )
    return study.pz0 * sum(
        count * flow[0].kinematic_factor for count, flow in zip(passings, flows, strict=True)
    )


def _form(
    study: RnavStudy, core: Mixture, per_overlap: float | None, published: bool, notes: Notes
) -> dict[str, xr.Variable]:
    tag, words = ("_published", ", published form") if published else ("", "")
    scale_nm = 1.0 if study.tail_weight == 0 else study.tail_scale
    routes = [
        Route(core, x, study.span, published, scale_nm, study.tail_weight)
        for x in ordered(study.rnav)
    ]
    for route in routes:
        if study.tail_weight and study.tail_weight > route.most_alpha(np.array(scale_nm)):
            notes.warn(
                f"this tail puts more than {OUTSIDE:.0%} beyond {route.rnav_nm:g} NM, so it is not a worst case"
            )
    if study.overlap is None:
        cases = np.array(
            [[route.worst_case(spacing) for spacing in ordered(study.spacing)] for route in routes]
        )
    else:
        notes.assume(
            f"The overlap probability is given as {study.overlap:g}, whatever the spacing."
        )
        cases = np.tile([study.overlap, np.nan, np.nan], (len(routes), len(study.spacing), 1))
    variables = {
        f"lambda{tag}_nm": variable(
            _CASE, cases[..., 1], f"scale of atypical deviations{words}", "nautical_mile"
        ),
        f"alpha{tag}": variable(_CASE, cases[..., 2], f"share of atypical deviations{words}"),
        f"overlap_probability{tag}": variable(
            _CASE, cases[..., 0], f"lateral overlap probability{words}"
        ),
    }
    if per_overlap is not None:
        risk = cases[..., 0] * per_overlap
        variables[f"risk{tag}"] = variable(
            _CASE, risk, f"fatal accidents per flight hour{words}", RISK_UNITS
        )
    if per_overlap is not None and study.overlap is None:
        least = [
            route.least_spacing_nm(study.target / per_overlap) if per_overlap else 0.0
            for route in routes
        ]
        long_name = f"least spacing that meets the target{words}"
        variables[f"least_spacing{tag}_nm"] = variable("rnav_nm", least, long_name, "nautical_mile")
    return variables
