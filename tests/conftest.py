import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gnss.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
        if {"browser", "cluster"} & set(item.fixturenames) or item.path.parent.name == "page":
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _apart(tmp_path, monkeypatch):
    """Each test has its own folder and cache, and can download only from a server that it names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GNSS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("GNSS_BASE_URL", "no-server")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """Exit 2, nothing on standard output, and one message with these words."""
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        return (self.code, self.out, len(errors)) == (2, "", 1) and all(
            word in errors[0] for word in words
        )


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as started:
        yield started


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        found = [
            *map(shutil.which, ("chromium", "chromium-browser", "google-chrome")),
            playwright.chromium.executable_path,
        ]
        if not (path := next((path for path in found if path and Path(path).exists()), None)):
            pytest.skip("Chromium is not installed")
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
