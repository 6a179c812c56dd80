"""A traffic sample: one row for each flight, with the fix, time and level at which it entered and left a route.

A row that cannot be used is left out, not refused, since real samples always have some. Each one is kept with its
reason, because every flight that is lost lowers the risk. A million rows hold only a few thousand different cells, so
each different cell is parsed once.
"""

from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sites.errors import SiteError
from sites.geodesy import Floats
from sites.tables import stream_table
from sites.times import zone_of_heading
from sites.traffic import columns
from sites.traffic.airways import Airway, designator
from sites.traffic.columns import DAY_S

MAX_FLIGHTS = 2_000_000
MOST_NAMED = 2000  # of the rows left out; the rest are only counted
SPEEDS_KT = (60, 800)
Integers = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Rows left out for these two reasons are no loss to the sample.
REPEATED = "it repeats an earlier row"
ELSEWHERE = "neither its route nor its fixes are in the table of routes"


class Flights(NamedTuple):
    """The arrays are by flight. Times are seconds since 1970, and places are distances along the route."""

    airway: Integers
    entry_nm: Floats
    exit_nm: Floats
    entry_s: Floats
    exit_s: Floats
    entry_level: Floats
    exit_level: Floats

    @property
    def hours(self) -> Floats:
        return (self.exit_s - self.entry_s) / 3600

    def where(self, chosen: Bools | Integers) -> "Flights":
        return Flights._make(values[chosen] for values in self)


class LeftOut(NamedTuple):
    source: str  # the file, and the sheet of a workbook
    line: int
    callsign: str
    reason: str
    cells: str  # those at fault, as they are written


@dataclass
class Sample:
    flights: Flights
    reasons: Counter[str]  # how many rows were left out for each
    left_out: list[LeftOut]
    findings: list[str]

    @property
    def lost_share(self) -> float:
        """The share of the flights on these routes that were left out."""
        lost = sum(
            count for reason, count in self.reasons.items() if reason not in (REPEATED, ELSEWHERE)
        )
        return lost / (lost + len(self.flights.airway))


class _Column(NamedTuple):
    heading: str
    texts: list[str]  # the different cells
    codes: Integers  # by row: its cell's place among them

    def parsed(self, parse: Callable[[str], float]) -> Floats:
        """By row, with NaN for a cell that cannot be read."""

        def value(text: str) -> float:
            try:
                return parse(text)
            except SiteError:
                return np.nan

        values: Floats = np.array([value(text) for text in self.texts], float)
        return values[self.codes]


@dataclass
class Sheet:
    """The cells of one table of flights, by column."""

    name: str
    lines: Integers
    columns: dict[str, _Column]
    misfits: Bools  # the rows with more cells than there are headings
    findings: list[str] = field(default_factory=list)

    def cell(self, key: str, row: int) -> str:
        column = self.columns[key]
        return column.texts[int(column.codes[row])]


def read_sheet(name: str, text: str) -> Sheet:
    """Raises NoHeaderError if the text is not a table of flights."""
    table, rows = stream_table(text, columns.is_header, columns.WANTED)
    header = table.header
    found = columns.find_columns(header)
    gathered: list[tuple[int, dict[str, int], Any]] = [
        (at, {}, array("q")) for at in found.values()
    ]
    lines = array("q")
    misfits = []
    for line, cells in rows:
        if table.has_swallowed_rows(cells):
            raise SiteError(f"line {line}: a quotation mark above it is left open")
        if len(cells) != len(header):
            if any(cells[len(header) :]):
                misfits.append(len(lines))
            cells += [""] * (len(header) - len(cells))
        lines.append(line)
        if len(lines) > MAX_FLIGHTS:
            raise SiteError(
                f"there are more than {MAX_FLIGHTS:,} rows, the limit; take a shorter period"
            )
        for at, known, codes in gathered:
            codes.append(known.setdefault(cells[at], len(known)))
    blank = _Column("", [""], np.zeros(len(lines), np.int64))
    by_key = dict.fromkeys(("date", "callsign", "route"), blank) | {
        key: _Column(header[at], list(known), np.array(codes))
        for key, (at, known, codes) in zip(found, gathered, strict=True)
    }
    sheet = Sheet(name, np.array(lines), by_key, np.isin(np.arange(len(lines)), misfits))
    if unused := columns.further_fixes(header, found.values()):
        sheet.findings.append(
            f"the further fixes in {', '.join(unused)} are not used, as a flight keeps one speed from entry to exit"
        )
    return sheet


