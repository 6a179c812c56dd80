"""The settings of `gnss rnav`, and which of them go together."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gnss.analyses.collision import HEIGHT_RIVALS, CollisionStudy, check_weights, fields_of
from gnss.analyses.traffic import PassingSettings
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import Section
from gnss.inputs.values import (
    File,
    Listed,
    NonNegative,
    Number,
    Positive,
    Probability,
    Sweep,
    Whole,
    repeated,
)
from reliability.collision.deviations import NO_OFFSETS, Mixture, Offset, Part, Shape
from reliability.collision.rnav import KAGOSHIMA_CORE, LAMBDA_RANGE_NM, MOST_SPACING_NM

MAX_CASES = 5000
FLOWS = ("passing_same", "passing_opposite", "occupancy_same", "occupancy_opposite")
_SPELLINGS = {"n": "normal", "gaussian": "normal", "laplace": "de", "double-exponential": "de"}
Scale = Annotated[Number, Field(ge=LAMBDA_RANGE_NM[0], le=LAMBDA_RANGE_NM[1])]
ShapeName = Annotated[
    Shape, BeforeValidator(lambda name: _SPELLINGS.get(str(name).lower(), str(name).lower()))
]


class PartSettings(Section):
    weight: Probability
    shape: ShapeName
    scale: Scale

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return fields_of(
            given, ("weight", "shape", "scale"), "WEIGHT:SHAPE:SCALE, like 0.883:normal:0.0673"
        )


class OffsetSettings(Section):
    weight: Probability | None = None
    right: Annotated[Number, Field(ge=-MOST_SPACING_NM, le=MOST_SPACING_NM)]

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        if ":" not in str(given) and len(values := repeated(given)) == 1:
            return {"right": values[0]}
        return fields_of(given, ("weight", "right"), "WEIGHT:NM, like 0.25:1")


class RnavStudy(CollisionStudy, PassingSettings):
    KIND = "rnav"
    MEASURABLE = ("pz0", "spacing", "along_speed", "ground_speed")
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {
        "core": ("deviations",),
        "deviations": ("core",),
        "passing_same": ("occupancy_same",),
        "occupancy_same": ("passing_same",),
        "passing_opposite": ("occupancy_opposite",),
        "occupancy_opposite": ("passing_opposite",),
        "traffic": FLOWS,
        "tail_weight": ("large_deviations",),
        "large_deviations": ("tail_weight",),
        **HEIGHT_RIVALS,
    }

    spacing: Sweep[Annotated[Number, Field(ge=0, le=MOST_SPACING_NM)]] = setting(
        tuple(map(float, range(3, 11))),
        "cases",
        "NM,...",
        "Between the routes, in NM.",
        "3 to 10; with a traffic sample, the least of its routes",
    )
    rnav: Sweep[Annotated[Number, Field(ge=0.001, le=100)]] = setting(
        (1.0, 0.1725), "cases", "NM,...", "The distance in NM that holds 95% of flight time."
    )
    core: Annotated[Listed[PartSettings], Field(max_length=10)] = setting(
        (),
        "errors",
        "WEIGHT:SHAPE:NM,...",
        "Typical deviations; a shape is normal or de.",
        "the paper's, from Kagoshima",
    )
    deviations: File | None = setting(
        None, "data", "FILE", "Fit the core to these cross-track deviations."
    )
    fit: Annotated[Listed[ShapeName], Field(min_length=1, max_length=4)] = setting(
        ("normal", "normal"), "data", "SHAPE,...", "The parts to fit."
    )
    tail_scale: Scale | None = setting(
        None, "errors", "NM", "Fix lambda, in NM, instead of finding the worst."
    )
    tail_weight: Probability | None = setting(
        None, "errors", "P", "Fix alpha too; 0 leaves the core alone."
    )
    large_deviations: Annotated[Whole, Field(ge=0, le=10**9)] | None = setting(
        None, "errors", "N", "Find alpha from this count of large deviations, which may be 0."
    )
    large_beyond: Positive | None = setting(
        None, "errors", "NM", "The distance in NM beyond which a deviation was counted as large."
    )
    flights: Annotated[Whole, Field(ge=1, le=10**12)] | None = setting(
        None,
        "errors",
        "N",
        "The flights among which they were counted.",
        "those of the traffic sample",
    )
    offsets: Annotated[Listed[OffsetSettings], Field(max_length=6)] = setting(
        (),
        "errors",
        "WEIGHT:NM,...",
        "Lateral offsets, to the right of flight. Leave the weights out to fit them to the deviations.",
    )
    passing_same: NonNegative | None = setting(
        None, "traffic", "PER_H", "Passings per flight hour in the same direction."
    )
    passing_opposite: NonNegative | None = setting(
        None, "traffic", "PER_H", "Passings per flight hour in opposite directions."
    )
    occupancy_same: NonNegative | None = setting(
        None, "traffic", "E", "Occupancy in the same direction, instead of its passings."
    )
    occupancy_opposite: NonNegative | None = setting(
        None, "traffic", "E", "Occupancy in opposite directions, instead of their passings."
    )
    opposite_side: Literal["right", "left"] | None = setting(
        None,
        "traffic",
        "SIDE",
        "Where opposite traffic passes, right or left, if there are offsets.",
        "the worse side",
    )
    ground_speed: Positive = setting(480.0, "aircraft", "KT", "In knots.", "480, or the sample's")
    along_speed: Positive = setting(
        13.0,
        "aircraft",
        "KT",
        "Mean relative speed in the same direction, in knots.",
        "13, or the sample's",
    )
    lateral_speed: Positive = setting(75.0, "aircraft", "KT", "Mean relative speed, in knots.")
    pz0: Probability = setting(0.538, "traffic", "P", "Vertical overlap probability at one level.")
    overlap: Probability | None = setting(
        None, "errors", "P", "Take this lateral overlap probability instead of computing it."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for pair in (
            ("core", "deviations"),
            *((f"passing_{way}", f"occupancy_{way}") for way in ("same", "opposite")),
            *((key, "traffic") for key in FLOWS),
            ("tail_weight", "large_deviations"),
        ):
            self.refuse_together(*pair)
        if self.core:
            check_weights("core", (part.weight for part in self.core))
        weights = [own.weight for own in self.offsets if own.weight is not None]
        if len(weights) < len(self.offsets) and (weights or not self.deviations):
            raise ValueError(
                "offsets: give each its weight, like 0.5:0,0.25:1,0.25:2; or give none, and deviations to fit"
            )
        if weights:
            check_weights("offsets", weights)
        if len({own.right for own in self.offsets}) < len(self.offsets):
            raise ValueError("offsets: one distance is given twice")
        if self.large_deviations is not None and self.large_beyond is None:
            raise ValueError(
                "large_deviations needs large_beyond, the distance in NM beyond which they were counted"
            )
        if self.large_deviations is not None and not (self.flights or self.traffic):
            raise ValueError(
                "large_deviations needs flights, the number among which they were counted"
            )
        if self.tail_weight and self.tail_scale is None:
            raise ValueError("tail_weight needs tail_scale")
        if len(self.spacing) * len(self.rnav) > MAX_CASES:
            raise ValueError(
                f"spacings times RNAV values are more than the limit of {MAX_CASES} cases"
            )
        return self

    def mixture(self) -> Mixture:
        return [Part(part.weight, part.shape, part.scale) for part in self.core] or KAGOSHIMA_CORE

    def given_offsets(self) -> tuple[Offset, ...]:
        """A weight that is still to be fitted is zero."""
        return tuple(Offset(own.weight or 0.0, own.right) for own in self.offsets) or NO_OFFSETS

    @property
    def has_traffic(self) -> bool:
        return bool(self.traffic) or any(getattr(self, key) is not None for key in FLOWS)

    def warn_of_idle(self, notes: Notes) -> None:
        if self.deviations is None:
            notes.idle(self, ["fit"], "no deviations are given")
        if not (self.deviations or self.heights):
            notes.idle(
                self, ["column"] if self.traffic else ["column", "encoding"], "no file needs it"
            )
        if self.overlap is not None:
            keys = [
                "core",
                "deviations",
                "tail_scale",
                "tail_weight",
                "offsets",
                "large_deviations",
            ]
            notes.idle(self, keys, "the overlap is given")
        if self.tail_weight == 0:
            notes.idle(self, ["tail_scale"], "the tail has no weight")
        if self.large_deviations is None:
            notes.idle(self, ["large_beyond", "flights"], "no large deviations are counted")
        if not (self.offsets and (self.passing_opposite or self.occupancy_opposite)):
            notes.idle(
                self,
                ["opposite_side"],
                "it matters only with offsets and typed figures of opposite traffic",
            )
        if self.traffic:
            return
        notes.idle(self, ["widest_spacing"], "no traffic sample is given")
        if not (self.passing_same or self.occupancy_same):
            notes.idle(self, ["along_speed"], "no traffic flies the same way")
        if not (self.passing_opposite or self.occupancy_opposite):
            notes.idle(self, ["ground_speed"], "no traffic flies the opposite way")
        if not (self.occupancy_same or self.occupancy_opposite):
            notes.idle(self, ["proximity"], "no occupancy is given")
        if not self.has_traffic:
            keys = ["target", "length", "height", "vertical_speed", "lateral_speed", *HEIGHT_RIVALS]
            notes.idle(self, keys, "no traffic is given")
