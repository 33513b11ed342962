"""An hour's surplus, its rent for FTRs less their target, split by cause and by constraint."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from market.cents import HALF_CENT
from market.clearing.result import Clearing
from market.ftr.holdings import Holdings
from market.settlement.accrual import bus_factors, constraint_name

SURPLUS_CAUSES = ("auction_grid", "outage", "devices", "switching")


class Steps(NamedTuple):
    """One hour, cleared on four grids that lead from the auction's to the market's.

    Each step brings in one of `SURPLUS_CAUSES`. Where that is absent, it is the step before.
    """

    on_auction_grid: Clearing
    with_outages: Clearing
    with_devices: Clearing
    with_switching: Clearing


@dataclass(frozen=True)
class ConstraintSurplus:
    """`rights_mw` is the flow that the rights would put on a binding limit, in its direction."""

    constraint: str
    line: str
    shadow_price: float
    limit_mw: float
    rights_mw: float

    @property
    def amount(self) -> float:
        return self.shadow_price * (self.limit_mw - self.rights_mw)


@dataclass(frozen=True)
class Surplus:
    """It `has_added_slack` if a step before the benchmark paid more in penalties than that did."""

    amount: float
    by_cause: dict[str, float]
    by_constraint: list[ConstraintSurplus]
    has_added_slack: bool

    @property
    def on_no_constraint(self) -> float:
        return self.amount - sum(part.amount for part in self.by_constraint)


def split_surplus(holdings: Holdings, steps: Steps, time: pd.Timestamp) -> Surplus:
    left = [_surplus(holdings, steps.on_auction_grid, time)]
    for before, clearing in pairwise(steps):
        left.append(left[-1] if clearing is before else _surplus(holdings, clearing, time))
    by_cause = dict(zip(SURPLUS_CAUSES, np.diff(left, prepend=0).tolist(), strict=True))
    added = (
        max(steps.on_auction_grid.penalty, steps.with_outages.penalty) - steps.with_devices.penalty
    )
    by_constraint = _by_constraint(holdings, steps.with_switching, time)
    return Surplus(left[-1], by_cause, by_constraint, has_added_slack=added > HALF_CENT)


def _surplus(holdings: Holdings, clearing: Clearing, time: pd.Timestamp) -> float:
    return float(clearing.rent_for_ftrs[0] - holdings.target(clearing, time)[0])


def _by_constraint(
    holdings: Holdings, clearing: Clearing, time: pd.Timestamp
) -> list[ConstraintSurplus]:
    """PFC owners' rights are left out, as is the room that their devices make for them."""
    if not clearing.congestion:
        return []
    system, case = holdings.system, holdings.system.case
    held = holdings.portfolio(np.zeros_like(clearing.pfc_direction[0]))
    injected_mw = held.injections @ held.exercised_mw(
        clearing.lmp[0], holdings.in_force(held, time)
    )
    return [
        ConstraintSurplus(
            constraint_name(case, limit),
            case.lines[limit.line].id,
            own.shadow_price,
            own.limit_mw,
            own.fixed_mw + float(bus_factors(system, clearing, own.factors) @ injected_mw),
        )
        for limit, own in sorted(clearing.congestion.items())
    ]
