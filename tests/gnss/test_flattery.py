"""Answers that would be too good are corrected, or come with a warning."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from tests.support import SHORT, data, yuma

HANEDA = "35.55,139.78,0,330"
BOTH = {"site": HANEDA, "orbits": ["gps24", "galileo24"], **SHORT}


def test_an_sbas_uses_only_the_satellites_that_it_corrects():
    settings = {
        "orbits": data("omm/gnss_2026-04.json"),
        "site": "RJTT/34R",
        "requirement": "apv2",
        "givei": 11,
    }
    settings |= {"mask": 5, "interval": "30min"}
    result, forced = gnss.run(**settings), gnss.run(**settings, systems="G,E")
    assert result["unavailability"].item() == pytest.approx(0.135, abs=5e-4)
    assert "leaves out Galileo" in result.attrs["warnings"]
    assert forced["unavailability"].item() < 1e-3
    assert "applied to Galileo" in forced.attrs["warnings"]


def test_each_model_of_a_study_has_its_own_systems():
    both = gnss.run(**BOTH, requirement="lpv200", model="sbas-l1,sbas-l1l5")
    for model, systems in (("sbas-l1", "G"), ("sbas-l1l5", "G,E")):
        single = gnss.run(**BOTH, requirement="lpv200", model=model, systems=systems)
        assert_allclose(both["vpl"].sel(model=model), single["vpl"], rtol=1e-12)
        assert_allclose(
            both["unavailability"].sel(model=model), single["unavailability"], rtol=1e-9
        )


@pytest.mark.parametrize(
    ("run", "settings"), [(gnss.raim, {}), (gnss.run, {"requirement": "gast-c"})]
)
def test_raim_and_gbas_use_gps_unless_there_is_none(run, settings):
    assert_array_equal(
        run(**BOTH, **settings)["visible"], run(**BOTH, **settings, systems="G")["visible"]
    )
    assert (
        "applied to Galileo" in run(**BOTH | {"orbits": "galileo24"}, **settings).attrs["warnings"]
    )


@pytest.mark.slow
def test_geostationary_satellites_count_only_if_they_range():
    settings = {"site": "13,77", "systems": "G,S", "duration": "1d", "interval": "1h"}
    result = gnss.run(orbits=data("rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz"), **settings)
    assert not {"S27", "S28", "S32"} & set(result["satellite"].values)
    listed = gnss.run(
        orbits=[data("tle/gps-ops_2026-04.tle"), data("tle/sbas_2026-04.tle")], **settings
    )
    assert "cannot say whether" in listed.attrs["warnings"]


def test_the_verdict_says_that_a_service_is_assumed(cli):
    printed = " ".join(
        cli("run", "--site", "-90,0", "--requirement", "lpv200", "--duration", "1h").out.split()
    )
    assert (
        "This assumes that an SBAS or GBAS service is provided there"
        in printed.partition(" Results")[0]
    )


def test_gbas_warns_of_its_mid_latitude_gradient():
    settings = {"requirement": "gast-c", **SHORT}
    rio, own = (
        gnss.run(site="-22.81,-43.25", gbas=gbas, **settings)
        for gbas in ({}, {"gradient_mm_km": 13})
    )
    frankfurt = gnss.run(site="50,8.6", **settings)
    assert ["mid-latitude" in result.attrs["warnings"] for result in (rio, own, frankfurt)] == [
        True,
        False,
        False,
    ]
    assert "Ionospheric threats" in frankfurt.attrs["assumptions"]
    assert "continuity budget" in frankfurt.attrs["assumptions"]


@pytest.mark.parametrize(
    ("requirement", "is_warned"), [("cat1", False), ("lpv200", True), ("gast-c", True)]
)
def test_a_pseudolites_accuracy_is_no_integrity_bound(requirement, is_warned):
    result = gnss.run(site=HANEDA, pseudolite="357,121,0", requirement=requirement, **SHORT)
    assert ("serves here as an integrity bound" in result.attrs["warnings"]) == is_warned


def test_a_raim_window_that_the_period_cuts_is_listed(cli):
    flags = "--site 35.55,139.78 --mask 10 --requirement npa --mode fde --start 1993-07-01T14:00 --duration 56min"
    outcome = cli("raim", *flags.split(), "--least-outage", "15min", "--json")
    assert [(row["cut_off"], row["duration_min"] < 15) for row in outcome.rows] == [
        (True, True)
    ] * 2
    assert "already over" in outcome.err
    assert (
        "already over"
        not in cli("raim", "--site", HANEDA, "--start", "tomorrow", "--duration", "1h").err
    )


def test_raim_shows_its_alert_limit(cli):
    printed = cli("raim", "--site", HANEDA, "--hal", 123, "--duration", "1h").out
    assert ("HAL (m)" in printed, printed.count(" 123 ") >= 6) == (True, True)


def vectorised(model, **settings):
    study = {
        "parameters": {"a": {"three_sigma": 3}},
        "criteria": {"y": {"upper": 3}},
        "trials": 20_000,
    }
    return gnss.mc_run(model=model, vectorised=True, **study | settings)


@pytest.mark.parametrize(("draw", "variance"), [("normal", 2), ("uniform", 1 / 6)])
def test_vectorised_noise_has_a_draw_for_each_element(draw, variance):
    def model(parameters, rng):
        noise = getattr(rng, draw)(0, np.ones((len(parameters["a"]), 3)))
        return {"y": noise[:, 0] - noise[:, 1]}

    assert vectorised(model)["outputs"].var() == pytest.approx(variance, rel=0.05)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda p, rng: {"y": (p["a"] * np.ones(3))[: len(p["a"])]}, "none of them apart"),
        (lambda p, rng: {"y": p["a"] + rng.normal(0, np.ones(3)).sum()}, "share their draws"),
    ],
)
def test_a_fault_of_shape_is_never_hidden(model, cause):
    with pytest.raises(gnss.InputError, match=cause):
        vectorised(model)


def test_an_alpha_of_a_half_is_refused():
    for call in (
        lambda: gnss.mc_interval(1, 10, alpha=0.95),
        lambda: gnss.mc_trials(0.01, alpha=0.5),
        lambda: vectorised(lambda p, rng: {"y": p["a"]}, alpha=0.5),
    ):
        with pytest.raises(gnss.InputError, match=r"alpha: it must be less than 0\.5"):
            call()


def test_the_rates_of_gps_reach_pseudolites():
    by_system, by_fleet = gnss.run(rates={"G": {"mtbf": 100}}, **SHORT), gnss.run(mtbf=100, **SHORT)
    assert_array_equal(by_system["unavailability"], by_fleet["unavailability"])
    assert "pseudolites" in by_system.attrs["warnings"]


def test_joining_a_design_to_other_orbits_is_warned_of():
    Path("real.alm").write_text(yuma())
    for orbits in (["gps24", "real.alm"], ["real.alm", "gps24"]):
        assert "hybrid sky" in gnss.run(**BOTH | {"orbits": orbits}).attrs["warnings"]
    assert "order of the sources" in gnss.run(**BOTH).attrs["warnings"]


@pytest.mark.parametrize("flag", ["longest_period", "longest_delay", "least_separation"])
def test_the_end_of_a_search_is_no_answer(cli, flag):
    outcome = cli("ads", "--target", 0.5, f"--{flag.replace('_', '-')}")
    assert "end of the range" in outcome.err
    assert "over 240" in outcome.out or "under 0.1" in outcome.out


def test_each_ads_file_has_its_own_column(cli):
    rng = np.random.default_rng(0)
    speeds = rng.laplace(0, 5, 500).round(3)
    rows = zip(50 + rng.exponential(100, 500), speeds, strict=True)
    Path("a.csv").write_text(
        "gap_nm,closing_kt\n" + "".join(f"{gap:.3f},{speed:.3f}\n" for gap, speed in rows)
    )
    files = ("--spacings", "a.csv", "--speeds", "a.csv")
    assert cli("ads", *files, "--column", "gap_nm").refused("speeds_column")
    assert cli("ads", "--speeds", "a.csv", "--column", "gap_nm").refused("holds distances")
    assert cli("ads", "--spacings", "a.csv", "--column", "closing_kt").refused("holds speeds")
    printed = cli("ads", *files, "--spacings-column", "gap_nm", "--speeds-column", "closing_kt").out
    assert f"k {np.abs(speeds).mean():.4g} kt" in " ".join(printed.split())


def test_swapped_ground_rates_are_refused():
    with pytest.raises(gnss.InputError, match=r"ground.*swapped"):
        gnss.run(ground={"mtbf": 1, "mttr": 20_000})
