"""The command `gnss serve`, which opens the page in a browser."""

from typing import Annotated

import typer

import gnss


def serve(
    results: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RESULT.nc]...", help="Stored results of any kind, to look at."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="0 takes a free one. Default: 8642, or a free one if that is taken."
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Open the page: an airport, a map, a comparison and RAIM, on this machine alone."""
    gnss.serve(results or (), port=port, browser=not no_browser)
