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
