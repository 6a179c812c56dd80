"""The reading of a RAIM or ARAIM prediction along a route: may the flight be dispatched?

The rule is that no loss may last more than five minutes, so the case with the longest loss governs. Where the orbits
are not those of the flight's day, or the route is in doubt, the losses are listed but no verdict is given.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from outputs.charts import BLUE, ORANGE, RED, Chart, Map, Offer, Series
from outputs.maps import CREDIT, window_around
from outputs.readings.base import outcome_of
from outputs.readings.raim import CASE, CAVEAT, MODES, RaimReading
from outputs.rows import Row, columns, flat_rows, is_route, plain
from outputs.tables import Table, tabulate

_LONGEST_LOSS_MIN = 5
_DEPARTURES = ("earlier_departure", "later_departure")


class RouteReading(RaimReading):
    @classmethod
    def applies_to(cls, result: xr.Dataset) -> bool:
        return super().applies_to(result) and is_route(result)

    @property
    def severity(self) -> tuple[xr.DataArray, ...]:
        return self.result["longest_loss"], -self.result["availability"]

    @property
    def finding(self) -> str:
        return outcome_of(self.result["longest_loss"].values <= _LONGEST_LOSS_MIN)

    @property
    def doubts(self) -> list[str]:
        """An older result has no doubts of its own, but its assumptions and warnings tell of its orbits."""
        attributes = self.result.attrs
        if "doubts" in attributes:
            return super().doubts
        if "is the nominal constellation" in attributes["assumptions"]:
            return [
                "the orbits are a nominal constellation, not the satellites of the flight's day"
            ]
        if "days from the orbits' epoch" in attributes["warnings"]:
            return ["the orbits are more than a week from the flight"]
        return []

    @property
    def verdict(self) -> str:
        if not self.doubts:
            return self.explanation
        sentences = [
            f"This is no dispatch verdict, because {self.doubts[0]}.",
            f"As computed, {self._loss()}.",
        ]
        return " ".join([*sentences, *self.exceeded_limits(), CAVEAT])

    @property
    def explanation(self) -> str:
        is_clear = self.result["longest_loss"].values <= _LONGEST_LOSS_MIN
        flight = f"Departing at {plain(self.result['time'].values[0])}, the flight"
        if is_clear.all():
            return f"{flight} may be dispatched: {self._loss()}. {CAVEAT}"
        which = f"may be dispatched in only {is_clear.sum()} of {is_clear.size} cases"
        worst = self.result.isel(self.governing)
        times = " or ".join(
            filter(None, (self._departure(worst[key].item()) for key in _DEPARTURES))
        )
        sentences = [
            f"{flight} {which if is_clear.any() else 'may not be dispatched'}: {self._loss()}.",
            f"No more than {_LONGEST_LOSS_MIN} min are allowed.",
            f"Departing at {times} UTC clears it."
            if times
            else "No other departure that was tried clears it.",
        ]
        return " ".join([*sentences, *self.exceeded_limits(), CAVEAT])

    def _loss(self) -> str:
        if not (longest_min := self.result["longest_loss"].values.max()):
            return f"{self.name} is never lost"
        case = f", and the worst case is {self.governing_case}" if self.governing_case else ""
        return f"the longest loss of {self.name} is {longest_min:.3g} min{case}"

    def _departure(self, shift_min: float | None) -> str | None:
        if not shift_min or np.isnan(shift_min):
            return None
        moved = self.result["time"].values[0] + np.timedelta64(round(shift_min * 60), "s")
        return str(plain(moved)).replace("T", " ").removesuffix("Z")

    def rows(self) -> Iterator[Row]:
        """Each loss, with the place where it begins."""
        return iter(self.intervals())

    def tables(self) -> list[Table]:
        dispatch = [] if self.doubts else ["may_dispatch", *_DEPARTURES]
        rows = list(flat_rows(columns(self.result, ["availability", "longest_loss", *dispatch])))
        for row in rows:
            row["longest_loss_min"] = row.pop("longest_loss")
            row |= {key: self._departure(row[key]) for key in dispatch[1:]}
        note = f"Times are UTC. {MODES} Most flights need only fault detection."
        found = [tabulate("Cases" if self.doubts else "Dispatch", rows, note=note)]
        if losses := self.intervals():
            keys = [*CASE, "start", "duration_min", "lat", "lon", "distance_nm", "fewest_visible"]
            found.append(tabulate("Losses", losses, keys, "The place is where each begins."))
        return found

    def charts(self) -> dict[str, Offer]:
        return {
            "route": Offer(self._map),
            "protection": Offer(self.levels),
            "timeline": Offer(self.timeline),
        }

    def _map(self) -> Chart:
        lat = self.result["lat"].values
        lon = np.unwrap(self.result["lon"].values, period=360)
        lon = lon + 360 if lon.min() < -180 else lon
        times = self.result["time"].values
        stamps = [f"{plain(time)}" for time in times]
        series = [
            Series(lon, lat, "route", BLUE, texts=stamps),
            Series(lon[:1], lat[:1], "departure", BLUE, "none", "triangle"),
        ]
        is_lost = {
            False: np.zeros(len(times), bool),
            True: np.zeros(len(times), bool),
        }  # by whether it is too long
        for loss in self.intervals():
            start, end = (np.datetime64(loss[key].removesuffix("Z")) for key in ("start", "end"))
            is_lost[loss["duration_min"] > _LONGEST_LOSS_MIN] |= (times >= start) & (times < end)
        for is_long, label, colour in (
            (False, "shorter loss", ORANGE),
            (True, "loss of more than 5 min", RED),
        ):
            if is_lost[is_long].any():
                series.append(
                    Series(
                        lon,
                        np.where(is_lost[is_long], lat, np.nan),
                        label,
                        colour,
                        "thick",
                        "circle",
                        stamps,
                    )
                )
        panel = Map(window_around(lon, lat, 1.0, 2.0), series=series)
        return Chart("Route", f"The route, with the losses of every case. {CREDIT}", [panel])
