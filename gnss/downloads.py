"""Download the current almanac, element sets and airport tables to the user's cache."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from time import monotonic
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from almanacs.errors import AlmanacError
from almanacs.reading import read_orbits
from almanacs.screening import partial_systems
from almanacs.systems import SYSTEMS
from almanacs.timescales import DAY_S, format_utc
from gnss.errors import InputError, blaming, unknown
from gnss.inputs import cache
from gnss.inputs.files import MAX_BYTES, read_bytes, to_text
from gnss.inputs.notes import Notes
from gnss.inputs.orbit_sources import warn_if_old
from gnss.inputs.values import separated
from gnss.version import __version__
from outputs.files import check_target, replacing
from outputs.rows import Row
from sites.airports import read_airports, read_runways

# CelesTrak's data changes no more often, and it blocks those who ask sooner.
REST = timedelta(hours=2)
_LEAST_SHARE = 0.9  # of the last table's rows
_SLOWEST = 20  # timeouts that a whole download may take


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


class _RefusalError(InputError):
    pass


def fetch(
    names: str | Iterable[str] = "gps", *, base_url: str | None = None, timeout_s: float = 30.0
) -> list[Row]:
    """Download and check each source, unless the copy at hand is under two hours old.

    `base_url`, or the variable GNSS_BASE_URL, replaces the services' hosts, as for a mirror.
    """
    wanted = list(dict.fromkeys(name.lower() for name in separated(names)))
    if "airports" in wanted and "runways" not in wanted:
        wanted.append("runways")
    for name in wanted:
        if name not in SOURCES:
            raise unknown("source", name, SOURCES)
    if not 0 < timeout_s <= 3600:
        raise InputError(f"timeout: it must be above 0 and at most 3600 s, not {timeout_s:g}")
    base_url = base_url or os.environ.get("GNSS_BASE_URL")
    if base_url and not base_url.lower().startswith(("http://", "https://")):
        raise InputError(f"the base address {base_url!r} must start with https:// or http://")
    rows = []
    failures = []
    for name in wanted:
        try:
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
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"the cache {path.parent} cannot be made ({error.strerror}); set GNSS_CACHE"
        ) from None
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
        return _download(url, timeout_s)
    except _RefusalError:
        mark.touch()
        raise


def _refusal(url: str, status: int, reason: str) -> _RefusalError:
    cause = ", which may be its rate limit" if status in (403, 429) else ""
    return _RefusalError(
        f"{url} answered {status} {reason}{cause}; that host is not asked again for two hours"
    )


class _NoRedirects(HTTPRedirectHandler):
    """CelesTrak counts a redirect among the answers after which a program must stop."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _download(url: str, timeout_s: float) -> bytes:
    content = bytearray()
    deadline = monotonic() + _SLOWEST * timeout_s
    opener = build_opener(_NoRedirects) if _CELESTRAK_PATH in url else build_opener()
    try:
        with opener.open(
            Request(url, headers={"User-Agent": f"gnss-reliability/{__version__}"}),
            timeout=timeout_s,
        ) as reply:
            if reply.status != HTTPStatus.OK:
                raise _refusal(url, reply.status, reply.reason)
            while chunk := reply.read1(1 << 16):
                content += chunk
                if len(content) > MAX_BYTES:
                    raise InputError(f"{url} sent more than the limit of {MAX_BYTES // 10**6} MB")
                if monotonic() > deadline:
                    raise TimeoutError("timed out")
            if len(content) < int(reply.headers.get("Content-Length", 0)):
                raise InputError(f"the download from {url} was cut short")
    except HTTPError as error:
        error.close()
        raise _refusal(url, error.code, error.reason) from None
    except InputError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"{urlsplit(url).netloc} could not be reached ({getattr(error, 'reason', error)}). If you are offline, "
            f"get {url} on another machine and give the file"
        ) from None
    return bytes(content)