class _Fault(NamedTuple):
    reason: str
    rows: Bools
    keys: tuple[str, ...] = ()  # the cells to show


def _places(sheet: Sheet, airways: list[Airway]) -> tuple[Floats, list[_Fault]]:
    """By row: its route, and its places of entry and exit. A blank route is the only one that has both fixes."""
    keys = ("route", "entry_fix", "exit_fix")
    index_of = {airway.name: index for index, airway in enumerate(airways)}
    places_of: dict[str, dict[int, float]] = {}
    for index, airway in enumerate(airways):
        for fix, along_nm in zip(airway.fixes, airway.along_nm, strict=True):
            places_of.setdefault(fix, {})[index] = along_nm
    reasons = (
        ELSEWHERE,
        "its route is not in the table of routes",
        "it names no route, and its fixes are not those of exactly one",
        "a fix is not on its route",
        "it enters and leaves at the same fix",
    )

    def resolve(route: str, entry: str, leave: str) -> tuple[float, float, float, int]:
        entries = places_of.get(entry, {})
        exits = places_of.get(leave, {})
        shared = entries.keys() & exits.keys()
        index = index_of.get(route, -1) if route else min(shared) if len(shared) == 1 else -1
        is_elsewhere = bool(entry and leave) and index < 0 and not (entries or exits)
        faults = [
            is_elsewhere,
            index < 0 and bool(route),
            index < 0,
            index not in shared,
            entry == leave,
            True,
        ]
        return index, entries.get(index, np.nan), exits.get(index, np.nan), faults.index(True)

    used = [sheet.columns[key] for key in keys]
    shape = [len(column.texts) for column in used]
    kinds, kind_of_row = np.unique(
        np.ravel_multi_index([own.codes for own in used], shape), return_inverse=True
    )
    names = [[designator(text) for text in column.texts] for column in used]
    resolved = [
        resolve(names[0][route], names[1][entry], names[2][leave])
        for route, entry, leave in zip(*np.unravel_index(kinds, shape), strict=True)
    ]
    values = np.array(resolved)[kind_of_row].T
    return values[:3], [
        _Fault(reason, values[3] == code, keys) for code, reason in enumerate(reasons)
    ]


def _times(sheet: Sheet) -> tuple[Floats, Floats, list[_Fault]]:
    """The date is that of entry, and an exit time before the entry time is on the next day."""
    date, entry, leave = (sheet.columns[key] for key in ("date", "entry_time", "exit_time"))
    if len({zone_of_heading(entry.heading), zone_of_heading(leave.heading)} - {None}) > 1:
        raise SiteError(
            f"{entry.heading!r} and {leave.heading!r} name different time zones; give both in UTC"
        )
    day_first, findings = columns.settle_date_order(
        [*date.texts, *entry.texts, *leave.texts], date.heading
    )
    sheet.findings += findings
    with_seconds = columns.has_seconds([*entry.texts, *leave.texts])
    midnight_s = date.parsed(lambda text: columns.parse_date_s(text, day_first))
    entry_s, exit_s = (
        column.parsed(lambda text: columns.parse_time_s(text, day_first, with_seconds))
        for column in (entry, leave)
    )
    unread = _Fault(
        "a time cannot be read", np.isnan(entry_s + exit_s), ("entry_time", "exit_time")
    )
    entry_s = np.where(entry_s > DAY_S, entry_s, midnight_s + entry_s)
    exit_s = np.where(exit_s > DAY_S, exit_s, entry_s + (exit_s - entry_s) % DAY_S)
    return (
        entry_s,
        exit_s,
        [unread, _Fault("its date cannot be read", np.isnan(entry_s), ("date",))],
    )


def _levels(sheet: Sheet, key: str) -> Floats:
    column = sheet.columns[key]
    return column.parsed(lambda text: columns.parse_level(text, column.heading))


def _parse(sheet: Sheet, airways: list[Airway]) -> tuple[Flights, list[_Fault]]:
    """Every row as a flight, and what may be wrong with it, the most basic fault first."""
    (airway, entry_nm, exit_nm), place_faults = _places(sheet, airways)
    entry_s, exit_s, time_faults = _times(sheet)
    level_keys = ("entry_level", "exit_level")
    entry_level, exit_level = (_levels(sheet, key) for key in level_keys)
    flights = Flights(
        airway.astype(np.int64), entry_nm, exit_nm, entry_s, exit_s, entry_level, exit_level
    )
    distance_nm = np.abs(exit_nm - entry_nm)
    is_possible = (distance_nm >= SPEEDS_KT[0] * flights.hours) & (
        distance_nm <= SPEEDS_KT[1] * flights.hours
    )
    return flights, [
        _Fault("it has more cells than there are headings", sheet.misfits),
        *place_faults,
        *time_faults,
        _Fault("a level cannot be read", np.isnan(entry_level + exit_level), level_keys),
        _Fault(
            f"its times give a ground speed outside {SPEEDS_KT[0]} to {SPEEDS_KT[1]} kt",
            ~is_possible,
            ("entry_fix", "entry_time", "exit_fix", "exit_time"),
        ),
    ]


