"""A file as a setting names it, with the @YEAR or :function that may follow."""

import os
import re
from pathlib import Path
from typing import NamedTuple


class FileSpec(NamedTuple):
    file: str
    suffix: str = ""

    @classmethod
    def parse(cls, text: str) -> "FileSpec":
        """A file that exists keeps its whole name."""
        found = re.fullmatch(r"(.+)(@\d{4}|:\w+)", text, re.DOTALL)
        if found and not os.path.exists(text):
            return cls(found[1], found[2])
        return cls(text)

    @property
    def path(self) -> Path:
        return Path(self.file)

    @property
    def year(self) -> int | None:
        return int(self.suffix[1:]) if self.suffix.startswith("@") else None

    def __str__(self) -> str:
        return self.file + self.suffix
