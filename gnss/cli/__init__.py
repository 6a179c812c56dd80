"""The `gnss` command. Each command only parses, calls the API and prints."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from gnss.errors import InputError, StudyWarning


def _say(prefix: str, message: object) -> None:
    from outputs.tables import printable

    print(f"{prefix}: {printable(str(message))}", file=sys.stderr)


class _WithoutDask(PathFinder):
    """Finds modules as if Dask were not installed. Where it is, xarray takes most of a second to import it."""

    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_hidden = fullname in ("dask", "distributed")
        return None if is_hidden else super().find_spec(fullname, path, target)


def _own_the_process() -> None:
    """What only a command may do, not a library: handle signals, and trim the time to start and to exit."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    logging.getLogger("gnss").addHandler(logging.StreamHandler())
    logging.getLogger("gnss").setLevel(logging.INFO)
    gc.set_threshold(1_000_000)  # more than starting up creates
    atexit.register(gc.freeze)
    if "mc" in sys.argv:  # which runs the user's own code
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and we have our own
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        sys.meta_path[:] = [_WithoutDask if own is PathFinder else own for own in sys.meta_path]


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits 2 for bad input, and 130 when interrupted."""
    if arguments is None:
        _own_the_process()
    from gnss.cli.app import (
        build_app,
    )  # only now, since NumPy reads its settings when it is imported

    with warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        said: set[str] = set()

        def show(message: object, *_: Any, **__: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                _say("warning", message)

        warnings.showwarning = show
        try:
            build_app(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="gnss")
        except InputError as error:
            _say("error", error)
            sys.exit(2)
        except MemoryError:
            _say(
                "error",
                "there is not enough memory for this study; use fewer places, cases or epochs",
            )
            sys.exit(2)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
