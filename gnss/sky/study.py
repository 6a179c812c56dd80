"""The settings that every study of satellite geometry shares: the orbits, the period, the mask and the places.

Each field here is a flag, a key of the study file and a Python keyword at once, and its text is the help.
"""

from collections.abc import Mapping
from math import ceil
from numbers import Real
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from almanacs.real_skies import SOURCES as REAL_SKIES
from almanacs.systems import SYSTEMS, canonical_name
from gnss.errors import InputError, blaming
from gnss.inputs.cache import CELESTRAK_GROUPS
from gnss.inputs.descriptions import setting
from gnss.inputs.settings import Section, Settings
from gnss.inputs.values import (
    File,
    Hours,
    Listed,
    Metres,
    Number,
    Seconds,
    Several,
    Sweep,
    Time,
    repeated,
    separated,
)
from reliability.models.curves import SIGMA_RANGE_M
from sites.grids import Grid
from sites.points import PSEUDOLITE_SIGMA_M

Mtbf = Annotated[Hours, Field(ge=0.01, le=1e15)]
Mttr = Annotated[Hours, Field(ge=0, le=1e6)]
Sigma = Annotated[Metres, Field(ge=SIGMA_RANGE_M[0], le=SIGMA_RANGE_M[1])]


def satellite_name(text: str) -> str:
    """The RINEX name, as G05, of a satellite however it is typed."""
    if name := canonical_name(text):
        return name
    raise ValueError(f"{text!r} is not a satellite; write G05, E11 or C27")


def system_letter(text: str) -> str:
    """The RINEX letter, from itself or the system's name."""
    for letter, system in SYSTEMS.items():
        if text.upper() in (letter, system.name.upper()):
            return letter
    raise ValueError(
        f"{text!r} is not a system; use {', '.join(f'{k} ({v.name})' for k, v in SYSTEMS.items())}"
    )


def _as_list(value: Any) -> Any:
    """A bare row of numbers is one item, not several."""
    if hasattr(value, "to_csv") and hasattr(value, "columns"):  # a pandas DataFrame
        return [
            {
                "table": value.to_csv(
                    index=any(value.index.names) or value.index.dtype.kind not in "iu"
                )
            }
        ]
    # A row of one.
    if hasattr(value, "to_dict") and getattr(value, "ndim", 0) == 1 and "lat" in value:
        return [value.to_dict()]
    if getattr(value, "ndim", 0) > 0:
        value = value.tolist()
    is_row = (
        isinstance(value, list | tuple)
        and value
        and all(isinstance(entry, Real) for entry in value)
    )
    return [value] if is_row else value


def _horizon_text(value: Any) -> Any:
    try:
        return (
            " ".join(f"{azimuth}:{elevation}" for azimuth, elevation in value)
            if not isinstance(value, str)
            else value
        )
    except (TypeError, ValueError):
        return value


HorizonSpec = Annotated[File, BeforeValidator(_horizon_text)]


class PseudoliteSettings(Section):
    along: Metres | None = None
    right: Metres | None = None
    up: Metres | None = None
    lat: Number | None = None
    lon: Number | None = None
    height: Metres | None = None
    sigma: Sigma = PSEUDOLITE_SIGMA_M
    mtbf: Mtbf | None = None
    mttr: Mttr | None = None

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        if len(values := separated(given)) not in (3, 4):
            raise ValueError(
                f"{given!r} is not ALONG,RIGHT,UP in metres, with perhaps a SIGMA after them"
            )
        return dict(zip(("along", "right", "up", "sigma"), values, strict=False))

    @model_validator(mode="after")
    def _placed_once(self) -> Self:
        given = {
            key
            for key in ("along", "right", "up", "lat", "lon", "height")
            if getattr(self, key) is not None
        }
        if given not in ({"along", "right", "up"}, {"lat", "lon", "height"}):
            raise ValueError("give either along, right and up, or lat, lon and height")
        return self


