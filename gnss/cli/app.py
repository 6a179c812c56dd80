"""The table of commands, and the application that Typer builds from it."""

from collections.abc import Callable, Sequence
from typing import Any

import typer

from gnss.cli import assess, collision, files, montecarlo, page, sbas, service
from gnss.cli.flags import GroupedCommand, with_flags
from gnss.version import __version__

_STYLE: dict[str, Any] = {
    "no_args_is_help": True,
    "rich_markup_mode": None,
    "add_completion": False,
}
_COMMANDS: tuple[Callable[..., None], ...] = (
    assess.assess, service.run, service.compare, files.orbits, files.sites, files.fetch, files.export, files.report,
    collision.traffic, collision.rnav, collision.ads, service.raim, service.araim, files.outages, files.horizon,
    page.serve,
)  # fmt: skip
_GROUPS: dict[str, tuple[str, tuple[Callable[..., None], ...]]] = {
    "sbas": (
        "Real SBAS services: the built-in ones, what a recording holds, and profiles fitted to it.",
        (sbas.list_, sbas.info, sbas.fit),
    ),
    "mc": (
        "Monte Carlo evaluation: confidence limits, trials needed, and a runner.",
        (montecarlo.interval, montecarlo.trials, montecarlo.run, montecarlo.replay),
    ),
}


def build_app(arguments: Sequence[str]) -> typer.Typer:
    """All commands, with the flags of the one that these arguments name."""
    app = typer.Typer(
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        **_STYLE,
    )
    app.callback()(_overview)
    words = [argument for argument in arguments if not argument.startswith("-")]

    def add(parent: typer.Typer, path: list[str], commands: Sequence[Callable[..., None]]) -> None:
        for command in commands:
            name = command.__name__.rstrip("_")
            is_named = words[: len(path) + 1] == [*path, name]
            parent.command(name, cls=GroupedCommand)(with_flags(command, is_named))

    add(app, [], _COMMANDS)
    for name, (description, commands) in _GROUPS.items():
        add(group := typer.Typer(help=description, **_STYLE), [name], commands)
        app.add_typer(group, name=name)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gnss-reliability {__version__}")
        raise typer.Exit


def _overview(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Can satellite navigation land aircraft on this runway, how often, and how safely? Try: gnss assess RJSS"""
