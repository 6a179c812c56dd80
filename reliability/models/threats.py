"""The worst ionospheric gradients that a GBAS station must allow for, by region.

All are recalled from the literature and unchecked. A state approves its own threat model, so a study can give a number.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats


class Threat(NamedTuple):
    """A slant gradient in mm/km: `low` up to 15 degrees of elevation, `high` from 65, and linear between."""

    title: str
    low: float
    high: float

    def gradient_mm_km(self, elevation_deg: Floats) -> Floats:
        return np.asarray(np.interp(elevation_deg, (15.0, 65.0), (self.low, self.high)))

    def __str__(self) -> str:
        size = (
            f"{self.low:g} mm/km"
            if self.low == self.high
            else f"{self.low:g} to {self.high:g} mm/km"
        )
        return f"{self.title} ({size})" if self.title else size


THREATS = {
    "united-states": Threat("the contiguous United States", 375, 425),
    "germany": Threat(
        "Germany", 140, 140
    ),  # 40 is reported at low elevations; the flat figure is the safe side
    "korea": Threat("Korea", 160, 160),
    "japan": Threat("Japan", 600, 600),
    "asia-pacific": Threat("low latitudes of Asia and the Pacific", 600, 600),
    "brazil": Threat("Brazil", 860, 860),
}
