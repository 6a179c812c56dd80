"""The examples in the manual run as written, in order, from a checkout's root."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(sh|python|toml|csv) ?(\S*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    (tmp_path / "main").mkdir()
    monkeypatch.chdir(tmp_path / "main")
    Path("examples").symlink_to(ROOT / "examples")
    for language, name, text in blocks(page):
        if name:
            Path(name).write_text(text)
        elif language == "python":
            exec(text, {})
        else:
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                outcome = cli(*arguments)
                assert (program, outcome.code) == ("gnss", 0), outcome.err
                assert all(
                    Path(arguments[at + 1]).stat().st_size
                    for at, word in enumerate(arguments)
                    if word in ("-o", "--report")
                )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text())
    ):
        file = file or page.name
        assert (page.parent / file).is_file()
        assert (
            not anchor
            or f"# {anchor}\n".replace("-", " ") in (page.parent / file).read_text().lower()
        )


def test_no_guide_needs_the_test_data():
    assert [page.name for page in PAGES[1:] if "../shared" in page.read_text()] == [
        "architecture.md"
    ]
