"""Say why an operation is not met at a site, and what would meet it.

Nothing here is a guess. A cause is named only if the operation is met once that cause is taken away, and each remedy is
tried in every sky.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from almanacs.timescales import format_utc
from gnss.assessment.findings import FIRST_PASS_STEP, SBAS_OPERATIONS, Finding
from gnss.assessment.study import AssessmentStudy
from gnss.assessment.survey import Findings, try_all, try_at
from gnss.assessment.trials import Figures, Trials
from gnss.inputs.notes import Notes
from gnss.service.prediction import PredictedSbas
from gnss.service.profiles import GridFit, Profile
from gnss.service.study import SbasSettings
from gnss.sky.constellation import form_constellation
from outputs.readings.assessment.names import OPERATIONS, availability_range
from outputs.readings.service.real_service import why_no_geo
from reliability.evidence import stated_ratios
from reliability.models.sbas import SbasL1L5
from reliability.verdicts import CANNOT_TELL, MET, NOT_MET
from sites.points import Site

GOOD_GIVEI = 9  # what most of today's services give in the middle of their areas
_DUAL_UDREI = 7
_DUAL_FREQUENCY = SbasL1L5(_DUAL_UDREI, **dict(SbasSettings()))
_LOWER_LEVELS = {
    "gast-c": ("lpv200", "lpv", "lnav"),
    "lpv200": ("lpv", "lnav"),
    "lpv": ("lnav",),
    "lnav": (),
}
_MOST_NAMED = 3


def diagnose(
    findings: Findings, services: list[PredictedSbas | None], study: AssessmentStudy, notes: Notes
) -> None:
    """Fill in the diagnosis of each finding that is short of met."""
    shared: dict[tuple[str, ...], str] = {}
    for at, service in enumerate(services):
        own = {name: by_site[at] for name, by_site in findings.items()}
        doctor = _Site(own, service, study, notes, shared)
        for finding in list(own.values()):
            if finding.verdict != MET:
                finding.diagnosis = doctor.explain(finding)


class _Site:
    """The findings of one site, and the further trials that explain them."""

    def __init__(
        self,
        findings: dict[str, Finding],
        sbas: PredictedSbas | None,
        study: AssessmentStudy,
        notes: Notes,
        shared: dict[tuple[str, ...], str],
    ) -> None:
        self._shared = shared
        first = next(iter(findings.values()))
        self._findings = dict(findings)
        self._site = first.site
        self._sbas = sbas
        self._study = study
        self._notes = notes
        running = first.trials.running._replace(progress=None)
        self._trials = replace(first.trials, running=running, seeks_mask=False, keeps_details=False)

    def explain(self, finding: Finding) -> dict[str, str]:
        if finding.figures is None:
            return {
                "cause": "The cause is that no service covers the place.",
                "remedy": self._remedies(finding),
            }
        if finding.signal == MET:
            if finding.verdict == CANNOT_TELL:
                return {
                    "remedy": "If every input is taken as it is, the signal is good enough; settle the doubt first."
                }
            return {
                "cause": "The signal is not the cause: the provider's declaration is.",
                "remedy": "It would be met once the provider declares this level here. "
                + self._remedies(finding),
            }
        told = {
            "cause": self._once(self._cause, finding),
            "when": _when(finding),
            "leans_on": _leans_on(finding),
        }
        return told | {"remedy": self._remedies(finding)}

    def _once(self, tell: Callable[[Finding], str], finding: Finding) -> str:
        """Thresholds of one airport see the same open sky, so one of them is tried for all with the same verdict."""
        if self._site.horizon or not self._site.airport:
            return tell(finding)
        key = tell.__name__, self._site.name.partition("/")[0], finding.operation, finding.signal
        if key not in self._shared:
            self._shared[key] = tell(finding)
        return self._shared[key]

    @cached_property
    def _hidden_geos(self) -> str:
        if self._sbas is None:
            return ""
        prns, azimuth_deg, elevation_deg = self._sbas.geos_from(self._site)
        horizon = self._site.horizon
        skyline_deg = horizon.elevation_deg(azimuth_deg) if horizon else np.zeros(len(prns))
        return why_no_geo(prns, azimuth_deg, elevation_deg, skyline_deg, self._trials.mask_deg)

    def _cause(self, finding: Finding) -> str:
        if finding.sbas and self._hidden_geos:
            return self._hidden_geos
        if finding.station and finding.passes.if_better.all():
            return (
                "The cause is the ionosphere: to stay safe against its threat, the station must at times inflate its "
                "broadcast until the service is lost. The method of screening is pessimistic at low latitudes, so a "
                "real station with its state's own threat model may do better."
            )
        under_open_sky = replace(self._site, horizon=None)
        if self._site.horizon and self._is_met(finding, under_open_sky):
            return "The cause is the terrain: under an open sky, the signal would be good enough."
        if finding.sbas:
            good = _with_good_grid(finding.sbas.profile)
            if self._is_met(finding, self._site, good):
                return (
                    "The cause is the service's ionospheric grid: with a GIVEI of "
                    f"{GOOD_GIVEI} or better all around, the signal would be good enough."
                )
            if self._site.horizon and self._is_met(finding, under_open_sky, good):
                return "The causes are the terrain and the ionospheric grid together: neither change is enough alone."
        without = [
            *(["an open sky"] if self._site.horizon else []),
            *(["a good ionospheric grid"] if finding.sbas else []),
        ]
        even = f", even with {' and '.join(without)}" if without else ""
        return f"The cause is geometry: at times too few usable satellites are well placed{even}."

    def _is_met(self, finding: Finding, site: Site, profile: Profile | None = None) -> bool:
        if finding.sbas and profile:
            finding = replace(finding, sbas=replace(finding.sbas, profile=profile))
        (figures,) = try_at(self._trials, [finding], [site])
        return bool(self._trials.verdicts(finding.operation, figures)[0] == MET)

    def _finding(self, operation: str) -> Finding:
        """One that was not asked for is worked out now."""
        if operation not in self._findings:
            (finding,) = try_all(
                self._trials, [self._site], [self._sbas], [operation], self._study.threat
            )[operation]
            finding.decide(self._notes)
            self._findings[operation] = finding
        return self._findings[operation]

    def _remedies(self, finding: Finding) -> str:
        """From the smallest change to the largest."""
        tried: list[Callable[[Finding], str]] = [
            self._lower_level,
            partial(self._once, self._second_frequency),
            self._gbas,
        ]
        return " ".join(filter(None, (remedy(finding) for remedy in tried)))

    def _lower_level(self, finding: Finding) -> str:
        for name in _LOWER_LEVELS[finding.operation]:
            if (lower := self._finding(name)).verdict == MET:
                return (
                    f"The highest lower level that is met is {OPERATIONS[name]}, at "
                    f"{availability_range(lower.lost)}."
                )
        return "No lower level is met." if _LOWER_LEVELS[finding.operation] else ""

    def _gbas(self, finding: Finding) -> str:
        if finding.operation == "gast-c":
            return ""
        gbas = self._finding("gast-c")
        return (
            f"A GBAS station {_outlook(gbas.verdict, 'CAT I')}, at {availability_range(gbas.lost)}."
        )

    def _second_frequency(self, finding: Finding) -> str:
        if finding.operation == "gast-c" or (finding.figures and finding.signal == MET):
            return ""
        if finding.operation in SBAS_OPERATIONS and self._hidden_geos:
            return "A second frequency would not help, as it needs a GEO too."
        self._notes.assume(
            "A second frequency with Galileo is tried at one epoch in five, with each sky's own L5 satellites "
            "and the 24 slots of Galileo's "
            f"design, which fail as GPS does. Its SBAS is assumed, with a UDREI of {_DUAL_UDREI} everywhere: no "
            "provider has declared such a service yet."
        )
        trials = _with_galileo(self._trials, self._study)
        if finding.operation == "lnav":
            figures: Figures = trials.lnav([self._site])
        else:
            low, high = stated_ratios([], 0)
            (figures,) = trials.sbas(
                [self._site], [finding.operation], lambda _: _DUAL_FREQUENCY, (1 / low, 1 / high)
            )
        outlook = _outlook(str(trials.verdicts(finding.operation, figures)[0]), "it")
        served = "" if finding.operation == "lnav" else ", if an SBAS provided them here"
        return f"A second frequency with Galileo {outlook}, at {availability_range(figures.unavailability[0])}{served}."


def _outlook(verdict: str, what: str) -> str:
    verb = {MET: "would", NOT_MET: "would not"}.get(verdict, "is not sure to")
    return f"{verb} meet {what}"


def _with_galileo(trials: Trials, study: AssessmentStudy) -> Trials:
    if not trials.with_galileo:
        for name, sky in trials.skies.items():
            own = study.changed(
                orbits=(*sky.specs, "galileo24"), interval=FIRST_PASS_STEP * study.interval
            )
            trials.with_galileo[name] = form_constellation(
                own, {"L5": "GE"}, Notes(is_quiet=True), {"L5": ()}
            )
    return replace(trials, skies=trials.with_galileo)


def _with_good_grid(profile: Profile) -> Profile:
    """Every point of its grid is monitored, and none is worse than in the middle of a good service."""
    giveis = {point: min(givei, GOOD_GIVEI) for point, givei in profile.grid.points().items()}
    return profile.model_copy(update={"grid": GridFit.of(giveis)})


def _when(finding: Finding) -> str:
    """The periods of the worst sky in which it is more likely lost than not."""
    assert finding.figures
    worst = int(finding.lost.argmax())
    name, sky = list(finding.trials.skies.items())[worst]
    is_lost = finding.figures.series[worst][:, 0] > 0.5
    if is_lost.all():
        return f"In the worst sky, {name}, it is lost all day."
    if not is_lost.any():
        return f"Even in the worst sky, {name}, it is lost only while some satellite is out of service."
    runs = [list(run) for lost, run in groupby(range(len(is_lost)), is_lost.__getitem__) if lost]
    times_s = sky.times_s[:: finding.epoch_step]
    interval_s = times_s[1] - times_s[0]
    longest = sorted(sorted(runs, key=len, reverse=True)[:_MOST_NAMED])
    periods = [
        f"{format_utc(times_s[run[0]])[11:16]} for {len(run) * interval_s / 60:.3g} min"
        for run in longest
    ]
    which = f"{len(runs)} times a day; the longest are" if len(runs) > _MOST_NAMED else "each day"
    return (
        f"In the worst sky, {name}, it is lost {which} from {', '.join(periods)}. Those times are UTC on that sky's "
        "day, and come 4 minutes earlier each day."
    )


def _leans_on(finding: Finding) -> str:
    assert finding.figures
    worst = int(finding.lost.argmax())
    sky = list(finding.trials.skies.values())[worst]
    minutes = finding.figures.critical[worst][..., 0].mean(0) * 1440
    named = [at for at in np.argsort(-minutes, kind="stable")[:_MOST_NAMED] if minutes[at]]
    if not named:
        return ""
    satellites = ", ".join(f"{sky.names[at]} ({minutes[at]:.0f} min a day)" for at in named)
    return f"In that sky it leans most on {satellites}: at those times, losing that one satellite would end it."
