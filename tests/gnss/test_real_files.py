"""Awkward files and typed forms give the right value, or a message."""

import bz2
import io
import lzma
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import ncompress
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from almanacs.timescales import parse_time
from gnss.inputs import files
from sites.errors import SiteError
from sites.horizons import read_horizon
from sites.lists import read_sites
from tests.almanacs.test_truth import gaps_to_the_nearest_m
from tests.support import SHORT, SHORT_FLAGS, constellation, data, shared, text_of, yuma

ONE = {"site": "38.1423,140.933,46,262.5", "model": "sbas-1999", **SHORT}
UNUSABLE = {("twin_2", "G01"), ("no_accuracy_1", "E19")}


def troubled(start):
    (path,) = shared("samples/troubled").glob(f"{start}*")
    return path


@pytest.mark.parametrize(
    ("file", "at", "count", "warning"),
    [
        ("twin_2", "2010-07-01T06:00 GPS", 2, "G01 of 2010-07-01"),
        ("partial_1", None, 16, "only 16 GPS"),
        ("no_accuracy_1", None, 1, "accuracy"),
        ("stale_1", None, 7, "E22 of 2017"),
        ("stale_2", "2022-01-01", 8, "R11 of 2020"),
        ("one_bad_record_2", None, 3, "R16"),
        ("unix_compress_1", None, 32, ""),
        ("zip_2", None, 31, ""),
        ("bzip2_3", None, 31, ""),
        ("rinex212_1", None, 10, ""),
        ("rinex212_2", None, 1, ""),
        ("wide_fields_1", None, 1, ""),
        ("sem_count", None, 28, "announces 29"),
        ("sp3_1992", None, 17, ""),
        ("sp3_no_eof", None, 112, "EOF"),
        ("gps_almanac", None, 31, "G28 (2021-06-25)"),
        ("tle_no_checksum", None, 1, "cannot be checked"),
        ("wrong_orbit_3", None, 1, "disagree"),
    ],
)
def test_troubled_orbits_are_read_with_their_warning(cli, file, at, count, warning):
    outcome = cli("orbits", troubled(file), "--json", *(("--at", at) if at else ()))
    assert (len(outcome.rows), warning in outcome.err) == (count, True)
    assert not any(row["healthy"] for row in outcome.rows if (file, row["satellite"]) in UNUSABLE)


@pytest.mark.parametrize(("file", "name"), [("wrong_orbit_1", "C26"), ("rocket_body_1", "R/B")])
def test_a_file_with_nothing_usable_names_what_it_held(cli, file, name):
    assert cli("orbits", troubled(file)).refused(name, "no navigation satellite")


def place_km(file, at, name):
    (row,) = (row for row in gnss.orbits(file, at=at) if row["satellite"] == name)
    return np.array([row[f"{axis}_m"] for axis in "xyz"]) / 1e3


def test_a_misplaced_record_gives_way_to_its_neighbours():
    assert_allclose(
        place_km(troubled("wrong_orbit_2"), "2019-03-20T03:00 GPS", "R01"),
        [7220, -22425, -9759],
        atol=1,
    )
    first, fifth = (
        place_km(troubled("twin_3"), "2024-01-01T02:15", name) for name in ("R01", "R05")
    )
    assert np.linalg.norm(first - fifth) > 40_000
    at = "2024-03-31T20:30 GPS"
    assert_array_equal(
        *(place_km(troubled(file), at, "E02") for file in ("wrong_orbit_3", "rinex_concatenated"))
    )
    assert gnss.orbits(troubled("rinex_concatenated"))[0]["records"] == 2


def test_wide_fields_and_other_packings_give_the_same_orbit():
    at = "2020-01-01T01:00 GPS"
    wide = place_km(troubled("wide_fields_1"), at, "G01")
    assert_allclose(
        wide, place_km(shared("samples/sbas/orbits/gps_2020-01-01.alm"), at, "G01"), atol=5
    )
    assert gnss.orbits(troubled("rinex212_2"))[0]["satellite"] == "J01"
    assert {row["system"] for row in gnss.orbits(troubled("rinex212_1"))} == {"Galileo"}


def test_a_gps_almanac_of_the_glonass_centre_lies_near_later_element_sets():
    ours = constellation("../samples/troubled/gps_almanac_MCCJ_211226.agp")
    witness = constellation("truth/2022-01-14/gnss.tle")
    assert (
        np.median(gaps_to_the_nearest_m(ours.satellites, witness.satellites, witness.epoch_s))
        < 50e3
    )


