"""gnss run, compare and raim."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import gnss
from gnss.cli.flags import Json, StudyFile, settings_of
from gnss.cli.printing import print_assumptions, print_result, print_rows, working

if TYPE_CHECKING:
    import xarray as xr

Poor = Annotated[
    bool,
    typer.Option(
        "--poor-intervals", help="Print every interval of poor service instead of the table."
    ),
]

_WAY_OUT = "a looser --tolerance, such as 0.1, or a longer --interval is quicker"


def _settings(settings: dict[str, Any], poor: bool) -> dict[str, Any]:
    if poor and (settings["series"] is False or (settings["grid"] and not settings["series"])):
        raise gnss.InputError("--poor-intervals needs the values by time; add --series")
    return settings


def _print(result: "xr.Dataset", as_json: bool, poor: bool) -> None:
    if poor:
        print_rows(
            "Intervals of poor service, worst first",
            gnss.intervals(result),
            as_json,
            "Times are UTC.",
        )
        print_assumptions(result.attrs["assumptions"].splitlines(), as_json)
    else:
        print_result(result, as_json)


@settings_of("run")
def run(
    study: StudyFile = None, as_json: Json = False, poor: Poor = False, **settings: Any
) -> None:
    """Availability and continuity at sites or on a grid.

    With no place, it runs the 1999 paper's study of Sendai RWY27; with no orbits, the nominal GPS constellation.
    """
    with working(_WAY_OUT) as progress:
        _print(gnss.run(study, progress=progress, **_settings(settings, poor)), as_json, poor)


@settings_of("compare")
def compare(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE SOURCE...", help="Orbit files, as --orbits takes."),
    ],
    study: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A TOML study. Flags override it.", rich_help_panel="arguments"
        ),
    ] = None,
    as_json: Json = False,
    poor: Poor = False,
    **settings: Any,
) -> None:
    """Run one study for each orbit source, and show the changes.

    Each source has its own day unless --start is given. Any --orbits are joined to every source.
    """
    with working(_WAY_OUT) as progress:
        _print(
            gnss.compare(sources, study, progress=progress, **_settings(settings, poor)),
            as_json,
            poor,
        )


@settings_of("raim")
def raim(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Predict the windows without RAIM.

    This is a planning aid, not an approved prediction service.
    """
    with working() as progress:
        print_result(gnss.raim(study, progress=progress, **settings), as_json)


@settings_of("araim")
def araim(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Predict the availability of advanced RAIM.

    This is a planning aid, not an approved prediction service.
    """
    with working() as progress:
        print_result(gnss.araim(study, progress=progress, **settings), as_json)
