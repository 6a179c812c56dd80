"""The kinds of value that settings take, as flags, TOML and Python each write them."""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from almanacs.timescales import parse_time
from sites.geodesy import FOOT_M, NAUTICAL_MILE_M

_UNITS_S = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "d": 86_400, "day": 86_400}
_UNITS_M = {"m": 1.0, "ft": FOOT_M, "km": 1000.0, "nm": NAUTICAL_MILE_M}
_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d{1,2})?"
_RANGE = re.compile(rf"({_NUMBER})\s*\.\.\s*({_NUMBER})(?::({_NUMBER}))?")
_MOST_VALUES = 10_000
Item = TypeVar("Item")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{value} is not a number")
    return value.replace("−", "-") if isinstance(value, str) else value


def repeated(value: Any) -> Any:
    """One value, or several."""
    is_many = (
        isinstance(value, Iterable)
        and not isinstance(value, str | Mapping)
        and getattr(value, "ndim", 1) > 0
    )
    return list(value) if is_many else [value]


def separated(value: Any) -> Any:
    """Likewise, and text is split at its commas."""
    groups = (entry.split(",") if isinstance(entry, str) else [entry] for entry in repeated(value))
    return [part.strip() if isinstance(part, str) else part for group in groups for part in group]


def _with_ranges(value: Any) -> Any:
    """5..15 is every whole step from 5 to 15, and 5..15:2.5 gives the step."""
    values = []
    for part in separated(value):
        found = _RANGE.fullmatch(part) if isinstance(part, str) else None
        if not found:
            values.append(part)
            continue
        first = float(found[1])
        last = float(found[2])
        step = float(found[3] or 1)
        if not (step > 0 and 0 <= (last - first) / step < _MOST_VALUES):
            raise ValueError(f"{part!r} must rise, in at most {_MOST_VALUES} steps")
        values += [
            round(first + step * index, 9) for index in range(int((last - first) / step + 1e-9) + 1)
        ]
        if values[-1] != round(last, 9):
            raise ValueError(
                f"{part!r} does not end on a step; give one that does, like {first:g}..{last:g}:0.5"
            )
    return values


def _length_m(value: Any) -> Any:
    value = _not_boolean(value)
    found = (
        re.fullmatch(rf"({_NUMBER})\s*(m|ft|km|nm)", value.strip().lower())
        if isinstance(value, str)
        else None
    )
    return float(found[1]) * _UNITS_M[found[2]] if found else value


def _share(value: Any) -> Any:
    value = _not_boolean(value)
    found = re.fullmatch(rf"({_NUMBER})\s*%", value.strip()) if isinstance(value, str) else None
    return float(Decimal(found[1]) / 100) if found else value


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not 0 < len(values) <= _MOST_VALUES:
        raise ValueError(f"give from 1 to {_MOST_VALUES} values, not {len(values)}")
    return tuple(dict.fromkeys(values))


def _duration(unit_s: float) -> BeforeValidator:
    def convert(value: Any) -> Any:
        if isinstance(value, timedelta | np.timedelta64):
            return np.timedelta64(value) / np.timedelta64(1, "s") / unit_s
        if not isinstance(value, str):
            return _not_boolean(value)
        found = re.fullmatch(r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)", value.strip().lower())
        if not found or (found[2] and found[2] not in _UNITS_S):
            raise ValueError(f"{value!r} is not a length of time; write 60s, 10min, 24h or 3d")
        return float(found[1]) * (_UNITS_S[found[2]] / unit_s if found[2] else 1)

    return BeforeValidator(convert)


def _time_text(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "now":
        value = datetime.now(UTC).replace(second=0, microsecond=0)
    if isinstance(value, str) and (
        found := re.fullmatch(r"(today|tomorrow)(?:[ t]+(\d.*))?", value.strip().lower())
    ):
        day = datetime.now(UTC).date() + timedelta(days=found[1] == "tomorrow")
        value = f"{day}T{re.sub(r'^(?=.:)', '0', found[2] or '00:00').upper()}"
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    text = value.isoformat() if isinstance(value, date) else value
    if isinstance(text, str):
        parse_time(text)
    return text


def _path_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(ge=1e-6, le=1e6)]
NonNegative = Annotated[Number, Field(ge=0, le=1e6)]
Metres = Annotated[float, BeforeValidator(_length_m)]
Share = Annotated[float, BeforeValidator(_share)]
Probability = Annotated[Share, Field(ge=0, le=1)]
Alpha = Annotated[Share, Field(gt=0, lt=0.5)]
Seconds = Annotated[float, _duration(1)]
Minutes = Annotated[float, _duration(60)]
Hours = Annotated[float, _duration(3600)]
Time = Annotated[str, BeforeValidator(_time_text)]
File = Annotated[str, BeforeValidator(_path_text), Field(min_length=1)]
Name = Annotated[
    str, BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
]
Several = Annotated[tuple[Item, ...], BeforeValidator(repeated)]
Listed = Annotated[tuple[Item, ...], BeforeValidator(separated)]
Sweep = Annotated[tuple[Item, ...], BeforeValidator(_with_ranges), AfterValidator(_distinct)]
