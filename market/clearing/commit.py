"""The mixed-integer solve, with the grid's limits added as they are needed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from market.arrays import Floats
from market.clearing.twins import Twins
from market.errors import SolverError
from market.grid.limits import GridLimits
from market.solver import Program, Solution, Status
from market.solver.curves import SPARE_TANGENTS

EXACT = 1e-9
"""The relative gap of a solve that is meant to be optimal."""

NEAR_LIMIT = 0.02
"""Limits this close to binding in the relaxation are added at once, as rounding may break them."""
CLOSE_GAP = 0.008
"""A dive that misses the gap by less than this needs a better bound, more than a better plan."""


def commit(
    program: Program,
    grid: GridLimits,
    gap: float,
    start: Floats | None = None,
    twins: Twins | None = None,
) -> Solution:
    """A whole solution that meets every limit, with the duals of its fixed-integer LP.

    With `twins`, like units are first counted rather than named. That relaxes the problem, so its
    bound holds, and most often a dive through it is already within the gap.
    """
    relaxed = grid.solve(twins.pool.screen) if twins else grid.dispatch()
    if twins and relaxed.found:
        relaxed = twins.tightened(relaxed, grid)
    if not relaxed.found or (not twins and program.is_whole(relaxed.x)):
        return relaxed
    if len(program.curves) and not twins:
        program.curves.spread()
    grid.add_broken_limits(relaxed.x, near=NEAR_LIMIT)
    search = _Incumbent(program, grid, gap, relaxed.objective)
    if start is not None:
        search.offer(start)
    if twins:
        dives = twins.dives(relaxed.x, grid)
        while not search.is_done and (dived := next(dives, None)):
            search.offer(twins.named(dived.x))
        is_close = gap >= CLOSE_GAP and search.is_within(gap + CLOSE_GAP)
        # The dive is HiGHS's, and another solver must have its own say.
        search.branch(
            partial(twins.pool.solve_mip, is_start_good=is_close),
            twins.named,
            at_least_once=program.settings.name != "highs",
        )
    search.branch(program.solve_mip, lambda x: x)
    # The solver saw quadratic costs by their tangents, which must touch at each answer to prove it.
    for spare in SPARE_TANGENTS if len(program.curves) else ():
        if search.latest.found and not search.is_done:
            program.curves.touch(search.latest.x[program.curves.columns], spare)
            search.branch(program.solve_mip, lambda x: x)
    return search.result()


class _Incumbent:
    def __init__(self, program: Program, grid: GridLimits, gap: float, bound: float) -> None:
        self._program, self._grid, self._gap, self._bound = program, grid, gap, bound
        self._best, self._timed_out = Solution(Status.INFEASIBLE), False
        self.latest = self._best

    @property
    def is_done(self) -> bool:
        return self._timed_out or self.is_within(self._gap)

    def is_within(self, gap: float) -> bool:
        cost = self._best.objective
        return self._best.found and cost - self._bound <= gap * abs(cost) + 1e-6

    def offer(self, x: Floats) -> None:
        """Dispatch with the integers of `x`, and keep the result if it is the best so far."""
        program = self._program
        with program.trial():
            at = np.flatnonzero(program.is_integer)
            program.fix(at, np.clip(np.round(x[at]), program.lower[at], program.upper[at]))
            dispatched = self._grid.dispatch()
        self.latest = dispatched
        if dispatched.objective < self._best.objective:
            self._best = dispatched

    def branch(
        self,
        solve_mip: Callable[[float, Floats | None], Solution],
        integers: Callable[[Floats], Floats],
        at_least_once: bool = False,
    ) -> None:
        """Solve again for as long as the answer breaks limits that the program lacked."""
        while at_least_once or not self.is_done:
            at_least_once, rows_known = False, len(self._program.rows)
            whole = solve_mip(self._gap, self._best.x if self._best.found else None)
            self._timed_out = whole.status is Status.TIME_LIMIT
            if whole.status is not Status.INFEASIBLE:
                self._bound = max(self._bound, whole.bound)
            if whole.found:
                self.offer(integers(whole.x))
            if len(self._program.rows) == rows_known:
                return

    def result(self) -> Solution:
        settings = self._program.settings
        if self._timed_out and not self._best.found:
            raise SolverError(
                f"{settings.name} found no commitment within its time limit of "
                f"{settings.time_limit_s:g} s: raise solver.time_limit_s"
            )
        status = Status.TIME_LIMIT if self._timed_out else self._best.status
        return replace(self._best, status=status, bound=min(self._bound, self._best.objective))
