"""The worksheets of an xlsx workbook, as the same rows of cells that a CSV file gives."""

import io
import re
import warnings
from collections.abc import Iterator, Set
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from market.errors import InputError
from scenarios.readers.limits import MAX_CELLS, MAX_UNPACKED_WORKBOOK_BYTES
from scenarios.readers.tabular.cells import BrokenCell, DateCell, DayCell, NumberCell, key
from scenarios.readers.tabular.sheets import NumberedRow, Sheet
from scenarios.readers.text import read_bytes

_EXCEL_ROWS = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)[ >]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def read_workbook(path: Path, wanted: Set[str] | None = None) -> list[Sheet]:
    """The worksheets, in order. Those not `wanted` come without rows, or if empty not at all."""
    content = read_bytes(path)
    try:
        # openpyxl warns of styles and extensions, which do not bear on values.
        with warnings.catch_warnings(action="ignore"), ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_WORKBOOK_BYTES:
                limit_mb = MAX_UNPACKED_WORKBOOK_BYTES / 1e6
                raise InputError(f"{path}: unpacks to more than the limit of {limit_mb:g} MB")
            return list(_sheets(path, content, archive, wanted))
    except InputError:
        raise
    except Exception as error:
        # A damaged file can fail anywhere in zipfile, zlib, the XML parser or openpyxl.
        raise InputError(
            f"{path}: not a readable xlsx workbook ({error}). If it has a password or an older "
            "format, save it again as plain xlsx"
        ) from None


def _open(content: bytes, values: bool) -> Any:
    # Imported here because it is slow to import, and most inputs are not workbooks.
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)


def _sheets(
    path: Path, content: bytes, archive: ZipFile, wanted: Set[str] | None
) -> Iterator[Sheet]:
    for worksheet in _open(content, values=True).worksheets:
        source, rows = f"{path}, sheet {worksheet.title}", []
        # In its quick, read-only mode openpyxl tells neither of formulas nor of merged cells.
        xml = archive.read(worksheet._worksheet_path)
        if wanted is None or key(worksheet.title) in wanted:
            formulas = set()
            if _FORMULA.search(xml):
                formulas = _formula_cells(source, _open(content, values=False)[worksheet.title])
            rows = list(_rows(source, worksheet, formulas))
            _fill_merged_cells(rows, xml)
        elif not _VALUE.search(xml):
            continue
        yield Sheet(source, f"sheet {worksheet.title}", rows)


def _cells_by_row(source: str, worksheet: Any) -> Iterator[tuple[int, Any]]:
    # Some writers state a wrong size, and openpyxl would stop at it.
    worksheet.reset_dimensions()
    count = 0
    for number, cells in enumerate(islice(worksheet.iter_rows(), _EXCEL_ROWS), start=1):
        count += len(cells)
        if count > MAX_CELLS:
            raise InputError(f"{source}: more cells than the limit of {MAX_CELLS:,}")
        yield number, cells


def _formula_cells(source: str, worksheet: Any) -> set[tuple[int, int]]:
    return {
        (number, column)
        for number, cells in _cells_by_row(source, worksheet)
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }


def _rows(source: str, worksheet: Any, formulas: set[tuple[int, int]]) -> Iterator[NumberedRow]:
    for number, cells in _cells_by_row(source, worksheet):
        texts = [_text(cell, (number, column) in formulas) for column, cell in enumerate(cells)]
        if any(map(str.strip, texts)):
            yield number, texts


def _text(cell: Any, is_formula: bool) -> str:
    value = cell.value
    if cell.data_type == "e":
        return BrokenCell(f"the spreadsheet shows the error {value}")
    if value is None and is_formula and cell.data_type == "n":
        return BrokenCell("the formula has no stored result; open the workbook and save it again")
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return NumberCell(repr(value))
    if (
        isinstance(value, datetime)
        and value.time() == time()
        and _shows_no_time(cell.number_format)
    ):
        return DayCell(value.isoformat())
    if isinstance(value, date | time):
        return DateCell(value.isoformat())
    if isinstance(value, timedelta):
        return DateCell("{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60)))
    return "" if value is None else str(value)


def _shows_no_time(number_format: str) -> bool:
    """Letters in quotes or brackets, or after a backslash, are no part of the time."""
    return "h" not in re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", number_format).lower()


def _fill_merged_cells(rows: list[NumberedRow], xml: bytes) -> None:
    """A cell that is merged down a column holds for every row that it covers."""
    from openpyxl.utils.cell import range_boundaries

    position_of = {number: position for position, (number, _) in enumerate(rows)}
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        if left is None or bottom is None or left != right or top not in position_of:
            continue
        first = position_of[top]
        value = "".join(rows[first][1][left - 1 : left]) and rows[first][1][left - 1]
        for number, cells in rows[first + 1 : first + 1 + bottom - top]:
            if number <= bottom:
                cells += [""] * (left - len(cells))
                cells[left - 1] = value
