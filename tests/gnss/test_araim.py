"""ARAIM against MAAST, the published example, and a direct sum over satellites out."""

from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import gnss
from reliability.integrity.araim import OPERATIONS
from reliability.integrity.fault_modes import Ism, as_hypotheses, monitored
from reliability.kernel.projector import ranging
from reliability.kernel.separation import separation_levels
from tests import literal
from tests.support import SHORT, data, reference

BOTH = {"orbits": ["gps24", "galileo24"], "mask": 5}
FILES = {
    "lpv200": {
        "requirement": "lpv200",
        "step": 15,
        "ura": 1,
        "bias": 0.75,
        "p_sat": 1e-5,
        "p_const": 1e-4,
    },
    "rnp_fde": {
        "step": 30,
        "ura": 2.4,
        "bias": 0.75,
        "p_sat": 1e-5,
        "ism": {"E": {"p_const": 1e-4}},
    },
    "rnp_fde_exposure": {"step": 30, "exposure": "1h"},
}


def beside_maast(name):
    rows = [row for row in reference(f"araim/{name}.csv") if row["mask_margin_deg"] >= 0.001]
    theirs = {key: xr.DataArray([row[key] for row in rows]) for key in rows[0]}
    edge = float(theirs["lat_deg"].max())
    result = gnss.araim(
        orbits=[data("yuma/nominal_do229_mops24.alm"), data("yuma/nominal_week703_galileo24.alm")],
        start="2013-02-14T00:00:00 GPS", duration="24h", interval="1h", mask=5, series=True,
        grid=[-180, -edge, 165, edge], **FILES[name],
    )  # fmt: skip
    hours = ((theirs["seconds_of_week"] - 345_600) / 3600).astype(int)
    ours = result.sel(lat=theirs["lat_deg"], lon=theirs["lon_deg"]).isel(time=hours)
    assert (ours["visible"] == theirs["n_gps"] + theirs["n_galileo"]).all()
    return ours, theirs


def test_lpv200_matches_maast():
    ours, theirs = beside_maast("lpv200")
    for name in ("vpl", "hpl", "emt", "sigma_acc"):
        assert_allclose(ours[name], theirs[f"{name}_m"], atol=0.01)
    assert (~ours["available"]).sum() == 3


@pytest.mark.parametrize("name", ["rnp_fde", "rnp_fde_exposure"])
def test_rnp_with_exclusion_matches_maast(name):
    ours, theirs = beside_maast(name)
    assert_allclose(ours["hpl"], theirs["hpl_fde_m"], rtol=5e-4)
    assert ours["vpl"].isnull().all()


EXAMPLE = np.array([  # east, north, up, clock, and the integrity and accuracy variances. [Blanch 2015]
    [0.0225, 0.9951, -0.0966, 0, 3.8865, 3.5740], [0.6750, -0.6900, -0.2612, 0, 1.4377, 1.1252],
    [0.0723, -0.6601, -0.7477, 0, 0.8604, 0.5479], [-0.9398, 0.2553, -0.2269, 0, 1.6383, 1.3258],
    [-0.5907, -0.7539, -0.2877, 0, 1.3229, 1.0104], [-0.3236, -0.0354, -0.9455, 1, 0.8434, 0.5309],
    [-0.6748, 0.4356, -0.5957, 1, 0.8963, 0.5838], [0.0938, -0.7004, -0.7075, 1, 0.8669, 0.5544],
    [0.5571, 0.3088, -0.7709, 1, 0.8573, 0.5448], [0.6622, 0.6958, -0.2780, 1, 1.3616, 1.0491],
])  # fmt: skip


def test_the_published_example():
    seen = ranging(
        literal.packed(-EXAMPLE[None, :, :3]), 1 / EXAMPLE[:, 4], EXAMPLE[:, 3].astype(int)
    )
    errors, budget = np.array([EXAMPLE[:, 5], [0.5] * 10]), OPERATIONS["lpv200"].budget

    def levels(hypotheses):
        return np.ravel(separation_levels(seen, errors, np.arange(10)[None], hypotheses))

    # Each edition has its own plain priors and probability of unmonitored faults.
    singles, wholes = [1 << slot for slot in range(10)], {31: 1e-4, 31 << 5: 1e-4}
    modes = dict.fromkeys(singles, 1e-5) | wholes
    assert (
        monitored((5, 5), (Ism(0.75, 0.5, 0.5, 1e-5, 1e-4),) * 2, budget)[0].keys() == modes.keys()
    )
    assert_allclose(
        levels(as_hypotheses(10, modes, 3.45e-8, budget)), [14.5, 19.2, 7.8, 1.47], atol=0.1
    )
    # That of 2012 monitors every pair of satellites, and defines EMT otherwise.
    modes = (
        dict.fromkeys(singles, 1e-4) | {a | b: 1e-8 for a, b in combinations(singles, 2)} | wholes
    )
    assert_allclose(levels(as_hypotheses(10, modes, 1.02e-8, budget))[:2], [14.9, 19.7], atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"orbits": "galileo24"},
        {"mask": 60},
        {"mask": 89},
        {"p_sat": 0.01, **BOTH},
        {"p_const": 1e-4},
    ],
)
def test_a_geometry_that_cannot_be_monitored_is_unavailable(settings):
    result = gnss.araim(site="45,10", requirement=["rnp0.3", "lpv200"], **settings, **SHORT)
    assert (result["availability"] == 0).all()
    assert result["hpl"].isnull().all()


