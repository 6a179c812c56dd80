"""The reading of an assessment: a verdict on each kind of approach, at a few thresholds or at a country's airports.

The verdicts and their reasons are stored in the result, so that what someone has signed never changes. This sums them
up. For each operation, the site with the worst verdict and then the lowest availability speaks for all.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from outputs.charts import Offer
from outputs.errors import OutputError
from outputs.readings.assessment import charts
from outputs.readings.assessment.names import (
    DIAGNOSIS,
    OPERATIONS,
    VERDICTS,
    availability_range,
    rough_availability,
)
from outputs.readings.base import FrontPage, Reading, worst_first
from outputs.rows import Row, columns, flat_rows
from outputs.tables import Number, Table, sentences_table, tabulate

_ROW = ("service", "verdict", "reason", "availability_low", "availability_high", "safe_mask")
_SIGNAL_ALONE = "This is about the signal alone, not obstacles or the design of a procedure."
_VERBS = {
    "met": "is met",
    "depends": "depends",
    "not met": "is not met",
    "cannot tell": "has no verdict",
}


class AssessmentReading(Reading):
    kinds = ("assessment",)
    lists_every_site = True

    @property
    def variables(self) -> list[str]:
        return [*_ROW, "has_skyline", "airport", *(key for key in DIAGNOSIS if key in self.result)]

    @cached_property
    def severity(self) -> tuple[xr.DataArray, ...]:
        verdict = self.result["verdict"]
        ranks = verdict.copy(data=-np.vectorize(VERDICTS.index)(verdict.values))
        return ranks, 1 - self.result["availability_low"].fillna(0)

    @property
    def doubts(self) -> list[str]:
        """Each verdict has already allowed for the doubts that concern it."""
        return []

    @property
    def finding(self) -> str:
        found = set(self.result["verdict"].values.ravel().tolist())
        if len(found) > 1 and "met" in found:
            return "partly met"
        return next(verdict for verdict in reversed(VERDICTS) if verdict in found)

    @cached_property
    def _worst(self) -> dict[str, xr.Dataset]:
        """By operation, the site that speaks for all."""
        return {
            name: self.result.isel(
                operation=at, site=worst_first(*(key[at] for key in self.severity))[0]
            )
            for at, name in enumerate(self.result["operation"].values)
        }

    def _tally(self, operation: str) -> str:
        """Like "LPV is met at 3 of the 4 sites, and depends at 1"."""
        counts = Counter(self.result["verdict"].sel(operation=operation).values.tolist())
        found = [verdict for verdict in reversed(VERDICTS) if verdict in counts]
        sites = self.result.sizes["site"]
        if len(found) == 1:
            both, every = (
                ("either site", "any of the")
                if found[0] in ("not met", "cannot tell")
                else ("both sites", "all")
            )
            where = (
                ""
                if sites == 1
                else f" at {both}"
                if sites == 2
                else f" at {every} {sites:,} sites"
            )
            return f"{OPERATIONS[operation]} {_VERBS[found[0]]}{where}"
        first, *others = (f"{_VERBS[verdict]} at {counts[verdict]:,}" for verdict in found)
        return (
            f"{OPERATIONS[operation]} {', '.join([f'{first} of the {sites:,} sites', *others[:-1]])}, and "
            f"{others[-1]}"
        )

    @property
    def _lead(self) -> str:
        return " ".join(f"{self._tally(name)}." for name in self._worst)

    def _reason(self, operation: str) -> str:
        worst = self._worst[operation]
        where = f" at {worst['site'].item()}" if self.result.sizes["site"] > 1 else ""
        return f"{OPERATIONS[operation]}{where}: {worst['reason'].item()}"

    @property
    def explanation(self) -> str:
        sentences = [self._lead]
        if self.result.sizes["operation"] == 1 or self.finding != "met":
            sentences.append(
                self._reason(self.result["operation"].values[self.governing["operation"]])
            )
        return " ".join([*sentences, self._skyline, _SIGNAL_ALONE])

    @property
    def governing_case(self) -> str:
        operation = OPERATIONS[self.result["operation"].values[self.governing["operation"]]]
        site = self.result["site"].values[self.governing["site"]]
        return f"{operation} at {site}" if self.result.sizes["site"] > 1 else operation

    @property
    def _skyline(self) -> str:
        """What is assumed of the terrain, and how far the verdict survives being wrong about it."""
        is_open = ~self.result["has_skyline"].values
        if not is_open.any():
            return "The skyline is allowed for, but an elevation model lacks masts, and often trees and buildings."
        where = "" if is_open.all() else f" at {is_open.sum():,} of the sites"
        assumed = f"It assumes an open sky{where}, as it has no terrain"
        safe_deg = self.result["safe_mask"].isel(site=is_open)
        limits = [
            f"{float(own.min()):g}° for {OPERATIONS[name]}"
            for name, own in zip(self.result["operation"].values, safe_deg, strict=True)
            if own.notnull().all()
        ]
        if limits and self.result.sizes["site"] <= charts.FEW_SITES:
            return f"{assumed}. Every sky still passes with a skyline of up to {', '.join(limits)}."
        if safe_deg.notnull().any():
            return (
                f"{assumed}. Every sky still passes with a skyline of up to each site's safe mask."
            )
        return f"{assumed}, and any skyline above the mask would make it worse."

    def key_figures(self) -> list[tuple[str, str]]:
        if self.result.sizes["site"] > charts.FEW_SITES:
            met = (self.result["verdict"] == "met").sum("site").values
            return [
                (f"{OPERATIONS[name]} met at", f"{count:,}")
                for name, count in zip(self._worst, met, strict=True)
            ]
        return [(OPERATIONS[name], worst["verdict"].item()) for name, worst in self._worst.items()]

    def front_page(self) -> FrontPage:
        sites = self.result["site"].values.tolist()
        named = f"This is for {', '.join(sites)}. " if len(sites) <= charts.FEW_SITES else ""
        return FrontPage(
            named + self._lead,
            self._overview(),
            [self._reason(name) for name in self._worst],
            self._rests_on(),
        )

    def _overview(self) -> Table:
        rows = []
        for name in self._worst:
            own = self.result.sel(operation=name)
            lost = own["unavailability"].values
            services = sorted(set(own["service"].values.tolist()) - {""})
            rows.append(
                {
                    "operation": OPERATIONS[name],
                    "verdict": _counted(own["verdict"].values.tolist()),
                    "service": ", ".join(services).upper() or "none",
                    "required": Number(f"{self.result.attrs['required_availability']:.12g}"),
                    "achieved": availability_range(lost[~np.isnan(lost)] if services else np.nan),
                    "safe_mask_deg": _mask(float(own["safe_mask"].values.min())),
                }
            )
        note = (
            "Required and achieved are availabilities; the range runs from the worst sky to the best. The safe mask is "
            "the highest that every sky passes."
        )
        if "gast-c" in self._worst:
            note += " GBAS's figures are with sigma_vig inflated, which is usually the worse way."
        if self.result.sizes["site"] > 1:
            note += " The range is over all sites, and the safe mask is that of the worst."
        return tabulate("Verdict for each operation", rows, note=note)

    def _rests_on(self) -> list[str]:
        skies = self.result["sky"].values.tolist()
        named = ", ".join(skies) if len(skies) <= 8 else f"{skies[0]} to {skies[-1]}"
        warnings = self.result.attrs["warnings"].splitlines()
        lines = [
            f"{len(skies)} GPS {'sky' if len(skies) == 1 else 'skies'} ({named}), each for a day above a mask of "
            f"{self.result['mask'].item():g}°, with satellites failing at the rates measured since 2021.",
            *self.result.attrs["rests_on"].splitlines(),
            self._skyline,
            f"{_SIGNAL_ALONE} It is no approval. Some constants are unchecked; the assumptions at the end mark them.",
        ]
        if warnings:
            lines.append(
                f"There {'is a warning' if len(warnings) == 1 else f'are {len(warnings):,} warnings'} overleaf."
            )
        return lines

    def tables(self) -> list[Table]:
        if self.result.sizes["site"] > charts.FEW_SITES:
            return [self._ranking()]
        found = [
            self._overview(),
            sentences_table("Why", [self._reason(name) for name in self._worst]),
        ]
        for name, worst in self._worst.items():
            if told := [
                worst[key].item() for key in DIAGNOSIS if key in worst and worst[key].item()
            ]:
                where = f" at {worst['site'].item()}" if self.result.sizes["site"] > 1 else ""
                found.append(
                    sentences_table(
                        f"{OPERATIONS[name]}{where}: the cause, and what would fix it", told
                    )
                )
        return found + ([self._by_site()] if self.result.sizes["site"] > 1 else [])

    def _by_site(self) -> Table:
        rows = (
            {
                "site": row["site"],
                "operation": OPERATIONS[row["operation"]],
                "verdict": row["verdict"],
                "achieved": availability_range(
                    [1 - row[key] if row["service"] else np.nan for key in _ROW[3:5]]
                ),
                "safe_mask_deg": _mask(row["safe_mask"]),
            }
            for row in self.rows()
        )
        return tabulate("Each site", rows)

    def _ranking(self) -> Table:
        """From the best: by the number of operations that are met, and then by the availability of LPV-200."""
        result = self.result
        ranks, lost = self.severity
        operations = result["operation"].values.tolist()
        last = operations.index("lpv200") if "lpv200" in operations else len(operations) - 1
        safe_deg = result["safe_mask"].values[last]
        order = np.lexsort(
            [-np.nan_to_num(safe_deg), lost.values[last].round(5), ranks.values.sum(0)]
        )
        title = OPERATIONS[operations[last]]
        sites, airports, verdicts, services = (
            result[key].values for key in ("site", "airport", "verdict", "service")
        )
        rows = (
            {"rank": rank, "site": sites[at], "airport": airports[at][:26]}
            | {OPERATIONS[name]: verdicts[row, at] for row, name in enumerate(operations)}
            | {
                "service": services[last, at].upper() or "none",
                f"{title} in the worst sky": rough_availability(lost.values[last, at])
                if services[last, at]
                else None,
                "safe_mask_deg": _mask(safe_deg[at]),
            }
            for rank, at in enumerate(order, 1)
        )
        note = (
            f"Ranked by their verdicts, and then by the availability and the safe mask of {title}. Assess one airport "
            "by itself to see why it falls short, and what would fix it."
        )
        return tabulate("Sites, from the best", rows, note=note)

    def point_attributes(self) -> dict[str, NDArray[Any]]:
        table = columns(self.result, self.variables)
        first = ("site", "lat", "lon", "operation", *_ROW)
        return {key: table[key] for key in (*first, *table)}

    def rows(self) -> Iterator[Row]:
        return (
            {key: None if value == "" else value for key, value in row.items()}
            for row in flat_rows(self.point_attributes())
        )

    def intervals(self) -> list[Row]:
        raise OutputError(
            "an assessment says when it fails in its rows; gnss run lists every interval"
        )

    def charts(self) -> dict[str, Offer]:
        return charts.offers(self.result, self.governing["site"])


def _mask(safe_deg: float | None) -> Number:
    return Number("-" if safe_deg is None or np.isnan(safe_deg) else f"{safe_deg:.1f}")


def _counted(verdicts: list[str]) -> str:
    """The one verdict of all the sites, or else how many have each."""
    counts = Counter(verdicts)
    if len(counts) == 1:
        return verdicts[0]
    return ", ".join(
        f"{verdict} at {counts[verdict]:,}" for verdict in reversed(VERDICTS) if verdict in counts
    )
