"""Find an airport by its code or its name, and a runway by its number, in the tables of OurAirports.

Those tables are kept by volunteers. They are not survey data, and a result that uses them says so.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NamedTuple

from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.points import Site
from sites.runways import Row, Threshold, airport_site, canonical_runway, split_runway, thresholds
from sites.tables import Table, read_table

_SAME_AIRPORT_DEG = 0.06
WAY_OUT = "run gnss fetch airports, give --runways, or type LAT,LON,HEIGHT,COURSE from the AIP"
_MOST_ROWS = 500_000
_RUNWAY_COLUMNS = (
    "airport_ident",
    "closed",
    "le_ident",
    "he_ident",
    "le_latitude_deg",
    "le_longitude_deg",
)
_AIRPORT_COLUMNS = ("ident", "name", "type", "latitude_deg", "longitude_deg")
# Each overrides the one before, and the ident all of them.
_CODES = (
    "gps_code",
    "icao_code",
    "iata_code",
)
_PAVED = re.compile(
    r"ASP|ASF|CON(?!D)|PEM|BIT|TARM|^TAR$|MACAD|(?<!UN)PAVE|CEMENT|^SEALED|^HARD$|^[ABC]$"
)
_RANK = {"large_airport": 0, "medium_airport": 1, "small_airport": 2, "closed": 4}


def _read(text: str, columns: tuple[str, ...]) -> Table:
    wanted = f"the OurAirports columns {', '.join(columns)}"
    table = read_table(
        text, lambda cells: set(columns) <= {cell.lower() for cell in cells}, wanted, _MOST_ROWS
    )
    table.header[:] = [heading.lower().replace("degt", "degT") for heading in table.header]
    return table


def read_runways(text: str) -> Table:
    """OurAirports' runways.csv."""
    return _read(text, _RUNWAY_COLUMNS)


def read_airports(text: str) -> Table:
    """OurAirports' airports.csv."""
    return _read(text, _AIRPORT_COLUMNS)


def _length_m(runway: Row) -> float:
    """0 if the table gives none."""
    text = runway.get("length_ft", "").replace(",", "")
    return round(FOOT_M * float(text)) if re.fullmatch(r"\d+(\.\d*)?", text) else 0.0


def _folded(text: str) -> str:
    if not text.isascii():
        text = "".join(
            letter
            for letter in unicodedata.normalize("NFKD", text)
            if not unicodedata.combining(letter)
        )
    return text.casefold()


class Country(NamedTuple):
    sites: list[Site]  # one for each airport
    unsure: list[str]  # airports whose runways the table says too little of


