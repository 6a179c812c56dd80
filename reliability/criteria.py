"""The three ways in which a requirement tests a solution: by accuracy, by SBAS levels and by GBAS levels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import radians, tan
from typing import ClassVar, Self

import numpy as np

from reliability.arrays import Bools, Floats, Service, Sky, Sources
from reliability.kernel import covariance, gbas, monotone
from reliability.kernel.depths import Degradation, Tolerance
from reliability.models.base import RangeModel
from reliability.models.gbas import GbasL1
from reliability.requirements import ACCURACY, GBAS_LEVELS, SBAS_LEVELS, Limits, Measure
from reliability.sight import Sight


@dataclass(frozen=True)
class Criterion(ABC):
    """For one model and sight. A sky may hold pseudolites too, numbered after the sight's satellites."""

    limits: Limits
    model: RangeModel
    sight: Sight
    glide_deg: float

    @abstractmethod
    def service(self, sky: Sky, weight: Floats, sources: Sources, tolerance: Tolerance) -> Service:
        """The sum over failure states. Weights are inverse variances, by entry of the sky."""

    def services(
        self,
        sky: Sky,
        weight: Floats,
        sources: Sources,
        tolerance: Tolerance,
        degradations: Sequence[Degradation],
    ) -> list[Service]:
        """That sum for each degradation."""
        return [
            self.degraded(factor).service(
                sky, weight, sources, tolerance._replace(relative=looseness * tolerance.relative)
            )
            for factor, looseness in degradations
        ]

    @abstractmethod
    def levels(self, sky: Sky, weight: Floats, sources: Sources) -> dict[str, Floats]:
        """By epoch with all in view, in metres, under the dataset's names."""

    @abstractmethod
    def critical(self, sky: Sky, weight: Floats, sources: Sources) -> Bools:
        """By vertical limit and entry of the sky: all in view pass, but not without this one."""

    def passes(self, sky: Sky, weight: Floats, sources: Sources) -> Bools:
        """By vertical limit and epoch, with all in view."""
        levels = self.levels(sky, weight, sources)
        return self.limits.hold(levels["vpl"], levels["hpl"])

    def degraded(self, factor: float) -> Self:
        """The test when every sigma, and so every level, is multiplied by this factor."""
        vertical_m, horizontal_m = self.limits
        return replace(self, limits=Limits(vertical_m / factor, horizontal_m / factor))

    def _critical(
        self, sky: Sky, whole: tuple[Floats, Floats], without: tuple[Floats, Floats]
    ) -> Bools:
        """From the vertical and horizontal levels with all in view and with each source out."""
        passing = np.repeat(self.limits.hold(*whole), np.diff(sky.start), axis=1)
        return np.asarray(passing & ~self.limits.hold(*without))


class Accuracy(Criterion):
    """Two sigma, vertically and horizontally. [IEICE 1999] eq. (17). Losing a source never helps."""

    k_vertical: ClassVar[float] = 2.0
    k_horizontal: ClassVar[float] = 2.0
    by_major_axis: ClassVar[bool] = False

    def service(self, sky: Sky, weight: Floats, sources: Sources, tolerance: Tolerance) -> Service:
        return self.services(sky, weight, sources, tolerance, [Degradation()])[0]

    def services(
        self,
        sky: Sky,
        weight: Floats,
        sources: Sources,
        tolerance: Tolerance,
        degradations: Sequence[Degradation],
    ) -> list[Service]:
        sigmas_m = (
            self.limits.vertical_m / self.k_vertical,
            self.limits.horizontal_m / self.k_horizontal,
        )
        return monotone.sum_degraded(
            sky, weight, sources, sigmas_m, self.by_major_axis, tolerance, degradations
        )

    def levels(self, sky: Sky, weight: Floats, sources: Sources) -> dict[str, Floats]:
        whole = covariance.all_in_view(sky, weight, sources.clock)
        vpl_m, hpl_m = self._levels_m(whole)
        return {"sigma_h": whole.sigma_h_m, "sigma_v": whole.sigma_v_m, "vpl": vpl_m, "hpl": hpl_m}

    def critical(self, sky: Sky, weight: Floats, sources: Sources) -> Bools:
        whole, without = covariance.each_out(sky, weight, sources.clock)
        return self._critical(sky, self._levels_m(whole), self._levels_m(without))

    def _levels_m(self, solution: covariance.Covariance) -> tuple[Floats, Floats]:
        horizontal_m = solution.major_axis_m if self.by_major_axis else solution.sigma_h_m
        return self.k_vertical * solution.sigma_v_m, self.k_horizontal * horizontal_m


