"""One block of work: a site or some grid cells, over a span of epochs, for every case of the study."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnss.geometry import above_horizon, look, look_angles_deg, with_fixed_sources
from gnss.service.criteria import Criteria
from gnss.service.rates import FailureRate
from reliability.arrays import Bools, Floats, Ints, Sky, Sources
from reliability.failure_rates import down_probability, in_series, loss_probability
from reliability.judging import Levels
from reliability.kernel.covariance import all_in_view
from sites.geodesy import earth_fixed_m, local_frame
from sites.points import Site


@dataclass(frozen=True)
class Job:
    """What every block shares."""

    positions_m: Floats
    clocks: Ints
    rates: list[FailureRate]
    pseudolite_rate: FailureRate
    ground: list[tuple[float, float]]  # MTBF and MTTR of each element in series
    masks_deg: tuple[float, ...]
    criteria: Criteria
    used_by: dict[str, Bools]  # for each model, its satellites
    pseudolites: int  # the most at any site
    by_time: bool
    by_satellite: bool


@dataclass(frozen=True)
class Block:
    places: slice
    epochs: slice
    site: Site | None = None
    cells_deg: tuple[Floats, Floats] | None = None


# A variable's name, its place along the model, mask and pseudolite axes, and values that end in (place, epoch).
Piece = tuple[str, dict[str, int], NDArray[Any]]


def compute(job: Job, block: Block) -> tuple[Block, list[Piece]]:
    work = _Work(job, block)
    for mask, mask_deg in enumerate(job.masks_deg):
        sky = look(work.positions_m, work.receivers_m, work.frames, mask_deg)
        work.add_geometry(sky, {"mask": mask})
        work.add_service(sky, {"mask": mask})
    if job.by_satellite:
        work.add_look_angles()
    return block, work.pieces


class _Work:
    def __init__(self, job: Job, block: Block) -> None:
        self.job, self.block, self.site = job, block, block.site
        self.positions_m = job.positions_m[block.epochs]
        if block.site:
            self.positions_m = above_horizon(self.positions_m, block.site)
            self.receivers_m, self.frames = block.site.position_m[None], block.site.frame[None]
        else:
            assert block.cells_deg is not None
            self.receivers_m, self.frames = earth_fixed_m(*block.cells_deg, 0.0), local_frame(*block.cells_deg)
        self.pieces: list[Piece] = []

    def _by_place(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.reshape(*values.shape[:-1], len(self.receivers_m), len(self.positions_m))

    def _series(self, name: str, case: dict[str, int], values: NDArray[Any]) -> None:
        if self.job.by_time:
            self.pieces.append((name, case, self._by_place(values)))

    def _sum(self, name: str, case: dict[str, int], values: NDArray[Any]) -> None:
        self.pieces.append((name, case, self._by_place(values).sum(-1)))

    def _worst(self, name: str, case: dict[str, int], values: Floats) -> None:
        self.pieces.append((name, case, np.fmax.reduce(self._by_place(values), -1)))

    def add_geometry(self, sky: Sky, case: dict[str, int]) -> None:
        dop, visible = all_in_view(sky, np.ones(len(sky.up)), self.job.clocks), np.diff(sky.start)
        pdop = np.sqrt(dop.ee + dop.nn + dop.uu)
        self._sum("mean_visible", case, visible)
        self._sum("mean_pdop", case, np.where(np.isnan(pdop), 0.0, pdop))
        self._sum("solved", case, ~np.isnan(pdop))
        if self.job.by_time:
            for name, values in (
                ("visible", visible),
                ("pdop", pdop),
                ("hdop", dop.sigma_h_m),
                ("vdop", dop.sigma_v_m),
            ):
                self._series(name, case, values)

    def _sources(self) -> Sources:
        own = self.site.pseudolites if self.site else ()
        rates = self.job.rates + [
            self.job.pseudolite_rate.overridden("pseudolite", one.mtbf_h, one.mttr_h) for one in own
        ]
        mtbf_h, mttr_h, continuity_mtbf_h = np.array(rates).T
        loss = loss_probability(continuity_mtbf_h, self.job.criteria.requirement.window_s)
        return Sources(np.r_[self.job.clocks, np.zeros(len(own), np.int64)], down_probability(mtbf_h, mttr_h), loss)

    def add_service(self, in_view: Sky, masked: dict[str, int]) -> None:
        job, sources, satellites = self.job, self._sources(), len(self.job.clocks)
        directions = self.site.pseudolite_directions() if self.site else np.zeros((0, 3))
        weights = np.array([one.sigma_m**-2 for one in self.site.pseudolites] if self.site else [])
        for index, (name, general) in enumerate(job.criteria.models.items()):
            seen = in_view if job.used_by[name].all() else in_view.only(job.used_by[name][in_view.source])
            model, judge = job.criteria.at(self.site, general, satellites)
            seen_weight = 1.0 / model.variance_m2(seen.up)
            for count in range(job.pseudolites + 1):
                case = {**masked, "model": index, "pseudolites": count}
                sky, weight = with_fixed_sources(seen, seen_weight, directions[:count], weights[:count], satellites)
                service = judge.service(sky, weight, sources, len(self.positions_m))
                service = in_series(service, job.ground, job.criteria.requirement.window_s)
                self._sum("unavailability", case, service.unavailability)
                self._sum("truncation_bound", case, service.unavailability_bound)
                self._worst("continuity_risk", case, service.continuity_risk)
                self._worst("least_continuity_risk", case, service.continuity_risk - service.continuity_bound)
                self._series("unavailability_series", case, service.unavailability)
                self._series("continuity_risk_series", case, service.continuity_risk)
                if job.by_time:
                    self._add_levels(sky, judge.levels(sky, weight, sources), case, len(sources.clock))

    def _add_levels(self, sky: Sky, levels: Levels, case: dict[str, int], sources: int) -> None:
        for name, values in levels.by_epoch.items():
            self._series(name, case, values)
        epochs = len(sky.start) - 1
        critical = np.zeros((len(levels.critical), sources, epochs), np.int8)
        critical[:, sky.source, np.repeat(np.arange(epochs), np.diff(sky.start))] = levels.critical
        self._series("critical_satellites", case, critical.sum(1, np.int16))
        if self.job.by_satellite:
            self._series("critical", case, critical[:, : len(self.job.clocks)])

    def add_look_angles(self) -> None:
        cells = zip(*(self.block.cells_deg or ((), ())), strict=True)
        sites = [self.site] if self.site else [Site("", lat_deg, lon_deg) for lat_deg, lon_deg in cells]
        angles = np.array([look_angles_deg(self.job.positions_m[self.block.epochs], site) for site in sites])
        for name, values in zip(("azimuth", "elevation"), angles.transpose(1, 3, 0, 2), strict=True):
            self.pieces.append((name, {}, values))
