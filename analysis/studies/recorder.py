"""One run of a study, boiled down in memory to a row of figures and a row for each month."""

from collections import defaultdict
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
from analysis.studies.hedges import MonthSoFar, daily_bills, hedge_figures
from market.cents import HALF_CENT
from market.ftr.holdings import SETTLED_GAP
from market.settlement.accounts import Role
from market.settlement.books import Books
from scenarios.rules import funding_options
from scenarios.study import Arm

ROLES = tuple(str(role) for role in Role if role != Role.ISO)


@dataclass(frozen=True)
class Measured:
    """`figures` are of the measured months. `months` has the learning period's too."""

    figures: dict[str, float]
    months: list[dict[str, Any]]


class Recorder:
    def __init__(self, arm: Arm, agents: pd.DataFrame) -> None:
        self._arm, self._agents, self._names = arm, agents, agents["agent"].tolist()
        self._parts: dict[str, list[Columns]] = defaultdict(list)
        self._days: dict[str, list[MonthSoFar]] = defaultdict(list)
        self._months: list[MonthEntry] = []

    def note_day(self, month: str, journal: Journal, books: Books) -> None:
        """`books` are the market's, for the month so far."""
        setup = self._arm.setup
        self._months += journal.months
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
        figures = summarise(self._table("hours"), self._table(f"{BENCHMARK}hours"), plans, own)
        capital = sum(b.actual.costs["capital"].sum() for month, b in books if month in kept)
        figures |= {
            "months": len(own),
            "shortfall_chance": float((own["shortfall"] > HALF_CENT).mean()),
            "mean_plan_gap": float(plans.loc[plans["world"] != "benchmark", "gap"].mean()),
            "pfc_modules": float(own["pfc_modules"].mean()),
            "capital_cost": float(capital),
            "total_cost": figures["production_cost"] + float(capital),
            **self._by_role(settled),
            **self._hedges(settled),
        }
        if gaps := [own.register.trial_gaps[-1] for own in self._months if own.register.trial_gaps]:
            figures["unsettled_auctions"] = sum(gap > SETTLED_GAP for gap in gaps)
        return Measured(figures, [dict(row) for _, row in months.astype(object).iterrows()])

    def _table(self, name: str) -> pd.DataFrame:
        parts = self._parts[name]
        return pd.DataFrame({key: np.concatenate([p[key] for p in parts]) for key in parts[0]})

    def _by_role(self, settled: Settlement) -> dict[str, float]:
        kept, role_of = self._arm.measured_months, self._agents.set_index("agent")["role"]
        gains = settled.winners_losers[settled.winners_losers["month"].isin(kept)]
        ledger = settled.ledger
        ledger = ledger[ledger["month"].isin(kept) & ledger["item"].isin(SHORTFALL_ITEMS)]
        paid, received = (
            ledger["amount"].groupby(ledger[side].map(role_of)).sum() for side in ("payer", "payee")
        )
        totals = {
            "gain": gains.groupby("role")["gain"].sum(),
            "profit": gains.groupby("role")["profit"].sum(),
            "borne": paid.sub(received, fill_value=0),
        }
        return {
            f"{name}_{role}": float(amounts.get(role, 0.0))
            for name, amounts in totals.items()
            for role in ROLES
        }

    def _hedges(self, settled: Settlement) -> dict[str, float]:
        profit = settled.winners_losers.pivot(index="month", columns="agent", values="profit")
        profit = profit.reindex(columns=self._names, fill_value=0.0)
        bills, incomes = zip(
            *(daily_bills(days, np.array(profit.loc[month])) for month, days in self._days.items()),
            strict=True,
        )
        return hedge_figures(np.vstack(bills), np.vstack(incomes), self._agents)
