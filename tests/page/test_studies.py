"""Study files into the page and out of it, and the services that it offers."""

import html
import re
import shlex
from pathlib import Path

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gnss
from gnss.page.questions import form_question
from gnss.page.studies import open_study
from gnss.page.uploads import Uploads
from gnss.page.views import VIEWS
from tests.page.serving import SHORT, SITE, entries_of

PERIOD = 'duration = "2h"\ninterval = "5min"\n'
STUDIES = {
    "defaults": ("airport", 'site = "38,140"'),
    "no place": ("airport", "mask = 5"),
    "a real service": (
        "airport",
        'site = [{lat = 38, lon = 140, height = 20}]\nmodel = "msas"\nmask = [5, 10]',
    ),
    "tables": (
        "airport",
        'site = "RJSS/27"\nrequirement = "gast-c"\npseudolite = [{along = 357, right = 121, up = 0, sigma = 2}]\n'
        "start = 2025-04-16T03:00:00\n[gbas]\ngradient-mm-km = 13",
    ),
    "a switch in a table": (
        "airport",
        'site = [38, 140]\nrequirement = "LPV-200"\nsbas = {degradation_m = 1, rss_udre = true}',
    ),
    "a skyline": (
        "airport",
        'site = "38,140,0,90"\nhorizon = "0:5 180:30"\npseudolite = "0,100,0"\nhighest_mask = true',
    ),
    "a model alone": ("airport", 'site = "38,140"\nmodel = "gbas-1999"'),
    "a grid": ("map", 'grid = [170, 30, -170, 40]\nstep = 10\nrequirement = "lpv"'),
    "a comparison": ("compare", 'compare = ["galileo24", "gps24"]\nsite = "38,140"'),
    "raim": ("raim", 'site = "38,140"\nmode = ["fde"]\nbaro = true'),
    "a route": ("raim", 'route = "RJTT 38,140"\nspeed = 200\nstart = "2025-04-16"'),
}


def downloaded(server, reply, ending):
    status, content = server.request("GET", f"{reply['job']}/{ending}")
    assert status == 200
    return content


@pytest.mark.parametrize("name", [name for name in STUDIES if name != "no place"])
def test_a_study_gives_one_result_on_the_page_by_its_command_and_by_the_pages_file(
    server, cli, name
):
    view, text = STUDIES[name]
    function = gnss.raim if view == "raim" else gnss.run
    Path("own.toml").write_text(PERIOD + text)
    expected = function("own.toml")
    for study in (PERIOD + text, expected.attrs["study"]):
        address = server.open_study(study)["address"]
        assert address.startswith(f"/{view}?")
        reply = server.run(view, entries_of(address))
        Path("page.nc").write_bytes(downloaded(server, reply, "nc"))
        Path(f"{view}.toml").write_bytes(downloaded(server, reply, "toml"))
        shown = re.search(r'<pre id="command".*?>(.*)</pre>', reply["html"])[1]
        command = html.unescape(re.sub("</?span>", "", shown))
        assert cli(*shlex.split(command)[1:], "-o", "command.nc").code == 0
        for result in (
            gnss.open_result("page.nc"),
            gnss.open_result("command.nc"),
            function(f"{view}.toml"),
        ):
            xr.testing.assert_equal(result, expected)


def test_a_study_without_a_place_is_asked_for_one(server):
    address = server.open_study(STUDIES["no place"][1])["address"]
    assert server.start("airport", entries_of(address))["error"] == "give an airport"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("site = ", "not a TOML study"),
        ('site = ["RJSS", "RJTT"]', "several sites"),
        ('site = "38,140"\nmaks = 5', "maks"),
        ('site = "38,140"\nseries = false', "series"),
        ('site = "38,140"\nroute = "RJTT RJSS"', "route"),
        ('site = "38,140"\n[rates.G]\nmtbf = 5', "rates"),
    ],
)
def test_nothing_in_a_study_is_dropped_in_silence(server, text, words):
    assert words in server.open_study(text)["error"]


TEXT = st.text(max_size=12) | st.sampled_from(
    ["1", "-1", "0", "1e308", "nan", "true", "1,2,3,4", "5..9", "38,140"]
)


@given(st.sampled_from(list(VIEWS)), st.data())
def test_any_entries_are_a_question_or_a_message(name, data):
    view = VIEWS[name]
    changes = data.draw(
        st.dictionaries(
            st.sampled_from(list(view.settings)), st.lists(TEXT, min_size=1, max_size=2), max_size=3
        )
    )
    entries = {
        key: texts for key, texts in view.example.items() if key not in view.strays(view.example)
    } | changes
    try:
        outcome = form_question(view, entries, Uploads(Path())).files == {}
    except gnss.InputError as error:
        outcome = bool(str(error))
    assert outcome


VALUES = st.recursive(
    st.sampled_from(["1", "true", '"a"', "2025-01-01", "12:00:00", "nan"]),
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda parts: f"[{', '.join(parts)}]")
        | st.tuples(st.sampled_from(["at", "lat", "ground"]), inner).map(
            lambda pair: f"{{{pair[0]} = {pair[1]}}}"
        )
    ),
    max_leaves=4,
)


@given(
    st.dictionaries(
        st.sampled_from(["site", "orbits", "gbas", "mask", "requirement", "pseudolite", "route"]),
        VALUES,
    )
)
def test_any_study_is_entries_or_a_message(study):
    text = "\n".join(f"{key} = {value}" for key, value in study.items())
    try:
        view, entries = open_study(text.encode(), VIEWS["airport"])
        outcome = entries.keys() <= view.settings.keys()
    except gnss.InputError as error:
        outcome = error.field is not None
    assert outcome


@pytest.mark.parametrize(
    ("site", "first"),
    [
        ("KORD", "waas"),
        ("RJTT", "msas"),
        ("RKSI", "kass"),
        ("EDDF", "egnos"),
        ("VIDP", "gagan"),
        ("YSSY", "southpan"),
    ],
)
def test_the_service_that_covers_a_place_comes_first(site, first):
    row = gnss.find_services(site)[0]
    assert (row["model"], row["covers"]) == (first, True)


def test_only_models_that_suit_the_requirement_are_offered():
    for requirement, _ in VIEWS["airport"].settings["requirement"].choices:
        rows = gnss.find_services(requirement=requirement)
        models = [row["model"] for row in rows]
        assert gnss.run(site="38,140", requirement=requirement, model=models, **SHORT)[
            "availability"
        ].size == len(rows)
        usual = (
            gnss.run(site="38,140", requirement=requirement, **SHORT)["model"]
            .values.ravel()
            .tolist()
        )
        assert usual == [row["model"] for row in rows if row["is_default"]]


def test_no_service_is_assumed_where_there_is_none(server):
    reply = server.start("airport", {"site": "HKJK/06"})
    assert (reply["field"], "none covers this place" in reply["services"]) == ("model", True)
    assert (
        "✘ Not met" in server.run("airport", SITE | {"site": "HKJK/06", "model": "egnos"})["html"]
    )
