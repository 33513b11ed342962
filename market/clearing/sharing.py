"""Equal offers share their dispatch pro rata, as far as their own limits and the grid's allow.

Of all the cheapest dispatches this takes the one in which the fullest of the tied blocks is least
full, then the next fullest, and so on. Load that must be shed is shared in the same way, and so is
the work of like stores. So the order of the case's rows picks no winner.
"""

from dataclasses import dataclass

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW
from market.solver import Program, Solution
from market.solver.levelling import DUST, cheapest_moves, level
from market.system import total_by


@dataclass(frozen=True)
class _Ties:
    columns: Ints
    size: Floats
    group: Ints
    fair_mw: Floats


def share_pro_rata(scuc: Scuc, solution: Solution) -> Floats:
    """Another solution of the same cost, which the same prices support. Integers must be fixed."""
    program, fleet, conditions = scuc.program, scuc.system.fleet, scuc.problem.conditions
    x, duals, running = solution.x, solution.duals, conditions.unit_available.copy()
    running[:, fleet.committed] = x[scuc.commitment.is_on.at] > 0.5
    blocks, slacks = scuc.output.block_mw.at, (scuc.balance.shed_mw.at, scuc.balance.spill_mw.at)
    block_size = fleet.fill_blocks(conditions.unit_max_mw) * running[:, fleet.block_unit]
    slack_sizes = (program.upper[at] * (x[at].sum(axis=1) > TOLERANCE_MW)[:, None] for at in slacks)

    is_free = (np.abs(program.reduced_costs(duals)) < DUST) & (program.lower < program.upper)
    may_move = is_free.copy()
    # These cost nothing to move, and have been settled otherwise.
    stores, curves = (scuc.stores.charge_mw.at, scuc.stores.discharge_mw.at), scuc.output.curves
    for held in (scuc.pfcs.moves, *stores, curves.columns, curves.pieces):
        is_free[held] = False
    x = _with_even_stores(scuc, x, duals, is_free, may_move)
    columns, size = np.hstack([blocks, *slacks]), np.hstack([block_size, *slack_sizes])
    if (ties := _uneven_ties(program.cost, x, is_free, columns, size)) is None:
        return x
    shared = x.copy()
    shared[ties.columns] = ties.fair_mw
    shared = _with_even_reserves(scuc, shared, running)
    # Most often the ties lie at one bus, and plain shares meet every limit.
    while not _fits(program, shared) or scuc.add_broken(shared):
        moves = cheapest_moves(program, x, duals, is_free)
        shared = level(moves, is_free, x, ties.columns, ties.size, ties.group)
        if _fits(program, even := _with_even_reserves(scuc, shared, running)):
            shared = even
        if not scuc.add_broken(shared):
            break
    return shared


def _with_even_stores(
    scuc: Scuc, x: Floats, duals: Floats, is_free: Bools, may_move: Bools
) -> Floats:
    """Stores of one efficiency spread their work evenly, over each other and over equal hours."""
    stores, program = scuc.system.case.storage, scuc.program
    efficiencies = [store.round_trip_efficiency for store in stores]
    alike = [s for s, own in enumerate(efficiencies) if efficiencies.count(own) > 1]
    columns = np.hstack([scuc.stores.charge_mw.at[:, alike], scuc.stores.discharge_mw.at[:, alike]])
    # In a single hour they keep to the plan.
    if len(columns) == 1 or not len(tied := columns[may_move[columns]]):
        return x
    is_free = is_free.copy()
    is_free[tied] = True
    while True:
        moves = cheapest_moves(program, x, duals, is_free)
        even = level(moves, is_free, x, tied, program.upper[tied], np.zeros_like(tied))
        if not scuc.add_broken(even):
            return even


def _uneven_ties(
    cost: Floats, x: Floats, is_free: Bools, columns: Ints, size: Floats
) -> _Ties | None:
    """The groups of columns with one hour and one price, if the shares in any of them differ."""
    hour, at = np.nonzero(is_free[columns] & (size > TOLERANCE_MW))
    columns, size = columns[hour, at], size[hour, at]
    group = np.unique(hour + 1j * cost[columns].round(7), return_inverse=True)[1]
    fair_mw = size * (np.bincount(group, x[columns]) / np.bincount(group, size))[group]
    if np.all(np.abs(x[columns] - fair_mw) < TOLERANCE_MW):
        return None
    is_tied = np.bincount(group)[group] > 1
    return _Ties(columns[is_tied], size[is_tied], group[is_tied], fair_mw[is_tied])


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


def _fits(program: Program, x: Floats) -> bool:
    activity = program.activity(x)
    rows = (activity > program.row_lower - DUST) & (activity < program.row_upper + DUST)
    return bool(rows.all() and np.all((x > program.lower - DUST) & (x < program.upper + DUST)))
