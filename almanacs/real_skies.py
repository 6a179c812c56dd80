"""Six real GPS constellations, from 2019 to 2026, that are built in as a table of rounded almanac elements.

Satellites drift within their slots, and are retired and replaced, so the answer at a runway changes from one almanac to
the next. An assessment therefore tries them all. The rounding moves no satellite by more than 200 m in a day.
"""

import csv
from dataclasses import replace
from datetime import datetime
from importlib.resources import files
from math import radians

from almanacs.kepler import Elements, almanac_satellite
from almanacs.satellites import OrbitSet, Satellite
from almanacs.timescales import DAY_S, WEEK_S, calendar_seconds

SOURCES = {
    "gps-2019-07": "the US Coast Guard Navigation Center's almanac",
    "gps-2023-10": "the US Coast Guard Navigation Center's almanac",
    "gps-2025-02": "the broadcast almanac, as Rui Hirokawa logged it",
    "gps-2025-04": "the US Coast Guard Navigation Center's almanac",
    "gps-2025-08": "the broadcast almanac, as Rui Hirokawa logged it",
    "gps-2026-08": "a transcribed copy of the US Space Force's almanac, from CelesTrak",
}


def _satellite(row: dict[str, str]) -> Satellite:
    epoch_s = calendar_seconds(datetime.fromisoformat(row["epoch_gps"]))
    elements = Elements(
        epoch_s=epoch_s,
        second_of_week=epoch_s % WEEK_S,
        sqrt_a=float(row["sqrt_a"]),
        e=float(row["e"]),
        i0=radians(float(row["inclination_deg"])),
        omega0=radians(float(row["node_deg"])),
        omega_dot=radians(float(row["node_rate_deg_day"])) / DAY_S,
        omega=radians(float(row["perigee_deg"])),
        m0=radians(float(row["anomaly_deg"])),
    )
    has_l5 = row["l5"] == "1"
    name = f"G{int(row['prn']):02d}"
    return replace(
        almanac_satellite(name, elements, row["healthy"] == "1", "sends L5" if has_l5 else ""),
        has_l5=has_l5,
    )


def real_sky(name: str) -> OrbitSet:
    """One of SOURCES."""
    lines = (files("almanacs") / "real_skies.csv").read_text("utf-8").splitlines()
    satellites = [_satellite(row) for row in csv.DictReader(lines) if row["sky"] == name]
    return OrbitSet(
        "built-in GPS sky", satellites, max(float(own.epochs_s[0]) for own in satellites)
    )
