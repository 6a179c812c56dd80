"""The study behind `gnss rnav`: the risk that aircraft on parallel RNAV routes collide.

It joins the deviations, typed or fitted, to the traffic, and searches for the least spacing that meets the target. The
formulas are in `reliability.collision`.
"""

from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gnss.analyses.collision import RISK_UNITS, describe_fit
from gnss.analyses.risk_inputs import Input, Source, describe_inputs
from gnss.analyses.rnav_flows import Flows, find_flows
from gnss.analyses.rnav_study import RnavStudy
from gnss.datasets import Target, assemble, deliver, ordered, variable
from gnss.errors import InputError, blaming, unknown
from gnss.inputs.descriptions import documented
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load, validated
from gnss.keywords import RnavKeywords
from reliability.arrays import Floats
from reliability.collision.counts import CONFIDENCE, upper_share
from reliability.collision.deviations import (
    GEOMETRIES,
    Geometry,
    Mixture,
    Offset,
    beyond,
    offset_overlap,
    spacing_changes,
    to_the_left,
)
from reliability.collision.fits import fit_mixture
from reliability.collision.rnav import MOST_SPACING_NM, OUTSIDE, ROUNDING, Route, Strays

_CASE = ("rnav_nm", "spacing_nm")
_HEADINGS = "deviations?|dev|cross ?track|xte|xtk|lateral|offsets?|errors?|偏位|逸脱量"
_FORMS = {
    "": "",
    "_published": ", published form",
    "_worst_case": ", with the worst tail in place of the counted one",
}


def overlap_probability(
    spacing_nm: ArrayLike,
    mixture: Any,
    other: Any = None,
    *,
    span_nm: float = 0.032,
    offsets: Any = None,
    geometry: Geometry = "same",
) -> Floats:
    """The probability that two aircraft on routes `spacing_nm` apart overlap laterally.

    A mixture is a list of (weight, "normal" or "de", scale in NM). `other` is the second aircraft's, if it differs.
    `offsets` are (weight, NM to the right of flight). With them, it matters whether the two fly the "same" way, or
    opposite ways with the other's route on their right or left: "opposite-right" or "opposite-left".
    """
    one, two = (
        validated(RnavStudy, {"core": parts, "span": span_nm, "offsets": offsets})
        for parts in (mixture, other or mixture)
    )
    if geometry not in GEOMETRIES:
        raise unknown("geometry", geometry, GEOMETRIES, "geometry")
    if not (np.isfinite(spacing := np.asarray(spacing_nm, float)) & (spacing >= 0)).all():
        raise InputError("spacing_nm: it must be finite and not negative")
    changes = spacing_changes(one.given_offsets(), geometry)
    return offset_overlap(one.mixture(), two.mixture(), spacing, span_nm, changes)


class _Deviations(NamedTuple):
    core: Mixture
    offsets: tuple[Offset, ...]
    variables: dict[str, xr.Variable]  # of a fit
    coordinates: dict[str, xr.Variable]


@documented(RnavStudy)
def rnav(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    **settings: Unpack[RnavKeywords],
) -> xr.Dataset:
    """The lateral overlap for each spacing and RNAV value and, given traffic, the collision risk."""
    with blaming():
        asked, notes = load(RnavStudy, study, settings)
        asked.warn_of_idle(notes)
        deviations = _deviations(asked, notes)
        flows = find_flows(asked, notes)
        notes.check_outputs(output, report)
        routes = _routes(flows, deviations, notes)
        variables = deviations.variables | _form("", routes, flows)
        variables |= _form(
            "_published", [replace(route, published=True) for route in routes], flows
        )
        if routes[0].strays:
            unbound = [replace(route, strays=None, lambda_nm=None) for route in routes]
            variables |= _form("_worst_case", unbound, flows)
        coordinates = deviations.coordinates | {
            "rnav_nm": variable("rnav_nm", ordered(asked.rnav), "95% containment", "nautical_mile"),
            "spacing_nm": variable(
                "spacing_nm", ordered(flows.study.spacing), "route spacing", "nautical_mile"
            ),
        }
        if asked.has_traffic:
            variables |= asked.verdict(variables["risk"]) | _weigh_inputs(
                routes, flows, variables["risk"].values
            )
            _doubt_the_tail(routes, flows, variables["meets_target"].values, notes)
        if flows.passings:
            variables |= flows.passings.variables() | _upper_limit(
                routes, flows, variables["risk"].values, notes
            )
            coordinates |= flows.passings.coordinates()
        attributes = notes.attributes("RNAV lateral collision risk", asked)
        attributes |= {
            "target": asked.target,
            "most_spacing_nm": MOST_SPACING_NM,
            "core": _written(deviations.core),
        }
        attributes |= {"offsets": _written_offsets(deviations.offsets)} if asked.offsets else {}
        return deliver(assemble(variables, coordinates, _CASE, attributes), output, report)


