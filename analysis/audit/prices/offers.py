"""Prices against offers and penalties: nothing that is free to move would gain by moving."""

from collections.abc import Sequence

import numpy as np

from analysis.audit.breaches import MW, PRICE, Array, Findings, excess, outside
from analysis.audit.physics.devices import hours_used_before
from analysis.audit.physics.units import History, Room, is_fast
from analysis.audit.reading.inputs import each, total_at
from analysis.audit.reading.world import World
from market.case import Block

NEAR_MW = MW.tolerance


def check_unit_prices(world: World) -> Findings:
    """The conditions for the optimum of each unit's own problem, with its status fixed.

    Room above and below its output is worth what reserves would earn in it, within a range. Some
    worth in each range must bring the price between the offers on either side of its output.
    """
    given, past, units = world.given, History(world), world.given.case.units
    at, room = (given.hours, given.units), Room(world, past)
    above_low, above_high = _worth_of_room(world, room, room.is_up, room.above_mw)
    below_low, below_high = _worth_of_room(world, room, ~room.is_up, room.below_mw)
    for low, high in ((above_low, above_high), (below_low, below_high)):
        yield excess("a unit would gain from other reserves", low - high, *at, measure=PRICE)

    last, following = np.zeros((2, *past.mw.shape))
    for g, unit in enumerate(units):
        offered, taken = world.offered("unit", unit.id), past.mw[:, g] - unit.min_mw
        last[:, g], following[:, g] = _either_side(unit.blocks, offered, taken)
    lmp = world.price_at([unit.bus for unit in units])
    may_be_capped, may_be_floored = _held_by_plan(world, past)
    may_rise = past.on & ~may_be_capped & world.has_plain_prices
    may_fall = (
        past.on & ~may_be_floored & (past.mw > past.lowest_mw + NEAR_MW) & world.has_plain_prices
    )
    to_rise = np.where(may_rise, lmp - above_high + below_low - following, 0)
    to_fall = np.where(may_fall, last - (lmp - above_low + below_high), 0)
    yield excess("the price is above a spare block's offer", to_rise, *at, measure=PRICE)
    yield excess("the price is below a used block's offer", to_fall, *at, measure=PRICE)
    is_pinned = (np.abs(to_rise + to_fall) < PRICE.tolerance) & may_rise & may_fall
    yield f"a marginal unit sets the price in {is_pinned.any(axis=1).sum()} hours"


def _either_side(blocks: Sequence[Block], prices: Array, mw: Array) -> tuple[Array, Array]:
    """By hour, the price of the last MW taken from these blocks, and of the next."""
    sizes = each(blocks, "mw")
    ends = np.cumsum(sizes)
    is_used, is_spare = mw[:, None] > ends - sizes + NEAR_MW, mw[:, None] < ends - NEAR_MW
    filled = np.clip((mw[:, None] - ends + sizes) / np.where(sizes > 0, sizes, 1), 0, 1)
    prices = prices[..., 0] + filled * (prices[..., 1] - prices[..., 0])
    return (
        np.where(is_used, prices, -np.inf).max(axis=1, initial=-np.inf),
        np.where(is_spare, prices, np.inf).min(axis=1, initial=np.inf),
    )


def _worth_of_room(
    world: World, room: Room, products: Array, left_mw: Array
) -> tuple[Array, Array]:
    """At least what a further MW of reserve would earn, and at most what the last one earns."""
    offered = each(world.given.case.units, "reserve_price_per_mwh")
    low, high = np.zeros_like(left_mw), np.full_like(left_mw, np.inf)
    for r in np.flatnonzero(products):
        margin, held = world.reserves["price"][:, r, None] - offered, world.awards_mw[..., r]
        could_add = held < room.capability_mw(world.given.case.reserves[r]) - NEAR_MW
        np.maximum(low, margin, out=low, where=could_add)
        np.minimum(high, margin, out=high, where=held > NEAR_MW)
    return low, np.where(left_mw > NEAR_MW, np.minimum(high, 0), high)


