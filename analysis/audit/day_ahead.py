"""What only a day-ahead market must meet. It also takes each physical check that real time does."""

import numpy as np

from analysis.audit.breaches import (
    DOLLARS,
    MW,
    PRICE,
    Array,
    Axis,
    Findings,
    excess,
    never,
    outside,
    unequal,
)
from analysis.audit.physics.conditions import NOISE_CUT_OFF
from analysis.audit.reading.world import World

STATUSES = Axis("status", ["optimal", "heuristic", "time_limit"])


def check_forecast(world: World) -> Findings:
    """It knew of the failures at midnight and of their repair, and of no later one."""
    given, real = world.given, world.real
    for axis, scheduled, available, by_plan in (
        (
            given.units,
            world.of_units("available"),
            real.of_units("available"),
            given.unit_left_mw == 0,
        ),
        (
            given.lines,
            world.of_lines("available"),
            real.of_lines("available"),
            given.line_out_by_plan,
        ),
    ):
        foreseen = ~scheduled & ~by_plan & ~_since_midnight(~available)
        yield never("an outage is scheduled that was not known", foreseen, given.hours, axis)
        ignored = scheduled & _since_midnight(~available & ~by_plan)
        yield never("an outage is ignored that was known", ignored, given.hours, axis)

    expected = world.buses["load_mw"]
    error = np.abs(real.buses["load_mw"] - expected)
    error -= NOISE_CUT_OFF * (given.scenario.load.noise or 0) * np.abs(expected)
    error *= given.has_plain_load
    yield excess(
        "load is further from its forecast than noise goes", error, given.hours, given.buses
    )
    ahead_mw, real_mw = (own.reserves["requirement_mw"] for own in (world, real))
    yield unequal("a reserve requirement", ahead_mw, real_mw, given.hours, given.products)


def _since_midnight(happens: Array) -> Array:
    """Whether something has been so in every hour of the day up to each."""
    days = np.split(happens, range(24, len(happens), 24))
    return np.concatenate([np.logical_and.accumulate(day) for day in days])


def check_virtual_trades(world: World) -> Findings:
    """Each bid clears in full, in part or not at all, as its price lies against the bus's."""
    given, trades, market = world.given, world.virtual_trades, world.given.scenario.market
    names = trades[["hour", "trader", "bus"]].itertuples(index=False)
    rows = Axis("bid", ["in hour {} of {} at {}".format(*row) for row in names])
    traders = [f"virtual:{n + 1}" for n in range(market.virtual_traders)]
    yield never("a bid is of no virtual trader", ~trades["trader"].isin(traders), rows)
    yield never("a bid is neither to buy nor to sell", ~trades["side"].isin(["buy", "sell"]), rows)
    mw, bid_mw, price = (trades[name].to_numpy() for name in ("mw", "bid_mw", "bid_price"))
    yield outside("what cleared of a bid", mw, 0, bid_mw, rows)
    sign = np.where(trades["side"] == "sell", 1, -1)
    yield excess("a bid passes the cap", -sign * price - market.offer_cap, rows, measure=PRICE)
    lmp = world.buses["lmp"][given.hours.find(trades["hour"]), given.buses.find(trades["bus"])]
    margin = sign * (lmp - price)
    for what, amount in (
        ("a bid cleared at a worse price than its own", -margin * (mw > MW.tolerance)),
        ("a bid was left at a better price than its own", margin * (mw < bid_mw - MW.tolerance)),
    ):
        yield excess(what, amount, rows, measure=PRICE)
    yield f"{len(trades):,} bids, of which {mw.sum():,.0f} MWh cleared"


def check_carried_over(world: World) -> Findings:
    """What the table `hours` repeats of the day-ahead market's own."""
    own, totals, hours = world.totals, world.real.totals, world.given.hours
    for column, source in (
        ("day_ahead_penalty", "penalty"),
        ("adequacy_shortfall", "adequacy_shortfall"),
        ("left_on_table", "left_on_table"),
    ):
        yield unequal(column, totals[column], own[source], hours, measure=DOLLARS)
    is_hidden = STATUSES.find(list(totals["status"])) < STATUSES.find(list(own["status"]))
    yield never("an hour's status is better than it was day-ahead", is_hidden, hours)
    is_unflagged = np.greater(totals["has_rule_prices"], own["has_rule_prices"])
    yield never("the solver's own day-ahead prices are not flagged", is_unflagged, hours)
