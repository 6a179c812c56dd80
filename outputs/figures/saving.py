"""Figures to PNG, SVG and PDF files."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from outputs.figures.style import styled
from outputs.figures.svg import as_svg
from outputs.files import replacing


def save(figures: Sequence[Figure], path: Path) -> None:
    """A PDF takes them all, the other formats the first."""
    with replacing(path) as draft, styled():
        if path.suffix.lower() == ".svg":
            draft.write_bytes(as_svg(figures[0]))
        elif path.suffix.lower() == ".png":
            figures[0].savefig(draft, dpi=150)
        else:
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(draft) as pages:
                for figure in figures:
                    pages.savefig(figure)
