"""Run a Monte Carlo study to its fixed count or its decision, and replay single trials."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from time import monotonic
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gnss.analyses.montecarlo.causes import FurtherTrials
from gnss.analyses.montecarlo.checkpoints import checkpoint_path, resume
from gnss.analyses.montecarlo.loading import form_experiment
from gnss.analyses.montecarlo.result import build_result
from gnss.analyses.montecarlo.study import MAX_TRIALS, MonteCarloStudy
from gnss.datasets import MAX_RESULT_BYTES, Target, deliver
from gnss.errors import InputError, blaming, unknown
from gnss.inputs.descriptions import documented
from gnss.inputs.notes import Notes
from gnss.inputs.settings import StudySource, load
from gnss.keywords import MonteCarloKeywords
from gnss.workers import Progress, Running, WorkerLostError, ordered_map
from outputs.errors import OutputError
from outputs.netcdf import write_netcdf
from reliability.montecarlo.ledger import Ledger, Page
from reliability.montecarlo.stopping import report_rule, sequence_rule
from reliability.montecarlo.trials import Experiment

_BATCH_S = 0.1
_LARGEST_BATCH = 32_768
_CHECKPOINT_S = 10.0


@documented(MonteCarloStudy)
def mc_run(
    study: StudySource = None,
    *,
    output: Target = None,
    report: Target = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Unpack[MonteCarloKeywords],
) -> xr.Dataset:
    """Evaluate a model over its uncertain parameters. This imports and runs the code that the study names.

    An interrupted run keeps its trials beside `output`, or in the cache, and the same call takes them up again.
    """
    with blaming():
        asked, notes = load(MonteCarloStudy, study, settings)
        experiment, asked = form_experiment(asked, notes)
        notes.check_outputs(output, report)
        _describe(asked, notes)
        run = _Run(asked, Ledger(experiment), notes, checkpoint_path(asked, notes, output))
        try:
            running = Running(
                1 if workers is None and not scheduler else workers, scheduler, progress
            )
            run.to_the_end(*running)
            result = deliver(run.result(running), output, report)
        except (WorkerLostError, OutputError) as error:
            if not run.ledger.pages:
                raise
            run.keep()
            raise InputError(
                f"{error}; the trials so far are kept in {run.path}; run it again to resume"
            ) from None
        except KeyboardInterrupt:
            if not run.ledger.pages:
                raise
            run.keep()
            raise KeyboardInterrupt(
                f"the trials so far are kept in {run.path}; run it again to resume"
            ) from None
        run.path.unlink(missing_ok=True)
        return result


@documented(MonteCarloStudy)
def mc_replay(
    study: StudySource, trial: int, **settings: Unpack[MonteCarloKeywords]
) -> dict[str, Any]:
    """One trial again: its `inputs`, `outputs` and the criteria it was `outside`. The model's errors pass through."""
    with blaming():
        if not 0 <= trial < MAX_TRIALS:
            raise InputError(f"trial {trial} is outside 0 to {MAX_TRIALS - 1}")
        experiment, _ = form_experiment(*load(MonteCarloStudy, study, settings))
        batch = experiment.run(range(trial, trial + 1), catching=False)
    return {
        "trial": trial,
        "failed": bool(Ledger(experiment).page(batch).failed[0]),
        "outside": [
            name for name, outside in experiment.outside(batch.outputs).items() if outside[0]
        ],
        "inputs": dict(zip(experiment.names, batch.inputs[:, 0].tolist(), strict=True)),
        "outputs": {name: float(values[0]) for name, values in batch.outputs.items()},
    }


def _describe(study: MonteCarloStudy, notes: Notes) -> None:
    notes.assume(
        f"Trials are independent, from seed {study.seed}. One that raises or returns NaN counts as a failure. "
        "The verdict is about the model, and is only as good as it is."
    )
    if study.correlations:
        notes.assume(
            "Correlations are those of a Gaussian copula: exact for normal parameters, near for others."
        )
    if study.trials:
        notes.idle(study, ["rule"], "the number of trials is fixed")
        notes.assume(
            f"Limits are exact binomial ones, each one-sided at {study.alpha:g}, for a count fixed in advance."
        )
    elif study.rule == "sequence":
        notes.assume(
            f"Limits are a confidence sequence, each one-sided at {study.alpha:g} however often it looks."
        )
    else:
        notes.warn(
            "the report's rule does not keep its confidence level, as it looks after every trial: at alpha 0.05 it "
            "accepts a system exactly at a required 0.01 in 23% of runs within 10,000 trials"
        )


