"""How soon the page follows its mask slider, in Chromium."""

import shutil
import statistics
import subprocess
from collections.abc import Iterator
from time import perf_counter

from measuring import GNSS, Figure
from playwright.sync_api import sync_playwright

_DONE = "#result[data-state=done]"


def page() -> Iterator[Figure]:
    command = [GNSS, "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            assert server.stdout
            seconds = _move_the_mask(server.stdout.readline().strip())
        finally:
            server.terminate()
    measured = f"{statistics.median(seconds):.2f} s; at most {max(seconds):.2f} s"
    yield Figure(
        "The page, from moving the mask to new charts",
        measured,
        "0.25 s",
        statistics.median(seconds) <= 0.25,
    )


def _move_the_mask(address: str) -> list[float]:
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.goto(f"{address.rstrip('/')}/airport")
        tab.wait_for_selector(_DONE, timeout=120_000)
        tab.wait_for_timeout(5000)  # for the second worker to start
        seconds = []
        for _ in range(11):
            started = perf_counter()
            tab.press("#mask-slider", "ArrowRight")
            tab.wait_for_function("done => document.querySelector(done)", arg=_DONE)
            seconds.append(perf_counter() - started)
    return seconds
