"""Each view in Chromium. Its numbers are set against those of a command that is written out here."""

import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import plotly.graph_objects as go
import pyogrio
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import gnss
from gnss.page.views import VIEWS
from tests.page.serving import ENDLESS, SHORT, SITE, serving, write_ridge
from tests.support import SHORT_FLAGS, nanu, yuma

NASTY = '<img src=x onerror="document.title=1"><b>bold</b> %{x} {{7*7}}'
PATIENCE_MS = 90_000  # the first study may wait for the compiler
expect.set_options(timeout=60_000)


class Tab:
    def __init__(self, page, server):
        self.page, self.server = page, server

    def open(self, view, entries=None):
        self.page.goto(f"{self.server.address}{view}?{urlencode(entries or {}, doseq=True)}")
        return self

    def done(self):
        self.page.wait_for_selector('#result[data-state="done"]')
        return self

    def enter(self, key, text):
        self.page.evaluate(
            "key => document.getElementById(key).closest('details')?.setAttribute('open', '')", key
        )
        self.page.fill(f'[id="{key}"]', text)
        self.page.keyboard.press("Enter")

    def upload(self, key, *paths):
        with self.page.expect_navigation():
            self.page.set_input_files(f"#upload-{key}", paths)

    def traces(self, name, index=0):
        return (
            self.page.locator(f'[data-name="{name}"] .plot')
            .nth(index)
            .evaluate("plot => plot.data")
        )

    def download(self, title):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=title, exact=True).click()
        return shutil.copy(started.value.path(), started.value.suggested_filename)

    def agrees_with(self, cli, *arguments):
        """The words, the tables and the netCDF file are the command's, and so is the command that is shown."""
        self.done()
        assert cli(*arguments, "-o", "expected.nc").code == 0
        expected = gnss.open_result("expected.nc")
        summary = gnss.summary(expected)
        assert self.page.text_content(".verdict p") == summary.verdict
        assert self.page.get_attribute(".verdict", "data-outcome") == summary.outcome
        assert self.page.locator("td").all_text_contents() == [
            text for table in summary.tables for row in table.cells for text in row
        ]
        for kind, texts in (("warnings", summary.warnings), ("assumptions", summary.assumptions)):
            assert self.page.locator(f".{kind} li:visible").all_text_contents() == texts
        xr.testing.assert_equal(gnss.open_result(self.download("netCDF")), expected)
        self.download("Study file")
        assert cli(*shlex.split(self.page.text_content("#command"))[1:], "-o", "shown.nc").code == 0
        xr.testing.assert_equal(gnss.open_result("shown.nc"), expected)
        return expected.squeeze()


@pytest.fixture
def tabs(browser, server):
    """No tab may log a fault, or ask for anything but our server."""
    context, faults = (
        browser.new_context(viewport={"width": 1300, "height": 900}, timezone_id="Asia/Tokyo"),
        [],
    )
    context.set_default_timeout(PATIENCE_MS)
    context.route(
        lambda url: not url.startswith(server.address),
        lambda route: (faults.append(route.request.url), route.abort()),
    )

    def new():
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "console", lambda message: "status of 40" in message.text or faults.append(message.text)
        )
        return Tab(page, server)

    yield new
    for page in context.pages:
        page.goto("about:blank")
    context.close()
    assert faults == []


@pytest.fixture
def tab(tabs):
    return tabs()


def values(trace, key="y"):
    return np.array(trace[key], float)


