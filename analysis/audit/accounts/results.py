"""What a reader sees first, against the ledgers and the audit's own books."""

import numpy as np
import pandas as pd

from analysis.audit.accounts.books import Books, Sheet
from analysis.audit.accounts.funding import FIRST_RULES, ITEMS, RULES, added_by_balancing, fund_both
from analysis.audit.accounts.money import receipts
from analysis.audit.breaches import (
    DOLLARS,
    MW,
    NUMBER,
    Array,
    Axis,
    Findings,
    Measure,
    never,
    unequal,
)
from analysis.audit.physics.breakers import operations
from analysis.audit.reading.tables import CAUSES
from market.errors import InputError

_OF_BALANCING = ("day_ahead_rent", "balancing_congestion", "shortfall_balancing")


def _by_item(books: Books) -> Sheet:
    """Each agent's profit: the stored ledger, less its true costs."""
    nothing = {item: np.zeros_like(books.load_mwh) for item in (*books.ledger, *ITEMS)}
    return nothing | receipts(books.world) | {item: -cost for item, cost in books.costs.items()}


def check_winners(market: Books, benchmark: Books) -> Findings:
    given, ours, theirs = market.given, _by_item(market), _by_item(benchmark)
    at = given.months, given.agents
    table = given.tables.arrays("winners_losers", *at)
    for item in (
        "redispatch",
        "contract",
        "balancing",
    ):  # They have a column only where there was any.
        table.setdefault(item, np.zeros_like(market.load_mwh))
    profit, static = np.sum([*ours.values()], axis=0), np.sum([*theirs.values()], axis=0)
    expected = {"profit": profit, "benchmark_profit": static, "gain": profit - static}
    for column, amounts in (expected | {i: ours[i] - theirs.get(i, 0) for i in ours}).items():
        yield unequal(column, table[column], amounts, *at, measure=DOLLARS)
    yield never("a role is wrong", table["role"] != given.roster["role"].to_numpy(), *at)
    if "firm" in table:  # The first release wrote none.
        own = given.roster
        firm = np.where(own["hedges"] == "", own["agent"], own["hedges"])
        yield never("a firm is wrong", table["firm"] != firm, *at)

    months = given.tables.arrays("months", given.months)
    carried = np.diff(months["carried_balance"] - months["benchmark_carried_balance"], prepend=0)
    saving = given.by_month(benchmark.production_cost - market.production_cost)
    gains = table["gain"].sum(axis=1) + carried
    yield unequal("the sum of gains, against the saving,", gains, saving, at[0], measure=DOLLARS)


def check_who_pays(market: Books, benchmark: Books) -> Findings:
    given = market.given
    rules = Axis("rule", dict.fromkeys([*FIRST_RULES, *given.tables.rows("who_pays")["rule"]]))
    table = given.tables.arrays("who_pays", rules, given.agents)
    for r, rule in enumerate(rules.ids):
        if rule not in RULES:
            continue
        ours, theirs = fund_both(rule, market, benchmark)
        gain = market.profit + ours.total - benchmark.profit - theirs.total
        borne = -np.sum([ours.transfers[i] for i in ("derating", "repayment", "side_payment")], 0)
        for column, amounts in (("gain", gain), ("shortfall_borne", borne)):
            what, expected = f"{column} under {rule}", amounts.sum(axis=0)
            yield unequal(what, table[column][r], expected, given.agents, measure=DOLLARS)


def _months(market: Books, benchmark: Books) -> dict[str, Array]:
    given, paid, totals = market.given, _by_item(market), market.world.totals
    ours, theirs = fund_both(given.scenario.ftr.funding, market, benchmark)
    target, owed = given.by_month(market.target_by_hour), ours.owed.sum(axis=1)
    adjustment = (paid["derating"] + paid["repayment"]).sum(axis=1)
    deficit = given.by_month(totals["deficit"])
    added = added_by_balancing(market)
    part = (ours.shortfall - added) / np.where(deficit > 0, deficit, np.inf)
    balancing = {"shortfall_balancing": added, "surplus_balancing": market.funds_balancing}
    return {
        **(balancing if _knows_balancing(market) else {}),
        "rent_for_ftrs": given.by_month(market.rent_for_ftrs) + market.funds_balancing,
        "ftr_target": target,
        "positive_target": owed,
        "ftr_paid": target + adjustment,
        "shortfall": ours.shortfall,
        **{f"shortfall_{c}": part * given.by_month(totals[f"deficit_{c}"]) for c in CAUSES},
        "benchmark_shortfall": theirs.shortfall,
        "auction_revenue": -market.cash["ftr_auction"].sum(axis=1),
        "make_whole": np.maximum(market.cash["make_whole"], 0).sum(axis=1),
        "uncompensated": ours.uncompensated,
        "carried_balance": ours.balance,
        "benchmark_carried_balance": theirs.balance,
    }


def _knows_balancing(market: Books) -> bool:
    """The first release wrote nothing of it."""
    stated = {*market.given.run.summary, *market.given.tables.rows("months")}
    return market.given.has_day_ahead or not stated.isdisjoint(_OF_BALANCING)


