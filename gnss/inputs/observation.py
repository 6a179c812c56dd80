"""The settings that say which satellites are seen, from where and when."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from almanacs.systems import SYSTEMS, canonical_name
from gnss.inputs.settings import Section, Settings
from gnss.inputs.values import File, Hours, Listed, Metres, Number, Seconds, Several, Sweep, Time, repeated, separated
from reliability.range_errors import SIGMA_RANGE_M
from sites.points import PSEUDOLITE_SIGMA_M

Mtbf = Annotated[Hours, Field(ge=0.01, le=1e15)]
Mttr = Annotated[Hours, Field(ge=0, le=1e6)]
Sigma = Annotated[Metres, Field(ge=SIGMA_RANGE_M[0], le=SIGMA_RANGE_M[1])]


def satellite_name(text: str) -> str:
    if name := canonical_name(text):
        return name
    raise ValueError(f"{text!r} is not a satellite; write G05, E11 or C27")


def system_letter(text: str) -> str:
    for letter, system in SYSTEMS.items():
        if text.upper() in (letter, system.name.upper()):
            return letter
    raise ValueError(f"{text!r} is not a system; use {', '.join(f'{k} ({v.name})' for k, v in SYSTEMS.items())}")


def _as_list(value: Any) -> Any:
    """A bare row of numbers is one item, not several."""
    if hasattr(value, "to_csv") and hasattr(value, "columns"):  # a pandas DataFrame
        return [{"table": value.to_csv(index=any(value.index.names) or value.index.dtype.kind not in "iu")}]
    if hasattr(value, "to_dict") and getattr(value, "ndim", 0) == 1 and "lat" in value:  # a row of one
        return [value.to_dict()]
    if getattr(value, "ndim", 0) > 0:
        value = value.tolist()
    is_row = isinstance(value, list | tuple) and value and all(isinstance(one, Real) for one in value)
    return [value] if is_row else value


def _horizon_text(value: Any) -> Any:
    try:
        return (
            " ".join(f"{azimuth}:{elevation}" for azimuth, elevation in value) if not isinstance(value, str) else value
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
        if len(values := separated(given)) != 3:
            raise ValueError(f"{given!r} is not ALONG,RIGHT,UP in metres")
        return dict(zip(("along", "right", "up"), values, strict=True))

    @model_validator(mode="after")
    def _placed_once(self) -> Self:
        given = {key for key in ("along", "right", "up", "lat", "lon", "height") if getattr(self, key) is not None}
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


class Observation(Settings):
    FILE_KEYS = ("orbits", "compare", "sites", "runways", "horizon", "outages", "rates_from")
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {
        "site": ("sites",),
        "sites": ("site",),
        "horizon": ("site.horizon",),
    }

    orbits: Several[File] = ()
    site: Annotated[Several[SiteSettings], BeforeValidator(_as_list)] = ()
    sites: Several[File] = ()
    runways: File | None = None
    horizon: HorizonSpec | None = None
    encoding: str | None = None
    mask: Sweep[Annotated[Number, Field(ge=0, lt=90)]] = (7.5,)
    start: Time | None = None
    duration: Annotated[Seconds, Field(gt=0, le=1e9)] = 86_164.0
    interval: Annotated[Seconds, Field(ge=0.01, le=1e9)] = 60.0
    exclude: Listed[Annotated[str, BeforeValidator(str), AfterValidator(satellite_name)]] = ()
    systems: Sweep[Annotated[str, AfterValidator(system_letter)]] | None = None
    outages: Several[File] = ()

    @classmethod
    def expand(cls, given: Any) -> Any:
        """A DataFrame given as `sites` moves to `site`, where a stored study can hold it."""
        if not isinstance(given, Mapping) or not hasattr(given.get("sites"), "columns"):
            return given
        others = [] if given.get("site") is None else repeated(_as_list(given["site"]))
        return {**given, "site": [*others, *_as_list(given["sites"])], "sites": ()}
