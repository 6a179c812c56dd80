"""Run one kind of approach at some sites, in every sky.

Each trial goes through the same survey and judges as `gnss run`, with the choices that an assessment makes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gnss.analyses.raim import RaimStudy
from gnss.assessment.lnav import LnavJudge
from gnss.service.demands import Demands
from gnss.service.judge import ServiceJudge
from gnss.service.rates import FailureRate
from gnss.service.study import GbasSettings
from gnss.service.variables import ENDS
from gnss.sky.constellation import Constellation
from gnss.sky.survey import Judge, Plan, survey
from gnss.workers import Running
from reliability.arrays import Floats
from reliability.failure_rates import NAMED_RATES, down_probability
from reliability.kernel.depths import Tolerance
from reliability.models.base import RangeModel
from reliability.models.gbas import GbasL1
from reliability.requirements import REQUIREMENTS
from reliability.verdicts import Passes, verdicts
from sites.points import Site
from sites.receivers import SiteList

RATES = NAMED_RATES["gps-2025"]
GBAS = GbasL1(**dict(GbasSettings(airborne="A")))
_RATE = FailureRate(RATES.mtbf_h, RATES.mttr_h, RATES.mtbf_h)
_TOLERANCE = Tolerance(1e-8, 1e-3, is_exact_if_few=False)
_ALWAYS = ("unavailability", "continuity_risk", "least_continuity_risk", "mean_pdop", "solved")
_DETAILS = ("unavailability_series", "critical", "critical_satellites")


class Figures(NamedTuple):
    """What one operation achieves. The ends are as modelled, if worse and if better."""

    unavailability: Floats  # by end, sky and site
    continuity_risk: Floats  # likewise; NaN where there is no service, and for LNAV
    highest_mask_deg: (
        Floats  # by sky and site; NaN where the mask itself fails, or if it was not sought
    )
    series: list[Floats]  # for each sky, by epoch and site; empty without the details
    critical: list[NDArray[np.int8]]  # for each sky, by epoch, satellite and site; likewise

    def passes(self, availability: float, continuity_risk: float = np.inf) -> Passes:
        return Passes(
            *((self.unavailability <= 1 - availability) & ~(self.continuity_risk > continuity_risk))
        )


@dataclass(frozen=True)
class Trials:
    skies: dict[str, Constellation]
    mask_deg: float
    availability: float
    running: Running = field(default_factory=Running)
    seeks_mask: bool = True
    keeps_details: bool = False
    # The same skies with two frequencies and Galileo, once a remedy has needed them.
    with_galileo: dict[str, Constellation] = field(default_factory=dict)

    def passes(self, operation: str, figures: Figures) -> Passes:
        limit = REQUIREMENTS[operation].continuity_risk if operation in REQUIREMENTS else np.inf
        return figures.passes(self.availability, limit)

    def verdicts(self, operation: str, figures: Figures) -> NDArray[np.str_]:
        """By site, of the signal alone."""
        return verdicts(self.passes(operation, figures))

    def lnav(self, sites: Sequence[Site]) -> Figures:
        monitor = RaimStudy.model_construct().monitor("npa")
        judge = LnavJudge(
            monitor, float(down_probability(RATES.mtbf_h, RATES.mttr_h)), self.availability
        )
        return _figures(self._survey(sites, lambda _: judge), 0)

    def sbas(
        self,
        sites: Sequence[Site],
        operations: Sequence[str],
        model_for: Callable[[Constellation], RangeModel],
        level_factors: tuple[float, float],
    ) -> list[Figures]:
        """For LPV, LPV-200 or both, which differ only in their vertical limits."""
        results = self._survey(
            sites, lambda sky: self._judge(sky, operations, model_for(sky), level_factors)
        )
        return [_figures(results, at) for at in range(len(operations))]

    def gbas(self, sites: Sequence[Site]) -> Figures:
        return _figures(self._survey(sites, lambda sky: self._judge(sky, ["gast-c"], GBAS)), 0)

    def _judge(
        self,
        sky: Constellation,
        operations: Sequence[str],
        model: RangeModel,
        level_factors: tuple[float, float] | None = None,
    ) -> ServiceJudge:
        limits_m = tuple(REQUIREMENTS[name].vertical_m for name in operations)
        return ServiceJudge(
            demands=Demands(REQUIREMENTS[operations[0]], limits_m, self.availability, 3.0),
            models={"model": model},
            used_by={"model": np.ones(len(sky.names), bool)},
            rates=[_RATE] * len(sky.names),
            pseudolite_rate=_RATE,
            ground=[],
            pseudolites=0,
            tolerance=_TOLERANCE,
            least_mask_deg=self.mask_deg if self.seeks_mask else None,
            level_factors={"model": level_factors} if level_factors else {},
        )

    def _survey(
        self, sites: Sequence[Site], judge_for: Callable[[Constellation], Judge]
    ) -> list[xr.Dataset]:
        wanted = {*_ALWAYS, *(f"{name}_{end}" for name in _ALWAYS[:2] for end in ENDS)}
        wanted |= {"highest_mask"} if self.seeks_mask else set()
        wanted |= set(_DETAILS) if self.keeps_details else set()
        plans = []
        for sky in self.skies.values():
            judge = judge_for(sky)
            variables = {name: own for name, own in judge.variables.items() if name in wanted}
            plans.append(Plan(sky, SiteList(sites), (self.mask_deg,), judge, variables))
        return survey(plans, self.running)


def _figures(results: list[xr.Dataset], limit: int) -> Figures:
    results = [result.isel(vertical_limit=limit, missing_dims="ignore") for result in results]

    def by_sky(name: str) -> list[Any]:
        return [result[name].values for result in results if name in result]

    def by_end(name: str) -> Floats:
        modelled = by_sky(name) or np.full_like(by_sky("unavailability"), np.nan)
        return np.array([modelled, *(by_sky(f"{name}_{end}") or modelled for end in ENDS)])

    return Figures(
        by_end("unavailability"),
        by_end("continuity_risk"),
        by_end("highest_mask")[0],
        by_sky("unavailability_series"),
        by_sky("critical"),
    )
