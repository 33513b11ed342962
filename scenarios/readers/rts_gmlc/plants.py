"""The rows of `gen.csv` as units and storage."""

from itertools import pairwise
from math import ceil, inf, isfinite
from typing import Any

from scenarios.readers import cost_curves
from scenarios.readers.cost_curves import CostCurve
from scenarios.readers.draft import Draft, some
from scenarios.readers.rts_gmlc.profiles import Profiles
from scenarios.readers.rts_gmlc.source import CURVE_POINTS, Source, copied
from scenarios.readers.tabular.records import Row

Values = dict[str, Any]

_FAST_START_HOURS = 1


def add_plants(draft: Draft, source: Source, profiles: Profiles) -> None:
    areas = {row.values["Bus ID"]: row.values["Area"] for row in source.tables["bus"]}
    heads = [row for row in source.tables["storage"] if row.values["position"] == "head"]
    reservoirs = {row.values["GEN UID"]: row for row in heads}
    curves, condensers, stores = {}, [], []
    for row in source.tables["gen"]:
        name, kind = row.values["GEN UID"], row.values["Unit Type"].upper()
        if infinite := [
            c for c, v in row.values.items() if isinstance(v, float) and not isfinite(v)
        ]:
            draft.reject("units", name, f"{row.place.of(infinite[0])}: it must be finite")
        elif kind == "SYNC_COND":
            condensers.append(name)
        elif kind in ("STORAGE", "CSP"):
            stores.append(name)
            _add_storage(draft, row, reservoirs.get(name), profiles)
        else:
            reserves = _reserves(source, row.values["Category"], areas.get(row.values["Bus ID"]))
            if curve := _add_unit(draft, row, reserves, profiles):
                curves[name] = curve
    draft.notes += cost_curves.describe(curves)
    if condensers:
        draft.notes.append(f"Synchronous condensers are left out: {some(condensers)}.")
    if stores:
        draft.notes.append(
            f"Storage has no minimum output, costs, outages or reserve: {some(stores)}."
        )
    if reservoirs.keys() - set(stores):
        draft.notes.append("Hydro follows its published output, so its reservoirs are left out.")


def _listed(cell: str) -> set[str]:
    return {item.strip().casefold() for item in cell.strip("()").split(",")}


def _reserves(source: Source, category: str, area: str | None) -> list[str]:
    return [
        row.values["Reserve Product"]
        for row in source.tables["reserves"]
        if category.casefold() in _listed(row.values["Eligible Device SubCategories"])
        and str(area).casefold() in _listed(row.values["Eligible Regions"])
    ]


def _add_unit(draft: Draft, row: Row, reserves: list[str], profiles: Profiles) -> CostCurve | None:
    gen = row.values
    place, fields = copied(
        row, id="GEN UID", bus="Bus ID", max_mw="PMax MW", repair_hours="MTTR Hr"
    )
    series = {
        "min_profile": profiles.names.get(("pmin mw", gen["GEN UID"])),
        "max_profile": profiles.names.get(("pmax mw", gen["GEN UID"])),
    }
    # A series for the minimum replaces the fixed one.
    min_mw = 0.0 if series["min_profile"] else gen["PMin MW"]
    try:
        curve = _cost_curve(gen, min_mw)
    except ValueError as error:
        draft.reject("units", gen["GEN UID"], f"{place.row}: {error}")
        return None
    draft.add(
        "units",
        place,
        **fields,
        **(series if any(series.values()) else _commitment(gen)),
        min_mw=min_mw,
        min_output_cost_per_h=curve.min_output_cost_per_h,
        blocks=curve.blocks,
        reserves=reserves,
        fuel=gen["Fuel"].lower(),
        hours_to_failure=gen["MTTF Hr"] or inf,
    )
    return curve


def _cost_curve(gen: Values, min_mw: float) -> CostCurve:
    # Heat rates are in BTU/kWh, which is a thousandth of MMBTU/MWh.
    price_per_heat_rate, max_mw = gen["Fuel Price $/MMBTU"] / 1000, gen["PMax MW"]
    if not price_per_heat_rate or not max_mw:
        return cost_curves.from_polynomial([gen["VOM"], 0.0], min_mw, max_mw)
    numbers = [n for n in range(CURVE_POINTS) if n == 0 or gen.get(f"Output_pct_{n}")]
    outputs_mw = {n: gen[f"Output_pct_{n}"] * max_mw for n in numbers}
    points = [(outputs_mw[0], outputs_mw[0] * (gen["HR_avg_0"] * price_per_heat_rate + gen["VOM"]))]
    for before, n in pairwise(numbers):
        if f"HR_incr_{n}" not in gen:
            raise ValueError(f"Output_pct_{n} has no HR_incr_{n}")
        price = gen[f"HR_incr_{n}"] * price_per_heat_rate + gen["VOM"]
        points.append((outputs_mw[n], points[-1][1] + price * (outputs_mw[n] - outputs_mw[before])))
    return cost_curves.from_points(points, min_mw, max_mw)


def _whole_hours(hours: float) -> int:
    return max(ceil(hours), 1)


def _commitment(gen: Values) -> dict[str, object]:
    ramp_mw_per_h = 60 * gen["Ramp Rate MW/Min"] or inf
    return {
        "start_costs": _start_costs(gen),
        "shutdown_cost": gen["Non Fuel Shutdown Cost $"],
        "ramp_up_mw_per_h": ramp_mw_per_h,
        "ramp_down_mw_per_h": ramp_mw_per_h,
        "min_up_hours": _whole_hours(gen["Min Up Time Hr"]),
        "min_down_hours": _whole_hours(gen["Min Down Time Hr"]),
        "fast_start": gen["Start Time Cold Hr"] <= _FAST_START_HOURS,
        "must_run": gen["Unit Type"].upper() == "NUCLEAR",
    }


def _start_costs(gen: Values) -> list[dict[str, float]]:
    """A unit is hot until its warm time, and warm until its cold time."""
    hours_to = {state: ceil(gen[f"Start Time {state} Hr"]) for state in ("Warm", "Cold")}
    # The nuclear unit has 9999 for all its times, and for its hot start's heat.
    states = (
        {"Cold": 0} if hours_to["Warm"] >= max(hours_to["Cold"], 9999) else {"Hot": 0, **hours_to}
    )
    costs = {}
    for state, hours in states.items():
        # A state that is reached within the minimum down time replaces those before it.
        hours_off = hours if hours > _whole_hours(gen["Min Down Time Hr"]) else 0
        fuel_cost = gen[f"Start Heat {state} MBTU"] * gen["Fuel Price $/MMBTU"]
        costs[hours_off] = fuel_cost + gen["Non Fuel Start Cost $"]
    return [{"hours_off": hours, "cost": cost} for hours, cost in costs.items()]


def _add_storage(draft: Draft, row: Row, reservoir: Row | None, profiles: Profiles) -> None:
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
