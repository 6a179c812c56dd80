"""Surveyed approaches, a station's position, and ionospheric screening, against the reference values."""

import csv
from math import hypot, radians, tan
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gnss
from sites.errors import SiteError
from sites.geoid import geoid_height_m
from sites.path_points import read_path_points
from tests.support import SHORT, data, shared

CASES = {  # the site, the threat, the station; and the unavailability with sigma_vig inflated, and with P
    "newark": ("40.70,-74.16,30,206", "united-states", {}, 6.07e-5, None),
    "newark-far": (
        "40.70,-74.16,30,206", "US",
        {"distance_m": 6000, "gradient_mm_km": 6.4, "airborne": "A", "opposite_share": 1}, 1.83e-4, None,
    ),
    "frankfurt": ("50.04,8.60,220,250", 140, {}, 2.7e-7, None),
    "haneda": ("35.53,139.81,100,330", "japan", {}, 0.181, 0.011),
    "rio": ("-22.80,-43.27,60,74", "860 mm/km", {"gradient_mm_km": 13}, 0.980, 0.61),
}  # fmt: skip
GBAS = {"requirement": "gast-c", "orbits": "gps-2025-04", "mask": 5, **SHORT}


def table(name):
    with shared(f"reference/gbas/{name}.csv").open() as file:
        return list(csv.DictReader(file))


def records():
    return shared("samples/gbas/faa-path-points.txt")


def screened(case, **more):
    site, threat, gbas, *_ = CASES[case]
    day = {
        "orbits": data("yuma/gps_2025-04-16_wk314.alm"),
        "start": "2025-04-16T00:00:00 GPS",
        "duration": "24h",
    }
    return gnss.run(site=site, threat=threat, gbas=gbas, mask=5, **day, **more)


def test_path_points_match_the_reference():
    found = [own for airport in read_path_points(records().read_text()).values() for own in airport]
    for record, expected in zip(found, table("path-points"), strict=True):
        record.check()
        site = record.site("")
        assert (record.approach, record.block.hex().upper()) == (
            expected["approach"],
            expected["block_hex"],
        )
        for value, key, tolerance in (
            (site.lat_deg, "lat", 1e-7), (site.lon_deg, "lon", 1e-7), (site.course_deg, "course_deg", 1e-3),
            (site.height_m, "ellipsoid_height_m", 1e-9), (site.path.angle_deg, "glide_angle_deg", 1e-9),
            (site.path.crossing_m, "crossing_height_m", 1e-3),
        ):  # fmt: skip
            assert value == pytest.approx(float(expected[key]), abs=tolerance)
        if expected["orthometric_height_m"]:
            surveyed_m = site.height_m - float(expected["orthometric_height_m"])
            assert geoid_height_m(site.lat_deg, site.lon_deg) == pytest.approx(surveyed_m, abs=3)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from([*range(37, 46), *range(48, 58), *range(60, 70), *range(115, 123)]),
    st.sampled_from("0123456789NSEW -"),
)
def test_a_changed_position_never_passes_its_check(column, letter):
    line = records().read_text().splitlines()[0]
    (record,) = read_path_points(line[:column] + letter + line[column + 1 :])["KEWR"]
    if letter != line[column]:
        with pytest.raises(SiteError):
            record.check()


def test_a_study_and_the_list_of_sites_use_the_surveyed_threshold(cli):
    result = gnss.run(site="KDTW/22L", path_points=records(), approach=[0, 1], **GBAS)
    assert_allclose(
        result["site_height"], 159.3 + 18.41 + np.array([0, 1852 * tan(radians(2.85))]), atol=0.3
    )
    assert_allclose([result["lat"][0], result["course"][0]], [42.23121222, 208.7088], atol=1e-4)
    typed = gnss.run(
        site="42.23121222,-83.34999042,159.3,208.7088",
        approach=[0, 1],
        glide_angle=2.85,
        crossing_height=18.41,
        **GBAS,
    )
    assert_allclose(result["vpl"], typed["vpl"], rtol=1e-6)
    rows = {
        own["site"]: own for own in cli("sites", "KEWR", "--path-points", records(), "--json").rows
    }
    assert (
        rows["KEWR/22L"]["height_m"],
        rows["KEWR/22L"]["approach"],
        rows["KEWR/11"]["approach"],
    ) == (-29.1, "R22LZ", None)


