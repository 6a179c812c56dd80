"""The reading of a Monte Carlo run: the limits on its failure probability, and what lies behind its failures."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from outputs.charts import (
    BLUE,
    RED,
    Axis,
    Band,
    Chart,
    Limit,
    Lines,
    Offer,
    Series,
    decades,
    positive,
)
from outputs.readings import failure_causes
from outputs.readings.base import Reading
from outputs.rows import Row, flat_rows, plain
from outputs.tables import Table, significant, tabulate

_MOST_LISTED = 20
_MOST_HISTOGRAMS = 12
_MOST_POINTS = 20_000
_RULE_CAVEATS = {
    "fixed": " Only the last pair is valid.",
    "report": " These do not keep their confidence level.",
}


class MonteCarloReading(Reading):
    kinds = ("mc",)

    @property
    def variables(self) -> list[str]:
        return ["trials", "failures", "estimate", "lower", "upper"]

    @property
    def finding(self) -> str:
        """There is none while the run is undecided."""
        return {"met": "met", "missed": "not met", "depends": "depends"}.get(
            self.result.attrs["verdict"], ""
        )

    @property
    def explanation(self) -> str:
        row = next(self.rows())
        limits = (
            f"{row['failures']:,} of {row['trials']:,} trials failed, so it lies from {significant(row['lower'], 3)} "
            f"to {significant(row['upper'], 3)}"
        )
        if row["require"] is None or row["verdict"] == "interrupted":
            first = f"No verdict on the failure probability ({row['verdict']}): {limits}."
        else:
            state = row["verdict"].replace(
                "depends", "met only on average over what is fixed but unknown"
            )
            first = f"The required failure probability of {row['require']:g} is {state}: {limits}."
        return " ".join([first, *failure_causes.in_words(self.result)])

    def rows(self) -> Iterator[Row]:
        """A single row."""
        row = {name: plain(self.result[name].values) for name in self.variables}
        yield row | {
            key: plain(self.result.attrs.get(key))
            for key in ("require", "alpha", "rule", "verdict")
        }

    def spreadsheet_rows(self) -> Iterator[Row]:
        """One for each trial."""
        result = self.result
        reasons = np.array(["", *result["reason"].values[1:]], object)
        table = {
            "trial": result["trial"].values,
            "failed": result["failed"].values,
            "reason": reasons[result["reason_index"].values],
        }
        for name, dim in (("inputs", "parameter"), ("outputs", "output")):
            for key, values in (
                zip(result[dim].values, result[name].values, strict=True) if name in result else ()
            ):
                table[f"{dim} {key}" if key in table else key] = values
        return flat_rows(table)

    def tables(self) -> list[Table]:
        """The limits, the causes of failure, and the parameters behind them."""
        result = self.result
        fault = result["reason_index"].values
        counts = result["reason_count"].values
        causes: list[Row] = []
        for name, low, high, count in zip(
            *(
                result[key].values
                for key in ("criterion", "lower_limit", "upper_limit", "violations")
            ),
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
                {
                    "cause": f"{name} {' or '.join(limits)}",
                    "trials": int(count),
                    "first_trial": first,
                }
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
        note = "A trial can break several criteria. Any trial can be replayed by its number."
        found = [tabulate("Results", self.rows()), tabulate("Failures by cause", causes, note=note)]
        return found + failure_causes.tables(result)

    def charts(self) -> dict[str, Offer]:
        result = self.result
        found = {"interval": Offer(self._interval), "histograms": Offer(self._histograms)}
        names = (
            result.attrs["scatter"].split("\n")
            if "scatter" in result.attrs
            else list(result["criterion"].values[:2])
        )
        if len(names) == 2 and set(names) <= set(result["output"].values):
            found["scatter"] = Offer(partial(self._scatter, names))
        return found | failure_causes.charts(result)

    def _criteria(self, name: str) -> list[float]:
        if name not in self.result["criterion"].values:
            return []
        limits = (
            self.result[key].sel(criterion=name).item() for key in ("lower_limit", "upper_limit")
        )
        return [limit for limit in limits if not np.isnan(limit)]

    def _interval(self) -> Chart:
        keys = ("trials_so_far", "lower_curve", "estimate_curve", "upper_curve")
        trials, lower, estimate, upper = (self.result[key].values for key in keys)
        required = [self.result.attrs["require"]] if "require" in self.result.attrs else []
        span = decades(estimate, upper, required, lower[-1], upper[-1] / 10)
        panel = Lines(
            Axis("trials", "log", decades(trials)),
            Axis("failure probability", "log", span),
            [Series(trials, positive(estimate), "estimate")],
            [Limit(level, "required") for level in required],
            [Band(trials, np.maximum(lower, span[0] / 2), upper, "between the limits")],
        )
        caption = f"The confidence limits as the trials went on.{_RULE_CAVEATS.get(self.result.attrs['rule'], '')}"
        return Chart("Failure probability", caption, [panel])

    def _histograms(self) -> Chart:
        names = list(
            dict.fromkeys([*self.result["criterion"].values, *self.result["output"].values])
        )
        panels = []
        for name in names[:_MOST_HISTOGRAMS]:
            values = self.result["outputs"].sel(output=name).values
            values = values[np.abs(values) < 1e300]
            bands = []
            if len(values):
                pad = max(np.abs(values).max() * 1e-6, 0.5 * (np.ptp(values) == 0))
                counts, edges = np.histogram(values, 50, (values.min() - pad, values.max() + pad))
                bands.append(
                    Band(
                        np.repeat(edges, 2)[1:-1], np.zeros(100), np.repeat(counts, 2), colour=BLUE
                    )
                )
            limits = [Limit(limit, "criterion", "x") for limit in self._criteria(name)]
            panels.append(Lines(Axis(name), Axis("trials"), [], limits, bands))
        return Chart(
            "Outputs", "The outputs of the trials, with their criteria.", panels, columns=3
        )

    def _scatter(self, names: list[str]) -> Chart:
        x, y = self.result["outputs"].sel(output=names).values[:, :_MOST_POINTS]
        failed = self.result["failed"].values[:_MOST_POINTS]
        series = [
            Series(x[~failed], y[~failed], "passed", BLUE, "none", "dot"),
            Series(x[failed], y[failed], "failed, for any cause", RED, "none", "cross"),
        ]
        limits = [Limit(limit, "criterion", "x") for limit in self._criteria(names[0])]
        limits += [Limit(limit, "criterion") for limit in self._criteria(names[1])]
        caption = f"Scatter of {names[1]} against {names[0]} in the first {len(failed):,} trials."
        return Chart("Scatter", caption, [Lines(Axis(names[0]), Axis(names[1]), series, limits)])
