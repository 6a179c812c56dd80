"""Confidence limits for a count of failures, and the trials that a requirement needs."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gnss.inputs.settings import Settings, load
from gnss.inputs.values import Alpha, Share, Sweep, Whole
from reliability.montecarlo.intervals import approximate_limits, approximate_trials_needed, exact_limits, trials_needed

Required = Annotated[Share, Field(ge=1e-12, lt=1)]
Failures = Sweep[Annotated[Whole, Field(ge=0, le=10**12)]]


class _Interval(Settings):
    failures: Failures
    trials: Annotated[Whole, Field(ge=1, le=10**15)]
    alpha: Alpha = 0.05
    two_sided: bool = False

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if max(self.failures) > self.trials:
            raise ValueError(f"{max(self.failures)} failures are more than the {self.trials} trials")
        return self


class _Trials(Settings):
    require: Annotated[Sweep[Required], Field(max_length=100)]
    failures: Annotated[Failures, Field(max_length=1000)] = (0,)
    alpha: Alpha = 0.05


def mc_interval(failures: Any, trials: Any, *, alpha: Any = None, two_sided: bool = False) -> list[dict[str, Any]]:
    """Exact and approximate limits, a row for each count of failures. Each is one-sided at alpha (default 0.05)."""
    given, _ = load(_Interval, None, {"failures": failures, "trials": trials, "alpha": alpha, "two_sided": two_sided})
    each, rows = given.alpha / 2 if given.two_sided else given.alpha, []
    for count in given.failures:
        limits = (*exact_limits(count, given.trials, each), *approximate_limits(count, given.trials, each))
        row = {"failures": count, "trials": given.trials, "alpha": given.alpha, "estimate": count / given.trials}
        rows.append(
            row | dict(zip(("lower", "upper", "lower_approx", "upper_approx"), map(float, limits), strict=True))
        )
    return rows


def mc_trials(require: Any, failures: Any = None, *, alpha: Any = None) -> list[dict[str, Any]]:
    """The trials needed to show a failure probability within `require`, a row for each count of failures."""
    given, _ = load(_Trials, None, {"require": require, "failures": failures, "alpha": alpha})
    return [
        {
            "require": required,
            "failures": count,
            "alpha": given.alpha,
            "trials": trials_needed(required, count, given.alpha),
            "trials_approx": approximate_trials_needed(required, count, given.alpha),
        }
        for required in given.require
        for count in given.failures
    ]
