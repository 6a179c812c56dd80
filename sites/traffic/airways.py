"""A table of ATS routes, with a row for each fix in the order in which they are flown."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sites.coordinate_columns import find_position, names_a_position
from sites.errors import SiteError
from sites.geodesy import NAUTICAL_MILE_M, Floats, ellipsoid
from sites.headings import only_column, with_unit_row
from sites.tables import parse_number, read_table, squashed, tidy

MAX_AIRWAYS = 200
MAX_FIXES = 4000
ROUTE_HEADING = r"(ats)?(route|airway|aerovia|rota|track)(name|id|designator)?"
_FIX_HEADING = r"(fixo?|(way|significant|reporting)?point|ponto|wpt)(name|id|ident)?|name|ident"
_ORDER_HEADING = r"(seq|sequence|sequencia|order|ordem)(no|number)?"
_SHARPEST_TURN_DEG = 120
_LONGEST_LEG_NM = 3000


def designator(text: str) -> str:
    """The name of a route or a fix without case or spaces, so that "un 741" is UN741."""
    return "".join(tidy(text).upper().split()).rstrip(".")


@dataclass(frozen=True, eq=False)
class Airway:
    """A chain of geodesic legs on WGS 84. A place on it is its distance from the first fix."""

    name: str
    fixes: tuple[str, ...]
    lat_deg: Floats
    lon_deg: Floats

    @cached_property
    def _legs(self) -> tuple[Floats, Floats, Floats]:
        """Each leg's first course, its course back from its end, and its length in metres."""
        lat = self.lat_deg
        lon = self.lon_deg
        forward, back, length_m = ellipsoid().inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
        return forward, back, length_m

    @cached_property
    def along_nm(self) -> Floats:
        """The place of each fix."""
        return np.asarray(np.r_[0.0, np.cumsum(self._legs[2])] / NAUTICAL_MILE_M)

    def positions(self, along_nm: ArrayLike) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of these places."""
        along = np.atleast_1d(np.asarray(along_nm, float))
        leg = np.clip(np.searchsorted(self.along_nm, along, "right") - 1, 0, len(self.fixes) - 2)
        flown_m = (along - self.along_nm[leg]) * NAUTICAL_MILE_M
        lon, lat, _ = ellipsoid().fwd(
            self.lon_deg[leg], self.lat_deg[leg], self._legs[0][leg], flown_m
        )
        return np.asarray(lat), np.asarray(lon)

    def check(self) -> None:
        """Refuse what a table that was sorted by name, or has a wrong sign, would give."""
        if len(self.fixes) < 2:
            raise SiteError(
                f"route {self.name} has only the fix {self.fixes[0]}; it needs two or more"
            )
        if twice := [fix for fix in self.fixes if self.fixes.count(fix) > 1]:
            raise SiteError(
                f"route {self.name} has the fix {twice[0]} twice; list each route once, in one direction"
            )
        forward, back, length_m = self._legs
        for leg, length_nm in enumerate(length_m / NAUTICAL_MILE_M):
            if not 0.01 < length_nm < _LONGEST_LEG_NM:
                raise SiteError(
                    f"route {self.name}: {self.fixes[leg]} and {self.fixes[leg + 1]} are {length_nm:,.0f} NM apart; "
                    "check their positions"
                )
        turns_deg = np.abs((forward[1:] - back[:-1]) % 360 - 180)
        if (sharp := np.flatnonzero(turns_deg > _SHARPEST_TURN_DEG)).size:
            raise SiteError(
                f"route {self.name} turns back at {self.fixes[sharp[0] + 1]}; list its fixes in the order in which "
                "they are flown, and check their positions"
            )


def _columns(header: list[str], pattern: str) -> list[int]:
    return [at for at, heading in enumerate(header) if re.fullmatch(pattern, squashed(heading))]


def _is_header(cells: list[str]) -> bool:
    return bool(
        _columns(cells, ROUTE_HEADING) and _columns(cells, _FIX_HEADING)
    ) and names_a_position(cells)


def read_airways(text: str) -> tuple[list[Airway], list[str]]:
    """The routes, and what the user should know about how they were read.

    A blank route's name repeats the one above it, as merged cells leave it. Sequence numbers, if any, set the order.
    """
    table = with_unit_row(
        read_table(text, _is_header, "a route, a fix, a latitude and a longitude", MAX_FIXES)
    )
    header = table.header
    route_column = only_column(header, _columns(header, ROUTE_HEADING), "route")
    fix_column = only_column(header, _columns(header, _FIX_HEADING), "fix")
    order_columns = _columns(header, _ORDER_HEADING)
    latitude, longitude, findings = find_position(header, [cells for _, cells in table.rows])
    rows_of: dict[str, list[tuple[float, str, float, float]]] = {}
    name = ""
    for line, cells in table.rows:
        name = designator(cells[route_column]) or name
        try:
            if not (name and cells[fix_column]):
                raise SiteError("it needs the names of its route and its fix")
            order = parse_number(cells[order_columns[0]]) if order_columns else line
            lat = latitude.degrees(cells)
            lon = longitude.degrees(cells)
            if not (abs(lat) <= 90 and -180 <= lon <= 360):
                raise SiteError(f"{lat:g}, {lon:g} is not a latitude and a longitude")
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
        rows_of.setdefault(name, []).append((order, designator(cells[fix_column]), lat, lon))
    if len(rows_of) > MAX_AIRWAYS:
        raise SiteError(
            f"there are more than {MAX_AIRWAYS} routes, the limit; keep those that are studied"
        )
    airways = []
    for name, rows in rows_of.items():
        _, fixes, lats, lons = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
        airways.append(Airway(name, fixes, np.array(lats), np.array(lons)))
        airways[-1].check()
    return airways, findings
