"""A real SBAS: sigmas that depend on the time, the satellite and the place. After [gLAB]."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import radians, sin, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Bools, Floats, Ints, Sky
from reliability.kernel.compiler import compiled, unsigned
from reliability.models.base import (
    RangeModel,
    Sigmas,
    elevation_deg,
    multipath_m,
    troposphere_variance_m2,
)
from reliability.models.ionosphere import IonosphericGrid, slant_variance_m2
from reliability.sight import Sight

RECEIVER_NOISE_M = 0.36
LEAST_ELEVATION_DEG = 5.0  # of a satellite, and of the geostationary one
OWN_REASONS = ("below_5_degrees", "no_ionospheric_correction", "geo_not_in_view")
# Two corners, is a rectangle, priority, inside, outside.
Region = tuple[int, int, int, int, bool, int, float, float]


class ClockAndOrbit(NamedTuple):
    """By epoch and satellite: sigma_flt is scale (|R u| + floor) times the region's factor, with the degradation.

    That is sigma_UDRE deltaUDRE of [DO-229] A.4.5.1, with deltaUDRE from message type 28 (A.4.4.16) or 27 (A.4.4.13).
    """

    scale_m: NDArray[np.float32]
    factor_row: NDArray[np.int32]  # of R; -1 where there is none
    floor: NDArray[np.float32]
    degradation_m: NDArray[np.float32]
    factors: Floats  # each R, 4 by 4; u is the Earth-fixed unit vector to the satellite, and then 1
    in_squares: Bools  # by epoch: how the degradation adds


@dataclass(frozen=True)
class CorrectedSbas(RangeModel):
    """For the epochs and satellites of one constellation."""

    times_s: Floats
    # By epoch and satellite: 0 if it is corrected, else its place in `causes`.
    why: NDArray[np.int8]
    causes: tuple[str, ...]
    clock_and_orbit: ClockAndOrbit
    grid: IonosphericGrid
    regions: Sequence[Sequence[Region]]
    region_sets: Ints  # rows by epoch; the highest factor of these sets applies
    # Earth-fixed, by epoch and GEO, or one row for every epoch. Any one will do; NaN is always in view.
    geos_m: Floats
    sigmas = Sigmas.SBAS
    systems = "G"
    assumption = (
        f"A receiver with {RECEIVER_NOISE_M} m of noise, which needs satellites and any one geostationary satellite "
        f"{LEAST_ELEVATION_DEG:g} degrees up, and above the mask and horizon too. No geostationary satellite ranges."
    )

    @property
    def reasons(self) -> tuple[str, ...]:
        return (*self.causes, *OWN_REASONS)

    def variance_m2(self, sight: Sight) -> Floats:
        sine = sight.sky.up
        clock_and_orbit_m2, ionosphere_m2 = self.terms_m2(sight)
        airborne_m2 = RECEIVER_NOISE_M**2 + multipath_m(elevation_deg(sine)) ** 2
        return clock_and_orbit_m2 + ionosphere_m2 + airborne_m2 + troposphere_variance_m2(sine)

    def terms_m2(self, sight: Sight) -> tuple[Floats, Floats]:
        """sigma_flt and sigma_UIRE squared, by entry of the sky. The first is infinite unless it is corrected."""
        epochs = np.searchsorted(self.times_s, sight.times_s)
        factors = np.where(
            self._sees_geo(sight, epochs), self._region_factors(sight, epochs), np.inf
        )
        clock_and_orbit_m2 = np.empty(len(sight.sky.up))
        _clock_and_orbit(
            self.clock_and_orbit,
            self.why,
            sight.sky,
            sight.frames,
            epochs,
            factors,
            clock_and_orbit_m2,
        )
        return clock_and_orbit_m2, slant_variance_m2(self.grid, sight.sky, sight.frames, epochs)

    def explain(self, sight: Sight) -> NDArray[np.int8]:
        epochs = np.searchsorted(self.times_s, sight.times_s)
        why = self.why[epochs[sight.row % len(epochs)], sight.sky.source]
        tests = [
            ~self._sees_geo(sight, epochs).ravel()[sight.row],
            why > 0,
            sight.sky.up < _LEAST_SINE,
            np.isinf(self.terms_m2(sight)[1]),
        ]
        low, uncorrected, hidden = range(len(self.causes), len(self.reasons))
        return np.select(tests, [hidden, why, low, uncorrected], 0).astype(np.int8)

    def highest_masks_deg(self, sight: Sight) -> Floats:
        geo_deg = self._best_geo_deg(sight, np.searchsorted(self.times_s, sight.times_s))
        return np.asarray(np.fmin(elevation_deg(sight.sky.up), geo_deg.ravel()[sight.row]))

    def _best_geo_deg(self, sight: Sight, epochs: Ints) -> Floats:
        """By receiver and epoch, the elevation of the highest GEO that the skyline does not hide."""
        geos_m = self.geos_m[epochs] if len(self.geos_m) > 1 else self.geos_m
        offsets_m = geos_m - sight.receivers_m[:, None, None]
        east, north, up = np.moveaxis(offsets_m @ sight.frames.transpose(0, 2, 1)[:, None], -1, 0)
        geo_deg = np.degrees(np.arctan2(up, np.hypot(east, north)))
        if sight.horizon_deg is not None:
            skyline_deg = sight.horizon_deg(np.degrees(np.arctan2(east, north)) % 360)
            geo_deg = np.where(geo_deg < skyline_deg, -90.0, geo_deg)
        best_deg = np.nan_to_num(geo_deg, nan=90.0).max(-1)
        return np.broadcast_to(best_deg, (len(best_deg), len(epochs)))

    def _sees_geo(self, sight: Sight, epochs: Ints) -> Bools:
        """By receiver and epoch."""
        return self._best_geo_deg(sight, epochs) >= max(LEAST_ELEVATION_DEG, sight.mask_deg)

    def _region_factors(self, sight: Sight, epochs: Ints) -> Floats:
        """By receiver and epoch."""
        up = sight.frames[:, 2]
        east = sight.frames[:, 0]
        angles = np.arctan2(up[:, 2], sight.frames[:, 1, 2]), np.arctan2(-east[:, 0], east[:, 1])
        lat_deg, lon_deg = np.degrees(np.asarray(angles, float)).round(9)
        in_force = self.region_sets[:, epochs]
        sets, own = np.unique(in_force, return_inverse=True)
        factors = np.column_stack(
            [region_factor(self.regions[index], lat_deg, lon_deg) for index in sets]
        )
        by_row = [factors[:, row] for row in own.reshape(in_force.shape)]
        return np.asarray(np.maximum(by_row[0], by_row[-1]))


_LEAST_SINE = sin(radians(LEAST_ELEVATION_DEG))


def region_factor(regions: Sequence[Region], lat_deg: Floats, lon_deg: Floats) -> Floats:
    """deltaUDRE of message type 27 for users at these places. The highest priority wins, then the smaller factor."""
    factor = np.full(len(lat_deg), max((region[7] for region in regions), default=1.0))
    for lat1, lon1, lat2, lon2, is_rectangle, _, inside, _ in sorted(
        regions, key=lambda region: (region[5], -region[6])
    ):
        width_deg = lon2 - lon1
        if abs(width_deg) > 179:  # it goes the other way round the Earth
            width_deg -= int(np.sign(width_deg)) * 360
        along_deg = (lon_deg - lon1 + 180) % 360 - 180
        rise_deg = lat_deg - lat1
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.where(along_deg == 0, 0.0, along_deg / width_deg)
            y = np.where(rise_deg == 0, 0.0, rise_deg / (lat2 - lat1))
        highest = 1.0 if is_rectangle else x  # a triangle's third corner is (lat1, lon2)
        factor[(x >= 0) & (x <= 1) & (y >= 0) & (y <= highest)] = inside
    return factor


@compiled
def _clock_and_orbit(
    terms: ClockAndOrbit,
    why: NDArray[np.int8],
    sky: Sky,
    frames: Floats,
    epochs: Ints,
    factors: Floats,
    variance_m2: Floats,
) -> None:
    for place in range(len(frames)):
        (ex, ey, _), (nx, ny, nz), (ux, uy, uz) = frames[place]
        for step in range(len(epochs)):
            row = place * len(epochs) + step
            epoch = unsigned(epochs[step])
            for entry in range(
                unsigned(sky.start[unsigned(row)]), unsigned(sky.start[unsigned(row + 1)])
            ):
                satellite = unsigned(sky.source[entry])
                east, north, up = sky.east[entry], sky.north[entry], sky.up[entry]
                if why[epoch, satellite] or up < _LEAST_SINE:
                    variance_m2[entry] = np.inf
                    continue
                squares = 0.0
                own = terms.factor_row[epoch, satellite]
                if own >= 0:
                    x = east * ex + north * nx + up * ux
                    y = east * ey + north * ny + up * uy
                    z = north * nz + up * uz
                    for line in range(4):
                        r = terms.factors[unsigned(own), line]
                        squares += (r[0] * x + r[1] * y + r[2] * z + r[3]) ** 2
                delta = (sqrt(squares) + terms.floor[epoch, satellite]) * factors[place, step]
                sigma_m = terms.scale_m[epoch, satellite] * delta
                degradation_m = float(terms.degradation_m[epoch, satellite])
                variance = (
                    sigma_m**2 + degradation_m**2
                    if terms.in_squares[epoch]
                    else (sigma_m + degradation_m) ** 2
                )
                variance_m2[entry] = variance if variance < np.inf else np.inf
