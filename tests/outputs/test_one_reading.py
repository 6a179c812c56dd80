"""The terminal, the report and the page give one verdict and one governing case, for every kind of result."""

import html
import json
import re
from pathlib import Path

import pytest

import gnss
from gnss.page.app import create_app
from gnss.page.uploads import Uploads
from outputs.charts import ColourScale
from outputs.readings import read
from outputs.tables import format_availability, told_apart
from tests.page.serving import write_ridge
from tests.support import ROOT, SAMPLE, SHORT, yuma
from tests.test_docs import blocks

FLIGHT = {"route": "35,139 38,141", "speed": 300, "start": "2025-04-16", "departure_range": 0}
GRID = {"grid": [130, 30, 140, 40], "step": 10, **SHORT}
RESULTS = {
    "sites": lambda: gnss.run(site=["-60,0", "-40,0"], model="gbas-1999", continuity_risk=7e-6),
    "sweep": lambda: gnss.run(site=["38,140", "26,128"], model="msas", mask="5,10", **SHORT),
    "grid": lambda: gnss.run(model="msas", **GRID),
    "comparison": lambda: gnss.compare(["gps24", "a.alm"], site="1,2", **SHORT),
    "doubted": lambda: gnss.run(
        site="38,140", terrain=write_ridge("a.tif"), vertical=99, continuity_risk=1, **SHORT
    ),
    "raim": lambda: gnss.raim(site=["35,139", "1,2"], mask=15, **SHORT),
    "raim grid": lambda: gnss.raim(mask=15, **GRID),
    "route": lambda: gnss.raim(orbits="a.alm", mask=25, **FLIGHT),
    "araim route": lambda: gnss.araim(orbits="a.alm", requirement="lpv200", **FLIGHT),
    "nominal route": lambda: gnss.raim(mask=25, **FLIGHT),
    "assessment": lambda: gnss.assess(
        ["38,140", "26,128"], operation="lnav,lpv", orbits="gps-2025-04", interval="5min"
    ),
    "rnav": lambda: gnss.rnav(passing_same=0.01),
    "ads": lambda: gnss.ads(delay=[4, 9]),
    "traffic": lambda: gnss.traffic(**SAMPLE),
    "rnav sample": lambda: gnss.rnav(
        rnav=[4, 10], core="1:de:1", large_deviations=0, large_beyond=25, **SAMPLE
    ),
    "ads sample": lambda: gnss.ads(allocate_levels=5, delay=[4, 9], speed_scale=7, **SAMPLE),
    "mc": lambda: gnss.mc_run(
        model=lambda p, rng: {"x": p["a"]},
        parameters={"a": {"three_sigma": 3}},
        criteria={"x": {"upper": 2}},
        require=0.1,
    ),
}


def made(kind):
    Path("a.alm").write_text(yuma())
    return RESULTS[kind]()


def as_text(page):
    return " ".join(
        html.unescape(re.sub(r"<(style|script).*?</\1>|<[^>]+>", "", page, flags=re.DOTALL)).split()
    )


def on_the_page(result):
    return create_app(80, Uploads(Path()), None, [result]).test_client().get("/results/1").text


@pytest.mark.slow
@pytest.mark.parametrize("kind", RESULTS)
def test_every_medium_says_the_same(kind, cli):
    gnss.export(result := made(kind), "r.nc")
    gnss.report(result, "r.html")
    summary, governing = gnss.summary(result), read(result).governing_case
    terminal, report, page = (
        cli("report", "r.nc").out,
        Path("r.html").read_text(),
        on_the_page(result),
    )
    heading = "Traffic sample" if kind == "traffic" else f"Verdict: {summary.badge[2:].lower()}"
    assert f"{heading}\n{summary.verdict[:20]}" in terminal
    for medium in (report, page):
        assert f'class="verdict" data-outcome="{summary.outcome}"' in medium
    for text in (" ".join(terminal.split()), as_text(report), as_text(page)):
        assert summary.verdict in text
    assert (governing in summary.verdict, bool(governing)) == (
        True,
        kind not in ("mc", "araim route", "traffic"),
    )
    assert not re.search(r"--[a-z]", as_text(report))


def test_the_charts_show_the_site_that_fails_although_the_other_is_less_available():
    result = made("sites")
    meets, lost = (result[name].values.ravel() for name in ("meets_requirement", "unavailability"))
    assert (meets.sum(), meets[lost.argmax()]) == (1, True)
    failing = result["site"].values[~meets][0]
    reading = read(result)
    assert reading.governing_case == failing == dict(reading.key_figures())["worst case"]
    for name in ("availability", "continuity", "sky", "geometry"):
        assert f"at {failing}, the worst site" in reading.charts()[name].make().caption
    assert reading.charts()["ranking"].make().panels[0].y.names[0] == failing


