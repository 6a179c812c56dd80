"""The settings of an assessment. There are few, since its purpose is to make the other choices for the user."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gnss.errors import InputError
from gnss.inputs.descriptions import setting
from gnss.inputs.values import File, Number, Several, Share, Sweep
from gnss.service.gbas_settings import THREAT_HELP, ThreatName
from gnss.sky.study import ORBIT_CHOICES, GeometryStudy
from outputs.readings.assessment.names import OPERATIONS

# What an assessment settles by itself.
NOT_TAKEN = ("start", "systems", "outages", "grid", "step", "series")
_SPELLINGS = {
    "gastc": "gast-c",
    "gbas": "gast-c",
    "gls": "gast-c",
    "npa": "lnav",
    "apv1": "lpv",
    "apvi": "lpv",
}


def _operation(name: object) -> str:
    bare = "".join(filter(str.isalnum, str(name).lower()))
    return _SPELLINGS.get(bare, bare)


def _country(code: object) -> str:
    text = str(code).strip().upper()
    if len(text) != 2 or not text.isalpha():
        raise ValueError(
            f"give a code of two letters from ISO 3166, like JP, not {str(code)[:40]!r}"
        )
    return "GB" if text == "UK" else text


Operation = Annotated[Literal["lnav", "lpv", "lpv200", "gast-c"], BeforeValidator(_operation)]


class AssessmentStudy(GeometryStudy):
    KIND = "assessment"
    FILE_KEYS = (*GeometryStudy.FILE_KEYS, "service.toml")
    RIVALS = GeometryStudy.RIVALS | {
        "country": ("site", "sites"),
        "site": ("sites", "country"),
        "sites": ("site", "country"),
    }

    orbits: Several[File] = setting(
        (),
        "sky",
        "SOURCE...",
        "The skies to try, each by itself: files, latest, or names that gnss orbits lists.",
        "six real skies, and the last almanac fetched",
        ORBIT_CHOICES,
    )
    mask: Sweep[Annotated[Number, Field(ge=0, lt=90)]] = setting(
        (5.0,), "sky", "DEG", "The elevation mask, in degrees."
    )
    terrain: Several[File] = setting(
        (),
        "places",
        "FILE...",
        "An elevation model or a folder of tiles, for each site's skyline; or none, for an open sky.",
        "what gnss fetch terrain got, where there is any",
    )
    country: Annotated[str, BeforeValidator(_country)] | None = setting(
        None,
        "places",
        "CODE",
        "A two-letter code, like JP: every airport with a paved runway of 1,200 m or more.",
    )
    operation: Sweep[Operation] = setting(
        tuple(OPERATIONS),
        "service",
        "NAME,...",
        "The approaches to assess. gast-c is GBAS CAT I.",
        choices=OPERATIONS,
    )
    service: File | None = setting(
        None,
        "service",
        "NAME",
        "An SBAS that gnss sbas list shows, or a fitted FILE.toml.",
        "the one that serves the place",
    )
    threat: ThreatName | None = setting(
        None,
        "service",
        "NAME|MM_PER_KM",
        f"The ionospheric threat for GBAS: {THREAT_HELP}.",
        "that of the site's region",
    )
    availability: Annotated[Share, Field(gt=0, le=1)] = setting(
        0.99, "service", "P", "Required availability, like 0.99 or 99%."
    )

    @property
    def has_place(self) -> bool:
        return super().has_place or bool(self.country)

    @model_validator(mode="after")
    def _can_be_assessed(self) -> Self:
        for key in NOT_TAKEN:
            if getattr(self, key) not in (None, ()):
                raise InputError(f"an assessment takes no {key}; gnss run does", key)
        for key in ("site", "sites", "horizon", "approach", "path_points"):
            self.refuse_together(key, "country")
        if len(self.mask) != 1:
            raise InputError(
                "an assessment takes one mask, and finds the highest that is safe by itself", "mask"
            )
        if "none" in self.terrain and len(self.terrain) > 1:
            raise InputError("terrain is none, or some files, but not both", "terrain")
        if not self.has_place:
            raise InputError(
                "name an airport, a runway or a country, as in gnss assess RJSS", "site"
            )
        return self
