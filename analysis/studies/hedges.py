"""How well hedges worked: the variance of a hedger's daily bill, with and without its FTRs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.cents import HALF_CENT
from market.settlement.books import Books

HEDGED = ("load", "generator")


@dataclass(frozen=True)
class MonthSoFar:
    """By account, as a day ends. A generator's energy bill is its fuel less its sales.

    A bill includes what contracts pay.
    """

    energy_bill: Floats
    ftr_target: Floats
    auction_payment: Floats

    @classmethod
    def of(cls, books: Books) -> Self:
        nothing = np.zeros_like(books.load_mwh)
        return cls(
            books.costs.get("fuel", nothing)
            - books.cash.get("energy", nothing)
            - books.cash.get("contract", nothing),
            books.cash.get("ftr_target", nothing).copy(),
            -books.cash.get("ftr_auction", nothing),
        )


def daily_bills(days: Sequence[MonthSoFar], profit: Floats) -> tuple[Floats, Floats]:
    """One month's energy bills and net FTR income, by day and account.

    The auction's price is spread evenly. What the funding rule took or gave, which is the rest of
    a holder's `profit`, falls on the days with a positive target, in proportion.
    """
    bill = np.diff([day.energy_bill for day in days], axis=0, prepend=0)
    target = np.diff([day.ftr_target for day in days], axis=0, prepend=0)
    price = days[-1].auction_payment
    by_rule = profit - (target.sum(axis=0) - price)
    weight = np.maximum(target, 0) + (target <= 0).all(axis=0)
    return bill, target - price / len(days) + by_rule * weight / weight.sum(axis=0)


def hedge_figures(bill: Floats, ftr_income: Floats, agents: pd.DataFrame) -> dict[str, float]:
    """Variances are means over the hedgers of a kind. Effectiveness is the share removed."""
    at = {name: i for i, name in enumerate(agents["agent"])}
    figures: dict[str, float] = {}
    for kind in HEDGED:
        hedgers = agents[agents["kind"] == f"{kind}_hedger"]
        own = bill[:, [at[name] for name in hedgers["hedges"]]]
        income = ftr_income[:, [at[name] for name in hedgers["agent"]]]
        without, hedged = (
            float(bills.var(axis=0, ddof=1).mean()) if len(own) > 1 and own.size else np.nan
            for bills in (own, own - income)
        )
        figures |= {
            f"{kind}_variance_unhedged": without,
            f"{kind}_variance_hedged": hedged,
            f"{kind}_hedge_effectiveness": 1 - hedged / without if without > HALF_CENT else np.nan,
        }
    return figures
