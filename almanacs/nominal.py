"""The built-in design constellations, as DO-229 and ED-259 give them in almanac form."""

from dataclasses import replace
from math import radians, sqrt

from almanacs.kepler import Elements, almanac_satellite
from almanacs.satellites import OrbitSet
from almanacs.timescales import WEEK_S

_GPS_SLOTS_DEG = {  # node: argument of latitude of slots 1 to 4, planes A to F
    272.847: (268.126, 161.786, 11.676, 41.806),
    332.847: (80.956, 173.336, 309.976, 204.376),
    32.847: (111.876, 11.796, 339.666, 241.556),
    92.847: (135.226, 265.446, 35.156, 167.356),
    152.847: (197.046, 302.596, 66.066, 333.686),
    212.847: (238.886, 345.226, 105.206, 135.346),
}
_GALILEO_SLOTS_DEG = {  # Walker 24/3/1
    (215.734 + 120 * plane) % 360: tuple(
        (142.66 + 15 * plane + 45 * slot) % 360 for slot in range(8)
    )
    for plane in range(3)
}


def _from_slots(
    system: str, slots_deg: dict[float, tuple[float, ...]], shared: Elements
) -> OrbitSet:
    slots = [
        (
            f"slot {'ABCDEF'[plane]}{number}",
            shared._replace(omega0=radians(node), m0=radians(latitude)),
        )
        for plane, (node, latitudes) in enumerate(slots_deg.items())
        for number, latitude in enumerate(latitudes, 1)
    ]
    satellites = [
        replace(almanac_satellite(f"{system}{number:02d}", elements, True, label), nominal=True)
        for number, (label, elements) in enumerate(slots, 1)
    ]
    return OrbitSet("nominal constellation", satellites, shared.epoch_s)


def gps24() -> OrbitSet:
    """The 24 slots of [DO-229], in its almanac's week 703."""
    shared = Elements(703 * WEEK_S + 344_063, 344_063, sqrt(26_559.8e3), 0, radians(55), 0, 0, 0, 0)
    return _from_slots("G", dict(_GPS_SLOTS_DEG), shared)


def galileo24() -> OrbitSet:
    """The 24 slots of [ED-259], in its almanac's week 1930."""
    shared = Elements(1930 * WEEK_S, 0, sqrt(29_599.801e3), 0, radians(56), 0, -5.58418e-9, 0, 0)
    return _from_slots("E", _GALILEO_SLOTS_DEG, shared)


BUILT_IN = {"gps24": gps24, "galileo24": galileo24}
