"""Every check, in the order in which one fault would lead to the next."""

from collections.abc import Callable, Iterator
from functools import partial

from analysis.audit import day_ahead, zonal
from analysis.audit.accounts import contracts, money, results, rights, surplus
from analysis.audit.accounts.auction_grid import check_auction_grid
from analysis.audit.accounts.books import Books
from analysis.audit.breaches import Findings, verdict
from analysis.audit.physics import breakers, conditions, corrective, devices, network, units
from analysis.audit.prices import congestion, offers
from analysis.audit.reading.inputs import Inputs
from analysis.audit.reading.world import World, check_tables
from market.errors import InputError

Check = Callable[[], Findings]

OF_EACH_WORLD: dict[str, Callable[[World], Findings]] = {
    "tables": check_tables,
    "load": conditions.check_load,
    "availability": conditions.check_availability,
    "plans": conditions.check_plans,
    "bus balance": network.check_balance,
    "power flow": network.check_flows,
    "line limits": network.check_limits,
    "post-outage limits": network.check_outages,
    "corrective security": corrective.check_corrective,
    "switching": network.check_switching,
    "breakers": breakers.check_breakers,
    "devices": devices.check_devices,
    "unit limits": units.check_output,
    "ramps": units.check_ramps,
    "up and down times": units.check_minimum_times,
    "reserves": units.check_reserves,
    "storage": units.check_storage,
}
OF_NODAL_PRICES: dict[str, Callable[[World], Findings]] = {
    "prices and units": offers.check_unit_prices,
    "prices, slacks and devices": offers.check_other_prices,
    "prices and congestion": congestion.check_congestion,
}
OF_ZONAL_PRICES: dict[str, Callable[[World], Findings]] = {
    "zonal schedule": zonal.check_schedule,
    "zonal prices": zonal.check_prices,
}
OF_DAY_AHEAD: dict[str, Callable[[World], Findings]] = {
    "forecast": day_ahead.check_forecast,
    "virtual trades": day_ahead.check_virtual_trades,
    "hourly totals": money.check_quantities,
    "in the hours' table": day_ahead.check_carried_over,
}
OF_EACH_BOOK: dict[str, Callable[[Books], Findings]] = {
    "production cost": money.check_production_cost,
    "FTR targets": money.check_targets,
    "hourly totals": money.check_hours,
    "ledger": money.check_ledger,
    "accruals": money.check_accruals,
}
OF_BOTH_BOOKS: dict[str, Callable[[Books, Books], Findings]] = {
    "causes of deficits": money.check_causes,
    "surplus by cause": surplus.check_by_cause,
    "surplus by constraint": surplus.check_by_constraint,
    "winners and losers": results.check_winners,
    "who pays": results.check_who_pays,
    "months": results.check_months,
    "summary": results.check_summary,
}


def checklist(given: Inputs) -> Iterator[tuple[str, Check]]:
    worlds = World(given, is_benchmark=False), World(given, is_benchmark=True)
    books = Books(worlds[0]), Books(worlds[1])
    of_prices = OF_ZONAL_PRICES if given.is_zonal else OF_NODAL_PRICES
    yield "inputs", partial(conditions.check_inputs, given)
    yield "offers", partial(conditions.check_offers, given)
    for prefix, world, own in zip(("", "benchmark: "), worlds, books, strict=True):
        for name, of_world in (OF_EACH_WORLD | of_prices).items():
            yield prefix + name, partial(of_world, world)
        if given.has_day_ahead:
            for name, of_world in (OF_EACH_WORLD | of_prices | OF_DAY_AHEAD).items():
                yield f"{prefix}day-ahead {name}", partial(of_world, world.market)
        if given.is_zonal:
            yield prefix + "redispatch", partial(zonal.check_redispatch, own)
        for name, of_book in OF_EACH_BOOK.items():
            yield prefix + name, partial(of_book, own)
        yield prefix + "funding", partial(money.check_funding, *books, world.is_benchmark)
    yield "same hours in both worlds", partial(conditions.check_same_hours, *worlds)
    for_ftrs = [world.for_ftrs for world in worlds]
    if given.has_day_ahead:
        yield "same day-ahead hours in both worlds", partial(conditions.check_same_hours, *for_ftrs)
    yield "auction's grid", partial(check_auction_grid, worlds[0])
    if given.is_zonal:
        yield "FTR awards", partial(zonal.check_awards, given)
    else:
        yield "FTR awards", partial(rights.check_awards, given)
        yield "PFC rights", partial(rights.check_pfc_rights, *for_ftrs)
    if given.run.has_table("contracts"):
        yield "contracts", partial(contracts.check_contracts, given)
    if given.scenario.ftr.auction_revenue == "arr":
        yield "auction revenue rights", partial(contracts.check_revenue_rights, given)
    yield "adequacy", partial(money.check_adequacy, books[0])
    for name, of_both in OF_BOTH_BOOKS.items():
        yield name, partial(of_both, *books)


def outcome(check: Check) -> tuple[bool, str]:
    """A check that cannot be made has failed."""
    try:
        return verdict(check())
    except InputError as error:
        return False, str(error)
    except (ArithmeticError, LookupError, RuntimeError, TypeError, ValueError) as error:
        return False, f"the tables make no sense to this check: {error!r}"
