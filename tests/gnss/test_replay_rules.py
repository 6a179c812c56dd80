"""Made-up broadcasts, for the rules that no recording reaches, and the formats and messages of a replay."""

import struct
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from almanacs.errors import AlmanacError
from almanacs.formats import sbas_logs, ubx
from almanacs.sbas import grid
from almanacs.sbas.frames import Stream
from almanacs.sbas.satellites import Why
from almanacs.sbas.state import state_at
from almanacs.timescales import WEEK_S, gps_calendar
from gnss.inputs.files import to_text
from gnss.inputs.notes import Notes
from gnss.inputs.recordings import read_broadcasts
from gnss.service.replay import replayed
from reliability.arrays import Sky
from reliability.models.corrected import region_factor
from reliability.models.ionosphere import lay_out, slant_variance_m2
from sites.geodesy import local_frame
from tests.gnss.sbas_support import almanac, recording, study
from tests.support import shared

START_S = int(2353 * WEEK_S) + 561_600
SENDAI = "38.14,140.92"


def frame(tag_s, kind, fields):
    """Fields are (offset, width, value). The checksum is worked bit by bit."""
    bits = 0
    for offset, width, value in [(0, 8, (0xC6, 0x53, 0x9A)[tag_s % 3]), (8, 6, kind), *fields]:
        bits |= (value & (1 << width) - 1) << 226 - offset - width
    remainder = bits << 24
    for place in range(249, 23, -1):
        remainder ^= (remainder >> place & 1) * (0x1864CFB << place - 24)
    return ((bits << 24 | remainder) << 6).to_bytes(32)


def mask(prns, iodp=0):
    return 1, [*((13 + prn, 1, 1) for prn in prns), (224, 2, iodp)]


