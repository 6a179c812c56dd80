"""The charts of an assessment: a map of the verdicts, and for the worst site its skies, its day and its satellites."""

from functools import partial
from typing import Literal

import numpy as np
import xarray as xr

from outputs.charts import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    RED,
    Axis,
    Chart,
    Limit,
    Lines,
    Map,
    Marker,
    Offer,
    SatelliteState,
    Series,
    SkyPlot,
    time_axis,
)
from outputs.maps import CREDIT, compact_longitudes, skyline_chart, window_around
from outputs.readings.assessment.names import OPERATIONS, rough_availability
from outputs.readings.service.real_service import geo_marks

FEW_SITES = 24
_MARKS: dict[str, tuple[str, Marker]] = {
    "met": (GREEN, "circle"),
    "depends": (ORANGE, "triangle"),
    "cannot tell": ("#777777", "ring"),
    "not met": (RED, "cross"),
}
_NINES = Axis("availability", "nines", (1e-5, 1.0))


def offers(result: xr.Dataset, worst: int) -> dict[str, Offer]:
    """By name, the main one first."""
    where = Offer(
        partial(_map, result),
        is_detail=bool(np.ptp(result["lat"].values) + np.ptp(result["lon"].values) < 0.5),
    )
    if "epoch" not in result.dims:
        return {"map": where._replace(is_detail=False)}
    site = result.isel(site=worst)
    name = str(site["site"].item()) + (", the worst site" if result.sizes["site"] > 1 else "")
    found = {}
    if site["shown_operation"].item():
        found["availability"] = Offer(partial(_day, site, name))
        found["skies"] = Offer(partial(_skies, site, name))
    found["sky"] = Offer(partial(_sky, site, name))
    if site["has_skyline"]:
        found["skyline"] = Offer(partial(_skyline, site, name), is_detail=True)
    return found | {"map": where}


def _map(result: xr.Dataset) -> Chart:
    lat = result["lat"].values
    lon = compact_longitudes(result["lon"].values)
    window = window_around(lon, lat, 3.0, 1.3)
    names = np.char.strip(
        result["site"].values.astype(str) + np.array(" ") + result["airport"].values.astype(str)
    )
    panels = []
    for operation, verdicts in zip(
        result["operation"].values, result["verdict"].values, strict=True
    ):
        series = [
            Series(lon[own], lat[own], verdict, colour, "none", marker, list(names[own]))
            for verdict, (colour, marker) in _MARKS.items()
            if (own := verdicts == verdict).any()
        ]
        panels.append(Map(window, series=series, title=OPERATIONS[operation]))
    return Chart("Verdicts", f"The verdict at each site. {CREDIT}", panels)


def _required(site: xr.Dataset, of: Literal["x", "y"], label: str) -> Limit:
    return Limit(max(1 - site.attrs["required_availability"], 1e-5), label, of)


def _skies(site: xr.Dataset, name: str) -> Chart:
    operations = site["operation"].values.tolist()
    rows = np.repeat(np.arange(len(operations)), site.sizes["sky"])
    kinds: tuple[tuple[str, str, str, Marker, float], ...] = (
        ("_if_worse", "SBAS at its worse end; GBAS with P inflated", RED, "cross", 0.22),
        ("", "as modelled", BLUE, "circle", 0),
        ("_if_better", "SBAS at its better end; GBAS unscreened", GREEN, "ring", -0.22),
    )
    series = []
    modelled = site["unavailability"].values
    for ending, label, colour, marker, shift in kinds:
        lost = site[f"unavailability{ending}"].values
        if ending:
            lost = np.where((lost == modelled).all(1, keepdims=True), np.nan, lost)
        if (is_known := ~np.isnan(lost.ravel())).any():
            skies = np.tile(site["sky"].values, len(operations))[is_known]
            known = lost.ravel()[is_known]
            texts = [
                f"{sky}: {rough_availability(own)}" for sky, own in zip(skies, known, strict=True)
            ]
            series.append(
                Series(
                    np.maximum(known, 1e-5),
                    rows[is_known] + shift,
                    label,
                    colour,
                    "none",
                    marker,
                    texts,
                )
            )
    names: dict[float, str] = {at: OPERATIONS[operation] for at, operation in enumerate(operations)}
    y = Axis("", span=(len(operations) - 0.5, -0.5), names=names)
    caption = f"The availability at {name}. Each mark is one sky, and those to the right of the line have enough."
    return Chart(
        "Each sky", caption, [Lines(_NINES, y, series, [_required(site, "x", "required")])]
    )


def _day(site: xr.Dataset, name: str) -> Chart:
    sky = site["shown_sky"].item()
    times = site["utc"].sel(sky=sky).values
    series = [
        Series(
            times,
            np.maximum(lost, 1e-5),
            OPERATIONS[operation],
            colour,
            "steps",
            "",
            list(map(rough_availability, lost)),
        )
        for colour, operation, lost in zip(
            COLOURS, site["operation"].values, site["unavailability_series"].values, strict=False
        )
        if not np.isnan(lost).any()
    ]
    caption = (
        f"The probability of having each service through the day at {name}, in {sky}. That is the worst sky for "
        f"{OPERATIONS[site['shown_operation'].item()]}."
    )
    return Chart(
        "Through the day",
        caption,
        [Lines(time_axis(times), _NINES, series, [_required(site, "y", "required mean")])],
    )


def _sky(site: xr.Dataset, name: str) -> Chart:
    sky = site["shown_sky"].item()
    azimuth_deg = site["azimuth"].values.astype(float)
    elevation_deg = site["elevation"].values.astype(float)
    least_deg = site["mask"].item()
    skyline_deg = site["horizon"].values.clip(0) if site["has_skyline"] else None
    if skyline_deg is not None:
        least_deg = np.maximum(
            least_deg,
            np.interp(np.nan_to_num(azimuth_deg), np.arange(360), skyline_deg, period=360),
        )
    operation = OPERATIONS.get(site["shown_operation"].item(), "the service")
    states = [
        SatelliteState("hidden", False),
        SatelliteState("in view", True),
        SatelliteState(f"critical: its loss alone ends {operation}", True, True),
    ]
    panel = SkyPlot(
        site["utc"].sel(sky=sky).values,
        site["satellite"].values.tolist(),
        azimuth_deg,
        elevation_deg,
        np.where(site["critical"].values == 1, 2, elevation_deg >= least_deg),
        states,
        [site["mask"].item()],
        skyline_deg,
        geo_marks(site) if "geo_elevation" in site else [],
    )
    return Chart("Sky", f"The satellites' tracks across the sky at {name}, in {sky}.", [panel])


def _skyline(site: xr.Dataset, name: str) -> Chart:
    chart = skyline_chart(name, {name: site["horizon"].values})
    return Chart(chart.title, f"The skyline that was used at {name}.", chart.panels)
