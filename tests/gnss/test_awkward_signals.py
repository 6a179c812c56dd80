"""Satellites without L5, the notices of three systems, and SBAS recordings with alarms, changes and slips."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from gnss.inputs.notes import Notes
from gnss.inputs.recordings import read_broadcasts
from tests.gnss.sbas_support import almanac
from tests.support import data, nanu, shared

OLDER = "G02, G05, G07, G12, G13, G15, G16, G17, G19, G22, G29, G31"
SENDAI, INCHEON = "38.14,140.92", "37.46,126.44"


def awkward(name):
    return shared(f"samples/awkward/signals/{name}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "settings", "real", "assumed"),
    [
        (gnss.araim, {"requirement": "rnp0.1"}, 0.236, 0.990),
        (gnss.run, {"model": "sbas-l1l5", "requirement": "lpv200"}, 0.923, 0.999999),
    ],
)
def test_two_frequencies_need_l5(study, settings, real, assumed):
    settings = settings | {"orbits": almanac("2025-08-21"), "site": "RJTT/34R", "mask": 5}
    result = study(**settings)
    assert result["availability"].item() == pytest.approx(real, abs=6e-4)
    assert f"no L5: {OLDER};" in result.attrs["warnings"]
    assert study(assume_l5="all", **settings)["availability"].item() == pytest.approx(
        assumed, abs=6e-4
    )
    assert "no L5: G07, G12" in study(assume_l5="G02,5", duration=60, **settings).attrs["warnings"]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("yuma/gps_2019-07-24_wk15.alm", 19), ("sem/gps_2023-10-29_wk238.al3", 14),
        ("yuma/gps_2025-04-16_wk314.alm", 13),
        ("tle/gps-ops_2026-04.tle", 12), ("yuma/gps_2026-08-17_wk384_transcribed.alm", 11),
        ("yuma/nominal_do229_mops24.alm", 0),
    ],
)  # fmt: skip
def test_the_satellites_without_l5_follow_the_date(name, count):
    warnings = gnss.araim(orbits=data(name), site="45,10", duration=60).attrs["warnings"]
    assert (
        f"the {count} GPS satellites that send no L5" in warnings if count else "L5" not in warnings
    )


def test_the_dates_of_l5_agree_with_the_igs_metadata():
    from almanacs.l5 import _SINCE

    lines = shared("samples/outages/igs_satellite_metadata.snx").read_text("latin-1").splitlines()
    with_l5 = {line.split()[0] for line in lines if "GPS-IIF " in line or "GPS-IIIA " in line}
    table = lines[lines.index(next(line for line in lines if line.startswith("+SATELLITE/PRN"))) :]
    firsts = {}
    for svn, start, _, prn, *_ in (
        line.split() for line in table[: len(table) // 5] if line[:2] == " G"
    ):
        if svn in with_l5 and prn[0] == "G":
            firsts.setdefault(
                int(prn[1:]),
                str(np.datetime64(start[:4]) + np.timedelta64(int(start[5:8]) - 1, "D")),
            )
    assert firsts == {prn: day for prn, day in _SINCE.items() if day < "2024-10"}


def test_a_single_frequency_model_keeps_every_satellite():
    settings = {
        "orbits": almanac("2025-08-21"),
        "site": SENDAI,
        "requirement": "lpv200",
        "duration": "2h",
    }
    both = gnss.run(model="sbas-l1,sbas-l1l5", **settings)
    alone = gnss.run(model="sbas-l1", assume_l5="all", **settings)
    assert both["availability"].sel(model="sbas-l1").item() == alone["availability"].item()
    assert "assume_l5 has no effect" in alone.attrs["warnings"]
    with pytest.raises(gnss.InputError, match="no satellite of these orbits sends L5"):
        gnss.araim(orbits=f"{data('yuma/gps_2002-09-11_wk159.alm')}@2002", site=SENDAI)


E12 = ("E12", "2025-01-22T06:00:00Z", "2025-02-01T23:05:00Z", True)
G06 = ("G06", "2026-12-03T16:00:00Z", "2026-12-04T04:00:00Z", True)


def listed(path):
    rows = gnss.outages(path)
    return [
        (row["satellite"], row["start"], row["end"], row["scheduled"]) for row in rows
    ], " ".join(rows.warnings)


@pytest.mark.parametrize(
    ("name", "outages", "words"),
    [
        ("nagu_2025001.txt", [E12], ""),
        ("naqu_2025600.txt", [], "NAQU 2025600"),
        ("three_systems.txt", [E12, G06], "NAQU 2025600"),
        ("extended_nanus_sum.2010", [("G13", "2010-05-11T16:15:00Z", None, True)], ""),
        (
            "advisory_derived.oa1",
            [("G21", "2026-11-22T09:37:00Z", "2026-11-22T13:04:00Z", False), G06],
            "",
        ),
        ("notices", [G06], "README.txt"),
    ],
)
def test_no_notice_is_dropped(name, outages, words):
    found, warnings = listed(awkward(name))
    assert found == outages
    assert words in warnings


def nagu(number, kind, start, end="N/A", refers="N/A", vehicles="12"):
    return (
        f"NOTICE ADVISORY TO GALILEO USERS (NAGU) {number}\nNAGU TYPE: {kind}\nNAGU REFERENCED TO: {refers}\n"
        f"START DATE EVENT (UTC): {start}\nEND DATE EVENT (UTC): {end}\nSPACE VEHICLE ID: {vehicles}\n"
        "SIGNAL(S) AFFECTED: ALL\n"
    )


def test_galileos_notices_close_one_another_apart_from_those_of_gps():
    Path("a.txt").write_text(
        nagu(2025001, "UNP_UNUFN", "2025-01-10 01:00", vehicles="12, 3")
        + nanu(2025001, "FCSTDV", stop="10 0200")
        + nagu(2025002, "USABLE", "2025-01-11 01:00", refers=2025001)
        + nanu(2025002, "FCSTEXTD", start="10 0200", refers=2025001)
    )
    start = "2025-01-10T01:00:00Z"
    expected = [
        ("E03", start, None, False),
        ("E12", start, "2025-01-11T01:00:00Z", False),
        ("G05", start, None, True),
    ]
    assert sorted(listed("a.txt")[0]) == expected


def test_galileos_and_qzsss_notices_take_their_satellites_out():
    ranging = (
        awkward("naqu_2025600.txt")
        .read_text()
        .replace("L6_", "PNT_")
        .replace("STOP TIME ZULU: 0105", "STOP TIME ZULU: 0200")
    )
    Path("a.txt").write_text(ranging)
    assert listed("a.txt")[0] == [("J04", "2025-12-26T01:05:00Z", "2025-12-26T02:00:00Z", False)]
    settings = {"orbits": "galileo24", "site": SENDAI, "start": "2025-01-23", "interval": "1h"}
    noticed = gnss.raim(outages=awkward("nagu_2025001.txt"), **settings)
    assert_array_equal(noticed["visible"], gnss.raim(exclude="E12", **settings)["visible"])
    assert (noticed["visible"] < gnss.raim(**settings)["visible"]).any()


def test_a_damaged_notice_in_a_folder_is_still_refused():
    Path("folder").mkdir()
    Path("folder/good.nnu").write_text(nanu(2025001, "UNUSUFN"))
    Path("folder/bad.nnu").write_text(nanu(2025002, "UNUSUFN").partition("\n")[2])
    with pytest.raises(gnss.InputError, match=r"bad\.nnu.*lost its heading"):
        gnss.outages("folder")


def vpl(name, site=SENDAI):
    """By second from the first frame. The first 300 are the warm-up."""
    result = gnss.run(
        broadcast=awkward(name), orbits=almanac("2025-02-15"), site=site, mask=5, interval=1
    )
    return np.r_[np.zeros(300), result["vpl"].values.ravel()]


def without_level(name):
    return np.flatnonzero(np.isnan(vpl(name))).tolist()


def test_plain_recordings_match_glab():
    assert_allclose(
        [vpl("plain_msas.ems")[700], vpl("plain_kass.ems", INCHEON)[700]], [34.62, 20.89], rtol=1e-3
    )
    assert not without_level("plain_msas.ems")


def test_what_comes_during_an_alarm_is_dropped():
    assert without_level("alarm.ems") == list(range(603, 771))


def test_a_raised_regional_factor_holds_at_once():
    raised = vpl("type27_raised.ems", INCHEON)
    assert raised[700] == pytest.approx(60.33, rel=1e-3)
    assert raised[601] < 30 < raised[602]


def test_a_late_covariance_does_not_change_the_past():
    late = vpl("type28_late.ems", INCHEON)
    assert_array_equal(late[:1102], vpl("plain_kass.ems", INCHEON)[:1102])
    assert late[1150] == pytest.approx(20.40, rel=1e-3)


@pytest.mark.parametrize("name", ["type6_only.ems", "type6_then_alert.ems"])
def test_an_integrity_message_does_not_renew_a_fast_correction(name):
    assert without_level(name)[0] == 612


def test_slow_data_serves_across_a_change_of_mask():
    assert len(without_level("iodp_change.ems")) <= 6
    assert vpl("iodp_change.ems")[650] == pytest.approx(vpl("plain_msas.ems")[650], rel=0.01)


@pytest.mark.parametrize(
    "name", ["clock_slip.sbs", "rawx_every_120s.ubx", "timegps_only.ubx", "hours"]
)
def test_no_good_frame_is_lost(name):
    (plain,), (other,) = (
        read_broadcasts([awkward(own)], Notes()) for own in ("plain_msas.ems", name)
    )
    assert_array_equal(other.stream.tags_s, plain.stream.tags_s)
    assert_array_equal(other.stream.frames[:, :28], plain.stream.frames[:, :28])


def test_an_empty_hour_is_named_and_files_may_follow_one_flag(cli):
    hours = sorted(awkward("hours").iterdir())
    outcome = cli("sbas", "info", *hours, "--json")
    assert (outcome.rows[0]["frames"], "h11.ems" in outcome.err) == (1200, True)
    Path("study").write_text(f'site = "{SENDAI}"')
    flags = "--orbits", almanac("2025-02-15"), "study", "--json"
    assert (
        cli("run", "--broadcast", *hours, *flags).rows
        == cli("run", "--broadcast", awkward("plain_msas.ems"), *flags).rows
    )


def test_l5_frames_are_not_l1_messages():
    (row,) = gnss.sbas_info(awkward("l1_and_l5.ems"))
    assert (row["frames"], *map(row["messages"].get, ("4", "25", "32"))) == (1000, 208, 164, None)
    with pytest.raises(gnss.InputError, match="no SBAS L1 frame"):
        gnss.sbas_info(awkward("l5_only.ems"))


def test_too_many_frames_are_refused_before_any_is_read():
    """These lines are no frames, so reading them would end in another message."""
    for name, count in (("a.gz", 2_000_000), ("b.gz", 2_000_001)):
        Path(name).write_bytes(gzip.compress(b"x\n" * count))
    with pytest.raises(gnss.InputError, match="limit of 4,000,000 frames"):
        gnss.sbas_info(["a.gz", "b.gz"])
