"""Accrues an hour's FTR targets and rent, in all and by constraint."""

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.case import Case
from market.clearing.result import Clearing
from market.ftr.holdings import Holdings
from market.network.limits import Limit
from market.settlement.accounts import Accounts
from market.settlement.books import Books
from market.settlement.sheets import post
from market.system import System

OTHER_CONSTRAINTS = "other"
"""PFC ranges, HVDC links and the borders of islands: what separates prices but is no line limit."""


def constraint_name(case: Case, limit: Limit) -> str:
    state = limit.kind.name.lower() if limit.lost is None else f"after {case.lines[limit.lost].id}"
    return f"{case.lines[limit.line].id} {'forward' if limit.side > 0 else 'backward'} {state}"


def accrue_targets(
    books: Books, accounts: Accounts, holdings: Holdings, clearing: Clearing, time: pd.Timestamp
) -> float:
    """Returns the hour's total target."""
    lmp, directions = clearing.lmp[0], clearing.pfc_direction[0]
    portfolio, places = holdings.portfolio(directions), holdings.enter(directions)
    in_force = holdings.in_force(portfolio, time)
    targets = portfolio.targets(lmp, in_force)
    books.targets += [0.0] * (len(holdings.register.awards) - len(books.targets))
    for place, target in zip(places, targets.tolist(), strict=True):
        books.targets[place] += target
    holders = np.array([accounts.at[right.holder] for right in portfolio.rights], dtype=np.int64)
    due = accounts.total(holders, targets)
    books.pay("ftr_target", due)
    books.rent_for_ftrs += (rent := float(clearing.rent_for_ftrs[0]))

    def book(constraint: str, owed: Floats, earned: float) -> None:
        post(books.by_constraint, constraint, owed)
        books.rent_by_constraint[constraint] = (
            books.rent_by_constraint.get(constraint, 0.0) + earned
        )

    exercised, network = portfolio.exercised_mw(lmp, in_force), holdings.system.network
    supply_mw = clearing.generation_mw[0] + clearing.shed_mw[0] - clearing.spill_mw[0]
    drivers = np.concatenate([supply_mw - clearing.demand_mw[0], clearing.device_mw[0]])
    drivers[network.bus_count :][network.pfcs] = 0  # What a PFC earns is owed to its owner's FTRs.
    buses = slice(network.bus_count)
    for limit, congestion in clearing.congestion.items():
        value = congestion.shadow_price * congestion.factors
        value[buses] = bus_factors(holdings.system, clearing, value)
        owed = accounts.total(holders, exercised * -portfolio.spreads(value[buses]))
        book(constraint_name(network.case, limit), owed, earned := float(value @ drivers))
        due, rent = due - owed, rent - earned
    book(OTHER_CONSTRAINTS, due, rent)
    return float(targets.sum())


def bus_factors(system: System, clearing: Clearing, factors: Floats) -> Floats:
    """Shift factors count from an arbitrary bus in each island, which a right between islands would
    feel. So they are counted from the island's HVDC terminals, or else from all its buses.
    """
    by_bus, island = factors[: system.network.bus_count], clearing.island[0]
    if not island.any():
        return by_bus
    has_terminal = np.bincount(island, system.is_terminal) > 0
    weight = system.is_terminal | ~has_terminal[island]
    reference = np.bincount(island, weight * by_bus) / np.bincount(island, weight)
    centred: Floats = by_bus - reference[island]
    return centred
