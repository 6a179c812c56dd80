"""The one error and the one warning that users of the API meet."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from almanacs.errors import AlmanacError
from outputs.errors import OutputError
from reliability.errors import ModelError
from sites.errors import SiteError


class InputError(ValueError):
    """A file or setting cannot be used. The message names the cause.

    `field` is the key of the setting at fault, such as "mask" or "gbas.receivers", or None if no single one is.
    """

    def __init__(self, message: str = "", field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class StudyWarning(UserWarning):
    """Something to know before trusting a result. Results keep these in their `warnings` attribute."""


@contextmanager
def blaming(subject: object = "", field: str | None = None) -> Iterator[None]:
    """Turn any package's complaint into an InputError that starts with the file or setting at fault."""
    try:
        yield
    except (AlmanacError, SiteError, ModelError, OutputError, InputError) as error:
        message = f"{subject}: {error}" if subject else str(error)
        raise InputError(message, getattr(error, "field", None) or field) from error.__cause__


def unknown(kind: str, name: str, known: Iterable[str], field: str | None = None) -> InputError:
    """The error for a name that is none of those known, with the nearest."""
    known = list(known)
    near = get_close_matches(name.lower(), known, 1) or get_close_matches(name, known, 1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}"
    return InputError(f"unknown {kind} {name!r}; {hint}", field)
