"""MATPOWER case files, version 2, read with the conventions of MATPOWER's DC model."""

from math import copysign, inf
from pathlib import Path

import numpy as np

from market.case import Case
from scenarios.readers import cost_curves
from scenarios.readers.cost_curves import CostCurve
from scenarios.readers.draft import Draft, refuse, some
from scenarios.readers.limits import MAX_COST_POINTS
from scenarios.readers.matpower.matrices import LAYOUTS, Row, read_rows
from scenarios.readers.matpower.script import Struct, read_struct
from scenarios.readers.matpower.values import Opaque

TINY_REACTANCE_PU = 1e-5
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_MAX_COEFFICIENTS = 20
_DESCRIPTIVE_FIELDS = {"version", "baseMVA", "areas", "gentype", "genfuel"}


def read_matpower(path: Path) -> Case:
    struct, draft = read_struct(path), Draft(path)
    base_mva = _base_mva(path, struct, draft.problems)
    rows = {name: read_rows(path, struct, name, draft.problems) for name in LAYOUTS}
    units, costs = len(rows["gen"]), len(rows["gencost"])
    # A second set of cost rows is for reactive power.
    if not draft.problems and costs not in (units, 2 * units):
        draft.problems.append(f"{path}: mpc.gencost has {costs} rows, but mpc.gen has {units}")
    if isinstance(version := struct.fields.get("version"), Opaque) and version.text != "2":
        draft.problems.append(f"{path}: mpc.version is {version.text!r}; only version 2 is read")
    refuse(draft.problems)
    _bound_infinite_ranges(draft, rows)
    draft.notes.append("AC data (resistance, reactive power, voltage) is left out.")
    isolated = _add_buses(draft, rows["bus"], _labels(draft, struct, "bus_name", len(rows["bus"])))
    _add_lines(draft, rows["branch"], isolated)
    fuels = _labels(draft, struct, "genfuel", units)
    _add_units(draft, rows["gen"], rows["gencost"], fuels, isolated)
    _add_links(draft, rows["dcline"], isolated)
    _note_unread_fields(draft, struct)
    return draft.finish(path.stem, base_mva=base_mva)


def _base_mva(path: Path, struct: Struct, problems: list[str]) -> float:
    value = struct.fields.get("baseMVA")
    if isinstance(value, np.ndarray) and value.size == 1:
        return float(value.item())
    problems.append(f"{path}: there is no number mpc.baseMVA")
    return 0.0


def _labels(draft: Draft, struct: Struct, name: str, count: int) -> list[str]:
    """One for each row of a matrix. They are blank if the file has none that fit."""
    if (given := struct.fields.get(name)) is None:
        return [""] * count
    if isinstance(given, Opaque) and len(given.cells) == count:
        return [label.strip() for label in given.cells]
    draft.notes.append(f"mpc.{name} is left out, as it is not a list of {count:,} texts.")
    return [""] * count


def _bound_infinite_ranges(draft: Draft, rows: dict[str, list[Row]]) -> None:
    """Inf becomes twice what the rest of the case can take or give, which never binds."""
    fixed_mw = [-row[field] for row in rows["bus"] for field in ("load_mw", "shunt_mw")]
    for field, sign, other_end in (("max_mw", 1, "min_mw"), ("min_mw", -1, "max_mw")):
        opposite_mw = [-sign * mw for mw in (*fixed_mw, *(row[other_end] for row in rows["gen"]))]
        bound_mw = 2 * sign * sum(mw for mw in opposite_mw if 0 < mw < inf)
        if units := [row for row in rows["gen"] if row[field] == sign * inf]:
            names = some(str(row.number) for row in units)
            draft.notes.append(f"An infinite {field} is set to {bound_mw:g} for units {names}.")
        for row in units:
            row[field] = bound_mw
    most_mw = sum(map(abs, fixed_mw)) + sum(abs(row["min_mw"]) for row in rows["gen"])
    for row in rows["dcline"]:
        for field in ("min_mw", "max_mw"):
            if abs(row[field]) == inf:
                row[field] = copysign(2 * most_mw, row[field])
                draft.notes.append(f"Infinite limits of DC lines are set to {2 * most_mw:g} MW.")


def _add_buses(draft: Draft, rows: list[Row], names: list[str]) -> set[str]:
    """Returns the ids of the isolated buses."""
    isolated = [row for row in rows if row["type"] == _ISOLATED]
    for row, name in zip(rows, names, strict=True):
        is_live = row["type"] != _ISOLATED
        draft.add(
            "buses",
            row.place,
            id=row.label("id"),
            load_mw=row["load_mw"] if is_live else 0.0,
            shunt_mw=row["shunt_mw"] if is_live else 0.0,
            zone=row.label("zone"),
            display_name=name or None,
        )
    if isolated:
        draft.notes.append(
            f"Isolated buses (type 4) have their {sum(row['load_mw'] for row in isolated):g} MW of "
            f"load left out, and their lines and units out of service: "
            f"{some(row.label('id') for row in isolated)}."
        )
    return {row.label("id") for row in isolated}


def _is_live_branch(row: Row, isolated: set[str]) -> bool:
    return row["in_service"] > 0 and not isolated & {row.label("from_bus"), row.label("to_bus")}


def _angle_limits_deg(row: Row) -> tuple[float, float]:
    """As in MATPOWER's makeAang: two zeros are no limit, but a single zero is one."""
    low, high = row["min_angle_deg"], row["max_angle_deg"]
    if low == high == 0:
        return -inf, inf
    return low if low > -360 else -inf, high if high < 360 else inf


