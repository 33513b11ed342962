"""Accrues an hour's FTR targets, and finds the cause when its rent falls short of them."""

import numpy as np

from market.arrays import Bools, Floats
from market.case import Case
from market.cents import HALF_CENT
from market.clearing.result import Clearing
from market.ftr.holdings import Holdings
from market.grid.limits import ANGLE, NORMAL, OPEN_ANGLE, Limit
from market.money.accounts import Accounts
from market.money.books import Books, post, shares

CAUSES = ("switching", "outage", "devices", "portfolio")
OTHER_CONSTRAINTS = "other"
"""PFC ranges, HVDC links and the borders of islands: what separates prices but is no line limit."""

LIMIT_KINDS = {NORMAL: "normal", ANGLE: "angle", OPEN_ANGLE: "open_angle"}


def constraint_name(case: Case, limit: Limit) -> str:
    state = LIMIT_KINDS.get(limit.state) or f"after {case.lines[limit.state].id}"
    return f"{case.lines[limit.line].id} {'forward' if limit.side > 0 else 'backward'} {state}"


def accrue_targets(
    books: Books, accounts: Accounts, holdings: Holdings, clearing: Clearing
) -> float:
    """Returns the hour's total target."""
    lmp, directions = clearing.lmp[0], clearing.pfc_direction[0]
    portfolio, places = holdings.portfolio(directions), holdings.enter(directions)
    targets = portfolio.targets(lmp)
    books.targets += [0.0] * (len(holdings.register.awards) - len(books.targets))
    for place, target in zip(places, targets.tolist(), strict=True):
        books.targets[place] += target
    holders = np.array([accounts.at[right.holder] for right in portfolio.rights], dtype=np.int64)
    due = accounts.total(holders, targets)
    books.pay("ftr_target", due)
    books.rent_for_ftrs += (rent := float(clearing.rent_for_ftrs[0]))

    unexplained = due.copy()
    unexplained[0] = rent
    exercised, network = portfolio.exercised_mw(lmp), holdings.system.network
    drivers = np.concatenate(
        [
            clearing.generation_mw[0] + clearing.shed_mw[0] - clearing.demand_mw[0],
            clearing.device_mw[0],
        ]
    )
    drivers[network.bus_count :][network.pfcs] = 0  # What a PFC earns is owed to its owner's FTRs.
    for limit, congestion in clearing.congestion.items():
        value = congestion.shadow_price * congestion.factors
        owed = accounts.total(
            holders, exercised * (value[portfolio.source] - value[portfolio.sink])
        )
        owed[0] = value @ drivers
        post(books.by_constraint, constraint_name(network.case, limit), owed)
        unexplained -= owed
    post(books.by_constraint, OTHER_CONSTRAINTS, unexplained)
    return float(targets.sum())


def deficit(target: float, clearing: Clearing) -> float:
    lacking = target - float(clearing.rent_for_ftrs[0])
    return lacking if lacking > HALF_CENT else 0.0


def blame(
    books: Books,
    accounts: Accounts,
    lacking: float,
    *,
    static_lacking: float,
    lines_out: Bools,
    passes_sft: bool,
) -> dict[str, float]:
    """Split an hour's deficit by cause.

    What the grid without switching lacked too is due to lines that are out, if any are; else to a
    portfolio that fails the SFT; else to devices. The rest is due to switching.
    """
    anyway = min(lacking, static_lacking)
    cause = "outage" if lines_out.any() else "devices" if passes_sft else "portfolio"
    split = dict.fromkeys(CAUSES, 0.0) | {"switching": lacking - anyway, cause: anyway}
    for name, amount in split.items():
        if amount:
            owners: Floats = np.eye(1, len(accounts))[0]
            if name == "outage":
                owners = shares(accounts.total(accounts.of_line, lines_out.astype(float)))
            post(books.deficits, name, amount * owners)
    return split
