from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from reliability.collision import fits
from reliability.collision.ads import Traffic
from reliability.collision.deviations import Part, overlap, pair_overlap
from reliability.collision.reich import Encounter
from reliability.collision.rnav import KAGOSHIMA_CORE, Route
from reliability.errors import ModelError

PAPER = Traffic(
    50,
    16,
    4,
    198,
    280,
    0.757,
    3.34,
    -1.5 / 16,
    1.52 / 16,
    7.16,
    0.02,
    0.41,
    Encounter(0.036, 0.032, 0.01, 35, 20, 1.5),
)


def precise_overlap(first, second, spacing, span):
    """Integrates one density against the other's window, in logarithms so that far tails keep their digits."""
    one, other = (
        {"normal": stats.norm, "de": stats.laplace}[part.shape](scale=part.scale_nm)
        for part in (first, second)
    )

    def log_sf(x):
        z = x / second.scale_nm
        return (
            other.logsf(x)
            if second.shape == "normal"
            else np.where(z > 0, -z - np.log(2), np.log1p(-np.exp(-abs(z)) / 2))
        )

    def log_integrand(y):
        near, far = log_sf(abs(spacing - y) - span), log_sf(abs(spacing - y) + span)
        log_density = (
            one.logpdf(y)
            if first.shape == "normal"
            else -abs(y) / first.scale_nm - np.log(2 * first.scale_nm)
        )
        return log_density + near + np.log(-np.expm1(far - near))

    reach = 45 * max(first.scale_nm, second.scale_nm)
    steps = np.r_[0, np.geomspace(1e-3, reach, 200)]
    edges = np.r_[
        np.add.outer([0, spacing - span, spacing + span], np.r_[steps, -steps]).ravel(),
        np.linspace(0, spacing, 500),
    ]
    edges, (nodes, weights) = np.unique(edges), np.polynomial.legendre.leggauss(12)
    halves = np.diff(edges)[:, None] / 2
    return (np.exp(log_integrand(edges[:-1, None] + halves * (1 + nodes))) * halves * weights).sum()


@pytest.mark.parametrize(
    "shapes", [("normal", "normal"), ("normal", "de"), ("de", "normal"), ("de", "de")]
)
def test_overlap_equals_quadrature_far_into_the_tails(shapes):
    rng, smallest = np.random.default_rng(len("".join(shapes))), 1.0
    for ratio in (1.0, 1 + 1e-12, 1 + 1e-7, 1.001, *10 ** rng.uniform(-1.5, 3, 20)):
        scale = 10 ** rng.uniform(-1.5, 0)
        first, second = Part(1, shapes[0], scale), Part(1, shapes[1], scale * ratio)
        spacing = rng.choice([0, 0.01, 1, 10, 30]) * max(scale, scale * ratio)
        expected = precise_overlap(first, second, spacing, 0.032)
        assert pair_overlap(first, second, spacing, 0.032) == pytest.approx(
            expected, rel=1e-8, abs=0
        )
        smallest = min(smallest, expected)
    assert smallest < 1e-12


def test_overlap_equals_simulation():
    rng, count = np.random.default_rng(0), 2_000_000
    mixture = [Part(0.7, "normal", 0.2), Part(0.3, "de", 0.8)]
    one, other = np.where(
        rng.random((2, count)) < 0.7,
        rng.normal(0, 0.2, (2, count)),
        rng.laplace(0, 0.8, (2, count)),
    )
    hits = (np.abs(2 + one - other) < 0.032).sum()
    assert abs(overlap(mixture, mixture, 2.0, 0.032) * count - hits) < 4 * np.sqrt(hits)


@pytest.mark.parametrize("spacing", [0.0, 0.3, 1.0, 6.0])
def test_no_allowed_tail_beats_the_worst_case(spacing):
    route, rng = Route(KAGOSHIMA_CORE, 1.0, 0.032), np.random.default_rng(1)
    worst = route.worst_case(spacing)
    assert worst.alpha * np.exp(-1 / worst.lambda_nm) <= 0.05 + 1e-9
    for scale in 10 ** rng.uniform(-2, 2, 200):
        alpha = min(1, 0.05 / np.exp(-1 / scale)) * rng.choice([1, rng.random()])
        mixture = [
            *(part._replace(weight=part.weight * (1 - alpha)) for part in KAGOSHIMA_CORE),
            Part(alpha, "de", scale),
        ]
        assert overlap(mixture, mixture, spacing, 0.032) <= worst.overlap * (1 + 1e-9)


def test_least_spacing_is_where_the_overlap_crosses():
    route = Route(KAGOSHIMA_CORE, 1.0, 0.032)
    least = route.least_spacing_nm(1e-4, {"same": 1.0})
    assert route.worst_case(least).overlap <= 1e-4 < route.worst_case(least - 1e-4).overlap
    assert np.isnan(route.least_spacing_nm(1e-9, {"same": 1.0}))


def test_reich_matches_the_computed_lateral_case():
    same = Encounter(0.04, 0.033, 0.01, 13, 75, 1.5)
    assert [same.kinematic_factor, same._replace(along_kt=960).kinematic_factor] == pytest.approx(
        [8.45455, 1.10095], rel=1e-5
    )


