"""Where the receivers are, in the one form that a survey takes: named sites, or the cells of a grid."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import prod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sites.geodesy import NAUTICAL_MILE_M, Floats, azimuth_elevation_deg, earth_fixed_m, local_frame
from sites.grids import Grid
from sites.points import FromStation, Horizon, Pseudolite, Site

# Dimensions, values and attributes, as xarray takes them.
Column = tuple[tuple[str, ...], Any, dict[str, Any]]

LAT = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
LON = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_WGS84 = {
    "long_name": "WGS 84 geographic coordinates",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6_378_137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
        'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]'
    ),
}
_SAMPLES_A_SIDE = 200
_MOST_NAMED = 3


@dataclass(frozen=True)
class Block:
    """Receivers that are worked on together, and so share their surroundings."""

    positions_m: Floats  # Earth-fixed, by receiver
    frames: Floats  # rows east, north and up, by receiver
    horizon: Horizon | None = None
    pseudolites: tuple[Pseudolite, ...] = ()
    pseudolite_directions: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    course_deg: float | None = None
    approach_m: float | None = None
    above_threshold_m: float | None = None
    is_terminal: NDArray[np.bool_] | None = None  # by epoch, for one receiver that moves
    glide_deg: float | None = None
    station: FromStation | None = None

    @property
    def is_moving(self) -> bool:
        """Its positions and frames are then by epoch."""
        return self.is_terminal is not None

    def during(self, epochs: slice) -> "Block":
        """With a moving receiver's positions at just these epochs."""
        if self.is_terminal is None:
            return self
        return Block(
            self.positions_m[epochs], self.frames[epochs], is_terminal=self.is_terminal[epochs]
        )


class Receivers(ABC):
    """Places are numbered in the order of the dimensions in `shape`."""

    keeps_series: ClassVar[bool] = True  # values by time, unless the study says otherwise
    attributes: ClassVar[dict[str, str]] = {}  # of each variable that has these places

    @property
    @abstractmethod
    def shape(self) -> dict[str, int]:
        """The size of each of its dimensions in a result."""

    @property
    @abstractmethod
    def name(self) -> str:
        """For a title."""

    @property
    def count(self) -> int:
        return prod(self.shape.values())

    @property
    def sites(self) -> Sequence[Site]:
        """The places that have a name and surroundings of their own."""
        return ()

    @abstractmethod
    def cut(self, most: int) -> Iterator[slice]:
        """All places, in runs of at most this many that can share a block."""

    @abstractmethod
    def block(self, places: slice) -> Block:
        """One of the runs that `cut` gives."""

    @abstractmethod
    def outline_deg(self) -> tuple[Floats, Floats]:
        """Latitudes and longitudes that stand for them all in a warning: each site's, or a sample."""

    @abstractmethod
    def coordinates(self) -> dict[str, Column]:
        """What locates them in a result."""

    @abstractmethod
    def variables(self) -> dict[str, Column]:
        """What else a result says of them."""


def _column(dims: tuple[str, ...], values: Any, long_name: str, units: str) -> Column:
    return dims, np.asarray(values), {"long_name": long_name, "units": units}


@dataclass(frozen=True)
class SiteList(Receivers):
    members: Sequence[Site]

    @property
    def shape(self) -> dict[str, int]:
        return {"site": len(self.members)}

    @property
    def name(self) -> str:
        bases = list({(site.threshold or site).name: site.airport for site in self.members}.items())
        airports = list(dict.fromkeys(airport or name for name, airport in bases))
        if len(bases) == 1:
            return f"{bases[0][1]} ({bases[0][0]})" if bases[0][1] else bases[0][0]
        return ", ".join(airports) if len(airports) <= _MOST_NAMED else f"{len(bases):,} sites"

    @property
    def sites(self) -> Sequence[Site]:
        return self.members

    def cut(self, most: int) -> Iterator[slice]:
        return (slice(index, index + 1) for index in range(len(self.members)))

    def block(self, places: slice) -> Block:
        (site,) = self.members[places]
        return Block(
            site.position_m[None],
            site.frame[None],
            site.horizon,
            site.pseudolites,
            site.pseudolite_directions(),
            site.course_deg,
            site.approach_m,
            site.above_threshold_m,
            glide_deg=site.path.angle_deg if site.path else None,
            station=site.station,
        )

    def outline_deg(self) -> tuple[Floats, Floats]:
        return self._values("lat_deg"), self._values("lon_deg")

    def _values(self, name: str) -> Floats:
        return np.array([getattr(site, name) for site in self.members], float)

    def coordinates(self) -> dict[str, Column]:
        names = np.array([site.name for site in self.members], object)
        coordinates: dict[str, Column] = {
            "site": (("site",), names, {"long_name": "site"}),
            "lat": (("site",), self._values("lat_deg"), LAT),
            "lon": (("site",), self._values("lon_deg"), LON),
            "site_height": _column(
                ("site",), self._values("height_m"), "height above the WGS 84 ellipsoid", "m"
            ),
            "course": _column(
                ("site",), self._values("course_deg"), "true landing course", "degree"
            ),
        }
        if any(site.approach_m is not None for site in self.members):
            distances = self._values("approach_m") / NAUTICAL_MILE_M
            coordinates["approach"] = _column(
                ("site",), distances, "distance before the threshold", "nautical_mile"
            )
        if any(site.path for site in self.members):
            angles_deg = [site.path.angle_deg if site.path else np.nan for site in self.members]
            coordinates["glide_angle"] = _column(
                ("site",), angles_deg, "surveyed glide angle", "degree"
            )
        if any(site.station for site in self.members):
            lying_m = np.array(
                [site.station[:2] if site.station else (np.nan, np.nan) for site in self.members]
            )
            for name, values_m, meaning in zip(
                ("distance", "height"), lying_m.T, ("distance from", "height above"), strict=True
            ):
                coordinates[f"station_{name}"] = _column(
                    ("site",), values_m, f"aircraft's {meaning} the GBAS reference point", "m"
                )
        if any(site.horizon for site in self.members):
            coordinates["bearing"] = _column(
                ("bearing",), np.arange(360.0), "azimuth of the horizon", "degree"
            )
        if count := most_pseudolites(self):
            numbers = np.arange(1, count + 1, dtype="i4")
            coordinates["pseudolite"] = _column(("pseudolite",), numbers, "pseudolite", "1")
        return coordinates

    def variables(self) -> dict[str, Column]:
        """Horizons and pseudolites, as a sky plot needs them."""
        variables = {}
        if any(site.horizon for site in self.members):
            elevations = np.full((360, len(self.members)), np.nan)
            for index, site in enumerate(self.members):
                if site.horizon:
                    elevations[:, index] = site.horizon.elevation_deg(np.arange(360.0))
            variables["horizon"] = _column(
                ("bearing", "site"), elevations, "elevation of the horizon", "degree"
            )
        if count := most_pseudolites(self):
            directions = np.full((3, count, len(self.members)), np.nan)
            for index, site in enumerate(self.members):
                directions[:, : len(site.pseudolites), index] = site.pseudolite_directions().T
            for name, angles in zip(
                ("azimuth", "elevation"), azimuth_elevation_deg(*directions), strict=True
            ):
                column = _column(("pseudolite", "site"), angles, f"pseudolite {name}", "degree")
                variables[f"pseudolite_{name}"] = column
        return variables


