"""Full disks, signals, killed processes and damaged caches."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import gnss
from tests.support import SHORT


def python(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=150, **options
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["g.tif", "g.gpkg", "g.geojson", "g.csv", "copy.nc"])
def test_a_full_disk_keeps_the_older_file(name):
    gnss.run(grid="0,0,60,60", step=2, output="g.nc", **SHORT)
    Path(name).write_text("older")
    done = python(
        f"from gnss.cli import main; main(['export', 'g.nc', '-o', '{name}'])",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert (done.returncode, "could not be written" in done.stderr) == (2, True)
    assert Path(name).read_text() == "older"
    assert {path.name for path in Path().iterdir()} == {"g.nc", name}


def test_an_export_never_overwrites_the_results_inputs(cli):
    Path("h.csv").write_text(horizon := "azimuth,elevation\n0,5\n")
    gnss.run(site="1,2", horizon="h.csv", output="r.nc", **SHORT)
    assert cli("export", "r.nc", "-o", "h.csv").refused("input")
    Path("moved").mkdir()
    Path("h.csv").rename("moved/h.csv")
    assert cli("export", "r.nc", "-o", "moved/h.csv").refused("input")
    assert Path("moved/h.csv").read_text() == horizon


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_inside_the_netcdf_lock_stops_the_run(number):
    Path("r.nc").write_text("older")
    done = python(f"""
import os, signal, sys
from gnss.cli import main
import dask, distributed
from xarray.backends import locks
signal.signal(signal.SIGINT, signal.default_int_handler)
enter, calls = locks.CombinedLock.__enter__, []
def interrupted(self):
    enter(self)
    calls.append(1)
    if len(calls) == 20:
        signal.raise_signal({int(number)})
locks.CombinedLock.__enter__ = interrupted
sys.argv = ["gnss", "run", "--duration", "1h", "-o", "r.nc"]
main()
""")
    assert (done.returncode, Path("r.nc").read_text(), os.listdir()) == (130, "older", ["r.nc"])


def test_a_killed_runs_draft_is_removed_by_the_next_but_a_living_one_is_not():
    from outputs.files import replacing

    python(
        "import os, pathlib; from outputs.files import replacing\nwith replacing(pathlib.Path('a')): os._exit(9)"
    )
    (left,) = Path().glob(".draft-*")
    Path(".draft-chapter1").mkdir()
    with replacing(Path("b")) as living:
        living.write_text("b")
        gnss.run(output="r.nc", **SHORT)
    assert not left.exists()
    assert sorted(os.listdir()) == [".draft-chapter1", "b", "r.nc"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_truncated_kernel_cache_is_discarded(kind):
    Path("small.py").write_text(
        "from reliability.kernel.compiler import compiled\n@compiled\ndef f(x):\n    return x + 1"
    )
    environment = {"env": os.environ | {"NUMBA_CACHE_DIR": "kernels"}}
    code = "import small; print(small.f(1), len(small.f.stats.cache_hits))"
    assert python(code, **environment).stdout == "2 0\n"
    (file,) = Path("kernels").rglob(f"*.{kind}")
    file.write_bytes(file.read_bytes()[:100])
    assert [python(code, **environment).stdout for _ in range(2)] == ["2 0\n", "2 1\n"]


STUDY = {
    "parameters": {"a": {"low": 0, "high": 1}},
    "criteria": {"y": {"upper": 0.9}},
    "trials": 400,
}


def test_a_killed_worker_keeps_the_finished_trials():
    def model(parameters, rng):
        if Path("kill").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        return {"y": parameters["a"]}

    with pytest.raises(gnss.InputError, match=r"worker process died.*kept"):
        gnss.mc_run(
            STUDY,
            model=model,
            workers=2,
            progress=lambda done, _: done > 5 and Path("kill").touch(),
        )
    Path("kill").unlink()
    resumed = gnss.mc_run(STUDY, model=model)
    assert "resumed after" in resumed.attrs["warnings"]
    xr.testing.assert_equal(resumed, gnss.mc_run(STUDY, model=model))


def test_a_lambda_runs_in_spawned_processes(monkeypatch):
    monkeypatch.setattr("gnss.workers.START_METHOD", "spawn")
    study = STUDY | {"model": lambda parameters, rng: {"y": parameters["a"]}}
    xr.testing.assert_equal(gnss.mc_run(study, workers=2), gnss.mc_run(study))
