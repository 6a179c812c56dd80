"""Confidence limits for a count of failures, and the trials that a requirement needs."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gnss.inputs.descriptions import documented, setting
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import Alpha, Share, Sweep, Whole
from reliability.montecarlo.intervals import (
    approximate_limits,
    approximate_trials_needed,
    exact_limits,
    trials_needed,
)

Required = Annotated[Share, Field(ge=1e-12, lt=1)]
Failures = Sweep[Annotated[Whole, Field(ge=0, le=10**12)]]
ALPHA = setting(0.05, "trials", "P", "The risk that a limit is wrong; below 0.5.")


class _Interval(Settings):
    failures: Failures = setting(..., "trials", "N,...", "Trials that failed.")
    trials: Annotated[Whole, Field(ge=1, le=10**15)] = setting(..., "trials", "N", "Trials run.")
    alpha: Alpha = ALPHA
    two_sided: bool = setting(False, "trials", "", "Share alpha between the two limits.")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if max(self.failures) > self.trials:
            raise ValueError(
                f"{max(self.failures)} failures are more than the {self.trials} trials"
            )
        return self


class _Trials(Settings):
    require: Annotated[Sweep[Required], Field(max_length=100)] = setting(
        ..., "trials", "P,...", "The failure probability to be shown."
    )
    failures: Annotated[Failures, Field(max_length=1000)] = setting(
        (0,), "trials", "N,...", "Failures allowed among the trials."
    )
    alpha: Alpha = ALPHA


@documented(_Interval)
def mc_interval(
    failures: Any, trials: Any, *, alpha: Any = None, two_sided: bool = False
) -> list[dict[str, Any]]:
    """Exact and approximate limits, a row for each count of failures. Each is one-sided at alpha."""
    asked, _ = load(
        _Interval,
        None,
        {"failures": failures, "trials": trials, "alpha": alpha, "two_sided": two_sided},
    )
    each = asked.alpha / 2 if asked.two_sided else asked.alpha
    rows = []
    for count in asked.failures:
        limits = (
            *exact_limits(count, asked.trials, each),
            *approximate_limits(count, asked.trials, each),
        )
        row = {
            "failures": count,
            "trials": asked.trials,
            "alpha": asked.alpha,
            "estimate": count / asked.trials,
        }
        rows.append(
            row
            | dict(
                zip(
                    ("lower", "upper", "lower_approx", "upper_approx"),
                    map(float, limits),
                    strict=True,
                )
            )
        )
    return rows


@documented(_Trials)
def mc_trials(require: Any, failures: Any = None, *, alpha: Any = None) -> list[dict[str, Any]]:
    """The trials needed to show a failure probability within `require`, a row for each count of failures."""
    asked, _ = load(_Trials, None, {"require": require, "failures": failures, "alpha": alpha})
    return [
        {
            "require": required,
            "failures": count,
            "alpha": asked.alpha,
            "trials": trials_needed(required, count, asked.alpha),
            "trials_approx": approximate_trials_needed(required, count, asked.alpha),
        }
        for required in asked.require
        for count in asked.failures
    ]
