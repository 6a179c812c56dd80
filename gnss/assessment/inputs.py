"""Read what an assessment tries: its sites with their terrain, its skies, and the SBAS that serves each site."""

from dataclasses import replace
from pathlib import Path

from almanacs.real_skies import SOURCES as REAL_SKIES
from almanacs.satellites import listing
from gnss.assessment.study import AssessmentStudy
from gnss.errors import blaming, unknown
from gnss.inputs import cache
from gnss.inputs.airport_data import open_directory
from gnss.inputs.notes import Notes
from gnss.service.comparison import almanac_names
from gnss.service.offers import serving
from gnss.service.prediction import PredictedSbas, built_in
from gnss.service.profiles import read_profile
from gnss.service.study import PROFILES
from gnss.sky.constellation import Constellation, form_constellation
from gnss.sky.places import form_receivers
from gnss.sky.skylines import has_fetched_tile, with_skylines
from reliability.evidence import SKY_REPEATS_S
from sites.points import Site, check_count

_SHORTEST_RUNWAY_M = 1200
_COARSEST_S = 300


def form_sites(study: AssessmentStudy, notes: Notes) -> list[Site]:
    """Each with the skyline that was given for it, or that the fetched tiles show."""
    if study.country:
        sites = _of_country(study, notes)
    else:
        bare = study.changed(terrain=(), terrain_range=30.0, antenna_height=15.0)
        sites = list(form_receivers(bare, notes).sites)
    if with_pseudolites := [site.name for site in sites if site.pseudolites]:
        notes.warn(
            f"an assessment leaves out the pseudolites of {listing(with_pseudolites)}; gnss run uses them"
        )
        sites = [replace(site, pseudolites=()) for site in sites]
    if study.terrain:
        has_terrain = [study.terrain != ("none",)] * len(sites)
    else:
        has_terrain = [has_fetched_tile(site.threshold or site) for site in sites]
    if not any(has_terrain):
        notes.idle(study, ["terrain_range", "antenna_height"], "there is no terrain")
        return sites
    with blaming(field="terrain"):
        chosen = [site for site, has in zip(sites, has_terrain, strict=True) if has]
        seen = iter(
            with_skylines(chosen, study.changed(terrain=study.terrain or ("latest",)), notes)
        )
    return [next(seen) if has else site for site, has in zip(sites, has_terrain, strict=True)]


def _of_country(study: AssessmentStudy, notes: Notes) -> list[Site]:
    assert study.country
    with blaming(field="country"):
        found = open_directory(study.runways, notes).in_country(study.country, _SHORTEST_RUNWAY_M)
        check_count(len(found.sites))
    notes.assume(
        f"These are the {len(found.sites):,} open airports of {study.country} with a paved runway of "
        f"{_SHORTEST_RUNWAY_M:,} m or more. Each is judged at one threshold of its longest such runway. Where there is "
        "terrain, its other thresholds can differ; assess the airport by itself to see them all."
    )
    if found.unsure:
        notes.warn(
            "these airports are left out, as the runway table gives no surface, length or position for their "
            f"runways: {listing(found.unsure)}"
        )
    return found.sites


def form_skies(study: AssessmentStudy, notes: Notes) -> dict[str, Constellation]:
    """By name. Each has its own day."""
    sources = tuple(dict.fromkeys(study.orbits)) or (
        *REAL_SKIES,
        *(["latest"] if cache.newest("gps") else []),
    )
    skies = []
    for source in sources:
        notes.subject = Path(source).name
        own = Notes(is_quiet=True) if source in REAL_SKIES and not study.exclude else notes
        sky = form_constellation(study.changed(orbits=(source,)), {"an assessment": "G"}, own)
        if own is not notes:
            unhealthy = (
                f" {listing(sky.unhealthy)} was unhealthy, and is left out."
                if sky.unhealthy
                else ""
            )
            notes.assume(own.assumptions[0] + unhealthy)
        if sky.age_s is None:
            notes.doubt(
                "a nominal constellation is no real sky; give real almanacs, or leave the orbits out"
            )
        if any(name[0] != "G" for name in sky.names):
            notes.doubt(
                "these orbits are not those of GPS, which is all that these approaches use today"
            )
        skies.append(sky)
    notes.subject = ""
    if study.duration < SKY_REPEATS_S:
        notes.doubt(
            f"{study.duration / 3600:.3g} h are not the whole day's satellites; leave the duration out"
        )
    if study.interval > _COARSEST_S:
        notes.doubt(
            f"epochs {study.interval:g} s apart can miss most losses of service; use 60 s",
            only_flatters=True,
        )
    if len(skies) == 1:
        notes.assume(
            "Only one sky was tried, so the verdict holds for that constellation alone.",
            is_weighty=True,
        )
    return dict(zip(almanac_names([sky.sources[0].path for sky in skies]), skies, strict=True))


def form_services(
    study: AssessmentStudy, sites: list[Site], notes: Notes
) -> list[PredictedSbas | None]:
    """For each site, the one that was named, or else the best that covers it, if any does."""
    if study.service is None:
        built = {name: PredictedSbas(name, built_in(name)) for name in PROFILES}
        return [next((built[name] for name in serving([site])), None) for site in sites]
    name = study.service.lower()
    if name in PROFILES:
        return [PredictedSbas(name, built_in(name))] * len(sites)
    if not name.endswith(".toml"):
        raise unknown("service", study.service, PROFILES, "service")
    stem = Path(study.service).stem
    with blaming(study.service, "service"):
        profile = read_profile(notes.read(study.service))
    return [
        PredictedSbas(f"{stem}.toml" if stem in (*PROFILES, "raim", "gbas") else stem, profile)
    ] * len(sites)
