"""One world's accruals over one month."""

from dataclasses import dataclass, field

import numpy as np

from market.arrays import Floats

Sheet = dict[str, Floats]
"""Amounts by account, under a heading."""


def post(sheet: Sheet, heading: str, amounts: Floats) -> None:
    sheet[heading] = sheet[heading] + amounts if heading in sheet else amounts


def net(sheet: Sheet, size: int) -> Floats:
    return sum(sheet.values(), np.zeros(size))


@dataclass
class Books:
    """Every payment is between the ISO and one agent, so `cash` leaves the ISO's own entry at 0.

    cash: by ledger item, what each agent has received, with FTRs at their full target.
    costs: true costs, which are paid to nobody in the market.
    by_constraint: what each binding limit owes each holder; the ISO's entry is the rent it earned.
    deficits: what the underfunded hours lacked, by cause; for outages by the lost line's owner.
    """

    load_mwh: Floats
    cash: Sheet = field(default_factory=dict)
    costs: Sheet = field(default_factory=dict)
    by_constraint: Sheet = field(default_factory=dict)
    deficits: Sheet = field(default_factory=dict)
    rent_for_ftrs: float = 0.0
    targets: list[float] = field(default_factory=list)
    """By place in the month's register of rights."""

    @property
    def profit(self) -> Floats:
        size = len(self.load_mwh)
        return net(self.cash, size) - net(self.costs, size)

    def pay(self, item: str, amounts: Floats) -> None:
        post(self.cash, item, amounts)

    def pay_at_loads_expense(self, item: str, amounts: Floats, load_mwh: Floats) -> None:
        if amounts.any():
            self.pay(item, amounts - amounts.sum() * shares(load_mwh))


def shares(weights: Floats) -> Floats:
    total = weights.sum()
    return weights / total if total > 0 else np.zeros_like(weights)
