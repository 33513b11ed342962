"""A case as a folder of CSV tables that reads back exactly."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from market.case import Case
from scenarios import versions
from scenarios.readers.draft import RECORD_TYPES
from scenarios.readers.native.columns import (
    COSTS_OPTIONAL,
    PART_TABLES,
    PROFILES,
    REQUIRED_TABLES,
    TABLES,
    TIME_COLUMN,
)
from scenarios.readers.native.short_forms import shorten
from scenarios.readers.profile_doubts import doubts
from scenarios.readers.tabular.cells import write_name
from scenarios.readers.tabular.records import write_value
from scenarios.readers.tabular.sheets import write_csv

Rows = list[dict[str, Any]]
_TO_FILL_IN = ()
"""It is written as a blank, but unlike None it keeps its column."""


def write_case(case: Case, folder: str | Path) -> None:
    """Tables of an earlier case in the folder are replaced or removed; other files stay."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for table, rows in tables_of(case).items():
        path = folder / f"{table}.csv"
        if rows or table in REQUIRED_TABLES:
            _write_table(path, table, rows)
        else:
            path.unlink(missing_ok=True)
    if case.profiles is None:
        (folder / f"{PROFILES}.csv").unlink(missing_ok=True)
    else:
        _write_profiles(folder / f"{PROFILES}.csv", case.profiles)


def tables_of(case: Case) -> dict[str, Rows]:
    tables = {table: [dict(record) for record in getattr(case, table)] for table in RECORD_TYPES}
    tables["units"] = [shorten(fields) for fields in tables["units"]]
    unpriced = set(case.units_without_costs)
    for row in tables["units"]:
        if row["id"] in unpriced:
            row["price_per_mwh"] = _TO_FILL_IN
    for table, parts in PART_TABLES.items():
        tables[table] = [
            {parts.key: row["id"], **dict(part)}
            for row in tables[parts.parent]
            for part in row[parts.field]
        ]
    tables["settings"] = [
        {"name": case.name, "base_mva": case.base_mva, versions.KEY: versions.LATEST_OF_CASES}
    ]
    if unpriced:
        tables["settings"][0][COSTS_OPTIONAL] = True
    # Reading finds these again, and a stored one would outlive the user's correction.
    found_again = set(doubts(case))
    tables["reader_notes"] = [{"note": note} for note in case.notes if note not in found_again]
    return tables


def _write_table(path: Path, table: str, rows: Rows) -> None:
    header = list(_columns_in_use(table, rows))
    write_csv(path, header, ([write_value(row.get(name)) for name in header] for row in rows))


def default_of(table: str, column: str) -> object:
    """The value that need not be written."""
    fields = RECORD_TYPES[table].model_fields if table in RECORD_TYPES else {}
    # A blank cost at minimum output is worked out from the price, so even a zero is written.
    has_default = column in fields and column != "min_output_cost_per_h"
    return fields[column].default if has_default else None


def _columns_in_use(table: str, rows: Rows) -> Iterator[str]:
    for column in TABLES[table]:
        default = default_of(table, column.name)
        if column.required or any(row.get(column.name, default) != default for row in rows):
            yield column.name


def _write_profiles(path: Path, profiles: pd.DataFrame) -> None:
    hours = pd.DatetimeIndex(profiles.index).strftime("%Y-%m-%d %H:%M")
    values = profiles.to_numpy(dtype=float).tolist()
    rows = ([hour, *map(repr, row)] for hour, row in zip(hours, values, strict=True))
    write_csv(path, [TIME_COLUMN, *map(write_name, profiles.columns)], rows)
