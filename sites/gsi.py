"""The elevation models of Japan's Geospatial Information Authority (GSI), in JPGIS GML, which GDAL cannot read."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sites.errors import SiteError

MAX_BYTES = 100_000_000
_NO_DATA = -9999
_MOST_CELLS = 20_000_000


class GsiGrid(NamedTuple):
    heights_m: NDArray[np.float32]  # from the north-west corner; NaN where there is no data
    bounds_deg: tuple[float, float, float, float]  # the outer edges: west, south, east, north


def is_gsi(head: bytes) -> bool:
    """By the first few kilobytes of a file."""
    return b"fgd.gsi.go.jp" in head and b"<DEM" in head


def read_gsi(content: bytes) -> GsiGrid:
    """Values run east and then south from the starting point, and may stop before the last cell."""
    is_shift_jis = re.search(rb"shift.jis", content[:200], re.IGNORECASE)
    text = content.decode("cp932" if is_shift_jis else "utf-8", "replace")

    def element(tag: str) -> str:
        before, _, rest = text.partition(f"</gml:{tag}>")[0].rpartition(f"<gml:{tag}>")
        if not before or f"</gml:{tag}>" not in text:
            raise SiteError(f"this GSI elevation model has no {tag}; it is damaged or cut short")
        return rest

    if 'order="+x-y"' not in text or text.count("<DEM ") > 1:
        raise SiteError("this GSI elevation model is not one grid that runs east and then south")
    try:
        south, west, north, east = map(
            float, f"{element('lowerCorner')} {element('upperCorner')}".split()
        )
        columns, rows = (int(last) + 1 for last in element("high").split())
        first_column, first_row = map(int, element("startPoint").split())
        if not 0 < rows * columns <= _MOST_CELLS:
            raise SiteError(f"its grid is larger than the limit of {_MOST_CELLS:,} cells")
        entries = (entry.split(",") for entry in element("tupleList").split())
        # The surface of the sea is marked as such, and has no height.
        values = [0.0 if kind == "海水面" else float(height) for kind, height in entries]
        heights_m = np.full(rows * columns, np.nan, np.float32)
        first = first_row * columns + first_column
        heights_m[first : first + len(values)] = values
    except SiteError:
        raise
    except ValueError:
        raise SiteError(
            "this GSI elevation model is damaged: its values do not fit its grid"
        ) from None
    heights_m[heights_m <= _NO_DATA] = np.nan
    return GsiGrid(heights_m.reshape(rows, columns), (west, south, east, north))
