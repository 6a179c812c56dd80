"""Compute availability and continuity for what a block of receivers sees.

The survey loop (`gnss.sky.survey`) hands over the lines of sight. For each error model and number of pseudolites, this
weights them, sums over the satellites' failure states, and returns the values that the result declares.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from gnss.datasets import labels, variable
from gnss.service.demands import Demands
from gnss.service.rates import FailureRate
from gnss.service.sums import Sum
from gnss.service.variables import (
    ALERT_LIMITS,
    BY_FAILURES,
    ENDS,
    GBAS,
    HIGHEST_MASK,
    LEAST_LIMIT,
    LEVELS,
    REAL_SERVICE,
    SCREENED,
    SCREENINGS,
    STATED_ERROR,
    VARIABLES,
)
from gnss.sky.survey import MANY_SATELLITES, Judge
from gnss.sky.variables import Arrays, Piece, Variable
from reliability.arrays import Bools, Floats, Service, Sky, Sources
from reliability.criteria import CRITERIA
from reliability.failure_rates import down_probability, loss_probability
from reliability.geometry import with_fixed_sources
from reliability.ground import Element, Ground
from reliability.kernel.covariance import all_in_view
from reliability.kernel.depths import Tolerance
from reliability.masks import highest_mask_deg
from reliability.models.base import RangeModel
from reliability.models.gbas import GbasL1
from reliability.requirements import GBAS_LEVELS, Limits
from reliability.screened_gbas import ScreenedGbas
from reliability.sight import Sight
from sites.receivers import Block


@dataclass(frozen=True)
class ServiceJudge(Judge):
    demands: Demands
    models: dict[str, RangeModel]
    used_by: dict[str, Bools]  # for each model, its satellites
    rates: list[FailureRate]  # by satellite
    pseudolite_rate: FailureRate
    ground: tuple[Element, ...]
    pseudolites: int  # the most at any site
    tolerance: Tolerance
    least_mask_deg: float | None = None  # from which the highest mask is sought, if it is
    # For each predicted service, what its sigmas are multiplied by at the two ends of its stated error.
    level_factors: dict[str, tuple[float, float]] = field(default_factory=dict)
    mask_tolerance: Tolerance | None = None  # for the search, if that may be looser
    seeks_least_limit: bool = False
    counts_failures: bool = False

    @property
    def variables(self) -> dict[str, Variable]:
        variables = dict(VARIABLES)
        if levels := self.demands.requirement.measure.levels:
            variables |= {name: LEVELS[name] for name in ("median_vpl", *levels)} | ALERT_LIMITS
        if reasons := max((model.reasons for model in self.models.values()), key=len):
            variables |= REAL_SERVICE
            variables["satellite_use"] = variables["satellite_use"]._replace(
                flags=("not_in_view", *reasons)
            )
        if self.least_mask_deg is not None:
            variables |= HIGHEST_MASK
        if self.seeks_least_limit:
            variables |= LEAST_LIMIT
        if self.counts_failures:
            variables |= BY_FAILURES
        if self.level_factors:
            variables |= STATED_ERROR
        if self.demands.requirement.measure is GBAS_LEVELS:
            variables |= GBAS | (SCREENED if any(map(_is_screened, self.models.values())) else {})
        return variables

    @property
    def axes(self) -> dict[str, xr.Variable]:
        failed = variable(
            "failed",
            np.arange(self._most_failed + 1, dtype="i4"),
            "satellites and pseudolites failed",
        )
        return ({"failed": failed} if self.counts_failures else {}) | {
            "model": labels("model", self.models, "range-error model"),
            "vertical_limit": variable(
                "vertical_limit", self.demands.vertical_m, "vertical limit", "m"
            ),
            "pseudolites": variable(
                "pseudolites", np.arange(self.pseudolites + 1, dtype="i4"), "pseudolites in use"
            ),
        }

    @property
    def _most_failed(self) -> int:
        return len(self.rates) + self.pseudolites

    @property
    def _searches(self) -> bool:
        return self.least_mask_deg is not None or self.seeks_least_limit

    def is_slow(self, satellites: int) -> bool:
        return (
            self.counts_failures
            or self.demands.requirement.measure.is_slow
            or satellites > MANY_SATELLITES
        )

    @property
    def needs_whole_period(self) -> bool:
        return self._searches or not self.tolerance.is_fine_if_few

    def judge(self, sight: Sight, block: Block, wanted: Container[str]) -> Iterator[Piece]:
        yield from _geometry(sight, wanted)
        requirement = self.demands.requirement
        limits = self.demands.limits(sight.approach)
        yield from _limits(limits, len(block.frames))
        sources = self._sources(sight, block)
        satellites = len(sight.names)
        tolerance = self.tolerance
        if tolerance.is_fine_if_few or not ("unavailability_series" in wanted or self._searches):
            tolerance = tolerance._replace(pooled_epochs=len(sight.times_s))
        ground = Ground(self.ground, requirement.window_s)
        fixed_weights = np.array([pseudolite.sigma_m**-2 for pseudolite in block.pseudolites])
        for index, (name, model) in enumerate(self.models.items()):
            seen = (
                sight
                if self.used_by[name].all()
                else sight.only(self.used_by[name][sight.sky.source])
            )
            variance_m2 = model.variance_m2(seen)
            if "satellites_used" in wanted:
                yield from _use(seen, model, variance_m2, {"model": index})
            if not (is_usable := variance_m2 < np.inf).all():
                seen = seen.only(is_usable)
                variance_m2 = variance_m2[is_usable]
            kind = ScreenedGbas if _is_screened(model) else CRITERIA[requirement.measure]
            criterion = kind(
                limits, model, seen, sight.approach.glide_deg or self.demands.glide_deg
            )
            for count in range(self.pseudolites + 1):
                case = {"model": index, "pseudolites": count}
                fixed = block.pseudolite_directions[:count], fixed_weights[:count]
                sky, weight = with_fixed_sources(seen.sky, 1.0 / variance_m2, *fixed, satellites)
                total = Sum(criterion, sky, weight, sources, ground, tolerance)
                service, variants = self._services(name, total, wanted)
                yield from _service(service, case)
                for ending, own in variants.items():
                    yield Piece(f"unavailability_{ending}", case, own.unavailability)
                    yield Piece(f"continuity_risk_{ending}", case, own.continuity_risk)
                if sight.mask_deg == self.least_mask_deg:
                    yield Piece("highest_mask", case, self._highest_mask_deg(total, service))
                if self.seeks_least_limit:
                    yield from total.least_limits(self.demands, case)
                if self.counts_failures:
                    is_counted = np.r_[
                        self.used_by[name], np.arange(len(block.pseudolites)) < count
                    ]
                    yield from total.by_failures(is_counted, self._most_failed + 1, case)
                if "sigma_v" in wanted or "median_vpl" in wanted:
                    levels = criterion.levels(sky, weight, sources)
                    yield Piece("median_vpl", case, levels["vpl"])
                    yield from (Piece(key, case, values) for key, values in levels.items())
                if "critical_satellites" in wanted:
                    yield from _critical(
                        criterion.critical(sky, weight, sources), sky, case, satellites
                    )

    def _services(
        self, name: str, total: Sum, wanted: Container[str]
    ) -> tuple[Service, dict[str, Service]]:
        """With what it is set beside, by the variables' ending: other ways to screen, or its stated error."""
        if isinstance(screened := total.criterion, ScreenedGbas):
            tests = zip(SCREENINGS, (screened.other_inflation, screened.unscreened), strict=True)
            return total.service(), {
                ending: replace(total, criterion=test).service()
                for ending, test in tests
                if f"unavailability_{ending}" in wanted
            }
        if name in self.level_factors and any(f"unavailability_{end}" in wanted for end in ENDS):
            service, *ends = total.with_stated_error(self.level_factors[name])
            return service, dict(zip(ENDS, ends, strict=True))
        service = total.service()
        return service, dict.fromkeys(ENDS, service)

    def _highest_mask_deg(self, total: Sum, at_least: Service) -> Floats:
        seen = total.criterion.sight
        leaves_deg = np.full(len(total.weight), np.inf)
        leaves_deg[total.sky.source < len(self.rates)] = total.criterion.model.highest_masks_deg(
            seen
        )
        search = replace(total, tolerance=self.mask_tolerance or self.tolerance)
        return highest_mask_deg(
            total.sky,
            leaves_deg,
            seen.mask_deg,
            at_least,
            lambda part, entries: search.of_part(part, entries).service(),
            self.demands.are_met,
            len(seen.frames),
        )

    def _sources(self, sight: Sight, block: Block) -> Sources:
        rates = list(self.rates)
        for pseudolite in block.pseudolites:
            rates.append(
                self.pseudolite_rate.overridden("pseudolite", pseudolite.mtbf_h, pseudolite.mttr_h)
            )
        mtbf_h, mttr_h, continuity_mtbf_h = np.array(rates).T
        return Sources(
            clock=np.r_[sight.clocks, np.zeros(len(block.pseudolites), np.int64)],
            down=down_probability(mtbf_h, mttr_h),
            loss=loss_probability(continuity_mtbf_h, self.demands.requirement.window_s),
        )

    def finish(self, arrays: Arrays) -> Arrays:
        if "mean_pdop" in arrays:
            with np.errstate(invalid="ignore"):
                arrays["mean_pdop"] /= arrays["solved"]
            arrays["sd_visible"] = np.sqrt(
                np.maximum(arrays["squared_visible"] - arrays["mean_visible"] ** 2, 0.0)
            )
        for end in ("", *(f"_{end}" for end in (*ENDS, *SCREENINGS))):
            if (unavailability := arrays.get(f"unavailability{end}")) is not None:
                arrays[f"availability{end}"] = 1.0 - unavailability
                arrays[f"meets_requirement{end}"] = self.demands.are_met(
                    unavailability, arrays[f"continuity_risk{end}"]
                )
        return arrays | {
            "continuity_bound": np.nan_to_num(
                arrays["continuity_risk"] - arrays["least_continuity_risk"]
            )
        }


