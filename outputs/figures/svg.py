"""A figure as SVG."""

import io
import warnings

from matplotlib.figure import Figure

from outputs.figures.style import styled


def as_svg(figure: Figure) -> bytes:
    """Text stays text, so a browser draws it with whatever font has the letters."""
    # Concerns this module's calls alone.
    warnings.filterwarnings("ignore", "Glyph .* missing", module=__name__)
    with styled():
        figure.savefig(buffer := io.BytesIO(), format="svg", dpi=150, metadata={"Date": None})
    return buffer.getvalue()
