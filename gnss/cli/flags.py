"""A command's flags are the settings of its function, so each is described once, on its study."""

import inspect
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


def settings_of(function: str, only: Collection[str] = ()) -> Callable[[Command], Command]:
    """Mark a command's `**settings` as those of a function of `gnss`."""

    def mark(command: Command) -> Command:
        vars(command)["takes"] = function, only
        return command

    return mark


def with_flags(command: Callable[..., None], is_needed: bool) -> Callable[..., None]:
    """The command as Typer must see it. Its flags cost imports, so only the command in use gets them."""
    if "takes" not in vars(command):
        return command
    function, only = vars(command)["takes"]
    signature = inspect.signature(command)
    parameters = [own for own in signature.parameters.values() if own.kind is not own.VAR_KEYWORD]
    for setting in gnss.settings(getattr(gnss, function)) if is_needed else ():
        if setting.value is not None and (setting.key in only or not only):
            parameters.append(_parameter(setting))

    def flagged(**arguments: Any) -> None:
        command(**arguments)

    flagged.__doc__ = command.__doc__
    flagged.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(flagged)["__signature__"] = signature.replace(parameters=parameters)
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
    """Plain help, with the flags under their groups; and several files after one flag, as a shell's * gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        parameters = self.get_params(ctx)
        if any(own.param_type_name == "argument" and own.name != "study" for own in parameters):
            return super().parse_args(
                ctx, args
            )  # a word after a flag's value is one of the command's own
        repeatable = {
            own.opts[0]
            for own in parameters
            if str(own.metavar).endswith(("FILE...", "PATH...", "SOURCE..."))
        }
        spelled_out: list[str] = []
        for word in args:
            follows_file = len(spelled_out) > 1 and spelled_out[-2] in repeatable
            if follows_file and not word.startswith("-") and not _is_study(word):
                spelled_out.append(spelled_out[-2])
            spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            group = "arguments" if parameter.param_type_name == "argument" else "output"
            if line := parameter.get_help_record(ctx):
                panel = getattr(parameter, "rich_help_panel", None)
                groups.setdefault(panel if isinstance(panel, str) else group, []).append(line)
        for group in sorted(groups, key=lambda group: group == "output"):
            with formatter.section(group.capitalize()):
                formatter.write_dl(groups[group])
