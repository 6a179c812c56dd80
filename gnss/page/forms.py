"""What a view's form shows of each setting. Its words and its default are the study's."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import gnss
from gnss.page import services
from gnss.page.questions import split_year
from gnss.page.uploads import base_name
from gnss.page.views import FILE_KEYS, TYPED_OR_FILE_KEYS, Entries, View, place_of

_LABELS = {"model": "Service", "compare": "Almanacs", "grid": "Region"}
_ACRONYMS = r"\b(val|hal|mtbf|mttr|udrei|givei|dfrei|geo|sbas|gbas|rss|udre)\b"
_UNITS = {"DEG": "°", "M": "m", "KM": "km", "NM": "NM", "H": "h", "KT": "kt", "FT": "ft"}
_HINTS = {  # where the page takes other things than the flag does
    "site": "A code, a name to search for, or LAT,LON[,HEIGHT[,COURSE]].",
    "grid": "W,S,E,N in degrees: the centres of the outer cells.",
    "model": "A real SBAS, an assumed one, or a profile from gnss sbas fit.",
    "service": "waas, egnos, msas, gagan, kass, southpan or bdsbas.",
    "orbits": "Several are joined. After gnss fetch, today's are listed too.",
    "terrain": "Elevation models for the skyline: GeoTIFF, SRTM .hgt or DTED, zipped or not.",
    "outages": "Announced outages: NANU files, or a satellite outage file.",
    "pseudolite": "One to a line: ALONG,RIGHT,UP[,SIGMA], in metres from the site along its landing course.",
}


@dataclass(frozen=True)
class Field:
    key: str
    kind: str  # which macro draws it
    label: str
    hint: str
    default: str
    place: str
    texts: list[str]
    choices: dict[str, str] = field(default_factory=dict)  # titles by name
    groups: dict[str, dict[str, str]] = field(default_factory=dict)  # likewise, under headings
    years: dict[str, str] = field(default_factory=dict)  # of the uploads that can have one


def form_fields(view: View, entries: Entries) -> dict[str, Field]:
    """By key."""
    return {key: _field(view, setting, entries) for key, setting in view.settings.items()}


def service_groups(entries: Entries) -> dict[str, dict[str, str]]:
    """Those on offer, and the one that is chosen even if it is not."""
    groups = services.offered(entries)
    chosen = ",".join(entries.get("model", ()))
    if not any(chosen in group for group in groups.values()):
        groups["Your choice"] = {chosen: base_name(chosen)}
    return groups


def _field(view: View, setting: Any, entries: Entries) -> Field:
    key = setting.key
    texts = entries.get(setting.key, [])
    kind = _kind(setting)
    choices = dict(setting.choices)
    groups = {}
    years = {}
    if kind == "service":
        groups = service_groups(entries)
    elif kind == "files":
        choices = _at_hand(choices)
        if setting.choices:
            years = dict(split_year(text) for text in texts if text not in dict(setting.choices))
            texts = [split_year(text)[0] for text in texts]
        choices = {name: choices.get(name, base_name(name)) for name in (*texts, *choices)}
    elif kind == "several":
        texts = [name.strip() for text in texts for name in text.split(",")]
    elif key == "requirement":
        texts = texts or [services.USUAL_REQUIREMENT]
    if kind in ("choice", "several"):
        choices |= {name: name for name in texts if name not in choices}
    place = place_of(key) if len(view.places) > 1 else ""
    hint = _HINTS.get(key, setting.meaning)
    if key == "orbits" and view.name == "assess":
        hint = "Each is tried by itself. With none chosen, the six real skies are tried."
    if key == "requirement" and kind == "choice":
        hint = ""
    return Field(
        key, kind, _label(setting), hint, setting.default, place, texts, choices, groups, years
    )


def _kind(setting: Any) -> str:
    special = {"model": "service", "site": "site", "grid": "region", "pseudolite": "lines"}
    if setting.key in special:
        return special[setting.key]
    if setting.key in FILE_KEYS:
        return "files"
    if setting.key in TYPED_OR_FILE_KEYS:
        return "typed_or_file"
    if setting.choices:
        return "several" if setting.kind == "Texts" else "choice"
    return "switch" if setting.kind == "bool" else "text"


def _label(setting: Any) -> str:
    words = re.sub(_ACRONYMS, lambda found: found[0].upper(), re.sub("[._]", " ", setting.key))
    label = _LABELS.get(setting.key, words[0].upper() + words[1:])
    unit = _UNITS.get((setting.value or "").partition(",")[0])
    return f"{label} ({unit})" if unit else label


def _at_hand(sources: dict[str, str]) -> dict[str, str]:
    """Without the downloads that were never made."""
    found = {}
    for name, title in sources.items():
        with suppress(gnss.InputError):
            if name.startswith("latest"):
                title += f"; of {max(row['epoch'] for row in gnss.orbits(name))[:10]}"
            found[name] = title
    return found
