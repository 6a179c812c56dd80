"""Files that were sent to the page. They are the only ones that a request can name."""

import hashlib
import io
import re
import threading
import zipfile
import zlib
from pathlib import Path

from gnss.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_TOTAL_BYTES = 2_000_000_000
MAX_FILES = 1000
_LONGEST_NAME = 200
_HASH_DIGITS = 12
_HEAD_BYTES = 4096
_TERRAIN_STARTS = {  # formats that cannot point to another file
    r".*\.tiff?": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    r".*\.dt[012]": (b"UHL", b"VOL", b"HDR"),
}


def base_name(path: str) -> str:
    """Without the folders of any system."""
    return re.split(r"[/\\]", path)[-1]


class Uploads:
    """A file's token is HASH/NAME, so it means the same content in every run of the server."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._paths: dict[str, Path] = {}
        self._bytes = 0
        self._lock = threading.Lock()

    def add(self, name: str, content: bytes) -> str:
        """Returns its token."""
        name = re.sub(r'[\x00-\x1f\x7f<>:"|?*,{}]|^[-.~ ]|[. ]$', "_", base_name(name))
        if not name or len(name.encode()) > _LONGEST_NAME:
            raise InputError(f"a file needs a name of at most {_LONGEST_NAME} bytes")
        token = f"{hashlib.sha256(content).hexdigest()[:_HASH_DIGITS]}/{name}"
        with self._lock:
            if token in self._paths:
                return token
            if self._bytes + len(content) > MAX_TOTAL_BYTES or len(self._paths) >= MAX_FILES:
                raise InputError(
                    f"uploads are limited to {MAX_FILES:,} files and {MAX_TOTAL_BYTES / 1e9:g} GB in all; "
                    "start the page again to clear them"
                )
            path = self.folder / token
            try:
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(content)
            except OSError as error:
                raise InputError(f"{name} could not be stored ({error.strerror})") from None
            self._paths[token] = path
            self._bytes += len(content)
        return token

    def find(self, token: str) -> Path | None:
        """A bare name, as a study has it, will do if just one upload has it."""
        named = [path for path in list(self._paths.values()) if path.name == token]
        return named[0] if len(named) == 1 else self._paths.get(token)

    def without_folders(self, text: str) -> str:
        """With each upload's path cut to its name."""
        return re.sub(rf"{re.escape(str(self.folder))}[/\\]\w+[/\\]", "", text)


def check_terrain(path: Path) -> None:
    """Other formats, such as a mosaic, can make GDAL read files that were not uploaded."""
    if path.suffix.lower() != ".zip":
        with path.open("rb") as file:
            heads = [(path.name, file.read(_HEAD_BYTES))]
    else:
        try:
            with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
                members = [member for member in archive.infolist() if not member.is_dir()]
                heads = [
                    (member.filename, archive.open(member).read(_HEAD_BYTES)) for member in members
                ]
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
            raise InputError(f"{path.name} is not a zip file that can be read", "terrain") from None
    for name, head in heads:
        if ".." in name or not _is_plain_terrain(name.lower(), head):
            raise InputError(
                f"{name} is not GeoTIFF, SRTM .hgt or DTED, which are all that the page takes; "
                "gnss run --terrain reads others",
                "terrain",
            )


def _is_plain_terrain(name: str, head: bytes) -> bool:
    if b"<vrtdataset" in head.lower():
        return False
    if name.endswith(".hgt"):  # it has no header, so its first bytes must be a height or a void
        first_m = int.from_bytes(head[:2], "big", signed=True)
        return -1000 < first_m < 9000 or first_m == -(2**15)
    return any(
        re.fullmatch(pattern, name) and head.startswith(starts)
        for pattern, starts in _TERRAIN_STARTS.items()
    )
