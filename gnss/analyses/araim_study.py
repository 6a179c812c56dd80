"""The settings of an ARAIM prediction, and the integrity inputs that they give each system."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from almanacs.systems import SYSTEMS
from gnss.errors import InputError
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import Section
from gnss.inputs.values import Metres, Seconds, Share, Sweep, Whole
from gnss.sky.dual_frequency import ASSUME_L5, AssumeL5
from gnss.sky.flights import IntegrityStudy
from gnss.sky.study import Mtbf, Mttr, Sigma, SystemLetter
from reliability.integrity.araim import COMMITMENTS
from reliability.integrity.fault_modes import Ism

_Lower = BeforeValidator(lambda name: str(name).lower().replace("-", "").replace(" ", ""))
_Bias = Annotated[Metres, Field(ge=0, le=100)]
_Prior = Annotated[Share, Field(ge=0, le=0.01)]
_FIELDS = {"ura": "ura_m", "ure": "ure_m", "bias": "bias_m", "p_sat": "p_sat", "p_const": "p_const"}
_COMMITTED = "each system's commitment"


class IsmSettings(Section):
    ura: Sigma | None = None
    ure: Sigma | None = None
    bias: _Bias | None = None
    p_sat: _Prior | None = None
    p_const: _Prior | None = None


class AraimStudy(IntegrityStudy):
    KIND = "araim"

    assume_l5: AssumeL5 = ASSUME_L5
    requirement: Sweep[Annotated[Literal["rnp0.3", "rnp0.1", "lpv200", "route"], _Lower]] = setting(
        ("rnp0.3",),
        "service",
        "NAME,...",
        "rnp0.3, rnp0.1 or lpv200.",
        "rnp0.3; on a route, by its phase",
    )
    ura: Sigma | None = setting(
        None, "service", "M", "The sigma that bounds clock and orbit errors.", _COMMITTED
    )
    ure: Sigma | None = setting(
        None, "service", "M", "Their usual sigma.", f"{_COMMITTED}, or 2/3 of a given ura"
    )
    bias: _Bias | None = setting(None, "service", "M", "The greatest nominal bias of a range.", "0")
    p_sat: _Prior | None = setting(None, "service", "P", "Of a satellite's fault.", _COMMITTED)
    p_const: _Prior | None = setting(
        None, "service", "P", "Of a constellation's fault.", _COMMITTED
    )
    ism: dict[SystemLetter, IsmSettings] = setting(
        dict, "service", None, "Those five for single systems, as in [ism.G]. The keys above win."
    )
    exposure: Annotated[Seconds, Field(ge=0, le=86_400)] = setting(
        0.0,
        "service",
        "LENGTH",
        "The time over which the risks hold, like 1h. 0 judges one instant.",
    )
    failures: bool = setting(
        False, "failures", "", "Weigh satellite outages in by their probability."
    )
    failure_depth: Annotated[Whole, Field(ge=1, le=4)] = setting(
        2,
        "failures",
        "N",
        "The most satellites out at once that are tried; more count as unavailable.",
    )
    failure_rates: Literal["gps-1997", "gps-2025", "gps-standard"] = setting(
        "gps-1997", "failures", "NAME", "As for gnss run."
    )
    mtbf: Mtbf | None = setting(
        None, "failures", "H", "Mean hours between a satellite's failures.", "that of failure_rates"
    )
    mttr: Mttr | None = setting(
        None, "failures", "H", "Mean hours to repair one.", "that of failure_rates"
    )


def integrity_inputs(study: AraimStudy, names: list[str], notes: Notes) -> dict[str, Ism]:
    """For the systems of these satellites, by letter."""
    letters = [letter for letter in SYSTEMS if any(name[0] == letter for name in names)]
    for letter in sorted(study.ism.keys() - set(letters)):
        notes.warn(f"ism.{letter} has no effect, as the study has no such satellite")
    isms = {letter: _ism(letter, study, notes) for letter in letters}
    if "lpv200" in study.requirement and any(
        ism == COMMITMENTS.get(letter) for letter, ism in isms.items()
    ):
        notes.warn(
            "the providers' published commitments do not reach LPV-200; it takes two constellations with a "
            "URA near 1 m, such as --ura 1"
        )
    if any(ism.bias_m == 0 for ism in isms.values()):
        notes.assume(
            "A nominal bias of 0 is as committed, but lowers the levels: studies commonly take 0.75 m."
        )
    return isms


def _ism(letter: str, study: AraimStudy, notes: Notes) -> Ism:
    table = study.ism.get(letter, IsmSettings())
    given = {}
    for key, field in _FIELDS.items():
        values = [
            value for value in (getattr(study, key), getattr(table, key)) if value is not None
        ]
        if len(set(values)) > 1:
            notes.warn(f"{key} overrides ism.{letter}.{key}")
        if values:
            given[field] = values[0]
    if "ura_m" in given:
        given.setdefault("ure_m", given["ura_m"] * 2 / 3)
    name = SYSTEMS[letter].name
    if letter not in COMMITMENTS and len(given) < len(_FIELDS):
        raise InputError(
            f"{name} has no published commitment; give all of {', '.join(_FIELDS)} in [ism.{letter}]",
            "ism",
        )
    ism = COMMITMENTS.get(letter, COMMITMENTS["G"])._replace(**given)
    if ism.ure_m > ism.ura_m:
        raise InputError(
            f"{name}: a URE of {ism.ure_m:g} m is above the URA of {ism.ura_m:g} m that bounds it",
            "ure",
        )
    origin = (
        "as published"
        if not given
        else "as given"
        if len(given) == len(_FIELDS)
        else "given or as published"
    )
    doubts = {
        "G": "; its URA is broadcast, and 2.4 m is an example",
        "C": "; its commitment is unchecked",
    }
    notes.assume(
        f"{name}: URA {ism.ura_m:g} m, URE {ism.ure_m:.3g} m, bias {ism.bias_m:g} m, P_sat {ism.p_sat:g} and P_const "
        f"{ism.p_const:g}, {origin}{doubts.get(letter, '') if len(given) < len(_FIELDS) else ''}.",
        is_weighty=True,
    )
    return ism
