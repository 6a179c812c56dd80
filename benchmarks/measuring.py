"""Wall time and peak memory. Rivals take turns, so that a busy machine slows them alike."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

RELEASE = "a7cf3ff"  # beside which the kernels and the page are measured
ROOT = Path(__file__).resolve().parents[1]
DATA = Path(__file__).resolve().parents[2] / "shared/data"
GNSS = str(Path(sys.executable).with_name("gnss"))
# A child starts with its parent's peak memory, so a small process in between does the measuring.
_LAUNCHER = """import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, used.ru_maxrss, used.ru_utime + used.ru_stime)"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    processor_s: float


class Figure(NamedTuple):
    name: str
    measured: str
    target: str = ""
    is_met: bool = True


def unpack_release(folder: Path) -> Path:
    """The source of RELEASE, in a new folder within this one."""
    (tree := folder / "release").mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    return tree


def command_cost(command: Sequence[object]) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, kilobytes, processor_s = map(float, done.stdout.split())
    return Cost(seconds, kilobytes / 1000, processor_s)


def command_costs(*commands: Sequence[object], rounds: int = 3) -> list[Cost]:
    """The median time and the greatest memory of each."""
    runs = zip(
        *([command_cost(command) for command in commands] for _ in range(rounds)), strict=True
    )
    columns = (zip(*run, strict=True) for run in runs)
    return [
        Cost(statistics.median(wall), max(sizes), statistics.median(used))
        for wall, sizes, used in columns
    ]


def call_seconds(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median time of each in this process, after one call to warm it."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds + 1):
        for call, seconds in zip(calls, times, strict=True):
            started = perf_counter()
            call()
            seconds.append(perf_counter() - started)
    return [statistics.median(seconds[1:]) for seconds in times]
