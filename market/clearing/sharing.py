"""Equal offers share their dispatch pro rata, as far as their own limits and the grid's allow.

Of all the cheapest dispatches this takes the one in which the fullest of the tied blocks is least
full, then the next fullest, and so on. Load that must be shed is shared in the same way, and so are
the work of like stores and virtual bids. So the order of the case's rows picks no winner.
"""

from dataclasses import replace

import numpy as np

from market.arrays import Bools, Floats
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW
from market.solver import Solution
from market.solver.levelling import DUST, Ties, costless, level
from market.system import total_by


def share_pro_rata(scuc: Scuc, solution: Solution) -> Floats:
    """Another solution of the same cost, which the same prices support. Integers must be fixed."""
    program, fleet, conditions = scuc.program, scuc.system.fleet, scuc.problem.conditions
    x, running = solution.x, conditions.unit_available.copy()
    running &= scuc.rules.shares_curtailment
    running[:, fleet.committed] = x[scuc.commitment.is_on.at] > 0.5
    blocks, slacks = scuc.output.block_mw.at, (scuc.balance.shed_mw.at, scuc.balance.spill_mw.at)
    block_size = fleet.fill_blocks(conditions.unit_max_mw) * running[:, fleet.block_unit]
    slack_sizes = (program.upper[at] * (x[at].sum(axis=1) > TOLERANCE_MW)[:, None] for at in slacks)

    is_free = costless(program, solution.duals)
    # These cost nothing to move, and have been settled otherwise.
    for held in (scuc.pfcs.moves, scuc.output.curves.columns, scuc.output.curves.pieces):
        is_free[held] = False
    solution = replace(solution, x=(x := _with_even_stores(scuc, solution, is_free)))
    is_free[scuc.stores.charge_mw.at] = is_free[scuc.stores.discharge_mw.at] = False

    virtual = scuc.virtuals.step_mw.at.reshape(len(blocks), -1)
    columns = np.hstack([blocks, *slacks, virtual])
    size = np.hstack([block_size, *slack_sizes, program.upper[virtual]])
    hour, at = np.nonzero(is_free[columns] & (size > TOLERANCE_MW))
    columns, size = columns[hour, at], size[hour, at]
    # A group has one hour and one price.
    group = np.unique(hour + 1j * program.cost[columns].round(7), return_inverse=True)[1]
    is_tied, fair = np.bincount(group)[group] > 1, x.copy()
    fair_mw = size * (np.bincount(group, x[columns]) / np.bincount(group, size))[group]
    if np.all(np.abs(x[columns] - fair_mw) < TOLERANCE_MW):
        return x
    fair[columns[is_tied]] = fair_mw[is_tied]
    # Most often the ties lie at one bus, and plain shares meet every limit.
    if _fits(scuc, fair := _with_even_reserves(scuc, fair, running)):
        return fair
    ties = Ties(columns[is_tied], size[is_tied], group[is_tied])
    shared = level(program, solution, is_free, ties, scuc.add_broken)
    return even if _fits(scuc, even := _with_even_reserves(scuc, shared, running)) else shared


def _with_even_stores(scuc: Scuc, solution: Solution, may_move: Bools) -> Floats:
    """Stores of one efficiency spread their work evenly, over each other and over equal hours."""
    work = np.array([scuc.stores.charge_mw.at, scuc.stores.discharge_mw.at])
    efficiencies = [store.round_trip_efficiency for store in scuc.system.case.storage]
    alike = work[..., [s for s, own in enumerate(efficiencies) if efficiencies.count(own) > 1]]
    # In a single hour they keep to the plan.
    if len(scuc.model.hours) == 1 or not len(tied := alike[may_move[alike]]):
        return solution.x
    is_free = may_move.copy()
    is_free[np.setdiff1d(work, tied)] = False
    ties = Ties(tied, scuc.program.upper[tied], np.zeros_like(tied))
    return level(scuc.program, solution, is_free, ties, scuc.add_broken)


def _with_even_reserves(scuc: Scuc, x: Floats, running: Bools) -> Floats:
    """Like units with like outputs hold like reserves."""
    fleet = scuc.system.fleet
    hours, units = len(running), fleet.reserve_unit
    if not len(units):
        return x
    reserves, blocks = scuc.reserves.spinning_mw.at, x[scuc.output.block_mw.at]
    output = np.where(running, total_by(fleet.block_unit, blocks, len(fleet)).round(6), -1)
    offer = fleet.reserve_product * len(fleet) + fleet.make[units]
    by_hour = offer + (offer.max() + 1) * np.arange(hours)[:, None]
    group = np.unique((by_hour + 1j * output[:, units]).ravel(), return_inverse=True)[1]
    even = x.copy()
    even[reserves.ravel()] = (np.bincount(group, x[reserves].ravel()) / np.bincount(group))[group]
    return even


def _fits(scuc: Scuc, x: Floats) -> bool:
    program, activity = scuc.program, scuc.program.activity(x)
    rows = (activity > program.row_lower - DUST) & (activity < program.row_upper + DUST)
    columns = (x > program.lower - DUST) & (x < program.upper + DUST)
    return bool(rows.all() and columns.all()) and not scuc.add_broken(x)
