"""Against a server on the loopback interface."""

import socket
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import rasterio

import gnss
from gnss import downloads
from sites.copernicus import Square, squares_around
from tests.support import SHORT, data, yuma

ALMANAC = "/sites/default/files/gps/almanac/current_yuma.alm"


@pytest.fixture
def server(monkeypatch):
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            started.asked.append(self.path)
            status, body, missing = started.replies[self.path]
            if status is None:
                finished.wait(10)
                return
            self.send_response(status)
            self.send_header("Content-Length", str(len(body) + missing))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as started:
        started.asked, started.replies = [], {ALMANAC: (200, yuma().encode(), 0)}
        monkeypatch.setenv("GNSS_BASE_URL", f"http://127.0.0.1:{started.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=started.serve_forever, args=(0.01,), daemon=True).start()
        yield started
        finished.set()
        started.shutdown()


def test_latest_uses_the_download_and_a_fresh_copy_is_not_asked_for_again(cli, server):
    assert [cli("fetch", "--json").rows[0]["downloaded"] for _ in range(2)] == [True, False]
    assert server.asked == [ALMANAC]
    assert gnss.run(orbits="latest", **SHORT).sizes["satellite"] == 24


def test_a_celestrak_group(server):
    server.replies["/NORAD/elements/gp.php?GROUP=galileo&FORMAT=json"] = (
        200,
        data("omm/galileo_2026-04.json").read_bytes(),
        0,
    )
    assert gnss.fetch("galileo")[0]["used_by"] == "--orbits latest-galileo"
    assert {row["system"] for row in gnss.orbits("latest-galileo")} == {"Galileo"}


def test_fetched_airport_tables_replace_the_bundled_ones(cli, server):
    airports = b"ident,name,type,latitude_deg,longitude_deg\nXNEW,Brand New,large_airport,1,2\n"
    runways = b"airport_ident,closed,le_ident,he_ident,le_latitude_deg,le_longitude_deg\nXNEW,0,09,27,1,2\n"
    server.replies |= {
        "/ourairports-data/airports.csv": (200, airports, 0),
        "/ourairports-data/runways.csv": (200, runways, 0),
    }
    before = cli("run", "--site", "RJSS/27", "--duration", "1h", "-o", "r.nc", "--json").rows
    assert cli("fetch", "airports").code == 0
    assert cli("run", "r.nc", "--json").rows == before
    outcome = cli("sites", "brand", "new", "--json")
    assert (outcome.rows[0]["site"], "fetched" in outcome.err) == ("XNEW/09", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((200, b"<html>Sorry</html>", 0), "HTML"),
        ((403, b"", 0), "rate limit"),
        ((200, yuma(count=5).encode(), 900), "cut short"),
        ((None, b"", 0), "timed out"),
        ((200, yuma(count=12).encode(), 0), "partial"),
        ((200, yuma(week=200).encode(), 0), "older"),
        ((200, yuma().replace("5153.600000", "5440.600000").encode(), 0), "no GPS"),
    ],
    ids=["page", "refusal", "cut", "silence", "partial", "old", "wrong system"],
)
def test_a_bad_download_is_not_retried_and_the_old_copy_stays(
    cli, server, monkeypatch, reply, cause
):
    old = Path(gnss.fetch()[0]["file"])
    monkeypatch.setattr(downloads, "REST", timedelta(0))
    server.replies[ALMANAC] = reply
    assert cli("fetch", "--timeout", "1").refused(cause, "stays in use")
    assert (len(server.asked), list(old.parent.glob("gps*")), old.read_text()) == (2, [old], yuma())


