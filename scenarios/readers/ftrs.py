"""A portfolio of FTRs, as a CSV file or one sheet of a workbook."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from market.case import Case, Ftr
from market.consistency import ISO, like_one_of
from market.errors import InputError
from scenarios.readers.draft import Findings, explain, refuse, some
from scenarios.readers.native.aliases import with_aliases
from scenarios.readers.native.columns import PROFILES, TABLES, columns_of
from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.columns import names_of
from scenarios.readers.tabular.records import Row, headings_of, read_records, write_value
from scenarios.readers.tabular.sheets import (
    HEADER_SEARCH_ROWS,
    Sheet,
    header_score,
    read_csv,
    write_csv,
)
from scenarios.readers.tabular.workbook import read_workbook

COLUMNS = with_aliases("ftrs", columns_of(Ftr)[:5])


class FtrFile(NamedTuple):
    """`notes` say what was left out or assumed."""

    rights: tuple[Ftr, ...]
    notes: tuple[str, ...]


def read_ftrs(path: str | Path, case: Case) -> FtrFile:
    findings, buses, ftrs = Findings(), {bus.id for bus in case.buses}, []
    rows = read_records(sheet := _sheet(Path(path), findings), COLUMNS, findings)
    findings.problems += _overlooked_options(sheet, rows)
    for row in rows:
        findings.problems += _unknown_parties(row, buses, case.name)
        try:
            if row.sound:
                ftrs.append(Ftr.model_validate(row.values))
        except ValidationError as error:
            findings.problems += (
                problem + "; swap source and sink instead" * (f"{row.place.of('mw')}: -" in problem)
                for problem in explain(error, row.place)
            )
    refuse(findings.problems)
    if not ftrs:
        findings.notes.append(f"{Path(path).name} holds no rights: it has only a header.")
    return FtrFile(tuple(ftrs), tuple(findings.notes))


def write_ftrs(ftrs: Iterable[Ftr], path: str | Path) -> None:
    header = [column.name for column in COLUMNS]
    rows = ([write_value(getattr(ftr, name)) for name in header] for ftr in ftrs)
    write_csv(Path(path), header, rows)


def _sheet(path: Path, findings: Findings) -> Sheet:
    if path.suffix.lower() != ".xlsx":
        return read_csv(path, headings_of(COLUMNS))
    sheets = read_workbook(path)
    portfolios = [sheet for sheet in sheets if _has_header(sheet, names_of(COLUMNS), 3)] or [
        sheet for sheet in sheets if _has_header(sheet, headings_of(COLUMNS), 4)
    ]
    if len(portfolios) != 1:
        raise InputError(
            f"{path}: exactly one sheet must have the columns holder, source, sink and mw, "
            f"but {len(portfolios)} do"
        )
    # One workbook may hold both the case and its rights.
    of_case = {key(f"sheet {table}") for table in (*TABLES, PROFILES)}
    others = [s for s in sheets if s.rows and s is not portfolios[0] and key(s.name) not in of_case]
    if others:
        names = some((sheet.name for sheet in others), most=len(others))
        findings.notes.append(f"In {path.name}, no rights are read from: {names}.")
    return portfolios[0]


def _has_header(sheet: Sheet, headings: set[str], least: int) -> bool:
    top = sheet.rows[:HEADER_SEARCH_ROWS]
    return any(header_score(cells, headings) >= least for _, cells in top)


def _overlooked_options(sheet: Sheet, rows: list[Row]) -> Iterator[str]:
    """Options under another heading would quietly settle as obligations."""
    read = {str(value).casefold() for row in rows for value in row.values.values()}
    is_written = any(c.strip().casefold() == "option" for _, cells in sheet.rows for c in cells)
    if is_written and "option" not in read and all(row.sound for row in rows):
        yield f"{sheet.source}: a column that is not used says option. Name that column kind"


def _unknown_parties(row: Row, buses: set[str], case_name: str) -> Iterator[str]:
    if row.values.get("holder") == ISO:
        yield f"{row.place.of('holder')}: {ISO!r} is the system operator's own name"
    for end in ("source", "sink"):
        if end in row.values and row.values[end] not in buses:
            bus, hint = row.values[end], like_one_of(row.values[end], buses)
            yield f"{row.place.of(end)}: there is no bus {bus!r} in {case_name}{hint}"
