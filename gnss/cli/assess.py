"""The `gnss assess` command, which is where a new user starts."""

from typing import Annotated, Any

import typer

import gnss
from gnss.cli.flags import Json, settings_of
from gnss.cli.printing import print_result, working


@settings_of("assess", common="country operation service availability terrain orbits output report")
def assess(
    places: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SITE]...",
            help="An airport (RJSS), a runway (RJSS/27) or LAT,LON; or a study or result to rerun.",
        ),
    ] = None,
    as_json: Json = False,
    **settings: Any,
) -> None:
    """Can satellite navigation land aircraft here? A verdict on LNAV, LPV, LPV-200 and GBAS CAT I.

    It tries six real GPS skies with the SBAS that serves the place, and says how sure the answer is.

    \b
    Examples:
      gnss assess RJSS
      gnss fetch terrain LOWI && gnss assess LOWI --report innsbruck.pdf
      gnss assess --country JP -o japan.gpkg --report japan.html
    """
    sites = [*(places or ()), *(settings.pop("site") or ())]
    with working("fewer operations are quicker") as progress:
        print_result(gnss.assess(sites, progress=progress, **settings), as_json)
