"""Prepare a study of availability and continuity: read its places, error models, orbits and failure rates.

All of that is done and checked before anything is computed, so that a mistake is found at once.
"""

from typing import NamedTuple

from almanacs.satellites import listing
from almanacs.systems import SYSTEMS
from gnss.errors import InputError, blaming
from gnss.inputs.file_specs import FileSpec
from gnss.inputs.notes import Notes
from gnss.inputs.recordings import open_broadcast
from gnss.service.demands import Demands
from gnss.service.gbas_settings import threat_named
from gnss.service.judge import ServiceJudge
from gnss.service.models import form_models
from gnss.service.providers import Provider, Served
from gnss.service.rates import base_rates, pseudolite_rate, satellite_rates, warn_of_empty_slots
from gnss.service.replay import Replay, within_recording
from gnss.service.station import beside_station
from gnss.service.study import Study
from gnss.sky.constellation import Constellation, form_constellation
from gnss.sky.places import form_receivers
from gnss.sky.study import PseudoliteSettings, SiteSettings
from outputs.readings.service import UNIFORM_CAVEAT
from reliability.failure_rates import continuity_share
from reliability.ground import Element
from reliability.kernel.depths import Tolerance
from reliability.models.base import RangeModel
from reliability.requirements import ACCURACY, GBAS_LEVELS, REQUIREMENTS
from sites.points import PSEUDOLITE_SIGMA_M
from sites.receivers import Receivers, most_pseudolites

MOST_COUNTED_SKIES = 500_000
_UNSCREENED = (
    "This assumes that a GBAS station is provided there. Ionospheric threats were not considered."
)
_SCREENED = (
    "This assumes a GBAS station there that screens against the ionospheric threat of {}. The method of screening is "
    "unchecked, and pessimistic at low latitudes."
)


def with_paper_site(study: Study, notes: Notes) -> Study:
    """A study that names no place is the 1999 paper's."""
    if study.has_place:
        return study
    notes.assume("No site was given, so this is the 1999 paper's study of Sendai RWY27.")
    sendai = SiteSettings(name="RJSS/27", lat=38.1423, lon=140.933, height=46, course=262.5)
    study = study.changed(site=(sendai,))
    if study.pseudolite is None and REQUIREMENTS[study.requirement].measure is ACCURACY:
        pair = tuple(PseudoliteSettings(along=357, right=right_m, up=0) for right_m in (121, -121))
        study = study.changed(pseudolite=pair)
    if study.requirement == "cat1" and not study.vertical:
        study = study.changed(vertical=(7.7, 4.0))
    return study


def with_recording(study: Study, notes: Notes) -> tuple[Study, Replay | None]:
    """The study with the period of its recording, if it replays one."""
    if study.broadcast and "broadcast" not in map(str.lower, study.model or ("broadcast",)):
        notes.warn(
            "broadcast has no effect, as model does not name it; add broadcast to the models"
        )
    elif study.broadcast:
        with blaming(field="broadcast"):
            broadcast = open_broadcast(study.broadcast, study.geo, study.test_mode, notes)
        return within_recording(study, broadcast, notes), Replay(broadcast, study.test_mode)
    notes.idle(study, ["geo", "test_mode"], "no recording is replayed")
    return study, None


class Judging(NamedTuple):
    receivers: Receivers
    judged: list[tuple[Constellation, ServiceJudge]]  # one, or one for each source of a comparison
    providers: dict[str, Provider]  # the real services among the models
    served: dict[str, Served]  # as the first constellation has them
    caveat: str  # what the verdict rests on


