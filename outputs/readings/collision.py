"""The reading of a collision risk assessment, between RNAV routes or along a route under ADS.

Each risk comes in two forms: as the paper published it, and in full, without the paper's approximations. The full
form is set against the target level of safety, and the case with the greatest risk governs.
"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from outputs.charts import (
    BLUE,
    COLOURS,
    RED,
    Axis,
    Chart,
    Limit,
    Lines,
    Offer,
    Series,
    decades,
    positive,
)
from outputs.readings.base import Reading, outcome_of
from outputs.rows import columns, flat_rows, some_cases
from outputs.tables import Table, heading, tabulate, told_apart

_RISK = "fatal accidents per flight hour"
_VALUES = (
    "lambda_nm", "alpha", "overlap_probability", "lambda_published_nm", "alpha_published",
    "overlap_probability_published", "risk", "risk_published", "meets_target",
)  # fmt: skip
_SETTINGS = (
    "rnav_nm",
    "spacing_nm",
    "separation_nm",
    "period_min",
    "delay_min",
    "mu_nm",
    "py0",
    "rnp_nm",
)
_ANSWERS = {
    "least_spacing": "Least spacing",
    "longest_period": "Report periods",
    "longest_delay": "Longest delay",
    "least_separation": "Least separation",
}


def _answers(result: xr.Dataset, question: str) -> list[str]:
    prefixes = (question, question.replace("longest_period", "shortest_period"))
    return [str(name) for name in result.data_vars if str(name).startswith(prefixes)]


class CollisionReading(Reading):
    kinds = ("rnav", "ads")

    @property
    def variables(self) -> list[str]:
        answers = [name for question in _ANSWERS for name in _answers(self.result, question)]
        return [name for name in _VALUES if name in self.result] + answers

    @property
    def severity(self) -> tuple[xr.DataArray, ...]:
        return (self.result["risk"],) if "meets_target" in self.result else ()

    @property
    def finding(self) -> str:
        """There is none without traffic."""
        return (
            outcome_of(self.result["meets_target"].values) if "meets_target" in self.result else ""
        )

    @property
    def explanation(self) -> str:
        if "meets_target" not in self.result:
            return "No verdict: give the traffic, as passing frequencies or occupancies, to turn overlap into risk."
        meets = self.result["meets_target"].values
        target = self.result.attrs["target"]
        risk, _ = told_apart(self.result["risk"].isel(self.governing).item(), target)
        if meets.size == 1:
            text = f"The target of {target:g} {_RISK} is {self.finding}. The risk is {risk}, by the full form."
        else:
            text = (
                f"The target of {target:g} {_RISK} is met in {meets.sum():,} of {meets.size:,} cases. The worst case "
                f"is {self.governing_case}, with a risk of {risk} by the full form."
            )
        if flattered := int(((self.result["risk_published"].values <= target) & ~meets).sum()):
            text += f" The published form would wrongly pass {'it' if meets.size == 1 else f'{flattered:,} more'}."
        return text

    def tables(self) -> list[Table]:
        """The risks, and then the answer of each search."""
        keys = [key for key in (*_SETTINGS, *_VALUES) if key in self.result.variables]
        searches = [
            _search_table(self.result, question)
            for question in _ANSWERS
            if _answers(self.result, question)
        ]
        return [tabulate("Results", self.rows(), keys), *searches]

    def charts(self) -> dict[str, Offer]:
        result = self.result
        found = {}
        if "overlap_probability" in result:
            label = "lateral overlap probability"
            found["overlap"] = Offer(
                partial(_both_forms, result, "overlap_probability", "spacing_nm", label)
            )
        if "risk_curve" in result:
            found["period"] = Offer(
                partial(_both_forms, result, "risk_curve", "curve_period_min", _RISK)
            )
        if "risk" in result and (sizes := result["risk"].sizes):
            along = (
                "spacing_nm" if "spacing_nm" in sizes else str(max(sizes, key=sizes.__getitem__))
            )
            found["risk"] = Offer(partial(_both_forms, result, "risk", along, _RISK))
        if "observed_tail" in result:
            found["tail"] = Offer(partial(_tail, result))
        return found


def _in_words(name: str, value: float | None, low: float, high: float) -> str | float:
    """The end of the range searched is a bound, not an answer."""
    if value is None:
        return "none"
    if name.startswith("longest"):
        return f"over {high:g}" if value == high else value
    return f"under {low:g}" if value == low > 0 else value


def _search_table(result: xr.Dataset, question: str) -> Table:
    names = _answers(result, question)
    low, high = result[names[0]].attrs.get("searched", (0, result.attrs.get("most_spacing_nm")))
    table = columns(result, names)
    answers = (
        row | {name: _in_words(name, row[name], low, high) for name in names}
        for row in flat_rows(table)
    )
    keys = [
        key for key in _SETTINGS if key in table and key.partition("_")[0] not in question
    ] + names
    note = f"Searched from {low:g} to {high:g}: none means that nothing in that range meets the target."
    return tabulate(f"{_ANSWERS[question]} within the target", answers, keys, note)


def _both_forms(result: xr.Dataset, key: str, dim: str, label: str) -> Chart:
    full = result[key]
    published = result[f"{key}_published"]
    shown, more = some_cases(
        full, [str(other) for other in full.dims if other != dim], len(COLOURS)
    )
    x = np.atleast_1d(result[dim].values)
    markers: Any = ("circle", "ring") if x.size < 20 else ("", "")
    series = []
    for colour, (at, case) in zip(COLOURS, shown, strict=False):
        values = [positive(np.atleast_1d(form.isel(at).values)) for form in (full, published)]
        series.append(Series(x, values[0], f"{case} full".strip(), colour, "line", markers[0]))
        series.append(
            Series(x, values[1], f"{case} published".strip(), colour, "dashed", markers[1])
        )
    targets = [result.attrs["target"]] if label == _RISK else []
    along = heading(dim.removeprefix("curve_"))
    y = Axis(label, "log", decades(full.values, published.values, targets))
    panel = Lines(Axis(along), y, series, [Limit(target, "target") for target in targets])
    return Chart(
        label.capitalize(),
        f"{label.capitalize()} against {along}, in full and as published.{more}",
        [panel],
    )


def _tail(result: xr.Dataset) -> Chart:
    x = result["deviation_nm"].values
    observed = result["observed_tail"].values
    series = [
        Series(x, observed, "data", BLUE, "none", "dot"),
        Series(x, positive(result["fitted_tail"].values), "fitted core", RED),
    ]
    y = Axis("share with a larger deviation", "log", decades(observed, np.min(observed) / 10))
    caption = f"The tail of the data and of the fit. Kolmogorov-Smirnov distance {result['fit_distance'].item():.2g}."
    return Chart(
        "Large deviations", caption, [Lines(Axis("cross-track deviation (NM)"), y, series)]
    )
