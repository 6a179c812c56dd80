"""Overlap and collision risk, with the published form dashed beside the full one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from outputs.figures.style import COLOURS, LIMIT, Picture, add_legend, decades, panels, positive, risk_axis, some_cases
from outputs.tables import heading

_RISK = "fatal accidents per flight hour"


def _both_forms(name: str, result: xr.Dataset, key: str, dim: str, label: str) -> Picture:
    full, published = result[key], result[f"{key}_published"]
    lines, more = some_cases(full, [str(other) for other in full.dims if other != dim], len(COLOURS))
    figure, (ax,) = panels(1, height_in=4.0)
    x, target = result[dim].values, [result.attrs["target"]] if label == _RISK else []
    marker = "o" if x.size < 20 else None
    for colour, (at, case) in zip(COLOURS, lines, strict=False):
        ax.plot(x, positive(full.isel(at).values), color=colour, marker=marker, label=f"{case} full".strip())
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
    return Picture(name, f"{label.capitalize()} against {along}, in full and as published.{more}", figure)


def lateral(result: xr.Dataset) -> Iterator[Picture]:
    """The figures of an RNAV result."""
    yield _both_forms("overlap", result, "overlap_probability", "spacing_nm", "lateral overlap probability")
    if "risk" in result:
        yield _both_forms("risk", result, "risk", "spacing_nm", _RISK)
    if "observed_tail" in result:
        figure, (ax,) = panels(1, height_in=3.6)
        x, observed = result["deviation_nm"].values, result["observed_tail"].values
        ax.plot(x, observed, ".", color=COLOURS[0], label="data")
        ax.plot(x, positive(result["fitted_tail"].values), color=COLOURS[1], label="fitted core")
        risk_axis(ax, decades(observed, np.min(observed) / 10))
        ax.set(xlabel="cross-track deviation (NM)", ylabel="share with a larger deviation")
        add_legend(figure, [ax])
        distance = result["fit_distance"].item()
        yield Picture(
            "tail", f"The tail of the data and of the fit. Kolmogorov-Smirnov distance {distance:.4f}.", figure
        )


def longitudinal(result: xr.Dataset) -> Iterator[Picture]:
    """The figures of an ADS result."""
    if "risk_curve" in result:
        yield _both_forms("period", result, "risk_curve", "curve_period_min", _RISK)
    if sizes := result["risk"].sizes:
        yield _both_forms("risk", result, "risk", str(max(sizes, key=sizes.__getitem__)), _RISK)
