"""The study behind `gnss outages`: list the outages that notices announce, and estimate from them how often a GPS
satellite fails (MTBF) and for how long (MTTR).
"""

import re
from math import inf
from typing import Annotated, Any

from pydantic import Field

from almanacs.outage_rates import KINDS, Tally, pooled, reason_not_counted
from almanacs.outages import Notice
from almanacs.timescales import gps_calendar, utc_from_gps
from gnss.errors import blaming
from gnss.inputs.descriptions import documented, setting
from gnss.inputs.notes import Rows
from gnss.inputs.notices import read_outages
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import File, Several, Time
from gnss.sky.notices import LONGEST_OUTAGE, LongestOutage, estimate_rates, period_s
from outputs.rows import Row, plain


class _Query(Settings):
    files: Annotated[Several[File], Field(min_length=1)] = setting(
        ...,
        "failures",
        None,
        "Notices of GPS, Galileo or QZSS, folders of them, or satellite outage files.",
    )
    since: Time | None = setting(None, "failures", "TIME", "The start of the period.")
    until: Time | None = setting(None, "failures", "TIME", "Its end.")
    longest_outage: LongestOutage = LONGEST_OUTAGE


@documented(_Query)
def outages(
    files: Any, *, since: Any = None, until: Any = None, longest_outage: Any = None
) -> Rows:
    """The outages that touch a period."""
    return _review(files=files, since=since, until=until, longest_outage=longest_outage)[0]


@documented(_Query)
def outage_rates(
    files: Any, *, since: Any = None, until: Any = None, longest_outage: Any = None
) -> Rows:
    """MTBF and MTTR for the fleet and then each satellite: of all outages, the scheduled and the unscheduled."""
    return _review(files=files, since=since, until=until, longest_outage=longest_outage)[1]


def _review(**settings: Any) -> tuple[Rows, Rows]:
    with blaming(field="files"):
        query, notes = load(_Query, None, settings)
        from_s, to_s = period_s(query.since, query.until, "--from and --to")
        history = read_outages(query.files, notes)
        for finding in history.findings:
            if _may_concern(finding, from_s):
                notes.warn(finding)
        tallies = estimate_rates(history, from_s, to_s, query.longest_outage, notes)
    listed = [
        _listed(outage, query.longest_outage)
        for outage in history.outages
        if outage.start_s < to_s and (outage.stop_s > from_s or outage.start_s >= from_s)
    ]
    return Rows(listed, notes), Rows(_rates(tallies), notes)


def _may_concern(finding: str, from_s: float) -> bool:
    """Not if every notice that it names is from more than a year before the period."""
    years = [int(number[:4]) for number in re.findall(r"\b\d{7}\b", finding)]
    return from_s == -inf or not years or max(years) >= gps_calendar(from_s).year - 1


def _listed(outage: Notice, longest_s: float) -> Row:
    is_open = outage.stop_s == inf
    return {
        "satellite": outage.satellite,
        "svn": outage.svn or None,
        "start": plain(utc_from_gps(outage.start_s)),
        "end": None if is_open else plain(utc_from_gps(outage.stop_s)),
        "duration_h": None if is_open else (outage.stop_s - outage.start_s) / 3600,
        "type": outage.own_type or outage.kind,
        "scheduled": outage.scheduled,
        "notice": outage.number,
        "not_counted": reason_not_counted(outage, longest_s) or None,
    }


def _rates(tallies: dict[tuple[str, int], Tally]) -> list[Row]:
    subjects: list[tuple[str, int | None, Tally]] = [
        ("fleet", None, pooled(list(tallies.values())))
    ]
    subjects += [
        (name, svn if svn > 0 else None, tallies[name, svn]) for name, svn in sorted(tallies)
    ]
    return [
        {
            "satellite": name,
            "svn": svn,
            "kind": kind,
            "outages": len(watched.repairs_h[kind]),
            "in_service_h": watched.up_h,
        }
        | {"mtbf_h": plain(watched.mtbf_h(kind)), "mttr_h": plain(watched.mttr_h(kind))}
        for name, svn, watched in subjects
        for kind in KINDS
    ]
