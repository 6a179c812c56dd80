"""An assessment, from its settings to its result: read the inputs, try each operation, decide, and explain."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import xarray as xr

from gnss.assessment.dataset import as_dataset
from gnss.assessment.diagnosis import diagnose
from gnss.assessment.findings import FIRST_PASS_STEP, SBAS_OPERATIONS
from gnss.assessment.gbas import GROUND_CONTINUITY_RISK, STRIDE
from gnss.assessment.inputs import form_services, form_sites, form_skies
from gnss.assessment.lnav import outages_to_try
from gnss.assessment.study import NOT_TAKEN, AssessmentStudy
from gnss.assessment.survey import MANY_SITES, Findings, try_all
from gnss.assessment.trials import RATES, Trials
from gnss.datasets import Target, deliver
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import Setting, documented
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load
from gnss.keywords import AssessKeywords
from gnss.results import export
from gnss.service.prediction import PredictedSbas
from gnss.service.station import describe_screening
from gnss.sky.places import heading
from gnss.workers import Progress, Running
from outputs.files import check_target
from outputs.readings.assessment.names import OPERATIONS
from reliability.models.unaided import URA_M
from reliability.requirements import REQUIREMENTS
from sites.receivers import SiteList
from sites.runways import joined_runways

MOST_EXPLAINED = 24  # sites
_EXPORTS = (".gpkg", ".geojson", ".csv")
_OUTPUT = Setting(
    "output",
    "output",
    "Write the result as netCDF, or its rows as .gpkg, .geojson or .csv.",
    "",
    "FILE",
)


@documented(AssessmentStudy, without=NOT_TAKEN, output=_OUTPUT)
def assess(
    site: Any = None,
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Unpack[AssessKeywords],
) -> xr.Dataset:
    """A verdict on LNAV, LPV, LPV-200 and GBAS CAT I at each landing threshold: met, depends, not met or cannot tell.

    `site` is an airport, a runway or coordinates, or a list of them. A TOML study or an earlier result may stand in its
    place. `gnss.rows` gives the verdicts with their reasons.
    """
    with blaming():
        site, study = _site_and_study(site, study)
        asked, notes = load(AssessmentStudy, study, {"site": site, **settings})
        exported = (
            output if output is not None and Path(output).suffix.lower() in _EXPORTS else None
        )
        sites = form_sites(asked, notes)
        skies = form_skies(asked, notes)
        services = form_services(asked, sites, notes)
        notes.check_outputs(None if exported else output, report)
        if exported:
            check_target(Path(exported), notes.inputs)
        running = Running(workers, scheduler, progress)
        trials = Trials(
            skies,
            asked.mask[0],
            asked.availability,
            running,
            keeps_details=len(sites) <= MOST_EXPLAINED,
        )
        findings = try_all(trials, sites, services, asked.operation, asked.threat)
        for by_site in findings.values():
            for finding in by_site:
                finding.decide(notes)
        _describe(asked, trials, services, notes)
        _describe_gbas(findings, notes)
        if trials.keeps_details:
            diagnose(findings, services, asked, notes)
        result = as_dataset(findings, trials, services)
        pinned = asked.changed(orbits=tuple(sky.specs[0] for sky in skies.values()))
        result.attrs = notes.attributes("Assessment of satellite approaches", pinned) | heading(
            asked, SiteList(sites)
        )
        result.attrs |= {"required_availability": asked.availability} | (
            {"place": asked.country} if asked.country else {}
        )
        result.attrs["rests_on"] = "\n".join(_rests_on(asked, services))
        deliver(result, None if exported else output, report)
        if exported:
            export(result, exported)
        return result


def _site_and_study(site: Any, study: StudySource) -> tuple[Any, StudySource]:
    """A study file may stand among the sites."""
    if isinstance(site, str | os.PathLike):
        site = [site]
    if not isinstance(site, list | tuple) or not all(
        isinstance(own, str | os.PathLike | Mapping) for own in site
    ):
        return site, study
    files = [
        own
        for own in site
        if not isinstance(own, Mapping) and str(own).lower().endswith((".toml", ".nc"))
    ]
    if len(files) + (study is not None) > 1:
        raise InputError("give one study at a time", "study")
    return joined_runways(own for own in site if own not in files) or None, files[
        0
    ] if files else study


def _rests_on(study: AssessmentStudy, services: list[PredictedSbas | None]) -> list[str]:
    """The models in a few lines, for the first page of the report."""
    lines = []
    if set(study.operation) & set(SBAS_OPERATIONS):
        for sbas in {own.name: own for own in services if own}.values():
            low, high = sbas.profile.stated_error.vpl_ratio
            lines.append(
                f"{sbas.caveat} Its protection levels are taken to be {low:g} to {high:g} times the real ones."
            )
    if "gast-c" in study.operation:
        lines.append(
            "For GBAS, a station that is yet to be built, and a method of ionospheric screening that is unchecked."
        )
    return lines


def _describe(
    study: AssessmentStudy, trials: Trials, services: list[PredictedSbas | None], notes: Notes
) -> None:
    """Note every choice that was made for the user."""
    sky = next(iter(trials.skies.values()))
    notes.assume(
        "The verdict is about the signal alone. It says nothing of obstacles, lighting or the design of a procedure, "
        "and it is no approval.",
        is_weighty=True,
    )
    notes.assume(
        f"Satellites fail independently, with MTBF {RATES.mtbf_h:g} h and MTTR {RATES.mttr_h:g} h ({RATES.origin}). "
        f"Each sky is followed for {len(sky.times_s):,} epochs, {study.interval:g} s apart, above a mask of "
        f"{trials.mask_deg:g}°.",
        is_weighty=True,
    )
    if len(services) > MANY_SITES:
        notes.assume(
            f"With more than {MANY_SITES} sites, one epoch in {FIRST_PASS_STEP} is tried at first, and only "
            f"close calls "
            "are then tried at all of them. The other sites' availabilities and safe masks are therefore rough."
        )
    for name in (name for name in study.operation if name in REQUIREMENTS):
        own = REQUIREMENTS[name]
        notes.assume(
            f"{OPERATIONS[name]}: protection levels within {own.horizontal_m:g} m horizontally and "
            f"{own.vertical_m:g} m "
            f"vertically, and a continuity risk of at most {own.continuity_risk:g} in {own.window_s:g} s."
        )
    if "lnav" in study.operation:
        notes.assume(
            "LNAV: RAIM must detect a fault within 556 m, by the slope method and without baro aiding. Continuity is "
            f"not judged. The receiver is SA-aware, with a URA of {URA_M:g} m, AAD-A and a false-alarm rate of "
            f"3.33e-7, "
            f"which are unchecked. States with more than {outages_to_try(study.availability)} of the satellites "
            f"out count as "
            "lost, so its availability is a lower bound."
        )
    if set(study.operation) & set(SBAS_OPERATIONS):
        for sbas in {own.name: own for own in services if own}.values():
            # A profile's age and brevity are allowed for in its stated error, so they are no warnings here.
            quiet = Notes(is_quiet=True)
            sbas.serve(sky, quiet)
            notes.assume(quiet.assumptions[0], is_weighty=True)
            if sbas.declared:
                notes.assume(sbas.declared.describe(sbas.system))
    else:
        notes.idle(study, ["service"], "neither lpv nor lpv200 is assessed")
    if "gast-c" not in study.operation:
        notes.idle(
            study, ["threat"], "gast-c is not assessed; it serves only to try GBAS as a remedy"
        )


def _describe_gbas(findings: Findings, notes: Notes) -> None:
    for station in dict.fromkeys(finding.station for finding in findings.get("gast-c", ())):
        assert station
        assert station.model.screening
        notes.assume(
            "GBAS is for a station 5 km from the threshold, if one were built. Its ground has a continuity risk of "
            f"{GROUND_CONTINUITY_RISK:g} in 15 s (unchecked). {station.model.assumption}"
        )
        notes.assume(describe_screening(station.model.screening))
        if station.is_stand_in:
            notes.assume(
                f"Where we know of no threat model, we take the worst that we know at such latitudes: {station}. A "
                "failure against it cannot be told from a pass against the true one."
            )
        notes.assume(
            f"GBAS is inflated {STRIDE} steps at a time, and its rarer failure states count as lost. Both make its "
            f"availability a little low. It is tried at one epoch in {FIRST_PASS_STEP} unless that gives a "
            f"close call, so "
            "its safe mask is rough."
        )
