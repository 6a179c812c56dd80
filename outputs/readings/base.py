"""What every reading of a result has, and how a warning that puts the answer in doubt changes its verdict."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from outputs.charts import Offer
from outputs.errors import OutputError
from outputs.rows import Row, case_label, columns, flat_rows, plain
from outputs.tables import Table, tabulate

BADGES = {  # by outcome; a result without a requirement has none
    "met": "✔ Met",
    "marginal": "△ Met, but only just",
    "partly met": "◐ Met in part",
    "depends": "◐ Depends",
    "not met": "✘ Not met",
    "cannot tell": "? Cannot tell",
}


def outcome_of(meets: ArrayLike) -> str:
    """From whether each case passes."""
    return "met" if np.all(meets) else "partly met" if np.any(meets) else "not met"


def worst_first(*keys: xr.DataArray) -> NDArray[np.intp]:
    """Flat indices, from the greatest value of the first key down. Later keys break ties, and then the order."""
    return np.lexsort([-key.transpose(*keys[0].dims).values.ravel() for key in reversed(keys)])


class FrontPage(NamedTuple):
    """What a report's first page holds, if it must stand alone for someone to sign."""

    lead: str  # in place of the verdict, which follows in full
    table: Table
    reasons: list[str]
    rests_on: list[str]


class Reading(ABC):
    """A subclass names its `kinds`, and gives the finding, its explanation and the variables of its table."""

    kinds: ClassVar[tuple[str, ...]] = ()  # values of the attribute `kind`
    lists_every_site: ClassVar[bool] = (
        False  # a report shows its tables whole, however many sites it has
    )
    known: ClassVar[list[type["Reading"]]] = []

    def __init_subclass__(cls) -> None:
        Reading.known.append(cls)

    def __init__(self, result: xr.Dataset) -> None:
        self.result = result

    @classmethod
    def applies_to(cls, result: xr.Dataset) -> bool:
        return result.attrs["kind"] in cls.kinds

    @property
    @abstractmethod
    def finding(self) -> str:
        """The outcome that the numbers give if they are taken as they are: a key of BADGES, or empty."""

    @property
    @abstractmethod
    def explanation(self) -> str:
        """The finding in whole sentences, with what is achieved beside what is required."""

    @property
    @abstractmethod
    def variables(self) -> list[str]:
        """Those that its rows hold, for each place and case."""

    @property
    def severity(self) -> tuple[xr.DataArray, ...]:
        """How bad each place and case is; the greatest governs. Later arrays only break ties."""
        return ()

    @cached_property
    def governing(self) -> dict[str, int]:
        """The indices of the place and case that decides the verdict."""
        if not (severity := self.severity):
            return {}
        indices = np.unravel_index(worst_first(*severity)[0], severity[0].shape)
        return {str(dim): int(index) for dim, index in zip(severity[0].dims, indices, strict=True)}

    @property
    def governing_case(self) -> str:
        """In words. It is empty where there is only one."""
        varied = {
            dim: self.result[dim].values[at]
            for dim, at in self.governing.items()
            if self.result.sizes[dim] > 1
        }
        place = plain(varied.pop("site", ""))
        if "lat" in self.governing:
            place = ",".join(
                f"{self.result[dim].values[self.governing[dim]]:g}" for dim in ("lat", "lon")
            )
        settings = case_label(
            {dim: value for dim, value in varied.items() if dim not in ("lat", "lon")}
        )
        return ", ".join(filter(None, [place, settings]))

    def sites_worst_first(self) -> NDArray[np.intp]:
        """Their indices, each judged by its own worst case. So the governing site comes first."""
        severity = self.severity
        sites = np.unravel_index(worst_first(*severity), severity[0].shape)[
            severity[0].dims.index("site")
        ]
        return np.array(list(dict.fromkeys(sites.tolist())))

    @property
    def doubts(self) -> list[str]:
        """The warnings that this finding cannot survive, without their advice."""
        keys = ["doubts"] if self.finding == "not met" else ["doubts", "doubts_of_a_pass"]
        lines = (line for key in keys for line in self.result.attrs.get(key, "").splitlines())
        return [line.partition("; ")[0] for line in lines]

    @property
    def outcome(self) -> str:
        return "cannot tell" if self.finding and self.doubts else self.finding

    @property
    def verdict(self) -> str:
        if self.outcome != "cannot tell" or not self.doubts:
            return self.explanation
        return (
            f"No verdict can be given, because an input is in doubt: {self.doubts[0]}. "
            f"If it is taken as it is, this follows. {self.explanation}"
        )

    @property
    def subject(self) -> str:
        """What was studied."""
        return str(self.result.attrs["title"])

    @property
    def title(self) -> str:
        """The study's own, or else its subject at its place."""
        if "own_title" in self.result.attrs:
            return str(self.result.attrs["own_title"])
        place = self.result.attrs.get("place")
        if not place and self.result.sizes.get("site") == 1:
            place = self.result["site"].item()
        return f"{place}: {self.subject}" if place else self.subject

    def key_figures(self) -> list[tuple[str, str]]:
        """Labels and values to show beside the verdict."""
        return [("worst case", self.governing_case)] if self.governing_case else []

    def front_page(self) -> FrontPage | None:
        return None

    def rows(self) -> Iterator[Row]:
        """The result's table, as plain values with all their digits."""
        return flat_rows(columns(self.result, self.variables))

    def tables(self) -> list[Table]:
        """For people to read, the main one first."""
        return [tabulate("Results", self.rows())]

    def charts(self) -> dict[str, Offer]:
        """By name, the main one first."""
        return {}

    def intervals(self) -> list[Row]:
        """The times at which the service is poor or lacking."""
        raise OutputError("this result has no values by time; run it with --series")

    def spreadsheet_rows(self) -> Iterator[Row]:
        """What an export to CSV holds."""
        return self.rows()

    def point_attributes(self) -> dict[str, NDArray[Any]]:
        """What each point of a GIS layer holds."""
        return columns(self.result, self.variables)

    @property
    def area_met(self) -> xr.DataArray:
        """The cells of a grid that count as served, for each case."""
        raise OutputError("an area needs a result with a requirement on a grid")
