"""Skylines as a panorama."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from outputs.figures.style import COLOURS, add_legend, panels, styled
from outputs.tables import printable


def draw_skylines(place: str, skylines_deg: Mapping[str, NDArray[np.float64]]) -> Figure:
    """From each site's elevations at the whole degrees of azimuth."""
    with styled():
        figure, (ax,) = panels(1, height_in=3.2)
        is_labelled = 1 < len(skylines_deg) <= len(COLOURS)
        for colour, (name, elevations_deg) in zip(cycle(COLOURS), skylines_deg.items()):
            around_deg = np.r_[elevations_deg, elevations_deg[0]]
            ax.plot(around_deg, color=colour, label=printable(name) if is_labelled else "")
            if len(skylines_deg) == 1:
                ax.fill_between(
                    np.arange(361), min(around_deg.min(), 0), around_deg, color=colour, alpha=0.25
                )
        ticks = {0: "N", 90: "E", 180: "S", 270: "W", 360: "N"}
        ax.set_xticks(
            range(0, 361, 45),
            [f"{ticks.get(azimuth, '')} {azimuth}°".strip() for azimuth in range(0, 361, 45)],
        )
        ax.set(xlim=(0, 360), xlabel="azimuth from true north", ylabel="elevation (degrees)")
        ax.set_title(printable(f"Skyline at {place}"))
        add_legend(figure, [ax])
        return figure
