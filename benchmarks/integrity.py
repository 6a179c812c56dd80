"""ARAIM beside sidereon, and on a world grid."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

from measuring import GNSS, Figure, call_seconds, command_cost

import gnss

SKY = {"orbits": ["gps24", "galileo24"], "mask": 5}
LPV = {"requirement": "lpv200", "ura": 1, "bias": 0.75, "p_sat": 1e-5, "p_const": 1e-4}


def araim(python: str) -> Iterator[Figure]:
    site = gnss.run(
        site="45,10", systems="G,E", model="sbas-1999", interval="10min", **SKY
    ).squeeze()
    angles = [site[name].values.tolist() for name in ("satellite", "azimuth", "elevation")]
    peer = [python, Path(__file__).with_name("peer_araim.py")]
    theirs_s = float(subprocess.check_output(peer, input=json.dumps(angles), text=True))
    (ours_s,) = call_seconds(
        lambda: gnss.araim(grid="-180,-60,165,60", step=15, workers=1, **SKY, **LPV), rounds=3
    )
    ours_s /= 24 * 9 * 1437
    measured = f"{ours_s * 1e6:.1f} µs; sidereon {theirs_s * 1e6:.0f} µs, {theirs_s / ours_s:.0f} times ours"
    yield Figure("ARAIM `lpv200`, one geometry", measured, "20 times", theirs_s >= 20 * ours_s)
    world = ("--grid=-180,-90,180,90", "--step", 5, "--interval", "10min", "--mask", 5)
    cost = command_cost(
        (GNSS, "araim", "--orbits", "gps24", "--orbits", "galileo24", *world, "-o", "result.nc")
    )
    measured = f"{cost.seconds:.0f} s; {cost.megabytes:.0f} MB"
    yield Figure(
        "ARAIM `rnp0.3`, a 5° world day at 10 min", measured, "1 GB", cost.megabytes < 1000
    )
