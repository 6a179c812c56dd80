"""How often each satellite fails and for how long: the paper's figures, the study's own, or a history's."""

from collections.abc import Sequence
from typing import NamedTuple

from almanacs.outage_rates import Tally, pooled
from almanacs.satellites import listing
from almanacs.systems import SYSTEMS
from gnss.errors import InputError
from gnss.inputs.notes import Notes
from gnss.inputs.notices import read_outages
from gnss.service.study import Study
from gnss.sky.constellation import Constellation
from gnss.sky.notices import estimate_rates, period_s
from reliability.failure_rates import NAMED_RATES
from sites.points import Site

FEWEST_OUTAGES = 3


class FailureRate(NamedTuple):
    mtbf_h: float
    mttr_h: float
    continuity_mtbf_h: float  # between the outages that count against continuity

    def overridden(self, subject: str, mtbf_h: float | None, mttr_h: float | None) -> "FailureRate":
        mttr_h = self.mttr_h if mttr_h is None else mttr_h
        rate = FailureRate(mtbf_h or self.mtbf_h, mttr_h, mtbf_h or self.continuity_mtbf_h)
        if rate.mttr_h > rate.mtbf_h:
            raise InputError(
                f"{subject}: an MTTR of {rate.mttr_h:g} h is longer than the MTBF of {rate.mtbf_h:g} h; "
                "are they swapped?"
            )
        return rate


BaseRates = tuple[FailureRate, dict[str, FailureRate]]  # the fleet's, and satellites' own


def satellite_rates(
    study: Study, base: BaseRates, names: list[str], notes: Notes
) -> list[FailureRate]:
    """For each named satellite: its own rates, else its system's, else the fleet's."""
    usual, own = base
    named = NAMED_RATES[study.failure_rates or "gps-1997"]
    origin = f" ({named.origin})" if usual[:2] == named[:2] else ""
    notes.assume(
        f"Satellites fail independently, with MTBF {usual.mtbf_h:.6g} h and MTTR {usual.mttr_h:.4g} h{origin}"
        + (f"; the study sets its own for {listing(study.rates)}." if study.rates else "."),
        is_weighty=True,
    )
    if absent := [key for key in study.rates if not any(key in (name, name[0]) for name in names)]:
        notes.warn(f"rates are set for satellites that the study does not use: {listing(absent)}")
    others = [
        SYSTEMS[name[0]].name
        for name in names
        if name[0] != "G" and not study.rates.keys() & {name, name[0]}
    ]
    if others and (study.mtbf is None or study.mttr is None):
        notes.assume(f"These failure rates are GPS figures, applied to {listing(others)} too.")
    rates = []
    for name in names:
        rate = own.get(name, usual)
        for key in filter(study.rates.__contains__, (name[0], name)):
            rate = rate.overridden(f"rates.{key}", study.rates[key].mtbf, study.rates[key].mttr)
        rates.append(rate)
    for key in ("mtbf", "mttr"):
        own_keys = {name for name, rates in study.rates.items() if getattr(rates, key) is not None}
        if all(own_keys & {name, name[0]} for name in names):
            notes.idle(study, [key], "rates sets it for every satellite")
    return rates


def pseudolite_rate(
    study: Study, usual: FailureRate, sites: Sequence[Site], notes: Notes
) -> FailureRate:
    """What a pseudolite takes unless it has its own: that of GPS, whose clock and signal it shares."""
    rate = usual
    pseudolites = [pseudolite for site in sites for pseudolite in site.pseudolites]
    if "G" in study.rates:
        rate = usual.overridden("rates.G", study.rates["G"].mtbf, study.rates["G"].mttr)
        if any(None in (pseudolite.mtbf_h, pseudolite.mttr_h) for pseudolite in pseudolites):
            notes.warn("pseudolites without their own mtbf and mttr take those of rates.G")
    for pseudolite in pseudolites:
        # Refuses swapped values.
        rate.overridden("pseudolite", pseudolite.mtbf_h, pseudolite.mttr_h)
    return rate


def warn_of_empty_slots(study: Study, constellation: Constellation, notes: Notes) -> None:
    """Notices count satellites in service, and the real constellation has spares beyond the design's slots."""
    if constellation.age_s is None and (study.failure_rates == "gps-2025" or study.rates_from):
        notes.warn(
            "measured failure rates on a nominal constellation leave out the slots that stand empty until a satellite "
            "is replaced; use a real almanac, or --failure-rates gps-standard"
        )


def _named_rate(study: Study, notes: Notes) -> FailureRate:
    named = NAMED_RATES[study.failure_rates or "gps-1997"]
    continuity_mtbf_h = named.mtbf_h
    if study.mtbf is not None and study.mttr is not None:
        notes.idle(study, ["failure_rates"], "mtbf and mttr are both given")
    if study.unscheduled_continuity and named.unscheduled_mtbf_h and study.mtbf is None:
        continuity_mtbf_h = named.unscheduled_mtbf_h
        notes.assume(
            f"Only unscheduled outages count against continuity: one in {continuity_mtbf_h:.6g} h."
        )
    else:
        notes.idle(
            study,
            ["unscheduled_continuity"],
            "these failure rates do not tell scheduled outages apart",
        )
    return FailureRate(named.mtbf_h, named.mttr_h, continuity_mtbf_h).overridden(
        "mtbf and mttr", study.mtbf, study.mttr
    )


def base_rates(study: Study, notes: Notes) -> BaseRates:
    """From the study's history of outages, else its MTBF and MTTR, else the paper's."""
    if not study.rates_from:
        notes.idle(study, ["longest_outage"], "rates_from is not given")
        return _named_rate(study, notes), {}
    from_s, to_s = period_s(study.rates_since, study.rates_until, "--rates-since and --rates-until")
    history = read_outages(study.rates_from, notes)
    tallies = estimate_rates(history, from_s, to_s, study.longest_outage, notes)
    kind = "unscheduled" if study.unscheduled_continuity else "all"
    whole = pooled(list(tallies.values()))
    if len(whole.repairs_h[kind]) < FEWEST_OUTAGES:
        raise InputError(
            f"rates_from: {len(whole.repairs_h[kind])} outages can be counted ({kind}), too few for a failure rate; "
            "give a longer history, such as a satellite outage file"
        )

    def rate(tally: Tally) -> FailureRate:
        enough = len(tally.repairs_h[kind]) >= FEWEST_OUTAGES
        return FailureRate(
            tally.mtbf_h("all"), tally.mttr_h("all"), (tally if enough else whole).mtbf_h(kind)
        )

    usual = rate(whole).overridden("mtbf and mttr", None, None)
    notes.assume(f"Failure rates come from {len(whole.repairs_h['all'])} past outages.")
    if study.unscheduled_continuity:
        notes.assume(
            f"Only unscheduled outages count against continuity: one in {whole.mtbf_h(kind):.6g} h."
        )
    if not study.rates_per_satellite:
        return usual, {}
    notes.assume(
        "Each PRN takes the rates of the last satellite that held it in that history, or the fleet's where it had "
        f"fewer than {FEWEST_OUTAGES} outages. A PRN may have passed to another satellite since."
    )
    latest = {name: watched for (name, _), watched in tallies.items() if watched.is_last_holder}
    return usual, {
        name: rate(watched)
        for name, watched in latest.items()
        if len(watched.repairs_h["all"]) >= FEWEST_OUTAGES
    }
