"""Take satellites out for the times that notices give, and estimate failure rates from their history."""

from collections.abc import Iterable
from math import inf
from typing import Annotated

import numpy as np
from pydantic import Field

from almanacs.outage_rates import (
    Tally,
    missing_years,
    pooled,
    reason_not_counted,
    tally,
    whole_spans,
)
from almanacs.outages import History, Notice
from almanacs.satellites import Satellite, listing
from almanacs.timescales import DAY_S, Floats, format_utc, parse_time
from gnss.errors import InputError
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.notices import read_outages
from gnss.inputs.values import Seconds

LongestOutage = Annotated[Seconds, Field(gt=0)]
LONGEST_OUTAGE = setting(
    45 * DAY_S, "failures", "LENGTH", "Longer records count as time out of service.", "45d"
)
# Among this many satellites, one with this share of the outages dominates.
_FLEET = 10
_DOMINANT = 0.2
_HEALTH_LAG_S = 7 * DAY_S  # an almanac's health may be this much older than its epoch


def remove_outages(
    paths: Iterable[str],
    satellites: list[Satellite],
    times_s: Floats,
    positions_m: Floats,
    notes: Notes,
) -> None:
    """Set NaN in the positions, by epoch and satellite, while a notice has a satellite out."""
    _, outages, findings = read_outages(paths, notes)
    for finding in findings:
        notes.assume(f"Outages: {finding}.")
    index_of = {satellite.name: index for index, satellite in enumerate(satellites)}
    applied = []
    systems = {"G"} | {outage.satellite[0] for outage in outages}
    if unnamed := [
        satellite.name
        for satellite in satellites
        if satellite.system in systems and not satellite.has_prn
    ]:
        notes.warn(f"notices name satellites by PRN, so they cannot apply to {listing(unnamed)}")
    for letter, design in (("G", "gps24"), ("E", "galileo24")):
        if letter in systems and any(
            satellite.nominal and satellite.system == letter for satellite in satellites
        ):
            notes.warn(
                f"{design} numbers its slots in order, so a notice's PRN does not mean the real satellite's place"
            )
    for outage in outages:
        if (
            outage.satellite not in index_of
            or outage.stop_s <= times_s[0]
            or outage.start_s > times_s[-1]
        ):
            continue
        during = (times_s >= outage.start_s) & (times_s < outage.stop_s)
        if outage.stop_s == inf:
            during &= times_s < _seen_healthy_s(
                outage, satellites[index_of[outage.satellite]], notes
            )
        elif not during.any() and outage.stop_s > outage.start_s:
            notes.warn(
                f"outage {outage.title} falls between two epochs; shorten --interval to see it"
            )
        if during.any():
            positions_m[during, index_of[outage.satellite]] = np.nan
            until = "further notice" if outage.stop_s == inf else format_utc(outage.stop_s)
            applied.append(
                f"{outage.satellite} from {format_utc(outage.start_s)} until {until} ({outage.number})"
            )
    notes.assume(f"Announced outages applied: {'; '.join(applied) or 'none falls in the period'}.")


def _seen_healthy_s(outage: Notice, satellite: Satellite, notes: Notes) -> float:
    """An open outage cannot outlast later orbits that call its PRN healthy."""
    if satellite.health is None:
        notes.warn(
            f"outage {outage.title} has no end and these orbits have no health; check that it still holds"
        )
        return inf
    later_s = satellite.epochs_s[satellite.healthy_at(satellite.epochs_s)] - _HEALTH_LAG_S
    if not (later_s := later_s[later_s > outage.start_s]).size:
        return inf
    notes.warn(
        f"outage {outage.title} has no end, but much later orbits call {satellite.name} healthy, so it is taken "
        "as over, or the PRN as passed to a new satellite"
    )
    return float(later_s[0])


