"""Any other solver that Pyomo knows, with our gap and time limit where we know their names."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from io import StringIO
from math import ceil, inf, isfinite
from time import monotonic
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from market.errors import InputError, InputWarning, SolverError
from market.solver.highs import Highs
from market.solver.matrices import LONGEST_LIMIT_S, Matrices, MipOptions, Rows, Solution, Status

_ENDED = pyo.TerminationCondition
# Every model here is bounded below, so each of these means that it has no solution.
_NO_SOLUTION = (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded, _ENDED.unbounded)
CLOCKS_DIFFER_S = 0.1
MOST_FRACTIONAL = 1e-3


@dataclass(frozen=True)
class _Dialect:
    """A solver's own names for the relative gap and for the time limit in seconds."""

    gap: str
    time_limit: str
    has_duals: bool = True
    whole_seconds: bool = False
    lp_flags: tuple[str, ...] = ()


_DIALECTS = {
    "cplex": _Dialect("mip_tolerances_mipgap", "timelimit"),
    # After its presolve, GLPK does not say that a linear program is infeasible.
    "glpk": _Dialect("mipgap", "tmlim", whole_seconds=True, lp_flags=("nopresol",)),
    "gurobi": _Dialect("MIPGap", "TimeLimit"),
    "highs": _Dialect("mip_rel_gap", "time_limit"),
    "scip": _Dialect("limits/gap", "limits/time", has_duals=False),
    "xpress": _Dialect("miprelstop", "timelimit"),
}


def _dialect(name: str) -> _Dialect | None:
    """Pyomo's names for one solver all hold its own, as `appsi_gurobi` and `gurobi_direct` do."""
    return next((_DIALECTS[word] for word in name.split("_") if word in _DIALECTS), None)


def require_in_pyomo(name: str) -> None:
    """Refuse a solver that is not there, and warn of what one that is there will not do."""
    if not _is_available(name):
        direct = f"{name}_direct"
        instead = direct if _dialect(name) and _is_available(direct) else "highs or cbc"
        raise InputError(f"solver.name {name}: Pyomo finds no such solver. Try {instead}")
    dialect = _dialect(name)
    if dialect is None:
        note = (
            "ftrsim cannot pass it a gap or a time limit, so it runs with its own defaults. Both "
            "are passed to HiGHS, CBC (named cbc), Gurobi, CPLEX, Xpress, SCIP and GLPK"
        )
    elif not dialect.has_duals:
        note = "it gives no duals, so HiGHS solves the linear programs, which set the prices"
    else:
        return
    warnings.warn(f"solver.name {name}: {note}", InputWarning, stacklevel=4)


