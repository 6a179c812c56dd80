from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from gnss.service.study import GbasSettings
from reliability.arrays import Sources
from reliability.criteria import GbasLevels, SbasLevels
from reliability.integrity.raim import Monitor, threshold_and_bias
from reliability.kernel import covariance, gbas
from reliability.models.curves import WalterEnge
from reliability.models.sbas import SbasL1, SbasL1L5
from reliability.requirements import Limits, gbas_limits
from reliability.sight import Approach
from tests import literal
from tests.support import reference

EXAMPLE = literal.packed(literal.EXAMPLE[None])
TEN = Sources(np.zeros(10, int), np.zeros(10), np.zeros(10))
WIDE = Limits(np.array([35.0]), 40.0)


def test_the_1999_curve():
    elevations = np.radians([5, 7.5, 10, 15, 20, 30, 45, 60, 90])
    expected = [3.449, 2.560, 2.133, 1.690, 1.438, 1.140, 0.920, 0.817, 0.756]
    assert_allclose(np.sqrt(WalterEnge().at_sine(np.sin(elevations))), expected, atol=5e-4)


def test_sbas_sigmas_match_maast():
    rows = reference("maast/sbas_sigmas.csv")
    sine = np.sin(np.radians([row["el_deg"] for row in rows]))
    for model, key in (
        (SbasL1(5, 9, "B", 0), "sigma_total_m"),
        (SbasL1L5(5, None, "B", 0), "df_sigma_total_m"),
    ):
        assert_allclose(np.sqrt(model.at_sine(sine)), [row[key] for row in rows], rtol=0, atol=1e-6)


def test_levels_with_each_satellite_out_match_maast():
    angles, expected = reference("maast/sbas_sigmas.csv"), reference("maast/sbas_one_out.csv")
    azimuth, elevation = np.radians([[row["az_deg"], row["el_deg"]] for row in angles]).T
    cases = [(row["gps_week"], row["sow_s"], row["site"]) for row in angles]
    starts = np.array(
        [at for at, case in enumerate(cases) if at == 0 or case != cases[at - 1]] + [len(cases)]
    )
    prns = np.array([int(row["prn"]) for row in angles])
    sky = literal.Sky(starts, prns, *literal.unit_vectors(azimuth, elevation).T.copy())
    without = covariance.each_out(sky, 1 / SbasL1(5, 9, "B", 0).at_sine(sky.up), np.zeros(33, int))[
        1
    ]
    assert [row["prn_out"] for row in expected] == list(prns)
    assert_allclose(5.33 * without.sigma_v_m, [row["vpl_m"] for row in expected], rtol=0, atol=1e-5)
    assert_allclose(
        6.0 * without.major_axis_m, [row["hpl_pa_m"] for row in expected], rtol=0, atol=1e-5
    )


def test_the_computed_sbas_case():
    levels = SbasLevels(WIDE, None, None, 3.0).levels(
        EXAMPLE, 1 / SbasL1(4, 10, "B", 0).at_sine(EXAMPLE.up), TEN
    )
    assert_allclose([levels["vpl"][0], levels["hpl"][0]], [13.628, 7.916], atol=1e-3)


def test_the_computed_gbas_case():
    """Its x axis is the first column, so the course is east."""
    model = replace(GbasSettings().range_model(), ephemeris_p=0.0, ephemeris_k=0.0)
    weight = 1 / model.at_sine(EXAMPLE.up)
    levels = GbasLevels(
        WIDE, model, SimpleNamespace(approach=Approach(90.0), names=range(10)), 3.0
    ).levels(EXAMPLE, weight, TEN)
    assert_allclose([levels["vpl"][0], levels["lpl"][0]], [2.037, 0.954], atol=1e-3)
    only_h1 = gbas.Bounds(np.pi / 2, np.tan(np.radians(3)), 0.0, model.k_md, 0.0, 0.0, 0.0)
    h1 = gbas.protection_levels_m(EXAMPLE, weight, model.b_variance_m2(EXAMPLE.up), TEN, only_h1)[0]
    assert h1[0, 0] == pytest.approx(1.027, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "clocks"), [(3, 1), (6, 1), (8, 1), (8, 2)])
