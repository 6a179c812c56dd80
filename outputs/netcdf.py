"""Store a result as a netCDF file that follows the CF conventions, which GIS tools open, and load it again.

Each file states its format version, and one of a version that this release does not know is refused.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from outputs.errors import OutputError
from outputs.files import replacing, uninterrupted

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_LOCK = threading.Lock()
_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard", "dtype": "float64"}
_EXPORTS = (
    ".csv",
    ".tif",
    ".tiff",
    ".geojson",
    ".json",
    ".gpkg",
    ".html",
    ".htm",
    ".png",
    ".svg",
    ".pdf",
    ".toml",
)


@contextmanager
def _library() -> Iterator[None]:
    """The netCDF library serves one thread at a time, and must not be left half way."""
    with _LOCK, uninterrupted():
        yield


def check_extension(path: Path) -> None:
    """Refuse a name that promises another format."""
    if path.suffix.lower() in _EXPORTS:
        raise OutputError(
            f"{path}: a result is netCDF, so name it .nc; gnss export and gnss report convert it"
        )


def write_netcdf(result: "xr.Dataset", path: Path) -> None:
    """An older file is replaced only once the new one is whole."""
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in result.variables.items():
        if variable.dtype.kind == "M":
            encoding[name] = _TIME | {"_FillValue": None}
        elif variable.dtype.kind in "OUT":
            # CF has no text coordinates.
            encoding[name] = {
                "dtype": "S1",
                "char_dim_name": f"{name}_length",
            }
        elif name in result.coords and name not in ("course", "glide_angle"):
            encoding[name] = {"_FillValue": None}
    with replacing(path) as draft, _library():
        _with_band_keys(result.drop_encoding()).to_netcdf(
            draft, engine="netcdf4", encoding=encoding
        )


def _with_band_keys(result: "xr.Dataset") -> "xr.Dataset":
    """GDAL numbers the bands along a dimension of names, so each raster says what the numbers mean."""
    result = result.copy()
    for raster in (
        array for array in result.variables.values() if array.dims[-2:] == ("lat", "lon")
    ):
        for dim in ("almanac", "model"):
            raster.attrs.pop(f"{dim}_numbers", None)
            if dim in raster.dims:
                names = (f"{number}: {name}" for number, name in enumerate(result[dim].values, 1))
                raster.attrs[f"{dim}_numbers"] = "; ".join(names)
    return result


def is_netcdf(path: Path) -> bool:
    """By its first bytes."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02")
    except OSError:
        return False


def _open(path: Path) -> "xr.Dataset":
    import xarray as xr

    if not path.exists():
        raise OutputError("there is no such file; check the path")
    try:
        result = xr.open_dataset(path.absolute(), engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError):
        raise OutputError("this is not a netCDF result, or it is cut short") from None
    try:
        check_result(result)
    except OutputError:
        result.close()
        raise
    return result


def check_result(result: "xr.Dataset") -> None:
    """Refuse a dataset that is not a result in a format that this release reads."""
    if not {"format_version", "kind", "study", "inputs"} <= result.attrs.keys():
        raise OutputError("this is not a gnss-reliability result, or it has lost its attributes")
    if str(version := result.attrs["format_version"]) != str(FORMAT_VERSION):
        raise OutputError(
            f"it has format version {version}, and this release reads {FORMAT_VERSION}; upgrade"
        )


def read_attributes(path: Path) -> dict[str, Any]:
    """A result's attributes, without loading its arrays."""
    with _library(), _open(path) as result:
        return dict(result.attrs)


def read_netcdf(path: Path) -> "xr.Dataset":
    """A whole result, in memory."""
    with _library(), _open(path) as result:
        try:
            return result.load()
        except (OSError, RuntimeError):
            raise OutputError("the file is damaged or cut short") from None


def with_site_dimension(result: "xr.Dataset") -> "xr.Dataset":
    """Undo the loss of `site` as a dimension, as after `result.sel(site="RJSS/27")`."""
    if "site" not in result.coords or "site" in result.dims:
        return result
    own = [
        name
        for name in (
            "lat",
            "lon",
            "site_height",
            "course",
            "approach",
            "glide_angle",
            "station_distance",
            "station_height",
        )
        if name in result.coords
    ]
    return result.reset_coords(own).expand_dims("site").transpose(..., "site").set_coords(own)


def cell_size_deg(grid: "xr.Dataset") -> list[float]:
    """In latitude and longitude. A grid that was thinned out has larger cells than its `crs` says."""
    step = float(grid["crs"].attrs["GeoTransform"].split()[1])
    axes = grid["lat"].values, grid["lon"].values
    return [
        float(axis.max() - axis.min()) / (len(axis) - 1) if len(axis) > 1 else step for axis in axes
    ]


def ionospheric_grid(result: "xr.Dataset") -> "xr.Dataset":
    """A real service's `givei` as a result on a grid of its own, for maps and exports."""
    import xarray as xr

    givei = result["givei"].reset_coords(drop=True).rename(igp_lat="lat", igp_lon="lon")
    if "model" in givei.dims:
        givei = givei.dropna("model", how="all")
    crs = xr.Variable((), 0, {"GeoTransform": "0 5 0 0 0 -5"})
    return xr.Dataset({"givei": givei, "crs": crs}, attrs=result.attrs)
