"""A question as a command and as a study file, and a study file as a form's entries."""

import re
import shlex
import tomllib
from collections.abc import Mapping
from datetime import date
from typing import Any

import tomli_w
import xarray as xr

import gnss
from gnss.page.questions import Question
from gnss.page.uploads import base_name
from gnss.page.views import FILE_KEYS, TYPED_OR_FILE_KEYS, VIEWS, Entries, View

MAX_STUDY_BYTES = 1_000_000
_PSEUDOLITE = ("along", "right", "up", "sigma")


def _for_the_user(question: Question, result: xr.Dataset) -> dict[str, Any]:
    """The study's keys, with files by name, and with the moment that a start like "now" meant."""

    def named(value: Any) -> Any:
        if isinstance(value, list):
            return [named(entry) for entry in value]
        if isinstance(value, str):
            for path, name in question.files.items():
                value = value.replace(path, name)
        return value

    study = {
        "compare" if key == "sources" else key: named(value)
        for key, value in question.settings.items()
    }
    if "start" in study:
        study["start"] = tomllib.loads(result.attrs["study"])["start"]
    return study


def study_file(question: Question, result: xr.Dataset) -> str:
    """As TOML."""
    study = _for_the_user(question, result)
    for key, value in study.items():
        setting = question.view.settings.get(key)
        if (
            setting
            and setting.kind.startswith("Number")
            and re.fullmatch(r"-?\d{1,9}(\.\d+)?", value)
        ):
            study[key] = float(value) if "." in value else int(value)
    return tomli_w.dumps(study)


def command(question: Question, result: xr.Dataset) -> str:
    """With flags, unless a setting has none; then it runs the study file."""
    view = question.view
    study = _for_the_user(question, result)
    words = ["gnss", view.function, *study.pop("compare", ())]
    flags = []
    for key, value in study.items():
        flag = f"--{key.replace('_', '-')}"
        for entry in value if isinstance(value, list) else [value]:
            if isinstance(entry, Mapping):
                return f"gnss {'raim' if view.function == 'raim' else 'run'} {view.name}.toml"
            if entry is True:
                flags.append(flag)
            elif entry is not False:
                flags += [flag, entry]
    return shlex.join(words + flags)


def open_study(content: bytes, current: View) -> tuple[View, Entries]:
    """The view that suits a study file, and its entries. Its files must be uploaded by themselves."""
    if len(content) > MAX_STUDY_BYTES:
        raise gnss.InputError(f"a study is at most {MAX_STUDY_BYTES // 10**6} MB of TOML", "study")
    try:
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        given = tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except (UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise gnss.InputError(f"this is not a TOML study in UTF-8 ({error})", "study") from None
    study = {key.replace("-", "_"): value for key, value in given.items() if value not in ([], {})}
    if not study:
        raise gnss.InputError("the study is empty", "study")
    view = _view_for(study, current)
    entries = {}
    for key, value in study.items():
        is_table = key in ("sbas", "gbas") and isinstance(value, Mapping)
        for own, part in value.items() if is_table else [("", value)]:
            name = f"{key}.{own.replace('-', '_')}" if own else key
            if _is_default(view, name, part):
                continue
            if name not in view.settings:
                raise _not_for_the_page(name)
            entries[name] = _texts(name, part)
    if strays := view.strays(entries):
        raise _not_for_the_page(f"{strays[0]} at this kind of place")
    if "model" in view.settings:
        _keep_the_commands_defaults(entries)
    return view, entries


def _keep_the_commands_defaults(entries: Entries) -> None:
    """Left to itself, the page would choose LPV-200 and a real service."""
    service: dict[str, Any] = {
        key: entries[key] for key in ("model", "broadcast") if key in entries
    }
    requirement = entries.setdefault("requirement", [gnss.Study(**service).requirement])[0]
    if not service:
        rows = gnss.find_services(requirement=requirement)
        entries["model"] = [",".join(row["model"] for row in rows if row["is_default"])]


def _view_for(study: dict[str, Any], current: View) -> View:
    """A study does not say which command it is for, but its keys mostly do."""
    raim = VIEWS["raim"].described
    service = VIEWS["airport"].described
    assess = VIEWS["assess"].described
    if study.keys() & (assess.keys() - service.keys()) or (
        current.name == "assess" and study.keys() <= assess.keys()
    ):
        return VIEWS["assess"]
    if study.keys() & (raim.keys() - service.keys()):
        return VIEWS["raim"]
    if current.name == "raim" and study.keys() <= raim.keys() - {"grid"}:
        return current
    if "compare" in study:
        return VIEWS["compare"]
    return VIEWS["map" if "grid" in study else "airport"]


def _is_default(view: View, key: str, value: Any) -> bool:
    """The study that a result stores spells out every default."""
    if key not in view.described:
        return False
    setting = view.described[key]
    # Described in days, stored in seconds.
    if setting.kind == "Duration" and key not in view.settings:
        return bool(value == getattr(gnss.Study(), key, None))
    if isinstance(value, bool):
        return setting.kind == "bool" and not value and not setting.default
    if isinstance(value, int | float):
        return (
            bool(re.fullmatch(r"[\d.]+(e-\d+)?", setting.default))
            and float(setting.default) == value
        )
    return "." in key and bool(value == setting.default)


def _not_for_the_page(key: str) -> gnss.InputError:
    return gnss.InputError(
        f"the page has no field for this study's {key[:60]}; leave it out, or run the study with the command",
        "study",
    )


def _texts(key: str, value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    if (
        key in ("site", "pseudolite")
        and values
        and all(isinstance(entry, int | float) for entry in values)
    ):
        values = [values]
    texts = [_text(key, entry) for entry in values]
    if key == "site" and len(texts) > 1:
        raise _not_for_the_page("several sites")
    if key == "pseudolite" or key in FILE_KEYS:
        return texts
    return [",".join(texts)]


def _text(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return _table_text(key, value)
    if isinstance(value, list):
        if key not in ("site", "pseudolite"):
            raise _not_for_the_page(f"{key} in this form")
        return ",".join(map(str, value))
    if isinstance(value, bool | float):
        return str(value).lower().removesuffix(".0")
    text = value.isoformat() if isinstance(value, date) else " ".join(str(value).splitlines())
    if key in FILE_KEYS or (
        key in (*TYPED_OR_FILE_KEYS, "model", "service") and re.search(r"\.[A-Za-z]\w*$", text)
    ):
        return base_name(text)
    return text


def _table_text(key: str, table: Mapping[str, Any]) -> str:
    forms = {
        "site": (
            ("at",),
            ("lat", "lon"),
            ("lat", "lon", "height"),
            ("lat", "lon", "height", "course"),
        ),
        "pseudolite": (_PSEUDOLITE[:3], _PSEUDOLITE),
    }
    for keys in forms.get(key, ()):
        if table.keys() == set(keys):
            return ",".join(_text(own, table[own]) for own in keys)
    raise _not_for_the_page(f"{key} with {', '.join(table)}")
