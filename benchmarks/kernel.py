"""The kernels beside an earlier release's: processor time on one worker, and whether the results agree."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from measuring import DATA, ROOT, Figure, unpack_release

GPS = {"orbits": str(DATA / "yuma/gps_2025-04-16_wk314.alm")}
FOUR = {
    "orbits": str(DATA / "tle/gnss_2026-04.tle"),
    "systems": "G,E,R,C",
    "exclude": "R65590",
}
WORLD = {"grid": "-180,-60,180,60", "step": 60}
CAT1 = {"model": "sbas-1999", "vertical": 4}
SITES = {"site": [f"{lat},{lon}" for lat in range(-60, 61, 20) for lon in range(-180, 180, 30)]}
ASIA = {"site": [f"{lat},{lon},0,90" for lat in (-30, 0, 20, 38) for lon in (110, 125, 140)]}
USUAL = CAT1 | {"vertical": 7.7}
GLOBE = GPS | USUAL | {"grid": "-180,-90,180,90", "step": 7.5}
TEN_LIMITS = [3, 4, 5, 6, 7, 7.7, 9, 10, 12, 15]
JOBS: dict[str, tuple[str, dict[str, Any], float]] = {  # with how many times faster each should be
    "GPS, `cat1` at 7.7 m": ("run", GLOBE, 1),
    "GPS, `cat1` at 15 m": ("run", GLOBE | {"vertical": 15}, 1),
    "GPS, `cat1` at 7.7 m, with unequal rates": (
        "run",
        GLOBE | {"rates": {"G05": {"mtbf": 5000}}},
        1,
    ),
    "GPS, ten limits from 3 to 15 m": ("run", GLOBE | {"vertical": TEN_LIMITS}, 1),
    "GPS and Galileo, `cat1` at 4 m": (
        "run",
        FOUR | WORLD | CAT1 | {"systems": "G,E", "step": 30},
        2,
    ),
    "Four systems, `cat1` at 4 m": ("run", FOUR | WORLD | CAT1 | {"step": 30}, 1),
    "Four systems, `cat1` at 7.7 m": ("run", FOUR | WORLD | USUAL | {"step": 15}, 0.9),
    "A `waas` map": (
        "run",
        GPS | {"grid": "-170,10,-50,74", "step": 2, "model": "waas", "mask": 5},
        2,
    ),
    "GPS, `gast-c`": ("run", GPS | WORLD | {"requirement": "gast-c", "step": 30}, 0.9),
    "RAIM, GPS": ("raim", GPS | SITES, 0.9),
    "RAIM, four systems": ("raim", FOUR | SITES, 0.9),
    "Sites, GPS": ("run", GPS | SITES | USUAL, 1),
    "Sites, GPS and QZSS": ("run", FOUR | ASIA | USUAL | {"systems": "G,J"}, 3),
    "Sites, with none to two pseudolites": (
        "run",
        GPS | ASIA | USUAL | {"pseudolite": ["357,121,0", "357,-121,0"]},
        3,
    ),
}


def _time(tree: Path, command: str, settings: dict[str, Any]) -> tuple[float, float, xr.Dataset]:
    """Of the job, and of the short run before it."""
    with tempfile.TemporaryDirectory() as folder:
        job = [
            sys.executable,
            Path(__file__).with_name("job.py"),
            json.dumps([command, settings, "result.nc"]),
        ]
        printed = subprocess.check_output(
            job, cwd=folder, env=os.environ | {"PYTHONPATH": str(tree)}
        )
        job_s, warming_s = json.loads(printed)
        return job_s, warming_s, xr.load_dataset(Path(folder) / "result.nc")


def _agree(old: xr.Dataset, new: xr.Dataset) -> bool:
    """Whether the ranges that the two give for the truth overlap."""
    if "hpl" in old and "unavailability" not in old:
        return bool(np.allclose(old["hpl"], new["hpl"], rtol=1e-4, equal_nan=True))
    return not any(
        (one[name] - one[bound] > other[name] * (1 + 1e-8)).any()
        for name, bound in (
            ("unavailability", "truncation_bound"),
            ("continuity_risk", "continuity_bound"),
        )
        for one, other in ((old, new), (new, old))
    )


def kernel() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        old, new = unpack_release(Path(folder)), Path(folder) / "new"
        shutil.copytree(ROOT, new, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        before_s, now_s = (_time(tree, "run", {})[1] for tree in (old, new))
        yield Figure("The first run", f"{now_s:.1f} s; was {before_s:.1f} s")
        for name, (command, settings, wanted) in JOBS.items():
            turns = [[_time(tree, command, settings) for tree in (old, new)] for _ in range(2)]
            before_s, now_s = np.min([[own[0] for own in turn] for turn in turns], 0)
            before, now = (own[2] for own in turns[0])
            epochs = 1437 * prod(now.sizes.get(dim, 1) for dim in ("site", "lat", "lon"))
            measured = f"{now_s / epochs * 1e6:.2f} µs a place and epoch, {before_s / now_s:.1f} times faster"
            # The profile of WAAS has been fitted again since that release.
            agrees = settings.get("model") == "waas" or _agree(before, now)
            target = f"{wanted} times" if agrees else "the same result"
            yield Figure(name, measured, target, agrees and before_s >= wanted * now_s)
