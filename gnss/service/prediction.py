"""Predict a real SBAS from its service profile, which describes a typical day of that service.

This loads the built-in profiles, turns a profile into an error model, and tells the user what it rests on.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files

import numpy as np

from almanacs.satellites import listing
from almanacs.sbas.satellites import Why
from almanacs.systems import GEOSYNCHRONOUS_M
from gnss.inputs.notes import Notes
from gnss.service.declarations import Declaration, in_use
from gnss.service.profiles import OWN_HALVES, Profile, read_profile
from gnss.service.providers import Provider, Served
from gnss.service.replay import CAUSES
from gnss.service.study import PROFILES
from gnss.sky.constellation import Constellation
from reliability.arrays import Floats
from reliability.evidence import LITTLE_EVIDENCE_H, PROFILE_SUPPORTS_BELOW
from reliability.models.corrected import CorrectedSbas
from reliability.models.ionosphere import grid_variance_m2, lay_out
from reliability.models.profiles import Network, predict
from sites.geodesy import azimuth_elevation_deg, earth_fixed_m, local_frame
from sites.points import Site
from sites.receivers import Receivers

GOOD_OVERLAP = 0.85
_OLD_YEARS = 5


@cache
def built_in(name: str) -> Profile:
    """One of PROFILES."""
    return read_profile((files("gnss.service") / "built_in" / f"{name}.toml").read_text("utf-8"))


def _geos_m(profile: Profile) -> dict[int, Floats]:
    return {prn: GEOSYNCHRONOUS_M * local_frame(*geo)[2] for prn, geo in profile.geos_deg.items()}


def age_years(profile: Profile) -> float:
    """Since the last day that it was fitted to."""
    return (datetime.now(UTC).date() - profile.recording.date).days / 365.25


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
    geos_m = list(_geos_m(profile).values()) or [np.full(3, np.nan)]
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
        geos_m=np.array([geos_m]),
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
        days = f"from {recording.first_date} to" if recording.first_date else "on"
        return f"{length} of {recording.system or 'an SBAS'} {days} {recording.date}"

    @property
    def system(self) -> str:
        return self.profile.recording.system

    @property
    def declared(self) -> Declaration | None:
        return self.profile.declared

    @property
    def level_factors(self) -> tuple[float, float]:
        low, high = self.profile.stated_error.vpl_ratio
        return 1 / low, 1 / high

    def geos_from(self, site: Site) -> tuple[list[int], Floats, Floats]:
        """The PRNs of its GEOs, with their azimuths and elevations at this site."""
        geos_m = _geos_m(self.profile)
        local_m = (np.reshape(list(geos_m.values()), (-1, 3)) - site.position_m) @ site.frame.T
        return list(geos_m), *azimuth_elevation_deg(*local_m.T)

    def weigh_evidence(self, availability: float, period_s: float, notes: Notes) -> None:
        if availability >= PROFILE_SUPPORTS_BELOW:
            notes.doubt(
                f"a profile is a typical day, without storms or outages of the ground segment, so it cannot show an "
                f"availability of {availability:.12g}; it supports less than {PROFILE_SUPPORTS_BELOW}, and more needs "
                "a replay of a long period",
                only_flatters=True,
            )
        if self.profile.recording.disturbed:
            notes.doubt(f"{self.name} was fitted to disturbed hours alone; fit a quiet recording")

    @property
    def _geos(self) -> str:
        recording = self.profile.recording
        if self.profile.geos:
            return f"A receiver may use {' or '.join(map(str, in_use(self.profile.geos)))}."
        if recording.geo is None:
            return f"PRN {recording.prn} is taken to be in view."
        return f"PRN {recording.prn} is taken to stay at longitude {recording.geo[1]:g}."

    @property
    def caveat(self) -> str:
        on_test = ", when it was on test" if self.profile.recording.on_test else ""
        return f"Predicted for a typical day without storms, from {self._origin}{on_test}."

    def serve(self, constellation: Constellation, notes: Notes) -> Served:
        recording = self.profile.recording
        score = self.profile.score
        years = age_years(self.profile)
        status = "on test" if recording.on_test else "in service, not on test"
        notes.assume(
            f"Model {self.name}: profile {self.profile.fingerprint}, fitted to {self._origin}, now {years:.1f} years "
            f"old, while the system was {status}. {describe_score(self.profile)} {describe_error(self.profile)} It is "
            "a typical day without storms: it follows neither local time nor season, and says nothing about 99.9% "
            f"availability. {self._geos} {CorrectedSbas.assumption}",
            is_weighty=True,
        )
        earlier = notes.earlier_assumptions
        is_same = f"Model {self.name}: profile {self.profile.fingerprint}" in earlier
        if self.name in PROFILES and f"Model {self.name}: " in earlier and not is_same:
            notes.warn(
                f"the built-in profile {self.name} has been refitted since that result, so this one may differ"
            )
        if recording.on_test:
            notes.warn(
                f"{self.name} was on test when it was recorded, so this is not a certified service"
            )
        if recording.hours < LITTLE_EVIDENCE_H:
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
        return Served(
            predicted(self.profile, constellation),
            self.profile.grid.points(),
            None,
            _geos_m(self.profile),
        )


def describe_error(profile: Profile) -> str:
    """As a sentence."""
    error = profile.stated_error
    low, high = error.vpl_ratio
    basis = f": {error.basis}" if error.basis else ""
    return f"Over its area as a whole, its VPL is taken to be {low:g} to {high:g} times the real one{basis}."


def describe_score(profile: Profile) -> str:
    """As a sentence."""
    score = profile.score
    if score.lpv200_overlap is None or score.vpl_ratio is None:
        return f"It has no score, as there was no LPV-200 to compare in {score.against}."
    is_own = score.own_data or score.against == OWN_HALVES
    own = " That is a score on its own data, so other days may differ by more." if is_own else ""
    return (
        f"Against a replay of {score.against}, its LPV-200 overlap scored {score.lpv200_overlap:.2f} of 1, and its "
        f"median VPL was {score.vpl_ratio:.2f} times the replay's.{own}"
    )


def warn_of_coverage(receivers: Receivers, notes: Notes) -> None:
    """For a uniform model: which real services there are at these places. Where there is none, a pass is in doubt."""
    sites = receivers.sites
    places = zip(*(angles.tolist() for angles in receivers.outline_deg()), strict=True)
    if not sites and not all(
        any(built_in(name).covers(*place) for name in PROFILES) for place in places
    ):
        notes.doubt(
            "no SBAS that we have a profile of covers the whole of this area, but this model assumes a service there",
            only_flatters=True,
        )
    by_services: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for site in sites:
        by_services[
            tuple(name for name in PROFILES if built_in(name).covers(site.lat_deg, site.lon_deg))
        ].append(site.name)
    for names, own in by_services.items():
        if not names:
            notes.doubt(
                f"no SBAS that we have a profile of covers {listing(own)}, but this model assumes a service there",
                only_flatters=True,
            )
            continue
        titles = (
            f"{built_in(name).recording.system}{' (on test)' if built_in(name).recording.on_test else ''}"
            for name in names
        )
        notes.warn(
            f"this model is the same everywhere; {listing(own)} is covered by {' and '.join(titles)}; "
            f"for the real service use --model {','.join(names)}, with a requirement such as lpv200"
        )
