"""A case as a workbook to fill in: every table and column, with what each means."""

from io import BytesIO
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from market.case import Case
from market.errors import InputError
from scenarios.readers.native.columns import GUIDE, PROFILES, TABLES, TIME_COLUMN
from scenarios.readers.native.meanings import TABLE_MEANINGS, Meaning, meanings
from scenarios.readers.native.writer import Rows, default_of, tables_of
from scenarios.readers.tabular.cells import write_name
from scenarios.readers.tabular.records import write_value

MOST_COLUMNS = 2**14
_TEXT, _TIME = "@", "yyyy-mm-dd hh:mm"
_BOLD, _TITLE = (Font(name="Calibri", size=size, bold=True) for size in (11, 14))
_REQUIRED, _OPTIONAL = (PatternFill("solid", fgColor=colour) for colour in ("FFE3A3", "E4E9F0"))
_TIME_MEANING = Meaning(TIME_COLUMN, "", "required", "The start of each hour, without gaps.")
_HOW_TO = (
    "Each sheet is a table. Point at a heading to see its unit and meaning, or read them below.",
    "Yellow columns are required, and a blank cell in any other takes its default.",
    "Only buses, lines and units need rows. The command ftrsim check names what is amiss.",
)


def write_case_workbook(case: Case, path: Path) -> None:
    """It reads back as exactly this case."""
    tables, book = tables_of(case), Workbook(write_only=True)
    _require_fit(case, tables, path)
    _add_guide(book.create_sheet(GUIDE), case)
    for table in TABLE_MEANINGS:
        if table == PROFILES:
            _add_profiles(book.create_sheet(table), case)
        else:
            _add_table(book.create_sheet(table), table, tables[table])
    book.save(content := BytesIO())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.getvalue())


def _require_fit(case: Case, tables: dict[str, Rows], path: Path) -> None:
    remedy = "Name a folder instead, to get CSV files"
    if case.profiles is not None and (count := len(case.profiles.columns)) >= MOST_COLUMNS:
        raise InputError(f"{path}: {count:,} profiles are more than a sheet holds. {remedy}")
    values = [value for rows in tables.values() for row in rows for value in row.values()]
    for text in (*values, *(() if case.profiles is None else case.profiles.columns)):
        if isinstance(text, str) and ILLEGAL_CHARACTERS_RE.search(text):
            raise InputError(f"{path}: {text!r} has a character that no sheet holds. {remedy}")


def _add_guide(sheet: Any, case: Case) -> None:
    for letter, width in zip("ABCD", (28, 10, 10, 110), strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.append([_cell(sheet, f"The case {case.name}", font=_TITLE)])
    for line in _HOW_TO:
        sheet.append([line])
    for table, about in TABLE_MEANINGS.items():
        sheet.append([])
        title = (f"Sheet {table}", "unit", "default", about)
        sheet.append([_cell(sheet, text, font=_BOLD, fill=_OPTIONAL) for text in title])
        for own in [_TIME_MEANING, _profile("any other")] if table == PROFILES else meanings(table):
            sheet.append([own.column, own.unit, own.default, own.plain_text])


def _add_table(sheet: Any, table: str, rows: Rows) -> None:
    # Else a spreadsheet turns an id such as 1-2 into a date.
    formats = [_TEXT if column.kind in ("name", "names") else None for column in TABLES[table]]
    defaults = {column.name: default_of(table, column.name) for column in TABLES[table]}
    longest = [
        max((len(write_value(row.get(name))) for row in rows), default=0) for name in defaults
    ]
    _add_headings(sheet, meanings(table), formats, longest)
    for row in rows:
        values = (
            None if row.get(name) == usual else row.get(name) for name, usual in defaults.items()
        )
        sheet.append([_value(sheet, value) for value in values])


def _add_profiles(sheet: Any, case: Case) -> None:
    profiles = pd.DataFrame() if case.profiles is None else case.profiles
    of_load = dict.fromkeys((bus.load_profile for bus in case.buses), "load")
    kinds = dict.fromkeys((unit.cost_profile for unit in case.units), "cost") | of_load
    headings = [
        _TIME_MEANING,
        *(_profile(name, kinds.get(name, "MW")) for name in profiles.columns),
    ]
    count = len(profiles.columns)
    _add_headings(sheet, headings, [_TIME, *[None] * count], [len(_TIME), *[0] * count])
    for hour, values in zip(profiles.index, profiles.to_numpy(float).tolist(), strict=True):
        time = WriteOnlyCell(sheet, hour.to_pydatetime())
        time.number_format = _TIME
        sheet.append([time, *(_value(sheet, value) for value in values)])


def _profile(name: str, kind: str | None = None) -> Meaning:
    unit, text = {
        "cost": ("multiple", "It multiplies the running costs of the units that name it."),
        "load": ("multiple", "It multiplies the load_mw of the buses that name it."),
        "MW": ("MW", "The hour's value, for the records that name this profile."),
        None: ("", "A profile. One of load or cost is a multiple, and all others are in MW."),
    }[kind]
    return Meaning(write_name(name), unit, "required", text)


def _add_headings(
    sheet: Any, headings: list[Meaning], formats: list[str | None], longest: list[int]
) -> None:
    sheet.freeze_panes, cells = "B2" if len(headings) > 1 else "A2", []
    for n, (own, form, length) in enumerate(zip(headings, formats, longest, strict=True), start=1):
        column = sheet.column_dimensions[get_column_letter(n)]
        column.width = max(len(own.column), min(length, 120), 8) + 3
        column.number_format = form or "General"
        is_required = own.default == "required"
        cell = _cell(sheet, own.column, font=_BOLD, fill=_REQUIRED if is_required else _OPTIONAL)
        about = [own.plain_text, *[f"Unit: {own.unit}"] * bool(own.unit)]
        about.append("Required" if is_required else f"Default: {own.default}")
        cell.comment = Comment("\n".join(about), "ftrsim", height=140, width=320)
        cells.append(cell)
    sheet.append(cells)


def _value(sheet: Any, value: object) -> Any:
    if value is None or isinstance(value, int):
        return value
    if value == ():
        return None
    if isinstance(value, float) and isfinite(value):
        # openpyxl writes 16 digits, and some numbers need 17.
        return value if float(f"{value:.16g}") == value else _cell(sheet, write_value(value), "n")
    return _cell(sheet, write_value(value), number_format=_TEXT)


def _cell(sheet: Any, text: str, data_type: str = "s", **style: object) -> Any:
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = data_type
    for name, value in style.items():
        setattr(cell, name, value)
    return cell
