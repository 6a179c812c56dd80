"""The commands that look into files, get them or convert them."""

from typing import Annotated, Any

import typer

import gnss
from gnss.cli.flags import LONGEST_OUTAGE, RUNWAYS, Flag, Json, with_flags
from gnss.cli.printing import print_assumptions, print_rows, working


@with_flags(Flag("--at", "TIME", "Also give Earth-fixed positions at this time."))
def orbits(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A file, gps24, galileo24 or latest.")],
    as_json: Json = False,
    **settings: Any,
) -> None:
    """Show what an orbit file holds."""
    from gnss.lookups import describe_orbits

    rows, assumptions = describe_orbits(source, **settings)
    print_rows("Satellites", rows, as_json, "Times are UTC.")
    print_assumptions(assumptions, as_json)


@with_flags(RUNWAYS)
def sites(
    query: Annotated[list[str], typer.Argument(metavar="QUERY", help="A code, or words of a name or town.")],
    as_json: Json = False,
    **settings: Any,
) -> None:
    """Find airports and their landing thresholds."""
    from gnss.lookups import search_sites

    rows, assumptions = search_sites(" ".join(query), **settings)
    print_rows("Landing thresholds", rows, as_json, "Give the first column to --site.")
    print_assumptions(assumptions, as_json)


def fetch(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="gps (the almanac; default); gps-ops, galileo, glo-ops, beidou, sbas, gnss (CelesTrak); airports.",
        ),
    ] = None,
    base_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror. Default: GNSS_BASE_URL, if set.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="S", help="Give up after this long without an answer.")] = 30.0,
    as_json: Json = False,
) -> None:
    """Download current orbits or airport tables to the cache."""
    with working():
        rows = gnss.fetch(names or "gps", base_url=base_url, timeout_s=timeout)
    print_rows("Cached files", rows, as_json, "A copy under two hours old is kept, as the services ask.")


def export(
    result: Annotated[str, typer.Argument(metavar="RESULT.nc")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help=".tif, .geojson, .gpkg, .csv or .nc")],
    variable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Default: availability for GeoTIFF, otherwise the table."),
    ] = None,
) -> None:
    """Convert a result for GIS tools and spreadsheets."""
    with working():
        gnss.export(result, output, variables=variable or ())


@with_flags(
    Flag("--figure", "NAME", "The figure to save. Default: all in a PDF, otherwise the first."),
    Flag("--site", "NAME", "Only this site. Default: all, with the least available in detail."),
)
def report(
    results: Annotated[list[str], typer.Argument(metavar="RESULT.nc...", help="Each gets a section.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help=".html, or .png, .svg or .pdf")],
    **settings: Any,
) -> None:
    """Write a self-contained page, or save its figures."""
    with working():
        gnss.report(results, output, **settings)


@with_flags(
    Flag("--since --from", "TIME", "The start of the period."),
    Flag("--until --to", "TIME", "Its end."),
    LONGEST_OUTAGE,
)
def outages(
    files: Annotated[list[str], typer.Argument(metavar="PATH...", help="NANU files, folders of them, or a SOF.")],
    rates: Annotated[bool, typer.Option("--rates", help="Print only MTBF and MTTR, not the list.")] = False,
    as_json: Json = False,
    **settings: Any,
) -> None:
    """List satellite outages, and estimate MTBF and MTTR."""
    from gnss.analyses.outages import review_outages

    listed, estimates, assumptions = review_outages(files, **settings)
    if not rates:
        print_rows("Outages", listed, as_json, "Times are UTC.")
    if rates or not as_json:
        print_rows("Failure rates", estimates, as_json)
    print_assumptions(assumptions, as_json)
