"""What the two collision-risk studies share: the aircraft, the target, and reading samples."""

from pathlib import Path
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from gnss.datasets import variable
from gnss.errors import InputError
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import Settings
from gnss.inputs.values import Number, Positive
from reliability.arrays import Floats
from reliability.collision.fits import Fit
from reliability.collision.reich import TARGET_LEVEL_OF_SAFETY, Encounter
from sites.samples import read_samples

RISK_UNITS = "h-1"
Size = Annotated[Number, Field(ge=1e-4, le=1)]


class CollisionStudy(Settings):
    FILE_KEYS = ("deviations", "spacings", "speeds", "position_errors")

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
        None, "data", "NAME", "The heading of the data in a file, if it is not recognised."
    )
    encoding: str | None = setting(
        None, "data", "NAME", "Of tables that are not UTF-8 or UTF-16, such as cp932.", "guessed"
    )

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

    def samples(self, file: str, names: str, unit: str, column: str | None, notes: Notes) -> Floats:
        values, findings = read_samples(notes.read(file, self.encoding), names, unit, column)
        if not (np.abs(values) < 1e5).all():
            raise InputError(
                f"{np.abs(values).max():g} {unit} is not a possible value; check the unit"
            )
        for finding in findings:
            notes.warn(f"{Path(file).name}: {finding}")
        return values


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
