import json
import re
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from almanacs.errors import AlmanacError
from almanacs.joining import join
from almanacs.kepler import eccentric_anomaly
from almanacs.reading import read_orbits
from almanacs.timescales import (
    calendar_seconds,
    format_utc,
    gps_calendar,
    gps_from_utc,
    parse_time,
    utc_from_gps,
)
from almanacs.weeks import EraHints
from tests.support import constellation, data, text_of, yuma

SAMPLES = (
    "yuma/gps_2016-03-02_wk862.alm", "sem/gps_2016-03-02_wk862.al3", "tle/gps-ops_2026-04.tle",
    "omm/gps-ops_2026-04.json", "omm/24876_2026-06-16.kvn", "galileo_xml/2021-10-08.xml",
    "rinex/KMS300DNK_R_20221591000_01H_MN.rnx.gz", "truth/2026-04-30/IGS0OPSFIN_20261200945_02H30M_15M_ORB.SP3",
    "glonass_agl/MCCJ_210424.agl", "other_almanac/trimble_2023-02-23_multignss.alm",
)  # fmt: skip


def positions_m(found):
    return {
        one.name: one.orbit.positions_m(np.array([found.epoch_s]))[0].tolist()
        for one in found.satellites
    }


@pytest.mark.slow
def test_every_shared_orbit_file_is_read_on_its_date():
    root, read = data("."), 0
    for path in sorted(root.rglob("*.*")):
        name = str(path.relative_to(root))
        if name.startswith(("nanu", "airports", "SOURCES")) or path.suffix == ".csv":
            continue
        found, read = constellation(name), read + 1
        radii_m = np.linalg.norm(list(positions_m(found).values()), axis=1)
        healthy = [one.healthy_at(np.array([found.epoch_s]))[0] for one in found.satellites]
        assert ((radii_m > 23e6) & (radii_m < 46e6) | np.isnan(radii_m))[healthy].all(), name
        if date := re.search(r"\d{4}-\d\d-\d\d", name):
            assert abs((gps_calendar(found.epoch_s) - datetime.fromisoformat(date[0])).days) <= 7, (
                name
            )
    assert read >= 50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "systems"),
    [("yuma/maast_beidou.alm", "C"), ("yuma/maast_glonass.alm", "R"), ("yuma/qzss_2019-02-06_wk1015.alm", "J"),
     ("tle/glo-ops_2026-04.tle", "R"), ("tle/galileo_2026-04.tle", "E"), ("tle/beidou_2026-04.tle", "C"),
     ("tle/gps-week-862_2line.tle", "G"), ("rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz", "GERCJIS")],
)  # fmt: skip
def test_satellites_are_put_in_the_right_system(name, systems):
    assert {one.system for one in constellation(name).satellites} == set(systems)


@pytest.mark.parametrize(
    ("hints", "year"),
    [
        (EraHints(year=1986, start_s=parse_time("2005-01-01"), file_name="2025.alm"), 1986),
        (EraHints(start_s=parse_time("2005-01-01"), file_name="2025.alm"), 2005),
        (EraHints(file_name="gps_1986-01-01.alm"), 1986),
        (EraHints(file_name="week2005.alm", now_s=parse_time("2030-01-01")), 2025),
        (EraHints(now_s=parse_time("2025-01-01")), 2005),
    ],
)
def test_a_rolled_over_week_resolves_by_the_strongest_hint(hints, year):
    assert gps_calendar(read_orbits(yuma(314), hints).epoch_s).year == year


@given(st.floats(-100, 100), st.floats(0, 0.25))
def test_keplers_equation_is_solved_to_rounding_error(mean_anomaly, e):
    for eccentricity in (e, 0.0249):
        anomaly = eccentric_anomaly(np.array(mean_anomaly), np.array(eccentricity))
        assert anomaly - eccentricity * np.sin(anomaly) == pytest.approx(
            mean_anomaly, rel=0, abs=1e-13
        )


def test_weeks_either_side_of_a_rollover():
    before, after = (
        constellation(f"sem/gps_2019-04-{name}.al3").epoch_s for name in ("06_wk1023", "07_wk0")
    )
    assert 0 < after - before < 2 * 86_400


def test_utc_and_gps_time_are_kept_apart():
    for date, leap_s in (
        ("1980-06-01", 0),
        ("1997-09-18", 12),
        ("2016-12-31T23:59:59", 17),
        ("2017-01-01", 18),
    ):
        assert parse_time(date) - parse_time(f"{date} GPS") == leap_s
    assert parse_time("2020-01-01T09:00+09:00") == parse_time("2020-01-01T00:00Z")
    assert format_utc(2086 * 604_800 + 259_200) == "2019-12-31 23:59:42 UTC"


