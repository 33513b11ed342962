"""The rows of `storage.csv`: reservoirs of plants, or Prescient's free-standing stores.

In Prescient's layout, a store's `GEN UID` only says at which bus it stands.
"""

from scenarios.readers.draft import Draft, some
from scenarios.readers.rts_gmlc.profiles import Profiles
from scenarios.readers.rts_gmlc.source import PRESCIENT_STORAGE_RAMP, Source, copied
from scenarios.readers.tabular.records import Row

PLANT_TYPES = ("STORAGE", "CSP")
_RESERVOIR_TYPES = (*PLANT_TYPES, "HYDRO", "ROR")


def _free_standing(source: Source) -> list[Row]:
    kinds = {row.values["GEN UID"]: row.values["Unit Type"].upper() for row in source.tables["gen"]}
    return [
        row
        for row in source.tables["storage"]
        if "position" not in row.values
        and (
            PRESCIENT_STORAGE_RAMP in row.values
            or kinds.get(row.values["GEN UID"]) not in _RESERVOIR_TYPES
        )
    ]


def reservoirs(source: Source) -> dict[str, Row]:
    """Each plant's upper one. Without a `position`, that is the first."""
    apart = _free_standing(source)
    rows = [row for row in source.tables["storage"] if row not in apart]
    unplaced = [row for row in reversed(rows) if "position" not in row.values]
    heads = [row for row in rows if row.values.get("position") == "head"]
    return {row.values["GEN UID"]: row for row in (*unplaced, *heads)}


def is_only_a_place(source: Source, plant: str) -> bool:
    """Prescient passes over storage in `gen.csv`, so its folders need give it no reservoir."""
    has_positions = any("position" in row.values for row in source.tables["storage"])
    return not has_positions and plant not in reservoirs(source)


def add_free_standing(draft: Draft, source: Source) -> None:
    buses = {row.values["GEN UID"]: row.values["Bus ID"] for row in source.tables["gen"]}
    rows = _free_standing(source)
    for row in rows:
        store = row.values
        if store["GEN UID"] not in buses:
            draft.problems.append(f"{row.place.of('GEN UID')}: it is not in gen.csv")
            continue
        place, fields = copied(row, id="Storage", discharge_mw="Rating MVA")
        # We take all losses on charging, so energy is counted as what can be delivered.
        delivered = store.get("Discharge Efficiency", 1.0)
        draft.add(
            "storage",
            place,
            **fields,
            bus=buses[store["GEN UID"]],
            charge_mw=1000 * store.get("Inflow Limit GWh", 0.0),
            energy_mwh=1000 * store["Max Volume GWh"] * delivered,
            initial_mwh=1000 * store["Initial Volume GWh"] * delivered,
            round_trip_efficiency=store.get("Charge Efficiency", 1.0) * delivered,
        )
    if rows:
        draft.notes.append(
            "As in Prescient, these stores charge at their Inflow Limit and discharge at their "
            f"Rating: {some(row.values['Storage'] for row in rows)}. Their ramps, minimums, "
            "costs, leakage and final state are left out."
        )


def add_plant(draft: Draft, row: Row, reservoir: Row | None, profiles: Profiles) -> None:
    gen = row.values
    if reservoir is None:
        draft.reject("storage", gen["GEN UID"], f"{row.place.row}: storage.csv has no head for it")
        return
    inflow = profiles.names.get(("natural_inflow", gen["GEN UID"]))
    if inflow and (limit_mw := 1000 * reservoir.values.get("Inflow Limit GWh", 0)):
        series = profiles.values[inflow]
        if lost_mwh := (series - limit_mw).clip(lower=0).sum():
            draft.notes.append(
                f"The Inflow Limit in storage.csv holds {gen['GEN UID']} to {limit_mw:g} MW, which "
                f"loses {lost_mwh / series.sum():.0%} of its inflow. Empty that cell for no limit."
            )
        profiles.values[inflow] = series.clip(upper=limit_mw)
    place, fields = copied(
        row, id="GEN UID", bus="Bus ID", discharge_mw="PMax MW", charge_mw="Pump Load MW"
    )
    draft.add(
        "storage",
        place,
        **fields,
        energy_mwh=1000 * reservoir.values["Max Volume GWh"],
        initial_mwh=1000 * reservoir.values["Initial Volume GWh"],
        round_trip_efficiency=gen.get("Storage Roundtrip Efficiency", 0) / 100 or 1.0,
        inflow_profile=inflow,
        fuel=gen["Fuel"].lower(),
    )
