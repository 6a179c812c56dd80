"""What the server refuses, tried on one that the tests start."""

import io
import mimetypes
import signal
import socket
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import psutil
import pytest

import gnss
from gnss.inputs.files import MAX_BYTES
from gnss.page.app import create_app
from gnss.page.uploads import MAX_FILE_BYTES, Uploads
from gnss.page.views import FILE_KEYS, TYPED_OR_FILE_KEYS, VIEWS
from tests.page.serving import ENDLESS, SITE, entries_of, serving, write_ridge
from tests.support import yuma

RAIM = {"start": "2025-04-16", "speed": "480", "orbits": "gps24"}


def test_it_listens_on_loopback_alone(server):
    family = [psutil.Process(server.process.pid)]
    assert server.request("GET", "/airport")[0] == 200
    family += family[0].children()
    listening = [
        tuple(link.laddr)
        for member in family
        for link in member.net_connections()
        if link.status == "LISTEN"
    ]
    assert listening == [("127.0.0.1", server.port)]


@pytest.mark.parametrize(
    "path", ["/airport", "/plotly.js", "/static/page.js", "/sites?q=RJSS", "/jobs/x"]
)
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example:{port}"},
        {"Host": "127.0.0.1.other.example:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Connection": "Upgrade", "Upgrade": "websocket", "Origin": "http://other.example"},
        {"Connection": "Upgrade", "Upgrade": "websocket"},
    ],
    ids=str,
)
def test_other_hosts_and_origins_are_refused(server, path, headers):
    headers = {key: value.format(port=server.port) for key, value in headers.items()}
    assert server.request("GET", path, headers=headers)[0] == 403
    assert server.request("POST", "/airport/uploads?upload_as=a", b"a", headers)[0] == 403


def test_its_own_names_are_answered(server):
    for host in (f"127.0.0.1:{server.port}", f"localhost:{server.port}"):
        headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        assert server.request("GET", "/map", headers=headers)[0] == 200


@pytest.mark.parametrize(
    "key",
    [
        "scheduler",
        "workers",
        "output",
        "report",
        "study",
        "progress",
        "sites",
        "runways",
        "rates_from",
        "models",
    ],
)
def test_a_setting_without_a_field_cannot_be_sent(server, key):
    assert f"no setting {key}" in server.start("airport", SITE | {key: "x"})["error"]
    reply = server.open_study(f'site = "38,140"\n{key} = "x"')
    assert (reply["field"], key in reply["error"]) == ("study", True)


def test_every_setting_that_can_name_a_file_goes_through_the_uploads():
    from gnss.analyses.raim import RaimStudy

    naming = {key.partition(".")[0] for key in (*gnss.Study.FILE_KEYS, *RaimStudy.FILE_KEYS)}
    shown = {key for view in VIEWS.values() for key in view.settings}
    assert naming & shown == {*FILE_KEYS, *TYPED_OR_FILE_KEYS, "model"} & shown


@pytest.mark.parametrize(
    ("view", "key", "name"),
    [
        ("airport", "orbits", "own.alm"),
        ("airport", "orbits", "own"),
        ("compare", "compare", "own.alm"),
        ("airport", "terrain", "own.tif"),
        ("airport", "horizon", "own.csv"),
        ("airport", "horizon", "own"),
        ("airport", "outages", "own.txt"),
        ("airport", "broadcast", "own.ems"),
        ("airport", "model", "own.toml"),
        ("raim", "route", "own.gpx"),
        ("raim", "route", "RJTT RJSS"),
    ],
)
def test_no_field_can_name_a_file_on_the_server(server, view, key, name):
    (server.folder / name).write_text(yuma())
    token = server.upload("orbits", "sent.alm", yuma().encode())
    others = RAIM if view == "raim" else SITE
    for text in (
        server.folder / name,
        name,
        f"./{name}",
        f"{token}/../../../../{name}",
        f"{server.folder / name}@2025",
    ):
        reply = server.start(view, others | {key: str(text)})
        assert (reply["field"], "upload" in reply["error"]) == (key, True)


