"""The rows of `gen.csv` as units and storage."""

from itertools import pairwise
from math import ceil, inf, isfinite
from typing import Any

from scenarios.readers import cost_curves
from scenarios.readers.cost_curves import CostCurve
from scenarios.readers.draft import Draft, some
from scenarios.readers.rts_gmlc import reserves, storage
from scenarios.readers.rts_gmlc.profiles import Profiles
from scenarios.readers.rts_gmlc.source import (
    CURVE_POINTS,
    START_STATES,
    Source,
    copied,
    is_renewable,
)
from scenarios.readers.tabular.records import Row

Values = dict[str, Any]

_FAST_START_HOURS = 1


def add_plants(draft: Draft, source: Source, profiles: Profiles) -> None:
    areas = {row.values["Bus ID"]: row.values["Area"] for row in source.tables["bus"]}
    reservoirs = storage.reservoirs(source)
    curves, condensers, stores, unsized = {}, [], [], []
    for row in source.tables["gen"]:
        name, kind = row.values["GEN UID"], row.values["Unit Type"].upper()
        if infinite := [
            c for c, v in row.values.items() if isinstance(v, float) and not isfinite(v)
        ]:
            draft.reject("units", name, f"{row.place.of(infinite[0])}: it must be finite")
        elif kind == "SYNC_COND":
            condensers.append(name)
        elif kind in storage.PLANT_TYPES and storage.is_only_a_place(source, name):
            unsized.append(name)
        elif kind in storage.PLANT_TYPES:
            stores.append(name)
            storage.add_plant(draft, row, reservoirs.get(name), profiles)
        else:
            products = reserves.open_to(source, row.values, areas.get(row.values["Bus ID"]))
            if curve := _add_unit(draft, row, products, profiles):
                curves[name] = curve
    storage.add_free_standing(draft, source)
    if unsized:
        draft.notes.append(f"Plants without a reservoir are left out: {some(unsized)}.")
    draft.notes += cost_curves.describe(curves)
    if condensers:
        draft.notes.append(f"Synchronous condensers are left out: {some(condensers)}.")
    if stores:
        draft.notes.append(
            f"Storage has no minimum output, costs, outages or reserve: {some(stores)}."
        )
    if reservoirs.keys() - set(stores):
        draft.notes.append("Hydro follows its published output, so its reservoirs are left out.")


def _add_unit(draft: Draft, row: Row, products: list[str], profiles: Profiles) -> CostCurve | None:
    gen = row.values
    series = {
        "min_profile": profiles.names.get(("pmin mw", gen["GEN UID"])),
        "max_profile": profiles.names.get(("pmax mw", gen["GEN UID"])),
    }
    if series["max_profile"]:
        gen.setdefault("PMax MW", float(profiles.values[series["max_profile"]].max()))
    place, fields = copied(
        row, id="GEN UID", bus="Bus ID", max_mw="PMax MW", repair_hours="MTTR Hr"
    )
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
        reserves=products,
        fuel=gen["Fuel"].lower(),
        hours_to_failure=gen["MTTF Hr"] or inf,
    )
    return curve


def _cost_curve(gen: Values, min_mw: float) -> CostCurve:
    _require(gen, "PMax MW")
    if not is_renewable(gen) and gen["PMax MW"]:
        _require(gen, "Fuel Price $/MMBTU")
    # Heat rates are in BTU/kWh, which is a thousandth of MMBTU/MWh.
    price_per_heat_rate, max_mw = gen.get("Fuel Price $/MMBTU", 0) / 1000, gen["PMax MW"]
    if not price_per_heat_rate or not max_mw or (is_renewable(gen) and "HR_avg_0" not in gen):
        return cost_curves.from_polynomial([gen["VOM"], 0.0], min_mw, max_mw)
    _require(gen, "Output_pct_0", "HR_avg_0")
    numbers = [n for n in range(CURVE_POINTS) if n == 0 or gen.get(f"Output_pct_{n}")]
    outputs_mw = {n: gen[f"Output_pct_{n}"] * max_mw for n in numbers}
    points = [(outputs_mw[0], outputs_mw[0] * (gen["HR_avg_0"] * price_per_heat_rate + gen["VOM"]))]
    for before, n in pairwise(numbers):
        if f"HR_incr_{n}" not in gen:
            raise ValueError(f"Output_pct_{n} has no HR_incr_{n}")
        price = gen[f"HR_incr_{n}"] * price_per_heat_rate + gen["VOM"]
        points.append((outputs_mw[n], points[-1][1] + price * (outputs_mw[n] - outputs_mw[before])))
    return cost_curves.from_points(points, min_mw, max_mw)


def _require(gen: Values, *columns: str) -> None:
    if lacking := [column for column in columns if column not in gen]:
        raise ValueError(f"this unit needs a value under {' and '.join(lacking)}")


def _whole_hours(hours: float) -> int:
    return max(ceil(hours), 1)


def _commitment(gen: Values) -> dict[str, object]:
    ramp_mw_per_h = 60 * gen["Ramp Rate MW/Min"] or inf
    start_hours = [gen[c] for state in START_STATES if (c := f"Start Time {state} Hr") in gen]
    return {
        "start_costs": _start_costs(gen),
        "shutdown_cost": gen["Non Fuel Shutdown Cost $"],
        "ramp_up_mw_per_h": ramp_mw_per_h,
        "ramp_down_mw_per_h": ramp_mw_per_h,
        "min_up_hours": _whole_hours(gen["Min Up Time Hr"]),
        "min_down_hours": _whole_hours(gen["Min Down Time Hr"]),
        "fast_start": bool(start_hours) and start_hours[-1] <= _FAST_START_HOURS,
        "must_run": gen["Unit Type"].upper() == "NUCLEAR",
    }


def _start_costs(gen: Values) -> list[dict[str, float]]:
    """A unit is hot until its warm time, and warm until its cold time. Any state may be blank."""
    times = {state: gen.get(f"Start Time {state} Hr") for state in START_STATES} | {"Hot": 0}
    states = {
        state: ceil(hours)
        for state, hours in times.items()
        if hours is not None and f"Start Heat {state} MBTU" in gen
    }
    # The nuclear unit has 9999 for all its times, and for its hot start's heat.
    if "Cold" in states and states.get("Warm", 0) >= max(states["Cold"], 9999):
        states = {"Cold": 0}
    if states:
        states[next(iter(states))] = 0
    costs = {0: gen["Non Fuel Start Cost $"]}
    for state, hours in states.items():
        # A state that is reached within the minimum down time replaces those before it.
        hours_off = hours if hours > _whole_hours(gen["Min Down Time Hr"]) else 0
        fuel_cost = gen[f"Start Heat {state} MBTU"] * gen.get("Fuel Price $/MMBTU", 0)
        costs[hours_off] = fuel_cost + gen["Non Fuel Start Cost $"]
    return [{"hours_off": hours, "cost": cost} for hours, cost in costs.items()]
