"""A service's verdict: whether it is met, by what margin, and up to which mask."""

import numpy as np
import xarray as xr

from outputs.intervals import required_limits
from outputs.rows import CASE, case_label, plain
from outputs.tables import format_availability

UNIFORM_CAVEAT = "This assumes that an SBAS or GBAS service is provided there: the error model is the same everywhere."
MARGINAL = 0.75  # of a limit; finer epochs can flip a pass that is nearer to it
DAY_MIN = 1440


def strain(result: xr.Dataset) -> xr.DataArray:
    """For each place and case, the greater of unavailability and continuity risk as a multiple of its limit."""
    ratios = [
        result[name].fillna(0) / max(limit, 1e-300)
        for name, limit in required_limits(result).items()
    ]
    return ratios[0].where(ratios[0] > ratios[1], ratios[1])


def worst_case(result: xr.Dataset) -> xr.Dataset:
    """The place and case furthest beyond the requirement, or nearest to it."""
    strains = strain(result)
    index = np.unravel_index(strains.values.argmax(), strains.shape)
    return result.isel(dict(zip(strains.dims, index, strict=True)))


def outcome(result: xr.Dataset) -> str:
    """Met, marginal, partly met or not met."""
    meets = result["meets_requirement"].values
    if not meets.all():
        return "partly met" if meets.any() else "not met"
    return "marginal" if (strain(result) >= MARGINAL).any() else "met"


def minutes_a_day(unavailability: float) -> str:
    """Never a rounded 0."""
    minutes = unavailability * DAY_MIN
    return "<0.01" if 0 < minutes < 0.005 else f"{minutes:.2f}"


def verdict(result: xr.Dataset) -> str:
    """The outcome, what the worst case achieves, the highest mask, and what it all rests on."""
    meets, attributes = result["meets_requirement"].values, result.attrs
    needs = (
        f"availability at least {attributes['required_availability']:.12g}, continuity risk at most "
        f"{attributes['required_continuity_risk']:g} in {attributes['window_s']:g} s"
    )
    marginal = int((meets & (strain(result).values >= MARGINAL)).sum())
    worst = worst_case(result)
    if meets.size == 1:
        sentences = [
            f"The requirement is {'met' if meets.all() else 'not met'}: {needs}.",
            f"It {_achieved(worst)}.",
        ]
    else:
        noun = "cells" if set(result["meets_requirement"].dims) == {"lat", "lon"} else "cases"
        sentences = [
            f"The requirement is met in {meets.sum():,} of {meets.size:,} {noun}: {needs}.",
            f"The worst case ({_label(result, worst)}) {_achieved(worst)}.",
        ]
    if marginal:
        which = (
            "The pass is"
            if meets.size == 1
            else "1 pass is"
            if marginal == 1
            else f"{marginal:,} passes are"
        )
        sentences.append(f"{which} marginal, within 25% of a limit: check with --interval 5s.")
    if "highest_mask" in result:
        sentences.append(_highest_mask(result))
    return " ".join([*sentences, attributes.get("caveat", UNIFORM_CAVEAT)])


def _label(result: xr.Dataset, case: xr.Dataset) -> str:
    if "site" not in result.coords:
        place = f"{case['lat'].item():g},{case['lon'].item():g}"
    else:
        place = plain(case["site"].values) if result.sizes["site"] > 1 else ""
    settings = case_label({dim: case[dim].values for dim in CASE if dim in result.dims})
    return ", ".join(filter(None, [place, settings]))


def _achieved(case: xr.Dataset) -> str:
    lost, risk = case["unavailability"].item(), case["continuity_risk"].item()
    if np.isnan(risk):
        return "fails on availability: there is no service at any epoch"
    parts = {
        "unavailability": (
            "availability",
            f"{format_availability(lost)} ({minutes_a_day(lost)} min a day lost)",
            "loss",
        ),
        "continuity_risk": ("continuity risk", f"{risk:.2e}", "risk"),
    }
    failing, passing = [], []
    for name, limit in required_limits(case).items():
        words, value, noun = parts[name]
        if case[name].item() <= limit:
            passing.append(f"{words} {value}")
        elif limit:
            failing.append(
                f"{words}, {value}, which is {case[name].item() / limit:.3g} times the {noun} allowed"
            )
        else:
            failing.append(f"{words}, {value}, where no {noun} is allowed")
    if not failing:
        return f"achieves {' and '.join(passing)}"
    return f"fails on {', and on '.join(failing)}" + (
        f"; its {passing[0]} passes" if passing else ""
    )


def _highest_mask(result: xr.Dataset) -> str:
    highest, least_deg = result["highest_mask"].values, float(result["mask"].min())
    found = highest[~np.isnan(highest)]
    if not found.size:
        return (
            f"No highest mask was found, as even {least_deg:g}° fails; lower masks were not tried."
        )
    if highest.size == 1:
        return f"The highest mask that meets it is {found[0]:g}°."
    span = (
        f"{found.min():g}°"
        if found.min() == found.max()
        else f"{found.min():g}° to {found.max():g}°"
    )
    failing = (
        f"; in {highest.size - found.size:,} of {highest.size:,} cases even {least_deg:g}° fails"
    )
    return (
        f"The highest mask that meets it is {span}{failing if found.size < highest.size else ''}."
    )
