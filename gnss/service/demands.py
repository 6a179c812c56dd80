"""The requirement of a study, with the limits that the study sets itself."""

from dataclasses import dataclass, replace

import numpy as np

from almanacs.satellites import listing
from gnss.datasets import ordered
from gnss.inputs.notes import Notes
from gnss.service.study import Study
from reliability.arrays import Bools, Floats
from reliability.requirements import REQUIREMENTS, Limits, Requirement
from reliability.sight import Approach


@dataclass(frozen=True)
class Demands:
    requirement: Requirement
    vertical_m: tuple[float, ...]
    availability: float
    glide_deg: float

    def limits(self, approach: Approach) -> Limits:
        """As they apply at this point of the approach."""
        at_threshold = Limits(np.array(self.vertical_m), self.requirement.horizontal_m)
        return self.requirement.measure.along(at_threshold, approach)

    def are_met(self, unavailability: Floats, continuity_risk: Floats) -> Bools:
        """By the period's mean unavailability and its worst continuity risk."""
        return (unavailability <= 1.0 - self.availability) & (
            continuity_risk <= self.requirement.continuity_risk
        )


def form_demands(study: Study, notes: Notes) -> Demands:
    """The study's overrides on top of its requirement."""
    standard = REQUIREMENTS[study.requirement]
    requirement = replace(
        standard,
        horizontal_m=study.horizontal or study.hal or standard.horizontal_m,
        window_s=study.window or standard.window_s,
        continuity_risk=standard.continuity_risk
        if study.continuity_risk is None
        else study.continuity_risk,
    )
    vertical_m = ordered(study.vertical or study.val or (standard.vertical_m,))
    notes.assume(
        f"{requirement.full_title}: {requirement.measure.name} within {requirement.horizontal_m:g} m horizontally and "
        f"{listing(f'{limit_m:g}' for limit_m in vertical_m)} m vertically; availability at least "
        f"{study.availability:.12g}; continuity risk at most {requirement.continuity_risk:g} in "
        f"{requirement.window_s:g} s."
    )
    notes.assume(requirement.measure.caveat)
    return Demands(requirement, vertical_m, study.availability, study.glide_angle)
