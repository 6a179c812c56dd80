"""Set a GBAS station beside a study's runways, and tell the user what its description rests on."""

from dataclasses import replace
from math import radians, tan

import numpy as np

from almanacs.satellites import listing
from gnss.errors import InputError
from gnss.inputs.notes import Notes
from gnss.service.gbas_settings import GbasSettings
from gnss.service.study import Study
from reliability.models.gbas import Screening
from reliability.screened_gbas import INFLATIONS, MOST_RANGE_ERROR_M
from sites.geodesy import FOOT_M, LOW_LATITUDE_DEG, NAUTICAL_MILE_M, geomagnetic_latitude_deg
from sites.points import FromStation, Site, on_approach
from sites.receivers import Receivers, SiteList, most_pseudolites

_DECISION_HEIGHT_M = 200 * FOOT_M
_FARTHEST_M = 510e3  # the most that Dmax can be
_SAME_AIRPORT_M = 15e3
_MOST_APPROACHES = 24
_BROADCAST_LIMITS = {  # the most that the message can hold
    "gradient_mm_km": INFLATIONS["sigma-vig"][1],
    "refractivity_sigma": 255,
    "scale_height_m": 25_500,
    "ephemeris_k": 12.75,
    "ephemeris_p": INFLATIONS["p"][1],
    "max_distance_km": 510,
}
_SCREENING_KEYS = ("tolerable_error_m", "opposite_share", "satellites_lacking")


def beside_station(receivers: Receivers, study: Study, notes: Notes) -> Receivers:
    """With each site's distance from the reference point and height above it, if the station has one."""
    gbas = study.gbas
    if gbas.lat is None or gbas.lon is None or gbas.ellipsoid_height_m is None:
        notes.assume(
            f"The GBAS reference point is {gbas.distance_m:g} m beyond the site, and the aircraft {gbas.height_m:g} m "
            "above it unless it is on the glide path."
        )
        return receivers
    if not receivers.sites:
        raise InputError(
            "a station's reference point needs sites, not a grid; give gbas.distance_m instead",
            "gbas.lat",
        )
    notes.idle(gbas, ["distance_m", "height_m"], "the station has a reference point", "gbas.")
    reference = Site("the reference point", gbas.lat, gbas.lon, gbas.ellipsoid_height_m)

    def lying(point: Site) -> tuple[float, float]:
        return float(
            np.linalg.norm(point.position_m - reference.position_m)
        ), point.height_m - reference.height_m

    approaches = {}
    for base in (site.threshold or site for site in receivers.sites):
        distance_m, height_m = lying(_decision_point(base, study))
        if distance_m > _FARTHEST_M:
            raise InputError(
                f"the GBAS reference point is {distance_m / 1000:,.0f} km from {base.name}; check its coordinates",
                "gbas.lat",
            )
        if distance_m > _SAME_AIRPORT_M:
            notes.warn(
                f"the GBAS reference point is {distance_m / 1000:.0f} km from {base.name}; is it at that airport?"
            )
        if not 0 < 1000 * gbas.max_distance_km < distance_m:
            glide_deg = base.path.angle_deg if base.path else study.glide_angle
            approaches[base.name] = base.course_deg or 0.0, glide_deg, distance_m, height_m
    if study.threat and len(approaches) > _MOST_APPROACHES:
        raise InputError(
            f"one station is screened for at most {_MOST_APPROACHES} approaches; give fewer sites",
            "site",
        )
    notes.assume(
        f"The GBAS reference point is at {gbas.lat:.6f}, {gbas.lon:.6f}, {gbas.ellipsoid_height_m:g} m above the "
        "ellipsoid. At a threshold, the aircraft is taken at the decision point, 200 ft up on the glide path."
    )
    if study.threat:
        notes.assume(
            f"One broadcast must be safe for all of {listing(approaches)}, and for no approach that is not named."
        )
    sites = []
    for site in receivers.sites:
        aircraft = site if site.threshold else _decision_point(site, study)
        sites.append(
            replace(site, station=FromStation(*lying(aircraft), tuple(approaches.values())))
        )
    return SiteList(sites)


def _decision_point(threshold: Site, study: Study) -> Site:
    glide_deg, crossing_m = (
        threshold.path[:2] if threshold.path else (study.glide_angle, study.crossing_height)
    )
    if threshold.course_deg is None:
        return replace(threshold, height_m=threshold.height_m + _DECISION_HEIGHT_M)
    distance_m = max(_DECISION_HEIGHT_M - crossing_m, 0) / tan(radians(glide_deg))
    return on_approach(
        replace(threshold, pseudolites=()), distance_m / NAUTICAL_MILE_M, glide_deg, crossing_m
    )


