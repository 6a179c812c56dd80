"""The satellites that a study uses, and where each is at every epoch.

This joins the sources of orbits, and leaves out satellites that are unhealthy, excluded, announced as out of service,
or of no use to the study's receivers. The user is told of each.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from almanacs.joining import join
from almanacs.satellites import Satellite, listing, nearest
from almanacs.screening import remove_twins
from almanacs.systems import SYSTEMS
from almanacs.timescales import DAY_S, Floats, format_utc, parse_time, utc_calendar_seconds
from gnss.errors import InputError, blaming
from gnss.inputs.file_specs import FileSpec
from gnss.inputs.notes import Notes
from gnss.inputs.orbit_sources import STALE_DAYS, OrbitSource, open_source
from gnss.sky.dual_frequency import lacking_l5
from gnss.sky.notices import remove_outages
from gnss.sky.study import GeometryStudy
from reliability.arrays import Bools, Ints

MAX_POSITIONS = 20_000_000  # epochs times satellites
_FINE_INTERVAL_S = 60
_SAME_SLOT_M = 500e3


@dataclass(frozen=True)
class Constellation:
    names: list[str]
    times_s: Floats
    positions_m: Floats  # by epoch and satellite; NaN while one cannot be used
    unhealthy: list[str]
    sources: list[FileSpec]  # which name the same orbits on any later day
    used_by: dict[str, Bools]  # for each user, its satellites
    # The median time from a satellite's records to the period; None if any is a design.
    age_s: float | None

    @property
    def specs(self) -> tuple[str, ...]:
        """The sources, as a stored study names them."""
        return tuple(map(str, self.sources))

    def at(self, epochs: Bools | Ints) -> "Constellation":
        """With just these of its epochs."""
        return replace(self, times_s=self.times_s[epochs], positions_m=self.positions_m[epochs])

    @cached_property
    def clocks(self) -> Ints:
        """GPS's clock, which pseudolites share, is number 0."""
        letters = list(dict.fromkeys(["G", *(SYSTEMS[name[0]].clock for name in self.names)]))
        return np.array([letters.index(SYSTEMS[name[0]].clock) for name in self.names], np.int64)


def form_constellation(
    study: GeometryStudy,
    users: Mapping[str, str],
    notes: Notes,
    dual_frequency: Mapping[str, tuple[str, ...]] | None = None,
) -> Constellation:
    """`users` gives the letters of the systems that each model or monitor can use; none means any.

    `dual_frequency` names those of them that need L5, each with the satellites that it may assume to send it.
    """
    start_s = None if study.start is None else parse_time(study.start)
    if not study.orbits:
        notes.warn("no orbits were given, so gps24, the nominal constellation, is used")
    sources = [open_source(spec, start_s, notes) for spec in study.orbits or ("gps24",)]
    times_s = _epochs(study, sources, start_s, notes)
    satellites, findings = join([(source.name, source.orbit_set) for source in sources], times_s)
    for finding in findings:
        notes.warn(finding)
    _warn_of_designs(sources, start_s, notes)
    satellites = _chosen(satellites, study, notes)
    usable_by = {}
    for user, own in users.items():
        letters = _systems_for(user, own, satellites, study, notes)
        served = [satellite for satellite in satellites if satellite.system in letters]
        usable_by[user] = {satellite.name for satellite in served}
        if dual_frequency and user in dual_frequency:
            healthy = [satellite for satellite in served if satellite.healthy_at(times_s).any()]
            usable_by[user] -= lacking_l5(healthy, user, dual_frequency[user], notes)
            if healthy and not usable_by[user] & {satellite.name for satellite in healthy}:
                raise InputError(
                    f"no satellite of these orbits sends L5, which {user} needs; use newer orbits, or --assume-l5 all",
                    "orbits",
                )
    satellites = [
        satellite
        for satellite in satellites
        if any(satellite.name in own for own in usable_by.values())
    ]
    usable = np.stack([satellite.healthy_at(times_s) for satellite in satellites], axis=1)
    _report_health(satellites, usable, notes)
    unhealthy = [satellites[at].name for at in np.flatnonzero(~usable.any(0))]
    satellites = [satellite for satellite in satellites if satellite.name not in unhealthy]
    usable = usable[:, usable.any(0)]
    if not satellites:
        raise InputError(
            "no satellites are left: every one is unhealthy; use other orbits", "orbits"
        )
    warn_if_stale(satellites, times_s, notes)
    positions_m = _positions(satellites, times_s, usable, notes)
    for finding in remove_twins(satellites, positions_m):
        notes.warn(finding)
    _warn_of_spares(satellites, positions_m, notes)
    if study.outages:
        with blaming(field="outages"):
            remove_outages(study.outages, satellites, times_s, positions_m, notes)
    names = [satellite.name for satellite in satellites]
    gaps_s = [
        np.abs(np.clip(satellite.epochs_s, times_s[0], times_s[-1]) - satellite.epochs_s).min()
        for satellite in satellites
    ]
    age_s = None if any(satellite.nominal for satellite in satellites) else float(np.median(gaps_s))
    used_by = {user: np.array([name in own for name in names]) for user, own in usable_by.items()}
    return Constellation(
        names, times_s, positions_m, unhealthy, [source.spec for source in sources], used_by, age_s
    )


