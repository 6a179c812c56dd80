"""A form's entries to a study. Nothing in them can name a file but an upload, or a setting that has no field."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gnss
from gnss.page import services
from gnss.page.limits import check_size
from gnss.page.uploads import Uploads, base_name, check_terrain
from gnss.page.views import FILE_KEYS, PLACES, TYPED_OR_FILE_KEYS, Entries, View

_LONGEST_TEXT = 5000
_MOST_ENTRIES = 200
_ANGLE = r"[-+]?[\d.°]+[NSEW]?"
_POINT = rf"(?:[A-Z0-9-]+(?:/\d\d?[LRC]?)?|{_ANGLE}\s*,\s*{_ANGLE})"
_TYPED = {
    "route": (
        rf"{_POINT}(?:\s+{_POINT})+",
        "two or more airports or LAT,LON points, joined by spaces",
    ),
    "horizon": (r"[-+\d.,;\s]*:[-+\d.,:;\s]*", "pairs of azimuth and elevation, like 0:5 90:12"),
}


@dataclass(frozen=True)
class Question:
    view: View
    entries: Entries  # with the service that was chosen automatically
    settings: dict[str, Any]  # keywords of the view's function
    files: dict[str, str]  # what the user calls each upload, by its path


def read_entries(pairs: Iterable[tuple[str, str]]) -> Entries:
    """From a query. A text of several lines is several entries, and a file's year joins its name."""
    entries: Entries = {}
    for key, text in pairs:
        for line in filter(None, map(str.strip, text.splitlines())):
            entries.setdefault(key, []).append(line)
    years = {
        key.removeprefix("year of "): entries.pop(key)[0]
        for key in list(entries)
        if key.startswith("year of ")
    }
    for key in entries.keys() & {"orbits", "compare"}:
        entries[key] = [
            f"{text}@{years[text].zfill(4)}" if text in years else text for text in entries[key]
        ]
    return entries


def split_year(text: str) -> tuple[str, str]:
    """An orbit source, and the year after its @ if it has one."""
    found = re.fullmatch(r"(.+)@(\d{1,4})", text)
    return (found[1], found[2]) if found else (text, "")


def form_question(view: View, entries: Entries, uploads: Uploads) -> Question:
    """Raises an InputError that blames a field."""
    for key, texts in entries.items():
        if key not in view.settings:
            raise gnss.InputError(f"this view has no setting {key[:60]}")
        if len(texts) > _MOST_ENTRIES or max(map(len, texts)) > _LONGEST_TEXT:
            raise gnss.InputError(
                f"the limits are {_MOST_ENTRIES} entries of {_LONGEST_TEXT:,} characters", key
            )
    if not entries.keys() & set(view.places):
        raise gnss.InputError(
            f"give {' or '.join(PLACES[place][0].lower() for place in view.places)}", "place"
        )
    if "model" in view.settings:
        entries = {"requirement": [services.USUAL_REQUIREMENT]} | entries
        if not entries.keys() & {"model", "broadcast"}:
            entries["model"] = [services.automatic(entries)]
    entries = {key: entries[key] for key in view.settings if key in entries}
    reader = _Reader(uploads)
    settings: dict[str, Any] = {}
    for key, texts in entries.items():
        table, _, own = key.rpartition(".")
        target = settings.setdefault(table, {}) if table else settings
        target[own] = reader.value(view.settings[key], texts)
    check_size(settings)
    if view.function == "compare":
        settings = {"sources": settings.pop("compare", []), **settings}
    return Question(view, entries, settings, _names(reader.paths))


class _Reader:
    def __init__(self, uploads: Uploads) -> None:
        self._uploads = uploads
        self.paths: list[Path] = []

    def value(self, setting: Any, texts: list[str]) -> Any:
        key = setting.key
        if key in FILE_KEYS:
            return [self._source(setting, text) for text in texts]
        if key == "pseudolite":
            return texts
        if key == "service":
            return self._model(texts[0])
        if key == "model":
            return ",".join(self._model(name.strip()) for text in texts for name in text.split(","))
        if setting.kind == "Texts":
            return ",".join(texts)
        if len(texts) > 1:
            raise gnss.InputError("the page takes just one", key)
        if key in TYPED_OR_FILE_KEYS:
            return self._typed_or_uploaded(key, texts[0])
        if setting.kind == "bool":
            if texts[0] not in ("true", "false"):
                raise gnss.InputError("it must be true or false", key)
            return texts[0] == "true"
        return texts[0]

    def _uploaded(self, key: str, token: str) -> str:
        if not (path := self._uploads.find(token)):
            raise gnss.InputError(
                f"{base_name(token)[:80]} is not among the uploads; upload it", key
            )
        if key == "terrain":
            check_terrain(path)
        self.paths.append(path)
        return str(path)

    def _source(self, setting: Any, text: str) -> str:
        if text in dict(setting.choices):
            return text
        token, year = split_year(text) if setting.choices else (text, "")
        return self._uploaded(setting.key, token) + (f"@{year}" if year else "")

    def _model(self, name: str) -> str:
        return name if re.fullmatch(r"[\w-]+", name) else self._uploaded("model", name)

    def _typed_or_uploaded(self, key: str, text: str) -> str:
        pattern, form = _TYPED[key]
        if self._uploads.find(text) or re.search(r"\.[A-Za-z]\w*$", text):
            return self._uploaded(key, text)
        if not re.fullmatch(pattern, text, re.IGNORECASE) or os.path.lexists(text):
            raise gnss.InputError(f"upload a file, or write {form}", key)
        return text


def _names(paths: list[Path]) -> dict[str, str]:
    """Different files of one name keep their folders."""
    names = [path.name for path in set(paths)]
    return {
        str(path): f"{path.parent.name}/{path.name}" if names.count(path.name) > 1 else path.name
        for path in paths
    }
