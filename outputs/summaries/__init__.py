"""What a result says: its verdict, its rows and its tables. There is one module for each kind of result."""

from collections.abc import Iterator
from typing import Protocol

import xarray as xr

from outputs.errors import OutputError
from outputs.intervals import poor_intervals, raim_windows
from outputs.rows import Row, is_route
from outputs.summaries import collision, montecarlo, raim, route, service
from outputs.tables import Table


class Summary(Protocol):
    def outcome(self, result: xr.Dataset) -> str: ...

    def verdict(self, result: xr.Dataset) -> str: ...

    def rows(self, result: xr.Dataset) -> Iterator[Row]: ...

    def tables(self, result: xr.Dataset) -> list[Table]: ...


_KINDS: dict[str, Summary] = {
    "service": service,
    "rnav": collision,
    "ads": collision,
    "mc": montecarlo,
    "raim": raim,
    "araim": raim,
}


def summary(result: xr.Dataset) -> Summary:
    """The module for this kind of result."""
    if result.attrs["kind"] not in _KINDS:
        raise OutputError(
            f"this release does not know results of kind {result.attrs['kind']}; upgrade"
        )
    return route if is_route(result) else _KINDS[result.attrs["kind"]]


def title(result: xr.Dataset) -> str:
    """The study's own, or else its subject at its place."""
    if "own_title" in result.attrs:
        return str(result.attrs["own_title"])
    place = result.attrs.get("place")
    if not place and result.sizes.get("site") == 1:
        place = result["site"].item()
    return f"{place}: {result.attrs['title']}" if place else str(result.attrs["title"])


def rows(result: xr.Dataset) -> Iterator[Row]:
    """The result's table, as plain values."""
    return summary(result).rows(result)


def intervals(result: xr.Dataset) -> list[Row]:
    """Those of poor service, or without RAIM."""
    return (
        raim_windows(result)
        if result.attrs["kind"] in ("raim", "araim")
        else poor_intervals(result)[0]
    )


def key_figures(result: xr.Dataset) -> list[tuple[str, str]]:
    """Labels and values to show beside the verdict."""
    return service.key_figures(result) if summary(result) is service else []
