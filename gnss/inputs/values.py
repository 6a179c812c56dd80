"""The kinds of value that settings take, as flags, TOML and Python each write them."""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from almanacs.timescales import parse_time

_UNITS_S = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "d": 86_400, "day": 86_400}
_MOST_VALUES = 10_000
Item = TypeVar("Item")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{value} is not a number")
    return value.replace("−", "-") if isinstance(value, str) else value


def repeated(value: Any) -> Any:
    """One value, or several."""
    is_many = isinstance(value, Iterable) and not isinstance(value, str | Mapping) and getattr(value, "ndim", 1) > 0
    return list(value) if is_many else [value]


def separated(value: Any) -> Any:
    """Likewise, and text is split at its commas."""
    groups = (one.split(",") if isinstance(one, str) else [one] for one in repeated(value))
    return [part.strip() if isinstance(part, str) else part for group in groups for part in group]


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
Probability = Annotated[Number, Field(ge=0, le=1)]
OpenProbability = Annotated[Number, Field(gt=0, lt=1)]
Seconds = Annotated[float, _duration(1)]
Minutes = Annotated[float, _duration(60)]
Hours = Annotated[float, _duration(3600)]
Time = Annotated[str, BeforeValidator(_time_text)]
File = Annotated[str, BeforeValidator(_path_text), Field(min_length=1)]
Name = Annotated[str, BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)]
Several = Annotated[tuple[Item, ...], BeforeValidator(repeated)]
Listed = Annotated[tuple[Item, ...], BeforeValidator(separated)]
Sweep = Annotated[tuple[Item, ...], BeforeValidator(separated), AfterValidator(_distinct)]
