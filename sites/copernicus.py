"""Which tiles of the Copernicus GLO-90 elevation model lie around a place. Each is a square of one degree."""

from typing import NamedTuple

import numpy as np

from sites.geodesy import ellipsoid

CREDIT = (
    "The terrain is the Copernicus DEM GLO-90: © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018, "
    "provided under COPERNICUS by the European Union and ESA; all rights reserved."
)
_RINGS = 30
_HALF_POST_DEG = 0.5 / 1200


class Square(NamedTuple):
    south: int
    west: int

    @property
    def _halves(self) -> tuple[str, str]:
        return (
            f"{'NS'[self.south < 0]}{abs(self.south):02d}",
            f"{'EW'[self.west < 0]}{abs(self.west):03d}",
        )

    @property
    def corner(self) -> str:
        """The south-west one, like N47 E011."""
        return " ".join(self._halves)

    @property
    def name(self) -> str:
        lat, lon = self._halves
        return f"Copernicus_DSM_COG_30_{lat}_00_{lon}_00_DEM"


def squares_around(lat_deg: float, lon_deg: float, range_km: float) -> list[Square]:
    """Those that a skyline of this range can touch, the place's own first."""
    distances_m, azimuths_deg = np.meshgrid(
        np.linspace(0, 1000 * range_km, _RINGS + 1), np.arange(360.0), indexing="ij"
    )
    lons, lats, _ = ellipsoid().fwd(
        np.full(azimuths_deg.shape, lon_deg),
        np.full(azimuths_deg.shape, lat_deg),
        azimuths_deg,
        distances_m,
    )
    # A tile's posts start on its west and north edges, so it reaches half a post beyond those.
    south = np.floor(lats - _HALF_POST_DEG).clip(-90, 89).astype(int).ravel()
    west = (np.floor(lons + _HALF_POST_DEG).astype(int).ravel() + 180) % 360 - 180
    _, first = np.unique(south * 360 + west, return_index=True)
    return [Square(int(south[at]), int(west[at])) for at in np.sort(first)]
