"""Any other solver that Pyomo knows. It runs with its own default gap and no time limit."""

from math import inf, isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.errors import SolverError
from market.solver.matrices import Matrices, MipOptions, Solution, Status

_ENDED = pyo.TerminationCondition


class ThroughPyomo:
    def __init__(self, name: str) -> None:
        self._name = name

    def solve_lp(self, problem: Matrices) -> Solution:
        model = _as_model(problem, integers=False)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        solution = self._solve(model, problem)
        if not solution.found:
            return solution
        if len(model.row) and not len(model.dual):
            raise SolverError(f"{self._name} gave no duals, so it cannot set prices")
        rows = range(len(problem.rows))
        duals = [model.dual.get(model.row[i], 0.0) if i in model.row else 0.0 for i in rows]
        objective = solution.objective
        return Solution(Status.OPTIMAL, objective, objective, solution.x, np.array(duals))

    def solve_mip(self, problem: Matrices, options: MipOptions) -> Solution:
        return self._solve(_as_model(problem, integers=True), problem)

    def _solve(self, model: Any, problem: Matrices) -> Solution:
        results = pyo.SolverFactory(self._name).solve(model, load_solutions=False)
        ended = results.solver.termination_condition
        if ended in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded):
            return Solution(Status.INFEASIBLE)
        if ended != _ENDED.optimal:
            raise SolverError(f"{self._name} stopped: {ended}")
        model.solutions.load_from(results)
        # A column that no row or cost mentions gets no value from the solver.
        x = np.clip([v.value or 0.0 for v in model.x.values()], problem.lower, problem.upper)
        objective, stated = float(problem.cost @ x), results.problem.lower_bound
        bound = min(stated, objective) if stated is not None and isfinite(stated) else objective
        return Solution(Status.OPTIMAL, objective, bound, x)


def _as_model(problem: Matrices, integers: bool) -> Any:
    rows, model = problem.rows, pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(problem.cost)),
        bounds=lambda _, j: (problem.lower[j], problem.upper[j]),
        domain=lambda _, j: pyo.Integers if integers and problem.is_integer[j] else pyo.Reals,
    )

    def row(_: Any, i: int) -> Any:
        low, high = float(problem.row_lower[i]), float(problem.row_upper[i])
        entries = range(rows.starts[i], rows.starts[i + 1])
        if not entries or (low, high) == (-inf, inf):
            return pyo.Constraint.Skip
        total = sum(float(rows.values[k]) * model.x[rows.columns[k]] for k in entries)
        return total == low if low == high else (low, total, high)

    model.row = pyo.Constraint(range(len(rows)), rule=row)
    model.cost = pyo.Objective(
        expr=sum(c * model.x[j] for j, c in enumerate(problem.cost.tolist()))
    )
    return model
