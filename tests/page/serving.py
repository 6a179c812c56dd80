"""A real `gnss serve` on a free loopback port, and a plain client for it."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
import rasterio
from rasterio.transform import Affine

SHORT = {"duration": "2h", "interval": "5min"}
SITE = {"site": "38,140", "requirement": "lpv200", "model": "msas", "orbits": "gps24", **SHORT}
# One block of work that takes minutes, so that only ending its process can stop it.
ENDLESS = SITE | {
    "requirement": "gast-c", "model": "gbas-l1", "orbits": ["gps24", "galileo24"], "systems": "G,E", "mask": "0",
    "tolerance": "0", "highest_mask": "true", "duration": "5d", "interval": "30s",
}  # fmt: skip


class Server:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder
        self.address = process.stdout.readline().strip()
        self.port = urlsplit(self.address).port

    def request(self, method, path, body=None, headers=None):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=150)
        connection.request(method, path, body, headers or {})
        reply = connection.getresponse()
        content = reply.read()
        connection.close()
        is_json = reply.getheader("Content-Type") == "application/json"
        return reply.status, json.loads(content) if is_json else content

    def start(self, view, entries):
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        return self.request("POST", f"/{view}/jobs", urlencode(entries, doseq=True), form)[1]

    def run(self, view, entries):
        reply = started = self.start(view, entries)
        while "error" not in reply and "html" not in reply:
            reply = self.request("GET", started["job"])[1]
        return started | reply

    def upload(self, key, name, content):
        """The file's token."""
        query = urlencode({"upload_to": key, "upload_as": name})
        reply = self.request("POST", f"/airport/uploads?{query}", content)[1]
        return entries_of(reply["address"])[key][0]

    def open_study(self, text, view="airport"):
        return self.request("POST", f"/{view}/study", text.encode())[1]


def entries_of(address):
    return parse_qs(urlsplit(address).query)


@contextmanager
def serving(folder, *results, **environment):
    (folder / "temporary").mkdir()
    own = {
        "TMPDIR": folder / "temporary",
        "GNSS_CACHE": folder / "cache",
        "GNSS_BASE_URL": "no-server",
    } | environment
    command = [
        sys.executable,
        "-m",
        "gnss",
        "serve",
        *results,
        "--port",
        "0",
        *([] if "BROWSER" in own else ["--no-browser"]),
    ]
    variables = os.environ | {key: str(value) for key, value in own.items()}
    with subprocess.Popen(
        command, cwd=folder, env=variables, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield Server(process, folder)
        finally:
            process.terminate()


def write_ridge(path):
    """Flat ground around 38,140, with a ridge of 600 m some 2 km to the south."""
    heights_m = np.full((200, 200), 10, "int16")
    heights_m[118:124] = 600
    profile = {"width": 200, "height": 200, "count": 1, "dtype": "int16", "crs": "EPSG:4326"}
    with rasterio.open(
        path, "w", "GTiff", transform=Affine(0.001, 0, 139.9, 0, -0.001, 38.1), **profile
    ) as raster:
        raster.write(heights_m, 1)
    return path
