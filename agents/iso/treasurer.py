"""The ISO's financial side: it sells FTRs, settles hours and days, and closes months."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from market.arrays import Bools, Floats
from market.case import Ftr
from market.ftr.auction import Award, FtrBid, run_auction
from market.ftr.holdings import Holdings, Register
from market.ftr.sft import Sft, sft_verdict
from market.funding.rule import FundingOptions
from market.money.accounts import Accounts
from market.money.accrual import accrue_targets
from market.money.books import Books, post, shares
from market.money.causes import book_deficits, deficit, static_deficit
from market.money.closing import Carried, ClosedMonth, MonthBooks, close_month
from market.money.hour import HourlySettlement, pfc_wear
from market.outcome import ClearedHour, Outcome, SettledHour
from market.problem import Conditions, Rules
from market.switching.judge import Adequacy
from market.system import System


@dataclass(frozen=True)
class MoneyRules:
    funding: FundingOptions = field(default_factory=FundingOptions)
    portfolio: Sequence[Ftr] | None = None
    capacity_share: float = 1.0
    cost_per_operation: float = 0.0
    adequacy: float | None = None
    adequacy_window: Literal["hour", "month"] = "hour"


@dataclass
class World:
    """One world's open month, and its open day."""

    books: Books
    unit_margin: Floats
    day_load_mwh: Floats


@dataclass
class Month:
    register: Register
    actual: World
    benchmark: World
    auction_revenue: float
    profit_at_dawn: Floats
    pfc_wear: Floats
    border_mw: Floats | None = None
    """In a zonal market, what the rights were tested against: forward and backward by border."""


@dataclass(frozen=True)
class Allocation:
    """A month's rights. Unless they are `sure_to_fit`, a deficit may be theirs."""

    awards: list[Award]
    sure_to_fit: bool
    border_mw: Floats | None = None


class Treasurer:
    def __init__(self, system: System, accounts: Accounts, rules: Rules, money: MoneyRules) -> None:
        self.accounts, self.rules, self.money = accounts, rules, money
        self.carried = Carried()
        self.use(system)

    def use(self, system: System) -> None:
        self.system = system
        lost_load = self.rules.penalties.lost_load
        self._settlement = HourlySettlement(
            system, self.accounts, lost_load, self.money.cost_per_operation
        )

    def portfolio_verdict(self, forecast: Conditions) -> str:
        return sft_verdict(Sft(self.system, self.rules, self.money.portfolio or ()))

    def open_month(
        self,
        bids: Sequence[FtrBid],
        pfc_paths: Sequence[Ftr],
        expected_lmp: Floats,
        forecast: Conditions,
    ) -> None:
        size, allocation = len(self.accounts), self._allocate(bids, forecast)
        awards = allocation.awards
        holders = np.array([self.accounts.at[award.right.holder] for award in awards], dtype=int)
        paid = self.accounts.total(holders, np.array([a.right.mw * a.price_per_mw for a in awards]))

        def world() -> World:
            books = Books(np.zeros(size), cash={"ftr_auction": -paid})
            return World(books, np.zeros(len(self.system.fleet)), np.zeros(size))

        register = Register(
            awards, list(pfc_paths), allocation.sure_to_fit, expected_lmp=expected_lmp
        )
        no_wear = np.zeros(len(pfc_paths))
        self.resume(
            Month(
                register,
                actual=world(),
                benchmark=world(),
                auction_revenue=float(paid.sum()),
                profit_at_dawn=-paid,
                pfc_wear=no_wear,
                border_mw=allocation.border_mw,
            )
        )

    def _allocate(self, bids: Sequence[FtrBid], forecast: Conditions) -> Allocation:
        """The user's portfolio, or else an auction's awards."""
        if (portfolio := self.money.portfolio) is None:
            awards = run_auction(self.system, self.rules, bids, self.money.capacity_share)
            return Allocation(awards, sure_to_fit=True)
        fits = Sft(self.system, self.rules, portfolio).excess_mw() == {}
        return Allocation([Award(right, origin="portfolio") for right in portfolio], fits)

    def resume(self, month: Month) -> None:
        self.month = month
        self._holdings = Holdings(self.system, self.rules, month.register)

    def adequacy(self) -> Adequacy | None:
        delta, books = self.money.adequacy, self.month.actual.books
        if delta is None:
            return None
        # A deficit that is already there is not made up for, as no single hour could do that.
        surplus = max(books.rent_for_ftrs - delta * sum(books.targets), 0.0)
        return Adequacy(
            delta, self._holdings.target, surplus if self.money.adequacy_window == "month" else None
        )

    def settle_hour(
        self, hour: int, cleared: ClearedHour, failing_lines: Bools
    ) -> tuple[SettledHour, SettledHour]:
        actual, month = cleared.actual, self.month
        lines_out = self.system.network.in_service & ~actual.problem.conditions.line_available[0]
        static = static_deficit(self._holdings, cleared.benchmark.market, cleared.repaired)

        def settle(world: World, outcome: Outcome) -> SettledHour:
            books, clearing = world.books, outcome.market
            settled = self._settlement.settle(books, outcome, failing_lines)
            world.unit_margin = world.unit_margin + settled.unit_margin
            world.day_load_mwh = world.day_load_mwh + settled.load_mwh
            target = accrue_targets(books, self.accounts, self._holdings, clearing)
            causes = static.split(deficit(target, clearing))
            book_deficits(books, self.accounts, causes, lines_out)
            return SettledHour(
                hour, outcome, settled.production_cost, target, causes, settled.redispatch_cost
            )

        month.pfc_wear += pfc_wear(self.system.case.pfcs, actual.problem.state, actual.clearing)
        benchmark = settle(month.benchmark, cleared.benchmark)
        return settle(month.actual, actual), benchmark

    def close_day(self) -> Floats:
        """Pay make-whole uplift. Returns each account's profit over the day."""
        month = self.month
        for world in (month.actual, month.benchmark):
            self._settlement.make_whole(world.books, world.unit_margin, world.day_load_mwh)
            world.unit_margin = np.zeros_like(world.unit_margin)
            world.day_load_mwh = np.zeros_like(world.day_load_mwh)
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
            books.pay("auction_refund", month.auction_revenue * shares(books.load_mwh))
        holders = [accounts.at[award.right.holder] for award in month.register.awards]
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
        holders = np.array([self.accounts.at[award.right.holder] for award in awards], dtype=int)
        positive = np.maximum(targets, 0)
        owed = self.accounts.total(holders, positive)[holders]
        paid = targets + own.ftr_adjustment[holders] * positive / np.where(owed > 0, owed, 1)
        by_device = [paid[[award.device == pfc.id for award in awards]].sum() for pfc in pfcs]
        income: Floats = np.array(by_device) - self.month.pfc_wear
        return income
