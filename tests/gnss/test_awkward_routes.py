"""Routes as loggers, planners and people really write them, and routes that no aircraft could fly."""

import json
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gnss
from gnss.inputs.files import to_text
from sites.errors import SiteError
from sites.horizons import read_horizon
from sites.lists import read_sites
from sites.route_files import read_route
from tests.support import data, shared, yuma

PLAN = {"start": "2025-04-16T10:00", "speed": 300}


def awkward(name):
    return shared(f"samples/awkward/routes/{name}")


def flown(route, **settings):
    Path("week.alm").write_text(yuma())  # of 2025-04-16
    return gnss.raim(route=route, mode="fd", departure_range=0, **{"orbits": "week.alm"} | settings)


def assert_same_flight(one, other):
    assert (one["time"].values == other["time"].values).all()
    for name, tolerance in (("lat", 2e-5), ("lon", 2e-5), ("altitude", 0.1)):
        assert_allclose(one[name], other[name], atol=tolerance)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("accelerations_latac.csv", ""), ("accelerations_long_accel.csv", ""), ("accelerations_g1000.csv", ""),
        ("hemisphere_columns.csv", ""), ("minute_second_columns.csv", ""), ("radians.csv", ""), ("track.igc", ""),
        ("track_with_icon.kmz", ""), ("last_row_cut.csv", "line 33"), ("one_empty_row.csv", "line 14"),
    ],
)  # fmt: skip
def test_each_way_to_write_a_track_gives_the_clean_one(name, warning):
    clean, other = flown(awkward("clean_track.csv")), flown(awkward(name))
    assert (clean.sizes["time"], round(clean["distance"].values[-1], 1)) == (31, 75.0)
    assert_same_flight(clean, other)
    own = [line for line in other.attrs["warnings"].splitlines() if name in line]
    assert [warning in line for line in own] == [True] * bool(warning)


@pytest.mark.parametrize(
    "name",
    [
        "created_at_once.gpx",
        "created_seconds_apart.gpx",
        "created_last_first.gpx",
        "msfs.pln",
        "littlenavmap.lnmpln",
    ],
)
def test_each_way_to_write_a_plan_gives_the_clean_one(name):
    clean, other = flown(awkward("clean_plan.csv"), **PLAN), flown(awkward(name), **PLAN)
    assert (clean.sizes["time"], round(clean["distance"].values[-1], 1)) == (40, 190.6)
    assert_same_flight(clean, other)
    assert ("when its points were made" in other.attrs["warnings"]) == name.endswith(".gpx")


@pytest.mark.parametrize("name", ["two_parts.geojson", "two_features.geojson"])
def test_separate_lines_are_not_joined(name):
    with pytest.raises(gnss.InputError, match=r"2 separate lines, of 190\.6 and 277\.1 NM"):
        flown(awkward(name), **PLAN)


