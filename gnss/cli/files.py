"""The commands that look into files, get them or convert them."""

import sys
import warnings
from typing import Annotated, Any

import typer

import gnss
from gnss.cli.flags import Json, settings_of
from gnss.cli.printing import print_assumptions, print_result, print_rows, print_text, working


@settings_of("orbits")
def orbits(
    source: Annotated[
        str | None, typer.Argument(metavar="[SOURCE]", help="A file, latest or a built-in name.")
    ] = None,
    as_json: Json = False,
    **settings: Any,
) -> None:
    """Show what an orbit file holds, or list the built-in skies."""
    rows = gnss.orbits(source, **settings)
    print_rows(
        "Satellites" if source else "Built-in skies, for --orbits", rows, as_json, "Times are UTC."
    )
    print_assumptions(rows.assumptions, as_json)


@settings_of("find_sites")
def sites(
    query: Annotated[
        list[str], typer.Argument(metavar="QUERY", help="A code, or words of a name or town.")
    ],
    as_json: Json = False,
    **settings: Any,
) -> None:
    """Find airports and their landing thresholds."""
    rows = gnss.find_sites(" ".join(query), **settings)
    print_rows("Landing thresholds", rows, as_json, "Give the first column to --site.")
    print_assumptions(rows.assumptions, as_json)


@settings_of("horizon")
def horizon(as_json: Json = False, **settings: Any) -> None:
    """The skyline of a site, from an elevation model."""
    with working():
        rows = gnss.horizon(**settings)
    if as_json or not settings["output"]:
        print_rows("Skyline", rows, as_json, "Degrees; azimuth is clockwise from true north.")
    print_assumptions(rows.assumptions, as_json)


def fetch(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="gps (the almanac; default); gps-ops, galileo, glo-ops, beidou, sbas, gnss (CelesTrak); airports; "
            "or terrain and then sites, as in: terrain LOWI RJSS.",
        ),
    ] = None,
    base_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror. Default: GNSS_BASE_URL, if set.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="S", help="Give up after this long without an answer.")
    ] = 30.0,
    terrain_range: Annotated[
        float | None,
        typer.Option(metavar="KM", help="How far around each site to get terrain. Default: 30."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Download current orbits, airport tables or terrain to the cache."""
    with working():
        rows = gnss.fetch(
            names or "gps", base_url=base_url, timeout_s=timeout, terrain_range=terrain_range
        )
    print_rows("Cached files", rows, as_json)
    for text in rows.assumptions:
        print_text(text, file=sys.stderr if as_json else None)


def export(
    result: Annotated[str, typer.Argument(metavar="RESULT.nc")],
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help=".tif, .geojson, .gpkg, .csv or .nc"),
    ],
    variable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...", help="Default: availability for GeoTIFF, otherwise the table."
        ),
    ] = None,
    area: Annotated[
        bool,
        typer.Option("--area", help="Of a grid, the polygons in which the requirement is met."),
    ] = False,
) -> None:
    """Convert a result for GIS tools and spreadsheets."""
    with working():
        gnss.export(result, output, variables=variable or (), area=area)


def report(
    results: Annotated[
        list[str], typer.Argument(metavar="RESULT.nc...", help="Each gets a section.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A report as .html or .pdf, or a figure as .png or .svg. Default: print the result.",
        ),
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The figure to save. Default: all in a PDF, otherwise the first."
        ),
    ] = None,
    site: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Only this site. Default: all, with the least available in detail."
        ),
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Default: the kind of study and its place.")
    ] = None,
    author: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Shown under the title.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your document number, shown there too.")
    ] = None,
) -> None:
    """Write a result as a self-contained page, save its figures, or print it."""
    if output is None:
        if any((figure, site, title, author, reference)):
            raise gnss.InputError(
                "those options are for a report or a figure; give its file with -o"
            )
        for result in map(gnss.open_result, results):
            for warning in result.attrs["warnings"].splitlines():
                warnings.warn(warning, gnss.StudyWarning, stacklevel=1)
            print_result(result, as_json=False)
        return
    with working():
        gnss.report(
            results,
            output,
            figure=figure,
            site=site,
            title=title,
            author=author,
            reference=reference,
        )


@settings_of("outages")
def outages(
    files: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="NANU files, folders of them, or a SOF.")
    ],
    rates: Annotated[
        bool, typer.Option("--rates", help="Print only MTBF and MTTR, not the list.")
    ] = False,
    as_json: Json = False,
    **settings: Any,
) -> None:
    """List satellite outages, and estimate MTBF and MTTR."""
    if not rates:
        rows = gnss.outages(files, **settings)
        print_rows("Outages", rows, as_json, "Times are UTC.")
    if rates or not as_json:
        rows = gnss.outage_rates(files, **settings)
        print_rows("Failure rates", rows, as_json)
    print_assumptions(rows.assumptions, as_json)
