"""Set a service profile beside a replay of the real broadcast, on a grid over the profile's area."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from almanacs.sbas.satellites import Why
from gnss.service.prediction import predicted
from gnss.service.profiles import COVERAGE_STEP_DEG, Profile
from gnss.service.replay import Replay, replayed
from gnss.sky.constellation import Constellation
from gnss.sky.survey import Judge, Plan, survey
from gnss.sky.variables import Piece, Variable
from gnss.workers import Running
from outputs.rows import area_weights
from reliability.criteria import SbasLevels
from reliability.kernel.covariance import all_in_view
from reliability.models.base import RangeModel
from reliability.models.corrected import LEAST_ELEVATION_DEG
from reliability.models.fitting import overlap_and_ratio
from reliability.requirements import REQUIREMENTS
from reliability.sight import Sight
from sites.geodesy import narrowest_span_deg
from sites.grids import Grid
from sites.receivers import Block, GridCells

_SILENT = (Why.ALARM, Why.FRAMES_LOST, Why.NO_MASK_OR_DEGRADATION)


class Comparison(NamedTuple):
    overlap: float | None  # None where neither has LPV-200
    ratio: float | None  # None where the replay has no LPV
    hourly_ratios: list[float]


@dataclass(frozen=True)
class _AllInView(Judge):
    model: RangeModel

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: Variable(("time",), name, "m") for name in ("vpl", "hpl")}

    def judge(self, sight: Sight, block: Block, wanted: Container[str]) -> Iterator[Piece]:
        solution = all_in_view(sight.sky, 1 / self.model.variance_m2(sight), sight.clocks)
        yield Piece("vpl", {}, SbasLevels.k_vertical * solution.sigma_v_m)
        yield Piece("hpl", {}, SbasLevels.k_horizontal * solution.major_axis_m)


def _levels(model: RangeModel, constellation: Constellation, profile: Profile) -> xr.Dataset:
    """On a grid over the profile's own."""
    lats, lons = zip(*profile.grid.points(), strict=True)
    west, east = narrowest_span_deg(lons)
    west, south = (COVERAGE_STEP_DEG * (edge // COVERAGE_STEP_DEG) for edge in (west, min(lats)))
    east = east - 360 if east > 360 else east
    judge = _AllInView(model)
    cells = GridCells(Grid(west, south, east, max(lats), COVERAGE_STEP_DEG))
    return survey(
        [Plan(constellation, cells, (LEAST_ELEVATION_DEG,), judge, judge.variables)], Running()
    )[0]


def _meets(levels: xr.Dataset, name: str) -> Any:
    requirement = REQUIREMENTS[name]
    return (levels["vpl"].values <= requirement.vertical_m) & (
        levels["hpl"].values <= requirement.horizontal_m
    )


def compare_with_replay(
    profile: Profile, replay: Replay, constellation: Constellation
) -> Comparison:
    """Both listen to the recorded GEO. Epochs at which the log itself gives nothing are left out."""
    model = replayed(replay.state(constellation.times_s), constellation.names)
    prediction = replace(predicted(profile, constellation), geos_m=model.geos_m)
    is_heard = ~np.isin(model.why, _SILENT).any(1)
    real = _levels(model, constellation, profile)
    ours = _levels(prediction, constellation, profile)

    def during(epochs: Any) -> tuple[float | None, float | None]:
        return overlap_and_ratio(
            [own["vpl"].values[epochs] for own in (ours, real)],
            [_meets(own, "lpv200")[epochs] for own in (ours, real)],
            _meets(real, "lpv")[epochs],
            area_weights(real),
        )

    hours = constellation.times_s // 3600
    hourly = [during(is_heard & (hours == hour))[1] for hour in np.unique(hours)]
    return Comparison(*during(is_heard), [ratio for ratio in hourly if ratio is not None])


def coverage_of(
    profile: Profile, constellation: Constellation
) -> dict[int, list[tuple[float, float]]]:
    """By latitude, the spans of longitude that have LPV for most of the time."""
    levels = _levels(predicted(profile, constellation), constellation, profile)
    coverage: dict[int, list[tuple[float, float]]] = {}
    for lat_deg, row in zip(
        levels["lat"].values[::-1], _meets(levels, "lpv").mean(0)[::-1] > 0.5, strict=True
    ):
        for is_covered, run in groupby(
            zip(row, levels["lon"].values.tolist(), strict=True), key=lambda cell: cell[0]
        ):
            if is_covered:
                lons_deg = [lon_deg for _, lon_deg in run]
                coverage.setdefault(int(lat_deg), []).append((lons_deg[0], lons_deg[-1]))
    return coverage
