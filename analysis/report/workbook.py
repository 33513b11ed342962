"""Tables as one Excel workbook, whose bytes depend on the tables alone."""

import re
from collections.abc import Iterable
from datetime import datetime
from io import BytesIO
from math import isinf
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from analysis.runs.files import replacing

LONGEST_SHEET_NAME = 31
MOST_ROWS, MOST_COLUMNS = 2**20, 2**14
_ZIP_EPOCH = datetime(1980, 1, 1)


def write_workbook(path: Path, tables: Iterable[tuple[str, pd.DataFrame]]) -> None:
    book = Workbook(write_only=True)
    book.properties.creator = "ftrsim"
    book.properties.created = book.properties.modified = _ZIP_EPOCH
    for name, table in tables:
        # Two characters are spared for the number that tells equal names apart.
        _fill(
            book.create_sheet(re.sub(r"[\\/*?:\[\]]", "_", name)[: LONGEST_SHEET_NAME - 2]), table
        )
    if not book.worksheets:
        book.create_sheet()
    # `Workbook.save` would stamp the workbook, and each part of it, with the time.
    ExcelWriter(book, ZipFile(stamped := BytesIO(), "w")).save()
    with replacing(path) as file, ZipFile(stamped) as parts, ZipFile(file, "w") as archive:
        for name in parts.namelist():
            archive.writestr(ZipInfo(name), parts.read(name), ZIP_DEFLATED)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    if len(table) >= MOST_ROWS or len(table.columns) > MOST_COLUMNS:
        table = pd.DataFrame({"note": ["Too large for a sheet: see the file of the same name."]})
    sheet.freeze_panes = "A2"
    for number, column in enumerate(table.columns, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(str(column)) + 3, 19)
    header = [_text(sheet, str(column)) for column in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.astype(object).where(table.notna(), None).to_numpy().tolist():
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float):
        return str(value) if isinf(value) else value
    return _text(sheet, str(value)) if isinstance(value, str | list | tuple) else value


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text, even if it reads `=1+1` or `#N/A`."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
    cell.data_type = "s"
    return cell
