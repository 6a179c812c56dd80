"""Use a recorded SBAS broadcast as a study's error model.

Each satellite then has, at each epoch, the error bound that a receiver would have worked out from those messages.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from almanacs.sbas import messages
from almanacs.sbas.satellites import GPS_PRNS, Why
from almanacs.sbas.state import State, state_at
from almanacs.timescales import DAY_S, Floats, format_utc, gps_calendar, parse_time
from gnss.errors import InputError
from gnss.inputs.notes import Notes
from gnss.inputs.recordings import WARM_UP_S, Broadcast
from gnss.service.declarations import Declaration, declaration_of
from gnss.service.providers import Provider, Served
from gnss.sky.constellation import Constellation
from gnss.sky.study import GeometryStudy
from reliability.arrays import Bools
from reliability.evidence import APPROACH_S, SKY_REPEATS_S, supported_availability
from reliability.models.corrected import ClockAndOrbit, CorrectedSbas
from reliability.models.ionosphere import grid_variance_m2, lay_out
from reliability.models.sbas import UDRE_VARIANCE_M2

CAUSES = tuple(why.name.lower() for why in Why)
MAX_EPOCHS = 100_000
OLDEST_ORBITS_DAYS = 60
_ENDS_SERVICE = 4  # frames lost in a row
_RECOVERY_S = 13  # to hear two fast corrections again
Study = TypeVar("Study", bound=GeometryStudy)


def within_recording(study: Study, broadcast: Broadcast, notes: Notes) -> Study:
    """The study with its period: by default the recording's, less the warm-up."""
    if not study.orbits:
        day = f"{gps_calendar(broadcast.first_s):%Y-%m-%d}"
        raise InputError(
            f"a replay needs the real satellites; give --orbits, a GPS almanac of about {day}",
            "orbits",
        )
    start_s = broadcast.ready_s if study.start is None else parse_time(study.start)
    duration_s = (
        study.duration if "duration" in study.model_fields_set else broadcast.end_s - start_s
    )
    last_s = start_s + study.interval * (np.ceil(round(duration_s / study.interval, 9)) - 1)
    if not (broadcast.first_s <= start_s < broadcast.end_s and last_s <= broadcast.end_s):
        raise InputError(
            f"the period lies outside the recording, which runs from {format_utc(broadcast.first_s)} to "
            f"{format_utc(broadcast.end_s)}; leave out --start and --duration to replay all of it",
            "duration" if broadcast.first_s <= start_s < broadcast.end_s else "start",
        )
    if duration_s / study.interval > MAX_EPOCHS:
        raise InputError(
            f"a replay has a limit of {MAX_EPOCHS:,} epochs; lengthen the interval", "interval"
        )
    if start_s < broadcast.ready_s:
        notes.warn(
            f"the period starts before {format_utc(broadcast.ready_s)}, while the receiver is still hearing its first "
            "messages; that warm-up counts against the service"
        )
    start = study.start or f"{gps_calendar(start_s):%Y-%m-%dT%H:%M:%S} GPS"
    return study.changed(start=start, duration=float(duration_s))


def replayed(state: State, names: list[str]) -> CorrectedSbas:
    """For these satellites. One that is not a GPS satellite with a PRN is not in the mask."""
    prns = np.array([int(name[1:]) if name[0] == "G" else 0 for name in names])
    is_known = (prns >= 1) & (prns <= GPS_PRNS)
    columns = np.where(is_known, prns - 1, 0)
    held = state.satellites

    # A system that sends both covariances and regions has neither applied.
    has_both = state.has_both_factors
    rows = np.where(has_both[:, None], np.int32(-1), held.covariance_row.take(columns, 1))
    terms = ClockAndOrbit(
        scale_m=np.sqrt(UDRE_VARIANCE_M2)
        .astype(np.float32)
        .take(held.udrei.take(columns, 1), mode="clip"),
        factor_row=rows,
        floor=np.where(rows < 0, np.float32(1), held.covariance_floor.take(columns, 1)),
        degradation_m=held.degradation_m.take(columns, 1),
        factors=state.factors,
        in_squares=state.rss_udre,
    )
    return CorrectedSbas(
        times_s=state.times_s,
        why=np.where(is_known, held.why.take(columns, 1), np.int8(Why.NOT_IN_MASK)),
        causes=CAUSES,
        clock_and_orbit=terms,
        grid=lay_out(
            state.grid.points_deg,
            grid_variance_m2(state.grid.givei, state.grid.degradation_m, state.rss_iono),
        ),
        regions=state.regions,
        region_sets=np.where(has_both, 0, state.region_sets),
        geos_m=state.geo_m[:, None],
    )


