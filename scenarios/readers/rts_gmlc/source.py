"""The tables in `SourceData`, cut down to the columns that are read."""

from dataclasses import dataclass, replace
from pathlib import Path

from market.errors import InputError
from scenarios.readers.draft import Findings, Place, refuse, require_within_limit
from scenarios.readers.tabular.records import Column, Kind, Row, headings_of, read_records
from scenarios.readers.tabular.sheets import read_csv

CURVE_POINTS = 5
_OPTIONAL_FILES = ("dc_branch", "storage", "reserves")


def _needed(kind: Kind, *names: str) -> tuple[Column, ...]:
    return tuple(Column(name, kind, required=True) for name in names)


def _optional(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, "number") for name in names)


_COLUMNS = {
    "bus": (
        *_needed("name", "Bus ID", "Area"),
        *_needed("number", "MW Load"),
        *_optional("MW Shunt G", "lat", "lng"),
    ),
    "branch": (
        *_needed("name", "UID", "From Bus", "To Bus"),
        *_needed("number", "X", "Cont Rating", "STE Rating", "Tr Ratio"),
        *_needed("number", "Perm OutRate", "Duration"),
    ),
    "dc_branch": (*_needed("name", "UID", "From Bus", "To Bus"), *_needed("number", "MW Load")),
    "gen": (
        *_needed("name", "GEN UID", "Bus ID", "Unit Type", "Category", "Fuel"),
        *_needed("number", "PMax MW", "PMin MW", "Min Down Time Hr", "Min Up Time Hr"),
        *_needed("number", "Ramp Rate MW/Min", "Start Time Cold Hr", "Start Time Warm Hr"),
        *_needed("number", *(f"Start Heat {state} MBTU" for state in ("Cold", "Warm", "Hot"))),
        *_needed("number", "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $", "VOM"),
        *_needed("number", "MTTF Hr", "MTTR Hr", "Fuel Price $/MMBTU", "Output_pct_0", "HR_avg_0"),
        *_optional(*(f"Output_pct_{n}" for n in range(1, CURVE_POINTS))),
        *_optional(*(f"HR_incr_{n}" for n in range(1, CURVE_POINTS))),
        *_optional("Pump Load MW", "Storage Roundtrip Efficiency"),
    ),
    "storage": (
        *_needed("name", "GEN UID", "Storage"),
        *_needed("choice", "position"),
        *_needed("number", "Max Volume GWh", "Initial Volume GWh"),
        *_optional("Inflow Limit GWh"),
    ),
    "reserves": (
        *_needed("name", "Reserve Product", "Eligible Regions", "Eligible Device SubCategories"),
        *_needed("choice", "Direction"),
        *_needed("number", "Timeframe (sec)", "Requirement (MW)"),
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
    return Source(folder, tables)


def copied(row: Row, **columns: str) -> tuple[Place, dict[str, object]]:
    """The fields that are a column's value as it stands, and a place that names those columns."""
    fields = {field: row.values[name] for field, name in columns.items() if name in row.values}
    return replace(row.place, columns=columns), fields
