"""A MATPOWER change table of loads, whose labels are hours from 1 January."""

import re
from calendar import isleap
from pathlib import Path

import numpy as np
import pandas as pd

from market.case import Case
from market.errors import InputError
from scenarios.readers.draft import Findings, some
from scenarios.readers.limits import MAX_HOURS
from scenarios.readers.matpower.script import INDEX_FUNCTIONS, read_result
from scenarios.readers.text import read_text

_CODES = INDEX_FUNCTIONS["idx_ct"]
_FIXED_LOADS = [_CODES[f"CT_LOAD_{which}"] for which in ("ALL_PQ", "FIX_PQ", "ALL_P", "FIX_P")]
_ROW = re.compile(r"^[ \t]*\d.*", re.MULTILINE)
_CODE = re.compile(r"\bCT_\w+")
_STATED_YEAR = re.compile(r"^%.*\byear (19\d\d|20\d\d)\b", re.MULTILINE)
_COLUMNS = 7
_COMMON_YEAR, _LEAP_YEAR = 2021, 2020


def read_load_changes(path: Path, case: Case, year: int | None, findings: Findings) -> pd.DataFrame:
    """MW by hour, under `zone:AREA`, `total` or a bus's place among the case's, from 0.

    As in MATPOWER, each label starts from the case's own load.
    """
    text = read_text(path).with_plain_line_ends
    rows, lines = _rows(path, text)
    labels = rows[:, 0].astype(int)
    first, count = int(labels.min()), int(np.ptp(labels)) + 1
    if len(absent := np.setdiff1d(np.arange(first, first + count), labels)):
        raise InputError(
            f"{path}: a gap: its labels are hours, and it lacks {some(map(str, absent))}"
        )
    targets = [(table == _CODES["CT_TAREALOAD"], row) for table, row in rows[:, 2:4].tolist()]
    found = _targets(path, case, dict(zip(reversed(targets), reversed(lines), strict=True)))
    loads = {target: [base_mw] * count for target, (_, base_mw) in found.items()}
    changes = zip(targets, (labels - first).tolist(), *rows[:, 5:].T.tolist(), strict=True)
    for target, hour, kind, value in changes:
        if kind == _CODES["CT_REL"]:
            value *= loads[target][hour]
        elif kind == _CODES["CT_ADD"]:
            value += loads[target][hour]
        loads[target][hour] = value
    if unchanged := count * len(found) - len(set(zip(targets, labels.tolist(), strict=True))):
        findings.notes.append(
            f"Where {path.name} has no row for a load in an hour, the case's holds: "
            f"{unchanged:,} times."
        )
    if any(unit.fuel == "load" for unit in case.units):
        findings.notes.append(f"{path.name} sets fixed loads only, not the dispatchable ones.")
    year = _year(path, text, year, first + count - 1, findings)
    start = pd.Timestamp(year, 1, 1) + pd.Timedelta(hours=first - 1)
    columns = {found[target][0]: mw for target, mw in sorted(loads.items())}
    return pd.DataFrame(columns, index=pd.date_range(start, periods=count, freq="h"))


def change_rows(path: Path, text: str) -> tuple[np.ndarray, list[int]]:
    """Any change table, and the line of each of its rows."""

    def with_numbers(row: re.Match[str]) -> str:
        return _CODE.sub(lambda name: str(_CODES.get(name[0], name[0])), row[0])

    # A row of plain numbers is read many times faster than one with names.
    rows, lines = read_result(path, _ROW.sub(with_numbers, text), "chgtab")
    if not (isinstance(rows, np.ndarray) and len(rows) and rows.shape[1] == _COLUMNS):
        raise InputError(
            f"{path}: this is no change table, which is a matrix with the columns label, prob, "
            "table, row, col, chgtype and newval"
        )
    return rows, lines


def _rows(path: Path, text: str) -> tuple[np.ndarray, list[int]]:
    rows, lines = change_rows(path, text)
    label, _, table, _, column, kind, value = rows.T
    of_loads = np.isin(table, [_CODES["CT_TLOAD"], _CODES["CT_TAREALOAD"]])
    for is_sound, cause in (
        (of_loads, "only changes of load are read: CT_TAREALOAD and CT_TLOAD"),
        (np.isin(abs(column), _FIXED_LOADS), "only fixed loads can change, as by CT_LOAD_ALL_P"),
        (np.isin(kind, (1, 2, 3)), "the change should be CT_REP, CT_REL or CT_ADD"),
        (np.isfinite(value), "the value is not a finite number"),
        (
            (label >= 1) & (label <= MAX_HOURS) & (label == label.round()),
            "the label should be an hour of the year, from 1",
        ),
    ):
        if not is_sound.all():
            raise InputError(f"{path}, line {lines[int(is_sound.argmin())]}: {cause}")
    return rows, lines


def _targets(
    path: Path, case: Case, lines: dict[tuple[bool, float], int]
) -> dict[tuple[bool, float], tuple[str | int, float]]:
    """For each area or row of the bus table: its column, and its load in the case."""
    if len({(is_area, not is_area and row == 0) for is_area, row in lines}) > 1:
        raise InputError(f"{path}: it mixes changes to areas, to buses or to all. Use one kind")
    areas = sorted({bus.zone for bus in case.buses if bus.zone})
    found: dict[tuple[bool, float], tuple[str | int, float]] = {}
    for (is_area, row), line in sorted(lines.items()):
        if is_area and (area := f"{row:.15g}") in areas:
            found[True, row] = f"zone:{area}", sum(b.load_mw for b in case.buses if b.zone == area)
        elif is_area:
            raise InputError(
                f"{path}, line {line}: {case.name} has no area {row:g}. Its areas are "
                f"{some(areas) or 'not given'}. If the table is by MATPOWER's ZONE and not by "
                "BUS_AREA, end the case file with the line `mpc.bus(:, 7) = mpc.bus(:, 11);`"
            )
        elif row == 0:
            found[False, row] = "total", sum(bus.load_mw for bus in case.buses)
        elif row.is_integer() and 1 <= row <= len(case.buses):
            found[False, row] = int(row) - 1, case.buses[int(row) - 1].load_mw
        else:
            raise InputError(f"{path}, line {line}: the buses of {case.name} have no row {row:g}")
    return found


def _year(path: Path, text: str, asked: int | None, last_label: int, findings: Findings) -> int:
    stated = int(match[1]) if (match := _STATED_YEAR.search(text)) else None
    is_leap = isleap(stated) if stated else last_label == 8784
    year = asked or stated or (_LEAP_YEAR if is_leap else _COMMON_YEAR)
    note = f"The labels in {path.name} are hours from 1 January {year}."
    if stated not in (None, year):
        note += f" The file speaks of {stated}, whose weekdays and dates may differ."
    findings.notes.append(note + " `start` sets the year." * (asked is None))
    return year
