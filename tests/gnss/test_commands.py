"""The command line, with good input and bad."""

import gzip
import hashlib
import json
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer.main
import xarray as xr

import gnss
from gnss.cli import printing
from gnss.cli.app import build_app
from gnss.inputs import files
from tests.support import SHORT, SHORT_FLAGS, data, yuma


def test_a_bare_run_prints_the_papers_table(cli):
    outcome = cli("run")
    assert "nominal" in outcome.err
    assert (
        len(
            re.findall(
                r"^[sg]bas-1999 +[012] .*\d\.\d\de-0\d +(yes|no|only just) +(yes|no|only just)$",
                outcome.out,
                re.MULTILINE,
            )
        )
        == 6
    )
    assert "1.00000" not in outcome.out
    assert "Assumptions" in outcome.out


def test_flags_toml_and_python_give_one_result(cli):
    Path("study").mkdir()
    Path("study/a_2025.alm").write_text(yuma())
    Path("study/s.toml").write_text(
        'orbits = "a_2025.alm"\nsite = "-33.9,151.2"\nmask = [5, 10]\nduration = "2h"\ninterval = 300\n'
    )
    by_flags = cli(
        "run",
        "--orbits",
        "study/a_2025.alm",
        "--site",
        "-33.9,151.2",
        "--mask",
        "5",
        "--mask",
        "10",
        *SHORT_FLAGS,
        "--json",
    ).rows
    assert len(by_flags) == 4
    assert by_flags == cli("run", "study/s.toml", "--json").rows
    assert by_flags == gnss.rows(
        gnss.run(
            gnss.Study(orbits=Path("study/a_2025.alm"), site=(-33.9, 151.2), mask=[5, 10], **SHORT)
        )
    )
    assert {
        row["lat"]
        for row in cli(
            "run", "study/s.toml", "--grid", "-10,-5,-5,-5", "--step", "5", "--json"
        ).rows
    } == {-5}


def test_a_study_object_refuses_bad_settings_as_run_does():
    for make in (gnss.Study, gnss.run):
        with pytest.raises(gnss.InputError, match=r"^mask: it must be less than 90"):
            make(mask=95)


def test_a_result_reruns_from_its_own_file_even_when_moved(cli, tmp_path):
    Path("a.alm").write_text(yuma())
    first = cli(
        "run",
        "--orbits",
        "a.alm@2005",
        "--site",
        "rjss/27",
        "--pseudolite",
        "357,121,0",
        *SHORT_FLAGS,
        "-o",
        "r.nc",
        "--json",
    )
    result = gnss.open_result("r.nc")
    assert {
        "name": "a.alm",
        "sha256": hashlib.sha256(Path("a.alm").read_bytes()).hexdigest(),
    } in json.loads(result.attrs["inputs"])
    assert tomllib.loads(result.attrs["study"])["orbits"][0].endswith("a.alm@2005")
    assert (result.attrs["format_version"], result.attrs["product_version"]) == (
        1,
        gnss.__version__,
    )
    Path("moved").mkdir()
    for name in ("a.alm", "r.nc"):
        Path(name).rename(f"moved/{name}")
    assert cli("run", "moved/r.nc", "--json").rows == first.rows
    Path("moved/a.alm").write_text(yuma(count=23))
    assert cli("run", "moved/r.nc").refused("a.alm", "has changed")
    assert cli("run", "moved/r.nc", "--orbits", "moved/a.alm").code == 0


SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "padding": lambda text: ("\n\n" + text.replace("\n", "  \n\n")).encode(),
    "labels": lambda text: (
        text.replace("at Week", "at TOA")
        .replace("(m 1/2)", "(m^1/2)")
        .replace("week:", "Week:")
        .encode()
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_result(cli, form):
    Path("clean").write_text(yuma())
    Path("saved").write_bytes(SAVED_AS[form](yuma()))
    clean, saved = (
        cli("orbits", name, "--at", "2025-04-16", "--json").rows for name in ("clean", "saved")
    )
    assert saved == clean
    assert (len(clean), clean[0]["satellite"], clean[0]["healthy"]) == (24, "G01", True)
    assert 26e6 < sum(clean[0][f"{axis}_m"] ** 2 for axis in "xyz") ** 0.5 < 27e6


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "仙台空港"),
        ("cp1252", "Zürich Orléans"),
        ("utf-16", "仙台 é"),
        ("cp1252", "São Tomé"),
    ],
)
def test_site_names_survive_their_encoding_and_the_result_file(cli, encoding, name):
    Path("sites.csv").write_bytes(f"name;lat;lon\n{name};38,1423;140,933\n".encode(encoding))
    assert (
        cli("run", "--sites", "sites.csv", *SHORT_FLAGS, "-o", "r.nc", "--json").rows[0]["site"]
        == name
    )
    assert xr.load_dataset("r.nc")["availability"].sel(site=name, model="gbas-1999") > 0.9


