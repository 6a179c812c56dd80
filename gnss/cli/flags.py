"""A command's flags are the settings of its function, so each is described once, on its study."""

import inspect
import os
import re
import tomllib
from collections.abc import Callable, Collection
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

import gnss

Command = TypeVar("Command", bound=Callable[..., None])
StudyFile = Annotated[
    str | None,
    typer.Argument(
        metavar="[STUDY]", help="A TOML study, or a result to rerun. Flags override it."
    ),
]
Json = Annotated[
    bool, typer.Option("--json", help="Print the rows as JSON.", rich_help_panel="output")
]
_OTHER_NAMES = {"output": "-o", "since": "--from", "until": "--to"}


def settings_of(
    function: str, only: Collection[str] = (), common: str = ""
) -> Callable[[Command], Command]:
    """Mark a command's `**settings` as those of a function of `gnss`. The help lists the `common` flags first."""

    def mark(command: Command) -> Command:
        vars(command)["takes"] = function, only, common.split()
        return command

    return mark


def with_flags(command: Callable[..., None], is_needed: bool) -> Callable[..., None]:
    """The command as Typer must see it. Its flags cost imports, so only the command in use gets them."""
    if "takes" not in vars(command):
        return command
    function, only, common = vars(command)["takes"]
    signature = inspect.signature(command)
    parameters = [own for own in signature.parameters.values() if own.kind is not own.VAR_KEYWORD]
    settings = gnss.settings(getattr(gnss, function)) if is_needed else []
    for setting in settings:
        if setting.value is not None and (setting.key in only or not only):
            parameters.append(_parameter(setting))

    def flagged(**arguments: Any) -> None:
        command(**arguments)

    flagged.__doc__ = command.__doc__
    flagged.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(flagged)["__signature__"] = signature.replace(parameters=parameters)
    vars(flagged)["common"] = common
    vars(flagged)["file_flags"] = [
        f"--{own.key.replace('_', '-')}" for own in settings if own.takes_files
    ]
    return flagged


def _parameter(setting: Any) -> inspect.Parameter:
    name = setting.key.replace("_", "-")
    names = [f"--{name}"]
    kind: Any = int if setting.key == "workers" else str
    if setting.value.endswith("..."):
        kind = list[str]
    elif not setting.value:
        kind = bool
        if setting.default:  # a switch whose default depends on the study can be turned either way
            names = [f"--{name}/--no-{name}"]
    if setting.key in _OTHER_NAMES:
        names.append(_OTHER_NAMES[setting.key])
    option = typer.Option(
        None,
        *names,
        metavar=setting.value or None,
        help=setting.help,
        show_default=False,
        rich_help_panel=setting.group,
    )
    return inspect.Parameter(
        setting.key, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=kind | None
    )


def _is_study(word: str) -> bool:
    """A study or a result may stand anywhere among the flags, and may have any name."""
    if word.lower().endswith((".toml", ".nc")):
        return True
    try:
        with open(word, "rb") as file:
            head = file.read(1_000_000)
        return head.startswith(b"\x89HDF") or bool(tomllib.loads(head.decode("utf-8-sig")))
    except (OSError, ValueError, RecursionError):
        return False


class GroupedCommand(TyperCommand):
    """Has plain help, and takes several files after one flag, as a shell's * gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        takes_files = vars(self.callback).get("file_flags", ())
        has_study_only = all(
            own.name == "study" for own in self.get_params(ctx) if own.param_type_name == "argument"
        )
        words: list[str] = []
        for word in args:
            flag = words[-2] if len(words) > 1 and not word.startswith("-") else ""
            if (
                flag == "--site"
                and re.fullmatch(r"(RWY?)?\d\d?[LRC]?|RWY?", word, re.IGNORECASE)
                and not os.path.exists(word)
            ):
                words[-1] += f" {word}"  # as in --site RJSS 27
            elif flag in takes_files and has_study_only and not _is_study(word):
                words += [flag, word]
            elif self.name in ("assess", "fetch") and re.match(r"-[\d.]+,", word):
                words.append(f" {word}")  # a site in the south, which would pass for a flag
            else:
                words.append(word)
        return super().parse_args(ctx, words)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """The common options come first, with examples; then the others, under their groups."""
        common = [f"--{name}" for name in vars(self.callback).get("common", ())]
        groups: dict[str, list[tuple[str, str]]] = {"arguments": [], "common options": []}
        for parameter in sorted(
            self.get_params(ctx), key=lambda own: [*common, own.opts[0]].index(own.opts[0])
        ):
            panel = getattr(parameter, "rich_help_panel", None)
            group = panel if isinstance(panel, str) else "output"
            if parameter.param_type_name == "argument":
                group = "arguments"
            elif parameter.opts[0] in common:
                group = "common options"
            if line := parameter.get_help_record(ctx):
                groups.setdefault(group, []).append(line)
        for group in sorted(filter(groups.get, groups), key=lambda group: group == "output"):
            is_further = common and group not in ("arguments", "common options")
            with formatter.section(f"More options: {group}" if is_further else group.capitalize()):
                formatter.write_dl(groups[group])