def _held_by_plan(world: World, past: History) -> tuple[Array, Array]:
    """Where a slow unit may be held down, and held up, to stay within reach of the plan.

    The plan's outputs are not stored. But its next one lies in the unit's range, so only a unit
    more than a ramp from an end of that range can be held, or one that is about to stop.
    """
    given, units = world.given, world.given.case.units
    is_slow = each(units, "has_commitment", bool) & ~is_fast(units)
    is_replanned = given.hours.ids[1:].isin(given.plans["hour"])
    is_replanned |= world.is_day_ahead & (given.hours.ids[1:] % 24 == 0)
    may_stop = np.vstack([~past.on[1:] | is_replanned[:, None], np.ones_like(is_slow)])
    may_stop &= ~each(units, "always_on", bool)
    capped = past.mw > each(units, "min_mw") + each(units, "ramp_down_mw_per_h") - NEAR_MW
    capped |= may_stop & (past.mw > each(units, "last_hour_limit_mw") - NEAR_MW)
    floored = past.mw < each(units, "max_mw") - each(units, "ramp_up_mw_per_h") + NEAR_MW
    floors = np.maximum(
        past.starts * each(units, "startup_min_mw"), may_stop * each(units, "shutdown_min_mw")
    )
    floored |= (floors > 0) & (past.mw < floors + NEAR_MW)
    return is_slow & capped, is_slow & floored


def check_other_prices(world: World) -> Findings:
    yield from _slacks(world)
    yield from check_reserve_prices(world)
    yield from _links_and_devices(world)


def _slacks(world: World) -> Findings:
    given, penalties, buses = world.given, world.given.scenario.penalties, world.buses
    at, lmp, units = (given.hours, given.buses), buses["lmp"], given.case.units
    low = np.where(buses["shed_mw"] > NEAR_MW, penalties.lost_load, -np.inf)
    high = np.where(world.served_mw > NEAR_MW, penalties.lost_load, np.inf)
    yield outside("a price, against the value of lost load,", lmp, low, high, *at, measure=PRICE)

    forced = np.maximum(world.of_units("min_mw") * world.of_units("on"), 0)
    forced = total_at(given.buses, [u.bus for u in units], forced) - np.minimum(buses["load_mw"], 0)
    low = np.where(buses["spill_mw"] < forced - NEAR_MW, -penalties.over_generation, -np.inf)
    high = np.where(buses["spill_mw"] > NEAR_MW, -penalties.over_generation, np.inf)
    yield outside("a price, against the spill penalty,", lmp, low, high, *at, measure=PRICE)


def check_reserve_prices(world: World) -> Findings:
    given, penalties = world.given, world.given.scenario.penalties
    reserves, at = world.reserves, (given.hours, given.products)
    is_ample = world.awards_mw.sum(axis=1) > reserves["requirement_mw"] + NEAR_MW
    low = penalties.reserve_shortage * (reserves["shortage_mw"] > NEAR_MW)
    high = penalties.reserve_shortage * ~is_ample
    yield outside("a reserve price", reserves["price"], low, high, *at, measure=PRICE)


def _links_and_devices(world: World) -> Findings:
    given, links = world.given, world.given.case.links
    spread = world.price_at([k.to_bus for k in links]) - world.price_at([k.from_bus for k in links])
    gain = _gain_by_moving(spread, world.link_mw, each(links, "min_mw"), each(links, "max_mw"))
    yield excess("a link would gain by moving", gain, given.hours, given.links, measure=PRICE)

    by_angle = given.wiring.angle_flows(world.spread_rad)[:, given.pfc_line]
    ends = [given.built[end][given.month_of] * by_angle for end in ("min_change", "max_change")]
    gain = _gain_by_moving(world.of_pfcs("price"), world.of_pfcs("mw"), *np.sort(ends, axis=0))
    gain *= world.of_pfcs("direction") != 0
    yield excess("a PFC would gain by moving", gain, given.hours, given.pfcs, measure=PRICE)

    for gate in given.case.flowgates:
        (d,), offered = given.devices.find([gate.id]), world.offered("flowgate", gate.id)
        used, price = world.devices["mw"][:, d], world.devices["price"][:, d]
        last, following = _either_side(gate.blocks, offered, used)
        must_rest = hours_used_before(world, d) >= (gate.max_hours_in_row or np.inf)
        following[must_rest] = np.inf
        what = f"flowgate {gate.id}'s price"
        yield outside(what, price, last, following, given.hours, measure=PRICE)


def _gain_by_moving(value_per_mw: Array, mw: Array, low_mw: Array, high_mw: Array) -> Array:
    has_room = np.where(value_per_mw > 0, high_mw - mw, mw - low_mw) > NEAR_MW
    gain: Array = np.abs(value_per_mw) * has_room
    return gain
