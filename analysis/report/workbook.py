"""Tables as one Excel workbook, whose bytes depend on the tables alone."""

import re
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from math import isinf
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from analysis.runs.files import TIME_FORMAT, replacing

LONGEST_SHEET_NAME = 31
MOST_ROWS, MOST_COLUMNS = 2**20, 2**14
_FIRST_TIME = datetime(1900, 3, 1)
"""Excel has no dates before 1900, and takes that for a leap year."""
_ZIP_EPOCH = datetime(1980, 1, 1)
_NARROWEST, _WIDEST, _ROWS_MEASURED = 17, 100, 50


class Book:
    """Rows go to disk as they come, so a table need never be in memory whole."""

    def __init__(self) -> None:
        self._book = Workbook(write_only=True)
        self._book.properties.creator = "ftrsim"
        self._book.properties.created = self._book.properties.modified = _ZIP_EPOCH

    def add(
        self,
        name: str,
        blocks: Iterable[pd.DataFrame],
        *,
        money: Collection[str] = (),
        at_front: bool = False,
    ) -> list[str]:
        """Write a table that comes as blocks of rows. Returns the names of its sheets.

        What does not fit goes on in further sheets, each with the headings and the first column.
        The columns of `money` show cents, and keep every digit.
        """
        made: list[Any] = []
        try:
            for is_first, rows in _pages(blocks):
                spans = _column_spans(len(rows.columns))
                for span in spans * is_first:
                    place = len(made) if at_front else None
                    made.append(self._book.create_sheet(_title(name, len(made) + 1), place))
                    _start(made[-1], rows.iloc[:_ROWS_MEASURED, span])
                for sheet, span in zip(made[-len(spans) :], spans, strict=True):
                    _append(sheet, rows.iloc[:, span], money)
        finally:
            for sheet in made:
                sheet.close()
        return [sheet.title for sheet in made]

    def save(self, path: Path) -> None:
        if not self._book.worksheets:
            self._book.create_sheet()
        with TemporaryFile() as stamped:
            # `Workbook.save` would stamp the workbook, and each part of it, with the time.
            ExcelWriter(self._book, ZipFile(stamped, "w")).save()
            with replacing(path) as file, ZipFile(stamped) as parts, ZipFile(file, "w") as archive:
                for part in parts.infolist():
                    plain = ZipInfo(part.filename)
                    plain.compress_type, plain.file_size = ZIP_DEFLATED, part.file_size
                    with parts.open(part) as source, archive.open(plain, "w") as copy:
                        copyfileobj(source, copy)


def write_workbook(path: Path, tables: Iterable[tuple[str, pd.DataFrame]]) -> None:
    book = Book()
    for name, table in tables:
        if len(table) >= MOST_ROWS or len(table.columns) > MOST_COLUMNS:
            note = "Too large for a sheet: see the file of the same name."
            table = pd.DataFrame({"note": [note]})
        book.add(name, [table])
    book.save(path)


def _title(name: str, number: int) -> str:
    """Two characters are spared for the number by which openpyxl tells equal names apart."""
    ending = f" ({number})" * (number > 1)
    return re.sub(r"[\\/*?:\[\]]", "_", name)[: LONGEST_SHEET_NAME - 2 - len(ending)] + ending


def _pages(blocks: Iterable[pd.DataFrame]) -> Iterator[tuple[bool, pd.DataFrame]]:
    """The blocks, cut where a sheet is full, each with whether it is the first on its sheet."""
    room, is_begun = 0, False
    for block in blocks:
        while len(block) or not is_begun:
            is_first, room, is_begun = not room, room or MOST_ROWS - 1, True
            fitting, block = block.iloc[:room], block.iloc[room:]
            yield is_first, fitting
            room -= len(fitting)


def _column_spans(count: int) -> list[slice | list[int]]:
    if count <= MOST_COLUMNS:
        return [slice(None)]
    step = MOST_COLUMNS - 1
    return [[0, *range(first, min(first + step, count))] for first in range(1, count, step)]


def _start(sheet: Any, first_rows: pd.DataFrame) -> None:
    sheet.freeze_panes = "B2" if list(first_rows.columns[:1]) == ["time"] else "A2"
    header = [_text(sheet, str(column)) for column in first_rows.columns]
    columns = zip(header, first_rows.dtypes, first_rows.to_numpy().T, strict=True)
    for number, (cell, kind, values) in enumerate(columns, start=1):
        cell.font = Font(bold=True)
        if kind.kind in "iufM":
            cell.alignment = Alignment(horizontal="right")
        longest = max(len(text) for text in (cell.value, *values) if isinstance(text, str))
        width = min(max(longest + 3, _NARROWEST), _WIDEST)
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.append(header)


def _append(sheet: Any, rows: pd.DataFrame, money: Collection[str]) -> None:
    in_cents = [place for place, column in enumerate(rows.columns) if column in money]
    values = rows.to_numpy(dtype=object, copy=True)
    values[pd.isna(values)] = None
    for row in values.tolist():
        cells = [_cell(sheet, value) for value in row]
        for place in in_cents:
            if isinstance(cells[place], float):
                cells[place] = _formatted(sheet, cells[place], "#,##0.00")
        sheet.append(cells)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float):
        return str(value) if isinf(value) else value + 0.0
    if isinstance(value, datetime):
        is_held = value >= _FIRST_TIME
        return _formatted(sheet, value, "yyyy-mm-dd hh:mm") if is_held else f"{value:{TIME_FORMAT}}"
    return _text(sheet, str(value)) if isinstance(value, str | list | tuple) else value


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text, even if it reads `=1+1` or `#N/A`, and when it is edited."""
    cell = _formatted(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text), "@")
    cell.data_type = "s"
    return cell


def _formatted(sheet: Any, value: Any, number_format: str) -> Any:
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = number_format
    return cell
