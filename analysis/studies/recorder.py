"""One run of a study, boiled down to a row of figures, and rows for months and firms."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.runs.journal import Journal, MonthEntry
from analysis.runs.physical import Columns
from analysis.runs.recording import BENCHMARK, journal_tables
from analysis.runs.settlement import SHORTFALL_ITEMS, Settlement, settle_months
from analysis.runs.summary import summarise
from analysis.runs.surplus import BY_CAUSE, with_surplus
from analysis.studies.auctions import auction_figures, bid_value
from analysis.studies.hedges import HEDGED, MonthSoFar, daily_bills, hedge_figures
from market.arrays import Floats
from market.cents import HALF_CENT
from market.ftr.auction import FtrBid
from market.ftr.holdings import SETTLED_GAP
from market.settlement.accounts import Role
from market.settlement.books import Books
from market.settlement.closing import BALANCING
from market.settlement.funding.rule import FUNDING_ITEMS
from scenarios.rules import funding_options
from scenarios.study import Arm

ROLES = tuple(str(role) for role in Role if role != Role.ISO)
FIRM_ROLES = ("load", "generator", "ftr_holder")
"""The roles whose firms differ from their accounts. FTR holders are left with the traders."""
_FTR_ITEMS = ("ftr_auction", "auction_refund", "ftr_target", BALANCING, *FUNDING_ITEMS)
"""All that becomes of the congestion rent, and all that is paid for a claim on it."""


@dataclass(frozen=True)
class Measured:
    """`figures` and `firms` are of the measured months. `months` has the learning period's too."""

    figures: dict[str, float]
    months: list[dict[str, Any]]
    firms: list[dict[str, Any]]


