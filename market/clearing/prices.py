"""The price rule: of all the duals of the fixed-integer LP, the one with the lowest prices.

Where a dispatch sits exactly on a corner, many prices support it, and solvers pick among them by
accident. The duals of the LP for a *small change* of that dispatch are the very same set, and
asking for a little less load everywhere selects the member with the lowest sum of prices. Each
bus's weight in that sum lies between 1 and 1.1 and follows from its id alone, which breaks the
remaining ties without regard to solver, bus order or reference bus.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from zlib import crc32

import numpy as np

from market.arrays import Floats
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW
from market.solver import Curves, Program, Solution

RESERVE_WEIGHT = 1e-2
LIMIT_WEIGHT = 1e-3


def lowest_prices(scuc: Scuc, solution: Solution) -> Solution:
    """Integers must be fixed. Nothing is found if the lowest prices are unbounded."""
    program, flows, case = scuc.program, scuc.flows, scuc.system.case
    flows.add_tight(solution.x)
    with small_changes(program, scuc.output.curves, solution):
        less_load = tie_weights(tuple(bus.id for bus in case.buses)) * _in_island_with_load(scuc)
        program.row_lower[scuc.balance.rows] = program.row_upper[scuc.balance.rows] = -less_load
        by_product = tie_weights(tuple(product.id for product in case.reserves))
        program.row_lower[scuc.reserves.requirement] -= RESERVE_WEIGHT * by_product
        by_line = tie_weights(tuple(line.id for line in case.lines))
        program.row_upper[flows.rows] += LIMIT_WEIGHT * by_line[[k.line for k in flows.limits]]
        return program.solve_lp()


@contextmanager
def small_changes(program: Program, curves: Curves, solution: Solution) -> Iterator[None]:
    """For a while, make the program that of a small change to the solution."""
    activity, row_bounds = program.activity(solution.x), (program.row_lower, program.row_upper)
    with program.trial():
        curves.straighten(program, solution.duals)
        program.lower, program.upper = _ways_to_move(solution.x, program.lower, program.upper)
        program.row_lower, program.row_upper = _ways_to_move(activity, *row_bounds)
        try:
            yield
        finally:
            program.row_lower, program.row_upper = row_bounds


def _ways_to_move(value: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    fixed = lower == upper
    return (
        np.where(fixed | (value - lower < TOLERANCE_MW), 0.0, -np.inf),
        np.where(fixed | (upper - value < TOLERANCE_MW), 0.0, np.inf),
    )


@cache
def tie_weights(ids: tuple[str, ...]) -> Floats:
    return np.array([1 + 0.1 * crc32(name.encode()) / 2**32 for name in ids])


def _in_island_with_load(scuc: Scuc) -> Floats:
    """An island without load cannot use less."""
    hours = zip(scuc.flows.topologies, scuc.problem.conditions.demand_mw, strict=True)
    load_mw = [np.bincount(grid.island, np.maximum(mw, 0))[grid.island] for grid, mw in hours]
    return (np.array(load_mw) > TOLERANCE_MW).astype(float)
