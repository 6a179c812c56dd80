"""Run each command of an installed `gnss` once, as a user would, in the current folder.

It needs no test library, so it can check an environment that holds only the wheel and its dependencies.
"""

import http.server
import re
import shlex
import shutil
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

import openpyxl

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT.parent / "shared/samples"
GNSS = Path(sys.executable).with_name("gnss")
ALMANAC = SAMPLES / "sbas/orbits/gps_2025-08-21.alm"
NAMES = {
    "almanac": ALMANAC,
    "recording": SAMPLES / "sbas/msas137_2025-08-21.ems.gz",
    "terrain": SAMPLES / "awkward/terrain/clean_lesu.tif",
    "flights": "examples/traffic/flights.csv",
    "workbook": "flights.xlsx",
    "routes": "examples/traffic/routes.csv",
    "notices": SAMPLES / "awkward/signals/three_systems.txt",
}
COMMANDS = """
run
run --site RJSS/27 --model sbas-1999 -o examples/sendai.nc
run --grid 130,30,140,40 --step 5 --duration 1h --model msas -o map.nc --report map.html
compare gps24 {almanac} --site RJSS/27 --duration 1h
orbits {almanac}
sites sendai
fetch gps --base-url {server}
export map.nc -o map.tif
export examples/sendai.nc -o sendai.gpkg
report examples/sendai.nc -o sendai.html
traffic {workbook} --routes {routes}
rnav --traffic {flights} --routes {routes}
ads
raim --route "RJTT RJSS" --start 2025-08-21 --speed 300 --orbits {almanac}
araim --site RJSS/27 --duration 1h
outages {notices}
horizon --site 42.3386,1.4092 --terrain {terrain} --terrain-range 5
assess RJSS/27 --interval 5min --orbits gps-2025-04 --report assessment.html
run --site KEWR/22L --threat united-states --duration 1h
sbas list --site RJSS
sbas info {recording}
sbas fit {recording} --orbits {almanac} -o fitted.toml
mc interval --failures 1 --trials 100
mc trials --require 0.01
mc run examples/cross-check.toml --trials 200 -o trials.nc
mc replay trials.nc 3
"""


class Almanac(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(ALMANAC.read_bytes())

    def log_message(self, *_):
        pass


def gnss(*arguments, expected=0):
    done = subprocess.run([GNSS, *arguments], capture_output=True, text=True, timeout=300)
    if done.returncode != expected or "Traceback" in done.stderr:
        sys.exit(f"gnss {shlex.join(arguments)} ended with {done.returncode}:\n{done.stderr}")
    return done.stdout + done.stderr


def listed_commands(*group):
    """The commands that the help lists, with those of its groups."""
    table = gnss(*group, "--help").partition("Commands:")[2]
    for name in re.findall(r"^  (\w+) ", table, re.MULTILINE):
        if name in ("sbas", "mc"):
            yield from listed_commands(name)
        else:
            yield " ".join([*group, name])


def main():
    shutil.copytree(ROOT / "examples", "examples", dirs_exist_ok=True)
    workbook = openpyxl.Workbook()
    for line in Path(NAMES["flights"]).read_text().splitlines():
        workbook.active.append(line.split(","))
    workbook.save(NAMES["workbook"])
    server = http.server.HTTPServer(("127.0.0.1", 0), Almanac)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    names = NAMES | {"server": f"http://127.0.0.1:{server.server_port}"}
    lines = COMMANDS.strip().splitlines()
    for line in lines:
        gnss(*(word.format(**names) for word in shlex.split(line)))
    if not find_spec("flask") and "[page]" not in gnss("serve", "--no-browser", expected=2):
        sys.exit("without its extra, gnss serve must say how to install it")
    commands = list(listed_commands())
    untried = [name for name in commands if not any(line.startswith(name) for line in lines)]
    if untried != ["serve"]:
        sys.exit(f"of {commands}, these were not run: {untried}")
    print(f"{len(lines)} commands ran on Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    main()
