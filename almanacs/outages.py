"""Work out the outages that a set of notices amounts to.

One outage usually has several notices: a forecast, perhaps an extension or a cancellation, and a summary with the
true times. Each later notice replaces the one that it refers to, and an outage with no end stays open.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from almanacs.errors import AlmanacError
from almanacs.timescales import format_utc

FORECASTS = {"FCSTDV", "FCSTMX", "FCSTUUFN", "FCSTRESCD", "FCSTEXTD"}
OPEN_ENDED = {"FCSTUUFN", "FCSTEXTD", "UNUSUFN", "DECOM"}
REPLACING = {"FCSTSUMM", "FCSTRESCD", "FCSTEXTD", "FCSTCANC", "UNUSABLE", "DECOM"}
WITHOUT_EFFECT = {"GENERAL", "LAUNCH", "LEAPSEC"}
_RETURNS = {"USABINIT", "USABLE"}
TYPES = FORECASTS | OPEN_ENDED | REPLACING | WITHOUT_EFFECT | {"UNUNOREF", "USABINIT"}


@dataclass(frozen=True)
class Notice:
    """A NANU or a record of an outage file. An outage is the last notice that stands for it."""

    number: int
    kind: str
    satellite: str = ""
    svn: int = 0
    start_s: float = inf
    stop_s: float = inf  # infinite until further notice
    reference: int | None = None
    closed_by: str = ""  # the rule that ended an open outage
    own_type: str = (
        ""  # of a Galileo or QZSS notice, whose `kind` is the NANU type that means the same
    )

    @property
    def scheduled(self) -> bool:
        return self.kind.startswith("FCST") or self.kind == "DECOM"

    @property
    def title(self) -> str:
        return f"{self.number} ({self.own_type or self.kind}, {self.satellite}{f', SVN{self.svn}' if self.svn else ''})"


class History(NamedTuple):
    notices: list[Notice]
    outages: list[Notice]
    findings: list[str]  # how references and open ends were settled


def resolve(notices: list[Notice]) -> tuple[list[Notice], list[str]]:
    """The outages in order of their start, and findings.

    Each system numbers its own notices, and one of Galileo's can name several satellites. So the notices of GPS are
    resolved together, and those of the other systems satellite by satellite.
    """
    groups: dict[str, list[Notice]] = defaultdict(list)
    for notice in notices:
        groups["G" if notice.satellite[:1] in "G" else notice.satellite].append(notice)
    outages = []
    findings = []
    for own_outages, own_findings in map(_resolve_in_order, groups.values()):
        outages += own_outages
        findings += own_findings
    return sorted(outages, key=lambda outage: (outage.start_s, outage.number)), findings


def _resolve_in_order(notices: list[Notice]) -> tuple[list[Notice], list[str]]:
    """Notices apply in the order of their numbers, not of their dates."""
    standing: dict[int, list[Notice]] = {}  # by the number of the first notice of each chain
    first_of: dict[int, int] = {}
    findings = []
    for notice in _distinct(notices):
        if notice.kind in WITHOUT_EFFECT or notice.kind == "USABINIT":
            continue
        first = notice.number
        if (
            notice.kind == "USABLE"
        ):  # Galileo's way to end an outage: it gives only the time of the return
            first = first_of[notice.number] = first_of.get(notice.reference or 0, first)
            standing[first] = [_closed(outage, notice) for outage in standing.get(first, [])]
            continue
        if notice.reference is not None and notice.kind in REPLACING:
            if notice.reference not in first_of:
                findings.append(
                    f"notice {notice.number} refers to {notice.reference}, which was not given"
                )
            first = first_of.setdefault(notice.reference, notice.reference)
            others = [
                earlier
                for earlier in standing.get(first, [])
                if earlier.satellite != notice.satellite
            ]
            if others and notice.svn:
                raise AlmanacError(
                    f"notice {notice.title} refers to {others[0].title}, another satellite"
                )
            if others:  # the yearly summaries have such slips
                findings.append(
                    f"notice {notice.title} refers to {others[0].title}, another satellite, so both stand"
                )
                first = notice.number
            replaced = standing.pop(first, [])
            # A retirement dates from the loss that led to it, and an extension from the period that it extends.
            if notice.kind in ("DECOM", "FCSTEXTD"):
                notice = replace(
                    notice, start_s=min(earlier.start_s for earlier in (notice, *replaced))
                )
        first_of[notice.number] = first
        if notice.kind != "FCSTCANC":
            standing.setdefault(first, []).append(notice)
    outages = [outage for chain in standing.values() for outage in chain]
    evidence = outages + [notice for notice in notices if notice.kind in _RETURNS]
    outages = [_ended(outage, evidence) if outage.stop_s == inf else outage for outage in outages]
    findings += [
        f"{outage.title} is taken to end {format_utc(outage.stop_s)}: {outage.closed_by}"
        for outage in outages
        if outage.closed_by
    ]
    return outages, findings


def _closed(outage: Notice, usable: Notice) -> Notice:
    kind = "FCSTSUMM" if outage.scheduled else "UNUSABLE"
    return replace(outage, kind=kind, stop_s=max(usable.start_s, outage.start_s))


def _distinct(notices: list[Notice]) -> list[Notice]:
    """A notice given twice counts once; the copy that names its reference is kept."""
    kept: dict[tuple[int, str, float, float], Notice] = {}
    for notice in sorted(
        notices, key=lambda notice: (notice.number, notice.reference is None, not notice.svn)
    ):
        kept.setdefault((notice.number, notice.satellite, notice.start_s, notice.stop_s), notice)
    return list(kept.values())


def _ended(outage: Notice, evidence: list[Notice]) -> Notice:
    """An open outage ends at the first sign that its PRN is in use again."""
    ends = []
    for other in evidence:
        if (
            other.satellite != outage.satellite
            or other.number <= outage.number
            or other.stop_s <= outage.start_s
        ):
            continue
        if other.kind in _RETURNS and other.start_s >= outage.start_s:
            ends.append((other.start_s, f"notice {other.number} declares the PRN usable"))
        elif other.svn and outage.svn and other.svn != outage.svn and other.kind not in _RETURNS:
            ends.append(
                (
                    max(other.start_s, outage.start_s),
                    f"notice {other.number} gives the PRN to SVN{other.svn}",
                )
            )
        elif other.kind in ("UNUSABLE", "FCSTSUMM") and other.start_s <= outage.start_s:
            ends.append((outage.start_s, f"notice {other.number} reports the same outage closed"))
        elif other.kind in ("UNUSABLE", "FCSTSUMM") and outage.kind != "DECOM" and not other.svn:
            ends.append(
                (
                    other.start_s,
                    f"notice {other.number} reports a later outage, so its closing notice is missing",
                )
            )
    if not ends:
        return outage
    stop_s, rule = min(ends)
    return replace(outage, stop_s=stop_s, closed_by=rule)
