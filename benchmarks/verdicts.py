"""How often an assessment's verdict and safe mask hold on other real skies, and at published approaches.

Usage: python benchmarks/verdicts.py. It reads the almanacs and the FAA's approaches from ../shared.
"""

import csv
import warnings
from pathlib import Path

import numpy as np

import gnss

SHARED = Path(__file__).resolve().parents[2] / "shared"
UNSEEN = [
    "data/sem/gps_2015-10-18_wk843.al3@2015",
    "data/yuma/gps_2016-03-02_wk862.alm@2016",
    "data/yuma/gps_2019-01-09_wk1011.alm@2019",
    "data/sem/gps_2019-04-07_wk0.al3@2019",
    "data/yuma/gps_2019-12-29_wk38.alm@2019",
    "data/rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz",
    "data/tle/gps-ops_2026-04.tle",
]
AIRPORTS = (
    "KORD KDEN KMIA KSEA KLAX KBOS KDFW PANC PAOT CYYZ CYVR MMMX LFPG EDDF EGLL LEMD LIRF LGAV ESSA EFIV BIKF "
    "LPPT GCLP "
    "LTFM RJSS RJTT RJCC ROAH RKSI VIDP VOMM YSSY NZAA ZBAA HKJK SBGL"
)


def unseen_skies():
    rows = [next(iter(gnss.find_sites(code))) for code in AIRPORTS.split()]
    sites = [row["site"] for row in rows]
    built_in = gnss.assess(sites)
    unseen = gnss.assess(sites, orbits=[str(SHARED / name) for name in UNSEEN])
    print(f"{len(sites)} airports, {len(UNSEEN)} skies")
    for name in built_in["operation"].values:
        own = built_in.sel(operation=name)
        passes = unseen["meets_requirement"].sel(operation=name).values
        excess_deg = (
            unseen["highest_mask"].sel(operation=name).fillna(0).values - own["safe_mask"].values
        )
        print(name)
        for verdict in ("met", "depends", "not met"):
            chosen = passes[:, (own["verdict"].values == verdict) & (own["service"].values != "")]
            print(
                f"    {verdict}: {chosen.shape[1]} airports; {chosen.sum()} of {chosen.size} skies pass"
            )
        excess_deg = excess_deg[~np.isnan(excess_deg)]
        print(
            f"    the safe mask holds in {(excess_deg > -1e-6).sum()} of {excess_deg.size}, and 1° less in "
            f"{(excess_deg > -1 - 1e-6).sum()}"
        )


def published():
    with (SHARED / "reference/published/faa-approaches.csv").open() as file:
        rows = list(csv.DictReader(file))
    for name in ("lpv200", "lpv"):
        sites = [f"{row['lat']},{row['lon']}" for row in rows if row["operation"] == name]
        verdicts = gnss.assess(sites, operation=name)["verdict"].values
        print(
            f"{name} is met at {(verdicts == 'met').sum()} of the {len(sites)} runways where it is published"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gnss.StudyWarning)
    published()
    unseen_skies()
