"""Predict a real SBAS from its service profile, which describes a typical day of that service.

This loads the built-in profiles, turns a profile into an error model, and tells the user what it rests on.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files

import numpy as np

from almanacs.satellites import listing
from almanacs.sbas.satellites import Why
from almanacs.systems import GEOSYNCHRONOUS_M
from gnss.inputs.notes import Notes
from gnss.service.profiles import Profile, read_profile
from gnss.service.providers import Provider, Served
from gnss.service.replay import CAUSES
from gnss.service.study import PROFILES
from gnss.sky.constellation import Constellation
from reliability.models.corrected import CorrectedSbas
from reliability.models.ionosphere import grid_variance_m2, lay_out
from reliability.models.profiles import Network, predict
from sites.geodesy import earth_fixed_m, local_frame
from sites.points import Site

GOOD_OVERLAP = 0.85
_OLD_YEARS = 5
_SHORT_HOURS = 2


@cache
def built_in(name: str) -> Profile:
    """One of PROFILES."""
    return read_profile((files("gnss.service") / "built_in" / f"{name}.toml").read_text("utf-8"))


def predicted(profile: Profile, constellation: Constellation) -> CorrectedSbas:
    """For this constellation. Each grid point keeps its typical GIVEI."""
    fit = profile.satellites
    giveis = profile.grid.points()
    epochs = len(constellation.times_s)
    lat_deg, lon_deg = np.transpose(fit.stations)
    network = Network(earth_fixed_m(lat_deg, lon_deg, 0.0), fit.least_weight, fit.sigma_m)
    is_corrected, terms = predict(network, constellation.positions_m)
    indices = np.array([list(giveis.values())], np.int8)
    variance_m2 = grid_variance_m2(indices, np.zeros(indices.shape, np.float32), np.zeros(1, bool))
    geo = profile.recording.geo
    geo_m = np.full(3, np.nan) if geo is None else GEOSYNCHRONOUS_M * local_frame(*geo)[2]
    return CorrectedSbas(
        times_s=constellation.times_s,
        why=np.where(is_corrected, Why.USED, Why.NOT_MONITORED).astype(np.int8),
        causes=CAUSES,
        clock_and_orbit=terms,
        grid=lay_out(np.array(list(giveis), np.int64).reshape(-1, 2), variance_m2),
        regions=[
            [
                (*fit.corners, fit.rectangle, fit.priority, fit.inside, fit.outside)
                for fit in profile.regions
            ]
        ],
        region_sets=np.zeros((1, epochs), np.int64),
        geo_m=np.tile(geo_m, (epochs, 1)),
    )


@dataclass(frozen=True)
class PredictedSbas(Provider):
    name: str
    profile: Profile

    @property
    def _origin(self) -> str:
        recording = self.profile.recording
        length = (
            f"{recording.hours:.3g} h"
            if recording.hours >= 1
            else f"{recording.hours * 60:.0f} min"
        )
        return f"{length} of {recording.system or 'an SBAS'} on {recording.date}"

    @property
    def caveat(self) -> str:
        on_test = ", when it was on test" if self.profile.recording.on_test else ""
        return f"Predicted for a typical day without storms, from {self._origin}{on_test}."

    def serve(self, constellation: Constellation, notes: Notes) -> Served:
        recording = self.profile.recording
        score = self.profile.score
        years = (datetime.now(UTC).date() - recording.date).days / 365.25
        status = "on test" if recording.on_test else "in service, not on test"
        geo = (
            "is taken to be in view"
            if recording.geo is None
            else f"is taken to stay at longitude {recording.geo[1]:g}"
        )
        notes.assume(
            f"Model {self.name}: a profile fitted to {self._origin}, now {years:.1f} years old, while the system was "
            f"{status}. {describe_score(self.profile)} It is a typical day without storms: it follows neither local "
            f"time nor season, and says nothing about 99.9% availability. PRN {recording.prn} {geo}. "
            f"{CorrectedSbas.assumption}",
            is_weighty=True,
        )
        if recording.on_test:
            notes.warn(
                f"{self.name} was on test when it was recorded, so this is not a certified service"
            )
        if recording.hours < _SHORT_HOURS:
            notes.warn(
                f"{self.name} rests on only {self._origin}; fit a long, recent recording with gnss sbas fit"
            )
        elif years > _OLD_YEARS:
            notes.warn(
                f"{self.name} rests on a recording that is {years:.0f} years old; fit a recent one with gnss sbas fit"
            )
        if score.lpv200_overlap is None or score.lpv200_overlap < GOOD_OVERLAP:
            notes.warn(
                f"{self.name} scores poorly at the edge of its area. {describe_score(self.profile)}"
            )
        if recording.frames_lost > 0.01:
            notes.assume(
                f"The logger of {self.name} lost {recording.frames_lost:.0%} of its frames."
            )
        return Served(predicted(self.profile, constellation), self.profile.grid.points())


def describe_score(profile: Profile) -> str:
    """As a sentence."""
    score = profile.score
    if score.lpv200_overlap is None or score.vpl_ratio is None:
        return f"It has no score, as there was no LPV-200 to compare in {score.against}."
    return (
        f"Against a replay of {score.against}, its LPV-200 overlap scored {score.lpv200_overlap:.2f} of 1, and its "
        f"median VPL was {score.vpl_ratio:.2f} times the replay's."
    )


def warn_of_coverage(sites: Sequence[Site], notes: Notes) -> None:
    """For a uniform model: which real services there are at these sites."""
    by_services: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for site in sites:
        by_services[
            tuple(name for name in PROFILES if built_in(name).covers(site.lat_deg, site.lon_deg))
        ].append(site.name)
    for names, places in by_services.items():
        if not names:
            notes.warn(
                f"no SBAS that we have a profile of covers {listing(places)}, but this model assumes a service there"
            )
            continue
        titles = (
            f"{built_in(name).recording.system}{' (on test)' if built_in(name).recording.on_test else ''}"
            for name in names
        )
        notes.warn(
            f"this model is the same everywhere; {listing(places)} is covered by {' and '.join(titles)}; "
            f"for the real service use --model {','.join(names)}, with a requirement such as lpv200"
        )
