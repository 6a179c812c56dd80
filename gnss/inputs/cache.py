"""Where downloads are kept. Each has its own dated file, so that older results can still be rerun."""

import os
from datetime import UTC, datetime
from pathlib import Path

from platformdirs import user_cache_path

CELESTRAK_GROUPS = {  # with the letters of their systems
    "gps-ops": "G",
    "galileo": "E",
    "glo-ops": "R",
    "beidou": "C",
    "sbas": "S",
    "gnss": "GERC",
}
SEA = "_sea"  # ends the name of a tile of zeros that stands for open sea
_STAMP = "%Y%m%dT%H%M%S"


def cache_folder() -> Path:
    """GNSS_CACHE, or the user's cache folder."""
    return Path(os.environ.get("GNSS_CACHE") or user_cache_path("gnss-reliability", False))


def new_path(name: str, extension: str) -> Path:
    """For a download made now."""
    return cache_folder() / f"{name}_{datetime.now(UTC):{_STAMP}}{extension}"


def copies(name: str) -> list[Path]:
    """Every download of a source."""
    return list(cache_folder().glob(f"{name}_{'[0-9]' * 8}T{'[0-9]' * 6}.*"))


def newest(name: str) -> Path | None:
    """The last download of a source, if there is one."""
    return max(copies(name), default=None)


def fetched_at(path: Path) -> datetime:
    """From a download's name, in UTC."""
    return datetime.strptime(path.stem.rpartition("_")[2], _STAMP).replace(tzinfo=UTC)


def terrain_folder() -> Path:
    """Tiles never change, so each is kept once, under its own name."""
    return cache_folder() / "terrain"


def tile(name: str) -> Path | None:
    """A tile of terrain, or the one of zeros that stands for it, if it has been fetched."""
    paths = (terrain_folder() / f"{name}{ending}.tif" for ending in ("", SEA))
    return next((path for path in paths if path.exists()), None)
