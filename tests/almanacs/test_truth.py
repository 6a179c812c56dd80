"""Positions against precise orbits and against MAAST."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from almanacs.nominal import BUILT_IN
from almanacs.satellites import nearest
from almanacs.timescales import WEEK_S
from tests.support import by_name, constellation, data, reference, shared, text_of

PRECISE_2020 = "truth/2020-06-25/Sta21114.sp3.gz"


def precise(name):
    """Times and positions straight from the columns of an SP3 file, without our reader."""
    found, time_s = {}, None
    for line in text_of(name).splitlines():
        if line.startswith("* "):
            year, month, day, hour, minute = map(int, line.split()[1:6])
            time_s = (
                np.datetime64(f"{year}-{month:02d}-{day:02d}T{hour:02d}:{minute:02d}")
                - np.datetime64("1980-01-06")
            ) / np.timedelta64(1, "s")
        elif line.startswith("P") and any(
            xyz := [float(line[at : at + 14]) * 1e3 for at in (4, 18, 32)]
        ):
            found.setdefault(f"{line[1].replace(' ', 'G')}{int(line[2:4]):02d}", []).append(
                [time_s, *xyz]
            )
    return {
        satellite: (np.array(rows)[:, 0], np.array(rows)[:, 1:])
        for satellite, rows in found.items()
    }


def errors_m(satellite, times_s, positions_m):
    return np.linalg.norm(satellite.orbit.positions_m(times_s) - positions_m, axis=1)


@pytest.mark.parametrize(
    ("orbits", "truth", "limit_m"),
    [
        ("yuma/gps_2000-01-07_wk19.alm", "truth/2000-01-06/ig010600.sp3", 2.45e3),
        ("sem/gps_2015-10-18_wk843.al3", "truth/2015-10-18/nga18670.sp3", 1.85e3),
        ("yuma/gps_2019-01-09_wk1011.alm", "truth/2019-01-10/igr20354.sp3", 1.75e3),
        (
            "tle/gps-ops_2026-04.tle",
            "truth/2026-04-30/IGS0OPSFIN_20261200945_02H30M_15M_ORB.SP3",
            9.85e3,
        ),
        (
            "omm/gps-ops_2026-04.json",
            "truth/2026-04-30/IGS0OPSFIN_20261200945_02H30M_15M_ORB.SP3",
            9.85e3,
        ),
        ("truth/2015-10-18/brdc2910.15n", "truth/2015-10-18/nga18670.sp3", 5.65),
    ],
)
def test_gps_positions_lie_near_the_precise_orbits(orbits, truth, limit_m):
    ours, true = by_name(orbits), precise(truth)
    worst = {
        name: errors_m(one, *true[name]).max()
        for name, one in ours.items()
        if name in true and one.healthy_at(true[name][0]).all()
    }
    assert len(worst) >= 26
    assert {name: error for name, error in worst.items() if error > limit_m} == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "valid_s", "limit_m"),
    [("G", 7200, 4.25), ("E", 1800, 1.75), ("R", 900, 7.25), ("C", 1800, 17.35), ("J", 3600, 3.55)],
)
def test_broadcast_positions_of_each_system(system, valid_s, limit_m):
    ours, true, worst = (
        by_name("truth/2020-06-25/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"),
        precise(PRECISE_2020),
        {},
    )
    for name in (name for name in ours.keys() & true.keys() if name[0] == system):
        satellite, (times_s, positions_m) = ours[name], true[name]
        valid = (
            np.abs(satellite.epochs_s[nearest(satellite.epochs_s, times_s)] - times_s) <= valid_s
        ) & satellite.healthy_at(times_s)
        if valid.any():
            worst[name] = errors_m(satellite, times_s[valid], positions_m[valid]).max()
    assert len(worst) >= (2 if system == "J" else 18)
    assert {name: error for name, error in worst.items() if error > limit_m} == {}


def test_tles_of_each_system_have_a_small_median_error():
    with data("truth/2020-06-25/gnss-NORAD-PRN.csv").open() as file:
        prn_of = {
            int(row[3][:5]): row[2]
            for row in csv.reader(file)
            if len(row) > 3 and row[3][:5].isdigit()
        }
    true, errors = precise(PRECISE_2020), {}
    for satellite in constellation("truth/2020-06-25/tle_excerpt.tle").satellites:
        if (name := prn_of.get(satellite.catalog)) in true:
            assert satellite.system == name[0]
            errors.setdefault(name[0], []).append(np.median(errors_m(satellite, *true[name])))
    assert errors.keys() == {"G", "E"}  # all that the excerpt holds
    assert all(np.median(values) < 1.85e3 for values in errors.values())


def test_sp3_interpolation_between_its_epochs():
    """Broadcast orbits are the independent witness, half way between two epochs."""
    ours, broadcast = (
        by_name("truth/2000-01-06/ig010600.sp3"),
        by_name("truth/2000-01-06/DH010600.NAV"),
    )
    gaps_m = []
    for name in ours.keys() & broadcast.keys():
        times_s = np.array(
            [broadcast[name].epochs_s[len(broadcast[name].epochs_s) // 2] // 900 * 900 + 450]
        )
        if times_s[0] < ours[name].epochs_s[-1]:
            gaps_m.append(
                errors_m(ours[name], times_s, broadcast[name].orbit.positions_m(times_s)).max()
            )
    assert len(gaps_m) >= 20
    assert max(gaps_m) < 20


def test_positions_match_maast():
    from almanacs.reading import read_orbits
    from almanacs.weeks import EraHints

    text = shared("reference/maast/almyuma_01jan2020.txt").read_text()
    ours = {one.name: one for one in read_orbits(text, EraHints(2020)).satellites}
    for row in reference("maast/sat_ecef.csv"):
        satellite, times_s = (
            ours[f"G{int(row['prn']):02d}"],
            np.array([row["gps_week"] * WEEK_S + row["sow_s"]]),
        )
        assert_allclose(
            satellite.orbit.positions_m(times_s)[0],
            [row[f"{axis}_m"] for axis in "xyz"],
            rtol=0,
            atol=1e-4,
        )
        assert satellite.healthy_at(times_s)[0] == row["healthy"]


def largest_gap_m(ours, theirs, after_s=0.0):
    times_s = next(iter(ours.values())).epochs_s[0] + after_s + np.arange(0, 86_400, 3600.0)
    return max(
        errors_m(one, times_s, theirs[name].orbit.positions_m(times_s)).max()
        for name, one in ours.items()
    )


def test_yuma_and_sem_of_one_week_agree():
    yuma, sem = by_name("yuma/gps_2016-03-02_wk862.alm"), by_name("sem/gps_2016-03-02_wk862.al3")
    assert {name: bool(one.health[0]) for name, one in yuma.items()} == {
        name: bool(one.health[0]) for name, one in sem.items()
    }
    assert largest_gap_m(yuma, sem) < 10


@pytest.mark.parametrize(
    ("name", "file", "year"),
    [("gps24", "nominal_do229_mops24", 1993), ("galileo24", "nominal_ed259_galileo24", 2017)],
)
def test_the_built_in_constellations_are_the_standards(name, file, year):
    ours, theirs = BUILT_IN[name]().satellites, constellation(f"yuma/{file}.alm", year).satellites
    assert {one.system for one in theirs} == {ours[0].system}
    times_s = ours[0].epochs_s[0] + np.array([0.0, 40_000.0])
    assert (
        max(
            min(errors_m(one, times_s, other.orbit.positions_m(times_s)).max() for other in theirs)
            for one in ours
        )
        < 1e3
    )


@pytest.mark.parametrize("form", ["kvn", "xml"])
def test_the_forms_of_omm_agree(form):
    assert (
        largest_gap_m(by_name(f"omm/24876_2026-06-16.{form}"), by_name("omm/24876_2026-06-16.json"))
        < 1
    )


def test_omm_and_tle_of_one_group_agree():
    assert (
        largest_gap_m(by_name("omm/galileo_2026-04.json"), by_name("tle/galileo_2026-04.tle")) < 5e3
    )


def test_beidou_almanac_keeps_its_geostationary_satellites_on_station():
    """Their stations are published: 140, 80 (C02 has since moved to 84), 110.5, 160 and 58.75 degrees east."""
    ours = by_name("yuma/beidou_2019-01-07_tarc0070.19alc")
    for name, station_deg in {"C01": 140, "C03": 110.5, "C04": 160, "C05": 58.75}.items():
        x, y, z = (
            ours[name].orbit.positions_m(ours[name].epochs_s[0] + np.arange(0, 86_400, 7200.0)).T
        )
        assert_allclose(np.degrees(np.arctan2(y, x)), station_deg, atol=1)
        assert np.abs(z).max() < 2e6


def gaps_to_the_nearest_m(ours, witnesses, time_s):
    times_s = np.array([time_s])
    theirs_m = np.concatenate([satellite.orbit.positions_m(times_s) for satellite in witnesses])
    return np.array(
        [np.linalg.norm(theirs_m - one.orbit.positions_m(times_s), axis=1).min() for one in ours]
    )


def test_galileo_xml_lies_on_the_element_sets_of_its_day():
    ours, witness = (
        constellation("truth/2022-01-14/galileo.xml"),
        constellation("truth/2022-01-14/gnss.tle"),
    )
    gaps_m = gaps_to_the_nearest_m(ours.satellites, witness.satellites, ours.epoch_s)
    assert len(gaps_m) == 22
    assert gaps_m.max() < 5e3


def test_a_glonass_almanac_lies_on_the_precise_orbits_four_days_later():
    ours = by_name("glonass_agl/MCCJ_210424.agl")
    true = precise("truth/2021-04-28/GBM0MGXRAP_20211180000_01D_05M_ORB.SP3.gz")
    worst_m = [errors_m(ours[name], *true[name]).max() for name in ours.keys() & true.keys()]
    assert (len(ours), len(worst_m)) == (24, 21)
    assert max(worst_m) < 7.5e3


@pytest.mark.slow
def test_a_trimble_almanac_names_each_satellite_as_the_broadcast_of_17_days_later_does():
    ours = by_name("other_almanac/trimble_2023-02-23_multignss.alm")
    broadcast, gaps_m = by_name("rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz"), {}
    for name in ours.keys() & broadcast.keys():
        times_s = broadcast[name].epochs_s[:1]
        gaps_m.setdefault(name[0], []).extend(
            errors_m(ours[name], times_s, broadcast[name].orbit.positions_m(times_s))
        )
    assert {system: len(gaps_m[system]) for system in "GERCJ"} == {
        "G": 31,
        "E": 26,
        "R": 24,
        "C": 40,
        "J": 4,
    }
    assert all(
        np.median(gaps_m[system]) < 450e3 and max(gaps_m[system]) < 1300e3 for system in "GERCJ"
    )


@pytest.mark.slow
def test_beidou_cnav_alone_gives_the_orbits_of_the_older_message():
    from almanacs.reading import read_orbits

    name = "rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz"
    header, *records = text_of(name).split("\n> ")
    text = "\n> ".join(
        [header, *(record for record in records if record.startswith("EPH C") and "CNV" in record)]
    )
    cnav, legacy = read_orbits(text).satellites, by_name(name)
    assert len(cnav) >= 24
    for satellite in cnav:
        times_s = np.intersect1d(satellite.epochs_s, legacy[satellite.name].epochs_s) + 600
        assert (
            errors_m(satellite, times_s, legacy[satellite.name].orbit.positions_m(times_s)).max()
            < 60
        )
