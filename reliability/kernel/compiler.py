"""Numba decorators with the options that every kernel shares."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
unsigned: Any = numba.uintp  # as an index, it spares the test for counting from the end

# Numba checks only the file that holds a cached function, not the files of those it calls. Naming the
# cache after the whole folder means that an edit anywhere in it can never leave an old kernel running.
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_STAMP = hashlib.sha256(_SOURCE).hexdigest()[:12]
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


@cache
def _announce() -> None:
    logging.getLogger("gnss").info(
        "compiling the kernels, which takes 10 to 15 seconds; later runs reuse them"
    )


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba imports its whole compiler, for half a second, before it reads a cache. Running needs only the runtime."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            found = self._load_overload(signature, context)
        except Exception:  # such as a Numba whose insides differ
            found = self._load_or_discard(signature, context)
        if found is None:
            _announce()
        return found

    def _load_or_discard(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a file that a crash or a full disk cut short
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a cache that cannot be written only costs the next run its time
            super().save_overload(signature, compiled)


def compiled(function: Function) -> Function:
    """An entry point: cached on disk, and free of the interpreter lock so that threads run it at once."""
    function.__qualname__ += f"_{_STAMP}"
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable, so compile in each process
        dispatcher._cache = _QuickCache(function)
    return cast(Function, dispatcher)


def internal(function: Function) -> Function:
    """A step called only from compiled code. It may not allocate, which spares it reference counting."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """An internal step that is merged into its caller."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))
