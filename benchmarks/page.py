"""How soon the page follows its mask slider, in Chromium."""

import os
import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import GNSS, ROOT, Figure, unpack_release
from playwright.sync_api import sync_playwright

_DONE = "#result[data-state=done]"
# The browser's own clock, from the slider's event to the last chart.
_TIMER = """() => { window.timed = new Promise((resolve) => {
    document.addEventListener("input", ({ timeStamp }) => {
        const result = document.getElementById("result");
        const isDone = () => result.dataset.state === "done" && resolve(performance.now() - timeStamp);
        new MutationObserver(isDone).observe(result, { attributes: true });
    }, { once: true });
})}"""


def page() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        trees = (unpack_release(Path(folder)), ROOT) * 2
        before_s, now_s = np.reshape([_served_from(tree, folder) for tree in trees], (2, 2)).min(0)
    measured = f"{now_s:.2f} s, {before_s / now_s:.1f} times faster"
    yield Figure("The page, from moving the mask to new charts", measured, "0.25 s", now_s <= 0.25)


def _served_from(tree: Path, folder: str) -> float:
    with subprocess.Popen(
        [GNSS, "serve", "--port", "0", "--no-browser"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(tree)},
    ) as server:
        try:
            assert server.stdout
            return statistics.median(_move_the_mask(server.stdout.readline().strip()))
        finally:
            server.terminate()


def _move_the_mask(address: str) -> list[float]:
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.goto(f"{address.rstrip('/')}/airport")
        tab.wait_for_selector(_DONE, timeout=120_000)
        tab.wait_for_timeout(5000)  # for the second worker to start
        seconds = []
        for _ in range(11):
            tab.evaluate(_TIMER)
            tab.press("#mask-slider", "ArrowRight")
            seconds.append(tab.evaluate("window.timed") / 1000)
            tab.wait_for_timeout(200)
    return seconds