def fast(second, udrei=5, iodp=0, kind=2):
    return kind, [
        (14, 2, second // 6 % 3),
        (16, 2, iodp),
        *((174 + 4 * place, 4, udrei) for place in range(13)),
    ]


def slow(iodp=0, slot=1):
    """Degradation, and a long-term correction for one slot."""
    return [
        (7, [(18, 2, iodp)]),
        (10, [(63, 9, 300), (117, 9, 300), (138, 7, 10)]),
        (25, [(15, 6, slot), (117, 2, iodp)]),
    ]


def state(schedule, *seconds, length=400):
    """From messages by second; the other seconds have null messages."""
    tags_s = START_S + np.arange(length)
    frames = b"".join(
        frame(int(tag_s), *schedule.get(second, (63, []))) for second, tag_s in enumerate(tags_s)
    )
    return state_at(
        Stream(tags_s, np.frombuffer(frames, np.uint8).reshape(-1, 32)),
        120,
        START_S + np.array(seconds, float),
    )


def serving(first, last, prns=(7,), iodp=0, kind=2, slot=1):
    opening = dict(
        zip(range(first + 1, first + 5), [mask(prns, iodp), *slow(iodp, slot)], strict=True)
    )
    return opening | {
        second: fast(second, iodp=iodp, kind=kind) for second in range(first, last, 6)
    }


def test_an_old_mask_serves_until_the_new_one_has_its_data():
    newer = {50: mask([9], 1), 55: slow(1)[0], 56: slow(1)[2]}
    newer |= {second: fast(second, iodp=1) for second in range(63, 200, 6)}
    why = state(serving(0, 70) | newer, 52, 66, 72, 100).satellites.why
    assert [list(np.flatnonzero(epoch == Why.USED) + 1) for epoch in why] == [[7], [7], [9], [9]]


def test_data_of_another_issue_is_not_used_and_a_warning_under_either_holds():
    assert state(serving(0, 99) | {1: mask([7], 2)}, 60).satellites.why[0, 6] != Why.USED
    warned = serving(0, 99) | {50: mask([7], 1), 55: fast(55, 15, iodp=1)}
    assert list(state(warned, 55, 57).satellites.why[:, 6]) == [Why.USED, Why.DO_NOT_USE]


def test_an_issue_number_that_comes_round_again_means_its_new_mask():
    why = state(serving(0, 60) | serving(120, 200, prns=[9]), 50, 122, 150).satellites.why
    assert [list(np.flatnonzero(epoch == Why.USED) + 1) for epoch in why] == [[7], [], [9]]


def test_an_alarm_ends_the_service_for_a_minute_and_drops_its_data():
    why = state(
        serving(0, 180) | {53: (0, [])} | serving(180, 300), 53, 54, 113, 114, 200
    ).satellites.why[:, 6]
    assert list(why) == [Why.USED, Why.ALARM, Why.ALARM, Why.NO_MASK_OR_DEGRADATION, Why.USED]


def test_type_5_corrects_the_last_slots():
    found = state(serving(0, 99, prns=[*range(1, 38), 38, 39, 120], kind=5, slot=40), 60)
    # Slot 40 is no GPS satellite, and no other is touched.
    assert (found.satellites.why[0] == Why.UDREI_TIMED_OUT).all()
    found = state(serving(0, 99, prns=range(1, 38), kind=4, slot=30), 60)
    assert list(np.flatnonzero(found.satellites.why[0] == Why.USED)) == [29]


@pytest.mark.parametrize(("second", "why"), [(66, Why.USED), (67, Why.UDREI_TIMED_OUT)])
def test_a_udrei_lasts_twelve_seconds(second, why):
    assert state(serving(0, 55), second).satellites.why[0, 6] == why


def test_a_range_rate_lasts_eight_times_the_spacing_of_its_corrections():
    """Corrections come 1 s apart, at 54 and 55. With index 1 they last 120 s, and a type 6 keeps the UDREI."""
    integrity = 6, [(14, 2, 1), (22, 4, 5)]
    schedule = serving(0, 55) | {2: (7, [(22, 4, 1)]), 55: fast(60), 60: integrity}
    assert list(state(schedule, 63, 64).satellites.why[:, 6]) == [Why.USED, Why.NO_FAST_CORRECTIONS]


def test_a_typical_givei_is_the_worse_of_two_middle_values():
    schedule = {1: (18, [(14, 4, 1), (24, 1, 1)]), 2: (26, [(31, 4, 9)]), 30: (26, [(31, 4, 12)])}
    assert list(state(schedule, 10, 20, 40, 50).grid.typical_givei().values()) == [12]


def test_slow_data_lasts_four_minutes():
    assert list(state(serving(0, 400), 242, 243).satellites.why[:, 6]) == [
        Why.USED,
        Why.NO_MASK_OR_DEGRADATION,
    ]


def test_the_covariance_floor_follows_the_exponent():
    covariance = 28, [(16, 6, 1), (22, 3, 3), (52, 9, 8)]
    found = state(serving(0, 99) | {9: covariance}, 60)
    terms = replayed(found, ["G07"]).clock_and_orbit
    assert (terms.floor.item(), terms.factors[terms.factor_row.item(), 3, 3]) == (0.25, 2.0)


def test_an_old_grid_serves_until_the_new_one_is_whole():
    def band(iodi, givei=None):
        if givei is None:
            return 18, [(14, 4, 1), (18, 4, 10), (22, 2, iodi), (24, 3, 0b111)]
        return 26, [
            (14, 4, 10),
            (217, 2, iodi),
            *((31 + 13 * place, 4, givei) for place in range(3)),
        ]

    found = state(
        {1: band(0), 2: band(0, 9), 20: band(1), 30: band(1, 12), 40: band(2, 3)},
        10,
        25,
        35,
        50,
        700,
        length=701,
    )
    assert found.grid.points_deg.tolist() == [[-60, -180], [-60, -175], [-60, -170]]
    assert list(found.grid.givei[:, 0]) == [9, 9, 12, 12, grid.NOT_HEARD]


def test_regions_by_priority_and_shape():
    lat_deg, lon_deg = np.array([2.0, 8, 5, 50]), np.array([8.0, 2, 20, 0])
    triangle, wide = (0, 0, 10, 10, False, 1, 5.0, 100.0), (0, 0, 10, 30, True, 0, 2.0, 100.0)
    assert list(region_factor([triangle, wide], lat_deg, lon_deg)) == [5, 2, 2, 100]
    assert list(region_factor([wide, (*triangle[:5], 0, 1.1, 100.0)], lat_deg, lon_deg)) == [
        1.1,
        2,
        2,
        100,
    ]


@pytest.mark.slow
@given(st.floats(-89.9, 89.9), st.floats(-180, 179.9))
def test_a_whole_grid_interpolates_within_its_corners_and_the_south_mirrors_the_north(
    lat_deg, lon_deg
):
    points = np.array([point for band in range(11) for point in grid.band_points(band)])
    whole = lay_out(points, 1 + np.abs(points[None, :, 0]).astype(np.float32))
    zenith = Sky(np.array([0, 1]), np.zeros(1, np.int64), np.zeros(1), np.zeros(1), np.ones(1))
    found = slant_variance_m2(
        whole, zenith, local_frame(lat_deg, lon_deg)[None], np.zeros(1, np.int64)
    )
    assert found[0] == pytest.approx(1 + min(abs(lat_deg), 85), abs=1e-5)


def streams(name):
    return {
        broadcast.prn: broadcast.stream
        for broadcast in read_broadcasts([shared(f"samples/sbas/{name}.gz")], Notes())
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "twin", "prn", "count"),
    [
        ("046m_sbas.txt", "msas137_2025-02-15.ems", 137, 3600),
        ("046m_sbas.txt", "kass134_2025-02-15.ems", 134, 3600),
        ("046m_sbas.txt", "southpan122_2025-02-15.ems", 122, 3600),
        ("308c_sbas.txt", "gagan128_2023-11-04.ems", 128, 3249),
        ("msas137_2025-02-15_15min.25b", "msas137_2025-02-15.ems", 137, 900),
        ("egnos_2012-10-25.ubx", "egnos120_2012-10-25.ems", 120, 1255),
        ("ubx_20080526.ubx", "formats/ubx_20080526.sbs", 129, 241),
    ],
)
def test_each_format_gives_the_same_frames(name, twin, prn, count):
    ours, theirs = streams(f"formats/{name}")[prn], streams(twin)[prn]
    assert len(ours) == count
    assert_array_equal(ours.tags_s, theirs.tags_s[:count])
    assert_array_equal(ours.frames[:, :28], theirs.frames[:count, :28])


