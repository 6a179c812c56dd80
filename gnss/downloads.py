"""Download the current almanac, element sets and airport tables to the user's cache."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http.client import HTTPException
from pathlib import Path
from time import monotonic
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from almanacs.reading import read_orbits
from gnss.errors import InputError, blaming, unknown
from gnss.inputs import cache
from gnss.inputs.files import MAX_BYTES, to_text
from gnss.inputs.values import separated
from gnss.version import __version__
from outputs.files import check_target, replacing
from outputs.rows import Row
from sites.airports import read_airports, read_runways

REST = timedelta(hours=2)  # CelesTrak's data changes no more often, and it blocks those who ask sooner
_SLOWEST = 20  # timeouts that a whole download may take


@dataclass(frozen=True)
class Service:
    host: str
    path: str
    extension: str
    read: Callable[[str], object]


_GROUPS = ("gps-ops", "galileo", "glo-ops", "beidou", "sbas", "gnss")
_TABLES = {"airports": read_airports, "runways": read_runways}
SERVICES = {
    "gps": Service(
        "https://www.navcen.uscg.gov", "/sites/default/files/gps/almanac/current_yuma.alm", ".alm", read_orbits
    ),
    **{
        group: Service(
            "https://celestrak.org", f"/NORAD/elements/gp.php?GROUP={group}&FORMAT=json", ".json", read_orbits
        )
        for group in _GROUPS
    },
    **{
        name: Service("https://davidmegginson.github.io", f"/ourairports-data/{name}.csv", ".csv", read)
        for name, read in _TABLES.items()
    },
}


def fetch(names: str | Iterable[str] = "gps", *, base_url: str | None = None, timeout_s: float = 30.0) -> list[Row]:
    """Download and check each source, unless the copy at hand is under two hours old.

    `base_url`, or the variable GNSS_BASE_URL, replaces the services' hosts, as for a mirror.
    """
    wanted = [name.lower() for name in separated(names)]
    wanted = list(dict.fromkeys([*wanted, *["runways"] * ("airports" in wanted)]))
    for name in wanted:
        if name not in SERVICES:
            raise unknown("source", name, SERVICES)
    if not 0 < timeout_s <= 3600:
        raise InputError(f"timeout: it must be above 0 and at most 3600 s, not {timeout_s:g}")
    base_url = base_url or os.environ.get("GNSS_BASE_URL")
    if base_url and not base_url.lower().startswith(("http://", "https://")):
        raise InputError(f"the base address {base_url!r} must start with https:// or http://")
    rows = []
    for name in wanted:
        with blaming(name):
            path, is_new = _refresh(name, base_url, timeout_s)
        use = "--site" if name in _TABLES else "--orbits latest" + f"-{name}" * (name != "gps")
        rows.append({"source": name, "downloaded": is_new, "used_by": use, "file": str(path)})
    return rows


def _refresh(name: str, base_url: str | None, timeout_s: float) -> tuple[Path, bool]:
    service, old = SERVICES[name], cache.newest(name)
    if old and datetime.now(UTC) - cache.fetched_at(old) < REST:
        return old, False
    path, url = cache.new_path(name, service.extension), (base_url or service.host).rstrip("/") + service.path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the cache {path.parent} cannot be made ({error.strerror}); set GNSS_CACHE") from None
    check_target(path)
    try:
        content = _download(url, timeout_s)
        with blaming(f"what {url} sent is not usable"):
            service.read(to_text(content)[0])
    except InputError as error:
        kept = f"the copy of {cache.fetched_at(old):%Y-%m-%d} stays in use" if old else "nothing was stored"
        raise InputError(f"{error}; {kept}") from None
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path, True


def _download(url: str, timeout_s: float) -> bytes:
    content, deadline = bytearray(), monotonic() + _SLOWEST * timeout_s
    try:
        with urlopen(
            Request(url, headers={"User-Agent": f"gnss-reliability/{__version__}"}), timeout=timeout_s
        ) as reply:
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
        advice = ", which may be its rate limit: wait two hours" if error.code in (403, 429) else ""
        raise InputError(f"{url} answered {error.code} {error.reason}{advice}") from None
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"{urlsplit(url).netloc} could not be reached ({getattr(error, 'reason', error)}). If you are offline, "
            f"get {url} on another machine and give the file"
        ) from None
    return bytes(content)
