"""The sky over a site: the satellites' tracks, the mask and the skyline, and where each is at a chosen time."""

from math import ceil

import numpy as np
import xarray as xr

from gnss.page.charts.style import BAD, COLOURS, FAINT, INK, Chart, Json, numbers, stamp

MOST_MOMENTS = 360
_AROUND = list(range(0, 361))
_UNUSED = "#9aa5b1"


def draw(site: xr.Dataset, remark: str) -> list[Chart]:
    """Of the first case; none if the result was too large to keep its look angles."""
    if "elevation" not in site:
        return []
    if others := [str(dim) for dim in site["critical"].dims if dim not in ("time", "satellite")]:
        remark += "The marks are for the first case. "
    site = site.isel(dict.fromkeys(others, 0)).transpose("time", "satellite", ...)
    site = site.isel(time=slice(None, None, ceil(site.sizes["time"] / MOST_MOMENTS)))
    mask_deg = site["mask"].item()
    traces = [
        _ring([mask_deg] * len(_AROUND), f"mask {mask_deg:g}°", "rgba(213,94,0,0.18)", COLOURS[1])
    ]
    skyline_deg = np.zeros(360)
    if "horizon" in site:
        skyline_deg = np.nan_to_num(site["horizon"].values).clip(0)
        traces.append(
            _ring([*skyline_deg, skyline_deg[0]], "skyline", "rgba(107,84,52,0.55)", "#6b5434")
        )
    traces.append(_tracks(site))
    if "pseudolite_azimuth" in site:
        traces.append(
            _polar(
                site["pseudolite_azimuth"].values,
                site["pseudolite_elevation"].values.clip(0),
                "pseudolites",
            )
            | {
                "mode": "markers",
                "marker": {"symbol": "diamond", "size": 10, "color": COLOURS[2]},
                "hoverinfo": "name",
                "cliponaxis": False,
            }
        )
    traces.append(
        {
            "type": "scatterpolar",
            "mode": "markers+text",
            "textposition": "top center",
            "showlegend": False,
            "marker": {"size": 11, "line": {"color": "white", "width": 1}},
            "hoverinfo": "text",
            "textfont": {"size": 11},
            "cliponaxis": False,
        }
    )
    polar = {
        "radialaxis": {
            "range": [90, 0],
            "tickvals": [30, 60],
            "ticksuffix": "°",
            "showline": False,
            "ticks": "",
            "gridcolor": FAINT,
            "angle": 90,
            "tickangle": 90,
        },
        "angularaxis": {
            "direction": "clockwise",
            "tickvals": [0, 90, 180, 270],
            "ticktext": list("NESW"),
            "gridcolor": FAINT,
            "linecolor": INK,
            "ticks": "",
        },
    }
    layout = {
        "polar": polar,
        "dragmode": False,
        "margin": {"l": 24, "r": 24, "t": 24, "b": 24},
        "legend": {
            "x": 0,
            "y": 1,
            "xref": "container",
            "yref": "paper",
            "bgcolor": "rgba(0,0,0,0)",
        },
    }
    caption = f"{remark}Blue is used, and hollow grey is not. The loss of a red square alone ends the service."
    return [Chart("sky", "Sky", caption, traces, layout, moments=_moments(site, skyline_deg))]


def _polar(azimuth_deg: object, elevation_deg: object, name: str) -> Json:
    return {
        "type": "scatterpolar",
        "theta": numbers(np.asarray(azimuth_deg), 4),
        "r": numbers(np.asarray(elevation_deg), 4),
        "name": name,
        "mode": "lines",
        "hoverinfo": "skip",
    }


def _ring(elevations_deg: list[float], name: str, fill: str, colour: str) -> Json:
    """Filled from the horizon up to these."""
    return _polar(_AROUND + _AROUND[::-1], elevations_deg + [0.0] * len(_AROUND), name) | {
        "fill": "toself",
        "fillcolor": fill,
        "line": {"color": colour, "width": 0.5},
    }


def _tracks(site: xr.Dataset) -> Json:
    azimuth_deg, elevation_deg = (
        np.pad(site[name].values.T, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
        for name in ("azimuth", "elevation")
    )
    is_up = elevation_deg >= 0
    kept = is_up | np.roll(is_up, 1)  # with one point below, which breaks the line
    return _polar(azimuth_deg[kept], np.where(is_up, elevation_deg, np.nan)[kept], "tracks") | {
        "line": {"color": "#c3d5e3", "width": 0.8},
        "showlegend": False,
    }


def _moments(site: xr.Dataset, skyline_deg: object) -> list[Json]:
    azimuth_deg, elevation_deg = site["azimuth"].values, site["elevation"].values
    hiding_deg = np.interp(
        np.nan_to_num(azimuth_deg), np.arange(360), np.asarray(skyline_deg), period=360
    )
    if "satellite_use" in site:
        reasons, codes = (
            site["satellite_use"].attrs["flag_meanings"].split(),
            site["satellite_use"].values,
        )
    else:
        reasons, codes = (
            ["not_in_view", "used"],
            elevation_deg >= np.maximum(hiding_deg, site["mask"].item()),
        )
    critical, names, moments = site["critical"].values, site["satellite"].values, []
    for epoch, time in enumerate(site["time"].values):
        up = np.flatnonzero(elevation_deg[epoch] >= 0)
        states = [
            "critical" if critical[epoch, at] else reasons[int(codes[epoch, at])] for at in up
        ]
        marks = [
            {"critical": (BAD, "square"), "used": (COLOURS[0], "circle")}.get(
                state, (_UNUSED, "circle-open")
            )
            for state in states
        ]
        update = {
            "theta": numbers(azimuth_deg[epoch, up], 4),
            "r": numbers(elevation_deg[epoch, up], 4),
            "text": names[up].tolist(),
            "hovertext": [
                f"{names[at]}: {state.replace('_', ' ')}<br>azimuth {azimuth_deg[epoch, at]:.1f}°, "
                f"elevation {elevation_deg[epoch, at]:.1f}°"
                for at, state in zip(up, states, strict=True)
            ],
            "marker.color": [colour for colour, _ in marks],
            "marker.symbol": [symbol for _, symbol in marks],
        }
        used = sum(state in ("used", "critical") for state in states)
        moments.append(
            {
                "time": stamp(time),
                "label": f"{stamp(time)} UTC, {used} used",
                "update": {key: [values] for key, values in update.items()},
            }
        )
    return moments
