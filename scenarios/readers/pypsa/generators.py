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
            fields = _always_on(net, unit, float(least[0]), float(most[0]), ramps)
        net.add("units", unit, _COLUMNS, bus=unit["bus"], fuel=unit["carrier"] or "other", **fields)
        if 0 < Penalties.lost_load * unit["sign"] < unit.hourly("marginal_cost").max():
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
    is_short = least > most + ROUNDING_MW
    # A committable unit is off in those hours.
    if is_short.all() or (is_short.any() and not unit["committable"]):
        unit.refuse("p_min_pu", "it is above p_max_pu")
    set_mw = unit.hourly("p_set")
    if (is_set := ~np.isnan(set_mw)).any():
        if ((set_mw < least - ROUNDING_MW) | (set_mw > most + ROUNDING_MW)).any():
            cause = "PyPSA fixes the output at it, but it is outside the range"
            unit.refuse("p_set", f"{cause}. If it is meant for a power flow, remove it")
        net.remark("As in PyPSA's optimisation, p_set fixes the output of {}.", unit.name)
        return np.where(is_set, set_mw, least), np.where(is_set, set_mw, most)
    return least, np.where(is_short, most, np.maximum(least, most))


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
    is_slow = any(ramps.binding(least.min(), most.max())) or ramps.start_floor or ramps.stop_floor
    return bool(costs or must_rest or is_slow or unit.hourly("p_min_pu").any())


def _always_on(
    net: Translation, unit: Component, least: float, most: float, ramps: Ramps
) -> Fields:
    sign = unit["sign"]
    min_mw, max_mw = sorted((sign * least, sign * most))
    fields = _costs(net, unit, min_mw, max_mw) | {"must_run": min_mw > 0}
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
    return _costs(net, unit, 0.0, unit["sign"] * _size(unit, most)) | {
        "min_profile": net.profile(f"{unit.name} min", least_mw) if least_mw.any() else None,
        "max_profile": net.profile(f"{unit.name} max", most_mw),
    }


def _size(unit: Component, most: Floats) -> float:
    """Of a generator whose range varies."""
    return max(float(most.max()), unit["p_nom"] if unit["p_nom"] < inf else 0.0)


def _committed(
    net: Translation, unit: Component, least: Floats, most: Floats, ramps: Ramps
) -> Fields:
    if not np.isnan(unit.hourly("p_set")).all():
        unit.refuse("p_set", "ftrsim cannot both fix and commit a unit. Remove one of the two")
    elif varies(least):
        unit.refuse(
            "p_min_pu", "in ftrsim a committed unit has one minimum for all hours. Give one"
        )
    if (sign := unit["sign"]) < 0 or least.min() < 0:
        unit.refuse("committable", "in ftrsim a unit that consumes is always on. Set this to False")
    low, high = float(least[0]), _size(unit, most) if varies(most) else float(most[0])
    for attribute, limit in (("start_up", ramps.start), ("shut_down", ramps.stop)):
        if limit < low - ROUNDING_MW:
            cause = "it is below p_min_pu, so the unit could never switch. Raise it to that"
            unit.refuse(f"ramp_limit_{attribute}", cause)
    first, last = (
        mw if mw > low + ROUNDING_MW else 0.0 for mw in (ramps.start_floor, ramps.stop_floor)
    )
    if first or last:
        net.remark(
            "As in PyPSA, these units cannot start below ramp_limit_shut_down less "
            "ramp_limit_down, or stop from below ramp_limit_start_up less ramp_limit_up, where a "
            "limit that is not given is 1: {}.",
            unit.name,
        )
    return _costs(net, unit, sign * low, sign * high, unit["stand_by_cost"]) | {
        "committable": True,
        "max_profile": net.profile(f"{unit.name} max", sign * most) if varies(most) else None,
        "start_costs": [{"cost": unit["start_up_cost"]}] if unit["start_up_cost"] else [],
        "shutdown_cost": unit["shut_down_cost"],
        "min_up_hours": max(unit["min_up_time"], 1),
        "min_down_hours": max(unit["min_down_time"], 1),
        "ramp_up_mw_per_h": sign * ramps.up,
        "ramp_down_mw_per_h": sign * ramps.down,
        "startup_ramp_mw": sign * ramps.start if ramps.start < inf else None,
        "shutdown_ramp_mw": sign * ramps.stop if ramps.stop < inf else None,
        "startup_min_mw": sign * first,
        "shutdown_min_mw": sign * last,
        **_past(unit, low, high, ramps),
    }


def _past(unit: Component, least: float, most: float, ramps: Ramps) -> Fields:
    """The state before the first hour."""
    hours_on, hours_off = unit["up_time_before"], unit["down_time_before"]
    if hours_off > 0 or hours_on <= 0:
        return {"initial_on": False, "initial_hours": hours_off if hours_off > 0 else None}
    running: Fields = {"initial_on": True, "initial_hours": hours_on}
    if not any(ramps.binding(0.0, inf)):
        return running
    if isnan(unit["p_init"]):
        return running | {"initial_mw_unknown": True}
    return running | {"initial_mw": unit["sign"] * _stated_output(unit, least, most)}


def _stated_output(unit: Component, least: float, most: float) -> float:
    if not least - ROUNDING_MW <= unit["p_init"] <= most + ROUNDING_MW:
        unit.refuse("p_init", "it is outside the range of the running unit")
    return float(np.clip(unit["p_init"], least, most))


def _costs(
    net: Translation, unit: Component, min_mw: float, max_mw: float, stand_by: float = 0.0
) -> Fields:
    sign, curve = unit["sign"] or 1.0, CostCurve(0.0, ())
    quadratic = unit["marginal_cost_quadratic"]
    price, profile = _price(net, unit, has_other_costs=bool(quadratic or stand_by))
    try:
        if "marginal_cost" in unit.curves:
            curve = _piecewise(unit, sign, min_mw, max_mw)
        elif quadratic < 0:
            unit.refuse("marginal_cost_quadratic", "it is negative, so the cost is not convex")
        else:
            coefficients = [quadratic / sign**2, price / sign, 0.0]
            curve = cost_curves.from_polynomial(coefficients, min_mw, max_mw)
    except ValueError as error:
        unit.refuse("marginal_cost", str(error))
    return {
        "min_mw": min_mw,
        "max_mw": max_mw,
        "min_output_cost_per_h": curve.min_output_cost_per_h + stand_by,
        "blocks": curve.blocks,
        "cost_profile": profile,
    }


def _price(net: Translation, unit: Component, has_other_costs: bool) -> tuple[float, str | None]:
    """A series of marginal costs is its mean, and a profile of multiples of that."""
    if "marginal_cost" in unit.curves:
        return 0.0, None
    if not varies(prices := unit.filled("marginal_cost")):
        return float(prices[0]), None
    if has_other_costs:
        cause = "ftrsim moves all of a unit's running costs together"
        unit.refuse("marginal_cost", f"{cause}. Give one value, or no stand-by or quadratic cost")
    elif prices.min() <= 0 <= prices.max():
        cause = "ftrsim moves a cost by multiples, so a series must not reach 0 or change its sign"
        unit.refuse("marginal_cost", f"{cause}. Give values that are all above 0, or all below")
    mean = float(prices.mean())
    return mean, net.profile(f"{unit.name} cost", prices / (mean or 1.0))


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
