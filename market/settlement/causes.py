"""Why an hour's rent fell short of its FTR target."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market.arrays import Bools
from market.cents import HALF_CENT
from market.clearing.result import Clearing
from market.ftr.holdings import Holdings
from market.settlement.accounts import Accounts
from market.settlement.books import Books
from market.settlement.sheets import shares

CAUSES = ("switching", "outage", "devices", "portfolio", "security")


@dataclass(frozen=True)
class StaticDeficit:
    """What the hour lacks without switching, and what it would lack with no line out either.

    `cause` is that of the second.
    """

    lacking: float
    lacking_if_repaired: float
    cause: str

    def split(self, lacking: float) -> dict[str, float]:
        """A deficit by cause. Outages and switching answer only for what they add."""
        unswitched = min(lacking, self.lacking)
        is_no_better = self.lacking_if_repaired > unswitched - HALF_CENT
        anyway = unswitched if is_no_better else self.lacking_if_repaired
        parts = {"switching": lacking - unswitched, "outage": unswitched - anyway}
        return dict.fromkeys(CAUSES, 0.0) | parts | {self.cause: anyway}


def deficit(target: float, clearing: Clearing) -> float:
    lacking = target - float(clearing.rent_for_ftrs[0])
    return lacking if lacking > HALF_CENT else 0.0


def static_deficit(
    holdings: Holdings, benchmark: Clearing, repaired: Clearing | None, time: pd.Timestamp
) -> StaticDeficit:
    """`repaired` is the benchmark's hour with its failed lines back, or None if it has none."""
    lacking = if_repaired = deficit(float(holdings.target(benchmark, time)[0]), benchmark)
    if lacking and repaired:
        if_repaired = deficit(float(holdings.target(repaired, time)[0]), repaired)
    if not holdings.register.passes_sft:
        cause = "portfolio"
    elif (repaired or benchmark).is_corrective_binding[0]:
        cause = "security"  # The SFT does not know corrective limits.
    else:
        cause = "devices"
    return StaticDeficit(lacking, if_repaired, cause)


def book_deficits(
    books: Books, accounts: Accounts, by_cause: dict[str, float], lines_out: Bools
) -> None:
    """Outages also go under their lines' owners, by number of lines."""
    for cause, amount in by_cause.items():
        if amount and cause == "outage":
            owners = shares(accounts.total(accounts.of_line, lines_out.astype(float)))
            books.outage_deficits = books.outage_deficits + amount * owners
            books.deficits[cause] = float(np.sum(books.outage_deficits))
        elif amount:
            books.deficits[cause] = books.deficits.get(cause, 0.0) + amount
