"""Print sidereon's seconds for one ARAIM geometry. Standard input has names, azimuths and elevations, as JSON."""

import json
import sys
from time import process_time

import numpy as np
import sidereon as peer

if __name__ == "__main__":
    names, azimuths_deg, elevations_deg = json.load(sys.stdin)
    systems, geometries = [peer.GnssSystem.GPS, peer.GnssSystem.GALILEO], []
    receiver = peer.Wgs84Geodetic(0.0, 0.0, 0.0)  # there, up, east and north are x, y and z
    for around, up in zip(np.radians(azimuths_deg), np.radians(elevations_deg), strict=True):
        sight = np.column_stack(
            [np.sin(up), np.cos(up) * np.sin(around), np.cos(up) * np.cos(around)]
        )
        rows = [
            peer.AraimRow(names[at], sight[at], up[at])
            for at in np.flatnonzero(up >= np.radians(5))
        ]
        geometries.append(peer.AraimGeometry(rows, receiver, systems))
    model = peer.SatelliteIsmModel(1.0, 2 / 3, 0.75, 1e-5)
    ism = peer.Ism([peer.ConstellationIsm(system, 1e-4, model) for system in systems], [])
    allocation, times_s = peer.IntegrityAllocation.lpv_200(), []
    for _ in range(5):
        started = process_time()
        levels_m = [peer.araim(geometry, ism, allocation).vpl_m for geometry in geometries]
        times_s.append(process_time() - started)
    assert np.isfinite(levels_m).all()
    print(np.median(times_s) / len(geometries))
