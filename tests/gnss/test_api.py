"""The API explains itself, and the survey loop serves any judge."""

import inspect
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose

import gnss
from gnss.inputs import airport_data
from scripts.regenerate import generated
from tests.support import SHORT, SHORT_FLAGS, nanu

STUDIES = {
    "run": "run",
    "compare": "compare",
    "raim": "raim",
    "rnav": "rnav",
    "ads": "ads",
    "mc_run": "mc run",
}


@pytest.mark.parametrize("name", STUDIES)
def test_every_setting_is_in_the_help_the_signature_and_the_flags(cli, name):
    function, printed = (
        getattr(gnss, name),
        " ".join(cli(*STUDIES[name].split(), "--help").out.split()),
    )
    assert len(gnss.settings(function)) > 15
    for setting in gnss.settings(function):
        assert f"{setting.key}: {setting.help}" in " ".join(function.__doc__.split()).replace(
            "- ", "-"
        )
        assert "." in setting.key or setting.key in inspect.signature(function).parameters
        assert setting.value is None or f"--{setting.key.replace('_', '-')} " in printed


def test_help_is_in_groups_and_gives_the_defaults_that_run_uses(cli):
    printed = cli("run", "--help").out
    groups = [line for line in printed.splitlines() if line.endswith(":") and line[0] != " "]
    assert groups == ["Arguments:", "Common options:"] + [
        f"More options: {group}:" for group in ("sky", "places", "service", "failures", "output")
    ]
    stated = {
        one.key: one.default
        for one in gnss.settings(gnss.run)
        if one.key in ("mask", "duration", "udrei")
    }
    assert gnss.Study(**stated) == gnss.Study()
    assert len(str(inspect.signature(gnss.Study))) < 1200


def test_the_typed_keywords_and_the_manuals_tables_are_up_to_date():
    assert [path.name for path, text in generated().items() if path.read_text() != text] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"mask": 95}, "mask"), ({"gbas": {"receivers": 9}}, "gbas.receivers"), ({"site": "RJSZ"}, "site"),
        ({"orbits": "none.alm"}, "orbits"), ({"model": "sbas-l1"}, "model"), ({"maks": 5}, "maks"),
        ({"horizon": "0:99"}, "horizon"), ({"grid": "0,0,1,1"}, "step"), ({"mtbf": 1, "mttr": 5}, "mtbf"),
        ({"pseudolite": "0,0,0"}, "pseudolite"), ({"output": "no/r.nc"}, "output"), ({"duration": "9000d"}, "duration"),
    ],
)  # fmt: skip
def test_an_error_carries_the_field_that_it_blames(settings, field):
    with pytest.raises(gnss.InputError) as caught:
        gnss.run(**settings)
    assert pickle.loads(pickle.dumps(caught.value)).field == field


def test_lookups_carry_the_assumptions_that_their_commands_print(cli):
    Path("n.nnu").write_text(nanu(2025001, "FCSTDV", stop="10 1300"))
    for command, function, argument in (
        ("orbits", gnss.orbits, "gps24"),
        ("sites", gnss.find_sites, "RJSS"),
        ("outages", gnss.outages, "n.nnu"),
    ):
        rows, outcome = function(argument), cli(command, argument)
        assert rows.assumptions
        assert all(text in " ".join(outcome.out.split()) for text in rows.assumptions)
        assert outcome.err.splitlines() == [f"warning: {text}" for text in rows.warnings]


def test_airport_tables_are_parsed_once(monkeypatch):
    first = gnss.run(site="RJSS/27", **SHORT)
    monkeypatch.setattr(airport_data, "read_airports", lambda _: pytest.fail("parsed again"))
    assert gnss.run(site="RJTT/34R", **SHORT).attrs["inputs"] == first.attrs["inputs"]


@pytest.mark.slow
def test_two_studies_in_two_threads_keep_apart():
    def study(mask):
        settings = {"orbits": "gps24" if mask == 5 else None, "mask": mask, **SHORT}
        return gnss.run(site="1,2", **settings, output=f"{mask}.nc", report=f"{mask}.html")

    alone = [study(mask) for mask in (5, 10)]
    settings, filters = dict(mpl.rcParams), list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(study, (5, 10)))
    for one, other in zip(alone, together, strict=True):
        xr.testing.assert_equal(one, other)
        assert one.attrs["warnings"] == other.attrs["warnings"]
    assert (dict(mpl.rcParams), warnings.filters) == (settings, filters)


def test_raim_on_a_grid_equals_raim_at_those_sites(cli):
    settings = {"mask": [5, 15], "duration": "10h", "baro": True}
    grid = gnss.raim(grid="170,60,-160,80", step=10, series=True, **settings)
    sites = gnss.raim(site=["70,-170", "80,180"], **settings)
    assert 0 < sites["availability"].min() < 1
    for at, (lat, lon) in enumerate([(70, 190), (80, 180)]):
        for name in ("hpl", "availability", "available", "visible"):
            assert_allclose(grid[name].sel(lat=lat, lon=lon), sites[name].isel(site=at), rtol=1e-7)


@pytest.mark.slow
def test_a_raim_grid_has_a_table_a_map_and_exports(cli):
    outcome = cli(
        "raim",
        "--grid",
        "0,0,20,10",
        "--step",
        10,
        "--mask",
        15,
        *SHORT_FLAGS,
        "-o",
        "g.nc",
        "--report",
        "g.html",
    )
    assert " of 6 " in outcome.out
    result = gnss.open_result("g.nc")
    assert (list(gnss.figures(result)), len(gnss.rows(result)), "time" in result.dims) == (
        ["map"],
        36,
        False,
    )
    for name in ("g.tif", "g.gpkg", "g.csv"):
        gnss.export(result, name)
    with rasterio.open("g.tif") as raster:
        assert_allclose(raster.read()[:, ::-1], result["availability"].values.reshape(6, 2, 3))


def test_raim_on_an_approach_equals_raim_at_its_points():
    points = gnss.raim(site="38,140,0,90", approach=[0, 10], **SHORT)
    place = [points[key].values[1] for key in ("lat", "lon", "site_height")]
    assert place[1] < 139.8
    assert_allclose(
        points["hpl"].isel(site=1),
        gnss.raim(site=np.array(place), **SHORT)["hpl"].isel(site=0),
        rtol=1e-6,
    )
