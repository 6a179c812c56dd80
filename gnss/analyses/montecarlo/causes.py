"""Further trials that show where failures come from: each uncertainty alone, and those that are fixed but unknown."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from gnss.analyses.montecarlo.study import MonteCarloStudy
from gnss.datasets import labels, variable
from gnss.inputs.notes import Notes
from gnss.workers import Running, ordered_map
from reliability.arrays import Ints
from reliability.montecarlo.blocks import Alone, Blocked, Nested, failed_trials
from reliability.montecarlo.intervals import exact_limits
from reliability.montecarlo.trials import Experiment


@dataclass(frozen=True)
class FurtherTrials:
    study: MonteCarloStudy
    experiment: Experiment
    running: Running
    batch: int  # trials in a task; no result depends on it

    def variables(self, notes: Notes) -> dict[str, xr.Variable]:
        """Of those that the study asks for."""
        study = self.study
        if not study.fixed:
            notes.idle(study, ["draws", "trials_per_draw"], "no parameter is fixed but unknown")
        return (self._alone(study.alone, notes) if study.alone else {}) | (
            self._nested(notes) if study.fixed else {}
        )

    def _failures(self, sampler: Blocked, blocks: int) -> Ints:
        """In each block."""
        total = blocks * sampler.each
        firsts = range(0, total, self.batch)
        tasks = (range(first, min(first + self.batch, total)) for first in firsts)
        experiment = replace(self.experiment, sampler=sampler)
        workers, scheduler, progress = self.running
        failures = np.zeros(blocks, np.int64)
        with closing(
            ordered_map(failed_trials, experiment, tasks, workers, scheduler, processes=True)
        ) as batches:
            for first, failed in zip(firsts, batches, strict=True):
                np.add.at(failures, failed // sampler.each, 1)
                if progress:
                    progress(min(first + self.batch, total), total)
        return failures

    def _alone(self, each: int, notes: Notes) -> dict[str, xr.Variable]:
        plain = self.experiment.sampler
        failures = self._failures(
            Alone(plain.quantiles, plain.factor, plain.seed, each), len(plain.quantiles) + 1
        )
        lower, upper = exact_limits(failures[:-1], each, self.study.alpha)
        notes.assume(
            "A parameter is tried alone with the others at their medians, and with the model's own noise left on. That "
            "misses the failures which take two uncertainties together."
        )
        return {
            "alone_trials": variable((), np.int32(each), "trials with each parameter alone"),
            "alone_estimate": variable(
                "parameter", failures[:-1] / each, "failure probability with it alone varied"
            ),
            "alone_lower": variable("parameter", lower, "lower limit of that probability"),
            "alone_upper": variable("parameter", upper, "upper limit of that probability"),
            "nominal_estimate": variable(
                (), failures[-1] / each, "failure probability with no parameter varied"
            ),
        }

    def _nested(self, notes: Notes) -> dict[str, xr.Variable]:
        study = self.study
        plain = self.experiment.sampler
        fixed = [self.experiment.names.index(name) for name in study.fixed]
        each = study.each_draw
        failures = self._failures(
            Nested(plain.quantiles, plain.factor, plain.seed, each, fixed), study.draws
        )
        values = plain.values(plain.probabilities(range(study.draws)))[fixed]
        notes.assume(
            f"These parameters are the same on every flight, but their values are not known: {', '.join(study.fixed)}. "
            f"They are drawn {study.draws:,} times, with {each:,} trials for each draw."
        )
        found = {
            "fixed_name": labels("fixed", study.fixed, "parameter that is fixed but unknown"),
            "draw_inputs": variable(
                ("fixed", "draw"), values, "its value in this draw, in the model's units"
            ),
            "draw_trials": variable((), np.int32(each), "trials for each draw"),
            "draw_estimate": variable(
                "draw", failures / each, "estimated failure probability with these values"
            ),
        }
        if study.require is None:
            return found
        unproven = np.count_nonzero(exact_limits(failures, each, study.alpha)[1] > study.require)
        return found | {
            "share_missing": variable(
                (),
                np.mean(failures / each > study.require),
                "share of draws whose estimate misses the requirement",
            ),
            "share_missing_upper": variable(
                (),
                exact_limits(unproven, study.draws, study.alpha)[1],
                "upper limit of the share of draws that are not shown to meet it",
            ),
        }
