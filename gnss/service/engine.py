"""Run a study, or compare orbit sources."""

import os
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr

from almanacs.timescales import format_utc
from gnss.datasets import Target, deliver
from gnss.errors import InputError, blaming
from gnss.inputs.record import Record
from gnss.inputs.settings import StudySource, load
from gnss.inputs.values import repeated
from gnss.service.blocks import compute
from gnss.service.comparison import join_results
from gnss.service.plan import Plan, plan_studies
from gnss.service.result import build_result
from gnss.service.study import Study
from gnss.service.variables import Totals
from gnss.workers import Progress, ordered_map
from outputs.summaries.service import UNIFORM_CAVEAT
from reliability.kernel.monotone import Tolerance


def run(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Availability and continuity, summed over satellite failure states.

    `study` is a TOML file, an earlier result, a mapping or a `Study`; `settings` are its keys, and override it.
    `output` and `report` name a netCDF file and an HTML page to write. `progress` is called with the work done
    and the work in all. Bad input raises `InputError`.
    """
    with blaming():
        given, record = load(Study, study, settings)
        if len(given.compare) == 1:
            raise InputError("a comparison needs at least two orbit sources")
        plans = plan_studies(given, record)
        record.check_outputs(output, report)
        results = [_compute(plans, index, workers, scheduler, progress) for index in range(len(plans))]
        result = join_results(plans, results) if given.compare else results[0]
        _warn_if_loose(result, record)
        result.attrs = _attributes(given, plans, record)
        return deliver(result, output, report)


def compare(sources: Iterable[str | os.PathLike[str]], study: StudySource = None, **settings: Any) -> xr.Dataset:
    """Run one study for each orbit source, along the `almanac` dimension. It takes the arguments of `run`.

    Each source has its own day unless `start` is given. Any `orbits` are joined to every source.
    """
    if len(sources := repeated(sources)) < 2:
        raise InputError("a comparison needs at least two orbit sources")
    return run(study, **settings, compare=sources)


def _compute(
    plans: list[Plan], index: int, workers: int | None, scheduler: str | None, progress: Progress | None
) -> xr.Dataset:
    plan = plans[index]
    totals, epochs = Totals(plan.sizes), range(plan.sizes["time"])
    work = plan.sizes["place"] * len(epochs)
    done = index * work
    with closing(ordered_map(compute, plan.job, plan.blocks(), workers, scheduler)) as results:
        for block, pieces in results:
            totals.add(block, pieces)
            done += (block.places.stop - block.places.start) * len(epochs[block.epochs])
            if progress:
                progress(done, work * len(plans))
    return build_result(plan, totals.finish(plan.study.availability, plan.job.criteria.requirement.continuity_risk))


def _warn_if_loose(result: xr.Dataset, record: Record) -> None:
    tolerance = Tolerance()
    for name, bound in (("unavailability", "truncation_bound"), ("continuity_risk", "continuity_bound")):
        bounds = result[bound].values
        if (bounds > np.fmax(tolerance.absolute, tolerance.relative * result[name].values)).any():
            record.warn(
                f"the search over failure states reached its limit, so {name} may be overstated by up to "
                f"{bounds.max():.1e}; see {bound}"
            )
    if result["truncation_bound"].values.any():
        record.assume("Very improbable failure states were not visited; they count against the service.")


def _attributes(given: Study, plans: list[Plan], record: Record) -> dict[str, Any]:
    fleet, requirement = plans[0].fleet, plans[0].job.criteria.requirement
    starts = " and ".join(dict.fromkeys(format_utc(plan.fleet.times_s[0]) for plan in plans))
    record.assume(f"{len(fleet.times_s)} epochs, {given.interval:g} s apart, from {starts}.")
    record.assume(UNIFORM_CAVEAT)
    if given.compare:
        pinned = given.changed(compare=tuple(plan.fleet.specs[0] for plan in plans), orbits=fleet.specs[1:])
    else:
        pinned = given.changed(orbits=fleet.specs)
    return record.attributes(Study.KIND, f"{requirement.title} availability and continuity", pinned.to_toml()) | {
        "requirement": given.requirement,
        "required_availability": given.availability,
        "required_continuity_risk": requirement.continuity_risk,
        "horizontal_limit_m": requirement.horizontal_m,
        "window_s": requirement.window_s,
        "interval_s": given.interval,
        "unhealthy_satellites": " ".join(dict.fromkeys(name for plan in plans for name in plan.fleet.unhealthy)),
    }
