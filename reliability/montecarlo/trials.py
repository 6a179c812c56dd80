"""Run a user's model for a range of trials, keeping the reason of each that goes wrong."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from reliability.arrays import Bools, Floats
from reliability.errors import ModelError
from reliability.montecarlo.sampling import Sampler, Streams, own_generator

Model = Callable[[dict[str, Any], Any], Mapping[str, Any]]
_LONGEST_REASON = 200


@dataclass
class Batch:
    trials: range
    probabilities: Floats  # by parameter and trial
    inputs: Floats
    outputs: dict[str, Floats] = field(default_factory=dict)  # NaN where the model raised
    raised: dict[int, str] = field(default_factory=dict)  # by place in the batch
    seconds: float = 0.0


@dataclass(frozen=True)
class Experiment:
    model: Model
    vectorised: bool
    names: tuple[str, ...]
    sampler: Sampler
    constants: dict[str, Any]
    criteria: dict[str, tuple[float, float]]  # lower and upper limits, by output

    def run(self, trials: range, catching: bool = True) -> Batch:
        started = perf_counter()
        probabilities = self.sampler.probabilities(trials)
        batch = Batch(trials, probabilities, self.sampler.values(probabilities))
        if self.vectorised:
            self._attempt(batch, range(len(trials)), catching)
        else:
            for place in range(len(trials)):
                self._attempt(batch, range(place, place + 1), catching)
        batch.seconds = perf_counter() - started
        return batch

    def _attempt(self, batch: Batch, places: range, catching: bool) -> None:
        """A vectorised call that raises is halved until the trials that raise stand alone."""
        try:
            returned = self._call(batch, places)
        except ModelError:
            raise
        except (Exception, SystemExit) as error:
            if not catching:
                raise
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_REASON]
        else:
            self._keep(returned, batch, places)
            return
        if len(places) == 1:
            batch.raised[places[0]] = reason
            return
        before = len(batch.raised)
        for half in (places[: len(places) // 2], places[len(places) // 2 :]):
            self._attempt(batch, half, catching)
        if len(batch.raised) == before:
            raise ModelError(
                f"the model raised for {len(places)} trials together but for none of them apart, so its arrays do "
                f"not keep trials along their first axis ({reason}); mend it, or set vectorised = false"
            )

    def _call(self, batch: Batch, places: range) -> Any:
        trials = batch.trials[places.start : places.stop]
        values = batch.inputs[:, places.start : places.stop]
        if self.vectorised:
            given = dict(zip(self.names, values.copy(), strict=True))
            noise = Streams(self.sampler.seed, trials)
            return self.model(self.constants | given, noise)
        given = dict(zip(self.names, values[:, 0].tolist(), strict=True))
        return self.model(self.constants | given, own_generator(self.sampler.seed, trials[0]))

    def _keep(self, returned: Any, batch: Batch, places: range) -> None:
        if not isinstance(returned, Mapping):
            raise ModelError(
                f"the model returned {type(returned).__name__}, not a dict of named outputs"
            )
        check_names(returned, self.criteria, batch.outputs)
        for name, value in returned.items():
            if name not in batch.outputs:
                batch.outputs[name] = np.full(len(batch.trials), np.nan)
            try:
                if np.iscomplexobj(value):  # as from the root of a negative number
                    value = np.where(np.imag(value) == 0, np.real(value), np.nan)
                values = np.asarray(value, float)
            except (TypeError, ValueError):
                raise ModelError(
                    f"the model's output {name} is not a number but {str(value)[:40]!r}"
                ) from None
            if values.shape != (len(places),) and (self.vectorised or values.shape):
                raise ModelError(
                    f"the model's output {name} has shape {values.shape}, not one number for each trial"
                )
            batch.outputs[name][places.start : places.stop] = values

    def outside(self, outputs: Mapping[str, Floats]) -> dict[str, Bools]:
        return {
            name: (outputs[name] < low) | (outputs[name] > high)
            for name, (low, high) in self.criteria.items()
        }


def check_names(
    returned: Mapping[str, Any], criteria: Mapping[str, Any], earlier: Mapping[str, Any]
) -> None:
    """Refuse outputs that lack a criterion's, or differ from an earlier trial's."""
    if not all(isinstance(name, str) for name in returned) or criteria.keys() - returned.keys():
        raise ModelError(
            f"the model returned {', '.join(map(str, returned)) or 'nothing'}, but the criteria need "
            f"{', '.join(criteria)}"
        )
    if earlier and earlier.keys() != returned.keys():
        raise ModelError(
            f"the model returned {', '.join(earlier)} in one trial and {', '.join(returned)} in another"
        )
