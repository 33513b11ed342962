"""A case from our own tables."""

from collections import defaultdict
from collections.abc import Callable, Set
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd
from pydantic import ValidationError

from market.case import PROFILE_FIELDS, Case
from market.errors import InputError
from scenarios import versions
from scenarios.readers import cost_curves
from scenarios.readers.cost_curves import CostCurve
from scenarios.readers.draft import (
    RECORD_TYPES,
    Draft,
    Findings,
    explain,
    refuse,
    require_within_limit,
)
from scenarios.readers.native import conventions
from scenarios.readers.native.columns import (
    COSTS_OPTIONAL,
    GUIDE,
    PART_TABLES,
    PROFILES,
    REQUIRED_TABLES,
    TABLES,
    tables_in,
)
from scenarios.readers.native.short_forms import ShortFormError, expand, lacks_price
from scenarios.readers.native.table_names import TABLE_BY_KEY, advice, meant_table
from scenarios.readers.profile_doubts import loads_in_mw, with_doubts
from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.records import Row, headings_of, read_records
from scenarios.readers.tabular.series import read_series, series_headings
from scenarios.readers.tabular.sheets import Sheet, read_csv
from scenarios.readers.tabular.table import find_table
from scenarios.readers.tabular.totals import refuse_totals_in_series
from scenarios.readers.tabular.workbook import read_workbook
from scenarios.readers.unread import unread_files, unread_note

Opener = Callable[[Set[str]], Sheet]
"""Reads a table, given the headings to expect in it."""


def _csv_files(folder: Path) -> list[Path]:
    # Names with a leading dot are the shadow files of macOS, and editors' locks.
    return sorted(p for p in folder.iterdir() if p.suffix.lower() == ".csv" and p.name[0] != ".")


def is_case_folder(path: Path) -> bool:
    return path.is_dir() and any(key(file.stem) in REQUIRED_TABLES for file in _csv_files(path))


def has_misnamed_tables(path: Path) -> bool:
    return path.is_dir() and any(meant_table(f.stem) in REQUIRED_TABLES for f in _csv_files(path))


def read_case_folder(folder: Path) -> Case:
    found: list[tuple[str, str, Opener]] = [
        (file.stem, file.name, partial(read_csv, file)) for file in _csv_files(folder)
    ]
    draft = Draft(folder)
    draft.notes += unread_files(folder, read=_csv_files(folder))
    return _read(folder, folder.resolve().name, found, "there is no {}.csv", draft)


def read_case_workbook(path: Path) -> Case:
    def opener(sheet: Sheet) -> Opener:
        return lambda _headings: sheet

    sheets = read_workbook(path, TABLE_BY_KEY.keys())
    found = [(sheet.name.removeprefix("sheet "), sheet.name, opener(sheet)) for sheet in sheets]
    found = [own for own in found if own[0] != GUIDE]
    return _read(path, path.stem, found, "there is no sheet {}", Draft(path))


def _read(
    source: Path, name: str, found: list[tuple[str, str, Opener]], absent: str, draft: Draft
) -> Case:
    openers = _openers(source, found, draft)
    version = _version(openers["settings"]) if "settings" in openers else versions.FIRST
    for table in (table for table in REQUIRED_TABLES if table not in openers):
        others = [label for stem, label, _ in found if meant_table(stem) == table]
        remedy = f". If {others[0]} is that table, give it this name" if others else ""
        draft.problems.append(f"{source}: {absent.format(table)}{remedy}")
    rows = _read_tables(openers, version, draft, complete=not draft.problems)
    require_within_limit("buses", len(rows["buses"]), str(source))
    settings = _settings(rows["settings"], draft)
    draft.notes[:0] = [row.values["note"] for row in rows["reader_notes"] if row.sound]
    parts = _parts(rows, draft)
    conventions.drop_open_angle_limits(rows["lines"])
    conventions.drop_second_costs(rows["units"], parts["units"], draft)
    conventions.check_ohms(rows["lines"], openers["buses"], draft)
    unpriced = _hold_prices(rows["units"], parts["units"]) if settings.get(COSTS_OPTIONAL) else ()
    repaired: dict[str, CostCurve] = {}
    for table in RECORD_TYPES:
        for row in rows[table]:
            _add(draft, table, row, parts[table].get(row.values.get("id"), {}), repaired)
    draft.notes += cost_curves.describe(repaired)
    profiles = None
    if PROFILES in openers:
        profiles = _profiles(openers[PROFILES], rows, settings.get("time_zone"), draft)
    case = draft.finish(settings.get("name", name), profiles, settings.get("base_mva", 100.0))
    case = replace(case, units_without_costs=unpriced)
    in_mw = [f"profile {name}: {cause}" for name, cause in loads_in_mw(case)]
    if not _is_record_of_a_run(source):
        refuse([f"{draft.profile_place(None, None)}, {problem}" for problem in in_mw])
    return with_doubts(case, *(f"In the stored {problem}." for problem in in_mw))


def _is_record_of_a_run(source: Path) -> bool:
    """A stored run or study must open, even if its case would now be refused."""
    inputs = source.resolve().parent
    return inputs.name == "inputs" and (inputs.parent / "manifest.json").is_file()


def _version(settings: Opener) -> int:
    try:
        columns = [column for column in TABLES["settings"] if column.name == versions.KEY]
        sheet = settings(headings_of(TABLES["settings"]))
        rows = read_records(sheet, columns, Findings(), foreign=True)
    except InputError:
        return versions.FIRST  # The table is read again with the others, which tells of its faults.
    version = versions.FIRST
    for row in rows:
        stated = row.values.get(versions.KEY, versions.FIRST)
        version = versions.readable(stated, row.place.row, versions.LATEST_OF_CASES)
    return version


