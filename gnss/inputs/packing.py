"""Unpack gzip, bzip2, xz, zip and Unix .Z, recognised by content, without ever holding more than a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gnss.errors import InputError

_MOST_LAYERS = 3
_KMZ_EXTRAS = (
    ".png",
    ".jpg",
    ".jpeg",
    ".gif",
    ".bmp",
    ".svg",
    ".ico",
    ".tga",
    ".dae",
    ".txt",
    ".xsl",
)


class _FullError(Exception):
    pass


class _Bounded(io.BytesIO):
    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def write(self, chunk: Any) -> int:
        written = super().write(chunk)
        if self.tell() >= self._most:
            raise _FullError
        return written


def _unix_compress(packed: io.BytesIO, most: int) -> bytes:
    import ncompress

    content = _Bounded(most)
    with suppress(_FullError):
        ncompress.decompress(packed, content)
    return content.getvalue()


def _zip(packed: io.BytesIO, most: int) -> bytes:
    with zipfile.ZipFile(packed) as archive:
        names = [
            name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)
        ]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise InputError("this is a spreadsheet workbook or a document; save the sheet as CSV")
        # A KMZ keeps its pictures beside the KML.
        maps = [name for name in names if name.lower().endswith(".kml")]
        if maps and all(name.lower().endswith((".kml", *_KMZ_EXTRAS)) for name in names):
            names = maps
        if len(names) != 1:
            raise InputError(
                f"this ZIP archive holds {len(names)} files; unpack it, and give the one that is meant"
            )
        with archive.open(names[0]) as member:
            return member.read(most)


_PACKINGS: dict[str, tuple[bytes, Callable[[io.BytesIO, int], bytes]]] = {
    "gzip": (rb"\x1f\x8b", lambda packed, most: gzip.GzipFile(fileobj=packed).read(most)),
    "bzip2": (rb"BZh[1-9]1AY", lambda packed, most: bz2.BZ2File(packed).read(most)),
    "xz": (rb"\xfd7zXZ", lambda packed, most: lzma.LZMAFile(packed).read(most)),  # noqa: SIM115  (in memory)
    "zip": (rb"PK\x03\x04", _zip),
    "Unix .Z": (rb"\x1f\x9d", _unix_compress),
}
_FAULTS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def unpacked(content: bytes, limit: int) -> bytes:
    """The content itself if it is not packed. It stops soon after `limit` bytes, for the caller to refuse."""
    for _ in range(_MOST_LAYERS):
        name = next(
            (name for name, (mark, _) in _PACKINGS.items() if re.match(mark, content)), None
        )
        if name is None or len(content) > limit:
            break
        try:
            content = _PACKINGS[name][1](io.BytesIO(content), limit + 1)
        except InputError:
            raise
        except _FAULTS:
            raise InputError(
                f"the {name} data is corrupt, encrypted or cut short; get the file again"
            ) from None
    return content
