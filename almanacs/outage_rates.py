"""MTBF and MTTR from a history of outages: time in service, and time under repair, over their number."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf, nan

from almanacs.outages import FORECASTS, Notice

KINDS = ("all", "scheduled", "unscheduled")


@dataclass
class Tally:
    up_h: float = 0.0
    repairs_h: dict[str, list[float]] = field(default_factory=lambda: {kind: [] for kind in KINDS})

    def mtbf_h(self, kind: str) -> float:
        return self.up_h / len(self.repairs_h[kind]) if self.repairs_h[kind] else nan

    def mttr_h(self, kind: str) -> float:
        return sum(self.repairs_h[kind]) / len(self.repairs_h[kind]) if self.repairs_h[kind] else nan


def reason_not_counted(outage: Notice, longest_s: float) -> str:
    """Why an outage stays out of MTBF and MTTR; empty if it counts."""
    if outage.stop_s == inf or outage.closed_by:
        return "open-ended"
    if outage.kind in FORECASTS:
        return "forecast only"
    if outage.stop_s == outage.start_s:
        return "zero length"
    return "too long" if outage.stop_s - outage.start_s > longest_s else ""


def tally(outages: list[Notice], from_s: float, to_s: float, longest_s: float) -> dict[tuple[str, int], Tally]:
    """By PRN and SVN, in the order of their first outages.

    Notices do not say when a satellite entered or left service. So it is watched from the end of its first
    outage to the start of its last, and each outage but the first counts with the time in service before it.
    """
    histories: dict[tuple[str, int], list[Notice]] = defaultdict(list)
    for outage in outages:
        if reason_not_counted(outage, longest_s) not in ("forecast only", "zero length"):
            histories[outage.satellite, outage.svn].append(outage)
    tallies = {key: _watch(history, from_s, to_s, longest_s) for key, history in histories.items()}
    return {key: watched for key, watched in tallies.items() if watched.up_h > 0}


def _watch(history: list[Notice], from_s: float, to_s: float, longest_s: float) -> Tally:
    watched, back_s = Tally(), history[0].stop_s
    extended: tuple[str, ...] = ()  # where the outage in progress was counted
    for outage in history[1:]:
        watched.up_h += max(min(outage.start_s, to_s) - max(back_s, from_s), 0.0) / 3600
        counts = not reason_not_counted(outage, longest_s)
        if outage.start_s > back_s:
            is_inside = counts and from_s <= outage.start_s < to_s
            extended = ("all", "scheduled" if outage.scheduled else "unscheduled") if is_inside else ()
            for kind in extended:
                watched.repairs_h[kind].append(0.0)
        for kind in extended if counts else ():  # overlapping records are one outage
            watched.repairs_h[kind][-1] += max(outage.stop_s - max(outage.start_s, back_s), 0.0) / 3600
        back_s = max(back_s, outage.stop_s)
    return watched


def pooled(tallies: list[Tally]) -> Tally:
    """Several satellites' hours and outages as one."""
    repairs_h = {kind: [hours for watched in tallies for hours in watched.repairs_h[kind]] for kind in KINDS}
    return Tally(sum(watched.up_h for watched in tallies), repairs_h)