def test_it_opens_on_an_assessment_and_a_spike_shows_its_sky(tab):
    tab.page.goto(tab.server.address)
    tab.page.wait_for_selector('#result[data-state="done"]')
    result = gnss.assess("RJSS/27")
    assert tab.page.text_content(".verdict p") == gnss.summary(result).verdict
    assert any("GEO" in trace.get("name", "") for trace in tab.traces("sky"))
    tab.page.locator('[data-name="availability"] .nsewdrag').first.click()
    times = result["utc"].sel(sky=result["shown_sky"].item()).values
    shown = np.datetime64(tab.page.text_content(".time output").partition(" UTC")[0])
    assert abs(shown - times[len(times) // 2]) < np.timedelta64(10, "m")


def test_the_gis_download_is_what_the_command_writes(cli):
    from zipfile import ZipFile

    from gnss.page.downloads import _pack_gis_files

    result = gnss.run(grid="130,30,140,40", step=5, model="msas", output="r.nc", **SHORT)
    Path("page").mkdir()
    _pack_gis_files(result, Path("page/map.zip"))
    cli("export", "r.nc", "-o", "map.tif")
    with ZipFile("page/map.zip") as packed:
        assert packed.namelist() == ["map-area.gpkg", "map-area.qml", "map.qml", "map.tif"]
        assert all(packed.read(name) == Path(name).read_bytes() for name in ("map.qml", "map.tif"))


def test_the_airport_view_opens_on_a_finished_example(tab, cli):
    tab.page.goto(f"{tab.server.address.rstrip('/')}/airport")
    flags = "--site KORD/10L --model waas --mask 5 --orbits gps24 --highest-mask"
    site = tab.agrees_with(cli, "run", *flags.split())
    assert f"highest mask{site['highest_mask'].item():g}°" in tab.page.text_content(".verdict dl")
    (vpl,), (hpl,) = (tab.traces("protection", at) for at in range(2))
    assert_allclose([values(vpl), values(hpl)], [site["vpl"], site["hpl"]], rtol=1e-5)
    assert (np.array(vpl["x"], "datetime64[ms]") == site["time"].values).all()
    assert_allclose(values(tab.traces("availability")[0]), site["unavailability_series"], rtol=1e-5)
    assert_allclose(values(tab.traces("continuity")[0]), site["continuity_risk_series"], rtol=1e-5)
    tab.page.locator('[data-name="protection"] .nsewdrag').first.hover()
    hover = tab.page.locator('[data-name="protection"] .hoverlayer').first
    expect(hover).to_contain_text("VPL")
    time, level_m = re.search(
        r"(\d{4}-.*:\d\d).*?VPL \(m\) : ([\d.]+)", hover.text_content()
    ).groups()
    assert level_m == f"{site['vpl'].sel(time=time).item():.3g}"


def test_an_airport_is_found_and_assessed_by_keyboard(tab, cli):
    tab.open("airport", {"site": "KORD/10L", "orbits": "gps24", "mask": "5", **SHORT}).done()
    keys = tab.page.keyboard
    tab.page.focus("nav a:last-child")
    keys.press("Tab")
    keys.press("Tab")
    keys.type("sendai")
    expect(tab.page.locator("#suggestions button").nth(1)).to_have_text("RJSS/27 Sendai Airport")
    while tab.page.evaluate("document.activeElement.value") != "RJSS/27":
        keys.press("Tab")
    keys.press("Enter")
    flags = ("run", "--site", "RJSS/27", "--model", "msas", "--orbits", "gps24", *SHORT_FLAGS)
    tab.agrees_with(cli, *flags, "--mask", 5)
    assert tab.page.locator("#model option").all_text_contents()[:2] == ["Automatic: MSAS", "MSAS"]
    tab.page.focus("#mask-slider")
    for _ in range(14):
        keys.press("ArrowRight")
    site = tab.agrees_with(cli, *flags, "--mask", 12)

    tab.page.focus("#moment")
    for _ in range(7):
        keys.press("ArrowRight")
    now = site.isel(time=7)
    expect(tab.page.locator(".time output")).to_contain_text(
        f"{str(now['time'].values)[11:19]} UTC, {now['satellites_used'].item()} used"
    )
    shown = tab.traces("sky")[-1]
    up = now.sel(satellite=now["elevation"] >= 0)
    assert shown["text"] == up["satellite"].values.tolist()
    assert_allclose([shown["theta"], shown["r"]], [up["azimuth"], up["elevation"]], atol=0.06)
    assert [symbol == "square" for symbol in shown["marker"]["symbol"]] == (
        up["critical"] == 1
    ).values.tolist()


def test_uploads_and_pseudolites_reach_the_number_and_outlast_a_reload(tab, cli):
    Path("own.alm").write_text(yuma())
    tab.open("airport", SITE | {"site": "38,140,10,90", "terrain_range": "5"}).done()
    tab.upload("orbits", "own.alm")
    tab.upload("terrain", write_ridge("ridge.tif"))
    tab.done().page.fill(".year", "2005")
    tab.page.click("text=Pseudolites and approach")
    tab.page.fill("#pseudolite", "300,120,0\n300,-120,0")
    tab.page.click("button.primary")
    flags = "--site 38,140,10,90 --model msas --orbits own.alm@2005 --terrain ridge.tif --terrain-range 5"
    flags += " --pseudolite 300,120,0 --pseudolite 300,-120,0"
    site = tab.agrees_with(cli, "run", *flags.split(), *SHORT_FLAGS)
    assert site["time"].dt.year[0] == 2005
    skyline = next(trace for trace in tab.traces("sky") if trace.get("name") == "skyline")
    assert_allclose(skyline["r"][:360], site["horizon"].clip(0), atol=0.01)
    assert skyline["r"][180] > 10
    assert len(tab.traces("availability")) == 3
    tab.page.reload()
    tab.agrees_with(cli, "run", *flags.split(), *SHORT_FLAGS)
    assert "<h1>38,140" in Path(tab.download("Report")).read_text()
    assert pyogrio.read_info(tab.download("GeoPackage"))["features"] >= 1

    tab.open("map", {"grid": "0,0,1,1"}).upload("study", "airport.toml")
    tab.agrees_with(cli, "run", *flags.split(), *SHORT_FLAGS)


def test_a_map_shows_the_commands_cells_and_opens_one_as_a_site(tab, cli):
    tab.open(
        "map", {"grid": "-100,40,-90,50", "step": "5", "orbits": "gps24", "mask": "5", **SHORT}
    ).done()
    tab.page.select_option("#regions", label="Australia and New Zealand")
    tab.enter("step", "8")
    common = ("--model", "southpan", "--orbits", "gps24", "--mask", 5, *SHORT_FLAGS)
    grid = tab.agrees_with(cli, "run", "--grid", "104,-52,186,-4", "--step", 8, *common)
    cells, crosses, shores, _, airports, within = tab.traces("map")
    ticks = dict(zip(cells["colorbar"]["ticktext"], cells["colorbar"]["tickvals"], strict=True))
    assert_allclose(
        values(cells, "z"), (-np.log10(grid["unavailability"]) * ticks["0.9"]).clip(0, 1), atol=1e-3
    )
    assert (len(shores["x"]) > 200, len(airports["x"]) > 5) == (True, True)
    assert set(zip(crosses["x"], crosses["y"], strict=True)) == {
        (row["lon"], row["lat"]) for row in gnss.rows("expected.nc") if not row["meets_requirement"]
    }
    inside = grid["meets_requirement"].values
    x, y = (values(within, key).reshape(-1, 3)[:, :2] for key in "xy")
    upright = x[:, 0] == x[:, 1]
    crossings = [
        [
            ((x[upright, 0] < lon) & (abs(y[upright].mean(1) - lat) < 1)).sum()
            for lon in grid["lon"].values
        ]
        for lat in grid["lat"].values
    ]
    assert (np.array(crossings) % 2 == inside ^ inside[:, :1]).all()
    with rasterio.open(tab.download("GeoTIFF")) as raster:
        assert (
            next(raster.sample([(144, -28)])) == grid["availability"].sel(lon=144, lat=-28).item()
        )

    area = tab.page.locator(".nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    with tab.page.expect_navigation():
        tab.page.mouse.click(
            box["x"] + box["width"] * (144 - 100) / 88, box["y"] + box["height"] * 28 / 56, delay=50
        )
    site = tab.agrees_with(cli, "run", "--site=-28,144", "--highest-mask", *common)
    assert_allclose(site["unavailability"], grid["unavailability"].sel(lon=144, lat=-28), rtol=1e-3)


def test_almanacs_stand_side_by_side_and_as_a_difference(tab, cli):
    files = ("a_2025.alm", "b_2025.alm", "c_2025.alm")
    for file, unhealthy in zip(files, ((), (3, 4), (9,)), strict=True):
        Path(file).write_text(yuma(unhealthy=unhealthy))
    tab.open("compare", VIEWS["compare"].example | SHORT | {"grid": [], "step": []}).done()
    tab.upload("compare", *files)
    common = ("--requirement", "cat1", "--model", "gbas-1999", *SHORT_FLAGS)
    lost = tab.agrees_with(cli, "compare", *files, "--site", "RJSS/27", *common)[
        "unavailability_series"
    ].values
    assert tab.page.locator('[data-name="availability"] h2').all_text_contents() == list(files)
    assert_allclose([values(tab.traces("availability", at)[0]) for at in range(3)], lost, rtol=1e-5)
    assert_allclose(
        [values(trace) for trace in tab.traces("difference")], lost[0] - lost[1:], rtol=1e-5
    )

    tab.page.check('[value="grid"]')
    tab.enter("step", "8")
    grid = tab.agrees_with(cli, "compare", *files, "--grid", "110,20,160,52", "--step", 8, *common)
    change = grid["availability_change"].values[1]
    shown = tab.traces("difference-map")[0]
    assert shown["text"] == [
        [f"change in availability {value:+.2e}" for value in row] for row in change
    ]
    assert values(shown, "z").ravel().argmin() == change.argmin()
    assert values(shown, "z").min() < 0.5


def test_raim_at_an_airport_and_along_a_route(tab, cli):
    Path("notice.txt").write_text(nanu(2025001, "FCSTDV", stop="10 2000"))
    tab.open(
        "raim", {"site": "RJTT/34R", "start": "2025-01-10", "mask": "12", "orbits": "gps24"}
    ).done()
    tab.upload("outages", "notice.txt")
    common = ("--start", "2025-01-10", "--mask", 12, "--orbits", "gps24", "--outages", "notice.txt")
    tab.agrees_with(cli, "raim", "--site", "RJTT/34R", *common)
    bars, windows = tab.traces("timeline")[1], gnss.intervals("expected.nc")
    assert len(windows) > 5
    rows = tab.page.locator('[data-name="timeline"] .plot').evaluate(
        "plot => plot.layout.yaxis.ticktext"
    )
    assert sorted(
        zip([rows[at] for at in bars["y"]], bars["base"], bars["x"], strict=True)
    ) == sorted(
        (
            f"{row['requirement']}, {row['mode']}",
            f"{row['start'][:19]}.000",
            row["duration_min"] * 60_000,
        )
        for row in windows
    )

    tab.page.check('[value="route"]')
    flight = tab.agrees_with(
        cli, "raim", "--route", "RJTT 40,160 KSFO", "--speed", 480, "--altitude", 35000, *common
    )
    _, _, _, route, _, *losses = tab.traces("route")
    is_lost = ~flight["available"].all("mode").values
    assert is_lost.any()
    assert_allclose(values(route, "x"), flight["lon"] % 360, atol=1e-3)
    assert_allclose(
        np.fmax.reduce([values(loss) for loss in losses]), flight["lat"].where(is_lost), atol=1e-3
    )
    assert pyogrio.read_info(tab.download("GeoPackage"))["geometry_type"] == "MultiLineString"

    Path("plan.csv").write_text("lat,lon\n35,139\n43,141\n")
    tab.upload("route", "plan.csv")
    tab.agrees_with(
        cli, "raim", "--route", "plan.csv", "--speed", 480, "--altitude", 35000, *common
    )


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("mask", "95", "less than 90"),
        ("mtbf", "often", "length of time"),
        ("site", "ZZZZ9", "ZZZZ9"),
        ("gbas.receivers", "9", "4"),
    ],
)
def test_a_bad_value_is_shown_beside_its_field_and_the_rest_stays(tab, key, text, words):
    tab.open("airport", SITE | {"author": "Ourselves"}).done()
    tab.enter(key, text)
    expect(tab.page.locator(f'[id="error-{key}"]')).to_contain_text(words)
    expect(tab.page.locator(f'[id="error-{key}"]')).to_be_in_viewport()
    assert tab.page.get_attribute(f'[id="{key}"]', "aria-invalid") == "true"
    assert [tab.page.input_value(f'[id="{own}"]') for own in (key, "author", "model")] == [
        text,
        "Ourselves",
        "msas",
    ]
    assert "for earlier settings" in tab.page.text_content("#status")
    tab.enter(key, SITE.get(key, ""))
    assert not "".join(tab.done().page.locator(".error").all_text_contents())


def test_long_work_shows_progress_and_is_cancelled_while_another_tab_works(tabs, cli):
    slow = tabs().open("map", {"grid": "-180,-60,180,60", "step": "2", "requirement": "gast-c"})
    expect(slow.page.locator("#status")).to_contain_text("%")
    assert 0 < slow.page.locator("progress").evaluate("bar => bar.value") < 1
    other = tabs().open("airport", SITE)
    other.agrees_with(
        cli, "run", "--site", "38,140", "--model", "msas", "--orbits", "gps24", *SHORT_FLAGS
    )
    other.open("airport", ENDLESS)  # now both workers are taken
    slow.page.click("#cancel")
    expect(slow.page.locator("#status")).to_have_text("Cancelled.")
    slow.enter("step", "60")
    assert "18 cells" in slow.done().page.text_content(".verdict")
    other.page.click("#cancel")


def test_users_text_stays_text(tab):
    for file in ("<b>a&amp;.alm", "%{x}.alm"):
        Path(file).write_text(yuma())
    tab.open("compare", SITE | {"orbits": [], "title": NASTY, NASTY: "1", "start": "2025-04-16"})
    tab.upload("compare", "%{x}.alm", "<b>a&amp;.alm")
    assert tab.done().page.text_content("h1") == tab.page.input_value("#title") == NASTY
    assert "_b_a&amp;.alm" in tab.page.text_content('[data-name="difference"] .legendtext')
    tab.enter("site", NASTY)
    expect(tab.page.locator("#error-site")).to_contain_text("<img")
    tab.open(
        "airport",
        {
            "site": NASTY,
            "model": NASTY,
            "orbits": NASTY,
            "pseudolite": f"</textarea>{NASTY}",
            NASTY: "1",
        },
    )
    expect(tab.page.locator("#status")).to_contain_text("attention")
    assert NASTY in tab.page.text_content("#settings > .error")
    assert tab.page.locator("img, b").count() == 0


@pytest.mark.parametrize("view", VIEWS)
def test_each_example_fits_a_phone_and_names_its_controls(tab, view):
    tab.page.set_viewport_size({"width": 360, "height": 740})
    tab.open(view).done()
    tab.page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 360
    nameless = tab.page.locator("input:not([type=hidden]), select, textarea").evaluate_all(
        "inputs => inputs.filter(input => !input.labels.length && !input.ariaLabel).map(input => input.name)"
    )
    assert nameless == []
    for plot in tab.page.locator(".plot").all():
        assert 280 < plot.bounding_box()["width"] < 360
        # Valid for Plotly.
        assert go.Figure(plot.evaluate("plot => ({data: plot.data, layout: plot.layout})")).data


def test_labels_and_defaults_are_the_studys(tab):
    tab.open("airport", SITE).done()
    for setting in gnss.settings(gnss.run):
        if setting.key in ("terrain_range", "availability", "mtbf", "gbas.gradient_mm_km"):
            assert tab.page.get_attribute(f'[id="{setting.key}"]', "placeholder") == setting.default
            assert tab.page.text_content(f'[id="hint-{setting.key}"]') == setting.meaning


def test_a_download_is_offered_once_it_is_there(tab, cli, monkeypatch):
    assert tab.open("airport", SITE).done().page.locator('[value="latest"]').count() == 0
    (cache := tab.server.folder / "cache").mkdir()
    (cache / "gps_20250416T000000.alm").write_text(yuma())
    monkeypatch.setenv("GNSS_CACHE", str(cache))
    tab.page.reload()
    tab.page.uncheck('[value="gps24"]')
    tab.page.check('[value="latest"]')
    tab.agrees_with(
        cli, "run", "--site", "38,140", "--model", "msas", "--orbits", "latest", *SHORT_FLAGS
    )
    assert "is not current" in tab.page.text_content(".warnings")
    shutil.rmtree(cache)


def test_a_stored_result_of_any_kind_is_drawn(browser, tmp_path):
    trials = {
        "parameters": {"a": {"three_sigma": 3}},
        "criteria": {"x": {"upper": 2}, "y": {"lower": -9}},
    }
    gnss.mc_run(model=lambda p, rng: {"x": p["a"], "y": 0}, trials=99, output="mc.nc", **trials)
    gnss.rnav(passing_same=0.01, output="rnav.nc")
    with serving(tmp_path, "mc.nc", "rnav.nc") as own:
        page, faults = browser.new_page(), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(own.address)
        for number, (name, plots) in enumerate((("mc", 4), ("rnav", 3)), 1):
            page.click(f"text=Result {number}")
            page.wait_for_selector('#result[data-state="done"]')
            assert page.text_content(".verdict p") == gnss.summary(f"{name}.nc").verdict
            assert (page.locator(".js-plotly-plot").count(), faults) == (plots, [])
