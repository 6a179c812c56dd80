"""The range-error models that a study names, and what must be said of them at its places."""

from collections.abc import Callable
from pathlib import Path

from gnss.errors import InputError, blaming, unknown
from gnss.inputs.notes import Notes
from gnss.service.prediction import PredictedSbas, built_in, warn_of_coverage
from gnss.service.profiles import read_profile
from gnss.service.providers import Provider
from gnss.service.replay import Replay
from gnss.service.station import check_station
from gnss.service.study import PROFILES, Study
from reliability.models.base import RangeModel
from reliability.models.curves import SigmaFunction, SigmaTable, WalterEnge
from reliability.models.gbas import Screening
from reliability.models.sbas import SbasL1, SbasL1L5
from reliability.requirements import REQUIREMENTS, check_pair
from sites.receivers import Receivers


def _screening(study: Study) -> Screening | None:
    if study.threat is None:
        return None
    limits_m = study.vertical or study.val or (REQUIREMENTS[study.requirement].vertical_m,)
    if len(limits_m) > 1:
        raise InputError(
            "a station screens for the one vertical limit that it broadcasts; give one, or no threat",
            "threat",
        )
    return study.gbas.screening(study.threat, study.inflate, limits_m[0])


MODELS: dict[str, Callable[[Study], RangeModel]] = {
    "sbas-1999": lambda study: WalterEnge(),
    "gbas-1999": lambda study: WalterEnge(0.52 / 1.08),
    "sbas-l1": lambda study: SbasL1(
        study.udrei, study.givei, **study.sbas.model_dump(exclude={"dfrei"})
    ),
    "sbas-l1l5": lambda study: SbasL1L5(study.udrei, **dict(study.sbas)),
    "gbas-l1": lambda study: study.gbas.range_model(_screening(study)),
}


def form_models(
    study: Study, replay: Replay | None, receivers: Receivers, notes: Notes
) -> dict[str, RangeModel | Provider]:
    """By name, in the study's order."""
    if clash := study.models.keys() & MODELS.keys():
        raise InputError(
            f"models: {clash.pop()} is built in; give your own model another name", "models"
        )
    defaults = (
        ("broadcast",)
        if replay
        else tuple(study.models) or REQUIREMENTS[study.requirement].measure.default_models
    )
    models: dict[str, RangeModel | Provider] = {}
    for typed in study.model or defaults:
        name, model = _named(typed, study, replay, notes)
        if name in models and typed.lower().endswith(".toml"):
            name = f"{name} ({len(models) + 1})"
        check_pair(name, model.sigmas, study.requirement)
        if isinstance(model, RangeModel):
            notes.assume(f"Model {name}: {model.assumption}", is_weighty=True)
        models[name] = model
    _warn_of_idle(study, list(models), notes)
    if "gbas-l1" in models:
        check_station(study, receivers, _screening(study), notes)
    is_beyond_sbas = study.requirement in ("cat2", "cat3")
    if any(name.startswith("sbas-") and name in MODELS for name in models):
        if is_beyond_sbas:
            notes.doubt(
                f"no real SBAS serves CAT II or III; {study.requirement} is only the 1999 paper's accuracy test",
                only_flatters=True,
            )
        else:
            warn_of_coverage(receivers, notes)
    return models


def _named(
    typed: str, study: Study, replay: Replay | None, notes: Notes
) -> tuple[str, RangeModel | Provider]:
    name = typed.lower()
    if typed in study.models or name in study.models:
        name = typed if typed in study.models else name
        return name, _own_model(name, study)
    if name in MODELS:
        return name, MODELS[name](study)
    if name in PROFILES:
        return name, PredictedSbas(name, built_in(name))
    if name.endswith(".toml"):
        stem = Path(typed).stem
        label = f"{stem}.toml" if stem in (*MODELS, *PROFILES, "broadcast") else stem
        with blaming(typed):
            return label, PredictedSbas(label, read_profile(notes.read(typed)))
    if name != "broadcast":
        raise unknown("model", typed, [*MODELS, *PROFILES, *study.models])
    if replay is None:
        raise InputError("the model broadcast needs a recording; give --broadcast FILE")
    return name, replay


def _warn_of_idle(study: Study, names: list[str], notes: Notes) -> None:
    reason = f"it is no setting of {', '.join(names)}"
    if "sbas-l1" not in names:
        notes.idle(study, ["givei"], reason)
    if "sbas-l1l5" not in names:
        notes.idle(study.sbas, ["dfrei"], reason, "sbas.")
    if not {"sbas-l1", "sbas-l1l5"} & set(names):
        notes.idle(study, ["udrei"], reason)
        notes.idle(study.sbas, ["airborne", "degradation_m", "rss_udre"], reason, "sbas.")
    elif "sbas-l1" not in names and study.sbas.dfrei is not None:
        notes.idle(study, ["udrei"], "sbas.dfrei takes its place")
    if not study.sbas.degradation_m:
        notes.idle(study.sbas, ["rss_udre"], "there is no degradation to add", "sbas.")
    if "gbas-l1" not in names:
        notes.idle(study.gbas, type(study.gbas).model_fields, reason, "gbas.")
        notes.idle(study, ["threat", "inflate", "ground_continuity_risk"], reason)
    elif study.approach and not study.threat:
        notes.idle(study.gbas, ["height_m"], "approach points have their own heights", "gbas.")
    if study.gbas.receivers == 1:
        notes.idle(study.gbas, ["b_value_k"], "one receiver has no B values", "gbas.")
    if not study.approach and "gbas-l1" not in names:
        notes.idle(study, ["glide_angle"], "no approach is given")
    for name in study.models.keys() - set(names):
        notes.warn(f"models.{name} has no effect, as model does not name it")


def _own_model(name: str, study: Study) -> RangeModel:
    own = study.models[name]
    if callable(own.function):
        return SigmaFunction(name, own.function)
    if own.elevation[0] > min(study.mask):
        raise InputError(
            f"models.{name}: the table starts at {own.elevation[0]:g} degrees, above the mask of {min(study.mask):g}; "
            "extend it or raise the mask"
        )
    return SigmaTable(own.elevation, own.sigma)