def test_a_stray_byte_does_not_spoil_the_other_names():
    text, guess = files.to_text("Zürich São Tomé ".encode() + "é".encode("cp1252"))
    assert (text, "Windows-1252" in guess) == ("Zürich São Tomé é", True)


BAD = {
    "--orbits missing.alm": "missing.alm|no such file",
    "--orbits empty": "empty|is empty",
    "--orbits page": "page|HTML",
    "--orbits cut": "cut|line",
    "--orbits cut.gz": "gzip",
    "--orbits sick": "no satellites are left",
    "--orbits .": "cannot be read",
    "--orbits latest": "gnss fetch",
    "--orbits good@1850": "@1850",
    "--systems E": "no satellites are left",
    "--systems Q": "systems|not a system",
    "--exclude X9": "exclude",
    "--mask nan": "mask",
    "--mask 90": "mask",
    "--mask 5,,10": "mask",
    "--vertical -1": "vertical",
    "--horizontal inf": "horizontal",
    "--mtbf 0": "mtbf",
    "--mtbf 15 --mttr 2728": "swapped",
    "--availability 99": "availability",
    "--duration 3fortnights": "duration",
    "--interval 0": "interval",
    "--duration 9000d": "limit",
    "--start yesterday": "start",
    "--model sbas1999": "did you mean 'sbas-1999'",
    "--requirement cat4": "requirement",
    "--model sbas-l1": "does not belong|integrity",
    "--requirement lpv200 --model gbas-l1": "does not belong",
    "--requirement gast-c --model sbas-1999": "does not belong",
    "--val 35": "alert limits",
    "--requirement lpv --udrei 14": "udrei",
    "--site 140.9,38.1": "swapped",
    "--site 38.1": "LAT,LON",
    "--site RJSZ": "near ones",
    "--site RJTT/34R,RJSS/27": "its own site",
    "--site hnd,sdj": "its own site",
    "--site RJSS/99": "it has 09, 27",
    "--site 38,140 --pseudolite 1,2,3": "landing course",
    "--site 38,140 --approach 1": "landing course",
    "--pseudolite 0,0,0": "distance",
    "--pseudolite 1,2": "ALONG,RIGHT,UP",
    "--grid 0,0,10,10": "step",
    "--grid 0,10,10,0 --step 1": "south",
    "--grid 0,0,1,1 --step 1 --site 1,1": "grid and site",
    "--grid -180,-90,180,90 --step 0.001": "GB",
    "--grid 0,0,1,1 --step 1 --poor-intervals": "--series",
    "--rates-per-satellite": "rates_from",
    "--workers 0": "workers",
    "typo.toml": "typo.toml|did you mean 'mask'",
    "nested.toml": "gbas|did you mean 'receivers'",
    "good": "not a TOML study",
    "--report nowhere/r.html": "cannot be written",
}


