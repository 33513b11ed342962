"""The accruals of one month, in the market or in its benchmark."""

from dataclasses import dataclass, field

from market.arrays import Floats
from market.settlement.sheets import Sheet, net, post, shares


@dataclass
class Books:
    """Every payment is between the ISO and one agent, and is entered for the agent.

    cash: by ledger item, what each agent has received, with FTRs at their full target.
    costs: true costs, which are paid to nobody in the market.
    by_constraint: what each binding limit owes each holder; `rent_by_constraint`, what it earned.
    deficits: what the underfunded hours lacked, by cause; `outage_deficits`, by lost lines' owners.
    """

    load_mwh: Floats
    cash: Sheet = field(default_factory=dict)
    costs: Sheet = field(default_factory=dict)
    by_constraint: Sheet = field(default_factory=dict)
    rent_by_constraint: dict[str, float] = field(default_factory=dict)
    deficits: dict[str, float] = field(default_factory=dict)
    outage_deficits: Floats | float = 0.0
    rent_for_ftrs: float = 0.0
    targets: list[float] = field(default_factory=list)
    """By place in the month's register of rights."""
    balancing: float = 0.0
    """Balancing congestion less real time's service payments. Closing gives it its bearer."""

    @property
    def profit(self) -> Floats:
        size = len(self.load_mwh)
        return net(self.cash, size) - net(self.costs, size)

    def pay(self, item: str, amounts: Floats) -> None:
        post(self.cash, item, amounts)

    def pay_at_loads_expense(self, item: str, amounts: Floats, load_mwh: Floats) -> None:
        if amounts.any():
            self.pay(item, amounts - amounts.sum() * shares(load_mwh))
