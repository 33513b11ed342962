"""A CSV file or a worksheet as rows of cells, before anything is known about its columns."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from market.errors import InputError
from scenarios.readers.limits import MAX_CELLS
from scenarios.readers.tabular.cells import key
from scenarios.readers.text import read_text

NumberedRow = tuple[int, list[str]]

HEADER_SEARCH_ROWS = 100
_SEPARATORS = (",", ";", "\t", "|")
_SNIFFED_CHARACTERS = 1_000_000
# Text never holds this, so its absence from the last row shows that a quote swallowed the rest.
_END = "\0"


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its number in the file."""

    source: str
    name: str
    rows: list[NumberedRow]
    separator: str | None = None
    notes: tuple[str, ...] = ()


def header_score(cells: Sequence[str], headings: Set[str]) -> int:
    """How many of the expected headings a row holds."""
    return len({key(cell) for cell in cells} & headings)


def read_csv(path: Path, headings: Set[str]) -> Sheet:
    """`headings` are the keys of the columns that may be expected; they show the separator."""
    text = read_text(path)
    head = text.content[:_SNIFFED_CHARACTERS]
    separator = max(_SEPARATORS, key=lambda each: _fit(head, each, headings))
    if text.content.count(separator) + text.content.count("\n") > MAX_CELLS:
        raise InputError(f"{path}: more cells than the limit of {MAX_CELLS:,}")
    rows: list[NumberedRow] = []
    try:
        rows.extend(_rows(f"{text.content}\n{_END}", separator))
    except csv.Error:
        after = rows[-1][0] if rows else 0
        raise InputError(f"{path}, row {after + 1}: a cell is too long; is a quote open?") from None
    number, last = rows.pop()
    if last != [_END]:
        raise InputError(f'{path}, row {number}: a quote (") is opened and never closed')
    # A table that was copied from a Markdown page ends with its fence.
    if len(rows) > 1 and rows[-1][1] == ["```"] and rows[0][1][0].startswith("```"):
        rows.pop()
    notes = [_code_page_note(path, text.content)] if text.assumed_code_page else []
    return Sheet(str(path), path.name, rows, separator, tuple(notes))


def _rows(text: str, separator: str) -> Iterator[NumberedRow]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    number = 1
    for cells in reader:
        if any(map(str.strip, cells)):
            yield number, cells
        number = reader.line_num + 1


def _fit(head: str, separator: str, headings: Set[str]) -> tuple[int, int]:
    best = (0, 0)
    try:
        for number, (_, cells) in enumerate(islice(_rows(head, separator), HEADER_SEARCH_ROWS)):
            score = header_score(cells, headings)
            best = max(best, (score, len(cells) if score or number == 0 else 0))
    except csv.Error:
        # With the wrong separator a quote can run on; with the right one, reading reports it.
        pass
    return best


def _code_page_note(path: Path, content: str) -> str:
    word = re.search(r"[A-Za-z]{0,20}[^\x00-\x7f]\w{0,20}", content)
    return (
        f"{path.name} is not UTF-8 and was read as Windows-1252. If letters look wrong, as in "
        f"{word and word.group()!r}, save it as UTF-8."
    )


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    buffer = io.StringIO(newline="")
    writer = csv.writer(buffer)
    writer.writerow(header)
    writer.writerows(rows)
    text = buffer.getvalue()
    # Excel takes a file for UTF-8 only if it begins with a byte-order mark.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
