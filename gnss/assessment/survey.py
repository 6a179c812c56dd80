"""Try every operation at every site. Sites that share a service are tried together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gnss.assessment.findings import SBAS_OPERATIONS, Finding, of_site
from gnss.assessment.trials import Figures, Trials
from gnss.service.prediction import PredictedSbas, predicted
from gnss.workers import Progress
from sites.points import Site

Findings = dict[str, list[Finding]]  # by operation, and then in the order of the sites
MANY_SITES = 300
FIRST_PASS_STEP = 5  # epochs
_CLOSE_CALL = 4.0  # a loss within this factor of the one allowed


def try_all(
    trials: Trials,
    sites: Sequence[Site],
    services: Sequence[PredictedSbas | None],
    operations: Sequence[str],
) -> Findings:
    """With very many sites, only every fifth epoch is tried at first, and close calls are then tried in full."""
    findings = {
        name: [
            Finding(site, name, trials, service if name in SBAS_OPERATIONS else None)
            for site, service in zip(sites, services, strict=True)
        ]
        for name in operations
    }
    if len(sites) <= MANY_SITES:
        _fill(trials, findings, range(len(sites)), (0.0, 1.0))
        return findings
    skies = {
        name: sky.at(np.arange(0, len(sky.times_s), FIRST_PASS_STEP))
        for name, sky in trials.skies.items()
    }
    _fill(replace(trials, skies=skies), findings, range(len(sites)), (0.0, 0.8))
    families = _families(operations)
    for number, family in enumerate(families):
        close = [
            at for at in range(len(sites)) if any(_is_close(findings[name][at]) for name in family)
        ]
        span = 0.8 + 0.2 * number / len(families), 0.8 + 0.2 * (number + 1) / len(families)
        _fill(trials, {name: findings[name] for name in family}, close, span)
    return findings


def _families(operations: Sequence[str]) -> list[list[str]]:
    """Those that one trial serves."""
    sbas = [name for name in operations if name in SBAS_OPERATIONS]
    return [[name] for name in operations if name not in sbas] + ([sbas] if sbas else [])


def _is_close(finding: Finding) -> bool:
    if finding.figures is None:
        return False
    share = finding.figures.unavailability / max(1 - finding.trials.availability, 1e-12)
    return bool(((share > 1 / _CLOSE_CALL) & (share < _CLOSE_CALL)).any())


def _batches(findings: Findings, chosen: Sequence[int]) -> Iterator[tuple[list[str], list[int]]]:
    """The operations and the sites of each trial."""
    for family in _families(list(findings)):
        by_service = defaultdict(list)
        for at in chosen:
            by_service[findings[family[0]][at].service].append(at)
        yield from ((family, own) for service, own in by_service.items() if service)


def _fill(
    trials: Trials, findings: Findings, chosen: Sequence[int], span: tuple[float, float]
) -> None:
    """Give these sites' findings their figures. Progress runs over this span of the whole."""
    batches = list(_batches(findings, chosen))
    edges = np.interp(
        np.cumsum([0, *(len(own) for _, own in batches)]),
        [0, max(sum(len(own) for _, own in batches), 1)],
        span,
    )
    for (family, own), first, last in zip(batches, edges, edges[1:], strict=False):
        progress = trials.running.progress and partial(
            _report, trials.running.progress, first, last
        )
        within = replace(trials, running=trials.running._replace(progress=progress))
        for name, figures in zip(
            family, _try(within, family, [findings[family[0]][at] for at in own]), strict=True
        ):
            for place, at in enumerate(own):
                findings[name][at].figures = of_site(figures, place)


def _report(progress: Progress, first: float, last: float, done: int, total: int) -> None:
    progress(round(10_000 * (first + (last - first) * done / total)), 10_000)


def _try(trials: Trials, family: list[str], findings: list[Finding]) -> list[Figures]:
    sites = [finding.site for finding in findings]
    if sbas := findings[0].sbas:
        return trials.sbas(sites, family, partial(predicted, sbas.profile), sbas.level_factors)
    return [trials.lnav(sites) if family == ["lnav"] else trials.gbas(sites)]
