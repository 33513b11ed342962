"""Whether the hours that were cleared are those that the stored inputs describe."""

import numpy as np

from analysis.audit.breaches import PRICE, Array, Axis, Findings, excess, never, outside, unequal
from analysis.audit.reading.inputs import Inputs, each, owner_of
from analysis.audit.reading.world import World

NOISE_CUT_OFF = 2.5
"""Standard deviations."""


def check_inputs(given: Inputs) -> Findings:
    stored, stated = given.scenario.model_dump(mode="json"), given.run.manifest["scenario"]
    for settings in (stored, stated := dict(stated)):
        settings["ftr"] = settings["ftr"] | dict.fromkeys(("portfolio", "bids", "hubs"))
        settings["outages"] = settings["outages"] | {"planned": None}
        settings["market"] = settings["market"] | {"monitored_lines": None, "contingencies": None}
    # The stored case has the scenario's paths, devices and load scale worked into it.
    keys = [key for key in stated if key not in ("case", "devices", "load", "fuel", "agents")]
    differs = [_differs(stated[key], stored.get(key)) for key in keys]
    yield never("the manifest and the stored scenario differ", differs, Axis("key", keys))
    given.agents.find([owner_of(plant) for plant in given.all_plants])
    yield f"{len(given.hours)} hours, {len(given.buses)} buses, {len(given.rights)} FTRs"


def _differs(stated: object, stored: object) -> bool:
    """A key that is newer than the run is not in its manifest."""
    if isinstance(stated, dict) and isinstance(stored, dict):
        return any(_differs(value, stored.get(key)) for key, value in stated.items())
    if isinstance(stated, list) and isinstance(stored, list) and len(stated) == len(stored):
        return any(map(_differs, stated, stored))
    return stated != stored


def check_offers(given: Inputs) -> Findings:
    case, cap = given.case, given.scenario.market.offer_cap
    grid_owner = {line.id: line.owner for line in case.lines}
    assets = [("unit", u.id, u.blocks, owner_of(u)) for u in case.units]
    assets += [("flowgate", g.id, g.blocks, grid_owner[g.line]) for g in case.flowgates]
    assets += [("shifter", s.id, s.steps, grid_owner[s.line]) for s in case.shifters]
    for kind, name, blocks, owner in assets:
        prices = given.offered(kind, name).reshape(len(given.hours), -1)
        cost = given.costs(kind, name, blocks).reshape(prices.shape)
        numbers = np.arange(2 * len(blocks)) // 2 + 1
        at, what = (given.hours, Axis("block", numbers)), f"{kind} {name}'s offer"
        group = "generators" if kind == "unit" else "transmission_owners"
        if given.uses_default(group, owner, "at_cost"):
            yield unequal(f"{what} at cost", prices, cost, *at, measure=PRICE)
            continue
        yield excess(f"{what} passes the cap", prices - np.maximum(cap, cost), *at, measure=PRICE)
        if kind != "shifter":
            yield excess(f"{what} falls", -np.diff(prices), *at, measure=PRICE)


def check_load(world: World) -> Findings:
    given, buses = world.given, world.given.case.buses
    at, load = (given.hours, given.buses), world.buses["load_mw"]
    is_plain = given.has_plain_load
    noise = 0.0 if world.is_day_ahead else NOISE_CUT_OFF * (given.scenario.load.noise or 0)
    shape, doubt = _common_shape(world, is_plain, noise)
    expected = given.profiles([bus.load_profile for bus in buses], shape[:, None])
    expected = expected * each(buses, "load_mw") + each(buses, "shunt_mw")
    allowed = noise * np.abs(expected)
    yield excess("load is off its input", (np.abs(load - expected) - allowed) * is_plain, *at)
    yield outside("shed load", world.buses["shed_mw"], 0, np.maximum(load, 0), *at)
    yield outside("over-generation", world.buses["spill_mw"], 0, np.inf, *at)

    products = given.case.reserves
    shares = each(products, "load_share")
    needed = given.profiles([p.profile for p in products], 0) + each(products, "requirement_mw")
    needed += np.outer(np.maximum(expected.sum(axis=1), 0), shares)
    off = np.abs(world.reserves["requirement_mw"] - needed)
    off -= np.outer(doubt * np.abs(each(buses, "load_mw")).sum(), shares)
    yield excess("a reserve requirement is off its input", off, given.hours, given.products)
    if not is_plain.all():
        yield f"{(~is_plain).sum()} loads set their own demand, which is taken as reported"


