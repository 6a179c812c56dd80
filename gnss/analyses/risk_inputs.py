"""The inputs of a collision risk: where each came from, and how much the risk hangs on it."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from gnss.datasets import labels, variable
from reliability.errors import ModelError

Source = Literal["measured", "upper limit", "computed", "given", "assumed"]
FACTORS = (0.5, 2.0)


class Input(NamedTuple):
    key: str
    name: str  # with its unit
    value: float
    source: Source


def describe_inputs(
    inputs: Sequence[Input], risk_with: Callable[[str, float], float]
) -> dict[str, xr.Variable]:
    """`risk_with` gives the governing case's risk when the input with this key is multiplied by this factor."""

    def risk(key: str, factor: float) -> float:
        try:
            return risk_with(key, factor)
        except ModelError:  # as where half the RNAV value would not hold the core
            return np.nan

    risks = np.array([[risk(own.key, factor) for own in inputs] for factor in FACTORS])
    return {
        "input_name": labels("input", (own.name for own in inputs), "input of the worst case"),
        "input_value": variable(
            "input", [own.value for own in inputs], "its value, in the unit that its name has"
        ),
        "input_source": labels("input", (own.source for own in inputs), "where it came from"),
        "risk_if_halved": variable(
            "input", risks[0], "risk of the worst case with that input halved", "h-1"
        ),
        "risk_if_doubled": variable(
            "input", risks[1], "risk of the worst case with that input doubled", "h-1"
        ),
    }
