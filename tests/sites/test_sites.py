import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyproj import Geod, Transformer

from sites.airports import Directory, read_airports, read_runways
from sites.angles import parse_angle
from sites.errors import SiteError
from sites.geodesy import earth_fixed_m
from sites.grids import Grid
from sites.horizons import parse_horizon, read_horizon
from sites.lists import read_sites
from sites.points import Pseudolite, Site, on_approach
from sites.runways import thresholds
from sites.samples import read_samples
from tests.support import text_of


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-500, 20_000))
def test_earth_fixed_positions_equal_projs(lat, lon, height):
    expected = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(lat, lon, height)
    assert_allclose(earth_fixed_m(lat, lon, height), expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "axis", "sign"),
    [("380832.3N", "latitude", 1), ("38°08'32.3\"N", "latitude", 1), ("S 38 08 32.3", "latitude", -1),
     ("-38:08:32.3", "latitude", -1), ("0380832.3W", "longitude", -1), ("38,142306", "latitude", 1)],
)  # fmt: skip
def test_forms_of_an_angle(text, axis, sign):
    assert parse_angle(text, axis) == pytest.approx(sign * (38 + 8 / 60 + 32.3 / 3600), abs=1e-6)


@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 599), st.sampled_from("NS"))
def test_aip_angles_round_trip(degrees, minutes, tenths, side):
    expected = (degrees + minutes / 60 + tenths / 36_000) * (1 if side == "N" else -1)
    assert parse_angle(
        f"{degrees:02d}{minutes:02d}{tenths / 10:04.1f}{side}", "latitude"
    ) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["1405558.8E", "38 61 00", "-38N", "", "north"])
def test_a_doubtful_latitude_is_refused(text):
    with pytest.raises(SiteError):
        parse_angle(text, "latitude")


POINT = {
    "type": "Feature",
    "geometry": {"type": "Point", "coordinates": [140.933, 38.1423, 30.48]},
    "properties": {"name": "A"},
}


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon,height_m\nA,38.1423,140.933,30.48\n",
        "Our sites\n\nName;LATITUDE;Lng;Height (m)\n\nA;38,1423;140,933;30,48\n;;;\n",
        "Longitude\tLatitude\tElevation (ft)\tName\n140.933\t38.1423\t100\tA\n",
        'name,lat,lon,alt_ft\n"A","38,1423","140,933",100\n',
        "名称,緯度,経度,標高(m)\nA,380832.28N,1405558.8E,30.48\n",
        json.dumps({"type": "FeatureCollection", "features": [POINT]}),
    ],
)
def test_lists_as_people_save_them(text):
    (site,), _ = read_sites(text)
    assert (site.name, site.lat_deg, site.lon_deg, site.height_m) == (
        "A",
        *map(pytest.approx, (38.1423, 140.933, 30.48)),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,140.9,38.1\n", "line 2.*swapped"),
        ("name,x,y\nA,140.9,38.1\n", "latitude"),
        ("name,lat,lon\nA,38,1423,140,933\n", "line 2"),
        ("lat,latitude,lon\n1,2,3\n", "keep one"),
        ("lat,lon\n" + "1,2\n" * 10_001, "10000"),
        (json.dumps({"crs": {"properties": {"name": "EPSG:3857"}}, "features": [POINT]}), "WGS-84"),
    ],
    ids=lambda text: text[:20],
)
def test_doubtful_lists_get_a_message(text, message):
    with pytest.raises(SiteError, match=message):
        read_sites(text)


@given(st.text("0123456789.,;\t\n\"' -NSEW°", max_size=40))
def test_any_rows_give_sites_in_range_or_a_message(body):
    try:
        sites, _ = read_sites(f"lat,lon\n{body}")
    except SiteError:
        return
    assert all(abs(site.lat_deg) <= 90 and -180 <= site.lon_deg <= 360 for site in sites)


def test_a_listed_site_has_its_own_pseudolites_and_horizon():
    (site,), _ = read_sites(
        "lat;lon;course;horizon;pseudolites\n0;0;90;0:2,5 180:7,5;100:0:100 0:-50,5:0\n"
    )
    assert_allclose(site.pseudolite_directions(), [[0.5**0.5, 0, 0.5**0.5], [0, 1, 0]], atol=1e-9)
    assert site.horizon.elevation_deg(np.array(90.0)) == 5


@pytest.mark.parametrize(
    "text",
    [
        "0:2.5 40:3.5",
        "0:2,5 40:3,5",
        "0:2,5 , 40:3,5",
        "0 : 2,5; 40 : 3,5;",
        "0:2.5,40:3.5",
        "0,2.5 40,3.5",
        "0,2.5,40,3.5",
        "0, 2.5, 40, 3.5",
        "0 2.5 40 3.5",
    ],
)
def test_a_horizon_is_read_however_its_pairs_are_written(text):
    assert parse_horizon(text).points_deg == ((0, 2.5), (40, 3.5))