@pytest.mark.slow
@pytest.mark.parametrize("flags", BAD)
def test_bad_input_exits_2_with_its_cause_and_keeps_the_older_output(cli, flags):
    texts = {
        "good": yuma(),
        "empty": "",
        "page": "<html><body>503</body></html>",
        "cut": yuma()[:1500],
        "old.nc": "older",
    }
    texts |= {
        "sick": yuma(unhealthy=range(25)),
        "typo.toml": "maks = 5",
        "nested.toml": "[gbas]\nrecievers = 3",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    Path("cut.gz").write_bytes(gzip.compress(yuma().encode())[:-30])
    outcome = cli("run", *flags.split(), "-o", "old.nc")
    assert outcome.refused(*BAD[flags].split("|")), outcome
    assert Path("old.nc").read_text() == "older"


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("nowhere/r.nc", "folder"),
        (".", "folder"),
        ("a.alm", "input"),
        ("link", "input"),
        ("s.toml", "input"),
        ("r.csv", "gnss export"),
    ],
)
def test_a_bad_output_is_found_before_computing(output, cause):
    Path("a.alm").write_text(yuma())
    Path("link").symlink_to("a.alm")
    Path("s.toml").write_text('orbits = "a.alm"')
    with pytest.raises(gnss.InputError, match=cause):
        gnss.run("s.toml", output=output, progress=lambda *_: pytest.fail("it computed"))
    assert Path("a.alm").read_text() == yuma()


def test_the_size_limit_applies_after_decompression(cli, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    Path("big.gz").write_bytes(gzip.compress(b" " * 2_000_000))
    assert cli("orbits", "big.gz").refused("big.gz", "limit of 1 MB")


@pytest.mark.slow
def test_ctrl_c_stops_a_grid_cleanly():
    Path("old.nc").write_text("older")
    command = [
        sys.executable,
        "-m",
        "gnss",
        "run",
        "--grid",
        "-180,-90,180,90",
        "--step",
        "1",
        "-o",
        "old.nc",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        assert any("left" in line and "%" in line for line in child.stderr)
        child.send_signal(signal.SIGINT)
        rest = child.stderr.read()
    assert (child.returncode, rest.splitlines()[-1]) == (
        130,
        "interrupted: any older output is untouched",
    )
    assert [path.name for path in Path().iterdir()] == ["old.nc"]
    assert Path("old.nc").read_text() == "older"


@pytest.mark.slow
def test_airports_by_name_code_and_own_table(cli):
    outcome = cli("sites", "sendai", "--json")
    assert "2022-10-11" in outcome.err
    assert "not survey data" in outcome.err
    (row,) = (row for row in outcome.rows if row["site"] == "RJSS/27")
    assert (row["lat"], row["lon"], row["course_deg"]) == (
        pytest.approx(38.1423),
        pytest.approx(140.933),
        pytest.approx(262.5, abs=0.2),
    )
    assert len(gnss.run(site="hnd", **SHORT)["site"]) == 8
    newer = gnss.run(site="RJSS/27", runways=data("airports/runways.csv.gz"), **SHORT)
    assert "a file given" in newer.attrs["assumptions"]


def test_names_in_a_table_are_not_markup_or_terminal_codes(cli):
    Path("s.csv").write_text("name,lat,lon\n[bold]A\x1b[2J:smile:,1,2\nB,3,4\nB,5,6\n")
    printed = cli("run", "--sites", "s.csv", *SHORT_FLAGS).out
    assert "[bold]A [2J:smile:" in printed
    assert "B (2)" in printed


def commands():
    root = typer.main.get_command(build_app([]))
    return [[name] for name in root.commands] + [
        ["mc", name] for name in root.commands["mc"].commands
    ]


@pytest.mark.parametrize("command", commands(), ids=" ".join)
def test_every_command_has_help(cli, command):
    outcome = cli(*command, "--help")
    assert (outcome.code, outcome.out.split()[:3]) == (0, ["Usage:", "gnss", command[0]])


@pytest.mark.parametrize("name", gnss.__all__)
def test_every_public_name_is_there_and_documented(name):
    assert getattr(gnss, name).__doc__
    assert (
        name.startswith("_")
        or f"gnss.{name}" in (Path(__file__).parents[2] / "docs/python.md").read_text()
    )


@pytest.mark.parametrize(
    ("block_s", "lines", "hints"), [(0.05, False, 0), (0.2, True, 0), (2, True, 1)]
)
def test_a_log_gets_progress_only_for_long_work_and_the_way_out_early(
    block_s, lines, hints, capsys, monkeypatch
):
    with printing.working("loosen --tolerance") as progress:
        for done in range(1, 101):
            monkeypatch.setattr(printing, "monotonic", lambda done=done: done * block_s)
            progress(done, 100)
    said = capsys.readouterr().err
    assert (bool(said), said.count("--tolerance")) == (lines, hints)
    assert not hints or said.startswith("this will take about 0:03:16")
