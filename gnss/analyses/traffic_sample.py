"""Read a study's traffic sample and its table of routes, and say what was left out of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from gnss.datasets import labels, variable
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import Settings
from gnss.inputs.values import File, Several
from gnss.inputs.workbooks import read_tables
from sites.tables import NoHeaderError
from sites.traffic.airways import Airway, read_airways
from sites.traffic.columns import DAY_S
from sites.traffic.flights import Flights, Sample, Sheet, gather_sample, read_sheet

MOST_LOST = 0.05  # of the flights; beyond it the rows that were read may be misread too
_MOST_LINES = 8  # in a warning


class SampleSettings(Settings):
    FILE_KEYS: ClassVar[tuple[str, ...]] = ("traffic", "routes")

    traffic: Several[File] = setting(
        (), "data", "FILE...", "A traffic sample, as CSV or .xlsx, with a row for each flight."
    )
    routes: File | None = setting(
        None, "data", "FILE", "Its routes: a table of route, fix, lat and lon."
    )
    encoding: str | None = setting(
        None, "data", "NAME", "Of tables that are not UTF-8 or UTF-16, such as cp932.", "guessed"
    )

    @model_validator(mode="after")
    def _has_both_files(self) -> Self:
        if self.traffic and not self.routes:
            raise InputError(
                "a traffic sample needs --routes, a table of route, fix, lat and lon", "routes"
            )
        if self.routes and not self.traffic:
            raise InputError("the routes need a traffic sample; give --traffic", "traffic")
        return self


@dataclass(frozen=True)
class TrafficSample:
    airways: list[Airway]
    rows: Sample

    @property
    def flights(self) -> Flights:
        return self.rows.flights

    @property
    def hours(self) -> float:
        return float(self.flights.hours.sum())

    @property
    def days(self) -> list[np.datetime64]:
        """Those on which a flight enters."""
        return list(
            np.unique(self.flights.entry_s // DAY_S).astype(np.int64).astype("datetime64[D]")
        )

    def doubt_losses(self, notes: Notes) -> None:
        """A pass cannot stand on a sample that lost many of its flights."""
        if self.rows.lost_share > MOST_LOST:
            notes.doubt(
                f"{self.rows.lost_share:.0%} of the flights on these routes were left out of the sample, which lowers "
                "the risk; correct their rows",
                only_flatters=True,
            )

    def variables(self) -> dict[str, xr.Variable]:
        """What was read, and what was not."""
        flights = self.flights
        airways = self.airways
        fixes = [(airway.name, fix) for airway in airways for fix in airway.fixes]
        found = {
            "flights": variable((), len(flights.airway), "flights in the sample"),
            "flight_hours": variable((), self.hours, "flight hours on all routes and levels", "h"),
            "rows_left_out": variable(
                (), self.rows.reasons.total(), "rows of the sample that were left out"
            ),
            "sample_days": variable((), len(self.days), "days on which a flight enters"),
            "airway_name": labels("airway", (airway.name for airway in airways), "ATS route"),
            "airway_length_nm": variable(
                "airway",
                [airway.along_nm[-1] for airway in airways],
                "length of the route",
                "nautical_mile",
            ),
            "airway_flights": variable(
                "airway",
                np.bincount(flights.airway, minlength=len(airways)),
                "flights on the route",
            ),
            "airway_hours": variable(
                "airway",
                np.bincount(flights.airway, flights.hours, len(airways)),
                "flight hours on the route",
                "h",
            ),
            "fix_airway": labels("fix", (name for name, _ in fixes), "ATS route of the fix"),
            "fix_name": labels("fix", (fix for _, fix in fixes), "name of the fix"),
            "fix_lat": variable(
                "fix",
                np.concatenate([own.lat_deg for own in airways]),
                "latitude of the fix",
                "degree",
            ),
            "fix_lon": variable(
                "fix",
                np.concatenate([own.lon_deg for own in airways]),
                "longitude of the fix",
                "degree",
            ),
        }
        found["sample_days"].attrs["period"] = f"{self.days[0]} to {self.days[-1]}"
        if left_out := self.rows.left_out:
            sources, lines, callsigns, reasons, cells = zip(*left_out, strict=True)
            found |= {
                "left_out_file": labels("left_out", sources, "file of a row that was left out"),
                "left_out_line": variable("left_out", lines, "line of that row"),
                "left_out_callsign": labels("left_out", callsigns, "call sign in that row"),
                "left_out_reason": labels("left_out", reasons, "why it was left out"),
                "left_out_cells": labels("left_out", cells, "the cells at fault"),
            }
        return found


def read_traffic(study: SampleSettings, notes: Notes) -> TrafficSample:
    """Of a workbook, every sheet that is a table of flights is read."""
    with blaming(study.routes, "routes"):
        airways = _read_airways(str(study.routes), study.encoding, notes)
    sheets = []
    for path in study.traffic:
        with blaming(path, "traffic"):
            sheets += _read_sheets(path, study.encoding, notes)
    with blaming(", ".join(study.traffic), "traffic"):
        sample = TrafficSample(airways, gather_sample(sheets, airways))
    for finding in sample.rows.findings:
        notes.warn(finding)
    _warn_of_rows(sample.rows, len(sheets) > 1, notes)
    days = sample.days
    if missing := (days[-1] - days[0]).astype(int) + 1 - len(days):
        notes.warn(
            f"no flight enters on {missing:,} of the days from {days[0]} to {days[-1]}; check the dates, since "
            "a flight with a wrong one passes nobody"
        )
    notes.assume(
        f"The traffic is that of {len(sample.flights.airway):,} flights from {days[0]} to {days[-1]}, and is taken to "
        "be typical. Each flight keeps one ground speed from entry to exit, and makes any change of level at half time."
    )
    return sample


def _read_airways(path: str, encoding: str | None, notes: Notes) -> list[Airway]:
    tables = []
    fault = NoHeaderError("the file is empty")
    for name, text in read_tables(path, encoding, notes):
        try:
            tables.append((name, *read_airways(text)))
        except NoHeaderError as error:
            fault = error
    if len(tables) > 1:
        raise InputError(f"{len(tables)} of its sheets are tables of routes; keep one")
    if not tables:
        raise fault
    name, airways, findings = tables[0]
    for finding in findings:
        notes.warn(f"{name}: {finding}")
    return airways


def _read_sheets(path: str, encoding: str | None, notes: Notes) -> list[Sheet]:
    sheets = []
    others = []
    fault = NoHeaderError("the file is empty")
    for name, text in read_tables(path, encoding, notes):
        try:
            sheets.append(read_sheet(name, text))
        except NoHeaderError as error:
            fault = error
            others.append(name.removeprefix(f"{Path(path).name}, sheet "))
    if not sheets:
        raise fault
    if others:
        notes.warn(
            f"{Path(path).name}: no flights are read from these sheets, which lack the headings: {', '.join(others)}"
        )
    return sheets


def _warn_of_rows(rows: Sample, names_files: bool, notes: Notes) -> None:
    total = len(rows.flights.airway) + rows.reasons.total()
    for reason, count in rows.reasons.items():
        named = [row for row in rows.left_out if row.reason == reason][:_MOST_LINES]
        places = ", ".join(
            f"line {row.line}{f' of {row.source}' * names_files}{f' ({row.callsign})' * bool(row.callsign)}"
            for row in named
        )
        more = f" and {count - len(named):,} more" if count > len(named) else ""
        notes.warn(
            f"{count:,} of {total:,} rows {'is' if count == 1 else 'are each'} left out because {reason}: "
            f"{places}{more}"
        )
