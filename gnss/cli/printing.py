"""How the commands print. A result goes to standard output, with its verdict first and its assumptions last. Progress
goes to standard error, so that it never mixes with JSON.
"""

import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING, TextIO

import typer
from rich import box
from rich.console import Console
from rich.table import Table as Grid

import gnss
from outputs.rows import Row
from outputs.tables import Table, printable, tabulate

if TYPE_CHECKING:
    import xarray as xr

_TEXT_WIDTH = 110
_BAR_WIDTH = 30
# of work left
_SHORT_S = 10
_LONG_S = 30


def print_json(rows: Iterable[Row]) -> None:
    """One row to a line."""
    sys.stdout.write("[")
    for index, row in enumerate(rows):
        sys.stdout.write(f"{',' if index else ''}\n{json.dumps(row, allow_nan=False)}")
    sys.stdout.write("\n]\n")


def print_text(text: str, indent: str = "", file: TextIO | None = None) -> None:
    """Wrapped, and without control characters."""
    wrapper = textwrap.TextWrapper(
        _TEXT_WIDTH, indent, " " * len(indent), break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(printable(text)), file=file)


def print_table(table: Table) -> None:
    """Never folded or cut to the terminal's width, so that no digit is lost."""
    if table.is_list:
        print_text(table.title)
        for (text,) in table.cells:
            print_text(text, "- ")
        print()
        return
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, (heading, is_text) in enumerate(zip(table.headings, table.is_text, strict=True)):
        width = max([10, *(len(row[index]) for row in table.cells)])
        lines = (textwrap.fill(line, width, break_long_words=False) for line in heading.split("\n"))
        grid.add_column("\n".join(lines), justify="left" if is_text else "right")
    for row in table.cells:
        grid.add_row(*row)
    print_text(table.title)
    console = Console(width=10_000, markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        console.print(grid if table.cells else "(none)")
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    if table.note:
        print_text(table.note)
    print()


def print_assumptions(assumptions: Iterable[str], as_json: bool) -> None:
    """Beside JSON they go to standard error."""
    file = sys.stderr if as_json else sys.stdout
    print("Assumptions", file=file)
    for text in assumptions:
        print_text(text, "- ", file)


def print_rows(title: str, rows: list[Row], as_json: bool, note: str = "") -> None:
    """As a table, or as JSON."""
    if as_json:
        print_json(rows)
    else:
        print_table(tabulate(title, rows, note=note))


def print_result(result: "xr.Dataset", as_json: bool) -> None:
    """The main table and the verdict, the other tables, and then the assumptions."""
    if as_json:
        print_json(gnss.rows(result))
    else:
        summary = gnss.summary(result)
        print_text(summary.title)
        if summary.badge:
            print_text(f"Verdict: {summary.badge[2:].lower()}")
        print_text(summary.verdict)
        print()
        for table in summary.tables:
            print_table(table)
    print_assumptions(result.attrs["assumptions"].splitlines(), as_json)


class _Bar:
    """Redrawn in place on a terminal; in a log, a line now and then. Quick work shows nothing."""

    def __init__(self, way_out: str) -> None:
        self._way_out = way_out  # said once, if the work will be long
        self.is_live = sys.stderr.isatty()
        self.is_open = False
        self._first: tuple[float, int] | None = (
            None  # after any compiling, so that the time left is fair
        )
        self._due = 0.0
        self._is_shown = False

    def __call__(self, done: int, total: int) -> None:
        now = monotonic()
        began, before = self._first = self._first or (now, done)
        if done == before or (
            now < max(self._due, began + 0.5) and not (done == total and self._is_shown)
        ):
            return
        left_s = (now - began) * (total - done) / (done - before)
        if not (self.is_live or self._is_shown) and left_s < _SHORT_S:
            return
        self._due = now + (0.1 if self.is_live else max(2.0, (now - began) / 5))
        self._is_shown = True
        left = timedelta(seconds=round(left_s))
        if self._way_out and left_s > _LONG_S:
            line = f"this will take about {left}; {self._way_out}"
            print(f"\r{line}" if self.is_live else line, file=sys.stderr)
            self._way_out = ""
        line = f"[{'#' * (_BAR_WIDTH * done // total):<{_BAR_WIDTH}}] {100 * done // total:3d}%  {left} left"
        self.is_open = self.is_live and done < total
        print(
            f"\r{line}" if self.is_live else line,
            end="" if self.is_open else "\n",
            file=sys.stderr,
            flush=True,
        )


@contextmanager
def working(way_out: str = "") -> Iterator[Callable[[int, int], None]]:
    """Show progress, and turn Ctrl-C into one line."""
    bar = _Bar(way_out)
    try:
        try:
            yield bar
        finally:
            if bar.is_open:
                print(file=sys.stderr)
    except KeyboardInterrupt as stop:
        print(f"interrupted: {str(stop) or 'any older output is untouched'}", file=sys.stderr)
        raise typer.Exit(130) from None
