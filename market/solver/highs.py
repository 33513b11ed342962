"""HiGHS, in process. Linear programs start from the last basis."""

from math import inf
from typing import Any, NamedTuple

import highspy
import numpy as np

from market.arrays import Bools, Floats
from market.errors import SolverError
from market.solver.matrices import Matrices, MipOptions, Solution, Status

_ENDED = highspy.HighsModelStatus
# Every model here is bounded below, so each of these means that it has no solution.
_NO_SOLUTION = (
    _ENDED.kInfeasible,
    _ENDED.kUnboundedOrInfeasible,
    _ENDED.kUnbounded,
    _ENDED.kObjectiveBound,
)
_MIP_STATUS = {
    _ENDED.kOptimal: Status.OPTIMAL,
    _ENDED.kTimeLimit: Status.TIME_LIMIT,
    _ENDED.kSolutionLimit: Status.HEURISTIC,
}

# With a good start only the bound is wanting, and a few branches give it sooner
# than HiGHS's long work at the root.
_BRANCH_EARLY = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
}

# Exact steepest-edge weights cost a solve for each row, whenever rows are added. Devex's are free.
_DEVEX = "simplex_dual_edge_weight_strategy", 1
MANY_ROWS = 10_000

_PRIMAL_SIMPLEX = 4
_AT = highspy.HighsBasisStatus
_STATUSES = np.array([_AT.kLower, _AT.kUpper, _AT.kZero, _AT.kBasic], dtype=object)


class Basis(NamedTuple):
    """A solution, and which columns and rows were basic in it."""

    x: Floats
    columns: Bools
    rows: Bools


