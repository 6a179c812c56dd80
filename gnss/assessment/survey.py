"""Try every operation at every site. Sites that share a service are tried together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gnss.assessment.findings import FIRST_PASS_STEP, SBAS_OPERATIONS, Finding, of_site
from gnss.assessment.gbas import station_at
from gnss.assessment.trials import Figures, Trials
from gnss.service.prediction import PredictedSbas
from gnss.workers import Progress
from reliability.verdicts import verdicts
from sites.points import Site

Findings = dict[str, list[Finding]]  # by operation, and then in the order of the sites
MANY_SITES = 300
_WHOLE = 10_000  # parts of the progress bar
_CLOSE_CALL = 3.0  # a loss within this factor of the one allowed


def try_all(
    trials: Trials,
    sites: Sequence[Site],
    services: Sequence[PredictedSbas | None],
    operations: Sequence[str],
    threat: str | None,
) -> Findings:
    """GBAS, and everything else if there are many sites, is first tried at one epoch in five.

    The close calls among those are then tried at every epoch.
    """
    findings = {
        name: [
            Finding(
                site,
                name,
                trials,
                service if name in SBAS_OPERATIONS else None,
                station_at(site, threat) if name == "gast-c" else None,
            )
            for site, service in zip(sites, services, strict=True)
        ]
        for name in operations
    }
    families = _families(operations)
    for number, family in enumerate(families):
        first, middle, last = (number + np.array([0, 0.7, 1])) / len(families)
        own = [findings[name] for name in family]
        chosen = list(range(len(sites)))
        if family == ["gast-c"] or len(sites) > MANY_SITES:
            _fill(trials.thinned(FIRST_PASS_STEP), own, chosen, (first, middle))
            chosen = [at for at in chosen if any(_is_close(by_site[at]) for by_site in own)]
            first = middle
        _fill(trials, own, chosen, (first, last))
    if trials.running.progress:
        trials.running.progress(_WHOLE, _WHOLE)
    return findings


def _families(operations: Sequence[str]) -> list[list[str]]:
    """Those that one trial serves."""
    sbas = [name for name in operations if name in SBAS_OPERATIONS]
    return [[name] for name in operations if name not in sbas] + ([sbas] if sbas else [])


def _is_close(finding: Finding) -> bool:
    if finding.figures is None:
        return False
    if finding.station:  # screening is dear, so it is repeated only where the verdict could change
        allowed = 1 - finding.trials.availability
        strict, lenient = (
            verdicts(finding.trials.passes("gast-c", finding.figures, 1 - allowed * factor))
            for factor in (1 / _CLOSE_CALL, _CLOSE_CALL)
        )
        return bool(strict != lenient)
    share = finding.figures.unavailability / max(1 - finding.trials.availability, 1e-12)
    return bool(((share > 1 / _CLOSE_CALL) & (share < _CLOSE_CALL)).any())


def _fill(
    trials: Trials, family: list[list[Finding]], chosen: list[int], span: tuple[float, float]
) -> None:
    """Give these sites' findings their figures. Progress runs over this span of the whole."""
    batches = defaultdict(list)
    for at in chosen:
        if (finding := family[0][at]).service:
            batches[finding.service, finding.station].append(at)
    done = np.cumsum([0, *map(len, batches.values())])
    edges = np.interp(done, [0, max(done[-1], 1)], span)
    for own, first, last in zip(batches.values(), edges, edges[1:], strict=False):
        progress = trials.running.progress and partial(
            _report, trials.running.progress, first, last
        )
        within = replace(trials, running=trials.running._replace(progress=progress))
        found = try_at(
            within, [by_site[own[0]] for by_site in family], [family[0][at].site for at in own]
        )
        for by_site, figures in zip(family, found, strict=True):
            for place, at in enumerate(own):
                by_site[at].figures = of_site(figures, place)


def _report(progress: Progress, first: float, last: float, done: int, total: int) -> None:
    progress(min(round(_WHOLE * (first + (last - first) * done / total)), _WHOLE - 1), _WHOLE)


def try_at(trials: Trials, like: list[Finding], sites: list[Site]) -> list[Figures]:
    """The figures at these sites for the operations of these findings, with their service."""
    if sbas := like[0].sbas:
        operations = [finding.operation for finding in like]
        return trials.sbas(
            sites, operations, partial(trials.predicted, sbas.profile), sbas.level_factors
        )
    return [trials.gbas(sites, like[0].station) if like[0].station else trials.lnav(sites)]
