"""Which error models suit a requirement, and which real services cover a place."""

from typing import Any

import numpy as np

from gnss.errors import blaming
from gnss.inputs.notes import Notes, Rows
from gnss.service.models import MODELS
from gnss.service.prediction import PredictedSbas, age_years, built_in
from gnss.service.profiles import Profile
from gnss.service.study import PROFILES, Study
from gnss.sky.places import form_receivers
from reliability.requirements import REQUIREMENTS
from sites.geodesy import earth_fixed_m
from sites.points import Site

_COVERS = "A service covers a place where its profile gives LPV for most of a typical day."


def find_services(site: Any = None, *, requirement: str = "lpv200") -> Rows:
    """A row for each built-in model that suits the requirement, with those that cover every site first.

    `covers` is None for a model that is the same everywhere, and for all if no site is given.
    """
    with blaming():
        study = Study(site=site, requirement=requirement)
        notes = Notes(is_quiet=True)
        sites = list(form_receivers(study, notes).sites) if study.site else []
    measure = REQUIREMENTS[study.requirement].measure
    rows: list[dict[str, Any]] = []
    if PredictedSbas.sigmas in measure.accepts:
        for name in sorted(PROFILES, key=lambda name: _rank(built_in(name), sites)):
            recording = built_in(name).recording
            covers = _covers(built_in(name), sites) if sites else None
            rows.append(
                {
                    "model": name,
                    "system": recording.system,
                    "covers": covers,
                    "on_test": recording.on_test,
                    "is_default": False,
                }
            )
    for name, model in MODELS.items():
        if model(study).sigmas in measure.accepts:
            rows.append(
                {
                    "model": name,
                    "system": None,
                    "covers": None,
                    "on_test": False,
                    "is_default": name in measure.default_models,
                }
            )
    notes.assume(_COVERS)
    return Rows(rows, notes)


def sbas_list(site: Any = None) -> Rows:
    """A row for each built-in SBAS, or for each that serves every one of these sites, the best choice first."""
    with blaming():
        study = Study(site=site)
        notes = Notes()
        sites = list(form_receivers(study, notes).sites) if study.site else []
    rows = []
    for name in serving(sites):
        profile = built_in(name)
        rows.append(_listed(name, profile, sites))
        assert profile.declared is not None
        geos = ", ".join(map(str, profile.geos))
        notes.assume(f"{profile.declared.describe(profile.recording.system)} Its GEOs are {geos}.")
    notes.assume(_COVERS)
    notes.assume(
        "The score sets a profile beside a replay of the real broadcast. An overlap of 1 means the same LPV-200 area, "
        "and a VPL ratio above 1 is pessimistic. A score on its own data is no evidence about other days."
    )
    return Rows(rows, notes)


def serving(sites: list[Site]) -> list[str]:
    """The built-in services that cover all these sites, the best choice first."""
    covering = [name for name in PROFILES if _covers(built_in(name), sites)]
    return sorted(covering, key=lambda name: _rank(built_in(name), sites))


def _listed(name: str, profile: Profile, sites: list[Site]) -> dict[str, Any]:
    declared = profile.declared
    assert declared is not None
    low, high = profile.stated_error.vpl_ratio
    row = {
        "model": name,
        "system": profile.recording.system,
        "geos": list(profile.geos_deg),
        "certified": declared.certified,
        "levels": list(declared.levels),
        "region": declared.region,
        "date": str(profile.recording.date),
        "age_years": round(age_years(profile), 1),
        "hours": profile.recording.hours,
        "lpv200_overlap": profile.score.lpv200_overlap,
        "vpl_ratio": profile.score.vpl_ratio,
        "own_data": profile.score.own_data,
        "vpl_ratio_low": low,
        "vpl_ratio_high": high,
    }
    return row | ({"in_region": _in_region(profile, sites)} if sites else {})


def _in_region(profile: Profile, sites: list[Site]) -> bool:
    declared = profile.declared
    return declared is not None and all(
        declared.includes(site.lat_deg, site.lon_deg) for site in sites
    )


def _covers(profile: Profile, sites: list[Site]) -> bool:
    return all(profile.covers(site.lat_deg, site.lon_deg) for site in sites)


def _rank(profile: Profile, sites: list[Site]) -> tuple[bool, bool, bool, float]:
    """First those that cover, then those in their own region, then those in service, and then the nearest."""
    if not sites:
        return False, False, profile.recording.on_test, 0.0
    lat_deg, lon_deg = np.transpose(
        [(lat, lon) for lat, spans in profile.coverage.items() for span in spans for lon in span]
    )
    middle_m = earth_fixed_m(lat_deg, lon_deg, 0.0).mean(0)
    distance_m = float(np.linalg.norm(middle_m - sites[0].position_m))
    is_covered = _covers(profile, sites)
    return (
        not is_covered,
        not (is_covered and _in_region(profile, sites)),
        profile.recording.on_test,
        distance_m,
    )
