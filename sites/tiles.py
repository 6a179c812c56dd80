"""One file of an elevation model: where it lies, what its values mean, and its heights in metres."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sites import rasters
from sites.errors import SiteError
from sites.geodesy import FOOT_M, Floats

MAX_WINDOW_CELLS = 1_000_000_000
_STRIP_CELLS = 8_000_000
_LAND_M = (-500.0, 9000.0)
_EARTH_M = (-11_000.0, 30_000.0)  # beyond this a value is a void, even if it is in feet
_VOID_CODES = (-9999, -9998, -8888, -999)
_CLIFF_M = 200.0  # from exactly 0 to this in one cell is no coast
_UNITS_M = {
    r"m|met(er|re)s?": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
    r"(us|survey|international|intl)*(ft|foot|feet)(us|survey|international|intl)*": FOOT_M,
}
_DATUM_WORDS = re.compile(r"(above|over|asl|amsl|msl|egm|navd|\().*|^(height|elevation)s?( in)?")
# How Copernicus DEM, TanDEM-X, ASTER, NASADEM, ALOS and ArcticDEM name the layers that hold no heights.
_OTHER_LAYER = re.compile(
    r"[._-](edm|flm|hem|wbm|acm|src|ql|amp|am2|cov|com|lsm|wam|num|swb|err|msk|stk|att|matchtag|count|countmt|mad|"
    r"m(in|ax)date|browse|\w*mask|hillshade|shade|slope|aspect|uncertainty|tid)(\.[a-z0-9]+){0,2}$",
    re.IGNORECASE,
)


class Effect(Enum):
    """What a finding about the terrain can mean for the skyline."""

    NONE = auto()
    TOO_LOW = auto()
    UNKNOWN = auto()


Findings = dict[str, Effect]


@dataclass(frozen=True)
class Tile:
    file: Path
    name: str  # as GDAL opens it
    crs: str
    to_cell: Any  # the affine map from its coordinates to column and row
    shape: tuple[int, int]
    scale_m: float  # a height is the stored value times this, plus the offset
    offset_m: float
    filled: Floats | None  # of a mosaic, the column, row, width and height of each part
    findings: Findings  # to be reported if the tile is used


def is_other_layer(name: str) -> bool:
    """Whether a file's name marks it as a mask, an error layer or a picture that comes with an elevation model."""
    return bool(_OTHER_LAYER.search(name))


def open_tile(file: Path, name: str) -> Tile:
    """Read what a raster says of itself, but none of its heights."""
    parts = rasters.mosaic_parts(file)
    with rasters.opened(name) as raster:
        if raster.transform.is_identity or not raster.count:
            raise SiteError(
                "it has no coordinate system or position; assign them with gdal_translate"
            )
        remarks: Findings = {}
        crs = _coordinate_system(raster, remarks)
        unit_m = _unit_m(raster, name)
        scale = raster.scales[0]
        offset = raster.offsets[0]
        if parts and not any(part.is_rescaled for part in parts):
            own_unit_m, *own_scaling = _shared_by_parts(parts)
            unit_m = unit_m or own_unit_m
            if (scale, offset) == (1, 0):
                scale, offset = own_scaling
        if unit_m == FOOT_M:
            remarks["is in feet, which are converted to metres"] = Effect.NONE
        if (
            not unit_m
            and raster.crs
            and raster.crs.is_projected
            and raster.crs.linear_units_factor[1] < 0.5
        ):
            doubt = "is mapped in feet but names no unit of height, so its heights are taken as metres; are they feet?"
            remarks[doubt] = Effect.UNKNOWN
        if raster.dtypes[0] in ("uint8", "int8") and scale == 1:
            doubt = "has 8-bit heights with no scale, as a picture has; as metres they are probably far too low"
            remarks[doubt] = Effect.UNKNOWN
        rectangles = [part.cells for part in parts]
        return Tile(
            file,
            name,
            crs,
            ~raster.transform,
            raster.shape,
            scale * (unit_m or 1.0),
            offset * (unit_m or 1.0),
            np.array(rectangles) if parts and all(rectangles) else None,
            {f"{file.name} {remark}": effect for remark, effect in remarks.items()},
        )


def _coordinate_system(raster: Any, remarks: Findings) -> str:
    if raster.crs:
        return str(raster.crs.to_wkt())
    west, south, east, north = raster.bounds
    if (
        max(abs(south), abs(north)) > 90.5
        or max(abs(west), abs(east)) > 360.5
        or max(raster.res) > 0.25
    ):
        raise SiteError("it has no coordinate system; assign one with gdal_translate")
    remarks[
        "names no coordinate system; its coordinates can only be degrees, so it is taken as WGS 84"
    ] = Effect.NONE
    return "EPSG:4326"


