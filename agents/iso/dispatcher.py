"""The ISO's physical side: it plans, and clears each hour in the market and in the benchmark."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from market.arrays import Bools, Floats
from market.clearing.engine import Engine
from market.clearing.hourly import Plan, advance, follow_plan, keep_stoppable
from market.clearing.result import Clearing
from market.outcome import ClearedHour, Outcome, PlanReport
from market.problem import Conditions, Offers, Problem, Rules, State
from market.switching.choose import choose
from market.switching.judge import Adequacy, Method, Schedule, SwitchingRules
from market.system import System

PLAN_PENALTY_WEIGHT = 10.0
"""A plan that sheds a fraction of a MW to spare a start would hand the hour a penalty price."""

NO_SWITCHING = SwitchingRules()

Use = Literal["actual", "benchmark", "repaired"]
"""Each has an engine of its own, so that no clearing's warm start can change another's answer."""

Planned = tuple[Plan, PlanReport]
Recall = Callable[[object, Callable[[], Planned]], Planned]
"""Given all that a static plan depends on and a way to make it, the plan: perhaps a known one."""


@dataclass(frozen=True)
class DispatchRules:
    clearing: Rules = field(default_factory=Rules)
    switching: SwitchingRules = field(default_factory=SwitchingRules)
    plan_switching: Literal["static", "alternate", "exact"] = "static"
    plan_gap: float = 0.01
    capacity_margin: float = 0.0


@dataclass(frozen=True)
class Plans:
    """The two are one and the same, unless the market's is optimised together with topology."""

    first_hour: int
    actual: Plan
    benchmark: Plan
    offers: Offers
    unit_available: Bools
    line_available: Bools


@dataclass
class Operation:
    """All that the dispatcher carries from one hour to the next."""

    actual: State
    benchmark: State
    plans: Plans | None = None


class Dispatcher:
    def __init__(self, system: System, rules: DispatchRules) -> None:
        self.rules = rules
        self.recall: Recall = lambda _, make: make()
        self.operation = Operation(State.initial(system.case), State.initial(system.case))
        self.use(system)

    def use(self, system: System) -> None:
        """Go on with a system that has other devices."""
        self.system = system
        self._engines: dict[Use, Engine] = {}
        self._planner: Engine | None = None

    def forget(self) -> None:
        """From here on, results depend on `operation` alone, so a run can resume from it."""
        for engine in self._engines.values():
            engine.forget()

    def forecast_prices(self, conditions: Conditions) -> Floats:
        """Prices of the relaxed plan on the static grid, at cost."""
        problem = Problem(conditions, Offers.at_cost(self.system.case), self.operation.benchmark)
        return self._posed_planner(problem).relaxed_prices()

    def is_surprised(self, hour: int, now: Conditions) -> bool:
        """Whether something has failed that the plan counts on."""
        if (plans := self.operation.plans) is None:
            return True
        t = hour - plans.first_hour
        needed = (plans.actual.on[t:] | plans.benchmark.on[t:]).any(axis=0)
        lost_units = plans.unit_available[t] & ~now.unit_available[0] & needed
        return bool(lost_units.any() or (plans.line_available[t] & ~now.line_available[0]).any())

    def plan(
        self, hour: int, conditions: Conditions, offers: Offers, adequacy: Adequacy | None
    ) -> list[PlanReport]:
        rules, now = self.rules, self.operation
        cautious = conditions.with_load_margin(rules.capacity_margin)

        def problem_of(*states: State) -> Problem:
            steering = keep_stoppable(self.system.fleet, states, len(conditions))
            return Problem(cautious, offers, states[0], steering, PLAN_PENALTY_WEIGHT)

        if rules.plan_switching == "static" or not rules.switching.max_open:
            actual, report = self._static_plan(hour, "both", problem_of(now.benchmark, now.actual))
            benchmark, reports = actual, [report]
        else:
            method: Method = "search" if rules.plan_switching == "alternate" else "exact"
            switching, market = replace(rules.switching, method=method), problem_of(now.actual)
            actual, report = self._solve_plan(hour, "actual", market, switching, adequacy)
            benchmark, static = self._static_plan(hour, "benchmark", problem_of(now.benchmark))
            reports = [report, static]
        now.plans = Plans(
            first_hour=hour,
            actual=actual,
            benchmark=benchmark,
            offers=offers,
            unit_available=conditions.unit_available,
            line_available=conditions.line_available,
        )
        return reports

    def _static_plan(self, hour: int, world: str, problem: Problem) -> Planned:
        question = (hour, world, problem, self.system.case.pfcs)
        return self.recall(question, lambda: self._solve_plan(hour, world, problem, NO_SWITCHING))

    def _solve_plan(
        self,
        hour: int,
        world: str,
        problem: Problem,
        switching: SwitchingRules,
        adequacy: Adequacy | None = None,
    ) -> Planned:
        choice = choose(self._posed_planner(problem), switching, adequacy, self.rules.plan_gap)
        return Plan.of(choice.clearing), PlanReport(
            hour=hour,
            world=world,
            hours=len(problem.conditions),
            cost=choice.cost,
            gap=choice.clearing.gap if choice.gap is None else choice.gap,
            status=choice.status,
        )

    def clear(self, hour: int, now: Conditions, adequacy: Adequacy | None) -> ClearedHour:
        operation, plans = self.operation, self.operation.plans
        assert plans is not None, "an hour needs a plan"
        t = hour - plans.first_hour

        def posed(plan: Plan, state: State) -> Problem:
            return Problem(now, plans.offers, state, follow_plan(self.system.fleet, plan, t, state))

        switching, static = self.rules.switching, posed(plans.benchmark, operation.benchmark)
        if switching.max_open:
            benchmark = self._clear_for("benchmark", static, NO_SWITCHING)
            market, hint = posed(plans.actual, operation.actual), (plans.actual.opened[t],)
            actual = self._clear_for("actual", market, switching, adequacy, hint)
        else:
            actual = benchmark = self._clear_for("benchmark", static, switching, adequacy)
        operation.actual = advance(self.system, operation.actual, actual.clearing)
        operation.benchmark = advance(self.system, operation.benchmark, benchmark.clearing)
        return ClearedHour(actual, benchmark, self._with_lines_repaired(static))

    def _with_lines_repaired(self, problem: Problem) -> Clearing | None:
        in_service = self.system.network.in_service[None]
        if (problem.conditions.line_available == in_service).all():
            return None
        intact = replace(problem, conditions=replace(problem.conditions, line_available=in_service))
        return self._clear_for("repaired", intact, NO_SWITCHING).market

    def _clear_for(
        self,
        use: Use,
        problem: Problem,
        switching: SwitchingRules,
        adequacy: Adequacy | None = None,
        hint: Schedule | None = None,
    ) -> Outcome:
        if use not in self._engines:
            self._engines[use] = Engine(self.system, self.rules.clearing, hours=1)
        (engine := self._engines[use]).pose(problem)
        return Outcome(problem, choose(engine, switching, adequacy, hint=hint))

    def _new_planner(self, hours: int) -> Engine:
        return Engine(self.system, self.rules.clearing, hours)

    def _posed_planner(self, problem: Problem) -> Engine:
        hours = len(problem.conditions)
        if self._planner is None or self._planner.hours != hours:
            self._planner = self._new_planner(hours)
        self._planner.forget()
        self._planner.pose(problem)
        return self._planner
