"""The settings of a GBAS: the table that describes its station, and the threat that it screens against."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gnss.errors import unknown
from gnss.inputs.descriptions import setting
from gnss.inputs.settings import Section
from gnss.inputs.values import Metres, NonNegative, Number, Probability, Whole
from reliability.models.gbas import GbasL1, Screening
from reliability.models.threats import THREATS, Threat
from reliability.screened_gbas import TOLERABLE_ERROR_M
from sites.angles import parse_angle

Upper = BeforeValidator(lambda value: value.upper() if isinstance(value, str) else value)
_MOST_GRADIENT_MM_KM = 10_000
_ALIASES = {"us": "united-states", "usa": "united-states", "conus": "united-states", "de": "germany", "kr": "korea",
            "jp": "japan", "br": "brazil", "apac": "asia-pacific"}  # fmt: skip


def in_table(default: Any, meaning: str) -> Any:
    """A setting that has no flag."""
    return setting(default, "service", None, meaning)


def _threat_name(given: object) -> str:
    text = re.sub(r"\s*mm\s*/\s*km$", "", str(given).strip().lower())
    if re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", text):
        if not 1 <= float(text) <= _MOST_GRADIENT_MM_KM:
            raise ValueError(f"a gradient is from 1 to {_MOST_GRADIENT_MM_KM:,} mm/km, not {text}")
        return f"{float(text):g}"
    name = re.sub(r"[\s_]+", "-", text)
    if (name := _ALIASES.get(name, name)) not in THREATS:
        raise unknown("threat", text, THREATS)
    return name


ThreatName = Annotated[str, BeforeValidator(_threat_name)]
THREAT_HELP = f"a gradient in mm/km, or a region's: {', '.join(THREATS)}"


def threat_named(name: str) -> Threat:
    """From a valid setting."""
    return THREATS[name] if name in THREATS else Threat("", float(name), float(name))


def _angle(kind: Literal["latitude", "longitude"]) -> BeforeValidator:
    return BeforeValidator(
        lambda value: parse_angle(value, kind) if isinstance(value, str) else value
    )


class GbasSettings(Section):
    ground: Annotated[Literal["A", "B", "C"], Upper] = in_table(
        "C", "Ground accuracy designator, A, B or C."
    )
    airborne: Annotated[Literal["A", "B"], Upper] = in_table(
        "B", "Airborne accuracy designator, A or B."
    )
    receivers: Annotated[Whole, Field(ge=1, le=4)] = in_table(4, "Reference receivers, 1 to 4.")
    distance_m: NonNegative = in_table(
        5000.0, "From the site to the reference point; an approach point adds its own."
    )
    height_m: NonNegative = in_table(
        60.0, "Above the reference point; an approach point has its own."
    )
    refractivity_sigma: NonNegative = in_table(33.0, "Sigma_N of the residual troposphere.")
    scale_height_m: Annotated[Number, Field(ge=1, le=1e6)] = in_table(
        15_730.0, "Of the troposphere."
    )
    gradient_mm_km: NonNegative = in_table(
        4.0, "Sigma_vig of the ionosphere; low latitudes need much more."
    )
    speed_m_s: NonNegative = in_table(70.0, "Of the aircraft.")
    smoothing_s: NonNegative = in_table(100.0, "Carrier smoothing time.")
    ephemeris_p: Probability = in_table(1.8e-4, "Ephemeris decorrelation parameter P.")
    ephemeris_k: NonNegative = in_table(5.0, "Kmd_e of the ephemeris level.")
    b_value_k: NonNegative = in_table(0.0, "Each B value, as a multiple of its fault-free sigma.")
    lat: Annotated[Number, _angle("latitude"), Field(ge=-90, le=90)] | None = in_table(
        None,
        "Of the station's reference point. With it, each runway's distance and height are worked out.",
    )
    lon: Annotated[Number, _angle("longitude"), Field(ge=-180, le=360)] | None = in_table(
        None, "Of the reference point."
    )
    ellipsoid_height_m: Annotated[Metres, Field(ge=-1000, le=10_000)] | None = in_table(
        None, "Of the reference point, above the WGS 84 ellipsoid."
    )
    max_distance_km: NonNegative = in_table(
        0.0, "Dmax, the greatest distance of use; 0 is no limit."
    )
    tolerable_error_m: Annotated[Number, Field(gt=0, le=1000)] = in_table(
        TOLERABLE_ERROR_M, "For screening: the vertical error that can be tolerated at 200 ft."
    )
    opposite_share: Probability = in_table(
        0.5,
        "For screening: the share of one satellite's error that can have the other sign; 1 is the older rule.",
    )
    satellites_lacking: Annotated[Whole, Field(ge=0, le=2)] = in_table(
        2, "For screening: how many of the station's satellites an aircraft may lack, 0 to 2."
    )

    @model_validator(mode="after")
    def _has_a_whole_point(self) -> Self:
        if len({self.lat is None, self.lon is None, self.ellipsoid_height_m is None}) > 1:
            raise ValueError("a reference point needs all of lat, lon and ellipsoid_height_m")
        return self

    def screening(self, threat: str, inflation: str, val_m: float) -> Screening:
        return Screening(
            threat_named(threat),
            inflation,
            val_m,
            self.tolerable_error_m,
            self.opposite_share,
            self.satellites_lacking,
        )

    def range_model(self, screening: Screening | None = None) -> GbasL1:
        own = {key: value for key, value in self if key in GbasL1.__dataclass_fields__}
        return GbasL1(**own, screening=screening)
