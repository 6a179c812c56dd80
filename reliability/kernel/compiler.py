"""The decorators that compile the numerical loops with Numba, and keep the result on disk.

With the environment variable NUMBA_DISABLE_JIT=1 they compile nothing, so that the loops run as plain Python
and a debugger can step through them.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
IS_INTERPRETED = bool(numba.config.DISABLE_JIT)
# As an index, an unsigned number spares the test for counting from the end.
unsigned: Any = int if IS_INTERPRETED else numba.uintp

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def source_digest(package: Path) -> str:
    """A hash of every source file in a package.

    Numba checks only the file that holds a cached function. It does not check the functions that this one calls,
    nor the named tuples that it takes, such as `Sky`. So the cache is named after the whole package, and an edit
    anywhere in it can never leave old machine code running.
    """
    source = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(source).hexdigest()[:12]


_DIGEST = source_digest(Path(__file__).parents[1])


@cache
def _announce() -> None:
    logging.getLogger("gnss").info(
        "compiling the kernels, which takes up to half a minute; later runs reuse them"
    )


def _quick_cache(function: Callable[..., Any]) -> Any:
    """A disk cache that opens half a second sooner than Numba's own, and that survives a damaged file.

    Numba imports its whole compiler before it reads a cache, although running needs only its runtime. Skipping
    that takes names that are private to Numba, so every use of them has a way back to the public behaviour.
    """
    from numba.core import runtime
    from numba.core.caching import FunctionCache

    class QuickCache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, signature: Any, context: Any) -> Any:
            try:
                runtime.rtsys.initialize(context)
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
            # A cache that cannot be written only costs the next run its time.
            with suppress(Exception):
                super().save_overload(signature, compiled)

    return QuickCache(function)


def compiled(function: Function) -> Function:
    """An entry point: cached on disk, and free of the interpreter lock so that threads run it at once.

    Its caller gives it every array. It may not allocate, which spares it reference counting.
    """
    if IS_INTERPRETED:
        return np.errstate(all="ignore")(function)  # compiled code divides by zero in silence too
    function.__qualname__ += f"_{_DIGEST}"
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(Exception):
        if hasattr(dispatcher, "_cache"):
            dispatcher._cache = _quick_cache(function)
            return cast(Function, dispatcher)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    return cast(Function, dispatcher)


def internal(function: Function) -> Function:
    """A step called only from compiled code."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """An internal step that is merged into its caller."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def also_compiled(function: Function) -> Function:
    """A formula that takes NumPy arrays from Python, and single numbers from compiled code."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))
