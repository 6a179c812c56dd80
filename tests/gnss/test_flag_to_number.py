"""From the settings to the number, against literal formulas; and each table of constants against its source."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gnss
from reliability.models import sbas
from sites.samples import read_samples
from tests import literal
from tests.reliability.test_protection_levels import literal_raim
from tests.support import data, shared

PLACE = {"site": "38.1423,140.933,46,262.5", "duration": "12h", "interval": "2h"}


def assert_sum(site, epoch, passes):
    lost, risk = literal.double_sum(
        np.array(passes), literal.paper_sources(int(np.log2(len(passes))))
    )
    found = site["unavailability_series"][epoch], site["continuity_risk_series"][epoch]
    assert_allclose(found, (lost, risk), rtol=1e-9)


@pytest.mark.parametrize(
    ("settings", "variance_m2"),
    [
        ({}, lambda e: 0.8315 + 0.8315 * literal.obliquity(e) ** 2 + literal.airborne_m2(e)),
        (
            {"udrei": 7, "givei": 11, "sbas": {"degradation_m": 1.5, "airborne": "A"}},
            lambda e: (
                (1.8709**0.5 + 1.5) ** 2
                + 1.8709 * literal.obliquity(e) ** 2
                + literal.airborne_m2(e, "A")
            ),
        ),
        (
            {"sbas": {"degradation_m": 1.5, "rss_udre": True}},
            lambda e: 0.8315 + 1.5**2 + 0.8315 * literal.obliquity(e) ** 2 + literal.airborne_m2(e),
        ),
        (
            {"model": "sbas-l1l5", "sbas": {"dfrei": 9, "degradation_m": 0.5}},
            lambda e: 3.0**2 + (40 / (261 + e**2) + 0.018) ** 2 + 6.699455 * literal.airborne_m2(e),
        ),
    ],
)
def test_lpv200(settings, variance_m2):
    site = gnss.run(**PLACE, requirement="lpv200", **settings).isel(site=0)
    for epoch in range(6):
        directions, elevation, _ = literal.in_view(site, epoch)
        weight, clock = (
            1 / (variance_m2(elevation) + literal.troposphere_m2(elevation)),
            np.zeros(len(elevation)),
        )
        states = literal.states(len(weight))
        levels = np.array(
            [literal.sigmas(directions[on], weight[on], clock[on], True) for on in states]
        ) * [5.33, 6]
        assert_allclose([site["vpl"][epoch], site["hpl"][epoch]], levels[-1], rtol=1e-7)
        assert_sum(site, epoch, (levels <= [35, 40]).all(1))


@pytest.mark.parametrize(
    ("ground", "receivers", "p"), [("C", 4, 1.8e-4), ("B", 3, 1e-3), ("A", 2, 0)]
)
def test_gast_c(ground, receivers, p):
    gbas = {
        "ground": ground,
        "receivers": receivers,
        "ephemeris_p": p,
        "b_value_k": 12 * (ground == "A"),
    }
    site = gnss.run(**PLACE, requirement="gast-c", gbas=gbas, glide_angle=4).isel(site=0)
    risk = 2.5e-8 / (receivers + 1)
    bounds = SimpleNamespace(
        course_rad=np.radians(262.5),
        tan_glide=np.tan(np.radians(4)),
        k_ffmd=round(stats.norm.isf(risk / 2), 3),
        k_md=round(stats.norm.isf(risk * receivers / 1e-5), 3),
        k_b=gbas["b_value_k"],
        k_ephemeris=5,
        ephemeris_m=5000 * p,
    )
    for epoch in range(6):
        directions, elevation, _ = literal.in_view(site, epoch)
        troposphere_m = (
            33 * 15730e-6 * (1 - np.exp(-60 / 15730)) / np.sqrt(0.002 + directions[:, 2] ** 2)
        )
        ionosphere_m = literal.obliquity(elevation) * 4e-6 * (5000 + 2 * 100 * 70)
        ground_m2 = literal.ground_m2(elevation, ground, receivers)
        total_m2 = ground_m2 + literal.airborne_m2(elevation) + troposphere_m**2 + ionosphere_m**2
        b_m2, clock = ground_m2 / (receivers - 1), np.zeros(len(elevation))
        states = literal.states(len(elevation))
        levels = np.array(
            [
                literal.gbas_levels(directions[on], total_m2[on], b_m2[on], clock[on], bounds)
                for on in states
            ]
        )
        assert_allclose([site["vpl"][epoch], site["lpl"][epoch]], levels[-1].max(-1), rtol=1e-9)
        assert_sum(site, epoch, (levels.max(-1) <= [10, 40]).all(1))


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("cat1", (16, 4, 8e-6, 15)), ("cat2", (6.5, 1.7, 4e-6, 15)), ("cat3", (3.9, 0.8, 2e-6, 30)),
        ("lpv", (40, 50, 8e-6, 15)), ("apv2", (40, 20, 8e-6, 15)), ("lpv200", (40, 35, 8e-6, 15)),
        ("gast-c", (40, 10, 8e-6, 15)),
    ],
)  # fmt: skip
def test_requirements_are_those_of_the_paper_and_annex_10(name, limits):
    result = gnss.run(**PLACE, requirement=name)
    horizontal_m, risk, window_s = map(
        result.attrs.get, ("horizontal_limit_m", "required_continuity_risk", "window_s")
    )
    assert (horizontal_m, result["vertical_limit"].item(), risk, window_s) == limits


def test_the_sbas_tables_are_the_fact_sheets():
    sheet = shared("standards.md").read_text()
    rows = re.findall(
        r"^\| (\d+) \| [^|]+ \| ?([\d.]*) \| [\d.]+ \| ([\d.]+) \|$", sheet, re.MULTILINE
    )
    assert tuple(float(row[1]) for row in rows[:12]) == sbas.UDRE_VARIANCE_M2[:12]
    assert tuple(float(row[2]) for row in rows[:15]) == sbas.GIVE_VARIANCE_M2
    dfre = re.search(r"index 0\.\.14: ([\d., \n]+);", sheet)[1]
    assert tuple(map(float, dfre.split(","))) == sbas.DFRE_SIGMA_M


def test_qzss_shares_the_gps_clock():
    orbits = [data("yuma/gps_2019-01-09_wk1011.alm"), data("yuma/qzss_2019-02-06_wk1015.alm")]
    site = gnss.run(**PLACE, orbits=orbits).isel(site=0)
    directions, _, names = literal.in_view(site, 0)
    assert sum(name[0] == "J" for name in names) > 1
    assert site["vdop"][0] == pytest.approx(
        literal.sigmas(directions, np.ones(len(names)), np.zeros(len(names)))[0]
    )


@pytest.mark.parametrize(
    ("requirement", "sigma_m"), [("npa", 50), ("terminal", 300), ("enroute", 300)]
)
def test_raim_with_baro_aiding(requirement, sigma_m):
    angles = gnss.run(**PLACE).isel(site=0)
    levels_m = gnss.raim(**PLACE, requirement=requirement, mode="fd", baro=True)[
        "hpl"
    ].values.ravel()
    for epoch, level_m in enumerate(levels_m):
        directions, *_ = literal.in_view(angles, epoch)
        assert level_m == pytest.approx(
            literal_raim(directions, np.zeros(len(directions)), sigma_m), rel=1e-7
        )


def test_ads_errors_scale_with_their_period():
    halved = gnss.ads(error_period=8, error_bias=-0.75, error_scale=0.76)["risk"].item()
    assert halved == pytest.approx(gnss.ads()["risk"].item(), rel=1e-12)
    assert gnss.ads(error_period=8)["risk"].item() > 2 * halved


@pytest.mark.parametrize(
    ("heading", "unit", "value"),
    [("m/s", "kt", 1.943844), ("km/h", "kt", 0.539957), ("kt", "kt", 1), ("km", "NM", 0.539957),
     ("m", "NM", 0.000539957), ("ft", "NM", 0.000164579)],
)  # fmt: skip
def test_units_of_samples(heading, unit, value):
    assert read_samples(f"x ({heading})\n1\n", "x", unit)[0] == pytest.approx([value], rel=2e-6)


@pytest.mark.slow
def test_a_runways_feet_become_metres():
    header = (
        "airport_ident,closed,le_ident,he_ident,le_latitude_deg,le_longitude_deg,le_elevation_ft,"
    )
    header += "le_displaced_threshold_ft,he_latitude_deg,he_longitude_deg"
    Path("runways.csv").write_text(f"{header}\nXAAA,0,09,27,0,1,1000,2000,0,1.03\n")
    result = gnss.run(**PLACE | {"site": "XAAA/09"}, runways="runways.csv")
    assert_allclose(
        [result["site_height"], result["lon"]], [[304.8], [1 + 609.6 / 111_319.49]], rtol=1e-9
    )
    (denver,) = gnss.find_sites("KDEN/16R")
    assert denver["height_m"] == pytest.approx(1622, abs=3)


def test_a_grids_means_are_weighted_by_area(cli):
    printed = cli(
        "run",
        "--grid",
        "0,0,0,60",
        "--step",
        60,
        "--model",
        "sbas-1999",
        "--interval",
        "1h",
        "-o",
        "g.nc",
    ).out
    equator, north = gnss.open_result("g.nc")["availability"].values.ravel()
    assert abs(equator - north) > 0.01
    assert f" {int((equator + north / 2) / 1.5 * 1000) / 1000} " in printed
