"""The cache of compiled code: its key, and what happens when Numba's private names are gone."""

import importlib.util
import shutil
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
