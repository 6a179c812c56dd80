import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from reliability.montecarlo import intervals, stopping
from reliability.montecarlo.ledger import influence
from reliability.montecarlo.sampling import Normal, Sampler, Streams, Uniform, correlation_factor

REQUIRED = (0.5, 0.1, 4.55e-2, 1e-2, 2.7e-3, 1e-3, 1e-4, 1e-5)
TABLE_4_1 = {  # the report prints 299,571, one too few
    0.05: (5, 29, 65, 299, 1109, 2995, 29956, 299572),
    0.01: (7, 44, 99, 459, 1704, 4603, 46050, 460515),
}
TABLE_4_2 = {
    0.05: """5 8 11 18 31  34 50 65 106 170  78 114 146 237 378  361 525 676 1091 1731  1345 1953 2510 4049 6423
        3635 5277 6782 10937 17348  36366 52791 67840 109403 173513  363678 527933 678427 1094059 1735166""",
    0.01: """8 11 14 22 35  59 76 92 137 205  135 174 209 308 460  632 808 972 1424 2115  2355 3008 3614 5289 7851
        6368 8130 9767 14290 21208  63722 81348 97718 142953 212145  637261 813527 977228 1429585 2121507""",
}


@pytest.mark.parametrize("alpha", [0.05, 0.01])
def test_tables_4_1_and_4_2(alpha):
    assert (
        tuple(intervals.trials_needed(required, 0, alpha) for required in REQUIRED)
        == TABLE_4_1[alpha]
    )
    found = [
        intervals.approximate_trials_needed(p, failures, alpha)
        for p in REQUIRED
        for failures in (0, 1, 2, 5, 10)
    ]
    assert found == [int(count) for count in TABLE_4_2[alpha].split()]


def test_the_printed_cell_is_one_short():
    """The report prints 299,571."""
    needed = intervals.trials_needed(1e-5, 0, 0.05)
    assert (needed, (1 - 1e-5) ** (needed - 1) > 0.05 >= (1 - 1e-5) ** needed) == (299_572, True)


def three_digits(values):
    return [float(f"{value:.3g}") for value in values]


def test_tables_5_3_and_5_4():
    assert three_digits(intervals.exact_limits(6, 299, 0.05)) == [0.00877, 0.0392]
    assert three_digits(intervals.approximate_limits(6, 299, 0.05)) == [0.00928, 0.0405]
    for failures, trials, side, expected in (
        (11, 512, 0, [0.0106, 0.0121]),
        (4, 189, 1, [0.0498, 0.0478]),
        (211, 9175, 0, [0.02, 0.0205]),
    ):
        assert (
            three_digits(
                f(failures, trials, 0.05)[side]
                for f in (stopping.report_limits, intervals.exact_limits)
            )
            == expected
        )


@given(st.integers(0, 300), st.floats(1e-6, 0.9), st.floats(1e-6, 0.4))
def test_trials_needed_is_the_least_that_suffices(failures, required, alpha):
    trials = intervals.trials_needed(required, failures, alpha)
    assert stats.binom.cdf(failures, trials, required) <= alpha * (1 + 1e-9)
    assert stats.binom.cdf(failures, trials - 1, required) > alpha * (1 - 1e-9)


def chances_of_deciding(rule, true, required, trials=10_000):
    """Carry the exact distribution of the failure count through every look."""
    alive, met, missed = np.array([1.0]), 0.0, 0.0
    for count in range(1, trials + 1):
        alive = np.convolve(alive, [1 - true, true])[:400]
        decisions = rule(
            np.arange(len(alive), dtype=float), np.full(len(alive), float(count)), required, 0.05
        )
        met, missed = (
            met + alive[decisions == stopping.MET].sum(),
            missed + alive[decisions == stopping.MISSED].sum(),
        )
        alive = np.trim_zeros(np.where(decisions == stopping.UNDECIDED, alive, 0.0), "b")
    assert met + missed + alive.sum() == pytest.approx(1)
    return met, missed


@pytest.mark.slow
def test_the_default_rule_keeps_its_level_and_the_reports_does_not():
    met, missed = chances_of_deciding(stopping.sequence_rule, 0.01, 0.01)
    assert 0.02 < met <= 0.05
    assert 0.01 < missed <= 0.05
    assert chances_of_deciding(stopping.report_rule, 0.01, 0.01)[0] == pytest.approx(
        0.231, abs=5e-4
    )


@pytest.mark.slow
def test_the_default_rule_decides_a_clear_case():
    assert chances_of_deciding(stopping.sequence_rule, 0.005, 0.01, 8000)[0] > 0.95
    assert chances_of_deciding(stopping.sequence_rule, 0.02, 0.01, 4000)[1] > 0.95


@given(st.integers(1, 10**6), st.floats(0, 1), st.floats(1e-6, 0.99), st.floats(1e-4, 0.3))
def test_the_sequence_limits_agree_with_the_rule_and_hold_the_fixed_ones(
    trials, share, required, alpha
):
    failures = round(trials * share**4)
    lower, upper = stopping.sequence_limits(failures, trials, alpha)
    fixed = intervals.exact_limits(failures, trials, alpha)
    assert lower <= fixed[0] <= fixed[1] <= upper
    for p in (required, lower * 0.999, lower * 1.001, upper * 0.999, upper * 1.001):
        if 0 < p < 1:
            decision = stopping.sequence_rule(
                np.array([float(failures)]), np.array([float(trials)]), p, alpha
            )[0]
            assert decision == (
                stopping.MET if p > upper else stopping.MISSED if p < lower else stopping.UNDECIDED
            )


def test_sampled_parameters_have_their_distributions_and_correlation():
    matrix = np.array([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1.0]])
    sampler = Sampler(
        [Normal(1, 2).ppf, Normal(0, 5).ppf, Uniform(-1, 3).ppf], correlation_factor(matrix), 7
    )
    values = sampler.values(sampler.probabilities(range(100_000)))
    assert_allclose(np.corrcoef(values), matrix, atol=0.01)
    for row, distribution in zip(
        values, (stats.norm(1, 2), stats.norm(0, 5), stats.uniform(-1, 4)), strict=True
    ):
        assert stats.kstest(row, distribution.cdf).pvalue > 0.01
    assert_array_equal(sampler.values(sampler.probabilities(range(777, 780))), values[:, 777:780])


def test_a_trials_noise_does_not_depend_on_its_batch():
    many, one = Streams(1, range(100)), Streams(1, range(42, 43))
    first = many.normal()
    assert first[42] == one.normal()[0]
    assert_array_equal(many.uniform(size=(100, 3))[42], one.uniform(size=(1, 3))[0])
    assert not np.isin(many.normal(), first).any()


def test_influence_finds_a_parameter_that_fails_at_both_ends():
    probabilities = np.random.default_rng(0).random((2, 5000))
    distance, p_value, _ = influence(probabilities[:, np.abs(probabilities[1] - 0.5) > 0.48])
    assert distance[1] > 0.4 > 0.15 > distance[0]
    assert p_value[1] < 1e-10 < 0.01 < p_value[0]