def _openers(source: Path, found: list[tuple[str, str, Opener]], draft: Draft) -> dict[str, Opener]:
    openers: dict[str, Opener] = {}
    for stem, label, opener in found:
        if (table := TABLE_BY_KEY.get(key(stem))) is None:
            draft.notes.append(unread_note(label, advice(stem)))
        elif table in openers:
            draft.problems.append(f"{source}: {label} is a second table of {table}")
        else:
            openers[table] = opener
    return openers


def _read_tables(
    openers: dict[str, Opener], version: int, draft: Draft, complete: bool
) -> dict[str, list[Row]]:
    """Stops if a whole table is lost, since every reference to it would then be reported too."""
    rows: dict[str, list[Row]] = {table: [] for table in TABLES}
    for table, columns in tables_in(version).items():
        try:
            if table in openers:
                sheet = openers[table](headings_of(columns))
                if sheet.rows or table in REQUIRED_TABLES:
                    rows[table] = read_records(sheet, columns, draft)
                if table in ("buses", "units") and not rows[table]:
                    raise InputError(f"{sheet.source}: there are no {table} under the header")
        except InputError as error:
            draft.problems += error.problems
            complete = False
    if not complete:
        refuse(draft.problems)
    return rows


def _settings(rows: list[Row], draft: Draft) -> dict[str, Any]:
    if not rows:
        return {}
    draft.problems += [f"{row.place.row}: settings has only one row" for row in rows[1:]]
    settings, place = dict(rows[0].values), rows[0].place
    if not 0 < settings.get("base_mva", 1.0) < inf:
        draft.problems.append(f"{place.of('base_mva')}: it must be a positive number")
        del settings["base_mva"]
    if zone := settings.pop("time_zone", None):
        try:
            settings["time_zone"] = ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            cause = f"{zone!r} is not a time zone; write it like Europe/Brussels"
            draft.problems.append(f"{place.of('time_zone')}: {cause}")
    return settings


def _parts(rows: dict[str, list[Row]], draft: Draft) -> dict[str, dict[object, dict[str, Any]]]:
    """By table and id, the fields that part tables fill. None stands for a bad part."""
    found: dict[str, dict[object, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for table, parts in PART_TABLES.items():
        known = {row.values.get("id") for row in rows[parts.parent]}
        for row in rows[table]:
            values, part = dict(row.values), None
            owner = values.pop(parts.key, None)
            if owner is not None and owner not in known:
                draft.problems.append(
                    f"{row.place.of(parts.key)}: there is no {parts.key} {owner!r}"
                )
            try:
                part = parts.record_type.model_validate(values) if row.sound else None
            except ValidationError as error:
                draft.problems += explain(error, row.place)
            found[parts.parent][owner].setdefault(parts.field, []).append(part)
    return found


def _hold_prices(units: list[Row], parts: dict[object, dict[str, Any]]) -> tuple[str, ...]:
    """Put a zero in the place of each price that is still to come. Returns those units' ids."""
    sound = (row.values for row in units if row.sound)
    unpriced = [values for values in sound if lacks_price(values | parts.get(values["id"], {}))]
    for values in unpriced:
        values["price_per_mwh"] = 0.0
    return tuple(values["id"] for values in unpriced)


def _add(
    draft: Draft, table: str, row: Row, parts: dict[str, Any], repaired: dict[str, CostCurve]
) -> None:
    name, fields = row.values.get("id"), row.values | parts
    if not row.sound or any(None in listed for listed in parts.values()):
        draft.reject(table, name)
    elif table == "units":
        try:
            draft.add(table, row.place, **_made_convex(expand(fields), repaired))
        except ShortFormError as error:
            draft.reject(table, name, f"{row.place.of(error.column)}: {error}")
        except ValueError as error:
            draft.reject(table, name, f"{row.place.row}, its rows in blocks: {error}")
    elif not parts and (needed := [t for t, p in PART_TABLES.items() if p.parent == table]):
        draft.reject(table, name, f"{row.place.row}: {name!r} has no rows in {needed[0]}")
    else:
        draft.add(table, row.place, **fields)


def _made_convex(unit: dict[str, Any], repaired: dict[str, CostCurve]) -> dict[str, Any]:
    blocks = unit.get("blocks", ())
    if all(a.price_per_mwh <= b.price_per_mwh for a, b in pairwise(blocks)):
        return unit
    curve = repaired[unit["id"]] = cost_curves.from_blocks(
        blocks, unit.get("min_mw", 0.0), unit.get("min_output_cost_per_h", 0.0)
    )
    return unit | {"blocks": curve.blocks, "min_output_cost_per_h": curve.min_output_cost_per_h}


def _profiles(
    opener: Opener, rows: dict[str, list[Row]], zone: ZoneInfo | None, draft: Draft
) -> pd.DataFrame | None:
    records = [row.values for table in RECORD_TYPES for row in rows[table]]
    named = {column: {r[column] for r in records if column in r} for _, column in PROFILE_FIELDS}
    needed = set().union(*named.values())
    headings = series_headings(needed)
    try:
        sheet = opener(headings)
        if len(sheet.rows) <= 1 and not needed:
            return None
        table = find_table(sheet, headings, draft)
        refuse_totals_in_series(table)
        shares = named["load_profile"] | named["cost_profile"]
        series = read_series(table, needed, draft, shares=shares, zone=zone)
    except InputError as error:
        draft.problems += error.problems
        for name in needed:
            draft.reject(PROFILES, name)
        return None
    draft.profile_place = series.place
    return series.values
