"""A folder in the layout of Lété's 2018 data for Central Western Europe, as a case."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from market.case import Case
from market.errors import InputError
from scenarios.readers.draft import Draft, refuse, some
from scenarios.readers.rts_gmlc.source import copied
from scenarios.readers.tabular.records import Column, Kind, Row, headings_of, read_records
from scenarios.readers.tabular.series import read_series, series_headings
from scenarios.readers.tabular.sheets import read_csv
from scenarios.readers.tabular.table import find_table
from scenarios.readers.text import is_in_header
from scenarios.readers.unread import unread_files

DEFAULT_CAPACITY_FACTORS = {
    "geothermal": 0.8,
    "hydraulic": 0.3,
    "hydraulic_ps": 0.1,
    "hydraulic_ror": 0.5,
    "solar": 0.1,
    "wind": 0.25,
}
"""Round figures of our own, for fuels that the user says nothing of."""

Tables = dict[str, list[Row]]


def _needed(kind: Kind, *names: str) -> tuple[Column, ...]:
    return tuple(Column(name, kind, required=True) for name in names)


_COLUMNS = {
    "Buses": (
        *_needed("name", "Bus"),
        Column("ZoneBus", "name"),
        *(Column(name, "number") for name in ("lat_pred", "lon_pred")),
    ),
    "Lines": (
        *_needed("name", "Line", "FromBus", "ToBus"),
        *_needed("choice", "LineType"),
        *_needed("number", "Reactance", "FlowLimitForw", "FlowLimitBack"),
    ),
    "Generators": (
        *_needed("name", "Generator", "BusGenerator"),
        *_needed("choice", "GeneratorType", "Technology"),
        *_needed("number", "Capacity", "VariableCost"),
    ),
    "GeneratorsRE": (
        *_needed("name", "GeneratorRE", "BusGeneratorRE"),
        *_needed("choice", "FuelGeneratorRE"),
        *_needed("number", "ReferenceValueRE"),
    ),
    "Loads": (
        *_needed("name", "BusLoad", "LoadProfile"),
        *_needed("number", "FractionLoadProfile"),
    ),
    "Reserves": (*_needed("name", "Zone"), *_needed("number", "ReserveValue")),
    "CapacityFactors": (*_needed("choice", "Fuel"), *_needed("share", "CapacityFactor")),
}
_OPTIONAL = ("Reserves", "CapacityFactors")


def is_cwe(path: Path) -> bool:
    """Users have a Generators.csv and a Loads.csv of their own too."""
    units = path / "Generators.csv"
    if not (units.is_file() and (path / "Loads.csv").is_file()):
        return False
    return (path / "GeneratorsRE.csv").is_file() or is_in_header("BusGenerator", units)


def read_cwe(folder: Path, capacity_factors: Mapping[str, float] | None = None) -> Case:
    """`capacity_factors`, by fuel, come before those of the folder's `CapacityFactors.csv`."""
    draft = Draft(folder)
    tables = _read_tables(folder, draft)
    profiles = _read_profiles(folder, tables, draft)
    _add_buses(draft, tables, profiles)
    _add_lines(draft, tables)
    _add_thermal_units(draft, tables)
    _add_renewables(draft, tables, _factors(folder, tables, capacity_factors or {}, draft))
    for row in tables["Reserves"]:
        place, fields = copied(row, id="Zone", requirement_mw="ReserveValue")
        draft.add("reserves", place, **fields)
    draft.notes.append(
        "The data has no minimum outputs or start costs, so no unit needs committing. FixedCost, "
        "FOR and LoadValuation are left out, and costs are in euros where ftrsim writes $."
    )
    read = [*(folder / f"{name}.csv" for name in _COLUMNS), *folder.glob("LoadProfiles*.csv")]
    draft.notes += unread_files(folder, read)
    peaks = profiles.abs().max()
    return draft.finish(folder.resolve().name, profiles / peaks.where(peaks > 0, 1.0))


def _read_tables(folder: Path, draft: Draft) -> Tables:
    tables: Tables = {name: [] for name in _COLUMNS}
    for name, columns in _COLUMNS.items():
        path = folder / f"{name}.csv"
        try:
            if path.exists() or name not in _OPTIONAL:
                sheet = read_csv(path, headings_of(columns))
                tables[name] = read_records(sheet, columns, draft, foreign=True)
        except InputError as error:
            draft.problems += error.problems
    refuse(draft.problems)
    return tables


def _read_profiles(folder: Path, tables: Tables, draft: Draft) -> pd.DataFrame:
    paths = sorted(folder.glob("LoadProfiles*.csv"))
    if len(paths) != 1:
        raise InputError(f"{folder}: there must be one LoadProfiles*.csv, not {len(paths)}")
    names = sorted({row.values["LoadProfile"] for row in tables["Loads"]})
    headings = series_headings(names)
    table = find_table(read_csv(paths[0], headings), headings, draft)
    if not (local := table.positions("cet_cest_timestamp")):
        raise InputError(f"{table.place(None)}: no column cet_cest_timestamp")
    kept = [local[0], *(at for name in names for at in table.positions(name))]
    header = ["time", *(table.header[at] for at in kept[1:])]
    table = replace(table, header=header, columns=[table.columns[at] for at in kept])
    series = read_series(table, names, draft)
    if missing := [name for name in names if name not in series.values]:
        raise InputError(f"{table.place(None)}: no column {some(missing)}, which Loads.csv names")
    draft.profile_place = series.place
    return series.values


