"""The hours' money, the accruals and the ledger, against the audit's own books."""

import numpy as np
import pandas as pd

from analysis.audit.accounts.books import Books, Sheet
from analysis.audit.accounts.funding import ITEMS, RULES, fund_both
from analysis.audit.accounts.rights import rights_axis
from analysis.audit.breaches import (
    DOLLARS,
    MW,
    Array,
    Axis,
    Findings,
    excess,
    never,
    outside,
    unequal,
)
from analysis.audit.reading.inputs import Inputs, each
from analysis.audit.reading.tables import CAUSES
from analysis.audit.reading.world import World, hour_before


def receipts(world: World) -> Sheet:
    """By item, what the stored ledger gives each agent."""
    given, ledger = world.given, world.tables.rows("ledger")
    entries = pd.concat(
        [
            ledger.assign(agent=ledger["payee"]),
            ledger.assign(agent=ledger["payer"], amount=-ledger["amount"]),
        ]
    )
    return _sheet(given, entries, "item")


def _sheet(given: Inputs, entries: pd.DataFrame, heading: str) -> Sheet:
    entries = entries[entries["agent"] != "iso"]
    codes, items = pd.factorize(entries[heading])
    totals = np.zeros((len(items), len(given.months), len(given.agents)))
    cells = codes, given.months.find(entries["month"]), given.agents.find(entries["agent"])
    np.add.at(totals, cells, entries["amount"].to_numpy())
    return dict(zip(items, totals, strict=True))


def _compare(given: Inputs, found: Sheet, expected: Sheet) -> Findings:
    nothing = np.zeros((len(given.months), len(given.agents)))
    for item in expected | found:
        amounts = found.get(item, nothing), expected.get(item, nothing)
        yield unequal(item, *amounts, given.months, given.agents, measure=DOLLARS)


def check_production_cost(books: Books) -> Findings:
    found, hours = books.world.totals["production_cost"], books.given.hours
    yield unequal("production cost", found, books.production_cost, hours, measure=DOLLARS)


def check_targets(books: Books) -> Findings:
    given, world = books.given, books.world
    found = given.rights["benchmark_target" if world.is_benchmark else "target"]
    yield unequal("a target", found, books.target_by_right, rights_axis(given), measure=DOLLARS)
    found_hourly, due = world.totals["ftr_target"], books.target_by_hour
    yield unequal("the hour's target", found_hourly, due, given.hours, measure=DOLLARS)


def check_hours(books: Books) -> Findings:
    given, world, at = books.given, books.world, (books.given.hours, books.given.devices)
    yield from check_quantities(world)
    amounts = {
        "congestion_rent": books.congestion_rent,
        "service_payments": books.service_payments.sum(axis=1),
        "deficit": np.maximum(books.target_by_hour - books.rent_for_ftrs, 0),
    }
    if given.has_day_ahead:
        amounts["day_ahead_rent"], amounts["balancing_congestion"] = books.rent_by_market
        day_ahead, real_time = books.services_by_market
        amounts["balancing_service_payments"] = real_time.sum(axis=1)
        paid = world.market.devices["payment"]
        yield unequal("a service's day-ahead payment", paid, day_ahead, *at, measure=DOLLARS)
    for column, amount in amounts.items():
        yield unequal(column, world.totals[column], amount, given.hours, measure=DOLLARS)
    paid = world.devices["payment"]
    yield unequal("a service's payment", paid, books.service_payments, *at, measure=DOLLARS)


def check_quantities(world: World) -> Findings:
    """The hour's totals, and the penalties on its slacks."""
    given, case = world.given, world.given.case
    prices, buses = given.scenario.penalties, world.buses
    overload, emergency = world.branches["overload_mw"], world.branches["emergency_overload_mw"]
    unsecured = world.totals["unsecured_mw"][:, None]
    quantities = {
        **{column: buses[column] for column in ("load_mw", "shed_mw", "spill_mw")},
        "overload_mw": np.hstack([overload, emergency, unsecured]),
        "reserve_shortage_mw": world.reserves["shortage_mw"],
        "forgone_charge_mw": world.stores["forgone_charge_mw"],
        "lines_opened": world.opened,
        "lines_out": each(case.lines, "in_service", bool) & ~world.of_lines("available"),
        "units_out": each(case.units, "in_service", bool) & ~world.of_units("available"),
    }
    for column, parts in quantities.items():
        yield unequal(column, world.totals[column], parts.sum(axis=1), given.hours, measure=MW)
    slacks = [
        prices.lost_load * buses["shed_mw"] + prices.over_generation * buses["spill_mw"],
        prices.overload * overload + prices.emergency_overload * emergency,
        prices.emergency_overload * unsecured,
        prices.reserve_shortage * world.reserves["shortage_mw"],
        prices.reserve_shortage * world.stores["forgone_charge_mw"],
    ]
    penalty = np.hstack(slacks).sum(axis=1)
    yield unequal("penalty", world.totals["penalty"], penalty, given.hours, measure=DOLLARS)