def test_a_study_cannot_name_a_file_or_code(server):
    (server.folder / "secret.alm").write_text(yuma())
    opened = server.open_study(f'site = "38,140"\norbits = "{server.folder / "secret.alm"}"')
    assert server.start("airport", entries_of(opened["address"]))["error"].startswith(
        "secret.alm is not among"
    )
    for text in (
        '[models.own]\nfunction = "own.py:sigma"',
        'site = [{at = "38,140", horizon = "secret.alm"}]',
        'site = [{table = "lat,lon"}]',
    ):
        assert "has no field" in server.open_study(text)["error"]
    opened = server.open_study('site = "38,140"\nmodel = "own.py:sigma"')
    assert server.start("airport", entries_of(opened["address"]))["field"] == "model"


def test_terrain_cannot_point_to_another_file(server):
    ridge = write_ridge(server.folder / "ridge.tif")
    mosaic = (
        '<VRTDataset rasterXSize="200" rasterYSize="200"><SRS>EPSG:4326</SRS><GeoTransform>139.9,0.001,0,38.1,0,-0.001'
        '</GeoTransform><VRTRasterBand dataType="Int16" band="1"><SimpleSource>'
        f"<SourceFilename>{ridge}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    ).encode()
    Path("m.vrt").write_bytes(mosaic)
    assert gnss.horizon(site="38,140", terrain="m.vrt", terrain_range=5)[180]["elevation"] > 10

    def zipped(**members):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                archive.writestr(name.replace("_", "."), content)
        return packed.getvalue()

    for name, content in (
        ("m.vrt", mosaic),
        ("m.tif", mosaic),
        ("N38E140.hgt", b"  " + mosaic),
        ("m.zip", zipped(a_tif=ridge.read_bytes(), a_tif_msk=mosaic)),
        ("broken.zip", b"PK"),
    ):
        reply = server.start("airport", SITE | {"terrain": server.upload("terrain", name, content)})
        assert reply["field"] == "terrain"
    token = server.upload("terrain", "ridge.zip", zipped(a_tif=ridge.read_bytes()))
    assert "Terrain: the skyline" in server.run("airport", SITE | {"terrain": token})["html"]


@pytest.mark.parametrize(
    "name",
    ["../../up.alm", "a/../../../up.alm", "/up.alm", "..\\up.alm", "..", "-x", "a\x00b", "<b>.alm"],
)
def test_an_upload_stays_in_its_folder(server, name):
    token = server.upload("orbits", name, yuma().encode())
    (uploads,) = (server.folder / "temporary").glob("gnss-page-*")
    assert (uploads / token).resolve().parent.parent == uploads.resolve()
    assert token.count("/") == 1
    assert "html" in server.run("airport", SITE | {"orbits": f"{token}@2025"})


def test_an_upload_keeps_the_usual_limit(server):
    assert MAX_FILE_BYTES == MAX_BYTES
    assert (
        server.request("POST", "/airport/uploads", None, {"Content-Length": str(MAX_BYTES + 1)})[0]
        == 413
    )
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.alm", b" " * (MAX_BYTES + 1))
    reply = server.run(
        "airport", SITE | {"orbits": server.upload("orbits", "big.zip", packed.getvalue())}
    )
    assert (reply["field"], reply["error"][:8], "100 MB" in reply["error"]) == (
        "orbits",
        "big.zip:",
        True,
    )


@pytest.mark.parametrize(
    ("view", "entries", "field"),
    [
        ("map", {"grid": "-180,-90,180,90", "step": "0.01", "model": "waas"}, "step"),
        ("map", {"grid": "-180,-90,180,90", "step": "1e-300", "model": "waas"}, "grid"),
        (
            "map",
            {"grid": "170,0,-170,60", "step": "0.25", "interval": "10s", "model": "waas"},
            "step",
        ),
        ("airport", SITE | {"duration": "3000d"}, "interval"),
        ("airport", SITE | {"mask": "0..80:0.01"}, "mask"),
        ("airport", SITE | {"mask": "1..25"}, "mask"),
        ("airport", SITE | {"duration": "20001s", "interval": "1s"}, "interval"),
        ("raim", RAIM | {"route": "RJTT KSFO", "speed": "1"}, "route"),
    ],
)
def test_an_oversized_job_is_refused_and_the_next_is_answered(server, view, entries, field):
    assert server.run(view, entries)["field"] == field
    assert "html" in server.run("airport", SITE)


def workers_of(server):
    return [
        child
        for child in psutil.Process(server.process.pid).children()
        if child.status() != "zombie"
    ]


def wait_until(condition):
    while not condition():  # the suite's timeout ends a wait that is in vain
        time.sleep(0.1)


def test_a_worker_that_dies_costs_only_its_study(server):
    job = server.start("airport", ENDLESS)["job"]
    wait_until(lambda: server.request("GET", job)[1]["state"] == "running")
    for worker in workers_of(server):
        worker.kill()
    wait_until(lambda: "error" in server.request("GET", job)[1])
    assert "process ended" in server.request("GET", job)[1]["error"]
    assert "html" in server.run("airport", SITE)


def test_a_worker_that_dies_before_it_takes_a_study_costs_nothing(server):
    wait_until(lambda: len(workers_of(server)) == 2)
    workers = workers_of(server)
    for worker in workers:
        worker.suspend()  # so that it looks alive when the study is handed over
    job = server.start("airport", SITE)["job"]
    server.request("GET", job)
    for worker in workers:
        worker.kill()
    wait_until(lambda: {"html", "error"} & set(server.request("GET", job)[1]))
    assert "html" in server.request("GET", job)[1]


def test_cancelling_frees_the_workers(server):
    jobs = [server.start("airport", ENDLESS)["job"] for _ in range(2)]
    wait_until(lambda: all(server.request("GET", job)[1]["state"] == "running" for job in jobs))
    busy = workers_of(server)
    assert server.request("GET", server.start("airport", SITE)["job"])[1]["state"] == "waiting"
    for job in jobs:
        server.request("DELETE", job)
    assert "html" in server.run("airport", SITE)
    assert not psutil.wait_procs(busy, timeout=60)[1]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_it_opens_the_browser_and_leaves_nothing_behind(tmp_path, stop):
    if signal.getsignal(stop) is signal.SIG_IGN and stop != signal.SIGTERM:
        pytest.skip(f"{stop.name} is ignored in this process, and so in its children")
    Path("browser").write_text(f'#!/bin/sh\necho "$1" > "{tmp_path}/opened"\n')
    Path("browser").chmod(0o755)
    with serving(tmp_path, BROWSER=tmp_path / "browser") as own:
        wait_until(lambda: Path("opened").exists() and Path("opened").read_text())
        assert Path("opened").read_text().strip() == own.address
        own.upload("orbits", "a.alm", b"a")
        own.start("airport", ENDLESS)
        workers = workers_of(own)
        assert (len(workers), len(list(Path("temporary").rglob("a.alm")))) == (2, 1)
        own.process.send_signal(stop)
        assert own.process.wait() == 0
    assert not list(Path("temporary").iterdir())
    assert not any(worker.is_running() for worker in workers)


def test_a_port_in_use_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert cli("serve", "--port", taken.getsockname()[1]).refused("cannot be used", "--port 0")
    assert cli("serve", "--port", 70000).refused("65535")


def test_without_the_extra_it_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "flask", None)
    assert cli("serve", "--port", 0).refused("flask", 'pip install ".[page]"')


def test_no_other_command_imports_the_page():
    code = "import sys, gnss.cli\ntry: gnss.cli.main(['run', '--duration', '1h'])\nfinally: print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "xarray" in modules
    assert not {"gnss.page", "flask", "plotly", "waitress"} & set(modules)


def test_a_route_is_held_to_the_limit_of_epochs_by_its_own_length(server):
    flight = {
        "speed": "450",
        "start": "2025-04-16",
        "mode": "fd",
        "departure_range": "0",
        "interval": "1s",
    }
    assert "html" in server.run("raim", flight | {"route": "RJAA RJSS"})
    refused = server.run("raim", flight | {"route": "RJTT KSFO"})
    assert (refused["field"], "limit of 20,000" in refused["error"]) == ("interval", True)


@pytest.mark.parametrize(("ending", "kind"), [("js", "text/javascript"), ("css", "text/css")])
def test_scripts_and_styles_keep_their_types_whatever_the_system_says(
    ending, kind, monkeypatch, tmp_path
):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, f".{ending}", "text/plain")
    client = create_app(80, Uploads(tmp_path), None).test_client()
    with client.get(f"/static/page.{ending}") as reply:
        assert (reply.status_code, reply.mimetype) == (200, kind)