def ubx_message(kind, payload):
    covered = struct.pack("<BBH", 2, kind, len(payload)) + payload
    return b"\xb5\x62" + covered + bytes((sum(covered) % 256, sum(accumulate(covered)) % 256))


def ubx_log(count):
    log = b"$GPGGA,text\r\n"
    for tag_s in range(START_S, START_S + count):
        words = struct.unpack(">8I", frame(tag_s, 63, []))
        log += ubx_message(0x15, struct.pack("<dH6x", tag_s % WEEK_S, 2353))
        log += ubx_message(0x13, bytes([1, 131, 0, 0, 8, 0, 2, 0]) + struct.pack("<8I", *words))
    return log


def ems(count, late_s=0):
    return "".join(
        f"131 {gps_calendar(tag_s + late_s):%y %m %d %H %M %S} 63 {frame(tag_s, 63, []).hex()}\n"
        for tag_s in range(START_S, START_S + count)
    )


def test_newer_u_blox_messages_other_time_conventions_and_files_in_any_order():
    Path("a.ubx").write_bytes(ubx_log(6))
    Path("early.ems").write_text(ems(6, -1))
    Path("rest.ems").write_text("".join(ems(9).splitlines(True)[4:]))
    for files, count in ((["a.ubx"], 6), (["early.ems"], 6), (["rest.ems", "a.ubx"], 9)):
        (broadcast,) = read_broadcasts(files, Notes())
        assert list(broadcast.stream.tags_s - START_S) == list(range(count))


def test_bad_checksums_and_lines_are_counted_and_skipped(cli):
    Path("a.ems").write_text(ems(9).replace("fc0000", "fc0001", 2) + "131 25 02 15\n")
    outcome = cli("sbas", "info", "a.ems", "--json")
    assert (
        outcome.rows[0]["bad_checksums"],
        outcome.rows[0]["messages"],
        "skipped: 10" in outcome.err,
    ) == (
        2,
        {"63": 7},
        True,
    )


def damaged(content, share, junk):
    at = int(len(content) * share)
    return content[:at] + junk + content[at + 1 :]


@given(st.floats(0, 1), st.binary(max_size=4))
def test_a_damaged_log_gives_only_frames_that_were_sent(share, junk):
    sent = {frame(tag_s, 63, []) for tag_s in range(3)}
    for read, content in (
        (ubx.read, ubx_log(4)),
        (lambda text: sbas_logs.read(text.decode("latin-1")), ems(4).encode()),
    ):
        try:
            found = read(damaged(content, share, junk))[0].streams()
        except AlmanacError:
            continue
        assert sum(map(len, found.values())) >= 2
        assert {row.tobytes() for stream in found.values() for row in stream.frames} <= sent


@pytest.mark.slow
@given(st.integers(0, 2**32))
def test_any_messages_give_a_state(seed):
    rng = np.random.default_rng(seed)
    frames = rng.integers(0, 256, (40, 32), np.uint8)
    frames[:, 1] = (
        frames[:, 1] & 3
        | rng.choice([0, 1, 2, 5, 6, 7, 9, 10, 17, 18, 24, 25, 26, 27, 28], 40) << 2
    )
    found = state_at(Stream(START_S + np.arange(40), frames), 120, START_S + np.arange(0.0, 60, 7))
    assert (replayed(found, ["G01", "G99", "E01"]).why[:, 1:] == Why.NOT_IN_MASK).all()


MSAS = "msas137_2025-02-15"


