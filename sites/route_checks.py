"""Whether an aircraft could fly a route as it was read. A misread file or name usually shows here."""

import numpy as np

from sites.errors import SiteError
from sites.geodesy import NAUTICAL_MILE_M, ellipsoid
from sites.routes import Route

FASTEST_KT = 1500
_SLOWEST_KT = 5
_SHORTEST_NM = 5  # on a route shorter than this, the speed says little
# the ratio is to the rest of the route
_LEAST_DETOUR_NM = 200
_DETOUR_RATIO = 1.5
_JITTER_S = 60  # a logger's clock may be this much out between two positions


def speed_doubts(route: Route) -> list[str]:
    """Refuse a track whose times cannot be those of a flight, and list what is only suspect."""
    if route.elapsed_s is None:
        return []
    length_nm = route.along_m[-1] / NAUTICAL_MILE_M
    hours = route.elapsed_s[-1] / 3600
    if length_nm > _SHORTEST_NM and length_nm > FASTEST_KT * hours:
        raise SiteError(
            f"it covers {length_nm:,.1f} NM in {route.elapsed_s[-1]:,.0f} s, faster than {FASTEST_KT} kt, so its "
            "times or its positions are not those of a flight; correct them, or remove the times and give --start "
            "and --speed"
        )
    doubts = []
    if _SHORTEST_NM < length_nm < _SLOWEST_KT * hours:
        doubts.append(
            f"the track covers {length_nm:,.1f} NM in {hours:,.1f} h, which is too slow for a flight"
        )
    reach_nm = np.maximum(np.diff(route.elapsed_s), _JITTER_S) / 3600 * FASTEST_KT
    if (is_fast := np.diff(route.along_m) / NAUTICAL_MILE_M > reach_nm).any():
        doubts.append(
            f"the track jumps to point {is_fast.argmax() + 2} faster than {FASTEST_KT} kt"
        )
    return doubts


def detour_doubts(route: Route) -> list[str]:
    """A single point far off the rest of the route, as a lost minus sign puts it. There and back is no detour."""
    if len(route.lat_deg) < 3:
        return []
    ends = route.lon_deg[:-2], route.lat_deg[:-2], route.lon_deg[2:], route.lat_deg[2:]
    direct_nm = ellipsoid().inv(*ends)[2] / NAUTICAL_MILE_M
    detours_nm = (route.along_m[2:] - route.along_m[:-2]) / NAUTICAL_MILE_M - direct_nm
    worst = int(detours_nm.argmax())
    rest_nm = route.along_m[-1] / NAUTICAL_MILE_M - detours_nm[worst]
    if rest_nm < _SHORTEST_NM or detours_nm[worst] < max(_LEAST_DETOUR_NM, _DETOUR_RATIO * rest_nm):
        return []
    return [
        f"point {worst + 2}, at {route.lat_deg[worst + 1]:.4f},{route.lon_deg[worst + 1]:.4f}, adds "
        f"{detours_nm[worst]:,.0f} NM to a route of {rest_nm:,.0f} NM; correct it, or predict each leg by itself"
    ]
