"""The settings of `gnss ads`, and which of them go together."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from gnss.analyses.collision import HEIGHT_RIVALS, CollisionStudy, check_weights, fields_of
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.settings import Section
from gnss.inputs.values import (
    File,
    Listed,
    Minutes,
    Number,
    Positive,
    Probability,
    Sweep,
    Whole,
    separated,
)
from reliability.arrays import Floats
from reliability.collision.ads import LAMBDA_PER_RNP

MEASURED_PY0 = 0.02
PAPER = {"mu": 198.0, "share": 0.757, "speed_scale": 7.16, "error_bias": -1.50, "error_scale": 1.52}
ICAO_DELAYS = ("0.9025:4", "0.0475:10.5", "0.05:13.5")  # unchecked
_FILES = {  # the words of its heading, and its unit
    "spacings": ("spacings?|separations?|distances?|間隔", "NM"),
    "speeds": ("speeds?|velocity|相対速度", "kt"),
    "position_errors": ("errors?|誤差", "NM"),
}


class DelaySettings(Section):
    weight: Probability
    delay: Annotated[Minutes, Field(ge=0, le=1440)]

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return fields_of(given, ("weight", "delay"), "WEIGHT:MINUTES, like 0.95:4; or write icao")


def _named_delays(given: Any) -> Any:
    return ICAO_DELAYS if [str(own).lower() for own in separated(given)] == ["icao"] else given


class AdsStudy(CollisionStudy):
    KIND = "ads"
    MEASURABLE = ("pz0", "along_speed", "delay")
    RIVALS: ClassVar[dict[str, tuple[str, ...]]] = {
        "mu": ("spacings",),
        "spacings": ("mu", "share"),
        "speed_scale": ("speeds",),
        "speeds": ("speed_scale",),
        "error_bias": ("position_errors", "position_reports"),
        "error_scale": ("position_errors", "position_reports"),
        "position_errors": ("error_bias", "error_scale", "position_reports"),
        "position_reports": ("error_bias", "error_scale", "position_errors"),
        "delay": ("weighted_delays",),
        "weighted_delays": ("delay",),
        "along_speed": ("compute_closing_speed",),
        "compute_closing_speed": ("along_speed",),
        **HEIGHT_RIVALS,
    }

    separation: Sweep[Annotated[Number, Field(ge=0.01, le=10_000)]] = setting(
        (50.0,), "cases", "NM,...", "The separation minimum, in NM."
    )
    period: Sweep[Annotated[Minutes, Field(ge=0.01, le=1440)]] = setting(
        (16.0,), "cases", "MIN,...", "Minutes between reports."
    )
    delay: Sweep[Annotated[Minutes, Field(ge=0, le=1440)]] = setting(
        (4.0,), "cases", "MIN,...", "Minutes before a controller can act."
    )
    weighted_delays: Annotated[
        Listed[DelaySettings], BeforeValidator(_named_delays), Field(max_length=20)
    ] = setting(
        (),
        "cases",
        "WEIGHT:MIN,...",
        f"Add up the risks of these delays instead; icao is {','.join(ICAO_DELAYS)}.",
    )
    allocate_levels: Annotated[Whole, Field(ge=1, le=50)] | None = setting(
        None,
        "traffic",
        "N",
        "Simulate the sample's spacings under each minimum, with this many levels in each direction.",
    )
    mu: Sweep[Annotated[Number, Field(ge=0.01, le=1e6)]] | None = setting(
        None,
        "traffic",
        "NM,...",
        "Scale of the spacings, in NM.",
        f"{PAPER['mu']:g}, an assumption",
    )
    py0: Sweep[Probability] | None = setting(
        None,
        "traffic",
        "P,...",
        "Lateral overlap probability.",
        f"the larger of {MEASURED_PY0} and 3 span / (2 RNP)",
    )
    rnp: Sweep[Annotated[Number, Field(ge=0.01, le=100)]] = setting(
        (10.0,), "cases", "NM,...", "Required navigation performance, in NM."
    )
    navigation_scale: Positive | None = setting(
        None, "errors", "NM", "Lambda, in NM.", f"{LAMBDA_PER_RNP} RNP"
    )
    spread: Annotated[Number, Field(ge=1, le=1e6)] = setting(
        280.0, "traffic", "NM", "L: the reach of the spacings beyond the separation, in NM."
    )
    share: Probability | None = setting(
        None, "traffic", "P", "Of pairs within that reach.", f"{PAPER['share']:g}"
    )
    speed_scale: Positive | None = setting(
        None, "errors", "KT", "k, of the relative speed, in knots.", f"{PAPER['speed_scale']:g}"
    )
    error_bias: Annotated[Number, Field(ge=-1000, le=1000)] | None = setting(
        None, "errors", "NM", "m, of the extrapolated position, in NM.", f"{PAPER['error_bias']:g}"
    )
    error_scale: Positive | None = setting(
        None,
        "errors",
        "NM",
        "Gamma, of the extrapolated position, in NM.",
        f"{PAPER['error_scale']:g}",
    )
    error_period: Annotated[Minutes, Field(ge=0.01, le=1440)] = setting(
        16.0, "errors", "MIN", "The report period in minutes at which m and gamma hold."
    )
    along_speed: Positive = setting(
        35.0, "aircraft", "KT", "Mean closing speed of the pairs that overlap, in knots."
    )
    compute_closing_speed: bool | None = setting(
        None,
        "aircraft",
        "",
        "Compute that speed from the model instead.",
        "only with a traffic sample",
    )
    lateral_speed: Positive = setting(20.0, "aircraft", "KT", "Mean relative speed, in knots.")
    pz0: Probability = setting(0.41, "traffic", "P", "Vertical overlap probability at one level.")
    spacings: File | None = setting(None, "data", "FILE", "Fit mu and the share to these spacings.")
    speeds: File | None = setting(None, "data", "FILE", "Fit k to these relative speeds.")
    position_errors: File | None = setting(None, "data", "FILE", "Fit m and gamma to these errors.")
    position_reports: File | None = setting(
        None,
        "data",
        "FILE",
        "Fit m and gamma to how well each of these ADS reports predicts the next.",
    )
    spacings_column: str | None = setting(None, "data", "NAME", "The heading of the spacings.")
    speeds_column: str | None = setting(None, "data", "NAME", "The heading of the speeds.")
    position_errors_column: str | None = setting(None, "data", "NAME", "The heading of the errors.")
    longest_period: bool = setting(
        False, "cases", "", "Find the longest report period that meets the target."
    )
    longest_delay: bool = setting(False, "cases", "", "Find the longest delay that does.")
    least_separation: bool = setting(False, "cases", "", "Find the least separation that does.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for pair in (
            ("spacings", "mu"),
            ("speeds", "speed_scale"),
            ("position_errors", "error_bias"),
            ("position_errors", "error_scale"),
            *(("position_reports", key) for key in self.RIVALS["position_reports"]),
        ):
            self.refuse_together(*pair)
        if self.weighted_delays:
            check_weights("weighted_delays", (own.weight for own in self.weighted_delays))
        if self.weighted_delays and (self.is_given("delay") or self.longest_delay):
            raise ValueError("weighted_delays takes the place of delay and longest_delay; keep one")
        if self.compute_closing_speed and self.is_given("along_speed"):
            raise ValueError("along_speed and compute_closing_speed cannot both be given; keep one")
        sharing = [
            key for key in _FILES if getattr(self, key) and not getattr(self, f"{key}_column")
        ]
        if self.column and len({getattr(self, key) for key in sharing}) < len(sharing):
            keys = " and ".join(f"{key}_column" for key in sharing)
            raise ValueError(
                f"column would give one column of one file for different quantities; give {keys}"
            )
        return self

    def measurements(self, key: str, notes: Notes) -> Floats:
        """The samples of one of the three files, in NM or knots."""
        column = getattr(self, f"{key}_column") or self.column
        return self.samples(getattr(self, key), *_FILES[key], column, notes)

    def warn_of_idle(self, notes: Notes) -> None:
        files = [key for key in _FILES if getattr(self, key)]
        sharing = [key for key in files if not getattr(self, f"{key}_column")] + ["heights"] * bool(
            self.heights
        )
        notes.idle(
            self, [f"{key}_column" for key in _FILES if key not in files], "its file is not given"
        )
        if not (files or self.heights or self.traffic or self.position_reports):
            notes.idle(self, ["encoding"], "no file is given")
        if not sharing:
            notes.idle(self, ["column"], "no file needs it")
        elif self.column and len(sharing) > 1:
            notes.warn(
                f"column {self.column!r} is read from each of {' and '.join(sharing)}; they can have their own"
            )
        if self.py0 and self.navigation_scale:
            notes.idle(self, ["rnp"], "py0 and navigation_scale are both given")
        if not self.takes_spacings_from_sample:
            notes.idle(self, ["allocate_levels"], "the spacings do not come from a traffic sample")
            if self.speeds or self.speed_scale:
                notes.idle(self, ["traffic"], "the spacings and the relative speeds are both given")

    @property
    def takes_spacings_from_sample(self) -> bool:
        return bool(self.traffic) and not self.spacings and None in (self.mu, self.share)

    @property
    def computes_closing_speed(self) -> bool:
        if self.compute_closing_speed is None:
            return bool(self.traffic) and not self.is_given("along_speed")
        return self.compute_closing_speed
