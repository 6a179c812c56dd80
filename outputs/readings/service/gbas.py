"""What a verdict and its charts must add about a GBAS: which level governs, and what the screening costs."""

import numpy as np
import xarray as xr

from outputs.tables import format_availability

_LEVELS = {
    "share_h0": "the fault-free level, H0",
    "share_h1": "the level for a faulty reference receiver, H1",
    "share_ephemeris": "the ephemeris level, which rests on the station's P and Kmd_e",
}
INFLATED = {"sigma-vig": "sigma_vig", "p": "P"}


def turns_on_inflation(result: xr.Dataset) -> bool:
    """Whether some case passes by one way of inflating, and fails by the other."""
    other = result.variables.get("meets_requirement_other_inflation")
    return other is not None and bool((result["meets_requirement"].variable != other).any())


def governing_level(case: xr.Dataset) -> list[str]:
    """A sentence on which of the three vertical protection levels is most often the largest; or none."""
    shares = {title: case[key].item() for key, title in _LEVELS.items() if key in case}
    if not any(shares.values()):
        return []
    title = max(shares, key=shares.__getitem__)
    share = shares[title] / sum(shares.values())
    return [
        f"The VPL is set {'always' if share == 1 else f'{np.floor(100 * share):.0f}% of the time'} by {title}."
    ]


def cost_of_screening(case: xr.Dataset) -> list[str]:
    """Sentences that set one case beside the other way of inflating, and beside no screening; or none."""
    if "unavailability_unscreened" not in case:
        return []
    own = INFLATED[case.attrs["inflation"]]
    other = next(title for title in INFLATED.values() if title != own)
    by_other, unscreened = (
        format_availability(case[f"unavailability_{ending}"].item())
        for ending in ("other_inflation", "unscreened")
    )
    fares = "passes" if case["meets_requirement_other_inflation"] else "fails"
    return [
        f"That is with {own} inflated. With {other} inflated instead, the availability is {by_other}, and it {fares}. "
        f"Without screening it would be {unscreened}."
    ]