class SbasLevels(Accuracy):
    """VPL and HPL for an approach with vertical guidance. [MAAST] usr_vhpl."""

    k_vertical = 5.33
    k_horizontal = 6.0
    by_major_axis = True


class GbasLevels(Criterion):
    """The largest of the H0, H1 and ephemeris levels, vertically and laterally. The formulas are unchecked."""

    def service(self, sky: Sky, weight: Floats, sources: Sources, tolerance: Tolerance) -> Service:
        b_variance_m2, bounds = self._terms(sky)
        return gbas.sum_states(sky, weight, b_variance_m2, sources, bounds, *self.limits, tolerance)

    def levels(self, sky: Sky, weight: Floats, sources: Sources) -> dict[str, Floats]:
        b_variance_m2, bounds = self._terms(sky)
        solution = covariance.all_in_view(sky, weight, sources.clock)
        whole, _ = gbas.protection_levels_m(sky, weight, b_variance_m2, sources, bounds)
        vpl_m, lpl_m = np.where(np.isinf(whole), np.nan, whole)
        # Taking the ephemeris level away, and then H1, shows which of the three is the largest.
        bounds = bounds._replace(k_ephemeris=0.0, ephemeris_m=0.0)
        h0_or_h1_m = gbas.protection_levels_m(sky, weight, b_variance_m2, sources, bounds)[0][0]
        h0_m = gbas.protection_levels_m(
            sky, weight, b_variance_m2, sources, bounds._replace(k_md=0.0, k_b=0.0)
        )[0][0]
        by_ephemeris = vpl_m > h0_or_h1_m
        return {
            "share_h0": 1.0 * (vpl_m == h0_m),
            "share_h1": 1.0 * (~by_ephemeris & (vpl_m > h0_m)),
            "share_ephemeris": 1.0 * by_ephemeris,
            "sigma_h": solution.sigma_h_m,
            "sigma_v": solution.sigma_v_m,
            "vpl": vpl_m,
            "lpl": lpl_m,
        }

    def critical(self, sky: Sky, weight: Floats, sources: Sources) -> Bools:
        b_variance_m2, bounds = self._terms(sky)
        whole, without = gbas.protection_levels_m(sky, weight, b_variance_m2, sources, bounds)
        return self._critical(sky, (whole[0], whole[1]), (without[0], without[1]))

    def passes(self, sky: Sky, weight: Floats, sources: Sources) -> Bools:
        b_variance_m2, bounds = self._terms(sky)
        return self.limits.hold(
            *gbas.protection_levels_m(sky, weight, b_variance_m2, sources, bounds)[0]
        )

    def _terms(self, sky: Sky) -> tuple[Floats, gbas.Bounds]:
        assert isinstance(self.model, GbasL1)
        model = self.model.on(self.sight.approach)
        is_satellite = sky.source < len(self.sight.names)
        bounds = gbas.Bounds(
            course_rad=radians(self.sight.approach.course_deg),
            tan_glide=tan(radians(self.glide_deg)),
            k_ffmd=model.k_ffmd,
            k_md=model.k_md,
            k_b=float(model.b_value_k),
            k_ephemeris=float(model.ephemeris_k),
            ephemeris_m=float(model.distance_m * model.ephemeris_p),
        )
        return np.where(is_satellite, model.b_variance_m2(sky.up), 0.0), bounds


CRITERIA: dict[Measure, type[Criterion]] = {
    ACCURACY: Accuracy,
    SBAS_LEVELS: SbasLevels,
    GBAS_LEVELS: GbasLevels,
}
