"""Give each site the horizon that the study's elevation model shows."""

from dataclasses import replace

from almanacs.satellites import listing
from gnss.errors import InputError, blaming
from gnss.inputs import cache
from gnss.inputs.notes import Notes
from gnss.sky.study import GeometryStudy
from sites.copernicus import CREDIT, squares_around
from sites.geodesy import FOOT_M
from sites.points import Site
from sites.terrain import Terrain
from sites.tiles import Effect, Findings

_AGREEMENT_M = (
    120.0  # between a site's height and the model's ground; the geoid alone accounts for up to 106
)


_BELOW_SEA_M = -2.0  # coasts are this far out in most models
_BELOW_POLDERS_M = -15.0


def with_skylines(sites: list[Site], study: GeometryStudy, notes: Notes) -> list[Site]:
    """An approach point stands its own height above the model's ground at the threshold."""
    if study.approach:
        notes.idle(study, ["antenna_height"], "approach points have their own heights")
        eye = "each point's height above the model's ground at the threshold"
    else:
        eye = f"{study.antenna_height:g} m above the model's ground"
    notes.assume(
        f"Terrain: the skyline within {study.terrain_range:g} km at each whole degree, from {eye}, on a curved Earth "
        "without refraction. A model lacks masts, and often trees and buildings. The highest of terrain, horizon and "
        "mask applies.",
        is_weighty=True,
    )
    files = [file for file in study.terrain if file != "latest"]
    if "latest" in study.terrain:
        files += _fetched_tiles(sites, study, is_needed=not files)
        notes.assume(CREDIT)
    terrain = Terrain(files)
    seen = []
    for finding in terrain.findings:
        notes.warn(f"terrain: {finding}")
    for site in sites:
        with blaming(f"terrain at {site.name}"):
            seen.append(_with_skyline(site, terrain, study, notes))
    for file in terrain.used:
        with blaming(file):
            notes.note_large_input(file)
    return seen


def has_fetched_tile(site: Site) -> bool:
    """Whether the tile that the site stands on is in the cache."""
    return (
        cache.terrain_folder().is_dir()
        and cache.tile(squares_around(site.lat_deg, site.lon_deg, 0)[0].name) is not None
    )


def _fetched_tiles(sites: list[Site], study: GeometryStudy, is_needed: bool) -> list[str]:
    """Those within range, with land before sea. A skyline that lacks one of them says so."""
    if is_needed and (
        lacking := [site.name for site in sites if not has_fetched_tile(site.threshold or site)]
    ):
        raise InputError(
            f"no terrain has been downloaded for {listing(lacking)}; run gnss fetch terrain {lacking[0]}"
        )
    squares = {
        own
        for site in sites
        for own in squares_around(site.lat_deg, site.lon_deg, study.terrain_range)
    }
    paths = filter(None, (cache.tile(square.name) for square in sorted(squares)))
    return [str(path) for path in sorted(paths, key=lambda path: path.stem.endswith(cache.SEA))]


def _with_skyline(site: Site, terrain: Terrain, study: GeometryStudy, notes: Notes) -> Site:
    base = site.threshold or site
    height_m = base.height_m if base.sea_level_m is None else base.sea_level_m
    ground_m, findings = _surface_m(terrain.ground_m(base.lat_deg, base.lon_deg), height_m)
    eye_m = ground_m + (
        study.antenna_height if site.above_threshold_m is None else site.above_threshold_m
    )
    skyline = terrain.skyline(site.lat_deg, site.lon_deg, eye_m, 1000 * study.terrain_range)
    findings |= skyline.findings
    if site.threshold and (below_m := terrain.ground_m(site.lat_deg, site.lon_deg) - eye_m) > 0:
        doubt = f"the straight glide path lies {below_m:.0f} m under the ground here, so this result means little"
        findings[doubt] = Effect.UNKNOWN
    if height_m and abs(ground_m - height_m) > _AGREEMENT_M:
        is_feet = abs(ground_m * FOOT_M - height_m) < _AGREEMENT_M / 2
        question = "are its heights in feet?" if is_feet else "check the model's unit and the site"
        doubt = f"the model's ground is at {ground_m:.0f}, but the site's height is {height_m:.0f} m; {question}"
        findings[doubt] = Effect.UNKNOWN
    for finding, effect in findings.items():
        text = f"terrain at {site.name}: {finding}"
        if effect is Effect.NONE:
            notes.warn(text)
        else:
            notes.doubt(text, only_flatters=effect is Effect.TOO_LOW)
    return replace(site, horizon=replace(skyline.horizon, other=site.horizon))


def _surface_m(ground_m: float, site_height_m: float) -> tuple[float, Findings]:
    """Ground below sea level is either dry land or sea bed. Only the site's own height can tell which."""
    if ground_m >= _BELOW_SEA_M or site_height_m < 0:
        return ground_m, {}
    below = f"the model's ground is {-ground_m:.0f} m below sea level"
    if site_height_m > 0:
        return 0.0, {
            f"{below}, but the site is above it, so that is taken as sea bed, under water": Effect.NONE
        }
    doubt = (
        f"{below}, and may be sea bed; the antenna stands on it. Give the site a height: above 0 for the surface of "
        "the sea, or below 0 for dry land"
    )
    return ground_m, {doubt: Effect.UNKNOWN if ground_m < _BELOW_POLDERS_M else Effect.NONE}
