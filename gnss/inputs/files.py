"""A file to text, however it was compressed, encoded and ended."""

import codecs
import os
import re
from pathlib import Path

from gnss.errors import InputError
from gnss.inputs.packing import unpacked

MAX_BYTES = 100_000_000
MAX_FILES = 20_000  # in a folder
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save the sheet as CSV",
    b"\x89HDF": "this is a netCDF file, where a text file is needed",
}
_STRAY = re.compile(r"[\udc80-\udcff]")
_JAPANESE = re.compile(
    r"[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2}|[\uff66-\uff9f]{3}|\d[\u00b0\u2032\u5ea6]"
)


class NotTextError(InputError):
    """The file is not text at all."""


def files_in(path: str | Path, noun: str) -> list[tuple[Path, bool]]:
    """A file, or every file in a folder but the hidden ones; and of each, whether the user named it."""
    path = Path(path)
    if not os.path.isdir(path):
        return [(path, True)]
    files = []
    for file in path.rglob("*"):
        if file.is_file() and not any(
            part.startswith(".") for part in file.relative_to(path).parts
        ):
            files.append((file, False))
            if len(files) > MAX_FILES:
                raise InputError(f"{path}: it holds more than the limit of {MAX_FILES} files")
    if not files:
        raise InputError(f"{path}: the folder holds no {noun}")
    return sorted(files)


def read_bytes(path: Path) -> bytes:
    """The file as it is stored, under the size limit."""
    try:
        with path.open("rb") as file:
            return _within_limit(file.read(MAX_BYTES + 1))
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({getattr(error, 'strerror', error)})") from None


def _within_limit(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise InputError(
            f"it holds more than the limit of {MAX_BYTES // 10**6} MB; cut it to the part needed"
        )
    return content


def unpack(content: bytes) -> bytes:
    """What a packed file holds, under the same limit as any other."""
    return _within_limit(unpacked(content, MAX_BYTES))


def to_text(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text with plain line ends, and the name of its encoding if that had to be guessed."""
    content = unpack(content)
    for start, reason in _NOT_TEXT.items():
        if content.startswith(start):
            raise NotTextError(reason)
    text, guess = _decode(content, encoding)
    text = (
        text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )
    text = text.replace("\xa0", " ").rstrip("\0\x1a")
    if "\0" in text:
        raise NotTextError("this is binary data or a damaged file, not text")
    return text, guess


def _decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    known = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    even = content[:2000:2].count(0)
    odd = content[1:2000:2].count(0)
    if not known and abs(even - odd) > len(content[:2000]) / 8:
        known = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return content.decode(known or encoding or "utf-8"), ""
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding; try utf-8, cp1252 or cp932") from None
    except UnicodeError:
        if known or encoding:
            raise InputError(f"it is cut short, or is not {known or encoding} text") from None
    mixed = content.decode("utf-8", "surrogateescape")
    if len(_STRAY.findall(mixed)) * 2 <= len(re.findall(r"[^\x00-\x7f\udc80-\udcff]", mixed)) - 1:
        repaired = _STRAY.sub(
            lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace"), mixed
        )
        return repaired, "UTF-8 with a few Windows-1252 letters"
    try:
        if _JAPANESE.search(japanese := content.decode("cp932")):
            return japanese, "Shift-JIS"
    except UnicodeError:
        pass
    return content.decode("cp1252", "replace"), "Windows-1252"
