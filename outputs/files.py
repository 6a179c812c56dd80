"""Write beside the target and rename, so that a failed or killed run leaves an older file whole."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from outputs.errors import OutputError


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    try:
        if path.exists():
            if not path.is_file():
                raise OutputError(f"{path}: this is a folder or a device; give a file's name")
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise OutputError(f"{path}: this is an input, and inputs are never overwritten; choose another name")
            if not os.access(path, os.W_OK):
                raise OutputError(f"{path}: this file is read-only; choose another name")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except FileNotFoundError:
        raise OutputError(f"{path}: it cannot be written, as its folder does not exist or takes no files") from None
    except OSError as error:
        raise OutputError(f"{path}: it cannot be written ({error.strerror}); choose another place") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft with the target's name, in a hidden folder beside it. It replaces the target if all goes well."""
    check_target(path)
    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=target.parent) as folder:
            yield (draft := Path(folder) / path.name)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF and GDAL report a full disk as the latter
        raise OutputError(f"{path}: it could not be written ({error}); any older file is untouched") from None
