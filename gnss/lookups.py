"""What an orbit file holds, and which airports match a search."""

import os
from typing import Any

import numpy as np

from almanacs.satellites import nearest
from almanacs.screening import remove_twins
from almanacs.systems import SYSTEMS
from almanacs.timescales import parse_time, utc_from_gps
from gnss.errors import InputError, blaming
from gnss.inputs.airport_data import open_directory
from gnss.inputs.fleet import warn_if_stale
from gnss.inputs.orbit_sources import open_source
from gnss.inputs.record import Record
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import Time
from outputs.rows import Row, plain
from sites.airports import Directory
from sites.errors import SiteError
from sites.runways import Threshold, airport_site, canonical_runway

MOST_AIRPORTS = 25


class _Moment(Settings):
    at: Time | None = None


def orbits(source: str | os.PathLike[str], *, at: Any = None) -> list[Row]:
    """A row for each satellite of a file or built-in constellation; with `at`, its Earth-fixed position then."""
    return describe_orbits(source, at)[0]


def describe_orbits(source: str | os.PathLike[str], at: Any) -> tuple[list[Row], list[str]]:
    """The rows, and what was assumed in reading them."""
    given, record = load(_Moment, None, {"at": at})
    at_s = None if given.at is None else parse_time(given.at)
    constellation = open_source(os.fspath(source), at_s, record).constellation
    times_s, rows = np.array([constellation.epoch_s if at_s is None else at_s]), []
    if at_s is not None:
        warn_if_stale(constellation.satellites, times_s, record)
    if any(satellite.health is None for satellite in constellation.satellites):
        record.warn(f"this format ({constellation.format}) carries no health, so satellites are taken as healthy")
    positions_m = np.empty((1, len(constellation.satellites), 3))
    for index, satellite in enumerate(constellation.satellites):
        with blaming(f"{source}: {satellite.name}"):
            positions_m[:, index] = satellite.orbit.positions_m(times_s)
    healthy = np.array([satellite.healthy_at(times_s)[0] for satellite in constellation.satellites])
    counted_m = np.where(healthy[:, None], positions_m, np.nan)
    for finding in remove_twins(constellation.satellites, counted_m):
        record.warn(finding)
    healthy &= np.isnan(counted_m[0, :, 0]) == np.isnan(positions_m[0, :, 0])
    for index, satellite in enumerate(constellation.satellites):
        row = {
            "satellite": satellite.name,
            "system": SYSTEMS[satellite.system].name,
            "healthy": bool(healthy[index]),
            "health_known": satellite.health is not None,
            "epoch": plain(utc_from_gps(np.round(satellite.epochs_s[nearest(satellite.epochs_s, times_s)[0]]))),
            "records": len(satellite.epochs_s),
            "label": satellite.label or None,
        }
        if at_s is not None:
            row |= zip(("x_m", "y_m", "z_m"), map(plain, positions_m[0, index]), strict=True)
        rows.append(row)
    return rows, record.assumptions


def find_sites(query: str, *, runways: str | os.PathLike[str] | None = None) -> list[Row]:
    """A row for each open runway of the airports whose code, name or town matches. `site` is what `run` takes."""
    return search_sites(query, runways)[0]


def search_sites(query: str, runways: str | os.PathLike[str] | None) -> tuple[list[Row], list[str]]:
    """The rows, and where their data comes from."""
    record = Record()
    directory = open_directory(None if runways is None else os.fspath(runways), record)
    if not (idents := directory.search(query)):
        near = directory.suggestions(query)
        raise InputError(f"no airport matches {query!r}{f'; near ones are {near}' if near else ''}")
    code, _, runway = query.partition("/")
    if directory.ident(code) and (runway or len(idents) > MOST_AIRPORTS):
        idents = idents[:1]
    if len(idents) > MOST_AIRPORTS:
        record.warn(f"{len(idents)} airports match; these are the largest {MOST_AIRPORTS}")
    rows = [_row(directory, ident, end) for ident in idents[:MOST_AIRPORTS] for end in _open_ends(directory, ident)]
    return [row for row in rows if row["site"].endswith(f"/{canonical_runway(runway)}")] or rows, record.assumptions


def _open_ends(directory: Directory, ident: str) -> list[Threshold]:
    if ends := [end for end in directory.thresholds(ident) if not end.closed]:
        return ends
    try:
        return [Threshold(ident, "", False, airport_site(directory.airport(ident), ident), "no open runway is listed")]
    except SiteError as error:
        return [Threshold(ident, "", False, None, str(error))]


def _row(directory: Directory, ident: str, end: Threshold) -> Row:
    airport = directory.airport(ident)
    fields = {"lat": "lat_deg", "lon": "lon_deg", "height_m": "height_m", "course_deg": "course_deg"}
    return (
        {"site": end.name, "airport": airport.get("name"), "iata": airport.get("iata_code") or None}
        | {key: getattr(end.site, field, None) for key, field in fields.items()}
        | {"remark": end.remark or None}
    )
