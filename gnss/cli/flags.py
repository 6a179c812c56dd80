"""Flags that pass straight to the settings of the same name, declared once for all commands."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., None])
StudyFile = Annotated[
    str | None, typer.Argument(metavar="[STUDY]", help="A TOML study, or a result to rerun. Flags override it.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the rows as JSON.")]


class Flag(NamedTuple):
    names: str  # the first gives the setting's key
    value: str  # empty for a switch; it may be repeated if it ends in "..."
    help: str
    kind: type = str

    def parameter(self) -> inspect.Parameter:
        names = self.names.split()
        kind = bool if not self.value else list[str] if self.value.endswith("...") else self.kind
        option = typer.Option(None, *names, metavar=self.value or None, help=self.help, show_default=False)
        key = names[0].partition("/")[0].removeprefix("--").replace("-", "_")
        return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=kind | None)


def with_flags(*flags: Flag) -> Callable[[Command], Command]:
    """Show `**settings` to Typer as these flags."""

    def decorate(command: Command) -> Command:
        signature, extra = inspect.signature(command), [flag.parameter() for flag in flags]
        own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        target: Any = command
        target.__signature__ = signature.replace(parameters=own + extra)
        target.__annotations__ |= {one.name: one.annotation for one in extra}
        return command

    return decorate


ENCODING = Flag("--encoding", "NAME", "Of tables that are not UTF-8 or UTF-16, such as cp932. Default: guessed.")
RUNWAYS = Flag("--runways", "FILE", "A newer OurAirports runways.csv.")
LONGEST_OUTAGE = Flag("--longest-outage", "TIME", "Longer records count as time out of service. Default 45d.")
OUTPUTS = (
    Flag("--output -o", "FILE.nc", "Write the result as netCDF."),
    Flag("--report", "FILE.html", "Write a self-contained report."),
)
SCHEDULER = Flag("--scheduler", "ADDRESS", "Run on a Dask cluster.")
WORKERS = (Flag("--workers", "N", "Threads to use. Default: all cores.", int), SCHEDULER)
OBSERVATION = (
    Flag("--orbits", "SOURCE...", "A file, gps24, galileo24 or latest; repeat to join. FILE@1999 settles the week."),
    Flag("--site", "SPEC...", "LAT,LON[,HEIGHT[,COURSE]], an airport (RJSS) or a runway (RJSS/27); repeat."),
    Flag("--sites", "FILE...", "A list of sites, as CSV or GeoJSON."),
    Flag("--mask", "DEG,...", "Elevation masks. Default 7.5."),
    Flag("--horizon", "FILE", "Obstructions: a table of azimuth and elevation, or pairs like '0:5 90:12'."),
    Flag(
        "--start", "TIME", "ISO 8601 or now; UTC unless it has an offset or ends in ' GPS'. Default: the orbits' epoch."
    ),
    Flag("--duration", "TIME", "Like 90min, 24h or 3d. Default 86164s, a sidereal day."),
    Flag("--interval", "TIME", "Between epochs. Default 60s."),
    Flag("--exclude", "G13,...", "Satellites to leave out."),
    Flag("--systems", "G,E,...", "Systems to use: G, E, R, C, J, I, S. Default: all but S (SBAS)."),
    Flag("--outages", "PATH...", "NANU files, a folder of them, or a satellite outage file."),
    RUNWAYS,
    ENCODING,
)
