"""The settings of an availability and continuity study. Each key is the flag of the same name."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_serializer, model_validator

from gnss.errors import InputError
from gnss.inputs.notices import LONGEST_OUTAGE_S
from gnss.inputs.observation import Mtbf, Mttr, Observation, Pseudolites, Sigma, satellite_name, system_letter
from gnss.inputs.settings import Section, explained
from gnss.inputs.values import (
    File,
    Listed,
    Metres,
    Name,
    NonNegative,
    Number,
    Probability,
    Seconds,
    Several,
    Share,
    Sweep,
    Time,
    Whole,
    repeated,
)
from reliability.requirements import REQUIREMENTS

_HISTORY_KEYS = ("rates_since", "rates_until", "rates_per_satellite", "unscheduled_continuity")
_REQUIREMENT_ALIASES = {
    "cati": "cat1", "catii": "cat2", "catiii": "cat3", "apv1": "lpv", "apvi": "lpv", "apvii": "apv2",
}  # fmt: skip
Limit = Annotated[Metres, Field(ge=0.001, le=10_000)]
Upper = BeforeValidator(lambda value: value.upper() if isinstance(value, str) else value)


class Rates(Section):
    mtbf: Mtbf | None = None
    mttr: Mttr | None = None


class GroundElement(Section):
    name: str = "ground equipment"
    mtbf: Mtbf
    mttr: Mttr

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.mttr > self.mtbf:
            raise ValueError(
                f"an MTTR of {self.mttr:g} h is longer than the MTBF of {self.mtbf:g} h; are they swapped?"
            )
        return self


class OwnModel(Section):
    elevation: Listed[Annotated[Number, Field(ge=0, le=90)]] = ()
    sigma: Listed[Sigma] = ()
    function: Callable[..., Any] | str | None = None  # a stored study keeps only the function's name

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"function": given} if callable(given) else given

    @field_serializer("function")
    def _function_name(self, function: Any) -> str:
        return str(getattr(function, "__qualname__", type(function).__name__))

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        self.refuse_together("function", "sigma")
        if isinstance(self.function, str):
            raise ValueError(f"it was the Python function {self.function}; pass it to gnss.run again, in models")
        if self.function is None and not 0 < len(self.elevation) == len(self.sigma):
            raise ValueError("give elevation and sigma as lists of the same length")
        if any(low >= high for low, high in pairwise(self.elevation)):
            raise ValueError("the elevations must rise")
        return self


class SbasSettings(Section):
    dfrei: Annotated[Whole, Field(ge=0, le=14)] | None = None
    airborne: Annotated[Literal["A", "B"], Upper] = "B"
    degradation_m: NonNegative = 0.0
    rss_udre: bool = False


class GbasSettings(Section):
    ground: Annotated[Literal["A", "B", "C"], Upper] = "C"
    airborne: Annotated[Literal["A", "B"], Upper] = "B"
    receivers: Annotated[Whole, Field(ge=1, le=4)] = 4
    distance_m: NonNegative = 5000.0
    height_m: NonNegative = 60.0
    refractivity_sigma: NonNegative = 33.0
    scale_height_m: Annotated[Number, Field(ge=1, le=1e6)] = 15_730.0
    gradient_mm_km: NonNegative = 4.0
    speed_m_s: NonNegative = 70.0
    smoothing_s: NonNegative = 100.0
    ephemeris_p: Probability = 1.8e-4
    ephemeris_k: NonNegative = 5.0
    b_value_k: NonNegative = 0.0


def _requirement(name: str) -> str:
    spelling = {known.replace("-", ""): known for known in REQUIREMENTS} | _REQUIREMENT_ALIASES
    if (bare := re.sub(r"[-_\s]", "", name).replace("category", "cat")) not in spelling:
        raise InputError(f"unknown requirement {name!r}; choose from {', '.join(REQUIREMENTS)}")
    return spelling[bare]


def _satellite_or_system(text: str) -> str:
    return system_letter(text) if text.isalpha() else satellite_name(text)


def _corners(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != 4:
        raise ValueError("give four numbers, W,S,E,N")
    return values


class Study(Observation):
    """What `gnss.run` and `gnss.compare` compute. `None` leaves a value to the requirement or the paper."""

    KIND = "service"
    RIVALS = Observation.RIVALS | {
        "site": ("sites", "grid", "step"),
        "sites": ("site", "grid", "step"),
        "grid": ("site", "sites", "pseudolite", "approach", "horizon"),
        "pseudolite": ("site.pseudolite",),
        "vertical": ("val",),
        "val": ("vertical",),
        "horizontal": ("hal",),
        "hal": ("horizontal",),
        "udrei": ("sbas.dfrei",),
        "mtbf": ("rates_from", *_HISTORY_KEYS),
        "mttr": ("rates_from", *_HISTORY_KEYS),
        "rates_from": ("mtbf", "mttr"),
    }

    compare: Several[File] = ()
    grid: Annotated[Listed[Number], AfterValidator(_corners)] | None = None
    step: Number | None = None
    approach: Sweep[Annotated[Number, Field(ge=0, le=30)]] | None = None
    glide_angle: Annotated[Number, Field(ge=1, le=10)] = 3.0
    crossing_height: Annotated[Metres, Field(ge=0, le=100)] = 15.0
    pseudolite: Pseudolites | None = None
    model: Sweep[str] | None = None
    requirement: Annotated[Name, AfterValidator(_requirement)] = "cat1"
    vertical: Sweep[Limit] | None = None
    horizontal: Limit | None = None
    val: Sweep[Limit] | None = None
    hal: Limit | None = None
    window: Annotated[Seconds, Field(gt=0, le=86_400)] | None = None
    availability: Annotated[Share, Field(gt=0, le=1)] = 0.99
    continuity_risk: Probability | None = None
    udrei: Annotated[Whole, Field(ge=0, le=11)] = 5
    givei: Annotated[Whole, Field(ge=0, le=14)] = 9
    mtbf: Mtbf | None = None
    mttr: Mttr | None = None
    rates_from: Several[File] = ()
    rates_since: Time | None = None
    rates_until: Time | None = None
    rates_per_satellite: bool = False
    unscheduled_continuity: bool = False
    longest_outage: Annotated[Seconds, Field(gt=0)] = LONGEST_OUTAGE_S
    series: bool | None = None
    rates: dict[Annotated[str, AfterValidator(_satellite_or_system)], Rates] = Field(default_factory=dict)
    ground: Several[GroundElement] = ()
    models: dict[str, OwnModel] = Field(default_factory=dict)
    sbas: SbasSettings = Field(default_factory=SbasSettings)
    gbas: GbasSettings = Field(default_factory=GbasSettings)

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explained(error) from None

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Functions among the models move to `models`, under their names."""
        given = super().expand(given)
        if not isinstance(given, Mapping) or given.get("model") is None:
            return given
        names: list[Any] = []
        own: dict[str, Any] = {}
        for one in repeated(given["model"]):
            if callable(one):
                name = getattr(one, "__name__", "own").strip("<>")
                one = {name if name not in own else f"{name}-{len(own) + 1}": one}
            names += list(one) if isinstance(one, Mapping) else [one]
            own |= one if isinstance(one, Mapping) else {}
        return {**given, "model": names, **({"models": {**(given.get("models") or {}), **own}} if own else {})}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for other in ("site", "sites", "pseudolite", "approach", "horizon"):
            self.refuse_together("grid", other)
        for pair in (("vertical", "val"), ("horizontal", "hal"), ("mtbf", "rates_from"), ("mttr", "rates_from")):
            self.refuse_together(*pair)
        if self.grid is not None and self.step is None:
            raise ValueError("a grid needs a step, in degrees")
        if self.step is not None and not (self.grid or self.site or self.sites):
            raise ValueError("a step needs a grid, W,S,E,N")
        if (self.val or self.hal) and REQUIREMENTS[self.requirement].family == "accuracy":
            raise ValueError(
                f"val and hal are alert limits, but {self.requirement} judges by accuracy; "
                "use vertical and horizontal, or a requirement such as lpv200"
            )
        for key in _HISTORY_KEYS:
            if getattr(self, key) and not self.rates_from:
                raise ValueError(f"{key} needs rates_from, the outages to take failure rates from")
        return self