def in_succession(days: list[Constellation]) -> Constellation:
    """One that has the epochs of each in turn. A satellite has no position on a day that lacks it."""
    names = sorted({name for day in days for name in day.names})
    parts = []
    for day in days:
        positions_m = np.full((len(day.times_s), len(names), 3), np.nan)
        positions_m[:, [names.index(name) for name in day.names]] = day.positions_m
        parts.append(positions_m)
    times_s = np.concatenate([day.times_s for day in days])
    return replace(
        days[-1], names=names, times_s=times_s, positions_m=np.concatenate(parts), used_by={}
    )


def describe_epochs(constellations: list[Constellation], interval_s: float, notes: Notes) -> None:
    """Note the period of a study, or the periods of a comparison."""
    starts = " and ".join(
        dict.fromkeys(format_utc(constellation.times_s[0]) for constellation in constellations)
    )
    notes.assume(f"{len(constellations[0].times_s)} epochs, {interval_s:g} s apart, from {starts}.")
    if interval_s > _FINE_INTERVAL_S:
        notes.assume(
            "Epochs this far apart can miss a short loss or the worst geometry, which flatters the result.",
            is_weighty=True,
        )


def _warn_of_designs(sources: list[OrbitSource], start_s: float | None, notes: Notes) -> None:
    """A design has no true place among other satellites."""
    if len({source.name for source in sources}) < 2:
        return
    for design in (source for source in sources if source.orbit_set.nominal):
        letter = design.orbit_set.satellites[0].system
        others = [source for source in sources if source.name != design.name]
        for other in others:
            if any(satellite.system == letter for satellite in other.orbit_set.satellites):
                notes.warn(
                    f"{design.name} and {other.name} both hold {SYSTEMS[letter].name}, so this is a hybrid sky that "
                    "never existed: each name takes its orbit from the source given first, and the answer depends "
                    "on their order; use one of them"
                )
                return
        cause = "the order of the sources, which sets the start" if start_s is None else "the start"
        if not all(other.orbit_set.nominal for other in others):
            cause = "the start"
        notes.warn(
            f"the phase of {design.name} against the other orbits is arbitrary, and the answer can change "
            f"severalfold with {cause}; try several values of --start"
        )
        return


def _systems_for(
    user: str, own: str, satellites: list[Satellite], study: GeometryStudy, notes: Notes
) -> set[str]:
    present = {satellite.system for satellite in satellites}
    foreign = listing(
        system.name for letter, system in SYSTEMS.items() if letter in present - set(own)
    )
    if not own or not foreign:
        return present
    served = " and ".join(SYSTEMS[letter].name for letter in own)
    if study.systems or not present & set(own):
        notes.warn(
            f"{user} serves only {served}, but is applied to {foreign} here; no real receiver gets this result"
        )
        return present
    notes.warn(f"{user} serves only {served}, so it leaves out {foreign}; --systems overrides that")
    return present & set(own)


def _epochs(
    study: GeometryStudy, sources: list[OrbitSource], start_s: float | None, notes: Notes
) -> Floats:
    count = study.epochs
    satellites = sum(len(source.orbit_set.satellites) for source in sources)
    if count * satellites > MAX_POSITIONS:
        raise InputError(
            f"{count:,} epochs of {satellites} satellites are more than the limit of {MAX_POSITIONS:,} positions; "
            "shorten the duration or lengthen the interval",
            "duration",
        )
    if study.duration < study.interval:
        notes.warn(
            f"the duration, {study.duration:g} s, is shorter than the interval, so there is one epoch"
        )
    if start_s is None:
        start_s = min(sources, key=lambda source: source.orbit_set.nominal).orbit_set.epoch_s
    times_s = np.asarray(start_s + study.interval * np.arange(count, dtype=float))
    if np.ptp(times_s[[0, -1]] - utc_calendar_seconds(times_s[[0, -1]])) > 0.5:
        notes.assume(
            "A leap second falls in the period; epochs are evenly spaced in GPS time, not in UTC."
        )
    return times_s


