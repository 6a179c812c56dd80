"""What a result says of a real SBAS beyond its sigmas: GEOs, declarations, stated error and limits of the evidence."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gnss
from gnss.service.prediction import built_in
from gnss.service.profiles import read_profile
from gnss.service.study import PROFILES
from outputs.readings import read
from reliability.evidence import stated_ratios, supported_availability
from tests.gnss.sbas_support import almanac, fit_flags, recording, study
from tests.support import ROOT, SHORT, shared

RELEASED = ROOT / "tests/outputs/format-1-a7cf3ff"
EASY = {"availability": 0.5, "continuity_risk": 1, "mask": 5, **SHORT}


def test_a_profile_of_version_1_gives_the_numbers_that_it_gave():
    result = gnss.run(
        site=["38.14,140.92", "26.2,127.6"],
        model=RELEASED / "profile.toml",
        interval="10min",
        mask=[5, 35],
        requirement="lpv",
    )
    released = [0.047061163204359505, 0.45625445020941413, 0.9115764540322956, 1.0]
    assert_allclose(result["unavailability"].values.ravel(), released, rtol=1e-9)
    assert "0.85 to 1.36 times" in result.attrs["assumptions"]


def test_a_rerun_says_that_its_built_in_profile_has_been_refitted():
    first = gnss.run(site="38,140", model="msas", output="r.nc", **SHORT)
    assert built_in("msas").fingerprint in first.attrs["assumptions"]
    assert "refitted" not in gnss.run("r.nc").attrs["warnings"]
    first.attrs["assumptions"] = first.attrs["assumptions"].replace(
        built_in("msas").fingerprint, "0"
    )
    gnss.export(first, "old.nc")
    assert "msas has been refitted" in gnss.run("old.nc").attrs["warnings"]


@pytest.mark.parametrize(
    ("site", "model", "prn", "elevation_deg"),
    [("68.607,27.405", "egnos", 136, 11.2), ("69.726,29.891", "egnos", 136, 9.8),
     ("66.885,-162.599", "waas", 133, 10.5), ("71.285,-156.766", "waas", 133, 7.9)],
    ids=["Ivalo", "Kirkenes", "Kotzebue", "Utqiagvik"],
)  # fmt: skip
def test_the_far_north_is_served_by_its_best_geo(site, model, prn, elevation_deg):
    result = gnss.run(site=site, model=model, requirement="lpv", interval="10min")
    assert result["availability"].item() > 0.8
    best = result.isel(site=0, geo=result["geo_elevation"].values.argmax())
    assert (best["geo_prn"], best["geo_elevation"]) == (prn, pytest.approx(elevation_deg, abs=0.1))
    (marks,) = read(result).charts()["sky"].make().panels[0].marks
    assert f"PRN {prn}" in marks.label
    assert [row["model"] for row in gnss.sbas_list(site)] == [model]


def test_any_one_geo_will_do_and_a_test_one_will_not():
    # From Ivalo, PRN 136 is 11.2° up at azimuth 204°, and PRN 121 is 9.3° up at 214°. PRN 123, on test, is at 184°.
    def at_ivalo(**settings):
        return gnss.run(site="68.607,27.405", model="egnos", **EASY | settings)

    one_hidden = at_ivalo(horizon="0:0 200:0 201:15 207:15 208:0", highest_mask=True)
    assert one_hidden["availability"].item() > 0.5
    assert 9 < one_hidden["highest_mask"].item() < 9.6
    assert "The cause" not in gnss.summary(one_hidden).verdict
    for settings, cause in (
        ({"horizon": "0:0 195:0 196:15 220:15 221:0"}, "the skyline hides every GEO"),
        ({"mask": 12}, "no GEO of the service is high enough"),
    ):
        result = at_ivalo(**settings)
        assert (result["availability"].item(), cause in gnss.summary(result).verdict) == (0, True)


@pytest.mark.parametrize(
    ("site", "model", "requirement", "reason"),
    [
        ("39.86,-104.67", "waas", "lpv200", ""),
        ("49.01,2.55", "egnos", "lpv200", ""),
        ("37.46,126.44", "kass", "lpv", ""),
        ("38.14,140.92", "msas", "lpv200", "no declaration of LPV-200 for MSAS"),
        ("37.46,126.44", "kass", "lpv200", "no declaration of LPV-200 for KASS"),
        ("33.59,130.45", "kass", "lpv", "only in the Incheon flight information region"),
        ("25.04,-77.47", "waas", "lpv", "only in the contiguous United States"),
        ("-33.95,151.18", "southpan", "lpv200", "SouthPAN is not certified"),
        ("40.08,116.58", "bdsbas", "lpv", "BDSBAS is not certified"),
    ],
)
def test_a_pass_is_plain_only_where_the_level_is_declared(site, model, requirement, reason):
    result = gnss.run(
        site=site, model=model, requirement=requirement, **EASY | {"availability": 0.2}
    )
    summary = gnss.summary(result)
    assert result["meets_requirement"].item()
    assert (summary.outcome == "depends", "not what may be flown" in summary.verdict) == (
        bool(reason),
    ) * 2
    assert reason in summary.verdict


def test_the_ends_of_the_stated_error_are_the_limits_scaled():
    settings = {"site": "38.14,140.92", "model": "msas", "interval": "10min"}
    result = gnss.run(**settings)
    for end, ratio in zip(("if_worse", "if_better"), built_in("msas").error.vpl_ratio, strict=True):
        scaled = gnss.run(**settings, val=35 * ratio, hal=40 * ratio)
        for name in ("availability", "continuity_risk", "meets_requirement"):
            assert result[f"{name}_{end}"].item() == pytest.approx(scaled[name].item(), rel=1e-9)
    assert (
        result["availability_if_worse"] < result["availability"] < result["availability_if_better"]
    )


def test_the_stated_error_leaves_the_sigma_of_a_pseudolite_as_it_is():
    """So the limits and that sigma must both be scaled to give the same."""
    settings = {"site": "38.14,140.92,0,260", "model": "msas", "interval": "10min", "tolerance": 0}
    pseudolite = {"along": 357, "right": 121, "up": 0}
    result = gnss.run(**settings, pseudolite=pseudolite | {"sigma": 1.0})
    for end, ratio in zip(("if_worse", "if_better"), built_in("msas").error.vpl_ratio, strict=True):
        scaled = gnss.run(
            **settings, pseudolite=pseudolite | {"sigma": ratio}, val=35 * ratio, hal=40 * ratio
        )
        assert_allclose(result[f"unavailability_{end}"], scaled["unavailability"], rtol=1e-9)


def test_a_pass_that_the_stated_error_can_undo_is_only_just_met():
    settings = {
        "site": "61.17,-150",
        "model": "waas",
        "continuity_risk": 1,
        "interval": "10min",
        "val": 25,
    }
    result = gnss.run(**settings)
    lost, worse = result["unavailability"].item(), 1 - result["availability_if_worse"].item()
    assert worse > 1.6 * lost
    assert gnss.summary(gnss.run(**settings, availability=1 - 1.5 * lost)).outcome == "marginal"
    assert gnss.summary(gnss.run(**settings, availability=1 - 1.1 * worse)).outcome == "met"


def test_the_stated_error_is_never_narrow():
    assert stated_ratios([1.0], 24) == (0.85, 1.18)
    assert stated_ratios([1.0], 1) == (0.8, 1.25)
    assert stated_ratios([1.0], 24, has_changed=True) == (0.72, 1.39)
    assert stated_ratios([0.6, 1.5], 24) == (0.6, 1.5)
    assert [built_in(name).error.vpl_ratio[0] for name in ("waas", "gagan", "msas")] == [
        0.85,
        0.8,
        0.72,
    ]


def test_a_profile_cannot_show_five_nines():
    settings = {
        "site": "39.86,-104.67",
        "model": "waas",
        "val": 500,
        "hal": 500,
        "mtbf": 1e9,
        **SHORT,
    }
    assert gnss.summary(gnss.run(**settings, availability=0.998)).outcome == "met"
    result = gnss.run(**settings, availability=0.99999)
    assert (result["meets_requirement"].item(), gnss.summary(result).outcome) == (
        True,
        "cannot tell",
    )


@pytest.mark.slow
def test_a_replay_supports_only_what_its_length_can_show():
    assert supported_availability(86_400) == pytest.approx(1 - 3 / 576)
    hour = gnss.run(
        **study("msas137_2025-08-21"), site="38.14,140.92", availability=0.5, continuity_risk=1
    )
    assert "does not show the whole day" in gnss.summary(hour).verdict
    day = study("waas131_2020-01-01") | {"site": "39.86,-104.67", "interval": "10min", "mtbf": 1e9}
    assert gnss.summary(gnss.run(**day)).outcome == "met"
    assert "at most 0.9948, not 0.999" in gnss.summary(gnss.run(**day, availability=0.999)).verdict


def fitted(*flags, cli):
    outcome = cli("sbas", "fit", *flags, "-o", "p.toml")
    assert outcome.code == 0
    return read_profile(Path("p.toml").read_text()), outcome.err


@pytest.mark.slow
def test_disturbed_hours_are_left_out(cli):
    profile, said = fitted(
        recording("msas137_2025-02-15"), "--orbits", almanac("2025-02-15"), cli=cli
    )
    assert (
        "2025-02-15 12:00 to 13:30 (GPS time) is left out, because the ionospheric grid was disturbed"
        in said
    )
    assert (profile.recording.hours, profile.error.vpl_ratio) == (1.5, (0.8, 1.25))


@pytest.mark.slow
def test_hours_before_a_change_are_left_out_even_without_their_orbits(cli):
    files = [recording(f"msas137_{day}") for day in ("2023-11-04", "2025-02-15", "2025-08-21")]
    profile, said = fitted(*files, "--orbits", almanac("2025-08-21"), cli=cli)
    assert (
        "2023-11-04 02:00 to 03:00, 2025-02-15 13:30 to 15:00 (GPS time) is left out, because the service"
        in said
    )
    assert (profile.grid, profile.error.vpl_ratio) == (built_in("msas").grid, (0.72, 1.39))


@pytest.mark.slow
def test_a_day_without_orbits_is_left_out(cli):
    profile, said = fitted(*fit_flags("kass")[:2], "--orbits", almanac("2025-08-21"), cli=cli)
    assert "no orbits of that date" in said
    assert (profile.recording.hours, profile.score.own_data) == (1, True)


@pytest.mark.slow
def test_a_profile_of_nothing_but_disturbed_hours_gives_no_verdict(cli):
    flags = recording("more/kass134_2023-11-04"), "--orbits", almanac("2023-10-29"), "--test-mode"
    assert "disturbed throughout" in fitted(*flags, cli=cli)[1]
    assert (
        gnss.summary(gnss.run(site="37.46,126.44", model="p.toml", **SHORT)).outcome
        == "cannot tell"
    )


@pytest.mark.slow
def test_egnos_fitted_to_the_morning_predicts_the_evening():
    import gzip

    from tests.gnss.test_profiles import overlap

    lines = gzip.decompress(recording("more/egnos123_2019-01-14").read_bytes()).splitlines(True)
    Path("morning.ems").write_bytes(b"".join(line for line in lines if int(line.split()[4]) < 12))
    orbits = shared("data/yuma/gps_2019-01-09_wk1011.alm")
    gnss.sbas_fit("morning.ems", orbits=orbits, output="morning.toml")
    both = gnss.run(
        broadcast=recording("more/egnos123_2019-01-14"), orbits=orbits, model=["broadcast", "morning.toml"],
        start="2019-01-14T18:10:00 GPS", duration="100min", interval=301, grid=[-30, 24, 44, 74], step=2, mask=5,
        series=True,
    )  # fmt: skip
    assert overlap(both.isel(model=0), both.isel(model=1)) >= 0.85
    real, ours = both["vpl"].values
    assert np.median((np.nan_to_num(ours, nan=np.inf) / real)[real <= 50]) == pytest.approx(
        1, abs=0.1
    )


def test_the_list_of_services(cli):
    rows = json.loads(cli("sbas", "list", "--json").out)
    assert [row["model"] for row in rows if not row["certified"]] == ["southpan", "bdsbas"]
    assert [row["model"] for row in rows if "lpv200" in row["levels"]] == ["waas", "egnos"]
    assert sorted(row["model"] for row in rows) == sorted(PROFILES)
    assert "its own data" in cli("sbas", "list").out
    assert gnss.sbas_list("33.59,130.45")[0]["model"] == "msas"  # Fukuoka, which KASS reaches too
    assert "No SBAS" in cli("sbas", "list", "--site", "-1.32,36.93").out
