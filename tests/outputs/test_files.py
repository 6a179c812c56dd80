"""Result files and exports, read back by other programs' libraries."""

import csv
import json
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pyogrio.raw
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose

import gnss
from outputs.errors import OutputError
from outputs.files import replacing
from outputs.tables import format_availability
from tests.support import SHORT, yuma

LOPSIDED = {"grid": [122, 24, 146, 36], "step": 4, "mask": [5, 15], "vertical": 5, **SHORT}
STORED = Path(__file__).parent / "format-1"
NAMES = ["=HYPERLINK(1)", "仙台, <b>", "-33"]


@pytest.fixture(scope="module")
def sites():
    return gnss.run(
        site=[
            {"name": name, "lat": 10.0 * at, "lon": 170.0 + 10 * at}
            for at, name in enumerate(NAMES)
        ],
        **SHORT,
    )


@pytest.mark.parametrize("source", ['NETCDF:"g.nc":availability', "g.tif"])
def test_gdal_finds_the_right_value_at_the_right_place(cli, source):
    gnss.run(**LOPSIDED, tolerance=0, output="g.nc")
    assert cli("export", "g.nc", "-o", "g.tif").code == 0
    with rasterio.open(source) as raster:
        assert (raster.crs.to_epsg(), tuple(raster.bounds), raster.count) == (
            4326,
            (120, 22, 148, 38),
            4,
        )
        for lat, lon in ((24, 122), (36, 126), (28, 146)):
            single = gnss.run(**LOPSIDED | {"grid": None, "step": None}, site=(lat, lon))
            assert_allclose(
                next(raster.sample([(lon, lat)])), single["availability"].values.ravel(), rtol=1e-12
            )
        labels = [
            raster.descriptions[band - 1] or str(sorted(raster.tags(band).items()))
            for band in raster.indexes
        ]
    assert len(set(labels)) == 4
    assert "15" in labels[3]
    assert (
        "availability model=gbas-1999 mask=15" if source == "g.tif" else "2: gbas-1999"
    ) in labels[3]


def test_a_single_row_keeps_its_place_in_a_geotiff():
    gnss.export(
        gnss.run(grid=[170, 10, -170, 10], step=10, **SHORT),
        "g.tif",
        variables=["mean_pdop", "continuity_risk"],
    )
    with rasterio.open("g.tif") as raster:
        assert (tuple(raster.bounds), raster.count) == ((-185, 5, 185, 15), 3)
        assert np.isfinite(
            [value[0] for value in raster.sample([(170, 10), (-170, 10), (0, 10)])]
        ).tolist() == [
            1,
            1,
            0,
        ]


@pytest.mark.parametrize("name", ["p.geojson", "p.gpkg"])
def test_points_read_back(sites, name):
    gnss.export(sites, name)
    meta, _, geometry, fields = pyogrio.raw.read(name)
    table = dict(zip(meta["fields"], fields, strict=True))
    assert (meta["crs"], list(table["site"][::2])) == ("EPSG:4326", NAMES)
    assert_allclose(
        [np.frombuffer(point[5:]) for point in geometry[::2]], [[170, 0], [180, 10], [-170, 20]]
    )
    assert_allclose(table["unavailability"], sites["unavailability"].values.T.ravel(), rtol=1e-14)


def test_csv_keeps_text_as_text_and_numbers_as_numbers(sites):
    gnss.export(sites, "t.csv")
    gnss.export(sites, "series.csv", variables=["pdop"])
    table, series = (
        list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))
        for name in ("t.csv", "series.csv")
    )
    assert [row["site"] for row in table[::2]] == ["'=HYPERLINK(1)", "仙台, <b>", "'-33"]
    assert [float(row["unavailability"]) for row in table] == list(
        sites["unavailability"].values.T.ravel()
    )
    assert (len(series), series[0]["time"]) == (72, "1993-06-30T23:34:15Z")


def test_bad_exports_are_refused(cli, sites):
    gnss.export(sites, "s.nc")
    gnss.ads(output="ads.nc")
    Path("cut.nc").write_bytes(Path("s.nc").read_bytes()[:5000])
    xr.Dataset({"a": 1}).to_netcdf("other.nc")
    sites.assign_attrs(format_version=2).to_netcdf("newer.nc")
    for arguments, cause in {
        "s.nc -o x.tif": "grid",
        "s.nc -o x.shp": "extension",
        "s.nc -o s.nc": "input",
        "ads.nc -o x.gpkg": "no places",
        "s.nc -o x.csv --variable pdopp": "did you mean",
        "cut.nc -o x.csv": "cut short",
        "other.nc -o x.csv": "not a gnss",
        "newer.nc -o x.csv": "upgrade",
        "absent.nc -o x.csv": "no such file",
    }.items():
        assert cli("export", *arguments.split()).refused(cause), arguments
    assert not list(Path().glob("x.*"))


