"""The price rule: of all the duals of the fixed-integer LP, the one with the lowest prices.

Where a dispatch sits exactly on a corner, many prices support it, and solvers pick among them by
accident. The duals of the LP for a *small change* of that dispatch are the very same set, and
asking for a little less load everywhere selects the member with the lowest sum of prices. Each
bus's weight in that sum lies between 1 and 1.1 and follows from its id alone, which breaks the
remaining ties without regard to solver, bus order or reference bus.
"""

from functools import cache
from zlib import crc32

import numpy as np

from market.arrays import Floats
from market.grid.limits import TOLERANCE_MW, GridLimits
from market.problem import Conditions
from market.solver import Program, Solution

RESERVE_WEIGHT = 1e-2
LIMIT_WEIGHT = 1e-3


def price(
    program: Program, grid: GridLimits, conditions: Conditions, solution: Solution
) -> Solution:
    """Integers must be fixed. Nothing is found if the lowest prices are unbounded."""
    grid.add_tight(x := solution.x)
    case, activity = grid.network.case, program.activity(x)
    row_bounds = program.row_lower, program.row_upper
    with program.trial():
        program.curves.straighten(solution.duals)
        program.lower, program.upper = _ways_to_move(x, program.lower, program.upper)
        program.row_lower, program.row_upper = _ways_to_move(activity, *row_bounds)

        less_load = _weights(tuple(bus.id for bus in case.buses)) * _in_island_with_load(
            grid, conditions
        )
        rows = program.rows_of("balance")
        program.row_lower[rows] = program.row_upper[rows] = -less_load.ravel()
        rows = program.rows_of("reserve_requirement", *conditions.reserve_mw.shape)
        program.row_lower[rows] -= RESERVE_WEIGHT * _weights(tuple(r.id for r in case.reserves))
        by_line = _weights(tuple(line.id for line in case.lines))
        program.row_upper[grid.rows] += LIMIT_WEIGHT * by_line[[k.line for k in grid.limits]]
        try:
            return program.solve_lp()
        finally:
            program.row_lower, program.row_upper = row_bounds


def _ways_to_move(value: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    fixed = lower == upper
    return (
        np.where(fixed | (value - lower < TOLERANCE_MW), 0.0, -np.inf),
        np.where(fixed | (upper - value < TOLERANCE_MW), 0.0, np.inf),
    )


@cache
def _weights(ids: tuple[str, ...]) -> Floats:
    return np.array([1 + 0.1 * crc32(name.encode()) / 2**32 for name in ids])


def _in_island_with_load(grid: GridLimits, conditions: Conditions) -> Floats:
    """An island without load cannot use less."""
    return np.array(
        [
            np.bincount(topology.island, np.maximum(demand, 0))[topology.island] > TOLERANCE_MW
            for topology, demand in zip(grid.topologies, conditions.demand_mw, strict=True)
        ],
        dtype=float,
    )