def _common_shape(world: World, is_plain: Array, noise: float) -> tuple[Array, Array]:
    """Each hour's share of peak load, and how far it may be from the true one.

    The RTS shape is not among the stored inputs. So one share, of at most 1, must fit all buses.
    """
    given, ones = world.given, np.ones(len(world.given.hours))
    if given.case.profiles is not None or given.scenario.load.shape == "flat":
        return ones, 0 * ones
    peak, shunt = each(given.case.buses, "load_mw"), each(given.case.buses, "shunt_mw")
    if not (telling := is_plain & (peak != 0)).any():
        return ones, ones
    ends = world.buses["load_mw"][:, telling] / np.reshape([1 - noise, 1 + noise], (2, 1, 1))
    ends = (ends - shunt[telling]) / peak[telling]
    low, high = ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)
    likely = np.median(ends.mean(axis=0), axis=1)
    shape = np.where(low <= high, np.clip(likely, low, high), likely)
    return np.clip(shape, 0, 1), np.maximum(high - low, 0)


def check_availability(world: World) -> Findings:
    given, units, lines = world.given, world.given.case.units, world.given.case.lines
    at, noise = (given.hours, given.units), NOISE_CUT_OFF * given.scenario.renewables.noise
    is_weather = each(units, "max_profile", bool) & ~each(units, "committable", bool)
    size, error = each(units, "max_mw"), noise * is_weather * (not world.is_day_ahead)
    most = np.minimum(given.profiles([unit.max_profile for unit in units], size), size)
    least = given.profiles([unit.min_profile for unit in units], each(units, "min_mw"))
    for column, expected in (("max_mw", most), ("min_mw", np.minimum(least, most))):
        ends = expected * (1 - error), expected * (1 + error)
        low, high = np.minimum(ends, given.unit_size_mw)
        yield outside(f"{column}, against its input,", world.of_units(column), low, high, *at)

    units_can_fail = given.can_fail(units, each(units, "hours_to_failure") < np.inf)
    for axis, parts, available, can_fail, by_plan in (
        (given.units, units, world.of_units("available"), units_can_fail, given.unit_left_mw == 0),
        (
            given.lines,
            lines,
            world.of_lines("available"),
            given.lines_can_fail,
            given.line_out_by_plan,
        ),
    ):
        in_service, at = each(parts, "in_service", bool), (given.hours, axis)
        yield never("out of service, yet available", available & ~in_service, *at)
        yield never("out by plan, yet available", available & by_plan, *at)
        yield never(
            "out, though it cannot fail", ~available & in_service & ~can_fail & ~by_plan, *at
        )


def check_plans(world: World) -> Findings:
    given = world.given
    due = np.arange(len(given.hours)) % given.scenario.market.plan_every_hours == 0
    due |= world.line_fails.any(axis=1) & (not world.is_day_ahead)
    serving = ["both", "benchmark" if world.is_benchmark else "actual"]
    if world.is_day_ahead:  # At midnight it takes the plan that is in force.
        due[::24], serving = False, [f"day_ahead_{name}" for name in serving]
    own = given.plans["world"].isin(serving)
    due[given.hours.find(given.plans.loc[own, "hour"])] = False
    yield never("no plan was made when one was due", due, given.hours)


def check_same_hours(market: World, benchmark: World) -> Findings:
    """The two worlds meet the same draws, and share the slow units' plan unless told not to."""
    given, units = market.given, market.given.case.units
    for table, axis, columns in (
        ("buses", given.buses, ("load_mw",)),
        ("plants", given.plants, ("available", "min_mw", "max_mw")),
        ("reserves", given.products, ("requirement_mw",)),
    ):
        for column in columns:
            ours, theirs = getattr(market, table)[column], getattr(benchmark, table)[column]
            yield unequal(f"the benchmark's {column}", ours, theirs, given.hours, axis)
    differs = market.of_lines("available") != benchmark.of_lines("available")
    yield never("a line is out in one world only", differs, given.hours, given.lines)
    if given.scenario.switching.plan == "static":
        differs = (market.of_units("on") != benchmark.of_units("on")) & ~each(
            units, "fast_start", bool
        )
        yield never("a slow unit is on in one world only", differs, given.hours, given.units)
