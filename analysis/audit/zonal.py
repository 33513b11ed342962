"""A zonal market: its schedule and prices, its redispatch, and the rights between its zones."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from analysis.audit.accounts.books import Books
from analysis.audit.accounts.rights import check_auction_prices, check_origins
from analysis.audit.accounts.stored import check_bids, check_portfolio_is_stored, check_verdict
from analysis.audit.breaches import (
    DOLLARS,
    MW,
    PRICE,
    Array,
    Axis,
    Breach,
    Findings,
    never,
    unequal,
)
from analysis.audit.physics.units import (
    check_minimum_times,
    check_output,
    check_ramps,
    check_reserves,
    is_fast,
)
from analysis.audit.prices.offers import check_reserve_prices, check_unit_prices
from analysis.audit.reading.inputs import Inputs, each, total_at
from analysis.audit.reading.terms import as_table, bus_shares, loadings, paths, together
from analysis.audit.reading.world import World


def _zones(given: Inputs) -> tuple[Axis, list[str]]:
    """The zones, and that of each bus."""
    of_bus = [str(bus.zone) for bus in given.case.buses]
    return Axis("zone", sorted(set(of_bus))), of_bus


def _net_positions_mw(world: World) -> Array:
    given, (zones, of_bus) = world.given, _zones(world.given)
    made = total_at(given.buses, [plant.bus for plant in given.all_plants], world.plants["mw"])
    return total_at(zones, of_bus, made - world.served_mw - world.buses["spill_mw"])


def check_schedule(world: World) -> Findings:
    """Every unit could have run as scheduled, from where it really was an hour before."""
    given, market, (zones, of_bus) = world.given, world.market, _zones(world.given)
    table, at = world.tables.arrays("zones", given.hours, zones), (given.hours, given.buses)
    zonal = table["price"][:, zones.find(of_bus)]
    yield unequal(
        "a bus's price, against its zone's,", world.buses["lmp"], zonal, *at, measure=PRICE
    )
    for name, columns, own, real, axis in (
        ("prices", ("lmp", "load_mw"), market.buses, world.buses, given.buses),
        ("dispatch", ("min_mw", "max_mw", "available"), market.plants, world.plants, given.plants),
        ("reserves", ("requirement_mw", "price"), market.reserves, world.reserves, given.products),
    ):
        for column in columns:
            what = f"{column} of scheduled_{name}"
            yield unequal(what, own[column], real[column], given.hours, axis)
    positions = _net_positions_mw(market)
    yield unequal("a net position", table["net_position_mw"], positions, given.hours, zones)
    yield unequal("the sum of net positions", positions.sum(axis=1), 0, given.hours)
    for check in (check_output, check_ramps, check_minimum_times, check_reserves):
        yield from (found for found in check(market) if isinstance(found, Breach))


def check_prices(world: World) -> Findings:
    yield from check_unit_prices(world.market)
    yield from check_reserve_prices(world.market)
    at = world.given.hours, world.given.devices
    yield unequal("a device's price", world.devices["price"], 0, *at, measure=PRICE)


def check_redispatch(books: Books) -> Findings:
    given, world, market = books.given, books.world, books.world.market
    units, (zones, _) = given.case.units, _zones(given)
    is_slow = each(units, "has_commitment", bool) & ~is_fast(units)
    changed = is_slow & (world.of_units("on") != market.of_units("on"))
    yield never("redispatch starts or stops a slow unit", changed, given.hours, given.units)
    moved = world.plants["mw"] - market.plants["mw"]
    yield unequal("a store's schedule", moved[:, len(units) :], 0, given.hours, given.stores)
    missed = _net_positions_mw(world) - _net_positions_mw(market)
    reported = world.tables.arrays("zones", given.hours, zones)["deviation_mw"]
    yield unequal("a deviation", reported, missed, given.hours, zones)
    for column, expected, measure in (
        ("redispatch_cost", books.redispatch_cost, DOLLARS),
        ("redispatch_mw", np.maximum(moved, 0).sum(axis=1), MW),
        ("deviation_mw", np.abs(reported).sum(axis=1), MW),
    ):
        yield unequal(column, world.totals[column], expected, given.hours, measure=measure)
    yield f"net positions are missed in {reported.any(axis=1).sum()} hours"


def check_awards(given: Inputs) -> Findings:
    """Against the stored capacities of the borders."""
    rights, (zones, of_bus) = given.rights, _zones(given)
    yield from check_origins(given)
    yield never("a PFC has a right in a zonal market", (rights["origin"] == "pfc").any())
    in_zone = np.eye(len(zones))[zones.find(of_bus)]
    for end in ("source", "sink"):
        has = bus_shares(given, rights[end]) @ in_zone > 0
        expected = np.where(has.sum(axis=1) == 1, zones.ids[has.argmax(axis=1)], "")
        yield never(f"a right's {end}_zone is wrong", (rights[f"{end}_zone"] != expected).any())
    borders, is_sold = given.tables.rows("borders"), given.portfolio is None
    share = given.scenario.ftr.capacity_share if is_sold else 1.0

    def overload_mw(held: pd.DataFrame, month: object, times: pd.DatetimeIndex) -> float:
        own = borders[borders["month"] == month]
        return max(
            _overload_mw(zones, own, share, *loadings(members, paths(given, members) @ in_zone))
            for members in together(given, held, times)
        )

    if not is_sold:
        yield from check_portfolio_is_stored(given, rights)
        first, what = given.months.ids[0], "the user's portfolio fails the SFT"
        worst_mw = overload_mw(as_table(given.portfolio or ()), first, given.times)
        yield from check_verdict(given, Breach(what, worst_mw, MW, f"on the borders of {first}"))
        return
    for month, held in rights.groupby("month"):
        worst_mw = overload_mw(held, month, given.times_of(month))
        yield Breach("the awards fail the SFT", worst_mw, MW, str(month))
        yield from check_auction_prices(held, paths(given, held) @ in_zone, str(month))
    yield from check_bids(given, rights)
    yield f"{len(rights)} awards between zones"


def _overload_mw(
    zones: Axis, borders: pd.DataFrame, share: float, obligations: Array, options: Array
) -> float:
    """The least by which some border is passed. Only obligations give relief to the way back."""
    loads, one = np.vstack([obligations, options]), np.eye(len(zones))
    ways = one[zones.find(borders["from_zone"])] - one[zones.find(borders["to_zone"])]
    is_reverse = np.all(ways[:, None] == -ways, axis=2)
    used = np.hstack([np.tile(np.eye(len(ways)), len(loads)), -np.ones((len(ways), 1))])
    used[:, : len(ways)] -= is_reverse
    carried = np.pad(np.kron(np.eye(len(loads)), ways.T), ((0, 0), (0, 1)))
    capacity_mw = share * borders["capacity_mw"].to_numpy()
    best = linprog(np.eye(used.shape[1])[-1], used, capacity_mw, carried, loads.ravel())
    return np.inf if best.fun is None else float(best.fun)
