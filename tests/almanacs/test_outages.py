from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from almanacs.errors import AlmanacError
from almanacs.formats import sof
from almanacs.notice_files import read_notices
from almanacs.outage_rates import pooled, tally
from almanacs.outages import Notice, resolve
from almanacs.timescales import parse_time
from tests.support import nanu, text_of

HOUR = 3600.0


def notices_in(text):
    return read_notices(text)[0]


def windows(*notices):
    origin_s = parse_time("2025-01-10")
    outages, _ = resolve(notices_in("".join(notices)))
    return [((one.start_s - origin_s) / HOUR, (one.stop_s - origin_s) / HOUR) for one in outages]


FORECAST = nanu(2025001, "FCSTDV", stop="10 1300")


@pytest.mark.parametrize(
    ("notices", "expected"),
    [
        ([FORECAST, FORECAST], [(1, 13)]),
        (
            [nanu(2025002, "FCSTSUMM", start="10 0200", stop="10 0500", refers=2025001), FORECAST],
            [(2, 5)],
        ),
        ([FORECAST, nanu(2025002, "FCSTCANC", start=None, refers=2025001)], []),
        ([FORECAST, nanu(2025002, "FCSTEXTD", refers=2025001)], [(1, inf)]),
        (
            [FORECAST, nanu(2025002, "FCSTRESCD", start="11 0000", stop="11 0600", refers=2025001)],
            [(24, 30)],
        ),
        (
            [
                FORECAST,
                nanu(2025002, "FCSTEXTD", refers=2025001),
                nanu(2025003, "FCSTSUMM", stop="11 0000", refers=2025001),
            ],
            [(1, 24)],
        ),
        (
            [
                FORECAST,
                nanu(2025002, "FCSTEXTD", refers=2025001),
                nanu(2025003, "FCSTSUMM", stop="11 0000", refers=2025002),
            ],
            [(1, 24)],
        ),
        ([nanu(2025001, "DECOM"), nanu(2025009, "USABINIT", svn=80, start="12 0000")], [(1, 48)]),
        (
            [
                nanu(2025001, "UNUSUFN"),
                nanu(2025009, "FCSTDV", svn=80, start="12 0000", stop="12 0100"),
            ],
            [(1, 48), (48, 49)],
        ),
        (
            [nanu(2025001, "UNUSUFN"), nanu(2025009, "USABINIT", prn=6, svn=80, start="12 0000")],
            [(1, inf)],
        ),
    ],
)
def test_references_cancellations_and_open_ends(notices, expected):
    assert windows(*notices) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("FCSTDV", "FCSTXX", "line 3"),
        ("PRN: 5", "PRN: five", "line 8"),
        ("START JDAY: 10", "START JDAY: 11", "line 9"),
        ("ZULU: 0100", "ZULU: 2561", "line 10"),
        ("10 JAN", "10 JNA", "line 11"),
        ("1300", "0030", "stops before it starts"),
    ],
)
def test_a_bad_notice_names_its_line(old, new, message):
    with pytest.raises(AlmanacError, match=message):
        notices_in(FORECAST.replace(old, new, 1))


def test_a_reference_to_another_satellite_is_refused():
    with pytest.raises(AlmanacError, match="another satellite"):
        windows(FORECAST, nanu(2025002, "FCSTCANC", prn=6, refers=2025001))


@given(st.integers(0, len(FORECAST)))
def test_a_cut_notice_is_refused_or_whole(length):
    try:
        found = notices_in(FORECAST[:length])
    except AlmanacError:
        return
    assert found == notices_in(FORECAST)


def test_the_real_outage_file():
    text = text_of("nanu/navcen_2020-11-23.sof")
    notices = sof.read(text)
    assert len(notices) == 1327
    assert notices[0] == Notice(
        1998006,
        "UNUSABLE",
        "G08",
        38,
        parse_time("1998-01-09T09:55"),
        parse_time("1998-01-09T22:56"),
    )
    assert {one.satellite for one in resolve(notices)[0] if one.stop_s == inf} == {"G11", "G14"}
    with pytest.raises(AlmanacError, match="line 6, START_HR"):
        sof.read(text.replace('START_HR="12"', 'START_HR="x"', 1))


def history(*spans_h, kind="UNUSABLE"):
    return [
        Notice(number, kind, "G01", 1, start * HOUR, stop * HOUR)
        for number, (start, stop) in enumerate(spans_h)
    ]


def test_rates_of_a_small_history():
    """The first outage opens the watch; overlaps are one; a zero-length and an overlong record do not count."""
    outages = history((0, 10), (110, 114), (112, 116), (200, 200), (316, 2316), (2416, 2418))
    (watched,) = tally(outages, -inf, inf, 1000 * HOUR).values()
    assert (watched.up_h, watched.repairs_h["unscheduled"], watched.repairs_h["scheduled"]) == (
        400,
        [6, 2],
        [],
    )
    assert tally(outages, 60 * HOUR, 216 * HOUR, 1000 * HOUR)["G01", 1].mtbf_h("all") == 150


def test_rates_recover_those_of_a_simulated_history():
    rng = np.random.default_rng(0)
    edges = np.cumsum(rng.exponential([3000, 15], (5000, 2)).ravel()).reshape(-1, 2)
    fleet = pooled(list(tally(history(*edges), -inf, inf, inf).values()))
    assert (fleet.mtbf_h("all"), fleet.mttr_h("all")) == pytest.approx((3000, 15), rel=0.04)
