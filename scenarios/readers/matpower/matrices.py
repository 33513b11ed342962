"""The matrices of a MATPOWER case, as rows with named columns."""

from dataclasses import dataclass
from math import isnan
from pathlib import Path

import numpy as np

from scenarios.readers.draft import Place, require_within_limit
from scenarios.readers.matpower.script import Struct


@dataclass(frozen=True)
class Layout:
    """`columns` gives, for each field that is read, MATPOWER's name and column number."""

    records: str
    least_columns: int
    columns: dict[str, tuple[str, int]]


LAYOUTS = {
    "bus": Layout(
        "buses",
        7,
        {
            "id": ("BUS_I", 1),
            "type": ("BUS_TYPE", 2),
            "load_mw": ("PD", 3),
            "shunt_mw": ("GS", 5),
            "zone": ("BUS_AREA", 7),
        },
    ),
    "branch": Layout(
        "lines",
        11,
        {
            "from_bus": ("F_BUS", 1),
            "to_bus": ("T_BUS", 2),
            "reactance_pu": ("BR_X", 4),
            "rating_mw": ("RATE_A", 6),
            "long_term_rating_mw": ("RATE_B", 7),
            "emergency_rating_mw": ("RATE_C", 8),
            "tap": ("TAP", 9),
            "shift_deg": ("SHIFT", 10),
            "in_service": ("BR_STATUS", 11),
            "min_angle_deg": ("ANGMIN", 12),
            "max_angle_deg": ("ANGMAX", 13),
        },
    ),
    "gen": Layout(
        "units",
        10,
        {
            "bus": ("GEN_BUS", 1),
            "in_service": ("GEN_STATUS", 8),
            "max_mw": ("PMAX", 9),
            "min_mw": ("PMIN", 10),
        },
    ),
    "gencost": Layout(
        "cost rows",
        4,
        {
            "model": ("MODEL", 1),
            "start_cost": ("STARTUP", 2),
            "shutdown_cost": ("SHUTDOWN", 3),
            "count": ("NCOST", 4),
        },
    ),
    "dcline": Layout(
        "links",
        11,
        {
            "from_bus": ("F_BUS", 1),
            "to_bus": ("T_BUS", 2),
            "in_service": ("BR_STATUS", 3),
            "min_mw": ("PMIN", 10),
            "max_mw": ("PMAX", 11),
            "fixed_loss_mw": ("LOSS0", 16),
            "loss_share": ("LOSS1", 17),
        },
    ),
}


@dataclass(frozen=True)
class Row:
    number: int
    place: Place
    cells: list[float]
    layout: Layout

    def __getitem__(self, field: str) -> float:
        """An optional last column that is absent reads as 0, which is MATPOWER's "none"."""
        column = self.layout.columns[field][1]
        return self.cells[column - 1] if column <= len(self.cells) else 0.0

    def __setitem__(self, field: str, value: float) -> None:
        self.cells[self.layout.columns[field][1] - 1] = value

    def label(self, field: str) -> str:
        number = self[field]
        return str(int(number)) if number.is_integer() else repr(number)


def read_rows(path: Path, struct: Struct, name: str, problems: list[str]) -> list[Row]:
    layout, matrix = LAYOUTS[name], struct.fields.get(name)
    if matrix is None and name == "dcline":
        return []
    if not isinstance(matrix, np.ndarray):
        problems.append(f"{path}: there is no matrix mpc.{name}")
        return []
    lines = struct.row_lines[name]
    require_within_limit(layout.records, len(matrix), str(path))
    if len(matrix) and matrix.shape[1] < layout.least_columns:
        problems.append(
            f"{path}, line {lines[0]}: mpc.{name} has {matrix.shape[1]} columns, and needs at "
            f"least {layout.least_columns}"
        )
        return []
    columns = {field: f"column {n} ({label})" for field, (label, n) in layout.columns.items()}
    rows = [
        Row(number, Place(f"{path}, line {line} ({name} row {number})", columns), cells, layout)
        for number, (line, cells) in enumerate(zip(lines, matrix.tolist(), strict=True), start=1)
    ]
    for row in rows:
        problems += [f"{row.place.of(f)}: NaN is not a number" for f in columns if isnan(row[f])]
    return rows
