"""Print a report's HTML as a PDF. WeasyPrint does that; it is an extra, since it needs the system's Pango library."""

import io
from contextlib import redirect_stdout
from functools import cache
from typing import Any

from outputs.errors import OutputError

WAY_OUT = 'run pip install "gnss-reliability[pdf]", which needs Pango, or print the HTML report from a browser'


@cache
def _weasyprint() -> Any:
    try:
        with redirect_stdout(io.StringIO()):  # without Pango, it prints advice of its own
            import weasyprint
    except (ImportError, OSError):
        return None
    return weasyprint


def can_write_pdf() -> bool:
    """Whether WeasyPrint is installed, and works."""
    return _weasyprint() is not None


def check_pdf() -> None:
    """Refuse, with the way out, if it is not."""
    if not can_write_pdf():
        raise OutputError(f"a report as PDF needs WeasyPrint; {WAY_OUT}")


def as_pdf(page: str) -> bytes:
    """The page holds all its pictures, so nothing else is read."""
    check_pdf()
    return bytes(_weasyprint().HTML(string=page).write_pdf())
