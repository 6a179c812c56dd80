"""A real airport: replaying an SBAS broadcast, and skylines."""

import gzip
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from measuring import DATA, GNSS, Figure, call_seconds, command_cost, command_costs

import gnss

SAMPLES = DATA.parent / "samples"
DAY = SAMPLES / "sbas/waas131_2020-01-01.ems.gz"
REPLAY = (
    GNSS,
    "run",
    "-o",
    "result.nc",
    "--orbits",
    SAMPLES / "sbas/orbits/gps_2020-01-01.alm",
    "--workers",
    1,
)


def _write_week(folder: Path) -> list[Path]:
    """The day's frames seven times over. A day is a whole number of preamble cycles."""
    lines = [
        line
        for line in gzip.decompress(DAY.read_bytes()).decode().splitlines()
        if " 20 01 01 " in line[:14]
    ]
    files = []
    for days in range(7):
        stamp = f" {date(2020, 1, 1) + timedelta(days):%y %m %d} "
        files.append(folder / f"{days}.ems")
        files[-1].write_text("\n".join(line.replace(" 20 01 01 ", stamp, 1) for line in lines))
    return files


def replay() -> Iterator[Figure]:
    (reading,) = call_seconds(lambda: gnss.sbas_info(DAY), rounds=3)
    yield Figure("Reading a day's SBAS recording", f"{reading:.1f} s", "3 s", reading < 3)
    (cost,) = command_costs((*REPLAY, "--broadcast", DAY, "--grid=-140,15,-50,65", "--step", 1))
    each_us = cost.processor_s / (91 * 51 * 1440) * 1e6
    measured = f"{cost.processor_s:.1f} s, {each_us:.2f} µs a cell and epoch"
    yield Figure("Replayed 1° map of North America, a day", measured, "5 µs", each_us < 5)
    with tempfile.TemporaryDirectory() as folder:
        files = [word for file in _write_week(Path(folder)) for word in ("--broadcast", file)]
        cost = command_cost((*REPLAY, *files, "--site", "41.97,-87.93"))
    measured = f"{cost.seconds:.1f} s; {cost.megabytes:.0f} MB"
    yield Figure("Replayed week at one site", measured, "1 GB", cost.megabytes < 1000)


def terrain() -> Iterator[Figure]:
    skyline, runway = call_seconds(
        lambda: gnss.horizon(site="LOWI/26", terrain=SAMPLES / "dem/innsbruck_3857_m.tif"),
        lambda: gnss.run(site="RJSS/27"),
    )
    yield Figure("A skyline to 30 km", f"{skyline:.2f} s", "1 s", skyline < 1)
    yield Figure("A runway by name, warm process", f"{runway * 1e3:.0f} ms")
