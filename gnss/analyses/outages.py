"""List announced outages, and estimate failure rates from them."""

from math import inf
from typing import Annotated, Any

from pydantic import Field

from almanacs.outage_rates import KINDS, Tally, pooled, reason_not_counted
from almanacs.outages import Notice
from almanacs.timescales import utc_from_gps
from gnss.errors import blaming
from gnss.inputs.notices import LONGEST_OUTAGE_S, estimate_rates, period_s, read_outages
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import File, Seconds, Several, Time
from outputs.rows import Row, plain


class _Query(Settings):
    files: Annotated[Several[File], Field(min_length=1)]
    since: Time | None = None
    until: Time | None = None
    longest_outage: Annotated[Seconds, Field(gt=0)] = LONGEST_OUTAGE_S


def outages(files: Any, *, since: Any = None, until: Any = None, longest_outage: Any = None) -> list[Row]:
    """The outages that touch a period, from NANU files, folders of them and satellite outage files."""
    return review_outages(files, since=since, until=until, longest_outage=longest_outage)[0]


def outage_rates(files: Any, *, since: Any = None, until: Any = None, longest_outage: Any = None) -> list[Row]:
    """MTBF and MTTR for the fleet and then each satellite: of all outages, the scheduled and the unscheduled."""
    return review_outages(files, since=since, until=until, longest_outage=longest_outage)[1]


def review_outages(files: Any, **settings: Any) -> tuple[list[Row], list[Row], list[str]]:
    """The list, the rates, and what was assumed."""
    with blaming():
        query, record = load(_Query, None, {"files": files, **settings})
        from_s, to_s = period_s(query.since, query.until, "--from and --to")
        found, findings = read_outages(query.files, record)
        for finding in findings:
            record.warn(finding)
        tallies = estimate_rates(found, from_s, to_s, query.longest_outage, record)
    touching = [one for one in found if one.start_s < to_s and (one.stop_s > from_s or one.start_s >= from_s)]
    return [_listed(one, query.longest_outage) for one in touching], _rates(tallies), record.assumptions


def _listed(outage: Notice, longest_s: float) -> Row:
    is_open = outage.stop_s == inf
    return {
        "satellite": outage.satellite,
        "svn": outage.svn,
        "start": plain(utc_from_gps(outage.start_s)),
        "end": None if is_open else plain(utc_from_gps(outage.stop_s)),
        "duration_h": None if is_open else (outage.stop_s - outage.start_s) / 3600,
        "type": outage.kind,
        "scheduled": outage.scheduled,
        "notice": outage.number,
        "not_counted": reason_not_counted(outage, longest_s) or None,
    }


def _rates(tallies: dict[tuple[str, int], Tally]) -> list[Row]:
    subjects: list[tuple[str, int | None, Tally]] = [("fleet", None, pooled(list(tallies.values())))]
    subjects += [(*key, tallies[key]) for key in sorted(tallies)]
    return [
        {"satellite": name, "svn": svn, "kind": kind, "outages": len(one.repairs_h[kind]), "in_service_h": one.up_h}
        | {"mtbf_h": plain(one.mtbf_h(kind)), "mttr_h": plain(one.mttr_h(kind))}
        for name, svn, one in subjects
        for kind in KINDS
    ]
