"""Each setting's meaning and default are written once, on its study. This turns them into help."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, Field

from gnss.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
_HELP_WIDTH = 100


class Setting(NamedTuple):
    """One key of a study, which is also its keyword and, with dashes, its flag."""

    key: str  # dotted for one inside a table, such as gbas.ground
    group: str
    meaning: str
    default: str  # in words; empty for none
    value: str | None  # how its flag's value is written: empty for a switch, None without a flag
    kind: str = "Any"  # the keyword's type, named as in gnss.keywords
    choices: tuple[tuple[str, str], ...] = ()  # names that it takes, each with a title

    @property
    def takes_files(self) -> bool:
        """Whether it takes several files or folders."""
        return self.value in ("FILE...", "PATH...", "SOURCE...")

    @property
    def help(self) -> str:
        return f"{self.meaning} Default: {self.default}." if self.default else self.meaning


RUNNING = {  # the arguments beside a study, on which no result depends
    setting.key: setting
    for setting in (
        Setting("output", "output", "Write the result as netCDF.", "", "FILE.nc"),
        Setting("report", "output", "Write a self-contained report, as .html or .pdf.", "", "FILE"),
        Setting("workers", "output", "Workers to use.", "all cores, but one for Monte Carlo", "N"),
        Setting("scheduler", "output", "Run on the Dask cluster at this address.", "", "ADDRESS"),
        Setting(
            "progress",
            "output",
            "A function, called with the work done and the work in all.",
            "",
            None,
        ),
    )
}


def setting(
    default: Any,
    group: str,
    value: str | None,
    meaning: str,
    usual: str = "",
    choices: Mapping[str, str] | None = None,
) -> Any:
    """A study's field. A flag whose `value` ends in "..." can be repeated; `usual` tells what None stands for."""
    about: dict[str, Any] = {
        "description": meaning,
        "json_schema_extra": {
            "group": group,
            "value": value,
            "usual": usual,
            "choices": dict(choices or {}),
        },
    }
    return (
        Field(default_factory=default, **about)
        if isinstance(default, type)
        else Field(default, **about)
    )


def describe(study: type[BaseModel], prefix: str = "") -> list[Setting]:
    """Its settings, with those of its tables."""
    entries = []
    for key, field in study.model_fields.items():
        about: Any = field.json_schema_extra
        default = about["usual"] or _in_words(field.default)
        kind = _kind(field.annotation, about["value"])
        entries.append(
            Setting(
                prefix + key,
                about["group"],
                field.description or "",
                default,
                about["value"],
                kind,
                tuple(about["choices"].items()),
            )
        )
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            entries += describe(field.annotation, f"{prefix}{key}.")
    return entries


def _in_words(default: Any) -> str:
    if isinstance(default, tuple):
        return ",".join(map(_in_words, default))
    if isinstance(default, bool) or not isinstance(default, int | float | str):
        return ""
    return default if isinstance(default, str) else f"{default:g}".replace("e-0", "e-")


def _leaves(annotation: Any) -> set[Any]:
    if get_origin(annotation) is Literal:
        return {str}
    return {get_origin(annotation) or annotation}.union(*map(_leaves, get_args(annotation)))


def _kind(annotation: Any, value: str | None) -> str:
    leaves = {leaf for leaf in _leaves(annotation) if isinstance(leaf, type)}
    if value == "" or annotation is bool:
        return "bool"
    if (
        dict in leaves
        or any(issubclass(leaf, BaseModel) for leaf in leaves)
        or str(value).startswith("HORIZON")
    ):
        return "Any"
    if str(value).startswith(("TIME", "LENGTH")):
        return "Moment" if value == "TIME" else "Duration"
    if leaves & {float, int}:
        return "Numbers" if tuple in leaves else "Number"
    if str in leaves:
        return "Texts" if tuple in leaves else "Text"
    return "Any"


def by_group(entries: Iterable[Setting]) -> dict[str, list[Setting]]:
    """In the order in which the groups first appear, but with the output last."""
    groups: dict[str, list[Setting]] = {}
    for entry in entries:
        groups.setdefault(entry.group, []).append(entry)
    return dict(sorted(groups.items(), key=lambda item: item[0] == "output"))


def help_text(entries: Iterable[Setting]) -> str:
    """As `help()` shows them."""
    lines = []
    for group, members in by_group(entries).items():
        lines += ["", f"{group.capitalize()}:"]
        for entry in members:
            lines += textwrap.wrap(
                f"{entry.key}: {entry.help}",
                _HELP_WIDTH,
                initial_indent="    ",
                subsequent_indent="        ",
            )
    return "\n".join(lines)


def keywords(entries: Iterable[Setting]) -> list[inspect.Parameter]:
    """None leaves a setting to the study, or to its default."""
    keys = (entry.key for entry in entries if "." not in entry.key)
    return [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None) for key in keys]


def documented(
    study: type[BaseModel], without: tuple[str, ...] = (), output: Setting = RUNNING["output"]
) -> Callable[[Function], Function]:
    """Show a study's settings in a function's signature and help, and keep them for `gnss.settings`."""

    def decorate(function: Function) -> Function:
        parameters = inspect.signature(function).parameters
        own = [
            parameter.replace(annotation=parameter.empty)
            for parameter in parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        entries = [entry for entry in describe(study) if entry.key not in without]
        extra = keywords(entry for entry in entries if entry.key not in parameters)
        entries += [
            entry for key, entry in (RUNNING | {"output": output}).items() if key in parameters
        ]
        target: Any = function
        target.__signature__ = inspect.Signature(own + extra)
        target.__doc__ = f"{inspect.getdoc(function)}\n{help_text(entries)}"
        target.settings = [entry for members in by_group(entries).values() for entry in members]
        return function

    return decorate


def settings(function: Callable[..., Any]) -> list[Setting]:
    """The settings of a function such as `gnss.run`, each with its key, group, meaning and default."""
    if not hasattr(function, "settings"):
        raise InputError(
            f"{getattr(function, '__name__', function)!r} has no settings; give a function like gnss.run"
        )
    return list(function.settings)
