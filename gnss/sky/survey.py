"""The one loop: cut the work into blocks, show each to a judge, and gather its values into a dataset."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gnss.datasets import MAX_RESULT_BYTES, assemble, labels, ordered, time_coordinate, variable
from gnss.errors import InputError
from gnss.inputs.notes import Notes
from gnss.sky.constellation import Constellation
from gnss.sky.study import GeometryStudy
from gnss.sky.variables import Arrays, Piece, Totals, Variable, reduced, result_bytes
from gnss.workers import Running, ordered_map
from reliability.geometry import look, look_angles_deg, look_while_moving
from reliability.sight import Approach, DecisionPoint, Sight
from sites.receivers import Block, Receivers

BY_SATELLITE_BYTES = 200_000_000  # beyond this, the arrays by satellite are kept only on request
LOOK_ANGLES = {  # the loop fills these for any judge that declares them
    "azimuth": Variable(("time", "satellite"), "azimuth, clockwise from true north", "degree"),
    "elevation": Variable(("time", "satellite"), "elevation", "degree"),
}
# in a block; a row is one place at one epoch
_EPOCHS = 1440
_ROWS = 11_520
# with so many blocks, larger ones are faster
_ENOUGH_BLOCKS = 16
_MOST_ROWS = 46_080
MANY_SATELLITES = 45  # about two systems


class Judge(ABC):
    """Declares its variables, and turns a sight into their values. It must pickle, for the cluster."""

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """In the result's order. They may use `mask`, `time`, `satellite` and the judge's own axes."""

    @property
    def axes(self) -> dict[str, xr.Variable]:
        """The coordinates of its own cases."""
        return {}

    def is_slow(self, satellites: int) -> bool:
        """Slow work is cut finer, so that progress shows and workers share it."""
        return False

    @property
    def needs_whole_period(self) -> bool:
        """Whether each sight must hold all epochs."""
        return False

    @abstractmethod
    def judge(self, sight: Sight, block: Block, wanted: Container[str]) -> Iterator[Piece]:
        """Values at each receiver and epoch. Those not `wanted` may be left out."""

    def finish(self, arrays: Arrays) -> Arrays:
        """Derive what needs the whole period."""
        return arrays


@dataclass(frozen=True)
class Plan:
    """Everything that a survey needs, read and checked."""

    constellation: Constellation
    receivers: Receivers
    masks_deg: tuple[float, ...]
    judge: Judge
    variables: dict[str, Variable]

    @property
    def sizes(self) -> dict[str, int]:
        return {dim: axis.size for dim, axis in self.judge.axes.items()} | {
            "mask": len(self.masks_deg),
            "time": len(self.constellation.times_s),
            "satellite": len(self.constellation.names),
            "place": self.receivers.count,
        }

    def tasks(self) -> Iterator[tuple[slice, slice]]:
        """Places and epochs."""
        epochs = len(self.constellation.times_s)
        length = _EPOCHS
        if self.judge.is_slow(len(self.constellation.names)):
            length = length // 12
            rows = _ROWS // 2
        else:
            rows = min(max(self.receivers.count * epochs // _ENOUGH_BLOCKS, _ROWS), _MOST_ROWS)
        if self.judge.needs_whole_period:
            length = epochs
        for run in self.receivers.cut(max(rows // min(epochs, max(length, _EPOCHS)), 1)):
            for first in range(0, epochs, length):
                yield run, slice(first, min(first + length, epochs))

    def sight(self, block: Block, epochs: slice, mask_deg: float) -> Sight:
        """What the block sees above the mask and its horizon."""
        constellation = self.constellation
        satellites_m = constellation.positions_m[epochs]
        looking = look_while_moving if block.is_moving else look
        sky = looking(satellites_m, block.positions_m, block.frames, mask_deg)
        return Sight(
            sky=sky.only(block.horizon.clears(sky.east, sky.north, sky.up))
            if block.horizon
            else sky,
            times_s=constellation.times_s[epochs],
            names=constellation.names,
            clocks=constellation.clocks,
            satellites_m=satellites_m,
            receivers_m=block.positions_m,
            frames=block.frames,
            mask_deg=mask_deg,
            approach=Approach(
                block.course_deg or 0.0,
                block.approach_m,
                block.above_threshold_m or 0.0,
                block.glide_deg,
                block.station and block.station[:2],
                tuple(map(DecisionPoint._make, block.station.approaches if block.station else ())),
            ),
            horizon_deg=block.horizon.elevation_deg if block.horizon else None,
            is_moving=block.is_moving,
        )


def plan_surveys(
    study: GeometryStudy,
    receivers: Receivers,
    judged: Sequence[tuple[Constellation, Judge]],
    notes: Notes,
) -> list[Plan]:
    """A plan for each constellation, with the variables that the study wants and that fit in memory."""
    masks_deg = ordered(study.mask)
    constellation, judge = judged[0]
    sizes = Plan(constellation, receivers, masks_deg, judge, {}).sizes
    sizes["satellite"] = len({name for constellation, _ in judged for name in constellation.names})
    copies = 1 if len(judged) == 1 else 2 * len(judged)  # joining results holds each twice
    variables = judge.variables
    by_time = study.keeps_series
    if not by_time:
        variables = _without("time", variables)
    elif not study.series:
        smaller = _without("satellite", variables)
        if (
            copies * (result_bytes(variables, sizes) - result_bytes(smaller, sizes))
            > BY_SATELLITE_BYTES
        ):
            variables = smaller
            notes.warn(
                "azimuth, elevation and the names of critical satellites are left out for size; --series keeps them"
            )
    if (size := copies * result_bytes(variables, sizes)) > MAX_RESULT_BYTES:
        raise InputError(
            f"the result would take {size / 1e9:,.1f} GB for {receivers.count:,} places, more than the limit of "
            f"{MAX_RESULT_BYTES / 1e9:g} GB; use fewer places or cases{', or --no-series' if by_time else ''}"
        )
    return [
        Plan(constellation, receivers, masks_deg, judge, variables)
        for constellation, judge in judged
    ]


def _without(dim: str, variables: dict[str, Variable]) -> dict[str, Variable]:
    return {name: declared for name, declared in variables.items() if dim not in declared.dims}


def survey(plans: list[Plan], running: Running) -> list[xr.Dataset]:
    """A dataset for each plan, without attributes."""
    work = sum(plan.receivers.count * len(plan.constellation.times_s) for plan in plans)
    _keep_freed_memory()
    results = []
    done = 0
    for plan in plans:
        totals = Totals(plan.variables, plan.sizes)
        blocks = ordered_map(_judge_block, plan, plan.tasks(), running.workers, running.scheduler)
        with closing(blocks):
            for (places, epochs), pieces in zip(plan.tasks(), blocks, strict=True):
                for piece in pieces:
                    totals.add(places, epochs, piece)
                done += (places.stop - places.start) * (epochs.stop - epochs.start)
                if running.progress:
                    running.progress(done, work)
        results.append(_dataset(plan, plan.judge.finish(totals.finish())))
    return results


def _keep_freed_memory() -> None:
    """Linux's allocator gives freed memory back at once, and clearing it again for the next block takes a third of
    the time. Once it has seen an array this large freed, it keeps up to twice as much for reuse.
    """
    np.empty(32_000_000, np.int8)


def _judge_block(plan: Plan, task: tuple[slice, slice]) -> list[Piece]:
    places, epochs = task
    block = plan.receivers.block(places).during(epochs)
    pieces = []
    for index, mask_deg in enumerate(plan.masks_deg):
        for piece in plan.judge.judge(plan.sight(block, epochs, mask_deg), block, plan.variables):
            pieces.append(piece._replace(case=piece.case | {"mask": index}))
    if "azimuth" in plan.variables:
        angles_deg = look_angles_deg(
            plan.constellation.positions_m[epochs], block.positions_m, block.frames
        )
        for name, values in zip(LOOK_ANGLES, angles_deg, strict=True):
            pieces.append(Piece(name, {}, values.reshape(len(values), -1)))
    wanted = (piece for piece in pieces if piece.name in plan.variables)
    return [
        reduced(piece, plan.variables[piece.name], places.stop - places.start) for piece in wanted
    ]


def _dataset(plan: Plan, arrays: Arrays) -> xr.Dataset:
    shape = plan.receivers.shape
    variables = {}
    for name, declared in plan.variables.items():
        if declared.long_name:
            values = arrays[name].reshape((*arrays[name].shape[:-1], *shape.values()))
            variables[name] = variable(
                (*declared.dims, *shape), values, declared.long_name, declared.units
            )
            variables[name].attrs |= plan.receivers.attributes
            if declared.flags:
                codes = np.arange(len(declared.flags), dtype=declared.dtype)
                variables[name].attrs |= {
                    "flag_values": codes,
                    "flag_meanings": " ".join(declared.flags),
                }
    variables |= {name: xr.Variable(*column) for name, column in plan.receivers.variables().items()}
    cases = plan.judge.axes | {"mask": variable("mask", plan.masks_deg, "elevation mask", "degree")}
    coordinates = cases | {
        name: xr.Variable(*column) for name, column in plan.receivers.coordinates().items()
    }
    dims = {dim for declared in plan.variables.values() for dim in declared.dims}
    if "satellite" in dims:
        coordinates["satellite"] = labels("satellite", plan.constellation.names, "satellite")
    if "time" in dims:
        coordinates["time"] = time_coordinate(plan.constellation.times_s)
    return assemble(variables, coordinates, cases, {})
