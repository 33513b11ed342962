"""A presolve that is done once, for a run of similar solves that each start from the last basis.

Solvers skip their own presolve when they start warm, and then drag along every fixed column and
the rows that say nothing any more.
"""

from math import inf

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Bools, Floats
from market.solver.highs import Basis, Highs
from market.solver.matrices import Matrices, Rows, Solution

TOLERANCE = 1e-9
HUGE = 1e15
MOST_PASSES = 8


class Reduction:
    """Later problems may have tighter column bounds and other added rows, but no other changes.

    It serves heuristics: solutions have no duals, and it may miss one that there is.
    """

    def __init__(self, problem: Matrices, model_rows: int, near: Basis | None = None) -> None:
        matrix = problem.rows.as_matrix(len(problem.cost))[:model_rows]
        row_bounds = problem.row_lower[:model_rows], problem.row_upper[:model_rows]
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        needed = tighten(self._lower, self._upper, matrix, *row_bounds)
        self._free = self._lower < self._upper
        self._fixed_x = np.where(self._free, 0.0, self._lower)
        self._rows = Rows.from_matrix(matrix[needed][:, self._free])
        constant = (matrix @ self._fixed_x)[needed]
        self._row_lower, self._row_upper = (bound[needed] - constant for bound in row_bounds)
        self._model_rows, self._highs = model_rows, Highs(problem.is_large, is_heuristic=True)
        self._seen: Rows | None = None
        if near:
            rows = np.concatenate([near.rows[:model_rows][needed], near.rows[model_rows:]])
            start = Basis(near.x[self._free], near.columns[self._free], rows)
            self._highs.start_from(self._reduced(problem), start)

    def screen(self, problem: Matrices, cutoff: float = inf) -> Solution:
        fixed_cost = float(problem.cost @ self._fixed_x)
        solution = self._highs.solve_lp(self._reduced(problem), cutoff - fixed_cost)
        if not solution.found:
            return solution
        x, objective = self._fixed_x.copy(), solution.objective + fixed_cost
        x[self._free] = solution.x
        return Solution(solution.status, objective, objective, x)

    def _reduced(self, problem: Matrices) -> Matrices:
        free, first = self._free, self._model_rows
        if problem.rows is not self._seen:
            added, self._seen = problem.rows.after(first), problem.rows
            self._all_rows, self._constant = (
                self._rows + added.only(free),
                added.times(self._fixed_x),
            )
        return Matrices(
            cost=problem.cost[free],
            lower=np.maximum(problem.lower, self._lower)[free],
            upper=np.minimum(problem.upper, self._upper)[free],
            is_integer=problem.is_integer[free],
            rows=self._all_rows,
            row_lower=np.concatenate([self._row_lower, problem.row_lower[first:] - self._constant]),
            row_upper=np.concatenate([self._row_upper, problem.row_upper[first:] - self._constant]),
            revision=problem.revision,
        )


def tighten(
    lower: Floats, upper: Floats, matrix: csr_array, row_lower: Floats, row_upper: Floats
) -> Bools:
    """Turn rows into bounds, in place, where that loses nothing. Returns the rows still needed."""
    row = np.repeat(np.arange(len(row_lower)), np.diff(matrix.indptr))
    column, value = matrix.indices, matrix.data
    needed = np.ones(len(row_lower), dtype=bool)

    def by_row(entries: Floats | Bools) -> Floats:
        return np.bincount(row, entries, len(needed)).astype(float)

    for _ in range(MOST_PASSES):
        ends = value * np.clip([lower[column], upper[column]], -HUGE, HUGE)
        least, most = by_row(ends.min(axis=0)), by_row(ends.max(axis=0))
        needed &= (least < row_lower - TOLERANCE) | (most > row_upper + TOLERANCE)
        is_open = (lower < upper)[column] & needed[row]

        # A row that is met only with all its columns at one end fixes them there.
        down = is_open & (np.abs(least - row_upper) <= TOLERANCE)[row]
        up = is_open & (np.abs(most - row_lower) <= TOLERANCE)[row]
        to_lower = column[np.where(value > 0, down, up)]
        to_upper = column[np.where(value > 0, up, down)]

        alone = is_open & (by_row(is_open) == 1)[row]
        rest = by_row(np.where(is_open, 0.0, ends[0]))[row[alone]]
        allowed = (np.array([row_lower, row_upper])[:, row[alone]] - rest) / value[alone]
        upper[to_lower], lower[to_upper] = lower[to_lower], upper[to_upper]
        np.maximum.at(lower, column[alone], allowed.min(axis=0))
        np.minimum.at(upper, column[alone], allowed.max(axis=0))
        closed = np.abs(upper - lower) <= TOLERANCE
        upper[closed] = lower[closed]
        needed[row[alone]] = False
        if not (alone.any() or down.any() or up.any()):
            break
    return needed
