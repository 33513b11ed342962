"""The ISO's physical side: it plans, and clears each hour in the market and in the benchmark."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal

from agents.iso.cache import Desk, DispatchCache, digest
from market.arrays import Floats
from market.clearing.hourly import Plan, PlanReport, advance, follow_plan, keep_stoppable
from market.clearing.result import Clearing
from market.clearing.unlinked import is_solved_by_hour
from market.problem import Conditions, Offers, Problem, Rules, State, VirtualBids
from market.stages.design import Design, Outcome, Request
from market.steps import step
from market.switching.candidates import Adequacy, Method, SwitchingRules
from market.switching.foresight import hours_ahead
from market.system import System

PLAN_PENALTY_WEIGHT = 10.0
"""A plan that sheds a fraction of a MW to spare a start would hand the hour a penalty price."""


class Use(Enum):
    """Each has markets of its own, so that no clearing's warm start can change another's answer."""

    MARKET = auto()
    BENCHMARK = auto()
    REPAIRED = auto()


@dataclass(frozen=True)
class DispatchRules:
    design: Design
    clearing: Rules
    switching: SwitchingRules
    plan_switching: Literal["static", "alternate", "exact"]
    plan_gap: float
    capacity_margin: float
    plan_every_hours: int
    plan_hours: int


@dataclass(frozen=True)
class ClearedHour:
    """`repaired` is the benchmark's hour with all lines whole, if any is out or derated.

    It is cleared in the market that settles FTRs.
    """

    actual: Outcome
    benchmark: Outcome
    repaired: Clearing | None


@dataclass(frozen=True)
class Plans:
    """The two are one and the same, unless the market's is optimised together with topology."""

    first_hour: int
    actual: Plan
    benchmark: Plan
    offers: Offers
    forecast: Conditions | None = None
    """What they were made for, if switching looks ahead."""


@dataclass
class Operation:
    """All that the dispatcher carries from one hour to the next.

    `day_ahead` is where the market's last day-ahead schedule ended.
    """

    actual: State
    benchmark: State
    plans: Plans | None = None
    day_ahead: State | None = None


@dataclass(frozen=True)
class DaySchedule:
    """A day-ahead market's hours, the plans that fell due within them, and where it ends."""

    hours: dict[int, ClearedHour]
    plans: list[PlanReport]
    end: State


@dataclass(frozen=True)
class Trading:
    """An hour's virtual bids, and the lines that the market was found to open without them."""

    actual: VirtualBids | None = None
    benchmark: VirtualBids | None = None
    opened: frozenset[int] | None = None


NO_BIDS = Trading()
AdequacyAfter = Callable[[Sequence[Clearing]], Adequacy | None]
"""For a day-ahead hour, given the day's hours before it."""