@dataclass(frozen=True)
class Replay(Provider):
    broadcast: Broadcast
    test_mode: bool

    @property
    def caveat(self) -> str:
        hours = (self.broadcast.end_s - self.broadcast.first_s) / 3600
        on_test = (
            ", which was on test"
            if self.test_mode and len(self.broadcast.stream.of_type(0))
            else ""
        )
        day = f"{gps_calendar(self.broadcast.ready_s):%Y-%m-%d}"
        return f"Replayed from {hours:.3g} h of {self.broadcast.title} on {day}{on_test}; other days will differ."

    def state(self, times_s: Floats) -> State:
        stream = (
            messages.as_tested(self.broadcast.stream) if self.test_mode else self.broadcast.stream
        )
        return state_at(stream, self.broadcast.prn, times_s)

    def serve(self, constellation: Constellation, notes: Notes) -> Served:
        check_orbits(constellation, self.broadcast.first_s)
        state = self.state(constellation.times_s)
        notes.assume(
            f"Model broadcast: {self.caveat} {CorrectedSbas.assumption} It is taken to hold the ephemeris that each "
            "long-term correction names. The rules are checked against gLAB, not against the standard.",
            is_weighty=True,
        )
        if np.isnan(state.geo_m).any():
            notes.warn(
                f"{self.broadcast.title} never gives its position, so it is taken to be in view everywhere"
            )
        if state.has_both_factors.any():
            notes.doubt(
                "the broadcast has both covariances (type 28) and regions (type 27); from when both have been heard "
                "neither is applied, as in gLAB, which can flatter the result",
                only_flatters=True,
            )
        if len(self.broadcast.stream.of_type(6)):
            notes.assume(
                "An integrity message (type 6) does not renew the time-out of a fast correction. That is MAAST's "
                "rule and the safe side; gLAB lets it."
            )
        corrected = (state.satellites.why == Why.USED).any(0)
        known = {*constellation.names, *constellation.unhealthy}
        if absent := [
            name for prn in np.flatnonzero(corrected) if (name := f"G{prn + 1:02d}") not in known
        ]:
            notes.warn(f"the broadcast corrects {', '.join(absent)}, which the study does not have")
        return Served(
            replayed(state, constellation.names),
            state.grid.typical_givei(),
            self._lost(constellation.times_s, notes),
            {} if np.isnan(state.geo_m).any() else {self.broadcast.prn: state.geo_m.mean(0)},
        )

    @property
    def system(self) -> str:
        return self.broadcast.system

    @property
    def declared(self) -> Declaration | None:
        if self.test_mode and self.broadcast.is_on_test:
            return Declaration(certified=False, remark="The recorded signal was on test.")
        return declaration_of(self.system)

    def weigh_evidence(self, availability: float, period_s: float, notes: Notes) -> None:
        supported = supported_availability(period_s)
        hours = f"{period_s / 3600:.3g} h"
        notes.assume(
            f"Even with no loss at all, a replay of {hours} shows an availability of at most {supported:.4g}, at 95% "
            f"confidence. That counts each {APPROACH_S:g} s as an independent approach, which is generous."
        )
        if period_s < SKY_REPEATS_S:
            notes.doubt(
                f"a replay of {hours} does not show the whole day's satellites, so it cannot show that the "
                "availability is met; replay at least a day",
                only_flatters=True,
            )
        elif availability > supported:
            notes.doubt(
                f"a replay of {hours} can support an availability of at most {supported:.4g}, not "
                f"{availability:.12g}; replay a longer period",
                only_flatters=True,
            )

    def _lost(self, times_s: Floats, notes: Notes) -> Bools:
        tags_s = self.broadcast.stream.tags_s
        missed = self.broadcast.missed
        gaps = np.flatnonzero(missed >= _ENDS_SERVICE)
        is_lost = lost_by_logger(self.broadcast, times_s)
        if missed.any():
            notes.warn(
                f"the logger lost {missed.sum():,} of {missed.sum() + len(tags_s):,} frames, with {len(gaps):,} gaps "
                f"long enough to end the service. {is_lost.sum():,} of {len(times_s):,} epochs fall in or just after "
                "those gaps: they count against the result, but are no fault of the SBAS (see lost_by_logger). Any "
                "lost frame can also age a correction"
            )
        return is_lost


def lost_by_logger(broadcast: Broadcast, times_s: Floats) -> Bools:
    """The epochs in or just after a gap in the log that ends the service."""
    tags_s = broadcast.stream.tags_s
    missed = broadcast.missed
    gaps = np.flatnonzero(missed >= _ENDS_SERVICE)
    recovered_s = tags_s[gaps + 1] + np.where(missed[gaps] > 120, WARM_UP_S, _RECOVERY_S)
    last = np.searchsorted(tags_s[gaps] + _ENDS_SERVICE, times_s) - 1
    return np.asarray(times_s < np.r_[np.maximum.accumulate(recovered_s), 0][last])


def check_orbits(constellation: Constellation, recorded_s: float) -> None:
    """A broadcast names satellites by PRN, so the orbits must be the real ones of its time."""
    way_out = f"give a GPS almanac or ephemeris of about {gps_calendar(recorded_s):%Y-%m-%d}"
    if constellation.age_s is None:
        raise InputError(
            f"a nominal constellation does not have the broadcast's satellites; {way_out}", "orbits"
        )
    if constellation.age_s > OLDEST_ORBITS_DAYS * DAY_S:
        raise InputError(
            f"the orbits are of another date, {constellation.age_s / DAY_S:,.0f} days from the recording; {way_out}",
            "orbits",
        )
    if not any(name[0] == "G" and int(name[1:]) <= GPS_PRNS for name in constellation.names):
        raise InputError(f"the orbits name no GPS satellite by its PRN; {way_out}", "orbits")
