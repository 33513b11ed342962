"""The two ways to propose the next topology, and to bound all that are left."""

from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.model.switches import Switches
from market.solver import Model, Program, Rows, Solution
from market.solver.highs import Highs
from market.solver.matrices import MipOptions
from market.switching.candidates import Candidate, Schedule
from market.switching.milp import SwitchedGrid

NEAR_GAP = 1e-4


@dataclass(frozen=True)
class Cut:
    """slopes · is_open − cost_weight × (the estimate of cost) ≤ limit."""

    slopes: Floats
    limit: float
    cost_weight: float = 0.0


class CutKind(StrEnum):
    """Why a schedule is ruled out, for the log."""

    OPTIMALITY = "optimality"
    FEASIBILITY = "feasibility"
    ADEQUACY = "adequacy"
    CONNECTIVITY = "connectivity"
    ENUMERATION = "enumeration"
    NONE = "none"

    @classmethod
    def of(cls, candidate: Candidate | None) -> "CutKind":
        if candidate is None:
            return cls.FEASIBILITY
        return cls.ADEQUACY if candidate.shortfall else cls.OPTIMALITY


class Master:
    """`exact`: the whole MILP, with a copy of the grid for each contingency that has bound."""

    def __init__(self, grid: SwitchedGrid) -> None:
        self.grid = grid
        self.shape = grid.candidates.engine.hours, grid.network.line_count
        self.contingencies: set[int] = set()
        self.cuts: list[Cut] = []
        self._program: Program | None = None

    def propose(self, gap: float, cutoff: float, time_limit_s: float) -> tuple[Solution, Schedule]:
        solution = self._with_cuts().solve_mip(gap, cutoff=cutoff, time_limit_s=time_limit_s)
        return solution, self._schedule(solution)

    def propose_near(self, centre: Schedule, free: Ints, cutoff: float, nodes: int) -> Schedule:
        """One below the cutoff that differs in only some `free` lines, if a few nodes find it."""
        program, is_open = self._with_cuts(), self._as_vector(centre)
        # Branching finds far more with the centre to start from, so no cut may rule that out.
        cuts_centre = [cut.slopes @ is_open > cut.limit for cut in self.cuts]
        program.row_upper[program.model_row_count :][cuts_centre] = inf
        at = self._is_open[:, free]
        with program.trial():
            bounds = program.lower[at], program.upper[at]
            program.fix(self._is_open.ravel(), is_open)
            start = program.screen()
            program.lower[at], program.upper[at] = bounds
            x, limit_s = start.x if start.found else None, program.settings.time_limit_s
            options = MipOptions(NEAR_GAP, limit_s, x, is_start_good=True, most_nodes=nodes)
            solution = Highs().solve_mip(program, options)
        return self._schedule(solution) if solution.objective < cutoff else ()

    def _with_cuts(self) -> Program:
        program = self._program = self._program or self._build()
        program.drop_added_rows()
        self._add_cuts(program)
        return program

    def _schedule(self, solution: Solution) -> Schedule:
        is_open = solution.x[self._is_open] > 0.5 if solution.found else ()
        return tuple(frozenset(np.flatnonzero(hour).tolist()) for hour in is_open)

    def learn(self, schedule: Schedule, candidate: Candidate | None) -> CutKind:
        """Rule out a schedule that has been evaluated."""
        if self._cut_if_islanding(schedule):
            return CutKind.CONNECTIVITY
        # (17): at least one line must differ.
        is_open = self._as_vector(schedule)
        self.cuts.append(Cut(2 * is_open - 1, is_open.sum() - 1))
        if self._add_contingencies(schedule, candidate):
            self._contingencies_changed()
        return CutKind.of(candidate)

    def _build(self) -> Program:
        scuc = self.grid.scuc(self.contingencies)
        self._operate(scuc.switches)
        return self._charged(self.grid.loaded(scuc).program)

    def _operate(self, switches: Switches) -> None:
        self._is_open: Ints = switches.is_open.at
        self._charges = self.grid.add_operating_rules(switches)

    def _charged(self, program: Program) -> Program:
        for columns, cost in self._charges:
            program.cost[columns] = cost
        return program

    def _contingencies_changed(self) -> None:
        self._program = None

    def _add_cuts(self, program: Program) -> None:
        slopes = np.array([cut.slopes for cut in self.cuts])
        self._add_rows(program, Rows.from_dense(slopes, self._is_open.ravel()))

    def _add_rows(self, program: Program, rows: Rows) -> None:
        program.add_rows(rows, np.full(len(rows), -inf), np.array([cut.limit for cut in self.cuts]))

    def _as_vector(self, schedule: Schedule) -> Floats:
        is_open = np.zeros(self.shape)
        for hour, opened in enumerate(schedule):
            is_open[hour, list(opened)] = 1
        return is_open.ravel()

    def _cut_if_islanding(self, schedule: Schedule) -> bool:
        """Forbid a least set of the lines that is not allowed, and with it all larger sets."""
        candidates = self.grid.candidates
        for hour, opened in enumerate(schedule):
            if candidates.topology(hour, opened) is None:
                for line in sorted(opened):
                    if candidates.topology(hour, opened - {line}) is None:
                        opened -= {line}
                only = tuple(opened if t == hour else frozenset() for t in range(len(schedule)))
                self.cuts.append(Cut(self._as_vector(only), len(opened) - 1))
                return True
        return False

    def _add_contingencies(self, schedule: Schedule, candidate: Candidate | None) -> bool:
        candidates = self.grid.candidates
        if not candidates.engine.rules.security.n_minus_1:
            return False
        relaxed = candidates.engine.relax(candidates.problem, candidates.topologies(schedule))
        binding = {*relaxed.binding, *(candidate.clearing.congestion if candidate else ())}
        new = {limit.lost for limit in binding if limit.lost is not None} - self.contingencies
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

    def learn(self, schedule: Schedule, candidate: Candidate | None) -> CutKind:
        kind = super().learn(schedule, candidate)
        if kind is not CutKind.CONNECTIVITY:
            self._add_benders_cut(self._as_vector(schedule))
        return kind

    def _contingencies_changed(self) -> None:
        self._subproblem = None

    def _build(self) -> Program:
        if self._strengthened:
            scuc = self.grid.scuc(())
            self._operate(scuc.switches)
            self._estimate = scuc.model.free_variable(1).at
            program = self.grid.loaded(scuc).program
            cost = program.cost.copy()
            cost[self._estimate] = -1
            self._own_cost = Rows.from_dense(cost[None], np.arange(len(cost)))
        else:
            m = Model(self.shape[0])
            self._operate(Switches(m, self.grid.switchable))
            self._estimate = m.free_variable(1).at
            program = Program(m, self.grid.candidates.engine.rules.solver)
        program.cost[:] = 0
        program.cost[self._estimate] = 1
        return self._charged(program)

    def _add_cuts(self, program: Program) -> None:
        values = np.array([[*cut.slopes, -cut.cost_weight] for cut in self.cuts])
        self._add_rows(program, Rows.from_dense(values, np.append(self._is_open, self._estimate)))
        if self._own_cost:
            program.add_rows(self._own_cost, np.array([-inf]), np.zeros(1))

    def _add_benders_cut(self, is_open: Floats) -> None:
        """(22) from this topology's LP or, if that is infeasible, (23) from the nearest one's."""
        program = self._subproblem = self._subproblem or self._build_subproblem()
        program.row_lower[self._pins] = program.row_upper[self._pins] = is_open
        solution, cost_weight = program.solve_lp(), 1.0
        if not solution.found:
            with program.trial():
                program.cost[:] = 0
                program.cost[self._unpinned], program.upper[self._unpinned] = 1, inf
                solution, cost_weight = program.solve_lp(), 0.0
        slopes = solution.duals[self._pins]
        self.cuts.append(Cut(slopes, float(slopes @ is_open) - solution.objective, cost_weight))

    def _build_subproblem(self) -> Program:
        scuc = self.grid.scuc(self.contingencies)
        unpinned = scuc.model.variable(*self.shape, (-1, 1), upper=0)

        @scuc.model.constraint(*self.shape)
        def pinned(t: int, k: int) -> Any:
            return scuc.switches.is_open[t, k] + unpinned[t, k, 1] - unpinned[t, k, -1] == 0

        self._pins, self._unpinned = pinned.ravel(), unpinned.at
        return self.grid.loaded(scuc).program