def results():
    Path("a_2025.alm").write_text(yuma())
    both, sweep = ["gps24", "a_2025.alm"], {"mask": [10, 5, 15], "vertical": [7.7, 4], **SHORT}
    mc = {
        "model": lambda p, rng: {"y": p["a"]},
        "parameters": {"a": {"three_sigma": 3}},
        "criteria": {"y": {"upper": 2}},
        "trials": 99,
    }
    return {
        "site": lambda **out: gnss.run(horizon="0:5 90:12", approach=[0, 1], **sweep, **out),
        "plain site": lambda **out: gnss.run(site="1,2", requirement="lpv200", **SHORT, **out),
        "grid": lambda **out: gnss.run(**LOPSIDED, series=True, **out),
        "compared sites": lambda **out: gnss.compare(both, **sweep, **out),
        "compared grids": lambda **out: gnss.compare(both, **LOPSIDED, **out),
        "real service": lambda **out: gnss.run(
            site="38,140", model="msas,sbas-l1", highest_mask=True, **SHORT, **out
        ),
        "rnav": lambda **out: gnss.rnav(passing_same=0.01, **out),
        "ads": lambda **out: gnss.ads(delay=[4, 9], longest_period=True, **out),
        "raim": lambda **out: gnss.raim(site="1,2", mask=30, **SHORT, **out),
        "mc": lambda **out: gnss.mc_run(**mc, **out),
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [
        "site",
        "plain site",
        "grid",
        "compared sites",
        "compared grids",
        "real service",
        "rnav",
        "ads",
        "raim",
        "mc",
    ],
)
def test_a_result_passes_the_cf_checker_and_reads_back_whole(kind):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    result = results()[kind](output="r.nc")
    xr.testing.assert_equal(gnss.open_result("r.nc"), result)
    with netCDF4.Dataset("r.nc") as file:
        assert "time" not in file.variables or file["time"].dtype == np.float64
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        CheckSuite.load_all_available_checkers()
        _, crashed = ComplianceChecker.run_checker(
            "r.nc", ["cf:1.8"], 0, "normal", output_filename="cf.json", output_format="json"
        )
    errors = [
        message
        for check in json.loads(Path("cf.json").read_text())["cf:1.8"]["high_priorities"]
        for message in check["msgs"]
    ]
    assert (errors, crashed) == ([], False)
    gnss.export("r.nc", "r.csv")
    assert len(Path("r.csv").read_text().splitlines()) > 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["site", "grid", "compare", "rnav", "ads", "raim", "mc"])
def test_format_1_results_open_whole(name):
    """These files were written by the first release. They never change."""
    rows = json.loads((STORED / "rows.json").read_text())[name]
    assert [{key: row[key] for key in rows[0]} for row in gnss.rows(STORED / f"{name}.nc")] == rows
    assert gnss.figures(STORED / f"{name}.nc")
    if name != "mc":
        again = getattr(gnss, name if name in ("rnav", "ads", "raim") else "run")(
            STORED / f"{name}.nc"
        )
        stored = gnss.open_result(STORED / f"{name}.nc")
        # The stored grid is exact. A grid is so only on request, and else within its bound.
        if name == "grid":
            excess = again["unavailability"] - stored["unavailability"]
            assert ((excess >= -1e-15) & (excess <= again["truncation_bound"] + 1e-15)).all()
            again = gnss.run(STORED / "grid.nc", tolerance=0)
        xr.testing.assert_allclose(again[list(stored.data_vars)], stored, rtol=1e-4, atol=1e-18)


def test_a_failed_write_leaves_the_older_file_and_no_litter():
    def write():
        with replacing(Path("r.nc")) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    Path("r.nc").write_text("older")
    with pytest.raises(OutputError, match="No space"):
        write()
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"r.nc": "older"}


@pytest.mark.parametrize(
    ("lost", "text"),
    [
        (0.25, "0.75"),
        (3.061e-6, "0.99999693"),
        (1e-20, "1 - 1.00e-20"),
        (0.0, "1"),
        (1.0, "0"),
    ],
)
def test_availability_is_never_rounded_to_one(lost, text):
    assert format_availability(lost) == text


def test_a_style_is_written_but_never_over_the_users_own(cli):
    gnss.run(**LOPSIDED, output="g.nc")
    for variable, label in (("availability", "up to 0.999"), ("unavailability", "up to 0.001")):
        assert cli("export", "g.nc", "-o", "g.tif", "--variable", variable).err == ""
        assert label in Path("g.qml").read_text()
    Path("g.qml").write_text(own := Path("g.qml").read_text().replace("#440154", "#000000"))
    assert "your own" in cli("export", "g.nc", "-o", "g.tif").err
    assert Path("g.qml").read_text() == own


@pytest.mark.parametrize("step", [5, 7])
def test_a_date_line_raster_survives_reprojection(step):
    from rasterio.vrt import WarpedVRT

    result = gnss.run(grid=[160, 20, -160, 40], step=step, **SHORT)
    gnss.export(result, "g.tif", variables="mean_pdop")
    with rasterio.open("g.tif") as raster, WarpedVRT(raster, crs="EPSG:3857") as warped:
        for lon in (160, 195):
            place = (((lon + 180) % 360 - 180) * 111_319.5, 2_273_031)
            assert next(warped.sample([place]))[0] == result["mean_pdop"].sel(lat=20, lon=lon)


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg"])
def test_the_area_that_meets_the_requirement(name):
    result = gnss.run(
        grid=[160, 10, -160, 60], step=5, model="sbas-1999", vertical=[5, 0.1], **SHORT
    )
    gnss.export(result, name, area=True)
    meets = result["meets_requirement"].sel(vertical_limit=5)
    assert 0 < meets.sum() < meets.size
    for lat, lon in ((lat, lon) for lat in meets["lat"].values for lon in meets["lon"].values[::2]):
        x = (lon + 181) % 360 - 180
        found = pyogrio.raw.read(name, bbox=(x, lat, x + 0.1, lat + 0.1))[2]
        assert len(found) == meets.sel(lat=lat, lon=lon)
    if name.endswith("gpkg"):
        # The version that SQLite's header holds.
        assert int.from_bytes(Path(name).read_bytes()[60:64]) == 10_200
