"""The settings that say which satellites are seen, from where and when."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from almanacs.systems import SYSTEMS, canonical_name
from gnss.inputs.settings import Section, Settings
from gnss.inputs.values import File, Hours, Listed, Number, Seconds, Several, Sweep, Time, separated
from reliability.range_errors import SIGMA_RANGE_M
from sites.points import PSEUDOLITE_SIGMA_M

Mtbf = Annotated[Hours, Field(ge=0.01, le=1e15)]
Mttr = Annotated[Hours, Field(ge=0, le=1e6)]
Sigma = Annotated[Number, Field(ge=SIGMA_RANGE_M[0], le=SIGMA_RANGE_M[1])]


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
    is_row = isinstance(value, list | tuple) and value and all(isinstance(one, int | float) for one in value)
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
    along: Number | None = None
    right: Number | None = None
    up: Number | None = None
    lat: Number | None = None
    lon: Number | None = None
    height: Number | None = None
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
    name: str | None = None
    lat: Number | None = None
    lon: Number | None = None
    height: Number | None = None
    course: Number | None = None
    horizon: HorizonSpec | None = None
    pseudolite: Pseudolites | None = None

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"at": given if isinstance(given, str) else ",".join(map(str, separated(given)))}

    @model_validator(mode="after")
    def _placed_once(self) -> Self:
        if (self.lat is None, self.lon is None) != (self.at is not None,) * 2:
            raise ValueError('give either lat and lon, or at = "RJSS/27"')
        return self


class Observation(Settings):
    FILE_KEYS = ("orbits", "compare", "sites", "runways", "horizon", "outages", "rates_from")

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
