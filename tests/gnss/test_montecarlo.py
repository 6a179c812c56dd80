from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gnss
from reliability.montecarlo.stopping import sequence_rule
from tests.support import ROOT

MODEL = """
import numpy as np

def model(p, rng):
    return {"y": p["a"] + rng.normal(), "z": p["b"]}

def fragile(p, rng):
    if np.any(p["b"] > 0.98):
        raise ArithmeticError("diverged")
    return {"y": np.where(p["b"] < 0.02, np.nan, p["a"] + rng.normal())}

def misnamed(p, rng):
    return {"why": p["a"]}

def lonely(p):
    return {}
"""
STUDY = """
model = "m.py"
seed = 3
[parameters]
a = { three_sigma = 3 }
b = { low = 0, high = 1 }
c = { distribution = "weibull_min", args = { c = 2 } }
[criteria]
y = { upper = 3 }
"""
TRUE = stats.norm.sf(3 / np.sqrt(2))


@pytest.fixture(autouse=True)
def _study(_apart):
    Path("m.py").write_text(MODEL)
    Path("s.toml").write_text(STUDY)


def test_the_statistics_commands(cli):
    (row,) = cli("mc", "interval", "--failures", 6, "--trials", 299, "--json").rows
    assert [
        row[key] for key in ("lower", "upper", "lower_approx", "upper_approx")
    ] == pytest.approx([0.00877, 0.0392, 0.00928, 0.0405], rel=2e-3)
    (row,) = cli("mc", "interval", "--failures", 6, "--trials", 299, "--two-sided", "--json").rows
    assert (row["lower"], row["upper"]) == pytest.approx(stats.binomtest(6, 299).proportion_ci())
    rows = cli("mc", "trials", "--require", 0.01, "--failures", "0,1,2", "--json").rows
    assert [(row["trials"], row["trials_approx"]) for row in rows] == [
        (299, 361),
        (473, 525),
        (628, 676),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("vectorised", "trials"), [(True, 200_000), (False, 8000)])
def test_a_fixed_count_brackets_the_true_probability_and_finds_its_cause(vectorised, trials):
    result = gnss.mc_run("s.toml", trials=trials, vectorised=vectorised, alpha=0.005, require=0.03)
    assert result["lower"] < TRUE < result["upper"]
    assert (result.sizes["trial"], result.attrs["verdict"]) == (trials, "met")
    assert (
        result["violations"].item()
        == result["failures"].item()
        == (result["outputs"].sel(output="y") > 3).sum()
    )
    assert result["influence"].idxmax().item() == "a"
    assert stats.kstest(result["inputs"].sel(parameter="c"), stats.weibull_min(2).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("require", "verdict"), [(0.04, "met"), (0.005, "missed"), (TRUE, "undecided")]
)
def test_it_stops_at_the_first_trial_that_decides(require, verdict):
    result = gnss.mc_run("s.toml", require=require, vectorised=True, max_trials=5000)
    failures = np.cumsum(result["failed"].values, dtype=float)
    decisions = sequence_rule(failures, 1.0 + np.arange(len(failures)), require, 0.05)
    assert result.attrs["verdict"] == verdict
    assert not decisions[:-1].any()
    assert (len(failures) == 5000) == (verdict == "undecided")


def test_what_a_model_prints_stays_out_of_the_json(cli):
    Path("m.py").write_text(MODEL + "print('loaded')")
    outcome = cli("mc", "run", "s.toml", "--trials", 5, "--json")
    assert (outcome.rows[0]["trials"], "loaded" in outcome.err) == (5, True)


def test_the_reports_rule_prints_its_caveat(cli):
    outcome = cli("mc", "run", "s.toml", "--require", 0.05, "--rule", "report", "--json")
    assert (outcome.rows[0]["verdict"], "does not keep its confidence level" in outcome.err) == (
        "met",
        True,
    )


@pytest.mark.slow
def test_workers_and_a_cluster_give_the_same_trials_and_stopping_point(cluster):
    for vectorised in (False, True):
        settings = {"model": "m.py:fragile", "require": 0.07, "vectorised": vectorised}
        alone = gnss.mc_run("s.toml", **settings)
        assert alone.sizes["trial"] > 200
        xr.testing.assert_equal(alone, gnss.mc_run("s.toml", **settings, workers=3))
        xr.testing.assert_equal(
            alone, gnss.mc_run("s.toml", **settings, scheduler=cluster.scheduler_address)
        )


@pytest.mark.parametrize("vectorised", [False, True])
def test_faults_count_as_failures_and_any_trial_replays(cli, vectorised):
    result = gnss.mc_run(
        "s.toml", model="m:fragile", trials=1500, vectorised=vectorised, output="r.nc"
    )
    b, reasons = (
        result["inputs"].sel(parameter="b").values,
        result["reason"].values[result["reason_index"].values],
    )
    assert_array_equal(
        reasons,
        np.where(b > 0.98, "ArithmeticError: diverged", np.where(b < 0.02, "y is NaN", "none")),
    )
    assert result["failed"].values[reasons != "none"].all()
    trial = np.flatnonzero(reasons == "none")[-7]
    assert gnss.mc_replay("r.nc", int(trial))["outputs"]["y"] == result["outputs"].values[0, trial]
    assert "It passed" in cli("mc", "replay", "r.nc", result["failed"].values.argmin()).out
    assert "diverged" in cli("mc", "replay", "r.nc", b.argmax()).err


