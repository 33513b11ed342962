"""The one table of a CSV file, or the one sheet of a workbook that has certain columns."""

from collections.abc import Sequence
from pathlib import Path

from market.errors import InputError
from scenarios.readers.draft import Findings, some
from scenarios.readers.native.columns import PROFILES, TABLES
from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.columns import Column, headings_of, names_of
from scenarios.readers.tabular.sheets import HEADER_SEARCH_ROWS, Sheet, header_score, read_csv
from scenarios.readers.tabular.workbook import read_workbook


def sheet_of(path: Path, columns: Sequence[Column], things: str, findings: Findings) -> Sheet:
    if path.suffix.lower() != ".xlsx":
        return read_csv(path, headings_of(columns))
    sheets, required = read_workbook(path), [column for column in columns if column.required]
    telling = [column for column in columns if not column.yields]
    found = [s for s in sheets if _has_header(s, names_of(telling), max(len(required) - 1, 2))] or [
        s for s in sheets if _has_header(s, headings_of(required), len(required))
    ]
    if len(found) > 1:
        found = [s for s in found if key(s.name) == key(f"sheet {things}")] or found
    if len(found) != 1:
        *names, last = (column.name for column in required)
        raise InputError(
            f"{path}: exactly one sheet must have the columns {', '.join(names)} and {last}, "
            f"but {len(found)} do" + f". Name the one to read {things}" * bool(found)
        )
    # One workbook may hold both the case and its rights.
    of_case = {key(f"sheet {table}") for table in (*TABLES, PROFILES)}
    if others := [s for s in sheets if s.rows and s is not found[0] and key(s.name) not in of_case]:
        listed = some((sheet.name for sheet in others), most=len(others))
        findings.notes.append(f"In {path.name}, no {things} are read from: {listed}.")
    return found[0]


def _has_header(sheet: Sheet, headings: set[str], least: int) -> bool:
    top = sheet.rows[:HEADER_SEARCH_ROWS]
    return any(header_score(cells, headings) >= least for _, cells in top)
