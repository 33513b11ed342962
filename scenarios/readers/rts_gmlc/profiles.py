"""The day-ahead time series that `timeseries_pointers.csv` names.

The files hold MW. A pointer's `Scaling Factor` is the size by which other tools normalise a
series, not a multiplier, so it is not applied.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from market.errors import InputError
from scenarios.readers.draft import Findings, refuse, some
from scenarios.readers.rts_gmlc.source import Source, find_ignoring_case
from scenarios.readers.tabular.records import Row
from scenarios.readers.tabular.series import Series, read_series, series_headings
from scenarios.readers.tabular.sheets import read_csv
from scenarios.readers.tabular.table import Table, find_table

# By a pointer's category and parameter, in lower case: the profile's name.
_PROFILE_NAMES = {
    ("area", "mw load"): "load_{}",
    ("generator", "pmax mw"): "{}",
    ("generator", "pmin mw"): "{}_min",
    ("generator", "natural_inflow"): "{}_inflow",
    ("reserve", "requirement"): "{}",
}
_HOURS = [str(hour) for hour in range(1, 25)]


@dataclass
class Profiles:
    """Profiles by the parameter and object that they drive. Loads are still in MW."""

    names: dict[tuple[str, str], str] = field(default_factory=dict)
    origins: dict[str, tuple[Series, str]] = field(default_factory=dict)
    values: pd.DataFrame = field(default_factory=pd.DataFrame)

    def place(self, hour: int | None, name: str | None) -> str:
        series, column = self.origins[name or next(iter(self.origins))]
        skipped = int(series.values.index.searchsorted(self.values.index[0]))
        return series.place(None if hour is None else hour + skipped, column)


def read_profiles(source: Source, findings: Findings) -> Profiles:
    # A reservoir's inflow is listed under the reservoir, and filed under its plant.
    plants = {row.values["Storage"]: row.values["GEN UID"] for row in source.tables["storage"]}
    profiles = Profiles()
    for path, pointers in _pointers_by_file(source, findings).items():
        objects = [plants.get(row.values["Object"], row.values["Object"]) for row in pointers]
        try:
            series = _read_file(path, objects, findings)
        except InputError as error:
            findings.problems += error.problems
            continue
        named: dict[str, str] = {}
        for row, column in zip(pointers, objects, strict=True):
            parameter = row.values["Parameter"]
            name = _PROFILE_NAMES[row.values["Category"], parameter].format(column)
            # A must-take unit's minimum and maximum are one series.
            name = profiles.names[parameter, column] = named.setdefault(column, name)
            profiles.origins[name] = series, column
            findings.problems += _normalised(row, series, column)
    refuse(findings.problems)
    profiles.values = _common_hours(source.folder, profiles, findings)
    return profiles


def _pointers_by_file(source: Source, findings: Findings) -> dict[Path, list[Row]]:
    pointers = source.tables["timeseries_pointers"]
    day_ahead = [row for row in pointers if row.values["Simulation"] == "day_ahead"]
    if len(day_ahead) < len(pointers):
        findings.notes.append("Only the day-ahead series are read, not the real-time ones.")
    by_name, unread = defaultdict(list), []
    for row in day_ahead:
        parameter = row.values["Parameter"]
        lacks_reservoir = parameter == "natural_inflow" and not source.tables["storage"]
        if (row.values["Category"], parameter) in _PROFILE_NAMES and not lacks_reservoir:
            by_name[row.values["Data File"]].append(row)
        else:
            unread.append(f"{parameter} of {row.values['Object']}")
    if unread:
        findings.notes.append(f"These series are left out: {some(unread)}.")
    by_file: dict[Path, list[Row]] = defaultdict(list)
    for name, rows in by_name.items():
        if path := find_ignoring_case(source.folder, name):
            by_file[path] += rows
        else:
            findings.problems.append(f"{rows[0].place.of('Data File')}: there is no file {name}")
    return by_file


def _read_file(path: Path, columns: list[str], findings: Findings) -> Series:
    headings = series_headings(columns)
    table = find_table(read_csv(path, headings), headings, findings)
    if not table.positions("Period") and all(map(table.positions, _HOURS)):
        table = _hour_by_hour(table, columns[0])
    series = read_series(table, columns, findings)
    absent = [column for column in columns if column not in series.values]
    refuse([f"{table.place(None)}: no column {column}" for column in absent])
    return series


def _hour_by_hour(table: Table, name: str) -> Table:
    """Some reserve files have a row for each day and a column for each hour."""
    hours = [table.positions(hour)[0] for hour in _HOURS]
    others = [n for n in range(len(table.header)) if n not in hours]
    values = [cell for day in zip(*(table.columns[n] for n in hours), strict=True) for cell in day]
    return Table(
        table.sheet,
        table.header_row,
        [*(table.header[n] for n in others), "Period", name],
        [number for number in table.row_numbers for _ in _HOURS],
        [
            *([cell for cell in table.columns[n] for _ in _HOURS] for n in others),
            _HOURS * len(table.row_numbers),
            values,
        ],
    )


def _normalised(pointer: Row, series: Series, column: str) -> list[str]:
    scale = pointer.values.get("Scaling Factor", 1.0)
    if pointer.values["Category"] != "area" or not series.values[column].max() <= 1 < scale:
        return []
    return [
        f"{series.place(None, None)}, column {column}: the load never exceeds 1, so it seems to be "
        f"a share of the Scaling Factor, {scale:g}. Series must be in MW, as they are published"
    ]


def _common_hours(folder: Path, profiles: Profiles, findings: Findings) -> pd.DataFrame:
    columns = {name: series.values[column] for name, (series, column) in profiles.origins.items()}
    if not columns:
        raise InputError(f"{folder / 'timeseries_pointers.csv'}: it names no DAY_AHEAD series")
    first = max(values.index[0] for values in columns.values())
    last = min(values.index[-1] for values in columns.values())
    if last < first:
        raise InputError(f"{folder}: the time series have no hour in common")
    hours = pd.date_range(first, last, freq="h")
    if any(len(values) > len(hours) for values in columns.values()):
        findings.notes.append(f"The series differ in length; all cover {first} to {last}.")
    cut = {name: values.loc[first:last].to_numpy() for name, values in columns.items()}
    return pd.DataFrame(cut, index=hours)
