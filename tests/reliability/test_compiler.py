"""The cache of compiled code: its key, and what happens when Numba's private names are gone."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba.core.caching
import numba.core.runtime
import pytest

from reliability.kernel.compiler import source_digest
from tests.support import ROOT

MODULE = """
from reliability.kernel.compiler import compiled

@compiled
def double(value):
    return 2 * value
"""


def freshly_imported():
    spec = importlib.util.spec_from_file_location("doubling", Path("doubling.py").absolute())
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize(
    "missing", [None, (numba.core.caching, "FunctionCache"), (numba.core.runtime, "rtsys")]
)
def test_compiled_code_is_cached_with_or_without_numbas_private_names(missing, monkeypatch):
    Path("doubling.py").write_text(MODULE)
    monkeypatch.syspath_prepend(".")
    numba.njit(lambda: 0)()  # Numba itself now holds the names that it needs
    if missing:
        monkeypatch.delattr(*missing)
    hits = []
    for _ in range(2):
        double = freshly_imported().double
        assert double(21) == 42
        hits.append(sum(double.stats.cache_hits.values()))
    assert hits == [0, 1]


def test_an_edit_to_the_fields_of_sky_changes_the_caches_key():
    package = Path(
        shutil.copytree(ROOT / "reliability", "copy", ignore=shutil.ignore_patterns("__pycache__"))
    )
    before = source_digest(package)
    arrays = package / "arrays.py"
    arrays.write_text(
        arrays.read_text().replace("east: Floats\n    north", "north: Floats\n    east")
    )
    assert source_digest(package) != before


STUDIES = """
import gnss
short = {"site": "38,140,0,260", "duration": "3h", "interval": "20min", "mask": 10}
print([
    float(result[name].fillna(0).sum())
    for result, name in (
        (gnss.run(model="msas", tolerance=0, **short), "unavailability"),
        (gnss.run(requirement="gast-c", **short), "unavailability"),
        (gnss.raim(**short), "hpl"),
        (gnss.araim(**short), "hpl"),
    )
])
"""


@pytest.mark.slow
def test_the_kernels_give_the_same_numbers_as_plain_python():
    compiled, plain = (
        subprocess.run(
            [sys.executable, "-c", STUDIES],
            env=os.environ | {"NUMBA_DISABLE_JIT": off},
            stdout=subprocess.PIPE,
            check=True,
        ).stdout
        for off in "01"
    )
    assert json.loads(plain) == pytest.approx(json.loads(compiled), rel=1e-6)
