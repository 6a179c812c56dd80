"""The study behind `gnss sbas fit`: make a service profile from a recording of an SBAS.

A profile predicts the service for any day without a recording. It is fitted to the quiet hours since the service last
changed, and scored against a replay of hours that it was not fitted to.
The mathematics is in `reliability.models.fitting`.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from almanacs.sbas.grid import NOT_MONITORED
from almanacs.sbas.satellites import Why
from almanacs.timescales import DAY_S, gps_calendar
from gnss.datasets import Target
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import Setting, documented, setting
from gnss.inputs.notes import Notes, Rows
from gnss.inputs.orbit_sources import STALE_DAYS, open_source
from gnss.inputs.recordings import open_broadcast
from gnss.inputs.settings import Settings, load
from gnss.inputs.values import File, Several
from gnss.service.declarations import GeoSatellite, declaration_of, published
from gnss.service.prediction import describe_error, describe_score
from gnss.service.profiles import (
    OWN_HALVES,
    GridFit,
    Origin,
    Profile,
    RegionFit,
    SatelliteFit,
    Score,
    StatedError,
)
from gnss.service.providers import Giveis
from gnss.service.quiet_hours import (
    HalfHour,
    are_within,
    by_day,
    describe,
    half_hours,
    sort_out,
    span_s,
)
from gnss.service.replay import (
    OLDEST_ORBITS_DAYS,
    Replay,
    check_orbits,
    lost_by_logger,
    replayed,
    within_recording,
)
from gnss.service.scoring import Comparison, compare_with_replay, coverage_of
from gnss.service.study import GEO, TEST_MODE, Geo
from gnss.sky.constellation import Constellation, form_constellation, in_succession
from gnss.sky.study import GeometryStudy
from outputs.files import check_target, replacing
from reliability.models.corrected import CorrectedSbas
from reliability.models.fitting import Corrections, fit_network
from sites.geodesy import earth_fixed_m, local_frame

_FITTED_EPOCHS = 360
_SCORED_EPOCHS = 48
_LONGEST_LOSS_S = 600  # a longer gap is time that was not recorded
_ORIGIN_KEYS = {"system", "prn", "date", "hours", "on_test", "frames_lost"}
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
        "the newest day, or the second half of one day",
    )
    check_orbits: Several[File] = setting(
        (), "sky", "SOURCE...", "GPS orbits for that recording.", "the same"
    )


@dataclass(frozen=True)
class _Hours:
    """Some half hours of a recording, with the orbits that were given for it."""

    replay: Replay
    orbits: tuple[str, ...]
    chosen: list[HalfHour]

    @property
    def length_h(self) -> float:
        return sum(own.hours for own in self.chosen)

    def only(self, chosen: list[HalfHour]) -> "_Hours":
        return replace(self, chosen=chosen)

    def orbits_for(self, day: list[HalfHour]) -> tuple[str, ...]:
        """Those of the date that is nearest to the day. None if even that is too far to know its satellites."""
        start_s = span_s(day)[0]
        quiet = Notes(is_quiet=True)
        gaps_s = [
            abs(open_source(spec, start_s, quiet).orbit_set.epoch_s - start_s)
            for spec in self.orbits
        ]
        most_s = min(min(gaps_s, default=0) + STALE_DAYS * DAY_S, OLDEST_ORBITS_DAYS * DAY_S)
        return tuple(
            spec for spec, gap_s in zip(self.orbits, gaps_s, strict=True) if gap_s <= most_s
        )

    def with_orbits(self) -> "_Hours":
        return self.only(
            [own for day in by_day(self.chosen) if self.orbits_for(day) for own in day]
        )

    def constellation(self, epochs: int, notes: Notes) -> Constellation:
        """At about so many epochs. Those in or just after a gap of the log are left out."""
        broadcast = self.replay.broadcast
        # Odd, so as to meet each phase of the messages.
        interval_s = max(int(self.length_h * 3600) // epochs, 1) | 1
        days = []
        for day in by_day(self.chosen):
            start_s = max(span_s(day)[0], broadcast.ready_s)
            study = GeometryStudy(
                orbits=self.orbits_for(day) or self.orbits,
                start=f"{gps_calendar(start_s):%Y-%m-%dT%H:%M:%S} GPS",
                duration=max(min(span_s(day)[1], broadcast.end_s) - start_s, interval_s),
                interval=interval_s,
            )
            sky = form_constellation(
                within_recording(study, broadcast, notes), {"SBAS": "G"}, notes
            )
            check_orbits(sky, start_s)
            days.append(sky)
        whole = in_succession(days)
        is_kept = are_within(whole.times_s, self.chosen) & ~lost_by_logger(broadcast, whole.times_s)
        return whole.at(is_kept)

    def compared_with(self, profile: Profile, notes: Notes) -> Comparison:
        epochs = int(np.clip(12 * self.length_h, _SCORED_EPOCHS, _FITTED_EPOCHS))
        return compare_with_replay(profile, self.replay, self.constellation(epochs, notes))


@dataclass(frozen=True)
class _Selection:
    kept: _Hours
    before_change: _Hours
    left_out: list[str]  # each in a sentence
    is_disturbed: bool  # throughout, so that nothing quiet could be kept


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
        selection = _select(asked.files, asked.orbits, asked, notes)
        profile = _fit(selection, notes)
        score, ratios = _score(profile, selection, asked, notes)
        coverage = coverage_of(profile, selection.kept.constellation(_SCORED_EPOCHS, notes))
        error = _stated_error(profile, ratios, selection, notes)
        profile = profile.model_copy(update={"score": score, "coverage": coverage, "error": error})
        check_target(Path(output), notes.inputs)
        with replacing(Path(output)) as draft:
            draft.write_text(profile.to_toml(), "utf-8")
    notes.assume(
        f"{describe_score(profile)} {describe_error(profile)} A profile is a typical day without storms."
    )
    row = profile.recording.model_dump(mode="json", include=_ORIGIN_KEYS)
    row |= profile.score.model_dump(include={"lpv200_overlap", "vpl_ratio"})
    row["vpl_ratio_low"], row["vpl_ratio_high"] = error.vpl_ratio
    return Rows([row], notes)


def _select(
    files: tuple[str, ...], orbits: tuple[str, ...], asked: _Fit, notes: Notes
) -> _Selection:
    """The quiet hours of today's service. The user is told of all that is left out."""
    broadcast = open_broadcast(files, asked.geo, asked.test_mode, notes)
    replay = Replay(broadcast, asked.test_mode)
    whole = _Hours(replay, orbits, half_hours(replay))
    if not whole.chosen:
        raise _too_little(replay)
    found = sort_out(whole.chosen)
    if not found.quiet:
        notes.warn(
            f"the ionospheric grid of {broadcast.title} is disturbed throughout, so it shows no typical day; "
            "give a quiet recording"
        )
        return _Selection(whole, whole.only([]), [], is_disturbed=True)
    newest = by_day(found.quiet)[-1]
    older = whole.only(found.quiet[: -len(newest)])
    kept = whole.only(older.with_orbits().chosen + newest)
    numbers = {own.number for own in kept.chosen}
    reasons = {
        "the ionospheric grid was disturbed": found.disturbed,
        "the service has changed since then, in its least UDREI or its mask of grid points": found.before_change,
        "no orbits of that date were given": [
            own for own in found.quiet if own.number not in numbers
        ],
    }
    left_out = [
        f"{describe(chosen)} (GPS time) is left out, because {reason}"
        for reason, chosen in reasons.items()
        if chosen
    ]
    for sentence in left_out:
        notes.warn(f"{broadcast.title}: {sentence}")
    return _Selection(kept, whole.only(found.before_change), left_out, is_disturbed=False)


