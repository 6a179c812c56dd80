"""Latitudes and longitudes as people write them: decimal, degrees-minutes-seconds and AIP forms."""

import re
from typing import Literal

from sites.errors import SiteError
from sites.tables import tidy

Axis = Literal["latitude", "longitude"]

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_JAPANESE = {"北緯": "N", "南緯": "S", "東経": "E", "西経": "W"}
_PART = r"(\d+(?:\.\d*)?|\.\d+)"
_MARKED = re.compile(
    rf"{_PART}(?:\s*[°D度]?|[°D度:\s-]+{_PART}(?:\s*['′’M分]?|['′’M分:\s-]+{_PART}[\s\"'′’”秒]*))",
    re.ASCII,
)


def parse_angle(text: str, axis: Axis) -> float:
    """Degrees, from 38.1423, 38,1423, 38°08'32.3"N, N38 08.54 or 380832.3N."""
    body = tidy(re.sub("[º˚]", "°", text)).replace(",", ".")
    if re.fullmatch(r"[+-]?\d+(\.\d*)?[eE][+-]?\d{1,2}", body):
        return float(body)
    body = re.sub(r"(m\s*[\d.]+)s", r"\1", body).upper()  # the s of 38d08m32s is not south
    for word, letter in _JAPANESE.items():
        body = body.replace(word, letter)
    found = re.fullmatch(r"([NSEW]?)\s*([+-]?)(.*?)\s*([NSEW]?)", body, re.DOTALL)
    parts = found and _MARKED.fullmatch(found[3])
    if not found or not parts:
        raise SiteError(
            f"{axis} {text.strip()[:40]!r} is not an angle; write 38.1423, 38°08'32.3\"N or 380832.3N"
        )
    hemisphere = found[1] + found[4]
    sign = found[2]
    if len(hemisphere) > 1 or (hemisphere and sign == "-"):
        raise SiteError(f"{axis} {text.strip()!r} gives its side twice; keep one sign or letter")
    if hemisphere not in HEMISPHERES[axis]:
        raise SiteError(
            f"{axis} {text.strip()!r} is marked {hemisphere}; are latitude and longitude swapped?"
        )
    fields = [part for part in parts.groups() if part]
    if hemisphere and len(fields) == 1:
        fields = _unpack(fields[0], axis, text)
    if any("." in field for field in fields[:-1]) or any(
        float(field) >= 60 for field in fields[1:]
    ):
        raise SiteError(
            f"{axis} {text.strip()!r} needs whole degrees, and minutes and seconds below 60"
        )
    degrees = sum(float(field) / 60.0**place for place, field in enumerate(fields))
    return -degrees if sign == "-" or hemisphere in ("S", "W") else degrees


def _unpack(field: str, axis: Axis, text: str) -> list[str]:
    """Split the AIP forms DDMM and DDMMSS. A longitude has three digits of degrees."""
    width = 2 if axis == "latitude" else 3
    digits = len(field.partition(".")[0])
    if digits <= 3:
        return [field]
    if digits == width + 2:
        return [field[:width], field[width:]]
    if digits == width + 4:
        return [field[:width], field[width : width + 2], field[width + 2 :]]
    raise SiteError(
        f"{axis} {text.strip()!r} is ambiguous; the packed form is {'D' * width}MMSS, with leading zeros"
    )


def split_position(text: str) -> tuple[str, str] | None:
    """The latitude and longitude of 353312N 1394652E or N35.55 E139.78; None for anything else."""
    angle = r"\d[\d\s.°º'\"′″’”:-]*"
    body = text.strip().upper()
    for pattern in (
        rf"({angle}[NS])[\s/]*({angle}[EW])",
        rf"([NS]\s*{angle})/?\s*([EW]\s*{angle})",
    ):
        if found := re.fullmatch(pattern, body):
            return found[1].strip(), found[2].strip()
    return None
