"""A small closed-loop automatic landing: glide, flare and lateral guidance of an unpowered point mass.

The vehicle, its gains and its winds are invented for this example. This is not ALFLEX's model.
x runs along the runway from the threshold, y to the right, and h up.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gnss

Floats = NDArray[np.float64]

STEP_S, LONGEST_S = 0.05, 90.0
MASS_KG, WING_M2, GRAVITY, DENSITY = 760.0, 9.45, 9.80665, 1.225
LIFT_SLOPE, ZERO_LIFT_DRAG, INDUCED_DRAG, BRAKE_DRAG = 2.6, 0.022, 0.16, 0.07
GLIDE, AIM_M, RELEASE_M, SPEED_M_S = np.tan(np.radians(12.0)), 60.0, -2200.0, 66.0
FLARE_S, TOUCHDOWN_M_S, RADIO_BELOW_M = 2.6, 1.0, 60.0
WIND_M_S, GUST_S, RADIO_NOISE_M = 7.0, 2.0, 0.4 / 3


@cache
def _navigation_sigmas_m(path: str) -> tuple[Floats, Floats]:
    """Vertical and cross-track, by epoch. Half of the horizontal variance is taken to lie across the track."""
    site = gnss.open_result(path).isel(site=0)
    return site["sigma_v"].values, site["sigma_h"].values / np.sqrt(2)


@dataclass
class _State:
    x: Floats
    y: Floats
    h: Floats
    speed: Floats  # through the air, as are the two angles
    path: Floats
    heading: Floats
    attack: Floats
    roll: Floats
    trim: Floats  # the integral of the error in climb rate
    gust: Floats


def _released(p: dict[str, Any]) -> _State:
    zero, speed = np.zeros_like(p["mass_kg"]), SPEED_M_S + p["release_u_m_s"]
    height = (AIM_M - RELEASE_M) * GLIDE + p["release_z_m"]
    path, heading = -np.arctan(GLIDE) - p["release_w_m_s"] / speed, p["release_v_m_s"] / speed
    return _State(
        RELEASE_M + p["release_x_m"],
        p["release_y_m"],
        height,
        speed,
        path,
        heading,
        zero + 0.11,
        zero,
        zero,
        zero,
    )


def _velocity(s: _State, p: dict[str, Any]) -> tuple[Floats, Floats, Floats]:
    """Over the ground. The wind fades towards it."""
    wind = WIND_M_S * p["wind_strength"] * (np.clip(s.h, 2.0, 150.0) / 10) ** 0.14
    bearing, level = np.radians(p["wind_direction_deg"]), s.speed * np.cos(s.path)
    along, across = (
        level * np.cos(s.heading) - wind * np.cos(bearing),
        level * np.sin(s.heading) - wind * np.sin(bearing),
    )
    return along, across, s.speed * np.sin(s.path)


def _guide(
    s: _State, p: dict[str, Any], errors_m: tuple[Floats, Floats], noise_m: Floats
) -> tuple[Floats, ...]:
    """The commanded angle of attack, roll and air brake, and the error in climb rate, from what the sensors say."""
    along, across, climb = _velocity(s, p)
    airspeed = s.speed + p["airspeed_bias_m_s"]
    height = s.h + np.where(s.h < RADIO_BELOW_M, p["radio_height_bias_m"] + noise_m, errors_m[0])
    on_glide = -along * GLIDE + np.clip(0.25 * ((AIM_M - s.x) * GLIDE - height), -5, 5)
    in_flare = -TOUCHDOWN_M_S - np.maximum(height, 0) / FLARE_S
    is_flaring = in_flare > on_glide
    error = np.maximum(on_glide, in_flare) - climb
    lift_m_s2 = GRAVITY * np.cos(s.path) + 1.3 * error + 0.2 * s.trim - is_flaring * climb / FLARE_S
    attack = (
        MASS_KG * lift_m_s2 / (0.5 * DENSITY * airspeed**2 * WING_M2 * LIFT_SLOPE * np.cos(s.roll))
    )
    roll = np.clip((-0.06 * (s.y + errors_m[1]) - 0.42 * across) / GRAVITY, -0.45, 0.45)
    brake = np.where(is_flaring, 0.5, np.clip(0.45 + 0.12 * (airspeed - SPEED_M_S), 0, 1))
    return np.clip(attack, -0.05, 0.42), roll, brake, error


def _advance(s: _State, p: dict[str, Any], commands: tuple[Floats, ...], shock: Floats) -> _State:
    (attack, roll, brake, error), (along, across, climb) = commands, _velocity(s, p)
    density = DENSITY * (1 + p["pressure_hpa"] / 1013.25) / (1 + p["temperature_k"] / 288.15)
    per_coefficient = 0.5 * density * s.speed**2 * WING_M2 / (MASS_KG + p["mass_kg"])
    coefficient = LIFT_SLOPE * (s.attack + s.gust / s.speed) + p["lift_coefficient"]
    lift, gravity = per_coefficient * coefficient, GRAVITY + p["gravity_m_s2"]
    drag = per_coefficient * (
        ZERO_LIFT_DRAG + INDUCED_DRAG * coefficient**2 + BRAKE_DRAG * brake + p["drag_coefficient"]
    )
    response, gust_m_s = (
        STEP_S * (1 + p["actuator_frequency"]),
        0.15 * WIND_M_S * p["wind_strength"],
    )
    return _State(
        s.x + STEP_S * along,
        s.y + STEP_S * across,
        s.h + STEP_S * climb,
        s.speed - STEP_S * (drag + gravity * np.sin(s.path)),
        s.path + STEP_S * (lift * np.cos(s.roll) - gravity * np.cos(s.path)) / s.speed,
        s.heading + STEP_S * lift * np.sin(s.roll) / (s.speed * np.cos(s.path)),
        s.attack + 3.0 * response * (attack - s.attack),
        s.roll + 2.0 * response * (roll - s.roll),
        s.trim + STEP_S * error,
        s.gust * (1 - STEP_S / GUST_S) + gust_m_s * np.sqrt(2 * STEP_S / GUST_S) * shock,
    )


def land(p: dict[str, Any], rng: Any) -> dict[str, Floats]:
    """The state at touchdown; NaN for a trial that never lands or has no navigation."""
    sigma_v_m, sigma_y_m = _navigation_sigmas_m(p["navigation"])
    epoch = (p["time_of_day"] * len(sigma_v_m)).astype(int)
    errors_m = sigma_v_m[epoch] * p["navigation_up"], sigma_y_m[epoch] * p["navigation_across"]
    s, touchdown = _released(p), np.full((7, len(epoch)), np.nan)
    for _ in range(round(LONGEST_S / STEP_S)):
        s = _advance(s, p, _guide(s, p, errors_m, rng.normal(0, RADIO_NOISE_M)), rng.normal())
        if (is_landing := (s.h <= 0) & np.isnan(touchdown[0])).any():
            along, across, climb = _velocity(s, p)
            angles = np.degrees([s.path + s.attack, s.roll, s.heading])
            touchdown[:, is_landing] = np.array(
                [s.x, s.y, -climb, np.hypot(along, across), *angles]
            )[:, is_landing]
        if not np.isnan(touchdown[0]).any():
            break
    names = (
        "x_m",
        "y_m",
        "sink_rate_m_s",
        "ground_speed_m_s",
        "pitch_deg",
        "roll_deg",
        "heading_deg",
    )
    return dict(zip(names, touchdown, strict=True))
