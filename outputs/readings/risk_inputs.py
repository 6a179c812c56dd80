"""Which inputs of a collision risk were measured and which assumed, and how far each one moves the risk."""

import numpy as np
import xarray as xr

from outputs.charts import BLUE, RED, Axis, Chart, Floats, Limit, Lines, Series, decades, positive
from outputs.tables import Number, Table, significant, tabulate

_UNMEASURED = ("assumed", "given")


def _factors(result: xr.Dataset, risk: float) -> Floats:
    """What multiplies the risk when each input is halved, and when it is doubled."""
    risks: Floats = np.array([result["risk_if_halved"].values, result["risk_if_doubled"].values])
    return risks / (risk or np.nan)


def _by_weight(result: xr.Dataset, risk: float) -> list[int]:
    """The inputs, from the one that moves the risk most. Those within a hundredth keep their order."""
    with np.errstate(divide="ignore"):
        moves = np.nan_to_num(np.abs(np.log(_factors(result, risk)))).max(0)
    return list(np.argsort(-moves.round(2), kind="stable"))


def weightiest_input(result: xr.Dataset, risk: float) -> str:
    """In a sentence: the one that matters most among those that were not measured."""
    at = next(
        at for at in _by_weight(result, risk) if result["input_source"].values[at] in _UNMEASURED
    )
    changes = [
        f"{word} it multiplies the risk by {significant(factor)}"
        for word, factor in zip(("halving", "doubling"), _factors(result, risk)[:, at], strict=True)
        if np.isfinite(factor)
    ]
    name, _, unit = str(result["input_name"].values[at]).removesuffix(")").rpartition(" (")
    value = significant(result["input_value"].values[at], 3)
    subject = f"{name}, {value} {unit}" if name else f"{result['input_name'].values[at]}, {value}"
    return f"The assumption that matters most is the {subject}: {', and '.join(changes)}."


def inputs_table(result: xr.Dataset, risk: float, case: str) -> Table:
    """`case` is the governing one in words, or empty if there is only one."""
    factors = _factors(result, risk)
    rows = [
        {
            "input": result["input_name"].values[at],
            "value": Number(significant(result["input_value"].values[at], 4)),
            "source": result["input_source"].values[at],
        }
        | {
            key: Number(f"× {significant(factor, 3)}") if np.isfinite(factor) else None
            for key, factor in zip(
                ("risk_if_halved", "risk_if_doubled"), factors[:, at], strict=True
            )
        }
        for at in _by_weight(result, risk)
    ]
    note = (
        "Measured inputs come from your data, given ones are as you typed them, and assumed ones are defaults. Each is "
        "changed alone, so the factors show what the risk hangs on and not how well it is known."
    )
    return tabulate(f"Inputs of the worst case, {case}" if case else "Inputs", rows, note=note)


def inputs_chart(result: xr.Dataset, risk: float) -> Chart:
    """A row for each input, with the risks between which halving and doubling it lead."""
    order = _by_weight(result, risk)
    rows = -np.arange(len(order), dtype=float)
    names = {
        row: f"{result['input_name'].values[at]}: {result['input_source'].values[at]}"
        for row, at in zip(rows.tolist(), order, strict=True)
    }
    halved, doubled = (
        positive(result[name].values[order]) for name in ("risk_if_halved", "risk_if_doubled")
    )
    target = result.attrs["target"]
    series = [
        Series(
            np.array([risk, risk]), np.array([0.5, rows[-1] - 0.5]), "risk as it stands", "#999999"
        ),
        Series(halved, rows, "input halved", BLUE, "none", "ring"),
        Series(doubled, rows, "input doubled", RED, "none", "circle"),
    ]
    x = Axis("fatal accidents per flight hour", "log", decades(halved, doubled, [target]))
    panel = Lines(
        x, Axis("", span=(rows[-1] - 0.5, 0.5), names=names), series, [Limit(target, "target", "x")]
    )
    return Chart(
        "What the risk hangs on",
        "The risk of the worst case, with each input alone halved and doubled.",
        [panel],
    )
