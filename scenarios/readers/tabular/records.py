"""A table's rows as typed values, by a list of the columns that it may have."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.readers.draft import Findings, Place, require_within_limit, some
from scenarios.readers.tabular import cells
from scenarios.readers.tabular.cells import BrokenCell
from scenarios.readers.tabular.columns import NUMERIC, Column, Kind, headings_of, names_of
from scenarios.readers.tabular.headings import Heading, Headings, match_headings
from scenarios.readers.tabular.numbers import Notation
from scenarios.readers.tabular.sheets import Sheet
from scenarios.readers.tabular.table import Table, find_table
from scenarios.readers.tabular.totals import total_rows

__all__ = ["Column", "Kind", "Row", "headings_of", "read_records", "write_value"]

_NO_VALUE = ("na", "n/a", "nan", "null", "none")


@dataclass(frozen=True)
class Row:
    """Blank cells have no entry in `values`. A row that is not `sound` has been reported."""

    place: Place
    values: dict[str, Any]
    sound: bool


def read_records(
    sheet: Sheet, columns: Sequence[Column], findings: Findings, *, foreign: bool = False
) -> list[Row]:
    """Bad cells go to `findings`; a bad header raises. A `foreign` format has unused columns."""
    table = find_table(sheet, headings_of(columns), findings, preferred=names_of(columns))
    require_within_limit("rows", len(table.row_numbers), sheet.source)
    headings = match_headings(table, columns, findings, foreign)
    numeric = [table.columns[h.position] for c, h in headings.items() if c.kind in NUMERIC]
    notation = Notation.of(numeric, sheet.separator)
    findings.notes += notation.notes(sheet.name, numeric)
    if not foreign:
        findings.notes += _no_value_notes(table, headings)
    totals = total_rows(table, headings)
    findings.problems += totals.values()
    numbered = [column.name for column in columns if column.numbered and column not in headings]
    aliases = {c.name: table.header[h.position].strip() for c, h in headings.items() if h.is_alias}
    rows = []
    for n in (n for n in range(len(table.row_numbers)) if n not in totals):
        values, problems = _values(table, n, headings, notation)
        values |= dict.fromkeys(numbered, str(n + 1))
        findings.problems += problems
        rows.append(Row(Place(table.place(n), aliases, "column "), values, sound=not problems))
    return rows


def _says_no_value(cell: str, column: Column) -> bool:
    """R and pandas write NA for a blank. In a column of names it is a name."""
    return column.kind in (*NUMERIC, "flag") and cell.strip().casefold() in _NO_VALUE


def _no_value_notes(table: Table, headings: Headings) -> list[str]:
    names = [
        column.name
        for column, heading in headings.items()
        if any(_says_no_value(cell, column) for cell in table.columns[heading.position])
    ]
    note = f"In {table.sheet.name}, NA is read as a blank, and so as the default of: {some(names)}."
    return [note] if names else []


def _values(
    table: Table, row: int, headings: Headings, notation: Notation
) -> tuple[dict[str, Any], list[str]]:
    values, problems = {}, []
    for column, heading in headings.items():
        try:
            value = _value(table.columns[heading.position][row], column, heading, notation)
        except ValueError as error:
            problems.append(f"{table.place(row, heading.position)}: {error}")
        else:
            if value is not None:
                values[column.name] = value
    return values, problems


def _value(cell: str, column: Column, heading: Heading, notation: Notation) -> object:
    if isinstance(cell, BrokenCell):
        raise ValueError(str(cell))
    if not cell.strip() or _says_no_value(cell, column):
        if column.required:
            raise ValueError("a value is needed")
        return None
    match column.kind:
        case "name":
            return cells.read_name(cell)
        case "names":
            return cells.read_names(cell)
        case "choice":
            return cells.narrow(cells.read_name(cell)).casefold()
        case "text" if isinstance(cell, cells.DayCell):
            return cell.partition("T")[0]
        case "text":
            return cells.narrow(cells.tidy(cell))
        case "flag":
            return cells.read_flag(cell)
    number = notation.read(cell, percent=column.kind == "share")
    if heading.zero_is_blank and not number:
        return None
    if heading.factor != 1 and "%" not in cell:
        number = number * heading.factor.numerator / heading.factor.denominator
    if column.kind != "whole":
        return number
    if not number.is_integer() or abs(number) > 1e15:
        raise ValueError(f"{cell.strip()!r} is not a whole number")
    return int(number)


def write_value(value: object) -> str:
    """The cell that `read_records` reads back as exactly this value."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case str():
            return cells.write_name(value)
        case tuple():
            return cells.write_names(value)
        case float():
            return repr(float(value)).removesuffix(".0")
    return str(value)