def papers_q(traffic):
    """Equations (11) to (16) in 80 digits, with equal scales moved apart by far less than a double can show."""
    with mp.workdps(80):
        lam, gamma = (
            mp.mpf(traffic.lambda_nm),
            mp.mpf(traffic.gamma_nm_per_min * traffic.period_min) * (1 + mp.mpf(10) ** -18),
        )
        kt = mp.mpf(traffic.speed_scale_kt * (traffic.period_min + traffic.delay_min) / 60) * (
            1 - mp.mpf(10) ** -18
        )
        a1 = lam**4 / ((lam**2 - gamma**2) * (lam**2 - kt**2))
        a2 = 1 - gamma**2 / (lam**2 - gamma**2) - kt**2 / (lam**2 - kt**2)
        a3 = gamma**6 / ((lam**2 - gamma**2) ** 2 * (gamma**2 - kt**2))
        z, mu, spread = (
            traffic.separation_nm + traffic.bias_nm_per_min * traffic.period_min - 0.036,
            traffic.mu_nm,
            traffic.spread_nm,
        )

        def integrand(s):
            with mp.workdps(80):
                u = abs(z + mp.mpf(s))
                tail = (
                    mp.exp(-u / kt) * (1 - a1 * a2 - a3)
                    + mp.exp(-u / lam) * a1 * (u / 2 / lam + a2)
                    + mp.exp(-u / gamma) * a3
                ) / 2
                return (
                    float(tail if z + s >= 0 else 1 - tail)
                    * np.exp(-s / mu)
                    / (mu * -np.expm1(-spread / mu))
                )

    points = [point for point in (-z, 1, 10, 50) if 0 < point < spread]
    return integrate.quad(
        integrand, 0, spread, points=points or None, epsabs=0, epsrel=1e-11, limit=200
    )[0]


SINGULAR = {
    "kT = lambda": {"delay_min": 3.34 / 7.16 * 60 - 16},
    "gamma = lambda": {"period_min": 3.34 / 1.52 * 16},
    "gamma = kT": {"gamma_nm_per_min": 7.16 * 20 / 60 / 16},
    "all equal": {"lambda_nm": 1.52, "speed_scale_kt": 1.52 * 3},
}


@pytest.mark.slow
@pytest.mark.parametrize("point", SINGULAR)
@pytest.mark.parametrize("nudge", [0, 1e-12, 1e-6, 1e-2])
@pytest.mark.parametrize("separation_nm", [0.5, 50])
def test_ads_at_and_near_the_singular_points(point, nudge, separation_nm):
    traffic = replace(
        PAPER,
        separation_nm=separation_nm,
        **{key: value * (1 + nudge) for key, value in SINGULAR[point].items()},
    )
    assert traffic.overlap_integral() == pytest.approx(papers_q(traffic), rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(25))
def test_ads_over_random_parameters(seed):
    ranges = {
        "separation_nm": (0.1, 150),
        "period_min": (1, 90),
        "delay_min": (0.1, 30),
        "mu_nm": (1, 2000),
    }
    ranges |= {"spread_nm": (1, 500), "lambda_nm": (0.1, 7), "speed_scale_kt": (2, 30)}
    rng = np.random.default_rng(seed)
    traffic = replace(
        PAPER, **{key: float(np.exp(rng.uniform(*np.log(ends)))) for key, ends in ranges.items()}
    )
    assert traffic.overlap_integral() == pytest.approx(papers_q(traffic), rel=1e-8, abs=0)


@pytest.mark.parametrize("separation_nm", [0.5, 10.0])
def test_ads_equals_simulated_pairs(separation_nm):
    rng, count = np.random.default_rng(2), 1_000_000
    spacing = separation_nm + stats.truncexpon(280 / 198, scale=198).rvs(count, rng)
    errors = rng.laplace(0, 3.34, (2, count)).sum(0) + rng.laplace(-1.5, 1.52, count)
    hits = (spacing + errors + rng.laplace(0, 7.16, count) * 20 / 60 < 0.036).sum()
    assert abs(
        replace(PAPER, separation_nm=separation_nm).overlap_integral() * count - hits
    ) < 4 * np.sqrt(hits)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "draw"), [("normal", "normal"), ("de", "laplace")])
def test_a_mixture_fit_recovers_its_parameters(shape, draw):
    rng, count = np.random.default_rng(4), 60_000
    samples = np.where(
        rng.random(count) < 0.8, rng.normal(0, 0.07, count), getattr(rng, draw)(0, 0.25, count)
    )
    parts, fit, _ = fits.fit_mixture(samples, ["normal", shape])
    assert_allclose(
        [parts[0].weight, parts[0].scale_nm, parts[1].scale_nm], [0.8, 0.07, 0.25], rtol=0.03
    )
    assert not fit.is_poor
    assert fits.fit_mixture(samples, ["normal"])[1].is_poor
    assert fits.fit_mixture(np.round(samples, 2), ["normal", shape])[0][
        0
    ].scale_nm == pytest.approx(0.07, rel=0.03)


def test_the_ads_fits_recover_their_parameters():
    rng = np.random.default_rng(6)
    spacings = fits.fit_spacings(50 + rng.exponential(198, 100_000), 280)
    assert spacings.parameters == pytest.approx({"mu": 198, "share": 0.757, "least": 50}, rel=0.02)
    samples = rng.laplace(-1.5, 1.52, 50_000)
    errors = fits.fit_double_exponential(samples, centred=False)
    assert errors.parameters == pytest.approx({"bias": -1.5, "scale": 1.52}, rel=0.02)
    assert errors.distance == pytest.approx(
        stats.kstest(samples, stats.laplace(*errors.parameters.values()).cdf).statistic
    )
    with pytest.raises(ModelError, match="do not thin out"):
        fits.fit_spacings(50 + 280 * np.sqrt(rng.random(500)), 280)
