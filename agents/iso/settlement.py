"""The ISO's financial side: it sells FTRs, settles hours and days, and closes months."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from agents.iso.dispatcher import ClearedHour
from market.arrays import Bools, Floats, Ints
from market.case import Ftr
from market.clearing.result import Clearing
from market.ftr.auction import Award, FtrBid
from market.ftr.holdings import Holdings, Register
from market.ftr.revenue_rights import payments
from market.problem import Rules
from market.settlement.accounts import Accounts
from market.settlement.accrual import accrue_targets
from market.settlement.books import Books
from market.settlement.causes import book_deficits, deficit, static_deficit
from market.settlement.closing import Carried, ClosedMonth, MonthBooks, close_month
from market.settlement.contracts import ContractSettlement
from market.settlement.funding.rule import FundingOptions
from market.settlement.hour import HourlySettlement, SettledHour, pfc_wear
from market.settlement.sheets import post, shares
from market.stages.design import Design, Offering, Outcome
from market.switching.candidates import Adequacy
from market.system import System


@dataclass(frozen=True)
class MoneyRules:
    funding: FundingOptions
    portfolio: Sequence[Ftr] | None
    capacity_share: float
    cost_per_operation: float
    adequacy: float | None
    adequacy_window: Literal["hour", "month"]


@dataclass
class OpenBooks:
    """The month so far, and the day so far."""

    books: Books
    unit_margin: Floats
    day_load_mwh: Floats


@dataclass
class Month:
    register: Register
    actual: OpenBooks
    benchmark: OpenBooks
    profit_at_dawn: Floats
    pfc_wear: Floats


class Settlement:
    def __init__(
        self, system: System, accounts: Accounts, design: Design, rules: Rules, money: MoneyRules
    ) -> None:
        self.accounts, self.design, self.rules, self.money = accounts, design, rules, money
        self.carried = Carried()
        self.use(system)

    def use(self, system: System) -> None:
        self.system = system
        lost_load = self.rules.penalties.lost_load
        self._hourly = HourlySettlement(
            system, self.accounts, lost_load, self.money.cost_per_operation
        )

    def portfolio_verdict(self, offering: Offering) -> str:
        rights = self.design.rights(self.system, self.rules, offering)
        return rights.verdict(self.money.portfolio or ())

    def allocate(self, bids: Sequence[FtrBid], offering: Offering) -> Register:
        """The month's rights are the user's portfolio, or else an auction's awards."""
        rights, money = self.design.rights(self.system, self.rules, offering), self.money
        if money.portfolio is None:
            allocation = rights.auction(bids, money.capacity_share)
        else:
            allocation = rights.admit(money.portfolio)
        return Register(
            offering.times,
            allocation.grid,
            allocation.awards,
            passes_sft=allocation.sure_to_fit,
            border_mw=allocation.border_mw,
            revenue_rights=allocation.revenue_rights,
        )

    def open_month(self, register: Register) -> None:
        size, awards = len(self.accounts), register.awards
        prices = [a.right.sign * a.right.mw * a.price_per_mw for a in awards]
        paid = self.accounts.total(self._holders(awards), np.array(prices))

        def opened() -> OpenBooks:
            books = Books(np.zeros(size), cash={"ftr_auction": -paid})
            return OpenBooks(books, np.zeros(len(self.system.fleet)), np.zeros(size))

        self.resume(Month(register, opened(), opened(), -paid, np.zeros(len(register.pfc_paths))))

    def resume(self, month: Month) -> None:
        self.month = month
        self.holdings = Holdings(self.system, self.rules, month.register)
        self._contracts = ContractSettlement(self.system, self.accounts, month.register.contracts)

    def adequacy(self, time: pd.Timestamp, unsettled: Sequence[Clearing] = ()) -> Adequacy | None:
        """For a clearing that begins at this time, or after the `unsettled` hours that do."""
        delta, books = self.money.adequacy, self.month.actual.books
        if delta is None:
            return None
        spare = books.rent_for_ftrs - delta * sum(books.targets)
        for clearing in unsettled:
            spare += (clearing.rent_for_ftrs - delta * self.holdings.target(clearing, time))[0]
            time += pd.Timedelta(hours=1)
        # A deficit that is already there is not made up for, as no single hour could do that.
        surplus = max(spare, 0.0)
        target = partial(self.holdings.target, start=time)
        return Adequacy(delta, target, surplus if self.money.adequacy_window == "month" else None)

    def settle_hour(
        self, hour: int, time: pd.Timestamp, cleared: ClearedHour, failing_lines: Bools
    ) -> tuple[SettledHour, SettledHour]:
        actual, month = cleared.actual, self.month
        conditions = actual.ftr_market.problem.conditions
        lines_out = conditions.weakened_lines(self.system.network.in_service)[0]
        static = static_deficit(self.holdings, cleared.benchmark.for_ftrs, cleared.repaired, time)

        def settle(own: OpenBooks, outcome: Outcome) -> SettledHour:
            books, clearing = own.books, outcome.for_ftrs
            settled = self._hourly.settle(books, outcome, failing_lines)
            self._contracts.settle(books, clearing.lmp[0])
            own.unit_margin = own.unit_margin + settled.unit_margin
            own.day_load_mwh = own.day_load_mwh + settled.load_mwh
            target = accrue_targets(books, self.accounts, self.holdings, clearing, time)
            causes = static.split(deficit(target, clearing))
            book_deficits(books, self.accounts, causes, lines_out)
            return SettledHour(
                hour,
                outcome,
                settled.production_cost,
                target,
                causes,
                settled.balancing,
                settled.redispatch_cost,
            )

        month.pfc_wear += pfc_wear(self.system.case.pfcs, actual.problem.state, actual.dispatch)
        benchmark = settle(month.benchmark, cleared.benchmark)
        return settle(month.actual, actual), benchmark

    def close_day(self) -> Floats:
        """Pay make-whole uplift. Returns each account's profit over the day."""
        month = self.month
        for own in (month.actual, month.benchmark):
            self._hourly.make_whole(own.books, own.unit_margin, own.day_load_mwh)
            own.unit_margin = np.zeros_like(own.unit_margin)
            own.day_load_mwh = np.zeros_like(own.day_load_mwh)
        before, month.profit_at_dawn = month.profit_at_dawn, month.actual.books.profit
        return month.profit_at_dawn - before

    def close_month(self, pfc_capital_cost: Floats) -> tuple[MonthBooks, ClosedMonth]:
        """`pfc_capital_cost` is by device. Load pays it, with its return, for regulated ones."""
        month, accounts, pfcs = self.month, self.accounts, self.system.case.pfcs
        owners = accounts.of_device[self.system.network.pfcs]
        regulated = accounts.total(owners, pfc_capital_cost * [pfc.regulated for pfc in pfcs])
        for books in (month.actual.books, month.benchmark.books):
            post(books.costs, "capital", accounts.total(owners, pfc_capital_cost))
            books.pay_at_loads_expense("regulated_return", regulated, books.load_mwh)
            self._hand_out_auction_revenue(books)
        holders = self._holders(month.register.awards).tolist()
        both = MonthBooks(month.actual.books, month.benchmark.books, holders)
        closed = close_month(both, self.money.funding, self.carried)
        self.carried = closed.carried
        return both, closed

    def pfc_income(self, closed: ClosedMonth) -> Floats:
        """By device: what its FTRs were paid in the month, less its wear.

        An owner's cut, or repayment, is shared among its positive targets.
        """
        pfcs, awards, own = self.system.case.pfcs, self.month.register.awards, closed.actual
        targets = np.zeros(len(awards))
        targets[: len(own.books.targets)] = own.books.targets
        holders = self._holders(awards)
        positive = np.maximum(targets, 0)
        owed = self.accounts.total(holders, positive)[holders]
        paid = targets + own.ftr_adjustment[holders] * positive / np.where(owed > 0, owed, 1)
        by_device = [paid[[award.device == pfc.id for award in awards]].sum() for pfc in pfcs]
        income: Floats = np.array(by_device) - self.month.pfc_wear
        return income

    def _hand_out_auction_revenue(self, books: Books) -> None:
        """To auction revenue rights, if there are any, and the rest by MWh."""
        revenue, rights = -books.cash["ftr_auction"].sum(), self.month.register.revenue_rights or ()
        claimed = self.accounts.total(self._holders(rights), payments(rights, revenue))
        books.pay("auction_refund", claimed + (revenue - claimed.sum()) * shares(books.load_mwh))

    def _holders(self, awards: Sequence[Award]) -> Ints:
        return np.array([self.accounts.at[award.right.holder] for award in awards], dtype=np.int64)