def _add_lines(draft: Draft, rows: list[Row], isolated: set[str]) -> None:
    for row in rows:
        min_angle_deg, max_angle_deg = _angle_limits_deg(row)
        draft.add(
            "lines",
            row.place,
            id=str(row.number),
            from_bus=row.label("from_bus"),
            to_bus=row.label("to_bus"),
            reactance_pu=row["reactance_pu"] or TINY_REACTANCE_PU,
            rating_mw=row["rating_mw"] or inf,
            emergency_rating_mw=row["emergency_rating_mw"] or row["long_term_rating_mw"] or None,
            tap=row["tap"] or 1.0,
            shift_deg=row["shift_deg"],
            min_angle_deg=min_angle_deg,
            max_angle_deg=max_angle_deg,
            in_service=_is_live_branch(row, isolated),
        )
    if shorted := [str(row.number) for row in rows if row["reactance_pu"] == 0]:
        draft.notes.append(
            f"Zero reactance is replaced by {TINY_REACTANCE_PU:g} p.u. on lines {some(shorted)}."
        )


def _cost_curve(cost: Row, min_mw: float, max_mw: float) -> CostCurve:
    model, count, figures = cost["model"], cost["count"], cost.cells[4:]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError(f"MODEL is {model:g}, and must be 1 (piecewise linear) or 2 (polynomial)")
    most = MAX_COST_POINTS if model == _PIECEWISE else _MAX_COEFFICIENTS
    if not count.is_integer() or not 0 <= count <= most:
        raise ValueError(f"NCOST is {count:g}, and must be a whole number up to {most}")
    needed = int(count) * (2 if model == _PIECEWISE else 1)
    if needed > len(figures):
        raise ValueError(f"NCOST calls for {needed} figures, but the row has {len(figures)}")
    if model == _POLYNOMIAL:
        return cost_curves.from_polynomial(figures[:needed], min_mw, max_mw)
    points = list(zip(figures[0:needed:2], figures[1:needed:2], strict=True))
    return cost_curves.from_points(points, min_mw, max_mw)


def _add_units(
    draft: Draft, rows: list[Row], costs: list[Row], fuels: list[str], isolated: set[str]
) -> None:
    live_curves, unusable = {}, []
    for row, cost, fuel in zip(rows, costs, fuels, strict=False):
        name, bus = str(row.number), row.label("bus")
        in_service = row["in_service"] > 0 and bus not in isolated
        curve, problems = _checked_curve(row, cost)
        if curve is None and in_service:
            draft.reject("units", name, *problems)
        elif curve is None:
            # MATPOWER never looks at a unit that is out of service, so its data may be anything.
            unusable.append(name)
            draft.add("units", row.place, id=name, bus=bus, max_mw=0.0, in_service=False)
        else:
            _add_unit(draft, row, cost, curve, fuel.lower(), in_service)
            if in_service:
                live_curves[name] = curve
    draft.notes += cost_curves.describe(live_curves)
    if unusable:
        draft.notes.append(
            f"Out-of-service units with an unusable range or cost have 0 MW: {some(unusable)}."
        )


def _checked_curve(row: Row, cost: Row) -> tuple[CostCurve | None, list[str]]:
    problems = [
        f"{row.place.of(field)}: a unit's range must be finite"
        for field in ("min_mw", "max_mw")
        if abs(row[field]) == inf
    ] + [
        f"{cost.place.of(field)}: {cost[field]:g} must be finite and not negative"
        for field in ("start_cost", "shutdown_cost")
        if not 0 <= cost[field] < inf
    ]
    if row["min_mw"] > row["max_mw"]:
        cause = f"{row['min_mw']:g} is above PMAX, {row['max_mw']:g}"
        problems.append(f"{row.place.of('min_mw')}: {cause}")
    if problems:
        return None, problems
    try:
        return _cost_curve(cost, row["min_mw"], row["max_mw"]), []
    except ValueError as error:
        return None, [f"{cost.place.row}: {error}"]


def _add_unit(
    draft: Draft, row: Row, cost: Row, curve: CostCurve, fuel: str, in_service: bool
) -> None:
    is_load = row["min_mw"] < 0 and row["max_mw"] <= 0
    draft.add(
        "units",
        row.place,
        id=str(row.number),
        bus=row.label("bus"),
        min_mw=row["min_mw"],
        max_mw=row["max_mw"],
        min_output_cost_per_h=curve.min_output_cost_per_h,
        blocks=curve.blocks,
        start_costs=[{"cost": cost["start_cost"]}] if cost["start_cost"] else [],
        shutdown_cost=cost["shutdown_cost"],
        fuel="load" if is_load else fuel or "other",
        in_service=in_service,
    )


def _add_links(draft: Draft, rows: list[Row], isolated: set[str]) -> None:
    live = [row for row in rows if _is_live_branch(row, isolated)]
    for row in live:
        draft.add(
            "links",
            row.place,
            id=f"dc{row.number}",
            from_bus=row.label("from_bus"),
            to_bus=row.label("to_bus"),
            min_mw=row["min_mw"],
            max_mw=row["max_mw"],
        )
    if lossy := [f"dc{row.number}" for row in live if row["fixed_loss_mw"] or row["loss_share"]]:
        draft.notes.append(f"The losses of DC lines are left out: {some(lossy)}.")
    if dead := [f"dc{row.number}" for row in rows if not _is_live_branch(row, isolated)]:
        draft.notes.append(f"DC lines that are out of service are left out: {some(dead)}.")


def _note_unread_fields(draft: Draft, struct: Struct) -> None:
    """Reserves, interface limits and user constraints would change the dispatch."""
    names = dict.fromkeys(name.partition(".")[0] for name in struct.fields)
    known = _DESCRIPTIVE_FIELDS | set(LAYOUTS)
    if unread := [f"mpc.{n}" for n in names if n not in known and not n.endswith("_name")]:
        draft.notes.append(f"These fields are left out: {some(unread, most=10)}.")
