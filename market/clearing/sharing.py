"""Equal offers share their dispatch pro rata, as far as their own limits and the grid's allow.

Of all the cheapest dispatches this takes the one in which the fullest of the tied blocks is least
full, then the next fullest, and so on. Load that must be shed is shared in the same way. So the
order of the case's rows picks no winner.
"""

from dataclasses import dataclass

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.grid.limits import TOLERANCE_MW, GridLimits
from market.problem import Problem
from market.solver import Program
from market.solver.levelling import DUST, cheapest_moves, level
from market.system import Fleet, total_by

HELD = ("pfc_raise", "pfc_lower", "charge_mw", "discharge_mw", "curve_piece")
"""What costs nothing to move, and has been settled otherwise."""


@dataclass(frozen=True)
class _Ties:
    columns: Ints
    size: Floats
    group: Ints
    fair_mw: Floats


def share_pro_rata(
    program: Program, grid: GridLimits, fleet: Fleet, problem: Problem, x: Floats, duals: Floats
) -> Floats:
    """Another solution of the same cost, which the same prices support. Integers must be fixed."""
    conditions, hours = problem.conditions, len(problem.conditions)
    running = conditions.unit_available.copy()
    running[:, fleet.committed] = x[program.columns_of("is_on", hours, len(fleet.committed))] > 0.5
    blocks = program.columns_of("block_mw", hours, len(fleet.block_mw))
    slacks = np.hstack([program.columns_of(name, hours, -1) for name in ("shed_mw", "spill_mw")])
    block_size = fleet.fill_blocks(conditions.unit_max_mw) * running[:, fleet.block_unit]
    slack_size = program.upper[slacks] * np.repeat(
        x[slacks].reshape(hours, 2, -1).sum(axis=2) > TOLERANCE_MW, slacks.shape[1] // 2, axis=1
    )

    is_free = (np.abs(program.reduced_costs(duals)) < DUST) & (program.lower < program.upper)
    is_free[np.concatenate([program.curves.columns, *map(program.columns_of, HELD)])] = False
    columns, size = np.hstack([blocks, slacks]), np.hstack([block_size, slack_size])
    if (ties := _uneven_ties(program.cost, x, is_free, columns, size)) is None:
        return x
    shared = x.copy()
    shared[ties.columns] = ties.fair_mw
    shared = _with_even_reserves(program, fleet, shared, running)
    # Most often the ties lie at one bus, and plain shares meet every limit.
    while not _fits(program, shared) or grid.add_broken(shared):
        moves = cheapest_moves(program, x, duals, is_free)
        shared = level(moves, is_free, x, ties.columns, ties.size, ties.group)
        if _fits(program, even := _with_even_reserves(program, fleet, shared, running)):
            shared = even
        if not grid.add_broken(shared):
            break
    return shared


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


def _with_even_reserves(program: Program, fleet: Fleet, x: Floats, running: Bools) -> Floats:
    """Like units with like outputs hold like reserves."""
    hours, units = len(running), fleet.reserve_unit
    if not len(units):
        return x
    reserves = program.columns_of("reserve_mw", hours, len(units))
    blocks = x[program.columns_of("block_mw", hours, len(fleet.block_mw))]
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