def test_an_official_files_twin_never_counts():
    result = gnss.run(orbits=data("truth/2015-10-18/brdc2910.15n"), **ONE | {"duration": "1d"})
    assert "G10" not in result["satellite"]


def test_a_twin_in_an_almanac_counts_once(cli):
    first = yuma().split("\n\n")[0]
    Path("plain_2025.alm").write_text(yuma())
    Path("twin_2025.alm").write_text(
        yuma() + first.replace("PRN-01", "PRN-30").replace(" 01\n", " 30\n")
    )
    plain, twin = (
        gnss.run(orbits=f"{name}_2025.alm", **ONE | {"duration": "1d"})
        for name in ("plain", "twin")
    )
    assert_allclose(twin["unavailability"], plain["unavailability"], rtol=1e-12)
    assert "G30 lies on G01" in twin.attrs["warnings"]
    assert sum(row["healthy"] for row in cli("orbits", "twin_2025.alm", "--json").rows) == 24


@pytest.mark.parametrize(
    "name", ["tle/galileo_2026-04.tle", "tle/glo-ops_2026-04.tle", "tle/gps-ops_2026-04.tle"]
)
def test_part_of_any_constellation_is_warned_of(cli, name):
    Path("part.tle").write_text("\n".join(text_of(name).splitlines()[:36]))
    assert "holds only 12" in cli("orbits", "part.tle").err
    assert "holds only" not in cli("orbits", data(name)).err


def test_a_whole_catalogue_is_filtered(cli):
    from sgp4.io import fix_checksum

    _, first, second = troubled("rocket_body_1").read_text().splitlines()
    lines = text_of("tle/gps-ops_2026-04.tle").splitlines()
    for number in range(1000, 3000):
        label, motion = (
            ("COSMOS 1 DEB", "02.12926990") if number % 2 else ("COMPASS-1", "15.12926990")
        )
        pair = (
            line.replace("14264", f"{number:05d}").replace("02.12926990", motion)
            for line in (first, second)
        )
        lines += [label, *map(fix_checksum, pair)]
    Path("all.tle").write_text("\n".join(lines))
    outcome = cli("orbits", "all.tle", "--json")
    assert outcome.rows == gnss.orbits(data("tle/gps-ops_2026-04.tle"))
    assert "1,940 more" in outcome.err


def test_retired_satellites_of_a_catalogue_are_not_counted(cli):
    outcome = cli("orbits", data("tle/spacetrack_2020-12-01_zero_names_excerpt.tle"), "--json")
    assert 31 <= sum(row["healthy"] for row in outcome.rows if row["system"] == "GPS") <= 37
    assert "operational list" in outcome.err


def zipped(content, names=("folder/a.alm", "__MACOSX/._a.alm")):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, ncompress.compress, zipped])
def test_each_packing_is_read_under_the_same_limit(cli, monkeypatch, pack):
    assert files.to_text(pack(yuma().encode()))[0] == yuma()
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    Path("big").write_bytes(pack(b" " * 3_000_000))
    assert cli("orbits", "big").refused("limit of 1 MB")
    Path("cut").write_bytes(pack(yuma().encode())[:-45])
    assert cli("orbits", "cut").refused("cut")


def test_an_archive_of_several_files_is_ambiguous(cli):
    Path("two.zip").write_bytes(zipped(yuma(), ("a", "b")))
    assert cli("orbits", "two.zip").refused("holds 2 files")


def test_a_full_week_in_a_name_is_no_year():
    assert gnss.orbits(troubled("sem_2047"))[0]["epoch"].startswith("2019-04-06")
    Path("almanac_1338.alm").write_text(yuma())
    assert gnss.orbits("almanac_1338.alm")[0]["epoch"].startswith("2005-08")


@pytest.mark.parametrize(
    ("file", "points"),
    [
        ("horizon_metres_1", [(0.5, 0.42), (90.5, 0.05), (180.5, 0.31), (270.5, 0.68)]),
        ("horizon_no_header", [(0, 5), (90, 12), (180, 3)]),
        ("horizon_az_altitude", [(0, 5), (90, 12), (180, 3)]),
    ],
)
def test_troubled_horizons(file, points):
    assert list(read_horizon(troubled(file).read_text())[0].points_deg) == points


def test_a_horizon_in_other_units():
    horizon, _ = read_horizon("az (rad),el (rad)\n0,0.1\n3.14159265,0.2\n")
    assert_allclose(horizon.points_deg, [(0, 5.72958), (180, 11.45916)], atol=1e-5)
    for text, cause in (
        ("az,elevation (m)\n0,5\n", "degrees or radians"),
        ("az,el\n0,.1\n2,.1\n4,.2\n", "radians"),
    ):
        with pytest.raises(SiteError, match=cause):
            read_horizon(text)


