"""Get one file over HTTP, within limits of size and time. Whatever goes wrong becomes an error that names the cause."""

from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from time import monotonic
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from gnss.errors import InputError
from gnss.inputs.files import MAX_BYTES
from gnss.version import __version__

_SLOWEST = 20  # timeouts that a whole download may take


class RefusalError(InputError):
    """The server answered, but not with the file."""


def make_cache(folder: Path) -> None:
    """The folder that a download goes in."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"the cache {folder} cannot be made ({error.strerror}); set GNSS_CACHE"
        ) from None


def _refusal(url: str, status: int, reason: str) -> RefusalError:
    cause = ", which may be its rate limit" if status in (403, 429) else ""
    return RefusalError(f"{url} answered {status} {reason}{cause}")


class _NoRedirects(HTTPRedirectHandler):
    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def download(url: str, timeout_s: float, follows_redirects: bool = True) -> bytes:
    """The whole content."""
    content = bytearray()
    deadline = monotonic() + _SLOWEST * timeout_s
    opener = build_opener() if follows_redirects else build_opener(_NoRedirects)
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
