"""Elevation models on the local disk. No file can make GDAL read from anywhere else."""

import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

from sites import gsi
from sites.errors import SiteError

MAX_FILES = 50_000
_DRIVERS = [  # those whose data lies in the file or beside it; a mosaic (VRT) is checked part by part
    "GTiff", "SRTMHGT", "DTED", "AAIGrid", "GRASSASCIIGrid", "USGSDEM", "EHdr", "ENVI", "HFA", "AIG", "netCDF", "GPKG",
    "XYZ", "GSAG", "GSBG", "GS7BG", "BT", "SAGA", "RST", "JP2OpenJPEG", "PNG", "JDEM", "ZMap", "Terragen",
]  # fmt: skip
_COMPANIONS = (
    ".xml", ".ovr", ".msk", ".prj", ".tfw", ".pgw", ".wld", ".hdr", ".qml", ".txt", ".md", ".pdf", ".json", ".tsv",
)  # fmt: skip
_GSI_NAME = re.compile(r"FG-GML-.*DEM.*\.xml", re.IGNORECASE)
_CLOSED = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GDAL_VRT_ENABLE_PYTHON": "NO"}
_MOSAIC_PARTS = {"SimpleSource", "ComplexSource", "AveragedSource"}
_NOT_LOCAL = "only local files are read, so download the data and give its files"
_DEEPEST = 4


class MosaicPart(NamedTuple):
    file: Path
    cells: (
        tuple[float, ...] | None
    )  # the column, row, width and height that it fills; None for the whole mosaic
    is_rescaled: bool  # the mosaic multiplies its values by a factor of its own


def _is_companion(name: str) -> bool:
    return name.lower().endswith(("/", *_COMPANIONS)) and not _GSI_NAME.search(name)


def _is_mosaic(path: Path) -> bool:
    with path.open("rb") as file:
        return b"<VRTDataset" in file.read(4096)


def _check_companions(path: Path) -> None:
    """GDAL opens these unasked, with any driver."""
    for ending in (".ovr", ".msk", ".OVR", ".MSK"):
        if (companion := Path(f"{path}{ending}")).is_file():
            with companion.open("rb") as file:
                if file.read(2) not in (b"II", b"MM") or _is_mosaic(companion):
                    raise SiteError(f"{companion.name} is not a TIFF; {_NOT_LOCAL}")
    if (
        notes := Path(f"{path}.aux.xml")
    ).is_file() and b"OVERVIEW_FILE" in notes.read_bytes().upper():
        raise SiteError(f"{notes.name} points to another file; {_NOT_LOCAL}")


def mosaic_parts(path: Path, depth: int = 0) -> list[MosaicPart]:
    """The files that a VRT draws on, each checked to be a local raster; none for any other file."""
    from defusedxml import DefusedXmlException, ElementTree

    _check_companions(path)
    if not _is_mosaic(path):
        return []
    try:
        root = ElementTree.parse(path).getroot()
    except (DefusedXmlException, ParseError):
        raise SiteError("this mosaic's XML is corrupt, or declares entities") from None
    names = [
        element
        for element in root.iter()
        if element.tag.lower() in ("sourcefilename", "sourcedataset")
    ]
    plain = [
        element
        for part in root.iter()
        if part.tag in _MOSAIC_PARTS
        for element in part.findall("SourceFilename")
    ]
    keys = {key.lower() for element in root.iter() for key in (element.tag, *element.attrib)}
    has_attribute = any(
        key.lower().startswith("source") for element in root.iter() for key in element.attrib
    )
    if (
        len(names) != len(plain)
        or has_attribute
        or keys & {"subclass", "openoptions"}
        or b"OVERVIEW_FILE" in path.read_bytes().upper()
        or depth > _DEEPEST
    ):
        raise SiteError(
            "only a plain mosaic, as gdalbuildvrt makes, is read; convert this one with gdal_translate"
        )
    parts = []
    inner: dict[Path, list[MosaicPart]] = {}
    for source in (source for source in root.iter() if source.tag in _MOSAIC_PARTS):
        for element in source.findall("SourceFilename"):
            name = element.text or ""
            file = path.parent / name if element.get("relativeToVRT") == "1" else Path(name)
            if _is_remote(name) or not file.is_file():
                raise SiteError(f"its part {name[:80]!r} is no file on this machine; {_NOT_LOCAL}")
            if file not in inner:
                inner[file] = mosaic_parts(file, depth + 1)
                with opened(str(file.absolute())):
                    pass
            is_rescaled = source.find("ScaleRatio") is not None
            cells = _destination(source.find("DstRect"))
            files = [own.file for own in inner[file]] or [file]
            parts += [MosaicPart(own, cells, is_rescaled) for own in files]
    return parts


