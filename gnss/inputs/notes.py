"""The notes that a study keeps while it runs: the files that it read, what it assumed, and what it warned of.

They are stored in the result, so that a reader years later can see what the numbers rest on.
"""

import hashlib
import json
import os
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, ClassVar, Protocol

from pydantic import BaseModel

from gnss.errors import InputError, StudyWarning, blaming
from gnss.inputs.files import MAX_BYTES, read_bytes, to_text
from gnss.version import __version__
from outputs.files import check_target
from outputs.netcdf import FORMAT_VERSION, check_extension
from outputs.pdf import check_pdf

_END_BYTES = 1_000_000


class Stored(Protocol):
    """What a result keeps of the study that made it."""

    KIND: ClassVar[str]

    def to_toml(self) -> str: ...

    def in_brief(self, idle: Collection[str]) -> str: ...


class Rows(list[dict[str, Any]]):
    """A list of rows, with the `assumptions` and `warnings` that the command prints beside them."""

    def __init__(self, rows: Iterable[dict[str, Any]] = (), notes: "Notes | None" = None) -> None:
        super().__init__(rows)
        self.assumptions: list[str] = list(notes.assumptions) if notes else []
        self.warnings: list[str] = list(notes.warnings) if notes else []


@dataclass
class Notes:
    inputs: dict[Path, str] = field(default_factory=dict)  # the SHA-256 of each file as stored
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # the warnings that no verdict survives
    doubts_of_a_pass: list[str] = field(default_factory=list)  # those that only a failure survives
    study_file: Path | None = None
    # In a rerun: the stored hashes, by file name.
    expected: dict[str, set[str]] = field(default_factory=dict)
    earlier_assumptions: str = ""  # in a rerun: those of the stored result
    is_plain_rerun: bool = False  # with no setting overridden
    weighty: int = 0  # how many assumptions lead the list
    idle_keys: set[str] = field(default_factory=set)
    is_quiet: bool = False  # warnings are kept, but not issued
    subject: str = ""  # in a comparison: the almanac being worked on

    def read(self, path: str | Path, encoding: str | None = None) -> str:
        """A text file, as an input of the result."""
        return self.decode(Path(path).name, self.read_bytes(path), encoding)

    def read_bytes(self, path: str | Path) -> bytes:
        """Any file as it is stored, as an input of the result."""
        content = read_bytes(Path(path))
        self.note_input(Path(path), hashlib.sha256(content).hexdigest())
        return content

    def note_large_input(self, path: Path) -> None:
        """A file that is read only in part. Beyond the size limit, only its length and its ends are hashed."""
        with path.open("rb") as file:
            if (size := path.stat().st_size) <= MAX_BYTES:
                digest = hashlib.file_digest(file, "sha256")
            else:
                digest = hashlib.sha256(str(size).encode() + file.read(_END_BYTES))
                file.seek(-_END_BYTES, os.SEEK_END)
                digest.update(file.read())
                self.assume(
                    f"{path.name} is large, so its SHA-256 is of its length and its first and last megabyte."
                )
        self.note_input(path, digest.hexdigest())

    def decode(self, name: str, content: bytes, encoding: str | None = None) -> str:
        text, guess = to_text(content, encoding)
        if guess:
            self.warn(f"{name} was read as {guess}; if its names look wrong, save it as UTF-8")
        return text

    def note_input(self, path: Path, sha256: str) -> None:
        if sha256 not in self.expected.get(path.name, {sha256}):
            raise InputError(
                "it has changed since the result was made; restore it, or name it again to use it as is"
            )
        if self.is_plain_rerun and path.name not in self.expected:
            self.warn(
                f"{path.name} was not an input of the stored result, so this rerun may differ from it"
            )
        self.inputs[path.absolute()] = sha256

    def assume(self, text: str, is_weighty: bool = False) -> None:
        """Those that can most change the answer come first."""
        if text not in self.assumptions:
            self.assumptions.insert(self.weighty if is_weighty else len(self.assumptions), text)
            self.weighty += is_weighty

    def warn(self, text: str) -> None:
        text = text if text.startswith(self.subject) else f"{self.subject}: {text}"
        if text not in self.warnings:
            self.warnings.append(text)
            if not self.is_quiet:
                warnings.warn(text, StudyWarning, stacklevel=2)

    def doubt(self, text: str, only_flatters: bool = False) -> None:
        """Warn of something that puts the answer itself in doubt, so that the verdict becomes "cannot tell".

        If it can only have made the result look better than it is, a failure still stands.
        """
        self.warn(text)
        doubts = self.doubts_of_a_pass if only_flatters else self.doubts
        if text not in doubts:
            doubts.append(text)

    def idle(self, settings: BaseModel, keys: Iterable[str], reason: str, table: str = "") -> None:
        """Warn of each of these keys that is not at its default. `table` is the prefix of a nested one."""
        for key in keys:
            if getattr(settings, key) != type(settings).model_fields[key].get_default(
                call_default_factory=True
            ):
                self.idle_keys.add(table + key)
                self.warn(f"{table}{key} has no effect, as {reason}")

    def check_outputs(self, output: str | Path | None, report: str | Path | None = None) -> None:
        """Find what would stop the writing now, before anything is computed."""
        taken = [*self.inputs, *filter(None, [self.study_file])]
        if output is not None:
            with blaming(field="output"):
                check_target(Path(output), taken)
                check_extension(Path(output))
        if report is not None:
            with blaming(field="report"):
                check_target(Path(report), taken)
                if Path(report).suffix.lower() == ".pdf":
                    check_pdf()
            if Path(report).suffix.lower() not in (".html", ".htm", ".pdf"):
                raise InputError(f"{report}: a report's name must end in .html or .pdf", "report")

    def attributes(self, title: str, study: Stored) -> dict[str, Any]:
        """Those that every result has."""
        inputs = [{"name": path.name, "sha256": sha256} for path, sha256 in self.inputs.items()]
        doubts = {"doubts": self.doubts, "doubts_of_a_pass": self.doubts_of_a_pass}
        return {
            "Conventions": "CF-1.8",
            "title": title,
            "source": f"gnss-reliability {__version__}",
            "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} computed by gnss-reliability",
            "format_version": FORMAT_VERSION,
            "product_version": __version__,
            "kind": study.KIND,
            "study": study.to_toml(),
            "settings": study.in_brief(self.idle_keys),
            "inputs": json.dumps(inputs, ensure_ascii=False),
            "assumptions": _as_lines(self.assumptions),
            "warnings": _as_lines(self.warnings),
            **{key: _as_lines(texts) for key, texts in doubts.items() if texts},
        }


def _as_lines(texts: list[str]) -> str:
    return "\n".join(" ".join(text.split()) for text in texts)
