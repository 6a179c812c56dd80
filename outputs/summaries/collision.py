"""Collision risk, lateral and longitudinal: the full form beside the published one."""

from collections.abc import Iterator

import xarray as xr

from outputs.rows import Row, columns, flat_rows
from outputs.tables import Table, tabulate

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


def rows(result: xr.Dataset) -> Iterator[Row]:
    """One for each case."""
    answers = [name for question in _ANSWERS for name in _answers(result, question)]
    return flat_rows(columns(result, [name for name in _VALUES if name in result] + answers))


def outcome(result: xr.Dataset) -> str:
    """Empty without traffic."""
    if "meets_target" not in result:
        return ""
    meets = result["meets_target"].values
    return "met" if meets.all() else "partly met" if meets.any() else "not met"


def verdict(result: xr.Dataset) -> str:
    """By the full form."""
    if "meets_target" not in result:
        return "No verdict: give the traffic, as passing frequencies or occupancies, to turn overlap into risk."
    meets = result["meets_target"].values
    target = f"The target of {result.attrs['target']:g} fatal accidents per flight hour"
    words = (
        ("met" if meets.all() else "not met")
        if meets.size == 1
        else f"met in {meets.sum():,} of {meets.size:,} cases"
    )
    flattered = int(((result["risk_published"].values <= result.attrs["target"]) & ~meets).sum())
    caveat = f" The published form would wrongly pass {'it' if meets.size == 1 else f'{flattered:,} more'}."
    return f"{target} is {words}, by the full form.{caveat if flattered else ''}"


def _in_words(name: str, value: float | None, low: float, high: float) -> str | float:
    """The end of the range searched is a bound, not an answer."""
    if value is None:
        return "none"
    if name.startswith("longest"):
        return f"over {high:g}" if value == high else value
    return f"under {low:g}" if value == low > 0 else value


def tables(result: xr.Dataset) -> list[Table]:
    """The risks, and then the answer of each search."""
    keys = [key for key in (*_SETTINGS, *_VALUES) if key in result.variables]
    found = [tabulate("Results", rows(result), keys)]
    for question, title in _ANSWERS.items():
        if names := _answers(result, question):
            low, high = result[names[0]].attrs.get(
                "searched", (0, result.attrs.get("most_spacing_nm"))
            )
            table = columns(result, names)
            answers = (
                row | {name: _in_words(name, row[name], low, high) for name in names}
                for row in flat_rows(table)
            )
            keys = [
                key for key in _SETTINGS if key in table and key.partition("_")[0] not in question
            ] + names
            note = f"Searched from {low:g} to {high:g}: none means that nothing in that range meets the target."
            found.append(tabulate(f"{title} within the target", answers, keys, note))
    return found
