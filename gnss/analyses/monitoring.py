"""The steps that RAIM and ARAIM predictions share.

Both form their receivers and satellites in the same way, and warn of the same things. Along a route, both apply the
five-minute rule for dispatch, and look for another departure time if it fails.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from math import ceil
from typing import Generic

import numpy as np
import xarray as xr

from almanacs.timescales import DAY_S, format_utc, gps_calendar, gps_from_utc
from gnss.datasets import variable
from gnss.errors import InputError
from gnss.inputs.notes import Notes
from gnss.inputs.orbit_sources import STALE_DAYS
from gnss.sky.constellation import Constellation, describe_epochs, form_constellation
from gnss.sky.flights import IntegrityStudy, Study, form_flight
from gnss.sky.places import form_receivers, heading
from gnss.sky.survey import Judge, Plan, plan_surveys, survey
from gnss.workers import Running
from reliability.arrays import Bools, Floats
from reliability.integrity.raim import ALERT_LIMITS_M
from sites.receivers import Receivers

BY_PHASE = "route"  # the requirement whose limit follows the phase of flight
LONGEST_LOSS_S = 300.0
_DEPARTURE_STEP_S = 300.0


def phase_limits_m(is_terminal: Bools | None) -> Floats:
    """By epoch of a flight."""
    assert is_terminal is not None
    return np.where(is_terminal, ALERT_LIMITS_M["terminal"], ALERT_LIMITS_M["enroute"])


def with_phases(study: Study, requirements: tuple[str, ...]) -> Study:
    """On a route, the limit follows the phase unless a requirement is given."""
    if study.route and "requirement" not in study.model_fields_set:
        return study.changed(requirement=(BY_PHASE,))
    if BY_PHASE in requirements and not study.route:
        raise InputError(
            f"the requirement {BY_PHASE} follows a flight's phases, so it needs --route",
            "requirement",
        )
    return study


@dataclass(frozen=True)
class IntegrityPrediction(Generic[Study]):
    name: str  # RAIM or ARAIM
    systems: str  # that it uses unless told otherwise
    dual_frequency: dict[str, tuple[str, ...]]  # as form_constellation takes it
    asked: Study
    study: Study  # with a flight's period
    receivers: Receivers
    constellation: Constellation
    notes: Notes

    @classmethod
    def of(
        cls,
        name: str,
        systems: str,
        asked: Study,
        notes: Notes,
        assume_l5: tuple[str, ...] | None = None,
    ) -> "IntegrityPrediction[Study]":
        """`assume_l5` is None for a receiver of one frequency."""
        if not asked.has_place:
            raise InputError(
                f"a {name} prediction needs a place; give --site, such as RJTT or 35.55,139.78",
                "site",
            )
        receivers: Receivers
        if asked.route:
            receivers, study = form_flight(asked, notes)
        else:
            notes.idle(asked, ["speed", "altitude", "departure_range"], "no route is given")
            receivers = form_receivers(asked, notes)
            study = asked
        if any(site.pseudolites for site in receivers.sites):
            notes.warn(f"pseudolites are not used in a {name} prediction")
        notes.assume(
            f"This is a planning aid, not an approved {name} prediction service.", is_weighty=True
        )
        dual_frequency = {} if assume_l5 is None else {name: assume_l5}
        constellation = form_constellation(study, {name: systems}, notes, dual_frequency)
        return cls(name, systems, dual_frequency, asked, study, receivers, constellation, notes)

    def plan(self, judge: Judge) -> Plan:
        (plan,) = plan_surveys(
            self.study, self.receivers, [(self.constellation, judge)], self.notes
        )
        self._doubt_the_orbits()
        _warn(self.study, self.constellation.times_s, "hpl" in plan.variables, self.notes)
        describe_epochs([self.constellation], self.study.interval, self.notes)
        return plan

    def _doubt_the_orbits(self) -> None:
        """The windows of a real day depend on where the real satellites are on that day."""
        way_out = (
            "give an almanac of that week with --orbits, or run gnss fetch and give --orbits latest"
        )
        if self.constellation.age_s is None and self.study.route:
            self.notes.doubt(
                f"the orbits are a nominal constellation, not the satellites of the flight's day; {way_out}"
            )
        elif self.constellation.age_s is None and self.study.start:
            self.notes.doubt(
                f"the orbits are a nominal constellation, not the satellites of that date; {way_out}"
            )
        elif self.constellation.age_s is not None and self.constellation.age_s > STALE_DAYS * DAY_S:
            self.notes.doubt(
                f"the orbits are {self.constellation.age_s / DAY_S:,.0f} days from the period predicted; {way_out}"
            )

    def run(self, plan: Plan, limits_m: dict[str, float | None], running: Running) -> xr.Dataset:
        """A limit of None follows the phase."""
        (result,) = survey([plan], running)
        if self.study.route:
            phases_m = phase_limits_m(self.receivers.block(slice(0, 1)).is_terminal)
            by_time = [
                phases_m if limit_m is None else phases_m * 0 + limit_m
                for limit_m in limits_m.values()
            ]
            hal = variable(("requirement", "time"), by_time, "horizontal alert limit", "m")
            result = self._with_dispatch(result, plan)
        else:
            hal = variable("requirement", list(limits_m.values()), "horizontal alert limit", "m")
        result["hal"] = hal if "requirement" in result.dims else hal[0]
        pinned = self.asked.changed(orbits=self.constellation.specs)
        result.attrs = self.notes.attributes(f"{self.name} prediction", pinned) | heading(
            self.asked, self.receivers
        )
        result.attrs |= {
            "interval_s": self.study.interval,
            "least_outage_s": self.study.least_outage,
        }
        return result

    def _with_dispatch(self, result: xr.Dataset, plan: Plan) -> xr.Dataset:
        interval_s = self.study.interval
        dims = tuple(map(str, result["available"].dims[:-1]))
        longest_s = _longest_loss(result) * interval_s
        is_clear = longest_s <= LONGEST_LOSS_S
        self.notes.assume(
            "The five-minute rule: a loss of more than 5 min without a break means a delay or another route."
        )
        if (is_clear & (longest_s + interval_s > LONGEST_LOSS_S)).any():
            self.notes.warn(
                "between the epochs a loss may last more than 5 min; check with --interval 10s"
            )
        shifts_min = np.where(np.array([is_clear, is_clear]), 0.0, np.nan)
        if not is_clear.all():
            self._seek_departures(plan, shifts_min)
        is_trusted = not (self.notes.doubts or self.notes.doubts_of_a_pass)
        shift = "the nearest {} departure that keeps the five-minute rule, from the planned; NaN if none was found"
        return result.assign(
            longest_loss=variable(dims, longest_s / 60, "the longest unbroken loss", "min"),
            may_dispatch=variable(
                dims,
                is_clear & is_trusted,
                "no loss lasts more than five minutes, and nothing is in doubt",
            ),
            earlier_departure=variable(dims, shifts_min[0], shift.format("earlier"), "min"),
            later_departure=variable(dims, shifts_min[1], shift.format("later"), "min"),
        )

    def _seek_departures(self, plan: Plan, shifts_min: Floats) -> None:
        """Fill in the missing shifts: the earlier, and then the later."""
        interval_s = self.study.interval
        stride = ceil(_DEPARTURE_STEP_S / interval_s)
        margin = int(self.study.departure_range / interval_s) // stride * stride
        try:
            is_clear_at = self._shifted(plan, margin)
        except InputError as error:
            self.notes.warn(f"no other departure was sought; shorten --departure-range ({error})")
            return
        self.notes.assume(
            f"Other departures were tried every {stride * interval_s / 60:g} min, up to "
            f"{margin * interval_s / 60:g} min either way."
        )
        for side, sign in enumerate((-1, 1)):
            found = shifts_min[side, ...]
            for epochs in range(stride, margin + 1, stride):
                if np.isnan(found).any():
                    found[np.isnan(found) & is_clear_at(sign * epochs)] = (
                        sign * epochs * interval_s / 60
                    )

    def _shifted(self, plan: Plan, margin: int) -> Callable[[int], Bools]:
        interval_s = self.study.interval
        count = len(self.constellation.times_s)
        start = (
            f"{gps_calendar(self.constellation.times_s[0] - margin * interval_s).isoformat()} GPS"
        )
        wider = self.study.changed(
            orbits=self.constellation.specs, start=start, duration=(count + 2 * margin) * interval_s
        )
        constellation = form_constellation(
            wider, {self.name: self.systems}, self.notes, self.dual_frequency
        )

        def is_clear_at(epochs: int) -> Bools:
            span = slice(margin + epochs, margin + epochs + count)
            moved = replace(
                constellation,
                times_s=constellation.times_s[span],
                positions_m=constellation.positions_m[span],
            )
            only = {"available": plan.variables["available"]}
            (result,) = survey(
                [replace(plan, constellation=moved, variables=only)], Running(workers=1)
            )
            return np.asarray(_longest_loss(result) * interval_s <= LONGEST_LOSS_S)

        return is_clear_at


def _longest_loss(result: xr.Dataset) -> Floats:
    """In epochs, by case."""
    numbers = np.arange(1.0, result.sizes["time"] + 1)
    last_available = np.maximum.accumulate(
        np.where(result["available"].values, numbers, 0), axis=-1
    )
    return np.asarray((numbers - last_available).max(-1))


def _warn(study: IntegrityStudy, times_s: Floats, has_series: bool, notes: Notes) -> None:
    if not study.outages:
        notes.warn(
            "no outage notices were given, so announced outages are not in this prediction; see --outages"
        )
    if times_s[-1] + study.interval < gps_from_utc(datetime.now(UTC)):
        notes.warn(
            f"the period is already over (it ended {format_utc(times_s[-1])}); for a flight, give --start and "
            "current orbits"
        )
    if not study.approach:
        notes.idle(study, ["glide_angle"], "no approach is given")
    if not has_series:
        notes.idle(study, ["least_outage"], "windows are listed only with --series")
    elif study.least_outage % study.interval:
        notes.warn(
            "least_outage is no multiple of the interval, so a window of just that length can be missed; "
            "shorten --interval"
        )
    notes.assume("A window may begin up to one interval earlier than shown.")
