"""The range-error models of a study, and the limits that they are judged by."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gnss.datasets import ordered
from gnss.errors import InputError, unknown
from gnss.inputs.record import Record
from gnss.service.study import Study
from reliability.augmentation import GbasL1, SbasL1, SbasL1L5
from reliability.judging import CovarianceJudge, GbasJudge, Limits
from reliability.range_errors import RangeModel, SigmaFunction, SigmaTable, WalterEnge
from reliability.requirements import (
    DEFAULT_MODELS,
    REQUIREMENTS,
    Requirement,
    check_pair,
    gbas_lateral_limit_m,
    gbas_vertical_limit_m,
)
from sites.points import Site

MODELS: dict[str, Callable[[Study], RangeModel]] = {
    "sbas-1999": lambda study: WalterEnge(),
    "gbas-1999": lambda study: WalterEnge(0.52 / 1.08),
    "sbas-l1": lambda study: SbasL1(
        study.udrei, study.givei, study.sbas.airborne, study.sbas.degradation_m, study.sbas.rss_udre
    ),
    "sbas-l1l5": lambda study: SbasL1L5(study.udrei, **dict(study.sbas)),
    "gbas-l1": lambda study: GbasL1(**dict(study.gbas)),
}


@dataclass(frozen=True)
class Criteria:
    requirement: Requirement  # with the study's overrides
    vertical_m: tuple[float, ...]
    models: dict[str, RangeModel]
    glide_deg: float

    def limits(self, site: Site | None) -> Limits:
        vertical_m, horizontal_m = np.array(self.vertical_m), self.requirement.horizontal_m
        if self.requirement.family == "gbas" and site and site.approach_m is not None:
            vertical_m = gbas_vertical_limit_m(vertical_m, site.above_threshold_m or 0.0)
            horizontal_m = gbas_lateral_limit_m(horizontal_m, site.approach_m)
        return Limits(vertical_m, horizontal_m)

    def at(
        self, site: Site | None, model: RangeModel, satellites: int
    ) -> tuple[RangeModel, CovarianceJudge | GbasJudge]:
        """The model as it applies at a site, or on a grid, and its judge."""
        if not isinstance(model, GbasL1):
            return model, CovarianceJudge(self.limits(site), self.requirement.family == "sbas")
        if site and site.approach_m is not None:
            model = replace(
                model, distance_m=model.distance_m + site.approach_m, height_m=site.above_threshold_m or 0.0
            )
        course_deg = (site.course_deg or 0.0) if site else 0.0
        return model, GbasJudge(self.limits(site), model, course_deg, self.glide_deg, satellites)


def form_criteria(study: Study, record: Record) -> Criteria:
    standard = REQUIREMENTS[study.requirement]
    requirement = replace(
        standard,
        horizontal_m=study.horizontal or study.hal or standard.horizontal_m,
        window_s=study.window or standard.window_s,
        continuity_risk=standard.continuity_risk if study.continuity_risk is None else study.continuity_risk,
    )
    vertical_m = ordered(study.vertical or study.val or (standard.vertical_m,))
    _describe(study, requirement, vertical_m, record)
    return Criteria(requirement, vertical_m, _models(study, record), study.glide_angle)


def _describe(study: Study, requirement: Requirement, vertical_m: tuple[float, ...], record: Record) -> None:
    is_accuracy = requirement.family == "accuracy"
    record.assume(
        f"{requirement.title}: {'2-sigma accuracy' if is_accuracy else 'protection levels'} within "
        f"{requirement.horizontal_m:g} m horizontally and {', '.join(f'{one:g}' for one in vertical_m[:12])}"
        f"{', ...' * (len(vertical_m) > 12)} m vertically; availability at least {study.availability:.12g}; "
        f"continuity risk at most {requirement.continuity_risk:g} in {requirement.window_s:g} s."
    )
    record.assume(
        "Only accuracy is judged, as in the 1999 paper; integrity is not."
        if is_accuracy
        else "The 95% accuracy limits are not tested: these sigmas are integrity bounds and would overstate the error."
    )


def _models(study: Study, record: Record) -> dict[str, RangeModel]:
    if clash := study.models.keys() & MODELS.keys():
        raise InputError(f"models: {clash.pop()} is built in; give your own model another name")
    models = {}
    for given in study.model or tuple(study.models) or DEFAULT_MODELS[REQUIREMENTS[study.requirement].family]:
        name = given if given in study.models else given.lower()
        if name not in MODELS and name not in study.models:
            raise unknown("model", given, [*MODELS, *study.models])
        models[name] = MODELS[name](study) if name in MODELS else _own_model(name, study)
        check_pair(name, models[name].family, study.requirement)
        record.assume(f"Model {name}: {models[name].assumption}")
    _warn_of_idle(study, list(models), record)
    return models


def _warn_of_idle(study: Study, names: list[str], record: Record) -> None:
    reason = f"it is no setting of {', '.join(names)}"
    if "sbas-l1" not in names:
        record.idle(study, ["givei"], reason)
    if "sbas-l1l5" not in names:
        record.idle(study.sbas, ["dfrei"], reason, "sbas.")
    if not {"sbas-l1", "sbas-l1l5"} & set(names):
        record.idle(study, ["udrei"], reason)
        record.idle(study.sbas, ["airborne", "degradation_m", "rss_udre"], reason, "sbas.")
    elif "sbas-l1" not in names and study.sbas.dfrei is not None:
        record.idle(study, ["udrei"], "sbas.dfrei takes its place")
    if not study.sbas.degradation_m:
        record.idle(study.sbas, ["rss_udre"], "there is no degradation to add", "sbas.")
    if "gbas-l1" not in names:
        record.idle(study.gbas, type(study.gbas).model_fields, reason, "gbas.")
    elif study.approach:
        record.idle(study.gbas, ["height_m"], "approach points have their own heights", "gbas.")
    if study.gbas.receivers == 1:
        record.idle(study.gbas, ["b_value_k"], "one receiver has no B values", "gbas.")
    if not study.approach:
        record.idle(
            study,
            ["crossing_height"] if "gbas-l1" in names else ["crossing_height", "glide_angle"],
            "no approach is given",
        )
    for name in study.models.keys() - set(names):
        record.warn(f"models.{name} has no effect, as model does not name it")


def _own_model(name: str, study: Study) -> RangeModel:
    own = study.models[name]
    if callable(own.function):
        return SigmaFunction(name, own.function)
    if own.elevation[0] > min(study.mask):
        raise InputError(
            f"models.{name}: the table starts at {own.elevation[0]:g} degrees, above the mask of {min(study.mask):g}; "
            "extend it or raise the mask"
        )
    return SigmaTable(own.elevation, own.sigma)
