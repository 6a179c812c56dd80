"""A grid of places, evenly spaced in latitude and longitude, over which a study makes a map."""

from dataclasses import dataclass
from math import floor

import numpy as np
from numpy.typing import ArrayLike

from sites.errors import SiteError
from sites.geodesy import Floats
from sites.points import check_range

_SLACK = 1e-9  # of a step, so that 0.1-degree steps reach their end


@dataclass(frozen=True)
class Grid:
    """Cell centres, ends included. Across the date line, longitudes run on past 180."""

    west_deg: float
    south_deg: float
    east_deg: float
    north_deg: float
    step_deg: float

    def __post_init__(self) -> None:
        check_range("west", self.west_deg, -180, 360)
        check_range("south", self.south_deg, -90, 90)
        check_range("east", self.east_deg, -180, 360)
        check_range("north", self.north_deg, -90, 90)
        check_range("step", self.step_deg, 1e-6, 180)
        if self.south_deg > self.north_deg:
            raise SiteError("south lies above north; the order is W,S,E,N")
        if abs(self.east_deg - self.west_deg) > 360:
            raise SiteError("west to east is more than 360 degrees")

    @property
    def shape(self) -> tuple[int, int]:
        width_deg = self.east_deg - self.west_deg + (360 if self.east_deg < self.west_deg else 0)
        rows, columns = (
            floor(span / self.step_deg + _SLACK) + 1
            for span in (self.north_deg - self.south_deg, width_deg)
        )
        return rows, columns - ((columns - 1 + _SLACK) * self.step_deg >= 360)

    def centres_deg(self, row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """The latitudes of these rows, from the south, and the longitudes of these columns."""
        lat_deg = self.south_deg + self.step_deg * np.asarray(row, float)
        lon_deg = self.west_deg + self.step_deg * np.asarray(column, float)
        return np.round(lat_deg, 10), np.round(lon_deg, 10)

    @property
    def lat_deg(self) -> Floats:
        return self.centres_deg(np.arange(self.shape[0]), 0)[0]

    @property
    def lon_deg(self) -> Floats:
        return self.centres_deg(0, np.arange(self.shape[1]))[1]
