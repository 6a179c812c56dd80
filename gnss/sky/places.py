"""The place settings of a study to its receivers: a grid, or named sites with their horizons and pseudolites."""

import os
import re
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from almanacs.satellites import listing
from gnss.errors import InputError, blaming
from gnss.inputs.airport_data import open_directory
from gnss.inputs.notes import Notes
from gnss.inputs.path_points import Surveyed
from gnss.sky.naming import numbered_apart
from gnss.sky.skylines import with_skylines
from gnss.sky.study import GeometryStudy, PseudoliteSettings, SiteSettings
from sites.airports import Directory
from sites.angles import parse_angle, split_position
from sites.geoid import on_ellipsoid
from sites.headings import parse_height_m
from sites.horizons import doubts, parse_horizon, read_horizon
from sites.lists import read_sites
from sites.points import Horizon, Pseudolite, Site, check_count, on_approach
from sites.receivers import GridCells, Receivers, SiteList
from sites.tables import parse_number


def form_receivers(
    study: GeometryStudy,
    notes: Notes,
    pseudolites: tuple[PseudoliteSettings, ...] = (),
    has_station: bool = False,
) -> Receivers:
    """The study's grid, or its sites with any points on their approaches.

    `has_station` says that they will be set beside a GBAS station's surveyed position, so their heights must be true.
    """
    if not study.approach and not has_station:
        notes.idle(study, ["crossing_height"], "no approach is given")
    if not study.terrain:
        notes.idle(study, ["terrain_range", "antenna_height"], "no terrain is given")
    if cells := study.cells:
        notes.idle(study, ["runways", "path_points", "encoding"], "a grid reads no table")
        notes.assume("Cells lie on the ellipsoid, with no terrain.")
        return GridCells(cells)
    notes.idle(study, ["step"], "no grid is given")
    with blaming(field="site"):
        sites = _SiteReader(study, notes, has_station).sites(pseudolites)
    if all(site.path for site in sites):
        notes.idle(
            study, ["glide_angle", "crossing_height"], "every site has a surveyed glide path"
        )
    if study.approach:
        sites = _on_approaches(sites, study, notes)
    if study.terrain:
        with blaming(field="terrain"):
            sites = with_skylines(sites, study, notes)
    return SiteList(sites)


def heading(study: GeometryStudy, receivers: Receivers) -> dict[str, str]:
    """The attributes from which a report takes its title and its credits."""
    attributes = {
        "place": receivers.name,
        "own_title": study.title,
        "author": study.author,
        "reference": study.reference,
    }
    return {key: text for key, text in attributes.items() if text}


def _on_approaches(sites: list[Site], study: GeometryStudy, notes: Notes) -> list[Site]:
    distances_nm = study.approach or ()
    path = f"a straight {study.glide_angle:g}-degree path that crosses the threshold at {study.crossing_height:g} m"
    if any(site.path for site in sites):
        path = "the surveyed glide path" + (
            "" if all(site.path for site in sites) else f", or else on {path}"
        )
    notes.assume(f"Approach points lie on {path}; they keep any horizon given for the threshold.")
    points = []
    with blaming(field="approach"):
        check_count(len(sites) * len(distances_nm))
        for site in sites:
            with blaming(f"approach to {site.name}"):
                points += [
                    on_approach(site, nm, study.glide_angle, study.crossing_height)
                    for nm in distances_nm
                ]
    return points


