"""Clear a problem with switching, by the method that the rules name."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf

from market.cents import HALF_CENT
from market.clearing.commit import EXACT
from market.clearing.engine import Engine
from market.clearing.hourly import Plan, advance, follow_plan
from market.clearing.result import Clearing, relative_gap
from market.problem import Problem
from market.solver import Status
from market.switching.candidates import Adequacy, Candidates, Schedule, SwitchingRules
from market.switching.prove import Iteration, Proof, prove, transport_bound
from market.switching.search import search
from market.switching.ties import undo_idle_operations

NO_SWITCHING = SwitchingRules()
MOST_ALTERNATIONS = 4
GAP_ROUNDING = 1e-5


@dataclass(frozen=True)
class Choice:
    """Costs include breaker operations. `bound` is None where nothing is proved.

    `shortfall` is what rent lacks of the adequacy asked for, and `left_on_table` what asking for it
    has cost.
    """

    clearing: Clearing
    status: Status
    cost: float
    bound: float | None
    static_cost: float
    shortfall: float = 0.0
    left_on_table: float = 0.0
    iterations: tuple[Iteration, ...] = ()

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else relative_gap(self.cost, self.bound)


def choose(
    engine: Engine,
    problem: Problem,
    rules: SwitchingRules = NO_SWITCHING,
    adequacy: Adequacy | None = None,
    gap: float = EXACT,
    hints: Iterable[Schedule] = (),
) -> Choice:
    """Over several hours, `search` alternates commitment and topology; the others join the two."""
    candidates = Candidates(engine, problem, rules, adequacy, gap)
    proof = Proof(Status.OPTIMAL, bound=inf)
    if rules.max_open:
        for hint in (candidates.unchanged, *hints):
            candidates.evaluate(hint)
        if rules.searches and (rules.method != "benders" or rules.benders_master != "paper"):
            (search if engine.hours == 1 else _alternate)(candidates)
        if rules.method != "search":
            searched, proof = candidates.best, prove(candidates)
            if candidates.best is not searched and (candidates.previous or engine.hours > 1):
                undo_idle_operations(candidates, candidates.evaluate)
        else:
            proof = transport_bound(candidates) if rules.bounds_search else Proof(Status.HEURISTIC)

    best, status = candidates.best, proof.status
    if any(seen.clearing.hit_time_limit for seen in candidates.seen.values() if seen):
        status = Status.TIME_LIMIT
    elif best.clearing.gap > gap + GAP_ROUNDING:
        status = Status.weakest(status, Status.HEURISTIC)
    return Choice(
        clearing=best.clearing,
        status=status,
        cost=best.cost,
        bound=_bound(candidates, proof),
        static_cost=candidates.static.cost,
        shortfall=best.shortfall,
        left_on_table=max(best.cost - candidates.cheapest.cost, 0.0),
        iterations=tuple(proof.iterations),
    )


def _bound(candidates: Candidates, proof: Proof) -> float | None:
    best = candidates.best
    if proof.bound == -inf or (best.shortfall and proof.status is not Status.OPTIMAL):
        return None
    rivals = (
        v for v in candidates.seen.values() if v and v.shortfall <= best.shortfall + HALF_CENT
    )
    least_score = min(v.score - v.clearing.objective + v.clearing.bound for v in rivals)
    return best.cost - max(best.score - min(least_score, proof.bound), 0.0)


def _alternate(candidates: Candidates) -> None:
    hourly = Engine(candidates.engine.system, candidates.engine.rules)
    for _ in range(MOST_ALTERNATIONS):
        schedule = _search_each_hour(candidates, hourly)
        if schedule in candidates.seen:
            return
        candidates.evaluate(schedule)


def _search_each_hour(candidates: Candidates, hourly: Engine) -> Schedule:
    system, problem = hourly.system, candidates.problem
    plan = Plan.of(candidates.best.clearing, problem.conditions)
    rules, state, schedule = replace(candidates.rules, method="search"), problem.state, []
    for hour in range(len(problem.conditions)):
        instructions = follow_plan(system.fleet, plan, hour, state)
        now = Problem(problem.conditions[hour : hour + 1], problem.offers, state, instructions)
        clearing = choose(hourly, now, rules, candidates.adequacy).clearing
        schedule.append(clearing.opened[0])
        state = advance(system, state, clearing)
    return tuple(schedule)