class Highs:
    """With `is_heuristic`, a program may be called infeasible by mistake."""

    def __init__(self, is_large: bool = False, is_heuristic: bool = False) -> None:
        self._highs, self._is_heuristic = _new_instance(), is_heuristic
        if is_large:
            self._highs.setOptionValue(*_DEVEX)
        self._sent: Matrices | None = None
        self._cutoff = inf

    def solve_lp(self, problem: Matrices, cutoff: float = inf) -> Solution:
        """A program that costs more than `cutoff` may be reported as infeasible."""
        self._send(problem)
        if cutoff != self._cutoff:
            self._cutoff = cutoff
            self._highs.setOptionValue("objective_bound", cutoff)
        _run(self._highs)
        believed = _NO_SOLUTION if self._is_heuristic else (_ENDED.kObjectiveBound,)
        if self._highs.getModelStatus() not in (_ENDED.kOptimal, *believed):
            # A stale basis can be near singular, so only a cold start may have the last word.
            self._highs.clearSolver()
            _run(self._highs)
        ended = self._highs.getModelStatus()
        if ended in _NO_SOLUTION:
            return Solution(Status.INFEASIBLE)
        if ended != _ENDED.kOptimal:
            raise SolverError(f"HiGHS stopped: {self._highs.modelStatusToString(ended)}")
        found, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        x = _array(found.col_value)
        duals = np.zeros(0) if self._is_heuristic else _array(found.row_dual)
        return Solution(Status.OPTIMAL, objective, objective, x, duals)

    def solve_small_lp(self, problem: Matrices) -> Solution:
        """From cold. With so few rows, that takes less time than presolve would."""
        self._highs.setOptionValue("presolve", "off")
        self._sent = None
        return self.solve_lp(problem)

    def stay_feasible(self) -> None:
        """Say that each later program allows the last solution, as suits the primal simplex."""
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)

    def basis(self) -> Basis:
        """Of the last solve."""
        x, basic = _array(self._highs.getSolution().col_value), self._highs.getBasicVariables()[1]
        columns, rows = np.zeros(len(x), dtype=bool), np.zeros(len(basic), dtype=bool)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = True
        return Basis(x, columns, rows)

    def start_from(self, problem: Matrices, near: Basis) -> None:
        """The basis may be of a program that is only like this one, or has fewer added rows."""

        def statuses(is_basic: Bools, value: Floats, lower: Floats, upper: Floats) -> list[Any]:
            at_bound = np.where(np.isinf(lower) & np.isinf(upper), 2, upper - value < value - lower)
            return list(_STATUSES[np.where(is_basic, 3, at_bound)])

        self._send(problem)
        basis, activity = highspy.HighsBasis(), problem.rows.times(near.x)
        basis.col_status = statuses(near.columns, near.x, problem.lower, problem.upper)
        rows = np.pad(near.rows, (0, len(activity) - len(near.rows)), constant_values=True)
        basis.row_status = statuses(rows, activity, problem.row_lower, problem.row_upper)
        self._highs.setBasis(basis)

    def solve_mip(self, problem: Matrices, options: MipOptions) -> Solution:
        # An instance of its own, so that integrality never touches the warm linear program.
        highs = _new_instance()
        highs.setOptionValue("mip_rel_gap", options.gap)
        highs.setOptionValue("time_limit", options.time_limit_s)
        highs.setOptionValue("objective_bound", options.cutoff)
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        _pass_model(highs, problem, integers=True)
        if options.is_start_good:
            for name, value in _BRANCH_EARLY.items():
                highs.setOptionValue(name, value)
        if options.most_nodes:
            highs.setOptionValue("mip_max_nodes", options.most_nodes)
        if options.start is not None:
            start = highspy.HighsSolution()
            start.col_value = options.start
            highs.setSolution(start)
        _run(highs)
        ended, info = highs.getModelStatus(), highs.getInfo()
        if ended in _NO_SOLUTION:
            return Solution(Status.INFEASIBLE)
        if (status := _MIP_STATUS.get(ended)) is None:
            raise SolverError(f"HiGHS stopped: {highs.modelStatusToString(ended)}")
        if info.primal_solution_status != int(highspy.kSolutionStatusFeasible):
            return Solution(status, inf, info.mip_dual_bound)
        x = np.array(highs.getSolution().col_value)
        return Solution(status, info.objective_function_value, info.mip_dual_bound, x)

    def _send(self, problem: Matrices) -> None:
        if problem.has_close_costs:
            self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)
        sent = self._sent
        if sent is not None and sent.revision == problem.revision:
            self._send_changes(problem, sent)
        else:
            basis = self._highs.getBasis()
            _pass_model(self._highs, problem, integers=False)
            if sent is not None and basis.valid and len(sent.rows) == len(problem.rows):
                if more := len(problem.cost) - len(sent.cost):
                    basis.col_status += [highspy.HighsBasisStatus.kLower] * more
                self._highs.setBasis(basis)
        self._sent = Matrices(
            problem.cost.copy(),
            problem.lower.copy(),
            problem.upper.copy(),
            problem.is_integer,
            problem.rows,
            problem.row_lower.copy(),
            problem.row_upper.copy(),
            problem.revision,
        )

    def _send_changes(self, new: Matrices, old: Matrices) -> None:
        highs, known = self._highs, len(old.rows)
        had = len(old.cost)
        if len(new.cost) > had:
            added = new.rows.as_matrix(len(new.cost))[:known, had:].tocsc()
            sides = new.cost[had:], new.lower[had:], new.upper[had:]
            highs.addCols(
                added.shape[1], *sides, added.nnz, added.indptr[:-1], added.indices, added.data
            )
        if len(at := np.flatnonzero(new.cost[:had] != old.cost)):
            highs.changeColsCost(len(at), at, new.cost[at])
        if len(
            at := np.flatnonzero((new.lower[:had] != old.lower) | (new.upper[:had] != old.upper))
        ):
            highs.changeColsBounds(len(at), at, new.lower[at], new.upper[at])
        moved = (new.row_lower[:known] != old.row_lower) | (new.row_upper[:known] != old.row_upper)
        if len(at := np.flatnonzero(moved)):
            highs.changeRowsBounds(len(at), at, new.row_lower[at], new.row_upper[at])
        if len(new.rows) > known:
            rows, bounds = new.rows.after(known), (new.row_lower[known:], new.row_upper[known:])
            entries = (len(rows.values), rows.starts[:-1], rows.columns, rows.values)
            highs.addRows(len(rows), *bounds, *entries)
            if known > MANY_ROWS:
                highs.setOptionValue(*_DEVEX)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))


def _new_instance() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def _run(highs: Any) -> None:
    """Solve on one thread, whatever else in the process uses HiGHS.

    All solves that a thread starts share one scheduler, and HiGHS refuses a solve that asks for
    another size than it has. So we neither inherit a scheduler nor leave ours behind.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _pass_model(highs: Any, problem: Matrices, integers: bool) -> None:
    rows = problem.rows
    status = highs.passModel(
        len(problem.cost),
        len(rows),
        len(rows.values),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        rows.starts[:-1],
        rows.columns,
        rows.values,
        (problem.is_integer & integers).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: a number in the input is far out of scale")
