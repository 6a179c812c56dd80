import numpy as np
import pytest
from numpy.testing import assert_allclose

from reliability.arrays import Service, Sources
from reliability.failure_rates import down_probability, loss_probability
from reliability.ground import Element, Ground
from reliability.kernel import covariance
from reliability.kernel.depths import Tolerance
from reliability.kernel.monotone import sum_states
from tests import literal

LIMITS_M = np.array([2.5, 30.0, 4.0])


def check_against_literal(sky, weight, sources, limits_m, horizontal_m, major_axis=False):
    service = sum_states(sky, weight, sources, limits_m, horizontal_m, major_axis=major_axis)
    assert not service.unavailability_bound.any()
    for epoch in range(len(sky.start) - 1):
        directions, weights, seen = literal.at_epoch(sky, weight, sources, epoch)
        errors = [
            literal.sigmas(directions[on], weights[on], seen.clock[on], major_axis)
            for on in literal.states(len(weights))
        ]
        vertical, horizontal = np.transpose(errors)
        for row, limit_m in enumerate(limits_m):
            expected = literal.double_sum(
                (vertical <= limit_m) & (horizontal <= horizontal_m), seen
            )
            assert_allclose(
                (service.unavailability[row, epoch], service.continuity_risk[row, epoch]),
                expected,
                rtol=1e-9,
            )
    return service


@pytest.mark.slow
@pytest.mark.parametrize("major_axis", [False, True])
@pytest.mark.parametrize(
    ("count", "clocks"),
    [(1, 1), (3, 1), (4, 1), (5, 1), (6, 1), (7, 1), (8, 1), (10, 1), (8, 2), (9, 3)],
)
def test_the_kernel_equals_the_literal_double_sum(count, clocks, major_axis):
    rng = np.random.default_rng([count, clocks, major_axis])
    service = check_against_literal(
        *literal.random_sky(rng, count, 9, clocks), LIMITS_M, 3.5 * clocks, major_axis
    )
    assert count < 7 or (service.unavailability < 1).any()


@pytest.mark.parametrize("kind", ["one elevation", "one plane", "repeated", "two directions"])
@pytest.mark.parametrize("major_axis", [False, True])
def test_singular_geometries(kind, major_axis):
    rng = np.random.default_rng(5)
    azimuth, elevation = rng.uniform(0, 6.28, 8), rng.uniform(0.1, 1.4, 8)
    if kind == "one elevation":
        elevation[:7] = 0.5
    elif kind == "one plane":
        azimuth[:7] = 1.0
    else:
        copies = np.arange(8) % (4 if kind == "repeated" else 2)
        azimuth, elevation = azimuth[copies], elevation[copies]
    directions = literal.unit_vectors(azimuth, elevation)
    sources = Sources(np.zeros(8, int), rng.uniform(0.01, 0.3, 8), rng.uniform(1e-6, 1e-3, 8))
    check_against_literal(
        literal.packed(directions[None]),
        np.ones(8),
        sources,
        np.array([5.0, 5000.0]),
        5000.0,
        major_axis,
    )


@pytest.mark.slow
@pytest.mark.parametrize("major_axis", [False, True])
@pytest.mark.parametrize("nudge", [1 - 1e-9, 1 + 1e-9])
def test_states_a_hair_from_a_limit_are_decided_in_double_precision(nudge, major_axis):
    sky, weight, sources = literal.random_sky(np.random.default_rng(3), 8, 1, flicker=0)
    directions = literal.at_epoch(sky, weight, sources, 0)[0]
    for out in ([0], [1, 2], [7, 3], [4, 5, 6]):
        on = ~np.isin(np.arange(8), out)
        vertical, horizontal = literal.sigmas(
            directions[on], weight[on], sources.clock[on], major_axis
        )
        check_against_literal(
            sky, weight, sources, np.array([vertical * nudge]), 1000.0, major_axis
        )
        check_against_literal(
            sky, weight, sources, np.array([1000.0]), horizontal * nudge, major_axis
        )


@pytest.mark.parametrize("sigma_m", [0.01, 1000.0])
def test_the_extremes_of_sigma_scale_the_limits(sigma_m):
    sky, weight, sources = literal.random_sky(np.random.default_rng(8), 9, 4)
    plain = sum_states(sky, weight, sources, np.array([4.0]), 4.0)
    scaled = sum_states(sky, weight / sigma_m**2, sources, np.array([4.0 * sigma_m]), 4.0 * sigma_m)
    assert_allclose(scaled[:2], plain[:2], rtol=1e-12)


@pytest.mark.parametrize("count", [13, 17])
def test_a_lone_source_on_a_second_clock_adds_nothing(count):
    sky, weight, sources = literal.random_sky(np.random.default_rng(count), count, 3, flicker=0)
    two_clocks = sources._replace(clock=(np.arange(count) == 0).astype(int))
    exact = Tolerance.scaled(0)
    searched = sum_states(sky, weight, two_clocks, LIMITS_M, 3.0, tolerance=exact)
    swept = sum_states(
        sky, np.where(sky.source == 0, 0.0, weight), sources, LIMITS_M, 3.0, tolerance=exact
    )
    assert_allclose(swept[:2], searched[:2], rtol=1e-9)


@pytest.mark.parametrize("clocks", [1, 2, 3])
@pytest.mark.parametrize("absolute", [1e-2, 1e-5, 1e-10])
def test_loosened_bounds_bracket_the_exact_value(clocks, absolute):
    sky, weight, sources = literal.random_sky(
        np.random.default_rng(clocks), 16, 10, clocks, flicker=0.02
    )
    sources = sources._replace(down=sources.down / 10)
    exact = sum_states(sky, weight, sources, LIMITS_M, 3.5, tolerance=Tolerance.scaled(0))
    loose = sum_states(
        sky, weight, sources, LIMITS_M, 3.5, tolerance=Tolerance(absolute, 1e-3, False)
    )
    assert loose.unavailability_bound.any()
    for value, bound, truth in zip(loose[:2], loose[2:4], exact[:2], strict=True):
        known = ~np.isnan(truth)
        assert (value * (1 + 1e-9) >= truth)[known].all()
        assert (value - bound <= truth * (1 + 1e-9) + 1e-22)[known].all()
        assert (bound <= np.maximum(absolute, 1e-3 * truth))[known].all()


@pytest.mark.parametrize("clocks", [1, 3])
def test_covariances_with_each_source_out(clocks):
    sky, weight, sources = literal.random_sky(np.random.default_rng(1), 9, 12, clocks, flicker=0.25)
    whole, without = covariance.each_out(sky, weight, sources.clock)
    for epoch in range(12):
        directions, weights, seen = literal.at_epoch(sky, weight, sources, epoch)
        for out in range(-1, len(weights)):
            on = np.arange(len(weights)) != out
            found, at = (whole, epoch) if out < 0 else (without, sky.start[epoch] + out)
            expected = literal.sigmas(directions[on], weights[on], seen.clock[on], major_axis=True)
            assert_allclose(
                np.nan_to_num([found.sigma_v_m[at], found.major_axis_m[at]], nan=np.inf),
                expected,
                rtol=1e-6,
            )


def test_rates_and_equipment_in_series():
    assert down_probability(99, 1) == 0.01
    assert loss_probability(1.0, 3600) == pytest.approx(1 - np.exp(-1))
    service = Ground((Element(3.0, 1.0),), 3600).service(
        [Service(*np.array([0.1, 0.2, 0.0, 0.0, 1.0]))]
    )
    assert service[:2] == pytest.approx((1 - 0.9 * 0.75, 1 - 0.8 * np.exp(-1 / 3)))
