"""Flags, a TOML file, an earlier result and Python arguments all become the same validated settings."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from almanacs.nominal import BUILT_IN
from almanacs.real_skies import SOURCES as REAL_SKIES
from gnss.errors import InputError, blaming, unknown
from gnss.inputs.file_specs import FileSpec
from gnss.inputs.files import read_bytes
from gnss.inputs.notes import Notes
from outputs.netcdf import is_netcdf, read_attributes

StudySource = str | os.PathLike[str] | Mapping[str, Any] | BaseModel | None
_MOST_FAULTS = 3
_BRIEF = 300  # characters of a value


class Section(BaseModel):
    """A table of settings, in which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls.expand(
            given if isinstance(given, Mapping | cls) else cls.from_short_form(given)
        )
        if not isinstance(given, Mapping):
            return given
        given = {
            str(key).replace("-", "_"): value for key, value in given.items() if value is not None
        }
        for key in given:
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields, field=key)
        return given

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        """The table that something other than a table stands for."""
        return given

    @classmethod
    def expand(cls, given: Any) -> Any:
        """The table with the short forms among its values written out."""
        return given

    def refuse_together(self, *names: str) -> None:
        if all(getattr(self, name) not in (None, ()) for name in names):
            raise InputError(f"{' and '.join(names)} cannot both be given; keep one", names[-1])


class Settings(Section):
    """A whole study."""

    KIND: ClassVar[str]
    # key.ext for one whose values are files only if they end so.
    FILE_KEYS: ClassVar[tuple[str, ...]] = ()
    # Overriding a key sets these keys of the study aside.
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {}

    def left_open(self) -> set[str]:
        """The keys that are not stored at their defaults, since a rerun would then take them as given."""
        return set()

    def to_toml(self) -> str:
        """With absolute paths, so that it runs from any folder."""
        given = self.model_dump(mode="json", exclude_none=True, exclude=self.left_open())
        nullable = {
            name for name, field in type(self).model_fields.items() if field.default is None
        }
        given = {
            key: value for key, value in given.items() if value not in ([], {}) or key in nullable
        }
        return tomli_w.dumps(_with_files(given, self.FILE_KEYS, lambda name: _locate(name, Path())))

    def in_brief(self, idle: Collection[str]) -> str:
        """For a report: the settings that have an effect and are not defaults, with files by name alone."""
        brief = self.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
        for key in idle:
            brief = _without(brief, key.split("."))[0]
        lines = []
        for key, value in _with_files(
            brief, self.FILE_KEYS, lambda name: re.split(r"[/\\]", name)[-1]
        ).items():
            if value not in ([], {}):
                text = json.dumps(value, ensure_ascii=False)
                lines.append(f"{key} = {text if len(text) <= _BRIEF else text[:_BRIEF] + ' ...'}")
        return "\n".join(lines)

    def changed(self, **values: Any) -> Self:
        return self.model_copy(update=values)


Kind = TypeVar("Kind", bound=Settings)
Table = TypeVar("Table", bound=Section)


def load(kind: type[Kind], study: StudySource, overrides: Mapping[str, Any]) -> tuple[Kind, Notes]:
    """The settings of `study` with `overrides` on top, and the notes that their run will fill."""
    notes = Notes()
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(study, str | os.PathLike):
        notes.study_file = Path(study)
        with blaming(study, "study"):
            given = _read_study(kind, Path(study), notes)
        notes.is_plain_rerun = bool(notes.expected) and not overrides
    else:
        given = {key: value for key, value in dict(study or {}).items() if value is not None}
    given = {key.replace("-", "_"): value for key, value in given.items()}
    for key in overrides.keys() & kind.RIVALS.keys():
        for rival in kind.RIVALS[key] if _is_set(overrides[key]) else ():
            given, was_set = _without(given, rival.split("."))
            if was_set and rival.partition(".")[0] not in overrides:
                notes.warn(f"{key} overrides the study's {rival}")
    _with_files(
        overrides,
        kind.FILE_KEYS,
        lambda name: notes.expected.pop(FileSpec.parse(name).path.name, None),
    )
    for key, value in overrides.items():
        is_table = isinstance(value, Mapping) and isinstance(given.get(key), Mapping)
        given[key] = {**given[key], **value} if is_table else value
    with blaming(notes.study_file or ""):
        return validated(kind, given), notes


