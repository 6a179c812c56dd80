"""The reading of a collision risk assessment, between RNAV routes or along a route under ADS.

Each risk comes in two forms: as the paper published it, and in full, without the paper's approximations. The full
form is set against the target level of safety, and the case with the greatest risk governs.
"""

from collections.abc import Iterator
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
from outputs.readings.risk_inputs import inputs_chart, inputs_table, weightiest_input
from outputs.readings.traffic import sample_charts, sample_in_words, sample_tables
from outputs.rows import columns, flat_rows, some_cases
from outputs.tables import Table, heading, significant, tabulate, told_apart

_RISK = "fatal accidents per flight hour"
_VALUES = (
    "lambda_nm", "alpha", "overlap_probability", "overlap_probability_opposite_right",
    "overlap_probability_opposite_left", "lambda_published_nm", "alpha_published", "overlap_probability_published",
    "overlap_probability_worst_case", "share", "closing_speed_kt", "risk", "risk_upper", "risk_worst_case",
    "risk_published", "meets_target",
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
_MOST_COLUMNS = 12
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
        return " ".join([text, *self._remarks(bool(meets.all()))])

    def _remarks(self, is_met: bool) -> Iterator[str]:
        """What the risk starts from, and what it hangs on."""
        result = self.result
        if "risk_worst_case" in result:
            worst = significant(result["risk_worst_case"].isel(self.governing).item())
            yield f"It rests on the count of large deviations; the worst tail that RNAV allows would give {worst}."
        if "flights" in result:
            yield sample_in_words(result)
        if "input_name" in result and (risk := result["risk"].isel(self.governing).item()) > 0:
            yield weightiest_input(result, risk)
        if "caveat" in result.attrs and not is_met:
            yield result.attrs["caveat"]

    def tables(self) -> list[Table]:
        """The risks, the answer of each search, the inputs, and any traffic sample."""
        result = self.result
        keys = [key for key in (*_SETTINGS, *_VALUES) if key in result.variables]
        if len(keys) > _MOST_COLUMNS:
            keys = [
                key
                for key in keys
                if key.startswith("risk") or not ("published" in key or "worst_case" in key)
            ]
        searches = [
            _search_table(self.result, question)
            for question in _ANSWERS
            if _answers(self.result, question)
        ]
        tables = [tabulate("Results", self.rows(), keys), *searches]
        if "input_name" in result:
            tables.append(
                inputs_table(
                    result, result["risk"].isel(self.governing).item(), self.governing_case
                )
            )
        return tables + (sample_tables(result) if "flights" in result else [])

    def charts(self) -> dict[str, Offer]:
        result = self.result
        found = sample_charts(result) if "passings" in result else {}
        if "observed_spacings" in result:
            found["spacings"] = Offer(partial(_spacings, result.isel(self.governing)))
        if "overlap_probability" in result and not (found and result["spacing_nm"].size == 1):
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
        if "input_name" in result and (risk := result["risk"].isel(self.governing).item()) > 0:
            found["inputs"] = Offer(partial(inputs_chart, result, risk))
        return found | sample_charts(result)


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


def _spacings(case: xr.Dataset) -> Chart:
    """The sample's spacings beside the exponential that the risk uses."""
    beyond_nm = case["beyond_minimum_nm"].values
    x = case["separation_nm"].item() + beyond_nm
    shape = np.exp(-beyond_nm / case["mu_nm"].item())
    observed = case["observed_spacings"].values
    fitted = case["share"].item() * shape / shape.sum()
    series = [
        Series(x, observed, "sample", BLUE, "none", "circle"),
        Series(x, fitted, "model", RED),
    ]
    y = Axis(
        f"share of pairs in each {2 * beyond_nm[0]:.3g} NM",
        span=(0, 1.15 * max(observed.max(), fitted.max())),
    )
    caption = f"The spacings of aircraft in trail, under a minimum of {case['separation_nm'].item():g} NM."
    return Chart("Spacings", caption, [Lines(Axis("spacing (NM)"), y, series)])
