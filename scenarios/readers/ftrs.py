"""A portfolio of FTRs, as a CSV file or one sheet of a workbook."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import ValidationError

from market.case import Case, Ftr
from market.consistency import ISO
from market.errors import InputError, InputWarning
from scenarios.readers.draft import Findings, explain, refuse
from scenarios.readers.native.columns import columns_of
from scenarios.readers.tabular.records import Row, headings_of, read_records, write_value
from scenarios.readers.tabular.sheets import (
    HEADER_SEARCH_ROWS,
    Sheet,
    header_score,
    read_csv,
    write_csv,
)
from scenarios.readers.tabular.workbook import read_workbook

COLUMNS = columns_of(Ftr)


def read_ftrs(path: str | Path, case: Case) -> tuple[Ftr, ...]:
    """What is left out or assumed comes as an `InputWarning`."""
    findings, buses, ftrs = Findings(), {bus.id for bus in case.buses}, []
    for row in read_records(_sheet(Path(path)), COLUMNS, findings):
        findings.problems += _unknown_parties(row, buses, case.name)
        try:
            if row.sound:
                ftrs.append(Ftr.model_validate(row.values))
        except ValidationError as error:
            findings.problems += explain(error, row.place)
    refuse(findings.problems)
    for note in findings.notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return tuple(ftrs)


def write_ftrs(ftrs: Iterable[Ftr], path: str | Path) -> None:
    header = [column.name for column in COLUMNS]
    rows = ([write_value(getattr(ftr, name)) for name in header] for ftr in ftrs)
    write_csv(Path(path), header, rows)


def _sheet(path: Path) -> Sheet:
    headings = headings_of(COLUMNS)
    if path.suffix.lower() != ".xlsx":
        return read_csv(path, headings)
    portfolios = [
        sheet
        for sheet in read_workbook(path)
        if any(header_score(cells, headings) > 2 for _, cells in sheet.rows[:HEADER_SEARCH_ROWS])
    ]
    if len(portfolios) != 1:
        raise InputError(
            f"{path}: exactly one sheet must have the columns holder, source, sink and mw, "
            f"but {len(portfolios)} do"
        )
    return portfolios[0]


def _unknown_parties(row: Row, buses: set[str], case_name: str) -> Iterator[str]:
    if row.values.get("holder") == ISO:
        yield f"{row.place.of('holder')}: {ISO!r} is the system operator's own name"
    for end in ("source", "sink"):
        if end in row.values and row.values[end] not in buses:
            yield f"{row.place.of(end)}: there is no bus {row.values[end]!r} in {case_name}"
