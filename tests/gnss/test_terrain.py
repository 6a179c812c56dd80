"""Skylines against GRASS and plain trigonometry, and rasters that must not be trusted."""

import shutil
import socket
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod, Transformer
from scipy.ndimage import map_coordinates

import gnss
from tests.support import SHORT, reference, shared

INNSBRUCK = {"site": "47.26188,11.35744,641", "mask": 5, "requirement": "lpv200"}


def dem(name):
    return shared(f"samples/dem/{name}")


def elevations(**settings):
    rows = gnss.horizon(**settings)
    assert [row["azimuth"] for row in rows] == list(range(360))
    return np.array([row["elevation"] for row in rows]), " ".join(rows.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "files"),
    [
        ("LOWI_26", "innsbruck_3857_m.tif"), ("LESU_03", "N42E001.hgt.zip"), ("LFTZ_06", "N43E006.tiff"),
        ("LFTZ_06", "N43E006.hgt"), ("LFTZ_06", "N43E006_3857.tiff"), ("LFMD_35", "N43E006.hgt N43E007.hgt"),
        ("FPST_11", "n00_e006_3arc_v2.dt1"), ("tujunga", "bigtujunga.tif"),
    ],
)  # fmt: skip
def test_skylines_match_grass(case, files):
    (place,) = (row for row in reference("horizon/cases.csv") if row["case"] == case)
    ours, _ = elevations(
        site=(place["lat_deg"], place["lon_deg"]),
        terrain=list(map(dem, files.split())),
        terrain_range=place["max_distance_m"] / 1000,
    )
    gaps = np.abs(ours - [row["grass_deg"] for row in reference(f"horizon/{case}.csv")])
    limits = (0.6, 0.6, 0.8) if files == "N43E006_3857.tiff" else (0.025, 0.1, 0.25)
    # 248 crosses a void. At 233 the resampled file itself is over 0.8 from the golden's, as the next test shows.
    excepted = {"N42E001.hgt.zip": [248], "N43E006_3857.tiff": [233]}.get(files, [])
    assert (np.percentile(np.delete(gaps, excepted), [50, 95, 100]) <= limits).all()


@pytest.mark.slow
def test_a_projected_model_matches_a_literal_march_over_the_same_file():
    (place,) = (row for row in reference("horizon/cases.csv") if row["case"] == "LFTZ_06")
    lat, lon, path = place["lat_deg"], place["lon_deg"], dem("N43E006_3857.tiff")
    azimuths, distances = np.meshgrid(
        np.arange(360.0), np.r_[0:3000:2.0, 3000:20_000:10.0], indexing="ij"
    )
    lons, lats, _ = Geod(ellps="WGS84").fwd(
        azimuths * 0 + lon, azimuths * 0 + lat, azimuths, distances
    )
    with rasterio.open(path) as raster:
        x, y = Transformer.from_crs(4326, raster.crs, always_xy=True).transform(lons, lats)
        cells = (
            (raster.bounds.top - y) / raster.res[1] - 0.5,
            (x - raster.bounds.left) / raster.res[0] - 0.5,
        )
        posts = raster.read(1, masked=True).astype(float).filled(np.nan)
    heights = map_coordinates(posts, cells, order=1, cval=np.nan)
    rises = heights - heights[0, 0] - 15 - distances**2 / (2 * 6_371_000)
    literal = np.degrees(np.arctan(np.nanmax(rises[:, 1:] / distances[:, 1:], axis=1)))
    ours, _ = elevations(site=(lat, lon), terrain=path, terrain_range=20)
    assert (np.percentile(np.abs(ours - literal), [50, 95, 100]) <= (0.025, 0.1, 0.25)).all()
    assert literal[233] - reference("horizon/LFTZ_06.csv")[233]["grass_deg"] > 0.8


