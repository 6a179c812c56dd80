"""Counting states in single precision puts no state on the wrong side of a limit, and sums that share a solution
give what they give alone.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from reliability.arrays import Sources
from reliability.kernel import depths, monotone, projector
from reliability.kernel.depths import Degradation, Tolerance
from reliability.kernel.probabilities import LEAST, MOST
from reliability.kernel.variances import VarianceLimits
from reliability.kernel.walk import Walk
from tests import literal

DOWN = 0.2  # so that a single state with several failures shows in the sum
EXACT = Tolerance.scaled(0)


def alike(seed, count, clocks=1, epochs=1):
    sky, weight, _ = literal.random_sky(np.random.default_rng(seed), count, epochs, flicker=0)
    # The last source is alone on its clock if there are three.
    clock = np.r_[np.arange(count - 1) % min(clocks, 2), clocks - 1]
    return sky, weight, Sources(clock, np.full(count, DOWN), np.full(count, 1e-4))


def bracket_at(case, limits, depth_by_limit):
    """The least and the most unavailability of the first epoch, by limit."""
    sky, weight, sources = case
    count, bracket = len(sources.down), depths.new_bracket(len(depth_by_limit), 1)
    Walk(sources, [limits], count).narrow(
        projector.ranging(sky, weight, sources.clock),
        np.arange(1),
        count,
        np.array(depth_by_limit, np.int16)[:, None],
        bracket,
    )
    return bracket[:, 0, LEAST], bracket[:, 0, MOST]


@settings(max_examples=40, deadline=None)
@given(
    st.integers(0, 2**32),
    st.sampled_from([(6, 1), (8, 1), (9, 2), (10, 3), (12, 1)]),
    st.sampled_from(["vertical", "a stricter vertical", "both axes", "major axis"]),
)
def test_a_state_a_hair_from_its_limit_falls_on_the_right_side(seed, sizes, kind):
    """A hair is 2e-8 of the sigma: too fine for single precision, and coarse for double."""
    case = alike(seed, *sizes)
    vertical, horizontal, now, _ = literal.all_sigmas(*case, 0, kind == "major axis")
    own = (vertical if "vertical" in kind else horizontal)[np.maximum(vertical, horizontal) < 15]
    for sigma_m in np.random.default_rng(seed).permutation(own)[:20]:
        for near_m in sigma_m * (1 - 2e-8), sigma_m * (1 + 2e-8):
            vertical_m, horizontal_m = (near_m, 30.0) if "vertical" in kind else (30.0, near_m)
            limits_m = np.array([vertical_m, 40.0] if "stricter" in kind else [vertical_m])
            limits = VarianceLimits(limits_m**2, horizontal_m**2, kind == "major axis")
            least, most = bracket_at(case, limits, [sizes[0]] * len(limits_m))
            truth = now[(vertical > vertical_m) | (horizontal > horizontal_m)].sum()
            assert_allclose([least[0], most[0]], float(truth), rtol=1e-11)


@pytest.mark.parametrize("depth", [2, 3, 4])
@pytest.mark.parametrize("nudge", [1 - 2e-8, 1 + 2e-8])
def test_a_state_in_doubt_in_the_last_layer_widens_the_bracket_by_its_own_probability(depth, nudge):
    case = alike(depth, 10)
    vertical, _, now, _ = literal.all_sigmas(*case, 0, False)
    failures = (~literal.states(10)).sum(1)
    state = np.argsort(np.where(failures == depth, vertical, np.inf))[5]
    limits = VarianceLimits(np.array([vertical[state] * nudge]) ** 2, 1e4, False)
    least, most = bracket_at(case, limits, [depth])
    surely = now[(failures <= depth) & (vertical > vertical[state])].sum()
    assert_allclose(least, float(surely), rtol=1e-12)
    assert_allclose(most - least, float(now[state] + now[failures > depth].sum()), rtol=1e-12)


def test_a_search_goes_deeper_until_a_state_in_doubt_is_decided():
    sky, weight, sources = alike(3, 10)
    sources = sources._replace(down=np.full(10, 1e-6), loss=np.full(10, 1e-9))
    vertical, _, now, _ = literal.all_sigmas(sky, weight, sources, 0, False)
    failures = (~literal.states(10)).sum(1)
    limit_m = vertical[failures == 2].max() * (1 + 2e-8)  # every pair passes, but one only just
    found = monotone.sum_states(
        sky, weight, sources, np.array([limit_m]), 1e3, tolerance=Tolerance(1e-15, 1e-3, False)
    )
    assert now[vertical > limit_m].sum() <= found.unavailability.item() <= 1e-15


@pytest.mark.parametrize(("count", "limits"), [(11, 1), (11, 7), (14, 1), (14, 7)])
def test_counting_gives_what_the_descent_gives_state_by_state(count, limits):
    """A rate that differs in its last digit turns counting off. With seven limits, the batches fill and empty."""
    sky, weight, sources = alike(count, count, epochs=20)
    uneven = sources._replace(down=np.r_[np.nextafter(DOWN, 1), sources.down[1:]])
    counted, descended = (
        monotone.sum_states(sky, weight, own, np.geomspace(9, 1.5, limits), 4.0, tolerance=EXACT)
        for own in (sources, uneven)
    )
    assert 0 < counted.unavailability.min() < 0.5
    assert_allclose(np.array(counted), np.array(descended), rtol=1e-10)


@settings(max_examples=25, deadline=None)
@given(
    st.integers(0, 2**32),
    st.sampled_from([(8, 1), (10, 2), (12, 1)]),
    st.lists(st.floats(0.5, 2), min_size=2, max_size=4),
    st.sampled_from([[3.0], [6.0, 2.0, 3.0]]),
    st.sampled_from([EXACT, Tolerance(1e-10, 1e-3, False)]),
)
def test_sums_that_share_a_solution_each_bracket_their_own_direct_sum(
    seed, sizes, factors, limits_m, tolerance
):
    sky, weight, sources = alike(seed, *sizes, epochs=2)
    sources = sources._replace(down=sources.down / 30)
    degradations = [Degradation(factor) for factor in factors]
    services = monotone.sum_degraded(
        sky, weight, sources, (np.array(limits_m), 3.0), True, tolerance, degradations
    )
    for factor, service in zip(factors, services, strict=True):
        for epoch in range(2):
            vertical, horizontal, now, _ = literal.all_sigmas(
                sky, weight / factor**2, sources, epoch, True
            )
            truth = np.array(
                [now[(vertical > limit_m) | (horizontal > 3.0)].sum() for limit_m in limits_m],
                float,
            )
            value, bound = service.unavailability[:, epoch], service.unavailability_bound[:, epoch]
            assert (value - bound <= truth * (1 + 1e-9)).all()
            assert (truth <= value * (1 + 1e-9)).all()
            assert (bound <= tolerance.absolute + tolerance.relative * truth).all()


def test_each_of_the_sums_that_share_a_solution_keeps_its_own_tolerance():
    sky, weight, _ = literal.random_sky(np.random.default_rng(1), 10, 200, flicker=0.2)
    sources = Sources(np.zeros(10, np.int64), np.full(10, 0.01), np.full(10, 1e-6))
    tolerance, degradations = (
        Tolerance(1e-10, 1e-3, False, 200),
        [Degradation(), Degradation(1.0, 100.0)],
    )
    close, loose = monotone.sum_degraded(
        sky, weight, sources, (np.array([4.0]), 9.0), False, tolerance, degradations
    )
    bound = close.unavailability_bound.mean()
    assert bound <= 1e-3 * close.unavailability.mean()
    assert bound < loose.unavailability_bound.mean() / 2
