"""Screen a navigation file's records against one another, and form its satellites from those that stand."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from almanacs.kepler import KeplerOrbit
from almanacs.satellites import Satellite, bulk_span_s
from almanacs.state_vectors import StateVectorOrbit
from almanacs.systems import SYSTEMS, is_beidou_geostationary
from almanacs.timescales import DAY_S, Floats, format_utc

AGREEMENT_M = 100e3  # far more than a manoeuvre moves a satellite between two records
_COMPARABLE_S = 12 * 3600.0
_NEIGHBOURS = 6
_LASTING_EPOCHS = (
    4  # a run of records this long, before or after the others, is a real change of orbit
)
_STRAY_S = 7 * DAY_S


@dataclass(frozen=True, eq=False)
class Ephemeris:
    satellite: str
    epoch_s: float
    row: list[float]  # as its kind of orbit takes it; empty if the orbit is impossible
    healthy: bool
    misdated: bool = False  # its epoch is not its clock's, or not one that the system uses


@dataclass
class Screened:
    satellites: list[Satellite] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by reason

    def leave_out(self, reason: str, ephemerides: list[Ephemeris]) -> None:
        for ephemeris in ephemerides:
            self.left_out[reason].append(
                f"{ephemeris.satellite} of {format_utc(ephemeris.epoch_s)}"
            )


def screen(ephemerides: list[Ephemeris]) -> Screened:
    """A record that is left out can still call its satellite unhealthy, but never healthy."""
    screened = Screened()
    if not ephemerides:
        return screened
    first_s, last_s = bulk_span_s([ephemeris.epoch_s for ephemeris in ephemerides])
    histories: dict[str, list[Ephemeris]] = defaultdict(list)
    for ephemeris in sorted(ephemerides, key=lambda ephemeris: ephemeris.epoch_s):
        if first_s - _STRAY_S <= ephemeris.epoch_s <= last_s + _STRAY_S:
            histories[ephemeris.satellite].append(ephemeris)
        else:
            screened.leave_out("dated far from the rest of the file", [ephemeris])
    for name, history in histories.items():
        screened.leave_out(
            "empty or impossible", [ephemeris for ephemeris in history if not ephemeris.row]
        )
        possible = [ephemeris for ephemeris in history if ephemeris.row]
        odd = _odd_ones(name, possible)
        screened.leave_out("they disagree with the satellite's other records", odd)
        if kept := [ephemeris for ephemeris in possible if ephemeris not in odd]:
            screened.satellites.append(_satellite(name, kept, history))
    return screened


def _orbit(name: str, rows: Floats) -> KeplerOrbit | StateVectorOrbit:
    if name[0] in "RS":
        return StateVectorOrbit(rows)
    return KeplerOrbit(
        rows, SYSTEMS[name[0]], name[0] == "C" and is_beidou_geostationary(int(name[1:]))
    )


def _satellite(name: str, kept: list[Ephemeris], history: list[Ephemeris]) -> Satellite:
    """Of records with one epoch the last is used, and it is healthy only if all of them are."""
    rows = np.array(list({ephemeris.epoch_s: ephemeris.row for ephemeris in kept}.values()))
    unhealthy_s = [ephemeris.epoch_s for ephemeris in history if not ephemeris.healthy]
    health_epochs_s = np.union1d(rows[:, 0], unhealthy_s)
    health = ~np.isin(health_epochs_s, unhealthy_s)
    return Satellite(
        name,
        _orbit(name, rows),
        rows[:, 0],
        health,
        health_epochs_s=health_epochs_s,
        states_accuracy=True,
    )


def _odd_ones(name: str, history: list[Ephemeris]) -> list[Ephemeris]:
    """Records that agree form a group. Where two groups conflict the larger stands, and in a tie neither."""
    dated_s = [ephemeris.epoch_s for ephemeris in history if not ephemeris.misdated]
    copies = [
        ephemeris
        for ephemeris in history
        if ephemeris.misdated
        and any(0 < abs(ephemeris.epoch_s - epoch_s) < 60 for epoch_s in dated_s)
    ]
    if copies:
        return copies + _odd_ones(
            name, [ephemeris for ephemeris in history if ephemeris not in copies]
        )
    if len(history) < 2:
        return []
    rows = np.array([ephemeris.row for ephemeris in history])
    if not _compare(name, rows, 1)[1]:
        return []
    agreeing, conflicting = _compare(name, rows, _NEIGHBOURS)
    group_of = list(range(len(history)))
    for first, second in sorted(agreeing):
        joined = group_of[second]
        into = group_of[first]
        group_of = [into if group == joined else group for group in group_of]
    epochs_s: dict[int, set[float]] = defaultdict(set)
    for ephemeris, group in zip(history, group_of, strict=True):
        if not ephemeris.misdated:
            epochs_s[group].add(ephemeris.epoch_s)
    beaten = set()
    for first, second in conflicting:
        for group, rival in (
            (group_of[first], group_of[second]),
            (group_of[second], group_of[first]),
        ):
            if group != rival and _yields(epochs_s[group], epochs_s[rival]):
                beaten.add(group)
    return [
        ephemeris for ephemeris, group in zip(history, group_of, strict=True) if group in beaten
    ]


def _yields(epochs_s: set[float], rivals_s: set[float]) -> bool:
    if len(epochs_s) > len(rivals_s):
        return False
    if len(epochs_s) < _LASTING_EPOCHS:
        return True
    return min(epochs_s) <= max(rivals_s) and min(rivals_s) <= max(epochs_s)


def _compare(
    name: str, rows: Floats, reach: int
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The pairs of records, up to `reach` apart, that agree half way between them, and those that do not."""
    first = np.tile(np.arange(len(rows)), reach)
    second = first + np.repeat(np.arange(1, reach + 1), len(rows))
    first = first[second < len(rows)]
    second = second[second < len(rows)]
    comparable = rows[second, 0] - rows[first, 0] <= _COMPARABLE_S
    first = first[comparable]
    second = second[comparable]
    if not len(first):
        return [], []
    middle_s = np.tile((rows[first, 0] + rows[second, 0]) / 2, 2)
    one_m, other_m = np.split(
        _orbit(name, rows).positions_from_m(np.r_[first, second], middle_s), 2
    )
    agree = np.linalg.norm(one_m - other_m, axis=1) < AGREEMENT_M
    pairs = np.column_stack([first, second])
    return list(map(tuple, pairs[agree].tolist())), list(map(tuple, pairs[~agree].tolist()))
