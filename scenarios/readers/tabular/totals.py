"""Rows of totals. One under a table of buses would otherwise be a bus, and double the load."""

import re
from math import isclose

from scenarios.readers.draft import refuse
from scenarios.readers.limits import MAX_PROBLEMS
from scenarios.readers.tabular.cells import is_total
from scenarios.readers.tabular.columns import NUMERIC
from scenarios.readers.tabular.headings import Headings
from scenarios.readers.tabular.numbers import readings
from scenarios.readers.tabular.table import Table

_WORD = re.compile(
    r"(?<![^\W_])((sub|grand)?totals?|sum|summe|gesamt|totale|totaal)(?![^\W_])", re.I
)
_ROUNDING = 1e-3
_CAUSE = "this looks like a row of totals, which would count twice; delete it"


def total_rows(table: Table, headings: Headings) -> dict[int, str]:
    """The problem with each such row. Total is also a firm, so the word alone seldom decides."""
    names = {c.name: h.position for c, h in headings.items() if c.required and c.kind == "name"}
    numbers = [h.position for c, h in headings.items() if c.kind in NUMERIC]
    count, found = len(table.row_numbers), dict[int, str]()
    for row in range(count if names and count > 1 else 0):
        cells = [table.columns[position][row].strip() for position in names.values()]
        label = next(filter(None, cells), "")
        is_last = row == count - 1
        if label.startswith("'") or not (_WORD.search(label) if label else is_last):
            continue
        if len(found) > MAX_PROBLEMS:
            break
        # A subtotal sums the rows since the last one, and a total may stand above its rows.
        since = list(range(max(found, default=-1) + 1, row))
        others = [other for other in range(count) if other != row and other not in found]
        # A sum dragged across the whole row adds up the numbers of buses and areas too.
        ids = list(names.values())[1:]
        if all(cells) and not all(_sums(table, n, row, others) for n in ids):
            continue
        if (
            (label and not all(cells))
            or (is_last and "id" in names and is_total(label))
            or any(_sums(table, n, row, rows) for n in numbers for rows in (since, others))
        ):
            at = list(names.values())[cells.index(label)]
            remedy = f". If {label} is really a name, write it as '{label}" * is_total(label)
            found[row] = f"{table.place(row, at)}: {_CAUSE}{remedy}"
    return found


def refuse_totals_in_series(table: Table) -> None:
    first = table.columns[0]
    refuse([f"{table.place(n, 0)}: {_CAUSE}" for n, cell in enumerate(first) if _WORD.search(cell)])


def _sums(table: Table, column: int, row: int, rows: list[int]) -> bool:
    cells = table.columns[column]
    return len(rows) > 1 and any(
        total
        and isclose(total, sum(readings(cells[n]).get(mark, 0) for n in rows), rel_tol=_ROUNDING)
        for mark, total in readings(cells[row]).items()
    )
