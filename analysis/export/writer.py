"""Writes exported tables as a workbook or as CSV files, and never over anything that is there."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.export.tables import Table
from analysis.report.workbook import Book
from analysis.runs.files import require_new_file, require_unused, write_csv, write_csv_blocks
from market.errors import InputError

WORKBOOK, CSV = ".xlsx", ".csv"
_OTHER_FORMATS = (".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".json", ".zip", ".txt", ".tsv")


def require_room(path: Path, count: int) -> None:
    """For so many tables."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS or (suffix == CSV and count != 1):
        raise InputError(
            f"{path}: name a workbook that ends in {WORKBOOK}, or a folder for CSV files. "
            f"A file that ends in {CSV} takes just one --table"
        )
    (require_new_file if suffix in (WORKBOOK, CSV) else require_unused)(path)


def write_tables(
    path: Path,
    tables: Mapping[str, Table],
    source: str,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """`source` says what they are of."""
    if progress:
        tables = _with_progress(tables, progress)
    if path.suffix.lower() == WORKBOOK:
        _write_workbook(path, tables, source)
    elif path.suffix.lower() == CSV:
        write_csv_blocks(path, next(iter(tables.values())).blocks())
    else:
        _write_folder(path, tables, source)
    if progress and (total := sum(table.cells for table in tables.values())):
        progress(total, total)


def _write_workbook(path: Path, tables: Mapping[str, Table], source: str) -> None:
    book = Book()
    sheets = [", ".join(book.add(name, t.blocks(), money=t.money)) for name, t in tables.items()]
    book.add("contents", [_contents(tables, "sheets", sheets, source)], at_front=True)
    require_new_file(path)  # A long run takes minutes to get here.
    book.save(path)


def _write_folder(folder: Path, tables: Mapping[str, Table], source: str) -> None:
    files, written = [name + CSV for name in tables], []
    try:
        for file, table in zip(files, tables.values(), strict=True):
            require_new_file(folder / file)
            write_csv_blocks(folder / file, table.blocks())
            written.append(folder / file)
        write_csv(folder / "contents.csv", _contents(tables, "file", files, source))
    except BaseException:
        for path in written:  # Half an export would pass for a whole one, and block the next.
            path.unlink(missing_ok=True)
        raise


def _contents(
    tables: Mapping[str, Table], kind: str, places: list[str], source: str
) -> pd.DataFrame:
    rows = [(name, place, tables[name].about) for name, place in zip(tables, places, strict=True)]
    return pd.DataFrame([("", "", source), *rows], columns=["table", kind, "holds"])


def _with_progress(
    tables: Mapping[str, Table], progress: Callable[[int, int], None]
) -> dict[str, Table]:
    """In cells, as the tables differ so much in size."""
    done, total = 0, sum(table.cells for table in tables.values())

    def blocks(table: Table) -> Iterator[pd.DataFrame]:
        nonlocal done
        end = done + table.cells
        for block in table.blocks():
            if done < total:
                progress(done, total)
            yield block
            done = min(done + block.size, end)
        done = end

    return {name: replace(table, blocks=partial(blocks, table)) for name, table in tables.items()}
