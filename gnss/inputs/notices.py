"""Read outage notices from files and folders."""

from collections.abc import Iterable
from pathlib import Path

from almanacs.formats import nanu, nanu_summary, sof
from almanacs.outages import History, Notice, resolve
from almanacs.satellites import listing
from gnss.errors import InputError, blaming
from gnss.inputs.notes import Notes

MAX_FILES = 20_000


def read_outages(paths: Iterable[str], notes: Notes) -> History:
    """From files and folders."""
    notices: list[Notice] = []
    for file in (file for path in paths for file in _files(Path(path))):
        with blaming(file):
            text = notes.read(file)
            if not text.strip():
                raise InputError("the file is empty")
            if nanu_summary.is_summary(text):
                found, doubts = nanu_summary.read(text)
            else:
                found, doubts = (sof if "GPSISFILE" in text[:2000] else nanu).read(text), []
        notices += found
        for doubt in doubts:
            notes.warn(f"{file.name}: {doubt}")
    if not notices:
        raise InputError("the outage files hold no notice")
    if general := [str(notice.number) for notice in notices if notice.kind == "GENERAL"]:
        notes.warn(
            f"GENERAL notices are free text and are not applied, but can announce an outage; read {listing(general)}"
        )
    notes.assume(
        f"{len(notices)} outage notices were read, the newest numbered {max(notice.number for notice in notices)}; "
        "anything announced later is unknown. Unchecked: that an outage file's times are UTC, and which types "
        "are scheduled."
    )
    return History(notices, *resolve(notices))


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = []
    for file in path.rglob("*"):
        if file.is_file() and not any(
            part.startswith(".") for part in file.relative_to(path).parts
        ):
            files.append(file)
            if len(files) > MAX_FILES:
                raise InputError(f"{path}: it holds more than the limit of {MAX_FILES} files")
    if not files:
        raise InputError(f"{path}: the folder holds no notice")
    return sorted(files)
