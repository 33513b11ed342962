"""The two ways to propose the next topology, and to bound all that are left."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Floats
from market.solver import Program, Rows, Solution
from market.switching.judge import Schedule, Verdict
from market.switching.milp import SwitchedGrid


@dataclass(frozen=True)
class Cut:
    """slopes · is_open − cost_weight × (the estimate of cost) ≤ limit."""

    slopes: Floats
    limit: float
    cost_weight: float = 0.0


def kind_of_cut(verdict: Verdict | None) -> str:
    """Why a schedule that the judge has seen is ruled out, for the log."""
    return "feasibility" if verdict is None else "adequacy" if verdict.shortfall else "optimality"


class Master:
    """`exact`: the whole MILP, with a copy of the grid for each contingency that has bound."""

    def __init__(self, grid: SwitchedGrid) -> None:
        self.grid = grid
        self.shape = grid.engine.hours, grid.network.line_count
        self.contingencies: set[int] = set()
        self.cuts: list[Cut] = []
        self._program: Program | None = None

    def propose(self, gap: float, cutoff: float, time_limit_s: float) -> tuple[Solution, Schedule]:
        program = self._program = self._program or self._build()
        program.drop_added_rows()
        self._add_cuts(program)
        solution = program.solve_mip(gap, cutoff=cutoff, time_limit_s=time_limit_s)
        if not solution.found:
            return solution, ()
        is_open = solution.x[program.columns_of("is_open", *self.shape)] > 0.5
        return solution, tuple(frozenset(np.flatnonzero(hour).tolist()) for hour in is_open)

    def learn(self, schedule: Schedule, verdict: Verdict | None) -> str:
        """Rule out a schedule that the judge has seen. Returns the kind of cut, for the log."""
        if self._cut_if_islanding(schedule):
            return "connectivity"
        # (17): at least one line must differ.
        is_open = self._as_vector(schedule)
        self.cuts.append(Cut(2 * is_open - 1, is_open.sum() - 1))
        if self._add_contingencies(schedule, verdict):
            self._contingencies_changed()
        return kind_of_cut(verdict)

    def _build(self) -> Program:
        program = self.grid.posed(self.grid.market_model(self.contingencies))
        self.grid.charge_for_switching(program)
        return program

    def _contingencies_changed(self) -> None:
        self._program = None

    def _add_cuts(self, program: Program) -> None:
        slopes = np.array([cut.slopes for cut in self.cuts])
        self._add_rows(program, Rows.from_dense(slopes, program.columns_of("is_open")))

    def _add_rows(self, program: Program, rows: Rows) -> None:
        program.add_rows(rows, np.full(len(rows), -inf), np.array([cut.limit for cut in self.cuts]))

    def _as_vector(self, schedule: Schedule) -> Floats:
        is_open = np.zeros(self.shape)
        for hour, opened in enumerate(schedule):
            is_open[hour, list(opened)] = 1
        return is_open.ravel()

    def _cut_if_islanding(self, schedule: Schedule) -> bool:
        """Forbid a least set of the lines that is not allowed, and with it all larger sets."""
        judge = self.grid.judge
        for hour, opened in enumerate(schedule):
            if judge.topology(hour, opened) is None:
                for line in sorted(opened):
                    if judge.topology(hour, opened - {line}) is None:
                        opened -= {line}
                only = tuple(opened if t == hour else frozenset() for t in range(len(schedule)))
                self.cuts.append(Cut(self._as_vector(only), len(opened) - 1))
                return True
        return False

    def _add_contingencies(self, schedule: Schedule, verdict: Verdict | None) -> bool:
        judge, engine = self.grid.judge, self.grid.engine
        if not engine.rules.security.n_minus_1:
            return False
        topologies = [
            t for hour, opened in enumerate(schedule) if (t := judge.topology(hour, opened))
        ]
        relaxed = engine.relax(topologies, None)
        binding = set(engine.grid.binding(relaxed.duals) if relaxed.found else ())
        binding.update(verdict.clearing.congestion if verdict else ())
        new = {limit.state for limit in binding if limit.state >= 0} - self.contingencies
        self.contingencies |= new
        return bool(new)


class BendersMaster(Master):
    """`benders`: the master (20)–(25), fed with cuts from the sub-problem (26)–(30).

    The paper's master knows the grid only through its cuts, which big-M values make weak. The
    strengthened one also keeps the intact grid, and leaves the contingencies to the cuts.
    """

    def __init__(self, grid: SwitchedGrid, strengthened: bool) -> None:
        super().__init__(grid)
        self._strengthened = strengthened
        self._subproblem: Program | None = None
        self._own_cost: Rows | None = None

    def learn(self, schedule: Schedule, verdict: Verdict | None) -> str:
        kind = super().learn(schedule, verdict)
        if kind != "connectivity":
            self._add_benders_cut(self._as_vector(schedule))
        return kind

    def _contingencies_changed(self) -> None:
        self._subproblem = None

    def _build(self) -> Program:
        if self._strengthened:
            m = self.grid.market_model(())
            m.cost_estimate = pyo.Var()
            program = self.grid.posed(m)
            cost = program.cost.copy()
            cost[program.columns_of("cost_estimate")] = -1
            self._own_cost = Rows.from_dense(cost[None], np.arange(len(cost)))
        else:
            m = pyo.ConcreteModel("master")
            m.hours = pyo.RangeSet(0, self.shape[0] - 1)
            self.grid.add_switches(m)
            m.cost_estimate = pyo.Var()
            program = Program(m, self.grid.engine.rules.solver)
        program.cost[:] = 0
        program.cost[program.columns_of("cost_estimate")] = 1
        self.grid.charge_for_switching(program)
        return program

    def _add_cuts(self, program: Program) -> None:
        values = np.array([[*cut.slopes, -cut.cost_weight] for cut in self.cuts])
        columns = np.concatenate(
            [program.columns_of("is_open"), program.columns_of("cost_estimate")]
        )
        self._add_rows(program, Rows.from_dense(values, columns))
        if self._own_cost:
            program.add_rows(self._own_cost, np.array([-inf]), np.zeros(1))

    def _add_benders_cut(self, is_open: Floats) -> None:
        """(22) from this topology's LP or, if that is infeasible, (23) from the nearest one's."""
        program = self._subproblem = self._subproblem or self._build_subproblem()
        pins = program.rows_of("pinned")
        program.row_lower[pins] = program.row_upper[pins] = is_open
        solution, cost_weight = program.solve_lp(), 1.0
        if not solution.found:
            with program.trial():
                program.cost[:] = 0
                program.cost[program.columns_of("unpinned")] = 1
                program.upper[program.columns_of("unpinned")] = inf
                solution, cost_weight = program.solve_lp(), 0.0
        slopes = solution.duals[pins]
        self.cuts.append(Cut(slopes, float(slopes @ is_open) - solution.objective, cost_weight))

    def _build_subproblem(self) -> Program:
        m = self.grid.market_model(self.contingencies)
        m.unpinned = pyo.Var(m.is_open.index_set(), (-1, 1), bounds=(0, 0))

        @m.Constraint(m.is_open.index_set())
        def pinned(m: Any, t: int, k: int) -> Any:
            return m.is_open[t, k] + m.unpinned[t, k, 1] - m.unpinned[t, k, -1] == 0

        return self.grid.posed(m)