@given(st.datetimes(datetime(1980, 1, 6), datetime(2100, 1, 1)))
def test_utc_survives_a_round_trip(moment):
    moment = moment.replace(microsecond=0)
    assert utc_from_gps(gps_from_utc(moment)) == np.datetime64(moment)
    assert 0 <= gps_from_utc(moment) - calendar_seconds(moment) <= 18


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5000000000E-002", "1.5", "eccentricity"),
        ("5153.600000", "NaN", "line 8"),
        ("5153.600000", "51.536", "semi-major axis"),
        ("ID:                         02", "ID:                         01", "01"),
        ("Health:                     000\n", "", "(?i)health"),
    ],
)
def test_a_corrupt_almanac_is_refused(old, new, message):
    with pytest.raises(AlmanacError, match=message):
        read_orbits(yuma().replace(old, new, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "empty"), ("<!DOCTYPE html><html>404</html>", "HTML"), ("hello", "not recognised")],
)
def test_what_is_not_an_almanac_is_named(text, message):
    with pytest.raises(AlmanacError, match=message):
        read_orbits(text)


def test_xml_entities_are_not_expanded():
    with pytest.raises(AlmanacError, match="entities"):
        read_orbits(
            '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a><svAlmanac>&b;</svAlmanac></a>'
        )


def test_a_wrong_tle_checksum_or_column_is_refused():
    lines = text_of("tle/gps-ops_2026-04.tle").split("\n")
    digit = lines[2][:22] + str((int(lines[2][22]) + 1) % 10) + lines[2][23:]
    shifted = lines[2][:7] + lines[2][8:16] + " " + lines[2][16:]
    for line, message in ((digit, "line 3.*checksum"), (shifted, "line 3.*column")):
        with pytest.raises(AlmanacError, match=message):
            read_orbits("\n".join([*lines[:2], line, *lines[3:]]))


def test_omm_as_csv_equals_json():
    records = json.loads(text_of("omm/gps-ops_2026-04.json"))
    table = "\n".join(
        ",".join(map(str, row)) for row in [records[0], *(record.values() for record in records)]
    )
    assert positions_m(read_orbits("sep=;\n" + table.replace(",", ";"))) == positions_m(
        read_orbits(table)
    )
    assert positions_m(read_orbits(table)) == positions_m(constellation("omm/gps-ops_2026-04.json"))


def test_too_many_satellites_are_refused():
    record = json.loads(text_of("omm/gps-ops_2026-04.json"))[0]
    with pytest.raises(AlmanacError, match="limit of 400"):
        read_orbits(json.dumps([record | {"NORAD_CAT_ID": number} for number in range(1001, 1402)]))


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@given(share=st.floats(0, 1))
def test_a_cut_file_is_refused_or_gives_only_true_positions(name, share):
    text, hints = text_of(name), EraHints(file_name=name)
    whole = read_orbits(text, hints)
    try:
        cut = read_orbits(text[: int(len(text) * share)], hints)
    except AlmanacError:
        return
    for satellite in cut.satellites:
        twin = next(one for one in whole.satellites if one.name == satellite.name)
        times_s = satellite.epochs_s[:1]
        assert (
            np.linalg.norm(satellite.orbit.positions_m(times_s) - twin.orbit.positions_m(times_s))
            < 30
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@given(
    share=st.floats(0, 0.999),
    junk=st.sampled_from(["", "x", "-", " ", "\n", "9", "e99", "nan", "é", ":", '"']),
)
def test_a_damaged_file_never_crashes_or_gives_nonsense(name, share, junk):
    text = text_of(name)
    at = int(len(text) * share)
    try:
        found = read_orbits(text[:at] + junk + text[at + 1 :], EraHints(file_name=name))
        found = [one.orbit.positions_m(one.epochs_s[:1]) for one in found.satellites]
    except AlmanacError:
        return
    assert not np.isinf(found).any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("tle/gnss_2026-04.tle", "omm/galileo_2026-04.json"),
        ("yuma/gps_2016-03-02_wk862.alm", "sem/gps_2016-03-02_wk862.al3"),
        ("truth/2020-06-25/Sta21114.sp3.gz", "truth/2020-06-25/tle_excerpt.tle"),
    ],
)
def test_joined_sources_count_a_satellite_once(first, second):
    one, other = constellation(first), constellation(second)
    times_s = one.epoch_s + np.array([3600.0, 7200.0])
    fleet, warnings = join([("a", one), ("b", other)], times_s)
    places_m = np.array(
        [
            satellite.orbit.positions_m(times_s)[0]
            for satellite in fleet
            if satellite.system in "GER"
        ]
    )
    assert (np.linalg.norm(places_m[:, None] - places_m, axis=-1) < 20e3).sum(1).max() == 1
    assert len(fleet) <= len(one.satellites) + len(other.satellites) - 25
    assert "counted once" in warnings[0]
