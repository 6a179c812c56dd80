"""Download the tiles of the Copernicus GLO-90 elevation model that lie around some sites.

Open sea has no tile. Only the service's own list can say that a square is sea: a download that fails is an error. A
square of sea is stored as a tile of zeros, so that a skyline can tell it from one that was never fetched.
"""

import re
import warnings
from typing import Any

import numpy as np

from gnss.errors import InputError, blaming
from gnss.inputs import cache
from gnss.inputs.notes import Notes
from gnss.inputs.settings import validated
from gnss.sky.places import form_receivers
from gnss.sky.study import GeometryStudy
from gnss.transfer import download, make_cache
from outputs.files import replacing
from outputs.geography import land_share
from outputs.rows import Row
from sites.copernicus import CREDIT, Square, squares_around

_HOST = "https://copernicus-dem-90m.s3.amazonaws.com"
_MOST_TILES = 400  # of about 5 MB each
_POSTS = 1200  # along a tile's side
_SURELY_LAND = 0.9  # of a square


def fetch_terrain(
    site: Any, range_km: float | None, base_url: str | None, timeout_s: float
) -> list[Row]:
    """A row for each square of one degree within range. Tiles that are at hand are not fetched again."""
    if not site:
        raise InputError(
            "name the sites whose terrain you want, as in gnss fetch terrain LOWI", "site"
        )
    with blaming():
        study = validated(
            GeometryStudy,
            {"site": site} | ({} if range_km is None else {"terrain_range": range_km}),
        )
        sites = form_receivers(study, Notes(is_quiet=True)).sites
    squares = sorted(
        {
            own
            for site in sites
            for own in squares_around(site.lat_deg, site.lon_deg, study.terrain_range)
        }
    )
    if len(squares) > _MOST_TILES:
        raise InputError(
            f"{len(squares):,} tiles are more than the limit of {_MOST_TILES} at once; give fewer sites"
        )
    base_url = (base_url or _HOST).rstrip("/")
    missing = [square for square in squares if not cache.tile(square.name)]
    if missing:
        make_cache(cache.terrain_folder())
        (cache.terrain_folder().parent / "terrain-credit.txt").write_text(CREDIT + "\n", "utf-8")
        listed = _listed(f"{base_url}/tileList.txt", timeout_s)
        failures = []
        for square in missing:
            try:
                with blaming(square.name):
                    _store(square, square.name in listed, base_url, timeout_s)
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError(
                f"{len(failures)} of {len(squares)} tiles could not be fetched, and are not taken for sea. "
                f"{failures[0]}. The others are kept, so try again"
            )
    return [_row(square, square in missing) for square in squares]


def _row(square: Square, is_new: bool) -> Row:
    path = cache.tile(square.name)
    assert path is not None
    is_sea = path.stem.endswith(cache.SEA)
    source = f"terrain {square.corner}{' (open sea)' if is_sea else ''}"
    return {
        "source": source,
        "downloaded": is_new and not is_sea,
        "used_by": "--terrain latest",
        "file": str(path),
    }


def _listed(url: str, timeout_s: float) -> set[str]:
    names = download(url, timeout_s).decode("utf-8-sig", "replace").split()
    if not names or not all(
        re.fullmatch(r"Copernicus_DSM_COG_30_[NS]\d\d_00_[EW]\d{3}_00_DEM/?", name)
        for name in names
    ):
        raise InputError(
            f"what {url} sent is not a whole list of tiles, so land cannot be told from sea"
        )
    return {name.rstrip("/") for name in names}


def _store(square: Square, is_listed: bool, base_url: str, timeout_s: float) -> None:
    folder = cache.terrain_folder()
    if is_listed:
        content = download(f"{base_url}/{square.name}/{square.name}.tif", timeout_s)
        _check_tile(content, square)
        path = folder / f"{square.name}.tif"
    elif (
        land_share(
            np.array([square.south, square.south + 1.0]), np.array([square.west, square.west + 1.0])
        )
        > _SURELY_LAND
    ):
        raise InputError("the list of tiles lacks it, although it is land")
    else:
        content = _sea(square)
        path = folder / f"{square.name}{cache.SEA}.tif"
    with replacing(path) as draft:
        draft.write_bytes(content)


def _check_tile(content: bytes, square: Square) -> None:
    """Every height is read, so that a damaged tile is found now."""
    import rasterio
    from rasterio.warp import transform_bounds

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.MemoryFile(content) as memory,
            memory.open(driver="GTiff") as raster,
        ):
            west, south, east, north = transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
            for _, window in raster.block_windows(1):
                raster.read(1, window=window)
    except (rasterio.errors.RasterioError, ValueError, OSError):
        raise InputError("what was sent is not a whole GeoTIFF") from None
    if not (
        west < square.west + 0.9
        and east > square.west + 0.1
        and south < square.south + 0.9
        and north > square.south + 0.1
    ):
        raise InputError("what was sent is a tile of another place")


def _sea(square: Square) -> bytes:
    """It has posts on all four edges, so that it leaves no gap beside a real tile."""
    import rasterio

    step_deg = 1 / _POSTS
    transform = rasterio.Affine(
        step_deg, 0, square.west - step_deg / 2, 0, -step_deg, square.south + 1 + step_deg / 2
    )
    size = _POSTS + 1
    with rasterio.MemoryFile() as memory:
        with memory.open(
            "GTiff", size, size, 1, "EPSG:4326", transform, "int16", compress="deflate"
        ) as raster:
            raster.write(np.zeros((1, size, size), np.int16))
        return bytes(memory.getbuffer())