class Dispatcher:
    def __init__(self, system: System, rules: DispatchRules, cache: DispatchCache | None) -> None:
        self.rules, self._cache = rules, cache
        self.operation = Operation(State.initial(system.case), State.initial(system.case))
        self.trail: bytes | None = b""
        """The same for two dispatchers that have shared every hour."""
        ahead = rules.design.day_ahead
        self._ahead = ahead and Dispatcher(system, replace(rules, design=ahead), cache)
        self._scheduled: dict[int, ClearedHour] = {}
        self.use(system)

    def another(self) -> "Dispatcher":
        """With the same rules and cache, whose work has no effect on this one."""
        other = Dispatcher(self.system, self.rules, self._cache)
        other._planners = self._planners
        return other

    def use(self, system: System) -> None:
        """Go on with a system that has other devices."""
        self.system, stages = system, self.rules.design.in_the_hour.stages
        self._desks = {
            use: Desk(stages, system, self.rules.clearing, 1, self._cache) for use in Use
        }
        self._planners: dict[int, Desk] = {}
        if self._ahead:
            self._ahead.use(system)

    def forget(self) -> None:
        """From here on, results depend on `operation` alone, so a run can resume from it."""
        for desk in self._desks.values():
            desk.forget()
        if self._ahead:
            self._ahead.forget()

    def forecast_lmp(self, conditions: Conditions) -> Floats:
        """Prices of the relaxed plan on the static grid, at cost."""
        problem = Problem(conditions, Offers.at_cost(self.system.case), self.operation.benchmark)
        desk = self._fresh_planner(len(conditions))
        return desk.ask("lmp", Request(problem), lambda markets: markets[0].relaxed_lmp(problem))

    def is_surprised(self, hour: int, now: Conditions) -> bool:
        """Whether something has failed that the plan counts on."""
        if (plans := self.operation.plans) is None:
            return True
        t = hour - plans.first_hour
        needed = (plans.actual.on[t:] | plans.benchmark.on[t:]).any(axis=0)
        lost_units = plans.actual.unit_available[t] & ~now.unit_available[0] & needed
        lost_lines = plans.actual.line_available[t] & ~now.line_available[0]
        return bool(lost_units.any() or lost_lines.any())

    def plan(
        self, hour: int, conditions: Conditions, offers: Offers, adequacy: Adequacy | None
    ) -> list[PlanReport]:
        rules, now = self.rules, self.operation
        if is_solved_by_hour(self.system) and not self._looks_beyond_a_plan:
            conditions = conditions[: rules.plan_every_hours]
        cautious = conditions.with_load_margin(rules.capacity_margin)

        def request(*states: State) -> Request:
            stoppable = keep_stoppable(self.system.fleet, states, len(conditions))
            problem = Problem(cautious, offers, states[0], stoppable, PLAN_PENALTY_WEIGHT)
            return Request(problem, gap=rules.plan_gap)

        if rules.plan_switching == "static" or not rules.switching.max_open:
            # Made for the benchmark alone, a plan is the same whatever switching has done.
            actual, report = self._plan(hour, "both", request(now.benchmark))
            held = keep_stoppable(self.system.fleet, [now.actual], len(conditions)).must_be_on
            if (held & actual.unit_available & ~actual.on).any():
                actual, report = self._plan(hour, "both", request(now.benchmark, now.actual))
            benchmark, reports = actual, [report]
        else:
            method: Method = "search" if rules.plan_switching == "alternate" else "exact"
            switching = replace(rules.switching, method=method)
            joint = replace(request(now.actual), switching=switching, adequacy=adequacy)
            actual, report = self._plan(hour, "actual", joint)
            benchmark, static = self._plan(hour, "benchmark", request(now.benchmark))
            reports = [report, static]
        forecast = conditions if rules.switching.looks_ahead else None
        now.plans = Plans(hour, actual, benchmark, offers, forecast)
        return reports

    @property
    def _looks_beyond_a_plan(self) -> bool:
        """Whether switching needs the hours after the next plan is due."""
        return self.rules.switching.looks_ahead or self.rules.plan_switching != "static"

    def schedule(
        self,
        hour: int,
        forecast: Conditions,
        adequacy: AdequacyAfter,
        bids: Sequence[Trading],
        repairs: bool,
    ) -> DaySchedule:
        """Clear an hour for each entry of `bids`, as real time would if the forecast came true.

        The day begins with the plan in force, the units as they really are, and the lines as the
        last schedule left them.
        """
        ahead, now, rules = self._ahead, self.operation, self.rules
        assert ahead, "the design needs a day-ahead stage"
        assert now.plans, "a day needs a plan"
        start = now.actual.with_lines_of(now.day_ahead or now.actual)
        ahead.operation = Operation(start, now.benchmark, now.plans)
        hours, reports = dict[int, ClearedHour](), list[PlanReport]()
        for t, virtual in enumerate(bids):
            adequate = adequacy([earlier.actual.dispatch for earlier in hours.values()])
            if t and (hour + t) % rules.plan_every_hours == 0:
                horizon = forecast[t : t + rules.plan_hours]
                reports += ahead.plan(hour + t, horizon, now.plans.offers, adequate)
            expected = forecast[t : t + 1]
            hours[hour + t] = ahead._clear_hour(hour + t, expected, adequate, repairs, virtual)
        plans = [replace(report, serves=f"day_ahead_{report.serves}") for report in reports]
        return DaySchedule(hours, plans, ahead.operation.actual)

    def adopt(self, schedule: DaySchedule) -> None:
        self._scheduled, self.operation.day_ahead = dict(schedule.hours), schedule.end

    def clear(
        self,
        hour: int,
        now: Conditions,
        adequacy: Adequacy | None,
        repairs: bool = True,
    ) -> ClearedHour:
        """Where a day-ahead market settles FTRs, adequacy and repairs were its business."""
        if not self._ahead:
            return self._clear_hour(hour, now, adequacy, repairs)
        ahead, joined = self._scheduled.pop(hour), self.rules.design.joined
        own = self._clear_hour(hour, now, None, repairs=False)
        return ClearedHour(
            joined(ahead.actual, own.actual), joined(ahead.benchmark, own.benchmark), ahead.repaired
        )

    def _clear_hour(
        self,
        hour: int,
        now: Conditions,
        adequacy: Adequacy | None,
        repairs: bool,
        bids: Trading = NO_BIDS,
    ) -> ClearedHour:
        operation, plans, switching = self.operation, self.operation.plans, self.rules.switching
        assert plans is not None, "an hour needs a plan"
        t = hour - plans.first_hour

        def problem(plan: Plan, state: State, virtual: VirtualBids | None) -> Problem:
            asked = follow_plan(self.system.fleet, plan, t, state)
            return Problem(now, plans.offers, state, asked, virtual_bids=virtual)

        static = problem(plans.benchmark, operation.benchmark, bids.benchmark)
        if switching.max_open:
            benchmark = self._clear(Use.BENCHMARK, Request(static))
            market = problem(plans.actual, operation.actual, bids.actual)
            if plans.forecast is not None:
                known = self.system, plans.actual, plans.forecast, plans.offers
                market = replace(market, ahead=hours_ahead(*known, t, switching.min_hold_hours))
            hints = ((plans.actual.opened[t] if bids.opened is None else bids.opened,),)
            actual = self._clear(Use.MARKET, Request(market, switching, adequacy, hints=hints))
        else:
            actual = benchmark = self._clear(Use.BENCHMARK, Request(static, switching, adequacy))
        operation.actual = advance(self.system, operation.actual, actual.dispatch)
        operation.benchmark = advance(self.system, operation.benchmark, benchmark.dispatch)
        return ClearedHour(
            actual, benchmark, self._with_lines_repaired(static) if repairs else None
        )

    def _with_lines_repaired(self, problem: Problem) -> Clearing | None:
        in_service = self.system.network.in_service
        if not problem.conditions.weakened_lines(in_service).any():
            return None
        intact = replace(problem, conditions=problem.conditions.with_lines_repaired(in_service))
        return self._clear(Use.REPAIRED, Request(intact)).for_ftrs

    def _clear(self, use: Use, request: Request) -> Outcome:
        desk, design = self._desks[use], self.rules.design.in_the_hour
        outcome = desk.ask("hour", request, lambda markets: design.clear(markets, request))
        if use is not Use.REPAIRED:
            is_shared = self.trail is not None and desk.history is not None
            self.trail = digest(self.trail, desk.history) if is_shared else None
        return outcome

    def _plan(self, hour: int, serves: str, request: Request) -> tuple[Plan, PlanReport]:
        desk = self._fresh_planner(hours := len(request.problem.conditions))
        with step("planning"):
            choice = desk.ask("plan", request, lambda markets: markets[0].clear(request, ()))
        gap = choice.clearing.gap if choice.gap is None else choice.gap
        report = PlanReport(hour, serves, hours, choice.cost, gap, choice.status)
        return Plan.of(choice.clearing, request.problem.conditions), report

    def _fresh_planner(self, hours: int) -> Desk:
        """Only one is kept, as its model is large. It remembers nothing, so it can be shared."""
        if hours not in self._planners:
            first = self.rules.design.in_the_hour.stages[:1]
            rules = replace(self.rules.clearing, shares_curtailment=False)
            self._planners.clear()
            self._planners[hours] = Desk(first, self.system, rules, hours, self._cache)
        self._planners[hours].forget()
        return self._planners[hours]
