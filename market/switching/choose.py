"""Clear a posed problem with switching, by the method that the rules name."""

from dataclasses import dataclass, replace
from math import inf

from market.cents import HALF_CENT
from market.clearing.commit import EXACT
from market.clearing.engine import Engine
from market.clearing.hourly import Plan, advance, follow_plan
from market.clearing.result import Clearing, relative_gap
from market.problem import Problem
from market.switching.judge import Adequacy, Judge, Schedule, SwitchingRules
from market.switching.prove import Iteration, Proof, prove
from market.switching.search import search

MOST_ALTERNATIONS = 4
GAP_ROUNDING = 1e-5


@dataclass(frozen=True)
class Choice:
    """`status` is `optimal` (within the gap), `heuristic` or `time_limit`.

    Costs include breaker operations. `bound` is None where nothing is proved. `shortfall` is what
    rent lacks of the adequacy asked for, and `left_on_table` what asking for it has cost.
    """

    clearing: Clearing
    status: str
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
    rules: SwitchingRules,
    adequacy: Adequacy | None = None,
    gap: float = EXACT,
    hint: Schedule | None = None,
) -> Choice:
    """Over several hours, `search` alternates commitment and topology; the others join the two."""
    judge = Judge(engine, rules, adequacy, gap)
    proof: Proof | None = Proof(is_complete=True, bound=inf)
    if rules.max_open:
        if hint:
            judge.assess(hint)
        if rules.method != "benders" or rules.benders_master != "paper":
            (search if engine.hours == 1 else _alternate)(judge)
        proof = None if rules.method == "search" else prove(judge)

    best, proof = judge.best, proof if proof and proof.is_possible else None
    stopped = any(v.clearing.hit_time_limit for v in judge.verdicts.values() if v)
    if stopped or (proof and not proof.is_complete):
        status = "time_limit"
    else:
        is_committed_within_gap = best.clearing.gap <= gap + GAP_ROUNDING
        status = "optimal" if proof and is_committed_within_gap else "heuristic"
    return Choice(
        clearing=best.clearing,
        status=status,
        cost=best.cost,
        bound=_bound(judge, proof) if proof else None,
        static_cost=judge.static.cost,
        shortfall=best.shortfall,
        left_on_table=max(best.cost - judge.cheapest.cost, 0.0),
        iterations=tuple(proof.iterations) if proof else (),
    )


def _bound(judge: Judge, proof: Proof) -> float | None:
    best = judge.best
    if proof.bound == -inf or (best.shortfall and not proof.is_complete):
        return None
    rivals = (v for v in judge.verdicts.values() if v and v.shortfall <= best.shortfall + HALF_CENT)
    least_score = min(v.score - v.clearing.objective + v.clearing.bound for v in rivals)
    return best.cost - max(best.score - min(least_score, proof.bound), 0.0)


def _alternate(judge: Judge) -> None:
    hourly = Engine(judge.engine.system, judge.engine.rules, hours=1)
    for _ in range(MOST_ALTERNATIONS):
        schedule = _search_each_hour(judge, hourly)
        if schedule in judge.verdicts:
            return
        judge.assess(schedule)


def _search_each_hour(judge: Judge, hourly: Engine) -> Schedule:
    system, problem, plan = hourly.system, judge.engine.problem, Plan.of(judge.best.clearing)
    rules, state, schedule = replace(judge.rules, method="search"), problem.state, []
    for hour in range(len(problem.conditions)):
        steering = follow_plan(system.fleet, plan, hour, state)
        hourly.pose(Problem(problem.conditions[hour : hour + 1], problem.offers, state, steering))
        clearing = choose(hourly, rules, judge.adequacy).clearing
        schedule.append(clearing.opened[0])
        state = advance(system, state, clearing)
    return tuple(schedule)
