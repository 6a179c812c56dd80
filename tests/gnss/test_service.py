"""The main job against the paper, MAAST and independent sums."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from almanacs.timescales import WEEK_S
from reliability.arrays import Sources
from reliability.models.curves import WalterEnge
from tests import literal
from tests.support import ROOT, SHORT, data, nanu, reference, shared, yuma

SENDAI = "38.1423,140.933,46,262.5"
ONE = {"site": SENDAI, "model": "sbas-1999", "vertical": 7.7, **SHORT}


def test_the_1997_study_gives_the_reference_values(cli):
    orbits = data("1997/pp091897.nav")
    outcome = cli("run", "--orbits", orbits, "--start", "1997-09-18T00:00 GPS", "--json")
    assert "G13" in outcome.err
    for row, expected in zip(outcome.rows, reference("sendai-1997.csv"), strict=True):
        assert [row[key] for key in ("model", "pseudolites", "vertical_limit")] == list(
            expected.values()
        )[:3]
        assert row["unavailability"] == pytest.approx(
            expected["reference_unavailability"], rel=1e-5, abs=0
        )
        assert row["continuity_risk"] == pytest.approx(
            expected["reference_continuity_risk"], rel=1e-5, abs=0
        )
        assert (round(row["mean_pdop"], 3), row["truncation_bound"]) == (1.995, 0)
    assert (
        cli("run", ROOT / "examples/sendai-1997.toml", "--orbits", orbits, "--json").rows
        == outcome.rows
    )


@pytest.mark.slow
def test_angles_dops_and_protection_levels_match_maast():
    sites = [
        {
            "name": row["site"],
            "lat": row["lat_deg"],
            "lon": row["lon_deg"],
            "height": row["height_m"],
        }
        for row in reference("maast/sites.csv")
    ]
    first_s = 2086 * WEEK_S + 259_200
    settings = {
        "mask": 5,
        "requirement": "lpv200",
        "model": "sbas-l1,sbas-l1l5",
        "assume_l5": "all",  # as MAAST does
        "duration": "97h",
        "start": "2020-01-01T00:00 GPS",
    }
    result = gnss.run(
        orbits=shared("reference/maast/almyuma_01jan2020.txt"), site=sites, **settings
    )
    assert result["time"].values[0] == np.datetime64("2019-12-31T23:59:42")
    assert "G04" not in result["satellite"]

    def at(row):
        return result.isel(time=int(row["gps_week"] * WEEK_S + row["sow_s"] - first_s) // 60).sel(
            site=row["site"]
        )

    for row in reference("maast/look_angles.csv"):
        if row["healthy"]:
            found = at(row).sel(satellite=f"G{int(row['prn']):02d}")
            assert_allclose(
                [found["azimuth"], found["elevation"]],
                [row["az_deg"], row["el_deg"]],
                rtol=0,
                atol=1e-8,
            )
    for row in reference("maast/dop.csv"):
        found = [at(row)[key] for key in ("visible", "pdop", "hdop", "vdop")]
        assert_allclose(
            found, [row[key] for key in ("n_used", "pdop", "hdop", "vdop")], rtol=0, atol=1e-7
        )
    for row in reference("maast/sbas_protection_levels.csv"):
        expected = [[row["vpl_m"], row["df_vpl_m"]], [row["hpl_pa_m"], row["df_hpl_pa_m"]]]
        assert_allclose([at(row)["vpl"], at(row)["hpl"]], expected, rtol=0, atol=1e-5)


def directions_at(site, epoch):
    azimuth, elevation = (np.radians(site[key].values[epoch]) for key in ("azimuth", "elevation"))
    seen = elevation >= np.radians(site["mask"].item())
    return literal.unit_vectors(azimuth, elevation)[seen], seen


def test_own_rates_pseudolites_ground_and_critical_satellites_equal_a_literal_sum():
    settings = {
        "mtbf": 500,
        "mttr": 20,
        "rates": {"G12": {"mtbf": 50}},
        "ground": {"mtbf": 1e4, "mttr": 2},
        "window": 30,
    }
    pseudolite = {"along": 300, "right": 0, "up": 300, "sigma": 1.5, "mtbf": 100, "mttr": 1}
    site = (
        gnss.run(**ONE | settings | {"vertical": 4.5, "pseudolite": pseudolite})
        .sel(pseudolites=1)
        .isel(site=0)
    )
    assert site["critical_satellites"].any()
    for epoch in range(0, 24, 3):
        directions, seen = directions_at(site, epoch)
        weight = np.r_[1 / WalterEnge().at_sine(directions[:, 2]), 1.5**-2]
        directions = np.vstack(
            [
                directions,
                np.array([np.sin(np.radians(262.5)), np.cos(np.radians(262.5)), 1]) / np.sqrt(2),
            ]
        )
        mtbf = np.r_[np.where(site["satellite"].values[seen] == "G12", 50, 500), 100]
        mttr, clock = np.r_[[20] * seen.sum(), 1], np.zeros(len(mtbf), int)
        states = literal.states(len(mtbf))
        passes = (
            2 * np.array([literal.sigmas(directions[on], weight[on], clock[on]) for on in states])
            <= [4.5, 16]
        ).all(1)
        lost, risk = literal.double_sum(
            passes, Sources(clock, mttr / (mtbf + mttr), -np.expm1(-30 / 3600 / mtbf))
        )
        assert site["unavailability_series"][epoch] == pytest.approx(
            1 - (1 - lost) * 1e4 / (1e4 + 2), rel=1e-7
        )
        assert_allclose(
            site["continuity_risk_series"][epoch],
            1 - (1 - risk) * np.exp(-30 / 3600 / 1e4),
            rtol=1e-7,
        )
        assert (
            site["critical_satellites"][epoch]
            == passes[-1] * (~passes[states.sum(1) == len(mtbf) - 1]).sum()
        )
    assert site["unavailability"] == pytest.approx(site["unavailability_series"].mean().item())
    assert site["continuity_risk"] == site["continuity_risk_series"].max()


def test_a_sweep_equals_its_single_runs_and_has_the_documented_shape():
    sweep = gnss.run(
        site=[SENDAI, "-33.9,151.2,0,160"],
        mask=[10, 5, 15],
        vertical="4,7.7",
        pseudolite="357,121,0",
        **SHORT,
    )
    assert sweep["availability"].dims == ("model", "mask", "vertical_limit", "pseudolites", "site")
    assert (sweep["mean_pdop"].dims, sweep["azimuth"].dims) == (
        ("mask", "site"),
        ("time", "satellite", "site"),
    )
    assert all(
        "long_name" in one.attrs and "units" in one.attrs for one in sweep.data_vars.values()
    )
    single = gnss.run(**ONE, mask=15)
    assert (single["availability"].dims, single["mask"].shape) == (("site",), ())
    picked = sweep.sel(model="sbas-1999", mask=15, vertical_limit=7.7, pseudolites=0).isel(site=[0])
    for name in ("unavailability", "continuity_risk", "sigma_v", "visible", "critical"):
        assert_allclose(picked[name], single[name], rtol=1e-12)


def test_the_verdict_needs_both_availability_and_continuity():
    base = gnss.run(**ONE)
    lost, risk = base["unavailability"].item(), base["continuity_risk"].item()
    for availability, continuity, meets in (
        (1 - 1.1 * lost, 1.1 * risk, True),
        (1 - 0.9 * lost, 1, False),
        (0.5, 0.9 * risk, False),
    ):
        assert (
            gnss.run(**ONE, availability=availability, continuity_risk=continuity)[
                "meets_requirement"
            ].item()
            is meets
        )


@pytest.mark.parametrize("settings", [{"requirement": "cat3"}, {"mask": 85}])
def test_a_service_that_is_never_available(settings):
    (row,) = gnss.rows(gnss.run(site=SENDAI, model="sbas-1999", **SHORT, **settings))
    assert (row["availability"], row["continuity_risk"], row["meets_requirement"]) == (
        0,
        None,
        False,
    )


def test_own_models_as_a_table_and_as_functions():
    def curve(elevation_deg):
        return np.sqrt(WalterEnge().at_sine(np.sin(np.radians(elevation_deg))))

    table = {"flat": {"elevation": [0, 90], "sigma": [2, 2]}}
    result = gnss.run(
        **ONE
        | {"model": ["sbas-1999", curve, "flat", {"scalar": lambda deg: 2.0 if deg > 0 else 9.0}]},
        models=table,
    )
    assert_allclose(
        result["unavailability"].sel(model="curve"),
        result["unavailability"].sel(model="sbas-1999"),
        rtol=1e-12,
    )
    for name in ("flat", "scalar"):
        assert_allclose(result["sigma_v"].sel(model=name), 2 * result["vdop"], rtol=1e-9)
    with pytest.raises(gnss.InputError, match="gave sigma -1"):
        gnss.run(**ONE | {"model": lambda deg: -1.0})


def test_a_level_horizon_acts_as_a_mask_and_a_wall_hides_its_side():
    sites = [
        {"at": SENDAI, "name": "level", "horizon": "0:20"},
        {"at": SENDAI, "name": "wall", "horizon": [[0, 0], [0.01, 90], [180, 90], [180.01, 0]]},
    ]
    result, masked = gnss.run(**ONE | {"site": sites}), gnss.run(**ONE, mask=20)
    assert_allclose(
        result["unavailability_series"][:, 0], masked["unavailability_series"][:, 0], rtol=1e-12
    )
    wall = result.sel(site="wall")
    assert_array_equal(
        wall["visible"], ((wall["elevation"] >= 7.5) & (wall["azimuth"] > 180)).sum("satellite")
    )


def test_a_pseudolite_by_coordinates_equals_one_by_offset():
    by_offset = gnss.run(**ONE | {"site": "0,0,0,90", "pseudolite": [1113.194908, 0, -0.097145]})
    by_place = gnss.run(
        **ONE | {"site": {"lat": 0, "lon": 0, "pseudolite": {"lat": 0, "lon": 0.01, "height": 0}}}
    )
    assert_allclose(by_offset["sigma_v"], by_place["sigma_v"], rtol=1e-6)


def test_gbas_limits_and_errors_follow_the_approach():
    result = gnss.run(site=SENDAI, requirement="gast-c", approach="0,2,5", **SHORT)
    assert_allclose(result["val"], [10, 10 + 0.02925 * 209.12 / 0.3048 - 5.85, 43.35], atol=0.01)
    assert_allclose(result["hal"], [40, 40 + 0.0044 * 3704 - 3.85, 69.15])
    assert (result["vpl"].diff("site") > 0).all()
    assert "lpl" in result
    assert "Unchecked" in result.attrs["assumptions"]


@pytest.mark.parametrize("requirement", ["cat1", "lpv200", "gast-c"])
def test_a_grid_cell_equals_a_site_across_the_date_line_and_at_the_pole(requirement):
    cells = {"grid": "170,60,-160,90", "step": 10, "requirement": requirement, "series": True}
    grid, quick = (gnss.run(**cells, tolerance=tolerance, **SHORT) for tolerance in (0, None))
    excess = quick["unavailability"] - grid["unavailability"]
    assert ((excess >= -1e-15) & (excess <= quick["truncation_bound"] + 1e-15)).all()
    sites = gnss.run(site=["70,-170", "90,180"], requirement=requirement, **SHORT)
    assert grid["availability"].dims[-2:] == ("lat", "lon")
    for at, (lat, lon) in enumerate([(70, 190), (90, 180)]):
        for name in ("unavailability", "continuity_risk", "mean_pdop", "elevation", "sigma_v"):
            assert_allclose(grid[name].sel(lat=lat, lon=lon), sites[name].isel(site=at), rtol=1e-9)


@pytest.mark.slow
def test_four_constellations_keep_their_bounds():
    result = gnss.run(
        orbits=data("tle/gnss_2026-04.tle"), site=SENDAI, vertical=[2, 4], duration="3h"
    )
    assert result["mean_visible"] > 30
    assert {name[0] for name in result["satellite"].values} >= set("GERC")
    for name, bound in (
        ("unavailability", "truncation_bound"),
        ("continuity_risk", "continuity_bound"),
    ):
        assert (result[bound] <= np.maximum(1e-10, 1e-3 * result[name])).all()
    assert "GPS figures" in result.attrs["assumptions"]
    assert "no health" in result.attrs["warnings"]


def test_each_system_has_its_own_clock():
    site = gnss.run(**ONE, orbits=["gps24", "galileo24"]).isel(site=0)
    directions, seen = directions_at(site, 0)
    clock = np.array([name[0] == "E" for name in site["satellite"].values[seen]])
    assert site["vdop"][0] == pytest.approx(
        literal.sigmas(directions, np.ones(len(clock)), clock)[0]
    )


def test_sbas_satellites_range_only_when_asked():
    orbits = [data("tle/gps-ops_2026-04.tle"), data("tle/sbas_2026-04.tle")]
    plain, asked = (gnss.run(**ONE, orbits=orbits, systems=systems) for systems in (None, "G,S"))
    assert [any(name[0] == "S" for name in one["satellite"].values) for one in (plain, asked)] == [
        False,
        True,
    ]


def test_a_daily_sp3_file_serves_a_sidereal_day_and_no_more():
    precise, broadcast = (
        gnss.run(orbits=data(f"1997/{name}"), site=SENDAI, exclude="G13")
        for name in ("ig091897.sp3", "pp091897.nav")
    )
    assert_allclose(precise["elevation"], broadcast["elevation"], atol=0.01)
    with pytest.raises(gnss.InputError, match="extrapolated"):
        gnss.run(orbits=data("1997/ig091897.sp3"), duration="25h")


def test_unhealthy_satellites_are_named_and_old_orbits_warned_of(tmp_path):
    (tmp_path / "a.alm").write_text(yuma(unhealthy=[7]))
    with pytest.warns(gnss.StudyWarning) as caught:
        result = gnss.run(**ONE, orbits="a.alm", start="2025-08-01")
    assert "G07" not in result["satellite"]
    assert [str(one.message) for one in caught] == result.attrs["warnings"].splitlines()
    assert "G07" in result.attrs["warnings"]
    assert "days from the orbits' epoch" in result.attrs["warnings"]
    assert "epoch 2025-04-16" in result.attrs["assumptions"]


def test_an_era_that_contradicts_the_files_name_is_warned_of(tmp_path):
    (tmp_path / "gps_2005-08-31.alm").write_text(yuma())
    result = gnss.run(**ONE, orbits="gps_2005-08-31.alm", start="2025-04-16")
    assert "its name says 2005, but its week is taken as in 2025" in result.attrs["warnings"]


def test_an_outage_removes_its_satellite_for_just_its_time(tmp_path):
    (tmp_path / "a.alm").write_text(yuma(week=300))
    settings = ONE | {"orbits": "a.alm", "start": "2025-01-10"}
    whole = gnss.run(**settings)
    name = whole["satellite"].values[whole["elevation"].min("time").values.argmax()]
    (tmp_path / "a.nnu").write_text(
        nanu(2025001, "FCSTDV", prn=int(name[1:]), start="10 0030", stop="10 0100")
    )
    out, excluded = gnss.run(**settings, outages="a.nnu"), gnss.run(**settings, exclude=name)
    during = (np.arange(24) >= 6) & (np.arange(24) < 12)
    expected = np.where(
        during, excluded["unavailability_series"][:, 0], whole["unavailability_series"][:, 0]
    )
    assert_allclose(out["unavailability_series"][:, 0], expected, rtol=1e-12)
    assert_array_equal((whole["visible"] - out["visible"])[:, 0], during)


def test_an_old_open_outage_does_not_remove_the_prns_new_satellite():
    result = gnss.run(**ONE, orbits=data("yuma/gps_2025-04-16_wk314.alm"), outages=data("nanu"))
    assert not result["elevation"].sel(satellite=["G22", "G11", "G14"]).isnull().any()
    assert "passed to a new satellite" in result.attrs["warnings"]


def test_rates_from_an_outage_history():
    history = data("nanu/navcen_2020-11-23.sof")
    every, _, unscheduled = gnss.outage_rates(history, since="2010-01-01")[:3]
    settings = ONE | {"rates_from": history, "rates_since": "2010-01-01"}
    by_hand = gnss.run(**ONE, mtbf=every["mtbf_h"], mttr=every["mttr_h"])
    assert_allclose(gnss.run(**settings)["continuity_risk"], by_hand["continuity_risk"])
    calmer = gnss.run(**settings, unscheduled_continuity=True)
    assert_allclose(calmer["unavailability"], by_hand["unavailability"])
    assert_allclose(
        calmer["continuity_risk"] / by_hand["continuity_risk"],
        every["mtbf_h"] / unscheduled["mtbf_h"],
        rtol=1e-4,
    )
    assert len(set(gnss.run(**settings, rates_per_satellite=True)["mtbf"].values)) > 10


@pytest.mark.slow
def test_three_almanacs_compare_as_their_own_runs(cli):
    files = [
        data(name)
        for name in (
            "sem/gps_1998-01-17_wk940.al3",
            "yuma/gps_2016-03-02_wk862.alm",
            "yuma/gps_2025-04-16_wk314.alm",
        )
    ]
    outcome = cli("compare", *files, "--site", SENDAI, "-o", "c.nc")
    assert "G11 G12 G20 G28 G32" in outcome.out
    joined = gnss.open_result("c.nc")
    for at, file in enumerate(files):
        single, column = gnss.run(orbits=file, site=SENDAI), joined.isel(almanac=at)
        assert_array_equal(column["utc"], single["time"])
        for name, values in single.data_vars.items():
            assert_array_equal(column.sel(satellite=single["satellite"])[name], values)
    assert_allclose(
        joined["availability_change"],
        joined["availability"] - joined["availability"][0],
        atol=1e-15,
    )
    assert list(joined["satellite_status"].sel(satellite="G32").values) == [0, 2, 1]


def test_grids_compare_and_files_may_share_a_name(tmp_path):
    for folder, count in (("old", 24), ("new", 22)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a.alm").write_text(yuma(count=count))
    result = gnss.compare(
        ["old/a.alm", "new/a.alm", "new/a.alm"], grid=[0, 0, 20, 10], step=10, start="2025-04-16"
    )
    assert list(result["almanac"].values) == ["old/a.alm", "new/a.alm", "new/a.alm (2)"]
    assert (result["availability_change"][1] < 0).all()


def test_a_comparison_is_sized_by_all_its_satellites(monkeypatch):
    both, settings = ["gps24", "galileo24"], {**ONE, "series": True}
    held = sum(
        one.nbytes
        for one in gnss.compare(both, **settings).data_vars.values()
        if "time" in one.dims
    )
    monkeypatch.setattr("gnss.sky.survey.MAX_RESULT_BYTES", 2 * held)  # joining holds it twice
    with pytest.raises(gnss.InputError, match="the result would take"):
        gnss.compare(both, **settings)


def test_the_qzss_health_rule_is_stated_only_where_it_applies():
    qzss = data("yuma/qzss_2019-02-06_wk1015.alm")
    assert (
        "For QZSS the lowest health bit"
        in gnss.run(**ONE, orbits=["gps24", qzss]).attrs["assumptions"]
    )
    assert "lowest health bit" not in gnss.run(**ONE).attrs["assumptions"]


def test_poor_intervals_cover_exactly_the_poor_epochs():
    result = gnss.run(site=SENDAI, model="sbas-1999", vertical=5)
    poor = (result["unavailability_series"] > 0.01) | (result["continuity_risk_series"] > 8e-6)
    covered, times = np.zeros(1437, bool), result["time"].values
    for row in gnss.intervals(result):
        inside = (times >= np.datetime64(row["start"][:-1])) & (
            times < np.datetime64(row["end"][:-1])
        )
        assert set(row["critical"].split()) == set(
            result["satellite"].values[result["critical"].values[inside].any((0, 2))]
        )
        covered |= inside
    assert 0 < covered.sum() < 1437
    assert_array_equal(covered, poor[:, 0])


def test_any_number_of_threads_gives_the_same_bits():
    one, three = (
        gnss.run(grid="0,0,40,40", step=5, interval="2min", workers=count) for count in (1, 3)
    )
    xr.testing.assert_equal(one, three)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(cluster):
    settings = {"grid": "-180,-60,180,60", "step": 10, "interval": "2min", "vertical": 7.7}
    with cluster.get_client() as client:
        pids = list(client.run(os.getpid).values())
    killed = threading.Event()

    def progress(done, total):
        if done > total / 4 and not killed.is_set():
            os.kill(pids[0], signal.SIGKILL)
            killed.set()
            time.sleep(0.2)

    remote = gnss.run(**settings, scheduler=cluster.scheduler_address, progress=progress)
    assert (len(pids), killed.is_set()) == (2, True)
    xr.testing.assert_equal(remote, gnss.run(**settings))
    command = [
        sys.executable,
        "-m",
        "gnss",
        "run",
        "--duration",
        "1h",
        "--json",
        "--scheduler",
        cluster.scheduler_address,
    ]
    assert json.loads(subprocess.check_output(command)) == gnss.rows(gnss.run(duration="1h"))
