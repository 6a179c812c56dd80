"""The study behind `gnss sbas fit`: make a service profile from a recording of an SBAS.

A profile predicts the service for any day without a recording. It is scored against a replay of hours that it was
not fitted to. The mathematics is in `reliability.models.fitting`.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from almanacs.sbas.grid import NOT_MONITORED
from almanacs.sbas.satellites import Why
from almanacs.timescales import gps_calendar
from gnss.datasets import Target
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import Setting, documented, setting
from gnss.inputs.notes import Notes, Rows
from gnss.inputs.recordings import open_broadcast
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import File, Several
from gnss.service.prediction import describe_score, predicted
from gnss.service.profiles import (
    COVERAGE_STEP_DEG,
    GridFit,
    Origin,
    Profile,
    RegionFit,
    SatelliteFit,
    Score,
)
from gnss.service.providers import Giveis
from gnss.service.replay import Replay, check_orbits, replayed, within_recording
from gnss.service.study import GEO, TEST_MODE, Geo
from gnss.sky.constellation import Constellation, form_constellation
from gnss.sky.study import GeometryStudy
from gnss.sky.survey import Judge, Plan, survey
from gnss.sky.variables import Piece, Variable
from gnss.workers import Running
from outputs.files import check_target, replacing
from outputs.rows import area_weights
from reliability.criteria import SbasLevels
from reliability.kernel.covariance import all_in_view
from reliability.models.base import RangeModel
from reliability.models.corrected import LEAST_ELEVATION_DEG, CorrectedSbas
from reliability.models.fitting import Corrections, fit_network, overlap_and_ratio
from reliability.requirements import REQUIREMENTS
from reliability.sight import Sight
from sites.geodesy import earth_fixed_m, local_frame, narrowest_span_deg
from sites.grids import Grid
from sites.receivers import Block, GridCells

_FITTED_EPOCHS = 360
_SCORED_EPOCHS = 48
_SILENT = (Why.ALARM, Why.FRAMES_LOST, Why.NO_MASK_OR_DEGRADATION)
# The others can be the logger's doing.
_ROUGH_USE = (
    Why.USED,
    Why.NOT_MONITORED,
    Why.DO_NOT_USE,
    Why.UDREI_TOO_HIGH,
)


class _Fit(Settings):
    files: Annotated[Several[File], Field(min_length=1)] = setting(
        ..., "service", None, "SBAS recordings."
    )
    orbits: Several[File] = setting((), "sky", "SOURCE...", "GPS orbits of the recording's date.")
    geo: Geo | None = GEO
    test_mode: bool = TEST_MODE
    check: Several[File] = setting(
        (),
        "service",
        "FILE...",
        "Score the profile on this other recording.",
        "fit the first half and score the second",
    )
    check_orbits: Several[File] = setting(
        (), "sky", "SOURCE...", "GPS orbits for that recording.", "the same"
    )


@dataclass(frozen=True)
class _Hours:
    """Part of a recording, with its orbits."""

    replay: Replay
    orbits: tuple[str, ...]
    from_s: int
    to_s: int

    def constellation(self, epochs: int, notes: Notes) -> Constellation:
        # Odd, so as to meet each phase of the messages.
        interval_s = max((self.to_s - self.from_s) // epochs, 1) | 1
        start = f"{gps_calendar(self.from_s):%Y-%m-%dT%H:%M:%S} GPS"
        study = GeometryStudy(
            orbits=self.orbits, start=start, duration=self.to_s - self.from_s, interval=interval_s
        )
        constellation = form_constellation(
            within_recording(study, self.replay.broadcast, notes), {"SBAS": "G"}, notes
        )
        check_orbits(constellation, self.replay.broadcast)
        return constellation


@documented(_Fit, output=Setting("output", "output", "Write the profile here.", "", "PROFILE.toml"))
def sbas_fit(
    files: Any,
    *,
    orbits: Any = None,
    output: Target = None,
    geo: Any = None,
    test_mode: bool | None = None,
    check: Any = None,
    check_orbits: Any = None,
) -> Rows:
    """Write a service profile, for `model`, to the TOML file `output`. Returns a row with its origin and score."""
    given = {
        "orbits": orbits,
        "geo": geo,
        "test_mode": test_mode,
        "check": check,
        "check_orbits": check_orbits,
    }
    with blaming():
        asked, notes = load(_Fit, None, {"files": files, **given})
        if output is None or Path(output).suffix.lower() != ".toml":
            raise InputError("a profile needs a file to go in, like -o PROFILE.toml", "output")
        whole = _open(asked.files, asked.orbits, asked, notes)
        if asked.check:
            fitted = whole
            checked = _open(asked.check, asked.check_orbits or asked.orbits, asked, notes)
            against = f"{checked.replay.broadcast.title} from {gps_calendar(checked.from_s):%Y-%m-%d %H:%M}"
            if checked.from_s < whole.to_s and whole.from_s < checked.to_s:
                raise InputError(
                    "the recording to check overlaps the one fitted, so its score would flatter",
                    "check",
                )
        else:
            notes.idle(asked, ["check_orbits"], "there is no recording to check")
            middle_s = (whole.from_s + whole.to_s + 1) // 2
            fitted = _Hours(whole.replay, whole.orbits, whole.from_s, middle_s)
            checked = _Hours(whole.replay, whole.orbits, min(middle_s, whole.to_s - 1), whole.to_s)
            against = "the recording's second half, when fitted to its first"
        profile = _fit(whole, notes)
        score = _score(profile if fitted is whole else _fit(fitted, notes), checked, against, notes)
        profile = profile.model_copy(
            update={"score": score, "coverage": _coverage(profile, whole, notes)}
        )
        check_target(Path(output), notes.inputs)
        with replacing(Path(output)) as draft:
            draft.write_text(profile.to_toml(), "utf-8")
    notes.assume(f"{describe_score(profile)} A profile is a typical day without storms.")
    row = profile.recording.model_dump(mode="json", exclude={"geo"}) | profile.score.model_dump(
        exclude={"against"}
    )
    return Rows([row], notes)


def _open(files: tuple[str, ...], orbits: tuple[str, ...], asked: _Fit, notes: Notes) -> _Hours:
    broadcast = open_broadcast(files, asked.geo, asked.test_mode, notes)
    return _Hours(Replay(broadcast, asked.test_mode), orbits, broadcast.ready_s, broadcast.end_s)


def _fit(hours: _Hours, notes: Notes) -> Profile:
    constellation = hours.constellation(_FITTED_EPOCHS, notes)
    broadcast = hours.replay.broadcast
    state = hours.replay.state(constellation.times_s)
    giveis = state.grid.typical_givei()
    model = replayed(state, constellation.names)
    if (
        min(giveis.values(), default=NOT_MONITORED) >= NOT_MONITORED
        or (model.why == Why.USED).sum() < 20
    ):
        raise InputError(
            f"{broadcast.title} corrects too few satellites or grid points to fit a profile",
            "files",
        )
    x, y, z = state.geo_m.mean(0)
    geo = (
        None
        if np.isnan(x)
        else tuple(np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(1) + 0.0)
    )
    span_s = broadcast.end_s - broadcast.first_s
    origin = Origin(
        system=broadcast.system,
        prn=broadcast.prn,
        date=gps_calendar(broadcast.ready_s).date(),
        hours=round(
            (len(broadcast.stream) + broadcast.missed[broadcast.missed < 600].sum()) / 3600, 2
        ),
        on_test=hours.replay.test_mode and len(broadcast.stream.of_type(0)) > 0,
        frames_lost=round(broadcast.missed[broadcast.missed < 600].sum() / span_s, 3),
        geo=geo,
    )
    regions = [
        RegionFit(
            corners=region[:4],
            rectangle=region[4],
            priority=region[5],
            inside=region[6],
            outside=region[7],
        )
        for region in model.regions[model.region_sets[-1, -1]]
    ]
    return Profile(
        profile_version=1,
        recording=origin,
        score=Score(against=""),
        satellites=_fit_satellites(model, constellation, giveis),
        regions=regions,
        grid=GridFit.of(giveis),
    )


def _fit_satellites(
    model: CorrectedSbas, constellation: Constellation, giveis: Giveis
) -> SatelliteFit:
    monitored = {point: givei for point, givei in giveis.items() if givei < NOT_MONITORED}
    points_deg = np.array(list(monitored), float)
    stations, network = fit_network(
        earth_fixed_m(points_deg[:, 0], points_deg[:, 1], 0.0),
        local_frame(*points_deg.T)[:, 2],
        np.array(list(monitored.values())),
        constellation.positions_m,
        Corrections(np.isin(model.why, _ROUGH_USE), model.why == Why.USED, model.clock_and_orbit),
    )
    p0, p1, p2 = (round(term_m, 3) for term_m in network.sigma_terms_m)
    return SatelliteFit(
        stations=points_deg[stations].tolist(),
        least_weight=round(network.least_weight, 3),
        sigma_m=(p0, p1, p2),
    )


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


def _score(profile: Profile, hours: _Hours, against: str, notes: Notes) -> Score:
    """Epochs at which the log itself gives nothing are left out."""
    constellation = hours.constellation(_SCORED_EPOCHS, notes)
    model = replayed(hours.replay.state(constellation.times_s), constellation.names)
    heard = ~np.isin(model.why, _SILENT).any(1)
    real, ours = (
        _levels(one, constellation, profile).isel(time=heard)
        for one in (model, predicted(profile, constellation))
    )
    overlap, ratio = overlap_and_ratio(
        [own["vpl"].values for own in (ours, real)],
        [_meets(own, "lpv200") for own in (ours, real)],
        _meets(real, "lpv"),
        area_weights(real),
    )
    if overlap is None or ratio is None:
        return Score(against=against)
    return Score(against=against, lpv200_overlap=round(overlap, 2), vpl_ratio=round(ratio, 2))


def _coverage(
    profile: Profile, hours: _Hours, notes: Notes
) -> dict[int, list[tuple[float, float]]]:
    constellation = hours.constellation(_SCORED_EPOCHS, notes)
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
