"""The form in which every orbit reader returns its content: satellites with a name, a health and an orbit.

An orbit is anything that gives Earth-fixed positions at GPS times, so later steps need not know the file's format.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from almanacs.errors import AlmanacError
from almanacs.systems import name_order
from almanacs.timescales import Floats

MAX_SATELLITES = 400
WORST_ACCURACY_M = 300.0  # a satellite that broadcasts worse is not for ranging [RTKLIB]
_MOST_LISTED = 60


class Orbit(Protocol):
    def positions_m(self, times_s: Floats) -> Floats:
        """Earth-fixed x, y, z at each GPS time; NaN where the source has none."""


@dataclass(frozen=True)
class Satellite:
    name: str
    orbit: Orbit
    epochs_s: Floats  # of its records, ascending
    health: NDArray[np.bool_] | None = None  # of each record; None where the format has none
    catalog: int | None = None  # NORAD number
    label: str = ""
    health_epochs_s: Floats | None = None  # where `health` is not by record
    nominal: bool = False  # a design, which does not age
    states_accuracy: bool = False  # its source says whether it can be ranged on
    has_l5: bool | None = None  # None unless its source says

    @property
    def system(self) -> str:
        return self.name[0]

    @property
    def has_prn(self) -> bool:
        return self.name[1:] != str(self.catalog)

    def healthy_at(self, times_s: Floats) -> NDArray[np.bool_]:
        if self.health is None:
            return np.ones(len(times_s), bool)
        return self.health[
            nearest(
                self.epochs_s if self.health_epochs_s is None else self.health_epochs_s, times_s
            )
        ]


@dataclass
class OrbitSet:
    """The content of one source."""

    format: str
    satellites: list[Satellite]
    epoch_s: float
    warnings: list[str] = field(default_factory=list)  # anything not read, or to be doubted
    era_rule: str = ""  # how a rolled-over week was settled

    def __post_init__(self) -> None:
        if not self.satellites:
            raise AlmanacError(
                "; ".join([f"this {self.format} holds no navigation satellite", *self.warnings])
            )
        check_count(len(self.satellites))
        self.satellites.sort(key=lambda satellite: name_order(satellite.name))

    @property
    def nominal(self) -> bool:
        return all(satellite.nominal for satellite in self.satellites)


def check_count(satellites: int) -> None:
    """Refuse more satellites than the limit."""
    if satellites > MAX_SATELLITES:
        raise AlmanacError(
            f"{satellites} satellites are more than the limit of {MAX_SATELLITES}; keep the navigation ones"
        )


def nearest(epochs_s: Floats, times_s: Floats) -> NDArray[np.intp]:
    """The index of the nearest of the ascending epochs, for each time."""
    return np.searchsorted((epochs_s[1:] + epochs_s[:-1]) / 2, times_s)


def listing(names: Iterable[str]) -> str:
    """Each name once; a long list is cut, with the number that follow."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_LISTED:
        return f"{', '.join(distinct[:_MOST_LISTED])} and {len(distinct) - _MOST_LISTED:,} more"
    return ", ".join(distinct)


def bulk_span_s(epochs_s: list[float]) -> tuple[float, float]:
    """The first and last of the middle half of the epochs."""
    ordered_s = sorted(epochs_s)
    quarter = (len(epochs_s) - 1) // 4
    return ordered_s[quarter], ordered_s[-1 - quarter]
