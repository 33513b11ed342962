"""A file of multiples of units' running costs, by day or hour and by fuel."""

import re
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from market.case import Case
from market.consistency import like_one_of
from market.errors import InputError
from scenarios.readers.draft import Findings, refuse, some
from scenarios.readers.tabular.cells import key, read_name, write_name
from scenarios.readers.tabular.layouts import in_columns
from scenarios.readers.tabular.series import Series, read_series, series_headings, series_sheet
from scenarios.readers.tabular.sheets import write_csv
from scenarios.readers.tabular.table import Table, find_table
from scenarios.readers.tabular.time_columns import TimeColumns
from scenarios.readers.tabular.totals import refuse_totals_in_series

LEAST_INDEX, MOST_INDEX = 1e-3, 1e3
DOUBTFUL_INDEX = 2.0
"""A column that never falls to this is more likely prices, or on a base of 100."""

_AN_INDEX = re.compile(r"(?:price|cost)?(?:index|multiple|multiplier|factor)$")


def read_fuel_index(
    path: Path, case: Case, zone: ZoneInfo | None, findings: Findings
) -> pd.DataFrame:
    """By hour, with a column for each of the case's fuels that the file has."""
    fuels = sorted({unit.fuel for unit in case.units})
    sheet = series_sheet(path, ("fuel", "fuel index"), fuels, findings, signs=fuels)
    table = find_table(sheet, series_headings(fuels), findings)
    if not table.row_numbers:
        raise InputError(f"{table.place(None)}: there are no rows under the header")
    refuse_totals_in_series(table)
    table = in_columns(table, fuels, findings)
    headings = _headings(table, fuels, case)
    used = list(dict.fromkeys(headings.values()))
    series = read_series(table, used, findings, shares=used, zone=zone, may_be_daily=True)
    refuse([*findings.problems, *(p for name in used for p in _out_of_range(series, name))])
    if unknown := [name for name in series.values.columns if name not in used]:
        hint = like_one_of(unknown[0], set(fuels) - headings.keys())
        findings.notes.append(
            f"These columns of {path.name} are no fuel of {case.name}, and are not used: "
            f"{some(unknown)}{hint or '.'}"
        )
    if high := [name for name in used if series.values[name].min() > DOUBTFUL_INDEX]:
        findings.notes.append(
            f"In {path.name}, {high[0]} costs at least {series.values[high[0]].min():g} times what "
            "it does in the case. If the values are prices, divide them by the case's own."
        )
    return pd.DataFrame({fuel: series.values[name] for fuel, name in headings.items()})


def write_fuel_index(index: pd.DataFrame, path: Path) -> None:
    """By day, if that says it all."""
    hours = pd.DatetimeIndex(index.index)
    days = index[hours.hour == 0]
    repeated = days.to_numpy().repeat(24, axis=0)[: len(index)]
    is_daily = hours[0].hour == 0 and np.array_equal(repeated, index)
    rows, heading, form = (
        (days, "date", "%Y-%m-%d") if is_daily else (index, "time", "%Y-%m-%d %H:%M")
    )
    times = pd.DatetimeIndex(rows.index).strftime(form)
    cells = zip(times, rows.to_numpy(float).tolist(), strict=True)
    header = [heading, *map(write_name, index.columns)]
    write_csv(path, header, ([time, *map(repr, values)] for time, values in cells))


def _headings(table: Table, fuels: list[str], case: Case) -> dict[str, str]:
    """By fuel: its own name, or else that but for case, punctuation and a word such as index."""
    times = TimeColumns(table, fuels).all
    given = [read_name(str(h)) for n, h in enumerate(table.header) if n not in times and h.strip()]
    found = {}
    for fuel in fuels:
        like = [name for name in given if key(fuel) in (key(name), _AN_INDEX.sub("", key(name)))]
        like = [name for name in like if name == fuel or (key(name) and name not in fuels)] or like
        if len(like) > 1:
            cause = f"the columns {like[0]} and {like[1]} are the same fuel; keep one"
            raise InputError(f"{table.place(None)}: {cause}")
        if like:
            found[fuel] = like[0]
    if not found:
        unstated = " Name them in the column `fuel` of its units." * (fuels == ["other"])
        raise InputError(
            f"{table.place(None)}: no column is a fuel of {case.name}, whose fuels are "
            f"{some(fuels, 20)}.{unstated} Each column is a multiple of that fuel's running costs"
        )
    return found


def _out_of_range(series: Series, name: str) -> Iterator[str]:
    values = series.values[name].to_numpy()
    if len(bad := np.flatnonzero(~((values >= LEAST_INDEX) & (values <= MOST_INDEX)))):
        yield (
            f"{series.place(int(bad[0]), name)}: {values[bad[0]]:g} should be a multiple of the "
            f"case's costs, from {LEAST_INDEX:g} to {MOST_INDEX:,g}, where 1 is no change"
        )
