"""The mixed-integer solve, with the grid's limits added as they are needed."""

from dataclasses import replace

import numpy as np

from market.arrays import Floats
from market.errors import SolverError
from market.grid.limits import GridLimits
from market.solver import Program, Solution, Status

EXACT = 1e-9
"""The relative gap of a solve that is meant to be optimal."""

NEAR_LIMIT = 0.02


def commit(program: Program, grid: GridLimits, gap: float, start: Floats | None = None) -> Solution:
    """A whole solution that meets every limit, with the duals of its fixed-integer LP."""
    relaxed = grid.solve(program.solve_lp)
    if not relaxed.found or program.is_whole(relaxed.x):
        return relaxed
    grid.add_broken(relaxed.x, near=NEAR_LIMIT)
    best, bound = Solution(Status.INFEASIBLE), relaxed.objective
    if start is not None:
        best = _dispatch(program, grid, start)
    while not (best.found and best.objective - bound <= gap * abs(best.objective)):
        limits_known = len(grid.limits)
        whole = program.solve_mip(gap, best.x if best.found else None)
        if whole.found:
            best = min(best, _dispatch(program, grid, whole.x), key=lambda s: s.objective)
            bound = max(bound, whole.bound)
        if whole.status is Status.TIME_LIMIT:
            if not best.found:
                raise SolverError(
                    f"{program.settings.name} found no commitment within its time limit of "
                    f"{program.settings.time_limit_s:g} s: raise solver.time_limit_s"
                )
            return replace(best, status=Status.TIME_LIMIT, bound=bound)
        if len(grid.limits) == limits_known:
            break
    return replace(best, bound=min(bound, best.objective))


def _dispatch(program: Program, grid: GridLimits, x: Floats) -> Solution:
    with program.trial():
        whole = np.flatnonzero(program.is_integer)
        program.fix(whole, np.clip(np.round(x[whole]), program.lower[whole], program.upper[whole]))
        return grid.solve(program.solve_lp)
