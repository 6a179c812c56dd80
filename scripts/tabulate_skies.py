"""Write almanacs/real_skies.csv, the rounded elements of the built-in GPS skies, from the almanacs given.

Usage: python scripts/tabulate_skies.py ALMANAC@YEAR...
"""

import sys
from math import degrees
from pathlib import Path

from almanacs.kepler import Elements
from almanacs.l5 import sends_l5
from almanacs.timescales import gps_calendar
from gnss.inputs.notes import Notes
from gnss.inputs.orbit_sources import open_source

HEADER = "sky,epoch_gps,prn,healthy,l5,sqrt_a,e,inclination_deg,node_deg,node_rate_deg_day,perigee_deg,anomaly_deg"


def lines(spec):
    orbit_set = open_source(spec, None, Notes()).orbit_set
    for satellite in orbit_set.satellites:
        own = Elements(*satellite.orbit.records[0])
        yield (
            f"gps-{gps_calendar(orbit_set.epoch_s):%Y-%m},{gps_calendar(own.epoch_s):%Y-%m-%dT%H:%M:%S},"
            f"{int(satellite.name[1:])},{int(satellite.health[0])},{int(sends_l5(satellite))},{own.sqrt_a:.3f},"
            f"{own.e:.6f},{degrees(own.i0):.4f},{degrees(own.omega0) % 360:.4f},{degrees(own.omega_dot) * 86400:.5f},"
            f"{degrees(own.omega) % 360:.4f},{degrees(own.m0) % 360:.4f}"
        )


if __name__ == "__main__":
    rows = [HEADER, *(line for spec in sys.argv[1:] for line in lines(spec))]
    (Path(__file__).resolve().parents[1] / "almanacs/real_skies.csv").write_text(
        "\n".join(rows) + "\n"
    )
