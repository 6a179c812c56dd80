"""The figures that a result supports. Each is drawn only when it is asked for."""

import textwrap
from collections.abc import Callable

import xarray as xr

from outputs.figures import collision, day, locator, maps, montecarlo, raim, sweeps
from outputs.figures.style import Picture, styled
from outputs.summaries import title
from outputs.tables import printable

_DRAWERS = {
    "service": (
        maps.draw,
        sweeps.ranking,
        day.draw,
        sweeps.curves,
        maps.draw_grid_points,
        locator.draw,
    ),
    "rnav": (collision.lateral,),
    "ads": (collision.longitudinal,),
    "mc": (montecarlo.draw,),
    "raim": (raim.draw, locator.draw),
    "araim": (raim.draw, locator.draw),
}
_TITLE_WIDTH = 120


def _drawings(result: xr.Dataset) -> dict[str, Callable[[], Picture]]:
    return dict(
        drawing for drawer in _DRAWERS.get(result.attrs["kind"], ()) for drawing in drawer(result)
    )


def names(result: xr.Dataset) -> list[str]:
    """Of its figures, the main one first."""
    return list(_drawings(result))


def draw(result: xr.Dataset, name: str, is_alone: bool = True) -> Picture:
    """A figure that stands alone carries its title and caption, and a map what it rests on."""
    with styled():
        picture = _drawings(result)[name]()
        if is_alone:
            lines = [title(result), picture.caption]
            if name.endswith("map") and "caveat" in result.attrs:
                lines.append(result.attrs["caveat"])
            text = "\n".join(textwrap.fill(printable(line), _TITLE_WIDTH) for line in lines)
            picture.figure.set_figheight(
                picture.figure.get_figheight() + 0.17 * (text.count("\n") + 1)
            )
            picture.figure.suptitle(text, fontsize=9)
        return picture
