"""From the months' books and a funding rule to the ledger, and to winners and losers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from market.consistency import ISO
from market.settlement.closing import (
    BALANCING,
    SHORTFALL_CAUSES,
    Carried,
    ClosedBooks,
    ClosedMonth,
    MonthBooks,
    close_month,
)
from market.settlement.funding import FUNDING_RULES
from market.settlement.funding.rule import FUNDING_ITEMS, FundingOptions
from market.settlement.sheets import Sheet, net

MARKET_ITEMS = (
    "energy",
    "reserve",
    "make_whole",
    "transmission_service",
    "service_uplift",
    "regulated_return",
    "ftr_auction",
    "auction_refund",
    "ftr_target",
)
COST_ITEMS = ("fuel", "starts", "wear", "lost_load", "capital")
GAIN_ITEMS = (*MARKET_ITEMS, *FUNDING_ITEMS, *COST_ITEMS)
OCCASIONAL_ITEMS = ("redispatch", "contract", BALANCING)
"""Only runs that have them get their columns."""
SHORTFALL_ITEMS = ("derating", "repayment", "side_payment")
DUST = 1e-7

Months = Sequence[tuple[str, MonthBooks]]


@dataclass(frozen=True)
class Settlement:
    ledger: pd.DataFrame
    benchmark_ledger: pd.DataFrame
    winners_losers: pd.DataFrame
    months: pd.DataFrame


def settle_months(months: Months, agents: pd.DataFrame, options: FundingOptions) -> Settlement:
    closed, names = list(_closed(months, options)), agents["agent"].tolist()
    paid = {item for _, both in closed for item in (*both.actual.cash, *both.benchmark.cash)}
    items = (*GAIN_ITEMS, *(item for item in OCCASIONAL_ITEMS if item in paid))
    return Settlement(
        ledger=_ledger([(month, both.actual) for month, both in closed], names),
        benchmark_ledger=_ledger([(month, both.benchmark) for month, both in closed], names),
        winners_losers=pd.concat(
            [_gains(month, both, agents, items) for month, both in closed], ignore_index=True
        ),
        months=pd.DataFrame([_totals(month, both) for month, both in closed]),
    )


def firms(agents: pd.DataFrame) -> "pd.Series[str]":
    """Each account's firm. A hedger is of the firm that it hedges."""
    return agents["hedges"].where(agents["hedges"].fillna("") != "", agents["agent"])


def who_pays(months: Months, agents: pd.DataFrame, options: FundingOptions) -> pd.DataFrame:
    """Under each rule, with behaviour fixed: each agent's part of the shortfall, and its gain."""
    tables = []
    for rule in FUNDING_RULES:
        borne, gain = np.zeros((2, len(agents)))
        for _, both in _closed(months, replace(options, rule=rule)):
            transfers = both.actual.funding.transfers
            borne -= net(
                {item: transfers[item] for item in SHORTFALL_ITEMS if item in transfers},
                len(agents),
            )
            gain += both.actual.profit - both.benchmark.profit
        table = agents[["agent", "role"]].assign(shortfall_borne=borne, gain=gain)[
            agents["agent"] != ISO
        ]
        tables.append(table.assign(rule=rule))
    return pd.concat(tables, ignore_index=True)[
        ["rule", "agent", "role", "shortfall_borne", "gain"]
    ]


def _closed(months: Months, options: FundingOptions) -> Iterator[tuple[str, ClosedMonth]]:
    carried = Carried()
    for month, books in months:
        closed = close_month(books, options, carried)
        carried = closed.carried
        yield month, closed


def _ledger(closed: Sequence[tuple[str, ClosedBooks]], names: Sequence[str]) -> pd.DataFrame:
    rows = [
        (month, *((ISO, name) if amount > 0 else (name, ISO)), item, abs(amount))
        for month, books in closed
        for item, amounts in books.cash.items()
        for name, amount in zip(names, amounts.tolist(), strict=True)
        if abs(amount) > DUST
    ]
    columns = {"month": str, "payer": str, "payee": str, "item": str, "amount": float}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _gains(
    month: str, both: ClosedMonth, agents: pd.DataFrame, items: Sequence[str]
) -> pd.DataFrame:
    def by_item(closed: ClosedBooks) -> Sheet:
        sheet = closed.cash | {item: -cost for item, cost in closed.books.costs.items()}
        return {item: sheet.get(item, np.zeros(len(agents))) for item in items}

    actual, benchmark = by_item(both.actual), by_item(both.benchmark)
    profit, benchmark_profit = both.actual.profit, both.benchmark.profit
    columns = {"month": month, "agent": agents["agent"], "role": agents["role"]}
    columns |= {
        "profit": profit,
        "benchmark_profit": benchmark_profit,
        "gain": profit - benchmark_profit,
    }
    columns |= {item: actual[item] - benchmark[item] + 0.0 for item in items}
    return pd.DataFrame(columns).assign(firm=firms(agents))[agents["agent"] != ISO]


def _totals(month: str, both: ClosedMonth) -> dict[str, str | float]:
    actual, accruals = both.actual, both.actual.accruals
    deficits = {cause: actual.books.deficits.get(cause, 0.0) for cause in SHORTFALL_CAUSES}
    share = accruals.shortfall / total if (total := sum(deficits.values())) else 0.0
    return {
        "month": month,
        "rent_for_ftrs": accruals.rent,
        "ftr_target": accruals.target,
        "positive_target": float(accruals.owed.sum()),
        "ftr_paid": accruals.target + float(actual.ftr_adjustment.sum()),
        "funded_ratio": accruals.funded_ratio,
        "payout_ratio": actual.payout_ratio,
        "shortfall": accruals.shortfall,
        **{f"shortfall_{cause}": share * amount for cause, amount in deficits.items()},
        "benchmark_shortfall": both.benchmark.accruals.shortfall,
        "auction_revenue": float(np.sum(actual.books.cash.get("auction_refund", 0.0))),
        "make_whole": float(np.maximum(actual.books.cash.get("make_whole", 0.0), 0).sum()),
        "uncompensated": actual.funding.uncompensated,
        "carried_balance": actual.funding.carry.balance,
        "benchmark_carried_balance": both.benchmark.funding.carry.balance,
        "surplus_balancing": accruals.balancing,
    }
