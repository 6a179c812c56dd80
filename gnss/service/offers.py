"""Which error models suit a requirement, and which real services cover a place."""

from typing import Any

import numpy as np

from gnss.errors import blaming
from gnss.inputs.notes import Notes, Rows
from gnss.service.models import MODELS
from gnss.service.prediction import PredictedSbas, built_in
from gnss.service.profiles import Profile
from gnss.service.study import PROFILES, Study
from gnss.sky.places import form_receivers
from reliability.requirements import REQUIREMENTS
from sites.geodesy import earth_fixed_m
from sites.points import Site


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
    notes.assume("A service covers a place where its profile gives LPV for most of a typical day.")
    return Rows(rows, notes)


def _covers(profile: Profile, sites: list[Site]) -> bool:
    return all(profile.covers(site.lat_deg, site.lon_deg) for site in sites)


def _rank(profile: Profile, sites: list[Site]) -> tuple[bool, bool, float]:
    """Those that cover come first, then those in service, then the nearest by the middle of its area."""
    if not sites:
        return False, profile.recording.on_test, 0.0
    lat_deg, lon_deg = np.transpose(
        [(lat, lon) for lat, spans in profile.coverage.items() for span in spans for lon in span]
    )
    middle_m = earth_fixed_m(lat_deg, lon_deg, 0.0).mean(0)
    distance_m = float(np.linalg.norm(middle_m - sites[0].position_m))
    return not _covers(profile, sites), profile.recording.on_test, distance_m
