"""Collision risk and Monte Carlo evaluation."""

import sys
from collections.abc import Iterator
from math import exp, expm1
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from measuring import GNSS, Figure, call_seconds, command_cost
from scipy.integrate import quad

import gnss

SEPARATIONS_NM, PERIODS_MIN = np.linspace(20, 80, 100), np.linspace(5, 30, 100)
MILLION = 1_000_000


def quadrature_risk(separation_nm: float, period_min: float) -> float:
    """The published risk by equations (3) and (16), integrating the closed form (9)."""
    lam, gamma, bias, hours = (
        3.34,
        1.52 * period_min / 16,
        -1.5 * period_min / 16,
        (period_min + 4) / 60,
    )
    gap = lam**2 - gamma**2

    def closer(a: float) -> float:
        u = abs(a + bias - 0.036)
        tail = (
            lam**2 * (u / 2 / lam + 1 - gamma**2 / gap) * exp(-u / lam)
            + gamma**4 / gap * exp(-u / gamma)
        ) / (2 * gap)
        return tail if a + bias >= 0.036 else 1 - tail

    def overlap(s: float) -> float:
        def by_speed(v: float) -> float:
            return exp(-abs(v) / 7.16) / 14.32 * closer(s + v * hours)

        return float(
            quad(by_speed, -s / hours - 200, 200, points=[-s / hours, 0], epsabs=0, epsrel=1e-6)[0]
        )

    ends = separation_nm, separation_nm + 280
    q = quad(lambda s: exp((separation_nm - s) / 198) * overlap(s), *ends, epsabs=0, epsrel=1e-6)[
        0
    ] / (-198 * expm1(-280 / 198))
    return float(
        4 * 0.036 / separation_nm * 0.757 * q * 0.02 * 0.41 * (35 / 0.072 + 20 / 0.064 + 1.5 / 0.02)
    )


def ads() -> Iterator[Figure]:
    (ours,) = call_seconds(lambda: gnss.ads(separation=SEPARATIONS_NM, period=PERIODS_MIN))
    started = perf_counter()
    sampled = [
        [quadrature_risk(nm, minutes) for minutes in PERIODS_MIN[::11]]
        for nm in SEPARATIONS_NM[::11]
    ]
    theirs = (perf_counter() - started) * 100
    gap = np.abs(
        gnss.ads(separation=SEPARATIONS_NM[::11], period=PERIODS_MIN[::11])["risk_published"].values
        / sampled
        - 1
    ).max()
    lists = (",".join(map(str, values)) for values in (SEPARATIONS_NM, PERIODS_MIN))
    megabytes = command_cost(
        (GNSS, "ads", "--separation", next(lists), "--period", next(lists), "--json")
    ).megabytes
    measured = f"{ours * 1e3:.0f} ms, {theirs / ours:,.0f} times faster, alike within {gap:.0e}; {megabytes:.0f} MB"
    is_met = theirs >= 100 * ours and megabytes < 500 and gap < 1e-4
    yield Figure(
        "100 by 100 ADS sweep against SciPy quadrature", measured, "100 times; 500 MB", is_met
    )


def quick_model(p: dict[str, Any], rng: Any) -> dict[str, Any]:
    speed = 60 + p["a"] - p["wind"] * np.cos(p["bearing"])
    return {
        "x": 300 + 4 * speed * np.exp(0.1 * p["b"]) + 20 * rng.standard_normal(len(speed)),
        "y": p["wind"] * np.sin(p["bearing"]),
    }


def million_trials() -> object:
    parameters = {
        "a": {"three_sigma": 3},
        "b": {"three_sigma": 3},
        "wind": {"low": 0, "high": 10},
        "bearing": {"low": 0, "high": 6.28},
    }
    criteria = {"x": {"upper": 640}, "y": {"lower": -9.9}}
    return gnss.mc_run(
        model=quick_model, vectorised=True, trials=MILLION, parameters=parameters, criteria=criteria
    )


def bare_loop() -> int:
    """Draws, evaluates and counts, and keeps nothing."""
    rng, count, failures = np.random.default_rng(0), 50_000, 0
    for _ in range(MILLION // count):
        p = {"a": rng.normal(size=count), "b": rng.normal(size=count)}
        outputs = quick_model(
            p | {"wind": rng.uniform(0, 10, count), "bearing": rng.uniform(0, 6.28, count)}, rng
        )
        failures += np.count_nonzero((outputs["x"] > 640) | (outputs["y"] < -9.9))
    return failures


def slow_model(p: dict[str, Any], rng: Any) -> dict[str, float]:
    state = p["a"]
    for _ in range(200_000):
        state -= 1e-6 * state * abs(state)
    return {"x": state}


def montecarlo() -> Iterator[Figure]:
    ours, bare = call_seconds(million_trials, bare_loop)
    script = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); "
        "import analyses; analyses.million_trials()"
    )
    megabytes = command_cost((sys.executable, "-c", script)).megabytes
    measured = (
        f"{ours * 1e3:.0f} ms, {ours / bare:.1f} times the bare NumPy loop; {megabytes:.0f} MB"
    )
    yield Figure(
        "A million vectorised trials",
        measured,
        "3 times; 1 GB",
        ours <= 3 * bare and megabytes < 1000,
    )
    study = {
        "model": slow_model,
        "trials": 400,
        "parameters": {"a": {"three_sigma": 3}},
        "criteria": {"x": {"upper": 2}},
    }
    one, two = call_seconds(
        lambda: gnss.mc_run(study), lambda: gnss.mc_run(study, workers=2), rounds=3
    )
    yield Figure(
        "A slow model on two workers",
        f"{one / two:.2f} times faster than on one",
        "1.7 times",
        one >= 1.7 * two,
    )
