"""A Monte Carlo run: its limits, the breakdown of its failures, and the parameters behind them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from outputs.rows import Row, columns, flat_rows, plain
from outputs.tables import Table, tabulate

_MOST_LISTED = 20


def rows(result: xr.Dataset) -> Iterator[Row]:
    """A single row."""
    row = {
        name: plain(result[name].values)
        for name in ("trials", "failures", "estimate", "lower", "upper")
    }
    yield row | {
        key: plain(result.attrs.get(key)) for key in ("require", "alpha", "rule", "verdict")
    }


def outcome(result: xr.Dataset) -> str:
    """Empty while it is undecided."""
    return {"met": "met", "missed": "not met"}.get(result.attrs["verdict"], "")


def verdict(result: xr.Dataset) -> str:
    """With the confidence limits."""
    row = next(rows(result))
    limits = "{failures:,} of {trials:,} trials failed, so it lies from {lower:.4g} to {upper:.4g}".format(
        **row
    )
    if row["require"] is None or row["verdict"] == "interrupted":
        return f"No verdict on the failure probability ({row['verdict']}): {limits}."
    return f"The required failure probability of {row['require']:g} is {row['verdict']}: {limits}."


def tables(result: xr.Dataset) -> list[Table]:
    """The limits, the causes of failure, and the parameters behind them."""
    fault, counts = result["reason_index"].values, result["reason_count"].values
    causes: list[Row] = []
    for name, low, high, count in zip(
        *(result[key].values for key in ("criterion", "lower_limit", "upper_limit", "violations")),
        strict=True,
    ):
        values = result["outputs"].sel(output=name).values
        limits = [
            f"{side} {limit:g}"
            for side, limit in (("below", low), ("above", high))
            if not np.isnan(limit)
        ]
        first = int(((values < low) | (values > high)).argmax()) if count else None
        causes.append(
            {"cause": f"{name} {' or '.join(limits)}", "trials": int(count), "first_trial": first}
        )
    for code in 1 + np.argsort(-counts[1:], kind="stable")[:_MOST_LISTED]:
        reason = result["reason"].values[code]
        causes.append(
            {
                "cause": reason,
                "trials": int(counts[code]),
                "first_trial": int((fault == code).argmax()),
            }
        )
    note = "A trial can break several criteria. gnss mc replay runs any one again."
    found = [tabulate("Results", rows(result)), tabulate("Failures by cause", causes, note=note)]
    if "parameter" in result.dims and result["failures"].item():
        names = ["influence", "influence_p_value", "failed_quantile"]
        ranked = flat_rows(columns(result[names].sortby("influence", ascending=False), names))
        note = (
            "Influence is how far a parameter's failed trials depart from its distribution, from 0 to 1; "
            "a failed quantile above 0.5 means that high values fail."
        )
        found.append(tabulate("Parameters that drive failures", ranked, note=note))
    return found
