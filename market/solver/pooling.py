"""A smaller program in which interchangeable columns are one.

Columns are interchangeable when their costs and coefficients are, whatever their bounds. Summing
them, and the rows that go with them, gives a relaxation without the symmetry that makes branching
slow: it asks how many of three like units run, not which.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Floats, Ints
from market.solver.condensing import CondensingHighs
from market.solver.diving import Rule, dive
from market.solver.highs import Basis, Highs
from market.solver.matrices import Matrices, MipOptions, Rows, Solution, Status
from market.solver.program import Program, new_backend
from market.solver.reduction import Reduction

HOPELESS_RISE = 0.5
FEW_NODES = 50


class Pool:
    """Follows the program's bounds and added rows, but not its costs.

    Only columns with the same label are pooled, and added rows must treat those alike. In a
    solution each column gets an equal part of its pool's value. Only the model's rows get duals.
    """

    def __init__(self, program: Program, labels: Ints) -> None:
        self._program = program
        matrix = program.rows.as_matrix(len(program.cost))[: program.model_row_count]
        self.of_column, self._of_row = _coarsest_partition(matrix, labels, program.cost)
        self._first = np.unique(self.of_column, return_index=True)[1]
        self._size = np.bincount(self.of_column)
        rows = np.arange(len(self._of_row))
        summed = csr_array((np.ones(len(rows)), (self._of_row, rows))) @ matrix[:, self._first]
        self._rows = Rows.from_matrix(summed)
        self._model_rows, self._rows_seen = len(self._rows), program.model_row_count
        self.added_bounds = np.zeros((2, 0))
        self._screen = CondensingHighs()

    def totals(self, x: Floats) -> Floats:
        return np.bincount(self.of_column, x).astype(float)

    def averages(self, x: Floats) -> Floats:
        """Each column's value as the mean of its pool's."""
        return (self.totals(x) / self._size)[self.of_column]

    def screen(self, cutoff: float = inf) -> Solution:
        return self._spread(self._screen.solve_lp(self._matrices(), cutoff))

    def basis(self) -> Basis | None:
        return self._screen.basis()

    def start_from(self, basis: Basis | None) -> None:
        if basis:
            self._screen.start_from(self._matrices(), basis)

    def solve_mip(self, gap: float, start: Floats | None, is_start_good: bool) -> Solution:
        settings = self._program.settings
        options = MipOptions(
            gap,
            settings.time_limit_s,
            None if start is None else self.totals(start),
            is_start_good=is_start_good,
        )
        return self._spread(new_backend(settings.name).solve_mip(self._matrices(), options))

    def dive(
        self,
        x: Floats,
        settled: Ints,
        add_broken_rows: Callable[[Floats], bool],
        cutoff: float,
        rule: Rule,
    ) -> Solution:
        """A whole solution below `cutoff`, in which `settled` columns keep their values in `x`."""
        start = self._settled(x, settled)
        reduction, rows = Reduction(start, self._model_rows, self._screen.basis()), start
        hopeless = inf
        if start.is_large:
            # In a large program, a step that has no solution takes very long to prove it.
            cost = float(self._program.cost @ x)
            hopeless = min(cutoff, cost + HOPELESS_RISE * (abs(cost) + 1))

        def solve(lower: Floats, upper: Floats) -> Solution:
            found = reduction.screen(replace(rows, lower=lower, upper=upper), hopeless)
            return found if found.objective < cutoff - 1e-6 else Solution(Status.INFEASIBLE)

        def add_rows(pooled: Floats) -> bool:
            nonlocal rows
            if is_added := add_broken_rows((pooled / self._size)[self.of_column]):
                rows = self._matrices()
            return is_added

        return self._spread(dive(start, solve, add_rows, rule))

    def solve_near(self, x: Floats, settled: Ints, gap: float) -> Solution:
        """A good whole solution, unproved, in which `settled` columns keep their values in `x`."""
        options = MipOptions(gap, self._program.settings.time_limit_s, most_nodes=FEW_NODES)
        return self._spread(Highs().solve_mip(self._settled(x, settled), options))

    def _settled(self, x: Floats, settled: Ints) -> Matrices:
        problem, at = self._matrices(), self.of_column[settled]
        problem.lower[at] = problem.upper[at] = np.round(self.totals(x)[at])
        return problem

    def add_rows(self, rows: Rows, lower: Floats, upper: Floats) -> int:
        """Rows over the program's columns, for the pool alone. Returns the last one's place in
        `added_bounds`.
        """
        self._rows += rows.only(self._first[self.of_column] == np.arange(len(self.of_column)))
        self.added_bounds = np.hstack([self.added_bounds, [lower, upper]])
        return len(self.added_bounds[0]) - 1

    def _matrices(self) -> Matrices:
        program, seen, rare = self._program, self._rows_seen, self._program.rare_columns
        if (count := len(program.rows)) > seen:
            self.add_rows(
                program.rows.after(seen), program.row_lower[seen:], program.row_upper[seen:]
            )
            self._rows_seen = count

        def row_totals(bounds: Floats, added: Floats) -> Floats:
            return np.concatenate([np.bincount(self._of_row, bounds[: len(self._of_row)]), added])

        return Matrices(
            cost=program.cost[self._first],
            lower=self.totals(program.lower),
            upper=self.totals(program.upper),
            is_integer=program.is_integer[self._first],
            rows=self._rows,
            row_lower=row_totals(program.row_lower, self.added_bounds[0]),
            row_upper=row_totals(program.row_upper, self.added_bounds[1]),
            rare_columns=None if rare is None else rare[self._first],
            lasting_rows=self._model_rows,
        )

    def _spread(self, solution: Solution) -> Solution:
        if not solution.found:
            return solution
        duals = solution.duals[self._of_row] if len(solution.duals) else solution.duals
        return replace(solution, x=(solution.x / self._size)[self.of_column], duals=duals)


def _coarsest_partition(matrix: csr_array, labels: Ints, cost: Floats) -> tuple[Ints, Ints]:
    """Colour refinement: split classes of rows and columns until members cannot be told apart.

    What a row or column touches is compared by a 64-bit hash, which wraps round on purpose.
    """
    rng = np.random.default_rng(0)

    def hashed(classes: Ints) -> Ints:
        keys: Ints = rng.integers(1, 2**62, classes.max(initial=0) + 1)[classes]
        return keys

    weights = csr_array(
        (hashed(_classes(matrix.data)), matrix.indices, matrix.indptr), matrix.shape
    )
    columns = _classes(hashed(labels) + hashed(_classes(cost)))
    count = 0
    while True:
        rows = _classes(np.asarray(weights @ hashed(columns)))
        columns = _classes(np.asarray(weights.T @ hashed(rows)) + hashed(columns))
        if count == (count := int(columns.max()) + 1):
            return columns, rows


def _classes(keys: Floats | Ints) -> Ints:
    """Numbered in order of first appearance."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    classes: Ints = np.argsort(np.argsort(first))[inverse]
    return classes
