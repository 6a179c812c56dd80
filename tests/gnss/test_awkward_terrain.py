"""Elevation models as they are downloaded: with quality layers, other units, sea beds and missing tiles."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

import gnss
from tests.support import shared

LESU = {"site": "42.3386,1.4092", "terrain_range": 5}
GSI = {"site": "35.7542,137.5062", "terrain_range": 0.4}
GSI_FILE = "FG-GML-5337-54-00-DEM5A-20161001.xml"


def awkward(name):
    return shared(f"samples/awkward/terrain/{name}")


def skyline(terrain, place=LESU):
    """To the north, east, south and west, and the highest; and the warnings."""
    rows = gnss.horizon(terrain=terrain, **place)
    angles = np.array([row["elevation"] for row in rows])
    return [*angles[::90], angles.max()], " ".join(rows.warnings)


def rewritten(name, change=lambda heights: heights, unit=None):
    with rasterio.open(awkward("clean_lesu.tif")) as source:
        heights = change(source.read(1).astype("f4"))
        with rasterio.open(
            name, "w", **source.profile | {"dtype": "float32", "predictor": 1}
        ) as raster:
            raster.write(heights, 1)
            raster.units = [unit]
    return name


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("clean_lesu.tif", ""), ("copernicus", "_HEM.tif"), ("feet_mosaic/mosaic.vrt", "feet"),
        ("band_unit_dm.tif", ""), ("band_unit_km.tif", ""), ("N42E001.hgt.gz", ""), ("degrees_no_prj.asc", "WGS 84"),
        ("lat_lon_no_crs.nc", "WGS 84"),
    ],
)  # fmt: skip
def test_each_form_gives_the_ray_traced_skyline(name, words):
    angles, warnings = skyline(awkward(name))
    assert_allclose(angles, [2.76, 1.56, 4.56, 6.82, 7.15], atol=0.03)
    assert words in warnings if words else not warnings


@pytest.mark.parametrize("name", ["zunits_feet.asc", "vertcs_feet.asc"])
def test_a_projection_file_can_give_the_unit_of_height(name):
    assert_allclose(skyline(awkward(name))[0], [2.77, 1.57, 4.62, 6.87, 7.17], atol=0.03)


@pytest.mark.parametrize(
    ("unit", "unit_m"),
    [
        ("Centimetres", 0.01),
        ("US survey foot", 0.3048),
        ("metres above sea level", 1),
        ("m (EGM96)", 1),
    ],
)
def test_units_may_be_spelt_out(unit, unit_m):
    terrain = rewritten("a.tif", lambda heights: heights / unit_m, unit)
    assert_allclose(skyline(terrain)[0], skyline(awkward("clean_lesu.tif"))[0], atol=1e-3)


def test_what_is_not_a_height_is_refused_by_name():
    with pytest.raises(gnss.InputError, match="'fathoms'"):
        skyline(rewritten("a.tif", unit="fathoms"))
    with pytest.raises(gnss.InputError, match="quality layers"):
        skyline(rewritten("ASTGTMV003_N42E001_num.tif"))


def test_files_that_disagree_put_the_verdict_in_doubt():
    terrain = [rewritten("errors.tif", lambda heights: heights * 0 + 2), awkward("clean_lesu.tif")]
    assert "two files disagree" in gnss.run(terrain=terrain, duration=60, **LESU).attrs["doubts"]


@pytest.mark.parametrize("form", ["file", "folder", "zip in Shift_JIS"])
def test_japans_elevation_model(form):
    terrain = awkward(GSI_FILE)
    if form == "folder":
        Path("tiles").mkdir()
        terrain = Path(shutil.copy(terrain, "tiles")).parent
    elif form != "file":
        text = terrain.read_text("utf-8").replace("UTF-8", "Shift_JIS")
        with zipfile.ZipFile(terrain := "tiles.zip", "w") as archive:
            archive.writestr(GSI_FILE, text.encode("cp932"))
    angles, _ = skyline(terrain, GSI)
    assert_allclose(angles, [19.0, -1.9, -2.4, 3.8, 22.7], atol=0.15)
    assert_allclose(angles, skyline(awkward("clean_gsi.tif"), GSI)[0], atol=1e-3)


def test_the_sea_bed_is_not_ground():
    angles, warnings = skyline(
        awkward("sea_bed.tif"), {"site": "43.725,7.435,1", "terrain_range": 3}
    )
    assert_allclose(angles, [1.82, -0.30, -0.30, 4.15, 11.23], atol=0.05)
    assert "sea bed" in warnings
    unknown = gnss.run(
        site="43.725,7.435", terrain=awkward("sea_bed.tif"), terrain_range=3, duration=60
    )
    assert "may be sea bed" in unknown.attrs["doubts"]


def test_dry_land_below_sea_level_is_not_raised():
    angles, warnings = skyline(
        rewritten("a.tif", lambda heights: heights - 1100), LESU | {"site": "42.3386,1.4092,-300"}
    )
    assert_allclose(angles, skyline(awkward("clean_lesu.tif"))[0], atol=1e-3)
    assert not warnings


def test_a_mosaics_missing_tile_is_missing_data():
    assert "data is missing: voids at azimuths 0 to" in skyline(awkward("gap_mosaic/mosaic.vrt"))[1]
    terrain = awkward("innsbruck_north_missing.vrt")
    settings = {"site": "LOWI/26", "model": "gbas-1999", "terrain_range": 10}
    assert "data is missing" in gnss.run(terrain=terrain, **settings).attrs["doubts_of_a_pass"]
    filled = gnss.run(terrain=[terrain, shared("samples/dem/innsbruck_3857_m.tif")], **settings)
    assert filled["availability"].item() == pytest.approx(0.99148, abs=1e-5)


def test_zeros_to_the_north_are_noticed():
    terrain = rewritten("a.tif", lambda heights: heights * (np.arange(len(heights)) > 40)[:, None])
    assert "drops to exactly 0" in skyline(terrain)[1]