def _is_screened(model: RangeModel) -> bool:
    return isinstance(model, GbasL1) and model.screening is not None


def _geometry(sight: Sight, wanted: Container[str]) -> Iterator[Piece]:
    if "mean_pdop" not in wanted:
        return
    dop = all_in_view(sight.sky, np.ones(len(sight.sky.up)), sight.clocks)
    visible = np.diff(sight.sky.start)
    pdop = np.sqrt(dop.ee + dop.nn + dop.uu)
    is_solved = ~np.isnan(pdop)
    yield Piece("mean_visible", {}, visible)
    yield Piece("squared_visible", {}, visible**2)
    yield Piece("mean_pdop", {}, np.where(is_solved, pdop, 0.0))
    yield Piece("solved", {}, is_solved)
    if "pdop" in wanted:
        yield Piece("visible", {}, visible)
        yield Piece("pdop", {}, pdop)
        yield Piece("hdop", {}, dop.sigma_h_m)
        yield Piece("vdop", {}, dop.sigma_v_m)


def _limits(limits: Limits, receivers: int) -> Iterator[Piece]:
    yield Piece("val", {}, np.repeat(limits.vertical_m[:, None], receivers, axis=1))
    yield Piece("hal", {}, np.full(receivers, limits.horizontal_m))


def _service(service: Service, case: dict[str, int]) -> Iterator[Piece]:
    yield Piece("unavailability", case, service.unavailability)
    yield Piece("all_in_view_availability", case, service.all_in_view)
    yield Piece("truncation_bound", case, service.unavailability_bound)
    yield Piece("continuity_risk", case, service.continuity_risk)
    yield Piece("least_continuity_risk", case, service.continuity_risk - service.continuity_bound)
    yield Piece("unavailability_series", case, service.unavailability)
    yield Piece("continuity_risk_series", case, service.continuity_risk)


def _use(
    sight: Sight, model: RangeModel, variance_m2: Floats, case: dict[str, int]
) -> Iterator[Piece]:
    rows = len(sight.sky.start) - 1
    yield Piece(
        "satellites_used", case, np.bincount(sight.row[variance_m2 < np.inf], minlength=rows)
    )
    use = np.zeros((len(sight.names), rows), np.int8)
    use[sight.sky.source, sight.row] = 1 + model.explain(sight)
    yield Piece("satellite_use", case, use)


def _critical(
    is_critical: Bools, sky: Sky, case: dict[str, int], satellites: int
) -> Iterator[Piece]:
    epochs = len(sky.start) - 1
    sources = max(satellites, int(sky.source.max(initial=0)) + 1)
    critical = np.zeros((len(is_critical), sources, epochs), np.int8)
    critical[:, sky.source, np.repeat(np.arange(epochs), np.diff(sky.start))] = is_critical
    yield Piece("critical_satellites", case, critical.sum(1, np.int16))
    yield Piece("critical", case, critical[:, :satellites])