def test_missing_terrain_takes_a_pass_away_but_not_a_failure():
    summary = gnss.summary(made("doubted"))
    assert (summary.outcome, "the range leaves the data" in summary.verdict) == (
        "cannot tell",
        True,
    )
    failing = gnss.run(site="38,140", terrain="a.tif", vertical=0.1, **SHORT)
    assert gnss.summary(failing).outcome == "not met"


def test_an_lpv200_route_shows_all_four_levels_and_ends_its_sentences():
    reading = read(made("araim route"))
    labels = [panel.y.label for panel in reading.charts()["protection"].make().panels]
    assert labels == ["HPL (m)", "VPL (m)", "EMT (m)", "accuracy sigma (m)"]
    assert re.search(r"LPV-200 was tested at \d+ epochs: .* of them\. This is", reading.verdict)


def test_better_is_yellow_on_every_scale():
    for scale, best in (("nines", 1e-5), ("log", 1e-5), ("linear", 1e-5)):
        colours = ColourScale("", scale, (1e-5, 1))
        assert colours.bar[round(float(colours.shares(best)) * (len(colours.bar) - 1))] == "#fde725"


@pytest.mark.parametrize(
    ("lost", "text"),
    [(0.010004, "0.9899"), (0.009996, "0.99"), (0.2871, "0.712"), (3.1e-6, "0.9999969")],
)
def test_an_availability_is_never_rounded_up(lost, text):
    assert format_availability(lost) == text


def test_a_value_and_its_limit_get_the_digits_that_part_them():
    assert [told_apart(value, 14.4) for value in (12.26, 14.43)] == [
        ("12", "14"),
        ("14.43", "14.4"),
    ]


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("format-1-a7cf3ff/araim", "met"),
        ("format-1-a7cf3ff/route", "cannot tell"),
        ("format-1-a7cf3ff/service", "not met"),
        ("format-1/ads", "met"),
        ("format-1/compare", "met"),
        ("format-1/grid", "met"),
        ("format-1/mc", ""),
        ("format-1/raim", "not met"),
        ("format-1/rnav", "not met"),
        ("format-1/site", "marginal"),
    ],
)
def test_a_stored_result_keeps_its_outcome(name, outcome):
    """The outcomes are those that release a7cf3ff gives, but for its dispatch verdict on nominal orbits."""
    assert gnss.summary(ROOT / f"tests/outputs/{name}.nc").outcome == outcome


@pytest.mark.slow
@pytest.mark.parametrize(
    "typed",
    [["RJSS 27"], ["RJSS", "27"], ["RJSS RWY27"], ["RJSS", "RWY", "27"], ["rjss/27"], ["rjss-27"]],
)
def test_a_runway_as_people_type_it(typed, cli):
    rows = cli("run", "--site", *typed, "--duration", 60, "--model", "gbas-1999", "--json").rows
    assert [row["site"] for row in rows] == ["RJSS/27"]
    assert [row["site"] for row in gnss.find_sites(" ".join(typed))] == ["RJSS/27"]


def test_the_help_shows_a_dozen_common_options_first_with_examples(cli):
    examples, _, rest = cli("run", "--help").out.partition("Common options:")
    common = re.findall(r"^  (?:-o, )?--([\w-]+)", rest.partition("More options")[0], re.MULTILINE)
    assert (len(common), common[0], examples.count("gnss run --")) == (12, "site", 3)


def test_the_papers_categories_are_not_taken_for_todays(cli):
    assert "not today's CAT I" in gnss.summary(gnss.run(duration=60)).verdict
    assert cli("run", "--requirement", "cat3", "--model", "msas").refused(
        "no SBAS serves them", "gbas-1999"
    )
    assert "msas" not in gnss.run(site="38,140", requirement="cat3", duration=60).attrs["warnings"]


def test_results_of_the_second_release_give_their_rows():
    folder = ROOT / "tests/outputs/format-1-a7cf3ff"
    for name, rows in json.loads((folder / "rows.json").read_text()).items():
        assert gnss.rows(folder / f"{name}.nc") == rows


@pytest.mark.slow
def test_the_manuals_new_kind_appears_in_every_medium(cli):
    (_, name, reading), (_, _, script) = blocks(ROOT / "docs/architecture.md")[-2:]
    Path(name).write_text(reading)
    exec(script, {})
    verdict = "satellites are in view, and 5 are needed."
    assert cli("report", "visibility.nc", "-o", "r.html").code == 0
    assert verdict in cli("report", "visibility.nc").out
    for page in (Path("r.html").read_text(), on_the_page(gnss.open_result("visibility.nc"))):
        assert (verdict in page, 'data-name="visible"' in page) == (True, True)
