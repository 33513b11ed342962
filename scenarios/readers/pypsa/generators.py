"""Generators as units: their range, their costs, and their commitment."""

from itertools import accumulate, pairwise
from math import inf, isnan

import numpy as np

from market.arrays import Floats
from market.problem import Penalties
from scenarios.readers import cost_curves
from scenarios.readers.cost_curves import CostCurve
from scenarios.readers.pypsa.components import Component, Translation, varies
from scenarios.readers.pypsa.ramps import ROUNDING_MW, Ramps

Fields = dict[str, object]

TOKEN_COST = 1e-9
"""A unit to which being on is free is never switched off. This cost of a stop lets it be."""
_COLUMNS = {
    "min_mw": "p_min_pu",
    "max_mw": "p_max_pu",
    "start_costs": "start_up_cost",
    "shutdown_cost": "shut_down_cost",
    "ramp_up_mw_per_h": "ramp_limit_up",
    "ramp_down_mw_per_h": "ramp_limit_down",
}


def add_generators(net: Translation, most_mw: float) -> None:
    """Until its sign is applied, a generator's output is PyPSA's `p`."""
    for unit in net["generators"]:
        least, most = _range(net, unit, most_mw)
        _check_energy(net, unit, least, most)
        ramps = Ramps.of(unit)
        if _is_committed(unit, least, most, ramps):
            fields = _committed(net, unit, least, most, ramps)
        elif varies(least) or varies(most):
            fields = _following_profiles(net, unit, least, most, ramps)
        else:
            fields = _always_on(unit, float(least[0]), float(most[0]), ramps)
        net.add("units", unit, _COLUMNS, bus=unit["bus"], fuel=unit["carrier"] or "other", **fields)
        if unit["sign"] > 0 and unit["marginal_cost"] > Penalties.lost_load * unit["sign"]:
            text = "Load is shed before these units run, unless penalties.lost_load is raised: {}."
            net.remark(text, unit.name)


def _range(net: Translation, unit: Component, most_mw: float) -> tuple[Floats, Floats]:
    if not unit["sign"]:
        unit.refuse("sign", "it is 0, so the generator does nothing. Make it inactive")
    least, most = unit.in_mw("p_min_pu"), unit.in_mw("p_max_pu")
    if unit["p_nom"] == inf:
        if least.max() > 0:
            unit.refuse("p_min_pu", "of an infinite p_nom, it is an infinite minimum")
        net.remark(f"An infinite p_nom is set to {most_mw:g} MW for {{}}.", unit.name)
        bound = most_mw / abs(unit["sign"] or 1)
        least, most = np.clip(least, -bound, bound), np.clip(most, -bound, bound)
    if (least > most + ROUNDING_MW).any():
        unit.refuse("p_min_pu", "it is above p_max_pu")
    set_mw = unit.hourly("p_set")
    if (is_set := ~np.isnan(set_mw)).any():
        if ((set_mw < least - ROUNDING_MW) | (set_mw > most + ROUNDING_MW)).any():
            cause = "PyPSA fixes the output at it, but it is outside the range"
            unit.refuse("p_set", f"{cause}. If it is meant for a power flow, remove it")
        net.remark("As in PyPSA's optimisation, p_set fixes the output of {}.", unit.name)
        return np.where(is_set, set_mw, least), np.where(is_set, set_mw, most)
    return np.minimum(least, most), most


def _check_energy(net: Translation, unit: Component, least: Floats, most: Floats) -> None:
    """Limits on the energy of all snapshots together are harmless if they cannot be reached."""
    if unit["committable"]:
        least, most = np.minimum(least, 0), np.maximum(most, 0)
    weights = net.network.snapshot_weightings["generators"].to_numpy()
    cause = "ftrsim has no limit on a unit's total energy. Remove it, or use a storage unit"
    if unit["e_sum_min"] > (weights * least).sum():
        unit.refuse("e_sum_min", cause)
    if unit["e_sum_max"] < (weights * most).sum():
        unit.refuse("e_sum_max", cause)


def _is_committed(unit: Component, least: Floats, most: Floats, ramps: Ramps) -> bool:
    """Whether being off differs from producing nothing."""
    if not unit["committable"]:
        return False
    if unit["p_nom_mod"]:
        unit.refuse("p_nom_mod", "ftrsim commits whole units. Give each module as a generator")
    costs = any(unit[cost] for cost in ("start_up_cost", "shut_down_cost", "stand_by_cost"))
    must_rest = 0 < unit["down_time_before"] < unit["min_down_time"]
    is_slow = any(ramps.binding(least.min(), most.max()))
    return bool(costs or must_rest or is_slow or unit.hourly("p_min_pu").any())


