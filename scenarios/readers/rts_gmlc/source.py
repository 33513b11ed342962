"""The tables in `SourceData`, cut down to the columns that are read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from market.errors import InputError
from scenarios.readers.draft import Findings, Place, refuse, require_within_limit
from scenarios.readers.tabular.records import Column, Kind, Row, headings_of, read_records
from scenarios.readers.tabular.sheets import read_csv
from scenarios.readers.unread import unread_files

CURVE_POINTS = 50
_OPTIONAL_FILES = ("dc_branch", "storage", "reserves")


def _needed(kind: Kind, *names: str) -> tuple[Column, ...]:
    return tuple(Column(name, kind, required=True) for name in names)


def _optional(*names: str, kind: Kind = "number") -> tuple[Column, ...]:
    return tuple(Column(name, kind) for name in names)


START_STATES = ("Hot", "Warm", "Cold")
PRESCIENT_STORAGE_RAMP = "Max Hourly Discharge Ramp Up MW"

_ZERO_DEFAULTS = {
    "branch": {
        "Cont Rating": "no limit",
        "STE Rating": "the normal rating",
        "Tr Ratio": "a line",
        "Perm OutRate": "no outages",
        "Duration": "0",
    },
    "gen": {
        "PMin MW": "0",
        "Min Down Time Hr": "1",
        "Min Up Time Hr": "1",
        "Ramp Rate MW/Min": "no limit",
        "Non Fuel Start Cost $": "0",
        "Non Fuel Shutdown Cost $": "0",
        "VOM": "0",
        "MTTF Hr": "no outages",
        "MTTR Hr": "0",
    },
    "storage": {"Initial Volume GWh": "0"},
}
"""Columns that Prescient does without, and what their absence amounts to."""

_COLUMNS = {
    "bus": (
        *_needed("name", "Bus ID", "Area"),
        *_needed("number", "MW Load"),
        *_optional("MW Shunt G", "lat", "lng"),
    ),
    "branch": (
        *_needed("name", "UID", "From Bus", "To Bus"),
        *_needed("number", "X"),
        *_optional(*_ZERO_DEFAULTS["branch"]),
    ),
    "dc_branch": (*_needed("name", "UID", "From Bus", "To Bus"), *_needed("number", "MW Load")),
    "gen": (
        *_needed("name", "GEN UID", "Bus ID", "Unit Type", "Fuel"),
        *_optional("Category", kind="name"),
        *_optional("PMax MW", *_ZERO_DEFAULTS["gen"], "Fuel Price $/MMBTU", "HR_avg_0"),
        *_optional(*(f"Start Time {state} Hr" for state in START_STATES)),
        *_optional(*(f"Start Heat {state} MBTU" for state in START_STATES)),
        *_optional(*(f"Output_pct_{n}" for n in range(CURVE_POINTS))),
        *_optional(*(f"HR_incr_{n}" for n in range(1, CURVE_POINTS))),
        *_optional("Pump Load MW", "Storage Roundtrip Efficiency"),
    ),
    "storage": (
        *_needed("name", "GEN UID", "Storage"),
        *_optional("position", kind="choice"),
        *_needed("number", "Max Volume GWh"),
        *_optional(*_ZERO_DEFAULTS["storage"], "Inflow Limit GWh", "Rating MVA"),
        *_optional("Charge Efficiency", "Discharge Efficiency", PRESCIENT_STORAGE_RAMP),
    ),
    "reserves": (
        *_needed("name", "Reserve Product"),
        *_needed("number", "Requirement (MW)"),
        *_optional("Eligible Regions", "Eligible Device SubCategories", kind="name"),
        *_optional("Direction", kind="choice"),
        *_optional("Timeframe (sec)"),
    ),
    "timeseries_pointers": (
        *_needed("choice", "Simulation", "Category", "Parameter"),
        *_needed("name", "Object", "Data File"),
        *_optional("Scaling Factor"),
    ),
}


@dataclass(frozen=True)
class Source:
    folder: Path
    tables: dict[str, list[Row]]


def find_ignoring_case(folder: Path, relative: str) -> Path | None:
    """The data was made on Windows: its pointers say `HYDRO` where the folder is `Hydro`."""
    path = folder
    for part in relative.replace("\\", "/").split("/"):
        if not path.is_dir():
            return None
        names = sorted(entry.name for entry in path.iterdir())
        matches = [name for name in names if name.casefold() == part.casefold()]
        if part not in ("", ".", "..", *names) and not matches:
            return None
        path /= matches[0] if matches and part not in names else part
    return path


def source_folder(path: Path) -> Path | None:
    for relative in (".", "SourceData", "RTS_Data/SourceData"):
        folder = find_ignoring_case(path, relative)
        if folder and any(find_ignoring_case(folder, f"{name}.csv") for name in ("gen", "branch")):
            return folder
    return None


def read_source(folder: Path, findings: Findings) -> Source:
    """Raises unless every row is sound, since the tables refer to each other throughout."""
    tables: dict[str, list[Row]] = {name: [] for name in _COLUMNS}
    for name, columns in _COLUMNS.items():
        path = find_ignoring_case(folder, f"{name}.csv")
        if path is None and name in _OPTIONAL_FILES:
            findings.notes.append(f"There is no {name}.csv, so the case has none of its records.")
            continue
        try:
            sheet = read_csv(path or folder / f"{name}.csv", headings_of(columns))
            tables[name] = read_records(sheet, columns, findings, foreign=True)
        except InputError as error:
            findings.problems += error.problems
    refuse(findings.problems)
    require_within_limit("buses", len(tables["bus"]), str(folder))
    findings.notes += _fill_defaults(tables)
    names = {row.values["Data File"] for row in tables["timeseries_pointers"]}
    paths = (find_ignoring_case(folder, name) for name in {*names, *map("{}.csv".format, tables)})
    findings.notes += unread_files(folder, filter(None, paths))
    return Source(folder, tables)


def _fill_defaults(tables: dict[str, list[Row]]) -> list[str]:
    notes = []
    for table, defaults in _ZERO_DEFAULTS.items():
        rows = [row.values for row in tables[table]]
        lacking = [name for name in defaults if any(name not in row for row in rows)]
        for row in rows:
            row.update({name: 0.0 for name in lacking if name not in row})
        if listed := ", ".join(f"{name} ({defaults[name]})" for name in lacking):
            notes.append(f"Where {table}.csv has no value, these take defaults: {listed}.")
    return notes


def copied(row: Row, **columns: str) -> tuple[Place, dict[str, object]]:
    """The fields that are a column's value as it stands, and a place that names those columns."""
    fields = {field: row.values[name] for field, name in columns.items() if name in row.values}
    return replace(row.place, columns=columns), fields


def is_renewable(gen: Mapping[str, Any]) -> bool:
    return gen["Unit Type"].upper() in ("WIND", "PV", "RTPV", "HYDRO", "ROR")