def _repeats(flights: Flights, callsigns: Floats, is_usable: Bools) -> Bools:
    """The rows in which the same call sign makes the same flight as in an earlier one."""
    rows = np.flatnonzero(is_usable)
    table = np.array([values[rows] for values in (callsigns, *flights)])
    order = np.lexsort(table)
    table = table[:, order]
    repeats = np.zeros(len(is_usable), bool)
    repeats[rows[order[1:]]] = (table[:, 1:] == table[:, :-1]).all(0)
    return repeats


def gather_sample(sheets: Sequence[Sheet], airways: list[Airway]) -> Sample:
    """The flights of all these tables together, with their levels rounded to 1,000 ft."""
    sheets = [sheet for sheet in sheets if len(sheet.lines)]
    if not sheets:
        raise SiteError("there are no flights under the header")
    if sum(len(sheet.lines) for sheet in sheets) > MAX_FLIGHTS:
        raise SiteError(
            f"there are more than {MAX_FLIGHTS:,} rows, the limit; take a shorter period"
        )
    parts, faults_by_sheet = zip(*(_parse(sheet, airways) for sheet in sheets), strict=True)
    flights = Flights._make(map(np.concatenate, zip(*parts, strict=True)))
    faults = [
        same[0]._replace(rows=np.concatenate([own.rows for own in same]))
        for same in zip(*faults_by_sheet, strict=True)
    ]
    is_usable = ~np.any([fault.rows for fault in faults], axis=0)
    known: dict[str, int] = {}
    callsigns = [
        sheet.columns["callsign"].parsed(lambda text: known.setdefault(text.upper(), len(known)))
        for sheet in sheets
    ]
    faults.append(_Fault(REPEATED, _repeats(flights, np.concatenate(callsigns), is_usable)))
    is_usable &= ~faults[-1].rows
    reasons, left_out = _account_for(sheets, faults)
    if not is_usable.any():
        first = left_out[0]
        raise SiteError(f"no row can be used; in line {first.line}, {first.reason} ({first.cells})")
    findings = [f"{sheet.name}: {finding}" for sheet in sheets for finding in sheet.findings]
    flights = flights.where(is_usable)
    levels = np.floor(np.array([flights.entry_level, flights.exit_level]) / 10 + 0.5) * 10
    if rounded := int(
        ((levels[0] != flights.entry_level) | (levels[1] != flights.exit_level)).sum()
    ):
        findings.append(
            f"the levels of {rounded:,} flights are not whole thousands of feet, and are rounded to them"
        )
    return Sample(
        flights._replace(entry_level=levels[0], exit_level=levels[1]), reasons, left_out, findings
    )


def _account_for(
    sheets: Sequence[Sheet], faults: list[_Fault]
) -> tuple[Counter[str], list[LeftOut]]:
    """Count each row under its first fault. Every reason gets its share of the rows that are named."""
    starts = np.cumsum([0] + [len(sheet.lines) for sheet in sheets])
    is_counted = np.zeros(starts[-1], bool)
    rows_of = {}
    for fault in faults:
        if (rows := np.flatnonzero(fault.rows & ~is_counted)).size:
            rows_of[fault.reason, fault.keys] = rows
        is_counted |= fault.rows
    named = []
    for (reason, keys), rows in rows_of.items():
        for row in rows[: MOST_NAMED // len(rows_of)]:
            index = np.searchsorted(starts, row, "right") - 1
            sheet = sheets[index]
            at = row - starts[index]
            cells = ", ".join(sheet.cell(key, at)[:40] or "blank" for key in keys)
            named.append(
                (
                    row,
                    LeftOut(
                        sheet.name,
                        int(sheet.lines[at]),
                        sheet.cell("callsign", at)[:40],
                        reason,
                        cells,
                    ),
                )
            )
    reasons = Counter({reason: len(rows) for (reason, _), rows in rows_of.items()})
    return reasons, [own for _, own in sorted(named)]