def _always_on(unit: Component, least: float, most: float, ramps: Ramps) -> Fields:
    sign = unit["sign"]
    min_mw, max_mw = sorted((sign * least, sign * most))
    fields = _costs(unit, min_mw, max_mw) | {"must_run": min_mw > 0}
    was = unit["p_init"]
    if not any(ramps.binding(np.fmin(least, was), np.fmax(most, was))):
        return fields
    if not isnan(was):
        fields |= {"initial_on": True, "initial_mw": sign * _stated_output(unit, least, most)}
    up, down = (ramps.up, ramps.down) if sign > 0 else (ramps.down, ramps.up)
    return fields | {"ramp_up_mw_per_h": abs(sign) * up, "ramp_down_mw_per_h": abs(sign) * down}


def _following_profiles(
    net: Translation, unit: Component, least: Floats, most: Floats, ramps: Ramps
) -> Fields:
    least, most = np.broadcast_arrays(least, most)
    rise = most - np.append(unit["p_init"], least[:-1])
    fall = np.append(unit["p_init"], most[:-1]) - least
    for direction, steps, limit in (("up", rise, ramps.up), ("down", fall, ramps.down)):
        if (steps > limit + ROUNDING_MW).any():
            cause = "in ftrsim a unit whose range varies has no ramp limits. Remove it"
            unit.refuse(f"ramp_limit_{direction}", cause)
    least_mw, most_mw = unit["sign"] * least, unit["sign"] * most
    if min(least_mw.min(), most_mw.min()) < 0:
        cause = (
            "in ftrsim a unit that consumes has one range for all hours. Give one, or use a load"
        )
        unit.refuse("sign" if unit["sign"] < 0 else "p_min_pu", cause)
    nominal_mw = unit["sign"] * unit["p_nom"]
    max_mw = max(float(most_mw.max()), nominal_mw if nominal_mw < inf else 0.0)
    return _costs(unit, 0.0, max_mw) | {
        "min_profile": net.profile(f"{unit.name} min", least_mw) if least_mw.any() else None,
        "max_profile": net.profile(f"{unit.name} max", most_mw),
    }


def _committed(
    net: Translation, unit: Component, least: Floats, most: Floats, ramps: Ramps
) -> Fields:
    if not np.isnan(unit.hourly("p_set")).all():
        unit.refuse("p_set", "ftrsim cannot both fix and commit a unit. Remove one of the two")
    elif varies(least) or varies(most):
        cause = (
            "in ftrsim a committed unit has one range for all hours. Give its whole range, and "
            "deratings as outages.planned"
        )
        unit.refuse("p_max_pu" if varies(most) else "p_min_pu", cause)
    if (sign := unit["sign"]) < 0 or least.min() < 0:
        unit.refuse("committable", "in ftrsim a unit that consumes is always on. Set this to False")
    low, high = float(least[0]), float(most[0])
    for attribute, limit in (("start_up", ramps.start), ("shut_down", ramps.stop)):
        if limit < low - ROUNDING_MW:
            cause = "it is below p_min_pu, so the unit could never switch. Raise it to that"
            unit.refuse(f"ramp_limit_{attribute}", cause)
    if max(ramps.start - ramps.up, ramps.stop - ramps.down) > low + ROUNDING_MW:
        net.remark(
            "PyPSA may find a higher cost, as its ramp constraints also keep these units from "
            "starting or stopping at a low output: {}. The two agree where ramp_limit_start_up "
            "and ramp_limit_shut_down (1 if not given) are at most p_min_pu plus the ramp limit.",
            unit.name,
        )
    is_free = not (low or unit["stand_by_cost"] or unit["start_up_cost"])
    past = _past(net, unit, low, high, ramps)
    return _costs(unit, sign * low, sign * high, unit["stand_by_cost"]) | {
        "start_costs": [{"cost": unit["start_up_cost"]}] if unit["start_up_cost"] else [],
        "shutdown_cost": unit["shut_down_cost"] or TOKEN_COST * is_free,
        "min_up_hours": max(unit["min_up_time"], 1),
        "min_down_hours": max(unit["min_down_time"], 1),
        "ramp_up_mw_per_h": sign * ramps.up,
        "ramp_down_mw_per_h": sign * ramps.down,
        "startup_ramp_mw": sign * ramps.start if ramps.start < inf else None,
        "shutdown_ramp_mw": sign * ramps.stop if ramps.stop < inf else None,
        **past,
    }