def _destination(rectangle: Any) -> tuple[float, ...] | None:
    if rectangle is None:
        return None
    try:
        return tuple(float(rectangle.get(key, "")) for key in ("xOff", "yOff", "xSize", "ySize"))
    except ValueError:
        raise SiteError("a part of this mosaic has a DstRect that is not four numbers") from None


def _is_remote(name: str) -> bool:
    return name.startswith(("/vsi", "//", "\\\\")) or ":" in name[2:] or "<" in name


def sources(spec: str) -> Iterator[tuple[Path, str, bool]]:
    """For a file or folder: each file, what GDAL opens in it, and whether it must prove to be a raster."""
    path = Path(spec).absolute()
    if spec.startswith("/vsi") or not os.path.exists(path):
        raise SiteError(
            f"there is no such file; {_NOT_LOCAL}"
            if "/vsi" in spec or "://" in spec
            else "there is no such file; check the path"
        )
    files = [path]
    if path.is_dir():
        found = (
            file for file in path.rglob("*") if file.is_file() and not _is_companion(file.name)
        )
        files = sorted(
            file
            for file in found
            if not any(part.startswith(".") for part in file.relative_to(path).parts)
        )
    if len(files) > MAX_FILES:
        raise SiteError(f"it holds more than the limit of {MAX_FILES:,} files")
    for file in files:
        if not file.is_file():
            raise SiteError("this is a device, not a file")
        if file.suffix.lower() == ".zip" and zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                members = [name for name in archive.namelist() if not _is_companion(name)]
            yield from (
                (file, f"/vsizip/{{{file}}}/{name}", False)
                for name in members
                if "__MACOSX" not in name
            )
        elif file.suffix.lower() == ".gz":
            yield file, f"/vsigzip/{file}", file == path
        else:
            yield file, str(file), file == path


@contextmanager
def opened(name: str) -> Iterator[Any]:
    """A rasterio dataset. A mosaic must have been through `mosaic_parts`."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    drivers = ["VRT"] if os.path.isfile(name) and _is_mosaic(Path(name)) else _DRIVERS
    # The caller says so in its own words.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    try:
        if grid := _gsi_grid(name):
            yield from _in_memory(grid)
            return
        with rasterio.Env(**_CLOSED), rasterio.DatasetReader(name, driver=drivers) as raster:
            yield raster
    except RasterioError as error:
        cause = error.__cause__ or error
        raise SiteError(
            f"it is not an elevation model in a local format, or it is damaged ({cause})"
        ) from None


def read_start(name: str, most: int) -> bytes:
    """The first bytes of a file or of a zip's member, named as GDAL names them. Empty if there is no such thing."""
    try:
        if member := re.fullmatch(r"/vsizip/\{(.*)\}/(.*)", name):
            with zipfile.ZipFile(member[1]) as archive, archive.open(member[2]) as packed:
                return packed.read(most)
        with open(name, "rb") as file:
            return file.read(most)
    except (OSError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return b""


def _gsi_grid(name: str) -> gsi.GsiGrid | None:
    if name.lower().endswith(".xml") and gsi.is_gsi(read_start(name, 4096)):
        return gsi.read_gsi(read_start(name, gsi.MAX_BYTES))
    return None


def _in_memory(grid: gsi.GsiGrid) -> Iterator[Any]:
    """JGD2000 and JGD2011 lie within a few metres of WGS 84."""
    from rasterio import Affine, MemoryFile

    west, south, east, north = grid.bounds_deg
    rows, columns = grid.heights_m.shape
    to_place = Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north)
    with MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, 1, "EPSG:4326", to_place, "float32") as raster:
            raster.write(grid.heights_m, 1)
        with memory.open() as raster:
            yield raster
