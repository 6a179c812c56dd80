"""The commands that follow satellites through a period: `gnss run`, `compare`, `raim` and `araim`."""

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
    place = {"grid": settings["grid"], "step": 1} if settings["grid"] else {}
    if poor and not gnss.Study(series=settings["series"], **place).keeps_series:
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


_COMMON = (
    "site grid step requirement model orbits mask terrain availability highest-mask output report"
)


@settings_of("run", common=_COMMON)
def run(
    study: StudyFile = None, as_json: Json = False, poor: Poor = False, **settings: Any
) -> None:
    """Availability and continuity at sites or on a grid.

    With no place, it runs the 1999 paper's study of Sendai RWY27; with no orbits, the nominal GPS constellation.

    \b
    Examples:
      gnss run --site KORD/10L --model waas --mask 5 --report chicago.html
      gnss run --site RJSS/27 --model msas --requirement lpv --mask 5..15
      gnss run --grid -140,15,-50,65 --step 5 --model waas -o waas.nc
    """
    with working(_WAY_OUT) as progress:
        _print(gnss.run(study, progress=progress, **_settings(settings, poor)), as_json, poor)


@settings_of("compare", common=_COMMON)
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


@settings_of(
    "raim", common="site route speed orbits outages start duration mode receiver output report"
)
def raim(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Predict the windows without RAIM.

    This is a planning aid, not an approved prediction service.

    \b
    Examples, after gnss fetch:
      gnss raim --site RJTT/34R --orbits latest --start today --duration 72h
      gnss raim --route "RJTT RJSS" --speed 300 --orbits latest --start "tomorrow 9:00"
    """
    with working() as progress:
        print_result(gnss.raim(study, progress=progress, **settings), as_json)


@settings_of("araim", common="site grid step route requirement orbits mask ura output report")
def araim(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Predict the availability of advanced RAIM.

    This is a planning aid, not an approved prediction service.
    """
    with working() as progress:
        print_result(gnss.araim(study, progress=progress, **settings), as_json)
