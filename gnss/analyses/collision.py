"""What the two collision-risk studies share: the aircraft, the target, and reading samples."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from gnss.analyses.risk_inputs import Input, Source
from gnss.analyses.traffic_sample import SampleSettings
from gnss.datasets import variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.values import File, Number, Positive, repeated
from reliability.arrays import Floats
from reliability.collision.counts import CONFIDENCE, vertical_overlap
from reliability.collision.fits import Fit, check_samples
from reliability.collision.reich import TARGET_LEVEL_OF_SAFETY, Encounter
from sites.geodesy import FOOT_M, NAUTICAL_MILE_M
from sites.samples import read_samples

RISK_UNITS = "h-1"
HEIGHT_RIVALS: dict[str, tuple[str, ...]] = {
    "pz0": ("height_errors", "height_differences"),
    "height_errors": ("pz0", "height_differences"),
    "height_differences": ("pz0", "height_errors"),
}
_HEIGHT_HEADINGS = "heights?|altitudes?|errors?|differences?|tve|高度差|誤差"
_LARGEST_HEIGHT_ERROR_FT = 500
Size = Annotated[Number, Field(ge=1e-4, le=1)]


class CollisionStudy(SampleSettings):
    FILE_KEYS = (
        *SampleSettings.FILE_KEYS, "deviations", "spacings", "speeds", "position_errors", "position_reports",
        "height_errors", "height_differences",
    )  # fmt: skip
    # The keys whose defaults give way to what is measured.
    MEASURABLE: ClassVar[tuple[str, ...]] = ("pz0",)

    target: Annotated[Number, Field(ge=1e-30, lt=1)] = setting(
        TARGET_LEVEL_OF_SAFETY,
        "cases",
        "RISK",
        "Target level of safety, in fatal accidents per flight hour.",
    )
    length: Size = setting(0.036, "aircraft", "NM", "Of the aircraft, in NM.")
    span: Size = setting(0.032, "aircraft", "NM", "Of its wings, in NM.")
    height: Size = setting(0.010, "aircraft", "NM", "Of the aircraft, in NM.")
    vertical_speed: Positive = setting(1.5, "aircraft", "KT", "Mean relative speed, in knots.")
    column: str | None = setting(
        None,
        "data",
        "NAME",
        "The heading of the data in a file, if it is not recognised; without headings, its number.",
    )
    height_errors: File | None = setting(
        None,
        "data",
        "FILE",
        "Find Pz(0) from these errors of single aircraft in keeping their level, in ft.",
    )
    height_differences: File | None = setting(
        None,
        "data",
        "FILE",
        "Find Pz(0) from these differences in height of pairs at one level, in ft.",
    )

    @model_validator(mode="after")
    def _has_one_pz0(self) -> Self:
        self.refuse_together("height_errors", "height_differences")
        if self.heights and self.is_given("pz0"):
            raise InputError("pz0 and a file of heights cannot both be given; keep one", "pz0")
        return self

    @property
    def heights(self) -> str | None:
        return self.height_errors or self.height_differences

    def is_given(self, key: str) -> bool:
        """Whether the user set it, if only to its default."""
        return key in self.model_fields_set

    def left_open(self) -> set[str]:
        return {key for key in self.MEASURABLE if not self.is_given(key)}

    def input(self, key: str, name: str, measured: Mapping[str, Source]) -> Input:
        """One of its numbers. `measured` has the keys that were set from data."""
        return Input(
            key,
            name,
            getattr(self, key),
            measured.get(key, "given" if self.is_given(key) else "assumed"),
        )

    def measured_pz0(self, notes: Notes) -> float:
        """From the file of heights."""
        with blaming(self.heights):
            heights_ft = self.samples(str(self.heights), _HEIGHT_HEADINGS, "ft", self.column, notes)
            check_samples(heights_ft)
            if abs(middle_ft := np.median(heights_ft)) > _LARGEST_HEIGHT_ERROR_FT:
                raise InputError(
                    f"its median is {middle_ft:,.0f} ft; give errors or differences, not altitudes"
                )
        height_ft = self.height * NAUTICAL_MILE_M / FOOT_M
        name = Path(str(self.heights)).name
        if (step_ft := np.diff(np.unique(heights_ft.round(6))).min()) > height_ft / 2:
            notes.doubt(
                f"{name} has heights in steps of {step_ft:.3g} ft, too coarse to find Pz(0) for an aircraft "
                f"{height_ft:.0f} ft high; give finer heights, or pz0"
            )
        pz0 = vertical_overlap(heights_ft, height_ft, bool(self.height_differences))
        pairs = "pairs" if self.height_differences else "aircraft, taken two at a time,"
        notes.assume(
            f"Pz(0) is {pz0:.3g}: that share of the {len(heights_ft):,} {pairs} in {name} is within {height_ft:.0f} ft."
        )
        return pz0

    def encounter(self, along_kt: float, lateral_kt: float) -> Encounter:
        return Encounter(
            self.length, self.span, self.height, along_kt, lateral_kt, self.vertical_speed
        )

    def verdict(self, risk: xr.Variable) -> dict[str, xr.Variable]:
        meets = risk.values <= self.target
        dims = list(map(str, risk.dims))
        return {
            "meets_target": variable(dims, meets, "the full risk meets the target level of safety")
        }

    def upper_risk(
        self, dims: Sequence[str], risk: Floats, upper: Floats, counted: str, notes: Notes
    ) -> dict[str, xr.Variable]:
        """The risk at the upper limit of what a sample counted. A pass that does not hold there is in doubt."""
        if (is_unsure := (risk <= self.target) & (upper > self.target)).any():
            notes.doubt(
                f"the sample is too small or incomplete to show that the target is met, since the risk reaches "
                f"{upper[is_unsure].max():.2g} at the upper {CONFIDENCE:.0%} confidence limit of its {counted}; take a "
                "longer sample",
                only_flatters=True,
            )
        long_name = f"fatal accidents per flight hour, at the upper {CONFIDENCE:.0%} limit of the sample's {counted}"
        return {"risk_upper": variable(dims, upper, long_name, RISK_UNITS)}

    def samples(self, file: str, names: str, unit: str, column: str | None, notes: Notes) -> Floats:
        values, findings = read_samples(notes.read(file, self.encoding), names, unit, column)
        if not (np.abs(values) < 1e5).all():
            raise InputError(
                f"{np.abs(values).max():g} {unit} is not a possible value; check the unit"
            )
        for finding in findings:
            notes.warn(f"{Path(file).name}: {finding}")
        return values


def fields_of(given: Any, names: tuple[str, ...], form: str) -> dict[str, Any]:
    """The table that values joined by colons, or a list of them, stand for."""
    if len(values := given.split(":") if isinstance(given, str) else repeated(given)) != len(names):
        raise ValueError(f"{given!r} is not {form}")
    return dict(zip(names, values, strict=True))


def check_weights(key: str, weights: Iterable[float]) -> None:
    """They must add up to one."""
    if abs((total := sum(weights)) - 1) > 1e-6:
        raise ValueError(f"{key}: the weights add up to {total:g}, not 1")


def describe_fit(file: str, what: str, fit: Fit, notes: Notes) -> None:
    """Note what was fitted, and warn if it fits poorly."""
    notes.assume(
        f"Fitted to {fit.samples} samples of {Path(file).name} by maximum likelihood: {what}; "
        f"Kolmogorov-Smirnov distance {fit.distance:.4f}."
    )
    if fit.is_poor:
        notes.warn(
            f"{Path(file).name}: the fitted distribution differs from the data by more than chance explains"
        )
