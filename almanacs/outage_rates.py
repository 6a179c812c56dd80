"""MTBF and MTTR from a history of outages: time in service, and time under repair, over their number."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from math import inf, nan
from statistics import median

from almanacs.outages import FORECASTS, Notice
from almanacs.timescales import calendar_seconds, gps_calendar

KINDS = ("all", "scheduled", "unscheduled")
# of a year's notice numbers, for its log to count as whole
_WHOLE_SHARE = 0.7
_FEWEST_NOTICES = 20
# of the usual outages a year, and those needed to tell
_HOLE_SHARE = 0.35
_FEWEST_OUTAGES = 15
Span = tuple[float, float]


@dataclass
class Tally:
    up_h: float = 0.0
    repairs_h: dict[str, list[float]] = field(default_factory=lambda: {kind: [] for kind in KINDS})
    is_last_holder: bool = False  # of its PRN, within the period

    def mtbf_h(self, kind: str) -> float:
        return self.up_h / len(self.repairs_h[kind]) if self.repairs_h[kind] else nan

    def mttr_h(self, kind: str) -> float:
        return (
            sum(self.repairs_h[kind]) / len(self.repairs_h[kind]) if self.repairs_h[kind] else nan
        )


def reason_not_counted(outage: Notice, longest_s: float) -> str:
    """Why an outage stays out of MTBF and MTTR; empty if it counts."""
    if not outage.satellite.startswith("G"):
        return "not GPS"
    if outage.stop_s == inf or outage.closed_by:
        return "open-ended"
    if outage.kind in FORECASTS:
        return "forecast only"
    if outage.stop_s == outage.start_s:
        return "zero length"
    return "too long" if outage.stop_s - outage.start_s > longest_s else ""


def _year_s(year: int) -> Span:
    return calendar_seconds(datetime(year, 1, 1)), calendar_seconds(datetime(year + 1, 1, 1))


def whole_spans(notices: Sequence[Notice]) -> list[Span]:
    """The runs of years for which nearly every notice is given, so that no launch or retirement is missed."""
    numbers: dict[int, set[int]] = defaultdict(set)
    for notice in notices:
        numbers[notice.number // 1000].add(notice.number % 1000)
    spans: list[Span] = []
    for year, own in sorted(numbers.items()):
        if 1980 <= year < 2200 and len(own) >= max(_WHOLE_SHARE * max(own), _FEWEST_NOTICES):
            start_s, end_s = _year_s(year)
            times_s = [
                notice.start_s
                for notice in notices
                if notice.number // 1000 == year and notice.start_s < inf
            ]
            last_s = min(max(times_s, default=start_s), end_s)
            is_joined = (
                bool(spans)
                and year - 1 in numbers
                and spans[-1][1] > start_s - (end_s - start_s) / 4
            )
            spans.append((spans.pop()[0] if is_joined else start_s, last_s))
    return spans


def missing_years(outages: Sequence[Notice]) -> list[int]:
    """Years inside a fleet's history with so few outages that their notices must be missing."""
    counts = Counter(gps_calendar(outage.start_s).year for outage in outages)
    if not counts or (usual := median(counts.values())) < _FEWEST_OUTAGES:
        return []
    return [
        year for year in range(min(counts) + 1, max(counts)) if counts[year] < _HOLE_SHARE * usual
    ]


@dataclass
class _Holder:
    """One satellite's time with one PRN."""

    entered_s: float | None
    svn: int = 0
    outages: list[Notice] = field(default_factory=list)

    def last_event_s(self) -> float:
        return self.outages[-1].start_s if self.outages else self.entered_s or 0.0


def _holders(events: list[Notice]) -> list[_Holder]:
    holders: list[_Holder] = []
    for event in sorted(events, key=lambda event: (event.start_s, event.number)):
        if event.kind == "USABINIT":
            holders.append(_Holder(event.start_s, event.svn))
            continue
        was_retired = bool(holders) and any(
            earlier.kind == "DECOM" and earlier.start_s < event.start_s
            for earlier in holders[-1].outages
        )
        if (
            not holders
            or was_retired
            or (event.svn and holders[-1].svn and event.svn != holders[-1].svn)
        ):
            holders.append(_Holder(None))
        holders[-1].svn = holders[-1].svn or event.svn
        holders[-1].outages.append(event)
    return holders


