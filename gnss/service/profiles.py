"""The file that describes an SBAS: where it came from, how far it can be trusted, and its fitted constants.

Version 2 adds the GEOs, the declared service and the stated error. A file of version 1 is read as it is: it has the
one GEO that was recorded, and the rest follows from its system and its score.
"""

import hashlib
import tomllib
from datetime import date as Day
from typing import Annotated, Literal, Self

import tomli_w
from pydantic import Field, model_validator

from almanacs.sbas.grid import DO_NOT_USE
from gnss.errors import InputError
from gnss.inputs.settings import Section, validated
from gnss.inputs.values import Number, Probability
from gnss.service.declarations import Declaration, GeoSatellite, declaration_of, in_use
from gnss.service.providers import Giveis
from reliability.evidence import LITTLE_EVIDENCE_H, stated_ratios
from sites.geodesy import narrowest_span_deg

COVERAGE_STEP_DEG = 2
OWN_HALVES = "the recording's second half, when fitted to its first"
_CODES = {"x": DO_NOT_USE} | {str(givei): givei for givei in range(16)}
_ABSENT = "."
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=540)]
Factor = Annotated[Number, Field(ge=1, le=100)]
Term = Annotated[Number, Field(ge=0, le=1000)]
Words = Annotated[str, Field(max_length=200)]
Sentence = Annotated[str, Field(max_length=500)]


class Origin(Section):
    system: Words
    prn: int
    date: Day  # the last that was fitted
    first_date: Day | None = None
    hours: Annotated[Number, Field(gt=0)]
    on_test: bool
    frames_lost: Probability
    geo: tuple[Latitude, Longitude] | None = None
    disturbed: bool = False  # throughout
    left_out: Annotated[list[Sentence], Field(max_length=10)] = Field(default_factory=list)


class Score(Section):
    against: Words
    own_data: bool = False  # those hours are among the ones that the profile was then fitted to
    lpv200_overlap: Probability | None = None  # none where neither has LPV-200
    vpl_ratio: Term | None = None


class StatedError(Section):
    vpl_ratio: tuple[
        Annotated[Number, Field(ge=0.01, le=1)], Annotated[Number, Field(ge=1, le=1000)]
    ]
    basis: Sentence = ""

    @classmethod
    def of(cls, ratios: list[float], hours: float, has_changed: bool = False) -> Self:
        """From the VPL ratios of hours that were not fitted."""
        basis = "no hour could be compared"
        if ratios:
            span = dict.fromkeys(f"{ratio:.2f}" for ratio in (min(ratios), max(ratios)))
            basis = f"hours that were not fitted gave {' to '.join(span)}"
        if has_changed:
            basis += ", and the service has changed"
        elif hours < LITTLE_EVIDENCE_H:
            basis += ", and there is little evidence"
        bounded = [max(ratio, 0.01) for ratio in ratios]
        return cls(vpl_ratio=stated_ratios(bounded, hours, has_changed), basis=basis)


class SatelliteFit(Section):
    stations: Annotated[list[tuple[Latitude, Longitude]], Field(min_length=1, max_length=100)]
    least_weight: Term
    sigma_m: tuple[Term, Term, Term]

    @model_validator(mode="after")
    def _has_an_error(self) -> Self:
        if sum(self.sigma_m) < 0.01:
            raise ValueError("sigma_m leaves no clock and orbit error")
        return self


class RegionFit(Section):
    corners: tuple[int, int, int, int]
    rectangle: bool
    priority: int
    inside: Factor
    outside: Factor


class GridFit(Section):
    west: Annotated[int, Field(ge=-180, lt=180, multiple_of=5)]
    givei: dict[Annotated[int, Field(ge=-85, le=85, multiple_of=5)], str]

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        lengths = {len(row.split()) for row in self.givei.values()}
        if len(lengths) != 1 or lengths.pop() > 72:
            raise ValueError("its rows must have one length, of at most 72 points")
        if odd := {word for row in self.givei.values() for word in row.split()} - {
            *_CODES,
            _ABSENT,
        }:
            raise ValueError(f"{odd.pop()[:20]!r} is not a GIVEI from 0 to 15, x or {_ABSENT}")
        return self

    @classmethod
    def of(cls, giveis: Giveis) -> Self:
        west, east = map(int, narrowest_span_deg([lon for _, lon in giveis]))
        words = {code: word for word, code in _CODES.items()}
        rows = {}
        for lat in sorted({lat for lat, _ in giveis}, reverse=True):
            codes = (
                giveis.get((lat, (lon + 180) % 360 - 180), -1) for lon in range(west, east + 5, 5)
            )
            rows[lat] = " ".join(f"{words.get(code, _ABSENT):>2}" for code in codes)
        return cls(west=west, givei=rows)

    def points(self) -> Giveis:
        return {
            (lat, (self.west + 5 * column + 180) % 360 - 180): _CODES[word]
            for lat, row in self.givei.items()
            for column, word in enumerate(row.split())
            if word != _ABSENT
        }


