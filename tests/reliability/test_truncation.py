"""A sum that stops at a depth is never better than the literal one, and is within its own bound of it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gnss
from reliability.arrays import Sky, Sources
from reliability.kernel import (
    counting,
    depths,
    gbas,
    monotone,
    probabilities,
    projector,
    variances,
    walk,
)
from reliability.kernel.depths import Tolerance
from tests import literal
from tests.support import SHORT

TOLERANCES = st.builds(
    Tolerance,
    st.sampled_from([0, 1e-10, 1e-5, 1e-2]),
    st.sampled_from([1e-3, 0.5]),
    st.just(False),
    st.sampled_from([1, 3]),
)


@st.composite
def skies(draw):
    """Three epochs. Some sources have no weight, stay in one direction as pseudolites do, or repeat another.

    In half of the skies all have the same rates, so that their states are counted.
    """
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, clocks = draw(
        st.sampled_from([(4, 1), (6, 1), (8, 1), (9, 1), (9, 2), (10, 2), (10, 3)])
    )
    azimuth, elevation = rng.uniform(0, 6.28, (3, count)), rng.uniform(0.1, 1.4, (3, count))
    oddity = draw(st.sampled_from(["none", "pseudolite", "repeated", "one elevation", "unusable"]))
    if oddity == "pseudolite":
        azimuth[:, 0], elevation[:, 0] = 1.0, -0.05
    elif oddity == "repeated":
        azimuth[:, :2], elevation[:, :2] = azimuth[:, 2:4], elevation[:, 2:4]
    elif oddity == "one elevation":
        elevation[:, 1:] = 0.5
    sky = literal.packed(literal.unit_vectors(azimuth, elevation), rng.random((3, count)) > 0.05)
    weight = rng.uniform(0.3, 3, len(sky.up)) * np.where(
        (oddity == "unusable") & (sky.source == 1), 0, 1
    )
    # Were all nearly always down, the availability would be too small to divide by.
    shares = (
        rng.random((2, count))
        if draw(st.booleans())
        else rng.uniform(0, 0.8, (2, 1)) * np.ones(count)
    )
    down = draw(st.sampled_from([1e-3, 0.02, 0.99])) * shares[0]
    loss = draw(st.sampled_from([1e-6, 0.3])) * shares[1]
    return sky, weight, Sources(np.arange(count) % clocks, down, loss)


def each_state(sky, weight, sources, epoch, measure):
    directions, weights, seen = literal.at_epoch(sky, weight, sources, epoch)
    usable = (on & (weights > 0) for on in literal.states(len(weights)))
    return np.array([measure(directions[on], weights[on], seen.clock[on]) for on in usable]), seen


def check(service, expected, tolerance):
    """`expected` is by limit and epoch: the unavailability and the risk."""
    truths = np.moveaxis(np.array(expected), -1, 0)
    for value, bound, truth, over in zip(
        service[:2], service[2:4], truths, (np.mean, np.max), strict=True
    ):
        value, truth = np.nan_to_num(value, nan=-1), np.nan_to_num(truth, nan=-1)
        assert (value >= truth - 1e-9 * abs(truth))[truth >= 0].all()
        assert (value - bound <= truth + 1e-9 * abs(truth))[truth >= 0].all()
        allowed = np.maximum(tolerance.absolute, tolerance.relative * over(truth, 1))
        assert (over(value, 1) - over(truth, 1) <= allowed + 1e-12).all()


@settings(max_examples=100, deadline=None)
@given(
    skies(),
    TOLERANCES,
    st.booleans(),
    st.floats(0, 1),
    st.sampled_from([1 - 1e-9, 1 + 1e-9]),
    st.booleans(),
    st.sampled_from([0, 200, 2**16]),
)
def test_accuracy_and_sbas_sums_bracket_the_literal_one(
    case, tolerance, major_axis, share, nudge, is_crowded, affordable_states
):
    by_epoch = [
        each_state(*case, epoch, lambda *kept: literal.sigmas(*kept, major_axis))
        for epoch in range(3)
    ]
    own = np.sort(np.r_[2.0, [vertical for vertical, _ in by_epoch[0][0] if vertical < 30]])
    # The first is a state's own sigma.
    limits_m = np.array([own[int(share * (len(own) - 1))] * nudge, 25.0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(depths, "_FEW", 0 if is_crowded else 14)
        patch.setattr(depths, "_AFFORDABLE_STATES", affordable_states)
        service = monotone.sum_states(
            *case, limits_m, 9.0, major_axis=major_axis, tolerance=tolerance
        )
    expected = [
        [
            literal.double_sum((sigmas[:, 0] <= limit_m) & (sigmas[:, 1] <= 9.0), seen)
            for sigmas, seen in by_epoch
        ]
        for limit_m in limits_m
    ]
    check(service, expected, tolerance)


@settings(max_examples=60, deadline=None)
@given(
    st.integers(0, 2**32),
    st.sampled_from([(9, 1), (11, 1), (12, 1), (13, 1), (13, 2)]),
    st.sampled_from([[2.5], [6.0], [1.5, 3.0], [6.0, 1.2, 2.0, 3.0, 12.0]]),
    st.sampled_from([1.5, 2.5, 9.0]),
    st.booleans(),
    st.sampled_from(
        [
            Tolerance.scaled(0),
            Tolerance(),
            Tolerance(1e-10, 1e-3, False),
            Tolerance(1e-6, 0.1, False),
        ]
    ),
    st.sampled_from([1, 6]),
)
def test_the_shortcuts_bracket_a_direct_sum(
    seed, sizes, limits_m, horizontal_m, major_axis, tolerance, pooled
):
    """Counting, leverages, a depth for each limit, the sharing of a pool, and the fine tolerance."""
    rng = np.random.default_rng(seed)
    sky, weight, sources = literal.random_sky(rng, sizes[0], 6, sizes[1], flicker=0.05)
    down = np.full(sizes[0], 0.006) if seed % 2 else sources.down / 10
    sources = sources._replace(down=down, loss=down / 100)
    tolerance = tolerance._replace(pooled_epochs=pooled)
    service = monotone.sum_states(
        sky,
        weight,
        sources,
        np.array(limits_m),
        horizontal_m,
        major_axis=major_axis,
        tolerance=tolerance,
    )
    expected = np.full((len(limits_m), 6, 2), np.nan)
    for epoch in range(6):
        vertical, horizontal, now, later = literal.all_sigmas(
            sky, weight, sources, epoch, major_axis
        )
        for at, limit_m in enumerate(limits_m):
            fails = (vertical > limit_m) | (horizontal > horizontal_m)
            risk = np.nan if fails.all() else (later - now)[fails].sum() / now[~fails].sum()
            expected[at, epoch] = now[fails].sum(), risk
    is_fine = tolerance.is_fine_if_few and sizes != (13, 2)
    check(service, expected, tolerance.fine if is_fine else tolerance)
    if is_fine:
        assert (service.unavailability_bound <= np.maximum(1e-10, 4e-6 * expected[..., 0])).all()


@pytest.mark.parametrize("seed", range(2))
def test_a_strict_limit_goes_deeper_after_a_loose_one_has_reached_the_end(seed):
    """The first epoch misses the strict limit, so nothing shows at first how closely its risk is needed."""
    sky, weight, _ = literal.random_sky(np.random.default_rng(seed), 6, 3, flicker=0)
    is_kept = np.arange(18) > 0
    sky, weight = sky.only(is_kept), weight[is_kept]
    sources = Sources(np.zeros(6, np.int64), np.full(6, 5e-4), np.full(6, 0.27))
    first_m = each_state(sky, weight, sources, 0, literal.sigmas)[0][-1, 0]
    limits_m = np.array([0.999 * first_m, 10 * first_m])
    found = monotone.sum_states(
        sky, weight, sources, limits_m, 1e3, tolerance=Tolerance(0, 1e-5, False, 3)
    )
    assert (found.continuity_bound <= 1e-5).all()


def test_a_site_with_many_in_view_keeps_five_digits_and_reports_its_bound():
    study = {
        "orbits": "gps-2025-04",
        "site": "38,140,0,260",
        "pseudolite": "357,121,0",
        "mask": 2,
        **SHORT,
    }
    usual, exact = gnss.run(**study), gnss.run(tolerance=0, **study)
    assert exact["truncation_bound"].max() == 0 < usual["truncation_bound"].max()
    for name, bound, floor in (
        ("unavailability", "truncation_bound", 1e-13),
        ("continuity_risk", "continuity_bound", 1e-15),
    ):
        excess = usual[name] - exact[name]
        assert (excess >= -1e-12 * exact[name]).all()
        assert (excess <= usual[bound] + 1e-12 * exact[name]).all()
        assert (usual[bound] <= np.maximum(floor, 4e-6 * exact[name])).all()


@settings(max_examples=25, deadline=None)
@given(skies(), TOLERANCES, st.sampled_from([0.0, 9.0]), st.sampled_from([0.5, 9.0]), st.booleans())
def test_gbas_sums_bracket_the_literal_one(case, tolerance, k_b, ephemeris_m, is_screened):
    sky, weight, sources = case
    bounds, limits_m = (
        gbas.Bounds(1.0, 0.05, 5.8, 2.9, k_b, 5.0, ephemeris_m),
        np.array([25.0, 90.0]),
    )

    def measure(directions, weights, clock):
        return np.max(
            literal.gbas_levels(directions, 1 / weights, np.full(len(weights), 0.1), clock, bounds),
            -1,
        )

    by_epoch = [each_state(*case, epoch, measure) for epoch in range(3)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gbas, "_SCREENED_ABOVE", 0 if is_screened else 14)
        service = gbas.sum_states(
            sky, weight, np.full(len(weight), 0.1), sources, bounds, limits_m, 80.0, tolerance
        )
    expected = [
        [
            literal.double_sum((levels[:, 0] <= limit_m) & (levels[:, 1] <= 80.0), seen)
            for levels, seen in by_epoch
        ]
        for limit_m in limits_m
    ]
    check(service, expected, tolerance)


@pytest.mark.parametrize("seed", range(18, 22))
def test_every_depth_brackets_the_literal_sum(seed):
    """When failures are common, some unvisited states become less likely during the window."""
    rng = np.random.default_rng(seed)
    sky, weight, sources = literal.random_sky(rng, 8, 1, flicker=0)
    sources = sources._replace(down=0.9 * rng.random(8), loss=0.1 * rng.random(8) ** 8)
    sigmas, seen = each_state(sky, weight, sources, 0, literal.sigmas)
    limits_m = np.quantile(sigmas[sigmas[:, 0] < 20, 0], [0.1, 0.5, 0.9])
    limits_m *= 1 + 1e-6
    truth = np.array([literal.double_sum(sigmas[:, 0] <= limit_m, seen) for limit_m in limits_m])
    test, ranged = (
        variances.VarianceLimits(limits_m**2, 1e8, False),
        projector.ranging(sky, weight, sources.clock),
    )
    for depths_by_limit in [
        *([depth] * 3 for depth in range(1, 9)),
        [0, 2, 8],
        [1, 3, 4],
        [5, 1, 8],
    ]:
        bracket = depths.new_bracket(len(limits_m), 1)
        walk.Walk(sources, [test], 8).narrow(
            ranged, np.arange(1), 8, np.array(depths_by_limit, np.int16)[:, None], bracket
        )
        assert (
            bracket[:, 0, [probabilities.LEAST, probabilities.LEAST_RISK]] <= truth * (1 + 1e-9)
        ).all()
        assert (
            bracket[:, 0, [probabilities.MOST, probabilities.MOST_RISK]] >= truth * (1 - 1e-9)
        ).all()


def test_a_limit_exactly_at_a_states_sigma_loses_no_state():
    """Either verdict on that state is right, but its descendants must be counted whichever it gets."""
    sky, weight, sources = literal.random_sky(np.random.default_rng(2), 8, 1, flicker=0)
    sigmas, seen = each_state(sky, weight, sources, 0, literal.sigmas)
    own_m = sigmas[sigmas[:, 0] < 20, 0]
    limits_m = np.outer(own_m, 1 + np.linspace(-3e-12, 1e-12, 41)).ravel()
    found = monotone.sum_states(sky, weight, sources, limits_m, 1e3).unavailability.reshape(
        len(own_m), -1
    )
    for limit_m, values in zip(own_m, found, strict=True):
        ends = [
            literal.double_sum(sigmas[:, 0] <= limit_m * nudge, seen)[0]
            for nudge in (1 - 1e-9, 1 + 1e-9)
        ]
        assert np.isclose(values[:, None], ends, rtol=1e-9, atol=0).any(1).all()


@pytest.mark.parametrize(
    ("count", "clocks", "limit_m"), [(13, 1, 3.0), (14, 2, 3.0), (16, 4, 12.0), (16, 3, 5.0)]
)
def test_ranking_and_parts_with_many_in_view_against_a_direct_sum(count, clocks, limit_m):
    sky, weight, sources = literal.random_sky(
        np.random.default_rng(count), count, 2, clocks, flicker=0
    )
    assert count > counting.CROWDED
    sources = sources._replace(down=sources.down / 20, clock=np.arange(count) % clocks)
    on = np.array(list(literal.states(count)))
    chances = np.where(on, 1 - sources.down, sources.down).prod(1)
    rows = np.column_stack(
        [sky.east[:count], sky.north[:count], sky.up[:count], np.eye(clocks)[sources.clock]]
    )
    normal = np.einsum(
        "sj,ja,jb->sab", on * weight[:count], rows, rows, optimize=True
    ) + 1e-11 * np.eye(3 + clocks)
    variance = np.linalg.inv(normal).diagonal(axis1=1, axis2=2)
    truth = chances[(variance[:, 2] > limit_m**2) | (variance[:, :2].sum(1) > 100)].sum()
    for tolerance in (
        Tolerance.scaled(0),
        Tolerance(1e-10, 1e-3, False),
        Tolerance(0.02, 0, False),
    ):
        found = monotone.sum_states(
            sky, weight, sources, np.array([limit_m]), 10.0, tolerance=tolerance
        )
        value, bound = found.unavailability[0, 0], found.unavailability_bound[0, 0]
        assert value - bound <= truth * (1 + 1e-9)
        assert truth <= value * (1 + 1e-9)
        assert bound <= max(tolerance.absolute, tolerance.relative * truth)


def test_an_empty_sky_gives_no_service():
    sky = Sky(np.zeros(3, int), np.zeros(0, int), *np.zeros((3, 0)))
    sources, none = Sources(np.zeros(1, int), np.array([0.1]), np.array([0.1])), np.zeros(0)
    for tolerance in (Tolerance(), Tolerance(is_fine_if_few=False)):
        for found in (
            monotone.sum_states(sky, none, sources, np.ones(1), 1.0, tolerance=tolerance),
            gbas.sum_states(
                sky, none, none, sources, gbas.Bounds(*[1.0] * 7), np.ones(1), 1.0, tolerance
            ),
        ):
            assert_allclose(np.array(found)[:, 0, 0], [1, np.nan, 0, 0, 0])


@pytest.mark.parametrize(
    "service", [{"model": "sbas-1999", "vertical": 7.7}, {"requirement": "gast-c"}]
)
def test_the_tolerance_reaches_a_grid(service, cli):
    exact, usual, loose = (
        gnss.run(grid="0,0,40,40", step=20, tolerance=tolerance, **service, **SHORT)
        for tolerance in (0, 1e-3, 0.3)
    )
    site = gnss.run(site="20,20,0", **service, **SHORT)
    assert_allclose(
        exact["unavailability"].sel(lat=20, lon=20), site["unavailability"].item(), rtol=1e-9
    )
    assert (
        0
        == exact["truncation_bound"].max()
        < usual["truncation_bound"].max()
        < loose["truncation_bound"].max()
    )
    for found, tolerance in ((usual, 1e-3), (loose, 0.3)):
        for name in ("unavailability", "continuity_risk"):
            excess = found[name] / exact[name] - 1
            assert excess.min() >= -1e-9
            assert (excess <= tolerance * np.maximum(1, 1e-7 / exact[name])).all()
    assert "--tolerance" in usual.attrs["assumptions"]
    assert (
        "tolerance has no effect"
        in cli("run", "--site", "20,20", "--tolerance", "0.1", "--duration", "1h").err
    )


def test_gast_c_takes_two_constellations():
    both, alone = (
        gnss.run(
            orbits=["gps24", "galileo24"],
            systems=systems,
            site="45,10",
            mask=0,
            requirement="gast-c",
            **SHORT,
        )
        for systems in ("G,E", "G")
    )
    assert both["visible"].max() > gbas.EXACT_UP_TO
    assert both["unavailability"].item() < 1e-10 < alone["unavailability"].item()
