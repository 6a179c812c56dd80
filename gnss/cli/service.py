"""gnss run, compare and raim."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import gnss
from gnss.cli.flags import LONGEST_OUTAGE, OBSERVATION, OUTPUTS, WORKERS, Flag, Json, StudyFile, with_flags
from gnss.cli.printing import print_assumptions, print_result, print_rows, working

if TYPE_CHECKING:
    import xarray as xr

Poor = Annotated[
    bool, typer.Option("--poor-intervals", help="Print every interval of poor service instead of the table.")
]
_SERVICE = (
    *OUTPUTS,
    *OBSERVATION,
    Flag("--grid", "W,S,E,N", "Cell centres, ends included."),
    Flag("--step", "DEG", "Between the grid's cells."),
    Flag("--approach", "NM,...", "Evaluate these points on the glide path, before the threshold."),
    Flag("--glide-angle", "DEG", "Default 3."),
    Flag("--crossing-height", "M", "Of the glide path above the threshold. Default 15."),
    Flag("--pseudolite", "ALONG,RIGHT,UP...", "Metres from the site, along its landing course; repeat."),
    Flag("--model", "NAME,...", "sbas-1999, gbas-1999, sbas-l1, sbas-l1l5, gbas-l1. Default: the requirement's."),
    Flag("--requirement", "NAME", "cat1 (default), cat2, cat3, lpv, apv2, lpv200 or gast-c."),
    Flag("--vertical", "M,...", "Vertical limits, instead of the requirement's."),
    Flag("--horizontal", "M", "Horizontal limit, likewise."),
    Flag("--val", "M,...", "Vertical alert limits, for a requirement on protection levels."),
    Flag("--hal", "M", "Horizontal or lateral alert limit, likewise."),
    Flag("--window", "S", "Continuity window, instead of the requirement's."),
    Flag("--availability", "P", "Required availability. Default 0.99."),
    Flag("--continuity-risk", "P", "Greatest continuity risk, instead of the requirement's."),
    Flag("--udrei", "0-11", "For sbas-l1 and sbas-l1l5. Default 5."),
    Flag("--givei", "0-14", "For sbas-l1. Default 9."),
    Flag("--mtbf", "H", "Of each satellite. Default 2728.5, from the 1999 paper."),
    Flag("--mttr", "H", "Likewise. Default 15.06."),
    Flag("--rates-from", "PATH...", "Estimate MTBF and MTTR from these outages."),
    Flag("--rates-since", "TIME", "Use only the outages from then on."),
    Flag("--rates-until", "TIME", "Use only the outages before then."),
    Flag("--rates-per-satellite", "", "Estimate them for each satellite, not for the fleet."),
    Flag("--unscheduled-continuity", "", "Count only unscheduled outages against continuity."),
    LONGEST_OUTAGE,
    Flag("--series/--no-series", "", "Keep the values by time. Default: for sites, not for grids."),
    *WORKERS,
)


def _settings(settings: dict[str, Any], poor: bool) -> dict[str, Any]:
    if poor and (settings["series"] is False or (settings["grid"] and not settings["series"])):
        raise gnss.InputError("--poor-intervals needs the values by time; add --series")
    return settings


def _print(result: "xr.Dataset", as_json: bool, poor: bool) -> None:
    if poor:
        print_rows("Intervals of poor service, worst first", gnss.intervals(result), as_json, "Times are UTC.")
        print_assumptions(result.attrs["assumptions"].splitlines(), as_json)
    else:
        print_result(result, as_json)


@with_flags(*_SERVICE)
def run(study: StudyFile = None, as_json: Json = False, poor: Poor = False, **settings: Any) -> None:
    """Availability and continuity at sites or on a grid.

    With no place, it runs the 1999 paper's study of Sendai RWY27; with no orbits, the nominal GPS constellation.
    """
    with working() as progress:
        _print(gnss.run(study, progress=progress, **_settings(settings, poor)), as_json, poor)


@with_flags(Flag("--study", "FILE", "A TOML study. Flags override it."), *_SERVICE)
def compare(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE SOURCE...", help="Orbit files, as --orbits takes.")],
    as_json: Json = False,
    poor: Poor = False,
    **settings: Any,
) -> None:
    """Run one study for each orbit source, and show the changes.

    Each source has its own day unless --start is given. Any --orbits are joined to every source.
    """
    with working() as progress:
        _print(gnss.compare(sources, progress=progress, **_settings(settings, poor)), as_json, poor)


@with_flags(
    *OUTPUTS,
    *OBSERVATION,
    Flag("--requirement", "NAME,...", "npa, terminal, enroute. Default: all three."),
    Flag("--mode", "NAME,...", "fd (fault detection), fde (detection and exclusion). Default: both."),
    Flag("--hal", "M", "Horizontal alert limit, instead of the requirement's."),
    Flag("--sigma", "M", "Range error. Default 8; 33.3 for a receiver that assumes selective availability."),
    Flag("--false-alarm", "P", "For each sample. Default 3.33e-7."),
    Flag("--missed-detection", "P", "Default 0.001."),
    Flag("--baro", "", "Use baro aiding."),
    Flag("--baro-sigma", "M", "Use baro aiding with this error. Default 50 for npa, otherwise 300."),
    Flag("--least-outage", "TIME", "List only windows at least this long, like 5min."),
    *WORKERS,
)
def raim(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Predict the windows without RAIM.

    This is a planning aid, not an approved prediction service.
    """
    with working() as progress:
        print_result(gnss.raim(study, progress=progress, **settings), as_json)
