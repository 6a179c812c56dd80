"""The settings of a Monte Carlo study: the user's model, its uncertain parameters, the criteria that a trial must meet,
and when to stop.
"""

from collections.abc import Callable, Mapping
from math import ceil
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, field_serializer, model_validator

from gnss.analyses.montecarlo.statistics import ALPHA, Required
from gnss.errors import unknown
from gnss.inputs.descriptions import setting
from gnss.inputs.settings import Section, Settings
from gnss.inputs.values import Alpha, File, Listed, Name, Number, Several, Whole
from reliability.arrays import Floats
from reliability.montecarlo.sampling import Normal, Uniform

MAX_TRIALS = 100_000_000
_MOST_TRIALS = 100_000  # of a run that stops by itself, unless it is told
Count = Annotated[Whole, Field(ge=1, le=MAX_TRIALS)]
# The keys that each distribution needs, and those that are optional.
_KEYS = {
    "normal": ({"three_sigma"}, {"mean"}),
    "uniform": ({"low", "high"}, set[str]()),
}


class Parameter(Section):
    distribution: Name
    mean: Number | None = None
    three_sigma: Annotated[Number, Field(ge=0)] | None = None
    low: Number | None = None
    high: Number | None = None
    args: dict[str, Number] | None = None  # of a SciPy distribution

    @classmethod
    def expand(cls, given: Any) -> Any:
        if hasattr(given, "dist"):  # a frozen SciPy distribution
            names = [*(given.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
            return {
                "distribution": given.dist.name,
                "args": dict(zip(names, given.args, strict=False)) | given.kwds,
            }
        if isinstance(given, Mapping) and "distribution" not in given:
            return {
                **given,
                "distribution": "uniform" if given.keys() & {"low", "high"} else "normal",
            }
        return given

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        given = {key for key, value in self if value is not None} - {"distribution"}
        needed, optional = _KEYS.get(self.distribution, (set(), {"args"}))
        if not needed <= given <= needed | optional and (self.distribution, given) != (
            "uniform",
            {"args"},
        ):
            raise ValueError(
                f"distribution {self.distribution} takes {' and '.join(sorted(needed | optional))}"
            )
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("low lies above high")
        self.quantile()
        return self

    def quantile(self) -> Callable[[Floats], Floats]:
        if self.three_sigma is not None:
            return Normal(self.mean or 0.0, self.three_sigma / 3).ppf
        if self.low is not None and self.high is not None:
            return Uniform(self.low, self.high).ppf
        from scipy import stats

        known = [
            name
            for name in dir(stats)
            if isinstance(getattr(stats, name), stats.rv_continuous | stats.rv_discrete)
        ]
        if self.distribution not in known:
            raise unknown("distribution", self.distribution, ["normal", *known])
        try:
            quantile: Callable[[Floats], Floats] = getattr(stats, self.distribution)(
                **(self.args or {})
            ).ppf
        except TypeError as error:
            raise ValueError(
                f"args do not fit scipy.stats.{self.distribution}: {str(error).partition(') ')[2]}"
            ) from None
        if not np.isfinite(quantile(np.array(0.5))):
            raise ValueError(
                f"args {self.args} are outside the range of scipy.stats.{self.distribution}"
            )
        return quantile


class Criterion(Section):
    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give lower, upper or both")
        if self.limits[0] > self.limits[1]:
            raise ValueError("lower lies above upper")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        return (
            -np.inf if self.lower is None else self.lower,
            np.inf if self.upper is None else self.upper,
        )


class Correlation(Section):
    between: tuple[str, str]
    value: Annotated[Number, Field(ge=-1, le=1)]


class MonteCarloStudy(Settings):
    KIND = "mc"
    FILE_KEYS = ("model", "files")
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {
        "trials": ("max_trials",),
        "max_trials": ("trials",),
    }

    model: Any = setting(
        ..., "model", None, "FILE.py:FUNCTION, MODULE:FUNCTION or, in Python, a function."
    )
    vectorised: bool = setting(
        False,
        "model",
        None,
        "The model takes and returns arrays, with trials along the first axis.",
    )
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = setting(
        0, "trials", "N", "Of the random numbers."
    )
    trials: Count | None = setting(
        None, "trials", "N", "Run this many, instead of stopping by itself."
    )
    max_trials: Count | None = setting(
        None, "trials", "N", "Stop as undecided after this many.", str(_MOST_TRIALS)
    )
    require: Required | None = setting(
        None, "trials", "P", "The failure probability to test against."
    )
    alpha: Alpha = ALPHA
    rule: Literal["sequence", "report"] = setting(
        "sequence",
        "trials",
        "NAME",
        "sequence, or report, which does not keep its confidence level.",
    )
    alone: Count | None = setting(
        None,
        "trials",
        "N",
        "Also run this many trials with each parameter alone, the others at their medians.",
    )
    fixed: Listed[str] = setting(
        (),
        "trials",
        "NAME,...",
        "The parameters that are the same on every flight, although their values are unknown.",
    )
    draws: Annotated[Whole, Field(ge=2, le=1_000_000)] = setting(
        200, "trials", "N", "How often those are drawn."
    )
    trials_per_draw: Count | None = setting(
        None, "trials", "N", "The trials run for each draw.", "30 / require, and at least 1000"
    )
    scatter: tuple[str, str] | None = setting(
        None, "output", None, "The two outputs of the scatter plot."
    )
    parameters: Annotated[dict[str, Parameter], Field(max_length=1000)] = setting(
        dict, "model", None, "The distribution of each uncertain parameter."
    )
    correlations: Several[Correlation] = setting(
        (), "model", None, "Pairs of parameters, each with between and value."
    )
    criteria: Annotated[dict[str, Criterion], Field(min_length=1)] = setting(
        ..., "model", None, "The lower and upper limits of outputs."
    )
    constants: dict[str, JsonValue] = setting(
        dict, "model", None, "Values passed with the parameters."
    )
    files: dict[str, File] = setting(
        dict, "model", None, "Paths passed with the parameters; the files are hashed."
    )

    @field_serializer("model")
    def _model_name(self, model: Any) -> str:
        return (
            f"{model.__module__}:{getattr(model, '__qualname__', '<object>')}"
            if callable(model)
            else str(model)
        )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.refuse_together("trials", "max_trials")
        if self.trials is None and self.require is None:
            raise ValueError(
                "give trials for a fixed count, or require, the failure probability to test against"
            )
        if self.vectorised and not self.parameters:
            raise ValueError("a vectorised model needs at least one parameter")
        names = [*self.parameters, *self.constants, *self.files]
        if repeats := {name for name in names if names.count(name) > 1}:
            raise ValueError(
                f"{repeats.pop()} is named twice among parameters, constants and files"
            )
        pairs = [frozenset(correlation.between) for correlation in self.correlations]
        for correlation, pair in zip(self.correlations, pairs, strict=True):
            for name in pair - self.parameters.keys():
                raise unknown("parameter in correlations", name, self.parameters)
            if len(pair) < 2 or pairs.count(pair) > 1:
                raise ValueError(
                    f"correlations: {' and '.join(correlation.between)} must be two parameters, paired once"
                )
        return self

    @model_validator(mode="after")
    def _can_hold_parameters(self) -> Self:
        for name in self.fixed:
            if name not in self.parameters:
                raise unknown("parameter in fixed", name, self.parameters)
            if self.fixed.count(name) > 1:
                raise ValueError(f"fixed: {name} is named twice")
        for one, other in (correlation.between for correlation in self.correlations):
            if (one in self.fixed) != (other in self.fixed):
                raise ValueError(f"correlations: {one} and {other} must both be fixed, or neither")
        if self.alone and not self.parameters:
            raise ValueError("alone needs at least one parameter")
        for keys, trials in (
            ("alone", (self.alone or 0) * (len(self.parameters) + 1)),
            ("draws or trials_per_draw", bool(self.fixed) * self.draws * self.each_draw),
        ):
            if trials > MAX_TRIALS:
                raise ValueError(
                    f"{trials:,} further trials are more than the limit of {MAX_TRIALS:,}; lower {keys}"
                )
        return self

    @property
    def each_draw(self) -> int:
        return self.trials_per_draw or max(ceil(30 / (self.require or 1)), 1000)

    @property
    def most_trials(self) -> int:
        return self.trials or self.max_trials or _MOST_TRIALS

    def correlation_matrix(self) -> Floats:
        matrix = np.eye(len(self.parameters))
        names = list(self.parameters)
        for correlation in self.correlations:
            first, second = map(names.index, correlation.between)
            matrix[first, second] = matrix[second, first] = correlation.value
        return matrix