def _written(core: Mixture) -> str:
    return ",".join(f"{part.weight:.6g}:{part.shape}:{part.scale_nm:.6g}" for part in core)


def _written_offsets(offsets: tuple[Offset, ...]) -> str:
    return ",".join(f"{own.weight:.7g}:{own.right_nm:g}" for own in offsets)


def _deviations(study: RnavStudy, notes: Notes) -> _Deviations:
    """The typical deviations and the offsets about which they lie."""
    notes.assume(
        "The full form keeps the typical x atypical term, which the published form drops although it is the "
        "largest. Verdicts use the full form. The two aircraft deviate independently and alike."
    )
    if study.deviations:
        found = _fitted(study, study.deviations, notes)
    else:
        origin = "given" if study.core else "the paper's fit to departures from Kagoshima"
        notes.assume(
            f"Typical deviations (weight:shape:scale in NM) are {origin}: {_written(study.mixture())}."
        )
        found = _Deviations(study.mixture(), study.given_offsets(), {}, {})
    if study.offsets:
        origin = "fitted to the deviations" if study.offsets[0].weight is None else "given"
        notes.assume(
            f"Offsets (weight:NM) are {_written_offsets(found.offsets)}, with weights that are {origin}. Each aircraft "
            "picks its own, to the right of flight (unchecked), and its deviations and containment are about that."
        )
    return found


def _fitted(study: RnavStudy, file: str, notes: Notes) -> _Deviations:
    """With what a plot of the tail needs."""
    given = study.given_offsets()
    weights = [own.weight for own in study.offsets if own.weight is not None]
    with blaming(file):
        samples = study.samples(file, _HEADINGS, "NM", study.column, notes)
        core, fit, offsets = fit_mixture(
            samples, study.fit, [own.right_nm for own in given], weights
        )
    describe_fit(file, f"the core {_written(core)} (weight:shape:scale in NM)", fit, notes)
    bias_nm = samples.mean() - sum(own.weight * own.right_nm for own in offsets)
    if samples.min() < 0 and abs(bias_nm) > 4 * samples.std() / np.sqrt(len(samples)):
        centre = (
            "the offsets do not explain it" if study.offsets else "the core is centred on the route"
        )
        notes.warn(f"the deviations have a mean of {samples.mean():.3g} NM, but {centre}")
    sizes = np.sort(np.abs(samples))
    points = np.linspace(0, sizes[-1], 200)
    observed = 1 - np.searchsorted(sizes, points) / len(sizes)
    mirrored = [own._replace(right_nm=-own.right_nm) for own in offsets]
    fitted = to_the_left(core, offsets, -points) + to_the_left(core, mirrored, -points)
    variables = {
        "observed_tail": variable(
            "deviation_nm", observed, "share of samples with at least this deviation"
        ),
        "fitted_tail": variable("deviation_nm", fitted, "fitted probability of a larger deviation"),
        "fit_distance": variable((), fit.distance, "Kolmogorov-Smirnov distance of the fit"),
        "fit_log_likelihood": variable(
            (), fit.parameters["log_likelihood"], "log likelihood of the fit"
        ),
    }
    coordinates = {
        "deviation_nm": variable("deviation_nm", points, "cross-track deviation", "nautical_mile")
    }
    return _Deviations(core, tuple(offsets), variables, coordinates)


def _routes(flows: Flows, deviations: _Deviations, notes: Notes) -> list[Route]:
    """One for each RNAV value."""
    study = flows.study
    scale_nm = 1.0 if study.tail_weight == 0 else study.tail_scale
    strays = _strays(flows, deviations.core, notes)
    routes = [
        Route(
            deviations.core,
            rnav_nm,
            study.span,
            False,
            scale_nm,
            study.tail_weight,
            strays,
            deviations.offsets,
        )
        for rnav_nm in ordered(study.rnav)
    ]
    if study.overlap is not None:
        notes.assume(
            f"The overlap probability is given as {study.overlap:g}, whatever the spacing."
        )
    for route in routes:
        if (outside := float(beyond(route.core, route.rnav_nm))) > OUTSIDE:
            notes.assume(
                f"The core holds {1 - outside:.2%} within {route.rnav_nm:g} NM, which is taken as a rounded 95%."
            )
        if study.tail_weight and study.tail_weight > route.most_alpha(np.array(scale_nm)):
            notes.warn(
                f"this tail puts more than {OUTSIDE:.0%} beyond {route.rnav_nm:g} NM, so it is not a worst case"
            )
    return routes