def _chosen(satellites: list[Satellite], study: GeometryStudy, notes: Notes) -> list[Satellite]:
    if absent := [
        name for name in study.exclude if name not in {satellite.name for satellite in satellites}
    ]:
        notes.warn(f"not in the orbits, so excluding them changes nothing: {listing(absent)}")
    if absent := [
        letter
        for letter in study.systems or ()
        if letter not in {satellite.system for satellite in satellites}
    ]:
        notes.warn(
            f"the orbits hold no satellite of {listing(SYSTEMS[letter].name for letter in absent)}"
        )
    if not study.systems and (
        ranging := [satellite.name for satellite in satellites if satellite.system == "S"]
    ):
        notes.warn(
            f"{len(ranging)} SBAS satellites are left out; they range only when --systems includes S"
        )
    if "S" in (study.systems or ()):
        doubtful = [
            satellite.name
            for satellite in satellites
            if satellite.system == "S" and not satellite.states_accuracy
        ]
        if doubtful:
            notes.warn(
                f"these orbits cannot say whether {listing(doubtful)} range, and most SBAS satellites do not; "
                "they are counted, which flatters the result"
            )
    if study.exclude:
        notes.assume(f"Excluded on request: {listing(study.exclude)}.")
    systems = study.systems or set(SYSTEMS) - {"S"}
    chosen = [
        satellite
        for satellite in satellites
        if satellite.system in systems and satellite.name not in study.exclude
    ]
    if not chosen:
        raise InputError(
            "no satellites are left; check --exclude and --systems against the orbits",
            "systems" if study.systems else "exclude",
        )
    return chosen


def _report_health(satellites: list[Satellite], healthy: Bools, notes: Notes) -> None:
    for finding, marks in (
        ("unhealthy, so left out", ~healthy.any(0)),
        ("unhealthy for part of the period, and left out then", healthy.any(0) & ~healthy.all(0)),
    ):
        if marks.any():
            notes.warn(f"{finding}: {listing(satellites[at].name for at in np.flatnonzero(marks))}")
    if unknown := sum(satellite.health is None for satellite in satellites):
        notes.warn(
            f"TLE, OMM, SP3 and Trimble files give no health, so {unknown} satellites are taken as healthy; "
            "leave out any that are not with --exclude"
        )
    if unknown < len(satellites):
        notes.assume("Any health code but 0 makes a satellite unusable.")
    if any(satellite.system == "J" and satellite.health is not None for satellite in satellites):
        notes.assume(
            "For QZSS the lowest health bit is ignored, as marking a signal that is not sent."
        )


def warn_if_stale(satellites: list[Satellite], times_s: Floats, notes: Notes) -> None:
    """If any of these GPS times is over a week from a satellite's nearest record."""
    ages = {
        satellite.name: np.abs(
            satellite.epochs_s[nearest(satellite.epochs_s, times_s)] - times_s
        ).max()
        / DAY_S
        for satellite in satellites
        if not satellite.nominal
    }
    if stale := [name for name, days in ages.items() if days > STALE_DAYS]:
        whose = (
            "the orbits' epoch" if len(stale) > len(ages) / 2 else f"the epoch of {listing(stale)}"
        )
        notes.warn(
            f"the study, from {format_utc(times_s[0])}, lies up to {max(ages.values()):,.0f} days from {whose}; "
            "positions drift and the constellation changes, so use nearer orbits"
        )


def _positions(satellites: list[Satellite], times_s: Floats, usable: Bools, notes: Notes) -> Floats:
    positions_m = np.empty((len(times_s), len(satellites), 3))
    for index, satellite in enumerate(satellites):
        with blaming(satellite.name, "start"):
            positions_m[:, index] = satellite.orbit.positions_m(times_s)
    if (gaps := (np.isnan(positions_m[..., 0]) & usable).any(0)).any():
        names = listing(satellites[at].name for at in np.flatnonzero(gaps))
        notes.warn(f"without a position for part of the period, and left out then: {names}")
    positions_m[~usable] = np.nan
    return positions_m


def _warn_of_spares(satellites: list[Satellite], positions_m: Floats, notes: Notes) -> None:
    """Element sets list a retired or spare satellite beside the one that works in its slot."""
    doubtful = [
        at
        for at, satellite in enumerate(satellites)
        if satellite.health is None and satellite.system in "GER"
    ]
    probes_m = positions_m[[0, len(positions_m) // 2, -1]][:, doubtful]
    is_close = (
        np.linalg.norm(probes_m[:, :, None] - probes_m[:, None], axis=-1) < _SAME_SLOT_M
    ).all(0)
    pairs = [
        [satellites[doubtful[at]].name for at in pair] for pair in np.argwhere(np.triu(is_close, 1))
    ]
    if pairs:
        notes.warn(
            f"these fly together, so one may be a spare, but both are counted: {listing(map(' and '.join, pairs))}"
        )
