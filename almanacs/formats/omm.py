"""Read orbit mean-elements messages (OMM), the successor of the TLE, in JSON, CSV, XML or KVN."""

import csv
import json
import re
from datetime import datetime
from math import pi, radians

from almanacs.element_sets import ElementSet, constellation_of, may_navigate
from almanacs.errors import AlmanacError
from almanacs.fields import leaves, number, numbered_lines, parse_xml, whole_number
from almanacs.satellites import MAX_SATELLITES, OrbitSet
from almanacs.timescales import DAY_S

Fields = dict[str, str]
_REQUIRED = {
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "TEME",
    "TIME_SYSTEM": "UTC",
    "MEAN_ELEMENT_THEORY": "SGP4",
}
_SGP4_ORIGIN = datetime(1949, 12, 31)


def read(text: str) -> OrbitSet:
    """Any of the four forms, recognised by content."""
    first = text.lstrip()[0]
    if first in "[{":
        messages = _json(text)
    elif first == "<":
        messages = [leaves(segment) for segment in parse_xml(text).iter("segment")]
    else:
        messages = (
            _kvn(text)
            if re.search(r"^\s*MEAN_MOTION\s*=|OMM_VERS\s*=", text.upper(), re.MULTILINE)
            else _csv(text)
        )
    sets = []
    others = []
    for index, fields in enumerate(messages, 1):
        label = fields.get("OBJECT_NAME", "")
        if len(messages) > MAX_SATELLITES and not may_navigate(
            label, fields.get("MEAN_MOTION", "")
        ):
            others.append(f"{label} {fields.get('NORAD_CAT_ID', '')}".strip())
        else:
            sets.append(_element_set(fields, f"OMM record {index}"))
    return constellation_of(sets, "OMM set", others)


def _json(text: str) -> list[Fields]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise AlmanacError(f"the JSON is corrupt or cut short ({error})") from None
    messages = content if isinstance(content, list) else [content]
    if not all(isinstance(message, dict) for message in messages):
        raise AlmanacError("OMM in JSON must be a list of objects")
    return [
        {key.upper(): str(value) for key, value in message.items() if value is not None}
        for message in messages
    ]


def _kvn(text: str) -> list[Fields]:
    messages: list[Fields] = [{}]
    for index, line in numbered_lines(text):
        key, equals, value = (part.strip() for part in line.partition("="))
        if key.startswith(("COMMENT", "#")):
            continue
        if not equals:
            raise AlmanacError(
                f"line {index}: expected KEY = value; the file is corrupt or cut short"
            )
        if key.upper() in messages[-1]:
            messages.append({})
        messages[-1][key.upper()] = re.sub(r"\s*\[.*\]$", "", value)
    return messages


def _csv(text: str) -> list[Fields]:
    lines = numbered_lines(text)
    first = next(
        at for at, (_, line) in enumerate(lines) if re.search("MEAN_MOTION|OMM_VERS", line.upper())
    )
    delimiter = max(",;\t|", key=lines[first][1].count)
    try:
        header, *rows = csv.reader(
            (line for _, line in lines[first:]), delimiter=delimiter, skipinitialspace=True
        )
    except csv.Error as error:
        raise AlmanacError(f"the CSV is corrupt ({error})") from None
    keys = [key.strip().upper() for key in header]
    messages = []
    for (index, _), row in zip(lines[first + 1 :], rows, strict=False):
        if not "".join(row).strip():
            continue
        if any(keys[len(row) :]) or any(row[len(keys) :]):
            raise AlmanacError(
                f"line {index}: {len(row)} fields under {len(keys)} headings; is it cut short?"
            )
        cells = (re.sub(r"^(-?\d*),(\d)", r"\1.\2", cell.strip()) for cell in row)
        messages.append(dict(zip(keys, cells, strict=False)))
    return messages


def _epoch_days(text: str, where: str) -> float:
    text = text.strip().removesuffix("Z")
    try:
        if found := re.fullmatch(r"(\d{4}-\d{3})(T.*)", text):
            text = f"{datetime.strptime(found[1], '%Y-%j'):%Y-%m-%d}{found[2]}"
        if text.count(":") == 2:  # a spreadsheet that drops the seconds moves a satellite by 200 km
            return (datetime.fromisoformat(text) - _SGP4_ORIGIN).total_seconds() / DAY_S
    except (ValueError, TypeError):
        pass
    raise AlmanacError(f"{where}: EPOCH {text!r} is not a UTC time like 2026-06-16T04:54:23.5")


def _element_set(fields: Fields, where: str) -> ElementSet:
    from sgp4.api import WGS72, Satrec

    def value(key: str) -> float:
        return number(fields.get(key, ""), f"{where}, {key}")

    for key, required in _REQUIRED.items():
        if (fields.get(key) or required).upper().removeprefix("SGP/") != required:
            raise AlmanacError(
                f"{where}: {key} is {fields[key]}, but only {required} can be propagated"
            )
    catalog = whole_number(fields.get("NORAD_CAT_ID", ""), f"{where}, NORAD_CAT_ID")
    perigee, inclination, anomaly, node = (
        radians(value(key))
        for key in ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
    )
    epoch = _epoch_days(fields.get("EPOCH", ""), where)
    motion_rad_min = value("MEAN_MOTION") * pi / 720
    model = Satrec()  # given number 0, since it cannot hold the longest catalog numbers
    shape = value("ECCENTRICITY"), perigee, inclination, anomaly, motion_rad_min, node
    model.sgp4init(WGS72, "i", 0, epoch, value("BSTAR"), 0.0, 0.0, *shape)
    return ElementSet(fields.get("OBJECT_NAME", "").strip(), catalog, model, where)
