"""The skyline that an elevation model gives a place, by marching along a geodesic at each whole degree."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sites import rasters
from sites.errors import SiteError
from sites.geodesy import Floats, ellipsoid
from sites.points import LOWEST_HORIZON_DEG, Horizon
from sites.tiles import Effect, Findings, Tile, is_other_layer, open_tile, sample_m

AZIMUTHS_DEG = np.arange(360.0)
_EARTH_RADIUS_M = 6_371_000.0
_KNOTS = 40  # along a ray, at which it is projected exactly
_FINEST_SHARE = 1 / 1500  # of the distance: a finer step could not change an angle
# a void this long on a ray, or this share of it, can hide a ridge
_WIDE_VOID_M = 1000.0
_WIDE_VOID_SHARE = 0.1
_DISAGREEMENT_M = (
    120.0  # between two files at one place; more than datums and resolutions account for
)
_NOTICEABLE_DEG = 0.05


@dataclass
class Skyline:
    horizon: Horizon
    findings: Findings


@dataclass
class _Heights:
    """Along each ray; NaN where there is none."""

    values_m: Floats
    is_covered: NDArray[np.bool_]
    findings: Findings = field(default_factory=dict)


class Terrain:
    """Where tiles overlap, the first given stands. Only the window around a place is ever read."""

    def __init__(self, specs: Iterable[str]) -> None:
        self.used: dict[Path, None] = {}  # the files that have given a height
        self.findings: list[str] = []
        self._tiles: list[Tile] = []
        self._projections: dict[str, Any] = {}
        self._other_layers: list[str] = []
        for spec in specs:
            try:
                self._add(spec)
            except (SiteError, OSError) as error:
                raise SiteError(f"{spec}: {error}") from None
        if self._other_layers:
            names = ", ".join(self._other_layers[:20])
            finding = f"by their names these are quality layers or pictures, not heights: {names}"
            if not self._tiles:
                raise SiteError(
                    f"{finding}; give the elevation model itself, or rename the file if it is one"
                )
            self.findings.append(f"not read, as {finding}")

    def _add(self, spec: str) -> None:
        count = len(self._tiles) + len(self._other_layers)
        skipped = []
        for file, name, is_required in rasters.sources(spec):
            if is_other_layer(name):
                self._other_layers.append(Path(name).name)
                continue
            try:
                self._tiles.append(open_tile(file, name))
            except SiteError:
                if is_required:
                    raise
                skipped.append(Path(name).name)
        if len(self._tiles) + len(self._other_layers) == count:
            raise SiteError("it holds no elevation model")
        if skipped:
            self.findings.append(
                f"not read, as they are not elevation models or are damaged: {', '.join(skipped[:20])}"
            )

    def ground_m(self, lat_deg: float, lon_deg: float) -> float:
        """In the model's own datum. Over the sea it may be the sea bed."""
        heights = self._along(lat_deg, lon_deg, np.zeros(1), 1.0, np.zeros(1))
        if not heights.is_covered.all():
            raise SiteError(
                f"{lat_deg:.5f},{lon_deg:.5f} lies outside the elevation model; give the tile that holds it"
            )
        if np.isnan(heights.values_m).any():
            raise SiteError(
                f"the elevation model has a void at {lat_deg:.5f},{lon_deg:.5f}; use one without"
            )
        return float(heights.values_m.item())

    def _disagreement(self, lat_deg: float, lon_deg: float) -> Findings:
        """Files that overlap at a place should give much the same height there, or one is not what it seems."""
        heights_m: dict[float, str] = {}
        for tile, columns, rows in self._near(lat_deg, lon_deg, np.zeros(1), 1.0):
            if _is_inside(tile, columns[0, :1], rows[0, :1]).all():
                height_m = sample_m(tile, columns[0, :1], rows[0, :1], {}).item()
                heights_m |= (
                    {} if np.isnan(height_m) else {max(height_m, 0.0): Path(tile.name).name}
                )
        if not heights_m or max(heights_m) - min(heights_m) <= _DISAGREEMENT_M:
            return {}
        both = " and ".join(
            f"{heights_m[own]} {own:.0f} m" for own in (min(heights_m), max(heights_m))
        )
        return {
            f"two files disagree on the ground here, {both}; give only those that hold heights": Effect.UNKNOWN
        }

    def skyline(self, lat_deg: float, lon_deg: float, eye_m: float, range_m: float) -> Skyline:
        """From an eye at this height in the model's datum. The Earth curves; the air does not refract."""
        distances_m = _steps_m(self._spacing_m(lat_deg, lon_deg, range_m) / 3, range_m)
        heights = self._along(lat_deg, lon_deg, AZIMUTHS_DEG, range_m, distances_m)
        findings = heights.findings | self._disagreement(lat_deg, lon_deg)
        angles_deg = _highest_angles_deg(heights.values_m - eye_m, distances_m)
        if eye_m >= 0:
            over_water_deg = _highest_angles_deg(
                np.maximum(heights.values_m, 0) - eye_m, distances_m
            )
            if (is_raised := over_water_deg - angles_deg > _NOTICEABLE_DEG).any():
                remark = f"the ground below sea level at azimuths {_spans(is_raised)} is taken as sea bed, under water"
                findings[remark] = Effect.NONE
                angles_deg = over_water_deg
        findings |= _missing_data(heights, distances_m)
        return Skyline(
            Horizon(tuple(zip(AZIMUTHS_DEG.tolist(), angles_deg.tolist(), strict=True))), findings
        )

    def _cells(
        self, tile: Tile, lat_deg: Floats, lon_deg: Floats, projected: dict[str, Any]
    ) -> tuple[Floats, Floats]:
        """Columns and rows of points on rays, with 0 at the first post. `projected` spares tiles repeating the work."""
        from pyproj import CRS, Transformer

        if tile.crs not in self._projections:
            crs = CRS(tile.crs).to_2d()
            self._projections[tile.crs] = (
                crs.is_geographic,
                Transformer.from_crs("EPSG:4326", crs, always_xy=True),
            )
        is_geographic, transformer = self._projections[tile.crs]
        if tile.crs not in projected:
            x, y = np.nan_to_num(transformer.transform(lon_deg, lat_deg), posinf=1e30, neginf=-1e30)
            projected[tile.crs] = np.unwrap(x, period=360) if is_geographic else x, y
        x, y = projected[tile.crs]
        if is_geographic:  # across the date line
            to_place = ~tile.to_cell
            middle = to_place.a * tile.shape[1] / 2 + to_place.b * tile.shape[0] / 2 + to_place.c
            x = x + 360 * round((middle - x[0, 0]) / 360)
        a, b, c, d, e, f = tile.to_cell[:6]
        return a * x + b * y + c - 0.5, d * x + e * y + f - 0.5

    def _near(
        self, lat_deg: float, lon_deg: float, azimuths_deg: Floats, range_m: float
    ) -> list[tuple[Tile, Floats, Floats]]:
        """The tiles that the rays may touch, with the columns and rows of their knots."""
        azimuths, distances = np.meshgrid(
            azimuths_deg, np.linspace(0, range_m, _KNOTS + 1), indexing="ij"
        )
        lons, lats, _ = ellipsoid().fwd(
            np.full(azimuths.shape, lon_deg), np.full(azimuths.shape, lat_deg), azimuths, distances
        )
        near = []
        projected = dict[str, Any]()
        for tile in self._tiles:
            columns, rows = self._cells(tile, lats, lons, projected)
            if (
                columns.max() >= -0.5
                and rows.max() >= -0.5
                and columns.min() <= tile.shape[1]
                and rows.min() <= tile.shape[0]
            ):
                near.append((tile, columns, rows))
        return near

    def _spacing_m(self, lat_deg: float, lon_deg: float, range_m: float) -> float:
        """The least distance between posts on the ground."""
        near = self._near(lat_deg, lon_deg, AZIMUTHS_DEG[::15], range_m)
        cells = (
            np.hypot(columns[:, 1] - columns[:, 0], rows[:, 1] - rows[:, 0]).max()
            for _, columns, rows in near
        )
        return float(range_m / _KNOTS / max(cells, default=1.0))

    def _along(
        self,
        lat_deg: float,
        lon_deg: float,
        azimuths_deg: Floats,
        range_m: float,
        distances_m: Floats,
    ) -> _Heights:
        shape = len(azimuths_deg), len(distances_m)
        heights = _Heights(np.full(shape, np.nan), np.zeros(shape, bool))
        knot = np.minimum((distances_m / range_m * _KNOTS).astype(int), _KNOTS - 1)
        share = distances_m / range_m * _KNOTS - knot
        for tile, *knots in self._near(lat_deg, lon_deg, azimuths_deg, range_m):
            columns, rows = (cells[:, knot] + np.diff(cells)[:, knot] * share for cells in knots)
            is_inside = _is_inside(tile, columns, rows)
            if (is_needed := is_inside & np.isnan(heights.values_m)).any():
                try:
                    heights.values_m[is_needed] = sample_m(
                        tile, columns[is_needed], rows[is_needed], heights.findings
                    )
                except SiteError as error:
                    raise SiteError(f"{tile.file.name}: {error}") from None
                self.used[tile.file] = None
            heights.is_covered |= is_inside
        return heights


