"""A sheet's header and the columns under it."""

from collections.abc import Sequence, Set
from dataclasses import dataclass

from market.errors import InputError
from scenarios.readers.draft import Findings
from scenarios.readers.limits import MAX_CELLS
from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.sheets import HEADER_SEARCH_ROWS, NumberedRow, Sheet, header_score


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header_row: int
    header: list[str]
    row_numbers: list[int]
    columns: list[Sequence[str]]

    def positions(self, heading: str) -> list[int]:
        return [n for n, found in enumerate(self.header) if key(found) == key(heading)]

    def place(self, row: int | None, column: int | None = None) -> str:
        """`row` counts the rows under the header from 0; None is the header."""
        number = self.header_row if row is None else self.row_numbers[row]
        where = f"{self.sheet.source}, row {number}"
        if column is None:
            return where
        return f"{where}, column {self.header[column].strip() or column + 1}"


def find_table(
    sheet: Sheet, headings: Set[str], findings: Findings, preferred: Set[str] = frozenset()
) -> Table:
    """The header is the first row that holds most of `headings`; above it is a title.

    Those that are `preferred` count twice.
    """
    if not sheet.rows:
        raise InputError(f"{sheet.source}: it is empty; it needs at least a header row")
    scores = [
        header_score(cells, headings) + header_score(cells, preferred)
        for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]
    ]
    # A title may be one of the headings, so among equals a row of several cells wins.
    at = max(range(len(scores)), key=lambda n: (scores[n], _filled_width(sheet.rows[n][1]) > 1))
    header_row, written = sheet.rows[at]
    header = written[: _filled_width(written)]
    # Files that were joined end to end repeat their header.
    body = [row for row in sheet.rows[at + 1 :] if row[1] != written or len(header) == 1]
    if len(body) * len(header) > MAX_CELLS:
        raise InputError(f"{sheet.source}: more cells than the limit of {MAX_CELLS:,}")
    rows = [_fitted(sheet, row, len(header), findings) for row in body]
    findings.notes += sheet.notes
    columns: list[Sequence[str]] = list(zip(*rows, strict=True)) if rows else [()] * len(header)
    return Table(sheet, header_row, header, [number for number, _ in body], columns)


def _filled_width(cells: list[str]) -> int:
    return max(n for n, cell in enumerate(cells, start=1) if cell.strip())


def _fitted(sheet: Sheet, row: NumberedRow, width: int, findings: Findings) -> list[str]:
    number, cells = row
    if len(cells) == width:
        return cells
    # In a workbook a remark beside the table cannot have pushed the other cells along.
    if sheet.separator and (filled := _filled_width(cells)) > width:
        findings.problems.append(
            f"{sheet.source}, row {number}: {filled} cells, but the header has {width}. A value "
            f"with {sheet.separator!r} in it needs quotes, and every column needs a heading"
        )
    elif not sheet.separator and _filled_width(cells) > width:
        note = f"In {sheet.name}, cells to the right of the last heading are not used."
        findings.notes += [note] * (note not in findings.notes)
    return cells[:width] + [""] * (width - len(cells))
