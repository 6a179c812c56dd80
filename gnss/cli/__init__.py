"""The `gnss` command. Each command only parses, calls the API and prints."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from gnss.cli import collision, files, montecarlo, service
from gnss.errors import InputError, StudyWarning
from gnss.version import __version__
from outputs.tables import printable

_STYLE: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None, "add_completion": False}
app = typer.Typer(pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}, **_STYLE)
_mc = typer.Typer(help="Monte Carlo evaluation: confidence limits, trials needed, and a runner.", **_STYLE)
for _command in (
    *(service.run, service.compare, files.orbits, files.sites, files.fetch, files.export, files.report),
    *(collision.rnav, collision.ads, service.raim, files.outages),
):
    app.command()(_command)
for _subcommand in (montecarlo.interval, montecarlo.trials, montecarlo.run, montecarlo.replay):
    _mc.command()(_subcommand)
app.add_typer(_mc, name="mc")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gnss-reliability {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    """Can satellite navigation land aircraft on this runway, how often, and how safely? Start with: gnss run"""


def _say(prefix: str, message: object) -> None:
    print(f"{prefix}: {printable(str(message))}", file=sys.stderr)


def _own_the_process(arguments: Sequence[str]) -> None:
    """What only a command may do, not a library: handle signals, and trim the time to start and to exit."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    logging.getLogger("gnss").addHandler(logging.StreamHandler())
    logging.getLogger("gnss").setLevel(logging.INFO)
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if not any(argument == "mc" or argument.startswith("--scheduler") for argument in arguments):
        for name in ("dask", "distributed"):  # xarray spends half a second importing them if it can
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits 2 for bad input, and 130 when interrupted."""
    if arguments is None:
        _own_the_process(sys.argv[1:])
    with warnings.catch_warnings():
        warnings.simplefilter("default", StudyWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            app(arguments, prog_name="gnss")
        except InputError as error:
            _say("error", error)
            sys.exit(2)
        except MemoryError:
            _say("error", "there is not enough memory for this study; use fewer places, cases or epochs")
            sys.exit(2)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