class Profile(Section):
    profile_version: Literal[1, 2]
    recording: Origin
    score: Score
    error: StatedError | None = None
    declaration: Declaration | None = None
    geos: Annotated[list[GeoSatellite], Field(max_length=20)] = Field(default_factory=list)
    satellites: SatelliteFit
    regions: Annotated[list[RegionFit], Field(max_length=40)] = Field(default_factory=list)
    grid: GridFit
    coverage: dict[int, list[tuple[Longitude, Longitude]]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_geo(self) -> Self:
        if self.geos and not in_use(self.geos):
            raise ValueError("all of its GEOs are retired, so nobody could receive it")
        return self

    @property
    def stated_error(self) -> StatedError:
        ratio = self.score.vpl_ratio
        return self.error or StatedError.of([] if ratio is None else [ratio], self.recording.hours)

    @property
    def declared(self) -> Declaration | None:
        return self.declaration or declaration_of(self.recording.system)

    @property
    def geos_deg(self) -> dict[int, tuple[float, float]]:
        """By PRN, the latitude and longitude of each GEO that a receiver may use. With none, one is always in view."""
        if self.geos:
            return {geo.prn: (0.0, geo.longitude) for geo in in_use(self.geos)}
        return {} if self.recording.geo is None else {self.recording.prn: self.recording.geo}

    @property
    def fingerprint(self) -> str:
        """Eight digits that change with anything in the profile."""
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:8]

    def covers(self, lat_deg: float, lon_deg: float) -> bool:
        """Whether it gave LPV for most of the time at the nearest cell."""
        half = COVERAGE_STEP_DEG / 2
        spans = self.coverage.get(COVERAGE_STEP_DEG * round(lat_deg / COVERAGE_STEP_DEG), [])
        return any((lon_deg - west + half) % 360 <= east - west + 2 * half for west, east in spans)

    def to_toml(self) -> str:
        """With a comment on each table, and each list on one line."""
        text = "# An SBAS service profile, made by gnss sbas fit. Use it with --model FILE.toml.\n"
        text += f"profile_version = {self.profile_version}\n"
        whole = self.model_dump(exclude_none=True)
        tables = [
            (f"[{name}]", whole[name])
            for name in ("recording", "score", "error", "declaration")
            if name in whole
        ]
        tables += [("[[geos]]", geo) for geo in whole["geos"]]
        tables.append(("[satellites]", whole["satellites"]))
        tables += [("[[regions]]", region) for region in whole["regions"]]
        tables += [
            ("[grid]", {"west": self.grid.west}),
            ("[grid.givei]", self.grid.givei),
            ("[coverage]", self.coverage),
        ]
        for heading, table in tables:
            text += f"\n{_COMMENTS.get(heading, '')}{heading}\n"
            text += "".join(f"{key:<3} = {_value(value)}\n" for key, value in table.items())
        return text


_COMMENTS = {
    "[recording]": "# What it was fitted to. geo is the satellite's latitude and longitude then.\n",
    "[score]": (
        "# Against a replay of hours not fitted: the cell-epochs with LPV-200 in both over those in either,\n"
        "# and the median of its VPL over the replay's.\n"
    ),
    "[error]": "# The range of its VPL over a real broadcast's. Results give the availability at both ends.\n",
    "[declaration]": "# What the provider has declared. Boxes are west, south, east and north.\n",
    "[satellites]": "# The stations are stand-ins under the best-monitored sky, not the system's real ones.\n",
    "[[regions]]": "# As broadcast: latitude and longitude of two corners, and the factors on sigma_UDRE.\n",
    "[grid.givei]": (
        "# Median GIVEI by latitude, every 5 degrees from the west. 15 is not monitored, x is do not use,\n"
        "# and a dot is not in the mask.\n"
    ),
    "[coverage]": "# Longitudes with LPV most of the time. It only serves to suggest this service.\n",
}


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return f"{value:g}"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")


def read_profile(text: str) -> Profile:
    """From the text that `to_toml` gives."""
    try:
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not TOML ({error})") from None
    if "profile_version" not in given:
        raise InputError("this is not a service profile; make one with gnss sbas fit")
    if isinstance(given["profile_version"], int) and given["profile_version"] > 2:
        raise InputError("this profile is from a later release; upgrade gnss-reliability")
    return validated(Profile, given)
