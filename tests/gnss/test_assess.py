"""An assessment against the expert's command, against approaches that are published, and as its user meets it."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
from numpy.testing import assert_allclose

import gnss
from almanacs.l5 import sends_l5
from almanacs.real_skies import SOURCES, real_sky
from gnss.inputs import cache
from gnss.inputs.notes import Notes
from gnss.inputs.orbit_sources import open_source
from reliability.integrity.outages import unavailability
from reliability.integrity.raim import Monitor
from reliability.verdicts import Passes, verdicts
from tests import literal
from tests.page.serving import write_ridge
from tests.support import SHORT, reference, shared, yuma

DENVER = "39.86,-104.67,1650,180"
QUICK = {"interval": "5min", "orbits": ["gps-2023-10", "gps-2025-04"]}
ALMANACS = {
    "gps-2019-07": "data/yuma/gps_2019-07-24_wk15.alm",
    "gps-2023-10": "data/sem/gps_2023-10-29_wk238.al3",
    "gps-2025-02": "samples/sbas/orbits/gps_2025-02-15.alm",
    "gps-2025-04": "data/yuma/gps_2025-04-16_wk314.alm",
    "gps-2025-08": "samples/sbas/orbits/gps_2025-08-21.alm",
    "gps-2026-08": "data/yuma/gps_2026-08-17_wk384_transcribed.alm",
}


def row(site, operation, **settings):
    (only,) = gnss.rows(gnss.assess(site, operation=operation, **QUICK | settings))
    return only


@pytest.mark.parametrize("name", SOURCES)
def test_a_built_in_sky_is_its_almanac(name):
    real = open_source(f"{shared(ALMANACS[name])}@{name[4:8]}", None, Notes()).orbit_set
    times_s = real.epoch_s + np.linspace(0, 86_400, 9)
    for ours, theirs in zip(real_sky(name).satellites, real.satellites, strict=True):
        assert (ours.name, ours.health, ours.has_l5) == (
            theirs.name,
            theirs.health,
            sends_l5(theirs),
        )
        gaps_m = np.linalg.norm(
            ours.orbit.positions_m(times_s) - theirs.orbit.positions_m(times_s), axis=1
        )
        assert gaps_m.max() < 200


@pytest.mark.parametrize(
    ("modelled", "if_worse", "if_better", "verdict"),
    [
        (6, 4, 6, "met"),
        (6, 3, 6, "depends"),
        (5, 5, 6, "depends"),
        (1, 0, 1, "depends"),
        (0, 0, 3, "depends"),
        (0, 0, 2, "not met"),
    ],
)
def test_the_rule(modelled, if_worse, if_better, verdict):
    assert verdicts(
        Passes(*(np.arange(6)[:, None] < count for count in (modelled, if_worse, if_better)))
    ) == [verdict]


@pytest.mark.slow
def test_its_figures_are_those_of_run():
    found = row("38.14,140.92", "lpv", interval=60)
    runs = gnss.compare(
        QUICK["orbits"],
        site="38.14,140.92",
        model="msas",
        requirement="lpv",
        mask=5,
        failure_rates="gps-2025",
        highest_mask=True,
    )
    assert_allclose(
        [found["availability_low"], found["availability_high"]],
        sorted(runs["availability"].values.ravel()),
        atol=1e-7,
    )
    assert (found["safe_mask"], found["service"], found["verdict"]) == (
        runs["highest_mask"].min(),
        "msas",
        "depends",
    )


@pytest.mark.slow
def test_sites_that_are_worked_on_together_get_their_own_figures():
    sites = ["35.5,139.8,5,330", "38.1,140.9,5,60", "33.6,130.4,5,150", "43,141.7,5,10"]
    together = gnss.assess(sites, **QUICK)
    alone = gnss.assess(sites[1], **QUICK)
    assert_allclose(
        together["unavailability"].isel(site=[1]), alone["unavailability"], rtol=2e-3, atol=1e-7
    )
    assert_allclose(together["safe_mask"].isel(site=[1]), alone["safe_mask"])


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_raim_with_outages_against_a_direct_sum(depth):
    sky, _, _ = literal.random_sky(np.random.default_rng(depth), 9, 1, flicker=0)
    monitor, clocks, down = Monitor(8, 3.33e-7, 1e-3), np.zeros(9, np.int64), 0.1
    limit_m = 1.7 * monitor.protection_levels_m(sky, clocks)[0][0]

    def test(states, _, with_one_more):
        return tuple(
            level_m <= limit_m
            for level_m in monitor.protection_levels_m(states, clocks, with_one_more)
        )

    def passes(out):
        subsets = (own for size in range(len(out) + 1) for own in combinations(out, size))
        return all(test(sky.only(~np.isin(sky.source, own)), None, False)[0][0] for own in subsets)

    states = [out for size in range(depth + 1) for out in combinations(range(9), size)]
    available = sum(
        down ** len(out) * (1 - down) ** (9 - len(out)) for out in states if passes(out)
    )
    lost, is_critical = unavailability(sky, down, test, depth)
    assert 0 < sum(map(passes, states)) < len(states) or depth == 1
    assert lost[0] == pytest.approx(1 - available, rel=1e-12)
    assert is_critical[:9].tolist() == [not passes((at,)) for at in range(9)]


@pytest.mark.slow
def test_lpv200_is_met_wherever_the_faa_publishes_it():
    sites = [
        f"{own['lat']},{own['lon']}"
        for own in reference("published/faa-approaches.csv")
        if own["operation"] == "lpv200"
    ]
    assert gnss.assess(sites, operation="lpv200")["verdict"].values.ravel().tolist() == ["met"] * 31


@pytest.mark.slow
def test_verdicts_at_known_airports():
    expected = {
        "LFPG/08L": "met",
        "EDDF/25L": "met",
        "GCLP/03L": "depends",
        "RJSS/27": "depends",
        "PHNL/08L": "not met",
        "HKJK/06": "not met",
    }
    rows = gnss.rows(gnss.assess(list(expected), operation="lpv200"))
    assert {own["site"]: own["verdict"] for own in rows} == expected
    assert [rows[-1][key] for key in ("service", "availability_low", "safe_mask")] == [None] * 3
    sendai = rows[3]
    assert "no declaration of LPV-200" in sendai["reason"]
    assert all(
        words in sendai["remedy"]
        for words in ("met is LNAV", "Galileo would meet it", "GBAS station is not sure")
    )
    assert ("UTC" in sendai["when"], "leans most on G" in sendai["leans_on"]) == (True, True)


@pytest.mark.slow
def test_gbas_is_met_only_where_the_ionosphere_allows():
    expected = {
        "EDDF/25L": "met",
        "KEWR/22L": "met",
        "SBGL/10": "depends",
        "HKJK/06": "cannot tell",
    }
    assert {
        own["site"]: own["verdict"]
        for own in gnss.rows(gnss.assess(list(expected), operation="gast-c"))
    } == expected
    assert row("EDDF/25L", "gast-c", threat="brazil")["verdict"] == "depends"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "settings", "cause"),
    [
        (DENVER, {"horizon": "0:25 180:25"}, "the terrain"),
        ("68.6,27.4", {"horizon": "0:0 150:0 160:15 240:15 250:0"}, "the skyline hides every GEO"),
        ("63.98,-22.6", {"mask": 8}, "ionospheric grid"),
        (DENVER, {"mask": 25}, "geometry"),
    ],
)
def test_the_cause_is_named(site, settings, cause):
    found = row(site, "lpv", **settings)
    assert (found["verdict"] != "met", cause in found["cause"].partition(":")[0]) == (True, True)


@pytest.mark.slow
def test_what_cannot_be_told():
    assert row(DENVER, "lpv")["verdict"] == "met"
    for settings, words in (
        ({"availability": 0.99999}, "beyond what a profile"),
        ({"orbits": "gps24"}, "nominal"),
        ({"duration": "2h"}, "whole day"),
    ):
        found = row(DENVER, "lpv", **settings)
        assert (found["verdict"], words in found["reason"]) == ("cannot tell", True)
    assert row(DENVER, "lpv", availability=0.99999, mask=40)["verdict"] == "not met"
    short_of_range = row("38.05,140", "lnav", terrain=write_ridge("a.tif"))
    assert (short_of_range["verdict"], "leaves the data" in short_of_range["reason"]) == (
        "cannot tell",
        True,
    )
    assert row("38.05,140", "lnav", terrain="a.tif", terrain_range=4)["verdict"] == "met"


def test_run_shows_no_plain_pass_where_there_is_no_service():
    easy = {"requirement": "lpv", "availability": 0.5, "continuity_risk": 1, **SHORT}
    nairobi = gnss.run(site="-1.32,36.93", **easy)
    assert (nairobi["meets_requirement"].item(), gnss.summary(nairobi).outcome) == (
        True,
        "cannot tell",
    )
    assert gnss.summary(gnss.run(site=DENVER, **easy)).outcome == "met"


def test_the_last_almanac_fetched_joins_the_skies():
    path = cache.new_path("gps", ".alm")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yuma())
    result = gnss.assess(DENVER, operation="lnav", interval="5min")
    assert result["sky"].values.tolist() == [*SOURCES, path.name]


@pytest.mark.slow
def test_the_report_s_first_page_stands_alone(cli):
    from pypdf import PdfReader

    flags = "--interval", "5min", "--author", "<b>Ops</b>", "-o", "r.nc", "--report", "r.pdf"
    printed = cli("assess", "RJSS", "27", *flags).out
    pages = [" ".join(page.extract_text().split()) for page in PdfReader("r.pdf").pages]
    for words in (
        "RJSS/27",
        "LPV-200 depends MSAS 0.99 0.9",
        "safe mask",
        "rests on",
        "open sky",
        "<b>Ops</b>",
        "Signature",
    ):
        assert words in pages[0]
    assert "Assumptions" in " ".join(pages[1:])
    assert cli("report", "r.nc").out == printed
    assert gnss.rows(gnss.assess("r.nc")) == gnss.rows("r.nc")


def test_without_weasyprint_a_pdf_says_what_it_lacks(cli, monkeypatch):
    monkeypatch.setattr("outputs.pdf._weasyprint", lambda: None)
    assert cli("assess", DENVER, "--report", "r.pdf").refused("WeasyPrint")
    gnss.rnav(passing_same=0.01, output="r.nc")
    assert "figures alone" in cli("report", "r.nc", "-o", "r.pdf").err
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_country(cli):
    flags = "--operation", "lnav,lpv200", "--interval", "5min", "--orbits", "gps-2025-04"
    printed = cli("assess", "--country", "nz", *flags, "-o", "nz.gpkg", "--report", "nz.html").out
    meta, _, _, fields = pyogrio.raw.read("nz.gpkg")
    table = dict(zip(meta["fields"], fields, strict=True))
    airports = {site.partition("/")[0] for site in table["site"]}
    assert {"NZAA", "NZCH", "NZQN"} <= airports
    assert not {"NZMF", "YSSY"} & airports  # Milford Sound's runway is under 800 m
    assert "met" not in table["verdict"][table["operation"] == "lpv200"]
    assert (
        "verdict = 'depends'" in Path("nz.qml").read_text(),
        'data-name="map"' in Path("nz.html").read_text(),
    ) == (True, True)
    assert "NZAA" in printed


@pytest.mark.slow
def test_with_many_sites_close_calls_are_still_exact(monkeypatch):
    sites = ["38.14,140.92", DENVER]
    exact = gnss.assess(sites, operation="lpv200", orbits="gps-2023-10")["availability_low"].values[
        0
    ]
    monkeypatch.setattr("gnss.assessment.survey.MANY_SITES", 1)
    rough = gnss.assess(sites, operation="lpv200", orbits="gps-2023-10")["availability_low"].values[
        0
    ]
    assert (rough[0], rough[1]) == (
        pytest.approx(exact[0], abs=1e-7),
        pytest.approx(exact[1], abs=1e-3),
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [((), "name an airport"), (("--country", "Japan"), "two letters"), (("--country", "XX"), "no airport is in"),
     (("RJSS", "--country", "JP"), "cannot both"), ((DENVER, "--operation", "ils"), "lnav"),
     ((DENVER, "--service", "was"), "waas"), ((DENVER, "--mask", "5,10"), "one mask"),
     (("-1.3,36.9", "--terrain", "latest"), "gnss fetch terrain")],
)  # fmt: skip
def test_bad_input(cli, flags, cause):
    assert cli("assess", *flags).refused(cause)


def test_compare_says_which_almanac_is_better(cli):
    settings = {"site": DENVER, "model": "waas", "interval": "10min"}
    assert (
        "gps-2025-04 is better than gps24"
        in gnss.summary(gnss.compare(["gps24", "gps-2025-04"], **settings)).verdict
    )
    assert (
        "gps24 is worse than gps-2025-04"
        in gnss.summary(gnss.compare(["gps-2025-04", "gps24"], **settings)).verdict
    )
    same = gnss.compare(["gps24", "gps24"], **settings)
    same["availability_change"][1] = 1.69e-21
    summary = gnss.summary(same)
    assert ("no difference" in summary.verdict, "e-21" in str(summary.tables)) == (True, False)


def test_shares_of_a_map_count_land():
    from outputs.geography import land_share

    assert land_share(np.array([20.0, 25]), np.array([-40.0, -30, 5, 15])).round(1)[
        0, [0, 2]
    ].tolist() == [0, 1]
    result = gnss.run(grid=[-140, 40, -100, 40], step=10, model="gbas-1999", **SHORT)
    result["meets_requirement"][:] = result["lon"] > -125
    label, share = gnss.summary(result).key_figures[0]
    assert (label, float(share[:-1]) > 98) == ("land that meets it", True)