def test_being_offline_is_explained(cli, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as own:  # bound but not listening, so it refuses
        own.bind(("127.0.0.1", 0))
        assert cli("fetch", "--base-url", f"http://127.0.0.1:{own.getsockname()[1]}").refused(
            "offline", "nothing was stored"
        )


def test_a_refusal_is_remembered_and_leaves_the_other_sources(cli, server, monkeypatch):
    galileo = "/NORAD/elements/gp.php?GROUP=galileo&FORMAT=json"
    server.replies[galileo] = (403, b"", 0)
    assert cli("fetch", "galileo", "gps").refused("galileo", "403", "ready: gps")
    assert len(gnss.orbits("latest")) == 24
    assert cli("fetch", "galileo").refused("not asked again")
    assert server.asked == [galileo, ALMANAC]
    monkeypatch.setattr(downloads, "REST", timedelta(0))
    assert cli("fetch", "galileo").refused("403")


def test_an_old_download_is_never_passed_off_as_current(cli, server):
    assert "not current" in cli("fetch").err
    assert "not current" in gnss.run(orbits="latest", **SHORT).attrs["warnings"]


def test_navcen_is_asked_at_its_own_host():
    assert downloads.SOURCES["gps"].host == "https://navcen.uscg.gov"


@pytest.mark.parametrize("status", [204, 301, 403, 404, 500])
def test_after_any_answer_but_200_celestrak_is_left_alone(cli, server, status):
    first = "/NORAD/elements/gp.php?GROUP=gps-ops&FORMAT=json"
    server.replies[first] = (status, b"", 0)
    assert cli("fetch", "gps-ops", "galileo", "glo-ops").refused(str(status), "two hours")
    assert cli("fetch", "beidou").refused("not asked again before")
    assert server.asked == [first]


def serve_tiles(server, listed, sent=None):
    """Flat tiles, 5 m high, at these south-west corners."""
    server.replies["/tileList.txt"] = (
        200,
        "\r\n".join(Square(*own).name for own in listed).encode(),
        0,
    )
    for south, west in listed:
        name = Square(south, west).name
        step = 1 / 120
        place = rasterio.Affine(step, 0, west - step / 2, 0, -step, south + 1 + step / 2)
        with rasterio.MemoryFile() as memory:
            with memory.open("GTiff", 121, 121, 1, "EPSG:4326", place, "float32") as raster:
                raster.write(np.full((1, 121, 121), 5, "float32"))
            server.replies[f"/{name}/{name}.tif"] = sent or (200, bytes(memory.getbuffer()), 0)


@pytest.mark.slow
def test_terrain_is_fetched_once_and_an_assessment_then_uses_it(cli, server):
    serve_tiles(server, [(38, 140), (37, 140)])
    fetched = cli("fetch", "terrain", "RJSS", "27")
    assert (fetched.out.count("(open sea)"), "COPERNICUS" in fetched.out) == (2, True)
    assert (
        "/Copernicus_DSM_COG_30_N38_00_E140_00_DEM/Copernicus_DSM_COG_30_N38_00_E140_00_DEM.tif"
        in server.asked
    )
    gnss.fetch("terrain", site="RJSS/27")
    assert len(server.asked) == 3
    settings = {"operation": "lnav", "orbits": "gps-2025-04", "interval": "5min"}
    result = gnss.assess(["RJSS/27", "RJFF/16"], **settings)
    assert (result["has_skyline"].values.tolist(), result["verdict"].values.tolist()) == (
        [True, False],
        [["met"] * 2],
    )
    assert "COPERNICUS" in result.attrs["assumptions"]
    assert not gnss.assess("RJSS/27", terrain="none", **settings)["has_skyline"].item()
    assert len(gnss.horizon(site="RJSS/27", terrain="latest")) == 360


@pytest.mark.parametrize("sent", [(404, b"", 0), (200, b"<html>", 0), (200, b"II*\0", 9)])
def test_a_tile_that_fails_is_never_taken_for_sea(cli, server, sent):
    serve_tiles(server, [(38, 141)], sent)  # mostly sea, so only the list can tell
    assert cli("fetch", "terrain", "38.5,141.5").refused("not taken for sea")
    assert cli("horizon", "--site", "38.5,141.5", "--terrain", "latest").refused(
        "no terrain has been downloaded"
    )


@pytest.mark.parametrize(
    ("listed", "cause"),
    [(b"<html>", "not a whole list"), (Square(0, 6).name.encode(), "it is land")],
)
def test_a_bad_list_of_tiles_makes_no_sea(cli, server, listed, cause):
    server.replies["/tileList.txt"] = (200, listed, 0)
    assert cli("fetch", "terrain", "47.5,11.5").refused(cause)


def test_tiles_are_named_by_their_south_west_corners():
    own, *others = (square.corner for square in squares_around(-16.9, 179.95, 30))
    assert [own, *sorted(others)] == [
        "S17 E179",
        "S17 W180",
        "S18 E179",
        "S18 W180",
    ]