def _strays(flows: Flows, core: Mixture, notes: Notes) -> Strays | None:
    """The upper confidence limit on the share of flights that make a large deviation."""
    study = flows.study
    count = study.large_deviations
    if count is None or study.large_beyond is None or study.overlap is not None:
        return None
    flights = study.flights or (len(flows.passings.sample.flights.airway) if flows.passings else 0)
    if count > flights:
        raise InputError(
            f"{count:,} large deviations cannot be among {flights:,} flights; give flights",
            "large_deviations",
        )
    strays = Strays(upper_share(count, flights), study.large_beyond)
    period = (
        "" if study.flights else " The count is taken to be for the same flights as the sample."
    )
    scale = (
        f"{study.tail_scale:g} NM"
        if study.tail_scale
        else "equal to the spacing, the usual choice (unchecked)"
    )
    notes.assume(
        f"{count:,} of {flights:,} flights deviated by more than {strays.beyond_nm:g} NM. The tail puts a share of "
        f"{strays.share:.3g} beyond that, the upper {CONFIDENCE:.0%} confidence limit, and its scale is {scale}. Every "
        f"large deviation is taken to have been reported.{period}",
        is_weighty=True,
    )
    if beyond(core, strays.beyond_nm) > 0.1 * strays.share:
        notes.warn(
            f"{strays.beyond_nm:g} NM is not far outside the core, which itself puts a share of "
            f"{beyond(core, strays.beyond_nm):.2g} beyond it, so the tail counts some deviations twice"
        )
    return strays


def _risk(route: Route, spacing_nm: float, flows: Flows) -> float:
    per_overlap = flows.per_overlap()
    if flows.study.overlap is None:
        return route.risk(spacing_nm, per_overlap)
    return flows.study.overlap * sum(per_overlap.values())


def _form(tag: str, routes: list[Route], flows: Flows) -> dict[str, xr.Variable]:
    """The tail, the overlap and the risk of each case. With offsets, the first two are for the same direction."""
    study = flows.study
    words = _FORMS[tag]
    spacings = ordered(study.spacing)
    per_overlap = flows.per_overlap()

    def cases(geometry: Geometry) -> Floats:
        if study.overlap is not None:
            return np.tile([study.overlap, np.nan, np.nan], (len(routes), len(spacings), 1))
        return np.array(
            [[route.worst_case(spacing, geometry) for spacing in spacings] for route in routes]
        )

    found = {geometry: cases(geometry) for geometry in per_overlap}
    variables = {
        f"lambda{tag}_nm": variable(
            _CASE, found["same"][..., 1], f"scale of atypical deviations{words}", "nautical_mile"
        ),
        f"alpha{tag}": variable(
            _CASE, found["same"][..., 2], f"share of atypical deviations{words}"
        ),
    }
    for geometry, values in found.items():
        name = "" if geometry == "same" else f"_{geometry.replace('-', '_')}"
        long_name = f"lateral overlap probability{name.replace('_opposite_', ' with opposite traffic on the ')}{words}"
        variables[f"overlap_probability{name}{tag}"] = variable(_CASE, values[..., 0], long_name)
    if not study.has_traffic:
        return variables
    risk = sum(found[geometry][..., 0] * factor for geometry, factor in per_overlap.items())
    variables[f"risk{tag}"] = variable(
        _CASE, risk, f"fatal accidents per flight hour{words}", RISK_UNITS
    )
    if study.overlap is None:
        least = [route.least_spacing_nm(study.target, per_overlap) for route in routes]
        long_name = f"least spacing that meets the target{words}"
        variables[f"least_spacing{tag}_nm"] = variable("rnav_nm", least, long_name, "nautical_mile")
    return variables


