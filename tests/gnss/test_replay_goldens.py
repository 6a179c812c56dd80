"""The receiver's state, each satellite's sigmas and the protection levels, against gLAB."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from almanacs.sbas import grid, messages
from gnss.inputs.notes import Notes
from gnss.inputs.recordings import read_broadcasts
from gnss.service.replay import Replay, replayed
from gnss.sky.constellation import form_constellation
from gnss.sky.study import GeometryStudy
from gnss.sky.survey import Plan
from sites.points import Site
from sites.receivers import SiteList
from tests.gnss.sbas_support import GOLDENS, almanac, golden, period, replay, study
from tests.support import reference, shared


def test_the_bands_are_the_standards():
    ours = [
        (band, bit, *point)
        for band in range(11)
        for bit, point in enumerate(grid.band_points(band), 1)
    ]
    assert ours == [tuple(row.values()) for row in reference("sbas/igp_bands.csv")]


@pytest.mark.slow
@pytest.mark.parametrize("name", GOLDENS)
def test_the_decoded_state(name):
    satellites, points = golden(name, "state_satellites.csv"), golden(name, "state_grid.csv")
    times_s, epoch = np.unique(satellites["time_s"], return_inverse=True)
    state = replay(name).state(times_s)
    is_gps = (satellites["prn"] <= 37) & ~np.isnan(satellites["udrei"])
    at = epoch[is_gps], satellites["prn"][is_gps].astype(int) - 1
    assert_array_equal(state.satellites.udrei[at], satellites["udrei"][is_gps])
    rows = state.satellites.covariance_row[at]
    for key in ("e11", "e22", "e33", "e44", "e12", "e13", "e14", "e23", "e24", "e34"):
        expected = (satellites[key] * satellites["scale"])[is_gps][rows >= 0]
        assert_array_equal(
            state.factors[rows[rows >= 0], int(key[1]) - 1, int(key[2]) - 1], expected
        )
    column_of = {
        tuple(point): column for column, point in enumerate(state.grid.points_deg.tolist())
    }
    columns = [column_of[point] for point in zip(points["lat"], points["lon"], strict=True)]
    ours = state.grid.givei[np.searchsorted(times_s, points["time_s"]), columns]
    is_current = points["age_s"] <= 600
    assert is_current.mean() > 0.8
    assert_array_equal(
        ours[is_current], np.where(points["delay_m"] == 63.875, 16, points["givei"])[is_current]
    )
    parameters = golden(name, "state_mt10.csv")
    for key, values in messages.degradation(replay(name).broadcast.stream)[1].items():
        assert values[-1] == pytest.approx(max(parameters[key][-1], key in ("i_ltc_v0", "i_iono")))


def sigmas(provider, day, table, places):
    """Whether each row's satellite is used, and its sigma_flt, sigma_UIRE and whole sigma."""
    settings, epoch = period(table["time_s"])
    fleet = form_constellation(
        GeometryStudy(orbits=almanac(day), **settings), {"replay": "G"}, Notes()
    )
    model = replayed(provider.state(fleet.times_s), fleet.names)
    distinct, place = np.unique(places, axis=0, return_inverse=True)
    receivers = SiteList([Site("", *position) for position in distinct.tolist()])
    found = np.full((3, len(distinct), len(fleet.times_s), 38), np.inf)
    prns = np.array([int(name[1:]) for name in fleet.names])
    for index in range(len(distinct)):
        sight = Plan(fleet, receivers, (), None, {}).sight(
            receivers.block(slice(index, index + 1)), slice(None), 0
        )
        found[:, index, sight.row, prns[sight.sky.source]] = np.sqrt(
            [*model.terms_m2(sight), model.variance_m2(sight)]
        )
        assert_array_equal(model.explain(sight) == 0, np.isfinite(model.variance_m2(sight)))
    found = found[:, place, epoch, table["prn"].astype(int)]
    return np.isfinite(found[2]), *found


@pytest.mark.slow
@pytest.mark.parametrize("name", GOLDENS)
def test_each_satellite(name):
    table = golden(name, "satellites.csv.gz")
    sites = {row["site"]: (row["lat_deg"], row["lon_deg"]) for row in reference("sbas/sites.csv")}
    used, *ours = sigmas(
        replay(name), GOLDENS[name][0], table, [sites[site] for site in table["site"]]
    )
    assert_array_equal(used, table["used"] == 1)
    assert used.sum() > 400
    for values, key in zip(ours, ("sigma_flt_m", "sigma_uire_m", "sigma_m"), strict=True):
        assert_allclose(values[used], table[key][used], rtol=0, atol=1e-3)


@pytest.mark.slow
def test_the_synthetic_stream():
    name = "synthetic120_2025-02-15"
    table = golden(name, "satellites.csv.gz")
    provider = Replay(
        *read_broadcasts([shared(f"reference/sbas/{name}/{name}.ems.gz")], Notes()), False
    )
    used, *ours = sigmas(provider, "2025-02-15", table, np.c_[table["lat"], table["lon"]])
    assert_array_equal(used, table["used"] == 1)
    for values, key in zip(ours, ("sigma_flt_m", "sigma_uire_m"), strict=False):
        assert_allclose(values[used], table[key][used], rtol=0, atol=1e-3)


def assert_levels(result, table, at):
    assert_array_equal(
        result["satellites_used"].values[at][table["n_used"] >= 4],
        table["n_used"][table["n_used"] >= 4],
    )
    assert_array_equal(result["satellites_used"].values[at] >= 4, table["n_used"] >= 4)
    compared = table["vpl_m"] < 1000
    assert compared.sum() > 50
    for key in ("vpl", "hpl"):
        assert_allclose(result[key].values[at][compared], table[f"{key}_m"][compared], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", GOLDENS)
def test_levels_and_availability_at_sites(name):
    table = golden(name, "levels.csv.gz")
    settings, epoch = period(table["time_s"])
    names, first, site = np.unique(table["site"], return_index=True, return_inverse=True)
    sites = [
        {"name": table["site"][row], "lat": table["lat"][row], "lon": table["lon"][row]}
        for row in first
    ]
    result = gnss.run(**study(name), **settings, site=sites, requirement="lpv200")
    assert_levels(result, table, (epoch, site))
    assert (result["availability"] <= result["all_in_view_availability"]).all()
    summary = {
        row["site"]: row for row in reference("sbas/site_summary.csv") if row["recording"] == name
    }
    assert_allclose(
        result["all_in_view_availability"],
        [summary[key]["lpv200_fraction"] for key in names],
        atol=6e-5,
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", GOLDENS)
def test_levels_on_a_map(name):
    table = golden(name, "map_epochs.csv.gz")
    # gLAB takes this moving satellite's elevation once, and here it is near 5 degrees.
    if name.startswith("bdsbas"):
        kept = ~np.isin(table["lat"] * 1000 + table["lon"], (50_070, 58_074))
        table = {key: column[kept] for key, column in table.items()}
    settings, epoch = period(table["time_s"])
    lat, lon = table["lat"], table["lon"]
    step = np.diff(np.unique(lat)).min()
    result = gnss.run(
        **study(name),
        **settings,
        grid=[lon.min(), lat.min(), lon.max(), lat.max()],
        step=step,
        series=True,
    )
    cell = (np.round((values - values.min()) / step).astype(int) for values in (lat, lon))
    assert_levels(result, table, (epoch, *cell))
    medians_m = np.median(result["vpl"].fillna(np.inf), axis=0)
    assert_allclose(result["median_vpl"].fillna(np.inf), medians_m, rtol=1e-12)