def _ratios(amounts: dict[str, Array]) -> dict[str, Array]:
    """Where less than a cent is owed, a ratio is one of two rounding errors, and is not tested."""
    owed = np.where(
        amounts["positive_target"] > DOLLARS.tolerance, amounts["positive_target"], np.nan
    )
    return {
        "funded_ratio": np.maximum(1 - amounts["shortfall"] / owed, 0),
        "payout_ratio": 1 + (amounts["ftr_paid"] - amounts["ftr_target"]) / owed,
    }


def check_months(market: Books, benchmark: Books) -> Findings:
    months, amounts = market.given.months, _months(market, benchmark)
    table = market.given.tables.arrays("months", months)
    for column, expected in amounts.items():
        yield unequal(column, table[column], expected, months, measure=DOLLARS)
    for column, ratio in _ratios(amounts).items():
        expected = np.where(np.isnan(ratio), table[column], ratio)
        yield unequal(column, table[column], expected, months, measure=NUMBER)


def check_summary(market: Books, benchmark: Books) -> Findings:
    hours, summary = market.world.totals, market.given.run.summary
    amounts = {
        name: monthly[-1] if name.endswith("balance") else monthly.sum()
        for name, monthly in _months(market, benchmark).items()
    }
    ratios = {name: float(r) for name, r in _ratios(amounts).items() if not np.isnan(r)}
    del amounts["rent_for_ftrs"], amounts["positive_target"]
    amounts |= {
        "production_cost": market.production_cost.sum(),
        "benchmark_cost": benchmark.production_cost.sum(),
        "saving": (benchmark.production_cost - market.production_cost).sum(),
        "congestion_rent": market.congestion_rent.sum(),
        "service_payments": market.service_payments.sum(),
        "left_on_table": hours["left_on_table"].sum(),
    }
    if _knows_balancing(market):
        amounts["day_ahead_rent"], amounts["balancing_congestion"] = market.rent_by_market.sum(1)
    if market.given.has_day_ahead:
        amounts["benchmark_balancing_congestion"] = benchmark.rent_by_market[1].sum()
    kinds = ("load", "shed", "spill", "overload", "reserve_shortage", "forgone_charge")
    energy = {f"{kind}_mwh": hours[f"{kind}_mw"].sum() for kind in kinds}
    if market.given.is_zonal:
        for prefix, books in (("", market), ("benchmark_", benchmark)):
            amounts[f"{prefix}redispatch_cost"] = books.redispatch_cost.sum()
            energy[f"{prefix}deviation_mwh"] = books.world.totals["deviation_mw"].sum()
        energy["redispatch_mwh"] = hours["redispatch_mw"].sum()
    groups: list[tuple[Measure, dict[str, float]]] = [
        (DOLLARS, amounts),
        (MW, energy),
        (NUMBER, ratios | _counts_and_shares(market, benchmark)),
    ]
    for measure, expected in groups:
        for key, amount in expected.items():
            if not isinstance(summary.get(key), int | float):
                raise InputError(f"summary.json: {key} is missing, or is no number")
            yield unequal(key, summary[key], amount, measure=measure)


def _counts_and_shares(market: Books, benchmark: Books) -> dict[str, float]:
    hours, static, plans = market.world.totals, benchmark.world.totals, market.given.plans
    has_slack, priced_by_slack = (
        w.totals["penalty"] > 0 for w in (market.world, market.world.for_ftrs)
    )
    day_ahead = {
        f"{prefix}day_ahead_slack_hours": (books.world.for_ftrs.totals["penalty"] > 0).sum()
        for prefix, books in (("", market), ("benchmark_", benchmark))
        if market.given.has_day_ahead
    }
    statuses = pd.Series([*hours["status"], *static["status"], *plans["status"]])

    def share_with_slack(column: str) -> float:
        sizes = np.abs(hours[column])
        return float(sizes[priced_by_slack].sum() / (sizes.sum() or 1))

    return {
        **day_ahead,
        "hours": len(has_slack),
        "switched_hours": market.world.opened.any(axis=1).sum(),
        "breaker_operations": operations(market.world).sum(),
        "hold_broken_hours": hours["hold_broken"].sum(),
        "underfunded_hours": (hours["deficit"] > 0).sum(),
        "inadequate_hours": (hours["adequacy_shortfall"] > 0).sum(),
        "slack_hours": has_slack.sum(),
        "benchmark_slack_hours": (static["penalty"] > 0).sum(),
        "heuristic_hours": (hours["status"] == "heuristic").sum(),
        "solver_price_hours": (~hours["has_rule_prices"]).sum(),
        "time_limited_solves": (statuses == "time_limit").sum(),
        "target_share_with_slack": share_with_slack("ftr_target"),
        "deficit_share_with_slack": share_with_slack("deficit"),
        "plan_gap": plans.loc[plans["world"] != "benchmark", "gap"].max(),
        "benchmark_plan_gap": plans.loc[plans["world"] != "actual", "gap"].max(),
    }