def _is_set(value: Any) -> bool:
    return (
        value is not None
        and value is not False
        and not (isinstance(value, list | tuple) and not value)
    )


def _without(given: Any, path: list[str]) -> tuple[Any, bool]:
    """The settings without the key at a dotted path, which may lead through lists, and whether it was set."""
    if isinstance(given, list | tuple):
        changed = [_without(entry, path) for entry in given]
        return [entry for entry, _ in changed], any(was_set for _, was_set in changed)
    if not isinstance(given, Mapping | BaseModel) or path[0] not in (table := dict(given)):
        return given, False
    if len(path) == 1:
        return table, _is_set(table.pop(path[0]))
    table[path[0]], was_set = _without(table[path[0]], path[1:])
    return table, was_set


def validated(kind: type[Table], given: Mapping[str, Any]) -> Table:
    """The settings, or an InputError in plain words."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise explained(error) from None


def explained(error: ValidationError) -> InputError:
    """The first few faults in plain words, blaming the first one's key."""
    faults = error.errors()[:_MOST_FAULTS]
    field = _key(faults[0]) or getattr(faults[0].get("ctx", {}).get("error"), "field", None)
    return InputError("; ".join(map(_explain, faults)), field)


def _key(fault: Any) -> str:
    return ".".join(part for part in fault["loc"] if isinstance(part, str))


def _explain(fault: Any) -> str:
    where = _key(fault)
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        reason = "a value is missing"
    else:
        reason = (
            f"{fault['msg'].replace('Input should', 'it must')}, not {str(fault['input'])[:60]!r}"
        )
    return f"{where}: {reason}" if where else reason


def _read_study(kind: type[Settings], path: Path, notes: Notes) -> dict[str, Any]:
    if is_rerun := is_netcdf(path):
        attributes = read_attributes(path)
        if attributes["kind"] != kind.KIND:
            raise InputError(
                f"this is a result of kind {attributes['kind']}, which this command does not rerun"
            )
        text = attributes["study"]
        notes.earlier_assumptions = attributes["assumptions"]
        for entry in json.loads(attributes["inputs"]):
            notes.expected.setdefault(entry["name"], set()).add(entry["sha256"])
    else:
        text = notes.decode(path.name, read_bytes(path))
    try:
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"this is not a TOML study ({error}); orbit files go after --orbits"
        ) from None
    if not given:
        raise InputError("the study is empty")
    return dict(
        _with_files(
            given, kind.FILE_KEYS, lambda name: _locate(name, path.parent, by_name=is_rerun)
        )
    )


def _locate(name: str, folder: Path, by_name: bool = False) -> str:
    """Paths in a study start at its folder. A moved result also finds its inputs beside it, by their hashes."""
    spec = FileSpec.parse(name)
    places = [folder / os.path.expanduser(spec.file)]
    if by_name:
        places += [folder / spec.path.name, Path(spec.path.name)]
    found = next((place for place in places if os.path.exists(place)), None)
    if found is None or spec.file in (*BUILT_IN, *REAL_SKIES):
        return name
    return f"{found.parent.resolve() / found.name}{spec.suffix}"


def _with_files(
    given: Any, keys: tuple[str, ...], change: Callable[[str], Any], ending: str | None = None
) -> Any:
    """Change each file's name. `ending` is None outside the keys that name files."""
    if isinstance(given, Mapping):
        endings = {key.partition(".")[0]: key.partition(".")[2] for key in keys}
        return {
            key: _with_files(value, keys, change, endings.get(str(key).replace("-", "_"), ending))
            for key, value in given.items()
        }
    if isinstance(given, list | tuple):
        return [_with_files(value, keys, change, ending) for value in given]
    if (
        ending is not None
        and isinstance(given, str | os.PathLike)
        and os.fspath(given).lower().endswith(ending)
    ):
        return change(os.fspath(given))
    return given
