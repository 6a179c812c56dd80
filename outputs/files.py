"""Write beside the target and rename, so that a failed or killed run leaves an older file whole."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from outputs.errors import OutputError

_DRAFT = ".draft-"
_LOCK = ".lock"
_CLAIMED = ".claimed-by-gnss"


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a place that cannot be written, or that is one of the inputs."""
    try:
        if path.exists():
            if not path.is_file():
                raise OutputError(f"{path}: this is a folder or a device; give a file's name")
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise OutputError(
                    f"{path}: this is an input, and inputs are never overwritten; choose another name"
                )
            if not os.access(path, os.W_OK):
                raise OutputError(f"{path}: this file is read-only; choose another name")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except FileNotFoundError:
        raise OutputError(
            f"{path}: it cannot be written, as its folder does not exist or takes no files"
        ) from None
    except OSError as error:
        raise OutputError(
            f"{path}: it cannot be written ({error.strerror}); choose another place"
        ) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM until the end. Raised inside xarray's lock, they would leave it held for ever."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    handlers = {number: handler for number, handler in handlers.items() if callable(handler)}
    for number in handlers:
        signal.signal(number, lambda number, _: held.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


def _sweep_drafts(folder: Path) -> None:
    """Remove what killed runs left. A living run holds its draft's lock."""
    for draft in folder.glob(f"{_DRAFT}*"):
        with suppress(OSError, NotImplementedError):  # such as a lock that is held
            if (draft / _CLAIMED).exists():
                with FileLock(draft / _LOCK, timeout=0):
                    pass
                shutil.rmtree(draft)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft with the target's name, in a hidden folder beside it. It replaces the target if all goes well."""
    check_target(path)
    target = path.resolve()
    _sweep_drafts(target.parent)
    try:
        with ExitStack() as stack:
            folder = Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix=_DRAFT, dir=target.parent))
            )
            with suppress(OSError, NotImplementedError):  # some network drives have no locks
                stack.enter_context(FileLock(folder / _LOCK, timeout=0))
                (folder / _CLAIMED).touch()
            yield (draft := folder / path.name)
            with draft.open("rb+") as file:
                os.fsync(file.fileno())  # a full disk may show only now
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF and GDAL report a full disk as the latter
        raise OutputError(
            f"{path}: it could not be written ({error}); any older file is untouched"
        ) from None
