"""Take satellites out for the times that notices give, and estimate failure rates from their history."""

from collections.abc import Iterable
from math import inf
from typing import Annotated

import numpy as np
from pydantic import Field

from almanacs.outage_rates import Tally, pooled, reason_not_counted, tally
from almanacs.outages import Notice
from almanacs.satellites import Satellite, listing
from almanacs.timescales import DAY_S, Floats, format_utc, parse_time
from gnss.errors import InputError
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.notices import read_outages
from gnss.inputs.values import Seconds

LongestOutage = Annotated[Seconds, Field(gt=0)]
LONGEST_OUTAGE = setting(45 * DAY_S, "failures", "LENGTH", "Longer records count as time out of service.", "45d")
_HEALTH_LAG_S = 7 * DAY_S  # an almanac's health may be this much older than its epoch


def remove_outages(
    paths: Iterable[str], satellites: list[Satellite], times_s: Floats, positions_m: Floats, notes: Notes
) -> None:
    """Set NaN in the positions, by epoch and satellite, while a notice has a satellite out."""
    outages, findings = read_outages(paths, notes)
    for finding in findings:
        notes.assume(f"Outages: {finding}.")
    index_of, applied = {satellite.name: index for index, satellite in enumerate(satellites)}, []
    if unnamed := [satellite.name for satellite in satellites if satellite.system == "G" and not satellite.has_prn]:
        notes.warn(f"notices name satellites by PRN, so they cannot apply to {listing(unnamed)}")
    if any(satellite.nominal and satellite.system == "G" for satellite in satellites):
        notes.warn("gps24 numbers its slots in order, so a notice's PRN does not mean the real satellite's place")
    for outage in outages:
        if outage.satellite not in index_of or outage.stop_s <= times_s[0] or outage.start_s > times_s[-1]:
            continue
        during = (times_s >= outage.start_s) & (times_s < outage.stop_s)
        if outage.stop_s == inf:
            during &= times_s < _seen_healthy_s(outage, satellites[index_of[outage.satellite]], notes)
        elif not during.any() and outage.stop_s > outage.start_s:
            notes.warn(f"outage {outage.title} falls between two epochs; shorten --interval to see it")
        if during.any():
            positions_m[during, index_of[outage.satellite]] = np.nan
            until = "further notice" if outage.stop_s == inf else format_utc(outage.stop_s)
            applied.append(f"{outage.satellite} from {format_utc(outage.start_s)} until {until} ({outage.number})")
    notes.assume(f"Announced outages applied: {'; '.join(applied) or 'none falls in the period'}.")


def _seen_healthy_s(outage: Notice, satellite: Satellite, notes: Notes) -> float:
    """An open outage cannot outlast later orbits that call its PRN healthy."""
    if satellite.health is None:
        notes.warn(f"outage {outage.title} has no end and these orbits have no health; check that it still holds")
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
    from_s, to_s = parse_time(since) if since else -inf, parse_time(until) if until else inf
    if from_s >= to_s:
        raise InputError(f"the period must start before it ends; are {flags} swapped?")
    return from_s, to_s


def estimate_rates(
    outages: list[Notice], from_s: float, to_s: float, longest_s: float, notes: Notes
) -> dict[tuple[str, int], Tally]:
    """Tally the outages, and say which records were set aside."""
    notes.assume(
        "MTBF is time in service over the number of outages, and MTTR their mean length. Each satellite is watched "
        "from its first outage to its last; overlapping records are one outage."
    )
    inside = [outage for outage in outages if outage.stop_s >= from_s and outage.start_s < to_s]
    for reason in ("zero length", "open-ended", "forecast only"):
        if aside := [str(outage.number) for outage in inside if reason_not_counted(outage, longest_s) == reason]:
            notes.warn(f"not counted in MTBF and MTTR ({reason}): {listing(aside)}")
    if long := [outage for outage in inside if reason_not_counted(outage, longest_s) == "too long"]:
        lengths = listing(f"{outage.number} ({(outage.stop_s - outage.start_s) / DAY_S:,.0f} d)" for outage in long)
        with_them = pooled(list(tally(outages, from_s, to_s, inf).values())).mttr_h("all")
        notes.warn(
            f"longer than {longest_s / DAY_S:g} days, so taken as time out of service and not counted: {lengths}. "
            f"Counting those that fall within a satellite's watch gives a fleet MTTR of {with_them:.1f} h; "
            "--longest-outage moves the limit"
        )
    return tally(outages, from_s, to_s, longest_s)