@pytest.mark.slow
def test_terrain_turns_innsbruck_from_met_to_not_met(cli):
    clear, real = (
        gnss.run(**INNSBRUCK),
        gnss.run(**INNSBRUCK, terrain=dem("innsbruck_3857_m.tif"), output="r.nc"),
    )
    assert [result["meets_requirement"].item() for result in (clear, real)] == [True, False]
    assert real["availability"].item() == pytest.approx(0.98926, abs=3e-4)
    assert gnss.rows(gnss.run("r.nc")) == gnss.rows(real)
    for name in ("h.csv", "h.png"):
        assert (
            cli(
                "horizon",
                "--site",
                INNSBRUCK["site"],
                "--terrain",
                dem("innsbruck_3857_m.tif"),
                "-o",
                name,
            ).code
            == 0
        )
    assert gnss.rows(gnss.run(**INNSBRUCK, horizon="h.csv")) == gnss.rows(real)
    assert Path("h.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_of_tiles_and_the_lack_of_one():
    Path("tiles").mkdir()
    for name in ("N43E006.hgt", "N43E007.hgt"):
        shutil.copy(dem(name), "tiles")
    cannes = {"site": "43.54,6.95333333"}
    both, warnings = elevations(**cannes, terrain="tiles")
    assert_array_equal(
        both, elevations(**cannes, terrain=[dem("N43E006.hgt"), dem("N43E007.hgt")])[0]
    )
    assert "leaves the data" not in warnings
    assert (
        "leaves the data at azimuths 8 to 172"
        in elevations(**cannes, terrain=dem("N43E006.hgt"))[1]
    )
    with pytest.raises(gnss.InputError, match="outside the elevation model"):
        gnss.run(site="45,6.5", terrain="tiles")


def test_voids_and_eight_bit_heights_are_warned_of():
    assert (
        "246 to 249"
        in elevations(site="42.33583333,1.40666667", terrain=dem("N42E001.hgt.zip"))[1].partition(
            "voids at"
        )[2]
    )
    assert "8-bit" in elevations(site=INNSBRUCK["site"], terrain=dem("tirol_100m_web.tif"))[1]


def plateau(name, west=-0.2, scale=1.0, unit=None, **options):
    """Ground at 100 m, with a plateau of 1100 m from 0.05 degrees north of the equator."""
    heights = np.where(np.arange(401)[:, None] <= 150, 1100.0, 100.0) * np.ones(401) * scale
    transform = rasterio.Affine(0.001, 0, west - 0.0005, 0, -0.001, 0.2005)
    with rasterio.open(
        name, "w", "GTiff", 401, 401, 1, "EPSG:4326", transform, "float32", **options
    ) as raster:
        raster.write(heights, 1)
        raster.units = [unit]
    return name


def angle_deg(rise_m, distance_m=5528.7):
    return np.degrees(np.arctan((rise_m - distance_m**2 / 12_742_000) / distance_m))


def test_the_eye_stands_on_the_models_ground_and_an_approach_point_above_the_threshold():
    settings = {"terrain": plateau("p.tif"), "terrain_range": 10}
    for height_m in (15, 500):
        found, _ = elevations(site="0,0", antenna_height=height_m, **settings)
        assert found[0] == pytest.approx(angle_deg(1000 - height_m), abs=0.06)
    assert elevations(site="0,0", **settings | {"terrain_range": 5})[0][0] < 0
    result = gnss.run(
        site="0,0,90,90", approach=[0, 5], horizon="0:0 170:0 180:7 190:0", **settings, **SHORT
    )
    rises_m = np.array([985, 985 - 9260 * np.tan(np.radians(3))])
    assert_allclose(
        result["horizon"].sel(bearing=[0, 180]), [angle_deg(rises_m), [7, 7]], atol=0.06
    )
    assert (
        "under the ground"
        in gnss.raim(site="0,0,90,180", approach=4, **settings, **SHORT).attrs["warnings"]
    )


def test_feet_zips_and_the_date_line():
    plain, _ = elevations(site="0,0", terrain=plateau("p.tif"), terrain_range=10)
    with zipfile.ZipFile("p.zip", "w") as archive:
        archive.write("p.tif", "inner/p.tif")
    for site, file in (
        ("0,0", plateau("ft.tif", scale=1 / 0.3048, unit="ft")),
        ("0,-180", plateau("far.tif", 179.8)),
        ("0,0", "p.zip"),
    ):
        assert_allclose(elevations(site=site, terrain=file, terrain_range=10)[0], plain, atol=1e-3)
    assert (
        "in feet?"
        in elevations(
            site="0,0,100", terrain=plateau("bare.tif", scale=1 / 0.3048), terrain_range=10
        )[1]
    )


def mosaic(source, size=401, more=""):
    Path("m.vrt").write_text(
        f'<VRTDataset rasterXSize="{size}" rasterYSize="{size}"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>-0.2005, 0.001, 0, 0.2005, 0, -0.001</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"{more}><SimpleSource>'
        f'<SourceFilename relativeToVRT="1">{source}</SourceFilename><SourceBand>1</SourceBand>'
        '<SrcRect xOff="0" yOff="0" xSize="401" ySize="401"/><DstRect xOff="0" yOff="0" xSize="401" ySize="401"/>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return "m.vrt"


def test_a_continental_mosaic_is_read_only_where_it_is_needed():
    plain, _ = elevations(site="0,0", terrain=plateau("p.tif"), terrain_range=10)
    tracemalloc.start()
    found, _ = elevations(site="0,0", terrain=mosaic("p.tif", 60_000), terrain_range=10)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_array_equal(found, plain)
    assert peak < 50e6


def test_a_raster_cannot_reach_the_network(cli):
    with socket.create_server(("127.0.0.1", 0)) as own:
        url = f"http://127.0.0.1:{own.getsockname()[1]}/a.tif"
        Path("w.xml").write_text(
            f'<GDAL_WMS><Service name="TMS"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>'
        )
        for terrain in (url, f"/vsicurl/{url}", "w.xml"):
            assert cli("horizon", "--site", "0,0", "--terrain", terrain).refused()
            assert cli("horizon", "--site", "0,0", "--terrain", mosaic(terrain)).refused()
        raw = mosaic(plateau("p.tif"), more=' subClass="VRTRawRasterBand"')
        assert cli("horizon", "--site", "0,0", "--terrain", raw).refused()
        shutil.copy(mosaic(f"/vsicurl/{url}"), "p.tif.msk")
        assert cli("horizon", "--site", "0,0", "--terrain", "p.tif").refused("p.tif.msk")
        own.setblocking(False)
        with pytest.raises(BlockingIOError):
            own.accept()


def test_a_cut_file_is_refused(cli):
    Path("cut.tif").write_bytes(Path(plateau("p.tif")).read_bytes()[:300_000])
    assert cli("horizon", "--site", "0,0", "--terrain", "cut.tif").refused("cut.tif")
