"""A Pyomo model, compiled once and then solved again and again with other bounds and costs."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.errors import InputError
from market.problem import SolverSettings
from market.solver.cbc import Cbc
from market.solver.condensing import CondensingHighs
from market.solver.curves import Curves
from market.solver.matrices import Backend, Matrices, MipOptions, Rows, Solution
from market.solver.model import Model
from market.solver.through_pyomo import ThroughPyomo, require_in_pyomo

INTEGER_TOLERANCE = 1e-7


def require_solver(name: str) -> None:
    if name == "cbc" and not shutil.which("cbc"):
        raise InputError(
            "solver.name cbc: no `cbc` program is on the PATH. Install it (Debian and Ubuntu: "
            "apt-get install coinor-cbc; macOS: brew install cbc) or use the solver highs"
        )
    if name not in ("highs", "cbc"):
        require_in_pyomo(name)


def new_backend(name: str) -> Backend:
    if name == "highs":
        return CondensingHighs()
    return Cbc() if name == "cbc" else ThroughPyomo(name)


def repeat(
    solve: Callable[[], Solution], *mends: Callable[[Floats], bool] | None, cutoff: float = inf
) -> Solution:
    """Solve again while one of `mends` changes the program, and the cost is below `cutoff`."""
    while (solution := solve()).objective < cutoff and any(m and m(solution.x) for m in mends):
        pass
    return solution


class Program(Matrices):
    """Callers write to the arrays, at the places that the model's handles give."""

    def __init__(self, model: Model, settings: SolverSettings) -> None:
        self.settings, self._compiled = settings, model.compile()
        self.lasting_rows = self.model_row_count
        self.reset()
        self.forget()

    @property
    def model_row_count(self) -> int:
        return len(self._compiled.rows)

    def reset(self) -> None:
        """Go back to the model as it was written."""
        compiled = self._compiled
        self.cost, self.is_integer = compiled.cost.copy(), compiled.is_integer.copy()
        self.lower, self.upper = compiled.lower.copy(), compiled.upper.copy()
        self.row_lower, self.row_upper = compiled.row_lower.copy(), compiled.row_upper.copy()
        self.rows = compiled.rows
        self.revision += 1

    def forget(self) -> None:
        """Drop the warm start, so that what follows does not depend on what came before."""
        self._backend = new_backend(self.settings.name)
        self._screen = self._backend if self.settings.name == "highs" else CondensingHighs()

    def condense(self, rare: Ints | tuple[()] = ()) -> None:
        """Say that the program is large, and which of its columns are nearly always zero."""
        self.rare_columns = np.isin(np.arange(len(self.cost)), rare)

    def fix(self, columns: Ints, values: Any) -> None:
        self.lower[columns] = self.upper[columns] = values

    def add_rows(self, rows: Rows, lower: Floats, upper: Floats) -> None:
        self.rows = self.rows + rows
        self.row_lower = np.concatenate([self.row_lower, lower])
        self.row_upper = np.concatenate([self.row_upper, upper])

    def drop_added_rows(self) -> None:
        self.rows = self._compiled.rows
        self.row_lower = self.row_lower[: self.model_row_count]
        self.row_upper = self.row_upper[: self.model_row_count]
        self.revision += 1

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undo, on leaving, all changes to columns. Rows stay as they are."""
        saved = self.cost, self.lower, self.upper, self.is_integer
        self.cost, self.lower = self.cost.copy(), self.lower.copy()
        self.upper, self.is_integer = self.upper.copy(), self.is_integer.copy()
        try:
            yield
        finally:
            self.cost, self.lower, self.upper, self.is_integer = saved

    def activity(self, x: Floats) -> Floats:
        return self.rows.times(x)

    def is_whole(self, x: Floats) -> bool:
        values = x[self.is_integer]
        return bool(np.all(np.abs(values - np.round(values)) <= INTEGER_TOLERANCE))

    def screen(self) -> Solution:
        """The linear relaxation by HiGHS, whatever the solver: for inner loops only."""
        return self._screen.solve_lp(self)

    def solve_lp(self) -> Solution:
        return self._backend.solve_lp(self)

    def solve_lazily(
        self, add_broken: Callable[[Floats], bool], curves: Curves | None = None
    ) -> Solution:
        """Solve the linear program, and add the rows that it breaks, until it breaks none."""
        refine = curves.refiner(self) if curves else None
        if refine and self.settings.name != "highs":
            # HiGHS finds where the tangents belong, which spares another solver most of the rounds.
            repeat(self.screen, add_broken, refine)
        return repeat(self.solve_lp, add_broken, refine)

    def solve_mip(
        self,
        gap: float,
        start: Floats | None = None,
        cutoff: float = inf,
        time_limit_s: float = inf,
    ) -> Solution:
        """Solutions that cost `cutoff` or more may be reported as infeasible."""
        if not self.is_integer.any():
            return self.solve_lp()
        time_limit_s = max(min(time_limit_s, self.settings.time_limit_s), 1e-3)
        return self._backend.solve_mip(self, MipOptions(gap, time_limit_s, start, cutoff))
