"""Delimited text as spreadsheets save it: any delimiter, decimal commas, titles, blank rows."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from sites.errors import SiteError

_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 30  # rows
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|mean|average|合計|総計|平均):?", re.IGNORECASE
)
_BETWEEN_WORDS = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=[A-Z][a-z]{2})|(?<=[a-z])(?=[A-Z][a-z])"
)

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[Row]
    delimiter: str
    above: tuple[str, ...] = ()  # the row just above the header, where some loggers put the units
    ends_short: bool = False  # the last row has fewer cells than the one before it

    def has_swallowed_rows(self, cells: list[str]) -> bool:
        """Whether a quotation mark that was left open has taken the following rows into one of these cells."""
        return any(
            "\n" in cell and cell.count(self.delimiter) >= len(self.header) - 1 > 0
            for cell in cells
        )

    def decimal_mark(self, columns: list[int]) -> str | None:
        """The mark that the cells of these columns prove; None if they prove none, or both."""
        cells = (tidy(row[column]) for _, row in self.rows for column in columns)
        marks = {
            found[1]
            for cell in cells
            if not _THOUSANDS.fullmatch(cell)
            if (found := re.search(r"([.,])\d+\D*$", cell))
        }
        if len(marks) == 1:
            return marks.pop()
        return "." if self.delimiter == "," and not marks else None


def tidy(text: str) -> str:
    """Plain digits and signs for their full-width and typographic forms."""
    text = text.strip()
    return (
        text
        if text.isascii()
        else unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    )


def words(heading: str) -> list[str]:
    """The words of a heading, in lower case: "Height (ft)" and "heightFt" give height, ft."""
    return re.findall(r"[^\W_]+", _BETWEEN_WORDS.sub(" ", tidy(heading)).lower())


def squashed(heading: str) -> str:
    """A heading without case, accents, spaces, signs or remarks in brackets: "Nível ent. (FL)" gives nivelent."""
    plain = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)|\[.*?\]", "", heading)).lower()
    return re.sub(r"[\W_]", "", plain)


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """With no known mark, either is accepted unless it could separate thousands."""
    plain = re.sub(r"(?<=\d)[ '](?=\d{3}\b)", "", tidy(text))
    if decimal_mark is None and _THOUSANDS.fullmatch(plain):
        small = plain.replace(",", ".")
        large = re.sub("[.,]", "", plain)
        raise SiteError(f"{text.strip()!r} could be {small} or {large}; write {small}0 or {large}")
    if decimal_mark is None and "." in plain and "," in plain:
        decimal_mark = max(".,", key=plain.rfind)
    if decimal_mark:
        group = "," if decimal_mark == "." else "."
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{decimal_mark}]\d*)?", plain):
            plain = plain.replace(group, "")
    if not _PLAIN.fullmatch(plain := plain.replace(",", ".")):
        raise SiteError(f"{text.strip()[:40]!r} is not a number")
    return float(plain)


def number_groups(text: str, size: int, form: str) -> list[list[float]]:
    """Numbers in groups. Within a group that colons join, a comma is a decimal mark; elsewhere it separates."""
    chunks = list(
        filter(
            None, (chunk.strip(",") for chunk in re.split(r"[\s;]+", re.sub(r"\s*:\s*", ":", text)))
        )
    )
    if ":" in text:
        joined = (
            run
            for chunk in chunks
            for run in ([chunk] if chunk.count(":") == size - 1 else chunk.split(","))
        )
        runs = [run.split(":") for run in joined]
        is_clear = all(len(run) == size for run in runs)
    else:
        runs = (
            [chunk.split(",") for chunk in chunks]
            if any("," in chunk for chunk in chunks)
            else [chunks]
        )
        # 0 2,5 40 3,5 could be two pairs or three.
        is_clear = all(len(run) % size == 0 for run in runs)
    if not (chunks and is_clear):
        raise SiteError(form)
    numbers = [parse_number(field.replace(",", "."), ".") for run in runs for field in run]
    return [numbers[at : at + size] for at in range(0, len(numbers), size)]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))  # without a copy of a large text
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise SiteError(
            f"line {reader.line_num}: {error}; is a quotation mark left open?"
        ) from None


class NoHeaderError(SiteError):
    """The text is not the table that was wanted."""


def stream_table(
    text: str, is_header: Callable[[list[str]], bool], wanted: str
) -> tuple[Table, Iterator[Row]]:
    """Find the header, under any title, with whichever delimiter gives one.

    The table comes without its rows, which follow one at a time and as they are written.
    """
    if not text.strip():
        raise NoHeaderError("the file is empty")
    found = []
    for delimiter in _DELIMITERS:
        start = list(islice(_rows(text[:100_000], delimiter), _HEADER_WITHIN))
        for at, (_, cells) in enumerate(start):
            below = start[at + 1][1] if at + 1 < len(start) else []
            if is_header(cells) and not is_header(below):
                found.append(
                    (delimiter != " ", len(cells), -_DELIMITERS.index(delimiter), at, delimiter)
                )
                if any(_PLAIN.fullmatch(tidy(cell).replace(",", ".")) for cell in below):
                    break  # the data has begun, so a later row that looks like a header must not hide it
    if not found:
        raise NoHeaderError(f"no header row names {wanted}")
    *_, at, delimiter = max(found)
    rows = _rows(text, delimiter)
    *titles, (_, header) = islice(rows, at + 1)
    body = (
        row
        for row in rows
        if row[1] != header and not (row[1][0].startswith("#") and not any(row[1][1:]))
    )
    return Table(header, [], delimiter, tuple(titles[-1][1]) if titles else ()), body


def read_table(
    text: str, is_header: Callable[[list[str]], bool], wanted: str, most_rows: int
) -> Table:
    """The whole table, with every row as long as the header. A row that does not fit is an error."""
    table, rows = stream_table(text, is_header, wanted)
    header = table.header
    body = list(islice(rows, most_rows + 1))
    if len(body) > most_rows:
        raise SiteError(f"there are more than {most_rows} rows, the limit; split the file")
    ends_short = len(body) > 1 and len(body[-1][1]) < len(body[-2][1])
    for line, cells in body:
        if any(cells[len(header) :]) or table.has_swallowed_rows(cells):
            raise SiteError(
                f"line {line}: its cells do not fit the {len(header)} headings; "
                "look for an open quotation mark, or a comma inside an unquoted cell"
            )
        if _SUMMARY.fullmatch(cells[0]):
            raise SiteError(
                f"line {line}: {cells[0]!r} looks like a summary of the other rows; delete that row"
            )
        cells += [""] * (len(header) - len(cells))
    if not body:
        raise SiteError("there are no rows under the header")
    return replace(table, rows=body, ends_short=ends_short)