def check_causes(market: Books, benchmark: Books) -> Findings:
    """Switching is to blame for what the benchmark did not lack too, and no cause that is absent.

    What an hour would have lacked with its failed lines back is not solved again here.
    """
    given, static = market.given, benchmark.world.totals["deficit"]
    is_sold_otherwise = (given.auction_grid[0] != "").any(axis=1)[given.month_of]
    can_be: dict[str, object] = {
        "outage": benchmark.world.for_ftrs.is_weakened.any(axis=1),
        "devices": True,
        "portfolio": is_sold_otherwise | (given.portfolio is not None or given.is_zonal),
        "security": given.scenario.market.corrective_minutes is not None,
    }
    for world in (market.world, benchmark.world):
        totals, label = world.totals, "the benchmark's " * world.is_benchmark
        anyway = np.minimum(totals["deficit"], static)
        found = {cause: totals[f"deficit_{cause}"] for cause in CAUSES}
        for what, amount, expected in (
            ("deficit_switching", found.pop("switching"), totals["deficit"] - anyway),
            ("deficit of other causes", sum(found.values()), anyway),
        ):
            yield unequal(label + what, amount, expected, given.hours, measure=DOLLARS)
        for cause, amount in found.items():
            most = anyway * np.asarray(can_be[cause])
            yield outside(f"{label}deficit_{cause}", amount, 0, most, given.hours, measure=DOLLARS)


def check_adequacy(books: Books) -> Findings:
    given, rules = books.given, books.given.scenario.switching
    flagged = books.world.totals["adequacy_shortfall"]
    if rules.adequacy is None:
        yield unequal(
            "a shortfall that nobody asked about", flagged, 0, given.hours, measure=DOLLARS
        )
        yield "adequacy was not asked for"
        return
    spare = books.rent_for_ftrs - rules.adequacy * books.target_by_hour
    saved: Array = np.zeros_like(spare)
    if rules.adequacy_window == "month":
        for month in range(len(given.months)):
            hours = given.month_of == month
            saved[hours] = np.maximum(hour_before(np.cumsum(spare[hours])), 0)
    lacking = np.maximum(-spare - saved, 0)
    yield unequal("the flagged shortfall", flagged, lacking, given.hours, measure=DOLLARS)
    yield f"{(flagged > 0).sum()} hours are flagged as inadequate"


def check_ledger(books: Books) -> Findings:
    given, ledger = books.given, books.world.tables.rows("ledger")
    rows = Axis("entry", ledger["month"] + " " + ledger["item"] + " to " + ledger["payee"])
    yield excess("an amount is negative", -ledger["amount"], rows, measure=DOLLARS)
    yield never("an agent pays itself", ledger["payer"] == ledger["payee"], rows)
    found = {item: paid for item, paid in receipts(books.world).items() if item not in ITEMS}
    yield from _compare(given, found, books.ledger)


def check_accruals(books: Books) -> Findings:
    """`ftrsim settle` starts from these, so they must be right even where the ledger is."""
    given, table = books.given, books.world.tables.rows("accruals")

    def sheet(name: str) -> Sheet:
        return _sheet(given, table[table["sheet"] == name], "heading")

    yield from _compare(given, sheet("cash"), books.cash)
    yield from _compare(given, sheet("costs"), books.costs)
    yield from _compare(given, sheet("totals"), {"load_mwh": books.load_mwh})
    yield from _compare(given, sheet("deficits"), {"outage": books.by_outage_owner()})
    split = _sheet(given, table[table["sheet"] == "by_constraint"], "sheet")
    yield from _compare(given, split, {"by_constraint": books.cash["ftr_target"]})
    totals = books.world.totals
    for name, monthly in (
        ("totals", given.by_month(books.rent_for_ftrs)),
        ("by_constraint", given.by_month(books.rent_for_ftrs)),
        ("deficits", given.by_month(totals["deficit"] - totals["deficit_outage"])),
        ("balancing", books.balancing),
    ):
        own = table[(table["sheet"] == name) & (table["agent"] == "iso")]
        found = own.groupby("month")["amount"].sum().reindex(given.months.ids, fill_value=0)
        what = f"the ISO's entry under {name}"
        yield unequal(what, found, monthly, given.months, measure=DOLLARS)


def check_funding(market: Books, benchmark: Books, is_benchmark: bool) -> Findings:
    given, world = market.given, (benchmark if is_benchmark else market).world
    found, rule = receipts(world), given.scenario.ftr.funding
    if rule in RULES:
        due = fund_both(rule, market, benchmark)[is_benchmark]
        yield from _compare(given, {i: found[i] for i in ITEMS if i in found}, due.transfers)
        balance = due.balance
    else:
        yield f"the audit does not know the rule {rule}, and tests only that money is conserved"
        column = "benchmark_" * is_benchmark + "carried_balance"
        balance = given.tables.arrays("months", given.months)[column]
    kept = -sum((paid.sum(axis=1) for paid in found.values()), np.zeros(len(given.months)))
    yield unequal("the ISO's balance", np.cumsum(kept), balance, given.months, measure=DOLLARS)
