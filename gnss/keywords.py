"""The keywords of each study, for editors and type checkers. scripts/regenerate.py writes the classes."""

import os
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any, TypedDict

import numpy as np

Number = float | np.number[Any] | str | None
Numbers = Number | Iterable[Number]
Text = str | os.PathLike[str] | None
Texts = Text | Iterable[Text]
Moment = str | date | np.datetime64 | None
Duration = Number | timedelta | np.timedelta64


class AssessKeywords(TypedDict, total=False):
    orbits: Texts
    duration: Duration
    interval: Duration
    mask: Numbers
    exclude: Texts
    sites: Texts
    approach: Numbers
    glide_angle: Number
    crossing_height: Number
    horizon: Any
    terrain: Texts
    terrain_range: Number
    antenna_height: Number
    runways: Text
    path_points: Text
    encoding: Text
    country: Text
    operation: Texts
    service: Text
    threat: Text
    availability: Number
    title: Text
    author: Text
    reference: Text


class RunKeywords(TypedDict, total=False):
    orbits: Texts
    start: Moment
    duration: Duration
    interval: Duration
    mask: Numbers
    systems: Texts
    exclude: Texts
    outages: Texts
    compare: Texts
    assume_l5: Texts
    site: Any
    sites: Texts
    grid: Numbers
    step: Number
    approach: Numbers
    glide_angle: Number
    crossing_height: Number
    horizon: Any
    terrain: Texts
    terrain_range: Number
    antenna_height: Number
    runways: Text
    path_points: Text
    encoding: Text
    pseudolite: Any
    requirement: Text
    model: Texts
    broadcast: Texts
    geo: Number
    test_mode: bool | None
    vertical: Numbers
    horizontal: Number
    val: Numbers
    hal: Number
    availability: Number
    continuity_risk: Number
    window: Duration
    highest_mask: bool | None
    least_limit: bool | None
    udrei: Number
    givei: Number
    threat: Text
    inflate: Text
    ground_continuity_risk: Number
    models: Any
    sbas: Any
    gbas: Any
    failure_rates: Text
    mtbf: Number
    mttr: Number
    rates: Any
    rates_from: Texts
    rates_since: Moment
    rates_until: Moment
    rates_per_satellite: bool | None
    unscheduled_continuity: bool | None
    tolerance: Number
    by_failures: bool | None
    longest_outage: Duration
    ground: Any
    series: bool | None
    title: Text
    author: Text
    reference: Text


class RaimKeywords(TypedDict, total=False):
    orbits: Texts
    start: Moment
    duration: Duration
    interval: Duration
    mask: Numbers
    systems: Texts
    exclude: Texts
    outages: Texts
    site: Any
    sites: Texts
    grid: Numbers
    step: Number
    approach: Numbers
    glide_angle: Number
    crossing_height: Number
    horizon: Any
    terrain: Texts
    terrain_range: Number
    antenna_height: Number
    runways: Text
    path_points: Text
    encoding: Text
    route: Text
    speed: Number
    altitude: Number
    departure_range: Duration
    requirement: Texts
    mode: Texts
    hal: Number
    sigma: Number
    false_alarm: Number
    missed_detection: Number
    baro: bool | None
    baro_sigma: Number
    receiver: Text
    series: bool | None
    title: Text
    author: Text
    reference: Text
    least_outage: Duration


class AraimKeywords(TypedDict, total=False):
    orbits: Texts
    start: Moment
    duration: Duration
    interval: Duration
    mask: Numbers
    systems: Texts
    exclude: Texts
    outages: Texts
    assume_l5: Texts
    site: Any
    sites: Texts
    grid: Numbers
    step: Number
    approach: Numbers
    glide_angle: Number
    crossing_height: Number
    horizon: Any
    terrain: Texts
    terrain_range: Number
    antenna_height: Number
    runways: Text
    path_points: Text
    encoding: Text
    route: Text
    speed: Number
    altitude: Number
    departure_range: Duration
    requirement: Texts
    ura: Number
    ure: Number
    bias: Number
    p_sat: Number
    p_const: Number
    ism: Any
    exposure: Duration
    failures: bool | None
    failure_depth: Number
    failure_rates: Text
    mtbf: Number
    mttr: Number
    series: bool | None
    title: Text
    author: Text
    reference: Text
    least_outage: Duration


class TrafficKeywords(TypedDict, total=False):
    traffic: Texts
    routes: Text
    encoding: Text
    proximity: Number
    widest_spacing: Number


class RnavKeywords(TypedDict, total=False):
    traffic: Texts
    routes: Text
    encoding: Text
    column: Text
    height_errors: Text
    height_differences: Text
    deviations: Text
    fit: Texts
    proximity: Number
    widest_spacing: Number
    passing_same: Number
    passing_opposite: Number
    occupancy_same: Number
    occupancy_opposite: Number
    opposite_side: Text
    pz0: Number
    target: Number
    spacing: Numbers
    rnav: Numbers
    length: Number
    span: Number
    height: Number
    vertical_speed: Number
    ground_speed: Number
    along_speed: Number
    lateral_speed: Number
    core: Any
    tail_scale: Number
    tail_weight: Number
    large_deviations: Number
    large_beyond: Number
    flights: Number
    offsets: Any
    overlap: Number


class AdsKeywords(TypedDict, total=False):
    traffic: Texts
    routes: Text
    encoding: Text
    column: Text
    height_errors: Text
    height_differences: Text
    spacings: Text
    speeds: Text
    position_errors: Text
    position_reports: Text
    spacings_column: Text
    speeds_column: Text
    position_errors_column: Text
    target: Number
    separation: Numbers
    period: Numbers
    delay: Numbers
    weighted_delays: Any
    rnp: Numbers
    longest_period: bool | None
    longest_delay: bool | None
    least_separation: bool | None
    length: Number
    span: Number
    height: Number
    vertical_speed: Number
    along_speed: Number
    compute_closing_speed: bool | None
    lateral_speed: Number
    allocate_levels: Number
    mu: Numbers
    py0: Numbers
    spread: Number
    share: Number
    pz0: Number
    navigation_scale: Number
    speed_scale: Number
    error_bias: Number
    error_scale: Number
    error_period: Number


class MonteCarloKeywords(TypedDict, total=False):
    model: Any
    vectorised: bool | None
    parameters: Any
    correlations: Any
    criteria: Any
    constants: Any
    files: Any
    seed: Number
    trials: Number
    max_trials: Number
    require: Number
    alpha: Number
    rule: Text
    alone: Number
    fixed: Texts
    draws: Number
    trials_per_draw: Number
    scatter: Texts