def _is_available(name: str) -> bool:
    with _quiet():
        return bool(pyo.SolverFactory(name).available(exception_flag=False))


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs a traceback for a name it does not know, and a warning at each time limit.

    Some solvers also print about their licence, which would spoil the output of `--json`.
    """
    before = logging.root.manager.disable
    logging.disable(max(before, logging.WARNING))
    try:
        with redirect_stdout(StringIO()):
            yield
    finally:
        logging.disable(before)


class ThroughPyomo:
    def __init__(self, name: str) -> None:
        self._name, self._dialect = name, _dialect(name)
        self._for_duals = Highs() if self._dialect and not self._dialect.has_duals else None

    def solve_lp(self, problem: Matrices) -> Solution:
        if self._for_duals:
            return self._for_duals.solve_lp(problem)
        model = _as_model(problem, integers=False)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        flags = self._dialect.lp_flags if self._dialect else ()
        solution = self._solve(model, problem, dict.fromkeys(flags, ""))
        if solution.status is Status.TIME_LIMIT:
            raise SolverError(f"{self._name} stopped a linear program at a time limit of its own")
        if not solution.found:
            return solution
        if len(model.row) and not len(model.dual):
            raise SolverError(f"{self._name} gave no duals, so it cannot set prices")
        rows = range(len(problem.rows))
        duals = [model.dual.get(model.row[i], 0.0) if i in model.row else 0.0 for i in rows]
        return replace(solution, bound=solution.objective, duals=np.array(duals))

    def solve_mip(self, problem: Matrices, options: MipOptions) -> Solution:
        solution = self._branch(problem, options)
        if solution.status is Status.OPTIMAL and (
            solution.bound < options.cutoff <= solution.objective
        ):
            # Callers take this for proof that nothing is below the cutoff, which it is not yet.
            return self._branch(_costing_at_most(problem, options.cutoff), options)
        return solution

    def _branch(self, problem: Matrices, options: MipOptions) -> Solution:
        named, limit_s = {}, inf
        if dialect := self._dialect:
            limit_s = min(options.time_limit_s, LONGEST_LIMIT_S)
            named[dialect.gap] = options.gap
            named[dialect.time_limit] = ceil(limit_s) if dialect.whole_seconds else limit_s
        solution = self._solve(_as_model(problem, integers=True), problem, named, limit_s)
        if not solution.found:
            return solution
        values = solution.x[problem.is_integer]
        if np.any(np.abs(values - np.round(values)) > MOST_FRACTIONAL):
            if solution.status is Status.TIME_LIMIT:
                return Solution(Status.TIME_LIMIT, inf, -inf)
            raise SolverError(f"{self._name} left integers fractional. Try highs or cbc")
        if dialect and solution.status is Status.OPTIMAL and solution.bound == -inf:
            # It states no bound, but it does claim to be within the gap that it was given.
            bound = solution.objective - options.gap * abs(solution.objective)
            return replace(solution, bound=bound)
        return solution

    def _solve(
        self, model: Any, problem: Matrices, options: dict[str, Any], limit_s: float = inf
    ) -> Solution:
        if _is_plainly_infeasible(problem):
            return Solution(Status.INFEASIBLE)
        try:
            with _quiet():
                status, stated, found = self._run(model, options, limit_s)
        except SolverError:
            raise
        except Exception as error:  # Each solver has errors of its own, as for a licence's limits.
            raise SolverError(f"{self._name} failed: {error}") from error
        if status is Status.INFEASIBLE:
            return Solution(status)
        bound = float(stated) if stated is not None and isfinite(stated) else -inf
        if not found:
            return Solution(status, inf, bound)
        # A column that no row or cost mentions gets no value from the solver.
        x = np.clip([v.value or 0.0 for v in model.x.values()], problem.lower, problem.upper)
        objective = float(problem.cost @ x)
        return Solution(status, objective, min(bound, objective), x)

    def _run(
        self, model: Any, options: dict[str, Any], limit_s: float
    ) -> tuple[Status, float | None, bool]:
        """How it ended, the bound that it states, and whether the model now holds a solution."""
        solver = pyo.SolverFactory(self._name)
        if isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        deadline = monotonic() + limit_s - CLOCKS_DIFFER_S
        results = solver.solve(model, load_solutions=False, options=options)
        log = getattr(solver, "_log", None) or ""
        status = self._status(results.solver.termination_condition, log, monotonic() >= deadline)
        found = status is not Status.INFEASIBLE and any(s.variable for s in results.solution)
        if found or (status is Status.OPTIMAL and len(results.solution)):
            # Pyomo refuses to load what some solvers had found at their time limit.
            results.solver.status, found = pyo.SolverStatus.ok, True
            model.solutions.load_from(results)
        elif status is Status.OPTIMAL:
            raise SolverError(f"{self._name} claims an optimum, but gave no solution")
        return status, results.problem.lower_bound, found

    def _status(self, ended: Any, log: str, is_late: bool) -> Status:
        if ended in _NO_SOLUTION:
            return Status.INFEASIBLE
        # Only GLPK's log tells a stop at the gap from a stop at the time limit.
        if ended == _ENDED.optimal or "MIP GAP TOLERANCE REACHED" in log:
            return Status.OPTIMAL
        # Some of Pyomo's interfaces call a time limit `unknown`, `other` or even `error`.
        if ended == _ENDED.maxTimeLimit or is_late:
            return Status.TIME_LIMIT
        raise SolverError(f"{self._name} stopped: {ended}")


def _is_plainly_infeasible(problem: Matrices) -> bool:
    """By crossed bounds or by a row without entries, which Pyomo cannot pass to every solver."""
    is_empty = np.diff(problem.rows.starts) == 0
    excess = np.maximum(problem.row_lower, -problem.row_upper)[is_empty]
    return bool(np.any(excess > 1e-7) or np.any(problem.lower > problem.upper + 1e-7))


def _costing_at_most(problem: Matrices, most: float) -> Matrices:
    row = Rows.from_dense(problem.cost[None], np.arange(len(problem.cost)))
    return Matrices(
        problem.cost,
        problem.lower,
        problem.upper,
        problem.is_integer,
        problem.rows + row,
        np.append(problem.row_lower, -inf),
        np.append(problem.row_upper, most),
    )


def _as_model(problem: Matrices, integers: bool) -> Any:
    rows, model = problem.rows, pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(problem.cost)),
        bounds=lambda _, j: (float(problem.lower[j]), float(problem.upper[j])),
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
