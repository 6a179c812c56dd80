"""The charts of a study of availability and continuity at sites.

Those that follow one site through the day, or along a sweep, all show the site that governs the verdict.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from outputs.charts import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    RED,
    Axis,
    Band,
    Chart,
    Limit,
    Lines,
    Offer,
    SatelliteState,
    Series,
    SkyPlot,
    decades,
    time_axis,
)
from outputs.intervals import required_limits
from outputs.maps import locator
from outputs.readings.base import Reading, worst_first
from outputs.readings.service.grid_charts import ionosphere
from outputs.readings.service.margins import share_of_limit
from outputs.readings.service.real_service import geo_marks, own_geos
from outputs.rows import CASE, case_label, cases, some_cases
from outputs.tables import format_availability

Cases = list[tuple[dict[str, int], str]]  # the indices and the label of each
_CASE_COLOURS = (BLUE, ORANGE, RED)
_MOST_RANKED = 25
_MOST_ALMANACS = 6
_HEADROOM = 3  # times a limit, beyond which a level leaves the chart
_SWEEPS = {"mask": "elevation mask (degrees)", "vertical_limit": "vertical limit (m)"}


def offers(reading: Reading) -> dict[str, Offer]:
    """By name, the main one first."""
    result = reading.result
    site = result.isel(site=reading.governing["site"])
    name = str(site["site"].values) + (", the worst site" if result.sizes["site"] > 1 else "")
    day = _Site(site, name, reading.governing)
    found = {}
    if result.sizes["site"] > 1:
        found["ranking"] = Offer(partial(_ranking, reading))
    if "time" in result.dims:
        found["availability"] = Offer(day.availability)
        if result.sizes.get("almanac", 0) > 1:
            found["difference"] = Offer(day.difference)
        found["continuity"] = Offer(day.continuity)
        found["protection" if "vpl" in site else "accuracy"] = Offer(day.levels)
        if "miev" in site:
            found["screening"] = Offer(day.screening)
        if "azimuth" in site:
            found["sky"] = Offer(day.sky, is_detail="almanac" in site.dims)
        found["geometry"] = Offer(day.geometry, is_detail=True)
    for dim in [dim for dim in _SWEEPS if dim in result.dims]:
        found[dim.removesuffix("_limit")] = Offer(partial(day.sweep, dim))
    labels = "met in every case", "not met in some case"
    where = Offer(partial(locator, result, result["meets_requirement"], labels), is_detail=True)
    return found | ionosphere(result) | {"locator": where}


def _telling_cases(result: xr.Dataset, most: int = 3) -> tuple[Cases, str]:
    """Every case or, of more than `most`, the best, the last to pass and the worst. Also a sentence that says so."""
    dims = [dim for dim in CASE if dim in result.dims]
    every = [(at, case_label(case)) for at, case in cases(result, dims)]
    if len(every) <= most:
        return every, ""
    share, lost = (
        (values.max("site") if "site" in values.dims else values).transpose(*dims)
        for values in (share_of_limit(result), result["unavailability"])
    )
    order = worst_first(share, lost).tolist()
    roles = {order[-1]: "best", order[0]: "worst"}
    for index in [index for index in order if share.values.flat[index] <= 1][:1]:
        roles.setdefault(index, "last to pass")
    shown = [index for index in reversed(order) if index in roles]
    chosen = [(every[index][0], f"{roles[index]}: {every[index][1]}") for index in shown]
    return (
        chosen,
        f" Of {len(every)} cases, it shows the {', the '.join(roles[index] for index in shown)}.",
    )


def _limited_axis(result: xr.Dataset, variable: str, *values: Any) -> tuple[Axis, float]:
    """The axis for an unavailability or a continuity risk, and where its limit is drawn."""
    limit = required_limits(result)[variable]
    span = decades(*values, limit)
    if variable == "unavailability":
        return Axis("availability", "nines", span), max(limit, span[0])
    return Axis("continuity risk", "log", span), max(limit, span[0])


def _on_scale(values: xr.DataArray, axis: Axis) -> Any:
    """A probability of 0 is drawn at the end of a logarithmic axis."""
    return (
        np.maximum(values.values, axis.span[0])
        if axis.span and axis.is_logarithmic
        else values.values
    )


@dataclass(frozen=True)
class _Site:
    site: xr.Dataset
    name: str
    governing: dict[str, int]

    def _time(self) -> tuple[Axis, Any]:
        """Almanacs with their own days are drawn against the hours since each one's start."""
        times = self.site["time"].values
        if "utc" not in self.site.coords:
            return time_axis(times), times
        hours = (times - times[0]) / np.timedelta64(1, "h")
        return Axis("hours from the start", span=(0, hours[-1] or 1)), hours

    def _by_time(
        self, values: xr.DataArray, y: Axis, shown: Cases, *limits: Limit, title: str = ""
    ) -> Lines:
        x, times = self._time()
        series = []
        for colour, (at, label) in zip(
            _CASE_COLOURS if len(shown) <= 3 else COLOURS, shown, strict=False
        ):
            own = values.isel(at, missing_dims="ignore")
            texts = (
                [format_availability(lost) for lost in own.values.tolist()]
                if y.scale == "nines"
                else ()
            )
            marker: Any = "circle" if len(times) == 1 else ""
            series.append(Series(times, _on_scale(own, y), label, colour, "steps", marker, texts))
        return Lines(x, y, series, limits, title=title)

    def availability(self) -> Chart:
        """Almanacs stand side by side, on one scale."""
        almanacs, more = some_cases(self.site, ["almanac"], _MOST_ALMANACS)
        parts = [(self.site.isel(at), title) for at, title in almanacs]
        chosen = [_telling_cases(own) for own, _ in parts]
        drawn = [
            own["unavailability_series"].isel(at).values
            for (own, _), (shown, _) in zip(parts, chosen, strict=True)
            for at, _ in shown
        ]
        y, limit = _limited_axis(self.site, "unavailability", *drawn)
        panels = [
            self._by_time(
                own["unavailability_series"], y, shown, Limit(limit, "required mean"), title=title
            )
            for (own, title), (shown, _) in zip(parts, chosen, strict=True)
        ]
        caption = f"The probability of having the service at each epoch, at {self.name}.{chosen[0][1]}{more}"
        return Chart("Availability", caption, panels)

    def difference(self) -> Chart:
        lost = self.site["unavailability_series"]
        gain = -(lost.isel(almanac=slice(1, None)) - lost.isel(almanac=0, drop=True))
        shown, more = some_cases(gain, CASE, len(COLOURS))
        first = self.site["almanac"].values[0]
        caption = (
            f"The change in availability from {first}, at {self.name}. Above zero is better.{more}"
        )
        if len(set(self.site["start"].values)) > 1:
            caption += (
                " The periods start at different times; give a start to compare like with like."
            )
        return Chart(
            f"Change from {first}",
            caption,
            [self._by_time(gain, Axis("change in availability"), shown)],
        )

    def continuity(self) -> Chart:
        risk = self.site["continuity_risk_series"]
        shown, more = _telling_cases(self.site)
        y, limit = _limited_axis(
            self.site, "continuity_risk", *(risk.isel(at).values for at, _ in shown)
        )
        gaps = (
            " Where the line has a gap there is no service to lose."
            if np.isnan(risk.values).any()
            else ""
        )
        caption = f"The risk of losing the service within {self.site.attrs['window_s']:g} s, at {self.name}."
        panel = self._by_time(risk, y, shown, Limit(limit, "greatest allowed"))
        return Chart("Continuity risk", caption + gaps + more, [panel])

    def levels(self) -> Chart:
        site = self.site
        if "vpl" in site:
            across = "hpl" if "hpl" in site else "lpl"
            title = "Protection levels"
            limit_name = "alert limit"
            levels = {
                "VPL": (site["vpl"], site["val"].values),
                across.upper(): (site[across], site["hal"].values),
            }
        else:
            title = "Accuracy"
            limit_name = "limit"
            levels = {
                "vertical, 2σ": (2 * site["sigma_v"], site["vertical_limit"].values),
                "horizontal, 2σ": (2 * site["sigma_h"], site.attrs["horizontal_limit_m"]),
            }
        shown, more = _telling_cases(site)
        panels = []
        for label, (values_m, limits_m) in levels.items():
            most_m = float(np.max(limits_m))
            highest_m = float(np.nan_to_num(values_m.values).max())
            top_m = 1.06 * min(max(highest_m, most_m), _HEADROOM * most_m)
            limits = (Limit(limit_m, limit_name) for limit_m in np.unique(limits_m).tolist())
            panels.append(
                self._by_time(values_m, Axis(f"{label} (m)", span=(0, top_m)), shown, *limits)
            )
        caption = (
            f"{title} with every satellite working, at {self.name}. A gap has no solution.{more}"
        )
        return Chart(title, caption, panels, columns=1)

    def screening(self) -> Chart:
        site = self.site.isel(self.governing, missing_dims="ignore")
        x, times = self._time()
        by_p = site.attrs["inflation"] == "p"
        label, most = ("P (millionths)", 1275.0) if by_p else ("sigma_vig (mm/km)", 25.5)
        inflated = 1e6 * site["ephemeris_p"].values if by_p else site["sigma_vig"].values
        inflation = [Series(times, inflated, "as broadcast", BLUE, "steps")]
        if (is_lost := np.isnan(inflated)).any():
            inflation.append(
                Series(
                    times,
                    np.where(is_lost, most, np.nan),
                    "no value is enough",
                    RED,
                    "thick",
                    "dot",
                )
            )
        tolerable_m = site.attrs["tolerable_error_m"]
        before_m = site["miev_before_inflation"].values
        errors = [
            Series(times, before_m, "without inflation", ORANGE, "steps"),
            Series(times, site["miev"].values, "as broadcast", BLUE, "steps"),
        ]
        top = 1.08 * max(most, np.nan_to_num(inflated).max())
        panels = [
            Lines(
                x,
                Axis(label, span=(0, top)),
                inflation,
                [Limit(most, "the most that can be broadcast")],
            ),
            Lines(
                x,
                Axis("worst vertical error (m)", span=(0, 1.08 * max(before_m.max(), tolerable_m))),
                errors,
                [Limit(tolerable_m, "tolerable")],
            ),
        ]
        caption = (
            f"What the station must broadcast with every satellite working, at {self.name}, and the worst error (MIEV) "
            "that an ionospheric front could then cause an aircraft."
        )
        return Chart("Ionospheric screening", caption, panels, columns=1)

    def geometry(self) -> Chart:
        shown, more = _telling_cases(self.site)
        most = int(self.site["visible"].max())
        counts: dict[float, str] = {
            count: str(count) for count in range(0, most + 2, most // 6 + 1)
        }
        axes = {"visible": Axis("satellites in view", span=(0, most + 1), names=counts)}
        for key in ("pdop", "hdop", "vdop"):
            axes[key] = Axis(
                key.upper(), span=(0, min(1.1 * float(self.site[key].fillna(1).max()), 12))
            )
        caption = f"Satellites in view, and dilution of precision up to 12, at {self.name}.{more}"
        return Chart(
            "Geometry",
            caption,
            [self._by_time(self.site[key], y, shown) for key, y in axes.items()],
        )

    def sky(self) -> Chart:
        almanacs, more = some_cases(self.site, ["almanac"], _MOST_ALMANACS)
        panels = [self._sky(self.governing | at, title) for at, title in almanacs]
        return Chart(
            "Sky", f"The satellites' tracks across the sky at {self.name}.{more}", panels, columns=3
        )

    def _sky(self, at: dict[str, int], title: str) -> SkyPlot:
        """The satellites' states are those of the governing case."""
        case = self.site.isel(at, missing_dims="ignore").transpose("time", "satellite", ...)
        azimuth_deg = case["azimuth"].values
        elevation_deg = case["elevation"].values
        skyline_deg = None
        least_deg = case["mask"].item()
        if "horizon" in case and not np.isnan(case["horizon"].values).all():
            skyline_deg = case["horizon"].values.clip(0)
            hiding_deg = np.interp(
                np.nan_to_num(azimuth_deg), np.arange(360), skyline_deg, period=360
            )
            least_deg = np.maximum(least_deg, hiding_deg)
        if "satellite_use" in case:
            reasons = case["satellite_use"].attrs["flag_meanings"].split()
            state = case["satellite_use"].values
        else:
            reasons = ["not_in_view", "used"]
            state = (elevation_deg >= least_deg).astype(int)
        states = [SatelliteState(reason.replace("_", " "), reason == "used") for reason in reasons]
        marks = []
        if "pseudolite_azimuth" in case:
            places = case["pseudolite_azimuth"].values, case["pseudolite_elevation"].values.clip(0)
            marks.append(
                Series(*places, "pseudolite (on the rim if below it)", GREEN, "none", "triangle")
            )
        if (geos := own_geos(case)) is not None:
            marks += geo_marks(geos)
        return SkyPlot(
            case["time"].values,
            case["satellite"].values.tolist(),
            azimuth_deg,
            elevation_deg,
            np.where(case["critical"].values == 1, len(states), state),
            [*states, SatelliteState("critical: its loss alone ends the service", True, True)],
            np.ravel(self.site["mask"]).tolist(),
            skyline_deg,
            marks,
            title,
        )

    def sweep(self, dim: str) -> Chart:
        site = self.site
        x = Axis(_SWEEPS[dim])
        shown, more = some_cases(site, [other for other in CASE if other != dim], 2 * len(COLOURS))

        def panel(key: str, y: Axis, drawn: Cases, *limits: Limit) -> Lines:
            series = []
            for index, (at, label) in enumerate(drawn):
                values = _on_scale(site[key].isel(at, missing_dims="ignore"), y)
                style: Any = "line" if index < len(COLOURS) else "dashed"
                series.append(
                    Series(
                        site[dim].values,
                        values,
                        label,
                        COLOURS[index % len(COLOURS)],
                        style,
                        "circle",
                    )
                )
            return Lines(x, y, series, limits)

        panels = []
        for key in required_limits(site):
            y, limit = _limited_axis(site, key, site[key].values)
            panels.append(panel(key, y, shown, Limit(limit, "required")))
        if dim == "mask":  # the geometry differs only by almanac
            drawn = shown if "almanac" in site.dims else [({}, "")]
            in_view = panel("mean_visible", Axis("mean satellites in view"), drawn)
            if "sd_visible" in site and "almanac" not in site.dims:
                mean, spread = site["mean_visible"].values, site["sd_visible"].values
                band = Band(
                    site[dim].values, mean - spread, mean + spread, "within one standard deviation"
                )
                in_view = replace(in_view, bands=[band])
            panels.append(in_view)
            panels.append(panel("mean_pdop", Axis("mean PDOP"), drawn))
        swept = _SWEEPS[dim].partition(" (")[0]
        caption = f"Mean availability and worst continuity risk against the {swept}, at {self.name}.{more}"
        return Chart(f"Against the {swept}", caption, panels)


def _ranking(reading: Reading) -> Chart:
    result = reading.result
    ranked = result[list(required_limits(result))].isel(
        site=reading.sites_worst_first()[:_MOST_RANKED]
    )
    shown, more = _telling_cases(ranked, len(COLOURS))
    places = np.arange(ranked.sizes["site"])
    names: dict[float, str] = {place: name[:40] for place, name in enumerate(ranked["site"].values)}
    panels = []
    for key in required_limits(result):
        x, limit = _limited_axis(result, key, ranked[key].values)
        series = [
            Series(_on_scale(ranked[key].isel(at), x), places, label, colour, "none", "circle")
            for colour, (at, label) in zip(COLOURS, shown, strict=False)
        ]
        y = Axis("", span=(len(places) - 0.5, -0.5), names=names)
        panels.append(Lines(x, y, series, [Limit(limit, "required", "x")]))
    count = result.sizes["site"]
    which = "The sites" if len(places) == count else f"The {len(places)} worst of {count:,} sites"
    return Chart(
        "Sites",
        f"{which}, worst first: by the greatest share of either limit that each uses.{more}",
        panels,
    )
