"""A route on the map, with its losses."""

import numpy as np
import xarray as xr

from outputs.figures.maps import draw_shores
from outputs.figures.style import COLOURS, LIMIT, Picture, add_legend, panels, some_cases, time_axis
from outputs.intervals import raim_windows

_CASE = ("requirement", "mode", "mask")
_LEAST_HALF_DEG = 1.0


def route_map(result: xr.Dataset) -> Picture:
    """A loss in any case is marked, and those of more than five minutes stand out."""
    lat, lon = result["lat"].values, np.unwrap(result["lon"].values, period=360)
    lon = lon + 360 if lon.min() < -180 else lon
    middle_lat, middle_lon = (lat.min() + lat.max()) / 2, (lon.min() + lon.max()) / 2
    stretch = 1 / max(np.cos(np.radians(middle_lat)), 0.3)
    half_lat = max(np.ptp(lat) * 0.6, np.ptp(lon) * 0.3 / stretch, _LEAST_HALF_DEG)
    half_lon = min(max(np.ptp(lon) * 0.6, 2 * half_lat * stretch), max(180, np.ptp(lon) / 2))
    figure, (ax,) = panels(1, height_in=4.0)
    draw_shores(
        ax,
        middle_lon - half_lon,
        middle_lat - half_lat,
        middle_lon + half_lon,
        middle_lat + half_lat,
    )
    ax.set(aspect=stretch)
    ax.plot(lon, lat, color=COLOURS[0], linewidth=1.5, label="route")
    ax.plot(lon[0], lat[0], "^", color=COLOURS[0], markersize=8, label="departure")
    times = result["time"].values
    for loss in raim_windows(result):
        start, end = (np.datetime64(loss[key].removesuffix("Z")) for key in ("start", "end"))
        during, is_long = (times >= start) & (times <= end), loss["duration_min"] > 5
        label, colour = (
            ("loss of more than 5 min", COLOURS[1]) if is_long else ("shorter loss", "#e69f00")
        )
        width = 6 if is_long else 4
        style = {"color": colour, "linewidth": width, "markersize": width, "zorder": 3 + is_long}
        ax.plot(lon[during], lat[during], "o-", label=label, **style)
    add_legend(figure, [ax])
    return Picture(figure, "The route, with the losses of every case. Coastlines: GSHHG.")


def route_levels(result: xr.Dataset) -> Picture:
    """Against a limit that may change with the phase."""
    if "requirement" in result.dims:
        result = result.isel(requirement=int(result["hal"].values.min(-1).argmin()))
    lines, more = some_cases(result, _CASE, len(COLOURS))
    figure, (ax,) = panels(1, height_in=3.0)
    times = result["time"].values
    for colour, (at, label) in zip(COLOURS, lines, strict=False):
        ax.plot(times, result["hpl"].isel(at).values, color=colour, linewidth=0.8, label=label)
    ax.plot(times, result["hal"].values, label="alert limit", **LIMIT)
    time_axis(ax, times)
    ax.set(ylabel="HPL (m)", ylim=(0, 1.5 * result["hal"].values.max()))
    add_legend(figure, [ax])
    return Picture(
        figure, f"Protection levels along the route; gaps have too few satellites.{more}"
    )