@pytest.mark.parametrize(
    "text", ["0 2,5 40 3,5", "0;2,5;40;3,5", "0:2,5,40:3,5", "0:2:40 3", "0:2 40", "0 2 40", ","]
)
def test_a_horizon_whose_pairs_are_unclear_is_refused(text):
    with pytest.raises(SiteError, match="pairs of azimuth and elevation"):
        parse_horizon(text)


def test_a_horizon_wraps_round_north():
    for horizon in (
        parse_horizon("350:10 10:20"),
        read_horizon("Azimuth;Elevation\n350;10,0\n10;20,0\n")[0],
    ):
        assert_allclose(horizon.elevation_deg(np.array([0.0, 355.0, 180.0])), [15, 12.5, 15])


def test_the_approach_lies_before_the_threshold_and_pseudolites_stay_put():
    threshold = Site("T", 38.1423, 140.933, 46, 262.5)
    threshold = Site(
        "T",
        38.1423,
        140.933,
        46,
        262.5,
        pseudolites=(Pseudolite(tuple(threshold.offset_m(357, 0, 0)), 0.52),),
    )
    point = on_approach(threshold, 2, 3.0, 15.0)
    bearing, _, distance_m = Geod(ellps="WGS84").inv(140.933, 38.1423, point.lon_deg, point.lat_deg)
    assert (bearing, distance_m) == pytest.approx((82.5, 3704), rel=1e-4)
    assert point.height_m == pytest.approx(
        46 + 15 + 3704 * np.tan(np.radians(3)) + 3704**2 / 2 / 6.38e6, abs=0.02
    )
    assert np.degrees(np.arcsin(point.pseudolite_directions()[0, 2])) == pytest.approx(
        -np.degrees(np.arctan(209.1 / 4061)), abs=0.05
    )


@pytest.mark.parametrize(
    ("corners", "shape", "last"),
    [
        ((-180, -90, 180, 90, 5), (37, 72), 175),
        ((170, 0, -170, 10, 5), (3, 5), 190),
        ((0, 0, 0.3, 0.3, 0.1), (4, 4), 0.3),
    ],
)
def test_grids(corners, shape, last):
    assert (Grid(*corners).shape, Grid(*corners).lon_deg[-1]) == (shape, last)


RUNWAYS = """airport_ident,closed,le_ident,he_ident,le_latitude_deg,le_longitude_deg,\
he_latitude_deg,he_longitude_deg,le_displaced_threshold_ft
XAAA,0,09,27,0,10,0,10.03,1000
XAAA,1,18,36,0.01,10,0,10,
XBBB,0,5.0,23,,,,,
"""
AIRPORTS = """ident,name,type,latitude_deg,longitude_deg,iata_code
XAAA,Aye,large_airport,0,10.01,AYE
XBBB,Bee,small_airport,5,6,
"""


def test_thresholds_are_displaced_and_fall_back_to_the_airport():
    directory = Directory(read_airports(AIRPORTS), read_runways(RUNWAYS))
    (east, west), _ = directory.sites("aye")
    assert (east.name, east.course_deg, west.course_deg, west.lon_deg) == (
        "XAAA/09",
        90,
        270,
        10.03,
    )
    assert east.lon_deg == pytest.approx(10 + 304.8 / 111_319.49)
    (site,), warnings = directory.sites("XBBB/5")
    assert (site.lat_deg, site.lon_deg) == (5, 6)
    assert "airport's point" in warnings[0]
    with pytest.raises(SiteError, match="near ones are XAAA"):
        directory.sites("XAAB")


@pytest.mark.slow
def test_every_real_runway_gives_a_site_or_a_reason():
    table = read_runways(text_of("airports/runways.csv.gz"))
    ends = [thresholds(dict(zip(table.header, cells, strict=True)), {}) for _, cells in table.rows]
    assert len(ends) > 40_000
    assert all(pair and all(end.site or end.remark for end in pair) for pair in ends)
    (sendai,) = (end.site for pair in ends for end in pair if end.name == "RJSS/27")
    assert (sendai.lat_deg, sendai.lon_deg) == pytest.approx((38.1423, 140.9330), abs=5e-5)
    assert sendai.course_deg == pytest.approx(262.5, abs=0.2)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-0.25\n",
        "x\n0,5\n-0,25\n",
        "Flights of May\n\nid;Deviation (NM)\n1;0,5\n2;-0,25\n3;\n",
        "time,xte_m\n1,926\n2,-463\n",
    ],
)
def test_samples_as_people_save_them(text):
    assert_allclose(read_samples(text, "deviations?|xte", "NM")[0], [0.5, -0.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4\n", "--column"),
        ("xte,deviation\n1,2\n", "keep one"),
        ("xte\n1\nn/a\n2\n", "line 3"),
        ("xte_miles\n1\n", "miles"),
        ("id,xte\nA,1\nB,2\nTotal,3\n", "line 4.*summary"),
    ],
)
def test_doubtful_samples_get_a_message(text, message):
    with pytest.raises(SiteError, match=message):
        read_samples(text, "deviations?|xte", "NM")
