"""The main job: one site, many runways, and world grids."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import DATA, GNSS, Figure, call_seconds, command_cost, command_costs

import gnss

ALMANAC = DATA / "yuma/gps_2025-04-16_wk314.alm"
RUN = (GNSS, "run", "-o", "result.nc", "--orbits")
SENDAI = "38.1423,140.933,46"
WORLD = (*RUN, ALMANAC, "--grid=-180,-90,180,90", "--step")
CAT1 = ("--model", "sbas-1999", "--vertical", "7.7")


def peers(python: str) -> Iterator[Figure]:
    found = json.loads(
        subprocess.check_output([python, Path(__file__).with_name("peers.py"), DATA]).splitlines()[
            -1
        ]
    )
    settings = {"site": SENDAI, "model": "sbas-1999", "vertical": 7.7}
    rinex, mixed = (
        DATA / "truth/2015-10-18/brdc2910.15n",
        DATA / "truth/2020-06-25/ESBC00DNK_R_20201770000_01D_MN.rnx.gz",
    )
    ours, from_tles, reading = call_seconds(
        lambda: gnss.run(orbits=rinex, **settings),
        lambda: gnss.run(orbits=DATA / "tle/gps-ops_2026-04.tle", **settings),
        lambda: gnss.orbits(mixed),
    )
    ratio = found["gnss_lib_py"]["seconds"] / ours
    yield Figure("Site-day from RINEX, every failure state, warm process", f"{ours * 1e3:.0f} ms")
    grid = {
        "grid": "-180,-90,180,90",
        "step": 10,
        "model": "sbas-1999",
        "vertical": 7.7,
        "workers": 1,
    }
    (grid_s,) = call_seconds(lambda: gnss.run(orbits=ALMANAC, **grid))
    yield Figure(
        "A cell and epoch, every failure state, one worker",
        f"{grid_s / (19 * 36 * 1437e-6):.2f} µs",
    )
    yield Figure("Site-day from TLEs, likewise", f"{from_tles * 1e3:.0f} ms")
    for name, work, remark, target in (
        (
            "gnss_lib_py",
            "positions and DOP alone",
            f", {ratio:.0f} times ours",
            "100 times or more",
        ),
        ("skyfield", "look angles alone", "", ""),
        (
            "sidereon",
            "one protection level an epoch",
            f", {found['sidereon']['seconds'] / 1437e-6:.1f} µs each",
            "",
        ),
        ("georinex", "reading a RINEX 3 day", f"; ours {reading * 1e3:.0f} ms", ""),
    ):
        measured = f"{found[name]['seconds'] * 1e3:,.0f} ms{remark}"
        yield Figure(
            f"{name} {found[name]['version']}: {work}", measured, target, ratio >= 100 or not target
        )


def commands() -> Iterator[Figure]:
    many = DATA / "tle/gnss_2026-04.tle"
    imports, paper, paper_many, one, one_many = command_costs(
        (sys.executable, "-c", "import xarray, numba, skyfield.api"),
        *(
            (*RUN, orbits, *place)
            for place in ((), ("--site", SENDAI))
            for orbits in (ALMANAC, many)
        ),
        rounds=7,
    )
    extra = paper.seconds - imports.seconds
    measured = (
        f"{paper.seconds:.2f} s, {extra:.2f} s more than the imports; {paper.megabytes:.0f} MB"
    )
    yield Figure(
        "Whole command, the paper's 12 cases",
        measured,
        "1.0 s more; 500 MB",
        extra <= 1 and paper.megabytes < 500,
    )
    for name, four, gps in (
        ("one site", one_many, one),
        ("the paper's 12 cases", paper_many, paper),
    ):
        ratio = four.seconds / gps.seconds
        yield Figure(
            f"Four constellations, {name}",
            f"{four.seconds:.2f} s, {ratio:.1f} times GPS alone",
            "3 times",
            ratio <= 3,
        )


def runways() -> Iterator[Figure]:
    rows = [
        row
        for word in ("international", "regional", "air base", "municipal", "county", "field")
        for row in gnss.find_sites(word)
    ]
    names = list(dict.fromkeys(row["site"] for row in rows if row["course_deg"] is not None))[:500]
    with tempfile.TemporaryDirectory() as folder:
        (study := Path(folder) / "runways.toml").write_text(f"site = {json.dumps(names)}")
        cost = command_cost((*RUN, ALMANAC, study))
    is_met = len(names) == 500 and cost.megabytes < 1000
    yield Figure(
        f"{len(names)} runways, two models",
        f"{cost.seconds:.1f} s; {cost.megabytes:.0f} MB",
        "1 GB",
        is_met,
    )


def grids() -> Iterator[Figure]:
    printed = subprocess.run(
        [sys.executable, DATA.parent / "tools/speed_ratio.py"], capture_output=True, text=True
    )
    ratio = float(printed.stdout.split()[4])
    yield Figure(
        "5° world grid against NumPy's DOP alone", f"{ratio:.2f} times", "0.25 times", ratio <= 0.25
    )
    one, ten, lpv, default, strict = command_costs(
        (*WORLD, 5, *CAT1),
        (*WORLD, 5, *CAT1[:3], "3,4,5,6,7,7.7,9,10,12,15"),
        (*WORLD, 5, "--requirement", "lpv200"),
        (*WORLD, 5),
        (*WORLD, 5, *CAT1[:2]),
    )
    yield Figure(
        "5° world grid, `cat1` at 7.7 m, one model", f"{one.seconds:.1f} s; {one.megabytes:.0f} MB"
    )
    yield Figure(
        "Ten vertical limits, 3 to 15 m",
        f"{ten.processor_s / one.processor_s:.2f} times that",
        "1.5 times",
        ten.processor_s <= 1.5 * one.processor_s,
    )
    measured, is_met = (
        f"{lpv.seconds / one.seconds:.2f} times that; {lpv.megabytes:.0f} MB",
        lpv.seconds <= 1.5 * one.seconds,
    )
    yield Figure(
        "`lpv200`",
        measured,
        "1.5 times; same memory",
        is_met and lpv.megabytes < 1.1 * one.megabytes,
    )
    for name, cost in (("both default models", default), ("`sbas-1999` alone", strict)):
        yield Figure(
            f"`lpv200` against `cat1` at 4 m, {name}", f"{lpv.seconds / cost.seconds:.2f} times"
        )


def scaling() -> Iterator[Figure]:
    few, many = command_costs((*WORLD, 5, *CAT1), (*WORLD, 180 / 114, *CAT1), rounds=1)
    cells, ratio = 115 * 228 / (37 * 72), many.seconds / few.seconds
    yield Figure(
        f"{cells:.1f} times the cells",
        f"{ratio:.1f} times the time",
        "11 times",
        ratio <= 1.1 * cells,
    )
    cost = command_cost((*WORLD, 1, *CAT1))
    each_us = cost.seconds / (181 * 360 * 1437e-6)
    measured = f"{cost.seconds:.0f} s, {each_us:.2f} µs a cell and epoch; {cost.megabytes:.0f} MB"
    yield Figure("1° world day", measured, "1 GB", cost.megabytes < 1000)