def _add_buses(draft: Draft, tables: Tables, profiles: pd.DataFrame) -> None:
    """A bus's `load_mw` is its share of its profile's peak."""
    known, peaks = {row.values["Bus"] for row in tables["Buses"]}, profiles.abs().max()
    load_mw: dict[str, float] = defaultdict(float)
    profile_of: dict[str, str] = {}
    for row in tables["Loads"]:
        bus, profile = row.values["BusLoad"], row.values["LoadProfile"]
        if bus not in known:
            draft.problems.append(f"{row.place.of('BusLoad')}: there is no bus {bus!r}")
        if profile_of.setdefault(bus, profile) != profile:
            cause = f"bus {bus!r} already follows {profile_of[bus]}, and can follow only one"
            draft.problems.append(f"{row.place.of('LoadProfile')}: {cause}")
        load_mw[bus] += row.values["FractionLoadProfile"] * peaks[profile]
    for row in tables["Buses"]:
        place, fields = copied(
            row, id="Bus", zone="ZoneBus", latitude="lat_pred", longitude="lon_pred"
        )
        bus = row.values["Bus"]
        draft.add("buses", place, **fields, load_mw=load_mw[bus], load_profile=profile_of.get(bus))


def _add_lines(draft: Draft, tables: Tables) -> None:
    ends = {"id": "Line", "from_bus": "FromBus", "to_bus": "ToBus"}
    for row in tables["Lines"]:
        kind, back_mw = row.values["LineType"], row.values["FlowLimitBack"]
        if kind == "dc":
            place, fields = copied(row, **ends, max_mw="FlowLimitForw")
            draft.add("links", place, **fields, min_mw=-back_mw)
        elif kind != "ac":
            draft.problems.append(f"{row.place.of('LineType')}: should be AC or DC")
        elif back_mw != row.values["FlowLimitForw"]:
            cause = "an AC line has one rating, so this must equal FlowLimitForw"
            draft.problems.append(f"{row.place.of('FlowLimitBack')}: {cause}")
        else:
            place, fields = copied(row, **ends, reactance_pu="Reactance", rating_mw="FlowLimitForw")
            draft.add("lines", place, **fields)


def _add_thermal_units(draft: Draft, tables: Tables) -> None:
    zone_of = {row.values["Bus"]: row.values.get("ZoneBus") for row in tables["Buses"]}
    products = {row.values["Zone"] for row in tables["Reserves"]}
    seen: dict[str, int] = defaultdict(int)
    for row in tables["Generators"]:
        place, fields = copied(row, bus="BusGenerator", max_mw="Capacity", fuel="Technology")
        name, zone = row.values["Generator"], zone_of.get(row.values["BusGenerator"])
        if row.values["GeneratorType"] not in ("slow", "fast"):
            draft.problems.append(f"{row.place.of('GeneratorType')}: should be SLOW or FAST")
        seen[name] += 1
        draft.add(
            "units",
            place,
            **fields,
            id=name if seen[name] == 1 else f"{name} ({seen[name]})",
            blocks=[{"mw": row.values["Capacity"], "price_per_mwh": row.values["VariableCost"]}],
            fast_start=row.values["GeneratorType"] == "fast",
            reserves=(zone,) if zone in products else (),
        )
    if repeated := [name for name, count in seen.items() if count > 1]:
        draft.notes.append(f"Generators that share a name are numbered: {some(repeated)}.")


def _factors(
    folder: Path, tables: Tables, given: Mapping[str, float], draft: Draft
) -> dict[str, float]:
    fuels = sorted({row.values["FuelGeneratorRE"] for row in tables["GeneratorsRE"]})
    stated = [
        (row.place.row, row.values["Fuel"], row.values["CapacityFactor"])
        for row in tables["CapacityFactors"]
    ]
    stated += [("--capacity-factor", fuel.casefold(), share) for fuel, share in given.items()]
    for place, fuel, share in stated:
        if fuel not in fuels:
            draft.problems.append(f"{place}: there is no fuel {fuel!r}, only {', '.join(fuels)}")
        if not 0 <= share <= 1:
            draft.problems.append(
                f"{place}: the factor of {fuel} should be from 0 to 1, not {share:g}"
            )
    own = {fuel: share for _, fuel, share in stated}
    factors = DEFAULT_CAPACITY_FACTORS | own
    if unknown := [fuel for fuel in fuels if fuel not in factors]:
        draft.problems.append(
            f"{folder / 'CapacityFactors.csv'}: a capacity factor is needed for {some(unknown)}"
        )
    refuse(draft.problems)
    listed = (f"{f} {factors[f]:g}{'' if f in own else ' (assumed)'}" for f in fuels)
    if fuels:
        draft.notes.append(
            f"The data has no renewable profiles, so these capacity factors hold in every hour: "
            f"{', '.join(listed)}. Set them in CapacityFactors.csv, or with --capacity-factor."
        )
    return factors


def _add_renewables(draft: Draft, tables: Tables, factors: Mapping[str, float]) -> None:
    for row in tables["GeneratorsRE"]:
        place, fields = copied(row, id="GeneratorRE", bus="BusGeneratorRE", fuel="FuelGeneratorRE")
        mw = row.values["ReferenceValueRE"] * factors[row.values["FuelGeneratorRE"]]
        place = replace(place, columns={**place.columns, "blocks": "ReferenceValueRE"})
        draft.add("units", place, **fields, max_mw=mw, blocks=[{"mw": mw, "price_per_mwh": 0}])
