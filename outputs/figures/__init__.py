"""The figures that a result supports."""

import xarray as xr

from outputs.figures import collision, day, maps, montecarlo, raim, sweeps
from outputs.figures.style import Picture, styled

_DRAWERS = {
    "service": (maps.draw, sweeps.ranking, day.draw, sweeps.curves),
    "rnav": (collision.lateral,),
    "ads": (collision.longitudinal,),
    "mc": (montecarlo.draw,),
    "raim": (raim.draw,),
}


def draw(result: xr.Dataset) -> list[Picture]:
    """In the report's order."""
    with styled():
        return [picture for drawer in _DRAWERS.get(result.attrs["kind"], ()) for picture in drawer(result)]