@pytest.mark.slow
def test_failures_equal_a_sum_over_runs_without_each_satellite():
    settings = {
        "site": "45,10",
        "requirement": "rnp0.1",
        "mask": 5,
        "duration": "20min",
        "interval": "10min",
    }
    sky = gnss.run(site="45,10", mask=5, duration="20min", interval="10min").isel(site=0)
    expected, unvisited = np.zeros(2), np.ones(2)
    for epoch in range(2):
        names = sky["satellite"].values[sky["elevation"].values[epoch] >= 5]
        for gone in (gone for count in range(3) for gone in combinations(names, count)):
            odds = 0.1 ** len(gone) * 0.9 ** (len(names) - len(gone))
            expected[epoch] += (
                odds * gnss.araim(exclude=gone, **settings)["available"].values[epoch, 0]
            )
            unvisited[epoch] -= odds
    result = gnss.araim(failures=True, mtbf=900, mttr=100, **settings)
    assert_allclose(
        [result["availability"][0], result["truncation_bound"][0]],
        [expected.mean(), unvisited.mean()],
    )
    assert (
        0 < result["availability"] < result["all_in_view_availability"] - result["truncation_bound"]
    )


def test_the_commitments_miss_lpv200_and_a_grid_gives_its_coverage(cli):
    settings = BOTH | {
        "grid": "-180,-60,150,60",
        "step": 30,
        "requirement": "lpv200",
        "interval": "1h",
    }
    committed, better = (
        gnss.araim(**settings),
        gnss.araim(ura=1.5, bias=0.75, output="a.nc", **settings),
    )
    assert (committed["coverage"], "do not reach LPV-200" in committed.attrs["warnings"]) == (
        0,
        True,
    )
    covered = (better["availability"] >= 0.995).weighted(np.cos(np.radians(better["lat"]))).mean()
    assert 0 < better["coverage"].item() == pytest.approx(covered.item()) != 1
    assert f"{covered.item():.1%} of the area" in cli("araim", "a.nc", "--report", "a.html").out
    assert cli("export", "a.nc", "-o", "a.gpkg", "--area").code == 0


def test_sites_have_windows_and_a_report(cli):
    outcome = cli(
        "araim",
        "--site",
        "RJTT/34R",
        "--mask",
        "15",
        "--requirement",
        "rnp0.1,lpv200",
        "-o",
        "a.nc",
    )
    assert "Gaps in ARAIM" in outcome.out
    result = gnss.open_result("a.nc")
    lost_min = sum(row["duration_min"] for row in gnss.intervals(result))
    assert lost_min == (~result["available"]).sum()
    assert gnss.figures(result).keys() == {"timeline", "protection", "locator"}
    assert cli("araim", "--site", "0,0", "--ura", "1", "--ure", "2").refused("URE")


@pytest.mark.parametrize(
    "place", [{"site": "35.55,139.78", "interval": "10min"}, {"route": "RJTT RJSS", "speed": 300}]
)
def test_the_verdict_names_the_limits_that_lpv200_exceeds(place):
    settings = {"orbits": BOTH["orbits"], "start": "2026-12-24", **place}
    result = gnss.araim(requirement=["rnp0.3", "lpv200"], **settings)
    lpv = result.sel(requirement="lpv200")
    epochs, high = lpv.sizes["time"], int((lpv["vpl"] > 35).sum())
    assert 0 < high < epochs
    assert (
        f"LPV-200 was tested at {epochs} epochs: the accuracy sigma exceeds 1.87 m at {epochs}, "
        f"and the VPL exceeds 35 m at {high}"
    ) in gnss.summary(result).verdict
    assert "LPV-200" not in gnss.summary(gnss.araim(**settings)).verdict


def test_the_verdict_counts_the_geometries_that_cannot_be_monitored():
    # With one constellation that may fail as a whole, nothing is left to check it against.
    result = gnss.araim(site="0,0", orbits="gps24", requirement="lpv200", p_const=1e-4, **SHORT)
    assert "at 24 epochs: the satellites cannot be monitored at 24" in gnss.summary(result).verdict
