"""Route files, a moving receiver, and the five-minute rule."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyproj import Geod

import gnss
from gnss.inputs.files import to_text
from sites.errors import SiteError
from sites.route_files import read_route
from tests import literal
from tests.support import SHORT, data, reference, shared, yuma

PACIFIC = {"route": "RJTT 40,160 KSFO", "start": "1993-07-01T12:00", "speed": 480}


def test_every_route_file_matches_the_reference():
    rows = reference("routes.csv")
    assert len(rows) == 16
    for row in rows:
        route, _ = read_route(to_text(shared(f"samples/routes/{row['file']}").read_bytes())[0])
        ends = np.c_[route.lat_deg, route.lon_deg][[0, -1]].ravel()
        assert len(route.lat_deg) == row["points"], row["file"]
        assert_allclose(
            ends,
            [row[key] for key in ("first_lat", "first_lon", "last_lat", "last_lon")],
            atol=1e-5,
        )
        assert route.along_m[-1] / 1852 == pytest.approx(row["length_nm"], abs=0.006)
        assert (f"{route.start:%Y-%m-%dT%H:%M:%SZ}" if route.start else "") == (
            row["start_utc"] or ""
        )
        if route.start:
            times = route.elapsed_s[-1], np.diff(route.elapsed_s).max()
            assert_allclose(times, [row["duration_s"], row["longest_gap_s"]], atol=1)


@pytest.mark.parametrize(
    ("predict", "settings"),
    [
        (gnss.raim, {"receiver": "sa-aware", "requirement": "npa"}),
        (gnss.araim, {"requirement": "rnp0.1"}),
    ],
)
@pytest.mark.parametrize("route", ["RJTT 40,160 KSFO", "80,0 80,180"])
def test_a_routes_levels_are_those_of_a_site_at_that_place_and_time(predict, settings, route):
    flown = predict(
        **PACIFIC | {"route": route}, altitude=35_000, departure_range=0, interval=20, **settings
    )
    assert_allclose(flown["altitude"], 10_668)
    for epoch in np.linspace(0, flown.sizes["time"] - 1, 5).astype(int):
        there = flown.isel(time=epoch)
        site = there["lat"].item(), there["lon"].item(), 10_668
        fixed = predict(site=site, start=str(there["time"].values)[:19], duration=60, **settings)
        assert_allclose(there["hpl"], fixed["hpl"].squeeze(), rtol=1e-5)


def test_a_flight_follows_geodesics_at_its_speed_with_the_limit_of_its_phase():
    flown = gnss.raim(**PACIFIC | {"route": "50,170 50,-150"}, departure_range=0)
    lat, lon, ones = flown["lat"].values, flown["lon"].values, np.ones(flown.sizes["time"])
    from_start, to_end = (
        Geod(ellps="WGS84").inv(lon, lat, end * ones, 50 * ones)[2] / 1852 for end in (170, -150)
    )
    assert_allclose(from_start[:-1], 8 * np.arange(len(lat) - 1), atol=1e-6)
    assert_allclose(from_start + to_end, from_start[-1])
    assert_allclose(flown["hal"], np.where(np.minimum(from_start, to_end) <= 30, 1852, 3704))
    assert (flown["available"] == (flown["hpl"] <= flown["hal"])).all()
    assert "site" not in flown.dims


@pytest.mark.slow
def test_the_five_minute_rule_and_the_nearest_departures(cli):
    settings = PACIFIC | {
        "orbits": f"{data('yuma/nominal_do229_mops24.alm')}@1993",
        "route": "RJTT RJSS",
        "start": "1993-07-01T15:45",
        "mask": 10,
        "mode": "fde",
        "speed": 200,
    }
    flown = gnss.raim(output="r.nc", **settings)
    losses = gnss.intervals(flown)
    assert (flown["may_dispatch"], flown["longest_loss"]) == (
        False,
        max(row["duration_min"] for row in losses),
    )
    assert losses[0]["lat"] == flown["lat"].sel(time=losses[0]["start"].removesuffix("Z"))

    def is_clear(minutes):
        start = datetime(1993, 7, 1, 15, 45) + timedelta(minutes=minutes)
        moved = gnss.raim(**settings | {"start": start}, departure_range=0)
        return all(row["duration_min"] <= 5 for row in gnss.intervals(moved))

    for name, step in (("earlier_departure", -5), ("later_departure", 5)):
        tried = [is_clear(minutes) for minutes in range(step, int(flown[name]) + step, step)]
        assert tried == [False] * (len(tried) - 1) + [True]
    outcome = cli("raim", "r.nc", "--report", "r.html")
    assert "may not be dispatched" in outcome.out
    assert "clears it" in " ".join(outcome.out.split())


@pytest.mark.parametrize(("interval_s", "is_clear"), [(300, True), (301, False)])
def test_exactly_five_minutes_may_be_lost(interval_s, is_clear):
    Path("a.alm").write_text(yuma())
    flown = gnss.raim(
        route="0,0 0,0",
        orbits="a.alm",
        start="2025-04-16",
        speed=100,
        mask=80,
        interval=interval_s,
        mode="fd",
    )
    assert flown["may_dispatch"] == is_clear
    assert ("may last more than 5 min" in flown.attrs["warnings"]) == is_clear


@pytest.mark.parametrize("name", ["r.geojson", "r.gpkg"])
def test_a_route_exports_as_lines_that_stop_at_the_date_line(name):
    flown = gnss.raim(**PACIFIC, mask=10, mode="fde", departure_range=0)
    gnss.export(flown, name)
    about, _, _, fields = pyogrio.raw.read(name)
    table = dict(zip(about["fields"], fields, strict=True))
    assert about["geometry_type"] == "MultiLineString"
    assert list(table["duration_min"][~table["available"]]) == [
        row["duration_min"] for row in gnss.intervals(flown)
    ]
    assert not len(pyogrio.raw.read(name, bbox=(-90, -90, 90, 90))[2])


def test_a_track_has_its_own_times_and_its_gaps_are_named():
    flown = gnss.raim(
        route=shared("samples/routes/flightaware_ITY621_KLAX_LIRF.kml"), departure_range=0, speed=99
    )
    assert (str(flown["time"].values[0])[:19], flown.sizes["time"]) == ("2022-10-14T22:30:25", 677)
    assert all(
        text in flown.attrs["warnings"] for text in ("longest of 148 min", "speed has no effect")
    )
    assert 10_000 < flown["altitude"].max() < 13_000


@pytest.mark.parametrize(
    ("route", "more", "words"),
    [
        ("KLAX J60 KJFK", True, "J60"), ("EDDF MODAU LIRF", True, "MODAU"), ("RJTT", True, "from 2"),
        ("RJTT KSFO", False, "--speed"), ("0,0 0,180", True, "opposite"), ("absent.gpx", True, "absent.gpx"),
        ("95,0 0,0", True, "latitude"),
    ],
)  # fmt: skip
def test_bad_routes_are_refused(route, more, words, cli):
    assert cli(
        "raim", "--route", route, *(["--start", "now", "--speed", "400"] if more else [])
    ).refused(words)


TEXTS = [
    '<gpx><rte><rtept lat="1" lon="2"><ele>30.48</ele></rtept><rtept lat="3" lon="4"/></rte></gpx>',
    "<kml><LineString><coordinates>2,1,30.48 4, 3</coordinates></LineString></kml>",
    json.dumps({"type": "LineString", "coordinates": [[2, 1, 30.48], [4, 3]]}),
    "I\n3 version\n1\n1\n1 A 100 1 2\n1 B 0 3 4",
    "time;lon;lat;altitude (ft)\n2025-01-01T01:00Z;4;3;\n2025-01-01T00:00Z;2,0;1,0;100",
]


@pytest.mark.parametrize("text", TEXTS)
def test_each_format_gives_the_same_route(text):
    route, _ = read_route(text)
    assert_allclose(
        [route.lat_deg, route.lon_deg, route.height_m], [[1, 3], [2, 4], [30.48, np.nan]]
    )


@given(st.sampled_from(TEXTS), st.floats(0, 1), st.text(max_size=4))
def test_a_damaged_route_is_read_or_refused(text, share, junk):
    at = int(share * len(text))
    try:
        route, _ = read_route(text[:at] + junk + text[at + 1 :])
    except SiteError:
        return
    assert np.isfinite(route.along_m).all()


def test_two_separate_lines_are_ambiguous():
    Path("a.kml").write_text(
        f"<kml>{'<LineString><coordinates>2,1 4,3</coordinates></LineString>' * 2}</kml>"
    )
    with pytest.raises(gnss.InputError, match="2 separate lines"):
        gnss.raim(**PACIFIC | {"route": "a.kml"})


@pytest.mark.parametrize(("site", "vertical_m"), [("2,20", 9.0), ("40,20", 4.5), ("80,-70", 6.0)])
def test_the_sa_aware_receiver_against_a_direct_solution(site, vertical_m):
    settings = {"site": site, "mask": 10, "duration": 60}
    sky = gnss.run(**settings).squeeze()
    is_seen = sky["elevation"].values >= 10
    azimuth, elevation = sky["azimuth"].values[is_seen], sky["elevation"].values[is_seen]
    variance = 2.4**2 + (vertical_m * literal.obliquity(elevation)) ** 2
    sigma = np.sqrt(
        variance + literal.airborne_m2(elevation, "A") + literal.troposphere_m2(elevation)
    )
    rows = np.c_[
        literal.unit_vectors(np.radians(azimuth), np.radians(elevation)), np.ones(len(sigma))
    ]

    def slope(sigma):
        gain = np.linalg.pinv(rows / sigma[:, None])
        return np.max(np.hypot(*gain[:2]) / np.sqrt(1 - np.diag(rows / sigma[:, None] @ gain)))

    aware, flat = (
        gnss.raim(receiver=name, requirement="npa", mode="fd", **settings)
        for name in ("sa-aware", "flat")
    )
    assert_allclose(
        (aware["hpl"] / flat["hpl"]).item(), slope(sigma) / slope(sigma * 0 + 8), rtol=1e-6
    )
    assert ("sa-aware" in flat.attrs["warnings"]) == (vertical_m == 9)


def test_sa_on_is_a_flat_33_m():
    named, typed = (
        gnss.raim(site="45,10", **own, **SHORT) for own in ({"receiver": "sa-on"}, {"sigma": 33.3})
    )
    assert_allclose(named["hpl"], typed["hpl"])
