"""Predicting a service without a recording."""

from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
from numpy.testing import assert_allclose

import gnss
from gnss.service.prediction import built_in
from gnss.service.profiles import read_profile
from gnss.service.study import PROFILES
from tests.gnss.sbas_support import almanac, fit_flags, golden, period, recording, study
from tests.support import ROOT, SHORT, reference


@pytest.mark.slow
@pytest.mark.parametrize("name", PROFILES)
def test_a_built_in_profile_can_be_made_again(cli, name):
    assert cli("sbas", "fit", *fit_flags(name), "-o", "p.toml").code == 0
    made, kept = read_profile(Path("p.toml").read_text()), built_in(name)
    assert made.model_dump(exclude={"satellites": {"sigma_m"}}) == kept.model_dump(
        exclude={"satellites": {"sigma_m"}}
    )
    assert_allclose(made.satellites.sigma_m, kept.satellites.sigma_m, atol=0.0011)
    assert Path("p.toml").stat().st_size < 8000
    score = f"| `{name}` | {kept.score.lpv200_overlap:.2f} | {kept.score.vpl_ratio:.2f} |"
    assert score in (ROOT / "docs/validation.md").read_text()


def overlap(one, other):
    meets = [((result["vpl"] <= 35) & (result["hpl"] <= 40)).values for result in (one, other)]
    area = np.cos(np.radians(one["lat"].values))[:, None]
    return ((meets[0] & meets[1]) * area).sum() / ((meets[0] | meets[1]) * area).sum()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kass134", "southpan122", "bdsbas130"])
def test_a_built_in_profile_overlaps_its_newest_replay(name):
    cells = golden(f"{name}_2025-02-15", "map.csv")
    grid = [cells["lon"].min(), cells["lat"].min(), cells["lon"].max(), cells["lat"].max()]
    settings = {
        "orbits": almanac("2025-08-21"),
        "grid": grid,
        "step": 2,
        "mask": 5,
        "interval": 300,
        "series": True,
    }
    both = gnss.run(
        **settings,
        broadcast=recording(f"{name}_2025-08-21"),
        test_mode=name != "kass134",
        model=["broadcast", name[:-3]],
    )
    assert overlap(both.isel(model=0), both.isel(model=1)) >= 0.85


@pytest.mark.slow
def test_waas_fitted_to_half_a_day_overlaps_glab_on_the_other_half():
    import gzip

    name = "waas131_2020-01-01"
    Path("half.ems").write_bytes(
        b"".join(gzip.decompress(recording(name).read_bytes()).splitlines(True)[:43_500])
    )
    gnss.sbas_fit("half.ems", orbits=almanac("2020-01-01"), output="half.toml")
    table = golden(name, "map_epochs.csv.gz")
    table = {
        key: column[table["time_s"] > table["time_s"].min() + 44_000]
        for key, column in table.items()
    }
    settings, epoch = period(table["time_s"])
    lat, lon = table["lat"], table["lon"]
    step = np.diff(np.unique(lat)).min()
    place = {
        "grid": [lon.min(), lat.min(), lon.max(), lat.max()],
        "step": step,
        "series": True,
        "mask": 5,
    }
    result = gnss.run(orbits=almanac("2020-01-01"), model="half.toml", **settings, **place)
    at = epoch, *(np.round((values - values.min()) / step).astype(int) for values in (lat, lon))
    ours, theirs = (
        ((result["vpl"] <= 35) & (result["hpl"] <= 40)).values[at],
        (table["vpl_m"] <= 35) & (table["hpl_m"] <= 40),
    )
    assert (
        np.cos(np.radians(lat))[ours & theirs].sum() / np.cos(np.radians(lat))[ours | theirs].sum()
        >= 0.85
    )


def test_msas_at_sendai():
    name = "msas137_2025-08-21"
    settings, _ = period(golden(name, "levels.csv.gz")["time_s"])
    result = gnss.run(
        **study(name) | {"broadcast": None}, **settings, model="msas", site="38.14,140.92"
    )
    (real,) = (
        row
        for row in reference("sbas/site_summary.csv")
        if (row["recording"], row["site"]) == (name, "Sendai")
    )
    assert result["median_vpl"].item() == pytest.approx(real["median_vpl_m"], rel=0.1)


