"""Keep the trials of an unfinished run, and take them up again."""

import hashlib
from pathlib import Path

import numpy as np

from gnss.analyses.montecarlo.study import MonteCarloStudy
from gnss.datasets import Target
from gnss.inputs.cache import cache_folder
from gnss.inputs.notes import Notes
from outputs.errors import OutputError
from outputs.netcdf import read_netcdf
from reliability.montecarlo.ledger import Ledger, Page


def checkpoint_path(study: MonteCarloStudy, notes: Notes, output: Target) -> Path:
    """Named after the study and its files, so that a changed study starts afresh and overwrites nothing."""
    key = hashlib.sha256("".join([study.to_toml(), *notes.inputs.values()]).encode()).hexdigest()[
        :10
    ]
    base = cache_folder() / "trials" if output is None else Path(output)
    return base.with_name(f"{base.stem}.partial-{key}.nc")


def resume(path: Path, ledger: Ledger, notes: Notes) -> None:
    """Put the kept trials in the ledger, if the model still gives them."""
    try:
        kept = read_netcdf(path)
    except OutputError as error:
        notes.warn(f"{path}: {error}; starting afresh")
        return
    failed = kept["failed"].values
    experiment = ledger.experiment
    outputs = dict(zip(kept["output"].values, kept["outputs"].values, strict=True))
    if (returned := np.flatnonzero(kept["reason_index"].values == 0)).size:
        again = experiment.run(range(returned[-1], returned[-1] + 1)).outputs
        if again.keys() != outputs.keys() or not all(
            np.allclose(again[k], outputs[k][returned[-1]], 1e-9, 0) for k in again
        ):
            notes.warn(
                f"the model no longer gives the trials kept in {path}, so the run starts afresh"
            )
            return
        ledger.names = dict.fromkeys(outputs)
    probabilities = experiment.sampler.probabilities(range(len(failed)))
    inputs = kept["inputs"].values if "inputs" in kept else probabilities
    ledger.reasons = {reason: index for index, reason in enumerate(kept["reason"].values)}
    ledger.pages.append(
        Page(inputs, outputs, kept["reason_index"].values, failed, probabilities[:, failed])
    )
    notes.warn(f"resumed after the {len(failed):,} trials kept in {path.name}")
