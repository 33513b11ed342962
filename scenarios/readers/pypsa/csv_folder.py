"""PyPSA's folder of CSV files, into a PyPSA network.

People edit these files in spreadsheets, so the cells are read as those of our own tables are.
PyPSA's importer would take the flag `no` for true and the name `007` for 7, and would match the
rows of a sorted series to the wrong snapshots.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.errors import InputError
from scenarios.readers.draft import Findings, refuse, some
from scenarios.readers.pypsa.attributes import MANY_PERIODS, RESULTS_READ, ZONE_COLUMNS
from scenarios.readers.pypsa.library import Loaded
from scenarios.readers.tabular.cells import key, read_name
from scenarios.readers.tabular.numbers import Notation
from scenarios.readers.tabular.records import Column, Kind, headings_of, read_records
from scenarios.readers.tabular.sheets import Sheet, read_csv
from scenarios.readers.tabular.stamps import read_stamp
from scenarios.readers.tabular.table import Table, find_table
from scenarios.readers.text import is_in_header
from scenarios.readers.unread import unread_files

_KINDS: dict[str, Kind] = {"string": "name", "boolean": "flag", "int": "whole"}
_WEIGHTS = ("objective", "stores", "generators")
_WITHOUT_BEARING = ("meta.json", "crs.json", "shapes.csv", "sub_networks.csv")
_FURTHER_PORT = re.compile(r"bus[2-9]\d*")


def is_pypsa_folder(path: Path) -> bool:
    """Our own tables may have PyPSA's headings, but they have a units.csv."""
    files = {file.name.lower(): file for file in path.glob("*")} if path.is_dir() else {}
    if "buses.csv" not in files or "units.csv" in files:
        return False
    signs = {"network.csv": "pypsa_version", "generators.csv": "p_nom", "lines.csv": "bus0"}
    return any(is_in_header(word, files[name]) for name, word in signs.items() if name in files)


def load_csv_folder(folder: Path, network: Any, findings: Findings) -> Loaded:
    return _Folder(folder, network, findings).load()