def describe_screening(screening: Screening) -> str:
    """As sentences."""
    return (
        f"The station screens against the ionospheric threat of {screening.threat}. It inflates its broadcast until no "
        f"usable set of satellites can give a vertical error above {screening.tolerable_error_m:g} m at 200 ft. "
        f"The front "
        f"strikes the worst two satellites, with at most {MOST_RANGE_ERROR_M:g} m of range error and "
        f"{screening.opposite_share:g} of it of the other sign, and an aircraft may lack {screening.most_lacking} "
        "satellites. Each failure state is screened afresh, and the broadcast is held through the continuity window. "
        "Unchecked: the threat, the method and all these numbers are recalled from papers, and have no outside "
        "reference. The method is pessimistic at low latitudes, since it inflates for all satellites alike, at all "
        "hours. It can also flatter, since it tests only the decision point and leaves out scintillation."
    )


def check_station(
    study: Study, receivers: Receivers, screening: Screening | None, notes: Notes
) -> None:
    """Warn of a station that could not be built, and of a pass that the ionosphere puts in doubt."""
    gbas = study.gbas
    if sum(site.course_deg is not None for site in receivers.sites) < receivers.count:
        notes.warn(
            "GBAS protection levels depend on the landing course; where there is none, north is assumed"
        )
    _warn_of_limits(study, notes)
    if beyond := [
        site.name
        for site in receivers.sites
        if 0 < 1000 * gbas.max_distance_km < _distance_m(site, gbas)
    ]:
        notes.warn(
            f"beyond the station's greatest distance of use, there is no service at {listing(beyond)}"
        )
    if gbas.airborne == "B":
        notes.assume("Annex 10 has a provider assume AAD-A, which is gbas.airborne = 'A'.")
    if not study.ground and not study.ground_continuity_risk:
        notes.assume(
            "The ground's share of the continuity budget is not counted; see --ground-continuity-risk."
        )
    is_low = np.abs(geomagnetic_latitude_deg(*receivers.outline_deg())) < LOW_LATITUDE_DEG
    if is_low.any() and gbas.gradient_mm_km == GbasSettings().gradient_mm_km:
        notes.warn(
            f"the default sigma_vig of {gbas.gradient_mm_km:g} mm/km is a mid-latitude value, and flatters "
            f"places at low "
            "geomagnetic latitude; Rio de Janeiro needs 13 by day. Set gbas.gradient_mm_km"
        )
    if screening:
        if most_pseudolites(receivers):
            raise InputError(
                "ionospheric screening is for satellites alone; leave out the pseudolites, or the threat",
                "threat",
            )
        notes.assume(describe_screening(screening), is_weighty=True)
        return
    notes.idle(study, ["inflate"], "no threat is given")
    notes.idle(gbas, _SCREENING_KEYS, "no threat is given", "gbas.")
    notes.assume(
        "Ionospheric threats were not considered: the station does no geometry screening; see --threat."
    )
    if is_low.any():
        names = listing(
            site.name for site, low in zip(receivers.sites, is_low, strict=False) if low
        )
        notes.doubt(
            f"at low geomagnetic latitude ({names or 'part of the area'}) the ionosphere is what limits GBAS, and no "
            "threat was given; add --threat",
            only_flatters=True,
        )


def _distance_m(site: Site, gbas: GbasSettings) -> float:
    return site.station.distance_m if site.station else gbas.distance_m + (site.approach_m or 0.0)


def _warn_of_limits(study: Study, notes: Notes) -> None:
    values = {
        f"gbas.{key}": (getattr(study.gbas, key), most) for key, most in _BROADCAST_LIMITS.items()
    }
    values["the vertical alert limit"] = max(study.vertical or study.val or (0,)), 25.4
    values["the lateral alert limit"] = study.horizontal or study.hal or 0, 50.8
    for name, (value, most) in values.items():
        if value > most:
            notes.warn(f"{name} is {value:g}, which no station can broadcast; the most is {most:g}")
    if 0 < study.gbas.max_distance_km < 2:
        notes.warn(
            f"gbas.max_distance_km is {study.gbas.max_distance_km:g}, which no station can broadcast; the least is 2"
        )
