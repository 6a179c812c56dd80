from pathlib import Path

import numpy as np
import pytest

import gnss
from tests.support import data, nanu, yuma

HANEDA = "35.55,139.78"


def test_windows_are_the_epochs_above_the_limit(cli):
    outcome = cli(
        "raim", "--site", HANEDA, "--duration", "72h", "--mask", 10, "-o", "r.nc", "--json"
    )
    assert "not an approved" in outcome.err
    result = gnss.open_result("r.nc").isel(site=0)
    assert list(result["hal"].values) == [556, 1852, 3704]
    for requirement in ("npa", "enroute"):
        for mode, fewest in (("fd", 5), ("fde", 6)):
            one = result.sel(requirement=requirement, mode=mode)
            minutes = sum(
                row["duration_min"]
                for row in outcome.rows
                if (row["requirement"], row["mode"]) == (requirement, mode)
            )
            assert 0 < minutes == (~(one["hpl"] <= one["hal"])).sum()
            assert not one["available"].values[one["visible"].values < fewest].any()
    long = cli("raim", "r.nc", "--least-outage", "10min", "--json").rows
    assert long == [row for row in outcome.rows if row["duration_min"] >= 10 or row["cut_off"]]


def test_baro_aiding_helps_and_a_larger_sigma_hurts():
    plain, aided, noisy = (
        gnss.raim(site=HANEDA, mask=10, **more)["availability"].values
        for more in ({}, {"baro": True}, {"sigma": 33.3})
    )
    assert (noisy < plain).all()
    assert (plain < aided).all()


def test_an_announced_outage_opens_windows_only_while_it_lasts():
    Path("a.alm").write_text(yuma(week=300))
    Path("notices").mkdir()
    for prn in range(1, 13):
        Path(f"notices/{prn}.nnu").write_text(
            nanu(2025000 + prn, "FCSTMX", prn, prn, "10 0600", "10 0900")
        )
    before, after = (
        gnss.raim(site=HANEDA, orbits="a.alm", start="2025-01-10", outages=outages)
        for outages in (None, "notices")
    )
    changed = np.flatnonzero(
        (before["available"] != after["available"]).any(["requirement", "mode", "site"])
    )
    assert (changed.min(), changed.max()) == (360, 539)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "needs a place"),
        ("--site 1,2 --requirement cat1", "npa"),
        ("--site 1,2 --false-alarm 0", "false_alarm"),
    ],
)
def test_bad_raim_input(cli, flags, cause):
    assert cli("raim", *flags.split()).refused(cause)


def test_every_real_notice_is_read_and_a_pair_gives_one_closed_outage(cli):
    rows = cli("outages", data("nanu"), "--from", "2026-11-20", "--to", "2026-11-30", "--json").rows
    (row,) = (row for row in rows if row["satellite"] == "G21")
    assert (row["start"], row["end"], row["scheduled"], row["notice"]) == (
        "2026-11-22T09:37:00Z",
        "2026-11-22T13:04:00Z",
        False,
        2026104,
    )


def test_odd_records_are_reported_and_do_not_set_the_mean(cli):
    outcome = cli("outages", data("nanu/navcen_2020-11-23.sof"), "--rates", "--json")
    assert all(
        text in outcome.err
        for text in ("zero length): 2015083, 2018067", "2018015 (8,914 d)", "longer than 45 days")
    )
    every, scheduled, unscheduled = outcome.rows[:3]
    assert every["outages"] == scheduled["outages"] + unscheduled["outages"] > 1200
    assert scheduled["mttr_h"] < every["mttr_h"] < 48
    assert 1000 < every["mtbf_h"] < 8000  # the paper's range


def test_a_bad_notice_names_its_file_and_line(cli):
    Path("n.nnu").write_text(nanu(2025001, "FCSTDV", stop="10 1300").replace("PRN: 5", "PRN: ?"))
    assert cli("outages", "n.nnu").refused("n.nnu", "line 8")
