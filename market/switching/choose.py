"""Clear a problem with switching, by the method that the rules name."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf

from market.cents import HALF_CENT
from market.clearing.commit import EXACT
from market.clearing.engine import Engine
from market.clearing.result import Clearing, relative_gap
from market.problem import Problem
from market.solver import Status
from market.switching.alternate import alternate
from market.switching.candidates import Adequacy, Candidates, Schedule, SwitchingRules
from market.switching.foresight import best_over_its_hold
from market.switching.prove import Iteration, Proof, prove, transport_bound
from market.switching.search import search
from market.switching.ties import undo_idle_operations, without_idle_closings

NO_SWITCHING = SwitchingRules()
GAP_ROUNDING = 1e-5


@dataclass(frozen=True)
class Choice:
    """Costs include breaker operations. `bound` is None where nothing is proved.

    `shortfall` is what rent lacks of the adequacy asked for, and `left_on_table` what asking for it
    has cost. `breaker_operations` and `hold_broken` are by hour.
    """

    clearing: Clearing
    status: Status
    cost: float
    bound: float | None
    static_cost: float
    shortfall: float = 0.0
    left_on_table: float = 0.0
    iterations: tuple[Iteration, ...] = ()
    breaker_operations: tuple[int, ...] = ()
    hold_broken: tuple[bool, ...] = ()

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
    # Hours that are searched one by one have each asked for `min_saving` already.
    is_by_hour = engine.hours > 1 and rules.method == "search"
    own = replace(rules, min_saving=0.0) if is_by_hour else rules
    candidates = Candidates(engine, problem, own, adequacy, gap)
    proof = Proof(Status.OPTIMAL, bound=inf)
    if rules.max_open:
        for hint in (candidates.unchanged, *hints):
            candidates.evaluate(hint)
        if rules.searches and (rules.method != "benders" or rules.benders_master != "paper"):
            _search(candidates, rules)
        if rules.method != "search":
            proof = _prove(candidates)
        else:
            proof = transport_bound(candidates) if rules.bounds_search else Proof(Status.HEURISTIC)

    unproved, best, status = _unproved(candidates, proof), candidates.best, proof.status
    left_on_table = max(best.cost - candidates.cheapest.cost, 0.0)
    if own.min_saving and engine.hours > 1:
        best = without_idle_closings(candidates)
    if problem.ahead and (best := best_over_its_hold(candidates)) is not candidates.best:
        forgone, status = (
            best.score - candidates.best.score,
            Status.weakest(status, Status.HEURISTIC),
        )
        unproved = None if unproved is None else unproved + forgone
    if any(seen.clearing.hit_time_limit for seen in candidates.seen.values() if seen):
        status = Status.TIME_LIMIT
    elif best.clearing.gap > gap + GAP_ROUNDING:
        status = Status.weakest(status, Status.HEURISTIC)
    operated = candidates.operated(best.clearing.opened)
    return Choice(
        clearing=best.clearing,
        status=status,
        cost=best.cost,
        bound=None if unproved is None else best.cost - unproved,
        static_cost=candidates.static.cost,
        shortfall=best.shortfall,
        left_on_table=left_on_table,
        iterations=tuple(proof.iterations),
        breaker_operations=tuple(map(len, operated)),
        hold_broken=candidates.holds.broken(operated),
    )


def _search(candidates: Candidates, rules: SwitchingRules) -> None:
    """In one hour, it gives up one more hold each time that it finds nothing allowed."""
    engine, adequacy = candidates.engine, candidates.adequacy
    if engine.hours > 1:
        hourly = Engine(engine.system, engine.rules)
        alternate(candidates, rules, lambda now, own: choose(hourly, now, own, adequacy).clearing)
        return
    search(candidates)
    while candidates.misses_too_much:
        candidates.most_missed += 1
        search(candidates)


def _prove(candidates: Candidates) -> Proof:
    """First that no more of the holds can be kept, and then that nothing costs less."""
    searched, of_holds = candidates.best, Status.OPTIMAL
    while missed := candidates.best.hours_missed:
        candidates.most_missed = missed - 1
        status = prove(candidates).status
        if candidates.misses_too_much:
            of_holds = status
            break
    candidates.most_missed = candidates.best.hours_missed
    proof = prove(candidates)
    if of_holds is not Status.OPTIMAL:
        proof = replace(proof, status=Status.weakest(proof.status, of_holds), bound=-inf)
    if candidates.best is not searched and (candidates.previous or candidates.engine.hours > 1):
        undo_idle_operations(candidates, candidates.evaluate)
    return proof


def _unproved(candidates: Candidates, proof: Proof) -> float | None:
    """By how much a schedule that is allowed might still beat the best."""
    best = candidates.best
    if proof.bound == -inf or (best.shortfall and proof.status is not Status.OPTIMAL):
        return None
    rivals = (
        v
        for v in candidates.seen.values()
        if v and v.hours_missed == best.hours_missed and v.shortfall <= best.shortfall + HALF_CENT
    )
    least_score = min(v.score - v.clearing.objective + v.clearing.bound for v in rivals)
    return max(best.score - min(least_score, proof.bound), 0.0)
