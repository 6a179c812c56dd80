"""What an orbit file holds, and which airports match a search."""

import os
from typing import Any

import numpy as np

from almanacs import nominal, real_skies
from almanacs.l5 import without_l5
from almanacs.satellites import nearest
from almanacs.screening import remove_twins
from almanacs.systems import SYSTEMS
from almanacs.timescales import parse_time, utc_from_gps
from gnss.errors import InputError, blaming
from gnss.inputs.airport_data import open_directory
from gnss.inputs.descriptions import documented, setting
from gnss.inputs.notes import Notes, Rows
from gnss.inputs.orbit_sources import open_source
from gnss.inputs.path_points import Surveyed
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import File, Time
from gnss.sky.constellation import warn_if_stale
from gnss.sky.study import PATH_POINTS, RUNWAYS
from outputs.rows import Row, plain
from sites.airports import WAY_OUT, Directory
from sites.errors import SiteError
from sites.runways import Threshold, airport_site, canonical_runway, split_runway

MOST_AIRPORTS = 25


class _Moment(Settings):
    at: Time | None = setting(None, "sky", "TIME", "Also give Earth-fixed positions at this time.")


class _Search(Settings):
    runways: File | None = RUNWAYS
    path_points: File | None = PATH_POINTS


@documented(_Moment)
def orbits(source: str | os.PathLike[str] | None = None, *, at: Any = None) -> Rows:
    """A row for each satellite of a file or built-in constellation. With no source, a row for each built-in one."""
    asked, notes = load(_Moment, None, {"at": at})
    if source is None:
        notes.idle(asked, ["at"], "no source is given")
        notes.assume("A design has every slot filled, and all its satellites are taken to send L5.")
        return Rows(map(_built_in, [*real_skies.SOURCES, *nominal.BUILT_IN]), notes)
    at_s = None if asked.at is None else parse_time(asked.at)
    orbit_set = open_source(os.fspath(source), at_s, notes).orbit_set
    times_s = np.array([orbit_set.epoch_s if at_s is None else at_s])
    rows = []
    if at_s is not None:
        warn_if_stale(orbit_set.satellites, times_s, notes)
    if any(satellite.health is None for satellite in orbit_set.satellites):
        notes.warn(
            f"this format ({orbit_set.format}) carries no health, so satellites are taken as healthy"
        )
    positions_m = np.empty((1, len(orbit_set.satellites), 3))
    for index, satellite in enumerate(orbit_set.satellites):
        with blaming(f"{source}: {satellite.name}"):
            positions_m[:, index] = satellite.orbit.positions_m(times_s)
    healthy = np.array([satellite.healthy_at(times_s)[0] for satellite in orbit_set.satellites])
    counted_m = np.where(healthy[:, None], positions_m, np.nan)
    for finding in remove_twins(orbit_set.satellites, counted_m):
        notes.warn(finding)
    healthy &= np.isnan(counted_m[0, :, 0]) == np.isnan(positions_m[0, :, 0])
    for index, satellite in enumerate(orbit_set.satellites):
        row = {
            "satellite": satellite.name,
            "system": SYSTEMS[satellite.system].name,
            "healthy": bool(healthy[index]),
            "health_known": satellite.health is not None,
            "epoch": plain(
                utc_from_gps(np.round(satellite.epochs_s[nearest(satellite.epochs_s, times_s)[0]]))
            ),
            "records": len(satellite.epochs_s),
            "label": satellite.label or None,
        }
        if at_s is not None:
            row |= zip(("x_m", "y_m", "z_m"), map(plain, positions_m[0, index]), strict=True)
        rows.append(row)
    return Rows(rows, notes)


def _built_in(name: str) -> Row:
    orbit_set = open_source(name, None, Notes()).orbit_set
    healthy = [
        own for own in orbit_set.satellites if own.healthy_at(np.array([orbit_set.epoch_s]))[0]
    ]
    return {
        "name": name,
        "epoch": plain(utc_from_gps(np.round(orbit_set.epoch_s))),
        "satellites": len(orbit_set.satellites),
        "healthy": len(healthy),
        "with_l5": len(healthy) - len(without_l5(healthy)),
        "source": real_skies.SOURCES.get(name, "a standard's design of 24 slots"),
    }


@documented(_Search)
def find_sites(
    query: str,
    *,
    runways: str | os.PathLike[str] | None = None,
    path_points: str | os.PathLike[str] | None = None,
) -> Rows:
    """A row for each open runway of the airports whose code, name or town matches. `site` is what `run` takes."""
    search, notes = load(_Search, None, {"runways": runways, "path_points": path_points})
    directory = open_directory(search.runways, notes)
    if not (idents := directory.search(query)):
        near = directory.suggestions(query)
        raise InputError(f"no airport matches {query!r}{f'; near ones are {near}' if near else ''}")
    code, runway = split_runway(query)
    if directory.ident(code) and (runway or len(idents) > MOST_AIRPORTS):
        idents = idents[:1]
    if len(idents) > MOST_AIRPORTS:
        notes.warn(f"{len(idents)} airports match; these are the largest {MOST_AIRPORTS}")
    surveyed = Surveyed(search.path_points, notes) if search.path_points else None
    rows = []
    for ident in idents[:MOST_AIRPORTS]:
        ends = {end.name: end for end in _open_ends(directory, ident)}
        with blaming(ident):
            sites = (
                surveyed.sites(ident, directory)[0]
                if surveyed and surveyed.of_airport(ident, directory)
                else []
            )
        ends |= {site.name: Threshold(site.name, "", False, site) for site in sites if site.path}
        rows += [
            _row(directory, ident, end) | (_path(end) if surveyed else {}) for end in ends.values()
        ]
    if surveyed and not any(row["approach"] for row in rows):
        notes.warn("path_points has no effect, as it holds no glide path for these airports")
    named = [row for row in rows if row["site"].endswith(f"/{canonical_runway(runway)}")]
    return Rows(named or rows, notes)


def _open_ends(directory: Directory, ident: str) -> list[Threshold]:
    if ends := [end for end in directory.thresholds(ident) if not end.closed]:
        return ends
    try:
        return [
            Threshold(
                ident,
                "",
                False,
                airport_site(directory.airport(ident), ident),
                f"no open runway is listed; {WAY_OUT}",
            )
        ]
    except SiteError as error:
        return [Threshold(ident, "", False, None, str(error))]


def _row(directory: Directory, ident: str, end: Threshold) -> Row:
    airport = directory.airport(ident)
    fields = {
        "lat": "lat_deg",
        "lon": "lon_deg",
        "height_m": "height_m",
        "course_deg": "course_deg",
    }
    return (
        {"site": end.name, "airport": airport.get("name"), "iata": airport.get("iata_code") or None}
        | {key: getattr(end.site, field, None) for key, field in fields.items()}
        | {"remark": end.remark or None}
    )


def _path(end: Threshold) -> Row:
    path = end.site.path if end.site else None
    keys = ("glide_angle_deg", "crossing_height_m", "approach")
    return dict(zip(keys, path or (None, None, None), strict=True))