class Directory:
    """Rows stay lists until they are asked for, since a study needs few of them."""

    def __init__(
        self, airports: Table, runways: Table, newer: Iterable[Mapping[str, Any]] = ()
    ) -> None:
        """`newer` airports, as the airportsdata package gives them, bring today's names and codes."""
        self._airport_header = airports.header
        self._runway_header = runways.header
        self._columns = {key: index for index, key in enumerate(airports.header)}
        ident = airports.header.index("ident")
        owner = runways.header.index("airport_ident")
        self._airports = {cells[ident].upper(): cells for _, cells in airports.rows}
        self._runways: dict[str, list[list[str]]] = defaultdict(list)
        for _, cells in runways.rows:
            self._runways[cells[owner].upper()].append(cells)
        self._aliases = self._codes()
        for airport in newer:
            self._update(airport)

    def _update(self, newer: Mapping[str, Any]) -> None:
        """An airport whose code has changed keeps its runways."""
        codes = [code for code in (newer["icao"], newer["iata"]) if code]
        known = (codes[0] if codes[0] in self._airports else None, *map(self._aliases.get, codes))
        ident = next(
            (
                ident
                for ident in known
                if ident and (ident == codes[0] or self._is_near(ident, newer))
            ),
            None,
        )
        values = {"name": newer["name"]} | ({"iata_code": newer["iata"]} if newer["iata"] else {})
        if ident is None:
            ident = codes[0]
            self._airports[ident] = [""] * len(self._airport_header)
            values |= {
                "ident": ident,
                "type": "medium_airport",
                "municipality": newer["city"],
                "elevation_ft": newer["elevation"],
            }
            values |= {"latitude_deg": newer["lat"], "longitude_deg": newer["lon"]}
        elif "keywords" in self._columns:  # so that its older name is still found
            values["keywords"] = " ".join(
                self._airports[ident][self._columns[key]] for key in ("keywords", "name")
            )
        for key in values.keys() & self._columns.keys():
            self._airports[ident][self._columns[key]] = str(values[key])
        self._aliases.update(dict.fromkeys(codes, ident))

    def _is_near(self, ident: str, newer: Mapping[str, Any]) -> bool:
        cells = self._airports[ident]
        try:
            lat_deg, lon_deg = (
                float(cells[self._columns[key]]) for key in ("latitude_deg", "longitude_deg")
            )
        except ValueError:
            return False
        return bool(abs(lat_deg - newer["lat"]) + abs(lon_deg - newer["lon"]) < _SAME_AIRPORT_DEG)

    def airport(self, ident: str) -> Row:
        return dict(zip(self._airport_header, self._airports.get(ident, ()), strict=False))

    def _codes(self) -> dict[str, str]:
        kind = self._airport_header.index("type")
        columns = [
            self._airport_header.index(code) for code in _CODES if code in self._airport_header
        ]
        ranked = sorted(self._airports.items(), key=lambda item: -_RANK.get(item[1][kind], 3))
        return {cells[at].upper(): ident for at in columns for ident, cells in ranked if cells[at]}

    def ident(self, code: str) -> str | None:
        """Three letters are an IATA code first, since some small fields use them as their ident."""
        code = code.strip().upper()
        is_ident = code in self._airports or code in self._runways
        if is_ident and not re.fullmatch("[A-Z]{3}", code):
            return code
        return self._aliases.get(code, code if is_ident else None)

    def thresholds(self, ident: str) -> list[Threshold]:
        rows = (
            dict(zip(self._runway_header, cells, strict=False))
            for cells in self._runways.get(ident, [])
        )
        return [threshold for row in rows for threshold in thresholds(row, self.airport(ident))]

    def in_country(self, code: str, shortest_m: float) -> Country:
        """The open airports with a paved runway of this length or more, each at a threshold of its longest."""
        column = self._columns.get("iso_country", 0)
        idents = [ident for ident, cells in self._airports.items() if cells[column] == code]
        if not idents:
            raise SiteError(
                f"no airport is in a country with the code {code}; use the two letters of ISO 3166, like JP"
            )
        found = Country([], [])
        for ident in sorted(idents):
            airport = self.airport(ident)
            if not airport["type"].endswith("_airport"):
                continue
            rows = [
                dict(zip(self._runway_header, cells, strict=False))
                for cells in self._runways.get(ident, [])
            ]
            rows = [row for row in rows if row["closed"].lower() not in ("1", "true")]
            long = sorted(
                (row for row in rows if _length_m(row) >= shortest_m), key=_length_m, reverse=True
            )
            paved = [row for row in long if _PAVED.search(row.get("surface", "").upper())]
            if site := next(
                (end.site for row in paved for end in thresholds(row, airport) if end.site), None
            ):
                found.sites.append(replace(site, airport=airport["name"]))
                continue
            lacks_surface = any(
                row.get("surface", "").upper() in ("", "U", "UNK", "UNKNOWN") for row in long
            )
            lacks_length = airport["type"] != "small_airport" and not any(map(_length_m, rows))
            if paved or lacks_surface or lacks_length:
                found.unsure.append(ident)
        if not found.sites:
            raise SiteError(
                f"the runway table has no paved runway of {shortest_m:,.0f} m or more in {code}; {WAY_OUT}"
            )
        return found

    def search(self, query: str) -> list[str]:
        """Idents by code, or by words in the name, town or keywords; larger airports first."""
        wanted = _folded(query).split()
        header = self._airport_header
        kind = self._airport_header.index("type")
        columns = [
            header.index(key)
            for key in ("ident", "name", "municipality", "keywords")
            if key in header
        ]
        texts = (
            (ident, _folded(" ".join(cells[at] for at in columns)))
            for ident, cells in self._airports.items()
        )
        found = [ident for ident, text in texts if wanted and all(word in text for word in wanted)]
        found.sort(key=lambda ident: _RANK.get(self._airports[ident][kind], 3))
        exact = self.ident(split_runway(query)[0])
        return list(dict.fromkeys(([exact] if exact else []) + found))

    def suggestions(self, code: str) -> str:
        idents = {ident: ident for ident in self._airports} | self._aliases
        codes = [known for known in idents if abs(len(known) - len(code)) <= 1]
        close = get_close_matches(code.upper(), codes, 200, 0.6)
        close.sort(
            key=lambda known: (
                known[:2] != code.upper()[:2],
                _RANK.get(self.airport(idents[known])["type"], 3),
            )
        )
        near = dict.fromkeys(self.search(code)[:2] + [idents[known] for known in close])
        return ", ".join(
            f"{ident} ({self.airport(ident).get('name', 'unnamed')})" for ident in list(near)[:5]
        )

    def sites(self, spec: str) -> tuple[list[Site], list[str]]:
        """The sites of RJTT/34R or RJTT, and warnings."""
        sites, warnings = self._sites(spec)
        name = self.airport(self.ident(split_runway(spec)[0]) or "").get("name", "")
        return [replace(site, airport=name) for site in sites], warnings

    def _sites(self, spec: str) -> tuple[list[Site], list[str]]:
        code, runway = split_runway(spec)
        ident = self.ident(code)
        if ident is None:
            near = self.suggestions(code.strip())
            raise SiteError(
                f"no airport has the code {code!r}; {f'near ones are {near}' if near else 'search with gnss sites'}"
            )
        ends = self.thresholds(ident)
        chosen = [end for end in ends if not end.closed]
        if runway:
            named = [end for end in ends if end.runway == canonical_runway(runway)]
            if not named:
                raise SiteError(
                    f"{ident} has no runway {runway}; it has {', '.join(end.runway for end in chosen) or 'none open'}. "
                    f"If it is newer than the runway table, {WAY_OUT}"
                )
            chosen = sorted(named, key=lambda end: end.closed)[:1]
        elif not chosen:
            return [airport_site(self.airport(ident), ident)], [
                f"{ident} has no open runway listed, so its point is used; {WAY_OUT}"
            ]
        warnings = [f"{end.name} is listed as closed" for end in chosen if end.closed]
        warnings += [
            f"{end.name}{'' if end.site else ' is left out'}: {end.remark}"
            for end in chosen
            if end.remark
        ]
        if not any(end.site for end in chosen):
            raise SiteError(
                f"{chosen[0].name}: {chosen[0].remark}; give LAT,LON,HEIGHT,COURSE instead"
            )
        return [end.site for end in chosen if end.site], warnings