def test_runways_with_two_paths_no_path_or_a_damaged_one(cli):
    def angle(site):
        return gnss.run(site=site, path_points=records(), **GBAS)["glide_angle"].item()

    assert (angle("KHTO/10"), angle("KHTO/10/X")) == (3.42, 4.2)
    assert cli("run", "--site", "KHTO/28", "--path-points", records()).refused(
        "without vertical guidance"
    )
    assert (
        "no path point for KEWR/11"
        in cli("run", "--site", "KEWR/11", "--path-points", records(), "--interval", "2h").err
    )
    Path("bad.txt").write_text(records().read_text().replace("N4041522970", "N4041522990"))
    assert cli("run", "--site", "KEWR/22L", "--path-points", "bad.txt").refused("line 3", "CRC")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_screening_matches_the_reference(case):
    rows = [own for own in table("screening") if own["case"] == case]
    result = screened(case, interval="1h").isel(site=0)
    for name, key in (
        ("sigma_vig", "sigma_vig_mm_km"), ("miev_before_inflation", "miev_nominal_m"), ("miev", "miev_screened_m"),
        ("vpl", "vpl_screened_m"), ("lpl", "lpl_screened_m"),
    ):  # fmt: skip
        assert_allclose(result[name], [float(own[key] or "nan") for own in rows], atol=1e-3)
    for own, critical, lost in zip(
        rows, result["critical"].values, result["unavailability_series"].values, strict=True
    ):
        assert (lost < 0.5) == (own["available"] == "1")
        if own["available"] == "1":
            assert [
                str(int(name[1:])) for name in result["satellite"].values[critical == 1]
            ] == own["critical_prns"].split()
            # Each satellite whose outage ends the service, screened afresh, adds its chance of being out.
            assert round(lost / 0.0053) == len(own["outage_prns"].split())
    *_, by_sigma_vig, by_p = CASES[case]
    day = screened(case, interval=900)
    assert day["unavailability"].item() == pytest.approx(by_sigma_vig, rel=0.01)
    assert by_p is None or day["unavailability_other_inflation"].item() == pytest.approx(
        by_p, rel=0.02
    )


@pytest.mark.slow
def test_a_verdict_that_turns_on_the_way_of_inflating_depends():
    by_p = screened("haneda", interval=900, inflate="p", availability=0.95, continuity_risk=1)
    assert by_p["unavailability"].item() == pytest.approx(0.011, rel=0.02)
    assert (by_p["meets_requirement"].item(), gnss.summary(by_p).outcome) == (True, "depends")
    assert "screening" in gnss.figures(by_p)


@pytest.mark.slow
def test_screening_against_no_threat_to_speak_of_is_the_plain_sum():
    both = gnss.run(
        site="50,8.6,0,250",
        threat=1,
        val=4,
        mask=12,
        tolerance=1e-6,
        **{key: GBAS[key] for key in ("orbits", *SHORT)},
    )
    assert 1e-3 < both["unavailability"].item() < 0.9
    for name in ("unavailability", "continuity_risk"):
        assert both[name].item() == pytest.approx(both[f"{name}_unscreened"].item(), rel=1e-3)


