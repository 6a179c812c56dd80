"""The height of mean sea level above the WGS 84 ellipsoid.

Airport tables give heights above sea level, while surveyed points and GBAS stations have heights above the ellipsoid.
The two differ by up to 106 m. That is nothing to a satellite's direction, but much between two points of one airport.
"""

from dataclasses import replace
from math import radians

from sites.points import Site


def geoid_height_m(lat_deg: float, lon_deg: float) -> float:
    """By EGM96 on a grid of one degree, from the sidereon package. It is good to a metre or two."""
    from sidereon import egm96_undulation

    return float(egm96_undulation(radians(lat_deg), radians((lon_deg + 180) % 360 - 180)))


def on_ellipsoid(site: Site) -> Site:
    """With its true ellipsoidal height, if it has so far only been given its height above sea level."""
    if site.sea_level_m is None or site.sea_level_m != site.height_m or site.path is not None:
        return site
    return replace(site, height_m=site.sea_level_m + geoid_height_m(site.lat_deg, site.lon_deg))