def tally(
    outages: list[Notice],
    from_s: float,
    to_s: float,
    longest_s: float,
    notices: Sequence[Notice] = (),
) -> dict[tuple[str, int], Tally]:
    """By PRN and SVN. A satellite whose SVN is not known has 0, or less for each later holder of its PRN.

    Where the `notices` are a whole log, a satellite serves from USABINIT, or the log's start, to DECOM, or its end.
    Elsewhere it is watched from the end of its first outage to the start of its last.
    """
    events: dict[str, list[Notice]] = defaultdict(list)
    counted = [
        outage
        for outage in outages
        if reason_not_counted(outage, longest_s) not in ("forecast only", "zero length")
    ]
    for event in counted + list(
        {notice.number: notice for notice in notices if notice.kind == "USABINIT"}.values()
    ):
        events[event.satellite].append(event)
    spans = whole_spans(notices)
    periods = [(from_s, to_s)]
    for year in missing_years(counted):
        start_s, end_s = _year_s(year)
        first_s, last_s = periods.pop()
        periods += [(first_s, min(last_s, start_s)), (max(first_s, end_s), last_s)]
    tallies: dict[tuple[str, int], Tally] = {}
    for name, own in events.items():
        holders = _holders(own)
        firsts_s = [holder.entered_s or holder.outages[0].start_s for holder in holders]
        for index, holder in enumerate(holders):
            entered_s = holder.entered_s
            left_s = None
            # A whole log with no word of its entry shows it serving from the start.
            if entered_s is None:
                before_s = holders[index - 1].last_event_s() if index else -inf
                starts_s = (
                    start_s
                    for start_s, end_s in spans
                    if before_s < start_s <= firsts_s[index] <= end_s
                )
                entered_s = next(starts_s, None)
            if holder is holders[-1]:
                last_s = holder.last_event_s()
                left_s = next(
                    (end_s for start_s, end_s in spans if start_s <= last_s <= end_s), None
                )
            key = name, holder.svn or -index
            parts = [
                _watch(holder.outages, entered_s, left_s, period, longest_s) for period in periods
            ]
            tallies[key] = pooled([tallies.get(key, Tally()), *parts])
            tallies[key].is_last_holder = (
                firsts_s[index] < to_s <= min(firsts_s[index + 1 :], default=inf)
            )
    return {key: watched for key, watched in tallies.items() if watched.up_h > 0}


def _watch(
    history: list[Notice],
    entered_s: float | None,
    left_s: float | None,
    period: Span,
    longest_s: float,
) -> Tally:
    """Each outage counts with the time in service before it."""
    watched = Tally()
    from_s, to_s = period
    back_s = history[0].stop_s if entered_s is None else entered_s
    extended: tuple[str, ...] = ()  # where the outage in progress was counted
    for outage in history[1:] if entered_s is None else history:
        watched.up_h += max(min(outage.start_s, to_s) - max(back_s, from_s), 0.0) / 3600
        counts = not reason_not_counted(outage, longest_s)
        if outage.start_s > back_s:
            is_inside = counts and from_s <= outage.start_s < to_s
            extended = (
                ("all", "scheduled" if outage.scheduled else "unscheduled") if is_inside else ()
            )
            for kind in extended:
                watched.repairs_h[kind].append(0.0)
        for kind in extended if counts else ():  # overlapping records are one outage
            watched.repairs_h[kind][-1] += (
                max(outage.stop_s - max(outage.start_s, back_s), 0.0) / 3600
            )
        back_s = max(back_s, outage.stop_s)
    if left_s is not None:
        watched.up_h += max(min(left_s, to_s) - max(back_s, from_s), 0.0) / 3600
    return watched


def pooled(tallies: list[Tally]) -> Tally:
    """Several satellites' hours and outages as one."""
    repairs_h = {
        kind: [hours for watched in tallies for hours in watched.repairs_h[kind]] for kind in KINDS
    }
    return Tally(sum(watched.up_h for watched in tallies), repairs_h)