def _steps_m(least_m: float, range_m: float) -> Floats:
    distances_m = [max(least_m, 0.5)]
    while distances_m[-1] < range_m:
        distances_m.append(distances_m[-1] + max(least_m, 0.5, distances_m[-1] * _FINEST_SHARE))
    return np.minimum(distances_m, range_m)


def _is_inside(tile: Tile, columns: Floats, rows: Floats) -> NDArray[np.bool_]:
    return np.asarray(
        (columns >= -0.5)
        & (rows >= -0.5)
        & (columns <= tile.shape[1] - 0.5)
        & (rows <= tile.shape[0] - 0.5)
    )


def _highest_angles_deg(above_eye_m: Floats, distances_m: Floats) -> Floats:
    """Along each ray. The Earth's curve lowers the ground at a distance d by d^2 / 2R."""
    slopes = (above_eye_m - distances_m**2 / (2 * _EARTH_RADIUS_M)) / distances_m
    angles_deg = np.degrees(np.arctan(np.nan_to_num(np.fmax.reduce(slopes, axis=1))))
    return np.asarray(np.maximum(angles_deg, LOWEST_HORIZON_DEG).round(4))


def _missing_data(heights: _Heights, distances_m: Floats) -> Findings:
    findings = {}
    if (is_short := np.asarray(~heights.is_covered.all(1))).any():
        nearest_m = distances_m[(~heights.is_covered).any(0).argmax()]
        findings[
            f"the range leaves the data at azimuths {_spans(is_short)}, the nearest after {nearest_m / 1000:.1f} km, "
            "so the skyline there may be too low; add the missing tiles, or shorten the terrain range"
        ] = Effect.TOO_LOW
    voids_m = (np.isnan(heights.values_m) & heights.is_covered) @ np.diff(distances_m, prepend=0)
    if voids_m.any():
        is_wide = voids_m.max() > min(_WIDE_VOID_M, _WIDE_VOID_SHARE * distances_m[-1])
        findings[
            f"data is missing: voids at azimuths {_spans(voids_m > 0)} block nothing, so the skyline may be too low"
        ] = Effect.TOO_LOW if is_wide else Effect.NONE
    return findings


def _spans(marked: NDArray[np.bool_]) -> str:
    """Whole degrees as 3, 10 to 45."""
    spans = []
    for is_marked, run in groupby(range(len(marked)), key=marked.__getitem__):
        if is_marked:
            first, *rest = run
            spans.append(f"{first} to {rest[-1]}" if rest else str(first))
    return ", ".join(spans)
