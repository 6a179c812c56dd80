"""Random numbers that depend on the seed and the trial's number alone, however trials are shared out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reliability.arrays import Floats
from reliability.errors import ModelError

_PARAMETERS, _NOISE, _OWN = range(3)  # families of streams
_SMALLEST = 2.0**-54
Size = int | tuple[int, ...] | None


def _uniform(seed: int, key: tuple[int, int], trials: range, each: int = 1) -> Floats:
    """Stream `key` holds `each` numbers for every trial in turn; skip to those of these trials."""
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key))
    bits.advance(trials.start * each)
    return np.maximum(np.random.Generator(bits).random(len(trials) * each), _SMALLEST)


def own_generator(seed: int, trial: int) -> np.random.Generator:
    """The random stream of one trial of a model that is not vectorised."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_OWN, trial)))


def _shape(size: Size, *parameters: ArrayLike) -> Size:
    """As NumPy has it: a draw for each element of the parameters, which must fit any size that is given."""
    shape = np.broadcast_shapes(*(np.shape(parameter) for parameter in parameters))
    if size is None:
        return None if shape in ((), (1,)) else shape
    wanted = tuple(map(int, np.atleast_1d(size)))
    if np.broadcast_shapes(shape, wanted) != wanted:
        raise ModelError(
            f"the model asked for noise of size {wanted} with parameters of shape {shape}"
        )
    return wanted


class Streams:
    """Noise for a vectorised model. Each call gives every trial the next numbers of its own stream.

    The first axis runs over the trials; `size` may be left out, or start with their number.
    """

    def __init__(self, seed: int, trials: range) -> None:
        self._seed = seed
        self._trials = trials
        self._calls = 0

    def random(self, size: Size = None) -> Floats:
        shape = (len(self._trials),) if size is None else tuple(map(int, np.atleast_1d(size)))
        if shape[:1] != (len(self._trials),):
            raise ModelError(
                f"the model asked for noise of shape {shape}, whose first axis is not the number of trials, "
                f"{len(self._trials)}; trials would share their draws, so give size=(trials, ...)"
            )
        self._calls += 1
        return _uniform(self._seed, (_NOISE, self._calls), self._trials, prod(shape[1:])).reshape(
            shape
        )

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, size: Size = None) -> Floats:
        return np.asarray(
            np.add(low, np.subtract(high, low) * self.random(_shape(size, low, high)))
        )

    def standard_normal(self, size: Size = None) -> Floats:
        return np.asarray(ndtri(self.random(size)))

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        return np.asarray(
            np.add(loc, np.multiply(scale, self.standard_normal(_shape(size, loc, scale))))
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise ModelError(
            f"a vectorised model's noise has random, uniform, normal and standard_normal, not {name}"
        )


@dataclass(frozen=True)
class Normal:
    mean: float
    sigma: float

    def ppf(self, probability: Floats) -> Floats:
        return np.asarray(self.mean + self.sigma * ndtri(probability))


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def ppf(self, probability: Floats) -> Floats:
        return self.low + (self.high - self.low) * probability


@dataclass(frozen=True)
class Sampler:
    """Correlations join the parameters through a Gaussian copula, so each keeps its own distribution."""

    quantiles: Sequence[Callable[[Floats], Floats]]
    factor: Floats  # lower Cholesky factor of the correlation matrix
    seed: int

    def probabilities(self, trials: range) -> Floats:
        """Where each value lies in its own distribution, by parameter and trial."""
        rows = [
            _uniform(self.seed, (_PARAMETERS, index), trials)
            for index in range(len(self.quantiles))
        ]
        is_joined = (np.count_nonzero(self.factor, axis=0) > 1) | (
            np.count_nonzero(self.factor, axis=1) > 1
        )
        scores = {index: ndtri(rows[index]) for index in np.flatnonzero(is_joined)}
        for index in scores:
            if len(sources := np.flatnonzero(self.factor[index])) > 1:
                mixed = ndtr(sum(self.factor[index, source] * scores[source] for source in sources))
                rows[index] = np.clip(mixed, _SMALLEST, 1 - 2 * _SMALLEST)
        return np.reshape(rows, (len(rows), len(trials)))

    def values(self, probabilities: Floats) -> Floats:
        values = np.empty_like(probabilities)
        for row, quantile in enumerate(self.quantiles):
            values[row] = quantile(probabilities[row])
        return values


def correlation_factor(matrix: Floats) -> Floats:
    """The lower Cholesky factor of a correlation matrix."""
    try:
        return np.asarray(np.linalg.cholesky(matrix), float)
    except np.linalg.LinAlgError:
        raise ModelError(
            f"the correlation matrix is not positive definite (its least eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}), so no parameters can have these correlations together"
        ) from None