def _unit_m(raster: Any, name: str) -> float:
    """From the band, else the vertical coordinate system, else an old ArcInfo .prj. It is 0 if none names a unit."""
    from pyproj import CRS

    axes = CRS(raster.crs.to_wkt()).axis_info[2:] if raster.crs else []
    sign = -1 if axes and axes[0].direction == "down" else 1
    projection = rasters.read_start(re.sub(r"\.\w+$", ".prj", name), 10_000).decode(
        "ascii", "replace"
    )
    z_units = re.search(r"^\s*zunits\s+(?!no\b)(\S+)", projection, re.IGNORECASE | re.MULTILINE)
    for unit in (raster.units[0], axes[0].unit_name if axes else "", z_units[1] if z_units else ""):
        spelled = re.sub(r"[\W_]", "", _DATUM_WORDS.sub("", (unit or "").lower()))
        if spelled in ("", "unknown", "unspecified", "none"):
            continue
        for pattern, unit_m in _UNITS_M.items():
            if re.fullmatch(pattern, spelled):
                return sign * unit_m
        raise SiteError(
            f"its values are in {unit[:40]!r}, which is not a known unit of height; convert them to metres"
        )
    return 0.0


def _shared_by_parts(parts: list[rasters.MosaicPart]) -> tuple[float, float, float]:
    """The unit, scale and offset of a mosaic's parts. A mosaic copies their stored values and forgets these."""
    meanings = {}
    for file in dict.fromkeys(part.file for part in parts):
        if is_other_layer(file.name):
            raise SiteError(
                f"its part {file.name} is a quality layer or a picture, not heights; build it without"
            )
        with rasters.opened(name := str(file.absolute())) as raster:
            meanings[file.name] = _unit_m(raster, name), raster.scales[0], raster.offsets[0]
    by_meaning = {(unit_m or 1.0, *rest): name for name, (unit_m, *rest) in meanings.items()}
    if len(by_meaning) > 1:
        differing = " and ".join(list(by_meaning.values())[:2])
        raise SiteError(
            f"its parts {differing} have different units of height; give the parts themselves"
        )
    return max(meanings.values())


def sample_m(tile: Tile, columns: Floats, rows: Floats, findings: Findings) -> Floats:
    """Heights that are bilinear between posts, and level for the half cell beyond the outer ones."""
    findings |= tile.findings
    columns = np.clip(columns, 0, tile.shape[1] - 1)
    rows = np.clip(rows, 0, tile.shape[0] - 1)
    left = columns.astype(int)
    top = rows.astype(int)
    first = int(left.min())
    stop = min(int(left.max()) + 2, tile.shape[1])
    if (stop - first) * int(np.ptp(top)) > MAX_WINDOW_CELLS:
        raise SiteError(
            f"the range spans more than {MAX_WINDOW_CELLS:,} of its cells; shorten it, or resample the model"
        )
    values_m = np.empty(len(rows))
    strip = max(_STRIP_CELLS // (stop - first), 1)
    with rasters.opened(tile.name) as raster:
        for start in range(int(top.min()), int(top.max()) + 1, strip):
            own = (top >= start) & (top < start + strip)
            window = (
                (start, min(start + strip + 1, int(top.max()) + 2, tile.shape[0])),
                (first, stop),
            )
            posts = np.pad(_posts_m(tile, raster, window, findings), ((0, 1), (0, 1)), "edge")
            row = top[own] - start
            column = left[own] - first
            south = rows[own] - top[own]
            east = columns[own] - left[own]
            upper = posts[row, column] * (1 - east) + posts[row, column + 1] * east
            lower = posts[row + 1, column] * (1 - east) + posts[row + 1, column + 1] * east
            values_m[own] = upper * (1 - south) + lower * south
    return values_m


def _posts_m(tile: Tile, raster: Any, window: Any, findings: Findings) -> NDArray[np.float32]:
    """With NaN for voids. Whatever is suspect goes into the findings."""
    stored = raster.read(1, window=window, masked=True).astype(np.float32).filled(np.nan)
    stored[np.isin(stored, (*_VOID_CODES, -32768, -32767, 32767, 65535))] = np.nan
    posts = stored * np.float32(tile.scale_m) + np.float32(tile.offset_m)
    posts[(posts < _EARTH_M[0]) | (posts > _EARTH_M[1])] = np.nan
    if tile.filled is not None:
        posts[~_is_filled(tile.filled, window)] = np.nan
    if (posts > _LAND_M[1]).any():
        findings[f"{tile.file.name} has heights that no land has in metres; are they feet?"] = (
            Effect.UNKNOWN
        )
    is_blank = (posts == 0) | (posts < _LAND_M[0])
    is_high = posts > _CLIFF_M
    cliffs = sum(
        int((blank[1:] & high[:-1]).sum() + (blank[:-1] & high[1:]).sum())
        for blank, high in ((is_blank, is_high), (is_blank.T, is_high.T))
    )
    if cliffs > 10:
        doubt = "drops to exactly 0 or far below from high ground; if data is missing there, the skyline may be too low"
        findings[f"{tile.file.name} {doubt}"] = Effect.TOO_LOW
    return np.asarray(posts)


def _is_filled(parts: Floats, window: Any) -> NDArray[np.bool_]:
    """Which cells of a window some part of a mosaic fills. GDAL gives 0 for the others."""
    (top, bottom), (left, right) = window
    is_filled = np.zeros((bottom - top, right - left), bool)
    edges = np.c_[parts[:, :2], parts[:, :2] + parts[:, 2:]] - (left, top, left, top)
    for west, north, east, south in np.clip(np.rint(edges), 0, 2**31).astype(int).tolist():
        is_filled[north:south, west:east] = True
    return is_filled
