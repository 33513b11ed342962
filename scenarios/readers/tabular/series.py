"""A table of time series as hourly values."""

from collections.abc import Collection, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from market.errors import InputError
from scenarios.readers.draft import Findings, refuse, some
from scenarios.readers.limits import MAX_PROBLEMS
from scenarios.readers.tabular.cells import BrokenCell, DateCell, key, read_name
from scenarios.readers.tabular.day_axis import build_day_axis
from scenarios.readers.tabular.layouts import in_columns
from scenarios.readers.tabular.numbers import Notation
from scenarios.readers.tabular.sheets import HEADER_SEARCH_ROWS, Sheet, header_score, read_csv
from scenarios.readers.tabular.table import Table
from scenarios.readers.tabular.time_axis import Axis, build_axis
from scenarios.readers.tabular.time_columns import TimeColumns
from scenarios.readers.tabular.time_headings import read_heading
from scenarios.readers.tabular.workbook import read_workbook


@dataclass(frozen=True)
class Series:
    values: pd.DataFrame
    table: Table
    axis: Axis

    def place(self, hour: int | None, name: str | None) -> str:
        if hour is None:
            return self.table.sheet.source
        row = self.axis.order[hour * self.axis.rows_per_hour]
        if name in self.table.header:
            return self.table.place(row, self.table.header.index(name))
        return f"{self.table.place(row)}, column {name}" if name else self.table.place(row)


class _Headings(Set[str]):
    """The keys of some names. It also holds every heading of time, which are too many to list."""

    def __init__(self, keys: Iterable[str]) -> None:
        self._keys = set(keys) - {""}

    def __contains__(self, heading: object) -> bool:
        text = str(heading)
        return text in self._keys or (text[:1].isalpha() and bool(read_heading(text).tells))

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


def series_headings(names: Collection[str]) -> Set[str]:
    return _Headings(map(key, names))


def series_sheet(
    path: Path,
    titles: Sequence[str],
    names: Collection[str],
    findings: Findings,
    signs: Collection[str] = (),
) -> Sheet:
    """A CSV file, or a workbook's sheet with one of the `titles`, or its only one.

    Where some sheets have a cell that is one of the `signs`, the others do not count.
    """
    if path.suffix.lower() != ".xlsx":
        return read_csv(path, series_headings(names))
    sheets, what = [sheet for sheet in read_workbook(path) if sheet.rows], titles[0]
    named = [sheet for sheet in sheets if key(sheet.name) in (key(f"sheet {t}") for t in titles)]
    keys = set(map(key, signs))
    likely = [
        s for s in sheets if any(header_score(row, keys) for _, row in s.rows[:HEADER_SEARCH_ROWS])
    ]
    if len(chosen := named or likely or sheets) != 1:
        raise InputError(
            f"{path}: it has {len(sheets)} sheets. Name the one with the {what} `{what}`"
        )
    if others := [sheet.name for sheet in sheets if sheet is not chosen[0]]:
        findings.notes.append(f"Of {path.name}, {what} is not read from {some(others)}.")
    return chosen[0]


def read_series(
    table: Table,
    needed: Collection[str],
    findings: Findings,
    *,
    shares: Collection[str] = (),
    zone: ZoneInfo | None = None,
    may_be_daily: bool = False,
) -> Series:
    """Every column of numbers. One that is `needed` must be such; `shares` may be in percent."""
    if not table.row_numbers:
        raise InputError(f"{table.place(None)}: there are no rows under the header")
    table = in_columns(table, needed, findings)
    telling = TimeColumns(table, needed)
    days = telling.read_days() if may_be_daily else None
    times, wanted = days or telling.read(), set(map(key, needed))
    # Beside our own heading for the time, any name may be a profile's.
    is_own = [table.header[n] for n in times.columns] == ["time"]
    spare = {n for n in telling.all if key(table.header[n]) not in wanted and not is_own}
    positions = _named_columns(table, {*times.columns, *spare}, needed)
    numeric = [table.columns[position] for position in positions.values()]
    notation = Notation.of(numeric, table.sheet.separator)
    findings.notes += notation.notes(table.sheet.name, numeric)
    columns, problems = {}, []
    for name, position in positions.items():
        numbers, bad_cells = _numbers(table, position, notation, name in shares)
        if not bad_cells:
            columns[name] = numbers
        elif name in needed:
            problems += bad_cells
    try:
        if days:
            axis = build_day_axis(table, days, findings)
        else:
            axis = build_axis(table, times, zone, findings)
    except InputError as error:
        raise InputError(*error.problems, *problems[:MAX_PROBLEMS]) from None
    refuse(problems)
    if unused := [name for name in positions if name not in columns]:
        findings.notes.append(f"In {table.sheet.name}, these columns are not used: {some(unused)}.")
    hourly = {name: _hourly(numbers, axis) for name, numbers in columns.items()}
    return Series(pd.DataFrame(hourly, index=axis.hours), table, axis)


def _named_columns(
    table: Table, skipped: Collection[int], needed: Collection[str]
) -> dict[str, int]:
    """A heading that differs from a needed name only in case or spacing takes that name."""
    names = {
        position: read_name(heading)
        for position, heading in enumerate(table.header)
        if position not in skipped and heading.strip() and not isinstance(heading, DateCell)
    }
    unmatched = {key(name): name for name in sorted(set(needed) - set(names.values()))}
    positions: dict[str, int] = {}
    for position, written in names.items():
        name = written if written in needed else unmatched.get(key(written), written)
        if name in positions:
            raise InputError(f"{table.place(None)}: there are two columns {name}")
        positions[name] = position
    return positions


def _numbers(
    table: Table, column: int, notation: Notation, percent: bool
) -> tuple[NDArray[np.float64], list[str]]:
    cells = table.columns[column]
    if (plain := notation.read_plain(cells)) is not None:
        return plain, []
    numbers, problems = np.zeros(len(cells)), []
    for row, cell in enumerate(cells):
        try:
            if isinstance(cell, BrokenCell) or not cell.strip():
                raise ValueError(cell.strip() or "a value is needed; gaps are not filled")
            numbers[row] = notation.read(cell, percent)
        except ValueError as error:
            problems.append(f"{table.place(row, column)}: {error}")
            if len(problems) > MAX_PROBLEMS:
                break
    return numbers, problems


def _hourly(numbers: NDArray[np.float64], axis: Axis) -> NDArray[np.float64]:
    ordered = numbers[axis.order]
    if axis.rows_per_hour == 1:
        return ordered
    # Infinite values are reported with the case's other problems.
    with np.errstate(all="ignore"):
        return np.asarray(ordered.reshape(-1, axis.rows_per_hour).mean(axis=1))