@dataclass(frozen=True)
class PooledSites(SiteList):
    """Sites under an open sky are worked on several at a time, which is much quicker.

    A block has one landing course. So if the course matters, each site's frame is turned until its own course is north.
    """

    is_turned: bool = False

    def _shares(self, site: Site) -> bool:
        return not (
            site.horizon
            or site.pseudolites
            or site.station
            or site.path
            or site.approach_m is not None
        )

    def cut(self, most: int) -> Iterator[slice]:
        first = 0
        for shares, run in groupby(self.members, self._shares):
            last = first + len(list(run))
            size = min(most, max(len(self.members) // 2, 1)) if shares else 1
            yield from (slice(start, min(start + size, last)) for start in range(first, last, size))
            first = last

    def block(self, places: slice) -> Block:
        sites = self.members[places]
        if len(sites) == 1:
            return super().block(places)
        frames = np.array([site.frame for site in sites])
        if self.is_turned:
            course = np.radians([site.course_deg or 0.0 for site in sites])[:, None]
            east, north, up = frames.swapaxes(0, 1)
            turned = (
                east * np.cos(course) - north * np.sin(course),
                east * np.sin(course) + north * np.cos(course),
                up,
            )
            frames = np.stack(turned, axis=1)
        return Block(np.array([site.position_m for site in sites]), frames)


@dataclass(frozen=True)
class GridCells(Receivers):
    """On the ellipsoid, with a clear horizon."""

    grid: Grid
    keeps_series = False
    attributes: ClassVar[dict[str, str]] = {"grid_mapping": "crs"}

    @property
    def shape(self) -> dict[str, int]:
        return dict(zip(("lat", "lon"), self.grid.shape, strict=True))

    @property
    def name(self) -> str:
        grid = self.grid
        return f"Latitudes {grid.south_deg:g} to {grid.north_deg:g}, longitudes {grid.west_deg:g} to {grid.east_deg:g}"

    def cut(self, most: int) -> Iterator[slice]:
        return (slice(first, min(first + most, self.count)) for first in range(0, self.count, most))

    def block(self, places: slice) -> Block:
        row, column = np.divmod(np.arange(places.start, places.stop), self.grid.shape[1])
        centres_deg = self.grid.centres_deg(row, column)
        return Block(earth_fixed_m(*centres_deg, 0.0), local_frame(*centres_deg))

    def outline_deg(self) -> tuple[Floats, Floats]:
        rows, columns = (
            np.linspace(0, size - 1, min(size, _SAMPLES_A_SIDE)).round() for size in self.grid.shape
        )
        return self.grid.centres_deg(np.repeat(rows, len(columns)), np.tile(columns, len(rows)))

    def coordinates(self) -> dict[str, Column]:
        return {
            "lat": (("lat",), self.grid.lat_deg, LAT | {"axis": "Y"}),
            "lon": (("lon",), self.grid.lon_deg, LON | {"axis": "X"}),
        }

    def variables(self) -> dict[str, Column]:
        step = self.grid.step_deg
        corner = (
            self.grid.lon_deg[0] - step / 2,
            step,
            0,
            self.grid.lat_deg[-1] + step / 2,
            0,
            -step,
        )
        return {"crs": ((), np.int32(0), _WGS84 | {"GeoTransform": " ".join(map(str, corner))})}


def most_pseudolites(receivers: Receivers) -> int:
    """At any one place."""
    return max((len(site.pseudolites) for site in receivers.sites), default=0)