def test_there_is_no_service_at_nairobi_and_a_uniform_model_says_so():
    real = gnss.run(site="-1.32,36.93", model=PROFILES, **SHORT)
    assert (real["availability"] == 0).all()
    sites = [
        {"at": at, "name": name}
        for name, at in (
            ("Nairobi", "-1.32,36.93"),
            ("Sendai", "38.14,140.92"),
            ("Denver", "39.9,-104.7"),
        )
    ]
    warnings = gnss.run(site=sites, requirement="lpv200", **SHORT).attrs["warnings"]
    assert all(
        text in warnings
        for text in ("covers Nairobi", "Sendai is covered by MSAS", "Denver is covered by WAAS")
    )
    assert "covered" not in gnss.run(site=sites, requirement="gast-c", **SHORT).attrs["warnings"]


def test_a_result_says_what_its_profile_rests_on():
    result = gnss.run(site="48,11", model="gagan,msas,southpan", **SHORT)
    for text in (
        "msas rests on only 1 h of MSAS on 2025-08-21",
        "gagan scores poorly at the edge",
        "southpan was on test",
    ):
        assert text in result.attrs["warnings"]
    assert all(
        text in result.attrs["assumptions"]
        for text in ("years old", "overlap scored 0.90", "its own data", "without storms")
    )
    assert "typical day without storms" in gnss.summary(result).verdict
    assert "assumes that an SBAS" not in gnss.summary(result).verdict


def test_a_profile_serves_comparisons_and_sweeps_and_its_file_is_an_input():
    Path("study").mkdir()
    Path("study/mine.toml").write_text(built_in("waas").to_toml())
    Path("study/s.toml").write_text(
        'model = "mine.toml"\nsite = "39.9,-104.7"\nmask = [5, 25]\ninterval = 900'
    )
    own = gnss.compare(["gps24", almanac("2025-02-15")], "study/s.toml", output="r.nc")
    assert_allclose(
        own["unavailability"], gnss.run("r.nc", model="waas")["unavailability"], rtol=1e-12
    )
    assert (own["availability"].diff("mask") < 0).all()
    assert "mine.toml" in own.attrs["inputs"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("profile_version = 2", "", "not a service profile"), ("version = 2", "version = 3", "later release"),
     ("[0.72, ", "[1.72, ", "error.vpl_ratio"), ("\nwest = ", "\nwest = 1", "grid.west"), (" 12 ", " 99 ", "99"),
     ("least_weight = ", "least_weight = -", "least_weight")],
)  # fmt: skip
def test_a_damaged_profile_is_refused(cli, old, new, cause):
    Path("p.toml").write_text(built_in("msas").to_toml().replace(old, new, 1))
    assert cli("run", "--model", "p.toml").refused("p.toml", cause)


def test_a_score_on_the_hours_fitted_is_refused(cli):
    flags = fit_flags("gagan")
    assert cli("sbas", "fit", *flags, "--check", flags[0], "-o", "p.toml").refused("overlaps")


def test_the_maps_and_the_grid_export():
    result = gnss.run(grid="120,24,150,46", step=2, model="msas", **SHORT)
    assert {"map", "vpl-map", "givei-map"} <= gnss.figures(result).keys()
    for name in ("givei", "median_vpl"):
        gnss.export(result, f"{name}.tif", variables=name)
    with rasterio.open("givei.tif") as raster:
        assert next(raster.sample([(140, 35)])) == built_in("msas").grid.points()[35, 140]
    with rasterio.open("median_vpl.tif") as raster:
        assert next(raster.sample([(140, 38)]))[0] == result["median_vpl"].sel(lat=38, lon=140)
    gnss.export(result, "givei.gpkg", variables="givei")
    assert list(pyogrio.raw.read("givei.gpkg")[0]["fields"]) == ["lat", "lon", "givei"]
