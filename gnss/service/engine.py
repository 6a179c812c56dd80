"""The study behind `gnss run` and `gnss compare`, from its settings to its result.

It plans the study, surveys the places epoch by epoch, and adds what a stored result must say about itself.
"""

import os
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gnss.datasets import Additions, Target, deliver, extended, labels, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import documented
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load
from gnss.inputs.values import repeated
from gnss.keywords import RunKeywords
from gnss.service.comparison import join_results
from gnss.service.demands import Demands, form_demands
from gnss.service.judge import ServiceJudge
from gnss.service.plan import form_judges, tolerance_of, with_paper_site, with_recording
from gnss.service.providers import about_served, declarations
from gnss.service.study import Study
from gnss.sky.constellation import Constellation, describe_epochs
from gnss.sky.places import heading
from gnss.sky.survey import plan_surveys, survey
from gnss.workers import Progress, Running


@documented(Study)
def run(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Unpack[RunKeywords],
) -> xr.Dataset:
    """Availability and continuity, summed over satellite failure states.

    `study` is a TOML file, an earlier result, a mapping or a `Study`; the settings are its keys, and override it.
    With no place, it is the 1999 paper's study of Sendai RWY27. Bad input raises `InputError`.
    """
    with blaming():
        asked, notes = load(Study, study, settings)
        if len(asked.compare) == 1:
            raise InputError("a comparison needs at least two orbit sources", "compare")
        asked, replay = with_recording(asked, notes)
        complete = with_paper_site(asked, notes)
        demands = form_demands(complete, notes)
        receivers, judged, providers, served, caveat = form_judges(complete, replay, demands, notes)
        plans = plan_surveys(complete, receivers, judged, notes)
        notes.check_outputs(output, report)
        surveyed = survey(plans, Running(workers, scheduler, progress))
        rates = [_rates(*pair) for pair in judged]
        if asked.compare:
            result = join_results(plans, list(map(extended, surveyed, rates)))
            rates = []
        else:
            result = surveyed[0]
        declared = declarations(result, providers, asked.requirement, receivers, notes)
        result = extended(result, *rates, *about_served(result, served, receivers), declared)
        _describe_truncation(result, asked, notes)
        result.attrs = _attributes(
            asked, demands, [plan.constellation for plan in plans], notes
        ) | {"caveat": caveat}
        result.attrs |= heading(asked, receivers)
        return deliver(result, output, report)


@documented(Study, without=("compare",))
def compare(
    sources: Iterable[str | os.PathLike[str]],
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Unpack[RunKeywords],
) -> xr.Dataset:
    """Run one study for each orbit source, along the `almanac` dimension.

    Each source has its own day unless `start` is given. Any `orbits` are joined to every source.
    """
    settings["compare"] = repeated(sources)
    if len(repeated(settings["compare"])) < 2:
        raise InputError("a comparison needs at least two orbit sources", "compare")
    return run(
        study,
        output=output,
        report=report,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        **settings,
    )


def _rates(constellation: Constellation, judge: ServiceJudge) -> Additions:
    rates = {
        "mtbf": variable(
            "satellite", [rate.mtbf_h for rate in judge.rates], "mean time between failures", "h"
        ),
        "mttr": variable(
            "satellite", [rate.mttr_h for rate in judge.rates], "mean time to repair", "h"
        ),
    }
    return Additions(rates, {"satellite": labels("satellite", constellation.names, "satellite")})


def _describe_truncation(result: xr.Dataset, study: Study, notes: Notes) -> None:
    tolerance = tolerance_of(study)
    for name, bound in (
        ("unavailability", "truncation_bound"),
        ("continuity_risk", "continuity_bound"),
    ):
        bounds = result[bound].values
        if (bounds > np.fmax(tolerance.absolute, tolerance.relative * result[name].values)).any():
            notes.warn(
                f"the search over failure states reached its limit, so {name} may be overstated by up to "
                f"{bounds.max():.1e}; see {bound}"
            )
    if result["truncation_bound"].values.any():
        notes.assume(
            "Very improbable failure states were not visited. They count against the service, by at most "
            f"{result['truncation_bound'].values.max():.1e} of availability; see --tolerance."
        )
    elif study.tolerance:
        notes.idle(study, ["tolerance"], "every failure state was visited")


def _attributes(
    study: Study, demands: Demands, constellations: list[Constellation], notes: Notes
) -> dict[str, Any]:
    describe_epochs(constellations, study.interval, notes)
    if study.compare:
        pinned = study.changed(
            compare=tuple(constellation.specs[0] for constellation in constellations),
            orbits=constellations[0].specs[1:],
        )
    else:
        pinned = study.changed(orbits=constellations[0].specs)
    requirement = demands.requirement
    return notes.attributes(f"{requirement.title} availability and continuity", pinned) | {
        "requirement": study.requirement,
        "required_availability": study.availability,
        "required_continuity_risk": requirement.continuity_risk,
        "horizontal_limit_m": requirement.horizontal_m,
        "window_s": requirement.window_s,
        "interval_s": study.interval,
        **(
            {"inflation": study.inflate, "tolerable_error_m": study.gbas.tolerable_error_m}
            if study.threat
            else {}
        ),
        "unhealthy_satellites": " ".join(
            dict.fromkeys(
                name for constellation in constellations for name in constellation.unhealthy
            )
        ),
    }
