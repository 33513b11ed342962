"""A large linear program without the slacks that it does not use, and the buses that this fixes.

Nearly all of a large grid's model is slacks at zero, and buses whose injection is just their load.
A solver that starts warm does no presolve, and would drag them through every step. Here a slack is
left out until its reduced cost shows that it pays, so each answer is optimal for the whole program.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Bools, Floats, Ints
from market.solver.highs import Basis, Highs
from market.solver.matrices import Matrices, MipOptions, Rows, Solution

PAYS = 1e-7
"""The solver's own tolerance on a reduced cost."""


class CondensingHighs:
    """For a program that names its `rare_columns`. Any other goes to HiGHS as it is."""

    def __init__(self) -> None:
        self._highs = Highs()
        self._condensed: _Condensed | None = None

    def solve_lp(self, problem: Matrices, cutoff: float = np.inf) -> Solution:
        if problem.rare_columns is None:
            return self._highs.solve_lp(problem, cutoff)
        if not (self._condensed and self._condensed.fits(problem)):
            self._highs = Highs(is_large=True)
            self._condensed = _Condensed(problem, problem.rare_columns)
        condensed = self._condensed
        while True:
            solution = self._highs.solve_lp(condensed.of(problem))
            is_wanted = condensed.is_left_out.copy()
            if solution.found:
                solution, reduced_costs = condensed.whole(problem, solution)
                is_wanted &= reduced_costs < -PAYS
            if not condensed.admit(is_wanted & (problem.upper > 0)):
                return solution

    def basis(self) -> Basis | None:
        """Of the last solve, unless the solver saw other columns than the program's."""
        return None if self._condensed else self._highs.basis()

    def start_from(self, problem: Matrices, near: Basis) -> None:
        self._highs.start_from(problem, near)

    def solve_mip(self, problem: Matrices, options: MipOptions) -> Solution:
        return self._highs.solve_mip(problem, options)


class _Condensed:
    """The program's columns are `constant + spread @ x`, for the `x` that the solver sees.

    An equation that has only rare columns and one free one is *solved* for that one. Columns are
    only ever added at the end, so the solver's basis stays good.
    """

    def __init__(self, problem: Matrices, is_rare: Bools) -> None:
        matrix, is_free = problem.rows.as_matrix(len(problem.cost)), _is_free(problem)
        first = slice(problem.lasting_rows)
        common = problem.rows.only(~is_rare)
        is_alone = (np.diff(common.starts) == 1) & (problem.row_lower == problem.row_upper)
        rows = np.flatnonzero(is_alone[first])
        at = common.starts[rows]
        columns = np.flatnonzero(~is_rare)[common.columns[at]]
        once = np.unique(columns, return_index=True)[1]
        once = once[is_free[columns[once]]]
        self._solved_rows, self._solved = rows[once], columns[once]
        self._pivots = common.values[at[once]]

        is_equation = (problem.row_lower == problem.row_upper)[first]
        self._is_in_equation = np.zeros(len(is_rare), dtype=bool)
        self._is_in_equation[matrix[first][is_equation].indices] = True
        self.is_left_out, self._columns = is_rare.copy(), np.zeros(0, dtype=np.int64)
        count, equations = len(is_rare), matrix[self._solved_rows].tocoo()
        others = is_rare[equations.col]
        row, column = equations.row[others], equations.col[others]
        every = np.arange(count)
        values: Floats = np.append(np.ones(count), -equations.data[others] / self._pivots[row])
        places: Ints = np.hstack([[every, every], [self._solved[row], column]])
        self._every_spread = csr_array((values, (places[0], places[1]))).tocsc()
        self._seen: Rows | None = None
        is_kept = ~is_rare
        is_kept[self._solved] = False
        self.admit(is_kept)

    def fits(self, problem: Matrices) -> bool:
        rows = self._solved_rows
        are_equations = np.array_equal(problem.row_lower[rows], problem.row_upper[rows])
        return are_equations and bool(_is_free(problem)[self._solved].all())

    def admit(self, is_wanted: Bools) -> bool:
        if not len(columns := np.flatnonzero(is_wanted)):
            return False
        self.is_left_out[columns], self._seen = False, None
        self._columns = np.concatenate([self._columns, columns])
        self._spread = self._every_spread[:, self._columns].tocsr()
        return True

    def of(self, problem: Matrices) -> Matrices:
        is_wanted = np.zeros(len(problem.cost), dtype=bool)
        if problem.rows is not self._seen:
            # A limit comes with its own slack, without which there may be no solution.
            is_wanted[problem.rows.columns] = True
            is_wanted &= ~self._is_in_equation
        self.admit(self.is_left_out & (is_wanted | (problem.lower != 0) | (problem.upper < 0)))
        if problem.rows is not self._seen:
            self._seen, self._matrix = problem.rows, problem.rows.as_matrix(len(problem.cost))
            self._kept_rows: Ints = np.delete(np.arange(len(problem.rows)), self._solved_rows)
            self._rows = Rows.from_matrix((self._matrix @ self._spread)[self._kept_rows])
        self._constant = np.zeros(len(problem.cost))
        self._constant[self._solved] = problem.row_lower[self._solved_rows] / self._pivots
        taken, columns = self._matrix @ self._constant, self._columns
        return Matrices(
            cost=problem.cost[columns],
            lower=problem.lower[columns],
            upper=problem.upper[columns],
            is_integer=problem.is_integer[columns],
            rows=self._rows,
            row_lower=(problem.row_lower - taken)[self._kept_rows],
            row_upper=(problem.row_upper - taken)[self._kept_rows],
            revision=problem.revision,
            has_close_costs=problem.has_close_costs,
        )

    def whole(self, problem: Matrices, solved: Solution) -> tuple[Solution, Floats]:
        """The program's own solution, and its reduced costs. A free column has none."""
        duals = np.zeros(len(problem.rows))
        duals[self._kept_rows] = solved.duals
        duals[self._solved_rows] = -(duals @ self._matrix)[self._solved] / self._pivots
        x = self._constant + self._spread @ solved.x
        return replace(solved, x=x, duals=duals), problem.cost - duals @ self._matrix


def _is_free(problem: Matrices) -> Bools:
    is_free: Bools = (problem.lower == -np.inf) & (problem.upper == np.inf) & (problem.cost == 0)
    return is_free
