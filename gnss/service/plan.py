"""Everything that is read and checked before a study is computed."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from almanacs.satellites import listing
from almanacs.systems import SYSTEMS
from gnss.datasets import MAX_RESULT_BYTES, ordered
from gnss.errors import InputError, blaming
from gnss.inputs.fleet import Fleet, form_fleet
from gnss.inputs.observation import PseudoliteSettings, SiteSettings
from gnss.inputs.places import Places
from gnss.inputs.record import Record
from gnss.inputs.settings import split_suffix
from gnss.service.blocks import Block, Job
from gnss.service.criteria import Criteria, form_criteria
from gnss.service.rates import FailureRate, base_rates, pseudolite_rate, satellite_rates
from gnss.service.study import GbasSettings, Study
from gnss.service.variables import result_bytes
from reliability.requirements import REQUIREMENTS
from sites.geodesy import geomagnetic_latitude_deg
from sites.grids import Grid
from sites.points import PSEUDOLITE_SIGMA_M, Site, check_count, on_approach

BY_SATELLITE_BYTES = 200_000_000  # beyond this, the arrays by satellite are kept only on request
LOW_LATITUDE_DEG = 25  # geomagnetic; the crests of the equatorial anomaly lie within it
_CELLS, _EPOCHS = 16, 480  # in a block of one constellation


@dataclass(frozen=True)
class Plan:
    study: Study
    places: list[Site] | Grid
    fleet: Fleet
    job: Job
    sizes: dict[str, int]

    def blocks(self) -> Iterator[Block]:
        is_slow = len(self.fleet.names) > 45 or self.job.criteria.requirement.family == "gbas"
        length = _EPOCHS // 4 if is_slow else _EPOCHS
        spans = [slice(first, first + length) for first in range(0, self.sizes["time"], length)]
        if isinstance(self.places, list):
            for index, site in enumerate(self.places):
                yield from (Block(slice(index, index + 1), span, site) for span in spans)
            return
        lat_deg, lon_deg = self.places.lat_deg, self.places.lon_deg
        cells = max(_CELLS * _EPOCHS // min(_EPOCHS, self.sizes["time"]) // (4 if is_slow else 1), 1)
        for first in range(0, self.sizes["place"], cells):
            row, column = np.divmod(np.arange(first, min(first + cells, self.sizes["place"])), len(lon_deg))
            centres = lat_deg[row], lon_deg[column]
            yield from (Block(slice(first, first + len(row)), span, None, centres) for span in spans)


def plan_studies(study: Study, record: Record) -> list[Plan]:
    """One plan, or one for each source of a comparison."""
    study = _with_paper_site(study, record).changed(mask=ordered(study.mask))
    criteria = form_criteria(study, record)
    places = _grid(study, record) if study.grid else _sites(study, record)
    if criteria.requirement.family == "gbas" and (
        isinstance(places, Grid) or any(one.course_deg is None for one in places)
    ):
        record.warn("GBAS protection levels depend on the landing course; where there is none, north is assumed")
    _warn_of_service(study, criteria, places, record)
    base = base_rates(study, record)
    formed = []
    for source in study.compare or ("",):
        record.subject = Path(split_suffix(source)[0]).name
        own = study.changed(orbits=(source, *study.orbits)) if source else study
        fleet = form_fleet(own, {name: model.systems for name, model in criteria.models.items()}, record)
        formed.append((fleet, satellite_rates(study, base, fleet.names, record)))
        _describe_systems(study, fleet, record)
    record.subject = ""
    return _plans(study, criteria, places, pseudolite_rate(study, base[0], places, record), formed, record)


def _warn_of_service(study: Study, criteria: Criteria, places: list[Site] | Grid, record: Record) -> None:
    if isinstance(places, Grid):
        sites, position_deg = (
            [],
            (places.lat_deg[:: 1 + places.shape[0] // 500, None], places.lon_deg[:: 1 + places.shape[1] // 500]),
        )
        record.idle(study, ["runways", "encoding"], "a grid reads no table")
    else:
        sites, position_deg = places, ([site.lat_deg for site in places], [site.lon_deg for site in places])  # type: ignore[assignment]
        record.idle(study, ["step"], "no grid is given")
    is_default = study.gbas.gradient_mm_km == GbasSettings().gradient_mm_km
    is_low = np.abs(geomagnetic_latitude_deg(*position_deg)) < LOW_LATITUDE_DEG
    if "gbas-l1" in criteria.models and is_default and is_low.any():
        where = listing(site.name for site, low in zip(sites, is_low, strict=False) if low) or "part of the grid"
        record.warn(
            f"the default ionospheric gradient of {study.gbas.gradient_mm_km:g} mm/km is a mid-latitude value, and "
            f"flatters places at low geomagnetic latitude ({where}); Rio de Janeiro needs 13 by day. "
            "Set gbas.gradient_mm_km"
        )
    has_default = any(one.sigma_m == PSEUDOLITE_SIGMA_M for site in sites for one in site.pseudolites)
    if has_default and criteria.requirement.family != "accuracy":
        record.warn(
            f"a pseudolite's default sigma, {PSEUDOLITE_SIGMA_M:g} m, is an accuracy, but serves here as an integrity "
            "bound, which flatters the result; give each pseudolite its sigma"
        )


def _with_paper_site(study: Study, record: Record) -> Study:
    if study.site or study.sites or study.grid:
        return study
    record.assume("No site was given, so this is the 1999 paper's study of Sendai RWY27.")
    study = study.changed(site=(SiteSettings(name="RJSS/27", lat=38.1423, lon=140.933, height=46, course=262.5),))
    if study.pseudolite is None and REQUIREMENTS[study.requirement].family == "accuracy":
        study = study.changed(pseudolite=tuple(PseudoliteSettings(along=357, right=m, up=0) for m in (121, -121)))
    return study.changed(vertical=(7.7, 4.0)) if study.requirement == "cat1" and not study.vertical else study


def _grid(study: Study, record: Record) -> Grid:
    assert study.grid is not None
    record.assume(
        "The error model is the same everywhere, so a map shows satellite geometry, not an SBAS's or GBAS's "
        "coverage. Cells lie on the ellipsoid, with no terrain."
    )
    west, south, east, north = study.grid
    with blaming("grid"):
        return Grid(west, south, east, north, study.step or 0.0)


def _sites(study: Study, record: Record) -> list[Site]:
    sites = Places(study, record).sites(study.pseudolite or ())
    if sigmas := sorted({one.sigma_m for site in sites for one in site.pseudolites}):
        record.assume(
            f"Pseudolites have sigma {listing(f'{one:g}' for one in sigmas)} m, share the GPS clock, ignore the mask "
            "and the horizon, and fail as satellites do unless they have their own rates."
        )
    if len({len(site.pseudolites) for site in sites}) > 1:
        record.assume("A site with fewer pseudolites than a case asks for uses all that it has.")
    if not study.approach:
        return sites
    check_count(len(sites) * len(study.approach))
    record.assume(
        f"Approach points lie on a straight {study.glide_angle:g}-degree path that crosses the threshold at "
        f"{study.crossing_height:g} m; they keep the threshold's horizon."
    )
    points = []
    for site in sites:
        with blaming(f"approach to {site.name}"):
            points += [on_approach(site, nm, study.glide_angle, study.crossing_height) for nm in study.approach]
    return points


def _plans(
    study: Study,
    criteria: Criteria,
    places: list[Site] | Grid,
    rate: FailureRate,
    formed: list[tuple[Fleet, list[FailureRate]]],
    record: Record,
) -> list[Plan]:
    sites, fleets = places if isinstance(places, list) else [], [one[0] for one in formed]
    pseudolites = max((len(site.pseudolites) for site in sites), default=0)
    sizes = {
        "model": len(criteria.models),
        "mask": len(study.mask),
        "vertical_limit": len(criteria.vertical_m),
        "pseudolites": pseudolites + 1,
        "time": len(fleets[0].times_s),
        "satellite": len({name for fleet in fleets for name in fleet.names}),
        "place": len(places) if isinstance(places, list) else prod(places.shape),
    }
    detail = _detail(study, sizes, criteria.requirement.family, record)
    ground, plans = [(element.mtbf, element.mttr) for element in study.ground], []
    for pseudolite in (one for site in sites for one in site.pseudolites):
        rate.overridden("pseudolite", pseudolite.mtbf_h, pseudolite.mttr_h)  # refuses swapped values before computing
    for fleet, rates in formed:
        job = Job(
            fleet.positions_m,
            fleet.clocks,
            rates,
            rate,
            ground,
            study.mask,
            criteria,
            fleet.used_by,
            pseudolites,
            *detail,
        )
        plans.append(Plan(study, places, fleet, job, sizes | {"satellite": len(fleet.names)}))
    return plans


def _describe_systems(study: Study, fleet: Fleet, record: Record) -> None:
    if others := listing(SYSTEMS[name[0]].name for name in fleet.names if name[0] != "G"):
        record.assume(
            f"Each system has its own clock (QZSS and SBAS share GPS's). Built-in error models are GPS figures, "
            f"applied to {others} too."
        )
    elements = "; ".join(f"{one.name} (MTBF {one.mtbf:g} h, MTTR {one.mttr:g} h)" for one in study.ground)
    record.assume(f"In series with the satellites: {elements}." if elements else "Ground equipment never fails.")


def _detail(study: Study, sizes: dict[str, int], family: str, record: Record) -> tuple[bool, bool]:
    """Whether the result has its variables by time, and those by satellite."""

    def size(by_time: bool, by_satellite: bool) -> int:
        return result_bytes(sizes, family, by_time, by_satellite) * max(2 * len(study.compare), 1)

    by_time = not study.grid if study.series is None else study.series
    by_satellite = by_time and (bool(study.series) or size(True, True) - size(True, False) <= BY_SATELLITE_BYTES)
    if size(by_time, by_satellite) > MAX_RESULT_BYTES:
        raise InputError(
            f"the result would take {size(by_time, by_satellite) / 1e9:,.1f} GB for {sizes['place']:,} places, more "
            f"than the limit of {MAX_RESULT_BYTES / 1e9:g} GB; use fewer places or cases{', or --no-series' * by_time}"
        )
    if by_time and not by_satellite:
        record.warn(
            "azimuth, elevation and the names of critical satellites are left out for size; --series keeps them"
        )
    return by_time, by_satellite
