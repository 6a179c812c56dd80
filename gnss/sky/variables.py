"""How the values that a study computes, block by block, become the arrays of its result.

A variable declares its dimensions and how it is reduced over time. The blocks are added up in a fixed order.
"""

from collections import defaultdict
from enum import Enum, auto
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


class Over(Enum):
    """How a variable without a time dimension comes from its values at each epoch."""

    MEAN = auto()
    SUM = auto()
    MAX = auto()  # of those that are not NaN
    MEDIAN = auto()  # NaN counts as infinite, and an infinite median is given as NaN


class Variable(NamedTuple):
    dims: tuple[str, ...]  # before those of the place
    long_name: str  # empty for one that only serves to compute others
    units: str = "1"
    dtype: str = "f8"
    over: Over = Over.MEAN
    flags: tuple[str, ...] = ()  # what its values from 0 stand for


class Piece(NamedTuple):
    """Some of a variable. The last axis runs over a sight's receivers and epochs, the others over its open dims."""

    name: str
    case: dict[str, int]  # where it lies along the dimensions that are fixed
    values: NDArray[Any]


def reduced(piece: Piece, variable: Variable, receivers: int) -> Piece:
    """With the last axis split into receiver and epoch, and the epochs gathered unless time is kept."""
    values = piece.values.reshape(
        *piece.values.shape[:-1], receivers, piece.values.shape[-1] // receivers
    )
    if "time" in variable.dims or variable.over is Over.MEDIAN:
        return piece._replace(values=values)
    if variable.over is Over.MAX:
        return piece._replace(values=np.fmax.reduce(values, -1))
    return piece._replace(values=values.sum(-1))


def result_bytes(variables: dict[str, Variable], sizes: dict[str, int]) -> int:
    """The memory that these variables take."""
    return sum(
        np.dtype(variable.dtype).itemsize * prod(sizes[dim] for dim in (*variable.dims, "place"))
        for variable in variables.values()
        if variable.long_name
    )


class Totals:
    """Blocks are added in a fixed order, so the sums are the same however the work was shared."""

    def __init__(self, variables: dict[str, Variable], sizes: dict[str, int]) -> None:
        self._variables = variables
        self._sizes = sizes
        self._arrays: Arrays = {}
        # For a median, until its places' last epoch.
        self._waiting: dict[Any, list[NDArray[Any]]] = defaultdict(list)

    def add(self, places: slice, epochs: slice, piece: Piece) -> None:
        variable = self._variables[piece.name]
        if piece.name not in self._arrays:
            shape = [self._sizes[dim] for dim in (*variable.dims, "place")]
            self._arrays[piece.name] = np.full(
                shape, np.nan if variable.over is Over.MAX else 0, variable.dtype
            )
        where: dict[str, Any] = {**piece.case, "time": epochs}
        index = [where.get(dim, slice(None)) for dim in variable.dims]
        target = self._arrays[piece.name][*index, places]
        if "time" in variable.dims:
            open_dims = [dim for dim in variable.dims if dim not in piece.case]
            np.moveaxis(target, open_dims.index("time"), -1)[...] = piece.values
        elif variable.over is Over.MAX:
            np.fmax(target, piece.values, out=target)
        elif variable.over is Over.MEDIAN:
            key = piece.name, *piece.case.items()
            self._waiting[key].append(piece.values)
            if epochs.stop == self._sizes["time"]:
                values = np.concatenate(self._waiting.pop(key), axis=-1)
                median = np.median(np.where(np.isnan(values), np.inf, values), axis=-1)
                target[...] = np.where(np.isinf(median), np.nan, median)
        else:
            target += piece.values

    def finish(self) -> Arrays:
        for name, values in self._arrays.items():
            if "time" not in self._variables[name].dims and self._variables[name].over is Over.MEAN:
                values /= self._sizes["time"]
        return self._arrays
