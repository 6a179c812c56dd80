"""Real files, and small made-up ones."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from almanacs.reading import read_orbits
from almanacs.weeks import EraHints
from gnss.inputs.files import to_text

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
SAMPLE = {
    "traffic": ROOT / "examples/traffic/flights.csv",
    "routes": ROOT / "examples/traffic/routes.csv",
}
SHORT = {"duration": "2h", "interval": "5min"}
SHORT_FLAGS = ("--duration", "2h", "--interval", "5min")


def shared(name):
    path = SHARED / name
    if not path.exists():
        (pytest.fail if os.environ.get("GNSS_REQUIRE_SHARED") else pytest.skip)(
            f"../shared/{name} is missing"
        )
    return path


def data(name):
    return shared(f"data/{name}")


def reference(name):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    with shared(f"reference/{name}").open() as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def text_of(name):
    return to_text(data(name).read_bytes())[0]


def constellation(name, year=None):
    return read_orbits(text_of(name), EraHints(year, file_name=Path(name).name))


def by_name(name, year=None):
    return {satellite.name: satellite for satellite in constellation(name, year).satellites}


def yuma(week=314, unhealthy=(), count=24):
    """A Walker constellation in YUMA form."""
    return "".join(
        f"""******** Week {week} almanac for PRN-{prn:02d} ********
ID:                         {prn:02d}
Health:                     {63 * (prn in unhealthy):03d}
Eccentricity:               0.5000000000E-002
Time of Applicability(s):  319488.0000
Orbital Inclination(rad):   0.9599310886
Rate of Right Ascen(r/s):  -0.7900000000E-008
SQRT(A)  (m 1/2):           5153.600000
Right Ascen at Week(rad):  {np.radians(60 * (prn % 6) - 170): .10E}
Argument of Perigee(rad):   0.500000000
Mean Anom(rad):            {np.radians((90 * (prn // 6) + 15 * (prn % 6)) % 360 - 180): .10E}
Af0(s):                     0.0000000000E+000
Af1(s/s):                   0.0000000000E+000
week:                        {week}

"""
        for prn in range(1, count + 1)
    )


def nanu(number, kind, prn=5, svn=50, start="10 0100", stop=None, refers="N/A"):
    """Times are the day of January 2025 and the time of that day."""

    def moment(prefix, when):
        day, time = when.split() if when else ("UFN", "N/A")
        date = f"{day} JAN 2025" if when else "N/A"
        lines = f"JDAY: {day}", f"TIME ZULU: {time}", f"CALENDAR DATE: {date}"
        return "".join(f"       {prefix} {line}\n" for line in lines)

    return (
        f"NOTICE ADVISORY TO NAVSTAR USERS (NANU) {number}\nSUBJ: made up\n1.     NANU TYPE: {kind}\n"
        f"       NANU NUMBER: {number}\n       NANU DTG: 010000Z JAN 2025\n       REFERENCE NANU: {refers}\n"
        f"       SVN: {svn}\n       PRN: {prn}\n"
        f"{moment('UNUSABLE START' if kind == 'DECOM' else 'START', start)}"
        f"{moment('STOP', stop)}\n2.  CONDITION: none\n"
    )
