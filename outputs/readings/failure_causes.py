"""What a Monte Carlo run says of its parameters: which cause the failures, and how much hangs on the fixed ones."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from outputs.charts import BLUE, Axis, Chart, Limit, Lines, Offer, Series, decades
from outputs.rows import columns, flat_rows
from outputs.tables import Table, significant, tabulate

_PERCENTILES = (5, 50, 95)
_MOST_NAMED = 5


def in_words(result: xr.Dataset) -> Iterator[str]:
    """A sentence for each thing that was found."""
    if "causes_failures" in result and result["causes_failures"].any():
        ranked = result[["causes_failures"]].sortby(-result["influence"])
        names = ranked["parameter"].values[ranked["causes_failures"].values]
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        yield f"The failures go with {', '.join(names[:_MOST_NAMED])}{more}."
    if "alone_upper" in result and result["alone_upper"].sum() < result["lower"]:
        yield "The uncertainties fail more often together than all of them do one at a time."
    if "draw_estimate" in result:
        _, median, high = (_estimate(result, percentile) for percentile in _PERCENTILES)
        yield (
            f"The first figure is a mean over the values of {', '.join(result['fixed_name'].values)}. With them fixed, "
            f"the failure probability is {median} at the median and {high} at the 95th percentile."
        )
    if "share_missing" in result:
        yield (
            f"It misses the requirement in {result['share_missing'].item():.1%} of the draws. Allowing for chance, "
            f"that share may reach {result['share_missing_upper'].item():.1%}, and {100 * result.attrs['alpha']:g}% is "
            "allowed."
        )


def _estimate(result: xr.Dataset, percentile: int) -> str:
    """A draw without a failure shows only that its probability is too small for its trials to measure."""
    value = np.percentile(result["draw_estimate"].values, percentile, method="inverted_cdf")
    return (
        significant(value, 3)
        if value
        else f"below about {significant(1 / result['draw_trials'].item(), 1)}"
    )


def tables(result: xr.Dataset) -> list[Table]:
    """As far as the result has them."""
    found = []
    if "parameter" in result.dims and result["failures"].item():
        names = [
            name
            for name in ("influence", "influence_p_value", "causes_failures", "failed_quantile")
            if name in result
        ]
        ranked = flat_rows(columns(result[names].sortby("influence", ascending=False), names))
        note = (
            "Influence is how far a parameter's failed trials depart from its distribution, from 0 to 1; "
            "a failed quantile above 0.5 means that high values fail."
        )
        found.append(tabulate("Parameters that drive failures", ranked, note=note))
    if "alone_estimate" in result:
        names = ["alone_estimate", "alone_lower", "alone_upper"]
        rows = flat_rows(columns(result[names].sortby(-result["alone_estimate"]), names))
        note = (
            f"The failure probability in {result['alone_trials'].item():,} trials each. With none varied, it is "
            f"{result['nominal_estimate'].item():.3g}."
        )
        plain = ({key.removeprefix("alone_"): value for key, value in row.items()} for row in rows)
        found.append(tabulate("Each uncertainty alone", plain, note=note))
    if "draw_estimate" in result:
        spread = (
            {"percentile": at, "failure_probability": _estimate(result, at)} for at in _PERCENTILES
        )
        note = f"Over {result.sizes['draw']:,} draws, with {result['draw_trials'].item():,} trials for each."
        found.append(tabulate("With the unknown parameters fixed", spread, note=note))
    return found


def charts(result: xr.Dataset) -> dict[str, Offer]:
    """The spread over the fixed parameters, if there are any."""
    return {"fixed": Offer(partial(_draws, result))} if "draw_estimate" in result else {}


def _draws(result: xr.Dataset) -> Chart:
    estimates = result["draw_estimate"].values
    required = [result.attrs["require"]] if "require" in result.attrs else []
    span = decades(estimates, required, 0.5 / result["draw_trials"].item())
    panels = [
        Lines(
            Axis(name),
            Axis("failure probability", "log", span),
            [
                Series(
                    values[:2000],
                    np.maximum(estimates[:2000], span[0]),
                    "one draw",
                    BLUE,
                    "none",
                    "dot",
                )
            ],
            [Limit(level, "required") for level in required],
        )
        for name, values in zip(
            result["fixed_name"].values[:6], result["draw_inputs"].values, strict=False
        )
    ]
    caption = "The failure probability against each parameter that is fixed. Draws without a failure lie on the bottom."
    return Chart("Fixed but unknown", caption, panels, columns=min(len(panels), 3))
