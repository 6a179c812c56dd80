"""The commands for collision risk: `gnss traffic`, `gnss rnav` between parallel routes, and `gnss ads` along one."""

from typing import Annotated, Any

import typer

import gnss
from gnss.cli.flags import Json, StudyFile, settings_of
from gnss.cli.printing import print_result, working

Flights = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE...",
        help="The sample, as CSV or .xlsx, with a row for each flight; or a study, or a result to rerun.",
    ),
]


@settings_of(
    "traffic", only=("routes", "encoding", "proximity", "widest_spacing", "output", "report")
)
def traffic(flights: Flights = None, as_json: Json = False, **settings: Any) -> None:
    """Flight hours, passings and occupancy from a traffic sample."""
    with working():
        print_result(gnss.traffic(flights, **settings), as_json)


@settings_of("rnav")
def rnav(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Lateral overlap and collision risk between RNAV routes."""
    with working():
        print_result(gnss.rnav(study, **settings), as_json)


@settings_of("ads")
def ads(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Longitudinal collision risk under ADS position reports."""
    with working():
        print_result(gnss.ads(study, **settings), as_json)
