"""The recordings with gLAB's output, and a writer of made-up broadcasts."""

import csv
import gzip
from functools import cache

import numpy as np

from almanacs.timescales import WEEK_S, gps_calendar
from gnss.inputs.notes import Notes
from gnss.inputs.recordings import read_broadcasts
from gnss.service.replay import Replay
from tests.support import shared

GOLDENS = {  # the almanac, and whether the system was on test
    "msas137_2025-02-15": ("2025-02-15", False),
    "msas137_2025-08-21": ("2025-08-21", False),
    "kass134_2025-02-15": ("2025-02-15", False),
    "southpan122_2025-02-15": ("2025-02-15", True),
    "bdsbas130_2025-02-15": ("2025-02-15", True),
    "gagan128_2023-11-04": ("2023-10-29", False),
    "egnos120_2012-10-25": ("2012-10-31", False),
    "waas131_2020-01-01": ("2020-01-01", False),
}


def recording(name):
    return shared(f"samples/sbas/{name}.ems.gz")


def almanac(day):
    return shared(f"samples/sbas/orbits/gps_{day}.alm")


def study(name):
    day, on_test = GOLDENS[name]
    return {"broadcast": recording(name), "orbits": almanac(day), "test_mode": on_test, "mask": 5}


@cache
def replay(name):
    return Replay(*read_broadcasts([recording(name)], Notes()), GOLDENS[name][1])


def golden(name, file):
    """Columns as arrays, with the time in GPS seconds; an empty cell is NaN."""
    path = shared(f"reference/sbas/{name}/{file}")
    with (gzip.open if file.endswith(".gz") else open)(path, "rt") as opened:
        header, *rows = csv.reader(opened)
    table = {}
    for key, column in zip(header, zip(*rows, strict=True), strict=True):
        table[key] = (
            np.array(column)
            if key in ("site", "why")
            else np.array([float(cell or "nan") for cell in column])
        )
    return (
        table | {"time_s": table["gps_week"] * WEEK_S + table["gps_sow"]}
        if "gps_week" in table
        else table
    )


def period(times_s):
    """The settings whose epochs include these times, and where each falls."""
    distinct = np.unique(times_s)
    interval_s = np.gcd.reduce(np.diff(distinct).astype(int))
    start = f"{gps_calendar(distinct[0]):%Y-%m-%dT%H:%M:%S} GPS"
    settings = {"start": start, "interval": interval_s, "duration": np.ptp(distinct) + 1}
    return settings, ((times_s - distinct[0]) // interval_s).astype(int)


def fit_flags(name):
    """The arguments of gnss sbas fit that make a built-in profile."""
    days = ["2025-02-15", "2025-08-21"]
    if name == "egnos":
        return [
            recording("more/egnos123_2019-01-14"),
            "--orbits",
            shared("data/yuma/gps_2019-01-09_wk1011.alm"),
        ]
    if name == "gagan":
        return [recording("gagan128_2023-11-04"), "--orbits", almanac("2023-10-29")]
    if name == "waas":
        return [recording("waas131_2020-01-01"), "--orbits", almanac("2020-01-01")]
    prn = {"msas": 137, "kass": 134, "southpan": 122, "bdsbas": 130}[name]
    flags = [recording(f"{name}{prn}_{day}") for day in days]
    flags += [word for day in days for word in ("--orbits", almanac(day))]
    return flags + (["--test-mode"] if name in ("southpan", "bdsbas") else [])