class _Run:
    def __init__(self, study: MonteCarloStudy, ledger: Ledger, notes: Notes, path: Path) -> None:
        self.study = study
        self.ledger = ledger
        self.notes = notes
        self.path = path
        self._trials = self._failures = 0
        self._size = 64 if study.vectorised else 1  # of the next batch; no result depends on it

    def to_the_end(
        self, workers: int | None, scheduler: str | None, progress: Progress | None
    ) -> None:
        self._check_size()
        if self.path.exists():
            resume(self.path, self.ledger, self.notes)
        if self.ledger.pages and self._add(self.ledger.pages.pop()):
            return
        due = monotonic() + _CHECKPOINT_S
        batches = ordered_map(
            Experiment.run,
            self.ledger.experiment,
            self._ranges(),
            workers,
            scheduler,
            processes=True,
        )
        with closing(batches):
            for batch in batches:
                is_over = self._add(self.ledger.page(batch))
                self._check_size()
                if progress:
                    progress(self._trials, self._trials if is_over else self.study.most_trials)
                if is_over:
                    return
                ideal = int(len(batch.trials) * _BATCH_S / max(batch.seconds, 1e-6))
                self._size = max(
                    min(ideal, 8 * len(batch.trials), _LARGEST_BATCH),
                    1024 * self.study.vectorised,
                    1,
                )
                if (started := monotonic()) > due:
                    self.keep()
                    due = monotonic() + max(_CHECKPOINT_S, 20 * (monotonic() - started))

    def _ranges(self) -> Iterator[range]:
        first = self._trials
        while first < self.study.most_trials:
            yield (trials := range(first, min(first + self._size, self.study.most_trials)))
            first = trials.stop

    def _add(self, page: Page) -> bool:
        """Keep the page up to the first trial that decides. Returns whether the run is over."""
        study = self.study
        decided = False
        if study.trials is None and study.require is not None:
            rule = sequence_rule if study.rule == "sequence" else report_rule
            failures = self._failures + np.cumsum(page.failed, dtype=float)
            decisions = rule(
                failures,
                np.arange(len(failures), dtype=float) + (self._trials + 1),
                study.require,
                study.alpha,
            )
            if decided := bool(decisions.any()):
                page = page.first(int(np.flatnonzero(decisions)[0]) + 1)
        self.ledger.pages.append(page)
        self._trials = self._trials + len(page.failed)
        self._failures = self._failures + int(page.failed.sum())
        return decided or self._trials >= study.most_trials

    def _check_size(self) -> None:
        names = self.ledger.names or self.study.criteria
        if (
            size := 8 * self.study.most_trials * (len(self.study.parameters) + len(names) + 1)
        ) > MAX_RESULT_BYTES:
            raise InputError(
                f"{self.study.most_trials:,} trials would take {size / 1e9:.1f} GB, more than the limit of "
                f"{MAX_RESULT_BYTES / 1e9:g} GB; run fewer"
            )
        for name in self.study.scatter or ():
            if self.ledger.names and name not in self.ledger.names:
                raise unknown("output in scatter", name, self.ledger.names)

    def keep(self) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_netcdf(build_result(self.ledger, self.study, self.notes, None), self.path)
        except (OSError, ValueError) as error:
            self.notes.warn(f"the trials cannot be kept for resuming: {error}")

    def result(self, running: Running) -> xr.Dataset:
        if faults := sum(np.count_nonzero(page.faults) for page in self.ledger.pages):
            self.notes.warn(
                f"{faults:,} of {self._trials:,} trials raised or gave NaN and count as failures; "
                f"the first: {list(self.ledger.reasons)[1]}"
            )
        batch = _LARGEST_BATCH if self.study.vectorised else max(self._size, 16)
        further = FurtherTrials(self.study, self.ledger.experiment, running, batch).variables(
            self.notes
        )
        return build_result(self.ledger, self.study, self.notes, further)