def test_parts_that_meet_at_the_date_line_are_one_route():
    parts = [[[170, 50], [180, 51]], [[-180, 51], [-170, 50]]]
    route, _ = read_route(json.dumps({"type": "MultiLineString", "coordinates": parts}))
    assert route.lat_deg.tolist() == [50, 51, 50]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time (JST)", "2025-04-16 23:50", "2025-04-17 00:10"),
        ("Time (UTC-03:00)", "2025-04-16 11:50:00", "2025-04-16 12:10:00"),
        ("time_utc+5:30", "2025-04-16 20:20", "2025-04-16 20:40"),
        ("time (America/New_York)", "4/16/2025 10:50 AM", "4/16/2025 11:10 AM"),
        ("time", "2025-04-16 16:50 CEST", "2025-04-16 17:10 CEST"),
        ("Date,Time (JST)", "2025/4/16,23:50", "2025/4/17,0:10"),
        ("Date,Time (JST)", "2025年4月16日,23:50", "2025年4月16日,0:10"),
        ("date,utc", "16.04.2025,1450", "16.04.2025,1510"),
        ("UTC Date,UTC Time", "16-Apr-25,145000", "16-Apr-25,151000"),
        (
            "Local Time,Time (UTC)",
            "2025-04-16 09:50,2025-04-16 14:50",
            "2025-04-16 10:10,2025-04-16 15:10",
        ),
        ("time,timezone", "2025-04-16 23:50,+9", "2025-04-17 00:10,+9"),
        ("timestamp,Time", "1744815000,14:50", "1744816200,15:10"),
        ("time (UTC)", "45763.61805556", "45763.63194444"),
    ],
)
def test_times_in_any_zone_and_layout(header, first, second):
    route, findings = read_route(f"{header},lat,lon\n{first},35,139\n{second},36,140\n")
    assert (route.start, route.elapsed_s[-1]) == (datetime(2025, 4, 16, 14, 50, tzinfo=UTC), 1200)
    assert (findings, route.unanchored) == ([], "")


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time (CST)", "2025-04-16 23:50", "2025-04-17 00:10"),
        ("Local time", "2025-04-16 23:50", "2025-04-17 00:10"),
        ("UTC", "23:50:00", "00:10:00"),
        ("time (min)", "0", "20"),
    ],
)
def test_times_that_fix_no_instant_need_a_start(header, first, second):
    Path("a.csv").write_text(f"{header},lat,lon\n{first},35,139\n{second},36,140\n")
    with pytest.raises(gnss.InputError, match="give --start"):
        flown("a.csv")
    assert flown("a.csv", start=PLAN["start"]).sizes["time"] == 21


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,time,lat,lon\n04/05/2025,10:00,1,2\n04/05/2025,11:00,2,3", "day or its month"),
        ("callsign,lat,lon\nJAL1,1,2\nANA2,2,3", "2 flights"),
        ("Flight No,lat,lon\n1,1,2\n2,2,3", "2 flights"),
        ("name,lat,lon\nA,1,2\nB,,\nC,2,3", "line 3: this waypoint has no position"),
        ("lat,lon,Latitude\n1,2,3\n2,3,4", "could each be the latitude"),
    ],
)
def test_ambiguous_tables_are_refused(text, words):
    with pytest.raises(SiteError, match=words):
        read_route(text)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat,lon (W),altitude (FL)", "10,20,350"),
        ("lat,Longitude (deg West),Flight Level", "10,20,FL350"),
        ("lat,lon (W positive),alt (km)", "10,20,10.668"),
        ("lat,lon (W+/E-),alt (x100 ft)", "10,20,350"),
        ("lat,lon (+E/-W),alt (m)", "10,-20,35000 ft"),
        ("lat,lon (west negative),altitude_ft", "10,-20,35000"),
        ("lat,lon,alt\ndeg,deg,ft", "10,-20,35000"),
        ("GPS Lat,GPS Long,lat accel,AltMSL (ft)", "10,-20,0.1,35000"),
    ],
)
def test_sites_and_routes_read_headings_alike(header, row):
    text = f"{header}\n{row}\n{row}\n"
    route, _ = read_route(text)
    site = read_sites(text)[0][0]
    assert_allclose([route.lat_deg[0], route.lon_deg[0], route.height_m[0]], [10, -20, 10_668])
    assert_allclose([site.lat_deg, site.lon_deg, site.height_m], [10, -20, 10_668])


def test_a_horizon_takes_its_units_from_a_row_of_them():
    horizon, _ = read_horizon("azimuth,elevation\nrad,rad\n0,0.1\n3.14159,0.2\n")
    assert_allclose(horizon.points_deg, [(0, 5.7296), (180, 11.4592)], atol=1e-3)


@given(st.datetimes(datetime(1990, 1, 1), datetime(2070, 1, 1)), st.integers(-12, 14))
def test_a_zone_in_the_heading_is_the_zone_in_each_cell(moment, hours):
    rows = [
        f"{moment + timedelta(hours=step):%Y-%m-%d %H:%M:%S}{{0}},{step},0\n" for step in (1, 2)
    ]
    by_heading = f"time (UTC{hours:+d}),lat,lon\n" + "".join(rows).format("")
    by_cell = "time,lat,lon\n" + "".join(rows).format(f"{hours:+03d}:00")
    assert read_route(by_heading)[0].start == read_route(by_cell)[0].start


def test_an_igc_flight_passes_midnight():
    fixes = "".join(f"B{time}3449200S05831800WA0006000100\n" for time in ("235930", "000030"))
    route, _ = read_route(f"AXXX\nHFDTEDATE:311224,01\n{fixes}")
    assert (route.start, route.elapsed_s[-1]) == (
        datetime(2024, 12, 31, 23, 59, 30, tzinfo=UTC),
        60,
    )


