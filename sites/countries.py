"""The country that a place is in, taken from the nearest airport in the table of the airportsdata package."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from sites.geodesy import Floats, local_frame


@cache
def _airports() -> tuple[Floats, NDArray[np.str_]]:
    """The vertical of each airport, and its country."""
    import airportsdata

    rows = airportsdata.load().values()
    lat_deg = np.array([row["lat"] for row in rows])
    lon_deg = np.array([row["lon"] for row in rows])
    return local_frame(lat_deg, lon_deg)[:, 2].copy(), np.array([row["country"] for row in rows])


def country_at(lat_deg: float, lon_deg: float) -> str:
    """An ISO 3166 code. It is right at an airport, and can be a neighbour's near a border."""
    verticals, countries = _airports()
    return str(countries[(verticals @ local_frame(lat_deg, lon_deg)[2]).argmax()])
