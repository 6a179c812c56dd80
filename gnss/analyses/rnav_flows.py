"""The traffic of a lateral collision risk: how often aircraft pass, from typed figures or from a sample."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gnss.analyses.risk_inputs import Input, Source
from gnss.analyses.rnav_study import FLOWS, RnavStudy
from gnss.analyses.traffic import DIRECTIONS, Passings, survey_passings
from gnss.analyses.traffic_sample import read_traffic
from gnss.errors import InputError
from gnss.inputs.notes import Notes
from reliability.collision.counts import CONFIDENCE, cautious_count, upper_count
from reliability.collision.deviations import Geometry

_LEAST_SPEED_KT = 0.1
_NAMES = {
    "passing_same": "passing frequency, same direction (per hour)",
    "passing_opposite": "passing frequency, opposite directions (per hour)",
    "occupancy_same": "occupancy, same direction",
    "occupancy_opposite": "occupancy, opposite directions",
    "along_speed": "relative speed along the track (kt)",
    "ground_speed": "ground speed (kt)",
    "pz0": "vertical overlap probability, Pz(0)",
    "lateral_speed": "relative speed across the track (kt)",
    "vertical_speed": "relative vertical speed (kt)",
    "length": "aircraft length (NM)",
    "span": "wing span (NM)",
    "height": "aircraft height (NM)",
}


@dataclass(frozen=True)
class Flows:
    study: RnavStudy  # with what was measured in place of its defaults
    measured: dict[str, Source] = field(default_factory=dict)
    right_share: float = 1.0  # of opposite passings, those with the other route on the right
    passings: Passings | None = None

    def passings_per_h(self, direction: str) -> float:
        study = self.study
        along_kt = study.along_speed if direction == "same" else 2 * study.ground_speed
        occupancy = getattr(study, f"occupancy_{direction}") or 0.0
        encounter = study.encounter(along_kt, study.lateral_speed)
        return getattr(study, f"passing_{direction}") or encounter.passings_per_h(
            occupancy, study.proximity
        )

    def per_overlap(self) -> dict[Geometry, float]:
        """[ENRI 2007] eq. (1) without Py, for each way of passing. Without offsets they share one overlap."""
        study = self.study
        same, opposite = (
            study.pz0
            * self.passings_per_h(direction)
            * study.encounter(along_kt, study.lateral_speed).kinematic_factor
            for direction, along_kt in zip(
                DIRECTIONS, (study.along_speed, 2 * study.ground_speed), strict=True
            )
        )
        if not study.offsets:
            return {"same": same + opposite}
        return {
            "same": same,
            "opposite-right": opposite * self.right_share,
            "opposite-left": opposite * (1 - self.right_share),
        }

    def inputs(self) -> list[Input]:
        study = self.study
        idle = {key for key in FLOWS if not getattr(study, key)}
        idle |= set() if self.passings_per_h("same") else {"along_speed"}
        idle |= set() if self.passings_per_h("opposite") else {"ground_speed"}
        return [
            study.input(key, name, self.measured) for key, name in _NAMES.items() if key not in idle
        ]

    def scaled(self, key: str, factor: float) -> "Flows":
        value = getattr(self.study, key) * factor
        return replace(
            self, study=self.study.changed(**{key: min(value, 1.0) if key == "pz0" else value})
        )

    def at_upper_limits(self) -> "Flows":
        """With as many passings as the sample leaves possible, and with those of the flights that it lost."""
        if not self.passings:
            return self
        sample = self.passings.sample
        per_passing = 2 / sample.hours / (1 - sample.rows.lost_share)
        limits = {
            f"passing_{direction}": upper_count(seen) * per_passing
            for direction, seen in zip(DIRECTIONS, self.passings.counts[0], strict=True)
        }
        return replace(self, study=self.study.changed(**limits))


def find_flows(study: RnavStudy, notes: Notes) -> Flows:
    """A figure that the user gave is kept. A default gives way to what the data measure."""
    flows = (
        _from_sample(study, notes)
        if study.traffic
        else Flows(study, right_share=_typed_side(study, notes))
    )
    if not study.has_traffic:
        notes.assume(
            f"Wing span {study.span:g} NM. No traffic was given, so there is an overlap but no risk."
        )
        return flows
    if study.heights:
        measured = flows.study.changed(pz0=study.measured_pz0(notes))
        flows = replace(flows, study=measured, measured=flows.measured | {"pz0": "measured"})
    notes.assume(
        f"Passings per flight hour: {flows.passings_per_h('same'):.4g} the same way and "
        f"{flows.passings_per_h('opposite'):.4g} opposite, each counted for both aircraft (unchecked: that factor of "
        "two, and the passing-frequency form). The inputs marked as assumed are values of typical size, not "
        "measurements of your airspace."
    )
    return flows


def _typed_side(study: RnavStudy, notes: Notes) -> float:
    """Offsets to the right bring an aircraft nearer to opposite traffic on its right."""
    side = study.opposite_side
    if side is None:
        offsets = study.given_offsets()
        side = (
            "right"
            if max(own.right_nm for own in offsets) >= -min(own.right_nm for own in offsets)
            else "left"
        )
        if study.offsets and (study.passing_opposite or study.occupancy_opposite):
            notes.assume(
                f"Opposite traffic is taken to pass on the {side}, the side to which the offsets reach farther."
            )
    return float(side == "right")


def _from_sample(study: RnavStudy, notes: Notes) -> Flows:
    sample = read_traffic(study, notes)
    passings = survey_passings(sample, study, notes)
    if not passings.lateral:
        raise InputError(
            f"{study.routes}: no two routes run side by side within {study.widest_spacing:g} NM, so there is no "
            "lateral risk to assess; check their positions, or raise widest_spacing",
            "routes",
        )
    sample.doubt_losses(notes)
    flights = sample.flights
    least_nm = min(corridor.spacing_nm[0] for corridor, _ in passings.lateral)
    found: dict[str, Any] = {
        "spacing": (float(np.floor(least_nm * 100 + 1e-6) / 100),),
        "ground_speed": float(np.abs(flights.exit_nm - flights.entry_nm).sum() / sample.hours),
    }
    if (along_kt := passings.relative_speed_kt[0, 0]) >= _LEAST_SPEED_KT:
        found["along_speed"] = float(along_kt)
    found = {key: value for key, value in found.items() if not study.is_given(key)}
    measured: dict[str, Source] = dict.fromkeys(found, "measured")
    for direction, seen in zip(DIRECTIONS, passings.counts[0], strict=True):
        found[f"passing_{direction}"] = 2 * cautious_count(seen) / sample.hours
        measured[f"passing_{direction}"] = (
            "measured" if seen == cautious_count(seen) else "upper limit"
        )
        if seen < cautious_count(seen):
            notes.assume(
                f"The sample has {seen:g} lateral passings of "
                f"{'the same direction' if direction == 'same' else 'opposite directions'}. "
                f"That does not rule them out, so {cautious_count(seen):.1f} are counted: the upper {CONFIDENCE:.0%} "
                "confidence limit where none are seen.",
                is_weighty=True,
            )
    if "spacing" in found:
        notes.assume(
            f"Every passing is taken to be at the least spacing of the routes, {found['spacing'][0]:g} NM."
        )
    elif max(study.spacing) > 1.02 * least_nm:
        notes.warn(
            f"the routes come within {least_nm:.1f} NM of each other, so a wider spacing is that of routes which would "
            "have to be moved"
        )
    # The passings that were not seen are put on the worse side.
    unseen = cautious_count(passings.counts[0, 1]) - passings.counts[0, 1]
    on_the_right = passings.opposite_on_the_right + unseen * _typed_side(
        study.changed(opposite_side=None), notes
    )
    return Flows(
        study.changed(**found),
        measured,
        on_the_right / cautious_count(passings.counts[0, 1]),
        passings,
    )
