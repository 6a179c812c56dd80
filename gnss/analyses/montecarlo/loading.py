"""Import the user's model, and join it with its parameters and criteria."""

import hashlib
import importlib
import inspect
import os
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from gnss.analyses.montecarlo.study import MonteCarloStudy
from gnss.errors import InputError, blaming
from gnss.inputs.notes import Notes
from reliability.errors import ModelError
from reliability.montecarlo.sampling import Sampler, correlation_factor
from reliability.montecarlo.trials import Experiment, Model


@dataclass(frozen=True)
class NamedModel:
    """Travels to other processes by name; each imports it once."""

    where: str  # a file or a module
    function: str
    sha256: str

    def __call__(self, parameters: dict[str, Any], rng: Any) -> Any:
        return _imported(self)(parameters, rng)


@lru_cache(maxsize=8)
def _imported(model: NamedModel) -> Model:
    try:
        if model.where.endswith(".py"):
            path = Path(model.where)
            if str(path.parent) not in sys.path:
                sys.path.append(str(path.parent))  # for the modules beside it
            module = ModuleType(f"_gnss_model_{model.sha256[:12]}")
            sys.modules[module.__name__] = module
            module.__file__ = model.where
            exec(compile(path.read_bytes(), model.where, "exec"), module.__dict__)
        else:
            module = importlib.import_module(model.where)
    except (Exception, SystemExit) as error:
        raise ModelError(
            f"{model.where} cannot be imported: {type(error).__name__}: {error}"
        ) from error
    if not callable(function := getattr(module, model.function, None)):
        raise ModelError(
            f"{model.where} has no function {model.function}; write FILE.py:FUNCTION or MODULE:FUNCTION"
        )
    return function  # type: ignore[no-any-return]


def _hashed(path: Path, notes: Notes) -> str:
    with blaming(path):
        try:
            with path.open("rb") as file:
                notes.note_input(path, sha256 := hashlib.file_digest(file, "sha256").hexdigest())
        except OSError as error:
            raise InputError(f"it cannot be read ({error.strerror})") from None
    return sha256


def _named(spec: str, notes: Notes) -> NamedModel:
    where, _, function = (
        spec.rpartition(":") if ":" in spec and not spec.endswith(".py") else (spec, "", "model")
    )
    folders = [notes.study_file.parent if notes.study_file else Path(), Path()]
    beside = (folder / f"{where.replace('.', '/')}.py" for folder in folders)
    path = Path(where) if where.endswith(".py") else next(filter(os.path.isfile, beside), None)
    if path is None:
        return NamedModel(where, function, "")
    return NamedModel(str(path.absolute()), function, _hashed(path, notes))


def form_experiment(study: MonteCarloStudy, notes: Notes) -> tuple[Experiment, MonteCarloStudy]:
    """Also returns the study with its model named so that it is found from any folder."""
    with blaming("correlations"):
        factor = correlation_factor(study.correlation_matrix())
    model = function = study.model
    with blaming("model"):
        if not callable(model):
            model = _named(str(model), notes)
            function = _imported(model)
            study = study.changed(model=f"{model.where}:{model.function}")
        try:
            inspect.signature(function).bind({}, None)
        except TypeError:
            raise InputError(
                "it must take two arguments: a dict of parameters, and a random generator"
            ) from None
    source = getattr(sys.modules.get(function.__module__), "__file__", None)
    if not notes.inputs and source and os.path.isfile(source):
        _hashed(Path(source), notes)
    for file in study.files.values():
        _hashed(Path(file), notes)
    sampler = Sampler(
        [parameter.quantile() for parameter in study.parameters.values()], factor, study.seed
    )
    criteria = {name: criterion.limits for name, criterion in study.criteria.items()}
    constants = {
        **study.constants,
        **{name: os.path.abspath(file) for name, file in study.files.items()},
    }
    return Experiment(
        model, study.vectorised, tuple(study.parameters), sampler, constants, criteria
    ), study
