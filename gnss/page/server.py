"""Start and stop the page's web server. It listens on loopback alone, and removes its uploads when it stops."""

import logging
import signal
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gnss
from gnss.errors import InputError, StudyWarning

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8642
_THREADS = 8


def run_server(port: int | None, browser: bool, results: Sequence[Any]) -> None:
    """Until Ctrl-C, or until its terminal closes."""
    stored = [gnss.open_result(result) for result in results]
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        listener = stack.enter_context(_listen(port))
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
        print(address, flush=True)
        print(
            "Ctrl-C stops the page. Its first start compiles for some 30 seconds.", file=sys.stderr
        )
        _stop_on_signals(stack)
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", StudyWarning)  # the page shows them

        import waitress

        from gnss.page.app import create_app
        from gnss.page.jobs import Jobs
        from gnss.page.uploads import MAX_FILE_BYTES, Uploads

        folder = Path(stack.enter_context(TemporaryDirectory(prefix="gnss-page-"))).resolve()
        jobs = stack.enter_context(closing(Jobs()))
        app = create_app(listener.getsockname()[1], Uploads(folder), jobs, stored)
        if browser:
            threading.Thread(
                target=_open_when_ready, args=(jobs.is_ready, address), daemon=True
            ).start()
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        waitress.create_server(
            app, sockets=[listener], threads=_THREADS, max_request_body_size=MAX_FILE_BYTES + 1
        ).run()


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port < 2**16:
        raise InputError(f"port: it must be from 0 to 65535, not {port}", "port")
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        raise InputError(
            f"port {port} cannot be used ({error.strerror}); --port 0 takes a free one", "port"
        ) from None


def _stop_on_signals(stack: ExitStack) -> None:
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGTERM", "SIGHUP"):
            if (number := getattr(signal, name, None)) and signal.getsignal(
                number
            ) is signal.SIG_DFL:
                signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, signal.SIG_DFL)


def _open_when_ready(is_ready: threading.Event, address: str) -> None:
    is_ready.wait()
    webbrowser.open(address)
