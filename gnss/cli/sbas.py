"""The commands under `gnss sbas`, which look into SBAS recordings and fit service profiles to them."""

from typing import Annotated, Any

import typer

import gnss
from gnss.cli.flags import Json, settings_of
from gnss.cli.printing import print_assumptions, print_rows, working

Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="EMS, RTKLIB .sbs, cssrlib, RINEX-B or u-blox UBX."),
]


def info(files: Files, as_json: Json = False) -> None:
    """Show what a recording holds."""
    with working():
        rows = gnss.sbas_info(files)
    if as_json:
        print_rows("", rows, as_json)
    else:
        streams = [{key: value for key, value in row.items() if key != "messages"} for row in rows]
        print_rows("Geostationary satellites", streams, as_json)
        types = sorted({name for row in rows for name in row["messages"]}, key=int)
        counts = [
            {"type": int(name)}
            | {f"PRN {row['prn']}": row["messages"].get(name, 0) for row in rows}
            for name in types
        ]
        print_rows("Messages", counts, as_json)
    print_assumptions(rows.assumptions, as_json)


@settings_of("sbas_fit")
def fit(files: Files, as_json: Json = False, **settings: Any) -> None:
    """Fit a service profile to a recording, for --model."""
    with working():
        rows = gnss.sbas_fit(files, **settings)
    print_rows("Profile", rows, as_json)
    print_assumptions(rows.assumptions, as_json)


def list_(
    site: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="Show only those that serve this place, like RJSS."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the built-in services, with their GEOs, declared levels, age and score."""
    with working():
        rows = gnss.sbas_list(site)
    if not rows and not as_json:
        print("No SBAS that we have a profile of serves this place.")
    else:
        print_rows("Services", rows if as_json else [_in_brief(row) for row in rows], as_json)
    print_assumptions(rows.assumptions, as_json)


def _in_brief(row: dict[str, Any]) -> dict[str, Any]:
    declared = " ".join(row["levels"]) if row["certified"] else "not certified"
    return {
        "model": row["model"],
        "GEOs": " ".join(map(str, row["geos"])),
        "declared": "not here" if row["certified"] and row.get("in_region") is False else declared,
        "fitted_to": f"{row['hours']:.2g} h, {row['age_years']} years ago",
        "overlap": row["lpv200_overlap"],
        "vpl_ratio": row["vpl_ratio"],
        "scored_on": "its own data" if row["own_data"] else "another day",
        "stated_range": f"{row['vpl_ratio_low']:.2f} to {row['vpl_ratio_high']:.2f}",
    }
