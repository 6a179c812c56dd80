"""The reading of a study of availability and continuity, at sites or on a grid, for one almanac or for several.

A case passes if its mean unavailability and its worst continuity risk are both within their limits. The case that
uses the greatest share of either limit governs the verdict, and it is the one that the charts show in detail.
"""

from functools import cached_property

import numpy as np
import xarray as xr

from outputs.charts import Floats, Offer
from outputs.intervals import poor_intervals, required_limits
from outputs.maps import counted_area
from outputs.readings.base import Reading, outcome_of
from outputs.readings.service import almanacs, gbas, grid_charts, real_service, site_charts, tables
from outputs.readings.service.margins import DAY_MIN, MARGINAL, minutes_a_day, share_of_limit
from outputs.rows import Row
from outputs.tables import Table, format_availability, significant, told_apart

UNIFORM_CAVEAT = "This assumes that an SBAS or GBAS service is provided there: the error model is the same everywhere."
_PAPER_TESTS = {"cat1": "CAT I", "cat2": "CAT II", "cat3": "CAT III"}


class ServiceReading(Reading):
    kinds = ("service",)

    @property
    def variables(self) -> list[str]:
        return tables.variables(self.result)

    @cached_property
    def severity(self) -> tuple[xr.DataArray, ...]:
        return share_of_limit(self.result), self.result["unavailability"]

    @property
    def area_met(self) -> xr.DataArray:
        return self.result["meets_requirement"]

    @cached_property
    def finding(self) -> str:
        outcome = outcome_of(self.result["meets_requirement"].values)
        if outcome != "partly met" and gbas.turns_on_inflation(self.result):
            return "depends"
        if outcome != "met":
            return outcome
        if real_service.undeclared(self.result):
            return "depends"
        is_fragile = real_service.fragile_passes(self.result).any()
        return "marginal" if self._marginal_passes or is_fragile else "met"

    @cached_property
    def _marginal_passes(self) -> int:
        return int(
            (
                self.result["meets_requirement"].variable & (self.severity[0].variable >= MARGINAL)
            ).sum()
        )

    @property
    def _category(self) -> str | None:
        """The category, if the requirement is one of the 1999 paper's accuracy tests."""
        return _PAPER_TESTS.get(self.result.attrs.get("requirement", ""))

    @property
    def subject(self) -> str:
        return super().subject + (", by the 1999 paper's accuracy test" if self._category else "")

    @property
    def explanation(self) -> str:
        meets = self.result["meets_requirement"].values
        worst = self.result.isel(self.governing)
        name = self.result.attrs["title"].removesuffix(" availability and continuity")
        if self._category:
            name = f"The 1999 paper's {self._category} accuracy test"
        if meets.size == 1:
            state = "met, but only just" if self.finding == "marginal" else outcome_of(meets)
            if self.finding == "depends" and real_service.undeclared(self.result):
                state = "met by the signal"
            sentences = [
                f"{name} is {state}{_cause(worst, ', because of its ')}.",
                _achieved(worst),
            ]
        else:
            noun = (
                "cells" if set(self.result["meets_requirement"].dims) == {"lat", "lon"} else "cases"
            )
            sentences = [
                f"{name} is met in {meets.sum():,} of {meets.size:,} {noun}.",
                f"The worst case is {self.governing_case}{_cause(worst, ', which fails on ')}.",
                _achieved(worst),
            ]
            if count := self._marginal_passes:
                sentences.append(
                    f"{count:,} of the passes {'is' if count == 1 else 'are'} within a quarter of a limit."
                )
        if gbas.turns_on_inflation(self.result):
            sentences.insert(0, "The verdict depends on how the station inflates its broadcast.")
        sentences += gbas.cost_of_screening(worst) + gbas.governing_level(worst)
        sentences += real_service.hidden_geos(worst) + real_service.stated_range(worst)
        if meets.size > 1 and (count := int(real_service.fragile_passes(self.result).sum())):
            sentences.append(
                f"{count:,} of the passes would fail at the worse end of the profile's stated error."
            )
        if reasons := real_service.undeclared(self.result):
            sentences.append(
                f"A pass shows what the signal could do, not what may be flown, because {' and '.join(reasons)}."
            )
        if self._marginal_passes:
            sentences.append(
                "A shorter interval between the epochs could turn so close a pass into a failure."
            )
        sentences += almanacs.in_words(self.result)
        if "highest_mask" in self.result:
            sentences.append(_highest_mask(self.result))
        if "least_vertical_limit" in self.result:
            sentences.append(_least_limit(self.result["least_vertical_limit"].values))
        if self._category:
            sentences.append(
                f"This is not today's {self._category}, which also requires integrity."
            )
        return " ".join([*sentences, self.result.attrs.get("caveat", UNIFORM_CAVEAT)])

    def key_figures(self) -> list[tuple[str, str]]:
        """The governing case's. A grid's worst cell says little, so a grid gives shares of its area instead."""
        result = self.result
        if "site" not in result.coords:
            counted, weights = counted_area(result)
            shares = {
                f"{counted} that meets it": result["meets_requirement"],
                f"{counted} with the availability": result["unavailability"]
                <= required_limits(result)["unavailability"],
            }
            return [
                (label, f"{float(share.weighted(weights).mean()):.1%}")
                for label, share in shares.items()
            ]
        worst = result.isel(self.governing)
        lost = worst["unavailability"].item()
        risk = worst["continuity_risk"].item()
        figures = [
            ("availability", format_availability(lost)),
            ("minutes a day lost", minutes_a_day(lost)),
            ("continuity risk", "no service" if np.isnan(risk) else significant(risk)),
        ]
        if "median_vpl" in worst and not np.isnan(worst["median_vpl"].item()):
            figures.append(("median VPL", f"{worst['median_vpl'].item():.0f} m"))
        if "highest_mask" in worst:
            highest_deg = worst["highest_mask"].item()
            figures.append(
                ("highest mask", "none" if np.isnan(highest_deg) else f"{highest_deg:g}°")
            )
        return super().key_figures() + figures

    def tables(self) -> list[Table]:
        return tables.tables(almanacs.without_noise(self.result))

    def intervals(self) -> list[Row]:
        return poor_intervals(self.result)[0]

    def charts(self) -> dict[str, Offer]:
        if "site" in self.result.dims:
            return site_charts.offers(self)
        return grid_charts.offers(self.result)