def test_a_replay_takes_its_period_from_the_recording_and_reruns(cli):
    outcome = cli(
        "run",
        "--broadcast",
        recording(MSAS),
        "--orbits",
        almanac("2025-02-15"),
        "--site",
        SENDAI,
        "-o",
        "r.nc",
    )
    result = gnss.open_result("r.nc")
    assert (str(result["time"].values[0])[:19], result.sizes["time"]) == (
        "2025-02-15T12:04:42",
        175,
    )
    assert all(
        text in outcome.out
        for text in ("Replayed from 3 h of MSAS PRN 137", "not monitored", "LPV-200")
    )
    assert gnss.rows(gnss.run("r.nc")) == gnss.rows(result)
    assert_array_equal((result["satellite_use"] == 1).sum("satellite"), result["satellites_used"])
    assert_array_equal((result["satellite_use"] > 0).sum("satellite"), result["visible"])


def test_the_geostationary_satellite_must_clear_the_horizon():
    """It stands at azimuth 202 and elevation 44."""
    sites = [
        {"at": SENDAI, "horizon": horizon}
        for horizon in ("0:0 200:0 201:50 203:50 204:0", "0:0 20:0 21:50 23:50 24:0")
    ]
    result = gnss.run(**study(MSAS), site=[*sites, "-1.32,36.93"])
    assert [value > 0.9 for value in result["all_in_view_availability"].values] == [
        False,
        True,
        False,
    ]
    meanings = result["satellite_use"].attrs["flag_meanings"].split()
    assert {meanings[code] for code in np.unique(result["satellite_use"][..., 0])} == {
        "not_in_view",
        "geo_not_in_view",
    }


def test_an_approach_point_replays_as_a_site_there():
    result = gnss.run(**study(MSAS), site=f"{SENDAI},0,262", approach=10)
    place = [result[key].item() for key in ("lat", "lon", "site_height")]
    assert_allclose(result["vpl"], gnss.run(**study(MSAS), site=place)["vpl"], rtol=1e-9)


def test_the_loggers_losses_are_told_apart():
    lines = to_text(recording(MSAS).read_bytes())[0].splitlines(True)
    Path("gap.ems").write_text("".join(lines[:1000] + lines[1030:]))
    whole, cut = (
        gnss.run(**study(MSAS) | more, site=SENDAI, interval=5, duration="30min")
        for more in ({}, {"broadcast": "gap.ems"})
    )
    is_out = np.isnan(cut["vpl"].values[:, 0])
    assert (np.isnan(whole["vpl"]).sum(), whole["share_lost_by_logger"]) == (0, 0)
    assert_array_equal(is_out & cut["lost_by_logger"].values, is_out)
    assert (
        6 <= is_out.sum() <= cut["lost_by_logger"].sum() <= 9,
        "lost 30 of" in cut.attrs["warnings"],
    ) == (
        True,
        True,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "way_out"),
    [
        (lambda: {"broadcast": recording("southpan122_2025-02-15")}, "--test-mode"),
        (
            lambda: {"broadcast": shared("samples/sbas/formats/046m_sbas.txt.gz")},
            "KASS PRN 134.*--geo",
        ),
        (lambda: {"geo": 129}, "holds MSAS PRN 137"),
        (lambda: {"start": "2025-02-16"}, "leave out --start"),
        (lambda: {"duration": "1d"}, "outside the recording"),
        (lambda: {"orbits": almanac("2023-10-29")}, "another date.*2025-02-15"),
        (lambda: {"orbits": "gps24"}, "nominal"),
        (lambda: {"orbits": None}, "give --orbits"),
        (
            lambda: {"broadcast": shared("samples/sbas/formats/ubx_20080526.sbs.gz"), "geo": 137},
            "longer",
        ),
        (lambda: {"broadcast": almanac("2025-02-15")}, "not an SBAS recording"),
        (lambda: {"requirement": "cat1"}, "does not belong"),
    ],
)
def test_each_obstacle_has_its_way_out(change, way_out):
    with pytest.raises(gnss.InputError, match=way_out):
        gnss.run(**study(MSAS) | change(), site=SENDAI)


def test_info_names_each_system(cli):
    rows = cli("sbas", "info", shared("samples/sbas/formats/308c_sbas.txt.gz"), "--json").rows
    found = {row["prn"]: (row["system"], row["on_test"], row["lost"]) for row in rows}
    assert (found[137], found[128], found[130][:2]) == (
        ("MSAS", False, 0),
        ("GAGAN", False, 351),
        ("BDSBAS", True),
    )
    assert "PRN 137" in cli("sbas", "info", recording(MSAS)).out