@pytest.mark.parametrize("largest", ["H0", "H1", "ephemeris"])
def test_the_general_sum_equals_literal_enumeration(count, clocks, largest):
    sky, weight, sources = literal.random_sky(
        np.random.default_rng([count, clocks]), count, 9, clocks
    )
    bounds = gbas.Bounds(
        1.0, 0.05, 5.8, 2.9, 9.0 * (largest == "H1"), 5.0, 9.0 * (largest == "ephemeris")
    )
    limits_m, b_variance = np.array([25.0, 60.0]), 0.3 / weight * (1 + sky.up)
    service = gbas.sum_states(sky, weight, b_variance, sources, bounds, limits_m, 25.0)
    for epoch in range(9):
        directions, weights, seen = literal.at_epoch(sky, weight, sources, epoch)
        b_terms = b_variance[sky.start[epoch] : sky.start[epoch + 1]]
        levels = np.array(
            [
                literal.gbas_levels(
                    directions[on], 1 / weights[on], b_terms[on], seen.clock[on], bounds
                )
                for on in literal.states(len(weights))
            ]
        ).max(-1)
        for row, limit_m in enumerate(limits_m):
            expected = literal.double_sum((levels[:, 0] <= limit_m) & (levels[:, 1] <= 25.0), seen)
            assert_allclose(
                (service.unavailability[row, epoch], service.continuity_risk[row, epoch]),
                expected,
                rtol=1e-9,
            )


def test_losing_a_satellite_can_lower_a_gbas_level():
    """The reason why GBAS needs the general sum."""
    sky, weight, sources = literal.random_sky(np.random.default_rng(0), 9, 50, flicker=0)
    whole, without = gbas.protection_levels_m(
        sky, weight, 0 * weight, sources, gbas.Bounds(0.0, 0.05, 5.8, 2.9, 0.0, 5.0, 9.0)
    )
    assert (without[0] < 0.999 * np.repeat(whole[0], 9)).any()


def test_gbas_limits_grow_along_the_approach():
    assert [
        gbas_limits(Limits(10.0, 40.0), Approach(0, 0, ft * 0.3048))[0] for ft in (150, 1000, 2000)
    ] == pytest.approx([10, 33.4, 43.35])
    assert [
        gbas_limits(Limits(10.0, 40.0), Approach(0, m))[1] for m in (500, 5000, 9000)
    ] == pytest.approx([40, 58.15, 69.15])


def test_raim_thresholds_and_the_computed_case():
    assert_allclose(
        [threshold_and_bias(n - 4, 1 / 15000, 1e-3) for n in (5, 12)],
        [[3.988, 7.078], [5.728, 8.312]],
        atol=6e-4,
    )
    assert_allclose(
        [threshold_and_bias(n - 4, 3.33e-7, 1e-3) for n in (5, 8)],
        [[5.104, 8.194], [5.975, 8.860]],
        atol=6e-4,
    )
    assert_allclose(
        np.ravel(Monitor(1.0, 3.33e-7, 1e-3).protection_levels_m(EXAMPLE, TEN.clock)),
        [4.656, 6.201],
        atol=1e-3,
    )


def literal_raim(directions, clock, baro_sigma_m):
    design = np.column_stack([-directions, clock[:, None] == np.unique(clock)]) / 8.0
    if baro_sigma_m:
        design = np.vstack([design, np.eye(design.shape[1])[2] / baro_sigma_m])
    freedom = len(design) - design.shape[1]
    if freedom < 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        return np.inf
    gain = np.linalg.pinv(design)
    moved, kept = np.hypot(*gain[:2]), 1 - np.diag(design @ gain)
    threshold = stats.chi2.isf(3.33e-7, freedom)
    bias = optimize.brentq(lambda b: stats.ncx2.cdf(threshold, freedom, b * b) - 1e-3, 1, 20)
    return bias * max(
        m / np.sqrt(k) if k > 1e-9 else np.inf for m, k in zip(moved, kept, strict=True) if m > 1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize("clocks", [1, 2])
@pytest.mark.parametrize("baro_sigma_m", [None, 50.0])
def test_raim_equals_solving_each_subset(clocks, baro_sigma_m):
    sky, weight, sources = literal.random_sky(
        np.random.default_rng(clocks), 8, 20, clocks, flicker=0.35
    )
    detection, exclusion = Monitor(8.0, 3.33e-7, 1e-3, baro_sigma_m).protection_levels_m(
        sky, sources.clock
    )
    assert np.isinf(exclusion).any()
    assert np.isfinite(exclusion).any()
    for epoch in range(20):
        directions, _, seen = literal.at_epoch(sky, weight, sources, epoch)
        subsets = [np.arange(len(directions)) != out for out in range(-1, len(directions))]
        levels = [literal_raim(directions[on], seen.clock[on], baro_sigma_m) for on in subsets]
        assert_allclose([detection[epoch], exclusion[epoch]], [levels[0], max(levels)], rtol=1e-5)