def test_a_ridge_that_becomes_a_wall_is_warned_of():
    assert "wall" in gnss.run(**ONE, horizon="80:9 110:12 140:9").attrs["warnings"]
    assert "wall" not in gnss.run(**ONE, horizon="70:0 80:9 110:12 140:9 150:0").attrs["warnings"]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("sites_hemisphere_1", (-33.393, -70.7858)),
        ("sites_dms_columns_2", (38.142306, 140.933)),
        ("lat,min,sec,hem,lon,min,sec,hem\n33,23,34.8,S,70,47,8.88,W\n", (-33.393, -70.7858)),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n-0,30,0,-70,47,8.88\n", (-0.5, -70.7858)),
        ("latitude,lat_dir,longitude,lon_dir\n-33.393,South,70.7858,west\n", (-33.393, -70.7858)),
        ("lon_sec,lat,lat_min,lon,lon_min\n3.6E+01,38.0,30.0,140,30\n", (38.5, 140.51)),
        ("Lat (S),Lon (W)\n33.393,70.7858\n", (-33.393, -70.7858)),
        ("lat_rad,lon_rad\n0.5,-1\n", (28.647890, -57.295780)),
        ("lat,lon,name,wind\n10,20,A,W\n", (10, 20)),
    ],
)
def test_coordinates_over_several_columns(text, place):
    (site,), _ = read_sites(text if "," in text else troubled(text).read_text())
    assert_allclose((site.lat_deg, site.lon_deg), place, atol=1e-6)


@pytest.mark.parametrize("row", ["-33.4,N,70,W", "33.4,,70,W"])
def test_a_doubtful_hemisphere_is_refused(row):
    with pytest.raises(SiteError, match="line 3"):
        read_sites(f"lat,N/S,lon,E/W\n1,S,2,W\n{row}\n")


@pytest.mark.slow
def test_a_runway_end_that_lost_its_sign_is_refused(cli):
    flags = ("--runways", troubled("runway_sign_slip"), *SHORT_FLAGS, "--json")
    assert cli("run", "--site", "XX-0001/13", *flags).refused("XX-0001/13", "minus")
    assert cli("run", "--site", "XX-0001/31", *flags).rows[0]["lon"] == -123.1991


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ({"requirement": "CAT I"}, {"requirement": "cat1"}),
        ({"requirement": "Cat-III"}, {"requirement": "cat3"}),
        ({"requirement": "apv1"}, {"requirement": "lpv"}),
        ({"requirement": "APV II"}, {"requirement": "apv2"}),
        ({"crossing_height": "50ft"}, {"crossing_height": 15.24}),
        ({"availability": "99.9%"}, {"availability": 0.999}),
        ({"mask": "5..8"}, {"mask": [5, 6, 7, 8]}),
        ({"mask": "0,5..10:2.5"}, {"mask": [0, 5, 7.5, 10]}),
        ({"site": np.array([38.0, 140.5])}, {"site": "38.0,140.5"}),
        ({"site": np.array([[38, 140], [1, 2]])}, {"site": ["38,140", "1,2"]}),
    ],
)
def test_values_as_typed(typed, plain):
    assert gnss.Study(**typed) == gnss.Study(**plain)


def test_a_site_as_the_aip_writes_it_and_a_start_tomorrow():
    result = gnss.run(**ONE | {"site": "353312N 1394652E,50ft", "start": "tomorrow"})
    assert_allclose(
        [result["lat"], result["lon"], result["site_height"]], [[35.553333], [139.781111], [15.24]]
    )
    assert result["time"].values[0] == np.datetime64(datetime.now(UTC).date() + timedelta(1))
    assert parse_time(gnss.Study(start="today 9:30").start) % 86_400 == 9.5 * 3600 + 18


@pytest.mark.parametrize("key", ["site", "sites"])
def test_a_dataframe_of_sites_runs_and_reruns(key):
    frame = pd.DataFrame(
        {"Latitude": [38.1, -33.9], "Longitude": [140.9, 151.2]}, pd.Index(["A", "B"], name="name")
    )
    result = gnss.run(**SHORT, **{key: frame}, output="r.nc")
    assert (list(result["site"].values), list(result["lat"].values)) == (["A", "B"], [38.1, -33.9])
    assert gnss.rows(gnss.run("r.nc")) == gnss.rows(result)
    gnss.export(result, "r.csv", variables="pdop")
    assert "pdop" in pd.read_csv("r.csv")
