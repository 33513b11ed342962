"""A table's rows as typed values, by a list of the columns that it may have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Literal, get_args, get_origin

from scenarios.readers.draft import Findings, Place, refuse, require_within_limit, some
from scenarios.readers.tabular import cells
from scenarios.readers.tabular.cells import BrokenCell, key
from scenarios.readers.tabular.numbers import Notation
from scenarios.readers.tabular.sheets import Sheet
from scenarios.readers.tabular.table import Table, find_table

Kind = Literal["name", "names", "choice", "flag", "number", "share", "whole"]

_NUMERIC = ("number", "share", "whole")
_NO_VALUE = ("na", "n/a", "nan", "null", "none")
_MISSPELLING_LIKENESS = 0.8


@dataclass(frozen=True)
class Column:
    """A `share` may also be written as a percentage. A `choice` is read in lower case."""

    name: str
    kind: Kind
    required: bool = False


@dataclass(frozen=True)
class Row:
    """Blank cells have no entry in `values`. A row that is not `sound` has been reported."""

    place: Place
    values: dict[str, Any]
    sound: bool


def kind_of(annotation: object) -> Kind | None:
    """The kind of column that holds a record's field, or None if one cell cannot hold it."""
    simple: dict[object, Kind] = {str: "name", bool: "flag", float: "number", int: "whole"}
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return "choice"
    if origin is tuple:
        return "names" if kind_of(arguments[0]) == "name" else None
    return kind_of(arguments[0]) if arguments else simple.get(annotation)


def headings_of(columns: Sequence[Column]) -> set[str]:
    return {key(column.name) for column in columns}


def read_records(
    sheet: Sheet, columns: Sequence[Column], findings: Findings, *, foreign: bool = False
) -> list[Row]:
    """Bad cells go to `findings`; a bad header raises. A `foreign` format has unused columns."""
    table = find_table(sheet, headings_of(columns), findings)
    require_within_limit("rows", len(table.row_numbers), sheet.source)
    positions = {c: found[0] for c in columns if (found := table.positions(c.name))}
    unused = [h.strip() for n, h in enumerate(table.header) if n not in positions.values()]
    unused = [] if foreign else [heading for heading in unused if heading]
    refuse(_header_problems(table, columns, positions, unused))
    if unused:
        findings.notes.append(f"In {sheet.name}, these columns are not used: {some(unused)}.")
    numeric = [table.columns[n] for column, n in positions.items() if column.kind in _NUMERIC]
    notation = Notation.of(numeric, sheet.separator)
    findings.notes += notation.notes(sheet.name, numeric)
    if not foreign:
        findings.notes += _no_value_notes(table, positions)
        findings.problems += _total_row(table)
    return [_row(table, n, positions, notation, findings) for n in range(len(table.row_numbers))]


def _header_problems(
    table: Table, columns: Sequence[Column], positions: Mapping[Column, int], unused: list[str]
) -> list[str]:
    where = table.place(None)
    absent = {key(column.name): column for column in columns if column not in positions}
    problems = [
        f"{where}: there are two columns {column.name}"
        for column in positions
        if len(table.positions(column.name)) > 1
    ]
    # Passing over a misspelt `rating_mw` would quietly leave every line unlimited.
    for heading in unused:
        for near in get_close_matches(key(heading), absent, 1, _MISSPELLING_LIKENESS):
            problems.append(
                f"{where}, column {heading}: unknown column. Did you mean "
                f"{absent.pop(near).name}? If not, give it a name less like that"
            )
    if missing := [column.name for column in absent.values() if column.required]:
        found = some((heading.strip()[:40] for heading in table.header), most=8)
        problems.append(f"{where}: no column {', '.join(missing)}; the header has {found}")
    return problems


def _says_no_value(cell: str, column: Column) -> bool:
    """R and pandas write NA for a blank. In a column of names it is a name."""
    return column.kind in (*_NUMERIC, "flag") and cell.strip().casefold() in _NO_VALUE


def _no_value_notes(table: Table, positions: Mapping[Column, int]) -> list[str]:
    names = [
        column.name
        for column, position in positions.items()
        if any(_says_no_value(cell, column) for cell in table.columns[position])
    ]
    note = f"In {table.sheet.name}, NA is read as a blank, and so as the default of: {some(names)}."
    return [note] if names else []


def _total_row(table: Table) -> list[str]:
    """A sum under a table of buses would otherwise be one more bus, doubling the load."""
    last = len(table.row_numbers) - 1
    return [
        f"{table.place(last, column)}: this looks like a row of totals; delete it. If {cell} is "
        f"really an id, write it as '{cell}"
        for column in table.positions("id")
        if last > 0 and cells.is_total(cell := table.columns[column][last].strip())
    ]


def _row(
    table: Table, row: int, positions: Mapping[Column, int], notation: Notation, findings: Findings
) -> Row:
    values, problems = {}, []
    for column, position in positions.items():
        try:
            value = _value(table.columns[position][row], column, notation)
        except ValueError as error:
            problems.append(f"{table.place(row, position)}: {error}")
        else:
            if value is not None:
                values[column.name] = value
    findings.problems += problems
    return Row(Place(table.place(row), prefix="column "), values, sound=not problems)


def _value(cell: str, column: Column, notation: Notation) -> object:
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
        case "flag":
            return cells.read_flag(cell)
    number = notation.read(cell, percent=column.kind == "share")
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