@pytest.mark.slow
@pytest.mark.parametrize("output", ["r.nc", None])
def test_an_interrupted_run_resumes_to_the_same_result(output):
    settings, seen = {"model": "m.py:fragile", "trials": 3000}, []

    def interrupt(done, _):
        if done > 50:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="resume"):
        gnss.mc_run("s.toml", **settings, output=output, progress=interrupt)
    (kept,) = Path().rglob("*.partial-*.nc")
    count = gnss.open_result(kept).sizes["trial"]
    resumed = gnss.mc_run(
        "s.toml", **settings, output=output, progress=lambda done, _: seen.append(done)
    )
    assert (seen[0], kept.exists()) == (count + 1, False)
    xr.testing.assert_equal(resumed, gnss.mc_run("s.toml", **settings))


def test_a_python_function_with_scipy_distributions_and_correlations():
    result = gnss.mc_run(
        model=lambda p, rng: {"sum": p["u"] + p["v"]},
        parameters={"u": stats.norm(1, 2), "v": {"mean": 1, "three_sigma": 3}},
        correlations={"between": ["u", "v"], "value": 0.8},
        criteria={"sum": {"lower": -10}},
        vectorised=True,
        trials=50_000,
    )
    assert_allclose(
        [result["outputs"].mean(), result["outputs"].var()], [2, 4 + 1 + 2 * 0.8 * 2], rtol=0.02
    )


IMPOSSIBLE = "".join(
    f'[[correlations]]\nbetween = ["{x}", "{y}"]\nvalue = -0.9\n' for x, y in ("ab", "ac", "bc")
)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("m.py", "m.py:misnamed", "criteria need y"), ("m.py", "m.py:absent", "no function absent"),
        ("m.py", "no_such_module:f", "cannot be imported"), ("m.py", "m.py:lonely", "two arguments"),
        ("[criteria]", IMPOSSIBLE + "[criteria]", "not positive definite"), ("seed = 3", "alpha = 1.5", "alpha"),
        ("three_sigma = 3", "sigma = 1", "three_sigma"), ("weibull_min", "wiebull_min", "did you mean"),
        ("c = 2 }", "c = -2 }", "outside the range"), ("upper = 3", "upper = 3, lower = 4", "lower lies above"),
    ],
)  # fmt: skip
def test_a_bad_study_is_an_error_at_once(cli, old, new, cause):
    Path("s.toml").write_text(STUDY.replace(old, new))
    assert cli("mc", "run", "s.toml", "--trials", 10**6).refused(cause)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--failures 7 --trials 5", "more than"),
        ("--failures 1 --trials 5 --alpha 0", "alpha"),
        ("--trials 5", "failures"),
    ],
)
def test_bad_statistics(cli, flags, cause):
    assert cli("mc", "interval", *flags.split()).refused(cause)


@pytest.mark.slow
def test_the_examples():
    exact = gnss.run(
        site="38.1423,140.933,46", model="sbas-1999", vertical=7.7, output="sendai.nc"
    )["unavailability"].item()
    sampled = gnss.mc_run(ROOT / "examples/cross-check.toml")
    assert 0.8 * exact < sampled["lower"] < exact < sampled["upper"] < 1.2 * exact
    landing = gnss.mc_run(ROOT / "examples/landing.toml", trials=1000)
    assert np.corrcoef(landing["inputs"].values[:2])[0, 1] == pytest.approx(0.8, abs=0.04)
    assert (landing["reason_index"] == 0).all()
    assert 0 < landing["estimate"] < 0.02
    across = np.corrcoef(
        landing["outputs"].sel(output="y_m"), landing["inputs"].sel(parameter="navigation_across")
    )[0, 1]
    assert across < -0.3


def a_and_b(parameters, rng):
    return {"total": parameters["a"] + parameters["b"]}


THREE_NORMALS = {
    "model": a_and_b,
    "vectorised": True,
    "parameters": {name: {"three_sigma": 3} for name in "abc"},
    "criteria": {"total": {"upper": 4}},
}


def test_the_causes_of_failures_and_each_alone():
    result = gnss.mc_run(THREE_NORMALS, trials=200_000, alone=2_000_000, alpha=0.001)
    assert result.lower < 2.339e-3 < result.upper
    assert list(result.causes_failures) == [True, True, False]
    assert (result.alone_lower[:2] < 3.167e-5).all()
    assert (result.alone_upper[:2] > 3.167e-5).all()
    assert (result.alone_estimate[2], result.nominal_estimate) == (0, 0)
    assert "fail more often together" in gnss.summary(result).verdict


def test_a_parameter_that_is_fixed_but_unknown():
    from scipy.special import ndtr

    result = gnss.mc_run(THREE_NORMALS, require=0.01, fixed="b", draws=1500, trials_per_draw=10_000)
    exact = ndtr(result.draw_inputs[0].values - 4)
    assert (abs(result.draw_estimate - exact) < 5 * np.sqrt(exact / 1e4) + 2e-4).all()
    assert result.share_missing == pytest.approx(0.0471, abs=0.015)
    assert result.draw_estimate.quantile(0.95) == pytest.approx(9.258e-3, rel=0.35)
    assert gnss.summary(result).outcome == "depends"
    assert gnss.summary(gnss.mc_run(THREE_NORMALS, require=0.01, fixed="c")).outcome == "met"


def test_further_trials_are_the_same_for_any_workers():
    study = THREE_NORMALS | {"vectorised": False, "criteria": {"total": {"upper": 1}}}
    study |= {"trials": 20, "alone": 50, "fixed": "a,c", "draws": 9, "trials_per_draw": 30}
    one, two = (gnss.mc_run(study, workers=count, report="r.html") for count in (1, 2))
    assert one.equals(two)
    assert one.draw_estimate.std() > 0.1
    with pytest.raises(gnss.InputError, match="must both be fixed"):
        gnss.mc_run(study, correlations={"between": ["a", "b"], "value": 0.5})