class _Folder:
    def __init__(self, folder: Path, network: Any, findings: Findings) -> None:
        self._folder, self._network, self._findings = folder, network, findings
        self._files = {file.name.lower(): file for file in sorted(folder.iterdir())}
        self._read = [self._files[name] for name in _WITHOUT_BEARING if name in self._files]
        self._rows: dict[tuple[str, str], str] = {}
        self._labels: list[str] = []
        self._is_stale = False

    def load(self) -> Loaded:
        kinds = [
            kind
            for kind in self._network.components.values()
            if f"{kind.list_name}.csv" not in _WITHOUT_BEARING
        ]
        for kind in kinds:
            with self._collecting():
                self._add_components(kind)
        with self._collecting():
            self._set_snapshots()
        refuse(self._findings.problems)
        for kind in kinds:
            for name in self._files:
                if found := re.fullmatch(rf"{kind.list_name}-(\w+)(-pw)?\.csv", name):
                    with self._collecting():
                        (self._add_curves if found[2] else self._add_series)(kind, found[1], name)
        refuse(self._findings.problems)
        is_solved = self._has_objective() and not self._is_stale
        self._findings.notes += unread_files(self._folder, self._read)
        return Loaded(self._network, is_solved, self._rows)

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        """So that a fault in one file does not hide those in the others."""
        try:
            yield
        except InputError as error:
            self._findings.problems += error.problems

    def _take(self, name: str) -> Path | None:
        if path := self._files.get(name):
            self._read.append(path)
        return path

    def _has_objective(self) -> bool:
        if not (path := self._take("network.csv")):
            return False
        sheet = read_csv(path, {"name", "pypsaversion", "objective"})
        return any(key(cell) == "objective" for _, cells in sheet.rows for cell in cells)

    def _add_components(self, kind: Any) -> None:
        if not (path := self._take(f"{kind.list_name}.csv")):
            return
        known = kind.defaults
        inputs = known[known.static & (known.status != "Output")].drop("name")
        columns = [Column("name", "name", required=True)]
        columns += (
            Column(name, _KINDS.get(type_, "number")) for name, type_ in inputs.type.items()
        )
        sheet = read_csv(path, headings_of(columns))
        sheet, header = _with_name_heading(sheet, columns)
        others = [h for h in header if h and key(h) not in {*map(key, known.index), "vnom"}]
        kept = [h for h in others if h in ZONE_COLUMNS or _FURTHER_PORT.fullmatch(h)]
        self._pass_over(sheet, [h for h in others if h not in kept], header, inputs.index)
        columns += (Column(name, "name") for name in kept)
        rows = [r for r in read_records(sheet, columns, self._findings, foreign=True) if r.sound]
        for row in rows:
            if (place := (kind.list_name, row.values["name"])) in self._rows:
                raise InputError(f"{row.place.row}: the name {place[1]!r} is already used")
            self._rows[place] = row.place.row
        if rows:
            table = pd.DataFrame([row.values for row in rows]).set_index("name")
            self._note_blanks(sheet, table, header, inputs[inputs.type != "string"].default)
            table = table.fillna(inputs.default.to_dict() | dict.fromkeys(kept, ""))
            self._network.add(kind.name, table.index, overwrite=True, **table)

    def _note_blanks(
        self, sheet: Sheet, table: pd.DataFrame, header: list[str], defaults: pd.Series
    ) -> None:
        """PyPSA writes a blank only where that is the default, so these are a person's."""
        written = set(map(key, header))
        if blank := [
            f"{name} = {default}"
            for name, default in defaults.dropna().items()
            if key(str(name)) in written and (name not in table or table[name].hasnans)
        ]:
            note = f"In {sheet.name}, blanks take PyPSA's defaults: {some(blank, len(blank))}."
            self._findings.notes.append(note)

    def _pass_over(
        self, sheet: Sheet, headings: list[str], header: list[str], attributes: Sequence[str]
    ) -> None:
        absent = {key(name): name for name in attributes if key(name) not in map(key, header)}
        for heading in headings:
            if meant := absent.get(key(re.sub(r"[(\[].*", "", heading))):
                self._findings.problems.append(
                    f"{sheet.source}, column {heading}: PyPSA would pass over it. If it is in "
                    f"PyPSA's units, call it {meant}"
                )
        if headings:
            self._findings.notes.append(
                f"In {sheet.name}, these columns are not used: {some(headings, len(headings))}."
            )

    def _set_snapshots(self) -> None:
        self._take("investment_periods.csv")  # Earlier versions wrote it even without periods.
        if not (path := self._take("snapshots.csv")):
            return
        headings = {"snapshot", "timestep", "weightings", *_WEIGHTS}
        table = find_table(read_csv(path, headings), headings, self._findings)
        if table.positions("period"):
            raise InputError(f"{table.place(None)}: {MANY_PERIODS}")
        if not table.row_numbers:
            raise InputError(f"{table.place(None)}: there are no snapshots under the header")
        column = (table.positions("snapshot") or table.positions("timestep") or [0])[0]
        self._labels = [read_name(cell) for cell in table.columns[column]]
        for label, count in Counter(self._labels).most_common(1):
            if count > 1:
                raise InputError(f"{path}: the snapshot {label!r} comes {count} times")
        self._network.set_snapshots(_times(table, column) or self._labels)
        for name in _WEIGHTS:
            for position in table.positions(name) or table.positions("weightings"):
                (weights,) = self._numbers(table, [position])
                self._network.snapshot_weightings[name] = weights

    def _add_series(self, kind: Any, attribute: str, file_name: str) -> None:
        known = kind.defaults
        if attribute not in known.index or not known.varying[attribute]:
            return
        self._take(file_name)
        if known.status[attribute] != "Output":
            kind.dynamic[attribute] = self._series(kind, file_name)
        elif (kind.list_name, attribute) in RESULTS_READ:
            try:
                kind.dynamic[attribute] = self._series(kind, file_name)
            except InputError:
                self._is_stale = True
                self._findings.notes.append(
                    f"PyPSA's solution is not used, as {file_name} no longer fits the network."
                )

    def _series(self, kind: Any, file_name: str) -> pd.DataFrame:
        headings = set(map(key, kind.static.index))
        sheet = read_csv(self._files[file_name], headings)
        table = find_table(sheet, headings, self._findings)
        self._require_the_snapshots(table)
        names = _named(table, range(1, len(table.header)), kind)
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{table.place(None)}: there are two columns {twice[0]}")
        columns = self._numbers(table, range(1, len(table.header)))
        values = dict(zip(names, columns, strict=True))
        return pd.DataFrame(values, index=self._network.snapshots)

    def _require_the_snapshots(self, table: Table) -> None:
        """The first column numbers the rows from 0, or repeats the snapshots."""
        source, count = table.sheet.source, len(self._network.snapshots)
        if len(table.row_numbers) != count:
            expected = f"has {count}" if self._labels else "is missing"
            rows = len(table.row_numbers)
            raise InputError(f"{source}: there are {rows} rows, but snapshots.csv {expected}")
        labels = [read_name(cell) for cell in table.columns[0]]
        if labels in (self._labels or ["now"], list(map(str, range(count)))):
            return
        if _times(table, 0) != list(self._network.snapshots):
            raise InputError(
                f"{table.place(None, 0)}: the first column should number the rows from 0, or give "
                "the snapshots in the order of snapshots.csv"
            )

    def _add_curves(self, kind: Any, attribute: str, file_name: str) -> None:
        """The header has the names, and the row under it says which coordinate each column is."""
        self._take(file_name)
        headings = {"name", *map(key, kind.static.index)}
        table = find_table(read_csv(self._files[file_name], headings), headings, self._findings)
        if not table.row_numbers:
            raise InputError(f"{table.place(None)}: there are no rows under the header")
        positions = range(1, len(table.header))
        coordinates = [read_name(table.columns[position][0]) for position in positions]
        points = replace(
            table,
            row_numbers=table.row_numbers[1:],
            columns=[cells[1:] for cells in table.columns],
        )
        columns = zip(_named(table, positions, kind), coordinates, strict=True)
        values = dict(zip(columns, self._numbers(points, positions), strict=True))
        kind.piecewise[attribute] = pd.DataFrame(values).dropna(how="all")

    def _numbers(self, table: Table, positions: Sequence[int]) -> list[Floats]:
        """A blank is NaN, which for some attributes means that there is no limit or set point."""
        columns = [table.columns[position] for position in positions]
        notation = Notation.of(columns, table.sheet.separator)
        self._findings.notes += notation.notes(table.sheet.name, columns)

        def number(row: int, position: int) -> float:
            cell = table.columns[position][row]
            try:
                return np.nan if cell.strip().lower() in ("", "nan") else notation.read(cell, True)
            except ValueError as error:
                raise InputError(f"{table.place(row, position)}: {error}") from None

        return [
            np.array([number(row, position) for row in range(len(cells))])
            if (plain := notation.read_plain(cells)) is None
            else plain
            for position, cells in zip(positions, columns, strict=True)
        ]


