"""The services to offer for a place, and the one that is taken if none is chosen."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import gnss
from gnss.page.views import Entries

USUAL_REQUIREMENT = "lpv200"


def _place(entries: Entries) -> Any:
    """The sites, or the middle of the grid."""
    if "grid" not in entries:
        return entries.get("site")
    cells = gnss.Study(grid=entries["grid"], step=1e-3).cells
    assert cells is not None
    lat_deg, lon_deg = cells.centres_deg(*((count - 1) / 2 for count in cells.shape))
    return f"{lat_deg:f},{(lon_deg + 180) % 360 - 180:f}"


def _found(entries: Entries) -> list[dict[str, Any]]:
    return _found_for(
        tuple((key, *entries[key]) for key in ("site", "grid", "requirement") if key in entries)
    )


@lru_cache(8)
def _found_for(keys_and_texts: tuple[tuple[str, ...], ...]) -> list[dict[str, Any]]:
    """Without regard to a place or requirement that is wrong, since running the study says so."""
    entries = {key: texts for key, *texts in keys_and_texts}
    requirement = entries.get("requirement", [USUAL_REQUIREMENT])[0]
    with suppress(gnss.InputError):
        return gnss.find_services(_place(entries), requirement=requirement)
    with suppress(gnss.InputError):
        return gnss.find_services(requirement=requirement)
    return gnss.find_services()


def _title(row: dict[str, Any]) -> str:
    return f"{row['system'] or row['model']}{' (on test)' if row['on_test'] else ''}"


def offered(entries: Entries) -> dict[str, dict[str, str]]:
    """Titles by name, in groups. The empty name is the automatic choice."""
    rows = _found(entries)
    if "broadcast" in entries:
        automatic = "the recorded broadcast"
    elif rows[0]["system"] and not rows[0]["covers"]:
        automatic = "none covers this place"
    else:
        automatic = _title(rows[0])
    groups = {"": {"": f"Automatic: {automatic}"}}
    for row in rows:
        if row["covers"]:
            group = "Covers this place"
        elif row["system"]:
            group = "Real services elsewhere"
        else:
            group = "Assumed, and the same everywhere"
        groups.setdefault(group, {})[row["model"]] = _title(row)
    return groups


def automatic(entries: Entries) -> str:
    """A uniform model would find an SBAS where there is none, so that is never chosen unasked."""
    first = _found(entries)[0]
    if first["covers"] is False:
        raise gnss.InputError(
            "no SBAS that we have a profile of covers this place; choose one to see how far it falls short, "
            "or an assumed model",
            "model",
        )
    return str(first["model"])