def period_s(since: str | None, until: str | None, flags: str) -> tuple[float, float]:
    """An end that is not given is open."""
    from_s = parse_time(since) if since else -inf
    to_s = parse_time(until) if until else inf
    if from_s >= to_s:
        raise InputError(f"the period must start before it ends; are {flags} swapped?")
    return from_s, to_s


def estimate_rates(
    history: History, from_s: float, to_s: float, longest_s: float, notes: Notes
) -> dict[tuple[str, int], Tally]:
    """Tally the outages, and say which records were set aside."""
    notices = [notice for notice in history.notices if notice.satellite[:1] in "G"]
    outages = [outage for outage in history.outages if outage.satellite[0] == "G"]
    if others := [outage.title for outage in history.outages if outage.satellite[0] != "G"]:
        notes.warn(f"not counted in MTBF and MTTR, which are those of GPS: {listing(others)}")
    notes.assume(
        "MTBF is time in service over the number of outages, and MTTR their mean length; "
        "overlapping records are one outage."
    )
    spans = [
        f"{format_utc(max(start_s, from_s) + 60)[:10]} to {format_utc(min(end_s, to_s))[:10]}"
        for start_s, end_s in whole_spans(notices)
        if start_s < to_s and end_s > from_s
    ]
    if spans:
        notes.assume(
            f"From {' and '.join(spans)} the notices are whole, and time in service runs from USABINIT to DECOM."
        )
    notes.assume(
        "Where the notices do not show when a satellite entered or left service, it is watched from its first outage "
        "to its last, which makes the MTBF some 15% too short."
    )
    counted = [
        outage
        for outage in outages
        if reason_not_counted(outage, longest_s) not in ("forecast only", "zero length")
    ]
    if years := [
        str(year)
        for year in missing_years(counted)
        if from_s < parse_time(f"{year + 1}-01-01") - DAY_S and parse_time(f"{year}-01-01") < to_s
    ]:
        notes.warn(
            f"these years have so few outages that notices must be missing, so they are left out: {listing(years)}"
        )
    inside = [outage for outage in outages if outage.stop_s >= from_s and outage.start_s < to_s]
    for reason in ("zero length", "open-ended", "forecast only"):
        if aside := [
            str(outage.number)
            for outage in inside
            if reason_not_counted(outage, longest_s) == reason
        ]:
            notes.warn(f"not counted in MTBF and MTTR ({reason}): {listing(aside)}")
    if long := [outage for outage in inside if reason_not_counted(outage, longest_s) == "too long"]:
        lengths = listing(
            f"{outage.number} ({(outage.stop_s - outage.start_s) / DAY_S:,.0f} d)"
            for outage in long
        )
        with_them = pooled(list(tally(outages, from_s, to_s, inf, notices).values())).mttr_h("all")
        notes.warn(
            f"longer than {longest_s / DAY_S:g} days, so taken as time out of service and not counted: {lengths}. "
            f"Counting those that fall within a satellite's watch gives a fleet MTTR of {with_them:.1f} h; "
            "--longest-outage moves the limit"
        )
    tallies = tally(outages, from_s, to_s, longest_s, notices)
    _warn_of_dominance(tallies, notes)
    return tallies


def _warn_of_dominance(tallies: dict[tuple[str, int], Tally], notes: Notes) -> None:
    whole = pooled(list(tallies.values())).repairs_h["all"]
    for (name, svn), watched in tallies.items() if len(tallies) >= _FLEET else ():
        own = watched.repairs_h["all"]
        if len(own) > max(_DOMINANT * len(whole), 3) or sum(own) > 2 * _DOMINANT * sum(whole):
            others = pooled([other for other in tallies.values() if other is not watched])
            notes.warn(
                f"{f'SVN{svn} ({name})' if svn > 0 else name} dominates the estimate, with {len(own)} of {len(whole)} "
                f"outages and {sum(own) / sum(whole):.0%} of the time out; without it the MTBF is "
                f"{others.mtbf_h('all'):.0f} h and the MTTR {others.mttr_h('all'):.1f} h"
            )
