"""Like units at one bus: counted while a plan is sought, and then named."""

from collections.abc import Iterator

import numpy as np

from market.arrays import Bools, Floats
from market.clearing.neighbourhoods import in_doubt, open_to_change, windows
from market.clearing.pockets import pocket_cuts
from market.clearing.turns import name_units
from market.grid.limits import GridLimits, Security
from market.problem import Problem
from market.solver import Program, Rows, Solution, Status
from market.solver.diving import Rule, dearest_first, surest_first
from market.solver.pooling import Pool
from market.system import Fleet

CUT_ROUNDS = 2
LARGE_FLEET = 40

_DEAR_SLACKS = ("shed_mw", "spill_mw", "overload", "emergency_overload")
_BY_HOUR = (
    "is_on",
    "switch_on",
    "switch_off",
    "warm_start",
    "block_mw",
    "curve_piece",
    "reserve_mw",
    "standby_mw",
)
_BEFORE = ("was_on", "was_above_minimum")


class Twins:
    def __init__(
        self, program: Program, fleet: Fleet, problem: Problem, security: Security
    ) -> None:
        self._program, self._fleet, hours = program, fleet, len(problem.conditions)
        self._problem = problem
        self._is_on = program.columns_of("is_on", hours, len(fleet.committed))
        labels = np.arange(len(program.cost))
        # A corrective cut is about the loss of one unit, and so tells it from its twin.
        for name in () if security.corrective_minutes else (*_BY_HOUR, *_BEFORE):
            columns = program.columns_of(name)
            if len(columns):
                columns = columns.reshape(hours if name in _BY_HOUR else 1, -1)
                labels[columns] = columns[:, :1]
        self.pool = Pool(program, labels)

    def tightened(self, relaxed: Solution, grid: GridLimits) -> Solution:
        for _ in range(CUT_ROUNDS):
            if not relaxed.found:
                break
            cuts = (
                list(pocket_cuts(self._program, grid, self._fleet, self.pool, relaxed.x))
                if grid.limits
                else []
            )
            if not cuts:
                break
            rows, limits = (np.array(part) for part in zip(*cuts, strict=True))
            self.pool.add_rows(
                Rows.from_dense(rows, np.arange(rows.shape[1])), np.full(len(cuts), -np.inf), limits
            )
            relaxed = grid.solve(self.pool.screen)
        return relaxed

    def dives(self, relaxed: Floats, grid: GridLimits) -> Iterator[Solution]:
        """Ways to round the relaxation, the quickest first. Each beats those before it."""
        slacks = map(self._program.columns_of, _DEAR_SLACKS)
        unused = np.concatenate([at[:0] if relaxed[at].any() else at for at in slacks])
        best, counts = Solution(Status.INFEASIBLE), self._counts(relaxed)

        def dive(x: Floats, is_free: Bools, rule: Rule) -> Iterator[Solution]:
            nonlocal best
            settled = np.concatenate([unused, self._is_on[~is_free]])
            dived = self.pool.dive(x, settled, grid.add_broken, best.objective, rule)
            if dived.found:
                yield (best := dived)

        everything = np.ones(counts.shape, dtype=bool)
        if len(self._fleet.committed) <= LARGE_FLEET:
            # What a small fleet lacks after one dive is a bound, which more dives do not give.
            yield from dive(relaxed, everything, surest_first)
            return
        for is_free, rule in (
            (in_doubt(counts), surest_first),
            (everything, dearest_first),
            (everything, surest_first),
        ):
            before = best
            yield from dive(relaxed, is_free, rule)
            for window in windows(len(counts)) if best is not before else ():
                is_open = open_to_change(self._fleet, counts, self._counts(best.x))
                yield from dive(best.x, is_open & window, dearest_first)

    def _counts(self, x: Floats) -> Floats:
        """By hour and unit, how many of its kind run."""
        return self.pool.totals(x)[self.pool.of_column[self._is_on]]

    def named(self, x: Floats) -> Floats:
        """Say which units run, given how many of each kind do, within their minimum times."""
        x, kind = x.copy(), self.pool.of_column[self._is_on]
        x[self._is_on] = name_units(
            self._program, self._fleet, self._problem, kind, x[self._is_on], relieving=False
        )
        return x
