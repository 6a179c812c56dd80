"""The page that `gnss serve` opens. It calls only the public API."""

from importlib.util import find_spec
from typing import Any

from gnss.errors import InputError

_EXTRA = ("flask", "plotly", "waitress")


def serve(results: Any = (), *, port: int | None = None, browser: bool = True) -> None:
    """Print the page's address, and serve it on loopback until interrupted.

    With `results`, which are files or datasets of any kind, it opens on those.
    Port 0 takes a free one. With none, it is 8642, or a free one if that is taken.
    """
    if missing := [name for name in _EXTRA if find_spec(name) is None]:
        raise InputError(
            f'the page needs {", ".join(missing)}; in the project\'s folder, run: pip install ".[page]"'
        )
    from gnss.page.server import run_server

    run_server(port, browser, results if isinstance(results, list | tuple) else [results])