Pseudolites = Annotated[Several[PseudoliteSettings], BeforeValidator(_as_list)]


class SiteSettings(Section):
    at: str | None = None  # as --site takes it
    table: str | None = None  # many sites, as the text of a --sites file
    name: str | None = None
    lat: Number | None = None
    lon: Number | None = None
    height: Metres | None = None
    course: Number | None = None
    horizon: HorizonSpec | None = None
    pseudolite: Pseudolites | None = None

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"at": given if isinstance(given, str) else ",".join(map(str, separated(given)))}

    @model_validator(mode="after")
    def _placed_once(self) -> Self:
        if self.table is not None:
            if any(value is not None for key, value in self if key != "table"):
                raise ValueError("a table of sites takes no other key")
        elif (self.lat is None, self.lon is None) != (self.at is not None,) * 2:
            raise ValueError('give either lat and lon, or at = "RJSS/27"')
        return self


def _corners(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != 4:
        raise ValueError("give four numbers, W,S,E,N")
    return values


SatelliteName = Annotated[str, BeforeValidator(str), AfterValidator(satellite_name)]
SystemLetter = Annotated[str, AfterValidator(system_letter)]
Sites = Annotated[Several[SiteSettings], BeforeValidator(_as_list)]
Corners = Annotated[Listed[Number], AfterValidator(_corners)]
ENCODING = setting(
    None, "places", "NAME", "Of tables that are not UTF-8 or UTF-16, such as cp932.", "guessed"
)
RUNWAYS = setting(None, "places", "FILE", "A newer OurAirports runways.csv.")
PATH_POINTS = setting(
    None,
    "places",
    "FILE",
    "ARINC 424 path point records, like the FAA's FAACIFP18, for surveyed thresholds and glide paths.",
)


ORBIT_CHOICES = (
    {
        "gps24": "Nominal GPS",
        "galileo24": "Nominal Galileo",
        "latest": "GPS almanac, downloaded",
    }
    | {name: f"GPS of {name[4:]}" for name in REAL_SKIES}
    | {f"latest-{group}": f"CelesTrak's {group}, downloaded" for group in CELESTRAK_GROUPS}
)


class GeometryStudy(Settings):
    """What every study on the survey loop shares."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = (
        "orbits",
        "compare",
        "sites",
        "runways",
        "path_points",
        "horizon",
        "outages",
        "rates_from",
        "terrain",
    )
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {
        "site": ("sites", "grid", "step"),
        "sites": ("site", "grid", "step"),
        "grid": ("site", "sites", "pseudolite", "approach", "horizon", "terrain"),
        "horizon": ("site.horizon",),
    }

    orbits: Several[File] = setting(
        (),
        "sky",
        "SOURCE...",
        "A file, latest, or a name that gnss orbits lists, like gps-2026-08; several are joined. FILE@1999 settles the "
        "week.",
        "gps24",
        ORBIT_CHOICES,
    )
    start: Time | None = setting(
        None,
        "sky",
        "TIME",
        "ISO 8601, now, today or tomorrow; UTC unless it has an offset or ends in ' GPS'.",
        "the orbits' epoch",
    )
    duration: Annotated[Seconds, Field(gt=0, le=1e9)] = setting(
        86_164.0,
        "sky",
        "LENGTH",
        "In seconds, or like 90min, 24h or 3d. The default is a sidereal day.",
    )
    interval: Annotated[Seconds, Field(ge=0.01, le=1e9)] = setting(
        60.0, "sky", "LENGTH", "Between epochs, in seconds."
    )
    mask: Sweep[Annotated[Number, Field(ge=0, lt=90)]] = setting(
        (7.5,), "sky", "DEG,...", "Elevation masks in degrees, as a list or a range like 5..15."
    )
    systems: Sweep[SystemLetter] | None = setting(
        None,
        "sky",
        "G,E,...",
        "Systems to use, of G, E, R, C, J, I and S.",
        "those that the model serves, and never S",
    )
    exclude: Listed[SatelliteName] = setting((), "sky", "G13,...", "Satellites to leave out.")
    outages: Several[File] = setting(
        (),
        "sky",
        "PATH...",
        "Announced outages: NANU files, a folder of them, or a satellite outage file.",
    )
    site: Sites = setting(
        (),
        "places",
        "SPEC...",
        "LAT,LON[,HEIGHT[,COURSE]], an airport (RJSS) or a runway (RJSS/27).",
    )
    sites: Several[File] = setting((), "places", "FILE...", "A list of sites, as CSV or GeoJSON.")
    grid: Corners | None = setting(
        None, "places", "W,S,E,N", "Cell centres in degrees, ends included."
    )
    step: Number | None = setting(None, "places", "DEG", "Between the grid's cells, in degrees.")
    approach: Sweep[Annotated[Number, Field(ge=0, le=30)]] | None = setting(
        None, "places", "NM,...", "Points on the glide path, in NM before the threshold."
    )
    glide_angle: Annotated[Number, Field(ge=1, le=10)] = setting(
        3.0, "places", "DEG", "Of the glide path, in degrees."
    )
    crossing_height: Annotated[Metres, Field(ge=0, le=100)] = setting(
        15.0, "places", "M", "Of the glide path above the threshold, in metres or like 50ft."
    )
    horizon: HorizonSpec | None = setting(
        None,
        "places",
        "HORIZON",
        "Obstructions: a table of azimuth and elevation, or pairs like '0:5 90:12 180:3'.",
    )
    terrain: Several[File] = setting(
        (),
        "places",
        "FILE...",
        "An elevation model or a folder of tiles, for each site's skyline; latest is what gnss fetch terrain got.",
    )
    terrain_range: Annotated[Number, Field(ge=0.1, le=300)] = setting(
        30.0, "places", "KM", "How far the skyline is sought, in km."
    )
    antenna_height: Annotated[Metres, Field(ge=0, le=20_000)] = setting(
        15.0, "places", "M", "Above the elevation model's ground, in metres."
    )
    runways: File | None = RUNWAYS
    path_points: File | None = PATH_POINTS
    encoding: str | None = ENCODING
    series: bool | None = setting(
        None, "output", "", "Keep the values by time.", "for sites, but not for grids"
    )
    title: str | None = setting(
        None, "output", "TEXT", "Of the report.", "the place and the requirement"
    )
    author: str | None = setting(None, "output", "TEXT", "Of the report.")
    reference: str | None = setting(None, "output", "TEXT", "Your own reference for the report.")

    @property
    def has_place(self) -> bool:
        return bool(self.site or self.sites or self.grid)

    @property
    def epochs(self) -> int:
        """How many there are."""
        return max(ceil(round(self.duration / self.interval, 9)), 1)

    @property
    def cells(self) -> Grid | None:
        """The grid, if the study has one."""
        if self.grid is None or self.step is None:
            return None
        west, south, east, north = self.grid
        with blaming("grid", "grid"):
            return Grid(west, south, east, north, self.step)

    @property
    def keeps_series(self) -> bool:
        """Whether the result has values by time."""
        return self.grid is None if self.series is None else self.series

    @model_validator(mode="after")
    def _is_placed_once(self) -> Self:
        for other in ("site", "sites", "approach", "horizon", "terrain"):
            self.refuse_together("grid", other)
        if self.grid is not None and self.step is None:
            raise InputError("a grid needs a step, in degrees", "step")
        if self.step is not None and not self.has_place:
            raise InputError("a step needs a grid, W,S,E,N", "grid")
        return self

    @classmethod
    def expand(cls, given: Any) -> Any:
        """A DataFrame given as `sites` moves to `site`, where a stored study can hold it."""
        if not isinstance(given, Mapping) or not hasattr(given.get("sites"), "columns"):
            return given
        others = [] if given.get("site") is None else repeated(_as_list(given["site"]))
        return {**given, "site": [*others, *_as_list(given["sites"])], "sites": ()}