def _too_little(replay: Replay) -> InputError:
    return InputError(
        f"{replay.broadcast.title} corrects too few satellites or grid points to fit a profile",
        "files",
    )


def _score(
    profile: Profile, selection: _Selection, asked: _Fit, notes: Notes
) -> tuple[Score, list[float]]:
    """On the recording to check; else on the newest day, fitted to the others; else on the second half.

    It also returns the VPL ratio of each of those hours.
    """
    kept = selection.kept
    days = by_day(kept.chosen)
    if asked.check:
        checked = _select(asked.check, asked.check_orbits or asked.orbits, asked, notes).kept
        ours, theirs = (own.replay.broadcast for own in (kept, checked))
        if theirs.ready_s < ours.end_s and ours.ready_s < theirs.end_s:
            raise InputError(
                "the recording to check overlaps the one fitted, so its score would flatter",
                "check",
            )
        against = f"{theirs.title} from {gps_calendar(theirs.ready_s):%Y-%m-%d %H:%M}"
        found = checked.compared_with(profile, notes)
        is_own = False
    else:
        notes.idle(asked, ["check_orbits"], "there is no recording to check")
        is_own = len(days) == 1 or span_s(kept.chosen)[1] - span_s(kept.chosen)[0] < 2 * DAY_S
        sky = kept.constellation(_FITTED_EPOCHS, notes)
        split_s = np.median(sky.times_s) if is_own else span_s(days[-1])[0]
        against = (
            OWN_HALVES
            if is_own
            else f"{gps_calendar(split_s):%Y-%m-%d}, when fitted to the days before it"
        )
        earlier = _fit_at(kept.replay, sky.at(sky.times_s < split_s), profile.recording)
        later = np.flatnonzero(sky.times_s >= split_s)
        step = max(len(later) // max(int(6 * kept.length_h), _SCORED_EPOCHS), 1)
        found = compare_with_replay(earlier, kept.replay, sky.at(later[::step]))
    if found.overlap is None or found.ratio is None:
        return Score(against=against, own_data=is_own), found.hourly_ratios
    score = Score(
        against=against,
        own_data=is_own,
        lpv200_overlap=round(found.overlap, 2),
        vpl_ratio=round(found.ratio, 2),
    )
    return score, found.hourly_ratios


def _stated_error(
    profile: Profile, ratios: list[float], selection: _Selection, notes: Notes
) -> StatedError:
    """The hours before a change count too, since the service may change again by as much."""
    old = selection.before_change.with_orbits()
    if old.chosen:
        ratios = ratios + old.compared_with(profile, notes).hourly_ratios
    return StatedError.of(ratios, profile.recording.hours, bool(selection.before_change.chosen))


def _fit(selection: _Selection, notes: Notes) -> Profile:
    """Without its score, its error and its coverage."""
    hours = selection.kept
    broadcast = hours.replay.broadcast
    constellation = hours.constellation(_FITTED_EPOCHS, notes)
    if not len(constellation.times_s):
        raise _too_little(hours.replay)
    x, y, z = hours.replay.state(constellation.times_s[-1:]).geo_m[0]
    geo = (
        None
        if np.isnan(x)
        else tuple(np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(1) + 0.0)
    )
    missed = broadcast.missed[are_within(broadcast.stream.tags_s[:-1].astype(float), hours.chosen)]
    lost_h = missed[missed < _LONGEST_LOSS_S].sum() / 3600
    days = [gps_calendar(span_s(day)[0]).date() for day in by_day(hours.chosen)]
    origin = Origin(
        system=broadcast.system,
        prn=broadcast.prn,
        date=days[-1],
        first_date=days[0] if len(days) > 1 else None,
        hours=round(hours.length_h + lost_h, 2),
        on_test=hours.replay.test_mode and len(broadcast.stream.of_type(0)) > 0,
        frames_lost=round(lost_h / (hours.length_h + lost_h), 3),
        geo=geo,
        disturbed=selection.is_disturbed,
        left_out=selection.left_out,
    )
    facts = {"geos": _geos(origin), "declaration": declaration_of(origin.system)}
    return _fit_at(hours.replay, constellation, origin).model_copy(update=facts)


def _geos(origin: Origin) -> list[GeoSatellite]:
    """Those that we know of. The recording has the last word on its own GEO, unless ours is newer."""
    known = published()[origin.system].geos if origin.system in published() else []
    if origin.geo is None or any(
        geo.prn == origin.prn and geo.as_of >= f"{origin.date:%Y-%m}" for geo in known
    ):
        return known
    own = GeoSatellite(
        prn=origin.prn,
        longitude=origin.geo[1],
        state="test" if origin.on_test else "operational",
        as_of=str(origin.date),
    )
    return [own, *(geo for geo in known if geo.prn != origin.prn)]


def _fit_at(replay: Replay, constellation: Constellation, origin: Origin) -> Profile:
    """The constants that fit the broadcast at this constellation's epochs."""
    if not len(constellation.times_s):
        raise _too_little(replay)
    state = replay.state(constellation.times_s)
    giveis = state.grid.typical_givei()
    model = replayed(state, constellation.names)
    if (
        min(giveis.values(), default=NOT_MONITORED) >= NOT_MONITORED
        or (model.why == Why.USED).sum() < 20
    ):
        raise _too_little(replay)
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
        profile_version=2,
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