def _cause(case: xr.Dataset, lead: str) -> str:
    """Which of the two limits the case misses, after the `lead`; or nothing."""
    names = {"unavailability": "availability", "continuity_risk": "continuity"}
    missed = [
        names[key] for key, limit in required_limits(case).items() if case[key].item() > limit
    ]
    return lead + " and ".join(missed) if missed else ""


def _achieved(case: xr.Dataset) -> str:
    """What one case achieves, beside what is required."""
    lost = case["unavailability"].item()
    risk = case["continuity_risk"].item()
    if np.isnan(risk):
        return "There is no service at any epoch."
    limits = required_limits(case)
    minutes, allowed_minutes = told_apart(lost * DAY_MIN, limits["unavailability"] * DAY_MIN)
    risk_text, allowed_risk = told_apart(risk, limits["continuity_risk"])
    if lost * DAY_MIN >= 100:
        minutes = minutes_a_day(lost)
    elif 0 < lost * DAY_MIN < min(0.01, limits["unavailability"] * DAY_MIN):
        minutes = "less than 0.01"
    return (
        f"It is unavailable for {minutes} minutes a day, and {allowed_minutes} are allowed: its availability is "
        f"{format_availability(lost)}, and {case.attrs['required_availability']:.12g} is required. At the worst "
        f"moment, the risk of losing it within {case.attrs['window_s']:g} s is {risk_text}, and {allowed_risk} is "
        "allowed."
    )


def _highest_mask(result: xr.Dataset) -> str:
    highest = result["highest_mask"].values
    least_deg = float(result["mask"].min())
    found = highest[~np.isnan(highest)]
    if not found.size:
        return (
            f"No highest mask was found, as even {least_deg:g}° fails; lower masks were not tried."
        )
    span = (
        f"{found.min():g}°"
        if found.min() == found.max()
        else f"{found.min():g}° to {found.max():g}°"
    )
    failing = highest.size - found.size
    others = (
        f"; in {failing:,} of {highest.size:,} cases even {least_deg:g}° fails" if failing else ""
    )
    return f"The highest mask that meets it is {span}{others}."


def _least_limit(least_m: Floats) -> str:
    found = least_m[~np.isnan(least_m)]
    if not found.size:
        return "No vertical limit would meet it."
    span = " to ".join(dict.fromkeys(f"{limit_m:g} m" for limit_m in (found.min(), found.max())))
    failing = least_m.size - found.size
    others = f"; in {failing:,} of {least_m.size:,} cases no limit does" if failing else ""
    return f"The least vertical limit that meets it is {span}{others}."