class _SiteReader:
    """Reads the airport tables and each horizon file once, and only if a site needs them."""

    def __init__(self, study: GeometryStudy, notes: Notes, has_station: bool) -> None:
        self._has_station = has_station
        self._study = study
        self._notes = notes
        self._horizons: dict[str, Horizon] = {}
        # Sites that keep their own, by the study's key.
        self._outranked: dict[str, list[str]] = defaultdict(list)

    @cached_property
    def _directory(self) -> Directory:
        return open_directory(self._study.runways, self._notes)

    @cached_property
    def _surveyed(self) -> Surveyed | None:
        return Surveyed(self._study.path_points, self._notes) if self._study.path_points else None

    def sites(self, pseudolites: tuple[PseudoliteSettings, ...] = ()) -> list[Site]:
        """A site's own horizon and pseudolites replace the study's."""
        check_count(len(self._study.site))
        sites = []
        for entry in self._study.site:
            if entry.table is not None:
                with blaming("site"):
                    sites += self._listed("the table of sites", entry.table, pseudolites)
                continue
            with blaming(f"site {entry.name or entry.at or f'{entry.lat},{entry.lon}'}"):
                sites += [self._equipped(site, entry, pseudolites) for site in self._located(entry)]
        for file in self._study.sites:
            with blaming(file, "sites"):
                sites += self._listed(
                    Path(file).name, self._notes.read(file, self._study.encoding), pseudolites
                )
        check_count(len(sites))
        if count := sum(site.horizon is not None for site in sites):
            self._notes.assume(
                f"A horizon hides satellites at {count} of {len(sites)} sites; it is linear between its points, and "
                "the higher of it and the mask applies."
            )
        self._warn_of_idle()
        return self._named_apart(sites)

    def _warn_of_idle(self) -> None:
        for key, names in self._outranked.items():
            self._notes.warn(f"{key} has no effect at sites that have their own: {listing(names)}")
        if "_directory" not in vars(self):
            self._notes.idle(
                self._study, ["runways", "path_points"], "no site is given by its airport's code"
            )
        if not self._study.sites and not any(map(os.path.exists, self._horizons)):
            self._notes.idle(self._study, ["encoding"], "no table of sites or horizon is read")

    def _listed(
        self, name: str, text: str, pseudolites: tuple[PseudoliteSettings, ...]
    ) -> list[Site]:
        listed, findings = read_sites(text)
        for finding in findings:
            self._notes.warn(f"{name}: {finding}")
        sites = []
        for site in listed:
            with blaming(site.name):
                sites.append(self._equipped(site, None, pseudolites))
        return sites

    def _located(self, entry: SiteSettings) -> list[Site]:
        if entry.lat is not None and entry.lon is not None:
            sites = [Site(f"{entry.lat:g},{entry.lon:g}", entry.lat, entry.lon)]
        elif "," in (spec := (entry.at or "").strip()) or split_position(spec):
            sites = [_from_coordinates(spec)]
        elif re.fullmatch(r"[-+\d.\s;]*[.\s;][-+\d.\s;]*|", spec):
            raise InputError(
                "write LAT,LON[,HEIGHT[,COURSE]], an airport like RJSS or a runway like RJSS/27"
            )
        else:
            surveyed = self._surveyed
            sites, findings = (
                surveyed.sites(spec, self._directory) if surveyed else self._directory.sites(spec)
            )
            for finding in findings:
                self._notes.warn(finding)
        return [
            replace(
                site,
                name=site.name
                if not entry.name
                else entry.name
                if len(sites) == 1
                else f"{entry.name} {site.name}",
                height_m=site.height_m if entry.height is None else entry.height,
                sea_level_m=site.sea_level_m if entry.height is None else None,
                course_deg=site.course_deg if entry.course is None else entry.course,
            )
            for site in sites
        ]

    def _equipped(
        self, site: Site, entry: SiteSettings | None, shared: tuple[PseudoliteSettings, ...]
    ) -> Site:
        if entry and entry.horizon:
            site = replace(site, horizon=self._horizon(entry.horizon))
        if self._study.horizon and site.horizon:
            self._outranked["horizon"].append(site.name)
        elif self._study.horizon:
            site = replace(site, horizon=self._horizon(self._study.horizon))
        own = entry.pseudolite if entry else None
        if shared and (site.pseudolites or own is not None):
            self._outranked["pseudolite"].append(site.name)
        if site.pseudolites:
            return site
        is_surveyed = any(settings.lat is not None for settings in (shared if own is None else own))
        if (self._has_station or is_surveyed) and (raised := on_ellipsoid(site)) is not site:
            self._notes.assume(
                "Runway elevations are raised to the ellipsoid by the EGM96 geoid, to match the surveyed height of a "
                "station or a pseudolite."
            )
            site = raised
        with blaming("pseudolite", "pseudolite"):
            return replace(
                site,
                pseudolites=tuple(
                    _pseudolite(site, settings) for settings in (shared if own is None else own)
                ),
            )

    def _horizon(self, spec: str) -> Horizon:
        if spec not in self._horizons:
            with blaming(f"horizon {spec[:60]}", "horizon"):
                if not os.path.exists(spec) and re.fullmatch(r"[-+\d.,:;\se]+", spec):
                    horizon = parse_horizon(spec)
                    findings = list[str]()
                else:
                    horizon, findings = read_horizon(self._notes.read(spec, self._study.encoding))
            for finding in findings + doubts(horizon):
                self._notes.warn(f"horizon {Path(spec).name[:60]}: {finding}")
            self._horizons[spec] = horizon
        return self._horizons[spec]

    def _named_apart(self, sites: list[Site]) -> list[Site]:
        names = [site.name for site in sites]
        if repeats := [name for name, count in Counter(names).items() if count > 1]:
            self._notes.warn(f"sites that share a name are numbered: {', '.join(repeats[:20])}")
        labelled = zip(sites, numbered_apart(names), strict=True)
        return [site if name == site.name else replace(site, name=name) for site, name in labelled]


def _from_coordinates(spec: str) -> Site:
    parts = [part.strip() for part in spec.split(",")]
    parts[:1] = split_position(parts[0]) or parts[:1]
    if re.search("[A-Za-z]{3}|/", parts[0]):
        raise InputError(
            "commas are for LAT,LON[,HEIGHT[,COURSE]]; give each airport or runway as its own site"
        )
    if len(parts) > 4:
        raise InputError("write LAT,LON[,HEIGHT[,COURSE]], with decimal points")
    height_m = parse_height_m(parts[2], 1.0, ".") if parts[2:] else 0.0
    course_deg = parse_number(parts[3], ".") if parts[3:] else None
    position = parse_angle(parts[0], "latitude"), parse_angle(parts[1], "longitude")
    return Site(",".join(parts[:2]), *position, height_m, course_deg)


def _pseudolite(site: Site, entry: PseudoliteSettings) -> Pseudolite:
    if entry.lat is not None and entry.lon is not None:
        position_m = Site("pseudolite", entry.lat, entry.lon, entry.height or 0.0).position_m
    else:
        position_m = site.offset_m(entry.along or 0.0, entry.right or 0.0, entry.up or 0.0)
    return replace(
        Pseudolite.at(position_m), sigma_m=entry.sigma, mtbf_h=entry.mtbf, mttr_h=entry.mttr
    )
