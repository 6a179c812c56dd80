"""Judge a sky by a requirement: the sum over failure states, the levels, and the critical sources."""

from dataclasses import dataclass
from math import radians, tan
from typing import NamedTuple

import numpy as np

from reliability.arrays import Bools, Floats, Service, Sky, Sources
from reliability.augmentation import GbasL1
from reliability.kernel import covariance, gbas, monotone
from reliability.requirements import ACCURACY_K, SBAS_K_HORIZONTAL, SBAS_K_VERTICAL


class Levels(NamedTuple):
    by_epoch: dict[str, Floats]  # with all in view, in metres, under the dataset's names
    critical: Bools  # by vertical limit and entry of the sky: all in view pass, but not without this one


@dataclass(frozen=True)
class Limits:
    vertical_m: Floats
    horizontal_m: float

    def critical(self, sky: Sky, whole: tuple[Floats, Floats], without: tuple[Floats, Floats]) -> Bools:
        """From the vertical and horizontal levels with all in view and with each source out."""
        passing, still = ((v <= self.vertical_m[:, None]) & (h <= self.horizontal_m) for v, h in (whole, without))
        return np.asarray(np.repeat(passing, np.diff(sky.start), axis=1) & ~still)


@dataclass(frozen=True)
class CovarianceJudge:
    """Accuracy (17) or SBAS protection levels. Both grow with the covariance, so the test is monotone."""

    limits: Limits
    is_sbas: bool

    @property
    def _k(self) -> tuple[float, float]:
        return (SBAS_K_VERTICAL, SBAS_K_HORIZONTAL) if self.is_sbas else (ACCURACY_K, ACCURACY_K)

    def service(self, sky: Sky, weight: Floats, sources: Sources, run: int) -> Service:
        sigma_v_m, sigma_h_m = self.limits.vertical_m / self._k[0], self.limits.horizontal_m / self._k[1]
        return monotone.sum_states(sky, weight, sources, sigma_v_m, sigma_h_m, major_axis=self.is_sbas, run=run)

    def levels(self, sky: Sky, weight: Floats, sources: Sources) -> Levels:
        solutions = covariance.each_out(sky, weight, sources.clock)
        whole, without = (
            (self._k[0] * one.sigma_v_m, self._k[1] * (one.major_axis_m if self.is_sbas else one.sigma_h_m))
            for one in solutions
        )
        by_epoch = {"sigma_h": solutions[0].sigma_h_m, "sigma_v": solutions[0].sigma_v_m}
        by_epoch |= {"vpl": whole[0], "hpl": whole[1]} if self.is_sbas else {}
        return Levels(by_epoch, self.limits.critical(sky, whole, without))


@dataclass(frozen=True)
class GbasJudge:
    """The largest of the H0, H1 and ephemeris levels, vertically and laterally."""

    limits: Limits
    model: GbasL1
    course_deg: float
    glide_deg: float
    satellites: int  # sources from this index on are pseudolites

    @property
    def _bounds(self) -> gbas.Bounds:
        model = self.model
        factors = (
            model.k_ffmd,
            model.k_md,
            model.b_value_k,
            model.ephemeris_k,
            model.distance_m * model.ephemeris_p,
        )
        return gbas.Bounds(radians(self.course_deg), tan(radians(self.glide_deg)), *map(float, factors))

    def _b_variance_m2(self, sky: Sky) -> Floats:
        return np.where(sky.source < self.satellites, self.model.b_variance_m2(sky.up), 0.0)

    def service(self, sky: Sky, weight: Floats, sources: Sources, run: int) -> Service:
        vertical_m, lateral_m = self.limits.vertical_m, self.limits.horizontal_m
        return gbas.sum_states(sky, weight, self._b_variance_m2(sky), sources, self._bounds, vertical_m, lateral_m)

    def levels(self, sky: Sky, weight: Floats, sources: Sources) -> Levels:
        solution = covariance.all_in_view(sky, weight, sources.clock)
        whole, without = gbas.protection_levels_m(sky, weight, self._b_variance_m2(sky), sources, self._bounds)
        vpl_m, lpl_m = np.where(np.isinf(whole), np.nan, whole)
        by_epoch = {"sigma_h": solution.sigma_h_m, "sigma_v": solution.sigma_v_m, "vpl": vpl_m, "lpl": lpl_m}
        return Levels(by_epoch, self.limits.critical(sky, (vpl_m, lpl_m), (without[0], without[1])))
