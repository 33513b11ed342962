"""What a funding rule is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from market.arrays import Floats
from market.cents import HALF_CENT
from market.settlement.sheets import Sheet, net, post, shares

FUNDING_ITEMS = ("derating", "repayment", "side_payment", "compensation", "surplus_refund")
"""The ledger items that rules write. Every other item is the same under all rules."""


@dataclass(frozen=True)
class FundingOptions:
    rule: str = "derate"
    netting: bool = False
    carry_over: bool = False
    balancing: Literal["load", "fund"] = "load"


@dataclass(frozen=True)
class Carry:
    """What the ISO holds from earlier months, and the cuts that it has yet to repay."""

    balance: float = 0.0
    arrears: Floats | float = 0.0


@dataclass(frozen=True)
class Accruals:
    """Arrays are by account. The amounts by constraint and the deficits are those of `Books`.

    rent: congestion rent less what transmission services were paid.
    target: the sum of all targets, negative ones too.
    owed: each holder's positive targets or, with netting, its net target if that is positive.
    gain: against the benchmark, with FTRs at full target in both.
    benchmark_transfers: what the same rule moved in the benchmark; None in the benchmark itself.
    balancing: the part of `rent` that is balancing congestion, and so is on no constraint.
    """

    rent: float
    target: float
    owed: Floats
    load_mwh: Floats
    gain: Floats
    benchmark_transfers: Floats | None = None
    by_constraint: Sheet = field(default_factory=dict)
    rent_by_constraint: dict[str, float] = field(default_factory=dict)
    deficits: dict[str, float] = field(default_factory=dict)
    outage_deficits: Floats | float = 0.0
    carry: Carry = field(default_factory=Carry)
    carry_over: bool = False
    balancing: float = 0.0

    @property
    def shortfall(self) -> float:
        return max(self.target - self.rent, 0.0)

    @property
    def funded_ratio(self) -> float:
        """The share of positive targets that the month's own rent covers."""
        owed = float(self.owed.sum())
        return max(1 - self.shortfall / owed, 0.0) if owed > HALF_CENT else 1.0


@dataclass(frozen=True)
class Funding:
    """`transfers` are what agents receive on top of full targets, by ledger item."""

    transfers: Sheet
    carry: Carry = field(default_factory=Carry)
    uncompensated: float = 0.0

    def __post_init__(self) -> None:
        if unknown := sorted(self.transfers.keys() - FUNDING_ITEMS):
            raise ValueError(f"the tables would leave out {unknown}: a rule writes {FUNDING_ITEMS}")


FundingRule = Callable[[Accruals], Funding]


def with_rest_to_load(month: Accruals, transfers: Sheet, kept: float = 0.0) -> Sheet:
    """Bring the ISO to the balance `kept`: load pays what is lacking, or gets what is left."""
    paid_out = net(transfers, len(month.owed)).sum()
    left = month.carry.balance + month.rent - month.target - paid_out - kept
    transfers = dict(transfers)
    post(transfers, "surplus_refund" if left > 0 else "side_payment", left * shares(month.load_mwh))
    return transfers


def pro_rata(amount: float, limits: Floats) -> Floats:
    """Share out as much of `amount` as the limits allow, in proportion to them."""
    limits = np.maximum(limits, 0)
    return min(amount, float(limits.sum())) * shares(limits)