def _past(net: Translation, unit: Component, least: float, most: float, ramps: Ramps) -> Fields:
    """The state before the first hour."""
    hours_on, hours_off = unit["up_time_before"], unit["down_time_before"]
    if hours_off > 0 or hours_on <= 0:
        return {"initial_on": False, "initial_hours": hours_off if hours_off > 0 else None}
    # Without p_init, PyPSA lets a running unit take any output in the first hour, or stop.
    may_stop, was = unit["min_up_time"] <= hours_on, max(least, most - ramps.up)
    if not isnan(unit["p_init"]):
        was = _stated_output(unit, least, most) if any(ramps.binding(0.0, inf)) else least
    elif was - ramps.down <= least + ROUNDING_MW and (was <= ramps.stop or not may_stop):
        pass  # From this output, every choice is open here too.
    elif may_stop and unit["min_down_time"] <= 1 and not unit["shut_down_cost"]:
        return {}
    elif net.is_solved:
        was = float(np.clip(unit.hourly("p")[0], least, most))
        text = "Without p_init, these units begin at their first output in PyPSA's solution: {}."
        net.remark(text, unit.name)
    else:
        cause = (
            "ftrsim ramps a running unit from its output before the first snapshot. "
            "Give that output here, or export the network after PyPSA has solved it"
        )
        unit.refuse("p_init", cause)
    initial_mw = unit["sign"] * was if was > least else None
    return {"initial_on": True, "initial_hours": hours_on, "initial_mw": initial_mw}


def _stated_output(unit: Component, least: float, most: float) -> float:
    if not least - ROUNDING_MW <= unit["p_init"] <= most + ROUNDING_MW:
        unit.refuse("p_init", "it is outside the range of the running unit")
    return float(np.clip(unit["p_init"], least, most))


def _costs(unit: Component, min_mw: float, max_mw: float, stand_by: float = 0.0) -> Fields:
    sign, curve = unit["sign"] or 1.0, CostCurve(0.0, ())
    quadratic = unit["marginal_cost_quadratic"]
    try:
        if "marginal_cost" in unit.curves:
            curve = _piecewise(unit, sign, min_mw, max_mw)
        elif quadratic < 0:
            unit.refuse("marginal_cost_quadratic", "it is negative, so the cost is not convex")
        else:
            coefficients = [quadratic / sign**2, unit["marginal_cost"] / sign, 0.0]
            curve = cost_curves.from_polynomial(coefficients, min_mw, max_mw)
    except ValueError as error:
        unit.refuse("marginal_cost", str(error))
    return {
        "min_mw": min_mw,
        "max_mw": max_mw,
        "min_output_cost_per_h": curve.min_output_cost_per_h + stand_by,
        "blocks": curve.blocks,
    }


def _piecewise(unit: Component, sign: float, min_mw: float, max_mw: float) -> CostCurve:
    """Each breakpoint's price is that of the output since the one before."""
    curve = unit.curves["marginal_cost"]
    if set(curve.columns) != {"p_pu", "marginal_cost"}:
        raise ValueError("its curve needs the columns p_pu and marginal_cost")
    curve = curve.sort_values("p_pu")
    outputs, prices = (unit["p_nom"] * curve["p_pu"]).tolist(), curve["marginal_cost"].tolist()[1:]
    if prices != sorted(prices):
        raise ValueError("its prices fall as output rises, and ftrsim needs convex costs")
    if unit["marginal_cost_quadratic"]:
        raise ValueError("ftrsim takes a curve or a quadratic cost, but not both")
    steps = (price * (b - a) for price, (a, b) in zip(prices, pairwise(outputs), strict=True))
    points = sorted(zip([sign * p for p in outputs], accumulate(steps, initial=0.0), strict=True))
    if min_mw < points[0][0] - ROUNDING_MW or max_mw > points[-1][0] + ROUNDING_MW:
        raise ValueError("its curve does not cover the range from p_min_pu to p_max_pu")
    return cost_curves.from_points(points, min_mw, max_mw)
