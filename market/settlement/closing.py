"""Closes a month in the market and in the benchmark, under one funding rule."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from market.arrays import Floats
from market.cents import HALF_CENT
from market.settlement.books import Books
from market.settlement.causes import CAUSES
from market.settlement.funding import FUNDING_RULES
from market.settlement.funding.rule import Accruals, Carry, Funding, FundingOptions
from market.settlement.sheets import Sheet, net, post, shares

BALANCING = "balancing"
"""The ledger item by which load bears it, and the cause of a shortfall where the fund does."""
SHORTFALL_CAUSES = (*CAUSES, BALANCING)


@dataclass(frozen=True)
class MonthBooks:
    """All that closing a month needs. `holders` has the account of each right in the register."""

    actual: Books
    benchmark: Books
    holders: Sequence[int]


@dataclass(frozen=True)
class ClosedBooks:
    books: Books
    accruals: Accruals
    funding: Funding

    @property
    def cash(self) -> Sheet:
        cash = dict(self.books.cash)
        for item, amounts in self.funding.transfers.items():
            post(cash, item, amounts)
        return cash

    @property
    def profit(self) -> Floats:
        return self.books.profit + net(self.funding.transfers, len(self.books.load_mwh))

    @property
    def ftr_adjustment(self) -> Floats:
        """What each holder is paid beyond its target: less than nothing, after a cut."""
        kept: Sheet = {
            item: self.funding.transfers[item]
            for item in ("derating", "repayment")
            if item in self.funding.transfers
        }
        return net(kept, len(self.books.load_mwh))

    @property
    def payout_ratio(self) -> float:
        """The share of positive targets that holders receive."""
        owed = self.accruals.owed.sum()
        return 1 + float(self.ftr_adjustment.sum() / owed) if owed > HALF_CENT else 1.0


@dataclass(frozen=True)
class ClosedMonth:
    actual: ClosedBooks
    benchmark: ClosedBooks

    @property
    def carried(self) -> "Carried":
        return Carried(self.actual.funding.carry, self.benchmark.funding.carry)


@dataclass(frozen=True)
class Carried:
    actual: Carry = field(default_factory=Carry)
    benchmark: Carry = field(default_factory=Carry)


def close_month(month: MonthBooks, options: FundingOptions, carried: Carried) -> ClosedMonth:
    """The benchmark closes first: nobody gains there, and some rules refer to its outcome."""
    size, holders = len(month.actual.load_mwh), np.array(month.holders, dtype=np.int64)

    def close(
        books: Books, gain: Floats, benchmark_transfers: Floats | None, carry: Carry
    ) -> ClosedBooks:
        targets = np.pad(
            np.array(books.targets, dtype=float), (0, len(holders) - len(books.targets))
        )
        owed = np.bincount(holders, np.maximum(targets, 0), size).astype(float)
        if options.netting:
            owed = np.maximum(np.bincount(holders, targets, size).astype(float), 0)
        accruals = Accruals(
            rent=books.rent_for_ftrs + books.balancing,
            target=float(targets.sum()),
            owed=owed,
            load_mwh=books.load_mwh,
            gain=gain,
            benchmark_transfers=benchmark_transfers,
            by_constraint=books.by_constraint,
            rent_by_constraint=books.rent_by_constraint,
            deficits=books.deficits,
            outage_deficits=books.outage_deficits,
            carry=carry,
            carry_over=options.carry_over,
            balancing=books.balancing,
        )
        return ClosedBooks(books, accruals, FUNDING_RULES[options.rule](accruals))

    borne = _borne_by_fund if options.balancing == "fund" else _borne_by_load
    switched, static = (
        borne(own) if own.balancing else own for own in (month.actual, month.benchmark)
    )
    benchmark = close(static, np.zeros(size), None, carried.benchmark)
    gain = switched.profit - static.profit
    actual = close(switched, gain, net(benchmark.funding.transfers, size), carried.actual)
    return ClosedMonth(actual, benchmark)


def _borne_by_load(books: Books) -> Books:
    cash = books.cash | {BALANCING: books.balancing * shares(books.load_mwh)}
    return replace(books, cash=cash, balancing=0.0)


def _borne_by_fund(books: Books) -> Books:
    """Balancing congestion answers for what it adds to the day-ahead market's shortfall."""
    lacking = sum(books.targets) - books.rent_for_ftrs
    shortfall = max(lacking - books.balancing, 0.0)
    anyway = min(max(lacking, 0.0), shortfall)
    share = anyway / total if (total := sum(books.deficits.values())) else 0.0
    deficits = {cause: share * amount for cause, amount in books.deficits.items()}
    return replace(
        books,
        deficits=deficits | {BALANCING: shortfall - anyway},
        outage_deficits=share * books.outage_deficits,
    )