def _doubt_the_tail(routes: list[Route], flows: Flows, meets: Any, notes: Notes) -> None:
    """A pass must not rest on a tail that the inputs have left out, or cannot tell."""
    study = flows.study
    spacings = ordered(study.spacing)
    for row, column in (
        np.argwhere(meets) if study.overlap is None and study.tail_weight is None else ()
    ):
        route = routes[row]
        if route.strays is None and beyond(route.core, route.rnav_nm) > OUTSIDE - ROUNDING:
            notes.doubt(
                f"the core takes up all that RNAV {route.rnav_nm:g} allows beyond {route.rnav_nm:g} NM, so the "
                "worst case has no large deviations at all; count them with --large-deviations, or accept that with "
                "--tail-weight 0",
                only_flatters=True,
            )
        if route.strays and route.lambda_nm is None:
            # The scale that puts the most of these strays on the next route.
            worst_nm = max(spacings[column] - route.strays.beyond_nm, spacings[column] / 20)
            if (
                worst_nm <= spacings[column] / 20
                or _risk(replace(route, lambda_nm=worst_nm), spacings[column], flows) > study.target
            ):
                notes.doubt(
                    f"the deviations counted beyond {route.strays.beyond_nm:g} NM do not show how many reach a route "
                    f"{spacings[column]:g} NM away, and the pass depends on that; count smaller ones, or give "
                    f"--tail-scale",
                    only_flatters=True,
                )
                return


def _upper_limit(
    routes: list[Route], flows: Flows, risk: Floats, notes: Notes
) -> dict[str, xr.Variable]:
    """A sample's passings are a count of chance events, so a pass must also hold at their upper limit."""
    study = flows.study
    cautious = flows.at_upper_limits()
    if study.offsets:
        upper = np.array(
            [
                [_risk(route, spacing, cautious) for spacing in ordered(study.spacing)]
                for route in routes
            ]
        )
    else:
        upper = risk * cautious.per_overlap()["same"] / (flows.per_overlap()["same"] or 1.0)
    return study.upper_risk(_CASE, risk, upper, "passings", notes)


def _weigh_inputs(routes: list[Route], flows: Flows, risk: Floats) -> dict[str, xr.Variable]:
    """At the case with the greatest risk."""
    study = flows.study
    row, column = np.unravel_index(risk.argmax(), risk.shape)
    route = routes[row]
    spacing_nm = ordered(study.spacing)[column]

    def risk_with(key: str, factor: float) -> float:
        own = flows.scaled(key, factor) if key in type(study).model_fields else flows
        return _risk(
            _scaled(replace(route, span_nm=own.study.span), spacing_nm, key, factor),
            spacing_nm,
            own,
        )

    if study.overlap is not None:
        return describe_inputs(
            [study.input("overlap", "lateral overlap probability", {}), *flows.inputs()], risk_with
        )
    return describe_inputs([*_route_inputs(route, spacing_nm, study), *flows.inputs()], risk_with)


def _route_inputs(route: Route, spacing_nm: float, study: RnavStudy) -> list[Input]:
    case = route.worst_case(spacing_nm)
    scale_source: Source = "given" if study.tail_scale else "assumed"
    inputs = []
    if route.strays:
        name = f"share of flights beyond {route.strays.beyond_nm:g} NM"
        inputs.append(Input("strays", name, route.strays.share, "upper limit"))
    elif route.alpha is None:
        if case.alpha:
            inputs.append(
                Input("alpha", "weight of the worst tail allowed, alpha", case.alpha, "assumed")
            )
        inputs.append(
            Input(
                "rnav_nm",
                "RNAV containment (NM)",
                route.rnav_nm,
                "given" if study.is_given("rnav") else "assumed",
            )
        )
    elif route.alpha:
        inputs.append(Input("alpha", "weight of the tail, alpha", route.alpha, "given"))
    if case.alpha:
        inputs.append(
            Input("lambda_nm", "scale of the tail, lambda (NM)", case.lambda_nm, scale_source)
        )
    core_source: Source = "measured" if study.deviations else "given" if study.core else "assumed"
    widest_nm = max(float(part.scale_nm) for part in route.core)
    return [
        *inputs,
        Input("scales", "scale of the core, at its widest (NM)", widest_nm, core_source),
    ]


def _scaled(route: Route, spacing_nm: float, key: str, factor: float) -> Route:
    """With one of the inputs of `_route_inputs` multiplied. Any other key leaves it as it is."""
    if key == "strays" and route.strays:
        return replace(route, strays=route.strays._replace(share=route.strays.share * factor))
    if key == "rnav_nm":
        return replace(route, rnav_nm=route.rnav_nm * factor)
    if key == "alpha":
        case = route.worst_case(spacing_nm)
        return replace(route, lambda_nm=case.lambda_nm, alpha=min(case.alpha * factor, 1.0))
    if key == "lambda_nm":
        return replace(route, lambda_nm=route.worst_case(spacing_nm).lambda_nm * factor)
    if key == "scales":
        core = [part._replace(scale_nm=part.scale_nm * factor) for part in route.core]
        is_searched = route.alpha is None and route.strays is None
        return replace(route, core=core, rnav_nm=route.rnav_nm if is_searched else np.inf)
    return route