def test_distance_and_height_follow_from_the_reference_point():
    # 2 km east of a threshold whose course is north, at its own height. The decision point is 877 m to its south.
    station = {"lat": 0, "lon": 2000 / 111_319.5, "ellipsoid_height_m": 10}
    result = gnss.run(site="0,0,10,0", gbas=station, **GBAS)
    distance_m = hypot(2000, (60.96 - 15) / tan(radians(3)), 60.96)
    assert_allclose(
        [result["station_distance"].item(), result["station_height"].item()],
        [distance_m, 60.96],
        atol=0.1,
    )
    typed = gnss.run(site="0,0,10,0", gbas={"distance_m": distance_m, "height_m": 61.02}, **GBAS)
    assert_allclose(result["vpl"], typed["vpl"], rtol=1e-4)
    assert (
        gnss.run(site="0,0,10,0", gbas=station | {"max_distance_km": 2}, **GBAS)[
            "availability"
        ].item()
        == 0
    )


def test_a_table_s_elevation_is_raised_to_the_ellipsoid_beside_a_station():
    station = {"lat": 40.69, "lon": -74.17, "ellipsoid_height_m": -29.1}
    assert gnss.run(site="KEWR/22L", gbas=station, **GBAS)[
        "station_height"
    ].item() == pytest.approx(61, abs=2)
    assert gnss.run(site="KEWR/22L", **GBAS)["site_height"].item() == pytest.approx(3, abs=1)


@pytest.mark.slow
def test_one_broadcast_serves_all_of_a_station_s_approaches():
    settings = GBAS | {
        "threat": "us",
        "gbas": {"lat": 40.69, "lon": -74.17, "ellipsoid_height_m": 0},
        "duration": "24h",
    }
    near, far = "40.70,-74.16,0,206", "40.64,-74.20,0,26"
    alone = gnss.run(site=near, **settings)["sigma_vig"].values[:, 0]
    together = gnss.run(site=[near, far], **settings)["sigma_vig"].values[:, 0]
    together, near_alone = np.nan_to_num([together, alone], nan=99)
    assert ((together >= near_alone).all(), (together > near_alone).any()) == (True, True)


def test_what_a_result_says_of_its_station():
    frankfurt = GBAS | {"site": "50.04,8.60,220,250"}
    verdict = gnss.summary(gnss.run(**frankfurt)).verdict
    assert (
        "by the ephemeris level" in verdict,
        "Ionospheric threats were not considered" in verdict,
    ) == (True, True)
    assert (
        "always by the fault-free level"
        in gnss.summary(gnss.run(**frankfurt, gbas={"ephemeris_p": 0})).verdict
    )
    assert (
        "no station can broadcast"
        in gnss.run(**frankfurt, gbas={"gradient_mm_km": 100}).attrs["warnings"]
    )
    rio = gnss.run(**GBAS, site="-22.80,-43.27,60,74", gbas={"gradient_mm_km": 13})
    assert (rio["meets_requirement"].item(), gnss.summary(rio).outcome) == (True, "cannot tell")


def test_the_ground_s_share_adds_to_the_risk_alone():
    frankfurt = GBAS | {"site": "50.04,8.60,220,250", "window": 30}
    plain, shared_out = gnss.run(**frankfurt), gnss.run(**frankfurt, ground_continuity_risk=3.3e-6)
    assert shared_out["unavailability"].item() == plain["unavailability"].item()
    assert shared_out["continuity_risk"].item() == pytest.approx(
        plain["continuity_risk"].item() + 6.6e-6, rel=1e-4
    )
    listed = gnss.run(**frankfurt, ground_continuity_risk=3.3e-6, ground=[{"mtbf": 1e9, "mttr": 1}])
    assert (
        listed["continuity_risk"].item() < 3e-6,
        "takes its place" in listed.attrs["warnings"],
    ) == (True, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--threat", "brasil"), "brazil"), (("--threat", "0"), "from 1"),
     (("--threat", "140", "--val", "5,10"), "one vertical"),
     (("--threat", "140", "--pseudolite", "357,121,0"), "pseudolites")],
)  # fmt: skip
def test_bad_input(cli, flags, cause):
    assert cli("run", "--site", "50,8,0,250", *flags).refused(cause)
