"""A Pyomo model, compiled once and then solved again and again with other bounds and costs."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from market.arrays import Floats, Ints
from market.errors import InputError
from market.solver.cbc import Cbc
from market.solver.curves import Curves
from market.solver.highs import Highs
from market.solver.matrices import Backend, Matrices, MipOptions, Rows, Solution, SolverSettings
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
    return Highs() if name == "highs" else Cbc() if name == "cbc" else ThroughPyomo(name)


class Program(Matrices):
    """Callers write to the arrays, at the places that `columns_of` and `rows_of` give."""

    def __init__(self, model: Any, settings: SolverSettings) -> None:
        self.settings = settings
        self._columns = _places(model, pyo.Var)
        self._rows = _places(model, pyo.Constraint)
        self._compiled = _compile(model)
        self.reset()
        self.forget()
        none = np.zeros(0, dtype=np.int64)
        self.curves = Curves(
            self, self._columns.get("curve_piece", none), self._rows.get("curve", none)
        )

    def columns_of(self, variable: str, *shape: int) -> Ints:
        return self._columns[variable].reshape(shape or -1)

    def rows_of(self, constraint: str, *shape: int) -> Ints:
        return self._rows[constraint].reshape(shape or -1)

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
        self._screen = self._backend if isinstance(self._backend, Highs) else Highs()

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


def _places(model: Any, kind: Any) -> dict[str, Ints]:
    places, first = {}, 0
    for component in model.component_objects(kind):
        places[component.name] = np.arange(first, first + len(component))
        first += len(component)
    return places


def _compile(model: Any) -> Matrices:
    variables = [v for component in model.component_objects(pyo.Var) for v in component.values()]
    column = {id(variable): j for j, variable in enumerate(variables)}
    starts, columns, values, row_lower, row_upper = [0], [], [], [], []
    for component in model.component_objects(pyo.Constraint):
        for constraint in component.values():
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = generate_standard_repn(body, quadratic=False)
            columns += [column[id(variable)] for variable in terms.linear_vars]
            values += terms.linear_coefs
            starts.append(len(columns))
            row_lower.append(-inf if low is None else low - terms.constant)
            row_upper.append(inf if high is None else high - terms.constant)
    cost = np.zeros(len(variables))
    for objective in model.component_data_objects(pyo.Objective):
        terms = generate_standard_repn(objective.expr, quadratic=False)
        cost[[column[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
    bounds = [variable.bounds for variable in variables]
    return Matrices(
        cost=cost,
        lower=np.array([-inf if low is None else low for low, _ in bounds], dtype=float),
        upper=np.array([inf if high is None else high for _, high in bounds], dtype=float),
        is_integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        rows=Rows(np.array(starts), np.array(columns, dtype=np.int64), np.array(values, float)),
        row_lower=np.array(row_lower, dtype=float),
        row_upper=np.array(row_upper, dtype=float),
    )
