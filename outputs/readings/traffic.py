"""The reading of a traffic sample. A collision risk that starts from a sample shows these tables and charts too."""

from functools import partial

import numpy as np
import xarray as xr

from outputs.charts import BLACK, COLOURS, WORST_TO_BEST, Chart, Floats, Map, Offer, Series
from outputs.maps import CREDIT, compact_longitudes, window_around
from outputs.readings.base import Reading
from outputs.rows import columns, flat_rows
from outputs.tables import Table, significant, tabulate

_COUNTS = [
    "flights",
    "flight_hours",
    "passings",
    "passing_frequency",
    "proximate_hours",
    "occupancy",
    "relative_speed_kt",
]
_SHADES = WORST_TO_BEST[::-2]  # from few passings to many


def _renamed(result: xr.Dataset, prefix: str, **names: str) -> list[dict[str, object]]:
    """The rows of the variables with this prefix. A keyword is a column, and its value ends a variable's name."""
    return list(flat_rows({key: result[f"{prefix}_{name}"].values for key, name in names.items()}))


def sample_in_words(result: xr.Dataset) -> str:
    """Its size and period, and what was left out."""
    left_out = int(result["rows_left_out"])
    rows = (
        f"{left_out:,} rows were left out"
        if left_out > 1
        else f"{'One' if left_out else 'No'} row was left out"
    )
    return (
        f"The sample has {int(result['flights']):,} flights and {float(result['flight_hours']):,.1f} flight "
        f"hours, from {result['sample_days'].attrs['period']}. {rows}."
    )


def sample_tables(result: xr.Dataset) -> list[Table]:
    """The passings, the routes, the pairs in trail and the rows left out, as far as the result has them."""
    tables = []
    if "passings" in result:
        keys = ["neighbours", "direction", *_COUNTS[1:]]
        note = "Each passing and each proximate pair is counted once. Frequency and occupancy count both aircraft."
        tables.append(
            tabulate("Passings and occupancy", flat_rows(columns(result, _COUNTS)), keys, note)
        )
    routes = _renamed(
        result,
        "airway",
        route="name",
        length_nm="length_nm",
        flights="flights",
        flight_hours="hours",
    )
    tables.append(tabulate("Routes", routes))
    if "corridor_routes" in result:
        rows = _renamed(
            result, "corridor", routes="routes", length_nm="length_nm", least_spacing_nm="least_nm"
        )
        for row, greatest_nm, (same, opposite) in zip(
            rows,
            result["corridor_greatest_nm"].values,
            result["corridor_passings"].values,
            strict=True,
        ):
            row |= {
                "greatest_spacing_nm": greatest_nm,
                "same_way_passings": same,
                "opposite_passings": opposite,
            }
        tables.append(tabulate("Routes that run side by side", rows))
    if "trail_pairs" in result:
        pairs = _renamed(
            result, "trail", pairs="pairs", least_spacing_nm="least_nm", pairs_within_an_hour="speed_pairs",
            relative_speed_kt="relative_speed_kt",
        )  # fmt: skip
        note = "Successive flights with the same route, fixes and level. The speed is that of the pairs within an hour."
        tables.append(tabulate("Aircraft in trail", pairs, note=note))
    if "left_out_line" in result:
        rows = _renamed(
            result,
            "left_out",
            file="file",
            line="line",
            call_sign="callsign",
            reason="reason",
            cells="cells",
        )
        keys = list(rows[0])[len({row["file"] for row in rows}) == 1 :]
        more = int(result["rows_left_out"]) - len(rows)
        tables.append(
            tabulate(
                "Rows left out",
                rows,
                keys,
                f"{more:,} more are counted, but not named." * (more > 0),
            )
        )
    return tables


def sample_charts(result: xr.Dataset) -> dict[str, Offer]:
    """The map of the routes, with the passings if they were counted."""
    return {"routes": Offer(partial(_routes_map, result))} if "fix_name" in result else {}


def _routes_map(result: xr.Dataset) -> Chart:
    lat = result["fix_lat"].values
    lon = compact_longitudes(result["fix_lon"].values)
    names = result["airway_name"].values
    has_passings = "stretch_passings" in result
    lines = []
    for at, name in enumerate(names):
        own = result["fix_airway"].values == name
        is_named = len(names) <= len(COLOURS)
        colour = COLOURS[at] if is_named else BLACK
        lines.append(
            Series(
                lon[own],
                lat[own],
                name * is_named,
                colour,
                "line",
                "ring",
                list(result["fix_name"].values[own]),
            )
        )
    if not has_passings:
        return Chart(
            "Routes",
            f"The routes, with rings at their fixes. {CREDIT}",
            [Map(window_around(lon, lat, 0.2, 2.0), series=lines)],
        )
    counts = result["stretch_passings"].values
    stretch_lon = lon.min() + (result["stretch_lon"].values - lon.min() + 1) % 360 - 1
    window = window_around(lon, lat, 0.2, 1.0)
    edges = np.unique(np.ceil(np.linspace(0, max(counts.max(), 1), len(_SHADES) + 1)))
    panels = []
    for kind in result["neighbours"].values:
        own = result["stretch_neighbours"].values == kind
        dots = _dots(stretch_lon[own], result["stretch_lat"].values[own], counts[own], edges)
        panels.append(
            Map(window, series=[*lines, *dots], title=f"{counts[own].sum():,g} {kind} passings")
        )
    caption = (
        f"The routes, with rings at their fixes, and the passings in each stretch of about "
        f"{result['stretch_passings'].attrs['stretch_nm']:g} NM. Lateral passings are drawn between their "
        f"routes. {CREDIT}"
    )
    return Chart("Routes and passings", caption, panels)


def _dots(lon: Floats, lat: Floats, counts: Floats, edges: Floats) -> list[Series]:
    """A series for each class of counts that has a stretch."""
    series = []
    for colour, low, high in zip(_SHADES, edges, edges[1:], strict=False):
        if (own := (counts > low) & (counts <= high)).any():
            label = f"up to {high:,.0f} passings" if high > 1 else "1 passing"
            texts = [f"{count:g} passings" for count in counts[own]]
            series.append(Series(lon[own], lat[own], label, colour, "none", "circle", texts))
    return series


class TrafficReading(Reading):
    kinds = ("traffic",)

    @property
    def variables(self) -> list[str]:
        return _COUNTS

    @property
    def finding(self) -> str:
        """A sample is judged against nothing."""
        return ""

    @property
    def explanation(self) -> str:
        frequency = self.result["passing_frequency"].values
        return (
            f"{sample_in_words(self.result)} Each flight hour has {significant(frequency[0].sum(), 3)} passings of an "
            f"aircraft on the next route, and {significant(frequency[1].sum(), 3)} of one at the next level."
        )

    def tables(self) -> list[Table]:
        return sample_tables(self.result)

    def charts(self) -> dict[str, Offer]:
        return sample_charts(self.result)
