"""The settings of an availability and continuity study. Each key is the flag of the same name."""

import inspect
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, Unpack, cast

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    field_serializer,
    model_validator,
)

from gnss.errors import InputError, unknown
from gnss.inputs.descriptions import describe, help_text, keywords, setting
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
    separated,
)
from gnss.keywords import RunKeywords
from gnss.service.gbas_settings import THREAT_HELP, GbasSettings, ThreatName, Upper, in_table
from gnss.sky.dual_frequency import ASSUME_L5, AssumeL5
from gnss.sky.notices import LONGEST_OUTAGE, LongestOutage
from gnss.sky.study import (
    GeometryStudy,
    Mtbf,
    Mttr,
    Pseudolites,
    Sigma,
    satellite_name,
    system_letter,
)
from reliability.failure_rates import NAMED_RATES
from reliability.requirements import REQUIREMENTS

_BY_REQUIREMENT = "the requirement's"
_MOST_DEGRADING = 4  # ground elements; each doubles the work
_HISTORY_KEYS = ("rates_since", "rates_until", "rates_per_satellite", "unscheduled_continuity")
_REQUIREMENT_ALIASES = {
    "cati": "cat1", "catii": "cat2", "catiii": "cat3", "apv1": "lpv", "apvi": "lpv", "apvii": "apv2",
}  # fmt: skip
Limit = Annotated[Metres, Field(ge=0.001, le=10_000)]
Geo = Annotated[Whole, Field(ge=120, le=158)]
GEO = setting(
    None,
    "service",
    "PRN",
    "Whose stream to use, in a recording of several geostationary satellites.",
)
TEST_MODE = setting(
    False, "service", "", "Accept a system that sends 'do not use' while it is on test."
)
PROFILES = ("msas", "waas", "egnos", "gagan", "kass", "southpan", "bdsbas")


class Rates(Section):
    mtbf: Mtbf | None = None
    mttr: Mttr | None = None


class GroundElement(Section):
    name: str = "ground equipment"
    mtbf: Mtbf
    mttr: Mttr
    sigma_factor: Annotated[Number, Field(gt=1, le=100)] | None = None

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
    function: Callable[..., Any] | str | None = (
        None  # a stored study keeps only the function's name
    )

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
            raise ValueError(
                f"it was the Python function {self.function}; pass it to gnss.run again, in models"
            )
        if self.function is None and not 0 < len(self.elevation) == len(self.sigma):
            raise ValueError("give elevation and sigma as lists of the same length")
        if any(low >= high for low, high in pairwise(self.elevation)):
            raise ValueError("the elevations must rise")
        return self


class SbasSettings(Section):
    dfrei: Annotated[Whole, Field(ge=0, le=14)] | None = in_table(
        None, "For sbas-l1l5: an index of the default DFRE table, instead of udrei."
    )
    airborne: Annotated[Literal["A", "B"], Upper] = in_table(
        "B", "Airborne accuracy designator, A or B."
    )
    degradation_m: NonNegative = in_table(0.0, "Added to the clock and orbit sigma.")
    rss_udre: bool = in_table(
        False, "Add the degradation in squares, as when the broadcast's RSS flag is set."
    )


def _requirement(name: str) -> str:
    spelling = {known.replace("-", ""): known for known in REQUIREMENTS} | _REQUIREMENT_ALIASES
    if (bare := re.sub(r"[-_\s]", "", name).replace("category", "cat")) not in spelling:
        raise InputError(
            f"unknown requirement {name!r}; choose from {', '.join(REQUIREMENTS)}, of which cat1 to cat3 are the 1999 "
            "paper's accuracy tests"
        )
    return spelling[bare]


def _rates_name(name: str) -> str:
    if name not in NAMED_RATES:
        raise unknown("set of failure rates", name, NAMED_RATES)
    return name


def _satellite_or_system(text: str) -> str:
    return system_letter(text) if text.isalpha() else satellite_name(text)


def _names_a_provider(given: Mapping[str, Any]) -> bool:
    names = {str(name).lower() for name in separated(given.get("model"))} - set(
        given.get("models") or ()
    )
    return bool(given.get("broadcast")) or any(
        name in PROFILES or name.endswith(".toml") for name in names
    )


