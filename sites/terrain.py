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
from sites.geodesy import FOOT_M, Floats, ellipsoid
from sites.points import LOWEST_HORIZON_DEG, Horizon

AZIMUTHS_DEG = np.arange(360.0)
MAX_WINDOW_CELLS = 1_000_000_000
_EARTH_RADIUS_M = 6_371_000.0
_KNOTS = 40  # along a ray, at which it is projected exactly
_FINEST_SHARE = 1 / 1500  # of the distance: a finer step could not change an angle
_STRIP_CELLS = 8_000_000
_POSSIBLE_M = (-500.0, 9000.0)
_VOID_BEYOND = (-1700.0, 30_000.0)  # in any unit
_CLIFF_M = 200.0  # from exactly 0 to this in one cell is no coast


@dataclass(frozen=True)
class _Tile:
    file: Path
    name: str  # as GDAL opens it
    crs: str
    to_cell: Any  # the affine map from its coordinates to column and row
    shape: tuple[int, int]


@dataclass
class Skyline:
    horizon: Horizon
    findings: list[str]


@dataclass
class _Heights:
    """Along each ray; NaN where there is none."""

    values_m: Floats
    is_covered: NDArray[np.bool_]
    findings: dict[str, None] = field(default_factory=dict)


class Terrain:
    """Where tiles overlap, the first given stands. Only the window around a place is ever read."""

    def __init__(self, specs: Iterable[str]) -> None:
        self.used: dict[Path, None] = {}  # the files that have given a height
        self.findings: list[str] = []
        self._tiles: list[_Tile] = []
        self._projections: dict[str, Any] = {}
        for spec in specs:
            try:
                self._add(spec)
            except (SiteError, OSError) as error:
                raise SiteError(f"{spec}: {error}") from None

    def _add(self, spec: str) -> None:
        count, skipped = len(self._tiles), []
        for file, name, is_required in rasters.sources(spec):
            try:
                rasters.mosaic_parts(file)
                with rasters.opened(name) as raster:
                    if raster.crs is None or raster.transform.is_identity or not raster.count:
                        raise SiteError(
                            "it has no coordinate system or position; assign them with gdal_translate"
                        )
                    self._tiles.append(
                        _Tile(file, name, raster.crs.to_wkt(), ~raster.transform, raster.shape)
                    )
            except SiteError:
                if is_required:
                    raise
                skipped.append(Path(name).name)
        if len(self._tiles) == count:
            raise SiteError("it holds no elevation model")
        if skipped:
            self.findings.append(
                f"not read, as they are not elevation models or are damaged: {', '.join(skipped[:20])}"
            )

    def ground_m(self, lat_deg: float, lon_deg: float) -> float:
        """In the model's own datum."""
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

    def skyline(self, lat_deg: float, lon_deg: float, eye_m: float, range_m: float) -> Skyline:
        """From an eye at this height in the model's datum. The Earth curves; the air does not refract."""
        distances_m = _steps_m(self._spacing_m(lat_deg, lon_deg, range_m) / 3, range_m)
        heights = self._along(lat_deg, lon_deg, AZIMUTHS_DEG, range_m, distances_m)
        slopes = (heights.values_m - eye_m - distances_m**2 / (2 * _EARTH_RADIUS_M)) / distances_m
        angles_deg = np.degrees(np.arctan(np.nan_to_num(np.fmax.reduce(slopes, axis=1))))
        angles_deg = np.maximum(angles_deg, LOWEST_HORIZON_DEG).round(4)
        findings = list(heights.findings)
        if (is_short := np.asarray(~heights.is_covered.all(1))).any():
            nearest_m = distances_m[(~heights.is_covered).any(0).argmax()]
            findings.append(
                f"the range leaves the data at azimuths {_spans(is_short)}, "
                f"the nearest after {nearest_m / 1000:.1f} km, "
                "so the skyline there may be too low; add the neighbouring tiles"
            )
        has_void = np.asarray((np.isnan(heights.values_m) & heights.is_covered).any(1))
        if has_void.any():
            findings.append(
                f"voids at azimuths {_spans(has_void)} block nothing, so the skyline there may be too low"
            )
        return Skyline(
            Horizon(tuple(zip(AZIMUTHS_DEG.tolist(), angles_deg.tolist(), strict=True))), findings
        )

    def _cells(
        self, tile: _Tile, lat_deg: Floats, lon_deg: Floats, projected: dict[str, Any]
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
    ) -> list[tuple[_Tile, Floats, Floats]]:
        """The tiles that the rays may touch, with the columns and rows of their knots."""
        azimuths, distances = np.meshgrid(
            azimuths_deg, np.linspace(0, range_m, _KNOTS + 1), indexing="ij"
        )
        lons, lats, _ = ellipsoid().fwd(
            np.full(azimuths.shape, lon_deg), np.full(azimuths.shape, lat_deg), azimuths, distances
        )
        near, projected = [], dict[str, Any]()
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
            is_inside = (
                (columns >= -0.5)
                & (rows >= -0.5)
                & (columns <= tile.shape[1] - 0.5)
                & (rows <= tile.shape[0] - 0.5)
            )
            if (is_needed := is_inside & np.isnan(heights.values_m)).any():
                try:
                    heights.values_m[is_needed] = _sample(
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


def _sample(tile: _Tile, columns: Floats, rows: Floats, findings: dict[str, None]) -> Floats:
    """Bilinear between posts, and level for the half cell beyond the outer ones."""
    columns, rows = np.clip(columns, 0, tile.shape[1] - 1), np.clip(rows, 0, tile.shape[0] - 1)
    left, top = columns.astype(int), rows.astype(int)
    first, stop = int(left.min()), min(int(left.max()) + 2, tile.shape[1])
    if (stop - first) * int(np.ptp(top)) > MAX_WINDOW_CELLS:
        raise SiteError(
            f"the range spans more than {MAX_WINDOW_CELLS:,} of its cells; shorten it, or resample the model"
        )
    values_m, height = np.empty(len(rows)), max(_STRIP_CELLS // (stop - first), 1)
    with rasters.opened(tile.name) as raster:
        for start in range(int(top.min()), int(top.max()) + 1, height):
            own = (top >= start) & (top < start + height)
            window = (
                (start, min(start + height + 1, int(top.max()) + 2, tile.shape[0])),
                (first, stop),
            )
            posts = np.pad(
                _posts_m(raster, window, tile.file.name, findings), ((0, 1), (0, 1)), "edge"
            )
            row, column, south, east = (
                top[own] - start,
                left[own] - first,
                rows[own] - top[own],
                columns[own] - left[own],
            )
            upper = posts[row, column] * (1 - east) + posts[row, column + 1] * east
            lower = posts[row + 1, column] * (1 - east) + posts[row + 1, column + 1] * east
            values_m[own] = upper * (1 - south) + lower * south
    return values_m


def _posts_m(raster: Any, window: Any, name: str, findings: dict[str, None]) -> NDArray[np.float32]:
    """With NaN for voids. Whatever is suspect goes into the findings."""
    stored = raster.read(1, window=window, masked=True).astype(np.float32).filled(np.nan)
    posts = stored * np.float32(raster.scales[0]) + np.float32(raster.offsets[0])
    posts[(posts < _VOID_BEYOND[0]) | (posts > _VOID_BEYOND[1])] = np.nan
    unit, doubts = (raster.units[0] or "").lower(), []
    if unit.startswith("ft") or "foot" in unit or "feet" in unit:
        posts *= FOOT_M
        doubts.append("is in feet, which are converted to metres")
    elif not unit and raster.crs.is_projected and raster.crs.linear_units_factor[1] < 0.5:
        doubts.append(
            "is mapped in feet but names no unit of height, so its heights are taken as metres; are they feet?"
        )
    if raster.dtypes[0] in ("uint8", "int8") and raster.scales[0] == 1:
        doubts.append(
            "has 8-bit heights with no scale, as a picture has; they are taken as metres, and are probably far too low"
        )
    if ((posts < _POSSIBLE_M[0]) | (posts > _POSSIBLE_M[1])).any():
        doubts.append("has heights that no land has in metres; are they feet?")
    if ((posts[:, :-1] * posts[:, 1:] == 0) & (posts[:, :-1] + posts[:, 1:] > _CLIFF_M)).sum() > 10:
        doubts.append(
            "drops to exactly 0 from high ground; if 0 stands for no data, the skyline may be too low"
        )
    findings.update(dict.fromkeys(f"{name} {doubt}" for doubt in doubts))
    return np.asarray(posts)


def _spans(marked: NDArray[np.bool_]) -> str:
    """Whole degrees as 3, 10 to 45."""
    spans = []
    for is_marked, run in groupby(range(len(marked)), key=marked.__getitem__):
        if is_marked:
            first, *rest = run
            spans.append(f"{first} to {rest[-1]}" if rest else str(first))
    return ", ".join(spans)