def _with_name_heading(sheet: Sheet, columns: Sequence[Column]) -> tuple[Sheet, list[str]]:
    """And the header. To PyPSA the first column is the name, whatever its heading."""
    table = find_table(sheet, headings_of(columns), Findings())
    header = [read_name(heading) for heading in table.header]
    if not table.positions("name"):
        header[0] = "name"
        rows = [(n, header if n == table.header_row else cells) for n, cells in sheet.rows]
        sheet = replace(sheet, rows=rows)
    return sheet, header


def _named(table: Table, positions: Sequence[int], kind: Any) -> list[str]:
    """The component of each column. PyPSA would drop a column of none, and with it a load."""
    known = set(kind.static.index)
    alike = Counter(map(key, known))
    by_key = {key(name): name for name in known if alike[key(name)] == 1}
    written = [read_name(table.header[position]) for position in positions]
    names = [name if name in known else by_key.get(key(name), name) for name in written]
    refuse(
        [
            f"{table.place(None, position)}: there is no {name!r} in {kind.list_name}.csv"
            for position, name in zip(positions, names, strict=True)
            if name not in known
        ]
    )
    return names


def _times(table: Table, column: int) -> list[datetime] | None:
    """None for snapshots that are numbers or words."""
    cells, stamps, faults = table.columns[column], [], []
    if all(read_name(cell).isdecimal() for cell in cells):
        return None
    for row, cell in enumerate(cells):
        try:
            stamps.append(read_stamp(cell))
        except ValueError as error:
            faults.append(f"{table.place(row, column)}: {error}")
    if not any(stamp.days for stamp in stamps):
        return None
    refuse(faults)
    readings = []
    for order in (0, 1):
        times = [
            datetime(day.year, day.month, day.day) + (stamp.clock or timedelta())
            for stamp in stamps
            if stamp.days and (day := stamp.days[order])
        ]
        if len(times) == len(stamps) and times not in readings:
            readings.append(times)
    hourly = [r for r in readings if all(b - a == timedelta(hours=1) for a, b in pairwise(r))]
    if len(hourly or readings) != 1:
        raise InputError(
            f"{table.place(None, column)}: the dates do not show whether the day or the month "
            "comes first; write them like 2020-07-06 13:00"
        )
    return (hourly or readings)[0]