class Study(GeometryStudy):
    """What `gnss.run` and `gnss.compare` compute. `None` leaves a value to the requirement or the paper."""

    KIND = "service"
    FILE_KEYS = (*GeometryStudy.FILE_KEYS, "broadcast", "model.toml")
    RIVALS = GeometryStudy.RIVALS | {
        "pseudolite": ("site.pseudolite",),
        "vertical": ("val",),
        "val": ("vertical",),
        "horizontal": ("hal",),
        "hal": ("horizontal",),
        "udrei": ("sbas.dfrei",),
        "broadcast": ("model", "geo"),
        "mtbf": ("rates_from", *_HISTORY_KEYS),
        "mttr": ("rates_from", *_HISTORY_KEYS),
        "rates_from": ("mtbf", "mttr", "failure_rates"),
        "failure_rates": ("mtbf", "mttr", "rates_from", *_HISTORY_KEYS[:3]),
    }

    compare: Several[File] = setting(
        (), "sky", None, "Orbit sources to compare; `gnss compare` takes them as arguments."
    )
    assume_l5: AssumeL5 = ASSUME_L5
    pseudolite: Pseudolites | None = setting(
        None,
        "places",
        "ALONG,RIGHT,UP...",
        "A pseudolite's place, in metres from the site along its landing course. A fourth number is its sigma.",
    )
    requirement: Annotated[Name, AfterValidator(_requirement)] = setting(
        "cat1",
        "service",
        "NAME",
        "lpv, lpv200 or apv2 for an SBAS approach, and gast-c for GBAS CAT I. cat1, cat2 and cat3 are the 1999 paper's "
        "accuracy tests, not today's CAT I to III.",
        "cat1; lpv200 for a real SBAS, and gast-c with a threat",
        {name: requirement.full_title for name, requirement in REQUIREMENTS.items()},
    )
    model: Sweep[File] | None = setting(
        None,
        "service",
        "NAME,...",
        "A real SBAS (msas, waas, egnos, gagan, kass, southpan, bdsbas, or a fitted FILE.toml), a uniform model "
        "(sbas-1999, gbas-1999, sbas-l1, sbas-l1l5, gbas-l1), or your own.",
        _BY_REQUIREMENT,
    )
    broadcast: Several[File] = setting(
        (),
        "service",
        "FILE...",
        "Replay recorded SBAS messages, as the model broadcast; the period is then the recording's.",
    )
    geo: Geo | None = GEO
    test_mode: bool = TEST_MODE
    vertical: Sweep[Limit] | None = setting(
        None, "service", "M,...", "Vertical limits in metres.", _BY_REQUIREMENT
    )
    horizontal: Limit | None = setting(
        None, "service", "M", "Horizontal limit in metres.", _BY_REQUIREMENT
    )
    val: Sweep[Limit] | None = setting(
        None, "service", "M,...", "The vertical limits, named as alert limits."
    )
    hal: Limit | None = setting(
        None, "service", "M", "The horizontal or lateral limit, named as an alert limit."
    )
    availability: Annotated[Share, Field(gt=0, le=1)] = setting(
        0.99, "service", "P", "Required availability, like 0.999 or 99.9%."
    )
    continuity_risk: Probability | None = setting(
        None, "service", "P", "Greatest continuity risk in the window.", _BY_REQUIREMENT
    )
    window: Annotated[Seconds, Field(gt=0, le=86_400)] | None = setting(
        None, "service", "LENGTH", "Continuity window, in seconds.", _BY_REQUIREMENT
    )
    highest_mask: bool = setting(
        False,
        "service",
        "",
        "Find the highest mask that meets the requirement, from the least mask up.",
    )
    least_limit: bool = setting(
        False,
        "service",
        "",
        "Find the least vertical limit from which every larger one meets the requirement.",
    )
    udrei: Annotated[Whole, Field(ge=0, le=11)] = setting(
        5, "service", "0-11", "Clock and orbit error index, for sbas-l1 and sbas-l1l5."
    )
    givei: Annotated[Whole, Field(ge=0, le=14)] = setting(
        9, "service", "0-14", "Ionospheric error index, for sbas-l1."
    )
    threat: ThreatName | None = setting(
        None,
        "service",
        "NAME|MM_PER_KM",
        f"Screen GBAS against this ionospheric threat: {THREAT_HELP}.",
    )
    inflate: Annotated[
        Literal["sigma-vig", "p"], BeforeValidator(lambda name: str(name).lower().replace("_", "-"))
    ] = setting(
        "sigma-vig",
        "service",
        "NAME",
        "What the screening inflates, sigma-vig or p. The result gives the other way's availability too.",
        choices={"sigma-vig": "sigma_vig", "p": "P"},
    )
    ground_continuity_risk: Annotated[Number, Field(ge=0, le=0.1)] = setting(
        0.0,
        "service",
        "P",
        "The GBAS station's own risk of a loss in 15 s; Annex 10 allows it 3.3e-6 (unchecked).",
    )
    models: dict[str, OwnModel] = in_table(
        dict, "Your own models by name: elevation and sigma lists, or a function."
    )
    sbas: SbasSettings = in_table(SbasSettings, "A table for sbas-l1 and sbas-l1l5.")
    gbas: GbasSettings = in_table(GbasSettings, "A table for gbas-l1.")
    failure_rates: Annotated[Name, AfterValidator(_rates_name)] | None = setting(
        None,
        "failures",
        "NAME",
        "gps-1997 (the 1999 paper's), gps-2025 (measured since 2021) or gps-standard (as committed).",
        "gps-1997",
        {name: name for name in NAMED_RATES},
    )
    mtbf: Mtbf | None = setting(
        None, "failures", "H", "Mean hours between a satellite's failures.", "that of failure_rates"
    )
    mttr: Mttr | None = setting(
        None, "failures", "H", "Mean hours to repair one.", "that of failure_rates"
    )
    rates: dict[Annotated[str, AfterValidator(_satellite_or_system)], Rates] = setting(
        dict, "failures", None, "A table of mtbf and mttr for single satellites or systems."
    )
    rates_from: Several[File] = setting(
        (), "failures", "PATH...", "Estimate MTBF and MTTR from these outages."
    )
    rates_since: Time | None = setting(
        None, "failures", "TIME", "Use only the outages from then on."
    )
    rates_until: Time | None = setting(
        None, "failures", "TIME", "Use only the outages before then."
    )
    rates_per_satellite: bool = setting(
        False, "failures", "", "Estimate them for each satellite, not for the fleet."
    )
    unscheduled_continuity: bool = setting(
        False, "failures", "", "Count only unscheduled outages against continuity."
    )
    tolerance: Annotated[Number, Field(ge=0, le=0.5)] = setting(
        1e-3,
        "failures",
        "REL",
        "The share by which unvisited failure states may overstate a result; less at sites. 0 visits all that it can.",
    )
    by_failures: bool = setting(
        False,
        "failures",
        "",
        "Also give the availability with none, one, two and more of the satellites failed.",
    )
    longest_outage: LongestOutage = LONGEST_OUTAGE
    ground: Several[GroundElement] = setting(
        (),
        "failures",
        None,
        "Equipment with name, mtbf and mttr. Its failure ends the service, or multiplies the sigmas by sigma_factor.",
    )

    def __init__(self, /, **settings: Unpack[RunKeywords]) -> None:
        try:
            super().__init__(**cast(dict[str, Any], settings))
        except ValidationError as error:
            raise explained(error) from None

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Functions among the models move to `models`, under their names."""
        given = super().expand(given)
        if not isinstance(given, Mapping):
            return given
        if given.get("requirement") is None and _names_a_provider(given):
            given = {**given, "requirement": "lpv200"}
        if given.get("requirement") is None and given.get("threat") is not None:
            given = {**given, "requirement": "gast-c"}
        if given.get("model") is None:
            return given
        names: list[Any] = []
        own: dict[str, Any] = {}
        for model in repeated(given["model"]):
            if callable(model):
                name = getattr(model, "__name__", "own").strip("<>")
                model = {name if name not in own else f"{name}-{len(own) + 1}": model}
            names += list(model) if isinstance(model, Mapping) else [model]
            own |= model if isinstance(model, Mapping) else {}
        return {
            **given,
            "model": names,
            **({"models": {**(given.get("models") or {}), **own}} if own else {}),
        }

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.refuse_together("grid", "pseudolite")
        for pair in (
            ("vertical", "val"),
            ("horizontal", "hal"),
            ("mtbf", "rates_from"),
            ("mttr", "rates_from"),
        ):
            self.refuse_together(*pair)
        if (self.val or self.hal) and not REQUIREMENTS[self.requirement].measure.levels:
            raise InputError(
                f"val and hal are alert limits, but {self.requirement} is the 1999 paper's accuracy test; "
                "use vertical and horizontal, or a requirement such as lpv200",
                "val" if self.val else "hal",
            )
        degrading = sum(bool(element.sigma_factor) for element in self.ground)
        if degrading > _MOST_DEGRADING:
            raise InputError(
                f"ground: at most {_MOST_DEGRADING} elements may have a sigma_factor, not {degrading}"
            )
        for key, is_asked in (
            ("least_limit", self.least_limit), ("by_failures", self.by_failures), ("sigma_factor", degrading),
        ):  # fmt: skip
            if is_asked and self.threat:
                raise InputError(
                    f"{key} is not available with a threat, since screening changes what the station broadcasts with "
                    "every limit and every failure; keep one of the two"
                )
        self.refuse_together("failure_rates", "rates_from")
        for key in _HISTORY_KEYS[:3] if self.failure_rates else _HISTORY_KEYS:
            if getattr(self, key) and not self.rates_from:
                raise InputError(
                    f"{key} needs rates_from, the outages to take failure rates from", key
                )
        return self


Study.model_rebuild()  # now, since building it would replace the signature
Study.__signature__ = inspect.Signature(keywords(describe(Study)))
Study.__doc__ = f"{Study.__doc__}\n{help_text(describe(Study))}"