class Recorder:
    def __init__(self, arm: Arm, agents: pd.DataFrame) -> None:
        self._arm, self._agents, self._names = arm, agents, agents["agent"].tolist()
        self._parts: dict[str, list[Columns]] = defaultdict(list)
        self._days: dict[str, list[MonthSoFar]] = defaultdict(list)
        self._months: list[MonthEntry] = []
        self._bids: dict[str, list[FtrBid]] = defaultdict(list)

    def note_day(self, month: str, journal: Journal, books: Books) -> None:
        """`books` are the market's, for the month so far."""
        setup = self._arm.setup
        self._months += journal.months
        self._bids[month] += journal.ftr_bids
        tables = journal_tables(journal, setup.case, setup.times, self._names, physical=False)
        self._parts[BY_CAUSE].append(tables[BY_CAUSE])
        # A plan that was made before the measured months may still be in force within them.
        if month not in self._arm.measured_months and journal.plans:
            self._parts["earlier plans"] = [tables["plans"]]
        if month in self._arm.measured_months:
            self._days[month].append(MonthSoFar.of(books))
            for name in ("hours", f"{BENCHMARK}hours", "plans"):
                self._parts[name].append(tables[name])

    def measured(self) -> Measured:
        kept, options = self._arm.measured_months, funding_options(self._arm.setup.scenario)
        # All months are settled, as the learning period may hand on a balance or arrears.
        books = [(entry.month, entry.books) for entry in self._months]
        settled = settle_months(books, self._agents, options)
        months = with_surplus(settled.months, self._table(BY_CAUSE)).assign(
            pfc_modules=[sum(entry.pfc_modules) for entry in self._months],
            is_measured=settled.months["month"].isin(kept),
        )
        own, plans = months[months["is_measured"]], self._table("plans")
        plans = plans if len(plans) else self._table("earlier plans")
        hours, benchmark_hours = self._table("hours"), self._table(f"{BENCHMARK}hours")
        figures = summarise(hours, benchmark_hours, plans, own)
        accounts = self._by_account(settled)
        firms = accounts.groupby(["firm", "firm_role"], sort=False).sum(numeric_only=True)
        firms = firms.rename_axis(["firm", "role"]).reset_index()
        capital = sum(b.actual.costs["capital"].sum() for month, b in books if month in kept)
        figures |= {
            "months": len(own),
            "shortfall_chance": float((own["shortfall"] > HALF_CENT).mean()),
            "mean_plan_gap": float(plans.loc[plans["world"] != "benchmark", "gap"].mean()),
            "pfc_modules": float(own["pfc_modules"].mean()),
            "capital_cost": float(capital),
            "total_cost": figures["production_cost"] + float(capital),
            **self._auctions(),
            "hourly_deficits": float(hours["deficit"].sum()),
            "benchmark_shed_mwh": float(benchmark_hours["shed_mw"].sum()),
            **_without_penalties(hours, benchmark_hours),
            **_by_role(accounts, ("gain", "profit", "borne"), ROLES),
            **_by_role(firms, ("gain", "profit", "borne", "ftr_income"), FIRM_ROLES, "firm_"),
            **self._hedges(settled),
        }
        if gaps := [own.register.trial_gaps[-1] for own in self._months if own.register.trial_gaps]:
            figures["unsettled_auctions"] = sum(gap > SETTLED_GAP for gap in gaps)
        return Measured(figures, _rows(months), _rows(firms.round(2)))

    def _table(self, name: str) -> pd.DataFrame:
        parts = self._parts[name]
        return pd.DataFrame({key: np.concatenate([p[key] for p in parts]) for key in parts[0]})

    def _auctions(self) -> dict[str, float]:
        kept, agents = self._arm.measured_months, self._agents
        hedgers = set(agents.loc[agents["hedges"] != "", "agent"])
        held = [(self._bids[own.month], own.register) for own in self._months if own.month in kept]
        means = pd.DataFrame([auction_figures(*each, hedgers) for each in held]).mean()
        value = sum(bid_value(bids, register.awards) for bids, register in held)
        return {**{str(name): float(x) for name, x in means.items()}, "bid_value": float(value)}

    def _by_account(self, settled: Settlement) -> pd.DataFrame:
        """Over the measured months. The ISO's own account is left out."""
        kept, agents = self._arm.measured_months, self._agents.set_index("agent")
        gains = settled.winners_losers[settled.winners_losers["month"].isin(kept)]
        ledger = settled.ledger[settled.ledger["month"].isin(kept)]

        def received(items: Sequence[str]) -> "pd.Series[float]":
            own = ledger[ledger["item"].isin(items)]
            got, paid = (own.groupby(side)["amount"].sum() for side in ("payee", "payer"))
            return got.sub(paid, fill_value=0).reindex(agents.index, fill_value=0.0)

        table = gains.groupby("agent", sort=False)[["profit", "gain"]].sum()
        return table.assign(
            borne=0.0 - received(SHORTFALL_ITEMS),
            ftr_income=received(_FTR_ITEMS),
            hedge_income=table["profit"].where(agents["hedges"] != "", 0.0),
            role=agents["role"],
            firm=agents["firm"],
            firm_role=agents["firm"].map(agents["role"]),
        )

    def _hedges(self, settled: Settlement) -> dict[str, float]:
        profit = settled.winners_losers.pivot(index="month", columns="agent", values="profit")
        profit = profit.reindex(columns=self._names, fill_value=0.0)

        def figures(profit_in: Callable[[str], Floats]) -> dict[str, float]:
            months = [daily_bills(days, profit_in(month)) for month, days in self._days.items()]
            bills, incomes = (np.vstack(parts) for parts in zip(*months, strict=True))
            return hedge_figures(bills, incomes, self._agents)

        last = {month: days[-1] for month, days in self._days.items()}
        funded = figures(lambda month: last[month].ftr_target - last[month].auction_payment)
        return figures(lambda month: np.array(profit.loc[month])) | {
            f"{kind}_variance_if_funded": funded[f"{kind}_variance_hedged"] for kind in HEDGED
        }


def _by_role(
    table: pd.DataFrame, amounts: Sequence[str], roles: Sequence[str], prefix: str = ""
) -> dict[str, float]:
    sums = table.groupby("role")[list(amounts)].sum()
    return {
        f"{prefix}{amount}_{role}": float(sums[amount].get(role, 0.0))
        for amount in amounts
        for role in roles
    }


def _without_penalties(hours: pd.DataFrame, benchmark_hours: pd.DataFrame) -> dict[str, float]:
    """Over the hours in which no market, with switching or without, had a penalty price."""
    penalties = pd.concat([hours, benchmark_hours], axis=1).filter(regex="^(day_ahead_)?penalty$")
    is_calm = ~penalties.gt(0).any(axis=1)
    saving = benchmark_hours["production_cost"] - hours["production_cost"]
    return {
        "penalty_hours": int((~is_calm).sum()),
        "saving_without_penalties": float(saving[is_calm].sum()),
    }


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [dict(row) for _, row in table.astype(object).iterrows()]
