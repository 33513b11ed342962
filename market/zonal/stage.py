"""A clearing engine whose model has parts of its own, and line switching on such an engine."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from math import inf
from time import monotonic
from typing import Any

from market.cents import HALF_CENT
from market.clearing.commit import EXACT
from market.clearing.engine import Engine
from market.formulation import recipe
from market.grid.limits import GridLimits
from market.problem import Problem
from market.solver import Program, Status
from market.switching.choose import Choice
from market.switching.judge import Judge, Schedule, SwitchingRules
from market.switching.masters import Master
from market.switching.milp import SwitchedGrid
from market.switching.search import search

STATUSES = ("optimal", "heuristic", "time_limit")
"""From the most that can be said of an answer to the least."""


class Stage(Engine):
    """As it stands, the nodal market. A subclass that extends the model calls `recompile`."""

    def extend(self, m: Any) -> None:
        """Add variables and constraints to the nodal model."""

    def adjust(self, program: Program) -> None:
        """Set bounds and costs, after the nodal ones."""

    def recompile(self) -> None:
        m = recipe.build_model(self.system, self.hours)
        self.extend(m)
        self.program = Program(m, self.rules.solver)
        self.grid = GridLimits(self.program, self.system.network, self.hours, self.rules.security)

    def pose(self, problem: Problem) -> None:
        super().pose(problem)
        self.adjust(self.program)


def switch(
    stage: Stage,
    rules: SwitchingRules,
    gap: float = EXACT,
    hints: Iterable[Schedule] = (),
    *,
    searching: bool = True,
    bounding: bool = False,
) -> Choice:
    """Clear a posed hour with switching. Every method but `search` proves its answer by the MILP.

    With `bounding`, an answer of `search` is given the bound of a grid without Kirchhoff's
    voltage law, which no topology can beat.
    """
    deadline, judge = monotonic() + rules.time_limit_s, Judge(stage, rules, None, gap)
    unseen, status = inf, "optimal"
    if rules.max_open and judge.switchable(stage.static[0]):
        for hint in hints:
            judge.assess(hint)
        if searching:
            search(judge)
        if rules.method == "search":
            unseen, status = _transport_bound(judge, stage) if bounding else -inf, "heuristic"
        else:
            unseen, status = _prove(judge, stage, deadline), "time_limit"
        if unseen + HALF_CENT * rules.max_open >= judge.cutoff:
            status = "optimal"
    seen = [verdict for verdict in judge.verdicts.values() if verdict]
    if any(verdict.clearing.hit_time_limit for verdict in seen):
        status = "time_limit"
    best = judge.best
    least = min(unseen, *(v.score - v.clearing.objective + v.clearing.bound for v in seen))
    bound = None if least == -inf else best.cost - max(best.score - least, 0.0)
    return Choice(best.clearing, status, best.cost, bound, judge.static.cost)


def no_worse(choice: Choice, *rivals: Choice) -> Choice:
    """The cheapest solution, with the first one's proof unless that solution disproves it.

    A rival can be below the bound by leaning harder on slacks than the proof's judge allowed.
    """
    best = min(choice, *rivals, key=lambda each: each.cost)
    cheapest = replace(choice, clearing=best.clearing, cost=best.cost)
    if choice.bound is None:
        return cheapest
    # A bound is on the score, which charges half a cent for each open line.
    leeway = HALF_CENT * (1 + sum(map(len, best.clearing.opened))) + EXACT * abs(best.cost)
    if best.cost < choice.bound - leeway:
        status = max(choice.status, "heuristic", key=STATUSES.index)
        return replace(cheapest, status=status, bound=None)
    return replace(cheapest, bound=min(choice.bound, best.cost))


class _StageGrid(SwitchedGrid):
    def __init__(self, judge: Judge, stage: Stage) -> None:
        super().__init__(judge)
        self._stage = stage

    def market_model(self, contingencies: Collection[int]) -> Any:
        m = super().market_model(contingencies)
        self._stage.extend(m)
        return m

    def posed(self, model: Any) -> Program:
        program = super().posed(model)
        self._stage.adjust(program)
        return program


class _TransportGrid(_StageGrid):
    def __init__(self, judge: Judge, stage: Stage) -> None:
        super().__init__(judge, stage)
        self.switchable = [[]]

    def _add_ohms_law(self, m: Any, t: int, lost: int, k: int) -> None:
        m.angle_flow[t, lost, k].bounds = (-self.most_before_mw[k], self.most_before_mw[k])


def _transport_bound(judge: Judge, stage: Stage) -> float:
    grid = _TransportGrid(judge, stage)
    solution = grid.posed(grid.market_model(())).solve_lp()
    return solution.objective if solution.found else -inf


def _prove(judge: Judge, stage: Stage, deadline: float) -> float:
    """Show the judge what could beat its best. Returns a bound on all that it has not seen."""
    grid, bound = _StageGrid(judge, stage), -inf
    if not grid.has_valid_bounds:
        return _enumerate(judge, deadline)
    master = Master(grid)
    for schedule, verdict in judge.verdicts.items():
        master.learn(schedule, verdict)
    while bound < (cutoff := judge.cutoff) and (time_left := deadline - monotonic()) > 0:
        solution, schedule = master.propose(max(judge.rules.gap, judge.gap), cutoff, time_left)
        bound = max(bound, min(solution.bound, cutoff))
        if solution.objective < cutoff:
            master.learn(schedule, judge.assess(schedule))
        elif solution.status is not Status.TIME_LIMIT:
            return cutoff
    return bound


def _enumerate(judge: Judge, deadline: float) -> float:
    for topology in judge.every_topology(judge.engine.static[0]):
        if monotonic() > deadline:
            return -inf
        judge.assess((topology.opened,))
    return inf
