"""The 1999 paper beyond its main table: failures by number, degraded ground states, figure 2 and the least limit."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gnss
from reliability.arrays import Service
from reliability.least_limit import least_limits
from tests.support import ROOT, SHORT, data, yuma

SITE = {"site": "38,140,0,260", **SHORT}


def sendai(**settings):
    study = {"orbits": data("1997/pp091897.nav"), "model": "sbas-1999", "vertical": 7.7, **settings}
    return gnss.run(ROOT / "examples/sendai-1997.toml", **study).sel(pseudolites=0).squeeze()


def test_availability_by_the_number_failed():
    result = sendai(by_failures=True)
    assert_allclose(
        result.availability_by_failures[:4], [1, 0.994349, 0.982190, 0.961910], atol=5e-7
    )
    assert_allclose(
        result.failures_probability[:4], [0.871430, 0.120256, 0.007966, 0.000337], atol=5e-7
    )
    lost = (result.failures_probability * (1 - result.availability_by_failures)).sum()
    assert lost == pytest.approx(8.34959e-4, abs=5e-10)


@pytest.mark.parametrize("requirement", ["cat1", "lpv200", "gast-c"])
def test_the_numbers_failed_add_up_with_unequal_rates_and_ground_states(requirement):
    ground = [{"mtbf": 100, "mttr": 1}, {"mtbf": 50, "mttr": 5, "sigma_factor": 1.3}]
    rates = {"G03": {"mtbf": 90}, "G08": {"mttr": 400}}
    result = gnss.run(
        requirement=requirement,
        by_failures=True,
        ground=ground,
        rates=rates,
        pseudolite="300,99,0,1",
        **SITE,
    )
    total = (result.failures_probability * result.availability_by_failures).sum("failed")
    assert_allclose(total.transpose(*result.availability.dims), result.availability, rtol=1e-9)
    assert "By the number of satellites failed" in [
        table.title for table in gnss.summary(result).tables
    ]


@pytest.mark.parametrize(("factor", "lost"), [(1.5, 6.08724e-3), (2, 0.441708)])
def test_a_degraded_ground_state(factor, lost):
    result = sendai(ground={"mtbf": 90, "mttr": 10, "sigma_factor": factor})
    assert result.unavailability == pytest.approx(0.9 * 8.34959e-4 + 0.1 * lost, rel=2e-6)


def test_continuity_counts_every_change_of_ground_state():
    """Against each pair of ground states at the start and the end, from runs with the sigmas themselves scaled."""
    elements = [(20, 2, 1.2), (30, 1, 1.4)]
    study = SITE | {"vertical": 4.5, "window": 600}

    def passing(failed):
        sigma = 1.0 * np.prod(
            [
                factor
                for is_failed, (_, _, factor) in zip(failed, elements, strict=True)
                if is_failed
            ]
        )
        own = gnss.run(models={"own": {"elevation": [0], "sigma": [sigma]}}, model="own", **study)
        now = 1 - own.unavailability_series.values
        return now, now * (1 - np.nan_to_num(own.continuity_risk_series.values))

    at_start = throughout = 0
    for courses in product([(0, 0), (0, 1), (1, 1)], repeat=2):
        chance = 1
        for course, (mtbf, mttr, _) in zip(courses, elements, strict=True):
            up, lasts = mtbf / (mtbf + mttr), np.exp(-600 / 3600 / mtbf)
            chance *= (up * lasts, up * (1 - lasts), 1 - up)[sum(course)]
        start, end = zip(*courses, strict=True)
        at_start, throughout = (
            at_start + chance * passing(start)[0],
            throughout + chance * passing(end)[1],
        )
    ground = [
        {"mtbf": mtbf, "mttr": mttr, "sigma_factor": factor} for mtbf, mttr, factor in elements
    ]
    result = gnss.run(
        models={"own": {"elevation": [0], "sigma": [1]}}, model="own", ground=ground, **study
    )
    assert_allclose(result.unavailability_series, 1 - at_start, atol=1e-12)
    assert_allclose(result.continuity_risk_series, 1 - throughout / at_start, rtol=1e-6)
    assert result.continuity_risk > 5e-3


def test_figure_2():
    result = sendai(mask=[0, 5, 7.5, 10, 15])
    assert_allclose(result.mean_visible, [8.896, 7.873, 7.459, 7.015, 6.223], atol=5e-4)
    assert_allclose(result.sd_visible, [0.851, 0.674, 0.642, 0.663, 0.738], atol=5e-4)


def test_the_least_limit_at_sendai():
    result = sendai(least_limit=True, model=["sbas-1999", "gbas-1999"])
    assert_allclose(result.least_limit_for_availability, [4.988, 2.402], atol=1.01e-3)
    assert 5.15 < result.least_vertical_limit[0] == result.least_limit_for_continuity[0] < 5.20


@pytest.mark.parametrize(
    "study",
    [
        {"model": "sbas-1999"},
        {"requirement": "lpv200"},
        {"requirement": "gast-c", "site": None, "grid": [0, 0, 9, 9], "step": 9},
    ],
)
def test_the_least_limit_is_where_a_sweep_last_fails(study):
    study = SITE | study | {"continuity_risk": 7e-6}
    least = gnss.run(least_limit=True, **study).least_vertical_limit.values.max()
    meets = gnss.run(
        vertical=list(least + np.r_[-0.001, 0:1:0.01, 1:30]), **study
    ).meets_requirement
    meets = meets.all([dim for dim in meets.dims if dim != "vertical_limit"]).values
    assert (meets[0], meets[1:].all()) == (False, True)


def test_a_narrow_range_of_failing_limits_is_not_missed():
    """One epoch comes into service at 7 m, and has a high risk for just 3 mm."""

    def service_at(limits_m):
        serves = limits_m[:, None] >= [1, 7]
        risk = np.where(serves, np.where(limits_m[:, None] < [0, 7.003], 1e-5, 1e-6), np.nan)
        return Service(1.0 - serves, risk, 0.0 * serves, 0.0 * serves, 1.0 * serves)

    assert least_limits(service_at, 0.5, 8e-6, np.full(2, 1e-5)) == (1.0, 7.003)


def test_no_limit_helps_if_the_horizontal_one_fails(cli):
    out = cli(
        "run", "--site", "38,140", "--horizontal", 0.1, "--least-limit", "--duration", "1h"
    ).out
    assert "No vertical limit would meet it." in " ".join(out.split())


def test_almanacs_of_different_sizes_are_compared():
    Path("a_2025.alm").write_text(yuma(count=20))
    result = gnss.compare(
        ["a_2025.alm", "gps24"], by_failures=True, least_limit=True, model="gbas-1999", **SITE
    )
    alone = gnss.run(orbits="gps24", by_failures=True, least_limit=True, model="gbas-1999", **SITE)
    for name in ("availability_by_failures", "least_vertical_limit"):
        assert_allclose(result[name][1], alone[name])
    assert_allclose(result.failures_probability.sum("failed"), 1)


def test_what_cannot_be_done_is_refused(cli):
    assert cli("run", "--site", "38,140,0,90", "--threat", "400", "--least-limit").refused("threat")
    assert cli("run", "--grid", "0,0,40,40", "--step", 1, "--by-failures").refused(
        "limit of 500,000"
    )
