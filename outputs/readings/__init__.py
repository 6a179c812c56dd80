"""What a result means: its verdict, the case that governs it, its tables and its charts.

This is the only place where a result is judged for people to read. The terminal, the report, the page and the GIS
exports all ask `read` for it, so they cannot disagree. Each kind of result has a subclass of `Reading` in a module
here, which is found without being listed anywhere.
"""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

import xarray as xr

from outputs.errors import OutputError
from outputs.readings.base import Reading

__all__ = ["Reading", "read"]


@cache
def _import_all() -> None:
    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")


def read(result: xr.Dataset) -> Reading:
    """The reading for this kind of result."""
    _import_all()
    for kind in reversed(
        Reading.known
    ):  # a subclass is known after its parent, and is tried before it
        if kind.applies_to(result):
            return kind(result)
    raise OutputError(f"this release does not know results of kind {result.attrs['kind']}; upgrade")
