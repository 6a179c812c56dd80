"""Time other tools on one site-day, and print the seconds as JSON. It runs in the peers' own environment."""

import json
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

LAT_DEG, LON_DEG, HEIGHT_M, MASK_DEG, EPOCHS = 38.1423, 140.933, 46.0, 7.5, 1437


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = perf_counter()
    answer = work()
    return perf_counter() - started, answer


def gnss_lib_py(data: Path) -> dict[str, float]:
    """Positions, look angles and DOP, with the file already read."""
    import gnss_lib_py as glp

    records = glp.RinexNav(str(data / "truth/2015-10-18/brdc2910.15n"), verbose=False)
    _, first = np.unique(records["sv_id"], return_index=True)
    ephemerides = records.copy(cols=list(first))
    times_ms = 1867 * 604_800e3 + 60e3 * np.arange(EPOCHS)
    receiver = glp.NavData()
    receiver["gps_millis"] = times_ms[:1]
    for axis, value in zip(
        "xyz", glp.geodetic_to_ecef(np.array([[LAT_DEG], [LON_DEG], [HEIGHT_M]])), strict=True
    ):
        receiver[f"{axis}_rx_m"] = value

    def work() -> float:
        pdops = []
        for time_ms in times_ms:
            states = glp.add_el_az(glp.find_sv_states(time_ms, ephemerides), receiver, inplace=True)
            pdops.append(
                float(glp.get_dop(states.where("el_sv_deg", MASK_DEG, "geq"), PDOP=True)["PDOP"])
            )
        return float(np.mean(pdops))

    return dict(zip(("seconds", "mean_pdop"), timed(work), strict=True))


def look_angles(data: Path) -> tuple[float, Any, Any]:
    """Skyfield's loop over the satellites, for all epochs at once."""
    from skyfield.api import load, wgs84

    satellites, site = (
        load.tle_file(str(data / "tle/gps-ops_2026-04.tle")),
        wgs84.latlon(LAT_DEG, LON_DEG, HEIGHT_M),
    )

    def work() -> Any:
        times = load.timescale(builtin=True).tt_jd(
            satellites[0].epoch.tt + np.arange(EPOCHS) / 1440
        )
        return np.array(
            [[angle.radians for angle in (one - site).at(times).altaz()[:2]] for one in satellites]
        )

    seconds, angles = timed(work)
    return seconds, angles[:, 0].T, angles[:, 1].T


def skyfield(data: Path) -> dict[str, float]:
    return {"seconds": min(look_angles(data)[0] for _ in range(3))}


def sidereon(data: Path) -> dict[str, float]:
    """One all-in-view protection level for each epoch, from geometry that is already built."""
    import sidereon as peer

    _, elevation, azimuth = look_angles(data)
    # There, up, east and north are x, y and z.
    receiver, cases = (
        peer.Wgs84Geodetic(0.0, 0.0, 0.0),
        [],
    )
    for up, around in zip(elevation, azimuth, strict=True):
        seen = {f"G{at + 1:02d}": at for at in np.flatnonzero(up >= np.radians(MASK_DEG))}
        sight = np.column_stack(
            [np.sin(up), np.cos(up) * np.sin(around), np.cos(up) * np.cos(around)]
        )
        rows = [peer.ProtectionRow(name, sight[at], up[at]) for name, at in seen.items()]
        errors = peer.SbasErrorModel([peer.SbasSisError(name, 1.0) for name in seen])
        cases.append((peer.ProtectionGeometry(rows, receiver, [peer.GnssSystem.GPS]), errors))
    return {
        "seconds": min(
            timed(lambda: [peer.sbas_protection_levels(*case) for case in cases])[0]
            for _ in range(5)
        )
    }


def georinex(data: Path) -> dict[str, float]:
    import georinex as peer

    return {
        "seconds": timed(
            lambda: peer.load(data / "truth/2020-06-25/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")
        )[0]
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    peers = (gnss_lib_py, skyfield, sidereon, georinex)
    print(
        json.dumps(
            {
                one.__name__: one(Path(sys.argv[1])) | {"version": version(one.__name__)}
                for one in peers
            }
        )
    )