def test_a_kmz_is_read_whatever_its_kml_is_called():
    with zipfile.ZipFile("a.kmz", "w") as archive:
        archive.writestr("icon.png", "x")
        archive.writestr(
            "flight.kml", "<kml><LineString><coordinates>2,1 4,3</coordinates></LineString></kml>"
        )
    assert read_route(to_text(Path("a.kmz").read_bytes())[0])[0].lat_deg.tolist() == [1, 3]


@pytest.mark.parametrize("route", ["EGLL DVR EBBR", "EGLL DVR KOK EBBR"])
def test_a_navaid_is_not_an_airport_on_another_continent(route):
    with pytest.raises(gnss.InputError, match=r"DVR is taken as the airport Daly River.*LAT,LON"):
        flown(route, **PLAN)


@pytest.mark.parametrize(
    ("route", "doubt"),
    [
        ("EGLL DVR", "Daly River"), ("DVR EBBR", "Daly River"), ("LHR DVR BRU", "Daly River"),
        ("EGLL 51.16,1.36 -51.09,2.65 EBBR", "point 3"), ("LHR JFK", ""), ("KLAX LAS KJFK", ""), ("EGLL KJFK EGLL", ""),
    ],
)  # fmt: skip
def test_a_suspect_route_gets_no_dispatch_verdict(route, doubt):
    result = flown(route, mask=0, interval=120, **PLAN)
    summary = gnss.summary(result)
    assert doubt in summary.verdict
    assert (summary.outcome == "cannot tell") == bool(doubt)
    assert ("may be dispatched" in summary.verdict) == (not doubt) == result["may_dispatch"]


def test_a_tracks_speed_is_checked():
    def track(*rows):
        Path("a.csv").write_text("UTC,lat,lon\n" + "".join(f"2025-04-16T{row}\n" for row in rows))
        return flown("a.csv")

    with pytest.raises(gnss.InputError, match="in 24 s, faster than 1500 kt"):
        track("10:00:00,51,0", "10:00:24,51,4")
    assert "jumps to point 2" in track("10:00,51,0", "10:01,52,0", "12:00,51,4").attrs["doubts"]
    assert "too slow" in track("01:00,51,0", "16:00,51.5,0").attrs["doubts"]
    unfixed = track("10:00,0,0", "10:01,51,0", "10:09,51,1")
    assert (unfixed["lat"].values[0], "doubts" in unfixed.attrs) == (51, False)


@pytest.mark.parametrize(
    ("orbits", "start", "words"),
    [
        ("gps24", "tomorrow", "nominal constellation"),
        ("real", "2025-05-10", "days from the period"),
        ("real", "2025-04-18", "may be dispatched"),
    ],
)
def test_only_the_real_orbits_of_that_week_give_a_dispatch_verdict(orbits, start, words, cli):
    source = data("yuma/gps_2025-04-16_wk314.alm") if orbits == "real" else orbits
    flags = (
        "--route",
        "RJTT RJSS",
        "--speed",
        300,
        "--mode",
        "fd",
        "--start",
        start,
        "--orbits",
        source,
    )
    text = " ".join(cli("raim", *flags, "-o", "a.nc").out.split())
    assert words in text
    is_given = words == "may be dispatched"
    assert ("be dispatched" in text) == is_given == gnss.open_result("a.nc")["may_dispatch"]


@pytest.mark.parametrize(
    ("start", "point", "count"),
    [
        ("<gpx><trk>", '<trkpt lat="1" lon="2"/>', 200_001),
        ("<kml><coordinates>", "2,1,0 ", 600_002),
        ('{"coordinates": [', "[2,1],", 400_001),
        ("HFDTE160425", "\nB", 200_001),
    ],
)
def test_a_huge_route_is_refused_before_it_is_parsed(start, point, count):
    """None of these is whole, so parsing it would end in another message."""
    with pytest.raises(SiteError, match="limit of 200,000 points"):
        read_route(start + point * count)


@pytest.mark.parametrize(
    ("site", "place"),
    [
        ("OMDB/12R", (25.2528, 55.3644)),
        ("GCFV/01", (28.4419, -13.8641)),
        ("EGLL/09L", (51.4775, -0.4850)),
    ],
)
def test_a_threshold_is_displaced_once(site, place):
    result = gnss.run(site=site, duration=60)
    assert_allclose(np.r_[result["lat"], result["lon"]], place, atol=1e-4)
