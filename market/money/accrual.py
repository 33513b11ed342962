"""Accrues an hour's FTR targets and rent, in all and by constraint."""

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.case import Case
from market.clearing.result import Clearing
from market.ftr.holdings import Holdings
from market.grid.limits import ANGLE, NORMAL, OPEN_ANGLE, Limit
from market.money.accounts import Accounts
from market.money.books import Books, post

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
    supply_mw = clearing.generation_mw[0] + clearing.shed_mw[0] - clearing.spill_mw[0]
    drivers = np.concatenate([supply_mw - clearing.demand_mw[0], clearing.device_mw[0]])
    drivers[network.bus_count :][network.pfcs] = 0  # What a PFC earns is owed to its owner's FTRs.
    buses, island = slice(network.bus_count), clearing.island[0]
    for limit, congestion in clearing.congestion.items():
        value = congestion.shadow_price * congestion.factors
        if island.any():
            value[buses] = _against_references(value[buses], island, holdings.system.is_terminal)
        owed = accounts.total(
            holders, exercised * (value[portfolio.source] - value[portfolio.sink])
        )
        owed[0] = value @ drivers
        post(books.by_constraint, constraint_name(network.case, limit), owed)
        unexplained -= owed
    post(books.by_constraint, OTHER_CONSTRAINTS, unexplained)
    return float(targets.sum())


def _against_references(by_bus: Floats, island: Ints, is_terminal: Bools) -> Floats:
    """Shift factors count from an arbitrary bus in each island, which a right between islands would
    feel. So they are counted from the island's HVDC terminals, or else from all its buses.
    """
    has_terminal = np.bincount(island, is_terminal) > 0
    weight = is_terminal | ~has_terminal[island]
    reference = np.bincount(island, weight * by_bus) / np.bincount(island, weight)
    centred: Floats = by_bus - reference[island]
    return centred
