from pathlib import Path

import numpy as np
import pytest

import gnss
from outputs.geography import coastline
from tests.support import SHORT, yuma

NASTY = '<script>document.title="run"</script> $x_{$ 仙台\x07'


def nasty_sites():
    return gnss.run(
        site=[{"name": f"{NASTY}{at}", "lat": at, "lon": 0} for at in range(45)], **SHORT
    )


def comparison(**settings):
    Path("a_2025.alm").write_text(yuma())
    return gnss.compare(["gps24", "a_2025.alm"], **SHORT, **settings)


def others():
    model = {
        "model": lambda p, rng: {"x": p["a"], NASTY: rng.normal()},
        "parameters": {"a": {"three_sigma": 3}},
    }
    trials = gnss.mc_run(**model, criteria={"x": {"upper": 2}, NASTY: {"lower": -3}}, require=0.1)
    return [
        gnss.rnav(passing_same=0.01),
        gnss.ads(delay=[4, 9]),
        trials,
        gnss.raim(site="35,139", mask=12),
    ]


DAY = ["locator", "availability", "continuity", "accuracy", "sky", "geometry"]
PAGES = {
    "site": (
        lambda: gnss.run(mask=[5, 10], horizon="0:5 90:20", **SHORT),
        [*DAY, "mask", "vertical"],
    ),
    "runways": (nasty_sites, ["locator", "ranking", *DAY[1:]]),
    "levels": (lambda: gnss.run(requirement="gast-c", **SHORT), [*DAY[:3], "protection", *DAY[4:]]),
    "no service": (lambda: gnss.run(site="1,2", mask=89, duration=60), DAY),
    "compared sites": (lambda: comparison(site="1,2"), [*DAY[:2], "difference", *DAY[2:]]),
    "grids": (
        lambda: comparison(grid=[170, 20, -170, 40], step=10),
        ["map", "continuity-map", "difference-map", "continuity-difference-map", "pdop-map"],
    ),
    "empty cell": (
        lambda: gnss.run(grid=[0, 90, 0, 90], step=1, mask=89, **SHORT),
        ["map", "continuity-map", "pdop-map"],
    ),
    "others": (
        others,
        [
            "overlap",
            "risk",
            "inputs",
            "period",
            "risk",
            "inputs",
            "interval",
            "histograms",
            "scatter",
            "locator",
            "timeline",
            "protection",
        ],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", PAGES)
def test_a_report_opens_offline_with_all_its_figures(browser, kind):
    make, names = PAGES[kind]
    gnss.report(make(), "r.html")
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.goto(address := Path("r.html").absolute().as_uri())
    assert ([url for url in requests if not url.startswith("data:")], errors) == ([address], [])
    assert page.eval_on_selector_all("figure", "all => all.map(one => one.dataset.name)") == names
    assert page.eval_on_selector_all("img", "all => all.every(one => one.naturalWidth > 500)")
    assert page.get_attribute("h1 + p", "class") == "verdict"
    assert (page.locator("script").count(), page.locator("h2:text('Assumptions')").count() > 0) == (
        0,
        True,
    )
    assert (NASTY[:-1] in page.inner_text("body")) == (kind in ("runways", "others"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_a_risk_is_never_broken_across_lines(browser):
    gnss.report(gnss.run(site="1,2", **SHORT), "r.html")
    page = browser.new_page(offline=True)
    page.goto(Path("r.html").absolute().as_uri())
    page.eval_on_selector(".verdict", "one => one.style.width = 0")
    number = page.locator(".verdict").get_by_text("8e-06")
    assert number.evaluate("one => [one.textContent, one.getClientRects().length]") == ["8e-06", 1]


@pytest.mark.slow
@pytest.mark.parametrize("least_outage", [0, "15min"])
def test_a_timeline_says_when_it_leaves_short_windows_out(least_outage):
    gnss.raim(site="35,139", least_outage=least_outage, **SHORT, report="r.html")
    assert ("Those under 15 min are not drawn" in Path("r.html").read_text()) == bool(least_outage)


@pytest.mark.slow
def test_figures_are_saved_by_extension_and_name(cli):
    gnss.run(site=["1,2", "3,4"], **SHORT, output="r.nc", report="r.html")
    for name, start in (("f.png", b"\x89PNG"), ("f.svg", b"<?xml"), ("f.pdf", b"%PDF")):
        assert cli("report", "r.nc", "-o", name, "--figure", "sky", "--site", "3,4").code == 0
        assert Path(name).read_bytes().startswith(start)
    assert cli("report", "r.nc", "-o", "f.png", "--figure", "map").refused("ranking, availability")
    assert cli("report", "r.nc", "-o", "f.doc").refused(".html")


def test_the_plotted_line_is_the_series_on_a_scale_of_nines():
    result = gnss.run(site=["38,140", "0,0"], model="gbas-1999", **SHORT).sel(site="38,140")
    (axes,) = gnss.figures(result)["availability"].axes
    assert list(axes.lines[0].get_ydata()) == list(result["unavailability_series"].values)
    ticks = dict(
        zip(axes.get_yticks(), (label.get_text() for label in axes.get_yticklabels()), strict=True)
    )
    assert (axes.get_yscale(), axes.yaxis_inverted(), ticks[1e-2]) == ("log", True, "0.99")


@pytest.mark.parametrize(
    ("window", "cape"), [((138, 33, 144, 40), (140.87, 35.71)), ((170, 10, 220, 30), (204.3, 18.9))]
)
def test_coastlines_pass_known_capes(window, cape):
    """Inubosaki, and Hawaii's southern point from across the date line."""
    assert np.nanmin(np.linalg.norm(coastline(*window) - cape, axis=1)) < 0.15


def opened(browser, result, width=1100, **heading):
    gnss.report(result, "r.html", **heading)
    page = browser.new_page(offline=True, viewport={"width": width, "height": 800})
    page.goto(Path("r.html").absolute().as_uri())
    return page


@pytest.mark.slow
def test_the_answer_comes_first_and_a_failure_looks_like_one(browser, tmp_path):
    Path("a_2025.alm").write_text(yuma())
    study = {
        "site": "RJSS/27",
        "orbits": tmp_path / "a_2025.alm",
        "model": "gbas-1999",
        "udrei": 3,
        **SHORT,
    }
    passing = opened(
        browser, gnss.run(**study, vertical=20, continuity_risk=1, author="Ours"), reference="R-7"
    )
    failing = opened(browser, gnss.run(**study, vertical=0.1), 390, title="Own title")
    assert ("Sendai" in passing.inner_text("h1"), failing.inner_text("h1")) == (True, "Own title")
    colours = [
        page.eval_on_selector(".verdict", "one => getComputedStyle(one).backgroundColor")
        for page in (passing, failing)
    ]
    assert (colours[0] != colours[1], failing.inner_text(".verdict strong")) == (True, "✘ Not met")
    text = passing.inner_text("body")
    assert (
        text.index("minutes a day")
        < text.index("Author: Ours. Reference: R-7")
        < text.index("Results")
        < text.index("Assumptions")
    )
    assert [word for word in (str(tmp_path), "udrei =", "gradient_mm_km") if word in text] == []
    assert failing.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_many_sites_make_a_short_page(browser):
    sites = [{"lat": at / 20 - 50, "lon": at / 10} for at in range(1500)]
    page = opened(browser, gnss.run(site=sites, duration=120))
    assert page.evaluate("document.documentElement.scrollHeight") < 8000
    assert "worst of 1,500 sites" in page.inner_text("body")


def test_a_time_plot_draws_the_best_the_last_to_pass_and_the_worst():
    result = gnss.run(site="38,140", model="gbas-1999", mask="0..30:3", interval="10min")
    passing = result["mask"].values[result["meets_requirement"].values[:, 0]]
    labels = [line.get_label() for line in gnss.figures(result)["availability"].axes[0].lines]
    assert labels[:3] == [
        "best: mask 0°",
        f"last to pass: mask {passing.max():g}°",
        "worst: mask 30°",
    ]


def test_saving_one_figure_draws_only_that_one_and_titles_it(monkeypatch):
    result = gnss.run(site="38,140", **SHORT)
    monkeypatch.setattr(
        "outputs.readings.service.site_charts._Site.availability",
        lambda *_: pytest.fail("it drew another"),
    )
    gnss.report(result, "f.svg", figure="sky")
    assert "38,140: CAT I availability" in Path("f.svg").read_text()


def test_a_table_gives_three_digits_of_each_unavailability():
    result = gnss.run(site="38,140", mask=[0, 25], model="gbas-1999")
    (table, *_) = gnss.summary(result).tables
    cells = [row[table.headings.index("availability")] for row in table.cells]
    shares = (1 - np.array(cells, float)) / result["unavailability"].values.ravel()
    assert ((shares >= 1) & (shares < 1.01)).all()
    assert len(cells[0]) > len(cells[1])


@pytest.mark.slow
def test_a_raim_gap_counts_once():
    result = gnss.raim(site="35,139", mask=12)
    gaps = (
        np.diff(
            (~result["available"]).any(["requirement", "mode"]).values[:, 0].astype(int), prepend=0
        )
        == 1
    ).sum()
    assert gnss.summary(result).verdict.startswith(f"{gaps} gaps")
    assert len(gnss.intervals(result)) > 2 * gaps
