"""Download the current almanac, element sets, airport tables and terrain to the user's cache."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from almanacs.errors import AlmanacError
from almanacs.reading import read_orbits
from almanacs.screening import partial_systems
from almanacs.systems import SYSTEMS
from almanacs.timescales import DAY_S, format_utc
from gnss.errors import InputError, blaming, unknown
from gnss.inputs import cache
from gnss.inputs.files import read_bytes, to_text
from gnss.inputs.notes import Notes, Rows
from gnss.inputs.orbit_sources import warn_if_old
from gnss.inputs.values import repeated, separated
from gnss.transfer import RefusalError, download, make_cache
from outputs.files import check_target, replacing
from sites.airports import read_airports, read_runways
from sites.copernicus import CREDIT
from sites.runways import joined_runways

# CelesTrak's data changes no more often, and it blocks those who ask sooner.
REST = timedelta(hours=2)
_LEAST_SHARE = 0.9  # of the last table's rows


@dataclass(frozen=True)
class Source:
    host: str
    path: str
    extension: str
    systems: str = ""  # the letters of those that its orbits must hold; none for a table


_CELESTRAK_PATH = "/NORAD/elements/gp.php"
_TABLES = {"airports": read_airports, "runways": read_runways}
SOURCES = {
    "gps": Source(
        "https://navcen.uscg.gov", "/sites/default/files/gps/almanac/current_yuma.alm", ".alm", "G"
    )
}
for _group, _systems in cache.CELESTRAK_GROUPS.items():
    _query = f"{_CELESTRAK_PATH}?GROUP={_group}&FORMAT=json"
    SOURCES[_group] = Source("https://celestrak.org", _query, ".json", _systems)
for _name in _TABLES:
    SOURCES[_name] = Source(
        "https://davidmegginson.github.io", f"/ourairports-data/{_name}.csv", ".csv"
    )


def fetch(
    names: str | Iterable[str] = "gps",
    *,
    base_url: str | None = None,
    timeout_s: float = 30.0,
    site: Any = None,
    terrain_range: float | None = None,
) -> Rows:
    """Download and check each source, unless the copy at hand is under two hours old.

    The source `terrain` gets the elevation tiles within `terrain_range` km of each `site`; the sites may also follow it
    among the names. `base_url`, or the variable GNSS_BASE_URL, replaces the services' hosts, as for a mirror.
    """
    words = repeated(names)
    if "terrain" in (lowered := [str(word).lower() for word in words]):
        at = lowered.index("terrain")
        if words[at + 1 :]:
            site = joined_runways([*words[at + 1 :], *([] if site is None else repeated(site))])
        words = words[: at + 1]
    wanted = list(dict.fromkeys(name.lower() for name in separated(words)))
    if "airports" in wanted and "runways" not in wanted:
        wanted.append("runways")
    for name in wanted:
        if name not in (*SOURCES, "terrain"):
            raise unknown("source", name, [*SOURCES, "terrain"])
    if "terrain" not in wanted and (site is not None or terrain_range is not None):
        raise InputError(
            "sites and a terrain range belong to the source terrain, as in gnss fetch terrain LOWI"
        )
    if not 0 < timeout_s <= 3600:
        raise InputError(f"timeout: it must be above 0 and at most 3600 s, not {timeout_s:g}")
    base_url = base_url or os.environ.get("GNSS_BASE_URL")
    if base_url and not base_url.lower().startswith(("http://", "https://")):
        raise InputError(f"the base address {base_url!r} must start with https:// or http://")
    rows = Rows()
    failures = []
    if wanted != ["terrain"]:
        rows.assumptions.append("A copy under two hours old is kept, as the services ask.")
    for name in wanted:
        try:
            if name == "terrain":
                from gnss.terrain_tiles import fetch_terrain

                rows += fetch_terrain(site, terrain_range, base_url, timeout_s)
                rows.assumptions.append(CREDIT)
                continue
            with blaming(name):
                path, is_new = _refresh(name, base_url, timeout_s)
        except InputError as error:
            failures.append(str(error))
        else:
            rows.append(
                {"source": name, "downloaded": is_new, "used_by": _use(name), "file": str(path)}
            )
    if failures and rows:
        failures.append(f"The others are ready: {', '.join(row['source'] for row in rows)}")
    if failures:
        raise InputError(". ".join(failures))
    return rows


def _use(name: str) -> str:
    if name in _TABLES:
        return "--site"
    return "--orbits latest" if name == "gps" else f"--orbits latest-{name}"


def _refresh(name: str, base_url: str | None, timeout_s: float) -> tuple[Path, bool]:
    source = SOURCES[name]
    old = cache.newest(name)
    if old and datetime.now(UTC) - cache.fetched_at(old) < REST:
        return old, False
    path = cache.new_path(name, source.extension)
    url = (base_url or source.host).rstrip("/") + source.path
    make_cache(path.parent)
    check_target(path)
    try:
        content = _download_unless_refused(url, source.host, timeout_s)
        with blaming(f"what {url} sent is not usable"):
            (_check_table if name in _TABLES else _check_orbits)(
                name, to_text(content)[0], _text_of(old)
            )
    except InputError as error:
        kept = (
            f"the copy of {cache.fetched_at(old):%Y-%m-%d} stays in use"
            if old
            else "nothing was stored"
        )
        raise InputError(f"{error}; {kept}") from None
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path, True


def _text_of(old: Path | None) -> str:
    """Nothing for a copy that is missing or damaged, since any good reply improves on that."""
    try:
        return to_text(read_bytes(old))[0] if old else ""
    except InputError:
        return ""


def _check_table(name: str, text: str, old_text: str) -> None:
    rows = len(_TABLES[name](text).rows)
    if rows < _LEAST_SHARE * (old_rows := old_text.count("\n") - 1):
        raise InputError(f"it has {rows:,} rows where the last had {old_rows:,}, so it is partial")


def _check_orbits(name: str, text: str, old_text: str) -> None:
    orbit_set = read_orbits(text)
    partial = partial_systems(orbit_set.satellites)
    for letter in SOURCES[name].systems:
        if not any(satellite.system == letter for satellite in orbit_set.satellites):
            raise InputError(f"it holds no {SYSTEMS[letter].name} satellite")
        if letter in partial:
            raise InputError(
                f"it holds only {partial[letter]} {SYSTEMS[letter].name} satellites, so it is partial"
            )
    epoch = format_utc(orbit_set.epoch_s)
    with suppress(AlmanacError):
        if orbit_set.epoch_s < read_orbits(old_text).epoch_s - DAY_S:
            raise InputError(f"its epoch, {epoch}, is older than that of the last download")
    warn_if_old(name, orbit_set.epoch_s, Notes())


def _download_unless_refused(url: str, service: str, timeout_s: float) -> bytes:
    """After any answer but 200, the whole host is left alone for a while. Asking again can get the address blocked."""
    host = urlsplit(url).netloc
    # A mirror stands for several services, and one's refusal is not another's.
    digest = hashlib.sha256(f"{host} {service}".encode()).hexdigest()
    mark = cache.cache_folder() / f".refused-{digest[:16]}"
    if mark.exists():
        until = datetime.fromtimestamp(mark.stat().st_mtime, UTC) + REST
        if datetime.now(UTC) < until:
            raise InputError(
                f"{host} refused the last request, so it is not asked again before {until:%H:%M} UTC"
            )
        mark.unlink(missing_ok=True)
    try:
        # CelesTrak counts a redirect among the answers after which a program must stop.
        return download(url, timeout_s, follows_redirects=_CELESTRAK_PATH not in url)
    except RefusalError as error:
        mark.touch()
        raise InputError(f"{error}; that host is not asked again for two hours") from None
