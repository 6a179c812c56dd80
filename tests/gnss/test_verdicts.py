"""The highest mask, the verdict, today's failure rates and today's airports."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from almanacs.errors import AlmanacError
from almanacs.formats import nanu_summary
from tests.support import SHORT, data, reference, shared

DAY = {"interval": "10min"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"site": ["38,140,0,90", "-60,0,0,0"], "vertical": [7.7, 4], "pseudolite": "300,100,0"},
        {
            "site": "38,140,0,90",
            "requirement": "gast-c",
            "horizon": "0:12 180:0",
            "ground": {"mtbf": 1e6, "mttr": 1},
        },
        {
            "site": "65,-148",
            "model": "waas",
            "val": 200,
            "hal": 200,
            "availability": 0.7,
            "continuity_risk": 1,
        },
        {
            "grid": "0,0,40,40",
            "step": 40,
            "requirement": "lpv",
            "availability": 0.6,
            "continuity_risk": 4e-6,
        },
    ],
)
def test_the_highest_mask_equals_a_sweep_of_every_tenth(settings):
    found = gnss.run(**settings, **DAY, mask=[9, 5], highest_mask=True)["highest_mask"]
    masks = np.arange(50, 10 * np.nanmax(found) + 15) / 10
    meets = gnss.run(**settings, **DAY, mask=masks, series=False)["meets_requirement"]
    unbroken = meets.cumprod("mask").sum("mask").transpose(*found.dims).values
    assert np.nanmax(found) > 6
    assert_array_equal(found, np.where(unbroken, masks[unbroken - 1], np.nan))


def test_the_verdict_says_what_fails_and_by_how_much():
    one = {"site": "38,140", "model": "sbas-1999", "vertical": 5, **SHORT}
    base = gnss.run(**one)
    lost, risk = base["unavailability"].item(), base["continuity_risk"].item()
    minutes = f"{lost * 1440:.2g}"
    for availability, limit, outcome, words in (
        (
            1 - lost / 2,
            1,
            "not met",
            [
                "because of its availability.",
                f"{minutes} minutes a day, and {float(f'{lost * 720:.2g}'):g} are allowed",
                "even 7.5° fails",
            ],
        ),
        (
            0.5,
            risk / 4,
            "not met",
            ["because of its continuity.", f"is {risk:.1e}, and {risk / 4:.1e} is allowed"],
        ),
        (1 - lost / 0.8, 1, "marginal", ["is met, but only just"]),
        (
            1 - lost / 0.7,
            1,
            "met",
            [f"{minutes} minutes a day", "The highest mask that meets it is"],
        ),
    ):
        summary = gnss.summary(
            gnss.run(**one, availability=availability, continuity_risk=limit, highest_mask=True)
        )
        assert (summary.outcome, [word for word in words if word not in summary.verdict]) == (
            outcome,
            [],
        )
        assert ("only just" in summary.verdict) == (outcome == "marginal")


def test_minutes_without_service_are_parted_from_minutes_at_risk():
    result = gnss.run(site="38,140", requirement="lpv200", mask=12)
    rows = gnss.intervals(result)
    assert sum(row["without_service_min"] for row in rows) == pytest.approx(
        ((result["vpl"] > 35) | (result["hpl"] > 40)).sum()
    )
    assert any(0 < row["without_service_min"] < row["duration_min"] for row in rows)
    assert all(
        row["without_service_min"] + row["at_risk_min"] == pytest.approx(row["duration_min"])
        for row in rows
    )


def test_named_failure_rates():
    for name, by_hand in (
        ("gps-1997", {}),
        ("gps-2025", {"mtbf": 7732, "mttr": 29.5}),
        ("gps-standard", {"mtbf": 5000, "mttr": 224.66}),
    ):
        named, typed = gnss.run(failure_rates=name, **SHORT), gnss.run(**by_hand, **SHORT)
        assert_allclose(named["unavailability"], typed["unavailability"], rtol=1e-4)
        assert ("stand empty" in named.attrs["warnings"]) == (name == "gps-2025")
    assert named["mtbf"][0] / (named["mtbf"][0] + named["mttr"][0]) == pytest.approx(0.957)
    every, calmer = (
        gnss.run(failure_rates="gps-2025", unscheduled_continuity=only, **SHORT)
        for only in (False, True)
    )
    assert_allclose(calmer["continuity_risk"] / every["continuity_risk"], 7732 / 49_069, rtol=1e-3)


@pytest.mark.parametrize("files", ["*", "*.202[1-5]"])
def test_the_yearly_summaries_give_the_true_time_in_service(files):
    rows = gnss.outage_rates(
        sorted(shared("samples/outages/nanu_summaries").glob(files)), since="2021-01-01"
    )
    for ours, theirs in zip(rows, reference("outages/gps_2021_2025_rates.csv"), strict=False):
        expected = [theirs[key] for key in ("outages", "service_h", "mtbf_h", "mean_duration_h")]
        assert_allclose(
            [ours[key] for key in ("outages", "in_service_h", "mtbf_h", "mttr_h")],
            expected,
            rtol=0.03,
        )


def test_years_without_their_notices_do_not_lengthen_the_mtbf():
    rows = gnss.outage_rates(shared("samples/outages/nanu_summaries"), since="2015-01-01")
    assert any("missing" in warning and "2019" in warning for warning in rows.warnings)
    assert 6000 < rows[0]["mtbf_h"] < 8500


def test_a_dominant_satellite_and_general_notices_are_named():
    warnings = " ".join(
        gnss.outage_rates(data("nanu/navcen_2020-11-23.sof"), since="2015-01-01").warnings
    )
    assert "SVN34" in warnings.partition("dominates")[0][-20:]
    assert any(
        "GENERAL" in warning and "2022002" in warning
        for warning in gnss.outages(data("nanu/2022_transcribed")).warnings
    )


SUMMARY = (
    "+nanu_sum\n* heading\n"
    " 2025001 UNUNOREF    05        -  2025_010_0100  2025_010_0300   2025.01.01\n-nanu_sum\nlegend\n"
)


@given(st.integers(10, len(SUMMARY)), st.text(max_size=3))
def test_a_damaged_summary_gives_possible_notices_or_a_message(at, junk):
    try:
        notices, _ = nanu_summary.read(SUMMARY[:at] + junk + SUMMARY[at + 1 :])
    except AlmanacError:
        return
    assert all(notice.start_s <= notice.stop_s for notice in notices)


def test_a_summary_takes_a_satellite_out():
    Path("s").write_text(SUMMARY)
    (row,) = gnss.outages("s")
    assert (row["satellite"], row["svn"], row["start"], row["duration_h"]) == (
        "G05",
        None,
        "2025-01-10T01:00:00Z",
        2,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "name", "lat"),
    [("DXN", "Noida", 28.18), ("NMI", "Navi Mumbai", 18.99), ("WSI", "Western Sydney", -33.89)],
)
def test_new_airports_are_found(code, name, lat):
    result = gnss.run(site=code, **SHORT)
    assert name in gnss.summary(result).title
    assert result["lat"].values[0] == pytest.approx(lat, abs=0.5)
    assert "gnss fetch airports" in result.attrs["assumptions"]
    assert name in gnss.find_sites(name)[0]["airport"]
