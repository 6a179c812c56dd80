"""Run one kind of approach at some sites, in every sky.

Each trial goes through the same survey and judges as `gnss run`, with the choices that an assessment makes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gnss.analyses.raim import RaimStudy
from gnss.assessment.gbas import GROUND_CONTINUITY_RISK, Station
from gnss.assessment.lnav import LnavJudge
from gnss.service.demands import Demands
from gnss.service.judge import ServiceJudge
from gnss.service.prediction import predicted
from gnss.service.profiles import Profile
from gnss.service.rates import FailureRate
from gnss.service.variables import ENDS, SCREENINGS
from gnss.sky.constellation import Constellation
from gnss.sky.survey import Judge, Plan, survey
from gnss.workers import Running
from reliability.arrays import Floats
from reliability.failure_rates import NAMED_RATES, continuity_share, down_probability
from reliability.ground import Element
from reliability.kernel.depths import Tolerance
from reliability.models.base import RangeModel
from reliability.requirements import REQUIREMENTS
from reliability.verdicts import Passes, verdicts
from sites.points import Site
from sites.receivers import PooledSites

RATES = NAMED_RATES["gps-2025"]
_RATE = FailureRate(RATES.mtbf_h, RATES.mttr_h, RATES.mtbf_h)
_FINE = Tolerance(1e-8, 1e-3, is_fine_if_few=False, most_risk=5e-8)
# The share of the loss allowed that unvisited failure states may take, where only the verdict or a mask is sought.
_ROUGH_SHARE = 2e-3
_SCREENED_SHARE = (
    0.15  # at the epoch with the most in view; over a day it comes to about a third of that
)
_ALWAYS = ("unavailability", "continuity_risk", "least_continuity_risk")
_DETAILS = ("unavailability_series", "critical", "critical_satellites")


class Figures(NamedTuple):
    """What one operation achieves.

    For an SBAS, the three variants are as modelled, if worse and if better. For a GBAS, they are with sigma_vig
    inflated, with P inflated, and without screening.
    """

    unavailability: Floats  # by variant, sky and site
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
    models: dict[tuple[str, int], tuple[Constellation, RangeModel]] = field(default_factory=dict)
    # The same skies with two frequencies and Galileo, once a remedy has needed them.
    with_galileo: dict[str, Constellation] = field(default_factory=dict)

    def passes(self, operation: str, figures: Figures, availability: float | None = None) -> Passes:
        limit = REQUIREMENTS[operation].continuity_risk if operation in REQUIREMENTS else np.inf
        passes = figures.passes(self.availability if availability is None else availability, limit)
        if operation != "gast-c":
            return passes
        either_way = passes[0] & passes[1]
        return Passes(either_way, either_way, passes[2] | passes[0] | passes[1])

    def predicted(self, profile: Profile, sky: Constellation) -> RangeModel:
        key = profile.fingerprint, id(sky)
        if key not in self.models:
            self.models[key] = sky, predicted(profile, sky)  # holding the sky keeps its id its own
        return self.models[key][1]

    def thinned(self, step: int) -> "Trials":
        """With one epoch in so many."""
        return replace(
            self,
            skies={
                name: sky.at(np.arange(0, len(sky.times_s), step))
                for name, sky in self.skies.items()
            },
        )

    def verdicts(self, operation: str, figures: Figures) -> NDArray[np.str_]:
        """By site, of the signal alone."""
        return verdicts(self.passes(operation, figures))

    def lnav(self, sites: Sequence[Site]) -> Figures:
        monitor = RaimStudy.model_construct().monitor("npa")
        judge = LnavJudge(
            monitor, float(down_probability(RATES.mtbf_h, RATES.mttr_h)), self.availability
        )
        return _figures(self._survey(PooledSites(sites), lambda _: judge), 0)

    def sbas(
        self,
        sites: Sequence[Site],
        operations: Sequence[str],
        model_for: Callable[[Constellation], RangeModel],
        level_factors: tuple[float, float],
    ) -> list[Figures]:
        """For LPV, LPV-200 or both, which differ only in their vertical limits."""
        results = self._survey(
            PooledSites(sites),
            lambda sky: self._judge(sky, operations, model_for(sky), level_factors),
        )
        return [_figures(results, at) for at in range(len(operations))]

    def gbas(self, sites: Sequence[Site], station: Station) -> Figures:
        tolerance = self._rough(_SCREENED_SHARE)._replace(relative=0.03)
        ground = (Element(*continuity_share(GROUND_CONTINUITY_RISK)),)

        def judge_for(sky: Constellation) -> Judge:
            judge = self._judge(sky, ["gast-c"], station.model)
            return replace(judge, ground=ground, tolerance=tolerance, mask_tolerance=tolerance)

        return _figures(self._survey(PooledSites(sites, is_turned=True), judge_for), 0, SCREENINGS)

    def _rough(self, share: float) -> Tolerance:
        return _FINE._replace(absolute=max(share * (1 - self.availability), _FINE.absolute))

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
            ground=(),
            pseudolites=0,
            tolerance=_FINE if self.keeps_details else self._rough(_ROUGH_SHARE),
            mask_tolerance=self._rough(_ROUGH_SHARE),
            least_mask_deg=self.mask_deg if self.seeks_mask else None,
            level_factors={"model": level_factors} if level_factors else {},
        )

    def _survey(
        self, sites: PooledSites, judge_for: Callable[[Constellation], Judge]
    ) -> list[xr.Dataset]:
        wanted = {
            *_ALWAYS,
            *(f"{name}_{end}" for name in _ALWAYS[:2] for end in (*ENDS, *SCREENINGS)),
        }
        wanted |= {"highest_mask"} if self.seeks_mask else set()
        wanted |= set(_DETAILS) if self.keeps_details else set()
        plans = []
        for sky in self.skies.values():
            judge = judge_for(sky)
            variables = {name: own for name, own in judge.variables.items() if name in wanted}
            plans.append(Plan(sky, sites, (self.mask_deg,), judge, variables))
        return survey(plans, self.running)


def _figures(results: list[xr.Dataset], limit: int, variants: tuple[str, ...] = ENDS) -> Figures:
    results = [result.isel(vertical_limit=limit, missing_dims="ignore") for result in results]

    def by_sky(name: str) -> list[Any]:
        return [result[name].values for result in results if name in result]

    def by_end(name: str) -> Floats:
        modelled = by_sky(name) or np.full_like(by_sky("unavailability"), np.nan)
        return np.array([modelled, *(by_sky(f"{name}_{end}") or modelled for end in variants)])

    return Figures(
        by_end("unavailability"),
        by_end("continuity_risk"),
        by_end("highest_mask")[0],
        by_sky("unavailability_series"),
        by_sky("critical"),
    )