def form_judges(study: Study, replay: Replay | None, demands: Demands, notes: Notes) -> Judging:
    """Read the places, the models and the orbits."""
    is_gbas = demands.requirement.measure is GBAS_LEVELS
    receivers = form_receivers(
        study, notes, study.pseudolite or (), is_gbas and study.gbas.lat is not None
    )
    if is_gbas:
        receivers = beside_station(receivers, study, notes)
    with blaming(field="model"):
        models = form_models(study, replay, receivers, notes)
    providers = {name: model for name, model in models.items() if isinstance(model, Provider)}
    caveats = [provider.caveat for provider in providers.values()]
    if is_gbas:
        caveats.append(
            _SCREENED.format(threat_named(study.threat)) if study.threat else _UNSCREENED
        )
    elif len(providers) < len(models):
        caveats.append(UNIFORM_CAVEAT)
        notes.assume(UNIFORM_CAVEAT, is_weighty=True)
    for provider in providers.values():
        provider.weigh_evidence(study.availability, study.duration, notes)
    level_factors = {
        name: own.level_factors for name, own in providers.items() if own.level_factors
    }
    first_served: dict[str, Served] = {}
    _describe_pseudolites(receivers, demands, notes)
    with blaming(field="rates_from" if study.rates_from else "mtbf"):
        base = base_rates(study, notes)
    own_rate = pseudolite_rate(study, base[0], receivers.sites, notes)
    ground = [Element(own.mtbf, own.mttr, own.sigma_factor) for own in study.ground]
    if is_gbas:
        ground += _ground_share(study, notes)
    least_mask_deg = min(study.mask) if study.highest_mask else None
    tolerance = tolerance_of(study)._replace(is_fine_if_few=receivers.keeps_series)
    dual_frequency = {name: study.assume_l5 for name, model in models.items() if model.needs_l5}
    if not dual_frequency:
        notes.idle(study, ["assume_l5"], "no model uses two frequencies")
    judged = []
    for source in study.compare or ("",):
        notes.subject = FileSpec.parse(source).path.name
        own = study.changed(orbits=(source, *study.orbits)) if source else study
        constellation = form_constellation(
            own, {name: model.systems for name, model in models.items()}, notes, dual_frequency
        )
        with blaming(field="rates"):
            rates = satellite_rates(study, base, constellation.names, notes)
        served = {
            name: provider.serve(constellation, notes) for name, provider in providers.items()
        }
        warn_of_empty_slots(study, constellation, notes)
        first_served = first_served or served
        ready = {
            name: model if isinstance(model, RangeModel) else served[name].model
            for name, model in models.items()
        }
        judge = ServiceJudge(
            demands,
            ready,
            constellation.used_by,
            rates,
            own_rate,
            tuple(ground),
            most_pseudolites(receivers),
            tolerance,
            least_mask_deg,
            level_factors,
            seeks_least_limit=study.least_limit,
            counts_failures=study.by_failures,
        )
        _check_counting(study, judge, receivers.count * len(constellation.times_s))
        judged.append((constellation, judge))
        _describe_systems(constellation, notes)
    notes.subject = ""
    _describe_ground(study, notes)
    if not ground:
        notes.assume("Ground equipment never fails.")
    return Judging(receivers, judged, providers, first_served, " ".join(caveats))


def _check_counting(study: Study, judge: ServiceJudge, epochs: int) -> None:
    skies = epochs * len(judge.models) * len(study.mask) * (judge.pseudolites + 1)
    if study.by_failures and skies > MOST_COUNTED_SKIES:
        raise InputError(
            f"by_failures tests every state of each sky in turn, and places times epochs, models, masks and pseudolite "
            f"cases make {skies:,} skies, more than the limit of {MOST_COUNTED_SKIES:,}; use fewer",
            "by_failures",
        )


def _describe_ground(study: Study, notes: Notes) -> None:
    named = [
        (own.sigma_factor, f"{own.name} (MTBF {own.mtbf:g} h, MTTR {own.mttr:g} h)")
        for own in study.ground
    ]
    if needed := [name for factor, name in named if not factor]:
        notes.assume(f"In series with the satellites: {'; '.join(needed)}.")
    if degrading := [f"by {factor:g} without {name}" for factor, name in named if factor]:
        notes.assume(
            f"Every sigma and every level is multiplied {', and '.join(degrading)}. The elements fail independently, "
            "and their factors multiply. A failure during an approach counts against continuity if it breaks a limit."
        )


def tolerance_of(study: Study) -> Tolerance:
    """Screening a failure state costs a hundred times what testing it does, so fewer of the rarest are visited."""
    tolerance = Tolerance.scaled(study.tolerance)
    is_screened = study.threat and REQUIREMENTS[study.requirement].measure is GBAS_LEVELS
    return tolerance._replace(absolute=1e4 * tolerance.absolute) if is_screened else tolerance


def _ground_share(study: Study, notes: Notes) -> list[Element]:
    """Equipment that the study lists takes the place of the share, so that nothing counts twice."""
    if study.ground:
        notes.idle(
            study, ["ground_continuity_risk"], "the ground equipment that is listed takes its place"
        )
    elif study.ground_continuity_risk:
        notes.assume(
            f"The ground has a continuity risk of {study.ground_continuity_risk:g} in 15 s. It has no time to "
            "repair, so it leaves the availability alone."
        )
        return [Element(*continuity_share(study.ground_continuity_risk))]
    return []


def _describe_pseudolites(receivers: Receivers, demands: Demands, notes: Notes) -> None:
    sigmas_m = sorted(
        {pseudolite.sigma_m for site in receivers.sites for pseudolite in site.pseudolites}
    )
    if sigmas_m:
        notes.assume(
            f"Pseudolites have sigma {listing(f'{sigma_m:g}' for sigma_m in sigmas_m)} m, share the GPS clock, ignore "
            "the mask and the horizon, and fail as GPS satellites do unless they have their own rates."
        )
    if len({len(site.pseudolites) for site in receivers.sites}) > 1:
        notes.assume("A site with fewer pseudolites than a case asks for uses all that it has.")
    if PSEUDOLITE_SIGMA_M in sigmas_m and demands.requirement.measure.levels:
        notes.warn(
            f"a pseudolite's default sigma, {PSEUDOLITE_SIGMA_M:g} m, is an accuracy, but serves here as an integrity "
            "bound, which flatters the result; give each pseudolite its sigma"
        )


def _describe_systems(constellation: Constellation, notes: Notes) -> None:
    if others := listing(SYSTEMS[name[0]].name for name in constellation.names if name[0] != "G"):
        notes.assume(
            "Each system has its own clock (QZSS and SBAS share GPS's). Built-in error models are GPS figures, "
            f"applied to {others} too."
        )
