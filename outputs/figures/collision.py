"""Overlap and collision risk, with the published form dashed beside the full one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from outputs.figures.style import (
    COLOURS,
    LIMIT,
    Drawing,
    Picture,
    add_legend,
    decades,
    panels,
    positive,
    risk_axis,
    some_cases,
)
from outputs.tables import heading

_RISK = "fatal accidents per flight hour"


def _both_forms(result: xr.Dataset, key: str, dim: str, label: str) -> Picture:
    full, published = result[key], result[f"{key}_published"]
    lines, more = some_cases(
        full, [str(other) for other in full.dims if other != dim], len(COLOURS)
    )
    figure, (ax,) = panels(1, height_in=4.0)
    x, target = result[dim].values, [result.attrs["target"]] if label == _RISK else []
    marker = "o" if x.size < 20 else None
    for colour, (at, case) in zip(COLOURS, lines, strict=False):
        ax.plot(
            x,
            positive(full.isel(at).values),
            color=colour,
            marker=marker,
            label=f"{case} full".strip(),
        )
        style: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "fillstyle": "none",
            "label": f"{case} published".strip(),
        }
        ax.plot(x, positive(published.isel(at).values), "--", **style)
    for level in target:
        ax.axhline(level, label="target", **LIMIT)
    risk_axis(ax, decades(full.values, published.values, target))
    along = heading(dim.removeprefix("curve_"))
    ax.set(xlabel=along, ylabel=label)
    add_legend(figure, [ax])
    return Picture(figure, f"{label.capitalize()} against {along}, in full and as published.{more}")


def lateral(result: xr.Dataset) -> Iterator[Drawing]:
    """The figures of an RNAV result."""
    yield (
        "overlap",
        partial(
            _both_forms, result, "overlap_probability", "spacing_nm", "lateral overlap probability"
        ),
    )
    if "risk" in result:
        yield "risk", partial(_both_forms, result, "risk", "spacing_nm", _RISK)
    if "observed_tail" in result:
        yield "tail", partial(_tail, result)


def _tail(result: xr.Dataset) -> Picture:
    figure, (ax,) = panels(1, height_in=3.6)
    x, observed = result["deviation_nm"].values, result["observed_tail"].values
    ax.plot(x, observed, ".", color=COLOURS[0], label="data")
    ax.plot(x, positive(result["fitted_tail"].values), color=COLOURS[1], label="fitted core")
    risk_axis(ax, decades(observed, np.min(observed) / 10))
    ax.set(xlabel="cross-track deviation (NM)", ylabel="share with a larger deviation")
    add_legend(figure, [ax])
    distance = result["fit_distance"].item()
    return Picture(
        figure, f"The tail of the data and of the fit. Kolmogorov-Smirnov distance {distance:.4f}."
    )


def longitudinal(result: xr.Dataset) -> Iterator[Drawing]:
    """The figures of an ADS result."""
    if "risk_curve" in result:
        yield "period", partial(_both_forms, result, "risk_curve", "curve_period_min", _RISK)
    if sizes := result["risk"].sizes:
        yield (
            "risk",
            partial(_both_forms, result, "risk", str(max(sizes, key=sizes.__getitem__)), _RISK),
        )
