"""An RTS-GMLC folder as a case."""

from collections import defaultdict
from math import inf
from pathlib import Path

from market.case import Case
from market.errors import InputError
from scenarios.readers.draft import Draft, some
from scenarios.readers.profile_doubts import with_doubts
from scenarios.readers.rts_gmlc.plants import add_plants
from scenarios.readers.rts_gmlc.profiles import Profiles, read_profiles
from scenarios.readers.rts_gmlc.reserves import add_reserves
from scenarios.readers.rts_gmlc.source import (
    Source,
    copied,
    find_ignoring_case,
    read_source,
    source_folder,
)
from scenarios.readers.text import is_in_header


def is_rts_gmlc(path: Path) -> bool:
    """Users have a gen.csv and a branch.csv of their own too."""
    if (folder := source_folder(path)) is None:
        return False
    if folder.resolve() != path.resolve() or find_ignoring_case(folder, "timeseries_pointers.csv"):
        return True
    units = find_ignoring_case(folder, "gen.csv")
    return units is not None and is_in_header("GEN UID", units)


def read_rts_gmlc(path: Path) -> Case:
    if (folder := source_folder(path)) is None:
        raise InputError(f"{path}: there is no SourceData folder with a gen.csv")
    draft = Draft(folder)
    draft.notes.append("AC data (resistance, reactive power, voltage) is left out.")
    source = read_source(folder, draft)
    profiles = read_profiles(source, draft)
    draft.profile_place = profiles.place
    _add_buses(draft, source, profiles)
    _add_lines(draft, source)
    _add_links(draft, source)
    add_reserves(draft, source, profiles)
    add_plants(draft, source, profiles)
    _check_pointers_hit(draft, source, profiles)
    return with_doubts(draft.finish("rts-gmlc", profiles.values))


def _add_buses(draft: Draft, source: Source, profiles: Profiles) -> None:
    """An area's series is shared over its buses in proportion to their MW Load."""
    area_mw: dict[str, float] = defaultdict(float)
    for row in source.tables["bus"]:
        area_mw[row.values["Area"]] += row.values["MW Load"]
        place, fields = copied(
            row,
            id="Bus ID",
            load_mw="MW Load",
            shunt_mw="MW Shunt G",
            zone="Area",
            longitude="lng",
            latitude="lat",
        )
        profile = profiles.names.get(("mw load", row.values["Area"]))
        draft.add("buses", place, **fields, load_profile=profile)
    for area, load_mw in area_mw.items():
        name = profiles.names.get(("mw load", area))
        if name and load_mw:
            profiles.values[name] /= load_mw
        elif name:
            draft.problems.append(f"{source.folder / 'bus.csv'}: area {area} has no MW Load")
        elif load_mw:
            draft.notes.append(f"Area {area} has no load series, so its load is constant.")


def _add_lines(draft: Draft, source: Source) -> None:
    areas = {row.values["Bus ID"]: row.values["Area"] for row in source.tables["bus"]}
    for row in source.tables["branch"]:
        place, fields = copied(
            row,
            id="UID",
            from_bus="From Bus",
            to_bus="To Bus",
            reactance_pu="X",
            rating_mw="Cont Rating",
            emergency_rating_mw="STE Rating",
            tap="Tr Ratio",
            failures_per_year="Perm OutRate",
            repair_hours="Duration",
        )
        # Zero means none, as in the MATPOWER case that these tables come from.
        for name, none in (("rating_mw", inf), ("emergency_rating_mw", None), ("tap", 1.0)):
            fields[name] = fields[name] or none
        draft.add("lines", place, **fields, owner=f"grid-{areas.get(row.values['From Bus'])}")


def _add_links(draft: Draft, source: Source) -> None:
    for row in source.tables["dc_branch"]:
        place, fields = copied(
            row, id="UID", from_bus="From Bus", to_bus="To Bus", max_mw="MW Load"
        )
        draft.add("links", place, **fields, min_mw=-row.values["MW Load"])
    if names := [row.values["UID"] for row in source.tables["dc_branch"]]:
        draft.notes.append(f"HVDC links have no losses and no outages: {some(names)}.")


def _check_pointers_hit(draft: Draft, source: Source, profiles: Profiles) -> None:
    """Taking a plant out of gen.csv is a common edit, so its stray series is only noted."""
    ids = (("bus", "Area"), ("gen", "GEN UID"), ("reserves", "Reserve Product"))
    known = {row.values[column] for table, column in ids for row in source.tables[table]}
    if strays := dict.fromkeys(name for _, name in profiles.names if name not in known):
        draft.notes.append(f"Series for what is not in the tables are not used: {some(strays)}.")
