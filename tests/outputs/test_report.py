import shutil
from pathlib import Path

import numpy as np
import pytest

import gnss
from outputs.figures.coastlines import coastline
from tests.support import SHORT, yuma

NASTY = '<script>document.title="run"</script> $x_{$ 仙台\x07'


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        found = [
            *map(shutil.which, ("chromium", "chromium-browser", "google-chrome")),
            playwright.chromium.executable_path,
        ]
        if not (path := next((path for path in found if path and Path(path).exists()), None)):
            pytest.skip("Chromium is not installed")
        yield playwright.chromium.launch(executable_path=path)


def nasty_sites():
    return gnss.run(site=[{"name": f"{NASTY}{at}", "lat": at, "lon": 0} for at in range(45)], **SHORT)


def comparison(**settings):
    Path("a_2025.alm").write_text(yuma())
    return gnss.compare(["gps24", "a_2025.alm"], **SHORT, **settings)


def others():
    model = {"model": lambda p, rng: {"x": p["a"], NASTY: rng.normal()}, "parameters": {"a": {"three_sigma": 3}}}
    trials = gnss.mc_run(**model, criteria={"x": {"upper": 2}, NASTY: {"lower": -3}}, require=0.1)
    return [gnss.rnav(passing_same=0.01), gnss.ads(delay=[4, 9]), trials, gnss.raim(site="35,139", mask=12)]


DAY = ["availability", "continuity", "sky", "geometry"]
PAGES = {
    "site": (lambda: gnss.run(mask=[5, 10], horizon="0:5 90:20", **SHORT), [*DAY, "mask", "vertical"]),
    "runways": (nasty_sites, ["ranking", *DAY]),
    "levels": (lambda: gnss.run(requirement="gast-c", **SHORT), [*DAY[:2], "protection", *DAY[2:]]),
    "no service": (lambda: gnss.run(site="1,2", mask=89, duration=60), DAY),
    "compared sites": (lambda: comparison(site="1,2"), DAY),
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
        ["overlap", "risk", "period", "risk", "interval", "histograms", "scatter", "timeline", "protection"],
    ),
}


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
    assert (page.locator("script").count(), page.locator("h2:text('Assumptions')").count() > 0) == (0, True)
    assert (NASTY[:-1] in page.inner_text("body")) == (kind in ("runways", "others"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_risk_is_never_broken_across_lines(browser):
    gnss.report(gnss.run(site="1,2", **SHORT), "r.html")
    page = browser.new_page(offline=True)
    page.goto(Path("r.html").absolute().as_uri())
    page.eval_on_selector(".verdict", "one => one.style.width = 0")
    number = page.locator(".verdict").get_by_text("8e-06")
    assert number.evaluate("one => [one.textContent, one.getClientRects().length]") == ["8e-06", 1]


@pytest.mark.parametrize("least_outage", [0, "15min"])
def test_a_timeline_says_when_it_leaves_short_windows_out(least_outage):
    gnss.raim(site="35,139", least_outage=least_outage, **SHORT, report="r.html")
    assert ("Those under 15 min are not drawn" in Path("r.html").read_text()) == bool(least_outage)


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
    assert (axes.get_yscale(), [axes.yaxis.get_major_formatter()(lost) for lost in (1e-3, 1e-5)]) == (
        "log",
        ["0.999", "0.99999"],
    )


@pytest.mark.parametrize(
    ("window", "cape"), [((138, 33, 144, 40), (140.87, 35.71)), ((170, 10, 220, 30), (204.3, 18.9))]
)
def test_coastlines_pass_known_capes(window, cape):
    """Inubosaki, and Hawaii's southern point from across the date line."""
    assert np.nanmin(np.linalg.norm(coastline(*window) - cape, axis=1)) < 0.15
